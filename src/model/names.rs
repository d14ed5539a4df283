//! Finds an item of a list by its name, without a second copy of the names.

use std::fmt;
use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

/// Positions in a list that the caller owns; `name_at` gives the name at a position.
#[derive(Clone, Default)]
pub(crate) struct NameIndex {
    positions: HashTable<u32>,
    hasher: DefaultHashBuilder,
}

impl NameIndex {
    #[inline]
    pub(crate) fn find<'a>(
        &self,
        name: &[u8],
        name_at: impl Fn(usize) -> &'a str,
    ) -> Option<usize> {
        let matches = |&position: &u32| name_at(position as usize).as_bytes() == name;
        let position = self.positions.find(self.hasher.hash_one(name), matches)?;
        Some(*position as usize)
    }

    /// The name at `position` must not be in the index yet.
    pub(crate) fn insert<'a>(&mut self, position: usize, name_at: impl Fn(usize) -> &'a str) {
        let hash = |&position: &u32| self.hasher.hash_one(name_at(position as usize).as_bytes());
        let position = position as u32;
        self.positions
            .insert_unique(hash(&position), position, hash);
    }
}

/// Hides the table, whose order differs from run to run.
impl fmt::Debug for NameIndex {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("NameIndex").finish_non_exhaustive()
    }
}
