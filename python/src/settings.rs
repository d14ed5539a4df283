//! The options of `illiac.solve`, on their way to the library's.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use illiac::formats::{self, Format, ReadOptions};
use illiac::{Backend, Focus, Method, Model, Number, Options, SimdLevel};
use pyo3::prelude::*;

use crate::errors::value_error;
use crate::numbers::number;

#[derive(FromPyObject)]
enum Start {
    Values(HashMap<String, String>),
    InOrder(Vec<String>),
    File(PathBuf),
}

#[derive(FromPyObject)]
pub(crate) struct Settings {
    backend: String,
    method: String,
    focus: String,
    device: Vec<String>,
    threads: Option<usize>,
    simd: String,
    core_size: Option<usize>,
    device_speed: f64,
    verify: bool,
    trace: bool,
    pub verbose: bool,
    pub hears_solutions: bool,
    pub log_file: Option<PathBuf>,
    time_limit: Option<f64>,
    node_limit: Option<u64>,
    gap: Option<f64>,
    absolute_gap: Option<f64>,
    memory_limit: Option<u64>,
    best: usize,
    deterministic: bool,
    seed: u64,
    start: Option<Start>,
    checkpoint: Option<PathBuf>,
    checkpoint_every: f64,
    resume: Option<PathBuf>,
    format: Option<String>,
    index: Option<usize>,
    pub exact: bool,
    tolerance: f64,
}

fn named<T: Copy>(option: &str, given: &str, choices: &[(&str, T)]) -> PyResult<T> {
    let found = choices.iter().find(|choice| choice.0 == given).map(|choice| choice.1);
    found.ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|choice| choice.0).collect();
        value_error(format!("{option} must be one of {}, not {given:?}", names.join(", ")))
    })
}

fn duration(option: &str, seconds: f64) -> PyResult<Duration> {
    let valid =
        (seconds >= 0.0).then(|| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
    valid.ok_or_else(|| value_error(format!("{option} must be a number of seconds, at least 0")))
}

fn start_value(name: &str, text: &str) -> PyResult<Number> {
    text.parse().map_err(|error| value_error(format!("start: {name}: {error}")))
}

impl Settings {
    pub(crate) fn options(&self) -> PyResult<Options> {
        let backends = [
            ("auto", Backend::Auto),
            ("gpu", Backend::Gpu),
            ("cpu", Backend::Cpu),
            ("emulator", Backend::Emulator),
        ];
        let levels = [
            ("auto", SimdLevel::Auto),
            ("avx2", SimdLevel::Avx2),
            ("baseline", SimdLevel::Baseline),
        ];
        let mut options = Options::default();
        options.backend = named("backend", &self.backend, &backends)?;
        options.method =
            named("method", &self.method, &[("auto", Method::Auto), ("report", Method::Report)])?;
        let aims =
            [("auto", Focus::Auto), ("solutions", Focus::Solutions), ("proof", Focus::Proof)];
        options.focus = named("focus", &self.focus, &aims)?;
        options.simd = named("simd", &self.simd, &levels)?;
        options.devices = self.device.clone();
        options.threads = self.threads;
        options.core_size = self.core_size;
        options.device_speed = self.device_speed;
        options.verify = self.verify;
        options.trace = self.trace;
        options.time_limit =
            self.time_limit.map(|seconds| duration("time_limit", seconds)).transpose()?;
        options.node_limit = self.node_limit;
        options.gap = self.gap;
        options.absolute_gap = self.absolute_gap;
        options.memory_limit = self.memory_limit;
        options.best = self.best;
        options.deterministic = self.deterministic;
        options.seed = self.seed;
        options.checkpoint = self.checkpoint.clone();
        options.checkpoint_every = duration("checkpoint_every", self.checkpoint_every)?;
        options.checkpoint_tag = illiac::cli::checkpoint_tag(self.exact, Some(&self.tolerance()?));
        options.resume = self.resume.clone();
        Ok(options)
    }

    pub(crate) fn reading(&self) -> PyResult<ReadOptions> {
        let formats = [
            ("mps", Format::Mps),
            ("lp", Format::Lp),
            ("opb", Format::Opb),
            ("orlib", Format::OrLibrary),
            ("qplib", Format::Qplib),
            ("qubo", Format::Qubo),
            ("qs", Format::Qs),
            ("edges", Format::EdgeList),
            ("nl", Format::Nl),
        ];
        let mut reading = ReadOptions::default();
        reading.format =
            self.format.as_ref().map(|format| named("format", format, &formats)).transpose()?;
        reading.index = self.index;
        reading.exact = self.exact;
        Ok(reading)
    }

    fn tolerance(&self) -> PyResult<Number> {
        if self.tolerance >= 0.0 {
            number(self.tolerance)
        } else {
            Err(value_error("tolerance must be at least 0"))
        }
    }

    /// Applies the settings that need the model.
    pub(crate) fn complete(&self, model: &mut Arc<Model>, options: &mut Options) -> PyResult<()> {
        if self.tolerance > 0.0 {
            Arc::make_mut(model).widen(&self.tolerance()?);
        }
        options.start = match &self.start {
            None => None,
            Some(Start::File(path)) => {
                Some(formats::read_solution(model, path).map_err(value_error)?)
            }
            Some(Start::InOrder(values)) => {
                let variables = model.variables();
                if values.len() != variables.len() {
                    let found = values.len();
                    let expected = variables.len();
                    let fault = format!("start has {found} values for {expected} variables");
                    return Err(value_error(fault));
                }
                let pairs = variables.iter().zip(values);
                Some(
                    pairs
                        .map(|(own, value)| start_value(&own.name, value))
                        .collect::<PyResult<_>>()?,
                )
            }
            Some(Start::Values(named)) => {
                let mut values = vec![None; model.variables().len()];
                for (name, value) in named {
                    let index = model.variable_index(name).ok_or_else(|| {
                        value_error(format!("start: there is no variable {name:?}"))
                    })?;
                    values[index] = Some(start_value(name, value)?);
                }
                Some(model.with_defined_values(values))
            }
        };
        Ok(())
    }
}
