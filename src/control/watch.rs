//! The search's side of the tripwire, which only tests arm.

use super::search::Search;
use crate::problem::{Subtree, Tripwire};

impl Search<'_> {
    /// Whether a known optimum is in the subtree, and is not under its bound.
    pub fn holds_optimum(&self, subtree: &Subtree) -> bool {
        self.problem.tripwire.as_ref().is_some_and(|own| {
            own.is_in(subtree, self.problem)
                && self.presolved.least_objective(subtree.bound) <= own.objective
        })
    }

    /// For a step that has excluded the optimum, which is a fault until a solution is as good.
    pub fn trip(&self, step: &str) {
        let Some(Tripwire { objective, .. }) = &self.problem.tripwire else { return };
        let is_wanted = self.incumbent.inspect(|ranking| {
            let best = ranking.solutions.first().map(|best| ranking.signed(&best.objective));
            ranking.wants(objective) && best.is_none_or(|best| best > *objective)
        });
        if is_wanted {
            Tripwire::fire(step);
        }
    }

    /// Follows a method's turn.
    pub(super) fn check_open_work(&self, method: &str) {
        if self.problem.tripwire.is_some()
            && !self.pool.snapshot(self.cutoff()).iter().any(|own| self.holds_optimum(own))
        {
            self.trip(&format!("the method {method}"));
        }
    }
}
