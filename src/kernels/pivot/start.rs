//! A core for Pivot: its rows rounded to 14 bits, and the vertex that its items start from.

use bytemuck::Zeroable;

use super::{AT_ONE, BITS, FREE_COLUMN, MOST_COLUMNS, OPEN, PivotRecord, PivotShape, seat};

/// `lower ≤ Σ a x ≤ upper` over the core's columns.
pub(crate) struct Side<'a> {
    pub terms: &'a [i64],
    pub lower: Option<i64>,
    pub upper: Option<i64>,
}

/// What rounding did to a row, which its sides must allow for.
#[derive(Default)]
struct Rounding {
    /// The row was divided by 2 to this power.
    shift: i32,
    /// The sums of the negative and of the positive errors, and of the rounded coefficients.
    errors: [i64; 2],
    reaches: [i32; 2],
}

impl Rounding {
    /// A row with one side is rounded so that it is no looser at `vertex`, near which the search is.
    #[inline(always)]
    fn apply(row: &Side, vertex: &[Option<bool>], rounded: &mut [i32]) -> Self {
        let largest = row.terms.iter().fold(1, |bits, a| bits | a.unsigned_abs());
        let mut own = Self { shift: largest.ilog2() as i32 + 1 - BITS, ..Self::default() };
        let up = (-own.shift).max(0);
        let down = own.shift.max(0);
        let half = (1 << down) / 2;
        let nearly_one = (1 << down) - 1;
        let [at_zero, at_one] = match (row.lower, row.upper) {
            (None, _) => [0, nearly_one],
            (_, None) => [nearly_one, 0],
            _ => [half; 2],
        };
        for ((rounded, &a), &rest) in rounded.iter_mut().zip(row.terms).zip(vertex) {
            let near = (a + if rest == Some(true) { at_one } else { at_zero }) >> down;
            let error = (near << down) - a;
            *rounded = (near << up) as i32;
            own.errors = [own.errors[0] + error.min(0), own.errors[1] + error.max(0)];
            own.reaches = [own.reaches[0] + 0.min(*rounded), own.reaches[1] + 0.max(*rounded)];
        }
        own
    }

    /// Sides that every point within the given ones satisfies, brought to within 1 of its reach.
    fn sides(&self, lower: Option<i64>, upper: Option<i64>) -> [i32; 2] {
        let floor = |side: i64, error: i64| {
            (i128::from(side) + i128::from(error)) << (-self.shift).max(0) >> self.shift.max(0)
        };
        let [least, most] = self.reaches.map(i128::from);
        let lower = lower.map_or(least, |lower| -floor(-lower, -self.errors[0]));
        let upper = upper.map_or(most, |upper| floor(upper, self.errors[1]));
        [lower.clamp(least, most + 1) as i32, upper.clamp(least - 1, most) as i32]
    }
}

pub(crate) struct PivotCore {
    shape: PivotShape,
    columns: usize,
    objective: Rounding,
    words: Vec<i32>,
}

impl PivotCore {
    /// Row 0 is the objective. `vertex` has each column's value in the LP, or `None` if it is basic.
    #[inline(always)]
    pub fn new<'a>(
        shape: PivotShape,
        rows: impl Iterator<Item = Side<'a>>,
        vertex: &[Option<bool>],
    ) -> Self {
        let [start, sides] = shape.offsets();
        let mut words = vec![0; sides + 4 * shape.rows];
        let mut objective = None;
        let mut rounded = [0; MOST_COLUMNS];
        for (index, row) in rows.enumerate() {
            let rounding = Rounding::apply(&row, vertex, &mut rounded);
            words[sides + 4 * index..][..2].copy_from_slice(&rounding.sides(row.lower, row.upper));
            let pairs = &mut words[index / 2 * MOST_COLUMNS..][..MOST_COLUMNS];
            for (column, a) in rounded.iter().enumerate() {
                pairs[seat(column)] |= (a & 0xffff) << (16 * (index % 2));
            }
            objective.get_or_insert(rounding);
        }
        let states: &mut [u16] = bytemuck::cast_slice_mut(&mut words[start..sides]);
        for (column, rest) in vertex.iter().enumerate() {
            states[seat(column)] = rest.map_or(FREE_COLUMN, |is_one| AT_ONE * u16::from(is_one));
        }
        Self { shape, columns: vertex.len(), objective: objective.unwrap_or_default(), words }
    }

    /// It may spread over 2 to the power `reach` slots.
    pub fn whole(&self, reach: usize) -> PivotRecord {
        let mut record = PivotRecord::zeroed();
        record.head.status = OPEN;
        record.head.reach = reach.min(MOST_COLUMNS) as u32;
        (0..self.columns).for_each(|column| record.states[seat(column)] = FREE_COLUMN);
        record
    }

    /// The objective may be at most `cutoff`.
    pub fn append_to(&self, table: &mut Vec<u32>, cutoff: i64) {
        let side = table.len() + self.shape.offsets()[1] + 1;
        table.extend_from_slice(bytemuck::cast_slice(&self.words));
        table[side] = self.objective.sides(None, Some(cutoff))[1] as u32;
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
            let vertex: Vec<_> = (0..6).map(|_| Some(random.bool())).collect();
            let side = |bit: i32| (bits >> bit & 1 == 1).then_some(0);
            let row = Side { terms: &terms, lower: side(0), upper: side(1) };
            let mut rounded = [0; 6];
            let rounding = Rounding::apply(&row, &vertex, &mut rounded);
            assert!(rounded.iter().all(|a| a.abs() <= 1 << BITS));
            for point in 0..64 {
                let ones = || (0..6).filter(|column| point >> column & 1 == 1);
                let exact = Some(ones().map(|column| terms[column]).sum());
                let [lower, upper] = rounding.sides(exact, exact);
                let own = ones().map(|j| rounded[j]).sum();
                assert!((lower..=upper).contains(&own));
                assert!(upper - lower <= if bits < BITS { 0 } else { 6 });
                if (0..6).all(|j| vertex[j] == Some(point >> j & 1 == 1)) {
                    assert!(row.lower.is_some() || own == upper, "no looser at the vertex");
                    assert!(row.lower.is_none() || row.upper.is_some() || own == lower);
                }
            }
        }
    }
}
