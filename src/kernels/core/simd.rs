//! Core on the CPU: expands a chunk of nodes a level and keeps the survivors without a branch.

use fearless_simd::{Level, dispatch, i16x32, prelude::*};

use super::{Core, FULL, MOST_DIGITS};
use crate::support::simd::{Lanes, any_negative};

/// Nodes expanded together. A power of two, so that a mask stands in for a bounds check.
const CHUNK: usize = 64;
const NODES_BETWEEN_POLLS: u64 = 1 << 16;

/// The host's side of a search.
pub(crate) trait Visitor {
    /// A full path has survived every lane. Returns the nodes that checking it was worth.
    fn candidate(&mut self, path: u128) -> u64;
    /// The cutoff now, or `None` to give up.
    fn cutoff(&mut self) -> Option<i64>;
}

/// A stack of nodes, in which each level's open nodes lie together.
pub(crate) struct Explorer {
    level: Level,
    lanes: Vec<Lanes>,
    /// Twice the place of each node's parent, plus its own value. A parent outlives its children.
    origins: Vec<u32>,
    /// The nodes visited in the last search.
    pub nodes: u64,
}

impl Explorer {
    pub fn new(level: Level) -> Self {
        Self { level, lanes: Vec::new(), origins: Vec::new(), nodes: 0 }
    }

    /// Returns whether the whole core was searched within `budget` nodes.
    pub fn explore(&mut self, core: &Core, budget: u64, visitor: &mut dyn Visitor) -> bool {
        match core.blocks {
            1 => dispatch!(self.level, simd => self.search::<_, 1>(simd, core, budget, visitor)),
            2 => dispatch!(self.level, simd => self.search::<_, 2>(simd, core, budget, visitor)),
            3 => dispatch!(self.level, simd => self.search::<_, 3>(simd, core, budget, visitor)),
            _ => dispatch!(self.level, simd => self.search::<_, 4>(simd, core, budget, visitor)),
        }
    }

    #[inline(always)]
    fn search<S: Simd, const BLOCKS: usize>(
        &mut self,
        simd: S,
        core: &Core,
        mut budget: u64,
        visitor: &mut dyn Visitor,
    ) -> bool {
        let costs = core.costs.as_chunks::<BLOCKS>().0;
        self.reserve::<BLOCKS>(1);
        for (lanes, cost) in self.lanes.iter_mut().zip(&costs[0]) {
            lanes.store(cost.load(simd) + FULL);
        }
        self.nodes = 0;
        // The open nodes with `depth` levels fixed are `starts[depth]..ends[depth]`.
        let mut starts = [0; MOST_DIGITS + 2];
        let mut ends = [0; MOST_DIGITS + 2];
        ends[1] = 1;
        let mut depth = 1;
        let mut cutoff = core.cutoff;
        let mut next_poll = NODES_BETWEEN_POLLS;
        while depth > 0 {
            let start = starts[depth];
            let end = ends[depth];
            if start == end {
                depth -= 1;
                continue;
            }
            if self.nodes >= budget {
                return false;
            }
            if depth == costs.len() {
                ends[depth] -= 1;
                let lanes = &self.lanes[(end - 1) * BLOCKS..][..BLOCKS];
                if lanes.iter().any(|lanes| lanes.0.iter().any(|&u| u < 0)) {
                    continue;
                }
                budget = budget.saturating_sub(visitor.candidate(self.path(end - 1, depth)));
                next_poll = 0;
            } else {
                let first = start.max(end.saturating_sub(CHUNK));
                self.reserve::<BLOCKS>(end + 2 * CHUNK);
                let survivors = self.expand(simd, first..end, &costs[depth]);
                self.nodes += 2 * (end - first) as u64;
                ends[depth] = first;
                depth += 1;
                starts[depth] = end;
                ends[depth] = end + survivors;
            }
            if self.nodes >= next_poll {
                next_poll = self.nodes + NODES_BETWEEN_POLLS;
                let Some(now) = visitor.cutoff() else {
                    return false;
                };
                if now < cutoff {
                    self.tighten(core, cutoff, now, ends[depth]);
                    cutoff = now;
                }
            }
        }
        true
    }

    fn path(&self, mut place: usize, depth: usize) -> u128 {
        (1..depth).rev().fold(0, |path, level| {
            let origin = self.origins[place];
            place = origin as usize / 2;
            path | u128::from(origin % 2) << level
        })
    }

    #[inline(always)]
    fn reserve<const BLOCKS: usize>(&mut self, nodes: usize) {
        if self.lanes.len() < nodes * BLOCKS || self.origins.len() < nodes {
            self.lanes.resize(self.lanes.len().max(nodes * BLOCKS), Lanes::default());
            self.origins.resize(self.origins.len().max(nodes), 0);
        }
    }

    /// Writes the surviving children of `parents` just after them, and returns their number.
    /// Parents are taken from the end, so the value 0, which the LP prefers, is written last.
    #[inline(always)]
    fn expand<S: Simd, const BLOCKS: usize>(
        &mut self,
        simd: S,
        parents: std::ops::Range<usize>,
        costs: &[Lanes; BLOCKS],
    ) -> usize {
        let (lanes, child_lanes) = self.lanes.as_chunks_mut::<BLOCKS>().0.split_at_mut(parents.end);
        let child_lanes = &mut child_lanes[..2 * CHUNK];
        let origins = &mut self.origins[parents.end..][..2 * CHUNK];
        let zero = i16x32::splat(simd, 0);
        let mut prices = [[zero; BLOCKS]; 2];
        for (block, cost) in costs.iter().enumerate() {
            prices[0][block] = cost.load(simd).max(zero);
            prices[1][block] = (zero - cost.load(simd)).max(zero);
        }
        let mut count = 0;
        for (parent, own) in lanes[parents.start..].iter().zip(parents.start as u32..) {
            for (price, origin) in [(&prices[0], 2 * own + 1), (&prices[1], 2 * own)] {
                let place = count % (2 * CHUNK);
                let mut signs = zero;
                for block in 0..BLOCKS {
                    let u = parent[block].load(simd).saturating_sub(price[block]);
                    child_lanes[place][block].store(u);
                    signs |= u;
                }
                origins[place] = origin;
                count += usize::from(!any_negative(simd, signs));
            }
        }
        count
    }

    /// Takes a better cutoff out of the first `nodes` nodes of the stack.
    #[cold]
    fn tighten(&mut self, core: &Core, before: i64, after: i64, nodes: usize) {
        for block in 0..core.blocks {
            let before = core.losses(block, before).0;
            let after = core.losses(block, after).0;
            for lanes in
                self.lanes[..nodes * core.blocks].iter_mut().skip(block).step_by(core.blocks)
            {
                for lane in 0..Lanes::LEN {
                    lanes.0[lane] = lanes.0[lane].saturating_sub(after[lane] - before[lane]);
                }
            }
        }
    }
}
