//! Diving: rounds a few columns and solves the LP again, until its point is whole. Where a dive
//! ends in no solution, a sub-solve repairs its last point.

use std::sync::Arc;

use super::neighbourhood::{self, Chooser, FIRST_SIZE, Kind};
use crate::api::error::Abort;
use crate::backend::Engine;
use crate::control::{Auxiliary, Purpose, RootLp, Runner, Search, Slice, subsolve};
use crate::lp::{Basis, Bounds, Lp, Verdict};

/// How the next column is chosen.
#[derive(Clone, Copy)]
enum Rule {
    /// The one nearest to the integer above goes there, as suits choices and fixed charges.
    Up,
    Nearest,
    /// Towards the side on which the fewest rows can be broken.
    Locks,
    /// Towards the incumbent.
    Guided,
}

const RULES: [Rule; 4] = [Rule::Up, Rule::Nearest, Rule::Locks, Rule::Guided];

struct Diving;

/// A column, its value, and whether it goes up.
type Rounding = (usize, f64, bool);

struct Dive {
    root: Arc<RootLp>,
    lp: Box<dyn Lp>,
    bounds: Bounds,
    rule: Rule,
    /// At the last LP that had one.
    point: Vec<f64>,
    /// The state before the last step, and that step's first rounding, until its reverse is tried.
    before: (Basis, Bounds),
    last: Option<Rounding>,
}

struct DiveRunner<'a> {
    search: &'a Search<'a>,
    seed: u64,
    dives: usize,
    chooser: Option<Chooser<'a>>,
    /// For each column, the rows that it can break by falling, and by rising.
    locks: Vec<[u32; 2]>,
    dive: Option<Dive>,
}

pub(super) fn plan(search: &Search) -> Option<Box<dyn Auxiliary>> {
    neighbourhood::suits(search).then(|| Box::new(Diving) as _)
}

impl Auxiliary for Diving {
    fn start<'a>(&'a self, search: &'a Search<'a>, seed: u64) -> Box<dyn Runner + 'a> {
        let (chooser, locks, dive) = Default::default();
        Box::new(DiveRunner { search, seed, dives: 0, chooser, locks, dive })
    }
}

impl Dive {
    /// Returns whether the box still has points, as far as its rows tell.
    fn round(&mut self, (column, value, up): Rounding, chooser: &mut Chooser) -> bool {
        let Bounds { lower, upper } = &mut self.bounds;
        let end = if up { value.ceil() } else { value.floor() }.clamp(lower[column], upper[column]);
        *(if up { &mut lower[column] } else { &mut upper[column] }) = end;
        chooser.propagator.propagate(&mut self.bounds, [column])
    }

    fn turn_back(&mut self, chooser: &mut Chooser) -> bool {
        let Some((column, value, up)) = self.last.take() else { return false };
        self.lp.take(&mut self.before.0);
        self.bounds.copy_from(&self.before.1);
        self.round((column, value, !up), chooser)
    }

    /// The fractional columns, the first to round first.
    fn roundings(
        &self,
        search: &Search,
        locks: &[[u32; 2]],
        chooser: &mut Chooser,
    ) -> Vec<Rounding> {
        let best = search.best_point();
        let rounding = |(column, &value): (usize, &f64)| {
            let below =
                Some(value - value.floor()).filter(|own| (1e-6..1.0 - 1e-6).contains(own))?;
            let [falls, rises] = locks[column];
            let (up, risk) = match (self.rule, &best) {
                (Rule::Up, _) => (true, 0),
                (Rule::Locks, _) if falls != rises => (rises < falls, falls.min(rises)),
                (Rule::Guided, Some(best)) => (best[column] as f64 > value, 0),
                _ => (below > 0.5, 0),
            };
            let distance = if up { 1.0 - below } else { below };
            let key = distance * (1.0 + 0.3 * chooser.random.f64()) + f64::from(risk.min(2));
            // A wide column mostly follows from the 0-1 ones.
            Some((key + 4.0 * f64::from(search.problem.ranges[column] > 1), (column, value, up)))
        };
        let points = self.point[..search.problem.integers()].iter().enumerate();
        let mut found: Vec<_> = points.filter_map(rounding).collect();
        found.sort_by(|left, right| left.0.total_cmp(&right.0));
        found.into_iter().map(|own| own.1).collect()
    }
}

impl Runner for DiveRunner<'_> {
    fn is_ready(&self) -> bool {
        neighbourhood::is_needed(self.search)
    }

    fn run(&mut self, slice: &Slice, engine: &mut Engine) -> Result<(), Abort> {
        let (search, Some(root)) = (self.search, self.search.root_lp()) else { return Ok(()) };
        let chooser = self.chooser.get_or_insert_with(|| {
            self.locks = vec![[0; 2]; search.problem.columns()];
            for (row, (sign, _)) in
                search.problem.rows.iter().flat_map(|row| row.sides().map(move |side| (row, side)))
            {
                row.terms().for_each(|(j, a)| self.locks[j][usize::from(sign * a < 0)] += 1);
            }
            Chooser::new(search, !self.seed)
        });
        let mut dive = self.dive.take().unwrap_or_else(|| {
            let (rule, bounds) = (RULES[self.dives % RULES.len()], root.relaxation.bounds.clone());
            let (point, before, last) = (root.point(), Default::default(), None);
            self.dives += 1;
            Dive { lp: root.engine.fork(), root, bounds, rule, point, before, last }
        });
        let root = dive.root.clone();
        let (lp, integers) = (&root.relaxation, search.problem.integers());
        loop {
            if slice.is_spent() {
                self.dive = Some(dive);
                return Ok(());
            }
            let (limit, pivots) =
                (search.cutoff() as f64 * lp.objective.scale, dive.lp.effort().pivots);
            dive.lp.set_bounds(lp, &dive.bounds);
            let verdict = dive.lp.solve(
                lp,
                &dive.bounds,
                limit + dive.lp.objective().1,
                100 + lp.rows.len(),
                search.halt,
            );
            engine.stats.pivots += dive.lp.effort().pivots - pivots;
            let mut has_points = matches!(verdict, Verdict::Optimal);
            if has_points {
                dive.lp.point(&dive.bounds, &mut dive.point);
                let roundings = dive.roundings(search, &self.locks, chooser);
                if roundings.is_empty() {
                    search.offer_vertex(&rounded(&dive.point, search), &mut engine.stats);
                    return Ok(());
                }
                dive.lp.save(&mut dive.before.0);
                dive.before.1.copy_from(&dive.bounds);
                dive.last = Some(roundings[0]);
                // Where LPs are dear, the columns that are nearly there go together.
                let is_near = |&&(_, value, up): &&Rounding| {
                    (value - value.floor() - f64::from(up)).abs() < 0.3
                };
                let more = (roundings.len() / 4).min((root.work / 20_000_000) as usize);
                let others = roundings[1..].iter().take(more).filter(is_near);
                has_points =
                    roundings[..1].iter().chain(others).all(|&own| dive.round(own, chooser));
            }
            if !has_points && !dive.turn_back(chooser) {
                break;
            }
        }
        if search.has_solution() || integers as f64 <= FIRST_SIZE {
            return Ok(());
        }
        let (centre, size) = (rounded(&dive.point, search), FIRST_SIZE as usize * self.dives);
        let budget = (Purpose::Solutions, neighbourhood::least_budget(&root).max(slice.allowance));
        let bounds =
            chooser.choose((Kind::Differences, size), &root, (&centre, false), &dive.point);
        bounds.map_or(Ok(()), |own| subsolve(search, slice.table, &own, budget, engine).map(drop))
    }
}

fn rounded(point: &[f64], search: &Search) -> Vec<i64> {
    point
        .iter()
        .zip(&search.problem.ranges)
        .map(|(x, &range)| (x.round() as i64).clamp(0, range))
        .collect()
}
