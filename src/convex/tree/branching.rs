//! Closes a node that floats cannot, or chooses where to split it.

use super::{TREE, Worker};
use crate::api::error::{Abort, SolveError};
use crate::convex::node::{FREE, Node, OFF, ON, is_open};
use crate::convex::program::{Kind, WIDEST};
use crate::model::check::check;
use crate::presolve::Least;

/// A value this near to a whole number counts as one.
const WHOLE: f64 = 1e-6;
/// A bound this near to the cutoff, for the size of the cost's terms, may be a tie.
const TIE: f64 = 1e-7;
/// After so many splits of endless spans, and so many for each slot, nothing confines the variable.
const LEAST_ENDLESS_SPLITS: usize = 200;
const ENDLESS_SPLITS_PER_SLOT: usize = 10;

impl Worker<'_> {
    /// For a node whose relaxation is in hand, and has not closed it.
    pub(super) fn decide(&mut self, node: Node) -> Result<Vec<Node>, Abort> {
        let descent = &self.relaxation.descent;
        let mut point = descent.point.clone();
        let is_broken = descent.breaks_a_row();
        let tie = TIE * (descent.cost().1 + self.search.program.offset.abs());
        let estimate = node.bound.max(self.relaxation.value(&node));
        let switch = self.switch_to_split(&node);
        if let Some(leaf) = self.rounded(&node).filter(|_| !is_broken) {
            self.solve_leaf(leaf, TREE)?;
        }
        if node.bound > self.cutoff {
            return Ok(Vec::new());
        }
        // Floats cannot close a tie, nor an empty box that has no ceiling, nor one with a flat way out.
        if (is_broken || estimate + tie >= self.cutoff)
            && self.is_convex_in(&node)
            && self.relaxation.plain_value(&node, self.search.halt)? + tie >= self.cutoff
        {
            match self.least(&node)? {
                Least::Infeasible => return Ok(Vec::new()),
                Least::At(values) => {
                    let program = &self.search.program;
                    let cost = self.ranking.signed(&check(program.model, &values).objective);
                    if !self.ranking.wants(&cost) {
                        return Ok(Vec::new());
                    }
                    point =
                        program.columns.iter().map(|own| values[own.variable].to_f64()).collect();
                }
                Least::Endless(_) => {}
            }
        }
        self.split(node, switch, &point)
    }

    fn is_convex_in(&self, node: &Node) -> bool {
        let program = &self.search.program;
        let mut factors = program.columns[..program.matrix.size].iter();
        self.search.curvature.is_convex
            || factors
                .all(|own| !matches!(own.kind, Kind::Integer(slot) if is_open(&node.spans[slot])))
    }

    /// The free switch whose target is largest, of those that are partly on if there are any.
    fn switch_to_split(&self, node: &Node) -> Option<(usize, bool)> {
        let program = &self.search.program;
        let rank = |slot: usize| {
            let column = program.slots[slot];
            let size =
                self.relaxation.descent.point[column].powi(2) * program.columns[column].weight;
            let openness = self.relaxation.openness(slot);
            (slot, WHOLE < openness && openness < 1.0 - WHOLE, size, openness > 0.0)
        };
        let free = (0..program.switches.len()).filter(|&slot| node.spans[slot] == FREE).map(rank);
        let best = free.max_by(|one, other| one.1.cmp(&other.1).then(one.2.total_cmp(&other.2)));
        best.map(|own| (own.0, own.3))
    }

    /// The leaf at the relaxation's point, if that is whole.
    fn rounded(&self, node: &Node) -> Option<Node> {
        let program = &self.search.program;
        let mut leaf = node.clone();
        for (slot, span) in leaf.spans.iter_mut().enumerate().filter(|own| is_open(own.1)) {
            let value = match slot < program.switches.len() {
                true => self.relaxation.openness(slot),
                false => self.relaxation.descent.point[program.slots[slot]],
            };
            if (value - value.round()).abs() > WHOLE || value.abs() > WIDEST {
                return None;
            }
            *span = [value.round().clamp(span[0], span[1]); 2];
        }
        leaf.propagate(program).then_some(leaf)
    }

    /// On the integer that is furthest from whole, or else on `switch`, or else on any that is open.
    fn split(
        &self,
        mut node: Node,
        switch: Option<(usize, bool)>,
        point: &[f64],
    ) -> Result<Vec<Node>, Abort> {
        let program = &self.search.program;
        let miss =
            |slot: usize| (point[program.slots[slot]] - point[program.slots[slot]].round()).abs();
        let open =
            (program.switches.len()..node.spans.len()).filter(|&own| is_open(&node.spans[own]));
        let integer = open.max_by(|&one, &other| miss(one).total_cmp(&miss(other)));
        let slot = match (integer, switch) {
            (Some(slot), _) if miss(slot) > WHOLE || switch.is_none() => slot,
            (_, Some((slot, is_on))) => {
                let states = if is_on { [ON, OFF] } else { [OFF, ON] };
                return Ok(states.map(|state| node.with(slot, state)).into());
            }
            _ => unreachable!("a node that is no leaf has an open slot"),
        };
        let [lower, upper] = node.spans[slot];
        let value = point[program.slots[slot]].clamp(lower, upper);
        node.endless_splits += usize::from((upper - lower).is_infinite());
        let most_splits = LEAST_ENDLESS_SPLITS + ENDLESS_SPLITS_PER_SLOT * node.spans.len();
        if node.endless_splits > most_splits || value.abs() >= WIDEST {
            // A dive may stray far, and so only the most promising node of all can tell.
            if self.slice.nodes > 0 {
                node.endless_splits -= usize::from((upper - lower).is_infinite());
                return Ok(vec![node]);
            }
            let variable = program.columns[program.slots[slot]].variable;
            let variable = program.model.variables()[variable].name.clone();
            return Err(SolveError::Unbounded { variable, direction: Vec::new() }.into());
        }
        let near = value.round();
        let spans = match miss(slot) > WHOLE && near != value {
            true if near < value => vec![[lower, near], [near + 1.0, upper]],
            true => vec![[near, upper], [lower, near - 1.0]],
            false => vec![[near, near], [lower, near - 1.0], [near + 1.0, upper]],
        };
        Ok(spans
            .into_iter()
            .filter(|own| own[0] <= own[1])
            .map(|own| node.with(slot, own))
            .collect())
    }
}
