//! Combinations of rows worth rounding: paths along which the reals that are far from their bounds
//! cancel (Marchand and Wolsey), and rows of the tableau, which give Gomory's mixed-integer cuts.

use super::exact::Plan;
use super::knapsack::{Knapsack, Substitution};
use super::sum::Sum;
use super::view::{NOISE, View};

/// A path's first rows are rounded, and all of it makes a path inequality.
const ROUNDED_ROWS: usize = 6;
const MOST_ROWS: usize = 16;

#[derive(Default)]
pub(super) struct Aggregator {
    sum: Sum<f64>,
    knapsack: Knapsack,
    /// For each real, the tight rows that can cancel it, as `(source, a)`.
    uses: Vec<Vec<(usize, f64)>>,
    /// The last combination, as `(source, multiplier)` in the order of adding.
    pub path: Vec<(usize, f64)>,
}

impl Aggregator {
    /// Notes which of the problem's rows a path may pass through.
    pub fn prepare(&mut self, view: &View) {
        let integers = view.problem.integers();
        self.uses.resize(view.problem.reals, Vec::new());
        self.uses.iter_mut().for_each(Vec::clear);
        for (source, own) in view.sources[..view.problem.rows.len()].iter().enumerate() {
            let is_short = own.row.columns.len() <= view.most_terms();
            if own.slack <= NOISE * own.norm && is_short && !own.is_link(integers) {
                for (real, a) in own.row.terms().filter(|term| term.0 >= integers && term.1 != 0) {
                    self.uses[real - integers].push((source, a as f64));
                }
            }
        }
    }

    /// Follows a path from `start`, and rounds it until that cuts off the point.
    pub fn follow(
        &mut self,
        view: &View,
        start: usize,
        random: &mut fastrand::Rng,
        plans: &mut Vec<Plan>,
    ) {
        self.sum.reset(view.variables());
        self.path.clear();
        let mut next = Some((start, 1.0 / view.sources[start].norm));
        let found = plans.len();
        while let Some((source, multiplier)) = next {
            view.combine(&mut self.sum, source, multiplier);
            self.path.push((source, multiplier));
            if self.path.len() <= ROUNDED_ROWS && plans.len() == found {
                self.round(view, plans);
            }
            let is_short = self.path.len() < MOST_ROWS && self.sum.len() <= view.most_terms();
            next = is_short.then(|| self.next_row(view, random)).flatten();
        }
    }

    /// The row that cancels the real which does most to spoil a rounding.
    fn next_row(&self, view: &View, random: &mut fastrand::Rng) -> Option<(usize, f64)> {
        let reals = view.problem.integers()..view.point.len();
        let mut best = None;
        let mut most = 0.0;
        view.charge(5 * self.sum.len());
        for (real, a) in self.sum.terms().filter(|term| reals.contains(&term.0)) {
            let distance = view.distance(real);
            if distance <= NOISE * view.units[real] || a.abs() * distance <= most {
                continue;
            }
            let uses = &self.uses[real - reals.start];
            view.charge(10 * uses.len());
            let unused = uses.iter().filter(|own| self.sum.get(reals.end + own.0) == 0.0);
            // Equalities first.
            let rank = |source: usize| !view.sources[source].is_thin;
            let ranked = unused.map(|&(source, own)| ((rank(source), random.u32(..)), source, own));
            if let Some((_, source, own)) = ranked.min_by_key(|own| own.0) {
                best = Some((source, -a / own));
                most = a.abs() * distance;
            }
        }
        best
    }

    /// Rounds the combination with these multipliers.
    pub fn round_given(&mut self, view: &View, given: &[(usize, f64)], plans: &mut Vec<Plan>) {
        self.sum.reset(view.variables());
        given.iter().for_each(|&(source, y)| view.combine(&mut self.sum, source, y));
        let found = plans.len();
        self.round(view, plans);
        // The two directions of an equation give about the same cut.
        plans[found..].sort_by(|left, right| right.depth.total_cmp(&left.depth));
        plans.truncate(found + 1);
    }

    fn round(&mut self, view: &View, plans: &mut Vec<Plan>) {
        for direction in [1.0, -1.0] {
            plans.extend(self.knapsack.plan(view, &self.sum, direction, Substitution::Nearest));
            if self.knapsack.has_choice {
                let other =
                    self.knapsack.plan(view, &self.sum, direction, Substitution::Fractional);
                plans.extend(other);
            }
        }
    }
}
