//! Gives swaps their turns: the opening subset, and annealing beside a long proof.

use super::{SLICE_WORK, Worker};
use crate::api::error::Abort;
use crate::control::Ranking;
use crate::convex::node::{Node, OFF, ON};
use crate::convex::search::{Search, Slice};

/// Pivots suit if the rows and bounds that they leave out add at most this share of the last
/// choice's gain.
const HINDRANCE: f64 = 0.25;
/// Swaps take one of so many parts of each slice, until so much work has passed with no better solution.
const SWAP_PARTS: u64 = 3;
const IDLE_SWAP_PARTS: u64 = 20;
const PATIENT_WORK: u64 = 400 * SLICE_WORK;
/// What a swap costs beside its descents.
const SWAP_WORK: u64 = 1 << 15;

const SWAPS: &str = "swaps";

impl<'a> Worker<'a> {
    /// Offers the subset that swaps find, and says whether a search by pivots suits the model.
    pub fn open(mut self, ranking: &Ranking<'a>) -> (Slice, bool) {
        self.follow(ranking.clone());
        let suits = self.swap().unwrap_or_else(|abort| {
            self.slice.abort = Some(abort);
            false
        });
        (self.slice, suits)
    }

    fn swap(&mut self) -> Result<bool, Abort> {
        let Search { program, squares: Some(squares), halt, .. } = self.search else {
            return Ok(false);
        };
        let chosen = squares.choose(program, halt)?;
        let mut leaf = Node::whole(program);
        leaf.spans[..program.switches.len()].fill(OFF);
        chosen.iter().for_each(|&slot| leaf.spans[slot] = ON);
        let mut value = f64::INFINITY;
        if leaf.propagate(program) {
            self.solve_leaf(leaf.clone(), SWAPS)?;
            value = self.relaxation.plain_value(&leaf, halt)?;
        }
        let is_signed =
            |&column: &usize| !(program.hull(column)[0] < 0.0 && program.hull(column)[1] > 0.0);
        let is_free = program.rows.is_empty()
            && !program.slots[..program.switches.len()].iter().any(is_signed);
        let relaxed = squares.value(program, &chosen);
        let last_gain = squares.value(program, &chosen[..chosen.len().saturating_sub(1)]) - relaxed;
        let prices: f64 = chosen.iter().map(|&slot| program.prices[slot]).sum();
        Ok(is_free || value - prices - relaxed <= HINDRANCE * last_gain)
    }

    /// Gives swaps their part of a slice, unless pivots know all that matters. `bound` is that of the nodes in hand.
    pub(super) fn anneal(&mut self, bound: f64) -> Result<(), Abort> {
        let Search { program, halt, .. } = self.search;
        let gap = self.cutoff - bound;
        let is_hindered = self.subsets.is_none() || !program.rows.is_empty();
        let suits = is_hindered && !program.switches.is_empty() && self.ranking.is_full();
        if !suits || self.work() < self.tuning.thresholds.swap_work || !gap.is_finite() {
            return Ok(());
        }
        let is_idle = self.work() > self.work_at_gain + PATIENT_WORK;
        let last_work =
            self.work() + SLICE_WORK / if is_idle { IDLE_SWAP_PARTS } else { SWAP_PARTS };
        while self.work() < last_work {
            halt.check()?;
            self.work += SWAP_WORK;
            if !self.swaps.is_falling() {
                let leaf = Node::at(program, &self.ranking.solutions[0].values);
                let value = self.relaxation.plain_value(&leaf, halt)?;
                self.swaps.begin(leaf, value, gap.max(0.0), self.work());
            }
            if let Some((leaf, value)) = self.swaps.step(program, &mut self.relaxation, halt)?
                && value < self.cutoff
            {
                let leaf = leaf.clone();
                self.solve_leaf(leaf, SWAPS)?;
            }
        }
        Ok(())
    }
}
