//! Removes the continuous columns that the search can do without.
//!
//! A column in one row is projected out of it, and gets its best value back afterwards. A column
//! whose best value always lies on a coarse grid becomes an integer number of that grid's steps. One
//! that an equality defines on a finer grid is substituted.

use super::exact::combination;
use super::program::{Column, ExactRow, Interval, Program};
use super::stack::Undo;
use super::{Stop, Work};
use crate::api::error::{Abort, SolveError};
use crate::number::Number;

/// A costed slack stays a column if it has at most this many steps to the unit.
const FINEST_SLACK: i64 = 1000;
/// A grid is fine if more of its steps than this make up for one step of an integer column.
pub(super) const COARSE_STEPS: i64 = 1 << 12;

/// More columns than this on grids leave no room in the lanes, so they are not worth branching on.
const MOST_BRANCHED: usize = 128;

/// The grids that a continuous column may be put on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Grids {
    Any,
    Coarse,
    /// Only where the integer columns fix its value. Otherwise a solution has a twin at each step.
    Implied,
}

/// A variable that was projected out of its only row, in the model's own units.
struct Eliminated {
    variable: usize,
    bounds: Interval,
    cost: Number,
    coefficient: Number,
    /// The row without the variable.
    rest: ExactRow,
}

impl Undo for Eliminated {
    /// It gets the cheapest value that satisfies the row.
    fn lift(&self, values: &mut Vec<Number>) {
        let activity = self.rest.terms.iter().map(|(variable, a)| a * &values[*variable]).sum();
        let mut allowed = self.rest.sides.minus(&Interval::point(activity)).over(&self.coefficient);
        allowed.intersect(self.bounds.clone());
        let cheapest = allowed.end(self.cost.is_negative()).filter(|_| !self.cost.is_zero());
        values[self.variable] = cheapest.cloned().unwrap_or_else(|| allowed.nearest_to_zero());
    }

    fn project(&self, values: &mut Vec<Number>) {
        values[self.variable] = Number::ZERO;
    }
}

/// Columns that it cannot handle are left continuous.
pub(super) fn remove(work: &mut Work) -> Result<(), Stop> {
    let &mut Work { ref mut program, ref mut stack, model, settings, grids, halt, .. } = work;
    let is_candidate =
        |column: &Column| !column.integer || column.range().is_none_or(|range| range > Number::ONE);
    let candidates: Vec<_> =
        (0..program.columns.len()).filter(|&j| is_candidate(&program.columns[j])).collect();
    if candidates.is_empty() {
        return Ok(());
    }
    let mut rows_of = program.rows_of(is_candidate);
    // Several slacks with costs are a goal program, which is best solved by branching on them.
    let is_costed_slack =
        |&&j: &&usize| rows_of[j].len() == 1 && !program.columns[j].cost.is_zero();
    let keep_slacks = candidates.iter().filter(is_costed_slack).count() > 1;
    let mut waiting = candidates;
    let mut followers = Vec::new();
    loop {
        let mut left = Vec::new();
        let mut progress = false;
        for column in waiting {
            halt.check()?;
            let projected = match rows_of[column][..] {
                [row] => project(program, column, row, keep_slacks.then_some(grids)),
                _ => None,
            };
            if projected.is_some() {
                stack.extend(projected);
                progress = true;
            } else if !program.columns[column].integer {
                left.push(column);
            }
        }
        waiting = Vec::new();
        for column in left {
            halt.check()?;
            let rows = &rows_of[column];
            let defining = rows.iter().copied().find(|&row| defines(program, column, row));
            let is_forced = grids == Grids::Any || defining.is_some() && rows.len() == 1;
            let deciding = if defining.is_some() { defining.as_slice() } else { rows };
            let may_be_coarse = || {
                (grids == Grids::Coarse || defining.is_some())
                    && (!deciding.iter().any(|&row| is_fine(program, &program.rows[row]))
                        || gauges_one_sum(program, column))
            };
            // This comes first, or each of many columns would read all of its long rows.
            let has_grid = defining.is_some() || stands_apart(program, column, &rows_of);
            let step = (has_grid && (is_forced || may_be_coarse()))
                .then(|| grid_step(program, column, &rows_of))
                .flatten();
            let step = step.filter(|step| is_forced || is_coarse(program, column, rows, step));
            if let Some(step) = step {
                put_on_grid(program, column, rows, step)?;
                followers.extend(defining.is_none().then_some(column));
            } else if let Some(row) = defining {
                substitute(program, column, row, &mut rows_of);
                stack.extend(project(program, column, row, None));
            } else {
                waiting.push(column);
                continue;
            }
            progress = true;
        }
        if waiting.is_empty() || !progress {
            break;
        }
    }
    if grids == Grids::Coarse && followers.len() > MOST_BRANCHED {
        followers.into_iter().for_each(|column| program.columns[column].follow());
    }
    let real = waiting.first().filter(|_| !settings.presolve);
    let variable = real.map(|&column| model.variables()[column].name.clone());
    variable.map_or(Ok(()), |variable| Err(Abort::from(SolveError::Continuous { variable }).into()))
}

/// Puts each continuous column on the grid of its best values, if it has one.
pub(super) fn put_all_on_grids(program: &mut Program) -> Result<(), Stop> {
    let rows_of = program.rows_of(|column| !column.integer);
    for (column, rows) in rows_of.iter().enumerate() {
        if !program.columns[column].integer
            && let Some(step) = grid_step(program, column, &rows_of)
        {
            put_on_grid(program, column, rows, step)?;
        }
    }
    Ok(())
}

/// Takes a column out of its only row, if its best value is linear in the others or costs nothing.
/// A costed slack stays if it lies on one of `slack_grids`.
fn project(
    program: &mut Program,
    column: usize,
    row: usize,
    slack_grids: Option<Grids>,
) -> Option<Box<dyn Undo>> {
    let own = program.columns[column].clone();
    let place = program.rows[row].place_of(column);
    let coefficient = program.rows[row].terms[place].1.clone();
    let mut sides = program.rows[row].sides.clone();
    let implied = || defines(program, column, row).then(|| tight_step(program, column, row));
    if own.integer && !implied().as_ref().is_some_and(Number::is_integer) {
        return None;
    }
    if !own.cost.is_zero() {
        let is_coarse = |step: Number| step * Number::from(FINEST_SLACK) >= Number::ONE;
        let allows = |grids| grids == Grids::Any || !is_fine(program, &program.rows[row]);
        if slack_grids.is_some_and(allows) && implied().is_some_and(is_coarse) {
            return None;
        }
        if sides.single_value().is_none() {
            // With no bound in the way, the cost pushes the column until the row is tight.
            let rises = own.cost.is_negative();
            if own.bounds.end(rises).is_some() {
                return None;
            }
            sides = Interval::point(sides.end(rises == coefficient.is_positive())?.clone());
        }
    }

    let row = &mut program.rows[row];
    row.terms.remove(place);
    if let Some(side) = sides.single_value() {
        let price = &own.cost / &coefficient;
        program.constant += &(&price * side);
        row.terms.iter().for_each(|(other, a)| program.columns[*other].cost -= &(&price * a));
    }
    row.sides = sides.minus(&own.bounds.times(&coefficient));
    let in_model_units = |(other, a): &(usize, Number)| (*other, a / &program.columns[*other].step);
    let rest = ExactRow { terms: row.terms.iter().map(in_model_units).collect(), sides };
    program.columns[column] = Column::gone();
    let Column { bounds, cost, .. } = own;
    Some(Box::new(Eliminated { variable: column, bounds, cost, coefficient, rest }))
}

/// The step of the values at which `column` makes `row` tight. Other continuous columns count at
/// their bounds.
fn tight_step(program: &Program, column: usize, row: usize) -> Number {
    let row = &program.rows[row];
    let mut granule = row.sides.ends().fold(Number::ZERO, |granule, side| granule.gcd(side));
    for (other, a) in row.terms.iter().filter(|term| term.0 != column) {
        let other = &program.columns[*other];
        if other.integer {
            granule = granule.gcd(a);
        } else {
            granule = other.bounds.ends().fold(granule, |granule, end| granule.gcd(&(a * end)));
        }
    }
    granule / row.terms[row.place_of(column)].1.abs()
}

/// From `column` on, so that all the columns of a row find their first in one pass over it.
fn other_continuous<'a>(
    program: &'a Program,
    column: usize,
    row: usize,
) -> impl Iterator<Item = usize> + 'a {
    let row = &program.rows[row];
    let (before, after) = row.terms.split_at(row.place_of(column));
    let columns = after.iter().chain(before).map(|term| term.0);
    columns.filter(move |&other| other != column && !program.columns[other].integer)
}

/// Whether the row is an equality with only integers besides `column`.
fn defines(program: &Program, column: usize, row: usize) -> bool {
    program.rows[row].sides.single_value().is_some()
        && other_continuous(program, column, row).next().is_none()
}

/// Whether the sum of a row's integer terms has too many steps for one of theirs to be coarse.
pub(super) fn is_fine(program: &Program, row: &ExactRow) -> bool {
    let mut granule = Number::ZERO;
    let mut largest = 0.0;
    row.terms.iter().filter(|term| program.columns[term.0].integer).any(|(_, a)| {
        granule = granule.gcd(a);
        largest = a.to_f64().abs().max(largest);
        largest > granule.to_f64() * COARSE_STEPS as f64
    })
}

/// With the integers fixed, the continuous columns form a linear program. Where that falls apart
/// into single columns or single rows, a best vertex has each column at a bound or in a tight row.
fn grid_step(program: &Program, column: usize, rows_of: &[Vec<usize>]) -> Option<Number> {
    let rows = &rows_of[column];
    if let Some(&row) = rows.iter().find(|&&row| defines(program, column, row)) {
        return Some(tight_step(program, column, row));
    }
    if !stands_apart(program, column, rows_of) {
        return None;
    }
    let step = program.columns[column].bounds.ends().fold(Number::ZERO, |step, end| step.gcd(end));
    Some(rows.iter().fold(step, |step, &row| step.gcd(&tight_step(program, column, row))))
}

/// Whether it meets no other continuous column, or only in a row that is the only one of them all.
fn stands_apart(program: &Program, column: usize, rows_of: &[Vec<usize>]) -> bool {
    let rows = &rows_of[column];
    let mut neighbours = rows.iter().flat_map(|&row| other_continuous(program, column, row));
    neighbours.all(|other| rows.len() == 1 && rows_of[other].len() == 1)
}

fn is_coarse(program: &Program, column: usize, rows: &[usize], step: &Number) -> bool {
    let is_coarse_in = |row: &ExactRow| {
        let reach = row.terms[row.place_of(column)].1.abs() * step * Number::from(COARSE_STEPS);
        row.terms.iter().all(|(other, a)| !program.columns[*other].integer || a.abs() <= reach)
    };
    let fits = program.columns[column]
        .range()
        .is_none_or(|range| range <= step * Number::from(1i64 << 45));
    // With no integer beside it, a grid is only a way to enumerate a linear program.
    let has_integer =
        |&row: &usize| program.rows[row].terms.iter().any(|term| program.columns[term.0].integer);
    step.is_zero()
        || fits
            && (rows.is_empty() || rows.iter().any(has_integer))
            && (rows.iter().all(|&row| is_coarse_in(&program.rows[row]))
                || gauges_one_sum(program, column))
}

/// Whether the program is one long sum of 0-1 columns, and `column` says how far that misses. The
/// methods for that need whole steps, however fine.
fn gauges_one_sum(program: &Program, column: usize) -> bool {
    let sum = |row: &ExactRow| {
        let others = || row.terms.iter().filter(|term| term.0 != column);
        let first = &others().next()?.1;
        let is_binary = |own: &Column| own.integer && !own.is_wider_than(1);
        others()
            .map(|(j, a)| is_binary(&program.columns[*j]).then(|| (*j, a / first)))
            .collect::<Option<Vec<_>>>()
    };
    match &program.rows[..] {
        [row] => sum(row).is_some(),
        [first, second] => sum(first).is_some_and(|own| sum(second) == Some(own)),
        _ => false,
    }
}

/// Leaves `column` only in the equality `row`, by taking multiples of that from its other rows.
fn substitute(program: &mut Program, column: usize, row: usize, rows_of: &mut [Vec<usize>]) {
    let equality = program.rows[row].clone();
    let own = &equality.terms[equality.place_of(column)].1;
    for index in rows_of[column].clone().into_iter().filter(|&other| other != row) {
        let other = &mut program.rows[index];
        let factor = &other.terms[other.place_of(column)].1 / own;
        other.terms = combination((&Number::ONE, &other.terms), (&-&factor, &equality.terms));
        other.sides = other.sides.minus(&equality.sides.times(&factor));
        for (changed, _) in &equality.terms {
            let is_there =
                other.terms.get(other.place_of(*changed)).is_some_and(|term| term.0 == *changed);
            let rows = &mut rows_of[*changed];
            // Only the columns that may be removed have their rows listed.
            if !rows.is_empty() {
                rows.retain(|&listed| listed != index);
                rows.extend(is_there.then_some(index));
            }
        }
    }
}

fn put_on_grid(
    program: &mut Program,
    column: usize,
    rows: &[usize],
    step: Number,
) -> Result<(), Stop> {
    let step = if step.is_zero() { Number::ONE } else { step };
    for &row in rows {
        let place = program.rows[row].place_of(column);
        let a = &mut program.rows[row].terms[place].1;
        *a = &*a * &step;
    }
    let own = &mut program.columns[column];
    own.bounds = own.bounds.over(&step).integers();
    own.cost = &own.cost * &step;
    own.integer = true;
    own.is_whole = false;
    own.step = step;
    if own.bounds.is_empty() { Err(Stop::Empty) } else { Ok(()) }
}
