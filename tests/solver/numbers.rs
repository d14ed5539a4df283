//! Awkward numbers, missing bounds and continuous columns.

use illiac::{Backend, Model, Number, Relation, Sense, SolveError, Status, Variable};

use crate::common::oracle::best_by_enumeration;
use crate::common::{Case, lp, on, optimum};

#[track_caller]
fn assert_optimum(text: &str, expected: &str) {
    assert_eq!(optimum(&lp(text), &on(Backend::Cpu)), expected.parse().unwrap(), "{text}");
}

fn refusal(text: &str) -> SolveError {
    illiac::solve(&lp(text), &on(Backend::Cpu)).unwrap_err()
}

#[test]
fn no_tolerance_lets_a_point_in() {
    assert_optimum(
        "max\n 7 x - 8 y\nst\n x - 1e30 y <= 0\nbin\n x y\nend".replace("1e30", "1e19").as_str(),
        "0",
    );
    assert_optimum("max\n x + y\nst\n 1e-17 x + 1e6 y <= 1e6\nbin\n x y\nend", "1");
    assert_optimum(
        "max\n 1e-17 x + 1e6 y + 2e-17 z\nst\n x + z <= 1\nbin\n x y z\nend",
        "1000000.00000000000000002",
    );
    assert_optimum("min\n x + y + z\nst\n 0.1 x + 0.2 y + 0.7 z = 0.3\nbin\n x y z\nend", "2");
}

#[test]
fn any_finite_doubles_match_enumeration() {
    for seed in 0..150 {
        let (mut random, mut model) =
            (fastrand::Rng::with_seed(seed), Model::new("doubles", Sense::Maximize));
        let spread = [0, 3, 20, 300][seed as usize % 4];
        let mut draw = || (random.f64() - 0.2) * 10f64.powi(random.i32(-spread..=spread));
        (0..7).for_each(|column| _ = model.add_binary(format!("x{column}"), draw()).unwrap());
        for row in 0..2 {
            let weights: Vec<_> = (0..7).map(|_| draw()).collect();
            // The float sum is within rounding of one point's exact activity, on either side of it.
            let capacity: f64 = weights[row..row + 3].iter().sum();
            model.add_dense_row(format!("r{row}"), weights, Relation::AtMost, capacity).unwrap();
        }
        let outcome = illiac::solve(&model, &on(Backend::Cpu)).unwrap();
        assert_eq!(outcome.objective(), best_by_enumeration(&model).as_ref(), "seed {seed}");
    }
}

#[test]
fn missing_bounds_come_from_rows_the_lp_or_the_objective() {
    assert_optimum("max\n x\nst\n 7 x + 4 y = 29\ngen\n x y\nend", "3");
    assert_optimum("max\n x + y\nst\n 2 x - y <= 7\n 2 y - x <= 4\ngen\n x y\nend", "11");
    assert_optimum(
        "max\n x\nst\n x + y <= 4\n x - y <= 3\n x + 2 y >= -9\n y - 3 x <= 8\nbounds\n x free\n y free\ngen\n x y\nend",
        "3",
    );
    assert_optimum("min\n 3 x + 2 y\nst\n 5 x - 3 y >= 1001\n y - x >= 7\ngen\n x y\nend", "2569");
    assert_optimum(
        "min\n 3 x + 2 y\nst\n 5 x - 3 y >= 1001\n y - x >= 7\nbounds\n x <= 1e15\n y <= 1e25\ngen\n x y\nend",
        "2569",
    );
    assert_optimum("min\n a\nst\n x + 2 a >= 5\nbin\n a\ngen\n x\nend", "0");
    assert_optimum("max\n x\nst\n 3 x <= 1e14\ngen\n x\nend", "33333333333333");
}

#[test]
fn an_unbounded_variable_is_refused_by_name() {
    let error = refusal(
        "max\n stock\nst\n stock - 2 other <= 3\n other - stock <= 3\ngen\n stock other\nend",
    );
    assert!(
        matches!(&error, SolveError::Unbounded { variable, .. } if variable == "stock"),
        "{error}"
    );
}

#[test]
fn an_infeasible_model_with_no_bounds_is_infeasible() {
    for rows in ["x - y >= 1\n y - x >= 1", "2 x - 2 y = 1"] {
        let model = lp(&format!("min\n x\nst\n {rows}\ngen\n x y\nend"));
        assert_eq!(illiac::solve(&model, &on(Backend::Cpu)).unwrap().status, Status::Infeasible);
    }
}

#[test]
fn continuous_columns_that_need_no_search_are_handled() {
    let cases = [
        ("max\n 3 a + 2 b\nst\n 2 a + 2 b + s = 3.5\nbin\n a b\nend", "3"),
        (
            "max\n z\nst\n z - 1.5 a - 2.25 b = 0\n a + b <= 1\nbounds\n z free\nbin\n a b\nend",
            "2.25",
        ),
        ("min\n z\nst\n 3 z - a - b >= 0\n a + b >= 1\nbounds\n z free\nbin\n a b\nend", "1/3"),
        (
            "min\n z\nst\n z - 5 a - 4 b - 3 c >= 0\n z + 5 a + 4 b + 3 c >= 12\nbin\n a b c\nend",
            "7",
        ),
        ("min\n over + 2 under\nst\n 3 a + 5 b - over + under = 4.5\nbin\n a b\nend", "0.5"),
        ("max\n w\nst\n k - a - 2 b = 0\n w - k - c = 0\n w + k <= 5\nbin\n a b c\nend", "3"),
        ("max\n a + 2 idle\nst\n a <= 1\nbounds\n idle <= 0.75\nbin\n a\nend", "2.5"),
    ];
    cases.into_iter().for_each(|(text, expected)| assert_optimum(text, expected));
}

#[test]
fn the_reports_machine_refuses_a_true_continuous_column_by_name() {
    let text = "max\n oil + gas\nst\n 3 oil + gas + a <= 4\n oil + 4 gas - a <= 3\nbin\n a\nend";
    let model = illiac::formats::read(text.as_bytes(), "blend.lp", &Default::default()).unwrap();
    let mut options = on(Backend::Cpu);
    options.method = illiac::Method::Report;
    assert!(illiac::solve(&model, &options).unwrap_err().to_string().contains("`oil`"));
}

/// The case with its bounds written as rows, its rows as equalities with continuous slacks, and
/// its objective as a continuous variable.
fn disguised(case: &Case) -> Model {
    let (source, mut model) = (&case.model, Model::new("disguised", case.model.sense()));
    for (column, variable) in source.variables().iter().enumerate() {
        model.add_variable(Variable::integer(&variable.name).with_bounds(None, None)).unwrap();
        model
            .add_row(
                format!("b{column}"),
                [(column, Number::ONE)],
                variable.lower.clone(),
                variable.upper.clone(),
            )
            .unwrap();
    }
    let zero = || Some(Number::ZERO);
    for row in source.constraints() {
        let slack = Variable::continuous(format!("s{}", row.name))
            .with_bounds(row.lower.clone(), row.upper.clone());
        let slack = model.add_variable(slack).unwrap();
        model
            .add_row(&row.name, row.terms().chain([(slack, -Number::ONE)]), zero(), zero())
            .unwrap();
    }
    let total = model
        .add_variable(Variable::continuous("total").with_bounds(None, None).with_cost(1))
        .unwrap();
    let costs = source.variables().iter().map(|variable| variable.cost.clone()).enumerate();
    model.add_row("defined", costs.chain([(total, -Number::ONE)]), zero(), zero()).unwrap();
    model
}

#[test]
fn disguised_models_keep_their_best_solutions() {
    for seed in 70_000..70_600 {
        let (case, mut options) = (Case::new(seed), on(Backend::Cpu));
        options.best = 3;
        let outcome = illiac::solve(&disguised(&case), &options)
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert!(
            outcome
                .solutions
                .iter()
                .map(|solution| &solution.objective)
                .eq(case.objectives().iter().take(3)),
            "seed {seed}"
        );
    }
}

#[test]
fn bounds_from_the_lp_lose_no_solution() {
    for seed in 0..200 {
        // No single row bounds x or y, and together they keep both within 60.
        let mut random = fastrand::Rng::with_seed(seed);
        let rows = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
            .map(|(p, q)| [p * random.i64(1..9), q * random.i64(1..9), random.i64(-3..30)]);
        let costs = [random.i64(-9..9), random.i64(-9..9)];
        let body: String =
            rows.iter().map(|[a, b, side]| format!(" {a} x {b:+} y <= {side}\n")).collect();
        let model = lp(&format!(
            "max\n {} x {:+} y\nst\n{body}bounds\n x free\n y free\ngen\n x y\nend",
            costs[0], costs[1]
        ));
        let points = (-60..=60).flat_map(|x| (-60..=60).map(move |y| (x, y)));
        let values = points
            .filter(|(x, y)| rows.iter().all(|[a, b, side]| a * x + b * y <= *side))
            .map(|(x, y)| costs[0] * x + costs[1] * y);
        let outcome = illiac::solve(&model, &on(Backend::Cpu)).unwrap();
        assert_eq!(outcome.objective().and_then(Number::to_i64), values.max(), "seed {seed}");
    }
}

#[test]
fn capping_a_variable_with_no_bound_keeps_the_best_solutions() {
    for seed in 0..300 {
        // Nothing bounds x or y from above. Past 40 they satisfy every row, and only cost more.
        let mut random = fastrand::Rng::with_seed(seed);
        let rows = [(); 2]
            .map(|()| [random.i64(1..5), random.i64(1..5), random.i64(-9..9), random.i64(0..25)]);
        let costs = [random.i64(0..3), random.i64(0..3), random.i64(-9..9)];
        let body: String = rows
            .iter()
            .map(|[a, b, c, side]| format!(" {a} x + {b} y {c:+} z >= {side}\n"))
            .collect();
        let [p, q, r] = costs;
        let model = lp(&format!("min\n {p} x + {q} y {r:+} z\nst\n{body}bin\n z\ngen\n x y\nend"));
        let points = (0..60).flat_map(|x| (0..60).flat_map(move |y| [(x, y, 0), (x, y, 1)]));
        let mut values: Vec<_> = points
            .filter(|(x, y, z)| rows.iter().all(|[a, b, c, side]| a * x + b * y + c * z >= *side))
            .map(|(x, y, z)| Some(p * x + q * y + r * z))
            .collect();
        values.sort_unstable();
        let mut options = on(Backend::Cpu);
        options.best = [1, 2, 9][seed as usize % 3];
        let outcome = illiac::solve(&model, &options).unwrap();
        let found: Vec<_> = outcome.solutions.iter().map(|each| each.objective.to_i64()).collect();
        assert_eq!(found, values[..options.best], "seed {seed}");
    }
}

#[test]
fn tiny_coefficients_beside_large_ones_match_enumeration() {
    for seed in 0..400 {
        let (mut random, mut model) =
            (fastrand::Rng::with_seed(seed), Model::new("tiers", Sense::Maximize));
        let mut draw = || {
            format!("{}e{}", random.i64(-3..=4), [6, 6, -17, -17, -45][random.usize(..5)])
                .parse::<Number>()
                .unwrap()
        };
        (0..8).for_each(|column| _ = model.add_binary(format!("x{column}"), draw()).unwrap());
        for row in 0..2 {
            let weights: Vec<_> = (0..8).map(|_| draw()).collect();
            let side = weights[row..row + 3].iter().cloned().sum::<Number>()
                + if seed % 2 == 0 { draw() } else { Number::ZERO };
            let relation =
                [Relation::AtMost, Relation::AtLeast, Relation::Equal][(seed as usize + row) % 3];
            model.add_dense_row(format!("r{row}"), weights, relation, side).unwrap();
        }
        let (expected, mut options) = (best_by_enumeration(&model), on(Backend::Cpu));
        assert_eq!(
            illiac::solve(&model, &options).unwrap().objective(),
            expected.as_ref(),
            "seed {seed}"
        );
        options.node_limit = Some(1);
        let bound = illiac::solve(&model, &options).unwrap().bound;
        assert!(bound >= expected, "seed {seed}");
    }
}

#[test]
fn many_tiny_coefficients_need_no_enumeration() {
    let terms = |coefficient: &str| {
        (0..60).map(|column| format!(" + {coefficient} x{column}")).collect::<String>()
    };
    let binaries = format!("bin\n y{}\nend", terms("").replace('+', ""));
    assert_optimum(
        &format!("max\n -70 y{}\nst\n -1e6 y{} <= 0\n{binaries}", terms("1"), terms("1e-17")),
        "0",
    );
    assert_optimum(
        &format!("max\n 1e6 y{}\nst\n y{} <= 31\n{binaries}", terms("1e-17"), terms("1")),
        "1000000.0000000000000003",
    );
}
