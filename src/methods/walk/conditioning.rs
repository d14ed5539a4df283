//! What the first-order LP measures of a matrix before its first step.

use super::rounded_matrix::RoundedMatrix;
use crate::api::error::Abort;
use crate::control::Search;
use crate::problem::Row;
use crate::support::doubles::dot;
use crate::support::parallel;

/// Powers of two that give the columns about the same norm.
pub(super) fn column_units(search: &Search) -> Result<Vec<f64>, Abort> {
    let problem = search.problem;
    let squares_of = |rows: &[Row]| {
        let mut squares = vec![0.0; problem.columns()];
        for row in rows.iter().take_while(|_| !search.halt.is_due()) {
            let unit = 1.0 / row.coefficients.iter().fold(1, |most, a| a.abs().max(most)) as f64;
            row.terms().for_each(|(column, a)| squares[column] += (a as f64 * unit).powi(2));
        }
        squares
    };
    let threads = search.threads_for(problem.nonzeros());
    let bands = problem.rows.chunks(problem.rows.len().div_ceil(threads).max(1));
    let mut squares = vec![0.0; problem.columns()];
    for part in parallel::map(bands, threads, squares_of) {
        squares.iter_mut().zip(part).for_each(|(sum, own)| *sum += own);
    }
    search.halt.check()?;
    let largest = squares.iter().copied().fold(1e-30, f64::max);
    let unit = |square: f64| ((largest / square).log2() / 2.0).floor().min(30.0).exp2();
    Ok(squares.into_iter().map(|square| if square > 0.0 { unit(square) } else { 1.0 }).collect())
}

/// The matrix's largest singular value apart from `known` directions, and its left vector.
pub(super) fn leading_direction(
    products: &RoundedMatrix,
    known: &[f64],
    steps: usize,
    search: &Search,
) -> Result<(f64, Vec<f64>), Abort> {
    let mut random = fastrand::Rng::with_seed(1969);
    let mut vector = Vec::from_iter(known.iter().map(|_| random.f64()));
    let mut square = 0.0;
    for step in 0..=steps {
        search.halt.check()?;
        if step > 0 {
            let across = products.combine(products.entries.rows, &vector);
            vector = products.combine(products.entries.columns, &across);
        }
        let along = dot(&vector, known);
        vector.iter_mut().zip(known).for_each(|(own, known)| *own -= along * known);
        square = dot(&vector, &vector).sqrt().max(1e-30);
        vector.iter_mut().for_each(|own| *own /= square);
    }
    Ok((square.sqrt(), vector))
}
