//! Turns any multipliers into a proof (Geoffrion's surrogate row).
//!
//! With `r = A x`, every `y` gives `w c·x = (w c − yᵀA)·x + y·r`. The least that the right side
//! can be within the bounds, less the rounding error, is a bound that no solution passes.

use std::ops::{Add, Sub};

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

use super::engine::Lp;
use super::relaxation::{Bounds, FloatRow, Relaxation};
use crate::support::simd::{Block, Floats};

/// One margin for the whole surrogate is quicker, and serves while it is this small a part.
const COARSE_MARGIN: f64 = 1e-9;

#[derive(Clone)]
pub(crate) struct Surrogate {
    level: Level,
    /// The proposal, as `(row, y)`.
    pub multipliers: Vec<(usize, f64)>,
    /// `w c − yᵀA`, as last computed. Anywhere in the root's bounds, the value is at least the bound
    /// plus these times the distance from the corner that gave it.
    pub reduced_costs: Floats,
    sizes: Floats,
}

impl Surrogate {
    pub fn new(level: Level) -> Self {
        let (multipliers, reduced_costs, sizes) = Default::default();
        Self { level, multipliers, reduced_costs, sizes }
    }

    /// With an engine's present multipliers, and the bound that they prove within `bounds`.
    pub fn of(level: Level, engine: &mut dyn Lp, lp: &Relaxation, bounds: &Bounds) -> (Self, f64) {
        let mut surrogate = Self::new(level);
        engine.multipliers(lp, &mut surrogate.multipliers);
        let least = surrogate.bound(lp, bounds);
        (surrogate, least)
    }

    /// A proven lower bound on the scaled objective within `bounds`.
    pub fn bound(&mut self, relaxation: &Relaxation, bounds: &Bounds) -> f64 {
        dispatch!(self.level, simd => self.least_value(simd, relaxation, bounds, 1.0))
    }

    /// Whether the multipliers prove that no point within `bounds` satisfies the rows.
    pub fn refutes(&mut self, relaxation: &Relaxation, bounds: &Bounds) -> bool {
        self.violation(relaxation, bounds) > 0.0
    }

    /// A proven lower bound on how far the rows' surrogate is violated within `bounds`.
    pub fn violation(&mut self, relaxation: &Relaxation, bounds: &Bounds) -> f64 {
        dispatch!(self.level, simd => self.least_value(simd, relaxation, bounds, 0.0))
    }

    #[inline(always)]
    fn least_value<S: Simd>(
        &mut self,
        simd: S,
        lp: &Relaxation,
        bounds: &Bounds,
        weight: f64,
    ) -> f64 {
        let mut value = 0.0;
        let mut magnitude = weight * lp.objective.magnitude;
        for (row, y, side) in usable(&self.multipliers, lp, bounds) {
            value += y * side;
            magnitude += y.abs() * row.magnitude;
        }
        let margin = lp.rounding() * magnitude;
        let serves = |value: f64| margin <= COARSE_MARGIN * (1.0 + value.abs());
        if serves(value) {
            value += self.least_over_columns(simd, lp, bounds, weight);
            if serves(value) {
                return value - margin;
            }
        }
        self.finer_least_value(simd, lp, bounds, weight)
    }

    /// The least of `(w c − yᵀA)·x`, with no margin.
    #[inline(always)]
    fn least_over_columns<S: Simd>(
        &mut self,
        simd: S,
        lp: &Relaxation,
        bounds: &Bounds,
        weight: f64,
    ) -> f64 {
        self.reduced_costs.reset(lp.columns);
        let costs = &mut self.reduced_costs.blocks;
        lp.objective.add_to(simd, costs, weight);
        for (row, y, _) in usable(&self.multipliers, lp, bounds) {
            row.add_to(simd, costs, -y);
        }
        let mut least = f64x8::splat(simd, 0.0);
        for (cost, (lower, upper)) in
            costs.iter().zip(bounds.lower.blocks.iter().zip(&bounds.upper.blocks))
        {
            let cost = cost.load(simd);
            least += (cost * lower.load(simd)).min(cost * upper.load(simd));
        }
        least.reduce_sum()
    }

    /// A bound with each column's own error, so that a wide range costs nothing unless the
    /// column's reduced cost is in doubt.
    ///
    /// A product errs by at most ε of its size, the coefficient's rounding included, and a sum by
    /// ε/2 (Wilkinson's running bound). So a reduced cost that is lowered by `e = 2ε Σ sizes` is
    /// under the true one by 0 to `2e`, and undercuts the true term but for `2e` times how far
    /// the column can be below zero. The terms are then summed with compensation.
    #[inline(always)]
    fn finer_least_value<S: Simd>(
        &mut self,
        simd: S,
        lp: &Relaxation,
        bounds: &Bounds,
        weight: f64,
    ) -> f64 {
        let costs = &mut self.reduced_costs;
        let sizes = &mut self.sizes;
        costs.reset(lp.columns);
        sizes.reset(lp.columns);
        lp.objective.add_with_sizes(simd, costs, sizes, weight);
        let mut total = [0.0; 2];
        let mut magnitude = 0.0;
        for (row, y, side) in usable(&self.multipliers, lp, bounds) {
            row.add_with_sizes(simd, costs, sizes, -y);
            add_exactly(&mut total, y * side);
            magnitude += (y * side).abs();
        }
        let zero = f64x8::splat(simd, 0.0);
        let mut least = [zero; 2];
        let mut terms = zero;
        let mut below_zero = zero;
        for (block, (cell, size)) in costs.blocks.iter_mut().zip(&sizes.blocks).enumerate() {
            let error = size.load(simd) * (2.0 * f64::EPSILON);
            let cost = cell.load(simd) - error;
            cell.store(cost);
            let lower = &bounds.lower.blocks[block];
            let upper = &bounds.upper.blocks[block];
            let term = (cost * lower.load(simd)).min(cost * upper.load(simd));
            add_exactly(&mut least, term);
            terms += term.abs();
            below_zero -= error * lp.bounds.lower.blocks[block].load(simd).min(0.0);
        }
        least[0].as_slice().iter().for_each(|&lane| add_exactly(&mut total, lane));
        // Each term and its side or bound were rounded, and so are the last sums: under 3ε in all.
        let relative = 4.0 * f64::EPSILON + lp.rounding().powi(2);
        let margin = relative * (magnitude + terms.reduce_sum()) + 2.0 * below_zero.reduce_sum();
        total[0] + (total[1] + least[1].reduce_sum()) - margin
    }

    /// After [`bound`](Self::bound): narrows each of the first `integers` columns to the values
    /// that cost at most `gap`, and returns how many of them are still free.
    pub fn fix(&self, bounds: &mut Bounds, integers: usize, gap: f64) -> usize {
        dispatch!(self.level, simd => fix(simd, &self.reduced_costs.blocks, bounds, integers, gap))
    }
}

/// Each multiplier with its row, and the side that it presses on. Dropping a multiplier is always
/// valid, which keeps NaN, overflow and underflow out.
#[inline(always)]
fn usable<'a>(
    multipliers: &[(usize, f64)],
    lp: &'a Relaxation,
    bounds: &Bounds,
) -> impl Iterator<Item = (&'a FloatRow, f64, f64)> {
    multipliers.iter().filter(|own| (1e-30..1e30).contains(&own.1.abs())).map(move |&(row, y)| {
        let side = if y > 0.0 { &bounds.lower } else { &bounds.upper };
        (&lp.rows[row], y, side[lp.first_row + row])
    })
}

/// Adds to a sum, and what that lost to a second (Knuth's two-sum).
#[inline(always)]
fn add_exactly<T: Copy + Add<Output = T> + Sub<Output = T>>([sum, lost]: &mut [T; 2], term: T) {
    let next = *sum + term;
    let part = next - *sum;
    *lost = *lost + ((*sum - (next - part)) + (term - part));
    *sum = next;
}

#[inline(always)]
fn fix<S: Simd>(simd: S, costs: &[Block], bounds: &mut Bounds, integers: usize, gap: f64) -> usize {
    // Widened past the rounding of the product and the quotient below.
    let gap = f64x8::splat(simd, gap * (1.0 + 8.0 * f64::EPSILON));
    let mut free = 0;
    let mut places = Block(std::array::from_fn(|lane| lane as f64)).load(simd);
    for (cost, (lower, upper)) in
        costs.iter().zip(bounds.lower.blocks.iter_mut().zip(&mut bounds.upper.blocks))
    {
        let cost = cost.load(simd);
        let mut low = lower.load(simd);
        let mut high = upper.load(simd);
        let is_integer = places.simd_lt(integers as f64);
        places += Block::LEN as f64;
        let too_dear = (cost.abs() * (high - low)).simd_gt(gap) & is_integer;
        if too_dear.any_true() {
            let reach = (gap / cost.abs()).floor();
            let rises = cost.simd_gt(0.0);
            high = (too_dear & rises).select(high.min(low + reach), high);
            low = (too_dear & !rises).select(low.max(high - reach), low);
            lower.store(low);
            upper.store(high);
        }
        free += (high.simd_gt(low) & is_integer).to_bitmask().count_ones() as usize;
    }
    free
}
