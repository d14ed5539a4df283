//! Lattices against Match, and wide equalities and near-equalities against enumeration.

use std::path::Path;

use fastrand::Rng;
use illiac::generate::Family;
use illiac::tuning::Strategy;
use illiac::{Backend, Model, Number, Options, Outcome, Relation, Sense, Status, Variable};

use crate::common::command::Folder;
use crate::common::{family, lp, on, optimum, shrunk};

fn objectives(outcome: &Outcome) -> Vec<i64> {
    assert!(matches!(outcome.status, Status::Optimal | Status::Infeasible), "{}", outcome.status);
    outcome.solutions.iter().map(|solution| solution.objective.to_i64().unwrap()).collect()
}

/// Two in three have a planted solution.
fn system(seed: u64) -> Model {
    let (mut random, mut model) = (Rng::with_seed(seed), Model::new("system", Sense::Minimize));
    let (columns, range, rows, size) =
        [(28, 1, 3, 100), (34, 1, 4, 60), (26, 1, 1, 1 << 22), (15, 3, 3, 70)][seed as usize % 4];
    let planted: Vec<_> = (0..columns).map(|_| random.i64(0..=range)).collect();
    for column in 0..columns {
        model.add_integer(format!("x{column}"), 0, range, random.i64(-9..9)).unwrap();
    }
    for row in 0..rows {
        let weights: Vec<_> = (0..columns).map(|_| random.i64(-size / 9..size)).collect();
        let side: i64 = weights.iter().zip(&planted).map(|(a, x)| a * x).sum();
        let miss = size * i64::from(seed.is_multiple_of(3)) * 3;
        model.add_dense_row(format!("r{row}"), weights, Relation::Equal, side + miss).unwrap();
    }
    model
}

fn by_lattice(mut options: Options) -> Options {
    (options.tuning.strategy, options.core_size) = (Some(Strategy::Lattice), None);
    options
}

#[test]
fn the_lattice_lists_every_solution_that_match_does() {
    let (mut infeasible, mut solutions, mut listed) = (0, 0, 0);
    for seed in 0..120 {
        let (model, mut matching) = (system(seed), on(Backend::Cpu));
        let mut options =
            by_lattice(shrunk([Backend::Cpu, Backend::Emulator][seed as usize / 4 % 2], seed));
        (options.best, matching.best, options.verify) = (1000, 1000, true);
        matching.tuning.no_heuristics = true;
        let [lattice, matched] =
            [options, matching].map(|own| illiac::solve(&model, &own).unwrap());
        assert_eq!(objectives(&lattice), objectives(&matched), "seed {seed}");
        assert_eq!((matched.stats.lattice_nodes, lattice.stats.match_nodes), (0, 0));
        infeasible += usize::from(matched.solutions.is_empty());
        solutions += matched.solutions.len();
        listed += usize::from(lattice.stats.lattice_nodes > 0 && matched.stats.match_nodes > 0);
    }
    assert!(infeasible > 5 && solutions > 200 && listed > 80, "{infeasible} {solutions} {listed}");
}

#[test]
fn a_split_of_six_rows_gets_a_lattice_unasked_and_has_the_solutions_of_match() {
    let (model, mut options) = (family(Family::MarketSplit, 6, 52, 3), on(Backend::Cpu));
    options.best = 1000;
    let lattice = illiac::solve(&model, &options).unwrap();
    options.tuning.thresholds = options.tuning.thresholds.without_lattices();
    let matched = illiac::solve(&model, &options).unwrap();
    assert!(lattice.stats.lattice_nodes > 0 && matched.stats.lattice_nodes == 0);
    assert!(matched.solutions.len() > 1);
    assert_eq!((lattice.status, lattice.solutions), (Status::Optimal, matched.solutions));
}

#[test]
fn a_hunt_frees_only_some_columns_of_a_wide_split() {
    let mut options = on(Backend::Cpu);
    (options.node_limit, options.threads) = (Some(300_000_000), Some(1));
    let outcome = illiac::solve(&family(Family::MarketSplit, 6, 200, 1), &options).unwrap();
    assert_eq!(outcome.status, Status::Optimal);
    assert!(outcome.stats.lattice_nodes > 0);
}

/// Solves in legs of so many nodes, and returns their number too.
fn in_legs(model: &Model, mut options: Options, path: &Path, nodes: u64) -> (Outcome, usize) {
    (options.checkpoint, options.node_limit) = (Some(path.to_owned()), Some(nodes));
    for leg in 0..5000 {
        let outcome = illiac::solve(model, &options).unwrap();
        if outcome.status != Status::NodeLimit {
            return (outcome, leg);
        }
        options.resume = options.checkpoint.clone();
    }
    panic!("the legs make no progress");
}

#[test]
fn a_lattice_resumes_where_it_stopped() {
    let (folder, mut legs) = (Folder::new(), 0);
    for seed in 0..12 {
        let (model, mut options) = (system(seed), by_lattice(on(Backend::Cpu)));
        (options.best, options.tuning.thresholds) = (1000, illiac::tuning::Thresholds::CRAMPED);
        let whole = illiac::solve(&model, &options).unwrap();
        let (last, own) =
            in_legs(&model, options, &folder.path("run.ckpt"), whole.stats.nodes / 9 + 1);
        assert_eq!(last.solutions, whole.solutions, "seed {seed}");
        legs += own;
    }
    assert!((40..500).contains(&legs), "{legs}");
}

#[test]
fn remainders_are_settled_without_trying_values() {
    let mut options = on(Backend::Cpu);
    options.node_limit = Some(100);
    let solve = |rows: &str| {
        let model = lp(&format!("min\n n\nst\n{rows}\ngen\n n u v w\nend"));
        objectives(&illiac::solve(&model, &options).unwrap())
    };
    assert_eq!(solve("n - 6 u = 13\nn - 4 v = 18\nbounds\nn free\nu free\nv free"), [0; 0]);
    assert_eq!(solve("n - 15 u = 4\nn - 21 v = 9\nbounds\nn <= 2147483647"), [0; 0]);
    let least = (4..).step_by(1009).find(|n| n % 1013 == 9 && n % 997 == 500).unwrap();
    assert_eq!(solve("n - 1009 u = 4\nn - 1013 v = 9\nn - 997 w = 500"), [least]);
}

#[test]
fn wide_equalities_agree_with_enumeration_through_checkpoints() {
    let (folder, mut feasible) = (Folder::new(), 0);
    for seed in 0..300 {
        let (mut random, mut model) = (Rng::with_seed(seed), Model::new("wide", Sense::Minimize));
        let mut draw =
            |size: i64| [0; 3].map(|_| random.i64(2..size) * [1, 1, -1][random.usize(..3)]);
        let (weights, costs, other, planted) =
            (draw([9, 3000][seed as usize % 2]), draw(50), draw(9), draw(150));
        let product = |a: [i64; 3], x: [i64; 3]| (0..3).map(|j| a[j] * x[j]).sum::<i64>();
        let (side, limit) =
            (product(weights, planted) + seed as i64 % 3 / 2, product(other, planted) + 40);
        for (column, cost) in costs.into_iter().enumerate() {
            model.add_integer(format!("x{column}"), -150, 150, cost).unwrap();
        }
        model.add_dense_row("a", weights, Relation::Equal, side).unwrap();
        model.add_dense_row("b", other, Relation::AtMost, limit).unwrap();
        let point = |pair: i64| {
            let (x, y) = (pair / 301 - 150, pair % 301 - 150);
            [x, y, (side - product(weights, [x, y, 0])) / weights[2]]
        };
        let holds = |x: &[i64; 3]| {
            x[2].abs() <= 150 && product(weights, *x) == side && product(other, *x) <= limit
        };
        let mut expected: Vec<_> =
            (0..301 * 301).map(point).filter(holds).map(|x| product(costs, x)).collect();
        let options = shrunk(Backend::Cpu, seed);
        expected.sort_unstable();
        expected.truncate(options.best);
        let nodes = if seed % 4 == 0 { 3 } else { u64::MAX };
        assert_eq!(
            objectives(&in_legs(&model, options, &folder.path("run.ckpt"), nodes).0),
            expected,
            "seed {seed}"
        );
        feasible += usize::from(!expected.is_empty());
    }
    assert!((150..300).contains(&feasible), "{feasible}");
}

#[test]
fn the_version_2_checkpoint_still_resumes() {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    let model =
        illiac::formats::read_path(fixtures.join("checkpoint-v2.lp"), &Default::default()).unwrap();
    let mut options = on(Backend::Cpu);
    let expected = optimum(&model, &options);
    options.resume = Some(fixtures.join("checkpoint-v2.ckpt"));
    assert_eq!(optimum(&model, &options), expected);
    options.node_limit = Some(0);
    let saved = illiac::solve(&model, &options).unwrap();
    assert_eq!(saved.objective(), None, "the optimum must be in the open work");
}

/// The least miss of `target`, written in one of the ways that people do.
fn near_equality(weights: &[i64], target: i64, form: u64) -> Model {
    let mut model = Model::new("near", Sense::Minimize);
    (0..weights.len()).for_each(|column| drop(model.add_binary(format!("x{column}"), 0)));
    let mut gauge = |name| {
        let variable = if form.is_multiple_of(2) {
            Variable::integer(name)
        } else {
            Variable::continuous(name)
        };
        model.add_variable(variable.with_cost(1)).unwrap();
    };
    gauge("over");
    let row = |more: &[i64]| [weights, more].concat();
    if (form / 2).is_multiple_of(2) {
        gauge("under");
        model.add_dense_row("r", row(&[-1, 1]), Relation::Equal, target).unwrap();
    } else {
        model.add_dense_row("high", row(&[-1]), Relation::AtMost, target).unwrap();
        model.add_dense_row("low", row(&[1]), Relation::AtLeast, target).unwrap();
    }
    model
}

#[test]
fn the_nearest_sum_agrees_with_enumeration() {
    let mut matched = 0;
    for seed in 0..200 {
        let mut random = Rng::with_seed(seed);
        let (factor, bits) = (random.i64(1..5), random.u32(6..19));
        let weights: Vec<_> = (0..13).map(|_| factor * random.i64(1..1 << bits)).collect();
        let target = random.i64(0..weights.iter().sum());
        let sum = |bits: u32| (0..13).map(|j| weights[j] * i64::from(bits >> j & 1)).sum::<i64>();
        let least = (0..1 << 13).map(|bits| (sum(bits) - target).abs()).min().unwrap();
        let mut options = on(Backend::Cpu);
        (options.threads, options.core_size) = (Some(1), Some(0));
        options.tuning.thresholds = illiac::tuning::Thresholds::CRAMPED;
        let outcome = illiac::solve(&near_equality(&weights, target, seed), &options).unwrap();
        assert_eq!(objectives(&outcome), [least], "seed {seed}");
        matched += usize::from(outcome.methods.iter().any(|method| method.name == "subset"));
    }
    assert!(matched > 40, "{matched}");
}

#[test]
fn an_odd_total_of_even_weights_is_missed_by_one() {
    let (mut random, mut options) = (Rng::with_seed(1), on(Backend::Cpu));
    let weights: Vec<_> = (0..70).map(|_| 2 * random.i64(1..100_000)).collect();
    (options.node_limit, options.threads) = (Some(20_000_000), Some(1));
    for form in 0..4 {
        let model = near_equality(&weights, (weights.iter().sum::<i64>() / 2) | 1, form);
        assert_eq!(optimum(&model, &options), Number::ONE, "form {form}");
    }
}
