//! Rules out candidates of a problem with reals, so that few need the exact relaxation.
//!
//! With a candidate's integer columns fixed, the LP's multipliers give a surrogate over those
//! columns alone: a Benders row. It holds for every point, so the latest ones are tried first.

use fearless_simd::Level;

use super::root::RootLp;
use crate::api::error::Abort;
use crate::api::halt::Halt;
use crate::lp::{self, Basis, Bounds, Lp, Relaxation, Surrogate, Verdict};
use crate::problem::Problem;

const MOST_ROWS: usize = 64;

/// `constant + slopes · x` is at most the scaled cost of any solution, or else at most 0.
pub(crate) struct BendersRow {
    constant: f64,
    slopes: Vec<f64>,
    pub bounds_cost: bool,
    /// Of the relaxation's rows, as `(row, y)`.
    pub multipliers: Vec<(usize, f64)>,
}

pub(super) struct BendersFilter {
    lp: Relaxation,
    engine: Box<dyn Lp>,
    /// Each candidate starts from the root's optimum, or without that from the last candidate's.
    root: Option<Basis>,
    bounds: Bounds,
    surrogate: Surrogate,
    /// The last to rule out a candidate comes first.
    pub rows: Vec<BendersRow>,
    /// The candidate's integer columns that are not zero.
    support: Vec<(usize, f64)>,
}

impl BendersFilter {
    pub fn new(problem: &Problem, level: Level, halt: &Halt) -> Result<Self, Abort> {
        let lp = Relaxation::new(problem, false, halt)?;
        let engine = lp::engine(level, &lp, halt)?;
        let bounds = lp.bounds.clone();
        let surrogate = Surrogate::new(level);
        Ok(Self {
            lp,
            engine,
            root: None,
            bounds,
            surrogate,
            rows: Vec::new(),
            support: Vec::new(),
        })
    }

    pub fn has_root(&self) -> bool {
        self.root.is_some()
    }

    /// It starts from the tree's solution, if there is one.
    pub fn solve_root(&mut self, solved: Option<&RootLp>, halt: &Halt) {
        let Self { lp, engine, root, .. } = self;
        solved.inspect(|own| engine.start_from(lp, &lp.bounds, &own.engine.rests(&own.relaxation)));
        engine.solve(lp, &lp.bounds, f64::INFINITY, lp.patience(), halt);
        engine.save(root.insert(Basis::default()));
    }

    /// Whether it is proved that no values of the reals make this a solution within the cutoff.
    pub fn rules_out(&mut self, point: &[i64], cutoff: i64, halt: &Halt) -> bool {
        let point = &point[..self.lp.integers];
        let cutoff = cutoff as f64 * self.lp.objective.scale;
        self.support.clear();
        self.support.extend(point.iter().map(|&x| x as f64).enumerate().filter(|own| own.1 != 0.0));
        let is_violated = |row: &BendersRow| {
            let value = self.support.iter().map(|&(column, x)| row.slopes[column] * x).sum::<f64>();
            row.constant + value > if row.bounds_cost { cutoff } else { 0.0 }
        };
        if let Some(place) = self.rows.iter().position(is_violated) {
            self.rows[..=place].rotate_right(1);
            return true;
        }

        for (column, &x) in point.iter().enumerate() {
            self.bounds.lower[column] = x as f64;
            self.bounds.upper[column] = x as f64;
        }
        let lp = &self.lp;
        let bounds = &self.bounds;
        let engine = &mut self.engine;
        self.root.iter().for_each(|root| engine.restore(root));
        engine.set_bounds(lp, bounds);
        let verdict = engine.solve(lp, bounds, f64::INFINITY, lp.patience(), halt);
        if let Verdict::Infeasible { row, direction } = verdict {
            engine.tableau_row(lp, row, direction, &mut self.surrogate.multipliers);
            let violation = self.surrogate.violation(lp, bounds);
            if violation > 0.0 {
                self.remember(violation, false);
                return true;
            }
        }
        engine.multipliers(lp, &mut self.surrogate.multipliers);
        let least = self.surrogate.bound(lp, bounds);
        self.remember(least, true);
        least > cutoff
    }

    /// Keeps the last surrogate, whose value at the candidate is `least`. That allows for errors in
    /// the slopes over all the ranges, so only the sums that move it to another point add any.
    fn remember(&mut self, least: f64, bounds_cost: bool) {
        let slopes = self.surrogate.reduced_costs[..self.lp.integers].to_vec();
        let reach: f64 =
            slopes.iter().zip(&self.lp.bounds.upper[..]).map(|(a, x)| a.abs() * x).sum();
        let here: f64 = self.support.iter().map(|&(column, x)| slopes[column] * x).sum();
        let constant = least - here - self.lp.rounding() * (2.0 * reach + least.abs());
        self.rows.truncate(MOST_ROWS - 1);
        let multipliers = self.surrogate.multipliers.clone();
        self.rows.insert(0, BendersRow { constant, slopes, bounds_cost, multipliers });
    }
}
