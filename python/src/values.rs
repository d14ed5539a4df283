//! Outcomes and events as Python values. An exact number is an `int`, or else the text of a fraction.

use std::time::Duration;

use illiac::cli::{Rates, bound_as_double};
use illiac::{Event, Explanation, Model, Number, Outcome, Requirement, Sense, Solution};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::IntoPyDict;
use pyo3::types::PyDict;

use crate::value_error;

fn exact<'py>(py: Python<'py>, number: &Number) -> PyResult<Bound<'py, PyAny>> {
    number.to_i64().map_or_else(
        || number.to_string().into_bound_py_any(py),
        |integer| integer.into_bound_py_any(py),
    )
}

pub(crate) fn outcome<'py>(
    py: Python<'py>,
    model: Option<&Model>,
    outcome: &Outcome,
    duals: Option<[Rates; 2]>,
) -> PyResult<Bound<'py, PyDict>> {
    let solution = |solution: &Solution| {
        let values =
            solution.values.iter().map(|value| exact(py, value)).collect::<PyResult<Vec<_>>>()?;
        Ok((exact(py, &solution.objective)?, values))
    };
    let variables = model.map_or(&[][..], Model::variables);
    let result = PyDict::new(py);
    result.set_item("status", outcome.status.as_str())?;
    result
        .set_item("names", variables.iter().map(|variable| &variable.name).collect::<Vec<_>>())?;
    result.set_item(
        "solutions",
        outcome.solutions.iter().map(solution).collect::<PyResult<Vec<_>>>()?,
    )?;
    result.set_item(
        "bound",
        outcome
            .bound
            .as_ref()
            .zip(model)
            .map(|(bound, model)| bound_as_double(bound, outcome.objective(), model.sense())),
    )?;
    for (key, rates) in ["duals", "reduced_costs"].into_iter().zip(duals.into_iter().flatten()) {
        result.set_item(key, rates.into_py_dict(py)?)?;
    }
    result.set_item("gap", outcome.gap())?;
    result.set_item("seconds", outcome.elapsed.as_secs_f64())?;
    result.set_item(
        "device",
        outcome.devices.iter().map(|work| work.name.as_str()).collect::<Vec<_>>().join(" + "),
    )?;
    let methods = outcome.methods.iter().map(|work| (work.name, work.time.as_secs_f64()));
    result.set_item("methods", methods.into_py_dict(py)?)?;
    result.set_item("stats", serde_json::to_string(&outcome.stats).map_err(value_error)?)?;
    let widening = outcome.widening.as_ref().map(|own| (own.amount.to_f64(), own.rows, own.bounds));
    result.set_item("widening", widening)?;
    result.set_item("notices", illiac::cli::notices(model, outcome))?;
    result.set_item("warnings", &outcome.warnings)?;
    Ok(result)
}

pub(crate) fn explanation<'py>(
    py: Python<'py>,
    found: &Explanation,
    elapsed: Duration,
) -> PyResult<Bound<'py, PyDict>> {
    let side = |side: &Option<Number>| side.as_ref().map(|side| exact(py, side)).transpose();
    let part = |own: &Requirement| {
        Ok((own.kind.as_str(), own.name.clone(), own.index, side(&own.lower)?, side(&own.upper)?))
    };
    let result = PyDict::new(py);
    result.set_item("verdict", found.verdict.as_str())?;
    result.set_item("conflict", found.conflict.iter().map(part).collect::<PyResult<Vec<_>>>()?)?;
    result.set_item("needs_integers", found.needs_integers)?;
    result.set_item("seconds", elapsed.as_secs_f64())?;
    result.set_item("text", found.to_string())?;
    Ok(result)
}

/// The event with a bound that is still one as a float.
pub(crate) fn with_safe_bound(event: &Event, sense: Sense) -> Event {
    let mut event = event.clone();
    if let Event::Progress(now) = &mut event {
        let rounded = |bound| bound_as_double(&bound, now.objective.as_ref(), sense);
        now.bound = now.bound.take().and_then(|bound| rounded(bound).try_into().ok());
    }
    event
}

/// Calls back with a line of the trace, or with the fields of a `Progress`.
pub(crate) fn tell(callback: &Bound<PyAny>, event: &Event) -> PyResult<()> {
    let float = |number: &Option<Number>| number.as_ref().map(Number::to_f64);
    match event {
        Event::Trace(line) => callback.call1((line,)).map(drop),
        Event::Progress(now) => {
            let fields = (
                float(&now.objective),
                float(&now.bound),
                now.gap(),
                now.nodes,
                now.done,
                now.elapsed.as_secs_f64(),
            );
            callback.call1((fields,)).map(drop)
        }
        _ => Ok(()),
    }
}
