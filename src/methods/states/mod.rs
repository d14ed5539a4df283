//! States: a dynamic program for one row. It runs beside the tree and borrows none of its work. It
//! offers points and proves a floor under the whole pool, so it can be given up at any moment.

mod knapsack;
mod program;
mod prospects;

use std::sync::Mutex;
use std::time::Duration;

use crate::api::error::Abort;
use crate::backend::Engine;
use crate::control::{Finder, Scout, Search, Slice};
use knapsack::Knapsack;
use program::Program;

/// Its time for each unit of the tree's, on a worker that must do both.
const TIME_RATIO: u32 = 20;
const MOST_BYTES: usize = 1 << 30;

/// `None` once it is over, or out of memory.
struct States(Mutex<Option<Program>>);

struct Stager<'a> {
    search: &'a Search<'a>,
    program: &'a Mutex<Option<Program>>,
    spent: Duration,
}

pub(super) fn plan(search: &Search) -> Option<Box<dyn Finder>> {
    let knapsack =
        Knapsack::new(search.problem).filter(|_| !search.options.tuning.no_heuristics)?;
    Some(Box::new(States(Mutex::new(Some(Program::new(
        knapsack,
        search.thresholds.prospect_states,
    ))))))
}

impl Finder for States {
    fn start<'a>(&'a self, search: &'a Search<'a>) -> Box<dyn Scout + 'a> {
        Box::new(Stager { search, program: &self.0, spent: Duration::ZERO })
    }
}

impl Scout for Stager<'_> {
    fn is_due(&mut self, proving: Duration, is_idle: bool) -> bool {
        (is_idle || !self.search.timed || self.spent <= TIME_RATIO * proving)
            && self.program.try_lock().is_ok_and(|program| program.is_some())
    }

    fn find(&mut self, slice: &Slice, engine: &mut Engine) -> Result<(), Abort> {
        let (search, Ok(mut slot)) = (self.search, self.program.try_lock()) else {
            return Ok(());
        };
        let Some(program) = slot.as_mut() else {
            return Ok(());
        };
        if self.spent.is_zero() {
            search.offer(&program.greedy_point(), &mut engine.stats);
        }
        let memory = search.options.memory_share(2, MOST_BYTES);
        // A checkpoint keeps only the tree's progress, so half of a node limit is left for that.
        let goes_on = |program: &Program| {
            !program.is_over()
                && program.bytes() <= memory
                && program.visited() < search.halt.nodes_left()
        };
        while goes_on(program) && !slice.is_spent() && !search.halt.is_due_between_nodes() {
            if let Some(point) = program.advance(-search.cutoff()) {
                search.offer(&point, &mut engine.stats);
            }
            engine.stats.states += program.states() as u64;
            engine.count_host_nodes(program.states() as u64);
            search.pool.raise_floor(program.most_profit().saturating_neg());
        }
        slot.take_if(|program| !goes_on(program));
        self.spent += slice.elapsed();
        Ok(())
    }
}
