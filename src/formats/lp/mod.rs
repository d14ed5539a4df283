//! CPLEX LP.

mod declarations;
mod expression;
mod lexicon;
mod read;
mod rows;

pub(super) use read::read;
