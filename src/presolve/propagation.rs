//! Bounds that single rows give to the reals and to loose integers.
//!
//! Floats choose the bounds that are worth working out. They also sum the long rows of long
//! numbers, with a bound on their error. All else is exact.

use super::Stop;
use super::program::{Column, ExactRow, Interval, Program, float};
use crate::api::halt::Halt;
use crate::number::Number;

/// Rounds of propagation that only narrow a finite bound. Such a descent may be endless.
const IDLE_ROUNDS: usize = 8;
/// The share of its range that a real must lose to get a new bound.
const LEAST_GAIN: f64 = 0.01;

/// One end of a sum of terms: the finite part, and how many terms have none.
#[derive(Default)]
struct Reach<T> {
    finite: T,
    missing: usize,
}

/// A row's activity in floats. Numbers that have no float make it NaN.
struct Estimate {
    ends: [Reach<f64>; 2],
    errors: [f64; 2],
}

/// The program's numbers as floats, for the rows that have reals.
struct Floats {
    rows: Vec<Vec<f64>>,
    ends: Vec<[f64; 2]>,
}

fn term_ends(a: f64, [lower, upper]: [f64; 2]) -> [f64; 2] {
    if a < 0.0 { [a * upper, a * lower] } else { [a * lower, a * upper] }
}

impl Floats {
    fn new(program: &Program) -> Self {
        let floats = |row: &ExactRow| {
            let count = if program.is_all_integer(row) { 0 } else { row.terms.len() };
            row.terms[..count].iter().map(|term| float(&term.1)).collect()
        };
        let ends = program.columns.iter().map(|own| own.bounds.floats()).collect();
        Self { rows: program.rows.iter().map(floats).collect(), ends }
    }

    fn estimate(&self, index: usize, row: &ExactRow) -> Estimate {
        let mut ends: [Reach<f64>; 2] = Default::default();
        let mut sizes = [0.0; 2];
        for (term, &a) in row.terms.iter().zip(&self.rows[index]) {
            for (side, end) in term_ends(a, self.ends[term.0]).into_iter().enumerate() {
                if end.is_infinite() {
                    ends[side].missing += 1;
                } else {
                    ends[side].finite += end;
                    sizes[side] += end.abs();
                }
            }
        }
        // Twice what the conversions, a product, the additions and the way back to a decimal can err.
        Estimate {
            ends,
            errors: sizes.map(|size| size * f64::EPSILON * (row.terms.len() + 5) as f64),
        }
    }

    /// Whether the row seems to narrow the column of this term by enough.
    fn promises(&self, estimate: &Estimate, sides: [f64; 2], column: usize, a: f64) -> bool {
        let own = term_ends(a, self.ends[column]);
        let width = Some(own[1] - own[0]).filter(|width| width.is_finite());
        [(0, -1.0), (1, 1.0)].into_iter().any(|(side, sign): (usize, f64)| {
            let Reach { finite, missing } = &estimate.ends[1 - side];
            let left_out = own[1 - side];
            let others = if left_out.is_infinite() { *finite } else { finite - left_out };
            let allowed = sides[side] - others;
            let gain = sign * (own[side] - allowed) - LEAST_GAIN * width.unwrap_or(allowed.abs());
            *missing == usize::from(left_out.is_infinite())
                && !sides[side].is_infinite()
                && (gain > 0.0 || gain.is_nan())
        })
    }
}

/// An interval around a row's activity, from which any one term can be left out.
struct Span([Reach<Number>; 2]);

impl Span {
    fn new(columns: &[Column], row: &ExactRow, index: usize, floats: &Floats) -> Self {
        let is_long = |term: &(usize, Number)| term.1.denominator() > Number::from(1i64 << 30);
        let is_slow = floats.rows[index].len() > 8 && row.terms.iter().any(is_long);
        let estimate = is_slow.then(|| floats.estimate(index, row));
        let estimated = |side: usize| {
            let Estimate { ends, errors } =
                estimate.as_ref().filter(|own| own.errors[side] < 1.0)?;
            let end = ends[side].finite + if side == 1 { errors[side] } else { -errors[side] };
            Some(Reach { finite: Number::try_from(end).ok()?, missing: ends[side].missing })
        };
        let exact = |upper: bool| {
            let mut reach = Reach::default();
            for (column, a) in &row.terms {
                match columns[*column].bounds.end(upper != a.is_negative()) {
                    Some(end) if end.is_zero() => {}
                    Some(end) => reach.finite += &(a * end),
                    None => reach.missing += 1,
                }
            }
            reach
        };
        Self([0, 1].map(|side| estimated(side).unwrap_or_else(|| exact(side == 1))))
    }

    /// The term must be as it was when the span was made.
    fn without(&self, term: &Interval) -> Interval {
        let end = |upper: bool| match (&self.0[usize::from(upper)], term.end(upper)) {
            (Reach { finite, missing: 0 }, Some(own)) => Some(finite - own),
            (Reach { finite, missing: 1 }, None) => Some(finite.clone()),
            _ => None,
        };
        Interval { lower: end(false), upper: end(true) }
    }
}

pub(super) fn propagate(program: &mut Program, halt: &Halt) -> Result<(), Stop> {
    let missing = |program: &Program| {
        program.columns.iter().map(|column| 2 - column.bounds.ends().count()).sum::<usize>()
    };
    let loose: Vec<bool> = program.columns.iter().map(Column::is_worth_narrowing).collect();
    let mut floats = Floats::new(program);
    let mut idle_rounds = 0;
    while idle_rounds < IDLE_ROUNDS {
        let before = missing(program);
        let mut changed = false;
        for (index, row) in program.rows.iter().enumerate() {
            if !row.terms.iter().any(|term| loose[term.0]) {
                continue;
            }
            halt.check()?;
            let estimate = floats.estimate(index, row);
            let sides = row.sides.floats();
            let mut span = None;
            for (place, &(column, ref a)) in
                row.terms.iter().enumerate().filter(|own| loose[own.1.0])
            {
                if !program.columns[column].integer
                    && !floats.promises(&estimate, sides, column, floats.rows[index][place])
                {
                    continue;
                }
                let span =
                    span.get_or_insert_with(|| Span::new(&program.columns, row, index, &floats));
                let own = &mut program.columns[column];
                changed |= own.narrow(row.sides.minus(&span.without(&own.bounds.times(a))).over(a));
                floats.ends[column] = own.bounds.floats();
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
pub(super) fn cap_useless_values(
    program: &mut Program,
    rows: usize,
    best: usize,
    halt: &Halt,
) -> Result<(), Stop> {
    let rows_of = program.rows_of(Column::is_worth_narrowing);
    let mut floats = Floats::new(program);
    // A span outlasts the caps of other reals, since it only gets looser than it need be.
    let mut spans: Vec<Option<Span>> = program.rows.iter().map(|_| None).collect();
    for (column, own_rows) in rows_of.iter().enumerate() {
        let uncapped = program.columns[column].bounds.clone();
        if !program.columns[column].is_worth_narrowing() {
            continue;
        }
        let mut caps = program.columns[column].clone();
        for sign in [Number::ONE, -Number::ONE] {
            if !caps.is_worth_narrowing() || (&caps.cost * &sign).is_negative() {
                continue;
            }
            halt.check()?;
            // In terms of `sign × column`, so that the direction to cap is always up.
            let bounds = caps.bounds.times(&sign);
            let mut enough = Some(bounds.lower.clone());
            for &index in own_rows.iter().filter(|&&index| index < rows) {
                let row = &program.rows[index];
                let coefficient = &row.terms[row.place_of(column)].1;
                let a = coefficient * &sign;
                let Some(side) = row.sides.end(a.is_negative()) else {
                    continue;
                };
                let round = |value: Number| if caps.is_on_grid() { value.ceil() } else { value };
                let span = spans[index]
                    .get_or_insert_with(|| Span::new(&program.columns, row, index, &floats));
                let others = span.without(&uncapped.times(coefficient));
                let needed = others.end(a.is_negative()).map(|worst| round(&(side - worst) / &a));
                let needed =
                    needed.filter(|needed| bounds.upper.as_ref().is_none_or(|own| needed < own));
                enough = enough.zip(needed).map(|(enough, needed)| enough.max(Some(needed)));
                if enough.is_none() {
                    break;
                }
            }
            // A column that costs something and helps nothing runs away from its cap.
            let at_rest = || caps.cost.is_zero().then(|| bounds.nearest_to_zero());
            if let Some(enough) = enough.and_then(|enough| enough.or_else(at_rest)) {
                let spare = Number::from(if caps.integer { best - 1 } else { 0 });
                caps.narrow(Interval { lower: None, upper: Some(enough + spare) }.times(&sign));
            }
        }
        if caps.integer || caps.bounds.ends().count() > uncapped.ends().count() {
            own_rows.iter().for_each(|&index| spans[index] = None);
        }
        floats.ends[column] = caps.bounds.floats();
        program.columns[column] = caps;
    }
    Ok(())
}
