//! Whether Match suits a problem, and which of its boxes. Nothing here bears on correctness.

use crate::api::options::Options;
use crate::api::tuning::Strategy;
use crate::control::Wish;
use crate::kernels::matching::Halves;
use crate::problem::{Problem, Row, digit_count};

/// Equalities that are best solved by meeting in the middle.
pub(super) struct Equalities {
    pub rows: Vec<usize>,
    /// The wide columns that loosen one equality each are fixed. With fewer free digits a core is as
    /// quick, and with more the tables are too large or the matches too many.
    pub boxes: Wish,
}

pub(super) fn equalities(problem: &Problem, options: &Options) -> Option<Equalities> {
    let forced = match options.tuning.strategy {
        Some(only) if only != Strategy::Match => return None,
        only => only.is_some(),
    };
    let is_dense = |row: &Row| forced || 2 * row.columns.len() >= problem.columns();
    let rows: Vec<_> = (0..problem.rows.len())
        .filter(|&row| problem.rows[row].is_equality() && is_dense(&problem.rows[row]))
        .collect();
    if rows.is_empty() || problem.reals > 0 {
        return None;
    }
    let mut uses = vec![0; problem.columns()];
    problem.rows.iter().flat_map(Row::terms).for_each(|(column, _)| uses[column] += 1);
    let is_slack = |column: usize| {
        uses[column] == 1
            && problem.costs[column] != 0
            && problem.ranges[column] > 1
            && rows.len() > 1
    };
    let (slacks, others): (Vec<_>, Vec<_>) =
        (0..problem.columns()).partition(|&column| is_slack(column));
    let digits: usize = others.iter().map(|&column| digit_count(problem.ranges[column])).sum();

    // A row whose activity has deviation σ lets about one point in 2.5 σ through.
    let filter_bits = |&row: &usize| {
        let terms = problem.rows[row].terms().filter(|term| !is_slack(term.0));
        let variance = terms.map(|(column, a)| {
            (a as f64).powi(2)
                * (problem.ranges[column] as f64)
                * (problem.ranges[column] + 2) as f64
                / 12.0
        });
        (2.5 * variance.sum::<f64>().sqrt()).max(1.0).log2()
    };
    let bits = rows.iter().map(filter_bits).sum::<f64>() as usize;
    // Each setting of the slacks is another match, and about 2^(bits - digits) of them fail.
    let few_settings = slacks.is_empty() || bits + 6 < digits * 3 / 2;
    if !forced && (bits < 16 || digits < 20 || !few_settings) {
        return None;
    }
    let affordable = affordable_digits(options);
    let (least_digits, most_digits) = if forced { (2, 9) } else { (16, affordable.min(bits + 6)) };
    Some(Equalities { rows, boxes: Wish { fixed: slacks, digits: least_digits..=most_digits } })
}

/// The most free digits whose tables fit in memory.
pub(super) fn affordable_digits(options: &Options) -> usize {
    let memory = options.memory_share(2, 1 << 29);
    (1..=Halves::MOST_DIGITS).take_while(|&digits| Halves::bytes(digits) <= memory).count()
}
