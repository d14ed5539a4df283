//! The control unit: it owns all open work, and knows no method by name.
//!
//! Open work is a [`Pool`](pool::Pool) of subtrees. A worker borrows one, has the first method of
//! the [`Roster`] that takes it search it for a short slice, and hands back what is left. The pool
//! remembers what it lent, so at every moment it knows all that is unsearched.

mod crew;
mod devices;
#[cfg(test)]
pub(crate) mod fixture;
mod incumbent;
mod method;
mod outlook;
mod pool;
mod roster;
mod search;
mod sieve;
mod worker;

pub(crate) use crew::Crew;
pub(crate) use devices::Devices;
pub(crate) use incumbent::Ranking;
pub(crate) use method::{Finder, Prover, Rivals, Scout, Searcher, Shared, Turn, Wish};
pub(crate) use pool::Held;
pub(crate) use roster::{Entry, Roster};
pub(crate) use search::{Search, Slice};
pub(crate) use sieve::BendersRow;
#[cfg(feature = "mpi")]
pub(crate) use {pool::Seat, search::Mail};
