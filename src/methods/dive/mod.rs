//! Diving: rounds a few columns and solves the LP again, until its point is whole. Each heuristic
//! here starts its dives from a box of its own.

pub(super) mod margin;
mod rounding;
pub(super) mod support;
pub(super) mod whole;

use std::sync::Arc;

use super::neighbourhood::{self, Chooser, Kind};
use crate::api::error::Abort;
use crate::backend::Engine;
use crate::control::{Purpose, RootLp, Search, Slice, subsolve};
use crate::lp::{Basis, Bounds, Lp, Verdict};
use rounding::{Rounder, Rounding, Rule};

/// The pivots between two looks at the clock.
const PIVOTS: usize = 50;
/// Where the root's LP takes more work than this, a step rounds many columns.
const DEAR_LP: u64 = 5_000_000;

/// Where a dive stands.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// Its LP is being solved.
    Solving,
    Solved,
    /// It has offered a point, or its box has none that is wanted.
    Offered,
    Failed,
}

struct Dive<'a> {
    search: &'a Search<'a>,
    root: Arc<RootLp>,
    chooser: Chooser<'a>,
    rounder: Rounder,
    lp: Box<dyn Lp>,
    bounds: Bounds,
    stage: Stage,
    /// At the last LP that had one.
    point: Vec<f64>,
    /// The state before the last step, and that step's first rounding, until its reverse is tried.
    before: (Basis, Bounds),
    last: Option<Rounding>,
    pivots_left: usize,
}

impl<'a> Dive<'a> {
    /// It has yet to be given a box. The root must be solved.
    fn new(search: &'a Search<'a>, seed: u64) -> Self {
        let root = search.root_lp().expect("a dive waits for the root");
        Self {
            search,
            chooser: Chooser::new(search, seed),
            rounder: Rounder::new(search),
            lp: root.engine.fork(),
            bounds: root.relaxation.bounds.clone(),
            stage: Stage::Failed,
            point: root.point(),
            before: Default::default(),
            last: None,
            pivots_left: 0,
            root,
        }
    }

    fn is_over(&self) -> bool {
        matches!(self.stage, Stage::Offered | Stage::Failed)
    }

    /// Goes back to the root's bounds, and to its basis too unless the last one is `near`.
    fn restart(&mut self, near: bool) {
        if let Some(root) = self.search.root_lp().filter(|own| !Arc::ptr_eq(own, &self.root)) {
            self.lp = root.engine.fork();
            self.root = root;
        } else if !near || self.lp.tableau().is_some() {
            self.lp.restore(&self.root.basis);
        }
        self.bounds.copy_from(&self.root.relaxation.bounds);
        self.last = None;
    }

    /// Follows a change of the bounds.
    fn load_bounds(&mut self, has_points: bool) {
        self.stage = Stage::Failed;
        if has_points || self.turn_back() {
            self.lp.set_bounds(&self.root.relaxation, &self.bounds);
            self.stage = Stage::Solving;
            self.pivots_left = self.root.relaxation.patience() / 10;
        }
    }

    fn scaled_cutoff(&self) -> f64 {
        self.search.cutoff() as f64 * self.root.relaxation.objective.scale
    }

    /// Pivots for a while. The dive fails if the scaled objective must pass `limit`.
    fn solve(&mut self, limit: f64, engine: &mut Engine) {
        let before = self.lp.effort().pivots;
        let limit = limit + self.lp.objective().1;
        let verdict =
            self.lp.solve(&self.root.relaxation, &self.bounds, limit, PIVOTS, self.search.halt);
        engine.stats.pivots += self.lp.effort().pivots - before;
        match verdict {
            Verdict::Optimal => {
                self.lp.point(&self.bounds, &mut self.point);
                self.rounder.lower_switches(self.search, &self.bounds.lower, &mut self.point);
                self.stage = Stage::Solved;
            }
            Verdict::Unfinished if self.pivots_left > 0 => {
                self.pivots_left = self.pivots_left.saturating_sub(PIVOTS);
            }
            _ => self.load_bounds(false),
        }
    }

    /// Returns whether the box still has points, as far as its rows tell.
    fn narrow(&mut self, Rounding { column, value, up }: Rounding) -> bool {
        let Bounds { lower, upper } = &mut self.bounds;
        let end = if up { value.ceil() } else { value.floor() }.clamp(lower[column], upper[column]);
        *(if up { &mut lower[column] } else { &mut upper[column] }) = end;
        self.chooser.propagator.propagate(&mut self.bounds, [column])
    }

    fn turn_back(&mut self) -> bool {
        let Some(last) = self.last.take() else { return false };
        self.lp.take(&mut self.before.0);
        self.bounds.copy_from(&self.before.1);
        self.narrow(Rounding { up: !last.up, ..last })
    }

    /// Rounds some columns of a solved LP, or offers its point if that is whole. Where LPs are
    /// dear, it rounds up to this `share` of the columns at once.
    fn round(&mut self, rule: Rule, share: f64, engine: &mut Engine) {
        let share = if self.root.work > DEAR_LP { share } else { 0.0 };
        let roundings =
            self.rounder.choose(self.search, &self.point, (rule, share), &mut self.chooser.random);
        if roundings.is_empty() {
            self.search.offer_vertex(&self.rounded_point(), &mut engine.stats);
            self.stage = Stage::Offered;
            return;
        }
        self.lp.save(&mut self.before.0);
        self.before.1.copy_from(&self.bounds);
        self.last = Some(roundings[0]);
        let has_points = roundings.into_iter().all(|own| self.narrow(own));
        self.load_bounds(has_points);
    }

    fn rounded_point(&self) -> Vec<i64> {
        let nearest = |(x, &range): (&f64, &i64)| (x.round() as i64).clamp(0, range);
        self.point.iter().zip(&self.search.problem.ranges).map(nearest).collect()
    }

    /// A sub-solve over the last point's fractional columns, and so many others.
    fn repair(&mut self, others: usize, slice: &Slice, engine: &mut Engine) -> Result<bool, Abort> {
        let centre = (&self.rounded_point()[..], false);
        let budget = neighbourhood::least_budget(&self.root).max(slice.allowance / 4);
        let budget = (Purpose::Solutions, budget);
        let choice = (Kind::Differences, others);
        match self.chooser.choose(choice, &self.root, centre, &self.point) {
            Some(bounds) => subsolve(self.search, slice.table, &bounds, budget, engine),
            None => Ok(true),
        }
    }
}
