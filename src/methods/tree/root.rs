//! The root: its LP and its cuts, which may take many slices.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use super::partitions::Partitions;
use super::pseudo_costs::PseudoCosts;
use super::shape::Shape;
use crate::api::error::Abort;
use crate::control::{RootLp, Search, Turn};
use crate::cuts::{self, CutLoop};
use crate::lp::{self, Lp, Relaxation, Surrogate, Verdict};

/// The work of the root's first turn, in the simplex's unit. Each turn then doubles the total.
const FIRST_TURN: u64 = 2_000_000;
/// Once cuts have taken more of the LP's work than this, they must close a part of the gap.
const CHEAP_CUTS: u64 = 50_000_000;

pub(super) struct Root {
    pub shape: Shape,
    pub lp: Arc<RootLp>,
    /// The variable that holds the sum of all columns.
    pub count: Option<usize>,
    /// `None` where the tableau tells where to branch.
    pub pseudo_costs: Option<PseudoCosts>,
    /// Where pairs of rows are branched on.
    pub partitions: Option<Partitions>,
    /// The workers that have used it, so that each can draw different probes.
    pub borrowers: AtomicU64,
}

impl std::ops::Deref for Root {
    type Target = RootLp;

    fn deref(&self) -> &RootLp {
        &self.lp
    }
}

impl Root {
    /// A cost in the relaxation's units.
    pub fn scaled(&self, cost: i64) -> f64 {
        cost as f64 * self.relaxation.objective.scale
    }
}

pub(super) struct UnsolvedRoot {
    shape: Shape,
    relaxation: Relaxation,
    engine: Box<dyn Lp>,
    pivots_left: usize,
    /// Once the LP without cuts is solved: the work that it took, and the cuts so far.
    cutting: Option<(u64, CutLoop)>,
}

impl UnsolvedRoot {
    pub fn new(search: &Search, shape: Shape, turn: &Turn) -> Result<Self, Abort> {
        let mut relaxation = Relaxation::new(search.problem, shape.counted, search.halt)?;
        for cut in cuts::of_deviations(search.problem, &search.structure) {
            search.problem.tripwire.iter().for_each(|own| own.check_row("a cut", &cut));
            relaxation.add_integer_row(&cut);
        }
        let engine = if search.thresholds.has_sparse_lp && !search.is_subsolve() {
            lp::engine_of(lp::Kind::Revised, turn.engine.level, &relaxation, search.halt)?
        } else {
            lp::engine(turn.engine.level, &relaxation, search.halt)?
        };
        Ok(Self { shape, pivots_left: relaxation.patience(), relaxation, engine, cutting: None })
    }

    /// Works for a turn, and returns whether that was the last.
    pub fn advance(&mut self, search: &Search, turn: &mut Turn) -> bool {
        let before = self.engine.effort();
        let level = turn.engine.level;
        let is_done = loop {
            let lp = &mut self.relaxation;
            let engine = self.engine.as_mut();
            let pivots = self.pivots_left.min(8);
            self.pivots_left -= pivots;
            let verdict = engine.solve(lp, &lp.bounds, f64::INFINITY, pivots, search.halt);
            let work = engine.effort().work;
            if verdict == Verdict::Optimal
                && search.is_sparse()
                && cuts::may_give_any(search.problem)
            {
                if let Some((plain, cuts)) = &mut self.cutting {
                    let is_dear = work > CHEAP_CUTS + *plain && search.has_solution();
                    if !cuts.round(search.problem, (lp, engine), is_dear.then(|| search.cutoff())) {
                        break true;
                    }
                    self.pivots_left = lp.patience();
                } else if search.puts_off_cuts(work) {
                    break true;
                } else {
                    search.set_root_lp(RootLp::new(level, lp.clone(), engine.fork(), work));
                    self.cutting = Some((work, CutLoop::new()));
                    break false;
                }
            } else if verdict != Verdict::Unfinished || self.pivots_left == 0 {
                break true;
            }
            if turn.slice.is_spent() || work > FIRST_TURN + 2 * before.work {
                break false;
            }
        };
        turn.engine.stats.pivots += self.engine.effort().pivots - before.pivots;
        search.set_root_slow(!is_done);
        let lp = &self.relaxation;
        let (_, least) = Surrogate::of(level, self.engine.as_mut(), lp, &lp.bounds);
        if least.is_finite() {
            search.pool.raise_floor(lp.least_cost(least));
        }
        is_done
    }

    pub fn finish(self, search: &Search, turn: &Turn) -> Root {
        let Self { shape, relaxation, engine, cutting, .. } = self;
        let count = shape.counted.then(|| relaxation.first_row + search.problem.rows.len());
        let work = cutting.map_or(engine.effort().work, |own| own.0);
        let lp = search.set_root_lp(RootLp::new(turn.engine.level, relaxation, engine, work));
        let learns = !shape.dense || search.problem.reals > 0 || lp.engine.tableau().is_none();
        let pseudo_costs = learns.then(|| PseudoCosts::new(search.problem.integers()));
        let partitions = Partitions::of(search, &lp);
        Root { shape, lp, count, pseudo_costs, partitions, borrowers: AtomicU64::new(0) }
    }
}
