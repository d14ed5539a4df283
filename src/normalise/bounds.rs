//! Finds bounds for the columns whose own are missing or huge, in exact arithmetic.

use super::program::{Column, ExactRow, Interval, Program};
use super::{Ceiling, Settings, Stop, lp_bounds};
use crate::api::halt::Halt;
use crate::number::Number;
use crate::problem::RANGE_LIMIT;

/// Rounds of propagation that only narrow a finite bound. Such a descent may be endless.
const IDLE_ROUNDS: usize = 8;

/// Returns a column that stays too wide, if any.
pub(super) fn derive(
    program: &mut Program,
    settings: &Settings,
    halt: &Halt,
) -> Result<Option<usize>, Stop> {
    let any_loose = |program: &Program| program.columns.iter().any(Column::is_loose);
    let too_wide = |program: &Program| {
        program.columns.iter().position(|column| column.is_wider_than(RANGE_LIMIT))
    };
    if !any_loose(program) || (settings.recipe.domains.is_some() && too_wide(program).is_none()) {
        return Ok(None);
    }
    let rows = program.rows.len();
    program
        .rows
        .extend(settings.recipe.ceiling.as_ref().map(|ceiling| ceiling_row(program, ceiling)));
    if !program.rows.iter().all(has_reachable_value) {
        return Err(Stop::Empty);
    }
    propagate(program, halt)?;
    if any_loose(program) {
        cap_useless_values(program, rows, settings.best, halt)?;
        propagate(program, halt)?;
    }
    if let Some(radius) = settings.radius {
        for column in program.columns.iter_mut().filter(|column| column.is_loose()) {
            let (centre, radius) = (column.bounds.nearest_to_zero(), Number::from(radius));
            column.bounds.intersect(Interval {
                lower: Some(&centre - &radius),
                upper: Some(&centre + &radius),
            });
        }
    } else if any_loose(program) {
        lp_bounds::derive(program, settings.level, halt)?;
        propagate(program, halt)?;
    }
    program.rows.truncate(rows);
    Ok(too_wide(program))
}

fn ceiling_row(program: &Program, ceiling: &Ceiling) -> ExactRow {
    let mut row = program.objective_row();
    let unit = Some(row.granule()).filter(|unit| !unit.is_zero()).unwrap_or(Number::ONE);
    let units = |value: &Number| &(value - &program.fixed_cost()) / &unit;
    let most = match ceiling {
        Ceiling::Below(value) => units(value).ceil() - Number::ONE,
        Ceiling::AtMost(value) => units(value).floor(),
    };
    row.sides.upper = Some(&most * &unit);
    row
}

/// Whether a multiple of the row's granule lies between its sides.
fn has_reachable_value(row: &ExactRow) -> bool {
    let granule = row.granule();
    let mut reachable = row.sides.clone();
    if granule.is_zero() {
        reachable.intersect(Interval::point(Number::ZERO));
    } else {
        reachable = reachable.over(&granule).integers();
    }
    !reachable.is_empty()
}

/// One end of a sum of terms: the finite part, and how many terms have none.
struct Reach {
    finite: Number,
    missing: usize,
}

/// The span of a row's activity, from which any one term can be left out.
struct Span([Reach; 2]);

impl Span {
    fn new(columns: &[Column], row: &ExactRow) -> Self {
        Self([false, true].map(|upper| {
            let mut reach = Reach { finite: Number::ZERO, missing: 0 };
            for (column, a) in &row.terms {
                match columns[*column].bounds.end(upper != a.is_negative()) {
                    Some(end) => reach.finite += &(a * end),
                    None => reach.missing += 1,
                }
            }
            reach
        }))
    }

    fn without(&self, term: &Interval) -> Interval {
        let end = |upper: bool| match (&self.0[usize::from(upper)], term.end(upper)) {
            (Reach { finite, missing: 0 }, Some(own)) => Some(finite - own),
            (Reach { finite, missing: 1 }, None) => Some(finite.clone()),
            _ => None,
        };
        Interval { lower: end(false), upper: end(true) }
    }
}

fn propagate(program: &mut Program, halt: &Halt) -> Result<(), Stop> {
    let missing = |program: &Program| {
        program.columns.iter().map(|column| 2 - column.bounds.ends().count()).sum::<usize>()
    };
    let loose: Vec<bool> = program.columns.iter().map(Column::is_loose).collect();
    let mut idle_rounds = 0;
    while idle_rounds < IDLE_ROUNDS {
        let (before, mut changed) = (missing(program), false);
        for row in program.rows.iter().filter(|row| row.terms.iter().any(|term| loose[term.0])) {
            halt.check()?;
            let span = Span::new(&program.columns, row);
            for (column, a) in row.terms.iter().filter(|term| loose[term.0]) {
                let bounds = &mut program.columns[*column].bounds;
                let allowed = row.sides.minus(&span.without(&bounds.times(a)));
                changed |= bounds.intersect(allowed.over(a).integers());
                if bounds.is_empty() {
                    return Err(Stop::Empty);
                }
            }
        }
        if !changed {
            break;
        }
        idle_rounds += usize::from(missing(program) == before);
    }
    Ok(())
}

/// Past the value at which a column alone satisfies every row that it helps, more of it gains
/// nothing. Each step back from there is another solution that is no worse, so `best - 1` steps
/// past it are kept.
fn cap_useless_values(
    program: &mut Program,
    rows: usize,
    best: usize,
    halt: &Halt,
) -> Result<(), Stop> {
    let rows_of = program.rows_of(Column::is_loose);
    for (column, own_rows) in rows_of.iter().enumerate() {
        for sign in [Number::ONE, -Number::ONE] {
            let own = &program.columns[column];
            if !own.is_loose() || (&own.cost * &sign).is_negative() {
                continue;
            }
            halt.check()?;
            // In terms of `sign × column`, so that the direction to cap is always up.
            let bounds = own.bounds.times(&sign);
            let mut enough = Some(bounds.lower.clone());
            for row in own_rows.iter().filter(|&&row| row < rows).map(|&row| &program.rows[row]) {
                let a = &row.terms[row.place_of(column)].1 * &sign;
                let Some(side) = row.sides.end(a.is_negative()) else {
                    continue;
                };
                let others = Span::new(&program.columns, row).without(&bounds.times(&a));
                let needed = others.end(a.is_negative()).map(|worst| (&(side - worst) / &a).ceil());
                enough = enough.zip(needed).map(|(enough, needed)| enough.max(Some(needed)));
            }
            if let Some(enough) = enough {
                // A column that costs something and helps nothing runs away from its cap.
                let Some(enough) =
                    enough.or_else(|| own.cost.is_zero().then(|| bounds.nearest_to_zero()))
                else {
                    continue;
                };
                let cap = Interval { lower: None, upper: Some(enough + Number::from(best - 1)) };
                program.columns[column].bounds.intersect(cap.times(&sign));
            }
        }
    }
    Ok(())
}
