//! Cuts at the root of a sparse problem. Each keeps every integer point, and is then just a row.

mod cover;
mod gomory;

use fearless_simd::Level;

use crate::api::error::Abort;
use crate::api::halt::Halt;
use crate::lp::{Relaxation, Simplex, Surrogate, Tableau, Verdict};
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

/// The root's reduced costs, by which a cutoff narrows the columns.
pub(super) struct Prices {
    relaxation: Relaxation,
    surrogate: Surrogate,
    least: f64,
    /// The rows before the cuts.
    pub plain_rows: usize,
}

impl Prices {
    /// Bounds that keep every point which costs at most `cutoff`. `None` if there is none.
    pub fn bounds(&self, cutoff: i64) -> Option<Vec<(i64, i64)>> {
        let (lp, mut bounds) = (&self.relaxation, self.relaxation.bounds.clone());
        let gap =
            Some(cutoff as f64 * lp.objective.scale - self.least).filter(|&gap| gap >= 0.0)?;
        self.surrogate.fix(&mut bounds, lp.integers, gap);
        Some((0..lp.columns).map(|j| (bounds.lower[j] as i64, bounds.upper[j] as i64)).collect())
    }
}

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
    tableau: &Tableau,
    point: &[f64],
) -> Vec<Row> {
    let row = |own: usize| problem.rows.get(own).unwrap_or_else(|| &cuts[own - problem.rows.len()]);
    let is_fractional = |&place: &usize| {
        (tableau.basic[place] as usize) < lp.columns
            && (0.05..0.95).contains(&tableau.values[place].fract())
    };
    let mut ray = Vec::new();
    let cut = |place: usize| {
        tableau.ray(place, 1.0, lp.first_row, &mut ray);
        let used = ray.iter().filter(|entry| entry.1.abs() > 1e-11);
        let multipliers: Vec<_> =
            used.map(|&(own, y)| (row(own), y * lp.rows[own].scale)).collect();
        gomory::separate(problem, &multipliers, point)
    };
    let mut found = deepest((0..tableau.rows()).filter(is_fractional).filter_map(cut), point);
    found.truncate(GOMORY_CUTS);
    found
}

pub(super) fn may_give_any(problem: &Problem) -> bool {
    let is_small = problem.rows.len() * problem.columns() <= MOST_CELLS;
    is_small && problem.reals == 0 && problem.rows.iter().any(is_weighted)
}

/// Adds the cuts that the last LP rests on. `None` if no row can give any.
pub(super) fn add(
    problem: &mut Problem,
    level: Level,
    halt: &Halt,
) -> Result<Option<Prices>, Abort> {
    if !may_give_any(problem) {
        return Ok(None);
    }
    let (rows, columns) = (problem.rows.len(), problem.columns());
    let sources: Vec<_> = problem.rows.iter().filter(|row| is_weighted(row)).collect();
    let room = 2 * rows + 100;
    let mut lp = Relaxation::with_room(problem, room, halt)?;
    let (mut tableau, mut simplex) = (Tableau::new(level, &lp, halt)?, Simplex::new(level));
    let (mut cuts, mut point, mut history) = (Vec::<Row>::new(), vec![0.0; columns], Vec::new());
    for round in 0..=ROUNDS {
        let verdict = simplex.solve(&mut tableau, &lp.bounds, f64::INFINITY, halt);
        halt.check()?;
        history.push(tableau.objective);
        let gain = |since: usize| tableau.objective - history[since];
        let has_stalled =
            round >= IDLE_ROUNDS && gain(round - IDLE_ROUNDS) <= 0.002 * gain(0) + tableau.noise;
        if verdict != Verdict::Optimal || has_stalled || round == ROUNDS || simplex.work > MOST_WORK
        {
            break;
        }
        tableau.point(&mut point);
        let mut found = covers(problem, &sources, &point);
        if found.len() < GOMORY_CUTS {
            found.extend(gomory_cuts(problem, &cuts, &lp, &tableau, &point));
        }
        found.truncate(room - cuts.len());
        if found.is_empty() {
            break;
        }
        for cut in found {
            lp.add_integer_row(&cut);
            tableau.append_row(level, &lp, &point);
            cuts.push(cut);
        }
    }
    let mut surrogate = Surrogate::new(level);
    tableau.multipliers(lp.first_row, &mut surrogate.multipliers);
    let least = surrogate.bound(&lp, &lp.bounds);
    let is_tight = |place: usize| surrogate.multipliers.iter().any(|entry| entry.0 == rows + place);
    problem
        .rows
        .extend(cuts.into_iter().enumerate().filter(|cut| is_tight(cut.0)).map(|cut| cut.1));
    Ok(Some(Prices { relaxation: lp, surrogate, least, plain_rows: rows }))
}
