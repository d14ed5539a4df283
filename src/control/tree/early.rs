//! An early incumbent: search the few columns of smallest reduced cost with the rest fixed.

use super::Tree;
use super::node::Node;
use crate::backend::Engine;
use crate::error::Abort;

/// The non-basic columns left free in each try, and the work that it may take.
const TRIES: [(usize, u64); 3] = [(10, 30_000), (18, 100_000), (28, 300_000)];

impl Tree<'_> {
    /// Only offers points. All that it leaves unsearched is still in `node`.
    pub(super) fn find_early_incumbent(
        &mut self,
        node: &mut Node,
        engine: &mut Engine,
    ) -> Result<(), Abort> {
        let search = self.search;
        if search.options.tuning.no_heuristics
            || search.shape.matching.is_some()
            || search.halt.nodes_left() < 1000
            || self.relax(node).is_none()
        {
            return Ok(());
        }
        let first_row = self.root.relaxation.first_row;
        let entries = node
            .tableau
            .nonbasic
            .iter()
            .zip(node.tableau.reduced_costs());
        let mut resting: Vec<_> = entries
            .filter(|entry| (entry.0.variable as usize) < first_row)
            .collect();
        resting.sort_by(|left, right| left.1.total_cmp(right.1));
        for (kept, allowance) in TRIES.into_iter().filter(|(kept, _)| *kept < resting.len()) {
            let mut part = self.spare.pop().unwrap_or_default();
            part.copy_from(node, true);
            part.share = 0.0;
            for (entry, _) in &resting[kept..] {
                (
                    part.bounds.lower[entry.variable as usize],
                    part.bounds.upper[entry.variable as usize],
                ) = (entry.value, entry.value);
            }
            self.stack.push(part);
            self.cores.is_probing = true;
            let mut result = self.descend(
                allowance.max(self.root.work / 2),
                None,
                engine,
                &mut Vec::new(),
            );
            while result.is_ok() && self.holds_cores() {
                result = self.cores.dispatch(engine);
            }
            self.cores.is_probing = false;
            self.spare.append(&mut self.stack);
            result?;
        }
        Ok(())
    }
}
