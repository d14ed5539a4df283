//! Reductions in machine integers. Each keeps exactly the same integer points, but for one that
//! keeps a best one.

use std::collections::HashMap;

use num_integer::Integer;

use super::{Presolved, Stop};
use crate::api::halt::Halt;
use crate::problem::{Problem, Row};

const ROUNDS: usize = 20;

pub(super) fn run(presolved: &mut Presolved, halt: &Halt) -> Result<(), Stop> {
    merge_parallel_rows(&mut presolved.problem.rows, halt)?;
    for round in 1.. {
        let problem = &mut presolved.problem;
        let mut bounds: Vec<_> = problem.ranges.iter().map(|&range| (0, range)).collect();
        let (mut narrowed, mut rows) = (false, Vec::new());
        for mut row in std::mem::take(&mut problem.rows) {
            halt.check()?;
            divide_out(&mut row, problem.integers());
            if simplify(&mut row, problem)? {
                narrowed |= round < ROUNDS && propagate(&row, &mut bounds, problem.integers())?;
                rows.push(row);
            }
        }
        problem.rows = rows;
        if presolved.needs_one_best && !narrowed && round < ROUNDS {
            narrowed = fix_one_way_columns(problem, &mut bounds);
        }
        if !narrowed {
            break;
        }
        rebase(presolved, &bounds);
    }
    Ok(())
}

/// Fixes each column at an end towards which neither its cost nor any row gets worse.
fn fix_one_way_columns(problem: &Problem, bounds: &mut [(i64, i64)]) -> bool {
    let mut may_move: Vec<_> = problem.costs.iter().map(|&cost| [cost >= 0, cost <= 0]).collect();
    for row in &problem.rows {
        for (sign, _) in row.sides() {
            row.terms().for_each(|(column, a)| may_move[column][usize::from(sign * a < 0)] = false);
        }
    }
    for ((lower, upper), &[down, up]) in bounds.iter_mut().zip(&may_move) {
        if down {
            *upper = *lower
        } else if up {
            *lower = *upper
        }
    }
    may_move.as_flattened().contains(&true)
}

/// Joins rows with the same or opposite coefficients, such as the two halves of an equality.
fn merge_parallel_rows(rows: &mut Vec<Row>, halt: &Halt) -> Result<(), Stop> {
    let mut firsts: HashMap<u64, usize> = HashMap::new();
    let mut kept: Vec<Row> = Vec::new();
    for row in rows.drain(..) {
        halt.check()?;
        let sign = |row: &Row| row.coefficients.first().map_or(1, |a| a.signum());
        let mix = |hash: u64, (column, a): (usize, i64)| {
            hash.wrapping_mul(0x9e37_79b9_7f4a_7c15)
                .wrapping_add((a * sign(&row)) as u64 ^ (column as u64) << 32)
        };
        let first = *firsts.entry(row.terms().fold(0, mix)).or_insert(kept.len());
        let factor = kept.get(first).map_or(0, sign) * sign(&row);
        match kept.get_mut(first) {
            Some(twin) if twin.terms().eq(row.terms().map(|(column, a)| (column, a * factor))) => {
                let (lower, upper) =
                    if factor > 0 { (row.lower, row.upper) } else { (row.upper, row.lower) };
                twin.lower = twin.lower.max(lower.map(|side| side * factor));
                twin.upper = twin.upper.into_iter().chain(upper.map(|side| side * factor)).min();
            }
            _ => kept.push(row),
        }
    }
    *rows = kept;
    Ok(())
}

/// Fixing a column can leave the others a common factor, to which the sides round inwards.
fn divide_out(row: &mut Row, integers: usize) {
    let share = |factor: i64, (column, a): (usize, i64)| {
        Some(factor.gcd(&a)).filter(|&factor| factor != 1 && column < integers)
    };
    let factor = row.terms().try_fold(0, share);
    if let Some(factor) = factor.filter(|&factor| factor > 1) {
        row.coefficients.iter_mut().for_each(|a| *a /= factor);
        row.lower = row.lower.map(|lower| -(-lower).div_euclid(factor));
        row.upper = row.upper.map(|upper| upper.div_euclid(factor));
    }
}

/// Drops sides that always hold and tightens coefficients. Returns whether a side is left.
fn simplify(row: &mut Row, problem: &Problem) -> Result<bool, Stop> {
    let (least, most) = problem.span(row.terms());
    if row.lower.unwrap_or(least).max(least) > row.upper.unwrap_or(most).min(most) {
        return Err(Stop::Empty);
    }
    row.lower = row.lower.filter(|&lower| lower > least);
    row.upper = row.upper.filter(|&upper| upper < most);
    // One step of a column can do no more for a one-sided row than make up its worst violation.
    let (side, sign, worst) = match (&mut row.lower, &mut row.upper) {
        (None, None) => return Ok(false),
        (Some(_), Some(_)) => return Ok(true),
        (Some(lower), None) => (lower, -1, least),
        (None, Some(upper)) => (upper, 1, most),
    };
    let violation = sign * (worst - *side);
    let terms = row.columns.iter().zip(&mut row.coefficients);
    for (&column, a) in terms.filter(|term| (*term.0 as usize) < problem.integers()) {
        let tightened = (*a).clamp(-violation, violation);
        if sign * *a > 0 {
            *side -= (*a - tightened) * problem.ranges[column as usize];
        }
        *a = tightened;
    }
    Ok(true)
}

/// Narrows `bounds` to what the row allows, and returns whether any changed.
fn propagate(row: &Row, bounds: &mut [(i64, i64)], integers: usize) -> Result<bool, Stop> {
    let mut narrowed = false;
    for (sign, constant) in row.sides() {
        let terms = row.terms().map(|(column, a)| (column, sign * a));
        let best =
            |(column, a): (usize, i64)| a * if a > 0 { bounds[column].1 } else { bounds[column].0 };
        let slack = constant + terms.clone().map(best).sum::<i64>();
        if slack < 0 {
            return Err(Stop::Empty);
        }
        for (column, a) in terms.filter(|term| term.0 < integers) {
            let (lower, upper) = bounds[column];
            if a.abs() * (upper - lower) > slack {
                let reach = slack / a.abs();
                bounds[column] =
                    if a > 0 { (upper - reach, upper) } else { (lower, lower + reach) };
                narrowed = true;
            }
        }
    }
    Ok(narrowed)
}

/// Counts each column from its new lower bound, and drops those that are fixed.
pub(super) fn rebase(presolved: &mut Presolved, bounds: &[(i64, i64)]) {
    let problem = &mut presolved.problem;
    let lowest: Vec<i64> = bounds.iter().map(|bounds| bounds.0).collect();
    presolved.objective.shift += problem.cost(&lowest);
    let (mut places, mut costs, mut ranges, mut sources) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for ((mut source, &(lower, upper)), &cost) in
        presolved.sources.drain(..).zip(bounds).zip(&problem.costs)
    {
        source.base = source.value(lower);
        presolved.origin[source.variable] = source.base.clone();
        places.push((lower < upper).then_some(ranges.len() as u32));
        if lower < upper {
            costs.push(cost);
            ranges.push(upper - lower);
            sources.push(source);
        }
    }
    for column in places.len()..bounds.len() {
        places.push(Some(ranges.len() as u32));
        costs.push(problem.costs[column]);
        ranges.push(problem.ranges[column]);
    }
    for row in &mut problem.rows {
        let shift = row.activity(&lowest);
        let (columns, coefficients) =
            row.terms().filter_map(|(column, a)| Some((places[column]?, a))).unzip();
        let side = |side: Option<i64>| side.map(|side| side - shift);
        *row = Row { columns, coefficients, lower: side(row.lower), upper: side(row.upper) };
    }
    (problem.costs, problem.ranges, presolved.sources) = (costs, ranges, sources);
}
