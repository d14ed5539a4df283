//! The one form in which open work is kept, shared out and saved.

use serde::{Deserialize, Serialize};

use crate::support::bits;

/// The `core_digits` of a box in which no core has been tried.
pub(crate) const ANY_CORE: usize = usize::MAX;

/// A box of the problem's points that is still to be searched.
///
/// `count` and `cursor` only narrow it. A method that cannot use them may ignore them, and then
/// searches more than it had to.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Subtree {
    /// The columns fixed at 0, then those fixed at the top of their range.
    pub ends: Vec<u32>,
    /// Other narrowed columns, as `(column, lower, upper)`.
    pub inner: Vec<(u32, i64, i64)>,
    /// Bounds on the sum of all columns.
    pub count: Option<(i64, i64)>,
    pub cursor: Option<Cursor>,
    /// Proved: each solution in it that is under the cutoff has at least the objective that this
    /// problem cost stands for.
    pub bound: i64,
    /// An estimate of its share of the whole tree.
    pub share: f64,
    /// A larger core has been tried here, and took too long.
    pub core_digits: usize,
}

/// How far a method has come inside a box, in that method's own terms.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Cursor {
    /// A fingerprint of all that gives `position` its meaning.
    pub plan: u64,
    pub position: Vec<u64>,
}

impl Subtree {
    pub fn whole(columns: usize, bound: i64, share: f64) -> Self {
        let ends = vec![0; 2 * bits::words_for(columns)];
        Self {
            ends,
            inner: Vec::new(),
            count: None,
            cursor: None,
            bound,
            share,
            core_digits: ANY_CORE,
        }
    }

    /// The box in which each column has the given bounds.
    pub fn within(
        ranges: &[i64],
        bounds: impl Iterator<Item = (i64, i64)>,
        bound: i64,
        share: f64,
    ) -> Self {
        let mut subtree = Self::whole(ranges.len(), bound, share);
        let (low, high) = subtree.ends.split_at_mut(bits::words_for(ranges.len()));
        for (column, (&range, (lower, upper))) in ranges.iter().zip(bounds).enumerate() {
            low[column / 32] |= u32::from(upper == 0) << (column % 32);
            high[column / 32] |= u32::from(lower == range) << (column % 32);
            if (upper != 0) & (lower != range) & (upper - lower != range) {
                subtree.inner.push((column as u32, lower, upper));
            }
        }
        subtree
    }

    /// The box of a 0-1 problem with these columns at 1, these free, and the rest at 0.
    pub fn binary(ones: &[u32], free: &[u32], bound: i64, share: f64) -> Self {
        let zeros = ones.iter().zip(free).map(|(ones, free)| !(ones | free));
        Self { ends: zeros.chain(ones.iter().copied()).collect(), ..Self::whole(0, bound, share) }
    }

    /// Each column's lower and upper bound.
    pub fn bounds<'a>(&'a self, ranges: &'a [i64]) -> impl Iterator<Item = (i64, i64)> + 'a {
        let (low, high) = self.ends.split_at(self.ends.len() / 2);
        let mut inner = self.inner.iter().peekable();
        ranges.iter().enumerate().map(move |(column, &range)| {
            match inner.next_if(|entry| entry.0 as usize == column) {
                Some(&(_, lower, upper)) => (lower, upper),
                None => (
                    range * i64::from(bits::contains(high, column)),
                    range * i64::from(!bits::contains(low, column)),
                ),
            }
        })
    }

    pub fn bytes(&self) -> usize {
        let cursor =
            self.cursor.as_ref().map_or(0, |cursor| size_of_val(cursor.position.as_slice()));
        2 * size_of::<Self>()
            + size_of_val(self.ends.as_slice())
            + size_of_val(self.inner.as_slice())
            + cursor
    }
}
