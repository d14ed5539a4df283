//! The native search of quadratic objectives.

use std::path::Path;

use fastrand::Rng;
use illiac::{Backend, Event, Focus, Milestone, Model, Number, Sense, Stats, Status, Variable};

use crate::common::command::Folder;
use crate::common::oracle::{Program, Row, activity};
use crate::common::{Case, on, optimum, seeds, shrunk};

#[test]
fn seeded_models_agree_with_enumeration() {
    let solve = |seed| {
        let drawn = Case::quadratic(seed);
        let mut options =
            shrunk([Backend::Cpu, Backend::Emulator][usize::from(seed % 5 == 0)], seed);
        options.verify = seed % 5 == 1;
        options.deterministic = seed % 7 == 0;
        options.start = drawn.solutions.last().filter(|_| seed % 3 == 0).map(|own| own.1.clone());
        drawn.solve(options).stats
    };
    let runs = Vec::from_iter(seeds(500).map(solve));
    let counts: [fn(&Stats) -> bool; 4] = [
        |own| own.tightening_steps > 0,
        |own| own.semidefinite_nodes > 2,
        |own| own.ellipsoid_nodes > 0,
        |own| own.flip_nodes > 0,
    ];
    for (place, count) in counts.into_iter().enumerate() {
        assert!(runs.iter().filter(|own| count(own)).count() * 20 >= runs.len(), "count {place}");
    }
}

/// Rows over two or three 0-1 columns bar pairs and triples, and tiny cores leave the proof to triangles.
#[test]
fn triangles_under_short_rows_agree_with_enumeration() {
    const COLUMNS: usize = 10;
    let mut tightened = 0;
    let seeds = seeds(150);
    for seed in seeds.clone() {
        let random = &mut Rng::with_seed(seed);
        let costs = Vec::from_iter((0..COLUMNS).map(|_| random.i64(-20..=20).into()));
        let pairs = (0..COLUMNS).flat_map(|i| (0..i).map(move |j| (j, i)));
        let products = Vec::from_iter(pairs.map(|(i, j)| (i, j, random.i64(-20..=20).into())));
        let bits = random.u32(..);
        let inner = Vec::from_iter((0..COLUMNS).map(|j| i64::from(bits >> j & 1)));
        let mut rows = Vec::new();
        for _ in 0..random.usize(..8) {
            let length = random.usize(2..=5);
            let mut coefficients = vec![0; COLUMNS];
            for column in random.choose_multiple(0..COLUMNS, length) {
                coefficients[column] = [1, 1, 1, -1, 2][random.usize(..5)];
            }
            let side = Some(activity(&coefficients, &inner));
            let [lower, upper] = [[None, side], [side, None], [side, side]][random.usize(..3)];
            rows.push(Row { coefficients, lower, upper });
        }
        let bounds = vec![(0, 1); COLUMNS];
        let program = Program { sense: Sense::Minimize, bounds, costs, products, divisor: 1, rows };
        let mut options =
            shrunk([Backend::Cpu, Backend::Emulator][usize::from(seed % 3 == 0)], seed);
        options.tuning.thresholds = illiac::tuning::Thresholds::CRAMPED;
        tightened += u64::from(Case::of(seed, program).solve(options).stats.tightening_steps > 0);
    }
    assert!(tightened * 8 >= seeds.end, "{tightened}");
}

#[test]
fn a_stopped_search_has_a_valid_bound_and_resumes() {
    let mut stops = 0;
    for seed in seeds(120) {
        let drawn = Case::quadratic(seed);
        let folder = Folder::new();
        let mut options = shrunk(Backend::Cpu, seed);
        options.checkpoint = Some(folder.path("run.ckpt"));
        for limit in [1, 2 + seed % 9, 40] {
            let mut limited = drawn.watched(options.clone());
            limited.node_limit = Some(limit);
            limited.tuning.optima = Vec::new();
            let outcome = illiac::solve(&drawn.model, &limited).unwrap();
            stops += u64::from(outcome.status == Status::NodeLimit);
            if let Some((bound, (best, _))) = outcome.bound.as_ref().zip(drawn.solutions.first()) {
                assert!(
                    if drawn.model.sense() == Sense::Maximize {
                        bound >= best
                    } else {
                        bound <= best
                    },
                    "seed {seed}"
                );
            }
        }
        drawn.solve(options);
    }
    assert!(stops > 30, "{stops}");
}

/// The rows and columns that the search is given.
fn presolved_size(drawn: &Case, best: usize) -> Option<(usize, usize)> {
    let mut options = drawn.watched(on(Backend::Cpu));
    options.best = best;
    options.node_limit = Some(1);
    let mut size = None;
    illiac::solve_with(&drawn.model, &options, |event| {
        if let Event::Milestone(Milestone::Presolved { rows, columns, .. }) = event {
            size = Some((*rows, *columns));
        }
    })
    .unwrap();
    size
}

#[test]
fn one_way_columns_are_fixed_only_if_one_solution_is_wanted() {
    let mut reduced = 0;
    for seed in seeds(200) {
        let drawn = Case::quadratic(seed);
        if presolved_size(&drawn, 1).map(|size| size.1)
            < presolved_size(&drawn, 2).map(|size| size.1)
        {
            reduced += 1;
            for best in [1, 7] {
                let mut options = shrunk(Backend::Cpu, seed);
                options.best = best;
                drawn.solve(options);
            }
        }
    }
    assert!(reduced >= 20, "{reduced}");
}

#[test]
fn rows_that_the_bound_and_the_walkers_have_no_room_for_still_hold() {
    let mut crowded = 0;
    for seed in seeds(30) {
        let drawn = Case::with_corners_cut(seed, 700);
        let stats = drawn.solve(shrunk(Backend::Cpu, seed)).stats;
        let has_many_rows = presolved_size(&drawn, 2).is_some_and(|size| size.0 > 512);
        crowded += usize::from(has_many_rows && stats.semidefinite_nodes > 0);
    }
    assert!(crowded >= 5, "{crowded}");
}

/// Its writer left in the one-way columns, which its boxes therefore name. The optimum was enumerated.
#[test]
fn a_search_that_was_saved_before_its_columns_were_fixed_resumes() {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    let path = fixtures.join("checkpoint-v3-quadratic.lp");
    let model = illiac::formats::read_path(path, &Default::default()).unwrap();
    let mut options = on(Backend::Cpu);
    options.resume = Some(fixtures.join("checkpoint-v3-quadratic.ckpt"));
    options.node_limit = Some(0);
    let opened = illiac::solve(&model, &options).unwrap();
    assert_eq!(opened.warnings, [""; 0]);
    assert_eq!(opened.objective(), Some(&Number::from(-1159)));
    assert_eq!(opened.bound, Some(Number::from(-1325)));
    options.node_limit = None;
    let ended = illiac::solve(&model, &options).unwrap();
    assert_eq!((ended.status, ended.objective()), (Status::Optimal, Some(&Number::from(-1180))));
}

/// `Σ (row · (x − hidden))²`, less its constant. The rows are independent, so `hidden` is the one optimum.
fn least_squares(count: usize, reach: i64, random: &mut Rng) -> (Model, Vec<Number>) {
    let hidden = Vec::from_iter((0..count).map(|_| random.i64(-reach..=reach)));
    let rows = Vec::from_iter(
        (0..2 * count).map(|_| Vec::from_iter((0..count).map(|_| random.i64(-30..=30)))),
    );
    let entry = |i: usize, j: usize| rows.iter().map(|row| row[i] * row[j]).sum::<i64>();
    let mut model = Model::new("fit", Sense::Minimize);
    for i in 0..count {
        let cost: i64 = (0..count).map(|j| -2 * entry(i, j) * hidden[j]).sum();
        model.add_integer(format!("x{i}"), -reach, reach, cost).unwrap();
    }
    model
        .add_products(
            (0..count * count)
                .map(|own| (own / count, own % count, entry(own / count, own % count))),
        )
        .unwrap();
    (model, hidden.into_iter().map(Number::from).collect())
}

#[test]
fn a_planted_fit_is_found_within_wide_bounds() {
    for (seed, (count, reach)) in
        [(30, 3), (25, 1000), (80, 20), (6, 30_000)].into_iter().enumerate()
    {
        let (model, hidden) = least_squares(count, reach, &mut Rng::with_seed(seed as u64));
        let outcome = illiac::solve(&model, &on(Backend::Cpu)).unwrap();
        assert_eq!((outcome.status, &outcome.solutions[0].values), (Status::Optimal, &hidden));
        assert!(outcome.methods.iter().any(|own| ["floor", "semidefinite"].contains(&own.name)));
    }
}

/// An LP gives each product of a cut its best value, whatever rows there are beside it.
#[test]
fn a_large_cut_keeps_its_products_under_many_rows() {
    const VERTICES: usize = 1100;
    const ROWS: usize = 300;
    let mut model = Model::new("ring", Sense::Maximize);
    for vertex in 0..VERTICES {
        model.add_binary(format!("x{vertex}"), 4).unwrap();
    }
    let edges = (0..VERTICES).flat_map(|i| [1, 2].map(|step| (i, (i + step) % VERTICES, -2)));
    model.add_products(edges).unwrap();
    for row in 0..ROWS {
        let pair = [row, row + ROWS].map(|own| (own, Number::ONE));
        model.add_row(format!("r{row}"), pair, None, Some(Number::ONE)).unwrap();
    }
    let mut options = on(Backend::Cpu);
    options.node_limit = Some(0);
    let mut forms = Vec::new();
    illiac::solve_with(&model, &options, |event| {
        if let Event::Milestone(Milestone::Form(reason)) = event {
            forms.push(reason.clone());
        }
    })
    .unwrap();
    assert!(matches!(&forms[..], [form] if form.starts_with("quadratic")), "{forms:?}");
}

/// Too large to enumerate, but the linearisation shares none of the bound.
#[test]
fn knapsacks_and_counts_agree_with_their_linearisation() {
    for seed in seeds(6) {
        let random = &mut Rng::with_seed(seed);
        let count = 24;
        let mut model = Model::new("pick", Sense::Maximize);
        (0..count)
            .for_each(|place| drop(model.add_binary(format!("x{place}"), random.i64(0..100))));
        let pairs = (0..count).flat_map(|i| (0..i).map(move |j| (i, j)));
        model
            .add_products(Vec::from_iter(pairs.map(|(i, j)| (i, j, random.i64(-10..100)))))
            .unwrap();
        let weights = (0..count).map(|place| (place, Number::from(random.i64(1..=50))));
        model.add_row("load", Vec::from_iter(weights), None, Some(150.into())).unwrap();
        if seed % 2 == 0 {
            model
                .add_row(
                    "count",
                    (0..count).map(|own| (own, Number::ONE)),
                    Some(6.into()),
                    Some(6.into()),
                )
                .unwrap();
        }
        let mut linear = on(Backend::Cpu);
        linear.tuning.keeps_products = Some(false);
        assert_eq!(
            optimum(&model, &shrunk(Backend::Cpu, seed)),
            optimum(&model, &linear),
            "seed {seed}"
        );
    }
}

#[test]
fn walkers_find_a_planted_optimum_under_rows_where_no_bound_is_computed() {
    let count = 1100;
    let random = &mut Rng::with_seed(1);
    let mut model = Model::new("club", Sense::Maximize);
    (0..count).for_each(|place| drop(model.add_variable(Variable::binary(format!("x{place}")))));
    // Each pair of every 25th column gains the most that any pair does.
    let entry = |own: usize| match (own / count, own % count) {
        (i, j) if i >= j => 0.0,
        (i, j) if i % 25 == 0 && j % 25 == 0 => 1.5,
        _ => f64::from(random.u8(..150)) / 100.0,
    };
    model.add_matrix(&Vec::from_iter((0..count * count).map(entry))).unwrap();
    model
        .add_row(
            "count",
            (0..count).map(|own| (own, Number::ONE)),
            Some(44.into()),
            Some(44.into()),
        )
        .unwrap();
    let mut options = on(Backend::Cpu);
    let planted = Number::from(44 * 43 * 3 / 4);
    options.focus = Focus::Solutions;
    options.node_limit = Some(30_000_000);
    let cancel = options.cancel.clone();
    let outcome = illiac::solve_with(&model, &options, |event| {
        if matches!(event, Event::Incumbent(found) if found.objective == planted) {
            cancel.cancel();
        }
    })
    .unwrap();
    assert_eq!(outcome.objective(), Some(&planted));
    assert!(outcome.bound.unwrap() >= planted);
}
