//! Models whose columns presolve must bound or derive, against enumeration and under the tripwire.

use fastrand::Rng;
use illiac::{Backend, Model, Number, Options, Relation, Sense, SolveError, Status, Variable};

use crate::common::oracle::{numbers, points_of};
use crate::common::{lp, on, optimum, seeds, shrunk};
use crate::mixed::least_cost;

fn binary_points(columns: usize) -> impl Iterator<Item = Vec<i64>> {
    points_of(&vec![(0, 1); columns])
}

/// A minimisation must give the best of these solutions, and in few nodes. Each is an objective,
/// and the values of the first variables, among which are all the integers.
fn assert_best(
    model: &Model,
    mut options: Options,
    mut solutions: Vec<(Number, Vec<Number>)>,
    seed: u64,
) {
    solutions.sort();
    for (_, point) in solutions.iter().take_while(|own| own.0 == solutions[0].0) {
        let mut point = point.clone();
        point.resize(model.variables().len(), Number::ZERO);
        options.tuning.optima.push(point);
    }
    options.node_limit = Some(20_000_000);
    let outcome =
        illiac::solve(model, &options).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
    let found: Vec<_> = outcome.solutions.iter().map(|own| &own.objective).collect();
    let expected: Vec<_> = solutions.iter().take(options.best).map(|own| &own.0).collect();
    let status = if expected.is_empty() { Status::Infeasible } else { Status::Optimal };
    assert_eq!((outcome.status, found), (status, expected), "seed {seed}");
}

#[test]
fn a_wide_equality_beside_free_reals_agrees_with_enumeration() {
    let mut counts = [0; 2];
    for seed in seeds(150) {
        let (mut random, mut model) = (Rng::with_seed(seed), Model::new("wide", Sense::Minimize));
        let bounds =
            [(0, random.i64(256..400)), (-100, random.i64(200..300)), (0, random.i64(0..3))];
        for (column, (lower, upper)) in bounds.into_iter().enumerate() {
            model.add_integer(format!("x{column}"), lower, upper, random.i64(-3..=3)).unwrap();
        }
        let weights = [0; 3].map(|_| random.i64(40..100) * [1, -1][random.usize(..2)]);
        let total: i64 =
            weights.iter().zip(bounds).map(|(a, own)| a * random.i64(own.0..=own.1)).sum();
        model
            .add_row(
                "total",
                numbers(&weights).into_iter().enumerate(),
                Some(total.into()),
                Some(total.into()),
            )
            .unwrap();
        // Each real has a cost and an entry in each row. Some are the opposite of the one before.
        let mut reals = vec![[0; 4]; random.usize(1..=3)];
        for column in 0..reals.len() {
            let is_opposite = column > 0 && random.bool();
            reals[column] = if is_opposite {
                reals[column - 1].map(|a| -a)
            } else {
                [0; 4].map(|_| random.i64(-1..=3))
            };
            let variable = Variable::continuous(format!("y{column}")).with_cost(reals[column][3]);
            model
                .add_variable(
                    variable.with_bounds((random.u8(..3) == 0).then_some(Number::ZERO), None),
                )
                .unwrap();
        }
        for row in 0..3 {
            let terms = [0; 3]
                .map(|_| random.i64(-99..100))
                .into_iter()
                .chain(reals.iter().map(|own| own[row]));
            model
                .add_dense_row(format!("r{row}"), terms, Relation::AtLeast, random.i64(0..100))
                .unwrap();
        }

        let pairs =
            (0..=bounds[0].1).flat_map(|first| (0..=bounds[2].1).map(move |last| (first, last)));
        let solved = pairs.filter_map(|(first, last)| {
            let rest = total - weights[0] * first - weights[2] * last;
            let point =
                (rest % weights[1] == 0).then(|| numbers(&[first, rest / weights[1], last]))?;
            Some(least_cost(&model, &point)?.map(|cost| (cost, point)))
        });
        let (solutions, options) = (solved.collect::<Option<Vec<_>>>(), shrunk(Backend::Cpu, seed));
        counts[usize::from(solutions.is_some())] += 1;
        match solutions {
            Some(solutions) => assert_best(&model, options, solutions, seed),
            None => {
                let result = illiac::solve(&model, &options);
                assert!(
                    matches!(result, Err(SolveError::Unbounded { .. })),
                    "seed {seed}: {result:?}"
                );
            }
        }
    }
    assert!(counts[0] > 0 && 4 * counts[1] > counts[0], "{counts:?}");
}

#[test]
fn integer_deviations_agree_with_enumeration() {
    for seed in seeds(300) {
        let (mut random, mut model) = (Rng::with_seed(seed), Model::new("goals", Sense::Minimize));
        let (columns, size) =
            (random.usize(1..=9), [10, 100_000, 1_000_000_000_000][random.usize(..3)]);
        let mut costs: Vec<_> = (0..columns).map(|_| random.i64(-size..=size) / 4).collect();
        for (column, &cost) in costs.iter().enumerate() {
            model.add_binary(format!("x{column}"), cost).unwrap();
        }
        let mut add = |model: &mut Model, random: &mut Rng, least_cost: i64| {
            let (cost, most) =
                (random.i64(least_cost..=3), (random.u8(..4) == 0).then(|| Number::from(size)));
            let variable = Variable::integer(format!("d{}", costs.len())).with_cost(cost);
            model.add_variable(variable.with_bounds(Some(Number::ZERO), most)).unwrap();
            costs.push(cost);
            costs.len() - 1
        };
        // Each goal has weights, a target, and the deviations for a sum that is under and over it.
        let mut goals: Vec<(Vec<i64>, i64, [usize; 2])> = Vec::new();
        let mut shared = None;
        for goal in 0..random.usize(1..=3) {
            let weights: Vec<_> = (0..columns).map(|_| random.i64(size / 10..=size)).collect();
            let target = random.i64(0..=weights.iter().sum());
            let own = match random.u8(..4) {
                0 | 1 => [add(&mut model, &mut random, 1), add(&mut model, &mut random, 0)],
                2 => [add(&mut model, &mut random, 1); 2],
                _ => [*shared.get_or_insert_with(|| add(&mut model, &mut random, 1)); 2],
            };
            let [under, over] = [(own[0], Number::ONE), (own[1], -Number::ONE)];
            let (sum, side) =
                (numbers(&weights).into_iter().enumerate(), Some(Number::from(target)));
            if own[0] == own[1] {
                model
                    .add_row(format!("low{goal}"), sum.clone().chain([under]), side.clone(), None)
                    .unwrap();
                // A side between two whole values must not show in the deviation.
                let side = side.map(|side| side + Number::from(random.i64(0..2)) / Number::from(2));
                model.add_row(format!("high{goal}"), sum.chain([over]), None, side).unwrap();
            } else {
                model
                    .add_row(format!("goal{goal}"), sum.chain([under, over]), side.clone(), side)
                    .unwrap();
            }
            goals.push((weights, target, own));
        }

        let solved = binary_points(columns).filter_map(|mut point| {
            point.resize(costs.len(), 0);
            for (weights, target, [under, over]) in &goals {
                let miss = weights.iter().zip(&point).map(|(a, x)| a * x).sum::<i64>() - target;
                point[*under] = point[*under].max(-miss);
                point[*over] = point[*over].max(miss);
            }
            let checked = illiac::check(&model, &numbers(&point));
            checked.is_feasible().then(|| (checked.objective, numbers(&point)))
        });
        let mut options = shrunk(Backend::Cpu, seed);
        options.best = 1;
        assert_best(&model, options, solved.collect(), seed);
    }
}

#[test]
fn goals_with_unbounded_deviations_can_be_infeasible_and_keep_their_ties() {
    let goals = |need: i64| {
        lp(&format!(
            "min\n 2 v - 2 u\nst\n 8 a + b + 5 c + d + 7 e <= 12\n \
             6 a + b + 10 c + 9 d + 6 e >= {need}\n a + 5 b + 7 c + 3 d + 8 e + u - v = 14\n\
             binary\n a b c d e\ngeneral\n u v\nend\n"
        ))
    };
    // The most that fits is 20, with b, c and d. Fractions would reach 24.
    let mut options = Options::default();
    assert_eq!(illiac::solve(&goals(22), &options).unwrap().status, Status::Infeasible);
    // Those three are one over the goal. A step up in both deviations is free, so no cost bounds them.
    options.best = 4;
    let found = illiac::solve(&goals(20), &options).unwrap().solutions;
    let objectives: Vec<_> = found.into_iter().map(|own| own.objective).collect();
    assert_eq!(objectives, numbers(&[2; 4]));
}

#[test]
fn a_forced_core_size_does_not_enumerate_a_wide_deviation() {
    let mut model = Model::new("goal", Sense::Minimize);
    let costs = [143_106_431_749_i64, -61_838_698_583, -11_867_141_811, -123_953_335_857];
    for (column, cost) in costs.into_iter().enumerate() {
        model.add_binary(format!("x{column}"), cost).unwrap();
    }
    let miss = Variable::integer("miss").with_cost(2).with_bounds(Some(Number::ZERO), None);
    model.add_variable(miss).unwrap();
    let weights = [842_797_012_189_i64, 887_407_243_850, 835_445_738_359, 906_364_685_887];
    for (sign, relation) in [(1, Relation::AtLeast), (-1, Relation::AtMost)] {
        let terms = weights.into_iter().chain([sign]);
        model.add_dense_row(format!("side{sign}"), terms, relation, 840_836_841_698_i64).unwrap();
    }
    let mut options = Options::default();
    (options.core_size, options.node_limit) = (Some(127), Some(10_000_000));
    // By hand: the third alone misses by 5,391,103,339.
    assert_eq!(optimum(&model, &options), Number::from(2 * 5_391_103_339 + costs[2]));
}

/// A fit with free coefficients, of which only one may use a 0-1 shift. The oracle solves each
/// choice as a linear program, which derives no bounds.
#[test]
fn free_coefficients_in_doubles_agree_with_linear_programs() {
    for seed in seeds(40) {
        let fit = |point: Option<&[i64]>| {
            let (mut random, mut model) =
                (Rng::with_seed(seed), Model::new("fit", Sense::Minimize));
            let (free, rows, scale) =
                (random.usize(1..=8), random.usize(9..=14), [1e-4, 1.0, 1e5][random.usize(..3)]);
            for column in 0..3 {
                let (lower, upper) = point.map_or((0, 1), |point| (point[column], point[column]));
                model
                    .add_integer(format!("x{column}"), lower, upper, random.f64() * scale / 10.0)
                    .unwrap();
            }
            for column in 0..free + rows {
                let is_miss = column >= free;
                let variable =
                    Variable::continuous(format!("y{column}")).with_cost(i64::from(is_miss));
                model
                    .add_variable(variable.with_bounds(is_miss.then_some(Number::ZERO), None))
                    .unwrap();
            }
            for row in 0..rows {
                let mut draw = || Number::try_from((random.f64() - 0.5) * scale).unwrap();
                let (terms, side): (Vec<_>, _) =
                    ((0..3 + free).map(|j| (j, draw())).collect(), Some(draw()));
                let with = |sign: i64| terms.iter().cloned().chain([(3 + free + row, sign.into())]);
                model.add_row(format!("low{row}"), with(1), side.clone(), None).unwrap();
                model.add_row(format!("high{row}"), with(-1), None, side).unwrap();
            }
            model
        };
        let least = |point: Vec<i64>| {
            (crate::common::optimum(&fit(Some(&point)), &on(Backend::Cpu)), numbers(&point))
        };
        assert_best(
            &fit(None),
            shrunk(Backend::Cpu, seed),
            binary_points(3).map(least).collect(),
            seed,
        );
        let outcome = illiac::solve(&fit(None), &on(Backend::Cpu)).unwrap();
        assert!(outcome.methods.iter().all(|method| method.name != "exact"), "seed {seed}");
    }
}

/// Each side is one point's very sum, so any rounding inwards loses that point.
#[test]
fn rows_of_doubles_keep_the_points_on_their_sides() {
    for seed in seeds(200) {
        let (mut random, mut model) = (Rng::with_seed(seed), Model::new("tight", Sense::Minimize));
        let planted = numbers(&[0; 7].map(|_| random.i64(0..=1)));
        for (column, x) in planted.iter().enumerate() {
            model
                .add_binary(format!("x{column}"), if x.is_zero() { random.i64(-1..9) } else { -9 })
                .unwrap();
        }
        for row in 0..3 {
            let terms = [0; 7].map(|_| Number::try_from((random.f64() - 0.3) * 37.0).unwrap());
            let side = terms.iter().zip(&planted).map(|(a, x)| a * x).sum::<Number>();
            let relation = [Relation::AtMost, Relation::AtLeast][random.usize(..2)];
            model.add_dense_row(format!("r{row}"), terms, relation, side).unwrap();
        }
        let solved = binary_points(7).filter_map(|point| {
            let checked = illiac::check(&model, &numbers(&point));
            checked.is_feasible().then(|| (checked.objective, numbers(&point)))
        });
        assert_best(&model, shrunk(Backend::Cpu, seed), solved.collect(), seed);
    }
}

#[test]
fn products_of_0_1_columns_follow_from_them() {
    for seed in 0..4 {
        let (mut random, mut model) =
            (Rng::with_seed(seed), Model::new("products", Sense::Minimize));
        let costs = [0; 8].map(|_| random.i64(50..130));
        for (column, cost) in costs.into_iter().enumerate() {
            model.add_binary(format!("x{column}"), cost).unwrap();
        }
        model.add_dense_row("few", [1; 8], Relation::AtMost, 5).unwrap();
        let products = [0; 150].map(|_| ([0; 2].map(|_| random.usize(..8)), random.i64(1..12)));
        for (index, (pair, gain)) in products.into_iter().enumerate() {
            model.add_variable(Variable::continuous(format!("y{index}")).with_cost(-gain)).unwrap();
            for (place, column) in pair.into_iter().enumerate() {
                let terms = [(column, -Number::ONE), (8 + index, Number::ONE)];
                model
                    .add_row(format!("r{index}_{place}"), terms, None, Some(Number::ZERO))
                    .unwrap();
            }
        }
        let solved = binary_points(8).filter(|point| point.iter().sum::<i64>() <= 5).map(|point| {
            let gains: i64 =
                products.iter().map(|([i, j], gain)| gain * point[*i] * point[*j]).sum();
            let cost: i64 = costs.iter().zip(&point).map(|(cost, x)| cost * x).sum();
            ((cost - gains).into(), numbers(&point))
        });
        assert_best(&model, on(Backend::Cpu), solved.collect(), seed);
    }
}

/// Told that the worse of two points is the optimum, it names the step that drops that point.
#[test]
#[should_panic(expected = "lost by one-way columns")]
fn the_tripwire_watches_the_reductions_in_machine_integers() {
    let (model, mut options) =
        (lp("max\n a + b\nst\n a - b <= 0\nbin\n a b\nend"), on(Backend::Cpu));
    options.tuning.optima = vec![numbers(&[0, 0])];
    drop(illiac::solve(&model, &options));
}
