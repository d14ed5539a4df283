//! Finds an item of a list by its name, without a second copy of the names.

use std::fmt;
use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

/// Positions in a list that the caller owns.
#[derive(Clone, Default)]
pub(crate) struct NameIndex {
    entries: HashTable<Entry>,
    hasher: DefaultHashBuilder,
}

/// The hash is kept so that the table grows without visiting the names.
#[derive(Clone, Copy)]
struct Entry {
    hash: u32,
    position: u32,
}

/// The table takes bits from both ends of a hash.
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl NameIndex {
    /// `name_at` gives the name at a position.
    #[inline]
    pub(crate) fn find<'a>(
        &self,
        name: &[u8],
        name_at: impl Fn(usize) -> &'a str,
    ) -> Option<usize> {
        let hash = self.hasher.hash_one(name) as u32;
        let matches = |entry: &Entry| {
            entry.hash == hash && name_at(entry.position as usize).as_bytes() == name
        };
        Some(self.entries.find(spread(hash), matches)?.position as usize)
    }

    /// The name must not be in the index yet.
    pub(crate) fn insert(&mut self, name: &str, position: usize) {
        let hash = self.hasher.hash_one(name.as_bytes()) as u32;
        let entry = Entry { hash, position: position as u32 };
        self.entries.insert_unique(spread(hash), entry, |entry| spread(entry.hash));
    }
}

/// Hides the table, whose order differs from run to run.
impl fmt::Debug for NameIndex {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("NameIndex").finish_non_exhaustive()
    }
}
