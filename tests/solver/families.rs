//! Models too large for brute force, against other algorithms, and the choice of kernel.

use illiac::generate::{Family, generate};
use illiac::tuning::Strategy;
use illiac::{Backend, Model, Number, Relation, Sense, Status, Variable};

use crate::common::{family, on, optimum};

fn forced(strategy: Strategy, core_size: Option<usize>) -> illiac::Options {
    let mut options = on(Backend::Cpu);
    (options.tuning.strategy, options.core_size) = (Some(strategy), core_size);
    options
}

#[test]
fn a_knapsack_matches_dynamic_programming() {
    for seed in 0..20 {
        let model = family(Family::Knapsack, 1, 120, seed);
        let row = &model.constraints()[0];
        let mut best = vec![0; row.upper.as_ref().unwrap().to_i64().unwrap() as usize + 1];
        for (column, weight) in row.terms() {
            let (weight, profit) = (
                weight.to_i64().unwrap() as usize,
                model.variables()[column].cost.to_i64().unwrap(),
            );
            (weight..best.len())
                .rev()
                .for_each(|room| best[room] = best[room].max(best[room - weight] + profit));
        }
        assert_eq!(
            optimum(&model, &on(Backend::Cpu)),
            Number::from(best[best.len() - 1]),
            "seed {seed}"
        );
    }
}

#[test]
fn cores_of_every_width_match_the_lp_alone() {
    for (rows, columns) in [(3, 60), (5, 50), (10, 40), (20, 32), (30, 30), (150, 24)] {
        for seed in 0..4 {
            let model = family(Family::Knapsack, rows, columns, seed);
            let expected = optimum(&model, &forced(Strategy::Core, Some(0)));
            for core_size in [None, Some(20), Some(40)] {
                assert_eq!(
                    optimum(&model, &forced(Strategy::Core, core_size)),
                    expected,
                    "{rows} rows, seed {seed}"
                );
            }
        }
    }
}

#[test]
fn wide_models_go_to_sweep_and_match_the_lp() {
    for (kind, rows, columns, tightness) in
        [(Family::Packing, 70, 64, 1.9), (Family::Covering, 40, 90, 0.25)]
    {
        let mut swept = 0;
        for seed in 0..4 {
            let model = generate(kind, rows, columns, seed, Some(tightness)).unwrap();
            let outcome = illiac::solve(&model, &on(Backend::Cpu)).unwrap();
            assert_eq!(outcome.objective(), Some(&optimum(&model, &forced(Strategy::Core, None))));
            swept += outcome.stats.sweep_nodes;
        }
        assert!(swept > 0, "{kind:?}");
    }
}

#[test]
fn a_wide_cover_with_a_short_solution_needs_no_lp() {
    for seed in 0..4 {
        let model = generate(Family::Covering, 60, 150, seed, Some(0.4)).unwrap();
        let outcome = illiac::solve(&model, &on(Backend::Cpu)).unwrap();
        assert_eq!(outcome.objective(), Some(&optimum(&model, &forced(Strategy::Core, None))));
        assert_eq!(outcome.stats.lp_nodes, 0, "seed {seed}");
    }
}

/// A market split whose rows may fall short, at a cost of 1 a unit.
fn with_slacks(split: &Model) -> Model {
    let mut model = Model::new("slacks", Sense::Minimize);
    split.variables().iter().for_each(|variable| _ = model.add_variable(variable.clone()).unwrap());
    for row in split.constraints() {
        let slack = model
            .add_variable(Variable::continuous(format!("s_{}", row.name)).with_cost(1))
            .unwrap();
        model
            .add_row(
                &row.name,
                row.terms().chain([(slack, Number::ONE)]),
                row.lower.clone(),
                row.upper.clone(),
            )
            .unwrap();
    }
    model
}

#[test]
fn market_splits_go_to_match_and_agree_with_cores() {
    for seed in 0..6 {
        let split = family(Family::MarketSplit, 3, 23, seed);
        for model in [with_slacks(&split), split] {
            let [matched, cored] = [on(Backend::Cpu), forced(Strategy::Core, None)]
                .map(|options| illiac::solve(&model, &options).unwrap());
            assert_eq!(
                (matched.status, matched.objective()),
                (cored.status, cored.objective()),
                "seed {seed}"
            );
            assert!(matched.stats.match_nodes > 0 && cored.stats.match_nodes == 0);
        }
    }
}

#[test]
fn a_planted_split_is_found_even_with_little_memory() {
    let (mut random, mut model) =
        (fastrand::Rng::with_seed(5), Model::new("planted", Sense::Minimize));
    (0..38).for_each(|column| _ = model.add_binary(format!("x{column}"), 0).unwrap());
    let planted: Vec<_> = (0..38).map(|_| random.i64(0..2)).collect();
    for row in 0..6 {
        let weights: Vec<_> = (0..38).map(|_| random.i64(0..100)).collect();
        let total: i64 = weights.iter().zip(&planted).map(|(a, x)| a * x).sum();
        model.add_dense_row(format!("r{row}"), weights, Relation::Equal, total).unwrap();
    }
    for memory_limit in [None, Some(300_000)] {
        let mut options = on(Backend::Cpu);
        (options.memory_limit, options.best) = (memory_limit, 2);
        let outcome = illiac::solve(&model, &options).unwrap();
        let found: Vec<Vec<_>> = outcome
            .solutions
            .iter()
            .map(|found| found.values.iter().map(|x| x.to_i64().unwrap()).collect())
            .collect();
        assert_eq!((outcome.status, found), (Status::Optimal, vec![planted.clone()]));
    }
}

#[test]
fn a_sparse_model_with_thousands_of_columns_solves() {
    // Each block picks exactly one of its columns, so the optimum is the sum of the cheapest.
    let (mut random, mut model, mut expected) =
        (fastrand::Rng::with_seed(9), Model::new("blocks", Sense::Minimize), 0);
    for block in 0..150 {
        let costs: Vec<_> = (0..20).map(|_| random.i64(1..1000)).collect();
        let names: Vec<_> = (0..20).map(|column| format!("x{block}_{column}")).collect();
        names
            .iter()
            .zip(&costs)
            .for_each(|(name, &cost)| _ = model.add_binary(name, cost).unwrap());
        model
            .add_constraint(
                format!("one{block}"),
                names.iter().map(|name| (name, 1)),
                Relation::Equal,
                1,
            )
            .unwrap();
        expected += costs.iter().min().unwrap();
    }
    assert_eq!(optimum(&model, &on(Backend::Cpu)), Number::from(expected));
}
