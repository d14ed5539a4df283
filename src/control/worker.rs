//! One host thread: borrow a subtree, search it for a slice, hand back what is left.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::method::{Rivals, Scout, Searcher, Turn};
use super::pool::{Held, Seat};
use super::roster::Roster;
use super::search::{Mail, Search, Slice};
use crate::api::error::Abort;
use crate::api::outcome::{Event, Status};
use crate::backend::{Engine, Target};
use crate::problem::Subtree;

struct Worker<'a> {
    search: &'a Search<'a>,
    roster: &'a Roster,
    seat: Seat,
    engine: Engine<'a>,
    scouts: Vec<Box<dyn Scout + 'a>>,
    /// For each prover that has had a turn here, its searcher and the seat of what that holds.
    searchers: Vec<Option<(Box<dyn Searcher + 'a>, Seat)>>,
    /// What is left of the subtree in hand.
    rest: Vec<Subtree>,
    proving: Duration,
}

/// Works until the pool is empty or closed. However it ends, it leaves no work unaccounted for.
pub(super) fn work(search: &Search, roster: &Roster, target: &Target, device: &str) {
    let (options, warn) = (search.options, |warning| search.announce(Event::Warning(warning)));
    let mut worker = Worker {
        search,
        roster,
        seat: search.pool.add_seat(),
        engine: Engine::new(target, options, search.halt, &warn),
        scouts: roster.finders.methods.iter().map(|finder| finder.start(search)).collect(),
        searchers: roster.provers.methods.iter().map(|_| None).collect(),
        rest: Vec::new(),
        proving: Duration::ZERO,
    };
    while !search.halt.is_due_between_nodes() && !search.is_recalled() {
        let (start, waited) = (Instant::now(), worker.engine.waited);
        let result = if let Some(finder) = worker.due_finder(false) {
            worker.find(finder)
        } else if let Some(subtree) = search.pool.try_lend(worker.seat, search.cutoff()) {
            worker.search(subtree)
        } else if let Some(prover) = worker.holding_prover() {
            worker.take_turn(prover, |searcher, turn| searcher.finish_some(turn))
        } else if let Some(finder) = worker.due_finder(true) {
            worker.find(finder)
        } else if search.pool.wait() {
            continue;
        } else {
            return;
        };
        if let Err(Abort::Failed(error)) = result {
            search.post(Mail::Failed(error));
            search.halt.request(Status::Interrupted);
        }
        let worked = start.elapsed().saturating_sub(worker.engine.waited - waited);
        worker.engine.stats.host_nanoseconds += worked.as_nanos() as u64;
        search.record(device, &mut worker.engine.stats);
        search.pool.settle(worker.seat, worker.rest.drain(..), Held::default());
    }
    search.pool.close();
}

impl Worker<'_> {
    fn due_finder(&mut self, is_idle: bool) -> Option<usize> {
        let finder =
            self.scouts.iter_mut().position(|scout| scout.is_due(self.proving, is_idle))?;
        self.search.pool.bound(self.search.cutoff()).map(|_| finder)
    }

    fn holding_prover(&self) -> Option<usize> {
        self.searchers.iter().position(|own| own.as_ref().is_some_and(|own| own.0.is_holding()))
    }

    fn find(&mut self, finder: usize) -> Result<(), Abort> {
        let slice = Slice::begin(self.search, self.seat);
        self.roster.finders.enter(finder, self.search);
        let result = self.scouts[finder].find(&slice, &mut self.engine);
        self.roster.finders.charge(finder, slice.elapsed());
        result
    }

    fn search(&mut self, subtree: Subtree) -> Result<(), Abort> {
        let (search, provers) = (self.search, &self.roster.provers);
        let place = provers.methods.iter().position(|prover| prover.takes(search, &subtree));
        let place = place.expect("the last prover takes every subtree");
        if self.searchers[place].is_none() {
            let (rivals, slice) =
                (Rivals(&provers.methods[..place]), Slice::begin(search, self.seat));
            provers.enter(place, search);
            let started = provers.methods[place].start(search, rivals, &self.engine);
            provers.charge(place, slice.elapsed());
            let searcher = started.inspect_err(|_| self.rest.push(subtree.clone()))?;
            self.searchers[place] = Some((searcher, search.pool.add_seat()));
        }
        let is_root = |subtree: &Subtree| subtree.share >= 1.0;
        let root_bound = is_root(&subtree).then(|| search.pool.bound(search.cutoff())).flatten();
        self.take_turn(place, |searcher, turn| {
            searcher.search(subtree, turn)?;
            // A prover that has branched, and has named no better bound.
            let is_final = |_: &i64| !turn.rest.iter().any(is_root);
            root_bound.filter(is_final).inspect(|&bound| search.announce_root_bound(Some(bound)));
            Ok(())
        })
    }

    fn take_turn(
        &mut self,
        prover: usize,
        act: impl FnOnce(&mut dyn Searcher, &mut Turn) -> Result<(), Abort>,
    ) -> Result<(), Abort> {
        let (searcher, own_seat) = self.searchers[prover].as_mut().expect("it has started");
        let slice = Slice::begin(self.search, self.seat);
        self.roster.provers.enter(prover, self.search);
        let start = self.engine.clock();
        let mut turn = Turn { slice: &slice, engine: &mut self.engine, rest: &mut self.rest };
        let result = act(searcher.as_mut(), &mut turn);
        // The worker's own seat still covers the subtree, so nothing is off the books in between.
        if let Some(held) = searcher.held() {
            self.search.pool.settle(*own_seat, self.rest.drain(..), held);
        }
        let spent = self.engine.clock().saturating_sub(start);
        self.proving += spent;
        self.roster.proving.fetch_add(spent.as_nanos() as u64, Relaxed);
        self.roster.provers.charge(prover, slice.elapsed());
        result
    }
}
