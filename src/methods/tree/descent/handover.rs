//! A node of the sparse engine that has few columns left becomes a problem of its own, for the
//! tableau and the lanes. If that takes too long the node is split, as it is after a core.

use std::time::Duration;

use super::Descent;
use crate::api::error::Abort;
use crate::backend::Engine;
use crate::control::{Entry, Purpose, subsolve};
use crate::kernels::core::MOST_DIGITS;
use crate::methods::tree::node::Node;

/// The time of a sub-solve, in the tree's own nodes.
const NODES: u64 = 200;

pub(super) struct Handover {
    pub table: &'static [Entry],
    /// The most free columns, which follows how often a sub-solve finishes.
    size: f64,
    /// In the simplex's unit: all sub-solves, and those that did not finish.
    pub work: u64,
    wasted: u64,
}

impl Handover {
    pub fn new() -> Self {
        Self { table: &[], size: MOST_DIGITS as f64, work: 0, wasted: 0 }
    }
}

impl Descent<'_> {
    /// Returns whether the node is now searched.
    pub(super) fn hand_over(
        &mut self,
        node: &Node,
        free: usize,
        engine: &mut Engine,
    ) -> Result<bool, Abort> {
        let (search, work) = (self.search, self.work());
        // Reals stay in the LP, so it is the integer columns that must be most of what goes.
        let is_small = free as f64 <= self.handover.size
            && 4 * (free + search.problem.reals) <= search.problem.columns();
        let is_forced = search.thresholds.has_sparse_lp && node.share < 0.3;
        if !(is_small || is_forced)
            || !search.timed
            || search.is_subsolve()
            || 10 * self.handover.wasted > work
        {
            return Ok(false);
        }
        let ends = |j: usize| (node.bounds.lower[j] as i64, node.bounds.upper[j] as i64);
        let bounds: Vec<_> = (0..search.problem.columns()).map(ends).collect();
        let budget = Duration::from_nanos(NODES * (work - self.handover.work) / self.visits);
        let (start, handover) = (engine.clock(), &mut self.handover);
        let budget = budget.clamp(Duration::from_millis(1), Duration::from_millis(200));
        let is_finished =
            subsolve(search, handover.table, &bounds, (Purpose::Proof, budget), engine)?;
        let spent = engine.clock().saturating_sub(start).as_nanos() as u64;
        handover.work += spent;
        if is_finished {
            handover.size = handover.size.max(1.1 * free as f64);
        } else {
            (handover.size, handover.wasted) = (0.8 * free as f64, handover.wasted + spent);
        }
        Ok(is_finished)
    }
}
