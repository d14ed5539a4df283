//! A solve within a solve: on the CPU, under the caller's limits, and with no checkpoints or peers.

use super::checkpoints::Checkpoints;
use super::peers::Alone;
use super::reporter::Reporter;
use super::run::Run;
use crate::api::error::Abort;
use crate::api::options::{Backend, Options};
use crate::api::outcome::{Event, Milestone};
use crate::control::Ranking;
use crate::presolve::Presolved;

/// The part of a model to search, and its nodes: to improve on a first solution, and to find one.
pub(super) struct Part {
    pub presolved: Box<Presolved>,
    pub nodes: (u64, u64),
}

impl Run<'_, '_> {
    /// Fills `ranking` from the whole of its model, or from a part, whose solutions are announced.
    /// Without `timed` no clock bears on the result.
    pub fn subsolve(
        &mut self,
        ranking: &mut Ranking,
        part: Option<Part>,
        timed: bool,
    ) -> Result<(), Abort> {
        let Options { memory_limit, simd, .. } = *self.options;
        let options = Options {
            backend: Backend::Cpu,
            threads: if timed && part.is_none() { self.options.threads } else { Some(1) },
            best: ranking.wanted(),
            memory_limit,
            simd,
            ..Options::default()
        };
        let (start, nodes) = (self.reporter.start, part.as_ref().map(|part| part.nodes));
        let halt = self.halt.side_search(nodes.map_or(u64::MAX, |nodes| nodes.1));
        let mut forward = |event: &Event| {
            let found =
                matches!(event, Event::Incumbent(_) | Event::Milestone(Milestone::Found { .. }));
            if found && nodes.is_some() {
                self.reporter.send(event.clone());
            }
        };
        let mut reporter = Reporter::new(start, &mut forward);
        let mut run = Run::new(&options, &halt, ranking.clone(), &mut reporter);
        (run.timed, run.enough_nodes) = (timed, nodes.map(|nodes| nodes.0));
        let result =
            run.prove(part.map(|own| own.presolved), &mut Checkpoints::default(), &mut Alone);
        ranking.solutions = run.ranking.solutions;
        self.stats.merge(&run.stats);
        self.halt.spend_nodes(run.stats.nodes);
        match result {
            Err(Abort::Halted) if !self.halt.is_due_between_nodes() && nodes.is_some() => Ok(()),
            result => result,
        }
    }

    /// After the proof: finds the solutions that tie for last place again, so that which of them
    /// are returned does not depend on how the proof went.
    pub fn settle_ties(&mut self) -> Result<(), Abort> {
        if self.ranking.solutions.is_empty() {
            return Ok(());
        }
        let mut ranking = self.ranking.clone();
        ranking.reopen_ties();
        let result = self.subsolve(&mut ranking, None, false);
        if ranking.is_settled() {
            self.ranking.solutions = ranking.solutions;
        }
        result
    }
}
