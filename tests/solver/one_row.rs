//! Knapsacks and subset sums, against a table over every weight and count.

use std::collections::HashMap;

use fastrand::Rng;
use illiac::{Backend, Model, Number, Relation, Sense, Status};

use crate::common::{on, optimum};

#[test]
fn the_dynamic_program_agrees_with_a_full_table() {
    let mut proved_alone = 0;
    for seed in 0..400 {
        let mut random = Rng::with_seed(seed);
        let (columns, is_counted) =
            (if seed % 8 == 0 { 70 } else { random.usize(2..16) }, seed % 8 > 4);
        let (mut model, mut weights) = (Model::new("knapsack", Sense::Maximize), Vec::new());
        let mut table = HashMap::from([((0, 0), 0)]);
        for column in 0..columns {
            let (weight, range) = (random.i64(-4..20), [1, 1, 5][random.usize(..3)]);
            let profit = if seed % 2 == 0 { weight + 3 } else { random.i64(-5..20) };
            model.add_integer(format!("x{column}"), 0, range, profit).unwrap();
            weights.push(weight);
            for ((sum, count), best) in table.clone() {
                for x in 1..=range {
                    let entry = table
                        .entry((sum + x * weight, count + x * i64::from(is_counted)))
                        .or_insert(i64::MIN);
                    *entry = (*entry).max(best + x * profit);
                }
            }
        }
        let (side, count) = (random.i64(0..8 * columns as i64), random.i64(1..8));
        let (lower, upper) =
            [(None, Some(side)), (Some(side), None), (Some(side), Some(side + seed as i64 % 2))]
                [random.usize(..3)];
        model
            .add_row(
                "r",
                weights.into_iter().map(Number::from).enumerate(),
                lower.map(Number::from),
                upper.map(Number::from),
            )
            .unwrap();
        if is_counted {
            model.add_dense_row("count", vec![1; columns], Relation::Equal, count).unwrap();
        }
        let fits = |&(sum, own): &(i64, i64)| {
            (lower.unwrap_or(sum)..=upper.unwrap_or(sum)).contains(&sum)
                && (!is_counted || own == count)
        };
        let best =
            table.iter().filter(|entry| fits(entry.0)).map(|entry| Number::from(*entry.1)).max();
        let mut options = on(Backend::Cpu);
        (options.threads, options.memory_limit) = (Some(1), (seed % 5 == 0).then_some(2000));
        if seed % 3 == 0 {
            options.tuning.thresholds = illiac::tuning::Thresholds::CRAMPED;
        }
        let outcome = illiac::solve(&model, &options).unwrap();
        assert_eq!(outcome.objective(), best.as_ref(), "seed {seed}");
        proved_alone += usize::from(outcome.stats.states > 0 && outcome.stats.lp_nodes == 0);
    }
    assert!(proved_alone > 150, "{proved_alone}");
}

#[test]
fn a_planted_subset_fills_a_knapsack_of_long_numbers() {
    for (columns, bits) in [(36, 44), (200, 32)] {
        let (mut random, mut model) = (Rng::with_seed(1), Model::new("fill", Sense::Maximize));
        let weights: Vec<_> = (0..columns).map(|_| random.i64(1..1 << bits)).collect();
        let capacity: i64 = weights.iter().step_by(3).sum();
        for (column, weight) in weights.iter().enumerate() {
            model.add_binary(format!("x{column}"), weight).unwrap();
        }
        model.add_dense_row("r", weights, Relation::AtMost, capacity).unwrap();
        assert_eq!(optimum(&model, &on(Backend::Cpu)), Number::from(capacity));
    }
}

#[test]
fn wide_ranges_are_not_enumerated() {
    let text = "max\n x + y\nst\n x + y <= 1e15\ngen\n x y\nend";
    let model = illiac::formats::read(text.as_bytes(), "wide.lp", &Default::default()).unwrap();
    let mut options = on(Backend::Cpu);
    (options.node_limit, options.threads) = (Some(1_000_000), Some(1));
    let outcome = illiac::solve(&model, &options).unwrap();
    assert_eq!(
        (outcome.status, outcome.objective()),
        (Status::Optimal, Some(&10i64.pow(15).into()))
    );
}

#[test]
fn an_odd_room_is_rounded_once_the_only_odd_item_is_ruled_out() {
    let (mut random, mut model) = (Rng::with_seed(1), Model::new("odd", Sense::Maximize));
    let mut weights: Vec<_> = (0..60).map(|_| 2 * random.i64(1..100_000)).collect();
    let even: i64 = weights.iter().step_by(2).sum();
    weights.push(even + 3);
    for (column, weight) in weights.iter().enumerate() {
        model.add_binary(format!("x{column}"), weight).unwrap();
    }
    model.add_dense_row("r", weights, Relation::AtMost, even + 1).unwrap();
    let mut options = on(Backend::Cpu);
    (options.node_limit, options.threads) = (Some(1_000_000), Some(1));
    assert_eq!(optimum(&model, &options), Number::from(even));
}
