//! The primal simplex in rationals. It starts from the floats' basis, which it mostly just confirms.

use std::cmp::Ordering;

use super::linear::Linear;
use super::system::System;
use super::{Places, borrowed};
use crate::api::error::Abort;
use crate::api::halt::Halt;
use crate::lp::Rest;
use crate::number::{Number, Vector};
use crate::presolve::program::Interval;

pub(super) enum Proof {
    Infeasible,
    Optimal { point: Vec<Number>, multipliers: Vec<Number> },
    Unbounded { direction: Vec<Number> },
}

/// The multipliers of the rows for some costs of the columns.
struct Prices {
    costs: Vec<Number>,
    multipliers: Vector,
}

pub(super) struct Simplex<'a> {
    linear: &'a Linear,
    halt: &'a Halt,
    places: Places,
    system: System,
    point: Vector,
    /// For each variable, `Less` if it is below its bounds and `Greater` if above.
    violations: Vec<Ordering>,
}

impl<'a> Simplex<'a> {
    /// The basis may be singular or have the wrong size. Columns that it cannot hold go near zero.
    pub fn new(linear: &'a Linear, mut places: Places, halt: &'a Halt) -> Result<Self, Abort> {
        let columns = linear.costs.len();
        let system = factorise(linear, &places, 0, halt)?;
        let mut is_taken = vec![false; places.len()];
        system.pairs().for_each(|(i, j)| (is_taken[columns + i], is_taken[j]) = (true, true));
        for (variable, place) in places.iter_mut().enumerate().filter(|own| !is_taken[own.0]) {
            let resting =
                || place.take().unwrap_or_else(|| linear.bounds[variable].nearest_to_zero());
            *place = (variable < columns).then(resting);
        }
        Self::at(linear, places, system, halt)
    }

    fn at(
        linear: &'a Linear,
        places: Places,
        system: System,
        halt: &'a Halt,
    ) -> Result<Self, Abort> {
        let columns = linear.costs.len();
        let place = |own: usize| places[own].clone().unwrap_or_default();
        let mut point: Vector = (0..columns).map(place).collect();
        system.complete(linear, &mut point, |row| place(columns + row), halt)?;
        let mut violations = vec![Ordering::Equal; places.len()];
        for variable in (0..places.len()).filter(|&own| places[own].is_none()) {
            halt.check()?;
            let Interval { lower, upper } = &linear.bounds[variable];
            let terms = || terms_of(linear, variable);
            violations[variable] = point.locate(terms, lower.as_ref(), upper.as_ref());
        }
        Ok(Self { linear, halt, places, system, point, violations })
    }

    pub fn is_feasible(&self) -> bool {
        self.violations.iter().all(|own| own.is_eq())
    }

    pub fn rests(&self) -> Vec<Rest> {
        let rest = |(place, bounds): (&Option<Number>, &Interval)| match place {
            None => Rest::Basic,
            _ if *place == bounds.upper => Rest::Upper,
            _ => Rest::Lower,
        };
        self.places.iter().zip(&self.linear.bounds).map(rest).collect()
    }

    /// Each variable's value, and each one's reduced cost.
    pub fn state(&self) -> Result<[Vec<Number>; 2], Abort> {
        let prices = self.prices(None)?;
        let mut state = [Vec::new(), Vec::new()];
        for (variable, place) in self.places.iter().enumerate() {
            self.halt.check()?;
            state[0].push(place.clone().unwrap_or_else(|| self.value(&self.point, variable)));
            state[1].push(match variable.checked_sub(prices.costs.len()) {
                _ if place.is_none() => Number::ZERO,
                Some(row) => prices.multipliers.values()[row].clone(),
                None => {
                    let terms = borrowed(&self.linear.columns[variable]);
                    &prices.costs[variable] - prices.multipliers.dot(terms)
                }
            });
        }
        Ok(state)
    }

    /// Repairs one violation at a time and causes no other, and then lowers the cost. After a step
    /// of zero it follows Bland's rule, so it ends. Unless it `may_pivot`, it gives `None` for a
    /// basis that proves nothing.
    pub fn run(
        &mut self,
        mut target: Option<usize>,
        may_pivot: bool,
    ) -> Result<Option<Proof>, Abort> {
        let mut is_stalled = false;
        loop {
            let is_violated = |&variable: &usize| self.violations[variable].is_ne();
            target =
                target.filter(is_violated).or_else(|| (0..self.places.len()).find(is_violated));
            let prices = self.prices(target)?;
            let mut pulled = (0..self.places.len()).filter_map(|own| self.pull(&prices, own));
            let entering = match is_stalled || !may_pivot {
                true => pulled.next(),
                false => pulled.max_by(|left, right| left.2.total_cmp(&right.2)),
            };
            let Some((entering, rises, _)) = entering else {
                if target.is_some() {
                    return Ok(Some(Proof::Infeasible));
                }
                self.settle()?;
                let point = self.point.values().to_vec();
                let multipliers = prices.multipliers.into_values();
                return Ok(Some(Proof::Optimal { point, multipliers }));
            };
            if !may_pivot {
                return Ok(None);
            }
            let rates = self.rates(entering, rises)?;
            let goal = self.linear.bounds[entering].end(rises).cloned();
            let Some(step) = self.advance(entering, goal, &rates)? else {
                return Ok(Some(Proof::Unbounded { direction: rates.into_values() }));
            };
            is_stalled = step.is_zero();
        }
    }

    /// At an optimum, moves the columns that rest at no bound towards zero. That costs nothing, and
    /// the multipliers stay the same.
    fn settle(&mut self) -> Result<(), Abort> {
        for (column, bounds) in self.linear.bounds[..self.linear.costs.len()].iter().enumerate() {
            let home = bounds.nearest_to_zero();
            let place = self.places[column].as_ref();
            if let Some(value) = place.filter(|&x| *x != home && bounds.ends().all(|end| end != x))
            {
                let rates = self.rates(column, *value < home)?;
                self.advance(column, Some(home), &rates)?;
            }
        }
        Ok(())
    }

    fn value(&self, point: &Vector, variable: usize) -> Number {
        match variable.checked_sub(self.linear.costs.len()) {
            Some(row) => point.dot(borrowed(&self.linear.rows[row])),
            None => point.values()[variable].clone(),
        }
    }

    /// For the objective, or for the target's violation.
    fn prices(&self, target: Option<usize>) -> Result<Prices, Abort> {
        let mut costs = self.linear.costs.clone();
        if let Some(target) = target {
            let sign = Number::from(self.violations[target] as i32);
            costs.fill(Number::ZERO);
            terms_of(self.linear, target).for_each(|(column, a)| costs[column] = a * &sign);
        }
        Ok(Prices { multipliers: self.system.multipliers(self.linear, &costs, self.halt)?, costs })
    }

    /// If moving the variable would pay: it, whether it rises, and about how steeply.
    fn pull(&self, prices: &Prices, variable: usize) -> Option<(usize, bool, f64)> {
        let value = self.places[variable].as_ref()?;
        let bounds = &self.linear.bounds[variable];
        let can_move = |rises| bounds.end(rises) != Some(value);
        if let Some(row) = variable.checked_sub(prices.costs.len()) {
            let y = &prices.multipliers.values()[row];
            let pays = !y.is_zero() && can_move(y.is_negative());
            return pays.then(|| (variable, y.is_negative(), y.to_f64().abs()));
        }
        let cost = &prices.costs[variable];
        let terms = || borrowed(&self.linear.columns[variable]);
        let [lower, upper] = [false, true].map(|rises| can_move(rises).then_some(cost));
        let order = prices.multipliers.locate(terms, lower, upper);
        let steepness = || (prices.multipliers.estimate(terms()).0 - cost.to_f64()).abs();
        order.is_ne().then(|| (variable, order.is_gt(), steepness()))
    }

    /// How the columns move with one unit of a non-basic variable.
    fn rates(&self, entering: usize, rises: bool) -> Result<Vector, Abort> {
        let rate = |own| Number::from(i32::from(own == entering) * if rises { 1 } else { -1 });
        let columns = self.linear.costs.len();
        let mut rates = (0..columns).map(rate).collect();
        self.system.complete(self.linear, &mut rates, |row| rate(columns + row), self.halt)?;
        Ok(rates)
    }

    /// Moves until the variable reaches its goal, or a basic one a bound. Returns the step, unless
    /// nothing stops it.
    fn advance(
        &mut self,
        entering: usize,
        goal: Option<Number>,
        rates: &Vector,
    ) -> Result<Option<Number>, Abort> {
        let mut places = self.places.clone();
        let start = places[entering].take().expect("it is not basic");
        let mut best = goal.map(|goal| ((&goal - start).abs(), entering, goal));
        let basic = (0..places.len()).filter(|&own| self.places[own].is_none());
        let mut near: Vec<_> =
            basic.filter_map(|own| Some((self.least_room(own, rates)?, own))).collect();
        near.sort_by(|left, right| left.0.total_cmp(&right.0));
        for (least, variable) in near {
            self.halt.check()?;
            if best.as_ref().is_some_and(|best| best.0 < Number::dyadic(least)) {
                break;
            }
            let rate = self.value(rates, variable);
            if let Some(end) = self.stop(variable, rate.is_positive()).filter(|_| !rate.is_zero()) {
                let step = (end - self.value(&self.point, variable)) / rate;
                best = best.into_iter().chain([(step, variable, end.clone())]).min();
            }
        }
        let Some((step, leaving, end)) = best else { return Ok(None) };
        places[leaving] = Some(end);
        let size = places[..self.linear.costs.len()].iter().filter(|own| own.is_none()).count();
        // The basis is regular, so only a few primes can make it seem otherwise.
        for seed in 0.. {
            let system = factorise(self.linear, &places, seed, self.halt)?;
            if system.pairs().count() == size {
                *self = Self::at(self.linear, places, system, self.halt)?;
                break;
            }
        }
        Ok(Some(step))
    }

    /// The bound at which a moving variable leaves its bounds, or comes back into them.
    fn stop(&self, variable: usize, rises: bool) -> Option<&Number> {
        let bounds = &self.linear.bounds[variable];
        match self.violations[variable] {
            Ordering::Equal => bounds.end(rises),
            order => bounds.end(order.is_gt()).filter(|_| order.is_gt() != rises),
        }
    }

    /// From floats, a step that a basic variable surely allows. `None` if it allows any.
    fn least_room(&self, variable: usize, rates: &Vector) -> Option<f64> {
        let (rate, doubt) = rates.estimate(terms_of(self.linear, variable));
        if rate == 0.0 && doubt == 0.0 {
            return None;
        }
        if rate.abs().partial_cmp(&doubt) != Some(Ordering::Greater) {
            return Some(0.0);
        }
        let end = self.stop(variable, rate > 0.0)?.to_f64();
        let (value, error) = self.point.estimate(terms_of(self.linear, variable));
        let distance = (end - value).abs() - error - f64::EPSILON * end.abs();
        let room = 0.999 * distance / (rate.abs() + doubt);
        Some(if room.is_normal() && distance.is_normal() { room.max(0.0) } else { 0.0 })
    }
}

fn factorise(linear: &Linear, places: &Places, seed: u64, halt: &Halt) -> Result<System, Abort> {
    let (columns, rows) = places.split_at(linear.costs.len());
    let tight = (0..rows.len()).filter(|&row| rows[row].is_some()).collect();
    System::new(linear, tight, columns.iter().map(Option::is_none).collect(), seed, halt)
}

/// A variable as a sum over the columns.
fn terms_of(linear: &Linear, variable: usize) -> impl Iterator<Item = (usize, &Number)> {
    static ONE: Number = Number::ONE;
    let row = variable.checked_sub(linear.costs.len()).map(|row| &linear.rows[row][..]);
    borrowed(row.unwrap_or_default()).chain(row.is_none().then_some((variable, &ONE)))
}
