//! Turns a leaf, or a lattice's point, into a checked solution.

use super::{ROUNDS, TREE, Worker};
use crate::api::error::{Abort, SolveError};
use crate::convex::lattice::{Judge, Lattice};
use crate::convex::node::Node;
use crate::convex::search::Search;
use crate::number::Number;
use crate::presolve::{Ceiling, Least};

/// What an exact solve counts as.
const EXACT_WORK: u64 = 1 << 22;
const MOST_REMEMBERED: usize = 1 << 12;

const PIVOTS: &str = "pivots";
const LATTICE: &str = "lattice";

impl Worker<'_> {
    /// Returns the floats' value for the leaf.
    pub(super) fn solve_leaf(
        &mut self,
        mut leaf: Node,
        finder: &'static str,
    ) -> Result<f64, Abort> {
        let key = Vec::from_iter(leaf.spans.iter().map(|span| span[0] as i64));
        if self.solved.contains(&key) {
            return Ok(f64::INFINITY);
        }
        self.relaxation.tighten(&mut leaf, self.cutoff, ROUNDS, self.search.halt)?;
        if leaf.bound > self.cutoff {
            return Ok(leaf.bound);
        }
        let value = self.relaxation.plain_value(&leaf, self.search.halt)?;
        match self.least(&leaf)? {
            Least::Infeasible => {}
            Least::At(values) => {
                let finder = if self.subsets.is_some() && finder == TREE { PIVOTS } else { finder };
                self.admit(values, finder).map_err(|cause| {
                    SolveError::Mismatch(format!("an exact solve gave {cause}. Please report this"))
                })?;
            }
            Least::Endless(rates) => return Err(self.unbounded(rates).into()),
        }
        if self.solved.len() == MOST_REMEMBERED {
            self.solved.clear();
        }
        self.solved.insert(key);
        Ok(value)
    }

    /// Solves [`Node::exactly`], from the floats' point.
    pub(super) fn least(&mut self, node: &Node) -> Result<Least, Abort> {
        let Search { program, halt, .. } = self.search;
        self.work += EXACT_WORK;
        node.exactly(program, &self.relaxation.descent.point).least(program.level, halt)
    }

    /// Says whether the point took a place, or else what it breaks.
    fn admit(&mut self, values: Vec<Number>, finder: &'static str) -> Result<bool, String> {
        let place = self.ranking.admit(values.clone()).map_err(|own| own[0].to_string())?;
        if place.is_some() {
            self.slice.found.push((values, finder));
            self.set_cutoff();
        }
        Ok(place.is_some())
    }

    fn unbounded(&self, rates: Vec<Number>) -> SolveError {
        let unit = rates.iter().fold(Number::ZERO, |unit, rate| unit.gcd(rate));
        let variables = self.search.program.model.variables();
        let moves = variables.iter().zip(rates).filter(|own| !own.1.is_zero());
        let direction = Vec::from_iter(moves.map(|(own, rate)| (own.name.clone(), rate / &unit)));
        SolveError::Unbounded { variable: direction[0].0.clone(), direction }
    }

    /// Says whether a listing has searched the whole model.
    pub(super) fn list_lattice(&mut self) -> Result<bool, Abort> {
        let Search { program, halt, .. } = self.search;
        Lattice::of(program, halt)?.map_or(Ok(false), |lattice| lattice.list(self, halt))
    }
}

impl Judge for Worker<'_> {
    fn offer(&mut self, values: Vec<Number>) -> bool {
        self.admit(values, LATTICE).unwrap_or(false)
    }

    fn limit(&self) -> Option<Number> {
        self.ranking.ceiling().map(|(Ceiling::Below(limit) | Ceiling::AtMost(limit))| limit)
    }
}
