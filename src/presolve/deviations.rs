//! Takes integer deviations for continuous, so that their wide ranges are never searched.
//!
//! Such a column has the least coefficient in each of its rows, and that divides the others and the
//! sides. It shares no row with another, or shares only its one row with others like it. So with
//! the remaining integers fixed, every vertex has it at a whole value.

use super::continuous::{Grids, is_fine};
use super::program::ExactRow;
use super::{Stop, Work};

/// The deviations that a row has so far.
#[derive(Clone, Copy, PartialEq)]
enum Holds {
    None,
    /// Some that are in no other row.
    Own,
    Shared,
}

pub(super) fn relax(Work { program, grids, .. }: &mut Work) -> Result<(), Stop> {
    // One step more of a deviation is another solution, which a list of the best must hold.
    if *grids != Grids::Coarse {
        return Ok(());
    }
    let rows_of = program.rows_of(|column| column.integer && column.is_wider_than(1));
    let mut holds = vec![Holds::None; program.rows.len()];
    let mut granules = vec![None; program.rows.len()];
    let mut relaxed = Vec::new();
    for (column, rows) in rows_of.iter().enumerate().filter(|own| !own.1.is_empty()) {
        let cost = &program.columns[column].cost;
        let is_own = rows.len() == 1;
        let coefficient = |row: &ExactRow| row.terms[row.place_of(column)].1.clone();
        // Its cost pushes it against every row.
        let resists = |row: &ExactRow| {
            row.sides.end(coefficient(row).is_negative() != cost.is_negative()).is_some()
        };
        let mut fits = |&index: &usize| {
            let row = &program.rows[index];
            (holds[index] == Holds::None || is_own && holds[index] == Holds::Own)
                && if cost.is_zero() { is_own } else { resists(row) }
                && *granules[index].get_or_insert_with(|| {
                    (program.is_all_integer(row) && is_fine(program, row)).then(|| row.granule())
                }) == Some(coefficient(row).abs())
        };
        if rows.iter().all(&mut fits) {
            rows.iter()
                .for_each(|&index| holds[index] = if is_own { Holds::Own } else { Holds::Shared });
            relaxed.push(column);
        }
    }
    for ((row, holds), granule) in program.rows.iter_mut().zip(holds).zip(granules) {
        if let Some(granule) = granule.flatten().filter(|_| holds != Holds::None) {
            row.sides = row.sides.over(&granule).integers().times(&granule);
            if row.sides.is_empty() {
                return Err(Stop::Empty);
            }
        }
    }
    relaxed.into_iter().for_each(|column| program.columns[column].follow());
    Ok(())
}
