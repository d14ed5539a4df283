//! A search and a worker's turn, for the tests of one method.

use std::sync::mpsc;

use super::{Portfolio, Ranking, Search, Slice, Turn, worker};
use crate::api::halt::Halt;
use crate::api::options::Options;
use crate::backend::{Engine, Target};
use crate::model::Model;
use crate::presolve::{Presolved, Reduced, Settings, presolve};

/// The search has an empty pool and no clock, and the turn runs its batches in the emulator.
pub(crate) fn with_turn(model: &Model, options: &Options, test: impl FnOnce(&Search, &mut Turn)) {
    let (level, halt) =
        (options.simd.detect(), Halt::new(None, options.node_limit, Default::default()));
    let settings = Settings::new(level, 1, false);
    let Ok(Reduced::Ready(presolved)) = presolve(model, &settings, &halt) else {
        panic!("the model has nothing to search");
    };
    let mut search =
        Search::new(&presolved, Ranking::new(model, 1), options, &halt, mpsc::channel().0);
    search.timed = false;
    let slice = Slice::begin(&search, search.pool.add_seat());
    let mut engine = Engine::new(&Target::Emulator, options, &halt, &drop);
    test(&search, &mut Turn { slice: &slice, engine: &mut engine, rest: &mut Vec::new() });
}

/// Searches to the end on the calling thread, with `plant`'s fault in the presolved problem.
pub(crate) fn search_with_fault(
    model: &Model,
    options: &Options,
    plant: impl FnOnce(&mut Presolved),
    portfolio: impl FnOnce(&Search) -> Portfolio,
) {
    let (halt, optima) = (Halt::default(), options.tuning.optima.clone());
    let settings = Settings { optima, ..Settings::new(options.simd.detect(), 1, false) };
    let Ok(Reduced::Ready(mut presolved)) = presolve(model, &settings, &halt) else {
        panic!("the model has nothing to search");
    };
    plant(&mut presolved);
    let search = Search::new(&presolved, Ranking::new(model, 1), options, &halt, mpsc::channel().0);
    search.pool.add([search.root()]);
    let mut engine = Engine::new(&Target::Cpu, options, &halt, &drop);
    worker::work(&search, &portfolio(&search), &mut engine, 0, &mut |_, _| {}).unwrap();
}
