//! The place where other processes join a search.

use std::time::Duration;

use crate::control::Search;

/// Other borrowers of the search's pool. All calls come on the thread that called the solve.
pub(crate) trait Peers {
    /// How often they must be tended, if that is more often than a search is watched anyway.
    fn tick(&self) -> Option<Duration> {
        None
    }

    fn tend(&mut self, _search: &Search) {}

    /// The local workers have ended.
    fn end(&mut self, _search: &Search) {}
}

pub(super) struct Alone;

impl Peers for Alone {}
