//! Convex objectives over continuous columns and wide integers, against enumeration in fractions.

use std::collections::BTreeMap;

use fastrand::Rng;
use illiac::{Model, Number, Options, Outcome, Sense, SolveError, SosKind, Status, Variable};

use crate::common::oracle::combinations;
use crate::common::{lp, one_thread, optimum, seeds};

fn number(text: &str) -> Number {
    text.parse().unwrap()
}

fn whole(value: i64) -> Option<Number> {
    Some(value.into())
}

/// The one solution of a square system, whose lines end with their sides.
fn solve_system(mut lines: Vec<Vec<Number>>) -> Option<Vec<Number>> {
    let size = lines.len();
    for pivot in 0..size {
        let found = (pivot..size).find(|&own| !lines[own][pivot].is_zero())?;
        lines.swap(pivot, found);
        let line = Vec::from_iter(lines[pivot].iter().map(|own| own / &lines[pivot][pivot]));
        for other in &mut lines {
            let factor = other[pivot].clone();
            other.iter_mut().zip(&line).for_each(|(own, entry)| *own -= &factor * entry);
        }
        lines[pivot] = line;
    }
    Some(lines.into_iter().map(|line| line[size].clone()).collect())
}

/// A model, and the faces of which one holds the best point for any values of the integers.
struct Case {
    model: Model,
    /// For each group of variables, its states. A state gives values, and leaves the rest to move.
    states: Vec<Vec<Vec<(usize, Number)>>>,
    /// The rows that may hold the best point.
    rows: Vec<usize>,
}

impl Case {
    /// The best point for each setting of the integers, the best first.
    fn enumerate(&self) -> Vec<(Number, Vec<Number>)> {
        let model = &self.model;
        let sides = |&row: &usize| {
            let own = &model.constraints()[row];
            let upper = own.upper.iter().filter(|_| own.upper != own.lower);
            let sides = own.lower.iter().chain(upper).map(|side| Some((row, side.clone())));
            Vec::from_iter(sides.chain([None]))
        };
        let tight_rows = combinations(&Vec::from_iter(self.rows.iter().map(sides)));
        let mut best = BTreeMap::new();
        for states in combinations(&self.states) {
            let mut held = vec![None; model.variables().len()];
            states.into_iter().flatten().for_each(|(own, value)| held[own] = Some(value));
            for tight in &tight_rows {
                let tight = Vec::from_iter(tight.iter().flatten().cloned());
                let Some(point) = self.stationary(&held, &tight) else { continue };
                let checked = illiac::check(model, &point);
                if checked.is_feasible() {
                    let pairs = model.variables().iter().zip(&point);
                    let key =
                        Vec::from_iter(pairs.filter(|own| own.0.integer).map(|own| own.1.clone()));
                    let found = (cost(model, &checked.objective), point);
                    let own = best.entry(key).or_insert(found.clone());
                    *own = found.min(own.clone());
                }
            }
        }
        let mut found = Vec::from_iter(best.into_values());
        found.sort();
        found
    }

    fn stationary(
        &self,
        held: &[Option<Number>],
        tight: &[(usize, Number)],
    ) -> Option<Vec<Number>> {
        let model = &self.model;
        let moving = Vec::from_iter((0..held.len()).filter(|&own| held[own].is_none()));
        let size = moving.len() + tight.len();
        let place = |variable: usize| moving.binary_search(&variable).ok();
        let mut lines = vec![vec![Number::ZERO; size + 1]; size];
        let add = |line: &mut Vec<Number>, variable: usize, a: &Number| match &held[variable] {
            Some(value) => line[size] -= a * value,
            None => line[place(variable).unwrap()] += a,
        };
        for (line, &variable) in lines.iter_mut().zip(&moving) {
            line[size] = -&model.variables()[variable].cost;
        }
        for (i, j, q) in model.products() {
            for (own, other) in [(i, j), (j, i)] {
                place(own).into_iter().for_each(|line| add(&mut lines[line], other, &q));
            }
        }
        for (line, (row, side)) in (moving.len()..).zip(tight) {
            lines[line][size] = side.clone();
            for (variable, a) in model.constraints()[*row].terms() {
                add(&mut lines[line], variable, &a);
                place(variable).into_iter().for_each(|own| lines[own][line] = a.clone());
            }
        }
        let mut solved = solve_system(lines)?.into_iter();
        held.iter().map(|own| own.clone().or_else(|| solved.next())).collect()
    }

    fn assert_solved(&self, seed: u64) {
        const MOST_WATCHED: usize = 12;
        println!("seed {seed}");
        let wanted = self.enumerate();
        let mut random = Rng::with_seed(!seed);
        let mut options = one_thread();
        options.threads = Some(random.usize(1..=2));
        options.best = [1, 1, 1, 2, 6][random.usize(..5)];
        options.backend = [illiac::Backend::Cpu, illiac::Backend::Emulator][seed as usize % 2];
        options.deterministic = random.u8(..8) == 0;
        // Swaps and the bound on the whole model then begin at once.
        if random.bool() {
            options.tuning.thresholds = illiac::tuning::Thresholds::CRAMPED;
        }
        let optima = wanted.iter().take_while(|own| own.0 == wanted[0].0);
        // Presolve may drop all optima but one, so the tripwire must know them all.
        if optima.clone().count() <= MOST_WATCHED {
            options.tuning.optima = optima.map(|own| own.1.clone()).collect();
        }
        let outcome = match random.u8(..8) {
            0 => in_steps(&self.model, &options, random.u64(1..4)),
            _ => illiac::solve(&self.model, &options).unwrap_or_else(|own| panic!("{seed}: {own}")),
        };
        let status = if wanted.is_empty() { Status::Infeasible } else { Status::Optimal };
        assert_eq!(outcome.status, status, "seed {seed}");
        let found = outcome.solutions.iter().map(|own| cost(&self.model, &own.objective));
        let wanted = wanted.into_iter().take(options.best).map(|own| own.0);
        assert_eq!(Vec::from_iter(found), Vec::from_iter(wanted), "seed {seed}");
    }
}

fn cost(model: &Model, objective: &Number) -> Number {
    if model.sense() == Sense::Maximize { -objective } else { objective.clone() }
}

/// Stops after every few nodes and resumes. No bound on the way may pass the answer.
fn in_steps(model: &Model, options: &Options, nodes: u64) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let mut options = options.clone();
    options.checkpoint = Some(folder.path().join("steps"));
    options.deterministic = false;
    let mut bounds = Vec::new();
    for step in 0.. {
        // A search by cases begins its case in hand again.
        options.node_limit = Some(nodes + step / 8);
        let outcome = illiac::solve(model, &options).unwrap();
        if outcome.status != Status::NodeLimit {
            let best = outcome.objective().map(|own| cost(model, own));
            assert!(best.is_none() || bounds.into_iter().max() <= best);
            return outcome;
        }
        bounds.extend(outcome.bound.map(|own| cost(model, &own)));
    }
    unreachable!()
}

/// Builds a sum of squares over columns with switches.
struct Draft {
    case: Case,
    random: Rng,
    sign: Number,
    /// Each column of the squares, and the size of its values.
    columns: Vec<(usize, Number)>,
    /// Each switch, and whether it is on at 1.
    switches: Vec<(usize, bool)>,
}

impl Draft {
    fn new(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let (sense, sign) =
            if random.u8(..4) == 0 { (Sense::Maximize, -1) } else { (Sense::Minimize, 1) };
        let case =
            Case { model: Model::new("convex", sense), states: Vec::new(), rows: Vec::new() };
        Self { case, random, sign: sign.into(), columns: Vec::new(), switches: Vec::new() }
    }

    fn variable(&mut self, integer: bool, lower: Option<Number>, upper: Option<Number>) -> usize {
        let name = format!("v{}", self.case.model.variables().len());
        let own = if integer { Variable::integer(name) } else { Variable::continuous(name) };
        self.case.model.add_variable(own.with_bounds(lower, upper)).unwrap()
    }

    fn row(
        &mut self,
        terms: Vec<(usize, Number)>,
        lower: Option<Number>,
        upper: Option<Number>,
    ) -> usize {
        let index = self.case.model.constraints().len();
        self.case.model.add_row(format!("r{index}"), terms, lower, upper).unwrap();
        index
    }

    fn unit(&mut self, is_scaled: bool) -> Number {
        number(&format!("1e{}", if is_scaled { self.random.i32(-5..=5) } else { 0 }))
    }

    fn integer(&mut self, lower: i64, upper: i64) -> usize {
        let own = self.variable(true, whole(lower), whole(upper));
        self.case.states.push((lower..=upper).map(|value| vec![(own, value.into())]).collect());
        self.columns.push((own, Number::ONE));
        own
    }

    /// The states of a continuous variable. With no bound it may be flat, and then 0 is as good.
    fn resting_places(own: usize, ends: &[Option<Number>; 2]) -> Vec<Vec<(usize, Number)>> {
        let mut values = Vec::from_iter(ends.iter().flatten().cloned());
        values.extend(values.is_empty().then_some(Number::ZERO));
        values.into_iter().map(|value| vec![(own, value)]).chain([Vec::new()]).collect()
    }

    fn continuous(&mut self, ends: [Option<Number>; 2], unit: Number, is_semi: bool) {
        let own = self.variable(false, ends[0].clone(), ends[1].clone());
        let mut states = Self::resting_places(own, &ends);
        if is_semi {
            self.case.model.set_semicontinuous(own).unwrap();
            states.push(vec![(own, Number::ZERO)]);
        }
        self.case.states.push(states);
        self.columns.push((own, unit));
    }

    /// The switch is written as links, as indicators, or as an ordered set.
    fn switched(&mut self, ends: [Option<Number>; 2], unit: Number, price: i64) {
        let [lower, upper] = ends.clone();
        let hull = [
            lower.clone().map(|own| own.min(0.into())),
            upper.clone().map(|own| own.max(0.into())),
        ];
        let own = self.variable(false, hull[0].clone(), hull[1].clone());
        let switch = self.variable(true, whole(0), whole(1));
        let term = || [(own, Number::ONE)];
        let mut is_on_at_one = true;
        match (self.random.u8(..3), &lower, &upper) {
            (0, Some(lower), Some(upper)) => {
                self.row(vec![(own, 1.into()), (switch, -lower)], whole(0), None);
                self.row(vec![(own, (-2).into()), (switch, upper + upper)], whole(0), None);
            }
            (1, ..) if hull == ends => {
                is_on_at_one = false;
                let members = [(own, 1), (switch, 2)];
                self.case.model.add_sos(format!("s{own}"), SosKind::One, members).unwrap();
            }
            _ => {
                let model = &mut self.case.model;
                model
                    .add_indicator(format!("off{own}"), switch, false, term(), whole(0), whole(0))
                    .unwrap();
                if hull != ends {
                    model
                        .add_indicator(format!("on{own}"), switch, true, term(), lower, upper)
                        .unwrap();
                }
            }
        }
        let price = &self.sign * Number::from(if is_on_at_one { price } else { -price });
        self.case.model.set_cost(switch, price).unwrap();
        let state = |is_on: bool| (switch, Number::from(u32::from(is_on == is_on_at_one)));
        let mut states = Self::resting_places(own, &ends);
        states.iter_mut().for_each(|own| own.push(state(true)));
        states.push(vec![(own, Number::ZERO), state(false)]);
        self.case.states.push(states);
        self.columns.push((own, unit));
        self.switches.push((switch, is_on_at_one));
    }

    /// Limits a weighted sum of the switches that are on.
    fn count(&mut self, least: Option<i64>, most: Option<i64>, heaviest: i64) {
        let mut offset = 0;
        let mut terms = Vec::new();
        for &(switch, is_on_at_one) in &self.switches {
            let weight = self.random.i64(1..=heaviest);
            offset += if is_on_at_one { 0 } else { weight };
            terms.push((switch, if is_on_at_one { weight } else { -weight }.into()));
        }
        let [lower, upper] = [least, most].map(|side| whole(side? - offset));
        self.row(terms, lower, upper);
    }

    fn add_row(&mut self) {
        let term =
            |(own, unit): &(usize, Number)| (*own, Number::from(self.random.i32(-1..=3)) / unit);
        let mut terms = Vec::from_iter(self.columns.iter().map(term));
        if let Some(switch) = self.switches.first().filter(|_| self.random.u8(..6) == 0) {
            terms.push((switch.0, 2.into()));
        }
        let side = self.random.i64(-1..=4);
        let [lower, upper] = match self.random.u8(..4) {
            0 => [whole(side), None],
            1 => [None, whole(side)],
            2 => [whole(side - 1), whole(side)],
            _ => [whole(side), whole(side)],
        };
        let row = self.row(terms, lower, upper);
        self.case.rows.push(row);
    }

    /// Random data, in which a column may repeat another, nearly or wholly, or be 0.
    fn data(&mut self, observations: usize, top: i64) -> Vec<Vec<Number>> {
        let mut data: Vec<Vec<Number>> = Vec::new();
        for index in 0..=self.columns.len() {
            let mut column =
                Vec::from_iter((0..observations).map(|_| self.random.i64(-top..=top).into()));
            let share = match self.random.u8(..16) {
                0 => Some("0"),
                1 => Some("1e-4"),
                2 => Some("1e-9"),
                _ => None,
            };
            if let Some(share) = share.filter(|_| index > 0) {
                let model = data[self.random.usize(..index)].iter().zip(&column);
                column = model.map(|(own, noise)| own + number(share) * noise).collect();
            } else if self.random.u8(..30) == 0 {
                column.fill(Number::ZERO);
            }
            data.push(column);
        }
        data
    }

    /// Adds `|Ax − b|²`, multiplied out or by residuals.
    fn add_squares(&mut self, observations: usize, top: i64, has_residuals: bool) {
        let data = self.data(observations, top);
        for index in 0..observations {
            let term =
                |((own, unit), line): (&(usize, Number), &Vec<Number>)| (*own, &line[index] / unit);
            let mut terms = Vec::from_iter(self.columns.iter().zip(&data).map(term));
            let target = data.last().unwrap()[index].clone() * Number::from(2);
            if has_residuals {
                let residual = self.variable(false, None, None);
                terms.push((residual, number("-0.5")));
                let row = self.row(terms, Some(target.clone()), Some(target));
                self.case.rows.push(row);
                self.case.model.add_products([(residual, residual, &self.sign)]).unwrap();
                continue;
            }
            let model = &mut self.case.model;
            for (i, a) in &terms {
                model
                    .add_products(terms.iter().map(|(j, b)| (*i, *j, &self.sign * a * b)))
                    .unwrap();
                let cost = &model.variables()[*i].cost - &self.sign * a * (&target + &target);
                model.set_cost(*i, cost).unwrap();
            }
        }
    }
}

fn mixed(seed: u64) -> Case {
    let mut draft = Draft::new(seed);
    let is_scaled = draft.random.u8(..4) == 0;
    let has_prices = draft.random.u8(..3) == 0;
    let has_residuals = draft.random.u8(..6) == 0;
    let mut integers = Vec::new();
    for _ in 0..draft.random.usize(1..=if has_residuals { 3 } else { 4 }) {
        let unit = draft.unit(is_scaled);
        let lower = draft.random.i64(-3..=1);
        let upper = lower + draft.random.i64(0..=4);
        let end = |end: i64| (draft.random.u8(..5) > 0).then(|| Number::from(end) * &unit);
        let ends = [lower, upper].map(end);
        let price = if has_prices { draft.random.i64(-1..=4) } else { 0 };
        match draft.random.u8(..10) {
            0 | 1 => draft.continuous(ends, unit, false),
            2 => draft.continuous(ends, unit, true),
            3 => integers.push(draft.integer(lower, upper.min(lower + 3))),
            _ => draft.switched(ends, unit, price),
        }
    }
    for _ in 0..draft.random.usize(..=if has_residuals { 1 } else { 2 }) {
        draft.add_row();
    }
    let most = draft.random.i64(1..=3);
    match draft.random.u8(..6) {
        0 => {}
        1 => draft.count(Some(most - 1), Some(most - 1), 1),
        2 => draft.count(Some(1), Some(most + 1), 3),
        _ => draft.count(None, Some(most), 1),
    }
    let observations = draft.random.usize(1..=if has_residuals { 2 } else { 6 });
    draft.add_squares(observations, 3, has_residuals);
    // The cost need not be convex in the integers.
    for own in integers.into_iter().filter(|_| seed.is_multiple_of(2)) {
        draft.case.model.add_products([(own, own, &draft.sign * Number::from(-9))]).unwrap();
    }
    draft.case
}

/// Enough free columns for every level of the search by pivots.
fn regression(seed: u64) -> Case {
    let mut draft = Draft::new(seed);
    let is_scaled = draft.random.u8(..4) == 0;
    let price = [0, 0, 0, 3, 30][draft.random.usize(..5)];
    let count = draft.random.usize(5..=9);
    for _ in 0..count {
        let unit = draft.unit(is_scaled);
        let spread = if price > 0 { draft.random.i64(..).rem_euclid(2) } else { 0 };
        draft.switched([None, None], unit, price + spread);
    }
    if draft.random.bool() {
        draft.continuous([None, None], Number::ONE, false);
    }
    let has_row = draft.random.u8(..4) == 0;
    if has_row {
        let terms = draft.columns.iter().map(|(own, unit)| (*own, Number::ONE / unit)).collect();
        let row = draft.row(terms, whole(1), whole(1));
        draft.case.rows.push(row);
    }
    let most = draft.random.i64(1..=5);
    let least = (draft.random.u8(..4) == 0).then_some(most);
    draft.count(least, Some(most), 1);
    let observations = draft.random.usize(3..=14);
    let top = [1, 9][draft.random.usize(..2)];
    draft.add_squares(observations, top, false);
    draft.case
}

/// Continuous variables that multiply only integers. With a missing bound they cannot be linearised.
fn bilinear(seed: u64) -> Case {
    let mut draft = Draft::new(seed);
    let integers = [draft.integer(0, 1), draft.integer(-1, 2)];
    for _ in 0..2 {
        let is_stated = draft.random.u8(..4) > 0;
        draft.continuous([whole(-2), is_stated.then(|| number("2.5"))], Number::ONE, false);
        let own = draft.columns.last().unwrap().0;
        let row = draft.row(vec![(own, 2.into()), (integers[0], 1.into())], None, whole(5));
        draft.case.rows.push(row);
        let products = integers.map(|other| (own, other, draft.random.i32(-5..=5)));
        draft.case.model.add_products(products).unwrap();
        draft.case.model.set_cost(own, draft.random.i32(-3..=3)).unwrap();
    }
    draft.add_row();
    draft.case
}

#[test]
fn products_of_an_integer_and_a_continuous_variable_agree_with_enumeration() {
    seeds(30).for_each(|seed| bilinear(seed).assert_solved(seed));
}

#[test]
fn mixed_models_agree_with_enumeration() {
    // In the first, presolve fixes a continuous variable that costs nothing.
    [34_258].into_iter().chain(seeds(400)).for_each(|seed| mixed(seed).assert_solved(seed));
}

#[test]
fn best_subsets_agree_with_enumeration() {
    seeds(40).for_each(|seed| regression(seed).assert_solved(seed));
}

/// The cost is at least the squared distance from a centre, which confines the enumeration.
#[test]
fn free_and_loose_integers_agree_with_enumeration() {
    const REACH: i64 = 4;
    for seed in seeds(60) {
        let mut random = Rng::with_seed(seed);
        let size = random.usize(1..=3);
        let centre = Vec::from_iter((0..size).map(|_| random.i64(-100_000..100_000)));
        let mut model = Model::new("wide", Sense::Minimize);
        for (own, &middle) in centre.iter().enumerate() {
            let end = [None, Some(1_000_000_000)][random.usize(..2)];
            let lower = if random.u8(..4) == 0 { Some(middle) } else { end.map(|end: i64| -end) };
            let variable = Variable::integer(format!("x{own}"));
            model
                .add_variable(variable.with_bounds(lower.and_then(whole), end.and_then(whole)))
                .unwrap();
        }
        for line in 0..2 * size {
            let entry = |own| if line < size { i64::from(own == line) } else { random.i64(-9..=9) };
            let entries = Vec::from_iter((0..size).map(entry));
            let middle: i64 = entries.iter().zip(&centre).map(|(a, x)| a * x).sum();
            let target = Number::from(4 * middle + random.i64(-4..=4)) / Number::from(4);
            for (i, a) in entries.iter().enumerate() {
                model.add_products(entries.iter().enumerate().map(|(j, b)| (i, j, a * b))).unwrap();
                let cost = &model.variables()[i].cost - Number::from(2 * a) * &target;
                model.set_cost(i, cost).unwrap();
            }
            model.set_offset(model.offset() + &target * &target);
        }
        if random.bool() {
            let terms = (0..size).map(|own| (own, Number::ONE));
            model.add_row("sum", terms, whole(centre.iter().sum()), None).unwrap();
        }
        // The centre costs at most 2 for each variable, and a point out of reach at least 16.
        let near = |(own, x): (usize, &i64)| {
            (x - REACH..=x + REACH).map(|x| vec![(own, x.into())]).collect()
        };
        let case =
            Case { model, states: centre.iter().enumerate().map(near).collect(), rows: Vec::new() };
        let mut wanted = Vec::from_iter(case.enumerate().into_iter().map(|own| own.0).take(5));
        wanted.retain(|own| *own < Number::from(REACH * REACH));
        let mut options = one_thread();
        options.best = random.usize(1..=wanted.len());
        let outcome = illiac::solve(&case.model, &options).unwrap();
        assert_eq!(outcome.status, Status::Optimal, "seed {seed}");
        let found = Vec::from_iter(outcome.solutions.into_iter().map(|own| own.objective));
        assert_eq!(found, wanted[..options.best], "seed {seed}");
    }
}

#[test]
fn a_quadratic_program_has_exact_values_and_duals() {
    let model = lp("min\n [ 2 x^2 + 4 y^2 ] / 2\nst\n all: x + y = 1\nend");
    let outcome = illiac::solve(&model, &one_thread()).unwrap();
    let values = &outcome.solutions[0].values;
    assert_eq!(*values, ["2/3", "1/3"].map(number));
    assert_eq!(outcome.bound, Some(number("2/3")));
    let duals = illiac::duals(&model, values, &one_thread()).unwrap().unwrap();
    assert_eq!(duals.rows, [number("4/3")]);
}

#[test]
fn a_cost_that_is_not_convex_is_refused_by_name() {
    let bounds = "st\nbounds\n x <= 1\n y <= 1\n k <= 1\ngeneral\n k\nend";
    for (objective, name) in [
        ("min\n [ 2 k^2 - 2 x^2 ] / 2 + y", "x"),
        ("max\n [ 2 k^2 + 2 y^2 - 2 x^2 ] / 2", "y"),
        ("min\n [ 2 x^2 + 6 x * y + 2 y^2 ] / 2 + k", "y"),
        ("min\n [ 2 x * y ] / 2 + k", "x"),
        ("min\n [ 1e14 x^2 - 200000000000002 x * y + 1e14 y^2 ] / 2 + k", "y"),
    ] {
        let error =
            illiac::solve(&lp(&format!("{objective}\n{bounds}")), &one_thread()).unwrap_err();
        assert!(
            matches!(&error, SolveError::NotConvex { variable, .. } if variable == name),
            "{error}"
        );
    }
    let tiny = illiac::solve(&lp("min\n x + [ 1e-200 x^2 ] / 2\nst\nend"), &one_thread());
    assert!(matches!(tiny, Err(SolveError::Extreme { .. })));
}

#[test]
fn a_flat_way_down_is_unbounded() {
    let square = "[ 2 x^2 - 4 x * y + 2 y^2 ] / 2";
    let error = illiac::solve(&lp(&format!("min\n - x + {square}\nst\nend")), &one_thread());
    let Err(SolveError::Unbounded { direction, .. }) = error else { panic!("{error:?}") };
    assert_eq!(direction, [("x".into(), Number::ONE), ("y".into(), Number::ONE)]);
    let text = format!("min\n - k + {square}\nst\ngeneral\n k\nend");
    let error = illiac::solve(&lp(&text), &one_thread());
    assert!(matches!(&error, Err(SolveError::Unbounded { variable, .. }) if variable == "k"));
}

/// In doubles, the covariance of fewer days than assets has eigenvalues a little below 0.
#[test]
fn a_singular_sample_covariance_counts_as_convex() {
    const ASSETS: usize = 12;
    const DAYS: usize = 5;
    for seed in seeds(10) {
        let mut random = Rng::with_seed(seed);
        let days = [(); DAYS].map(|()| [(); ASSETS].map(|()| random.i32(-5..=20)));
        let build = |entry: &dyn Fn(i32) -> Number| {
            let mut model = Model::new("risk", Sense::Minimize);
            for i in 0..ASSETS {
                model.add_variable(Variable::continuous(format!("w{i}"))).unwrap();
                let sum = |j: usize| days.iter().map(|day| day[i] * day[j]).sum::<i32>();
                let products = (0..=i).map(|j| (i, j, entry(if i == j { 1 } else { 2 } * sum(j))));
                model.add_products(products).unwrap();
            }
            model
                .add_row("all", (0..ASSETS).map(|own| (own, Number::ONE)), whole(1), whole(1))
                .unwrap();
            optimum(&model, &one_thread()).to_f64()
        };
        let exact = build(&|sum| Number::from(sum) / Number::from(7));
        let rounded = build(&|sum| Number::try_from(f64::from(sum) / 7.0).unwrap());
        assert!((exact - rounded).abs() < 1e-10, "seed {seed}");
    }
}

#[test]
fn a_long_side_is_met_as_written() {
    let text = "min\n [ 2 x^2 + 2 y^2 ] / 2\nst\n gain: x + y >= 1.2345678912345678\nend";
    let outcome = illiac::solve(&lp(text), &one_thread()).unwrap();
    assert_eq!(outcome.solutions[0].values, ["0.6172839456172839"; 2].map(number));
    assert_eq!(outcome.widening, None);
}

#[test]
fn a_start_needs_only_its_integers() {
    let text = "min\n - 2 x - 4 y + [ 2 x^2 + 2 y^2 ] / 2\nst\n x - 9 a <= 0\n y - 9 b <= 0\n a + b <= 1\nbinary\n a b\nend";
    let mut options = one_thread();
    options.start = Some(["1", "0.001", "1", "0"].map(number).into());
    let mut seen = Vec::new();
    let outcome = illiac::solve_with(&lp(text), &options, |event| {
        if let illiac::Event::Incumbent(solution) = event {
            seen.push(solution.objective.to_i64().unwrap());
        }
    });
    assert_eq!((outcome.unwrap().warnings, seen), (Vec::new(), vec![-1, -4]));
}
