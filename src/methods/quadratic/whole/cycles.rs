//! The LP's bound for sparse products of 0-1 columns, with odd-cycle cuts. It is tried beside the
//! semidefinite one, and goes on for as long as it looks like being the better.

use super::{forest, raise_floor};
use crate::api::error::Abort;
use crate::backend::Engine;
use crate::control::Search;
use crate::cuts::{CutLoop, point_of};
use crate::lp::{self, Lp, Relaxation, Surrogate, Verdict};
use crate::methods::quadratic::node::mirrored_column;
use crate::problem::{COEFFICIENT_LIMIT, Objective, Problem, Quadratic, Row};

/// With more products for each column, or more products or non-zeros in all, the first rounds would take
/// too long to tell.
const MOST_DEGREE: usize = 8;
const MOST_PRODUCTS: usize = 100_000;
const STEP_PIVOTS: usize = 32;
/// It gives up once so many rounds like the last would not reach another method's bound.
const CHASING_ROUNDS: f64 = 8.0;
/// It also does once so many rounds together have closed less than this share of the gap.
const IDLE_ROUNDS: usize = 15;
const LEAST_SHARE: f64 = 0.02;

pub(super) struct Cycles {
    /// The problem's columns, and then one for each product.
    linear: Problem,
    lp: Relaxation,
    simplex: Box<dyn Lp>,
    cuts: CutLoop,
    pivots_left: usize,
    /// The LP's value after each round.
    values: Vec<f64>,
    floor: i64,
}

/// Whether the products are few, and of 0-1 columns.
pub(super) fn suits(problem: &Problem) -> bool {
    let products = &problem.objective.quadratic().expect("it is quadratic").products;
    let most = MOST_PRODUCTS.min(MOST_DEGREE * problem.columns());
    let mut count = 0;
    let are_few = (0..problem.columns()).all(|i| {
        products.visit(i, |j, q| count += usize::from(i != j && q != 0));
        count <= most
    });
    are_few && problem.is_binary() && problem.nonzeros() <= MOST_PRODUCTS
}

fn row(terms: &[(usize, i64)], upper: i64) -> Row {
    let (columns, coefficients): (Vec<_>, _) = terms.iter().map(|&(j, a)| (j as u32, a)).unzip();
    Row { columns: columns.into(), coefficients, lower: None, upper: Some(upper) }
}

/// A problem with the same least cost, unless its costs would be too large. `q x y` becomes `q e` with
/// `e ≥ x + y − 1` if it is positive, and otherwise `q (x − e)` with `e ≥ x − y`.
fn linearised(problem: &Problem) -> Option<Problem> {
    let Quadratic { costs, products } = problem.objective.quadratic()?;
    let mut costs = costs.clone();
    let mut rows = problem.rows.clone();
    for i in 0..problem.columns() {
        products.visit(i, |j, q| {
            costs[i] += if i == j { q } else { q.min(0) };
            if i != j && q != 0 {
                rows.push(row(&[(i, 1), (j, q.signum()), (costs.len(), -1)], i64::from(q > 0)));
                costs.push(q.abs());
            }
        });
    }
    // Without its mirror image, a whole cut has a whole point.
    rows.extend(mirrored_column(problem).map(|column| row(&[(column, 1)], 0)));
    let fits = costs.iter().all(|cost| cost.abs() <= COEFFICIENT_LIMIT);
    let ranges = vec![1; costs.len()];
    fits.then(|| Problem {
        ranges,
        objective: Objective::Linear(costs),
        rows,
        ..Problem::default()
    })
}

/// A point of the problem near one of its linearisation.
fn rounded(linear: &Problem, problem: &Problem, point: &[f64]) -> Vec<i64> {
    let edge = |row: &Row| {
        let [x, y, excess] = [0, 1, 2].map(|place| point[row.columns[place] as usize]);
        let distance = y + row.coefficients[1] as f64 * (x - 2.0 * excess);
        ([0, 1].map(|place| row.columns[place] as usize), distance.clamp(0.0, 1.0))
    };
    let products = linear.rows[problem.rows.len()..].iter().take(point.len() - problem.columns());
    forest::rounded(&point[..problem.columns()], products.map(edge).collect())
}

impl Cycles {
    pub fn new(search: &Search, engine: &Engine) -> Result<Option<Self>, Abort> {
        let Some(linear) = linearised(search.problem) else { return Ok(None) };
        let lp = Relaxation::new(&linear, false, search.halt)?;
        Ok(Some(Self {
            simplex: lp::engine(engine.level, &lp, search.halt)?,
            pivots_left: lp.patience(),
            linear,
            lp,
            cuts: CutLoop::new(),
            values: Vec::new(),
            floor: i64::MIN,
        }))
    }

    /// Takes a few pivots, or a round of cuts. Returns whether to go on.
    pub fn advance(&mut self, search: &Search, engine: &mut Engine) -> bool {
        let Self { lp, simplex, .. } = self;
        let before = simplex.effort().pivots;
        let verdict = simplex.solve(lp, &lp.bounds, f64::INFINITY, STEP_PIVOTS, search.halt);
        engine.stats.pivots += simplex.effort().pivots - before;
        self.pivots_left = self.pivots_left.saturating_sub(STEP_PIVOTS);
        if verdict != Verdict::Optimal {
            return verdict == Verdict::Unfinished && self.pivots_left > 0;
        }
        let (_, least) = Surrogate::of(engine.level, simplex.as_mut(), lp, &lp.bounds);
        if !least.is_finite() {
            return false;
        }
        self.floor = self.floor.max(lp.least_cost(least));
        self.values.push(least / lp.objective.scale);
        raise_floor(search, self.floor);
        let point = point_of(&self.linear, lp, simplex.as_ref());
        search.offer(&rounded(&self.linear, search.problem, &point), &mut engine.stats);
        self.pivots_left = lp.patience();
        self.is_promising(search)
            && self.cuts.round_of_cycles(
                &self.linear,
                (&mut self.lp, self.simplex.as_mut()),
                &point,
            )
    }

    fn is_promising(&self, search: &Search) -> bool {
        let cutoff = search.cutoff();
        let Some(best_bound) = search.pool.bound(cutoff) else { return false };
        let value = self.values[self.values.len() - 1];
        let gain = |rounds: usize| Some(value - self.values.iter().rev().nth(rounds)?);
        let lag = best_bound.saturating_sub(self.floor) as f64;
        let gap = cutoff as f64 - value;
        gain(1).is_none_or(|gain| lag <= 0.0 || lag < CHASING_ROUNDS * gain)
            && gain(IDLE_ROUNDS).is_none_or(|gain| gain > LEAST_SHARE * gap.abs())
    }
}
