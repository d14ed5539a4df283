//! Products, semi-continuous variables, indicators and ordered sets, against enumeration.

use fastrand::Rng;
use illiac::{
    Backend, Event, Method, Milestone, Model, Number, Options, Outcome, Sense, Solution,
    SolveError, SosKind, Status, Variable, Verdict, check,
};

use crate::common::command::Folder;
use crate::common::oracle::combinations;
use crate::common::{lp, one_thread, optimum, seeds, shrunk};

/// `lower <= coefficients · x <= upper`, perhaps only while a variable has a value.
struct Row {
    condition: Option<(usize, bool)>,
    coefficients: Vec<i64>,
    sides: [Option<i64>; 2],
}

#[derive(Clone)]
struct Column {
    bounds: [Option<i64>; 2],
    integer: bool,
    semicontinuous: bool,
    cost: i64,
}

/// A model in machine integers. Its first variable is 0-1.
pub struct Drawn {
    sense: Sense,
    columns: Vec<Column>,
    rows: Vec<Row>,
    sets: Vec<(SosKind, Vec<usize>)>,
    products: Vec<(usize, usize, i64)>,
}

fn numbers(ends: [Option<i64>; 2]) -> [Option<Number>; 2] {
    ends.map(|end| end.map(Number::from))
}

fn is_within(value: i64, [lower, upper]: [Option<i64>; 2]) -> bool {
    lower.is_none_or(|end| end <= value) && upper.is_none_or(|end| value <= end)
}

impl Drawn {
    /// A mixed one has continuous variables and missing bounds, and no products.
    pub fn new(seed: u64, is_mixed: bool) -> Self {
        let random = &mut Rng::with_seed(seed);
        let count = random.usize(2..=5);
        let column = |place: usize| {
            let (is_binary, lower) = (place == 0 || random.u8(..4) == 0, random.i64(-4..=3));
            let bounds = [lower, lower + random.i64(0..=5)].map(Some);
            let bounds = bounds.map(|end| end.filter(|_| !is_mixed || random.u8(..3) > 0));
            Column {
                bounds: if is_binary { [Some(0), Some(1)] } else { bounds },
                integer: is_binary || !is_mixed || random.u8(..4) == 0,
                semicontinuous: random.u8(..3) == 0,
                cost: random.i64(-9..=9) * i64::from(random.u8(..5) > 0),
            }
        };
        let columns = Vec::from_iter((0..count).map(column));
        let rows = Vec::from_iter((0..random.usize(..5)).map(|_| {
            let (side, switch) = (random.i64(-6..=6), random.usize(..count));
            let switch = if columns[switch].bounds == [Some(0), Some(1)] && columns[switch].integer
            {
                switch
            } else {
                0
            };
            let ends = [Some(side - random.i64(0..9)), Some(side + random.i64(0..9))];
            Row {
                condition: random.bool().then(|| (switch, random.bool())),
                coefficients: (0..count).map(|_| random.i64(-3..=3)).collect(),
                sides: [[ends[0], None], [None, ends[1]], ends, [Some(side); 2]]
                    [random.usize(..7) / 2],
            }
        }));
        let sets = Vec::from_iter((0..random.usize(..3)).map(|_| {
            let mut members = Vec::from_iter(0..count);
            random.shuffle(&mut members);
            members.truncate(random.usize(1..=count));
            (if random.bool() { SosKind::One } else { SosKind::Two }, members)
        }));
        let size = [9, 9, 1_000_000_007][random.usize(..3)];
        let products = (0..if is_mixed { 0 } else { [0, 2, 15][random.usize(..3)] })
            .map(|_| (random.usize(..count), random.usize(..count), random.i64(-size..=size)))
            .collect();
        let sense = if random.bool() { Sense::Maximize } else { Sense::Minimize };
        Self { sense, columns, rows, sets, products }
    }

    /// Two switches, and continuous variables with no upper bound, many of which cost nothing.
    fn loose(seed: u64) -> Self {
        const COUNT: usize = 6;
        const SWITCHES: usize = 2;
        let random = &mut Rng::with_seed(seed);
        let sense = if random.bool() { Sense::Maximize } else { Sense::Minimize };
        let sign = if sense == Sense::Maximize { -1 } else { 1 };
        let column = |place: usize| {
            let integer = place < SWITCHES;
            let semicontinuous = !integer && random.u8(..5) == 0;
            let lower = if semicontinuous { random.i64(1..5) } else { 0 };
            let is_priced = integer || random.u8(..3) == 0;
            let cost = sign * random.i64(-2..=9) * i64::from(is_priced);
            Column { bounds: [Some(lower), integer.then_some(1)], integer, semicontinuous, cost }
        };
        let columns = Vec::from_iter((0..COUNT).map(column));
        let row = |place: usize| {
            let side = Some(random.i64(-6..=6));
            Row {
                condition: (place <= SWITCHES).then(|| (place % SWITCHES, random.bool())),
                coefficients: (0..COUNT).map(|_| random.i64(-3..=3)).collect(),
                sides: [[side, None], [None, side], [side, side]][random.usize(..3)],
            }
        };
        let rows = Vec::from_iter((0..SWITCHES + 2).map(row));
        let mut members = Vec::from_iter(0..COUNT);
        random.shuffle(&mut members);
        members.truncate(random.usize(1..=4));
        let kind = if random.bool() { SosKind::One } else { SosKind::Two };
        Self { sense, columns, rows, sets: vec![(kind, members)], products: Vec::new() }
    }

    fn linear_part(&self, columns: &[Column], holds: impl Fn(&Row) -> bool) -> Model {
        let mut model = Model::new("drawn", self.sense);
        for (place, own) in columns.iter().enumerate() {
            let [lower, upper] = numbers(own.bounds);
            let mut variable = Variable::continuous(format!("x{place}")).with_cost(own.cost);
            (variable.integer, variable.semicontinuous) = (own.integer, own.semicontinuous);
            model.add_variable(variable.with_bounds(lower, upper)).unwrap();
        }
        for row in self.rows.iter().filter(|row| holds(row)) {
            let [lower, upper] = numbers(row.sides);
            model.add_row("row", row.terms(), lower, upper).unwrap();
        }
        model
    }

    pub fn model(&self) -> Model {
        let mut model = self.linear_part(&self.columns, |row| row.condition.is_none());
        for row in &self.rows {
            if let (Some((switch, value)), [lower, upper]) = (row.condition, numbers(row.sides)) {
                model.add_indicator("if", switch, value, row.terms(), lower, upper).unwrap();
            }
        }
        for (kind, members) in &self.sets {
            model.add_sos("set", *kind, members.iter().copied().zip(0..)).unwrap();
        }
        model.add_products(self.products.iter().copied()).unwrap();
        model
    }

    fn value(&self, point: &[i64]) -> Option<i64> {
        let meets_row = |row: &Row| {
            let sum = row.coefficients.iter().zip(point).map(|(a, x)| a * x).sum();
            row.condition.is_some_and(|(switch, value)| point[switch] != i64::from(value))
                || is_within(sum, row.sides)
        };
        let meets_set = |(kind, members): &(SosKind, Vec<usize>)| match Vec::from_iter(
            (0..members.len()).filter(|&place| point[members[place]] != 0),
        )[..]
        {
            [] | [_] => true,
            [first, second] => *kind == SosKind::Two && second == first + 1,
            _ => false,
        };
        let mut columns = self.columns.iter().zip(point);
        let linear: i64 = columns.clone().map(|(own, x)| own.cost * x).sum();
        let quadratic: i64 = self.products.iter().map(|&(i, j, q)| q * point[i] * point[j]).sum();
        let is_feasible = columns
            .all(|(own, &x)| is_within(x, own.bounds) || own.semicontinuous && x == 0)
            && self.rows.iter().all(meets_row)
            && self.sets.iter().all(meets_set);
        is_feasible.then_some(linear + quadratic)
    }

    /// Whether a method that steps through the values of each auxiliary variable ends soon.
    fn has_small_form(&self) -> bool {
        self.products.len() <= 2 && self.products.iter().all(|own| own.2.abs() < 10)
    }

    fn best_first(&self, mut objectives: Vec<Number>) -> Vec<Number> {
        objectives.sort();
        if self.sense == Sense::Maximize {
            objectives.reverse();
        }
        objectives
    }

    /// Every solution of a model that is not mixed, with its objective.
    fn solutions(&self) -> Vec<(Vec<i64>, i64)> {
        let values =
            |own: &Column| (-4..=8).filter(|&x| x == 0 || is_within(x, own.bounds)).collect();
        let points = combinations(&Vec::from_iter(self.columns.iter().map(values)));
        points.into_iter().filter_map(|point| Some((point.clone(), self.value(&point)?))).collect()
    }

    pub fn objectives(&self) -> Vec<Number> {
        self.best_first(self.solutions().into_iter().map(|own| own.1.into()).collect())
    }

    /// The optimum of each linear model that making all the choices leaves.
    fn optima_by_choices(&self) -> Result<Vec<Solution>, SolveError> {
        // For a switch, its value. For a semi-continuous variable, whether it is within its bounds.
        let is_switch =
            |place| self.rows.iter().any(|row| row.condition.is_some_and(|own| own.0 == place));
        let columns = self.columns.iter().enumerate();
        let of_columns = columns
            .map(|(place, own)| (0..=i64::from(own.semicontinuous || is_switch(place))).collect());
        let of_sets = self.sets.iter().map(|set| (0..set.1.len() as i64).collect());
        let mut optima = Vec::new();
        for choices in combinations(&Vec::from_iter(of_columns.chain(of_sets))) {
            let (mut columns, mut zeros) = (self.columns.clone(), Vec::new());
            for (place, own) in columns.iter_mut().enumerate() {
                if std::mem::take(&mut own.semicontinuous) && choices[place] == 0
                    || is_switch(place)
                {
                    own.bounds = [Some(choices[place]); 2];
                }
            }
            for ((kind, members), &first) in self.sets.iter().zip(&choices[columns.len()..]) {
                let run = first..=first + i64::from(*kind == SosKind::Two);
                zeros.extend(
                    (0..).zip(members).filter(|own| !run.contains(&own.0)).map(|own| *own.1),
                );
            }
            let holds =
                |row: &Row| row.condition.is_none_or(|own| choices[own.0] == i64::from(own.1));
            let mut model = self.linear_part(&columns, holds);
            for column in zeros {
                model
                    .add_row("zero", [(column, Number::ONE)], Some(0.into()), Some(0.into()))
                    .unwrap();
            }
            optima.extend(illiac::solve(&model, &one_thread())?.solutions);
        }
        optima.sort_by(|left, right| left.objective.cmp(&right.objective));
        if self.sense == Sense::Maximize {
            optima.reverse();
        }
        Ok(optima)
    }

    /// The outcome must be proved, and its solutions distinct and the best.
    fn assert_solved(&self, outcome: &Outcome, best: usize, seed: u64) {
        let expected = Vec::from_iter(self.objectives().into_iter().take(best));
        let status = if expected.is_empty() { Status::Infeasible } else { Status::Optimal };
        let points = outcome
            .solutions
            .iter()
            .map(|own| own.values.iter().map(|x| x.to_i64().unwrap()).collect());
        let points: Vec<Vec<i64>> = points.collect();
        let found =
            Vec::from_iter(points.iter().map(|point| Number::from(self.value(point).unwrap())));
        assert_eq!((outcome.status, &found), (status, &expected), "seed {seed}");
        assert!(outcome.solutions.iter().map(|own| &own.objective).eq(&expected), "seed {seed}");
        assert_eq!(outcome.bound.as_ref(), expected.first(), "seed {seed}");
        assert!(
            (1..points.len()).all(|place| !points[..place].contains(&points[place])),
            "seed {seed}"
        );
    }
}

impl Row {
    fn terms(&self) -> impl Iterator<Item = (usize, Number)> {
        self.coefficients.iter().map(|&a| a.into()).enumerate()
    }
}

#[test]
fn integer_models_agree_with_enumeration() {
    for seed in seeds(600) {
        let (drawn, mut options) = (Drawn::new(seed, false), shrunk(Backend::Cpu, seed));
        let (mut model, solutions) = (drawn.model(), drawn.solutions());
        options.deterministic = seed % 7 == 0;
        if !drawn.has_small_form() {
            (options.tuning.strategy, options.core_size) = (None, None);
        }
        if seed % 3 == 0 && !solutions.is_empty() {
            let start = &solutions[seed as usize % solutions.len()].0;
            options.start = Some(start.iter().map(|&x| x.into()).collect());
        }
        if seed % 4 == 0
            && !drawn.columns[1].semicontinuous
            && drawn.columns[1].bounds[1] != Some(1)
        {
            let [lower, upper] = numbers(drawn.columns[1].bounds);
            model.set_bounds(1, None, None).unwrap();
            model.add_row("bounds", [(1, Number::ONE)], lower, upper).unwrap();
        }
        let mut announced = Vec::new();
        let listen = |event: &Event| match event {
            Event::Incumbent(found) => announced.push(found.clone()),
            Event::Warning(warning) => panic!("seed {seed}: {warning}"),
            _ => {}
        };
        let outcome = illiac::solve_with(&model, &options, listen).unwrap();
        drawn.assert_solved(&outcome, options.best, seed);
        assert!(announced.iter().all(|own| check(&model, &own.values).objective == own.objective));
        let mut objectives = Vec::from_iter(announced.into_iter().rev().map(|own| own.objective));
        assert_eq!(objectives.first(), outcome.objective(), "seed {seed}");
        let count = objectives.len();
        objectives.dedup();
        assert_eq!((objectives.len(), &objectives), (count, &drawn.best_first(objectives.clone())));
    }
}

#[test]
fn dense_products_agree_with_enumeration() {
    for seed in seeds(4) {
        let (random, count) = (&mut Rng::with_seed(seed), 20);
        let column =
            Column { bounds: [Some(0), Some(1)], integer: true, semicontinuous: false, cost: 3 };
        let pairs = (0..count).flat_map(|i| (i..count).map(move |j| (i, j)));
        let drawn = Drawn {
            sense: [Sense::Minimize, Sense::Maximize][seed as usize % 2],
            columns: vec![column; count],
            rows: vec![Row { condition: None, coefficients: vec![1; count], sides: [Some(3); 2] }],
            sets: Vec::new(),
            products: pairs.map(|(i, j)| (i, j, random.i64(-50..=50))).collect(),
        };
        let triples = (0u32..1 << count).filter(|bits| bits.count_ones() == 3);
        let point =
            |bits: u32| Vec::from_iter((0..count).map(|place| i64::from(bits >> place & 1)));
        let objectives = triples.map(|bits| drawn.value(&point(bits)).unwrap().into());
        assert_eq!(
            optimum(&drawn.model(), &one_thread()),
            drawn.best_first(objectives.collect())[0]
        );
    }
}

#[test]
fn mixed_models_agree_with_the_enumeration_of_their_choices() {
    let (mut solved, mut refused) = (0, 0);
    for seed in seeds(300) {
        let drawn = Drawn::new(seed, true);
        match (drawn.optima_by_choices(), illiac::solve(&drawn.model(), &one_thread())) {
            (Ok(optima), Ok(outcome)) => {
                let best = optima.first().map(|own| &own.objective);
                assert_eq!(outcome.objective(), best, "seed {seed}");
                solved += 1;
            }
            (Ok(_), Err(SolveError::Unbounded { direction, .. })) if direction.is_empty() => {
                refused += 1
            }
            (Err(SolveError::Unbounded { direction, .. }), Ok(_)) if direction.is_empty() => {}
            (Err(_), Err(SolveError::Unbounded { .. })) => {}
            (optima, outcome) => panic!("seed {seed}: {optima:?}, but {outcome:?}"),
        }
    }
    assert!(solved > 20 * refused, "{solved} solved and {refused} refused");
}

/// Also says whether the model was searched case by case.
fn solve_noting_cases(model: &Model, options: &Options) -> (Result<Outcome, SolveError>, bool) {
    let mut is_by_cases = false;
    let outcome = illiac::solve_with(model, options, |event| {
        if let Event::Milestone(Milestone::Form(choice)) = event {
            is_by_cases = choice.starts_with("case by case");
        }
    });
    (outcome, is_by_cases)
}

fn objectives_of(solutions: &[Solution]) -> Vec<Number> {
    solutions.iter().map(|own| own.objective.clone()).collect()
}

#[test]
fn disjunctions_without_bounds_agree_with_the_enumeration_of_their_choices() {
    let folder = Folder::new();
    let mut by_cases = 0;
    let mut stops_with_open_cases = 0;
    for seed in seeds(120) {
        let drawn = Drawn::loose(seed);
        let model = drawn.model();
        let mut options = one_thread();
        options.best = 1 + seed as usize % 3;
        let (outcome, is_by_cases) = solve_noting_cases(&model, &options);
        let Ok(mut optima) = drawn.optima_by_choices() else {
            assert!(matches!(outcome, Err(SolveError::Unbounded { .. })), "seed {seed}");
            continue;
        };
        let mut switches = std::collections::HashSet::new();
        optima.retain(|own| switches.insert(own.values[..2].to_vec()));
        optima.truncate(options.best);
        let expected = objectives_of(&optima);
        let status = if expected.is_empty() { Status::Infeasible } else { Status::Optimal };
        let assert_solved = |outcome: &Outcome| {
            assert_eq!(objectives_of(&outcome.solutions), expected, "seed {seed}");
            assert_eq!((outcome.status, outcome.bound.as_ref()), (status, expected.first()));
            assert!(outcome.solutions.iter().all(|own| check(&model, &own.values).is_feasible()));
        };
        assert_solved(&outcome.unwrap_or_else(|error| panic!("seed {seed}: {error}")));
        if !is_by_cases {
            continue;
        }
        by_cases += 1;

        let mut repeatable = options.clone();
        repeatable.deterministic = true;
        let unaided = illiac::solve(&model, &repeatable).unwrap();
        repeatable.start = optima.last().map(|own| own.values.clone());
        let started = illiac::solve(&model, &repeatable).unwrap();
        assert_solved(&started);
        let integers = |own: &Solution| own.values[..2].to_vec();
        let chosen = started.solutions.iter().map(integers);
        assert!(chosen.eq(unaided.solutions.iter().map(integers)), "seed {seed}");

        folder.write("run.ckpt", "");
        options.checkpoint = Some(folder.path("run.ckpt"));
        for limit in 1.. {
            options.node_limit = Some(limit * limit);
            let leg = illiac::solve(&model, &options).unwrap();
            if leg.status != Status::NodeLimit {
                assert_solved(&leg);
                break;
            }
            stops_with_open_cases += usize::from(folder.read("run.ckpt").contains("\"cases\""));
            if let Some(optimum) = expected.first() {
                let chain = leg.bound.iter().chain([optimum]).chain(leg.objective());
                let chain = Vec::from_iter(chain.cloned());
                assert_eq!(drawn.best_first(chain.clone()), chain, "seed {seed}");
            }
        }
    }
    assert!(by_cases >= 20, "only {by_cases} models were searched case by case");
    assert!(stops_with_open_cases >= 20, "only {stops_with_open_cases} stops left cases open");
}

/// A ring of four sites, of which the first supplies the others over arcs that cost to open.
const OPEN_ARCS: &str = "min\n 19 o01 + 9 o03 + 8 o10 + 19 o12 + 18 o21 + 8 o23 + 6 o30 + 17 o32\nst\n\
    - f01 - f03 + f10 + f30 = -27\n f01 - f10 - f12 + f21 = 9\n\
    f12 - f21 - f23 + f32 = 9\n f03 + f23 - f30 - f32 = 9\n\
    o01 = 0 -> f01 <= 0\n o03 = 0 -> f03 <= 0\n o10 = 0 -> f10 <= 0\n o12 = 0 -> f12 <= 0\n\
    o21 = 0 -> f21 <= 0\n o23 = 0 -> f23 <= 0\n o30 = 0 -> f30 <= 0\n o32 = 0 -> f32 <= 0\n\
    bin\n o01 o03 o10 o12 o21 o23 o30 o32\nend";

#[test]
fn a_disjunction_that_no_bound_can_switch_is_branched_on() {
    const FEW_NODES: u64 = 200_000;
    let follower = "min\n 2 p + q - s\nst\n s - 3 p <= 1\n s - 5 q <= 2\nbounds\n s free\n\
                    sos\n either: S1:: p:1 q:2\nend";
    let neither_side = "min\n b + x\nst\n b = 0 -> 2 x + 3 y = 1\n b = 1 -> 3 x - 3 y = 8\n\
                        bin\n b\ngen\n x y\nend";
    let twins = "min\n b\nst\n x - y = 0\n b = 0 -> x <= -1\nbin\n b\nend";
    let with_a_square = "min\n b - 5 k + [ 2 k ^ 2 ] / 2\nst\n x - y = 0\n b = 0 -> x + k <= 1\n\
                         bounds\n k <= 4\nbin\n b\ngen\n k\nend";
    for (text, wanted) in [
        (follower, Some("-4/3")),
        (OPEN_ARCS, Some("44")),
        (neither_side, None),
        (twins, Some("1")),
        (with_a_square, Some("-5")),
    ] {
        let mut options = one_thread();
        options.node_limit = Some(FEW_NODES);
        let (outcome, is_by_cases) = solve_noting_cases(&lp(text), &options);
        let outcome = outcome.unwrap();
        let status = if wanted.is_some() { Status::Optimal } else { Status::Infeasible };
        assert_eq!((outcome.status, is_by_cases), (status, true), "{text}");
        assert_eq!(outcome.objective(), wanted.map(|own| own.parse().unwrap()).as_ref());
    }
}

#[test]
fn a_search_by_cases_heeds_a_gap_and_finishes_a_start() {
    let model = lp(OPEN_ARCS);
    let mut options = one_thread();
    options.gap = Some(0.5);
    let outcome = illiac::solve(&model, &options).unwrap();
    assert!(outcome.status == Status::GapLimit && outcome.gap().unwrap() <= 0.5);
    assert!(outcome.bound.unwrap() <= 44.into());

    let mut start = outcome.solutions[0].values.clone();
    let flow = start.iter().position(|value| *value > Number::ONE).unwrap();
    start[flow] += "1e-7".parse::<Number>().unwrap();
    options.start = Some(start);
    let mut finders = Vec::new();
    let outcome = illiac::solve_with(&model, &options, |event| {
        if let Event::Milestone(Milestone::Found { finder, .. }) = event {
            finders.push(*finder);
        }
    });
    assert_eq!((outcome.unwrap().warnings.len(), finders[0]), (0, "start"));
}

#[test]
fn a_stopped_search_resumes_and_the_reports_machine_agrees() {
    let (folder, mut stops) = (Folder::new(), 0);
    for seed in seeds(150) {
        let (drawn, mut options) = (Drawn::new(seed, false), one_thread());
        (options.best, options.node_limit) = (1 + seed as usize % 3, Some(seed % 4));
        options.method =
            if seed % 2 == 0 && drawn.has_small_form() { Method::Report } else { Method::Auto };
        folder.write("run.ckpt", "");
        options.checkpoint = Some(folder.path("run.ckpt"));
        let stopped = illiac::solve(&drawn.model(), &options).unwrap();
        stops += usize::from(stopped.status == Status::NodeLimit);
        if let Some(optimum) = drawn.objectives().first() {
            let chain = stopped.bound.iter().chain([optimum]).chain(stopped.objective());
            assert_eq!(
                drawn.best_first(chain.clone().cloned().collect()),
                Vec::from_iter(chain.cloned())
            );
        }
        (options.resume, options.node_limit) = (options.checkpoint.take(), None);
        drawn.assert_solved(&illiac::solve(&drawn.model(), &options).unwrap(), options.best, seed);
    }
    assert!(stops > 20, "only {stops} stops");
}

const LOTS: &str = "min\n 3 a + 4 b + s + t\nst\n first: a - s = 4\n second: s + b - t = 9\n\
                    bounds\n a >= 10\n b >= 10\nsemi\n a b\nend";

#[test]
fn a_checkpoint_belongs_to_the_model_and_outlasts_its_reformulation() {
    let (folder, mut options, mut model) = (Folder::new(), one_thread(), lp(LOTS));
    options.checkpoint = Some(folder.path("run.ckpt"));
    assert_eq!(optimum(&model, &options), 48.into());
    let body =
        folder.read("run.ckpt").split_once('\n').unwrap().1.replace("\"form\":\"", "\"form\":\"0");
    folder.write(
        "run.ckpt",
        format!("illiac-checkpoint 3 {:08x}\n{body}", crc32fast::hash(body.as_bytes())),
    );
    (options.resume, options.node_limit) = (options.checkpoint.take(), Some(0));
    let outcome = illiac::solve(&model, &options).unwrap();
    assert_eq!(outcome.objective(), Some(&48.into()));
    assert!(outcome.warnings[0].contains("another reformulation"));
    model.add_sos("either", SosKind::One, [(0, 0), (1, 1)]).unwrap();
    assert!(illiac::solve(&model, &options).unwrap_err().to_string().contains("a different model"));
}

#[test]
fn missing_bounds_are_derived_and_never_guessed() {
    for (text, wanted) in [
        // From the relaxation alone.
        (
            "max\n x - 5 b\nst\n x - y <= 0\n 2 y - x <= 1e12\n b = 0 -> x <= 1\nbin\n b\nend",
            "999999999995",
        ),
        // From the sum's own row.
        ("max\n x - y + b\nst\n x - y <= 9\n b = 1 -> x - y <= 7\nbin\n b\nend", "9"),
        // From the point past which a variable helps no row.
        ("min\n 5 b + y\nst\n 0.001 x + y >= 1e9\n b = 0 -> x <= 0\nbin\n b\nend", "5"),
        // From the objective.
        (LOTS, "48"),
        ("min\n - 7 x + [ 2 x ^ 2 ] / 2\nst\nint\n x\nend", "-12"),
    ] {
        assert_eq!(optimum(&lp(text), &one_thread()).to_string(), wanted, "{text}");
    }
    for (text, cause) in [
        ("max\n x\nst\nbounds\n x >= 3\nsemi\n x\nend", "improved by moving `x` up"),
        ("min\n 7 x - [ 2 x ^ 2 ] / 2\nst\nint\n x\nend", "variable `x` is unbounded"),
    ] {
        let refusal = illiac::solve(&lp(text), &one_thread()).unwrap_err().to_string();
        assert!(refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn a_derived_bound_leaves_room_for_the_best_solutions() {
    let mut options = one_thread();
    options.best = 4;
    let model =
        lp("min\n x + 9 b\nst\n x + 5 b >= 1\nbounds\n x >= 3\nsemi\n x\nint\n x\nbin\n b\nend");
    let solutions = illiac::solve(&model, &options).unwrap().solutions;
    assert!(solutions.iter().map(|own| own.objective.to_i64().unwrap()).eq([3, 4, 5, 6]));
    assert_eq!(illiac::solve(&lp(LOTS), &options).unwrap().solutions.len(), 1);
}

#[test]
fn a_start_is_judged_in_the_models_own_terms() {
    let (model, mut options) = (lp(LOTS), one_thread());
    let mut solve_from = |start: [&str; 4]| {
        options.start = Some(start.iter().map(|value| value.parse().unwrap()).collect());
        illiac::solve(&model, &options).unwrap().warnings.join("; ")
    };
    assert_eq!(solve_from(["13.0000001", "0.0000001", "9", "0"]), "");
    assert_eq!(solve_from(["1e9", "0", "999999996", "999999987"]), "");
    assert!(solve_from(["4", "9", "0", "0"]).contains("semi-continuous variable a is 4"));
}

#[test]
fn duals_hold_each_choice_and_follow_the_products() {
    let model = lp(
        "min\n 2 x + y + 0 z + k + 0 b + [ 2 k ^ 2 + 6 k * b ] / 2\nst\n need: x + y + z + k >= 10\n\
         on: b = 1 -> y <= 4\n off: b = 0 -> x <= 1\nbounds\n 20 <= z <= 30\nsemi\n z\nint\n k\nbin\n b\nend",
    );
    let values = [5, 4, 0, 1, 1].map(Number::from);
    let duals = illiac::duals(&model, &values, &one_thread()).unwrap().unwrap();
    assert_eq!((duals.rows, duals.indicators), (vec![2.into()], vec![(-1).into(), 0.into()]));
    assert_eq!(duals.reduced_costs, [0, 0, -2, 4, 3].map(Number::from));
}

#[test]
fn a_conflict_is_named_as_it_was_written() {
    let model = lp(
        "min\n x + [ 2 b ^ 2 ] / 2\nst\n need: x + y + z >= 3\n cap: x + y + z <= 9\n open: b <= 0\n\
         shut: b = 0 -> y <= 0\n spare: b = 1 -> x <= 1\n some: w >= 1\n\
         bounds\n 10 <= x <= 20\nsemi\n x\nbin\n b\nsos\n pick: S1:: z:1 w:2\nend",
    );
    let found = illiac::explain(&model, &one_thread()).unwrap();
    assert!(matches!(found.verdict, Verdict::Irreducible | Verdict::Infeasible), "{found}");
    for line in ["row    shut: b = 0 -> y <= 0", "sos    pick: S1:: z w", "bound  x = 0 or x >= 10"]
    {
        assert!(found.to_string().contains(line), "{found}");
    }
    assert!(!found.to_string().contains("spare"), "{found}");
}

#[test]
fn the_command_counts_each_kind_and_measures_none() {
    let folder = Folder::new();
    folder.write("lots.lp", LOTS);
    assert!(folder.run("solve lots.lp").out.contains("5 non-zeros, 2 semi-continuous columns"));
}
