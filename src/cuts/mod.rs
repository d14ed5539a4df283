//! Cuts at the root of a sparse problem. Each keeps every integer point, and is then just a row.

mod cover;
mod gomory;

use crate::lp::{Lp, Relaxation, Rest};
use crate::problem::{Problem, Row};

const ROUNDS: usize = 50;
/// Rounds in a row that may leave the bound about where it was.
const IDLE_ROUNDS: usize = 8;
/// A cut must pass the LP's point by this distance.
const LEAST_DEPTH: f64 = 1e-3;
/// The most in one round, and the covers that make them needless there.
const GOMORY_CUTS: usize = 20;
/// Past these, the rounds would hold up the first solution and bound for seconds.
const MOST_CELLS: usize = 1 << 23;
const MOST_WORK: u64 = 1 << 31;

fn depth(cut: &Row, point: &[f64]) -> f64 {
    let (activity, square) = cut.terms().fold((0.0, 0.0), |(activity, square), (column, a)| {
        (activity + a as f64 * point[column], square + a as f64 * a as f64)
    });
    (activity - cut.upper.unwrap_or(i64::MAX) as f64) / f64::sqrt(square).max(1.0)
}

/// Those that pass the point, the deepest first.
fn deepest(cuts: impl Iterator<Item = Row>, point: &[f64]) -> Vec<Row> {
    let mut cuts: Vec<_> = cuts.map(|cut| (depth(&cut, point), cut)).collect();
    cuts.sort_by(|left, right| right.0.total_cmp(&left.0));
    cuts.dedup_by(|left, right| left.1.columns == right.1.columns);
    cuts.into_iter().take_while(|cut| cut.0 > LEAST_DEPTH).map(|cut| cut.1).collect()
}

/// Rows of ones alone give few cuts, and do not repay the LP.
fn is_weighted(row: &Row) -> bool {
    row.coefficients.windows(2).any(|pair| pair[0].abs() != pair[1].abs())
}

fn covers(problem: &Problem, sources: &[&Row], point: &[f64]) -> Vec<Row> {
    let sides = sources.iter().flat_map(|row| row.sides().map(move |side| (row, side)));
    let best = |(row, side): (&&Row, _)| {
        let tries =
            [false, true].map(|by_ratio| cover::separate(problem, row, side, point, by_ratio));
        deepest(tries.into_iter().flatten(), point).into_iter().next()
    };
    deepest(sides.filter_map(best), point)
}

/// From the tableau's rows for fractional columns. The LP has the problem's rows and then `cuts`.
fn gomory_cuts(
    problem: &Problem,
    cuts: &[Row],
    lp: &Relaxation,
    engine: &mut dyn Lp,
    point: &[f64],
) -> Vec<Row> {
    let row = |own: usize| problem.rows.get(own).unwrap_or_else(|| &cuts[own - problem.rows.len()]);
    let (basic, values) = engine.basics();
    let is_fractional = |&place: &usize| {
        (basic[place] as usize) < lp.columns && (0.05..0.95).contains(&values[place].fract())
    };
    let places: Vec<_> = (0..basic.len()).filter(is_fractional).collect();
    let mut ray = Vec::new();
    let cut = |place: usize| {
        engine.tableau_row(lp, place, 1.0, &mut ray);
        let used = ray.iter().filter(|entry| entry.1.abs() > 1e-11);
        let multipliers: Vec<_> =
            used.map(|&(own, y)| (row(own), y * lp.rows[own].scale)).collect();
        gomory::separate(problem, &multipliers, point)
    };
    let mut found = deepest(places.into_iter().filter_map(cut), point);
    found.truncate(GOMORY_CUTS);
    found
}

pub(crate) fn may_give_any(problem: &Problem) -> bool {
    let is_small = problem.rows.len() * problem.columns() <= MOST_CELLS;
    is_small && problem.reals == 0 && problem.rows.iter().any(is_weighted)
}

/// The rounds of cuts at one root. The LP has the problem's rows, and then `cuts`.
pub(crate) struct CutLoop {
    cuts: Vec<Row>,
    room: usize,
    /// The objective before each round.
    history: Vec<f64>,
}

impl CutLoop {
    pub fn new(problem: &Problem) -> Self {
        Self { cuts: Vec::new(), room: 2 * problem.rows.len() + 100, history: Vec::new() }
    }

    /// Cuts off the LP's optimum and returns `true`, or else leaves only the cuts that it rests on.
    pub fn round(&mut self, problem: &Problem, lp: &mut Relaxation, engine: &mut dyn Lp) -> bool {
        let (round, (objective, noise)) = (self.history.len(), engine.objective());
        self.history.push(objective);
        let gain = |since: usize| objective - self.history[since];
        let has_stalled =
            round >= IDLE_ROUNDS && gain(round - IDLE_ROUNDS) <= 0.002 * gain(0) + noise;
        let (mut found, mut point) = (Vec::new(), vec![0.0; lp.columns]);
        if !has_stalled && round < ROUNDS && engine.effort().work <= MOST_WORK {
            engine.point(&lp.bounds, &mut point);
            let sources: Vec<_> = problem.rows.iter().filter(|row| is_weighted(row)).collect();
            found = covers(problem, &sources, &point);
            if found.len() < GOMORY_CUTS {
                found.extend(gomory_cuts(problem, &self.cuts, lp, engine, &point));
            }
            found.truncate(self.room - self.cuts.len());
        }
        if found.is_empty() {
            let is_kept = |(row, rest)| row < problem.rows.len() || rest != Rest::Basic;
            let rests = engine.rests(lp).into_iter().skip(lp.first_row);
            let keep: Vec<_> = rests.enumerate().map(is_kept).collect();
            lp.retain_rows(&keep);
            engine.retain_rows(lp, &keep);
            return false;
        }
        found.iter().for_each(|cut| lp.add_integer_row(cut));
        engine.add_rows(lp);
        self.cuts.append(&mut found);
        true
    }
}
