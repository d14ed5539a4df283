//! Bounds two integer columns that cancel each other in their only row, such as the deviations over
//! and under a goal. Otherwise only a solution's cost could bound them, and there may be none.
//!
//! A step down in both is another solution that is no worse. So in each of the `best` solutions one
//! of them is within `best - 1` of its lower bound, and then the row bounds the other.

use super::program::{Column, Interval};
use super::{Stop, Work};
use crate::number::Number;

pub(super) fn bound(Work { program, model, settings, halt, .. }: &mut Work) -> Result<(), Stop> {
    if !settings.presolve || !settings.is_last_try || settings.recipe.domains.is_some() {
        return Ok(());
    }
    let is_open =
        |own: &Column| own.integer && own.bounds.lower.is_some() && own.bounds.upper.is_none();
    let rows_of = program.rows_of(is_open);
    let spare = Number::from(settings.best - 1);
    // A continuous column on a grid can go back to being a real, which needs no bound.
    let is_candidate = |j: usize| rows_of[j].len() == 1 && model.variables()[j].integer;
    for (index, row) in program.rows.iter().enumerate() {
        halt.check_now_and_then(index)?;
        let candidates: Vec<_> = row.terms.iter().filter(|term| is_candidate(term.0)).collect();
        let [(first, a), (second, b)] = candidates[..] else { continue };
        let columns = &mut program.columns;
        if !(a + b).is_zero() || (&columns[*first].cost + &columns[*second].cost).is_negative() {
            continue;
        }
        let others = row.terms.iter().filter(|term| !is_candidate(term.0));
        let left = others.fold(row.sides.clone(), |left, (j, coefficient)| {
            left.minus(&columns[*j].bounds.times(coefficient))
        });
        let near_lower = |own: &Column| {
            let lower = own.bounds.lower.clone();
            Interval { upper: lower.as_ref().map(|lower| lower + &spare), lower }
        };
        for (own, a, other, b) in [(*first, a, *second, b), (*second, b, *first, a)] {
            let most = left.minus(&near_lower(&columns[other]).times(b)).over(a).upper;
            let upper = most.and_then(|most| near_lower(&columns[own]).upper.max(Some(most)));
            columns[own].narrow(Interval { lower: None, upper });
        }
    }
    Ok(())
}
