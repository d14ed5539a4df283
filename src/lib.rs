//! Proves optimal solutions of dense 0-1 and bounded-integer programs.

mod check;
pub mod formats;
pub mod generate;
mod model;
mod number;

pub use check::{Check, Violation, check};
pub use model::{Constraint, Model, ModelError, Relation, Sense, Variable};
pub use number::{IntoNumber, Number, NumberError};
