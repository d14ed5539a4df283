//! The plain twin of `sweep.wgsl`: one row and one column at a time.

use super::{FOLD_ROWS, NO_ROW, SweepBatch, SweepHead, SweepVerdict};
use crate::support::bits;

pub(super) fn sweep(
    batch: &SweepBatch,
    head: SweepHead,
    ones: &mut [u32],
    free: &mut [u32],
) -> SweepVerdict {
    let matrix = batch.matrix;
    let folds = matrix.folds;
    let mut verdict = SweepVerdict { stamp: 0, open: 1, row: NO_ROW, tests: 0 };
    let mut held = vec![(0, 0); folds * FOLD_ROWS];
    let (mut spent, mut raised) = (0u32, 0);
    let (mut all_turns, mut rising_turns) = (folds, folds);
    for fold in (0..folds).cycle() {
        if rising_turns == 0 {
            break;
        }
        let (rises, count) = (matrix.rises[fold], bits::count(free));
        let due = all_turns > 0 || rises;
        let passes = batch.fold_passes() + bits::count(ones) + count * (1 + u32::from(rises));
        spent = spent.saturating_add(if due { passes } else { batch.idle_passes() });
        if spent > batch.budget {
            return verdict;
        }
        (all_turns, rising_turns) = (all_turns.saturating_sub(1), rising_turns - 1);
        if !due {
            continue;
        }

        let rows = fold * FOLD_ROWS..(fold * FOLD_ROWS + FOLD_ROWS).min(matrix.objective_row + 1);
        verdict.tests = verdict.tests.wrapping_add(count * rows.len() as u32);
        for row in rows.clone() {
            held[row] = ud_ylu(batch, row, ones, free);
        }
        let mut failed = rows.clone().any(|row| held[row].1 < 0);
        for column in bits::members(free).collect::<Vec<_>>() {
            let chk_ieq = |sign| {
                rows.clone().any(|row| held[row].1 + sign * matrix.coefficient(row, column) < 0)
            };
            let (to_zero, to_one) = (chk_ieq(1), chk_ieq(-1));
            failed |= to_zero && to_one;
            if to_zero || to_one {
                bits::remove(free, column);
                rising_turns = folds;
            }
            if to_one {
                bits::insert(ones, column);
                (raised, all_turns) = (raised + 1, folds);
            }
        }
        if failed || bits::count(free) + raised < head.least || raised > head.most {
            return SweepVerdict { open: 0, ..verdict };
        }
    }

    let count = bits::count(free);
    let loads =
        folds as u32 * (batch.fold_passes() + bits::count(ones)) + matrix.rising_folds() * count;
    let sums = (matrix.words as u32 + count / 4) * batch.sum_passes();
    if spent.saturating_add(loads + sums) > batch.budget {
        return verdict;
    }
    agmt_var(batch, &held, free, head.most - raised, verdict)
}

/// A row's y and u.
fn ud_ylu(batch: &SweepBatch, row: usize, ones: &[u32], free: &[u32]) -> (i32, i32) {
    let matrix = batch.matrix;
    let constant =
        if row == matrix.objective_row { batch.objective_constant } else { matrix.constants[row] };
    let y =
        constant + bits::members(ones).map(|column| matrix.coefficient(row, column)).sum::<i32>();
    (y, y + bits::members(free).map(|column| matrix.coefficient(row, column).max(0)).sum::<i32>())
}

/// Closes the node if `picks` columns cannot make up the sum of the violated rows.
fn agmt_var(
    batch: &SweepBatch,
    held: &[(i32, i32)],
    free: &[u32],
    picks: u32,
    verdict: SweepVerdict,
) -> SweepVerdict {
    let matrix = batch.matrix;
    let violated = || (0..held.len()).filter(|&row| held[row].0 < 0);
    let Some(row) = violated().min_by_key(|&row| held[row].1.min(0xffff)) else {
        return verdict;
    };
    let deficit = |row: usize| (-held[row].0).min(matrix.deficit_limit());
    let gain = |column| {
        violated().map(|row| matrix.coefficient(row, column).clamp(0, deficit(row))).sum::<i32>()
    };
    let best = bits::members(free).map(gain).max().unwrap_or(0);
    if i64::from(best) * i64::from(picks) < violated().map(|row| i64::from(deficit(row))).sum() {
        SweepVerdict { open: 0, ..verdict }
    } else {
        SweepVerdict { row: row as u32, ..verdict }
    }
}
