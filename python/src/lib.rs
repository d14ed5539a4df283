//! `illiac._native`: the Rust library in plain Python values. The package's modules dress them.

mod arrays;
mod background;
mod settings;
mod values;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use illiac::cli::Journal;
use illiac::formats::{self, ReadOptions};
use illiac::{CancelToken, Event, Explanation, Model, Options, SolveError};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use settings::Settings;

pyo3::create_exception!(
    illiac,
    UnsupportedModelError,
    PyValueError,
    "The model is unbounded, or past a limit."
);
pyo3::create_exception!(
    illiac,
    UnboundedError,
    UnsupportedModelError,
    "The model is proved to have solutions, and no best one."
);
pyo3::create_exception!(
    illiac,
    DeviceError,
    PyRuntimeError,
    "A device is missing, or disagrees with the emulator."
);

fn value_error(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}

fn solve_error(error: SolveError) -> PyErr {
    match &error {
        SolveError::Unbounded { direction, .. } if !direction.is_empty() => {
            UnboundedError::new_err(error.to_string())
        }
        SolveError::Continuous { .. }
        | SolveError::Unbounded { .. }
        | SolveError::TooLarge { .. }
        | SolveError::Memory { .. }
        | SolveError::TooWide { .. } => UnsupportedModelError::new_err(error.to_string()),
        _ if error.is_device_failure() => DeviceError::new_err(error.to_string()),
        _ => value_error(error),
    }
}

/// `None` if the token or the time limit ended the reading.
fn read(
    path: &Path,
    mut options: ReadOptions,
    cancel: CancelToken,
    limit: Option<Duration>,
) -> PyResult<Option<Model>> {
    let start = Instant::now();
    options.stop = Some(Arc::new(move || {
        cancel.is_cancelled() || limit.is_some_and(|limit| start.elapsed() >= limit)
    }));
    match formats::read_path(path, &options) {
        Ok(model) => Ok(Some(model)),
        Err(error) if error.is_stopped() => Ok(None),
        Err(error) => Err(error.io_error().map_or_else(
            || value_error(&error),
            |cause| std::io::Error::new(cause.kind(), error.to_string()).into(),
        )),
    }
}

#[derive(FromPyObject)]
#[allow(clippy::large_enum_variant, reason = "there is one for a whole solve")]
enum Source {
    File(PathBuf),
    Arrays(arrays::Arrays),
}

impl Source {
    /// The model, with `options` made ready for it. `None` if a limit came first.
    fn model(&self, settings: &Settings, options: &mut Options) -> PyResult<Option<Model>> {
        let start = Instant::now();
        let mut model = match self {
            Self::File(path) => {
                read(path, settings.reading()?, options.cancel.clone(), options.time_limit)?
            }
            Self::Arrays(arrays) => Some(arrays.model(settings.exact, &options.cancel)?),
        };
        model.iter_mut().try_for_each(|model| settings.complete(model, options))?;
        options.time_limit = options.time_limit.map(|limit| limit.saturating_sub(start.elapsed()));
        Ok(model)
    }
}

/// Builds a model and solves it, both without the GIL.
#[pyfunction]
fn solve<'py>(
    py: Python<'py>,
    source: Source,
    settings: Settings,
    progress: Option<Bound<'py, PyAny>>,
) -> PyResult<Bound<'py, PyDict>> {
    let (start, mut options) = (Instant::now(), settings.options()?);
    let (cancel, mut journal) =
        (options.cancel.clone(), Journal::open(settings.log_file.as_deref(), start)?);
    let (model, mut outcome, duals) = background::run(py, &cancel, progress.as_ref(), |send| {
        let Some(model) = source.model(&settings, &mut options)? else {
            let outcome = illiac::cli::stop_while_reading(&options, start.elapsed());
            return Ok((None, outcome.map_err(solve_error)?, None));
        };
        // A line of the log is printed as one of the trace is.
        let shown = |line: Option<String>| line.filter(|_| settings.verbose).map(Event::Trace);
        shown(Some(journal.begin(&model))).iter().for_each(&mut *send);
        let solving = Instant::now();
        let solved = illiac::solve_with(&model, &options, |event| {
            shown(journal.note(event, start.elapsed(), model.sense())).iter().for_each(&mut *send);
            send(&values::with_safe_bound(event, model.sense()));
        });
        let outcome = solved.inspect_err(|error| journal.fail(error)).map_err(solve_error)?;
        let duals = illiac::cli::duals_of(&model, &outcome, &options, solving);
        Ok((Some(model), outcome, duals))
    })?;
    outcome.elapsed = start.elapsed();
    journal.end(model.as_ref(), &outcome);
    outcome.warnings.extend(journal.take_failure());
    values::outcome(py, model.as_ref(), &outcome, duals)
}

#[pyfunction]
fn explain(py: Python<'_>, source: Source, settings: Settings) -> PyResult<Bound<'_, PyDict>> {
    let (start, mut options) = (Instant::now(), settings.options()?);
    let found = background::run(py, &options.cancel.clone(), None, |_| {
        match source.model(&settings, &mut options)? {
            Some(model) => illiac::explain(&model, &options).map_err(solve_error),
            None => Ok(Explanation::unknown(start.elapsed())),
        }
    })?;
    values::explanation(py, &found, start.elapsed())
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

/// The JSON, the text and the page.
#[pyfunction]
fn speedup(py: Python, path: Option<PathBuf>, by_rows: bool) -> PyResult<(String, String, String)> {
    let mut settings = illiac::speedup::Settings::default();
    settings.by_rows = by_rows;
    background::run(py, &settings.cancel, None, |_| {
        let model = path
            .map(|path| read(&path, ReadOptions::default(), settings.cancel.clone(), None))
            .transpose()?
            .flatten();
        let found = illiac::speedup::measure(model.as_ref(), &settings).map_err(solve_error)?;
        Ok((serde_json::to_string(&found).map_err(value_error)?, found.to_string(), found.html()))
    })
}

#[pyfunction]
fn command(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| illiac::cli::run(arguments))
}

#[pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use super::{
        DeviceError, UnboundedError, UnsupportedModelError, command, devices, explain, solve,
        speedup,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
