//! Objectives in order of priority.

use std::time::Duration;

use illiac::generate::Family;
use illiac::{Backend, Event, Model, Number, Objective, Options, PriorityOutcome, Sense, Status};

use crate::common::oracle::every_point;
use crate::common::{Case, family, lp, on, seeds, shrunk};

fn solved(model: &Model, objectives: &[Objective], options: &Options) -> PriorityOutcome {
    illiac::solve_by_priority(model, objectives, options, |_, _| {}).unwrap()
}

fn terms(costs: impl IntoIterator<Item = i64>) -> Vec<(usize, Number)> {
    costs.into_iter().map(Number::from).enumerate().collect()
}

#[test]
fn priorities_agree_with_sorting_every_point() {
    for seed in seeds(100) {
        let (case, mut random) = (Case::new(seed), fastrand::Rng::with_seed(seed));
        let (size, own_place) = (case.model.variables().len(), random.usize(..3));
        let costs = [(); 2].map(|()| Vec::from_iter((0..size).map(|_| random.i64(-1..=1))));
        let [least, most] = costs.clone().map(terms);
        let mut objectives = vec![Objective::Minimize(least), Objective::Maximize(most)];
        objectives.insert(own_place, Objective::Own);
        let mut signs = vec![1, -1];
        signs.insert(own_place, if case.model.sense() == Sense::Maximize { -1 } else { 1 });
        let values = |point: &Vec<Number>| {
            let sum =
                |costs: &Vec<i64>| costs.iter().zip(point).map(|(&a, x)| x * Number::from(a)).sum();
            let mut values: Vec<Number> = costs.iter().map(sum).collect();
            values.insert(own_place, case.value(point)?);
            Some(values)
        };
        let best =
            every_point(&case.model).filter_map(|point| values(&point)).min_by_key(|values| {
                Vec::from_iter(
                    values.iter().zip(&signs).map(|(value, &sign)| value * Number::from(sign)),
                )
            });
        let found = solved(&case.model, &objectives, &shrunk(Backend::Cpu, seed));
        let ending = if best.is_some() { (Status::Optimal, 3) } else { (Status::Infeasible, 0) };
        assert_eq!((found.outcome.status, found.proved), ending, "seed {seed}");
        assert_eq!(
            found.outcome.solution().and_then(|own| values(&own.values)),
            best,
            "seed {seed}"
        );
        assert_eq!(found.values, best.unwrap_or_default(), "seed {seed}");
        assert_eq!(found.outcome.objective(), found.values.first(), "seed {seed}");
        assert_eq!(found.outcome.bound.as_ref(), found.values.first(), "seed {seed}");
    }
}

#[test]
fn a_later_objective_gets_no_crumb_of_an_earlier_one() {
    let model = lp("max\n x + 5\nst\n 3 x + 0.000000000001 y <= 1\nbounds\n y <= 9\nend");
    let objectives = [Objective::Own, Objective::Maximize(terms([0, 1_000_000_000_000]))];
    let found = solved(&model, &objectives, &on(Backend::Cpu));
    assert_eq!(found.values, ["16/3".parse().unwrap(), Number::ZERO]);
}

#[test]
fn a_widened_model_stays_widened() {
    let rows = "x = 0.123456789012\n x + y = 1\n y = 0.876543210987\n z - x <= 2";
    let model = lp(&format!("min\n x + 0 y + 0 z\nst\n {rows}\ngeneral\n z\nend"));
    let objectives = [Objective::Own, Objective::Maximize(terms([0, 0, 1]))];
    let found = solved(&model, &objectives, &on(Backend::Cpu));
    assert!(found.outcome.widening.is_some() && found.outcome.status == Status::Optimal);
    assert_eq!(found.values[1], 2.into());
}

#[test]
fn a_limit_in_any_objective_is_the_status() {
    let model = family(Family::Knapsack, 30, 250, 1);
    let objectives =
        [Objective::Maximize(terms([1])), Objective::Own, Objective::Minimize(terms([0, 1]))];
    let mut options = on(Backend::Cpu);
    options.node_limit = Some(5000);
    let mut levels = Vec::new();
    let found = illiac::solve_by_priority(&model, &objectives, &options, |level, event| {
        levels.extend(matches!(event, Event::Incumbent(_)).then_some(level));
    });
    let found = found.unwrap();
    assert_eq!((found.outcome.status, found.proved), (Status::NodeLimit, 1));
    assert!(found.values.len() == 3 && found.values[0] == Number::ONE);
    assert!(levels.is_sorted() && levels.last() == Some(&1), "{levels:?}");

    (options.node_limit, options.gap) = (None, Some(0.2));
    let found = solved(&model, &objectives[1..], &options);
    assert_eq!((found.outcome.status, found.proved), (Status::GapLimit, 0));
    assert!(found.outcome.gap().unwrap() <= 0.2);

    options.time_limit = Some(Duration::ZERO);
    assert_eq!(solved(&model, &objectives[1..], &options).outcome.status, Status::TimeLimit);
}

#[test]
fn unusable_objectives_are_refused() {
    let (mut model, mut options) = (lp("min\n a + b\nst\nbinary\n a b\nend"), on(Backend::Cpu));
    let fault = |model: &Model, objectives: &[Objective], options: &Options| {
        illiac::solve_by_priority(model, objectives, options, |_, _| {}).unwrap_err().to_string()
    };
    assert!(fault(&model, &[], &options).contains("no objective"));
    assert!(fault(&model, &[Objective::Minimize(terms([1, 1, 1]))], &options).contains("`2`"));
    model.add_products([(0, 1, -3)]).unwrap();
    let mut objectives = [Objective::Minimize(terms([1])), Objective::Own];
    assert_eq!(solved(&model, &objectives, &options).values, [Number::ZERO, Number::ZERO]);
    options.checkpoint = Some("never-written.ckpt".into());
    assert!(fault(&model, &objectives, &options).contains("checkpoint"));
    objectives.reverse();
    assert!(fault(&model, &objectives, &options).contains("lowest priority"));
}
