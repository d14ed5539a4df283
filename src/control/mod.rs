//! The control unit: it owns all open work, backtracks, and feeds the kernels.
//!
//! Open work is a [`Pool`] of subtrees. A worker borrows one, searches it for a short slice with
//! the method that suits the problem's shape, and hands back what is left. The pool remembers what
//! it lent, so at every moment it knows all that is unsearched.

mod crew;
mod devices;
mod greedy;
mod incumbent;
mod machine;
mod matcher;
mod pool;
mod search;
mod shape;
mod sweeper;
mod tree;
mod worker;

pub(crate) use crew::Crew;
pub(crate) use devices::Devices;
pub(crate) use incumbent::Ranking;
pub use machine::Steps;
pub(crate) use machine::{Machine, complete};
pub(crate) use search::Search;
#[cfg(feature = "mpi")]
pub(crate) use {pool::Seat, search::Mail};
