//! Tells from a model's products and rows whether an LP's tree would be the better search.

use crate::methods::quadratic::MOST_COLUMNS;
use crate::model::{Constraint, Model, Sense, Variable};
use crate::number::Number;

/// With fewer products for each variable an LP gives the better bound for its time, unless the
/// objective's slope at the middle of the box is under this share of its curvature, as in a cut.
const LEAST_DEGREE: usize = 5;
const LEVEL_SHARE: f64 = 0.25;
/// So it does on such a slope with more rows, where there are too many columns for a semidefinite bound at each node.
pub(super) const MOST_ROWS: usize = 256;
/// In a small model it is enough that each variable meets one in so many of the others.
const SMALL_MODEL_PARTS: usize = 3;
/// With more products, their rows would be too many for an LP to be of use.
const MOST_LINEAR_PRODUCTS: usize = 20_000;
/// A solution can avoid nearly all penalties if, by chance, each of its variables would meet fewer,
/// and if less than this share of all pairs have one.
const AVOIDABLE_DEGREE: f64 = 3.0;
const AVOIDABLE_SHARE: f64 = 0.5;
/// The share of all pairs from which products are always worth recovering.
const DENSE_SHARE: f64 = 0.7;
/// The same for the products that improve the objective, which an LP overrates most.
const GAINFUL_SHARE: f64 = 0.1;

pub(super) fn why_an_lp_suits(model: &Model) -> Option<String> {
    let count = model.variables().len();
    let factors = 2 * model.products.len();
    if model.products.len() > MOST_LINEAR_PRODUCTS {
        None
    } else if factors < count * LEAST_DEGREE.min(count / SMALL_MODEL_PARTS) && !is_level(model) {
        Some("each variable is in few products".into())
    } else if count > MOST_COLUMNS && model.constraints().len() > MOST_ROWS && !is_level(model) {
        Some(format!("the model has more than {MOST_ROWS} rows and {MOST_COLUMNS} variables"))
    } else if has_avoidable_penalties(model, factors as f64 / (count as f64).powi(2)) {
        Some("the products are penalties that a solution can mostly avoid".into())
    } else {
        None
    }
}

/// Whether the objective is nearly level at the middle of the box. An LP then stays there, and its
/// bound gives every product its best value.
fn is_level(model: &Model) -> bool {
    let ends = |own: &Variable| Some([own.lower.as_ref()?.to_f64(), own.upper.as_ref()?.to_f64()]);
    let Some(ends) = model.variables().iter().map(ends).collect::<Option<Vec<_>>>() else {
        return false;
    };
    let middle = |own: usize| ends[own][0].midpoint(ends[own][1]);
    let radius = |own: usize| (ends[own][1] - ends[own][0]) / 2.0;
    let mut slopes = Vec::from_iter(model.variables().iter().map(|own| own.cost.to_f64()));
    let mut curvature = 0.0;
    for (i, j, q) in model.products() {
        let q = q.to_f64();
        slopes[i] += q * middle(j);
        slopes[j] += q * middle(i);
        curvature += if i == j { 0.0 } else { 2.0 * q.abs() * radius(i) * radius(j) };
    }
    let slope: f64 = slopes.iter().enumerate().map(|(own, slope)| slope.abs() * radius(own)).sum();
    slope < LEVEL_SHARE * curvature
}

/// Whether every term only costs, and the rows ask for few variables. An LP knows at once that no product
/// is negative, and the semidefinite bound learns it slowly. `share` of all pairs have a product.
fn has_avoidable_penalties(model: &Model, share: f64) -> bool {
    let is_gain =
        |value: f64| if model.sense() == Sense::Maximize { value > 0.0 } else { value < 0.0 };
    let asked = |row: &Constraint| {
        let mean = row.terms().map(|term| term.1.to_f64()).sum::<f64>() / row.len() as f64;
        let side = if mean > 0.0 { &row.lower } else { &row.upper };
        side.as_ref().map_or(0.0, |side| (side.to_f64() / mean).max(0.0))
    };
    let is_plain = |own: &Variable| {
        !is_gain(own.cost.to_f64()) && own.lower.as_ref().is_some_and(|end| !end.is_negative())
    };
    share < AVOIDABLE_SHARE
        && model.variables().iter().all(is_plain)
        && share * model.constraints().iter().map(asked).sum::<f64>() < AVOIDABLE_DEGREE
        && model.products().all(|product| !is_gain(product.2.to_f64()))
}

/// Whether recovered products bound better than the rows that stood for them. They do not where they
/// are penalties that a solution can avoid, or where short inequalities decide the solution.
pub(super) fn beats_its_rows(model: &Model) -> bool {
    let count = model.variables().len();
    let share = |products: usize| 2.0 * products as f64 / (count as f64 * (count as f64 - 1.0));
    let is_gain = |q: &Number| q.is_positive() == (model.sense() == Sense::Maximize);
    let has_gains = share(model.products().filter(|own| is_gain(&own.2)).count()) >= GAINFUL_SHARE;
    let suits = |row: &Constraint| row.lower == row.upper || 2 * row.len() >= count;
    share(model.products.len()) >= DENSE_SHARE || has_gains && model.constraints().iter().all(suits)
}
