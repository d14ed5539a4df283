//! Chooses between the two engines.

use fearless_simd::Level;

use super::dense::Dense;
use super::engine::Lp;
use super::relaxation::Relaxation;
use super::revised;
use crate::api::error::Abort;
use crate::api::halt::Halt;

/// The largest tableau. One of few rows or cells is quicker whatever its terms, and any other if
/// it has so few cells for each term.
const MOST_CELLS: usize = 1 << 21;
const FEW_ROWS: usize = 64;
const FEW_CELLS: usize = 1 << 16;
const CELLS_A_TERM: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Tableau,
    Revised,
}

impl Kind {
    /// The quicker engine for the relaxation.
    pub fn suiting(lp: &Relaxation) -> Self {
        let rows = lp.rows.len();
        let cells = lp.rows.len() * lp.first_row;
        let terms = || lp.rows.iter().map(|row| row.terms().count()).sum::<usize>();
        let small = cells <= MOST_CELLS
            && (rows <= FEW_ROWS || cells <= FEW_CELLS || cells <= CELLS_A_TERM * terms());
        if small { Self::Tableau } else { Self::Revised }
    }
}

/// The engine that suits the relaxation, at the basis of all row activities.
pub(crate) fn engine(level: Level, lp: &Relaxation, halt: &Halt) -> Result<Box<dyn Lp>, Abort> {
    engine_of(Kind::suiting(lp), level, lp, halt)
}

pub(crate) fn engine_of(
    kind: Kind,
    level: Level,
    lp: &Relaxation,
    halt: &Halt,
) -> Result<Box<dyn Lp>, Abort> {
    match kind {
        Kind::Tableau => Ok(Box::new(Dense::new(level, lp, halt)?)),
        Kind::Revised => revised::new(level, lp, halt),
    }
}
