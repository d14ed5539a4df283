//! Runs the convex search, with its limits, checkpoints and other ranks.

#[cfg(feature = "mpi")]
mod borrower;
mod lender;
mod pool;
mod run;

use std::time::Instant;

use super::checkpoints::Checkpoints;
use super::context::Context;
use super::findings::Findings;
use super::open_work::is_within_gap;
use super::peers::Peers;
use super::widening::fitted;
use super::work::add_methods;
use crate::api::error::Abort;
use crate::api::outcome::{Event, MethodWork, Status};
use crate::control::Devices;
use crate::convex::{Search, Worker};
#[cfg(feature = "mpi")]
pub(super) use borrower::borrow;
use lender::Lender;
use run::Run;

/// Ends with `Ok` only when no node is left.
pub(super) fn search(
    findings: &mut Findings,
    devices: &mut Devices,
    checkpoints: &mut Checkpoints,
    peers: &mut dyn Peers,
    context: &mut Context,
) -> Result<(), Abort> {
    let Context { options, halt, .. } = *context;
    let started = Instant::now();
    let model = findings.ranking.model;
    let mut search = Search::new(model, options.simd.detect(), halt)?;
    if let Some(start) = findings.unfinished_start.take() {
        let values = fitted(model, start.values.clone(), options, halt)?;
        start.replace_by(values, &mut findings.ranking, &mut context.reporter);
    }
    let mut run = Run::new(&mut findings.ranking, devices);
    match checkpoints.search().map(|saved| &saved.cases).filter(|own| !own.is_empty()) {
        Some(cases) => cases.iter().rev().for_each(|case| run.pool.push(search.resumed(case))),
        None => run.pool.push(search.root()),
    }
    let (opening, suits_pivots) = Worker::new(&search, &options.tuning).open(run.ranking);
    search.settle_method(suits_pivots);
    run.announce_devices(context);
    let mut lender = Lender::new(peers, suits_pivots);
    let ended = run.take(opening, context).and_then(|()| {
        run.search_while(&search, context, |run, context| {
            lender.trade(run, &search, context)?;
            watch(run, &search, checkpoints, context);
            Ok(!run.pool.is_empty())
        })
    });
    checkpoints.capture_cases(&run.pool.saved(&search), context.work.stats.nodes);
    let (name, reason) = search.method();
    add_methods(
        &mut context.work.methods,
        vec![MethodWork { name, reason, time: started.elapsed() }],
    );
    findings.open = run.pool.open_work();
    if run.pool.is_empty() { Ok(()) } else { ended }
}

/// Heeds the gap, saves a checkpoint and reports progress, as each is due.
fn watch(run: &Run, search: &Search, checkpoints: &mut Checkpoints, context: &mut Context) {
    let Context { options, halt, ref mut reporter, .. } = *context;
    let nodes = context.work.stats.nodes;
    if run.pool.bound().is_some_and(|bound| is_within_gap(run.ranking, &bound, options)) {
        halt.request(Status::GapLimit);
    }
    if checkpoints.is_due() {
        checkpoints.capture_cases(&run.pool.saved(search), nodes);
        checkpoints.save(run.ranking, reporter);
    }
    if reporter.is_progress_due() {
        let progress = run.pool.open_work().progress(run.ranking, nodes, reporter.start.elapsed());
        reporter.send(Event::Progress(progress));
    }
}
