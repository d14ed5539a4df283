//! States: a dynamic program for one row. It runs beside the tree and borrows none of its work. It
//! offers points and proves a floor under the whole pool, so it can be given up at any moment.

mod completions;
mod knapsack;
mod program;

use std::sync::Mutex;

use crate::api::error::Abort;
use crate::backend::Engine;
use crate::control::{Auxiliary, Runner, Search, Slice};
use knapsack::Knapsack;
use program::Program;

const MOST_BYTES: usize = 1 << 30;

/// `None` once it is over, or out of memory.
struct States(Mutex<Option<Program>>);

struct StatesRunner<'a> {
    search: &'a Search<'a>,
    program: &'a Mutex<Option<Program>>,
}

pub(super) fn plan(search: &Search) -> Option<Box<dyn Auxiliary>> {
    let knapsack = Knapsack::new(search.problem)?;
    Some(Box::new(States(Mutex::new(Some(Program::new(
        knapsack,
        search.thresholds.completion_states,
    ))))))
}

impl Auxiliary for States {
    fn start<'a>(&'a self, search: &'a Search<'a>, _: u64) -> Box<dyn Runner + 'a> {
        Box::new(StatesRunner { search, program: &self.0 })
    }
}

impl Runner for StatesRunner<'_> {
    fn is_ready(&self) -> bool {
        self.program.try_lock().is_ok_and(|program| program.is_some())
    }

    fn run(&mut self, slice: &Slice, engine: &mut Engine) -> Result<(), Abort> {
        let (search, Ok(mut slot)) = (self.search, self.program.try_lock()) else {
            return Ok(());
        };
        let Some(program) = slot.as_mut() else {
            return Ok(());
        };
        if program.visited() == 0 {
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
        Ok(())
    }
}
