//! Finds bounds for the columns whose own are missing or huge, in exact arithmetic.

use super::exact::{Answer, ExactLp};
use super::program::{Column, ExactRow, Interval, Program};
use super::{Ceiling, Settings, Stop, Work, lp_bounds};
use crate::api::halt::Halt;
use crate::number::Number;
use crate::problem::RANGE_LIMIT;

/// Rounds of propagation that only narrow a finite bound. Such a descent may be endless.
const IDLE_ROUNDS: usize = 8;

/// The domains of a resumed search stand in for derived bounds.
pub(super) fn take_saved(work: &mut Work) -> Result<(), Stop> {
    for domain in work.recipe.domains.iter().flatten() {
        let column = &mut work.program.columns[domain.variable];
        let saved =
            Interval { lower: Some(domain.lower.clone()), upper: Some(domain.upper.clone()) };
        let is_open = column.integer && column.bounds.single_value().is_none();
        if is_open && column.narrow(saved.over(&column.step)) && column.bounds.is_empty() {
            return Err(Stop::Empty);
        }
    }
    Ok(())
}

/// Fixes the columns that are in no row and cost nothing, which only multiply the solutions.
pub(super) fn fix_unused(Work { program, settings, .. }: &mut Work) -> Result<(), Stop> {
    let mut is_used = vec![!settings.presolve || settings.best > 1; program.columns.len()];
    program.rows.iter().flat_map(|row| &row.terms).for_each(|term| is_used[term.0] = true);
    for (column, is_used) in program.columns.iter_mut().zip(is_used) {
        if !is_used && column.cost.is_zero() {
            column.bounds = Interval::point(column.bounds.nearest_to_zero());
        }
    }
    Ok(())
}

pub(super) fn derive(Work { model, program, settings, halt, .. }: &mut Work) -> Result<(), Stop> {
    let any_loose = |program: &Program| program.columns.iter().any(Column::is_loose);
    let too_wide = |program: &Program| {
        program
            .columns
            .iter()
            .position(|column| column.integer && column.is_wider_than(RANGE_LIMIT))
    };
    let is_resumed = settings.recipe.domains.is_some() && too_wide(program).is_none();
    if !program.has_reals() && (!any_loose(program) || is_resumed) {
        return Ok(());
    }
    let rows = program.rows.len();
    program
        .rows
        .extend(settings.recipe.ceiling.as_ref().map(|ceiling| ceiling_row(program, ceiling)));
    if !program.rows.iter().filter(|row| program.is_all_integer(row)).all(has_reachable_value) {
        return Err(Stop::Empty);
    }
    propagate(program, halt)?;
    if any_loose(program) || program.has_reals() {
        cap_useless_values(program, rows, settings.best, halt)?;
        propagate(program, halt)?;
    }
    if let Some(radius) = settings.radius {
        // Reals are not searched, so they can be given room for all the program's numbers.
        let sides = program
            .rows
            .iter()
            .flat_map(|row| row.sides.ends().chain(row.terms.iter().map(|term| &term.1)));
        let room = sides.map(|size| size.to_f64().abs()).fold(1.0, f64::max) * radius as f64;
        for column in program.columns.iter_mut().filter(|column| column.is_loose()) {
            let radius = Number::from(if column.integer { radius } else { room.min(1e14) as i64 });
            let centre = column.bounds.nearest_to_zero();
            column.bounds.intersect(Interval {
                lower: Some(&centre - &radius),
                upper: Some(&centre + &radius),
            });
        }
    } else if any_loose(program) {
        lp_bounds::derive(program, settings.level, halt)?;
        propagate(program, halt)?;
    }
    if program.has_reals() {
        bound_integers_exactly(program, settings, halt)?;
    }
    program.rows.truncate(rows);
    let Some(column) = too_wide(program) else { return Ok(()) };
    let is_fine = !model.variables()[column].integer && program.columns[column].range().is_some();
    Err(if is_fine { Stop::TooFine(column) } else { Stop::Loose(column) })
}

/// Beside reals with no bounds, only the exact relaxation can confine an integer column.
fn bound_integers_exactly(
    program: &mut Program,
    settings: &Settings,
    halt: &Halt,
) -> Result<(), Stop> {
    for (column, sign) in (0..program.columns.len()).flat_map(|column| [(column, 1), (column, -1)])
    {
        if program.columns[column].integer && program.columns[column].is_wider_than(RANGE_LIMIT) {
            let (mut aimed, sign) = (program.clone(), Number::from(sign));
            aimed.columns.iter_mut().for_each(|own| own.cost = Number::ZERO);
            aimed.columns[column].cost = sign.clone();
            let least = match ExactLp::new(aimed, settings.level, halt)?.solve([], halt)? {
                Answer::Infeasible => return Err(Stop::Empty),
                Answer::Unbounded { .. } => return Ok(()),
                Answer::Optimal(point) => &point[column] * &sign,
            };
            let own = &mut program.columns[column];
            if own.narrow(Interval { lower: Some(least), upper: None }.times(&sign))
                && own.bounds.is_empty()
            {
                return Err(Stop::Empty);
            }
        }
    }
    Ok(())
}

fn ceiling_row(program: &Program, ceiling: &Ceiling) -> ExactRow {
    let mut row = program.objective_row();
    if !program.is_all_integer(&row) {
        row.sides.upper = Some(ceiling.value() - &program.fixed_cost());
        return row;
    }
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

/// The margin of every float bound grows with the reals' ranges.
fn is_worth_narrowing(column: &Column) -> bool {
    column.is_real() || column.is_loose()
}

pub(super) fn propagate(program: &mut Program, halt: &Halt) -> Result<(), Stop> {
    let missing = |program: &Program| {
        program.columns.iter().map(|column| 2 - column.bounds.ends().count()).sum::<usize>()
    };
    let loose: Vec<bool> = program.columns.iter().map(is_worth_narrowing).collect();
    let mut idle_rounds = 0;
    while idle_rounds < IDLE_ROUNDS {
        let (before, mut changed) = (missing(program), false);
        for row in program.rows.iter().filter(|row| row.terms.iter().any(|term| loose[term.0])) {
            halt.check()?;
            let span = Span::new(&program.columns, row);
            for (column, a) in row.terms.iter().filter(|term| loose[term.0]) {
                let own = &mut program.columns[*column];
                let allowed = row.sides.minus(&span.without(&own.bounds.times(a)));
                changed |= own.narrow(allowed.over(a));
                if own.bounds.is_empty() {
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
/// past it are kept. Solutions differ in integers, so a real needs none.
fn cap_useless_values(
    program: &mut Program,
    rows: usize,
    best: usize,
    halt: &Halt,
) -> Result<(), Stop> {
    let rows_of = program.rows_of(is_worth_narrowing);
    for (column, own_rows) in rows_of.iter().enumerate() {
        for sign in [Number::ONE, -Number::ONE] {
            let own = &program.columns[column];
            if !is_worth_narrowing(own) || (&own.cost * &sign).is_negative() {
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
                let round = |value: Number| if own.integer { value.ceil() } else { value };
                let others = Span::new(&program.columns, row).without(&bounds.times(&a));
                let needed = others.end(a.is_negative()).map(|worst| round(&(side - worst) / &a));
                enough = enough.zip(needed).map(|(enough, needed)| enough.max(Some(needed)));
            }
            if let Some(enough) = enough {
                // A column that costs something and helps nothing runs away from its cap.
                let Some(enough) =
                    enough.or_else(|| own.cost.is_zero().then(|| bounds.nearest_to_zero()))
                else {
                    continue;
                };
                let spare = Number::from(if own.integer { best - 1 } else { 0 });
                let cap = Interval { lower: None, upper: Some(enough + spare) };
                program.columns[column].narrow(cap.times(&sign));
            }
        }
    }
    Ok(())
}
