//! From a model to an outcome, as a list of stages.
//!
//! A stage takes the [`Context`], which has the limits, the events and the work done, and adds to the
//! [`Findings`] on one model. Those hold at every moment, so any stage may be stopped.

mod bounding;
mod cases;
mod checkpoints;
mod context;
mod convex;
mod duals;
mod findings;
mod form;
mod memory;
mod obvious;
mod open_work;
mod peers;
mod priorities;
mod reformulated;
mod reporter;
mod restart;
mod search;
mod start;
mod subsolve;
mod ties;
mod widening;
mod work;

use std::time::Instant;

use crate::api::error::{Abort, SolveError};
use crate::api::halt::Halt;
use crate::api::options::Options;
use crate::api::outcome::{Event, Outcome};
use crate::model::Model;
use checkpoints::Checkpoints;
#[cfg(feature = "cli")]
pub(crate) use checkpoints::checkpoint_unread;
use context::{Context, deadline};
pub use duals::{Duals, duals};
use findings::Findings;
#[cfg(feature = "mpi")]
pub(crate) use memory::for_search;
use open_work::OpenWork;
use peers::Alone;
pub(crate) use peers::Peers;
#[cfg(feature = "mpi")]
pub(crate) use peers::{Loan, Repayment, from_rank};
pub use priorities::{Objective, PriorityOutcome, solve_by_priority};
use reporter::Reporter;

/// Solves a model. Every solution that it returns has passed [`check`](crate::check).
///
/// A solution may miss a row or a bound by the rounding of its long numbers, as
/// [`Outcome::widening`] then says, unless the model was built or read to be exact.
///
/// ```
/// use illiac::{Number, Options, Status, formats};
///
/// let text = "max\n 6 a + 5 b + 5 c\nst\n 4 a + 3 b + 3 c <= 6\nbinary\n a b c\nend";
/// let model = formats::read(text.as_bytes(), "small.lp", &Default::default())?;
/// let outcome = illiac::solve(&model, &Options::default())?;
/// assert_eq!(outcome.status, Status::Optimal);
/// assert_eq!(outcome.objective(), Some(&Number::from(10)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If the model is unbounded or past a limit, an option or a checkpoint is
/// unusable, or a device that was asked for fails.
pub fn solve(model: &Model, options: &Options) -> Result<Outcome, SolveError> {
    solve_with(model, options, |_| {})
}

/// [`solve`], with a callback for progress, new incumbents and warnings.
///
/// The callback runs on the calling thread. To stop from it, use [`Options::cancel`].
///
/// # Errors
/// As for [`solve`].
pub fn solve_with(
    model: &Model,
    options: &Options,
    mut on_event: impl FnMut(&Event),
) -> Result<Outcome, SolveError> {
    solve_among(model, options, &mut on_event, &mut Alone)
}

pub(crate) fn solve_among(
    model: &Model,
    options: &Options,
    on_event: &mut dyn FnMut(&Event),
    peers: &mut dyn Peers,
) -> Result<Outcome, SolveError> {
    options.validate()?;
    let mut options = memory::within_memory(model, options)?;
    options.best = form::solutions_to_seek(model, options.best);
    let start = Instant::now();
    let halt = Halt::new(deadline(&options, start), options.node_limit, options.cancel.clone());
    let mut reporter = Reporter::new(start, on_event);
    reporter.advise_on_gap(&options);
    let mut context = Context::new(model, &options, &halt, reporter, solve_exactly);
    let outcome = solve_as_written(peers, &mut context)?;
    context.reporter.advise_on_decimals(model, outcome.status);
    Ok(Outcome { warnings: context.reporter.warnings, elapsed: start.elapsed(), ..outcome })
}

/// Takes part in another rank's convex search.
#[cfg(feature = "mpi")]
pub(crate) fn borrow_convex(
    model: &Model,
    suits_pivots: bool,
    options: &Options,
    exchange: impl FnMut(Repayment) -> Option<Loan>,
) -> Result<(), Abort> {
    convex::borrow(model, suits_pivots, options, solve_exactly, exchange)
}

/// Widens the model by the rounding of its long numbers, solves that, and takes the room back.
fn solve_as_written(peers: &mut dyn Peers, context: &mut Context) -> Result<Outcome, SolveError> {
    let written = context.written;
    let widened = match widening::widen(written, context) {
        Ok(widened) => widened,
        Err(abort) => {
            let findings = Findings::from_start(written, context.options, &mut context.reporter);
            let abort = checkpoints::stop_unread(abort, context.options);
            return context.outcome(findings, Err(abort));
        }
    };
    let model = widened.as_ref().map_or(written, |widened| &widened.model);
    let mut findings = Findings::from_start(model, context.options, &mut context.reporter);
    let ended = solve_exactly(&mut findings, peers, context);
    let outcome = context.outcome(findings, ended)?;
    match &widened {
        Some(widened) => widening::as_written(written, widened, outcome, context),
        None => Ok(outcome),
    }
}

/// Chooses the model's form, resumes any saved work on that, proves it, and settles ties.
fn solve_exactly(
    findings: &mut Findings,
    peers: &mut dyn Peers,
    context: &mut Context,
) -> Result<(), Abort> {
    let options = context.options;
    let stop_unread = |abort| checkpoints::stop_unread(abort, options);
    let model = findings.ranking.model;
    let (form, is_convex) = form::choose(model, context).map_err(stop_unread)?;
    reformulated::in_form(&form, findings, context, |findings, context| {
        let mut checkpoints = Checkpoints::open(&form, findings, context).map_err(stop_unread)?;
        let proved = prove(is_convex, findings, &mut checkpoints, peers, context);
        findings.reject_unfinished_start(&mut context.reporter);
        checkpoints.save(&findings.ranking, &mut context.reporter);
        proved?;
        ties::settle(findings, context, |findings, context| {
            prove(is_convex, findings, &mut Checkpoints::default(), &mut Alone, context)
        })
    })
}

/// Bounds and presolves the form, and searches it. Ends with `Ok` only when no open work is left.
fn prove(
    is_convex: bool,
    findings: &mut Findings,
    checkpoints: &mut Checkpoints,
    peers: &mut dyn Peers,
    context: &mut Context,
) -> Result<(), Abort> {
    findings.open = checkpoints.open_work();
    let mut devices = context.open_devices()?;
    if checkpoints.is_finished() {
        // An earlier run has the proof.
    } else if is_convex {
        convex::search(findings, &mut devices, checkpoints, peers, context)?;
    } else if findings.ranking.model.has_disjunctions() {
        cases::search(findings, checkpoints, context)?;
    } else if let Some(problem) = bounding::problem(findings, checkpoints.recipe(), context)? {
        findings.finish_start(&problem, &mut context.reporter, context.halt);
        search::to_the_end(problem, findings, &mut devices, checkpoints, peers, context)?;
    }
    context.name_a_device(&devices);
    checkpoints.finish();
    findings.open = OpenWork::None;
    Ok(())
}
