//! A search and a worker's turn, for the tests of one method.

use std::sync::mpsc;

use super::method::Plan;
use super::{Auxiliary, Entry, Portfolio, Ranking, RootLp, Search, Slice, Turn, worker};
use crate::api::halt::Halt;
use crate::api::options::Options;
use crate::backend::{Engine, Target};
use crate::lp::{self, Relaxation};
use crate::model::Model;
use crate::presolve::{Presolved, Reduced, Settings, presolve};

/// The search has an empty pool and no clock, and the turn runs its batches in the emulator.
pub(crate) fn with_turn(model: &Model, options: &Options, test: impl FnOnce(&Search, &mut Turn)) {
    let level = options.simd.detect();
    let halt = Halt::new(None, options.node_limit, Default::default());
    // Only presolve sets continuous variables aside.
    let has_reals = model.variables().iter().any(|own| !own.integer);
    let settings = Settings::new(level, 1, has_reals);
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
    let halt = Halt::default();
    let optima = options.tuning.optima.clone();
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

/// Gives the heuristics turns, with the root's LP and no tree. Returns whether `is_enough` came to
/// hold of the best objective and the LP's.
pub(crate) fn run_alone(
    model: &Model,
    table: &'static [Entry],
    plans: &[Plan<dyn Auxiliary>],
    is_enough: impl Fn(f64, f64) -> bool,
) -> bool {
    let options = Options { verify: true, ..Options::default() };
    let halt = Halt::default();
    let mut engine = Engine::new(&Target::Cpu, &options, &halt, &drop);
    let Ok(Reduced::Ready(presolved)) =
        presolve(model, &Settings::new(engine.level, 1, true), &halt)
    else {
        panic!("the model has nothing to search");
    };
    let search =
        Search::new(&presolved, Ranking::new(model, 1), &options, &halt, mpsc::channel().0);
    let relaxation = Relaxation::new(search.problem, false, &halt).unwrap();
    let mut lp = lp::engine(engine.level, &relaxation, &halt).unwrap();
    lp.solve(&relaxation, &relaxation.bounds, f64::INFINITY, usize::MAX, &halt);
    let root = search.set_root_lp(RootLp::new(engine.level, relaxation, lp, 0));
    let least = presolved.least_objective(root.relaxation.least_cost(root.least));
    let bound = search.incumbent.ranking().signed(&least).to_f64();
    search.forecast.set_to_go(f64::INFINITY);
    let methods: Vec<_> = plans.iter().map(|plan| plan(&search).expect("it suits")).collect();
    let mut runners: Vec<_> = methods.iter().map(|method| method.start(&search, 0)).collect();
    (0..200).any(|_| {
        for runner in &mut runners {
            let mut slice = Slice::begin(&search, search.pool.add_seat());
            slice.table = table;
            slice.allowance = std::time::Duration::from_millis(10);
            if runner.is_ready() {
                runner.run(&slice, &mut engine).unwrap();
            }
        }
        let best = search.incumbent.ranking().solutions.pop();
        best.is_some_and(|best| is_enough(best.objective.to_f64(), bound))
    })
}
