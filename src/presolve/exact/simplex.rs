//! The primal simplex in rationals. It starts from the floats' basis, which it mostly just confirms.
//!
//! Variables are the columns, and then the rows' activities. A non-basic one may rest anywhere
//! within its bounds.

use super::elimination::{self, Terms};
use super::{Answer, Start};
use crate::api::error::Abort;
use crate::api::halt::Halt;
use crate::number::Number;
use crate::presolve::program::{Interval, Program};

pub(super) struct Simplex<'a> {
    program: &'a Program,
    bounds: &'a [Interval],
    halt: &'a Halt,
    /// The basic columns, in order, and as many non-basic rows.
    basic: Vec<usize>,
    tight: Vec<usize>,
    values: Vec<Number>,
}

impl<'a> Simplex<'a> {
    pub fn solve(
        program: &'a Program,
        bounds: &'a [Interval],
        start: Start,
        halt: &'a Halt,
    ) -> Result<Answer, Abort> {
        let Start { basic, tight, values, suspect } = start;
        let mut simplex = Self { program, bounds, halt, basic, tight, values: Vec::new() };
        simplex.values = loop {
            match simplex.completed(values.clone())? {
                Some(values) => break values,
                None => (simplex.basic, simplex.tight) = (Vec::new(), Vec::new()),
            }
        };
        simplex.iterate(suspect)
    }

    /// Repairs one violation at a time and causes no other, and then lowers the cost. After a step
    /// of zero it follows Bland's rule, so it ends.
    fn iterate(mut self, mut target: Option<usize>) -> Result<Answer, Abort> {
        let (columns, mut is_stalled) = (self.program.columns.len(), false);
        loop {
            self.halt.check()?;
            let is_violated = |&variable: &usize| self.violation(variable).is_some();
            target =
                target.filter(is_violated).or_else(|| (0..self.values.len()).find(is_violated));
            let costs = self.reduced_costs(target)?;
            let can_move = |&variable: &usize| {
                let end = self.bounds[variable].end(costs[variable].is_negative());
                !costs[variable].is_zero() && end != Some(&self.values[variable])
            };
            let mut movable = (0..costs.len()).filter(can_move);
            let steepness = |&variable: &usize| costs[variable].to_f64().abs().to_bits();
            let entering = if is_stalled { movable.next() } else { movable.max_by_key(steepness) };
            let Some(entering) = entering else {
                self.values.truncate(columns);
                return Ok(target.map_or(Answer::Optimal(self.values), |_| Answer::Infeasible));
            };
            let mut rates = vec![Number::ZERO; costs.len()];
            rates[entering] = Number::from(if costs[entering].is_negative() { 1 } else { -1 });
            let mut rates = self.completed(rates)?.expect("the basis is regular");
            let room = |variable: usize| Some((self.room(variable, &rates[variable])?, variable));
            let Some((step, leaving)) = (0..rates.len()).filter_map(room).min() else {
                rates.truncate(columns);
                return Ok(Answer::Unbounded { direction: rates });
            };
            self.values.iter_mut().zip(rates).for_each(|(value, rate)| *value += rate * &step);
            is_stalled = step.is_zero();
            if leaving != entering {
                [entering, leaving].into_iter().for_each(|variable| self.toggle(variable));
            }
        }
    }

    fn toggle(&mut self, variable: usize) {
        let (list, own) = match variable.checked_sub(self.program.columns.len()) {
            Some(row) => (&mut self.tight, row),
            None => (&mut self.basic, variable),
        };
        match list.binary_search(&own) {
            Ok(place) => drop(list.remove(place)),
            Err(place) => list.insert(place, own),
        }
    }

    /// Whether it is above its upper bound, if it is outside its bounds.
    fn violation(&self, variable: usize) -> Option<bool> {
        let (Interval { lower, upper }, value) = (&self.bounds[variable], &self.values[variable]);
        let is_above = upper.as_ref().is_some_and(|upper| value > upper);
        (is_above || lower.as_ref().is_some_and(|lower| value < lower)).then_some(is_above)
    }

    /// The step at which a variable leaves its bounds, or comes back into them.
    fn room(&self, variable: usize, rate: &Number) -> Option<Number> {
        let (rises, violation) = (rate.is_positive(), self.violation(variable));
        if rate.is_zero() || violation == Some(rises) {
            return None;
        }
        let end = self.bounds[variable].end(violation.unwrap_or(rises))?;
        Some((end - &self.values[variable]) / rate)
    }

    /// The tight rows over the basic columns, each numbered by its place.
    fn matrix(&self) -> Vec<Terms> {
        let basic = |(column, a): &(usize, Number)| {
            Some((self.basic.binary_search(column).ok()?, a.clone()))
        };
        self.tight
            .iter()
            .map(|&row| self.program.rows[row].terms.iter().filter_map(basic).collect())
            .collect()
    }

    /// Gives the basic variables the values that the others imply.
    fn completed(&self, mut values: Vec<Number>) -> Result<Option<Vec<Number>>, Abort> {
        let (rows, columns) = (&self.program.rows, self.program.columns.len());
        let activity = |row: usize, values: &[Number]| -> Number {
            let used = rows[row].terms.iter().filter(|term| !values[term.0].is_zero());
            used.map(|(column, a)| a * &values[*column]).sum()
        };
        self.basic.iter().for_each(|&column| values[column] = Number::ZERO);
        let sides = self.tight.iter().map(|&row| &values[columns + row] - activity(row, &values));
        let Some(found) = elimination::solve(&self.matrix(), sides.collect(), self.halt)? else {
            return Ok(None);
        };
        self.basic.iter().zip(found).for_each(|(&column, value)| values[column] = value);
        // Over one denominator the sums are of integers, which need no common divisors taken out.
        let unit = values[..columns].iter().fold(Number::ONE, |unit, value| unit.gcd(value));
        let whole: Vec<_> = values[..columns].iter().map(|value| value / &unit).collect();
        for row in (0..rows.len()).filter(|row| self.tight.binary_search(row).is_err()) {
            self.halt.check()?;
            values[columns + row] = activity(row, &whole) * &unit;
        }
        Ok(Some(values))
    }

    /// A positive multiple of those of the objective, or of the target's violation.
    fn reduced_costs(&self, target: Option<usize>) -> Result<Vec<Number>, Abort> {
        let (rows, columns) = (&self.program.rows, self.program.columns.len());
        let mut costs = vec![Number::ZERO; self.values.len()];
        let sign =
            |variable| Number::from(if self.violation(variable) == Some(true) { 1 } else { -1 });
        match target.map(|variable| (variable, sign(variable))) {
            None => costs
                .iter_mut()
                .zip(&self.program.columns)
                .for_each(|(cost, own)| *cost = own.cost.clone()),
            Some((column, sign)) if column < columns => costs[column] = sign,
            Some((row, sign)) => {
                rows[row - columns].terms.iter().for_each(|(j, a)| costs[*j] = a * &sign)
            }
        }
        let mut transposed = vec![Terms::new(); self.basic.len()];
        for (row, terms) in self.matrix().into_iter().enumerate() {
            terms.into_iter().for_each(|(column, a)| transposed[column].push((row, a)));
        }
        let sides = self.basic.iter().map(|&column| costs[column].clone()).collect();
        let multipliers =
            elimination::solve(&transposed, sides, self.halt)?.expect("the basis is regular");
        let unit = multipliers.iter().fold(Number::ONE, |unit, y| unit.gcd(y));
        costs.iter_mut().filter(|cost| !cost.is_zero()).for_each(|cost| *cost = &*cost / &unit);
        for (&row, y) in self.tight.iter().zip(multipliers).filter(|own| !own.1.is_zero()) {
            self.halt.check()?;
            let y = y / &unit;
            for (column, a) in &rows[row].terms {
                costs[*column] -= &y * a;
            }
            costs[columns + row] = y;
        }
        Ok(costs)
    }
}
