//! The named sets of RHS, RANGES and BOUNDS. The format means them as alternatives, but some
//! writers give each line a name of its own.

use hashbrown::HashMap;

use super::rows::Rows;
use crate::formats::draft::Draft;
use crate::formats::error::Parsed;
use crate::formats::value::Limit;

/// Numbers the sets of one section from 0. A line without a name is in the first.
#[derive(Default)]
pub(super) struct SetNames(HashMap<Vec<u8>, u32>);

impl SetNames {
    pub(super) fn number(&mut self, name: Option<&[u8]>) -> u32 {
        let next = self.0.len() as u32;
        name.map_or(0, |name| *self.0.entry_ref(name).or_insert(next))
    }
}

/// The right-hand sides, or the ranges.
#[derive(Default)]
pub(super) struct SideSets {
    names: SetNames,
    /// The entries of all sets but the first, as `(set, row, value)`.
    later: Vec<(u32, usize, Limit)>,
}

impl SideSets {
    /// Hands back an entry of the first set, and keeps any other for the end.
    pub(super) fn sort(&mut self, set: Option<&[u8]>, row: usize, value: Limit) -> Option<Limit> {
        match self.names.number(set) {
            0 => return Some(value),
            set => self.later.push((set, row, value)),
        }
        None
    }

    /// A set that shares a row with an earlier one is an alternative. Any other continues it.
    pub(super) fn finish(mut self, rows: &mut Rows, is_range: bool, draft: &mut Draft) -> Parsed {
        self.later.sort_by_key(|entry| entry.0);
        for set in self.later.chunk_by(|left, right| left.0 == right.0) {
            draft.step(set.len())?;
            if let Some(row) = set.iter().find_map(|entry| rows.name_if_set(entry.1, is_range)) {
                draft.notice(
                    "a later RHS or RANGES set was left out, as an earlier one has row",
                    row,
                );
                continue;
            }
            set.iter()
                .try_for_each(|(_, row, value)| rows.set_side(*row, value.clone(), is_range))?;
        }
        Ok(())
    }
}
