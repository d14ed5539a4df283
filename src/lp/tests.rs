//! The two engines against each other, and against exact enumeration of vertices.

use fastrand::Rng;
use fearless_simd::Level;
use num_rational::Ratio;

use super::choice::{Kind, engine_of};
use super::engine::{Basis, Lp, Rest, Verdict};
use super::relaxation::{Bounds, Relaxation};
use super::surrogate::Surrogate;
use crate::api::halt::Halt;

const KINDS: [Kind; 2] = [Kind::Tableau, Kind::Revised];
use crate::support::seeds::seeds;

type Row = (Vec<(u32, f64)>, Option<f64>, Option<f64>);

/// An LP in small integers, whose rows are tight or nearly so at one point.
struct Case {
    ends: Vec<(f64, f64)>,
    point: Vec<f64>,
    costs: Vec<(u32, f64)>,
    rows: Vec<Row>,
}

impl Case {
    fn new(random: &mut Rng, rows: usize, columns: usize, terms: usize) -> Self {
        let mut end = || {
            let lower = f64::from(random.i32(-2..=1));
            (lower, lower + f64::from(random.i32(0..=5)))
        };
        let ends: Vec<_> = (0..columns).map(|_| end()).collect();
        let point = ends.iter().map(|e| f64::from(random.i32(e.0 as i32..=e.1 as i32))).collect();
        let mut case = Self { ends, point, costs: Vec::new(), rows: Vec::new() };
        case.costs = case.terms(random, columns);
        case.rows = (0..rows).map(|_| case.row(random, terms)).collect();
        case
    }

    fn terms(&self, random: &mut Rng, count: usize) -> Vec<(u32, f64)> {
        let size = [1, 1, 9][random.usize(..3)];
        let columns = random.choose_multiple(0..self.ends.len() as u32, count);
        columns.into_iter().map(|j| (j, f64::from(random.i32(-size..=size)))).collect()
    }

    fn row(&self, random: &mut Rng, count: usize) -> Row {
        let count = if random.u8(..20) == 0 { self.ends.len() } else { count };
        let terms = self.terms(random, count);
        let value: f64 = terms.iter().map(|&(j, a)| a * self.point[j as usize]).sum();
        let room = f64::from(random.i32(-2..3).max(0));
        match random.u8(..6) {
            0 => (terms, Some(value), Some(value + room)),
            1..3 => (terms, Some(value - room), None),
            _ => (terms, None, Some(value + room)),
        }
    }

    /// The same LP with column `j` counted in steps of `1 / steps[j]`.
    fn relaxation(&self, steps: &[f64]) -> Relaxation {
        let step = |j: usize| steps.get(j).copied().unwrap_or(1.0);
        let ends = self.ends.iter().enumerate().map(|(j, e)| (e.0 * step(j), e.1 * step(j)));
        let scaled = |terms: &[(u32, f64)]| -> Vec<_> {
            terms.iter().map(|&(j, a)| (j, a / step(j as usize))).collect()
        };
        let mut lp = Relaxation::with_columns(&ends.collect::<Vec<_>>(), self.rows.len());
        lp.set_objective(&scaled(&self.costs));
        self.rows.iter().for_each(|row| lp.add_row(&scaled(&row.0), row.1, row.2));
        lp
    }

    /// The least cost of a vertex, by trying every choice of tight sides in fractions.
    fn enumerated(&self) -> Option<f64> {
        let n = self.ends.len();
        let exact = |value: f64| Ratio::from(value as i128);
        let mut rows = self.rows.clone();
        rows.extend((0..).zip(&self.ends).map(|(j, e)| (vec![(j, 1.0)], Some(e.0), Some(e.1))));
        let mut planes = Vec::new();
        for (terms, lower, upper) in &rows {
            for (side, sign) in [(lower, -1.0), (upper, 1.0)] {
                let mut plane = vec![exact(0.0); n];
                terms.iter().for_each(|&(j, a)| plane[j as usize] = exact(sign * a));
                planes.extend(side.map(|side| [plane, vec![exact(sign * side)]].concat()));
            }
        }
        let vertex = |choice: u32| {
            let chosen = planes.iter().enumerate().filter(|plane| choice >> plane.0 & 1 == 1);
            let mut system: Vec<_> = chosen.map(|plane| plane.1.clone()).collect();
            for k in 0..n {
                let pivot = (k..n).find(|&i| system[i][k] != exact(0.0))?;
                system.swap(k, pivot);
                let own: Vec<_> = system[k].iter().map(|a| a / system[k][k]).collect();
                for row in &mut system {
                    let factor = row[k];
                    row.iter_mut().zip(&own).for_each(|(a, b)| *a -= factor * b);
                }
                system[k] = own;
            }
            let value = |plane: &[Ratio<i128>]| (0..n).map(|j| plane[j] * system[j][n]).sum();
            let cost = self.costs.iter().map(|&(j, c)| exact(c) * system[j as usize][n]).sum();
            planes.iter().all(|plane| plane[n] >= value(plane)).then_some(cost)
        };
        let choices = (0..1u32 << planes.len()).filter(|choice| choice.count_ones() == n as u32);
        let least: Ratio<i128> = choices.filter_map(vertex).min()?;
        Some(*least.numer() as f64 / *least.denom() as f64)
    }
}

fn start(kind: Kind, lp: &Relaxation) -> Box<dyn Lp> {
    engine_of(kind, Level::new(), lp, &Halt::default()).unwrap()
}

/// Solves in slices. Returns the proven bound and the cost of a point that was checked to be
/// feasible, or nothing if infeasibility was proved.
fn solved(engine: &mut dyn Lp, lp: &Relaxation, bounds: &Bounds) -> Option<(f64, f64)> {
    let mut surrogate = Surrogate::new(Level::new());
    let mut slices = (0..2000).map(|_| engine.solve(lp, bounds, f64::MAX, 7, &Halt::default()));
    match slices.find(|verdict| *verdict != Verdict::Unfinished).expect("it ends") {
        Verdict::Infeasible { row, direction } => {
            engine.tableau_row(lp, row, direction, &mut surrogate.multipliers);
            assert!(surrogate.refutes(lp, bounds));
            None
        }
        verdict => {
            assert_eq!(verdict, Verdict::Optimal);
            let mut point = vec![0.0; lp.first_row];
            engine.point(bounds, &mut point[..lp.columns]);
            let value =
                |row: &super::FloatRow| row.terms().map(|(j, a)| a * point[j as usize]).sum();
            let values = point.iter().copied().chain(lp.rows.iter().map(value));
            for (variable, value) in values.enumerate() {
                let room = 1e-7 * (1.0 + lp.bounds.range(variable).min(1e9) * 1e-3 + value.abs());
                assert!(
                    value >= bounds.lower[variable] - room,
                    "{variable} is {value}, under {}",
                    bounds.lower[variable]
                );
                assert!(
                    value <= bounds.upper[variable] + room,
                    "{variable} is {value}, over {}",
                    bounds.upper[variable]
                );
            }
            engine.multipliers(lp, &mut surrogate.multipliers);
            let scale = lp.objective.scale;
            Some((surrogate.bound(lp, bounds) / scale, value(&lp.objective) / scale))
        }
    }
}

/// The revised engine's proof must meet its point's cost, and the tableau's two must enclose it.
fn agree(engines: &mut [Box<dyn Lp>; 2], lp: &Relaxation, bounds: &Bounds, seed: u64) -> bool {
    let [tableau, revised] = engines.each_mut().map(|engine| solved(&mut **engine, lp, bounds));
    assert_eq!(tableau.is_some(), revised.is_some(), "seed {seed}");
    let Some((outer, (bound, cost))) = tableau.zip(revised) else { return false };
    let room = 1e-7 * (1.0 + cost.abs());
    assert!((cost - bound).abs() < room, "seed {seed}: {bound} against {cost}");
    assert!(outer.0 < cost + room && cost < outer.1 + room, "seed {seed}: {cost} in {outer:?}");
    assert!((engines[1].objective().0 / lp.objective.scale - cost).abs() < room, "seed {seed}");
    true
}

#[test]
fn both_engines_find_the_best_vertex() {
    let mut infeasible = 0;
    for seed in seeds(300) {
        let random = &mut Rng::with_seed(seed);
        let rows = random.usize(0..=4);
        let columns = random.usize(1..=4);
        let mut case = Case::new(random, rows, columns, 3);
        case.ends[0].1 = case.ends[0].0.max(case.ends[0].1 - 2.0);
        let lp = case.relaxation(&[]);
        let best = case.enumerated();
        infeasible += usize::from(best.is_none());
        for (kind, room) in KINDS.into_iter().zip([2e-2, 1e-9]) {
            let found = solved(&mut *start(kind, &lp), &lp, &lp.bounds);
            assert_eq!(found.is_some(), best.is_some(), "seed {seed}");
            if let Some(((bound, _), best)) = found.zip(best) {
                assert!(bound <= best && bound > best - room, "seed {seed}: {bound} for {best}");
            }
        }
    }
    assert!(infeasible > 0);
}

#[test]
fn the_engines_agree_through_a_search_with_changing_rows_and_costs() {
    for seed in seeds(60) {
        let random = &mut Rng::with_seed(seed);
        let rows = random.usize(5..90);
        let columns = random.usize(5..90);
        let terms = random.usize(2..9);
        let case = Case::new(random, rows, columns, terms);
        let mut lp = case.relaxation(&[]);
        let mut engines = KINDS.map(|kind| start(kind, &lp));
        for _ in 0..3 {
            assert!(agree(&mut engines, &lp, &lp.bounds, seed));
            dive(&mut engines.each_ref().map(|engine| engine.fork()), &lp, random, seed);
            let rests = engines.each_ref().map(|engine| engine.rests(&lp));
            let is_loose = |row| rests.iter().all(|own| own[lp.first_row + row] == Rest::Basic);
            let keep: Vec<_> = (0..lp.rows.len()).map(|i| !is_loose(i) || random.bool()).collect();
            lp.retain_rows(&keep);
            engines.iter_mut().for_each(|engine| engine.retain_rows(&lp, &keep));
            for (terms, lower, upper) in (0..9).map(|_| case.row(random, terms)) {
                lp.add_row(&terms, lower, upper);
            }
            engines.iter_mut().for_each(|engine| engine.add_rows(&lp));
            assert!(agree(&mut engines, &lp, &lp.bounds, seed));
        }
    }
}

/// Narrows bounds at random, and backtracks.
fn dive(engines: &mut [Box<dyn Lp>; 2], lp: &Relaxation, random: &mut Rng, seed: u64) {
    let mut bounds = lp.bounds.clone();
    let mut stack = Vec::new();
    for _ in 0..25 {
        let mut bases = [Basis::default(), Basis::default()];
        engines.iter().zip(&mut bases).for_each(|(engine, basis)| engine.save(basis));
        stack.push((bases, bounds.clone()));
        let column = random.usize(..lp.columns);
        let middle = (bounds.lower[column] + random.f64() * bounds.range(column)).round();
        (if random.bool() { &mut bounds.lower } else { &mut bounds.upper })[column] = middle;
        engines.iter_mut().for_each(|engine| engine.set_bounds(lp, &bounds));
        if !agree(engines, lp, &bounds, seed) || random.u8(..4) == 0 {
            let (mut bases, saved) = stack.drain(random.usize(..stack.len())..).next().unwrap();
            bounds = saved;
            for (engine, basis) in engines.iter_mut().zip(&mut bases) {
                if random.bool() {
                    engine.restore(basis)
                } else {
                    engine.take(basis)
                }
                engine.set_bounds(lp, &bounds);
            }
        }
    }
}

#[test]
fn scales_and_huge_boxes_leave_the_value_alone() {
    for seed in seeds(100) {
        let random = &mut Rng::with_seed(seed);
        let rows = random.usize(5..120);
        let columns = random.usize(5..120);
        let mut case = Case::new(random, rows, columns, 5);
        let lp = case.relaxation(&[]);
        let (_, cost) = solved(&mut *start(Kind::Revised, &lp), &lp, &lp.bounds).unwrap();
        let step = |_| if random.bool() { 1.0 } else { f64::from(1 << random.u32(..30)) };
        let steps: Vec<_> = (0..columns).map(step).collect();
        for column in (0..columns).step_by(4) {
            let (lower, upper) = std::mem::replace(&mut case.ends[column], (-1e6, 1e6));
            case.rows.push((vec![(column as u32, 1.0)], Some(lower), Some(upper)));
        }
        let mut lp = case.relaxation(&steps);
        println!("seed {seed}");
        lp.integers = if random.bool() { 0 } else { columns };
        let (bound, own) = solved(&mut *start(Kind::Revised, &lp), &lp, &lp.bounds).unwrap();
        let size = 1.0 + cost.abs();
        assert!((own - cost).abs() < 1e-7 * size, "seed {seed}: {own} for {cost}");
        assert!((bound - cost).abs() < 1e-3 * size, "seed {seed}: {bound} for {cost}");
    }
}

#[test]
fn any_start_reaches_the_optimum_and_the_optimal_one_needs_no_pivot() {
    for seed in seeds(60) {
        let random = &mut Rng::with_seed(seed);
        let rows = random.usize(5..150);
        let columns = random.usize(5..150);
        let terms = random.usize(2..20);
        let lp = Case::new(random, rows, columns, terms).relaxation(&[]);
        let mut engines = KINDS.map(|kind| start(kind, &lp));
        let rest = |_| [Rest::Basic, Rest::Lower, Rest::Upper][random.usize(..3)];
        let rests: Vec<_> = (0..columns + rows + seed as usize % 20).map(rest).collect();
        engines[1].start_from(&lp, &lp.bounds, &rests);
        assert!(agree(&mut engines, &lp, &lp.bounds, seed));
        let rests = engines[1].rests(&lp);
        engines[1] = start(Kind::Revised, &lp);
        engines[1].start_from(&lp, &lp.bounds, &rests);
        assert!(agree(&mut engines, &lp, &lp.bounds, seed));
        assert_eq!(engines[1].effort().pivots, 0, "seed {seed}");
    }
}

#[test]
fn the_revised_engine_follows_bounds_that_widen() {
    for seed in seeds(30) {
        let random = &mut Rng::with_seed(seed);
        let case = Case::new(random, 30, 150, 30);
        let lp = case.relaxation(&[]);
        let mut engines = KINDS.map(|kind| start(kind, &lp));
        for _ in 0..6 {
            let mut bounds = lp.bounds.clone();
            for column in (0..lp.columns).filter(|_| random.u8(..4) > 0) {
                bounds.lower[column] = case.point[column];
                bounds.upper[column] = case.point[column];
            }
            engines[0] = start(Kind::Tableau, &lp);
            engines.iter_mut().for_each(|engine| engine.set_bounds(&lp, &bounds));
            assert!(agree(&mut engines, &lp, &bounds, seed));
        }
    }
}

#[test]
fn a_limit_is_passed_only_with_a_proof() {
    for seed in seeds(60) {
        let lp = Case::new(&mut Rng::with_seed(seed), 60, 80, 4).relaxation(&[]);
        let (_, cost) = solved(&mut *start(Kind::Revised, &lp), &lp, &lp.bounds).unwrap();
        let limit = (cost - 0.37) * lp.objective.scale;
        let mut engine = start(Kind::Revised, &lp);
        assert_eq!(engine.solve(&lp, &lp.bounds, limit, 9999, &Halt::default()), Verdict::Beyond);
        let mut surrogate = Surrogate::new(Level::new());
        engine.multipliers(&lp, &mut surrogate.multipliers);
        assert!(surrogate.bound(&lp, &lp.bounds) > limit, "seed {seed}");
    }
}

/// Multipliers are whole multiples of 2⁻⁴⁰, so the surrogate is exact in 128 bits.
#[test]
fn a_surrogate_never_passes_its_exact_value_and_wide_columns_cost_it_little() {
    const UNIT: f64 = (1u64 << 40) as f64;
    for seed in seeds(400) {
        let random = &mut Rng::with_seed(seed);
        let columns = random.usize(1..40);
        let is_in_doubt = random.bool();
        let mut slopes = vec![0; columns];
        let mut rows = Vec::new();
        let mut constant = 0;
        for _ in 0..random.usize(1..30) {
            let y = random.i64(-1 << 50..1 << 50);
            let side = random.i64(-1 << 20..1 << 20);
            let mut terms = Vec::new();
            for j in random.choose_multiple(0..columns, [2, 40][seed as usize % 2]) {
                let a = random.i64(-1 << 20..1 << 20);
                slopes[j] -= i128::from(y) * i128::from(a);
                terms.push((j as u32, a as f64));
            }
            constant += i128::from(y) * i128::from(side);
            rows.push((terms, side as f64, y as f64 / UNIT));
        }
        // Costs that all but cancel the rows, or that leave each column dear.
        let mut costs = Vec::new();
        for (j, slope) in (0..).zip(&mut slopes) {
            let cost = (-*slope as f64 / UNIT + if is_in_doubt { 0.0 } else { 1.0 }) * UNIT;
            *slope += cost.round() as i128;
            costs.push((j, cost.round() / UNIT));
        }
        let end = |_| (if is_in_doubt { -random.i64(0..1 << 40) } else { 0 }, 1i64 << 40);
        let ends: Vec<_> = (0..columns).map(end).collect();
        let least = |(slope, end): (&i128, &(i64, i64))| {
            (slope * i128::from(end.0)).min(slope * i128::from(end.1))
        };
        let exact = constant + slopes.iter().zip(&ends).map(least).sum::<i128>();

        let ends: Vec<_> = ends.iter().map(|end| (end.0 as f64, end.1 as f64)).collect();
        let mut lp = Relaxation::with_columns(&ends, rows.len());
        lp.set_objective(&costs);
        let mut surrogate = Surrogate::new(Level::new());
        for (row, (terms, side, y)) in rows.iter().enumerate() {
            lp.add_row(terms, Some(*side), Some(*side));
            surrogate.multipliers.push((row, y * lp.objective.scale / lp.rows[row].scale));
        }
        let bound = surrogate.bound(&lp, &lp.bounds) / lp.objective.scale * UNIT;
        assert!(bound.ceil() as i128 <= exact, "seed {seed}");
        assert!(is_in_doubt || (exact as f64 - bound) / UNIT < 1e-4, "seed {seed}");
        for (own, &slope) in surrogate.reduced_costs.iter().zip(&slopes) {
            assert!((own / lp.objective.scale * UNIT).ceil() as i128 <= slope, "seed {seed}");
        }
    }
}
