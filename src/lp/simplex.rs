//! The dual simplex, with steepest-edge pricing and a bound-flipping ratio test.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

use super::engine::Verdict;
use super::relaxation::Bounds;
use super::tableau::Tableau;
use crate::api::halt::Halt;
use crate::problem::Problem;
use crate::support::simd::{self, Block, Floats};

const FEASIBILITY: f64 = 1e-9;
const SMALLEST_PIVOT: f64 = 1e-9;
/// Added to reduced costs in the ratio test, so that near ties go to the larger pivot.
const TIE: f64 = 1e-12;
/// Pricing reads at most this much of a large tableau, which a sparse pivot barely touches.
const PRICING_BLOCKS: usize = 1 << 14;
/// After this many flips in one ratio test, a heap of the breakpoints beats scanning for each.
const SCANNED_FLIPS: usize = 64;
/// Cell updates between two looks at the clock.
const WORK_BETWEEN_CHECKS: usize = 1 << 20;

/// A guess at the work of a problem's first LP, in about nanoseconds: a pivot for each row, over
/// the cells that are not zero.
pub(crate) fn likely_work(problem: &Problem) -> f64 {
    let rows = problem.rows.len() as f64;
    let columns = problem.columns() as f64;
    rows.min(columns) * problem.nonzeros() as f64
}

/// The solver's scratch space, so that a node allocates nothing.
pub(crate) struct Simplex {
    level: Level,
    ratios: Floats,
    pivot_row: Floats,
    flips: Vec<usize>,
    pub pivots: u64,
    /// Blocks of the tableau visited: a clock that is the same on every machine.
    pub work: u64,
}

impl Simplex {
    pub fn new(level: Level) -> Self {
        let (ratios, pivot_row) = Default::default();
        Self { level, ratios, pivot_row, flips: Vec::new(), pivots: 0, work: 0 }
    }

    pub fn solve(
        &mut self,
        tableau: &mut Tableau,
        bounds: &Bounds,
        limit: f64,
        halt: &Halt,
    ) -> Verdict {
        self.solve_within(tableau, bounds, limit, Self::patience(tableau), halt)
    }

    /// The pivots after which an LP is taken to be cycling.
    pub fn patience(tableau: &Tableau) -> usize {
        200 + 50 * tableau.rows()
    }

    pub fn solve_within(
        &mut self,
        tableau: &mut Tableau,
        bounds: &Bounds,
        limit: f64,
        pivots: usize,
        halt: &Halt,
    ) -> Verdict {
        dispatch!(self.level, simd => self.iterate(simd, tableau, bounds, limit, pivots, halt))
    }

    #[inline(always)]
    fn iterate<S: Simd>(
        &mut self,
        simd: S,
        tableau: &mut Tableau,
        bounds: &Bounds,
        limit: f64,
        pivots: usize,
        halt: &Halt,
    ) -> Verdict {
        let mut unchecked = 0;
        for _ in 0..pivots {
            if tableau.objective > limit {
                return Verdict::Beyond;
            }
            let Some((row, direction, shortfall)) = leaving_row(simd, tableau, bounds) else {
                return Verdict::Optimal;
            };
            let Some(column) = self.entering_column(simd, tableau, row, direction, shortfall)
            else {
                return Verdict::Infeasible { row, direction };
            };
            self.flips.iter().for_each(|&flipped| tableau.flip(flipped));
            tableau.pivot(simd, (row, column), direction, bounds, &mut self.pivot_row);
            self.pivots += 1;
            self.work += tableau.cells.blocks.len() as u64 + 50;
            unchecked += tableau.cells.len();
            if unchecked > WORK_BETWEEN_CHECKS {
                unchecked = 0;
                if halt.is_due() {
                    break;
                }
            }
        }
        Verdict::Unfinished
    }

    /// Passes the breakpoints in order, noting a flip for each that leaves the row still short.
    #[inline(always)]
    fn entering_column<S: Simd>(
        &mut self,
        simd: S,
        tableau: &Tableau,
        row: usize,
        direction: f64,
        mut shortfall: f64,
    ) -> Option<usize> {
        let infinity = f64x8::splat(simd, f64::INFINITY);
        self.ratios.blocks.resize(tableau.stride, Block::default());
        self.flips.clear();
        let costs = tableau.blocks(tableau.rows());
        let ranges = tableau.blocks(tableau.rows() + 1);
        let columns = tableau.blocks(row).iter().zip(costs).zip(ranges);
        for (ratio, ((cell, cost), range)) in self.ratios.blocks.iter_mut().zip(columns) {
            let rate = cell.load(simd) * direction;
            let helps = rate.simd_gt(SMALLEST_PIVOT) & range.load(simd).simd_gt(0.0);
            ratio.store(helps.select((cost.load(simd).max(0.0) + TIE) / rate, infinity));
        }
        let mut is_enough = |column: usize| {
            shortfall -= tableau.row(row)[column].abs() * tableau.ranges()[column];
            shortfall <= FEASIBILITY
        };
        while self.flips.len() < SCANNED_FLIPS {
            let column = least(simd, &self.ratios.blocks)?;
            if is_enough(column) {
                return Some(column);
            }
            self.flips.push(column);
            self.ratios[column] = f64::INFINITY;
        }
        // Ratios are positive, so their bits order them.
        let finite = self.ratios.iter().enumerate().filter(|entry| entry.1.is_finite());
        let mut breakpoints: BinaryHeap<_> =
            finite.map(|(column, ratio)| Reverse((ratio.to_bits(), column))).collect();
        loop {
            let Reverse((_, column)) = breakpoints.pop()?;
            if is_enough(column) {
                return Some(column);
            }
            self.flips.push(column);
        }
    }

    /// How far the other variables can move that of `row` down, and up, for each unit of cost. A
    /// variable's cost counts as `floor` more than it is.
    pub fn reaches(&self, tableau: &Tableau, row: usize, floor: f64) -> [f64; 2] {
        dispatch!(self.level, simd => reaches(simd, tableau, row, floor))
    }

    /// What one pivot would cost for each unit that the variable of `row` moves down, and up.
    pub fn penalties(&self, tableau: &Tableau, row: usize) -> [f64; 2] {
        dispatch!(self.level, simd => penalties(simd, tableau, row))
    }
}

/// The row with the greatest violation for its length, as `(row, direction, violation)`.
#[inline(always)]
fn leaving_row<S: Simd>(simd: S, tableau: &Tableau, bounds: &Bounds) -> Option<(usize, f64, f64)> {
    let lower: &[f64] = &bounds.lower;
    let upper: &[f64] = &bounds.upper;
    let mut best = None;
    let mut best_score = 0.0;
    let mut lengths_left = (PRICING_BLOCKS / tableau.stride).max(8);
    for (row, (&variable, &value)) in tableau.basic.iter().zip(&tableau.values).enumerate() {
        let below = lower[variable as usize] - value;
        let above = value - upper[variable as usize];
        let violation = if below > above { below } else { above };
        // The length is at least 1, so most rows are out before it is computed.
        if violation > FEASIBILITY * (1.0 + 1e-3 * value.abs())
            && violation * violation > best_score
        {
            let cells = tableau.blocks(row);
            let score = violation * violation / (1.0 + simd::dot(simd, cells, cells));
            if score > best_score {
                best_score = score;
                best = Some((row, if below > above { 1.0 } else { -1.0 }, violation));
            }
            lengths_left -= 1;
            if lengths_left == 0 {
                break;
            }
        }
    }
    best
}

/// The place of the least finite value.
#[inline(always)]
fn least<S: Simd>(simd: S, values: &[Block]) -> Option<usize> {
    let mut lowest = f64x8::splat(simd, f64::INFINITY);
    for block in values {
        lowest = lowest.min(block.load(simd));
    }
    let lowest = lowest.reduce_min();
    if lowest.is_finite() {
        for (index, block) in values.iter().enumerate() {
            let hits = block.load(simd).simd_eq(lowest).to_bitmask();
            if hits != 0 {
                return Some(index * Block::LEN + hits.trailing_zeros() as usize);
            }
        }
    }
    None
}

#[inline(always)]
fn reaches<S: Simd>(simd: S, tableau: &Tableau, row: usize, floor: f64) -> [f64; 2] {
    let zero = f64x8::splat(simd, 0.0);
    let mut down = zero;
    let mut up = zero;
    let costs = tableau.blocks(tableau.rows());
    let ranges = tableau.blocks(tableau.rows() + 1);
    for ((cell, cost), range) in tableau.blocks(row).iter().zip(costs).zip(ranges) {
        let reach = cell.load(simd) / (cost.load(simd).max(0.0) + floor);
        let reach = range.load(simd).simd_gt(0.0).select(reach, zero);
        down -= reach.min(0.0);
        up += reach.max(0.0);
    }
    [down.reduce_sum(), up.reduce_sum()]
}

#[inline(always)]
fn penalties<S: Simd>(simd: S, tableau: &Tableau, row: usize) -> [f64; 2] {
    let infinity = f64x8::splat(simd, f64::INFINITY);
    let mut down = infinity;
    let mut up = infinity;
    let costs = tableau.blocks(tableau.rows());
    let ranges = tableau.blocks(tableau.rows() + 1);
    for ((cell, cost), range) in tableau.blocks(row).iter().zip(costs).zip(ranges) {
        let rate = cell.load(simd);
        let movable = range.load(simd).simd_gt(0.0);
        let ratio = cost.load(simd).max(0.0) / rate.abs();
        down = down.min((movable & rate.simd_lt(-SMALLEST_PIVOT)).select(ratio, infinity));
        up = up.min((movable & rate.simd_gt(SMALLEST_PIVOT)).select(ratio, infinity));
    }
    [down.reduce_min(), up.reduce_min()]
}
