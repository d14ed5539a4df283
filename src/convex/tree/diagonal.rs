//! Stronger bounds from a larger diagonal, at a node or for the whole model.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::{ROOT_ROUNDS, Worker};
use crate::api::error::Abort;
use crate::convex::curvature::widened;
use crate::convex::node::{FREE, Node, OFF};
use crate::convex::program::Kind;
use crate::convex::search::Search;

/// A larger diagonal is sought for at most so many columns.
const MOST_WIDENED: usize = 400;
/// What an idle column's diagonal is worth, as a share of the mean.
const IDLE_WORTH: f64 = 0.3;

impl Worker<'_> {
    /// Pivots leave their open nodes with little of a bound, which shows in a search that is stopped.
    pub(super) fn bound_the_whole(&mut self) -> Result<(), Abort> {
        let Search { program, has_floor, halt, .. } = self.search;
        let is_long = self.work() >= self.tuning.thresholds.floor_work;
        if self.subsets.is_none() || !is_long || has_floor.swap(true, Relaxed) {
            return Ok(());
        }
        let mut root = Node::whole(program);
        if root.propagate(program) {
            self.relaxation.tighten(&mut root, self.cutoff, ROOT_ROUNDS, halt)?;
            self.widen_diagonal(&mut root)?;
            self.check_tripwire(&Node::whole(program), std::slice::from_ref(&root));
            self.slice.floor = Some(root.bound);
        }
        Ok(())
    }

    /// Takes more of Q into the diagonal, where the switches that are partly on gain most by it.
    pub(super) fn widen_diagonal(&mut self, node: &mut Node) -> Result<(), Abort> {
        let Search { program, curvature, halt, .. } = self.search;
        let is_used = |&own: &usize| node.range(program, own) != OFF;
        let columns = Vec::from_iter((0..program.matrix.size).filter(is_used));
        let has_switches = node.spans[..program.switches.len()].contains(&FREE);
        if !curvature.is_strict || !has_switches || !(1..=MOST_WIDENED).contains(&columns.len()) {
            return Ok(());
        }
        let mut worths = Vec::from_iter(columns.iter().map(|&own| program.columns[own].weight));
        for pass in 0..2 {
            let diagonal = widened(program, &curvature.diagonal, &columns, &worths, halt)?;
            node.diagonal = Some(Arc::new(diagonal.unwrap_or_else(|| curvature.diagonal.clone())));
            self.relaxation.tighten(node, self.cutoff, ROOT_ROUNDS, halt)?;
            let worth = |&column: &usize| match program.columns[column].kind {
                Kind::Switched(slot) if node.spans[slot] == FREE => {
                    let value = self.relaxation.descent.point[column];
                    (value * value * (1.0 / self.relaxation.openness(slot) - 1.0)).max(0.0)
                }
                _ => 0.0,
            };
            worths = columns.iter().map(worth).collect();
            let idle = IDLE_WORTH * worths.iter().sum::<f64>() / columns.len() as f64;
            if idle == 0.0 || pass == 1 {
                break;
            }
            worths.iter_mut().for_each(|own| *own += idle);
        }
        Ok(())
    }
}
