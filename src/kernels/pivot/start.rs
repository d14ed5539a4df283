//! A core for Pivot: its rows rounded to 12 bits, and the tableau that every item starts from.

use bytemuck::Zeroable;

use super::{FREE_COLUMN, MOST_COLUMNS, PivotRecord, PivotShape, UNIT, seat};

/// No rounded coefficient is larger than 2 to this power, so no 32-bit sum in a surrogate wraps.
const BITS: i32 = 12;

/// `lower ≤ Σ a x ≤ upper` over the core's columns.
pub(crate) struct Side {
    pub terms: Vec<i64>,
    pub lower: i64,
    pub upper: i64,
}

/// A row times a power of two and rounded, with what its sides must allow for that.
struct Rounded {
    terms: Vec<i32>,
    shift: i32,
    errors: [i128; 2],
}

impl Rounded {
    fn new(terms: &[i64]) -> Self {
        let largest = terms.iter().fold(1, |largest, a| a.unsigned_abs().max(largest));
        let (shift, mut errors) = (largest.ilog2() as i32 + 1 - BITS, [0; 2]);
        let round = |&a: &i64| {
            if shift <= 0 {
                return (a << -shift) as i32;
            }
            let rounded = ((a >> (shift - 1)) + 1) >> 1;
            let error = (i128::from(rounded) << shift) - i128::from(a);
            errors[usize::from(error > 0)] += error;
            rounded as i32
        };
        Self { terms: terms.iter().map(round).collect(), shift, errors }
    }

    /// Sides that every point within the given ones satisfies, brought to within 1 of its reach.
    fn sides(&self, lower: i64, upper: i64) -> [i32; 2] {
        let floor =
            |side: i128| if self.shift > 0 { side >> self.shift } else { side << -self.shift };
        let reach = |clip: fn(i32, i32) -> i32| {
            i128::from(self.terms.iter().map(|&a| clip(a, 0)).sum::<i32>())
        };
        let (least, most) = (reach(i32::min), reach(i32::max));
        [
            (-floor(-i128::from(lower) - self.errors[0])).clamp(least, most + 1) as i32,
            floor(i128::from(upper) + self.errors[1]).clamp(least - 1, most) as i32,
        ]
    }
}

pub(crate) struct PivotCore {
    shape: PivotShape,
    columns: usize,
    objective: Rounded,
    words: Vec<i32>,
}

impl PivotCore {
    /// Row 0 is the objective. The starting basis trades `tight` rows for the `basic` columns.
    pub fn new(shape: PivotShape, rows: &[Side], basic: &[usize], tight: &[usize]) -> Self {
        let (width, [exact, non_basics, own]) = (shape.width(), shape.offsets());
        let mut words = vec![0; own + 4 * shape.rows];
        let mut tableau = vec![vec![0.0; width]; shape.rows];
        for (index, row) in rows.iter().enumerate() {
            let rounded = Rounded::new(&row.terms);
            words[own + 4 * index..][..2].copy_from_slice(&rounded.sides(row.lower, row.upper));
            let pairs = &mut words[exact + index / 2 * MOST_COLUMNS..][..MOST_COLUMNS];
            for (column, (cell, &a)) in tableau[index].iter_mut().zip(&rounded.terms).enumerate() {
                *cell = f64::from(a) / f64::from(1 << BITS);
                pairs[seat(column)] |= (a & 0xffff) << (16 * (index % 2));
            }
        }
        let mut variables: Vec<_> = (0..width).map(seat).collect();
        let mut basics: Vec<_> = (MOST_COLUMNS..).take(shape.rows).collect();
        let mut holders = vec![-1; shape.rows];
        for &column in basic {
            let size = |row: &usize| tableau[*row][column].abs();
            let rows = tight.iter().copied().filter(|&row| holders[row] < 0);
            let row = rows.max_by(|left, right| size(left).total_cmp(&size(right)));
            if let Some(row) = row.filter(|row| size(row) > 1e-3) {
                exchange(&mut tableau, row, column);
                std::mem::swap(&mut basics[row], &mut variables[column]);
                holders[row] = seat(column) as i32;
            }
        }

        let fixed = |number: f64| (number * f64::from(UNIT) + 0.5f64.copysign(number)) as i32;
        let mut rests = Vec::with_capacity(width);
        for (column, &variable) in variables.iter().enumerate() {
            let sides = |row: usize| [0, 1].map(|end| words[own + 4 * row + end] * (UNIT >> BITS));
            let ends = variable.checked_sub(MOST_COLUMNS).map_or([0, UNIT], sides);
            let rest = ends[usize::from(tableau[0][column] < 0.0)];
            let way = i32::from(rest == ends[0]) - i32::from(rest == ends[1]);
            for (line, word) in [variable as i32, rest, way].into_iter().enumerate() {
                words[non_basics + line * MOST_COLUMNS + seat(column)] = word;
            }
            rests.push(f64::from(rest) / f64::from(UNIT));
        }
        for (index, cells) in tableau.iter().enumerate() {
            for (column, &cell) in cells.iter().enumerate() {
                words[index * MOST_COLUMNS + seat(column)] = fixed(cell);
            }
            words[own + 4 * index + 2] = basics[index] as i32 | holders[index] << 16;
            words[own + 4 * index + 3] = fixed(cells.iter().zip(&rests).map(|(a, x)| a * x).sum());
        }
        let objective = &rows[0].terms;
        Self { shape, columns: objective.len(), objective: Rounded::new(objective), words }
    }

    pub fn whole(&self) -> PivotRecord {
        let mut record = PivotRecord::zeroed();
        (0..self.columns).for_each(|column| record.states[seat(column)] = FREE_COLUMN);
        record
    }

    /// The objective may be at most `cutoff`.
    pub fn append_to(&self, table: &mut Vec<u32>, cutoff: i64) {
        let side = table.len() + self.shape.offsets()[2] + 1;
        table.extend(bytemuck::cast_slice(&self.words));
        table[side] = self.objective.sides(i64::MIN, cutoff)[1] as u32;
    }
}

/// Makes the variable of `column` basic in `row`.
fn exchange(tableau: &mut [Vec<f64>], row: usize, column: usize) {
    let alpha = tableau[row][column];
    let mut ratios: Vec<_> = tableau[row].iter().map(|cell| -cell / alpha).collect();
    ratios[column] = 1.0 / alpha - 1.0;
    for (index, cells) in tableau.iter_mut().enumerate() {
        let factor = if index == row { 1.0 + alpha } else { cells[column] };
        cells.iter_mut().zip(&ratios).for_each(|(cell, ratio)| *cell += factor * ratio);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rounded_row_keeps_each_point_on_either_side() {
        let mut random = fastrand::Rng::with_seed(1);
        for bits in 0..52 {
            let terms: Vec<_> = (0..6).map(|_| random.i64(-(1 << bits)..=1 << bits)).collect();
            let rounded = Rounded::new(&terms);
            for point in 0..64 {
                let ones = || (0..6).filter(|column| point >> column & 1 == 1);
                let exact = ones().map(|column| terms[column]).sum();
                let [lower, upper] = rounded.sides(exact, exact);
                assert!((lower..=upper).contains(&ones().map(|j| rounded.terms[j]).sum()));
                assert!(upper - lower <= if bits < BITS { 0 } else { 3 });
            }
        }
    }
}
