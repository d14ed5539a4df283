//! `illiac solve`.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use clap::Args;

use super::input::{Reading, stop_while_reading};
use super::launch::Leader;
use super::progress::Console;
use super::signals::cancel_on_signal;
use super::{Exit, Failure, json, print, remark, text};
use crate::{
    Backend, CancelToken, Focus, Method, Model, Options, Outcome, SimdLevel, Status, formats,
};

#[derive(Args)]
pub(super) struct Arguments {
    /// An MPS, LP, OPB or OR-Library file, gzipped or not; `-` is standard input
    file: PathBuf,
    /// Which algorithm runs
    #[arg(long, value_enum, default_value_t)]
    method: Method,
    /// What the time is spent on
    #[arg(long, value_enum, default_value_t)]
    focus: Focus,
    /// Find and prove the K best distinct solutions
    #[arg(long, value_name = "K")]
    best: Option<usize>,
    /// Start from a known solution
    #[arg(long, value_name = "FILE")]
    start: Option<PathBuf>,
    /// Return the same optimal solution on every run, backend and thread count
    #[arg(long)]
    deterministic: bool,
    #[command(flatten)]
    hardware: Hardware,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Args)]
#[command(next_help_heading = "Devices")]
struct Hardware {
    /// Where the kernels run
    #[arg(long, value_enum, default_value_t)]
    backend: Backend,
    /// Adapters, by index or part of the name as `illiac devices` lists them, or `all`
    #[arg(long, value_name = "WHICH", value_delimiter = ',')]
    device: Vec<String>,
    /// Host threads [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Cap the CPU's vector instructions
    #[arg(long, value_enum, default_value_t)]
    simd: SimdLevel,
    /// Pack a core at this many free binary digits [default: from measured throughput]
    #[arg(long, value_name = "N")]
    core_size: Option<usize>,
    /// Size work as if the GPU were this many times as fast, for projections
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0)]
    device_speed: f64,
    /// Check every batch against the emulator; a mismatch exits 3
    #[arg(long)]
    verify: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Limits and checkpoints")]
struct Limits {
    /// Stop after this long, reading included
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    time_limit: Option<Duration>,
    /// Stop after about this many nodes
    #[arg(long, value_name = "N")]
    node_limit: Option<u64>,
    /// Stop at this relative gap, such as 0.01 or 1%
    #[arg(long, value_parser = fraction)]
    gap: Option<f64>,
    /// Memory for open work and tables, such as 512M or 2G; a bare number is megabytes
    #[arg(long, value_name = "SIZE", value_parser = bytes)]
    memory_limit: Option<u64>,
    /// Save the open work here, periodically and at every stop
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
    /// The time between checkpoints
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "60", requires = "checkpoint")]
    checkpoint_every: Duration,
    /// Continue from a checkpoint
    #[arg(long, value_name = "FILE")]
    resume: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
struct Output {
    /// Print one JSON object on standard output, and nothing else there
    #[arg(long)]
    json: bool,
    /// Write the best solution in MIPLIB's .sol form
    #[arg(long, value_name = "FILE")]
    solution: Option<PathBuf>,
    /// Print each step of `--method report`
    #[arg(long)]
    trace: bool,
    /// Show no progress
    #[arg(long, short)]
    quiet: bool,
}

fn seconds(text: &str) -> Result<Duration, String> {
    let value = text
        .parse::<f64>()
        .ok()
        .filter(|value| *value >= 0.0)
        .ok_or("it must be a number of seconds, at least 0")?;
    Ok(Duration::try_from_secs_f64(value).unwrap_or(Duration::MAX))
}

fn fraction(text: &str) -> Result<f64, String> {
    let (number, whole) = text.strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    let value = number.parse::<f64>().ok().filter(|value| *value >= 0.0);
    value
        .map(|value| value / whole)
        .ok_or_else(|| "it must be a fraction or a percentage, at least 0".into())
}

fn bytes(text: &str) -> Result<u64, String> {
    let text = text.to_ascii_lowercase();
    let (number, unit) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    let is_unit = |prefix: &&str| {
        [format!("{prefix}b"), format!("{prefix}ib"), prefix.to_string()].contains(&unit.into())
    };
    let power =
        if unit.is_empty() { Some(2) } else { ["", "k", "m", "g", "t"].iter().position(is_unit) };
    let size = number.trim().parse::<f64>().ok().filter(|size| *size > 0.0).zip(power);
    size.map(|(size, power)| (size * 1024f64.powi(power as i32)) as u64)
        .ok_or_else(|| "it must be a size such as 512M or 2G".into())
}

impl Arguments {
    fn options(&self, cancel: CancelToken) -> Options {
        let (hardware, limits) = (&self.hardware, &self.limits);
        let mut options = Options {
            backend: hardware.backend,
            method: self.method,
            focus: self.focus,
            devices: hardware.device.clone(),
            threads: hardware.threads,
            simd: hardware.simd,
            node_limit: limits.node_limit,
            gap: limits.gap,
            memory_limit: limits.memory_limit,
            best: self.best.unwrap_or(1),
            deterministic: self.deterministic,
            verify: hardware.verify,
            trace: self.output.trace,
            core_size: hardware.core_size,
            device_speed: hardware.device_speed,
            checkpoint: limits.checkpoint.clone(),
            checkpoint_every: limits.checkpoint_every,
            checkpoint_tag: self.reading.tag(),
            resume: limits.resume.clone(),
            cancel,
            ..Options::default()
        };
        options.tuning.software_as_hardware =
            std::env::var_os("ILLIAC_SOFTWARE_AS_HARDWARE").is_some_and(|value| value == "1");
        options
    }
}

pub(super) fn run(arguments: &Arguments) -> Result<Exit, Failure> {
    let (start, time_limit) = (Instant::now(), arguments.limits.time_limit);
    let mut options = arguments.options(cancel_on_signal());
    let Some(mut leader) = Leader::or_serve(&options) else {
        return Ok(Exit::Done);
    };
    options.validate()?;
    let precious = [Some(&arguments.file), options.checkpoint.as_ref(), options.resume.as_ref()];
    arguments
        .output
        .solution
        .iter()
        .try_for_each(|path| check_destination(path, precious.into_iter().flatten()))?;

    let cancel = options.cancel.clone();
    let stop =
        move || cancel.is_cancelled() || time_limit.is_some_and(|limit| start.elapsed() >= limit);
    let Some(model) = arguments.reading.read_until(&arguments.file, Arc::new(stop))? else {
        return conclude(arguments, None, &stop_while_reading(&options, start.elapsed())?);
    };
    model.notices().iter().for_each(|notice| remark("note", notice));
    if !arguments.output.json {
        print(text::describe(&model))?;
    }
    options.start = arguments
        .start
        .as_ref()
        .map(|path| formats::read_solution(&model, path))
        .transpose()
        .map_err(Failure::input)?;
    options.time_limit = time_limit.map(|limit| limit.saturating_sub(start.elapsed()));

    let mut console = Console::new(model.sense(), arguments.output.json, arguments.output.quiet);
    let solved = leader.solve(&model, &options, |event| console.show(event));
    console.clear();
    let outcome = solved?;
    conclude(arguments, Some(&model), &Outcome { elapsed: start.elapsed(), ..outcome })
}

/// Finds out before the search that the solution could not be written, or would cost another file.
fn check_destination<'a>(
    path: &Path,
    mut precious: impl Iterator<Item = &'a PathBuf>,
) -> Result<(), Failure> {
    let existing = fs::canonicalize(path).ok();
    if precious.any(|other| {
        other == path || (existing.is_some() && fs::canonicalize(other).ok() == existing)
    }) {
        return Err(Failure::input(format!(
            "{}: the solution would replace the model or a checkpoint",
            path.display()
        )));
    }
    let probe = match existing {
        Some(found) if found.is_file() || found.is_dir() => {
            File::options().append(true).open(path).map(drop)
        }
        _ if fs::symlink_metadata(path).is_ok() => Ok(()),
        _ => File::create_new(path).and_then(|_| fs::remove_file(path)),
    };
    probe.map_err(|error| unwritable(path, &error))
}

fn unwritable(path: &Path, error: &io::Error) -> Failure {
    Failure::input(format!("{}: the solution cannot be written: {error}", path.display()))
}

/// The result is printed even if the solution file fails, and the other way round.
fn conclude(
    arguments: &Arguments,
    model: Option<&Model>,
    outcome: &Outcome,
) -> Result<Exit, Failure> {
    let written = match (&arguments.output.solution, model.zip(outcome.solution())) {
        (Some(path), Some((model, solution))) => {
            let write = |file| {
                let mut out = BufWriter::new(file);
                formats::write_solution(model, &solution.values, &mut out)
                    .and_then(|()| out.flush())
            };
            File::create(path).and_then(write).map_err(|error| unwritable(path, &error))
        }
        (Some(path), None) => {
            remark("note", &format!("there is no solution, so {} is not written", path.display()));
            Ok(())
        }
        (None, _) => Ok(()),
    };
    if arguments.output.json {
        print(json::outcome(model, outcome, arguments.best.is_some()))?;
    } else {
        print(text::outcome(model, outcome))?;
    }
    written.map(
        |()| {
            if outcome.status == Status::Interrupted { Exit::Interrupted } else { Exit::Done }
        },
    )
}
