//! Turns any multipliers into a proof (Geoffrion's surrogate row).
//!
//! With `r = A x`, every `y` gives `w c·x = (w c − yᵀA)·x + y·r`. The least that the right side
//! can be within the bounds, less the rounding error, is a bound that no solution passes.

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

use super::relaxation::{Bounds, Relaxation};
use crate::support::simd::{Block, Floats};

pub(crate) struct Surrogate {
    level: Level,
    /// The proposal, as `(row, y)`.
    pub multipliers: Vec<(usize, f64)>,
    /// `w c − yᵀA`, as last computed.
    pub reduced_costs: Floats,
}

impl Surrogate {
    pub fn new(level: Level) -> Self {
        Self { level, multipliers: Vec::new(), reduced_costs: Floats::default() }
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
        self.reduced_costs.reset(lp.columns);
        let costs = &mut self.reduced_costs.blocks;
        lp.objective.add_to(simd, costs, weight);
        let (mut value, mut magnitude) = (0.0, weight * lp.objective.magnitude);
        for &(row, y) in &self.multipliers {
            // Dropping a multiplier is always valid. This keeps NaN, overflow and underflow out.
            if (1e-30..1e30).contains(&y.abs()) {
                let side = if y > 0.0 { &bounds.lower } else { &bounds.upper };
                value += y * side[lp.first_row + row];
                magnitude += y.abs() * lp.rows[row].magnitude;
                lp.rows[row].add_to(simd, costs, -y);
            }
        }
        let mut least = f64x8::splat(simd, 0.0);
        for (cost, (lower, upper)) in
            costs.iter().zip(bounds.lower.blocks.iter().zip(&bounds.upper.blocks))
        {
            let cost = cost.load(simd);
            least += (cost * lower.load(simd)).min(cost * upper.load(simd));
        }
        value + least.reduce_sum() - lp.rounding() * magnitude
    }

    /// After [`bound`](Self::bound): narrows each of the first `integers` columns to the values
    /// that cost at most `gap`, and returns how many of them are still free.
    pub fn fix(&self, bounds: &mut Bounds, integers: usize, gap: f64) -> usize {
        dispatch!(self.level, simd => fix(simd, &self.reduced_costs.blocks, bounds, integers, gap))
    }
}

#[inline(always)]
fn fix<S: Simd>(simd: S, costs: &[Block], bounds: &mut Bounds, integers: usize, gap: f64) -> usize {
    // Widened past the rounding of the product and the quotient below.
    let gap = f64x8::splat(simd, gap * (1.0 + 8.0 * f64::EPSILON));
    let (mut free, mut places) = (0, Block(std::array::from_fn(|lane| lane as f64)).load(simd));
    for (cost, (lower, upper)) in
        costs.iter().zip(bounds.lower.blocks.iter_mut().zip(&mut bounds.upper.blocks))
    {
        let (cost, mut low, mut high) = (cost.load(simd), lower.load(simd), upper.load(simd));
        let is_integer = places.simd_lt(integers as f64);
        places += Block::LEN as f64;
        let too_dear = (cost.abs() * (high - low)).simd_gt(gap) & is_integer;
        if too_dear.any_true() {
            let (reach, rises) = ((gap / cost.abs()).floor(), cost.simd_gt(0.0));
            high = (too_dear & rises).select(high.min(low + reach), high);
            low = (too_dear & !rises).select(low.max(high - reach), low);
            lower.store(low);
            upper.store(high);
        }
        free += (high.simd_gt(low) & is_integer).to_bitmask().count_ones() as usize;
    }
    free
}
