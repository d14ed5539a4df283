//! Duals, by complementary slackness in plain arithmetic.

use std::time::Duration;

use fastrand::Rng;
use illiac::{Backend, Model, Number, Sense, Variable, duals};

use serde_json::json;

use crate::common::command::Folder;
use crate::common::{lp, on};

/// Bounded, and feasible at a point where many rows are tight. Some rows have one term or no side.
fn random_model(seed: u64) -> Model {
    let mut random = Rng::with_seed(seed);
    let mut model = Model::new("priced", [Sense::Minimize, Sense::Maximize][random.usize(..2)]);
    let number = |random: &mut Rng| match seed % 3 {
        0 => Number::try_from(random.f64() - 0.4).unwrap(),
        _ => Number::from(random.i32(-3..=3)),
    };
    let point: Vec<_> = (0..random.usize(1..9)).map(|_| Number::from(random.i32(0..3))).collect();
    for (column, value) in point.iter().enumerate() {
        let [below, above] = [(); 2].map(|()| Number::from(random.i32(0..4)));
        let mut variable =
            Variable::continuous(format!("x{column}")).with_cost(number(&mut random));
        variable.integer = seed.is_multiple_of(2) && random.bool();
        model.add_variable(variable.with_bounds(Some(value - below), Some(value + above))).unwrap();
    }
    for row in 0..random.usize(..9) {
        let terms: Vec<_> = (0..random.usize(1..6))
            .map(|_| (random.usize(..point.len()), number(&mut random)))
            .collect();
        let sum: Number = terms.iter().map(|(column, a)| a * &point[*column]).sum();
        let [lower, upper] =
            [-1, 1].map(|sign| random.bool().then(|| &sum + Number::from(sign * random.i32(0..2))));
        model.add_row(format!("r{row}"), terms, lower, upper).unwrap();
    }
    model
}

#[test]
fn duals_prove_the_continuous_values_optimal() {
    let (mut options, mut priced) = (on(Backend::Cpu), 0);
    options.threads = Some(1);
    for seed in 0..200 {
        let model = random_model(seed);
        let values = &illiac::solve(&model, &options).unwrap().solutions[0].values;
        let found = duals(&model, values, &options).unwrap().unwrap();
        let holds =
            |rate: &Number, value: &Number, lower: &Option<Number>, upper: &Option<Number>| {
                let is_lower = rate.is_positive() == (model.sense() == Sense::Minimize);
                rate.is_zero() || if is_lower { lower } else { upper }.as_ref() == Some(value)
            };
        let mut costs: Vec<_> = model.variables().iter().map(|own| own.cost.clone()).collect();
        for (row, y) in model.constraints().iter().zip(&found.rows) {
            let sum = row.terms().map(|(column, a)| a * &values[column]).sum();
            assert!(holds(y, &sum, &row.lower, &row.upper), "seed {seed}, {}", row.name);
            row.terms().for_each(|(column, a)| costs[column] -= a * y);
            priced += usize::from(!y.is_zero());
        }
        assert_eq!(found.reduced_costs, costs, "seed {seed}");
        for ((own, cost), value) in model.variables().iter().zip(&costs).zip(values) {
            assert!(own.integer || holds(cost, value, &own.lower, &own.upper), "seed {seed}");
        }
    }
    assert!(priced > 50);
}

#[test]
fn there_are_none_without_an_optimum_or_without_time() {
    let model = lp("min\n x + 5 k\nst\n need: x + k >= 2\n link: x - 3 k <= 0\nbin\n k\nend");
    let mut options = on(Backend::Cpu);
    let [closed, open] = [[0, 0], [1, 1]].map(|point| point.map(Number::from));
    assert_eq!(duals(&model, &open, &options).unwrap().unwrap().rows, [1, 0].map(Number::from));
    assert_eq!(duals(&model, &closed, &options).unwrap(), None);
    let message = duals(&model, &open[..1], &options).unwrap_err().to_string();
    assert!(message.contains("1 values are given for 2"), "{message}");
    options.time_limit = Some(Duration::ZERO);
    assert_eq!(duals(&model, &open, &options).unwrap(), None);
}

#[test]
fn the_json_has_a_dual_for_each_row_even_if_two_share_a_name() {
    let folder = Folder::new();
    folder.write("shop.lp", "max\n 3 x + 2 y\nst\n cap: x + y <= 4\n cap: x <= 3\nend");
    let report = folder.run("solve shop.lp --json").json();
    assert_eq!(report["duals"], json!({"cap": 2.0, "cap (row 2)": 1.0}));
    assert_eq!(report["reduced_costs"], json!({"x": 0.0, "y": 0.0}));
}
