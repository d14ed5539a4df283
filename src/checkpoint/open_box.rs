//! A subtree in the model's own variables, as checkpoints and ranks of a cluster exchange it.

use serde::{Deserialize, Serialize};

use crate::number::Number;
use crate::presolve::{Domain, Presolved};
use crate::problem::{ANY_CORE, Cursor, Subtree};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct OpenBox {
    /// A letter for each domain with more than one value: `L` or `U` if fixed at that end, else `-`.
    ends: String,
    /// Other narrowed variables, as `(variable, lower, upper)`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    narrowed: Vec<(usize, Number, Number)>,
    /// Bounds on the sum over the domains of `(value - lower) / step`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    count: Option<(i64, i64)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    cursor: Option<Cursor>,
    /// A hint: a larger core than this took too long here.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    core_digits: Option<usize>,
    /// On the objective, negated if it is to be maximised.
    pub(super) bound: Number,
    pub(super) share: f64,
}

impl OpenBox {
    pub fn of(presolved: &Presolved, subtree: &Subtree) -> Self {
        let ranges = &presolved.problem.ranges;
        let mut ends = String::with_capacity(ranges.len());
        let mut narrowed = Vec::new();
        for ((source, &range), (lower, upper)) in
            presolved.sources.iter().zip(ranges).zip(subtree.bounds(ranges))
        {
            ends.push(if upper == 0 {
                'L'
            } else if lower == range {
                'U'
            } else {
                '-'
            });
            if upper != 0 && lower != range && upper - lower < range {
                narrowed.push((source.variable, source.value(lower), source.value(upper)));
            }
        }
        let count = subtree.count;
        let cursor = subtree.cursor.clone();
        let bound = presolved.least_objective(subtree.bound);
        let core_digits = Some(subtree.core_digits).filter(|&digits| digits < ANY_CORE);
        Self { ends, narrowed, count, cursor, core_digits, bound, share: subtree.share }
    }

    pub(super) fn is_well_formed(&self, letters: usize) -> bool {
        self.ends.len() == letters
            && self.ends.bytes().all(|letter| b"LU-".contains(&letter))
            && self.count.is_none_or(|(lower, upper)| lower <= upper)
    }
}

/// A column and bounds on it.
type Narrowing = (usize, (i64, i64));

/// Reads boxes that were written over some domains into a problem that was built within them.
pub(crate) struct Decoder {
    /// For each letter of a box, what `L` and `U` mean. `None` if the problem has no such column.
    ends: Vec<[Option<Narrowing>; 2]>,
    /// A count over other columns says nothing here.
    same_columns: bool,
}

impl Decoder {
    pub fn new(presolved: &Presolved, domains: &[Domain]) -> Self {
        let saved = domains.iter().filter(|domain| domain.varies());
        let ends = |domain: &Domain| {
            [&domain.lower, &domain.upper]
                .map(|end| narrowing(presolved, domain.variable, end, end))
        };
        Self {
            ends: saved.clone().map(ends).collect(),
            same_columns: presolved.domains().iter().filter(|domain| domain.varies()).eq(saved),
        }
    }

    /// `None` if the box has no point in the problem.
    pub fn subtree(&self, presolved: &Presolved, open: &OpenBox) -> Option<Subtree> {
        let ranges = &presolved.problem.ranges;
        let mut bounds: Vec<_> = ranges.iter().map(|&range| (0, range)).collect();
        let fixed = open
            .ends
            .bytes()
            .zip(&self.ends)
            .filter(|entry| entry.0 != b'-')
            .filter_map(|(letter, ends)| ends[usize::from(letter == b'U')]);
        let narrowed = open
            .narrowed
            .iter()
            .filter_map(|(variable, lower, upper)| narrowing(presolved, *variable, lower, upper));
        for (column, (lower, upper)) in fixed.chain(narrowed) {
            bounds[column] = (bounds[column].0.max(lower), bounds[column].1.min(upper));
        }
        bounds.iter().all(|(lower, upper)| lower <= upper).then(|| Subtree {
            count: open.count.filter(|_| self.same_columns),
            cursor: open.cursor.clone(),
            core_digits: open.core_digits.unwrap_or(ANY_CORE),
            ..Subtree::within(
                ranges,
                bounds.into_iter(),
                presolved.least_cost(&open.bound),
                open.share,
            )
        })
    }
}

fn narrowing(
    presolved: &Presolved,
    variable: usize,
    lower: &Number,
    upper: &Number,
) -> Option<Narrowing> {
    let column =
        presolved.sources.binary_search_by_key(&variable, |source| source.variable).ok()?;
    Some((column, presolved.sources[column].column_values(lower, upper)))
}
