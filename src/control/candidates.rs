//! The way of a point from a method to the incumbent.

use std::cell::Cell;

use super::benders::{BendersFilter, BendersRow};
use super::search::{Outer, Purpose, Search};
use crate::api::error::Abort;
use crate::api::outcome::{Event, Solution};
use crate::api::stats::Stats;
use crate::lp::likely_work;
use crate::number::Number;
use crate::problem::Subtree;
use crate::support::sync::lock;

const REMEMBERED_POINTS: usize = 32;

thread_local! {
    /// The method whose turn it is on this thread, which gets the credit for a solution.
    pub(super) static ACTING: Cell<&'static str> = const { Cell::new("search") };
}

impl Search<'_> {
    /// Proposes a point. The cutoff shows what came of it.
    pub fn offer(&self, point: &[i64], stats: &mut Stats) {
        if self.problem.reals > 0 && self.is_ruled_out(point) {
            stats.candidates += 1;
        } else {
            self.offer_vertex(point, stats);
        }
    }

    /// The same for a point whose reals are likely to fit, as an LP's do.
    pub fn offer_vertex(&self, point: &[i64], stats: &mut Stats) {
        stats.candidates += 1;
        let problem = self.problem;
        if problem.reals == 0 && (problem.cost(point) > self.cutoff() || !problem.admits(point)) {
            return;
        }
        if self.complete(point).is_err() {
            // A limit fell first, and the caller will take the point as searched.
            let bound = self.pool.bound(self.cutoff()).unwrap_or(problem.cost_span().0);
            let ends = |(column, (&x, &range))| {
                if column < problem.integers() { (x, x) } else { (0, range) }
            };
            let bounds = point.iter().zip(&problem.ranges).enumerate().map(ends);
            self.pool.add([Subtree::within(&problem.ranges, bounds, bound, 0.0)]);
        }
    }

    fn is_ruled_out(&self, point: &[i64]) -> bool {
        let solved = self.root_lp();
        // No candidate waits for a slow LP that the tree has yet to solve.
        let wants_root =
            || solved.is_some() || likely_work(self.problem) <= self.thresholds.slow_simplex;
        let spare = lock(&self.filters).pop().filter(|own| own.has_root() || !wants_root());
        let fresh = || {
            let mut filter =
                BendersFilter::new(self.problem, self.options.simd.detect(), self.halt)?;
            if wants_root() {
                filter.solve_root(solved.as_deref(), self.halt);
            }
            Ok::<_, Abort>(filter)
        };
        let filter = spare.map_or_else(fresh, Ok);
        filter.is_ok_and(|mut filter| {
            let is_out = filter.rules_out(point, self.cutoff(), self.halt);
            lock(&self.filters).push(filter);
            is_out
        })
    }

    /// Gives the reals their best values, unless the point is known.
    fn complete(&self, point: &[i64]) -> Result<(), Abort> {
        if let Some(outer) = &self.outer {
            return outer.search.complete(&outer.restriction.lift(point));
        }
        let has_reals = self.problem.reals > 0;
        let integers = &point[..self.problem.integers()];
        if has_reals && lock(&self.completed).iter().any(|known| known == integers) {
            return Ok(());
        }
        let restored = self.presolved.restore(point, self.halt)?;
        restored.into_iter().for_each(|values| self.offer_values(values));
        if has_reals {
            let mut completed = lock(&self.completed);
            completed.truncate(REMEMBERED_POINTS);
            completed.push_front(integers.to_vec());
        }
        Ok(())
    }

    /// For a box that floats cannot decide: the integer columns of the exact relaxation's point,
    /// unless nothing in the box is wanted. A whole point is offered first. `corners` are the box's
    /// lower and upper bounds.
    pub fn beyond_a_tie(&self, corners: [Vec<i64>; 2]) -> Result<Option<Vec<Number>>, Abort> {
        match &self.outer {
            Some(outer) if outer.purpose == Purpose::Solutions => Ok(None),
            Some(Outer { search, restriction, .. }) => {
                let point = search.beyond_a_tie(corners.map(|own| restriction.lift(&own)))?;
                let origin = restriction.lift(&[]);
                let kept = restriction.kept[..self.problem.integers()].iter();
                Ok(point.map(|point| kept.map(|&j| &point[j] - Number::from(origin[j])).collect()))
            }
            None => {
                let [lower, upper] = corners;
                let ends = lower.into_iter().zip(upper).take(self.problem.integers());
                let is_wanted = |cost: &Number| self.incumbent.inspect(|all| all.wants(cost));
                let relaxed = self.presolved.relax_exactly(ends, self.halt)?;
                let Some(relaxed) = relaxed.filter(|own| is_wanted(&own.objective)) else {
                    return Ok(None);
                };
                if relaxed.point.iter().all(Number::is_integer) {
                    self.offer_values(relaxed.values);
                }
                Ok(is_wanted(&relaxed.objective).then_some(relaxed.point))
            }
        }
    }

    /// Lends the Benders rows that have lately ruled out candidates.
    pub fn with_benders_rows<T>(&self, read: impl FnOnce(&[BendersRow]) -> T) -> T {
        let filter = (self.problem.reals > 0).then(|| lock(&self.filters).pop()).flatten();
        let result = read(filter.as_ref().map_or(&[], |filter| &filter.rows));
        filter.into_iter().for_each(|filter| lock(&self.filters).push(filter));
        result
    }

    /// Proposes values of the model's variables.
    pub fn offer_values(&self, values: Vec<Number>) {
        if let Some(best) = self.incumbent.offer_values(values) {
            lock(&self.finders).push(ACTING.get());
            self.announce_solution(best, ACTING.get());
        }
    }

    pub fn announce_solution(&self, best: Solution, finder: &'static str) {
        Event::of_solution(best, finder).into_iter().for_each(|event| self.announce(event));
    }

    /// Whether the best solution is from the method whose turn it is.
    pub fn is_own_find(&self) -> bool {
        lock(&self.finders).last() == Some(&ACTING.get())
    }

    /// The methods behind the better solutions that have come since `seen` of them.
    pub(super) fn finders_since(&self, seen: &mut usize) -> Vec<&'static str> {
        let finders = lock(&self.finders);
        finders[std::mem::replace(seen, finders.len())..].to_vec()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::options::Options;
    use crate::api::tuning::Thresholds;
    use crate::control::fixture::with_turn;
    use crate::formats::read;

    /// With `a` and `b` at 0, the rows cross at `x = 3.2` and `y = 2.6`.
    const BLEND: &str = "min\n 5 a + 4 b + x + y\nst\n 2 x + y + 7 a + 3 b >= 9\n\
        x + 3 y + 4 a + 8 b >= 11\nbounds\n x <= 20\n y <= 20\nbinary\n a b\nend";

    #[test]
    fn a_first_point_is_completed_without_solving_a_slow_lp() {
        let model = read(BLEND.as_bytes(), "blend.lp", &Default::default()).unwrap();
        for (thresholds, is_slow) in [(Thresholds::CRAMPED, true), (Thresholds::ROOMY, false)] {
            let mut options = Options::default();
            options.tuning.thresholds = thresholds;
            with_turn(&model, &options, |search, turn| {
                search.offer(&vec![0; search.problem.columns()], &mut turn.engine.stats);
                assert_eq!(lock(&search.filters)[0].has_root(), !is_slow);
                let best = search.incumbent.ranking().solutions.remove(0);
                assert_eq!(best.objective, "5.8".parse::<Number>().unwrap());
            });
        }
    }
}
