//! Joins loose reals whose coefficients and costs are in proportion, such as the two halves of a
//! free variable. Only their sum can have bounds.

use std::collections::HashMap;

use super::program::{Column, Interval};
use super::stack::Undo;
use super::{Stop, Work};
use crate::number::Number;

/// The kept variable has become `kept + factor × gone`.
struct Joined {
    kept: usize,
    gone: usize,
    factor: Number,
    bounds: [Interval; 2],
}

impl Undo for Joined {
    fn lift(&self, values: &mut Vec<Number>) {
        let mut allowed =
            Interval::point(values[self.kept].clone()).minus(&self.bounds[0]).over(&self.factor);
        allowed.intersect(self.bounds[1].clone());
        let gone = allowed.nearest_to_zero();
        values[self.kept] -= &self.factor * &gone;
        values[self.gone] = gone;
    }

    fn project(&self, values: &mut Vec<Number>) {
        let gone = std::mem::take(&mut values[self.gone]);
        values[self.kept] += &self.factor * gone;
    }
}

pub(super) fn join(Work { program, stack, settings, halt, .. }: &mut Work) -> Result<(), Stop> {
    let is_candidate =
        |own: &Column| settings.presolve && !own.integer && !own.is_whole && own.range().is_none();
    let rows_of = program.rows_of(is_candidate);
    let mut firsts = HashMap::new();
    let mut has_joined = false;
    for (gone, rows) in rows_of.iter().enumerate().filter(|own| !own.1.is_empty()) {
        halt.check_now_and_then(gone)?;
        let entry = |column: usize, row: usize| {
            &program.rows[row].terms[program.rows[row].place_of(column)].1
        };
        // A few ratios tell nearly all columns apart.
        let numbers = rows
            .iter()
            .skip(1)
            .take(3)
            .map(|&row| entry(gone, row))
            .chain([&program.columns[gone].cost]);
        let ratios: Vec<_> = numbers.map(|a| a / entry(gone, rows[0])).collect();
        let kept = *firsts.entry((rows, ratios)).or_insert(gone);
        let factor = entry(gone, rows[0]) / entry(kept, rows[0]);
        if kept != gone && rows.iter().all(|&row| entry(kept, row) * &factor == *entry(gone, row)) {
            let own = std::mem::replace(&mut program.columns[gone], Column::gone()).bounds;
            let sum = program.columns[kept].bounds.minus(&own.times(&-&factor));
            let bounds = [std::mem::replace(&mut program.columns[kept].bounds, sum), own];
            stack.push(Box::new(Joined { kept, gone, factor, bounds }));
            has_joined = true;
        }
    }
    for row in program.rows.iter_mut().filter(|_| has_joined) {
        row.terms.retain(|term| !program.columns[term.0].is_gone);
    }
    Ok(())
}
