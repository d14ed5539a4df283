//! `illiac._native`: the Rust library in plain Python values. The package's modules dress them.

mod arrays;
mod background;
mod errors;
mod model;
mod numbers;
mod quadratic;
mod reading;
mod settings;
mod source;
mod values;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Instant;

use background::Ending;
use errors::{solve_error, value_error};
use illiac::cli::Journal;
use illiac::formats::ReadOptions;
use illiac::{Event, Explanation, Objective, Sense};
use numbers::Exact;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use reading::read;
use settings::Settings;
use source::{GivenObjective, Source};
use values::News;

/// Builds a model and solves it, both without the GIL. Any `objectives` are in order of priority.
/// An exception that ended the solve comes back beside the result so far, for the caller to raise.
#[pyfunction]
fn solve<'py>(
    py: Python<'py>,
    source: Source,
    objectives: Vec<GivenObjective>,
    settings: Settings,
    listener: Option<Bound<'py, PyAny>>,
) -> PyResult<(Bound<'py, PyDict>, Option<PyErr>)> {
    let start = Instant::now();
    let mut options = settings.options()?;
    let cancel = options.cancel.clone();
    let mut journal = Journal::open(settings.log_file.as_deref(), start)?;
    let objectives =
        Vec::from_iter(objectives.into_iter().map(|own| source.objective(own, settings.exact)));
    let objective = |level: usize| objectives.get(level).unwrap_or(&Objective::Own);
    let mut reached = Vec::new();
    let mut proved = 0;
    let Ending { result, raised } = background::follow(py, &cancel, listener.as_ref(), |send| {
        let Some(model) = source.model(&settings, &mut options)? else {
            let outcome = illiac::cli::stop_while_reading(&options, start.elapsed());
            return Ok((None, outcome.map_err(solve_error)?, None));
        };
        let shown = |line: Option<String>| line.filter(|_| settings.verbose).map(News::Line);
        shown(Some(journal.begin(&model))).into_iter().for_each(&mut *send);
        let mut on_event = |level: usize, event: &Event| {
            let sense = objective(level).sense(&model);
            shown(journal.note(event, start.elapsed(), sense)).into_iter().for_each(&mut *send);
            match event {
                Event::Trace(line) => send(News::Line(line.clone())),
                Event::Progress(now) => send(News::Progress(now.clone(), sense)),
                Event::Incumbent(found) if settings.hears_solutions => {
                    let mut found = found.clone();
                    if level > 0 {
                        found.objective = objective(0).value(&model, &found.values);
                    }
                    send(News::Solution(found, model.clone()));
                }
                _ => {}
            }
        };
        let solving = Instant::now();
        let solved = if objectives.is_empty() {
            illiac::solve_with(&model, &options, |event| on_event(0, event))
        } else {
            illiac::solve_by_priority(&model, &objectives, &options, on_event).map(|found| {
                reached = found.values;
                proved = found.proved;
                found.outcome
            })
        };
        let outcome = solved.inspect_err(|error| journal.fail(error)).map_err(solve_error)?;
        let duals = || illiac::cli::duals_of(&model, &outcome, &options, solving);
        let duals = objectives.is_empty().then(duals).flatten();
        Ok((Some(model), outcome, duals))
    })?;
    let (model, mut outcome, duals) = match result {
        Ok(solved) => solved,
        Err(error) => return Err(raised.unwrap_or(error)),
    };
    outcome.elapsed = start.elapsed();
    journal.end(model.as_deref(), &outcome);
    outcome.warnings.extend(journal.take_failure());
    let sense = model.as_ref().map_or(Sense::default(), |model| objective(0).sense(model));
    let result = values::outcome(py, model.as_deref(), &outcome, sense, duals)?;
    result.set_item("objectives", Vec::from_iter(reached.into_iter().map(Exact)))?;
    result.set_item("proved_objectives", proved)?;
    Ok((result, raised))
}

#[pyfunction]
fn explain(py: Python<'_>, source: Source, settings: Settings) -> PyResult<Bound<'_, PyDict>> {
    let start = Instant::now();
    let mut options = settings.options()?;
    let found = background::run(py, &options.cancel.clone(), || {
        match source.model(&settings, &mut options)? {
            Some(model) => illiac::explain(&model, &options).map_err(solve_error),
            None => Ok(Explanation::unknown(start.elapsed())),
        }
    })?;
    values::explanation(py, &found, start.elapsed())
}

/// The terms, once their numbers are known to be usable.
#[pyfunction]
fn checked_terms(terms: Vec<(usize, Exact)>) -> Vec<(usize, Exact)> {
    terms
}

#[pyfunction]
fn devices(py: Python) -> Vec<(usize, String, String, String, bool, bool)> {
    let found = py.detach(illiac::devices).into_iter();
    found
        .map(|device| {
            (
                device.index,
                device.name,
                device.api,
                device.driver,
                device.software,
                device.subgroups,
            )
        })
        .collect()
}

/// The JSON and the text. The page goes to `html`.
#[pyfunction]
fn speedup(py: Python, path: Option<PathBuf>, html: Option<PathBuf>) -> PyResult<(String, String)> {
    let mut settings = illiac::speedup::Settings::default();
    settings.by_rows = html.is_some();
    let found = background::run(py, &settings.cancel, || {
        let model = path
            .map(|path| read(&path, ReadOptions::default(), settings.cancel.clone(), None))
            .transpose()?
            .flatten();
        illiac::speedup::measure(model.as_ref(), &settings).map_err(solve_error)
    })?;
    if let Some(page) = html {
        py.detach(|| {
            illiac::replace_file(&page, |mut file| file.write_all(found.html().as_bytes()))
        })
        .map_err(|error| io::Error::new(error.kind(), format!("{}: {error}", page.display())))?;
    }
    Ok((serde_json::to_string(&found).map_err(value_error)?, found.to_string()))
}

#[pyfunction]
fn command(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| illiac::cli::run(arguments))
}

#[pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use super::errors::{DeviceError, UnboundedError, UnsupportedModelError};
    #[pymodule_export]
    use super::model::Kept;
    #[pymodule_export]
    use super::{checked_terms, command, devices, explain, solve, speedup};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
