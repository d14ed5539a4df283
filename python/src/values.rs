//! Outcomes and events as Python values.

use std::sync::Arc;
use std::time::Duration;

use illiac::cli::{Rates, bound_as_double};
use illiac::{Explanation, Model, Number, Outcome, Progress, Requirement, Sense, Solution};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};

use crate::errors::value_error;
use crate::numbers::Exact;

fn solution(solution: &Solution) -> (Exact, Vec<Exact>) {
    ((&solution.objective).into(), solution.values.iter().map(Exact::from).collect())
}

fn names(model: &Model) -> Vec<&String> {
    model.variables().iter().map(|variable| &variable.name).collect()
}

/// `sense` is that of the outcome's bound.
pub(crate) fn outcome<'py>(
    py: Python<'py>,
    model: Option<&Model>,
    outcome: &Outcome,
    sense: Sense,
    duals: Option<[Rates; 2]>,
) -> PyResult<Bound<'py, PyDict>> {
    let result = PyDict::new(py);
    result.set_item("status", outcome.status.as_str())?;
    result.set_item("names", model.map(names).unwrap_or_default())?;
    result.set_item("solutions", outcome.solutions.iter().map(solution).collect::<Vec<_>>())?;
    let bound = outcome.bound.as_ref();
    result.set_item("bound", bound.map(|own| bound_as_double(own, outcome.objective(), sense)))?;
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
    let side = |side: &Option<Number>| side.as_ref().map(Exact::from);
    let part = |own: &Requirement| {
        (own.kind.as_str(), own.name.clone(), own.index, side(&own.lower), side(&own.upper))
    };
    let result = PyDict::new(py);
    result.set_item("verdict", found.verdict.as_str())?;
    result.set_item("conflict", found.conflict.iter().map(part).collect::<Vec<_>>())?;
    result.set_item("needs_integers", found.needs_integers)?;
    result.set_item("seconds", elapsed.as_secs_f64())?;
    result.set_item("text", found.to_string())?;
    Ok(result)
}

/// What a running solve tells Python.
pub(crate) enum News {
    /// Of the log or the trace.
    Line(String),
    Progress(Progress, Sense),
    Solution(Solution, Arc<Model>),
}

/// Calls back with the kind of news and its fields. Returns whether the callback wants a stop.
pub(crate) fn tell(callback: &Bound<PyAny>, news: News) -> PyResult<bool> {
    let answer = match news {
        News::Line(line) => callback.call1(("line", line)),
        News::Progress(now, sense) => {
            let objective = now.objective.as_ref();
            let bound = now.bound.as_ref().map(|own| bound_as_double(own, objective, sense));
            let objective = objective.map(Number::to_f64);
            let seconds = now.elapsed.as_secs_f64();
            callback.call1(("progress", objective, bound, now.gap(), now.nodes, now.done, seconds))
        }
        News::Solution(found, model) => {
            callback.call1(("solution", names(&model), solution(&found)))
        }
    };
    answer?.is_truthy()
}
