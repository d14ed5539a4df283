//! `illiac explain`.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use clap::Args;
use serde::Serialize;

use super::input::Reading;
use super::json::{self, Exact};
use super::quantities::duration;
use super::signals::cancel_on_signal;
use super::{Exit, Failure, print, remark};
use crate::{Explanation, Options, Requirement, Verdict};

#[derive(Args)]
pub(super) struct Arguments {
    /// A model in MPS, LP or any other format that --format lists, gzipped or not; `-` is standard input
    file: PathBuf,
    /// Stop after this long, with the conflict so far
    #[arg(long, value_name = "TIME", value_parser = duration, default_value = "60")]
    time_limit: Duration,
    /// Host threads [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Serialize)]
struct Part<'a> {
    kind: &'static str,
    name: &'a str,
    index: usize,
    lower: Option<Exact<'a>>,
    upper: Option<Exact<'a>>,
}

impl<'a> From<&'a Requirement> for Part<'a> {
    fn from(own: &'a Requirement) -> Self {
        let [lower, upper] = [&own.lower, &own.upper].map(|side| side.as_ref().map(Exact));
        Self { kind: own.kind.as_str(), name: &own.name, index: own.index, lower, upper }
    }
}

#[derive(Serialize)]
struct Report<'a> {
    verdict: &'static str,
    conflict: Vec<Part<'a>>,
    needs_integers: bool,
    seconds: f64,
}

pub(super) fn run(arguments: &Arguments) -> Result<Exit, Failure> {
    let start = Instant::now();
    let limit = arguments.time_limit;
    let cancel = cancel_on_signal();
    let mut options =
        Options { threads: arguments.threads, cancel: cancel.clone(), ..Options::default() };
    let stop = move || cancel.is_cancelled() || start.elapsed() >= limit;
    let found = match arguments.reading.read_until(&arguments.file, Arc::new(stop))? {
        Some(model) => {
            model.notices().iter().for_each(|notice| remark("note", notice));
            options.time_limit = Some(limit.saturating_sub(start.elapsed()));
            crate::explain(&model, &options)?
        }
        None => Explanation::unknown(start.elapsed()),
    };
    if arguments.json {
        print(json::line(&Report {
            verdict: found.verdict.as_str(),
            conflict: found.conflict.iter().map(Part::from).collect(),
            needs_integers: found.needs_integers,
            seconds: start.elapsed().as_secs_f64(),
        }))?;
    } else {
        print(format!("{found}\n"))?;
    }
    let is_cut_short = matches!(found.verdict, Verdict::Infeasible | Verdict::Unknown);
    Ok(if is_cut_short && options.cancel.is_cancelled() { Exit::Interrupted } else { Exit::Done })
}
