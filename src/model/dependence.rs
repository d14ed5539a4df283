//! Finds the rows whose continuous columns the equalities have already pinned down.
//!
//! A balance that repeats other balances is harmless in exact numbers. Computed in doubles it differs
//! from them by a hair, and taken exactly it would cut away most solutions.

use super::Constraint;

/// What is left of a row after elimination counts as nothing below this share of its size.
const NOISE: f64 = 1e-13;
/// Multiplications. A larger model is left as it is written.
const MOST_WORK: usize = 1 << 28;

/// An equality after elimination: its largest entry is at `pivot`.
struct Reduced {
    entries: Vec<f64>,
    pivot: usize,
    error: f64,
}

/// `rows` have their own rounding errors, and `is_free` marks the continuous columns. Returns the
/// place of each row that repeats equalities in those columns, with the errors of all it repeats.
pub(super) fn repeated_rows(rows: &[(&Constraint, f64)], is_free: &[bool]) -> Vec<(usize, f64)> {
    let is_equality = |row: &Constraint| row.lower.is_some() && row.lower == row.upper;
    let free: Vec<_> = (0..is_free.len()).filter(|&column| is_free[column]).collect();
    let rank = rows.iter().filter(|own| is_equality(own.0)).count().min(free.len());
    if rank == 0 || rows.len().saturating_mul(rank).saturating_mul(free.len()) > MOST_WORK {
        return Vec::new();
    }
    // Exact equalities come first, so that they stay exact.
    let mut order: Vec<_> = (0..rows.len()).collect();
    order.sort_by_key(|&place| (!is_equality(rows[place].0), rows[place].1 > 0.0));
    let (mut basis, mut repeated) = (Vec::<Reduced>::new(), Vec::new());
    for place in order {
        let ((row, mut error), mut entries) = (rows[place], vec![0.0; free.len()]);
        for (column, a) in row.terms() {
            free.binary_search(&column).into_iter().for_each(|slot| entries[slot] = a.to_f64());
        }
        // The size of all that went into each entry, so that a tiny coefficient is not noise.
        let mut sizes: Vec<_> = entries.iter().map(|entry| entry.abs()).collect();
        for earlier in &basis {
            let factor = entries[earlier.pivot] / earlier.entries[earlier.pivot];
            if factor != 0.0 {
                for ((entry, size), other) in
                    entries.iter_mut().zip(&mut sizes).zip(&earlier.entries)
                {
                    *entry -= factor * other;
                    *size += (factor * other).abs();
                }
                error += factor.abs() * earlier.error;
            }
        }
        entries
            .iter_mut()
            .zip(sizes)
            .filter(|(entry, size)| entry.abs() <= NOISE * size)
            .for_each(|own| *own.0 = 0.0);
        let pivot = (0..free.len())
            .max_by(|&left, &right| entries[left].abs().total_cmp(&entries[right].abs()));
        match pivot.filter(|&pivot| entries[pivot] != 0.0) {
            None => repeated.push((place, error)),
            Some(pivot) if is_equality(row) => basis.push(Reduced { entries, pivot, error }),
            Some(_) => {}
        }
    }
    repeated
}
