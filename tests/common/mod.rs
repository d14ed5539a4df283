//! Random small models, their answers by brute force, and helpers that both test programs use.
#![allow(dead_code, reason = "each test program uses a part")]

pub mod command;
pub mod oracle;
mod quadratic;
mod random;
pub mod readme;

use std::collections::HashSet;

use illiac::generate::{Family, generate};
use illiac::tuning::{Strategy, Thresholds};
use illiac::{Backend, Focus, Model, Number, Options, Outcome, Stats, Status, formats};
pub use oracle::Case;

pub fn lp(text: &str) -> Model {
    formats::read(text.as_bytes(), "test.lp", &Default::default()).unwrap()
}

#[path = "../../src/support/seeds.rs"]
mod seeds;
pub(crate) use seeds::seeds;

pub fn family(family: Family, rows: usize, columns: usize, seed: u64) -> Model {
    generate(family, rows, columns, seed, None).unwrap()
}

pub fn on(backend: Backend) -> Options {
    let mut options = Options::default();
    options.backend = backend;
    // However slow the machine, what is asked of a GPU is run there.
    options.tuning.compile_patience = (backend == Backend::Gpu).then_some(std::time::Duration::MAX);
    options
}

pub fn one_thread() -> Options {
    let mut options = on(Backend::Cpu);
    options.threads = Some(1);
    options
}

pub fn optimum(model: &Model, options: &Options) -> Number {
    let outcome = illiac::solve(model, options).unwrap();
    assert_eq!(outcome.status, Status::Optimal);
    outcome.objective().unwrap().clone()
}

/// Options drawn so that, over many seeds, every kernel and every rare path runs on small models.
pub fn shrunk(backend: Backend, seed: u64) -> Options {
    let mut random = fastrand::Rng::with_seed(!seed);
    let mut options = on(backend);
    options.threads = Some(random.usize(1..=3));
    options.best = [1, 1, 1, 2, 7][random.usize(..5)];
    options.core_size = [None, Some(0), Some(3), Some(6), Some(127)][random.usize(..5)];
    options.tuning.strategy = [
        None,
        Some(Strategy::Core),
        Some(Strategy::Sweep),
        Some(Strategy::Match),
        Some(Strategy::Lattice),
    ][random.usize(..5)];
    options.tuning.thresholds = if random.bool() { Thresholds::CRAMPED } else { Thresholds::ROOMY };
    options.tuning.no_heuristics = random.bool();
    options.focus = [Focus::Auto, Focus::Solutions, Focus::Solutions][random.usize(..3)];
    options
}

impl Case {
    /// The outcome must be proved, and its solutions the best by brute force.
    pub fn assert_solved(&self, outcome: &Outcome, best: usize) {
        let expected: Vec<_> = self.objectives().into_iter().take(best).collect();
        let found: Vec<_> =
            outcome.solutions.iter().map(|solution| solution.objective.clone()).collect();
        let status = if expected.is_empty() { Status::Infeasible } else { Status::Optimal };
        assert_eq!((outcome.status, &found), (status, &expected), "seed {}", self.seed);
        assert_eq!(outcome.bound.as_ref(), expected.first(), "seed {}", self.seed);
        let distinct: HashSet<_> =
            outcome.solutions.iter().map(|solution| &solution.values).collect();
        assert_eq!(distinct.len(), expected.len(), "seed {}", self.seed);
        assert!(
            outcome
                .solutions
                .iter()
                .all(|solution| self.value(&solution.values).as_ref() == Some(&solution.objective))
        );
    }

    /// The optimum must lie between a stopped run's bound and its incumbent.
    pub fn assert_brackets(&self, outcome: &Outcome) {
        let Some((optimum, _)) = self.solutions.first() else {
            return assert!(outcome.solutions.is_empty());
        };
        let chain: Vec<_> =
            outcome.bound.iter().chain([optimum]).chain(outcome.objective()).collect();
        let maximise = self.model.sense() == illiac::Sense::Maximize;
        assert!(
            chain.is_sorted_by(|a, b| if maximise { a >= b } else { a <= b }),
            "seed {}: {chain:?}",
            self.seed
        );
    }
}

/// Solves a range of seeded cases, and returns each run's counts.
pub fn agree_with_brute_force(
    seeds: std::ops::Range<u64>,
    options: impl Fn(u64) -> Options,
) -> Vec<Stats> {
    let solve = |seed| {
        let case = Case::new(seed);
        let mut options = options(seed);
        options.tuning.optima = case.few_optima();
        let outcome = illiac::solve(&case.model, &options)
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        case.assert_solved(&outcome, options.best);
        assert!(
            !outcome.warnings.iter().any(|warning| warning.contains("CPU")),
            "seed {seed}: {:?}",
            outcome.warnings
        );
        outcome.stats
    };
    seeds.map(solve).collect()
}

pub fn assert_every_kernel_ran(runs: &[Stats]) {
    type Count = fn(&Stats) -> u64;
    let counts: [(&str, Count); 7] = [
        ("Walk", |stats| stats.walk_nodes),
        ("Product", |stats| stats.first_order_steps),
        ("LP", |stats| stats.pivots),
        ("Core", |stats| stats.core_nodes),
        ("Sweep", |stats| stats.sweep_nodes),
        ("Lattice", |stats| stats.lattice_nodes),
        ("Match", |stats| stats.match_nodes),
    ];
    for (name, count) in counts {
        let used = runs.iter().filter(|stats| count(stats) > 0).count();
        assert!(used * 100 >= runs.len(), "{name} ran in only {used} of {} cases", runs.len());
    }
}

/// A 0-1 model with exactly `rows` rows in the PEs, the objective's included. Only its first and
/// last rows bind, so an array that drops a fold gets it wrong.
pub fn tall_model(rows: usize) -> Model {
    let mut model = Model::new("tall", illiac::Sense::Maximize);
    let mut random = fastrand::Rng::with_seed(rows as u64);
    for column in 0..9 {
        model.add_binary(format!("x{column}"), random.i64(1..30)).unwrap();
    }
    for row in 1..rows {
        let weights: Vec<_> = (0..9).map(|_| random.i64(1..20)).collect();
        let total: i64 = weights.iter().sum();
        let capacity = if row == 1 || row == rows - 1 { total / 2 } else { total - 1 };
        model
            .add_dense_row(format!("r{row}"), weights, illiac::Relation::AtMost, capacity)
            .unwrap();
    }
    model
}

/// A knapsack in which some capacity can be bought, in two blends.
pub fn with_reserves(rows: usize, columns: usize, seed: u64) -> Model {
    let source = family(Family::Knapsack, rows, columns, seed);
    let mut random = fastrand::Rng::with_seed(seed);
    let mut model = Model::new("reserves", illiac::Sense::Maximize);
    let reserves = ["a", "b"].map(|name| {
        illiac::Variable::continuous(name).with_cost(Number::from(-4) / Number::from(3))
    });
    source
        .variables()
        .iter()
        .cloned()
        .chain(reserves)
        .for_each(|own| drop(model.add_variable(own)));
    for row in source.constraints() {
        let bought = [columns, columns + 1]
            .map(|j| (j, Number::from(-random.i64(1..1000)) / Number::from(1000)));
        model.add_row(&row.name, row.terms().chain(bought), None, row.upper.clone()).unwrap();
    }
    model
}
