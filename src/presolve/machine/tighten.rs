//! Rounds sides inwards, drops those that always hold, and tightens coefficients.

use num_integer::Integer;

use super::{Part, Stop};
use crate::problem::{Problem, Row};

pub(super) fn rows(Part { problem, .. }: &mut Part) -> Result<(), Stop> {
    for mut row in std::mem::take(&mut problem.rows) {
        divide_out(&mut row, problem.integers());
        if simplify(&mut row, problem)? {
            problem.rows.push(row);
        }
    }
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

/// Returns whether a side is left.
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
