//! Fixes each column at an end towards which neither its cost nor any row gets worse.

use super::{Part, Stop};

pub(super) fn fix(Part { problem, bounds, keeps_one_best, .. }: &mut Part) -> Result<(), Stop> {
    if !*keeps_one_best {
        return Ok(());
    }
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
    if let Some(mut tripwire) = problem.tripwire.take() {
        tripwire.follow_into(problem, bounds);
        problem.tripwire = Some(tripwire);
    }
    Ok(())
}
