//! The rows as floats, each scaled by a power of two, which loses nothing.
//!
//! Variables are numbered columns first, then from `first_row` one for each row's activity. Every
//! variable has finite bounds, so multipliers of either sign are valid.

use std::borrow::Cow;

use fearless_simd::prelude::*;

use crate::api::error::Abort;
use crate::api::halt::Halt;
use crate::problem::{Problem, Row};
use crate::support::simd::{self, Block, Floats};

/// In a matrix of more cells, no cache holds the rows, and memory is worth more than widening them.
const MOST_WIDE_CELLS: usize = 1 << 22;

/// The lower and upper bound of every variable.
#[derive(Clone, Debug, Default)]
pub(crate) struct Bounds {
    pub lower: Floats,
    pub upper: Floats,
}

impl Bounds {
    pub fn copy_from(&mut self, source: &Self) {
        self.lower.clone_from(&source.lower);
        self.upper.clone_from(&source.upper);
    }

    #[inline(always)]
    pub fn range(&self, variable: usize) -> f64 {
        self.upper[variable] - self.lower[variable]
    }
}

/// A whole row.
#[derive(Clone, Debug)]
enum Cells {
    Wide(Floats),
    /// Each is exact.
    Narrow(Vec<[f32; Block::LEN]>),
}

impl Cells {
    #[inline(always)]
    fn blocks(&self) -> Cow<'_, [Block]> {
        match self {
            Self::Wide(cells) => Cow::Borrowed(&cells.blocks),
            Self::Narrow(cells) => cells.iter().map(|own| Block(own.map(f64::from))).collect(),
        }
    }

    #[inline(always)]
    fn at(&self, column: u32) -> f64 {
        match self {
            Self::Wide(cells) => cells[column as usize],
            Self::Narrow(cells) => cells.as_flattened()[column as usize].into(),
        }
    }

    fn narrow(&mut self) {
        if let Self::Wide(cells) = self
            && cells.iter().all(|&a| f64::from(a as f32) == a)
        {
            *self = Self::Narrow(cells.blocks.iter().map(|own| own.0.map(|a| a as f32)).collect());
        }
    }
}

#[derive(Clone, Debug)]
enum Entries {
    Dense(Cells),
    Sparse(Vec<(u32, f64)>),
}

#[derive(Clone, Debug)]
pub(crate) struct FloatRow {
    entries: Entries,
    /// The power of two that the row and its bounds were multiplied by.
    pub scale: f64,
    /// `Σ |a| × max |x|`, which bounds the activity and each of its partial sums.
    pub magnitude: f64,
    least: f64,
    most: f64,
}

impl FloatRow {
    fn new(terms: &[(u32, f64)], bounds: &Bounds, columns: usize) -> Self {
        let largest = terms.iter().fold(0.0, |largest, term| term.1.abs().max(largest));
        let scale = if largest > 0.0 { (-largest.log2().round()).exp2() } else { 1.0 };
        // `exp2` need not be exact, so drop any stray mantissa bits.
        let scale = f64::from_bits(scale.to_bits() & (0x7ff << 52));
        let scaled = terms.iter().map(|&(column, a)| (column, a * scale));
        let mut least = 0.0;
        let mut most = 0.0;
        let mut magnitude = 0.0;
        for (column, a) in scaled.clone() {
            let ends = (a * bounds.lower[column as usize], a * bounds.upper[column as usize]);
            least += ends.0.min(ends.1);
            most += ends.0.max(ends.1);
            magnitude += ends.0.abs().max(ends.1.abs());
        }
        let entries = if terms.len() * Block::LEN >= columns {
            let mut dense = Floats::zeros(columns);
            scaled.for_each(|(column, a)| dense[column as usize] = a);
            Entries::Dense(Cells::Wide(dense))
        } else {
            Entries::Sparse(scaled.collect())
        };
        Self { entries, scale, magnitude, least, most }
    }

    /// The non-zero coefficients, as `(column, a)`.
    pub fn terms(&self) -> impl Iterator<Item = (u32, f64)> {
        let (wide, narrow, sparse): (&[f64], &[f32], &[_]) = match &self.entries {
            Entries::Dense(Cells::Wide(cells)) => (cells, &[], &[]),
            Entries::Dense(Cells::Narrow(cells)) => (&[], cells.as_flattened(), &[]),
            Entries::Sparse(terms) => (&[], &[], terms),
        };
        let wide = (0..).zip(wide.iter().copied());
        let narrow = (0..).zip(narrow.iter().map(|&a| f64::from(a)));
        wide.chain(narrow).chain(sparse.iter().copied()).filter(|term| term.1 != 0.0)
    }

    /// `target += factor × row`.
    #[inline(always)]
    pub fn add_to<S: Simd>(&self, simd: S, target: &mut [Block], factor: f64) {
        match &self.entries {
            Entries::Dense(dense) => simd::add_multiple(simd, target, factor, &dense.blocks()),
            Entries::Sparse(terms) => {
                let target: &mut [f64] = bytemuck::cast_slice_mut(target);
                terms.iter().for_each(|&(column, a)| target[column as usize] += factor * a);
            }
        }
    }

    /// As [`add_to`](Self::add_to), and adds the size of each product and sum to `sizes`.
    #[inline(always)]
    pub fn add_with_sizes<S: Simd>(
        &self,
        simd: S,
        target: &mut Floats,
        sizes: &mut Floats,
        factor: f64,
    ) {
        match &self.entries {
            Entries::Dense(dense) => {
                let cells = target.blocks.iter_mut().zip(&mut sizes.blocks);
                for ((cell, size), a) in cells.zip(&*dense.blocks()) {
                    let product = a.load(simd) * factor;
                    let sum = cell.load(simd) + product;
                    cell.store(sum);
                    size.store(size.load(simd) + (product.abs() + sum.abs()));
                }
            }
            Entries::Sparse(terms) => {
                let target: &mut [f64] = target;
                let sizes: &mut [f64] = sizes;
                for &(column, a) in terms {
                    target[column as usize] += factor * a;
                    sizes[column as usize] += (factor * a).abs() + target[column as usize].abs();
                }
            }
        }
    }

    #[inline(always)]
    pub fn activity<S: Simd>(&self, simd: S, point: &Floats) -> f64 {
        match &self.entries {
            Entries::Dense(dense) => simd::dot(simd, &dense.blocks(), &point.blocks),
            Entries::Sparse(terms) => terms.iter().map(|&(j, a)| a * point[j as usize]).sum(),
        }
    }

    /// Appends the non-zero coefficients of `chosen` columns as `(place in chosen, a)`. `places`
    /// is the inverse of `chosen`, with `u8::MAX` for the other columns.
    #[inline(always)]
    pub fn gather(&self, chosen: &[u32], places: &[u8], found: &mut Vec<(usize, f64)>) {
        match &self.entries {
            Entries::Dense(dense) => {
                let terms = chosen.iter().map(|&column| dense.at(column)).enumerate();
                found.extend(terms.filter(|term| term.1 != 0.0));
            }
            Entries::Sparse(terms) => {
                let terms = terms.iter().map(|&(column, a)| (places[column as usize] as usize, a));
                found.extend(terms.filter(|term| term.0 != u8::MAX as usize));
            }
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Relaxation {
    pub columns: usize,
    /// The columns before the reals.
    pub integers: usize,
    /// The variable of row 0: `columns`, rounded up to whole blocks.
    pub first_row: usize,
    pub objective: FloatRow,
    pub rows: Vec<FloatRow>,
    /// The bounds at the root.
    pub bounds: Bounds,
}

impl Relaxation {
    /// A relaxation with no objective and no rows yet, and room for `rows` of them.
    pub fn with_columns(ends: &[(f64, f64)], rows: usize) -> Self {
        let columns = ends.len();
        let first_row = ends.len().next_multiple_of(Block::LEN);
        let zeros = Floats::zeros(first_row + rows);
        let mut bounds = Bounds { lower: zeros.clone(), upper: zeros };
        for (column, &(lower, upper)) in ends.iter().enumerate() {
            bounds.lower[column] = lower;
            bounds.upper[column] = upper;
        }
        let objective = FloatRow::new(&[], &bounds, columns);
        Self {
            columns,
            integers: columns,
            first_row,
            objective,
            rows: Vec::with_capacity(rows),
            bounds,
        }
    }

    pub fn set_objective(&mut self, terms: &[(u32, f64)]) {
        self.objective = FloatRow::new(terms, &self.bounds, self.columns);
    }

    /// A missing side becomes the furthest that the row can reach.
    pub fn add_row(&mut self, terms: &[(u32, f64)], lower: Option<f64>, upper: Option<f64>) {
        let mut row = FloatRow::new(terms, &self.bounds, self.columns);
        if let Entries::Dense(cells) = &mut row.entries
            && self.rows.capacity() * self.columns > MOST_WIDE_CELLS
        {
            cells.narrow();
        }
        let variable = self.first_row + self.rows.len();
        for ends in [&mut self.bounds.lower, &mut self.bounds.upper] {
            let blocks = ends.blocks.len().max(variable / Block::LEN + 1);
            ends.blocks.resize(blocks, Block::default());
        }
        let margin = self.rounding() * row.magnitude;
        self.bounds.lower[variable] = lower.map_or(row.least - margin, |side| side * row.scale);
        self.bounds.upper[variable] = upper.map_or(row.most + margin, |side| side * row.scale);
        self.rows.push(row);
    }

    /// The rows that stay keep their order.
    pub fn retain_rows(&mut self, keep: &[bool]) {
        let kept = (self.first_row..).zip(keep).filter(|own| *own.1);
        for (new, (old, _)) in (self.first_row..).zip(kept) {
            self.bounds.lower[new] = self.bounds.lower[old];
            self.bounds.upper[new] = self.bounds.upper[old];
        }
        let mut keep = keep.iter();
        self.rows.retain(|_| keep.next() == Some(&true));
    }

    pub fn add_integer_row(&mut self, row: &Row) {
        let terms: Vec<_> = row.terms().map(|(column, a)| (column as u32, a as f64)).collect();
        self.add_row(&terms, row.lower.map(|side| side as f64), row.upper.map(|side| side as f64));
    }

    /// The problem's relaxation, with room for so many more rows.
    pub fn with_room(problem: &Problem, room: usize, halt: &Halt) -> Result<Self, Abort> {
        let ends: Vec<_> = problem.ranges.iter().map(|&range| (0.0, range as f64)).collect();
        let mut relaxation = Self::with_columns(&ends, problem.rows.len() + room);
        relaxation.integers = problem.integers();
        let costs: Vec<_> = (0..).zip(problem.costs().iter().map(|&cost| cost as f64)).collect();
        relaxation.set_objective(&costs);
        for row in &problem.rows {
            halt.check()?;
            relaxation.add_integer_row(row);
        }
        Ok(relaxation)
    }

    /// With `counted`, a last row holds the sum of the integer columns, to be branched on.
    pub fn new(problem: &Problem, counted: bool, halt: &Halt) -> Result<Self, Abort> {
        let mut relaxation = Self::with_room(problem, usize::from(counted), halt)?;
        if counted {
            let ones: Vec<_> = (0..problem.integers() as u32).map(|column| (column, 1.0)).collect();
            let most = problem.ranges[..ones.len()].iter().map(|&range| range as f64).sum();
            relaxation.add_row(&ones, Some(0.0), Some(most));
        }
        Ok(relaxation)
    }

    /// The cells of the rows that are stored whole.
    pub fn dense_cells(&self) -> usize {
        let is_dense = |row: &&FloatRow| matches!(row.entries, Entries::Dense(_));
        self.rows.iter().filter(is_dense).count() * self.first_row
    }

    /// The pivots after which an LP is taken to be cycling.
    pub fn patience(&self) -> usize {
        200 + 50 * self.rows.len()
    }

    /// The least cost that is not below a bound on the scaled objective.
    pub fn least_cost(&self, bound: f64) -> i64 {
        (bound / self.objective.scale).ceil() as i64
    }

    /// The error of a surrogate, relative to `Σ |multiplier| × magnitude`.
    ///
    /// A term passes through at most `rows + columns` additions and a few other operations, each
    /// with a relative error of at most ε/2 (Higham's γₙ). The terms over the columns sum to at
    /// most that magnitude, and so do those over the rows' sides. The rest is a factor of two to
    /// spare, which also covers the rounding of the sides and of the magnitudes themselves.
    pub fn rounding(&self) -> f64 {
        2.0 * f64::EPSILON * (self.bounds.lower.len() + 80) as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_is_narrowed_only_if_no_digit_is_lost() {
        let bounds = Relaxation::with_columns(&[(0.0, 1.0); 11], 0).bounds;
        for (largest, is_exact) in [(1 << 24, true), ((1 << 24) + 1, false)] {
            let terms = [(0, 3.0), (4, f64::from(largest)), (10, -7.0)];
            let mut row = FloatRow::new(&terms, &bounds, 11);
            let Entries::Dense(cells) = &mut row.entries else { panic!("{row:?}") };
            let wide = cells.blocks().to_vec();
            cells.narrow();
            assert_eq!(matches!(cells, Cells::Narrow(_)), is_exact);
            assert!(cells.blocks().iter().zip(wide).all(|(own, wide)| own.0 == wide.0));
            assert_eq!(cells.at(10), -7.0 * row.scale);
            assert_eq!(Vec::from_iter(row.terms().map(|(j, a)| (j, a / row.scale))), terms);
        }
    }
}
