//! Each heuristic, run alone from the root's LP, reaches what its kind of model allows.

use fastrand::Rng;

use super::*;
use crate::control::fixture::run_alone;
use crate::model::generate::{Family, generate};
use crate::model::{Model, Sense, Variable};
use crate::number::Number;

#[test]
fn margins_match_nearly_as_many_pairs_as_the_lp() {
    let model = generate(Family::Matching, 10, 1200, 1, None).unwrap();
    let is_near = |best: f64, bound: f64| best >= 0.97 * bound;
    assert!(run_alone(&model, AUTO, &[dive::margin::plan], is_near));
}

/// The target is the sum of three of the columns, which only three switches may turn on.
#[test]
fn the_support_search_finds_a_planted_choice() {
    let mut random = Rng::with_seed(5);
    let mut model = Model::new("basket", Sense::Minimize);
    for column in 0..40 {
        let amount = Variable::continuous(format!("x{column}"));
        model.add_variable(amount.with_bounds(Some(0.into()), Some(9.into()))).unwrap();
        model.add_binary(format!("y{column}"), 0).unwrap();
        let link = [(2 * column, Number::ONE), (2 * column + 1, Number::from(-9))];
        model.add_row("link", link, None, Some(Number::ZERO)).unwrap();
    }
    model.add_row("few", (0..40).map(|j| (2 * j + 1, Number::ONE)), None, Some(3.into())).unwrap();
    for row in 0..8 {
        let line: Vec<_> = (0..40).map(|j| (2 * j, Number::from(random.i64(0..99)))).collect();
        let goal = Some(&line[3].1 + &line[17].1 + &line[31].1);
        model.add_variable(Variable::continuous(format!("d{row}")).with_cost(1)).unwrap();
        let with = |sign: i32| line.iter().cloned().chain([(80 + row, Number::from(sign))]);
        model.add_row("over", with(-1), None, goal.clone()).unwrap();
        model.add_row("under", with(1), goal, None).unwrap();
    }
    let plans = [dive::whole::plan, dive::support::plan];
    assert!(run_alone(&model, AUTO, &plans, |best, _| best == 0.0));
}

#[test]
fn exchange_reaches_the_best_choice_under_linearised_products() {
    let mut random = Rng::with_seed(2);
    let mut model = Model::new("pairs", Sense::Maximize);
    (0..20).for_each(|item| drop(model.add_binary(format!("x{item}"), 0)));
    model.add_row("few", (0..20).map(|j| (j, Number::ONE)), None, Some(6.into())).unwrap();
    let mut gains = Vec::new();
    for (first, second) in (0..20).flat_map(|first| (0..first).map(move |own| (first, own))) {
        let gain = random.i64(1..1000);
        let product = model.variables().len();
        let both = Variable::continuous(format!("y{product}")).with_cost(gain);
        model.add_variable(both.with_bounds(Some(0.into()), Some(1.into()))).unwrap();
        for item in [first, second] {
            let link = [(item, -Number::ONE), (product, Number::ONE)];
            model.add_row("link", link, None, Some(Number::ZERO)).unwrap();
        }
        gains.push((1u32 << first | 1 << second, gain));
    }
    let value = |bits: u32| gains.iter().filter(|own| own.0 & !bits == 0).map(|own| own.1).sum();
    let most: i64 = (0..1u32 << 20).filter(|own| own.count_ones() == 6).map(value).max().unwrap();
    assert!(run_alone(&model, AUTO, &[walk::exchange::plan], |best, _| best == most as f64));
}

#[test]
fn neighbourhoods_reach_the_optimum_of_a_knapsack() {
    let model = generate(Family::Knapsack, 4, 70, 1, None).unwrap();
    let most = crate::solve(&model, &Default::default()).unwrap().objective().unwrap().to_f64();
    assert!(run_alone(&model, AUTO, &[neighbourhood::plan], |best, _| best == most));
}
