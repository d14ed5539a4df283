//! What each row and each bound is worth at a solution.

use std::borrow::Cow;
use std::time::Instant;

use super::widening::widened_to_hold;
use crate::api::error::{Abort, SolveError};
use crate::api::halt::Halt;
use crate::api::options::Options;
use crate::model::Model;
use crate::number::{Number, Vector};
use crate::presolve::multipliers;

/// An optimal dual solution of a model whose integer variables are fixed.
///
/// Each number is a rate of change of the objective, whether that is minimised or maximised.
/// Where several dual solutions are optimal, this is one of them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Duals {
    /// For each row, the rate as the side that holds it rises. It is 0 for a row with slack.
    pub rows: Vec<Number>,
    /// The same for each indicator's row. It is 0 for one that is switched off.
    pub indicators: Vec<Number>,
    /// For each variable, its cost less the sum of its coefficients times the rows' duals. That is
    /// the rate as the bound that holds it rises, or for an integer variable its fixed value. The
    /// cost includes the slope of the variable's products.
    pub reduced_costs: Vec<Number>,
}

/// The exact duals of the linear program that is left with each integer variable fixed at its
/// entry in `values`, which is usually a solution's. If that solution needed a
/// [`Widening`](crate::Widening), they are the widened program's. A semi-continuous variable or
/// a member of a special ordered set is fixed too, if it is 0.
///
/// `None` if that program has no optimum, or if the time limit or the cancellation in `options`
/// came first.
///
/// ```
/// use illiac::{Number, Options, formats};
///
/// let text = "max\n 3 x + 2 y + z\nst\n wood: x + y + z <= 4\n time: x + 3 y + z <= 9\nbounds\n x <= 3\nend";
/// let model = formats::read(text.as_bytes(), "shop.lp", &Default::default())?;
/// let options = Options::default();
/// let outcome = illiac::solve(&model, &options)?;
/// let duals = illiac::duals(&model, &outcome.solutions[0].values, &options)?.unwrap();
/// assert_eq!(duals.rows, [2, 0].map(Number::from));
/// assert_eq!(duals.reduced_costs, [1, 0, -1].map(Number::from));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If there is not one value for each variable.
pub fn duals(
    model: &Model,
    values: &[Number],
    options: &Options,
) -> Result<Option<Duals>, SolveError> {
    let expected = model.variables().len();
    let found = values.len();
    if found != expected {
        return Err(SolveError::Options(format!(
            "{found} values are given for {expected} variables"
        )));
    }
    let deadline = options.time_limit.and_then(|limit| Instant::now().checked_add(limit));
    let halt = Halt::new(deadline, None, options.cancel.clone());
    let widened = widened_to_hold(model, values);
    let model = widened.as_ref().unwrap_or(model);
    let duals = || {
        let linear = linear_at(model, values, &halt)?;
        let rows = multipliers(&linear, values, options.simd.detect(), &halt)?;
        rows.map(|rows| with_reduced_costs(&linear, rows, &halt)).transpose()
    };
    let apart =
        |mut own: Duals| Duals { indicators: own.rows.split_off(model.constraints().len()), ..own };
    match duals() {
        Ok(duals) => Ok(duals.map(apart)),
        Err(Abort::Halted) => Ok(None),
        Err(Abort::Failed(error)) => Err(error),
    }
}

/// The linear model that has the same choices and the same slopes at this point.
fn linear_at<'a>(
    model: &'a Model,
    values: &[Number],
    halt: &Halt,
) -> Result<Cow<'a, Model>, Abort> {
    if !model.is_quadratic() && !model.has_disjunctions() {
        return Ok(Cow::Borrowed(model));
    }
    let mut linear = model.with_choices_of(values);
    for (step, (i, j, q)) in model.products().enumerate() {
        halt.check_now_and_then(step)?;
        linear.variable_mut(i).cost += &q * &values[j];
        linear.variable_mut(j).cost += q * &values[i];
    }
    Ok(Cow::Owned(linear))
}

fn with_reduced_costs(model: &Model, rows: Vec<Number>, halt: &Halt) -> Result<Duals, Abort> {
    let mut columns = vec![Vec::new(); model.variables().len()];
    for (index, row) in model.constraints().iter().enumerate().filter(|own| !rows[own.0].is_zero())
    {
        halt.check()?;
        row.terms().for_each(|(column, a)| columns[column].push((index, a)));
    }
    let rows = Vector::from_iter(rows);
    let mut reduced_costs = Vec::new();
    for (variable, terms) in model.variables().iter().zip(columns) {
        halt.check()?;
        reduced_costs.push(&variable.cost - rows.dot(terms));
    }
    Ok(Duals { rows: rows.into_values(), indicators: Vec::new(), reduced_costs })
}
