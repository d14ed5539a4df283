//! The one shape of a method.
//!
//! A [`Prover`] closes open work, and a [`Finder`] only offers solutions. Either is made once for a
//! problem that it suits, and holds what all workers share. Each worker then starts its own
//! [`Searcher`] or [`Scout`] from it.

use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::pool::Held;
use super::search::{Search, Slice};
use crate::api::error::Abort;
use crate::backend::Engine;
use crate::problem::{Subtree, digit_count};
use crate::support::sync::lock;

pub(crate) trait Prover: Sync {
    /// Whether it suits this subtree now.
    fn takes(&self, _search: &Search, _subtree: &Subtree) -> bool {
        true
    }

    /// The boxes that it wants a later prover to cut for it.
    fn wish(&self) -> Option<&Wish> {
        None
    }

    fn start<'a>(
        &'a self,
        search: &'a Search<'a>,
        rivals: Rivals<'a>,
        engine: &Engine,
    ) -> Result<Box<dyn Searcher + 'a>, Abort>;
}

pub(crate) trait Searcher {
    /// Searches for a slice. All that it leaves unsearched goes to `turn.rest` or is held, even on
    /// error.
    fn search(&mut self, subtree: Subtree, turn: &mut Turn) -> Result<(), Abort>;

    /// Whether it has kept work from earlier turns, as for a batch that is not full yet.
    fn is_holding(&self) -> bool {
        false
    }

    /// The work that it has kept, if that has changed since the last call.
    fn held(&mut self) -> Option<Held> {
        None
    }

    /// Gets on with the work that it has kept, when there is none to borrow.
    fn finish_some(&mut self, _turn: &mut Turn) -> Result<(), Abort> {
        Ok(())
    }
}

pub(crate) trait Finder: Sync {
    fn start<'a>(&'a self, search: &'a Search<'a>) -> Box<dyn Scout + 'a>;
}

/// It never borrows open work, so it cannot lose any. It may prove a floor under all of it.
pub(crate) trait Scout {
    /// Whether it wants this turn. `proving` is the time that this worker has given to provers, and
    /// an idle one has nothing else to do.
    fn is_due(&mut self, proving: Duration, is_idle: bool) -> bool;

    fn find(&mut self, slice: &Slice, engine: &mut Engine) -> Result<(), Abort>;
}

/// What a searcher has for one turn.
pub(crate) struct Turn<'t, 'a> {
    pub slice: &'t Slice<'t>,
    pub engine: &'t mut Engine<'a>,
    pub rest: &'t mut Vec<Subtree>,
}

/// A kind of box. One that is cut to it goes to the pool with a blank cursor.
pub(crate) struct Wish {
    /// Columns to fix before all others, cheapest first.
    pub fixed: Vec<usize>,
    /// How many binary digits may then be free.
    pub digits: RangeInclusive<usize>,
    /// Whether the other columns must have their whole ranges.
    pub is_whole: bool,
}

impl Wish {
    pub fn is_met(&self, ranges: &[i64], bounds: impl Iterator<Item = (i64, i64)>) -> bool {
        let mut digits = 0;
        for (column, ((lower, upper), &range)) in bounds.zip(ranges).enumerate() {
            let is_fixed = self.fixed.contains(&column);
            if is_fixed && lower < upper || !is_fixed && self.is_whole && upper - lower < range {
                return false;
            }
            digits += digit_count(upper - lower);
        }
        self.digits.contains(&digits)
    }
}

/// The provers that are asked before some other.
#[derive(Clone, Copy)]
pub(crate) struct Rivals<'a>(pub(super) &'a [Box<dyn Prover>]);

impl<'a> Rivals<'a> {
    pub fn take(self, search: &Search, subtree: &Subtree) -> bool {
        self.0.iter().any(|rival| rival.takes(search, subtree))
    }

    pub fn wishes(self) -> impl Iterator<Item = &'a Wish> {
        self.0.iter().filter_map(|rival| rival.wish())
    }
}

/// Something large that the first worker to need it builds for all.
pub(crate) struct Shared<T>(Mutex<Option<Arc<T>>>);

impl<T> Default for Shared<T> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<T> Shared<T> {
    pub fn get(
        &self,
        is_current: impl Fn(&T) -> bool,
        build: impl FnOnce() -> Result<T, Abort>,
    ) -> Result<Arc<T>, Abort> {
        let mut slot = lock(&self.0);
        let current = slot.take().filter(|held| is_current(held));
        Ok(slot.insert(current.map_or_else(|| build().map(Arc::new), Ok)?).clone())
    }
}
