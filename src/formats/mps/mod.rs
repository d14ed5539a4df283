//! MPS, free and fixed.

mod bounds;
mod fields;
mod read;
mod rows;
mod section;

pub(super) use read::read;
