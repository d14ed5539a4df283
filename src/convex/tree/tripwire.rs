//! In tests, names the step that loses a known optimum.

use super::Worker;
use crate::convex::node::{Node, ON};
use crate::model::check::check;
use crate::presolve::Least;

impl Worker<'_> {
    /// `children` take the place of `node`.
    pub(super) fn check_tripwire(&self, node: &Node, children: &[Node]) {
        let program = &self.search.program;
        for optimum in self.tuning.optima.iter().filter(|own| own.len() == program.bounds.len()) {
            let leaf = Node::at(program, optimum);
            let count = [leaf.counted(program, ON); 2];
            let holds = |own: &Node| {
                let pairs = own.spans.iter().zip(&leaf.spans).chain([(&own.count, &count)]);
                pairs.into_iter().all(|(outer, inner)| outer[0] <= inner[0] && inner[1] <= outer[1])
            };
            let near = vec![0.0; program.columns.len()];
            let least = || leaf.exactly(program, &near).least(program.level, self.search.halt);
            if holds(node)
                && let Ok(Least::At(values)) = least()
            {
                let cost = self.ranking.signed(&check(program.model, &values).objective);
                let is_kept = |own: &Node| holds(own) && own.bound <= cost.to_f64().next_up();
                let best =
                    self.ranking.solutions.first().map(|own| self.ranking.signed(&own.objective));
                let is_beaten = best.is_some_and(|best| best <= cost) || !self.ranking.wants(&cost);
                assert!(
                    is_beaten || children.iter().any(is_kept),
                    "the convex search lost an optimum"
                );
            }
        }
    }
}
