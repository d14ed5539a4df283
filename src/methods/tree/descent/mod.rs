//! One worker's depth-first search of the tree.

mod probing;

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::branching::{Brancher, Split};
use super::cores::Cores;
use super::node::{Node, Root};
use crate::api::error::Abort;
use crate::backend::Engine;
use crate::control::{Held, Rivals, Search, Searcher, Slice, Turn, Wish};
use crate::lp::{Simplex, Surrogate, Verdict};
use crate::problem::{Cursor, Subtree};
use probing::Prober;

/// The work of a node apart from its pivots, in the simplex's unit of about a nanosecond.
const NODE_WORK: u64 = 500;

/// With a tableau of more bytes, the rest of a node is too long to ignore a limit for.
const LARGE_TABLEAU: usize = 1 << 20;

enum Fate {
    /// Searched, or in the care of a kernel.
    Done,
    Split(Split),
    /// To go to the pool as it is, for the method that wished for it.
    Wished,
}

pub(super) struct Descent<'a> {
    search: &'a Search<'a>,
    rivals: Rivals<'a>,
    /// The whole problem, to ask the rivals about.
    whole: Subtree,
    root: Arc<Root>,
    simplex: Simplex,
    surrogate: Surrogate,
    brancher: Brancher,
    cores: Cores<'a>,
    prober: Prober,
    /// About the root's bound. Once the cutoff is under it, probes have nothing to find.
    root_bound: i64,
    stack: Vec<Node>,
    /// Nodes to reuse, so that the search allocates nothing.
    spare: Vec<Node>,
    stack_bytes: usize,
    visits: u64,
    point: Vec<i64>,
}

impl Searcher for Descent<'_> {
    fn search(&mut self, subtree: Subtree, turn: &mut Turn) -> Result<(), Abort> {
        let Turn { slice, engine, rest } = turn;
        self.search.halt.check().inspect_err(|_| rest.push(subtree.clone()))?;
        let mut node = self.spare.pop().unwrap_or_default();
        node.start(&self.root, &subtree, self.search.problem);
        let waited = engine.waited;
        let mut result = self.probe(slice, engine);
        self.stack.push(node);
        if result.is_ok() {
            // Slices lengthen with the search. Between them the best bound gets its turn.
            let (least, most) = self.search.thresholds.slice_work.clone().into_inner();
            let allowance = (self.work() / 100).max(self.root.work * 4).clamp(least, most);
            result = self.descend(allowance, Some(slice), engine, rest);
        }
        for node in self.stack.drain(..) {
            rest.push(node.subtree(&self.root, self.search.problem));
            self.spare.push(node);
        }
        engine.stats.pivots += std::mem::take(&mut self.simplex.pivots);
        self.cores.end_slice(
            slice.elapsed().saturating_sub(engine.waited - waited),
            self.visits,
            rest,
        );
        result
    }

    fn is_holding(&self) -> bool {
        self.cores.is_busy()
    }

    fn held(&mut self) -> Option<Held> {
        self.cores.held()
    }

    fn finish_some(&mut self, turn: &mut Turn) -> Result<(), Abort> {
        let mut result = self.cores.dispatch(true, turn.engine);
        if result.is_ok() && self.cores.is_pivoting() {
            result = self.probe(turn.slice, turn.engine);
        }
        turn.rest.append(&mut self.cores.abandoned);
        result
    }
}

impl<'a> Descent<'a> {
    pub fn new(
        search: &'a Search<'a>,
        rivals: Rivals<'a>,
        root: &Arc<Root>,
        engine: &Engine,
    ) -> Self {
        let options = search.options;
        Self {
            search,
            rivals,
            whole: search.root(),
            simplex: Simplex::new(engine.level),
            surrogate: Surrogate::new(engine.level),
            brancher: Brancher::new(
                search.problem.columns(),
                !root.shape.dense || search.problem.reals > 0,
            ),
            cores: Cores::new(search, root, engine),
            prober: Prober::new(
                (options.rank as u64) << 32 | root.borrowers.fetch_add(1, Ordering::Relaxed),
            ),
            root_bound: root.unscaled(root.tableau.objective - root.tableau.noise),
            stack: Vec::new(),
            spare: Vec::new(),
            stack_bytes: options.memory_share(4 * search.threads, search.thresholds.stack_bytes),
            visits: 0,
            point: vec![0; search.problem.columns()],
            root: root.clone(),
        }
    }

    /// Whether the cutoff has fallen to where another method does better.
    fn is_superseded(&self) -> bool {
        self.rivals.take(self.search, &self.whole)
    }

    /// A clock that is the same on every machine.
    fn work(&self) -> u64 {
        self.simplex.work + self.visits * NODE_WORK + self.cores.work
    }

    fn descend(
        &mut self,
        allowance: u64,
        slice: Option<&Slice>,
        engine: &mut Engine,
        rest: &mut Vec<Subtree>,
    ) -> Result<(), Abort> {
        let end = self.work() + allowance;
        while let Some(mut node) = self.stack.pop() {
            match self.visit(&mut node, engine) {
                Ok(Fate::Done) => self.spare.push(node),
                Ok(Fate::Split(split)) => self.split(node, &split, rest),
                Ok(Fate::Wished) => {
                    let cursor = Some(Cursor { plan: 0, position: Vec::new() });
                    rest.push(Subtree { cursor, ..node.subtree(&self.root, self.search.problem) });
                    self.spare.push(node);
                    break;
                }
                Err(abort) => {
                    self.stack.push(node);
                    return Err(abort);
                }
            }
            self.cores.catch_up(engine)?;
            if self.work() >= end
                || self.is_superseded()
                || slice.map_or_else(|| self.search.halt.is_due_between_nodes(), Slice::is_over)
            {
                break;
            }
        }
        Ok(())
    }

    fn visit(&mut self, node: &mut Node, engine: &mut Engine) -> Result<Fate, Abort> {
        let mut least = None;
        if node.bound <= self.search.cutoff() {
            self.visits += 1;
            engine.stats.lp_nodes += 1;
            engine.count_host_nodes(1);
            least = self.relax(node);
        }
        if node.share >= 1.0 {
            self.search.announce_root_bound(least.map(|_| node.bound));
        }
        let Some(least) = least else {
            return Ok(Fate::Done);
        };
        if node.tableau.bytes() > LARGE_TABLEAU {
            self.search.halt.check()?;
        }
        if node.is_integral(self.root.relaxation.integers) {
            node.nearest_point(&mut self.point);
            self.search.offer(&self.point, &mut engine.stats);
        }
        let gap = self.root.scaled(self.search.cutoff()) - least;
        if gap < 0.0 || self.only_ties(node, least, gap)? {
            return Ok(Fate::Done);
        }
        let free = self.surrogate.fix(&mut node.bounds, self.root.relaxation.integers, gap);
        if free == 0 {
            node.nearest_point(&mut self.point);
            self.search.offer(&self.point, &mut engine.stats);
            return Ok(Fate::Done);
        }
        if let Some(fate) = self.structural_fate(node) {
            return Ok(fate);
        }
        if self.cores.take(node, &self.root, &self.surrogate, free, gap, engine)? {
            return Ok(Fate::Done);
        }
        Ok(Fate::Split(self.brancher.choose(
            node,
            &self.root,
            &mut self.simplex,
            gap,
            self.search.halt,
        )))
    }

    /// Costs with reals have no unit to cut off by, so where the floats cannot tell the node's bound
    /// from the cutoff, the exact relaxation says whether anything in it is better.
    fn only_ties(&self, node: &Node, least: f64, gap: f64) -> Result<bool, Abort> {
        let (search, tableau, lp) = (self.search, &node.tableau, &self.root.relaxation);
        // Rows and costs were rounded by far less than the margin that the bound allows for.
        let doubt = 4.0 * (tableau.objective - least).abs()
            + 1e-11 * lp.objective.magnitude
            + self.root.scaled(2);
        if !search.presolved.has_real_costs() || gap > doubt {
            return Ok(false);
        } else if self.cores.is_probing {
            return Ok(true);
        }
        let ends =
            (0..lp.integers).map(|j| (node.bounds.lower[j] as i64, node.bounds.upper[j] as i64));
        let relaxed = search.presolved.relax_exactly(ends, search.halt)?;
        Ok(relaxed
            .is_none_or(|own| !search.incumbent.inspect(|ranking| ranking.wants(&own.objective))))
    }

    /// Solves the node's LP. Returns a proven bound on its scaled objective, or `None` if it is
    /// proved to hold nothing under the cutoff.
    fn relax(&mut self, node: &mut Node) -> Option<f64> {
        let (lp, cutoff) = (&self.root.relaxation, self.root.scaled(self.search.cutoff()));
        node.tableau.narrow(&node.bounds, lp.first_row);
        let mut limit = cutoff + node.tableau.noise;
        loop {
            let verdict =
                self.simplex.solve(&mut node.tableau, &node.bounds, limit, self.search.halt);
            self.brancher.learn(node, verdict, limit);
            if let Verdict::Infeasible { row, direction } = verdict {
                node.tableau.ray(row, direction, lp.first_row, &mut self.surrogate.multipliers);
                if self.surrogate.refutes(lp, &node.bounds) {
                    return None;
                }
            }
            node.tableau.multipliers(lp.first_row, &mut self.surrogate.multipliers);
            let least = self.surrogate.bound(lp, &node.bounds);
            if least > cutoff {
                return None;
            }
            if verdict != Verdict::Beyond {
                node.bound = node.bound.max(self.root.unscaled(least));
                return Some(least);
            }
            limit = f64::INFINITY;
        }
    }

    /// Splits on the count, or as a rival wishes, before all else.
    fn structural_fate(&self, node: &Node) -> Option<Fate> {
        let mut first = self
            .root
            .count
            .iter()
            .filter(|_| !self.cores.is_probing)
            .chain(self.rivals.wishes().flat_map(|wish| &wish.fixed));
        if let Some(&variable) = first.find(|&&variable| node.bounds.range(variable) > 0.0) {
            return Some(Fate::Split(Split::structural(node, variable)));
        }
        let ranges = &self.search.problem.ranges;
        let ends = |column| (node.bounds.lower[column] as i64, node.bounds.upper[column] as i64);
        let is_met = |wish: &Wish| wish.is_met(ranges, (0..ranges.len()).map(ends));
        self.rivals.wishes().any(is_met).then_some(Fate::Wished)
    }

    /// Stacks the children, the more promising one on top. A child that is to wait for the best
    /// bound's turn, or that there is no room for, goes to `rest` without its tableau.
    fn split(&mut self, mut node: Node, split: &Split, rest: &mut Vec<Subtree>) {
        node.share /= 2.0;
        let mut sibling = self.spare.pop().unwrap_or_default();
        let has_room = (self.stack.len() + 2) * node.tableau.bytes() <= self.stack_bytes;
        sibling.copy_from(&node, has_room && !split.structural);
        split.apply(&mut sibling, !split.up_first);
        split.apply(&mut node, split.up_first);
        if has_room && !split.structural {
            self.stack.push(sibling);
        } else {
            rest.push(sibling.subtree(&self.root, self.search.problem));
            self.spare.push(sibling);
        }
        self.stack.push(node);
    }
}
