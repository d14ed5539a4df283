//! Models with deviations and choices, as analysts state them, against answers known another way.

use fastrand::Rng;
use illiac::generate::Family;
use illiac::{Backend, Model, Number, Options, Sense, Status, Variable};

use crate::common::{family, on, optimum, seeds, shrunk};

fn number(value: f64) -> Number {
    Number::try_from(value).unwrap()
}

/// Adds `|Σ terms − goal|` at a price to the objective, in one of the two usual forms.
fn add_deviation(
    model: &mut Model,
    terms: &[(usize, Number)],
    goal: &Number,
    price: &Number,
    form: bool,
) {
    let mut add = |sign: i32| {
        let name = format!("d{}", model.variables().len());
        model.add_variable(Variable::continuous(name).with_cost(price.clone())).unwrap();
        (model.variables().len() - 1, Number::from(sign))
    };
    let (goal, over) = (Some(goal.clone()), add(-1));
    let under = if form { add(1) } else { (over.0, Number::ONE) };
    let with = |more: &[(usize, Number)]| [terms, more].concat();
    if form {
        model.add_row("goal", with(&[over, under]), goal.clone(), goal).unwrap();
    } else {
        model.add_row("over", with(&[over]), None, goal.clone()).unwrap();
        model.add_row("under", with(&[under]), goal, None).unwrap();
    }
}

/// Half of twelve people, balanced in traits of which some have two or three values. Also each
/// choice's cost and point, cheapest first.
fn balanced_half(seed: u64) -> (Model, Vec<(Number, Vec<Number>)>) {
    let (mut random, mut model) = (Rng::with_seed(seed), Model::new("half", Sense::Minimize));
    (0..12).for_each(|person| drop(model.add_binary(format!("x{person}"), 0)));
    let size = Some(Number::from(6));
    model.add_row("size", (0..12).map(|j| (j, Number::ONE)), size.clone(), size).unwrap();
    let mut traits = Vec::new();
    for levels in [2, 3, 1 << 40].into_iter().take(random.usize(1..=3)) {
        let (low, step) = (random.f64() - 1.0, (0.5 + random.f64()) / levels as f64);
        let terms: Vec<_> =
            (0..12).map(|j| (j, number(low + step * random.u64(..levels) as f64))).collect();
        let goal = number(6.0 * low + step * levels as f64 * (1.0 + 2.0 * random.f64()));
        add_deviation(&mut model, &terms, &goal, &Number::ONE, seed.is_multiple_of(2));
        traits.push((terms, goal));
    }
    let choice = |bits: u32| {
        let miss = |(terms, goal): &(Vec<(usize, Number)>, Number)| {
            let chosen = terms.iter().filter(|term| bits >> term.0 & 1 == 1);
            (chosen.map(|term| term.1.clone()).sum::<Number>() - goal).abs()
        };
        let point = (0..model.variables().len()).map(|j| Number::from(bits >> j & 1)).collect();
        (traits.iter().map(miss).sum(), point)
    };
    let mut all: Vec<_> =
        (0..1 << 12).filter(|bits: &u32| bits.count_ones() == 6).map(choice).collect();
    all.sort();
    (model, all)
}

#[test]
fn coarse_sums_keep_their_optimum_and_bound_the_root() {
    let (mut raised, cases) = (0, seeds(120).end);
    for seed in 0..cases {
        let ((model, all), mut options) = (balanced_half(seed), shrunk(Backend::Cpu, seed));
        let optima = all.iter().take_while(|own| own.0 == all[0].0).map(|own| own.1.clone());
        (options.best, options.tuning.optima) = (1, optima.collect());
        assert_eq!(optimum(&model, &options), all[0].0, "seed {seed}");

        let mut root = on(Backend::Cpu);
        (root.node_limit, root.threads, root.core_size) = (Some(1), Some(1), Some(0));
        let bound = illiac::solve(&model, &root).unwrap().bound.unwrap();
        assert!(bound <= all[0].0, "seed {seed}");
        raised += u64::from(bound > number(1e-6));
    }
    assert!(4 * raised > 3 * cases, "{raised}");
}

/// Cuts make the LP's point whole, where the exact relaxation, which has none, cannot confirm it.
#[test]
fn whole_weights_nearest_to_given_ones_are_proved_in_few_nodes() {
    let (mut random, mut model) = (Rng::with_seed(3), Model::new("weights", Sense::Minimize));
    let wanted: Vec<_> = (0..150).map(|_| 5.0 + 40.0 * random.f64()).collect();
    (0..wanted.len()).for_each(|j| drop(model.add_integer(format!("x{j}"), 1, 150, 0)));
    let (mut expected, mut rises, mut total) = (Number::ZERO, Vec::new(), 70);
    for (column, &weight) in wanted.iter().enumerate() {
        let (price, rest) = (number(1.0 / weight), number(weight) - number(weight.floor()));
        add_deviation(&mut model, &[(column, Number::ONE)], &number(weight), &price, false);
        rises.extend([&price * (Number::ONE - &rest - &rest), price.clone()]);
        expected += price * rest;
        total += weight as i64;
    }
    let (terms, total) = ((0..wanted.len()).map(|j| (j, Number::ONE)), Some(Number::from(total)));
    model.add_row("total", terms, total.clone(), total).unwrap();
    // The costs are convex, so the cheapest rises from the floors are the best.
    rises.sort();
    expected += rises.into_iter().take(70).sum::<Number>();
    let mut options = on(Backend::Cpu);
    (options.node_limit, options.tuning.no_heuristics) = (Some(20_000), true);
    assert_eq!(optimum(&model, &options), expected);
}

/// The costs of all ways to hold each row once.
fn partition_costs(sets: &[(u32, i64)], left: u32, paid: i64, found: &mut Vec<i64>) {
    if left == 0 {
        return found.push(paid);
    }
    let first = left & left.wrapping_neg();
    for &(rows, cost) in sets.iter().filter(|own| own.0 & first != 0 && own.0 & !left == 0) {
        partition_costs(sets, left & !rows, paid + cost, found);
    }
}

#[test]
fn degenerate_partitions_agree_with_enumeration() {
    let (mut feasible, cases) = (0, seeds(200).end);
    for seed in 0..cases {
        let (mut random, mut model) = (Rng::with_seed(seed), Model::new("sets", Sense::Minimize));
        let mut set =
            |_| ((0..4).fold(0, |rows, _| rows | 1 << random.u32(..14)), random.i64(0..=1));
        let (sets, mut expected): (Vec<(u32, i64)>, _) =
            ((0..70).map(&mut set).collect(), Vec::new());
        for (column, own) in sets.iter().enumerate() {
            model.add_binary(format!("x{column}"), own.1).unwrap();
        }
        for row in 0..14 {
            let held = (0..sets.len()).filter(|&j| sets[j].0 >> row & 1 == 1);
            let one = || Some(Number::ONE);
            model.add_row("once", held.map(|j| (j, Number::ONE)), one(), one()).unwrap();
        }
        partition_costs(&sets, (1 << 14) - 1, 0, &mut expected);
        let mut options = shrunk(Backend::Cpu, seed);
        (options.tuning.strategy, options.core_size) =
            (Some(illiac::tuning::Strategy::Core), Some(0));
        expected.sort_unstable();
        expected.truncate(options.best);
        let found = illiac::solve(&model, &options).unwrap().solutions;
        let found: Vec<_> = found.iter().map(|own| own.objective.to_i64().unwrap()).collect();
        assert_eq!(found, expected, "seed {seed}");
        feasible += u64::from(!found.is_empty());
    }
    assert!(4 * feasible > cases, "{feasible}");
}

#[test]
fn each_applied_family_has_one_optimum_by_any_route() {
    for (kind, rows, columns) in
        [(Family::Matching, 2, 24), (Family::Teams, 2, 8), (Family::Menu, 3, 20)]
    {
        let (model, mut plain) = (family(kind, rows, columns, 1), Options::default());
        (plain.tuning.no_heuristics, plain.core_size) = (true, Some(0));
        plain.tuning.thresholds = plain.tuning.thresholds.without_cuts().with_sparse_lp();
        let mut eager = on(Backend::Cpu);
        (eager.focus, eager.verify) = (illiac::Focus::Solutions, true);
        let outcome = illiac::solve(&model, &eager).unwrap();
        assert_eq!(outcome.status, Status::Optimal);
        assert_eq!(outcome.objective(), Some(&optimum(&model, &plain)), "{kind:?}");
    }
}

/// Forty columns cost nothing and bear on nothing else, so every branch on them ties.
#[test]
fn a_tie_that_only_cuts_show_is_closed_without_listing_its_points() {
    let mut text = String::from("min\n 0 z0");
    let mut rows: Vec<_> =
        (0..39).map(|k| format!("z{k} + z{} + z{} = 1", k + 1, 40 + k)).collect();
    let mut expected = 0;
    for site in 0..12 {
        text += &format!(" + {} y{site} + 1.5 a{site} + 2.5 b{site}", 7 + site);
        rows.push(format!("a{site} + b{site} >= 30"));
        rows.push(format!("a{site} - b{site} - 1000 y{site} <= 0"));
        expected += 45 + (7 + site).min(15);
    }
    let names = (0..79).map(|k| format!("z{k}")).chain((0..12).map(|site| format!("y{site}")));
    text +=
        &format!("\nst\n {}\nbin\n {}\nend", rows.join("\n "), names.collect::<Vec<_>>().join(" "));
    let mut options = on(Backend::Cpu);
    options.tuning.thresholds =
        options.tuning.thresholds.with_cuts_after(std::time::Duration::ZERO);
    (options.node_limit, options.core_size) = (Some(5000), Some(0));
    assert_eq!(optimum(&crate::common::lp(&text), &options), Number::from(expected));
}
