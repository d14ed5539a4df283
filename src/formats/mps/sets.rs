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

    fn into_names(self) -> Vec<Vec<u8>> {
        let mut names = vec![Vec::new(); self.0.len()];
        self.0.into_iter().for_each(|(name, number)| names[number as usize] = name);
        names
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
        let names = self.names.into_names();
        for set in self.later.chunk_by(|left, right| left.0 == right.0) {
            draft.step(set.len())?;
            if set.iter().any(|entry| rows.has_side(entry.1, is_range)) {
                draft.notice(
                    "of RHS or RANGES sets that share a row, the first counts; left out a line of",
                    &names[set[0].0 as usize],
                );
                continue;
            }
            set.iter()
                .try_for_each(|(_, row, value)| rows.set_side(*row, value.clone(), is_range))?;
        }
        Ok(())
    }
}
