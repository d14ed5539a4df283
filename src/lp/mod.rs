//! The linear relaxation. The tableau only proposes multipliers; a surrogate row that is rebuilt
//! from the problem's own rows, with a bound on its rounding error, is what proves anything.

mod relaxation;
mod simplex;
mod surrogate;
mod tableau;

pub(crate) use relaxation::{Bounds, FloatRow, Relaxation};
pub(crate) use simplex::{Simplex, Verdict, likely_work};
pub(crate) use surrogate::Surrogate;
pub(crate) use tableau::Tableau;
