//! Finds bounds for the columns whose own are missing or huge.

use super::exact::{Answer, ExactLp};
use super::program::{Column, ExactRow, Interval, LOOSE, Program};
use super::propagation::{cap_useless_values, propagate};
use super::{Ceiling, Settings, Stop, Work, lp_bounds, objective_bounds};
use crate::api::halt::Halt;
use crate::number::Number;
use crate::problem::RANGE_LIMIT;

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
    if program.columns.iter().any(|column| column.cost.is_zero()) {
        program
            .lent_rows
            .iter()
            .flat_map(|row| row.terms())
            .for_each(|term| is_used[term.0] = true);
    }
    for (column, is_used) in program.columns.iter_mut().zip(is_used) {
        if !is_used && column.cost.is_zero() {
            column.bounds = Interval::point(column.bounds.nearest_to_zero());
        }
    }
    Ok(())
}

pub(super) fn derive(work: &mut Work) -> Result<(), Stop> {
    let &mut Work { ref mut program, model, settings, halt, .. } = work;
    let any_loose = |program: &Program| program.columns.iter().any(Column::is_loose);
    let too_wide = |program: &Program| {
        program
            .columns
            .iter()
            .position(|column| column.integer && column.is_wider_than(RANGE_LIMIT))
    };
    let is_resumed = settings.recipe.domains.is_some() && too_wide(program).is_none();
    if program.is_linear() || !program.has_reals() && (!any_loose(program) || is_resumed) {
        return Ok(());
    }
    let rows = program.rows.len();
    program
        .rows
        .extend(settings.recipe.ceiling.as_ref().map(|ceiling| ceiling_row(program, ceiling)));
    let may_miss = |row: &&ExactRow| {
        (row.sides.ends().count() == 2 || row.terms.is_empty()) && program.is_all_integer(row)
    };
    if !program.rows.iter().filter(may_miss).all(has_reachable_value) {
        return Err(Stop::Empty);
    }
    propagate(program, halt)?;
    if any_loose(program) || program.has_reals() {
        cap_useless_values(program, rows, settings.best, halt)?;
        propagate(program, halt)?;
    }
    // Saved work is worth more than a search for narrower ranges.
    let widest = if is_resumed { RANGE_LIMIT } else { LOOSE };
    let has_loose_real =
        program.columns.iter().any(|own| own.is_real() && own.is_wider_than(widest));
    if has_loose_real
        && settings.radius.is_none()
        && (work.recipe.ceiling.is_some() || work.headroom.is_some())
    {
        objective_bounds::derive(work, rows, work.headroom)?;
    }
    let program = &mut work.program;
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
    } else if any_loose(program) && work.floor.is_none() {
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
            let mut aimed = program.clone();
            let sign = Number::from(sign);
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
