//! The control unit: it owns all open work, and knows no method by name.
//!
//! Open work is a [`Pool`](pool::Pool) of subtrees. A worker borrows one, has the first method of
//! the [`Portfolio`] that takes it search it for a short slice, and hands back what is left. The pool
//! remembers what it lent, so at every moment it knows all that is unsearched.

mod benders;
mod candidates;
mod devices;
#[cfg(test)]
pub(crate) mod fixture;
mod forecast;
mod incumbent;
mod method;
mod pool;
mod portfolio;
mod root;
mod scheduler;
mod search;
mod subsolve;
mod watch;
mod worker;
mod workers;

pub(crate) use benders::BendersRow;
pub(crate) use devices::Devices;
#[cfg(feature = "cli")]
pub(crate) use devices::open_gpus;
pub(crate) use incumbent::Ranking;
pub(crate) use method::{
    Auxiliary, BoxRequest, EarlierProvers, Entry, Prover, Role, Runner, Searcher, Shared, Slice,
    Turn,
};
pub(crate) use pool::Held;
pub(crate) use portfolio::Portfolio;
pub(crate) use root::RootLp;
pub(crate) use scheduler::probe_ratio;
pub(crate) use search::{Purpose, Search, Source};
pub(crate) use subsolve::subsolve;
pub(crate) use workers::Workers;
#[cfg(feature = "mpi")]
pub(crate) use {pool::Seat, search::Mail};
