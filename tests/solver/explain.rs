//! Conflicts, against enumeration.

use fastrand::Rng;
use illiac::generate::Family;
use illiac::{Backend, Model, Relation, Requirement, RequirementKind, Sense, Verdict};
use serde_json::json;

use crate::common::command::Folder;
use crate::common::{family, lp, on};

const BAKERY: &str = "max\n 2 loaves + 3 cakes\nst\n flour: 5 loaves + 2 cakes <= 900\n\
    oven: loaves + 2 cakes <= 120\n orders: loaves + cakes >= 100\n\
    bounds\n 30 <= cakes <= 90\ngen\n loaves cakes\nend";

/// Whether some 0-1 point keeps these sides, each `(row, is_upper)`.
fn is_satisfiable(model: &Model, sides: &[(usize, bool)]) -> bool {
    let holds = |bits: u32, &(index, is_upper): &(usize, bool)| {
        let row = &model.constraints()[index];
        let sum: illiac::Number =
            row.terms().filter(|term| bits >> term.0 & 1 == 1).map(|term| term.1).sum();
        if is_upper { Some(&sum) <= row.upper.as_ref() } else { Some(&sum) >= row.lower.as_ref() }
    };
    (0..1 << model.variables().len()).any(|bits| sides.iter().all(|side| holds(bits, side)))
}

fn sides_of(conflict: &[Requirement]) -> Vec<(usize, bool)> {
    let own = |part: &Requirement| {
        assert_eq!(part.kind, RequirementKind::Row);
        [
            part.lower.as_ref().map(|_| (part.index, false)),
            part.upper.as_ref().map(|_| (part.index, true)),
        ]
    };
    conflict.iter().flat_map(own).flatten().collect()
}

#[test]
fn a_conflict_has_no_solution_and_each_of_its_sides_is_needed() {
    let (mut conflicts, mut longest) = (0, 0);
    for seed in 0..150 {
        let (mut random, mut model) = (Rng::with_seed(seed), Model::new("", Sense::Minimize));
        (0..7).for_each(|column| drop(model.add_binary(format!("x{column}"), column)));
        for row in 0..random.usize(2..12) {
            let terms = [0; 7].map(|_| random.i64(-4..5));
            let (relation, side) = [
                (Relation::AtMost, 2),
                (Relation::AtLeast, -2),
                (Relation::AtMost, 0),
                (Relation::Equal, 1),
            ][random.usize(..4)];
            model.add_dense_row(format!("r{row}"), terms, relation, side).unwrap();
        }
        let found = illiac::explain(&model, &on(Backend::Cpu)).unwrap();
        if crate::common::oracle::best_by_enumeration(&model).is_some() {
            assert_eq!(
                (found.verdict, found.conflict.len()),
                (Verdict::Feasible, 0),
                "seed {seed}"
            );
            continue;
        }
        let sides = sides_of(&found.conflict);
        assert!(
            found.verdict == Verdict::Irreducible && !is_satisfiable(&model, &sides),
            "seed {seed}"
        );
        for place in 0..sides.len() {
            assert!(
                is_satisfiable(&model, &[&sides[..place], &sides[place + 1..]].concat()),
                "seed {seed}"
            );
        }
        (conflicts, longest) = (conflicts + 1, sides.len().max(longest));
    }
    assert!((30..140).contains(&conflicts) && longest > 4, "{conflicts} {longest}");
}

#[test]
fn bounds_and_whole_numbers_take_their_part() {
    let explain = |text: &str| {
        let found =
            illiac::explain(&lp(&format!("min\n x\nst\n{text}\nend")), &on(Backend::Cpu)).unwrap();
        assert_eq!(found.verdict, Verdict::Irreducible, "{text}");
        (
            found.conflict.iter().map(ToString::to_string).collect::<Vec<_>>().join("; "),
            found.needs_integers,
        )
    };
    assert_eq!(
        explain("odd: 2 x - 4 y = 7\n cap: x <= 90\ngen\n x y"),
        ("row    odd: 2 x - 4 y = 7".into(), true)
    );
    assert_eq!(
        explain("r: x + y >= 1\nbounds\n 5 <= y <= 3"),
        ("bound  5 <= y <= 3".into(), false)
    );
    assert_eq!(
        explain("mix: x + 0.5 y <= 1\n other: x - y <= 8\nbounds\n 3 <= y <= 9"),
        ("row    mix: x + 0.5 y <= 1; bound  x >= 0; bound  y >= 3".into(), false)
    );
}

#[test]
fn a_hard_part_does_not_hide_an_easy_conflict() {
    // Without `less`, what is left is a split that no test can wait for.
    let (mut model, mut options) = (family(Family::MarketSplit, 14, 130, 1), on(Backend::Cpu));
    let first = model.constraints()[0].clone();
    let less = first.lower.clone().map(|side| side - illiac::Number::ONE);
    model.add_row("less", first.terms(), None, less).unwrap();
    options.time_limit = Some(std::time::Duration::ZERO);
    assert_eq!(illiac::explain(&model, &options).unwrap().verdict, Verdict::Unknown);
    options.time_limit = Some(std::time::Duration::from_secs(600));
    let found = illiac::explain(&model, &options).unwrap();
    let names: Vec<_> = found.conflict.iter().map(|part| part.name.as_str()).collect();
    assert_eq!((found.verdict, names), (Verdict::Irreducible, vec![&*first.name, "less"]));
}

#[test]
fn a_side_that_the_limit_leaves_in_doubt_is_kept_and_not_called_needed() {
    // The row is odd and only `last` is too. Without a bound that fixes `last`, what is left is a
    // subset sum of 100 numbers of 100 bits, which no test can wait for.
    let (mut model, mut random) = (Model::new("", Sense::Minimize), Rng::with_seed(1));
    (0..100).for_each(|column| drop(model.add_binary(format!("x{column}"), 0)));
    model.add_integer("last", 0, 0, 0).unwrap();
    let mut weights: Vec<_> = (0..=100).map(|_| 2 * random.i128(1 << 99..1 << 100)).collect();
    weights[100] += 1;
    let side = ((weights.iter().sum::<i128>() / 2) | 1).to_string();
    let terms: Vec<_> = weights.iter().map(ToString::to_string).collect();
    model.add_dense_row("odd", terms.iter().map(String::as_str), Relation::Equal, &*side).unwrap();
    let mut options = on(Backend::Cpu);
    options.time_limit = Some(std::time::Duration::from_secs(2));
    let found = illiac::explain(&model, &options).unwrap();
    assert_eq!((found.verdict, found.conflict.len()), (Verdict::Infeasible, 2));
}

#[test]
fn an_infeasible_solve_names_a_command_that_explains_it() {
    let folder = Folder::new();
    folder.write("bakery.lp", BAKERY);
    let report = folder.run("bakery.lp --tolerance 0.5").out;
    let (_, command) = report.trim_end().split_once("run: illiac ").unwrap();
    assert_eq!(command, "explain bakery.lp --tolerance 0.5");
    assert!(folder.run(command).out.contains("\n  row    oven: loaves + 2 cakes <= 120.5\n"));
    let found = folder.run("explain bakery.lp --json --time-limit 1h").json();
    let expected = json!([
        {"kind": "row", "name": "oven", "index": 1, "lower": null, "upper": 120},
        {"kind": "row", "name": "orders", "index": 2, "lower": 100, "upper": null},
        {"kind": "bound", "name": "cakes", "index": 1, "lower": 30, "upper": null},
    ]);
    assert_eq!((&found["verdict"], &found["conflict"]), (&json!("irreducible"), &expected));
    folder.write("$(date).lp", BAKERY);
    assert!(
        folder.run("$(date).lp --json").json()["hint"].as_str().unwrap().ends_with("explain FILE")
    );
}
