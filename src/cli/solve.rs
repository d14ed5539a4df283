//! `illiac solve`.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use clap::Args;

use super::chart::History;
use super::input::{Reading, stop_while_reading};
use super::launch::Leader;
use super::outputs::{self, Destination};
use super::progress::Console;
use super::quantities::{bytes, duration, fraction};
use super::reply::Reply;
use super::signals::cancel_on_signal;
use super::watch::Watcher;
use super::{Exit, Failure, Journal, Rates, duals_of, html, json, print, remark, text};
use crate::support::memory;
use crate::{
    Backend, CancelToken, Focus, Method, Model, Number, Options, Outcome, SimdLevel, Status,
    formats,
};

#[derive(Args)]
pub(super) struct Arguments {
    /// A model in MPS, LP or any other format that --format lists, gzipped or not; `-` is standard input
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
    /// Choose the heuristics' random streams; the optimal value is the same for each
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Go without these heuristics, to measure what they are worth
    #[arg(long, hide = true, value_name = "METHOD", value_delimiter = ',')]
    #[arg(value_parser = clap::builder::PossibleValuesParser::new(crate::methods::optional()))]
    without: Vec<String>,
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
    /// Size work as if the GPU were this many times as fast, for profiles and tests
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0)]
    device_speed: f64,
    /// Check every batch against the emulator; a mismatch exits 3
    #[arg(long)]
    verify: bool,
    /// Search alone, even as one of several tasks of `srun` or `mpirun`
    #[arg(long)]
    alone: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Limits and checkpoints")]
struct Limits {
    /// Stop after this long, reading included: seconds, or a time such as 90s, 5m or 1h
    #[arg(long, value_name = "TIME", value_parser = duration)]
    time_limit: Option<Duration>,
    /// Stop after about this many nodes
    #[arg(long, value_name = "N")]
    node_limit: Option<u64>,
    /// Stop at this relative gap, such as 0.01 or 1%
    #[arg(long, value_parser = fraction)]
    gap: Option<f64>,
    /// Stop once the objective is within this much of the bound
    #[arg(long, value_name = "AMOUNT")]
    absolute_gap: Option<f64>,
    /// Memory for open work and tables, such as 512M or 2G; a bare number is megabytes
    #[arg(long, value_name = "SIZE", value_parser = bytes)]
    memory_limit: Option<u64>,
    /// Keep the open work here, and go on from what this model has left there
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
    /// The time between checkpoints
    #[arg(long, value_name = "TIME", value_parser = duration, default_value = "60", requires = "checkpoint")]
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
    /// Keep the best solution so far in this file, in MIPLIB's .sol form
    #[arg(long, value_name = "FILE")]
    solution: Option<PathBuf>,
    /// Write a page with the course of the search, each row's slack and each device's work
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Log presolve, the methods, the root bound and each solution on standard error
    #[arg(long, short)]
    verbose: bool,
    /// Add that log to the end of this file
    #[arg(long, value_name = "FILE")]
    log_file: Option<PathBuf>,
    /// Print each step of `--method report`
    #[arg(long)]
    trace: bool,
    /// Show no progress
    #[arg(long, short)]
    quiet: bool,
}

impl Arguments {
    fn options(&self, cancel: CancelToken) -> Options {
        let hardware = &self.hardware;
        let limits = &self.limits;
        let mut options = Options {
            backend: hardware.backend,
            method: self.method,
            focus: self.focus,
            devices: hardware.device.clone(),
            threads: hardware.threads,
            simd: hardware.simd,
            node_limit: limits.node_limit,
            gap: limits.gap,
            absolute_gap: limits.absolute_gap,
            memory_limit: limits.memory_limit,
            best: self.best.unwrap_or(1),
            deterministic: self.deterministic,
            seed: self.seed,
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
        options.tuning.without.clone_from(&self.without);
        options.tuning.software_as_hardware =
            std::env::var_os("ILLIAC_SOFTWARE_AS_HARDWARE").is_some_and(|value| value == "1");
        options
    }

    /// The solution file and the page. Neither they nor the log may cost another file.
    fn destinations(&self) -> Result<[Option<Destination<'_>>; 2], Failure> {
        let Limits { checkpoint, resume, .. } = &self.limits;
        let output = &self.output;
        let mut precious = vec![&self.file];
        precious.extend(checkpoint.iter().chain(resume));
        for (what, path) in
            [("solution", &output.solution), ("page", &output.html), ("log", &output.log_file)]
        {
            path.iter().try_for_each(|path| outputs::refuse_to_spoil(what, path, &precious))?;
            // A run may improve on its own start.
            precious.extend(path.iter().chain(&self.start));
        }
        let [solution, page] =
            [("solution", &output.solution), ("page", &output.html)].map(|(what, path)| {
                path.as_ref().map(|path| Destination::open(what, path)).transpose()
            });
        Ok([solution?, page?])
    }

    /// The file is named only if a shell would take its name as it is.
    fn hint(&self) -> String {
        let is_plain = |name: &&str| {
            !name.starts_with('-')
                && name.chars().all(|letter| letter.is_alphanumeric() || "/._-".contains(letter))
        };
        let file = self.file.to_str().filter(is_plain).unwrap_or("FILE");
        let flags = self.reading.flags();
        format!("to see which rows and bounds conflict, run: illiac explain {file}{flags}")
    }
}

/// With a `reply`, the values go there and not to standard output.
pub(super) fn run(arguments: &Arguments, reply: Option<&Reply>) -> Result<Exit, Failure> {
    let start = Instant::now();
    let time_limit = arguments.limits.time_limit;
    // Before the first thread, which is the one that waits for signals.
    memory::share_arenas();
    let mut options = arguments.options(cancel_on_signal());
    let leader = match arguments.hardware.alone {
        true => Some(Leader::default()),
        false => Leader::or_serve(&options)?,
    };
    let Some(mut leader) = leader else {
        return Ok(Exit::Done);
    };
    options.validate()?;
    let [solution_file, page] = arguments.destinations()?;
    let output = &arguments.output;
    let journal = Journal::open(output.log_file.as_deref(), start).map_err(Failure::input)?;
    let console = Console::new(output.json, output.quiet, output.verbose);
    let history = page.as_ref().map(|_| History::default());
    let mut watcher = Watcher { start, console, journal, solution_file, history };

    let cancel = options.cancel.clone();
    let stop =
        move || cancel.is_cancelled() || time_limit.is_some_and(|limit| start.elapsed() >= limit);
    let Some(model) = arguments.reading.read_until(&arguments.file, Arc::new(stop))? else {
        let outcome = stop_while_reading(&options, start.elapsed())?;
        return conclude(arguments, None, (&outcome, None), watcher, page, reply);
    };
    reply.map_or(Ok(()), |reply| reply.admit(&model))?;
    model.notices().iter().for_each(|notice| remark("note", notice));
    if !output.json {
        print(text::describe(&model) + "\n")?;
    }
    let read_start = |path: &Path| formats::read_solution(&model, path).map_err(Failure::input);
    options.start = arguments.start.as_deref().map(read_start).transpose()?;
    options.start = options.start.or_else(|| initial_point(&model));
    options.time_limit = time_limit.map(|limit| limit.saturating_sub(start.elapsed()));

    let solving = Instant::now();
    let solved = watcher.follow(&model, |on_event| leader.solve(&model, &options, on_event));
    let outcome = match (solved, reply) {
        (Err(error), Some(reply)) => return reply.error(error).map(|()| Exit::Done),
        (solved, _) => solved?,
    };
    let duals = (output.json || reply.is_some())
        .then(|| duals_of(&model, &outcome, &options, solving))
        .flatten();
    let outcome = Outcome { elapsed: start.elapsed(), ..outcome };
    conclude(arguments, Some(&model), (&outcome, duals.as_ref()), watcher, page, reply)
}

/// The start that the model's file gives. Some writers give zeros where their user gave nothing.
fn initial_point(model: &Model) -> Option<Vec<Number>> {
    model.initial_values().iter().find(|(_, value)| !value.is_zero())?;
    let mut point = vec![None; model.variables().len()];
    model.initial_values().iter().for_each(|(column, value)| point[*column] = Some(value.clone()));
    Some(model.with_defined_values(point))
}

/// The result is printed even if a file fails, and the other way round.
fn conclude(
    arguments: &Arguments,
    model: Option<&Model>,
    (outcome, duals): (&Outcome, Option<&[Rates; 2]>),
    mut watcher: Watcher,
    page: Option<Destination>,
    reply: Option<&Reply>,
) -> Result<Exit, Failure> {
    outcome.widening.iter().for_each(|widening| remark("note", &widening.notice()));
    watcher.journal.end(model, outcome);
    watcher.journal.take_failure().inspect(|failure| remark("warning", failure));
    let saved = match (&watcher.solution_file, model.zip(outcome.solution())) {
        (Some(file), Some((model, best))) => {
            file.write(|out| formats::write_solution(model, &best.values, out))
        }
        (Some(file), None) => {
            remark(
                "note",
                &format!("there is no solution, so {} is not written", file.path.display()),
            );
            Ok(())
        }
        (None, _) => Ok(()),
    };
    let drawn = page.zip(watcher.history).map_or(Ok(()), |(page, history)| {
        let text = html::page(model, outcome, history);
        page.write(|out| out.write_all(text.as_bytes()))
    });
    if let Some(reply) = reply {
        reply.outcome(model, outcome, duals)?;
        print(text::summary(model, outcome).join("\n") + "\n")?;
        // A caller reads the reply only after this exit code.
        return saved.and(drawn).map(|()| Exit::Done);
    }
    let hint = (outcome.status == Status::Infeasible).then(|| arguments.hint());
    if arguments.output.json {
        print(json::outcome(model, outcome, duals, arguments.best.is_some(), hint.as_deref()))?;
    } else {
        print(text::outcome(model, outcome, hint.as_deref()))?;
    }
    saved.and(drawn)?;
    Ok(if outcome.status == Status::Interrupted { Exit::Interrupted } else { Exit::Done })
}
