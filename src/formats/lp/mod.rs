//! CPLEX LP.

mod declarations;
mod expression;
mod lexicon;
mod punctuation;
mod read;
mod rows;
mod write;

pub(super) use read::read;
pub(super) use write::{prepare, write};
