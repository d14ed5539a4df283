//! Reads from a problem's structure which kernels suit it. Nothing here bears on correctness.

use crate::kernels::core::MOST_BLOCKS;
use crate::kernels::matching::Halves;
use crate::kernels::sweep::MOST_ROWS;
use crate::options::Options;
use crate::problem::{Problem, Row, digit_count};
use crate::simd::Lanes;
use crate::tuning::Strategy;

/// Sweep's work grows as columns to the power of this, so it suits only short solutions.
pub(super) const MOST_PICKS: i64 = 7;

pub(super) struct Shape {
    /// Dense problems are branched by penalties, and others by learnt costs.
    pub dense: bool,
    /// Whether to split the root by the sum of all columns.
    pub counted: bool,
    /// Blocks of lanes in a core.
    pub blocks: usize,
    /// Sweep suits the problem once the cutoff is at most this.
    pub sweep_below: i64,
    pub matching: Option<Equalities>,
}

/// Equalities that are best solved by meeting in the middle.
pub(super) struct Equalities {
    pub rows: Vec<usize>,
    /// Wide columns that loosen one equality each. They are fixed first, cheapest first.
    pub slacks: Vec<usize>,
    /// With more free digits, the tables are too large or the matches too many.
    pub most_digits: usize,
    /// With fewer, a core is as quick.
    pub least_digits: usize,
}

impl Shape {
    pub fn of(problem: &Problem, options: &Options) -> Self {
        let strategy = options.tuning.strategy;
        let matching = equalities(problem, options)
            .filter(|_| strategy.is_none_or(|only| only == Strategy::Match));
        let sides = problem.rows.iter().flat_map(Row::sides).count();
        let sweep_below = match strategy {
            _ if !problem.is_binary() || sides >= MOST_ROWS => i64::MIN,
            Some(Strategy::Sweep) => i64::MAX,
            Some(_) => i64::MIN,
            None => sweep_below(problem),
        };
        let dense = problem.density() >= 0.5;
        // A lane for each side, and about three surrogates for each basic variable.
        let lanes = if dense { 4 * problem.rows.len() + 8 } else { sides + 24 };
        Self {
            dense,
            counted: dense && problem.is_binary() && matching.is_none(),
            blocks: lanes.div_ceil(Lanes::LEN).min(MOST_BLOCKS),
            sweep_below,
            matching,
        }
    }

    /// Whether Sweep suits the problem as soon as a short solution is known.
    pub fn awaits_short_solution(&self) -> bool {
        ![i64::MIN, i64::MAX].contains(&self.sweep_below)
    }
}

/// The LP is weak where a few of many columns must satisfy many rows. The capacities, or else the
/// cutoff, tell how few.
fn sweep_below(problem: &Problem) -> i64 {
    let is_wide = problem.columns() >= 64 && problem.rows.len() >= 24 && problem.density() >= 0.1;
    if !is_wide || problem.rows.iter().any(Row::is_equality) {
        return i64::MIN;
    }
    let (mut weights, mut capacity) = (vec![0.0; problem.columns()], 0.0);
    for row in &problem.rows {
        for (sign, constant) in
            row.sides().filter(|side| row.coefficients.iter().all(|a| side.0 * a <= 0))
        {
            capacity += 1.0;
            row.terms().for_each(|(column, a)| {
                weights[column] -= (sign * a) as f64 / constant.max(1) as f64
            });
        }
    }
    let lightest = weights.into_iter().fold(f64::INFINITY, f64::min);
    match problem.costs.iter().min() {
        _ if capacity < lightest * (MOST_PICKS + 1) as f64 => i64::MAX,
        Some(&cheapest) if cheapest > 0 => cheapest * (MOST_PICKS + 1) - 1,
        _ => i64::MIN,
    }
}

fn equalities(problem: &Problem, options: &Options) -> Option<Equalities> {
    let forced = options.tuning.strategy == Some(Strategy::Match);
    let is_dense = |row: &Row| forced || 2 * row.columns.len() >= problem.columns();
    let rows: Vec<_> = (0..problem.rows.len())
        .filter(|&row| problem.rows[row].is_equality() && is_dense(&problem.rows[row]))
        .collect();
    if rows.is_empty() {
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
    let memory = options.memory_share(2, 1 << 29);
    let affordable =
        (1..=Halves::MOST_DIGITS).take_while(|&digits| Halves::bytes(digits) <= memory).count();
    let (least_digits, most_digits) = if forced { (2, 9) } else { (16, affordable.min(bits + 6)) };
    Some(Equalities { rows, slacks, most_digits, least_digits })
}
