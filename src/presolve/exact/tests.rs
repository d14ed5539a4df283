//! Systems against plain elimination, and programs by their certificates in plain arithmetic.

use fastrand::Rng;

use super::system::System;
use super::*;
use crate::presolve::program::{Column, ExactRow};
use crate::support::seeds::seeds;

/// Each kind is hard in its own way: ties, full doubles, wild scales, near ties, and fractions.
fn coefficient(kind: u64, random: &mut Rng) -> Number {
    let small = Number::from(random.i32(-2..=2));
    let double = random.f64() - 0.4;
    match kind % 5 {
        0 => small,
        1 => Number::try_from(double).unwrap(),
        2 => small * Number::power_of_ten(random.i64(-14..14)),
        3 => {
            &small
                + &small
                    * Number::power_of_ten(-random.i64(9..30))
                    * Number::from(random.i32(-1..=1))
        }
        _ => small / Number::from(random.i32(1..30)),
    }
}

fn matrix(kind: u64, rows: usize, columns: usize, random: &mut Rng) -> Vec<Vec<Number>> {
    let density = [0.15, 0.4, 1.0][random.usize(..3)];
    let mut found: Vec<Vec<Number>> = Vec::new();
    for row in 0..rows {
        let mut entry =
            |_| if random.f64() < density { coefficient(kind, random) } else { Number::ZERO };
        let mut entries: Vec<_> = (0..columns).map(&mut entry).collect();
        if row > 0 && random.usize(..2 * rows) == 0 {
            let [left, right] = [(); 2].map(|()| &found[random.usize(..row)]);
            entries = left.iter().zip(right).map(|(a, b)| a + b).collect();
        }
        found.push(entries);
    }
    found
}

fn sparse(row: &[Number]) -> Terms {
    row.iter().cloned().enumerate().filter(|term| !term.1.is_zero()).collect()
}

fn sum(terms: &Terms, values: &[Number]) -> Number {
    terms.iter().map(|(index, a)| a * &values[*index]).sum()
}

/// Gauss and Jordan's method on the first columns. Returns the rank.
fn eliminate(rows: &mut [Vec<Number>], columns: usize) -> usize {
    let mut rank = 0;
    for column in 0..columns {
        let Some(found) = (rank..rows.len()).find(|&row| !rows[row][column].is_zero()) else {
            continue;
        };
        rows.swap(rank, found);
        let pivot: Vec<_> = rows[rank].iter().map(|a| a / &rows[rank][column]).collect();
        for row in rows.iter_mut() {
            let factor = row[column].clone();
            row.iter_mut().zip(&pivot).for_each(|(a, b)| *a -= &factor * b);
        }
        rows[rank] = pivot;
        rank += 1;
    }
    rank
}

#[test]
fn systems_agree_with_plain_elimination() {
    let halt = Halt::default();
    let mut singular = 0;
    for seed in seeds(300) {
        let mut random = Rng::with_seed(seed);
        let size = random.usize(1..14);
        let mut dense = matrix(seed, size, size, &mut random);
        let sides: Vec<_> = (0..size).map(|_| coefficient(seed / 5, &mut random)).collect();
        let linear =
            Linear::new(sides.clone(), Vec::new(), dense.iter().map(|row| sparse(row)).collect());
        let system =
            System::new(&linear, (0..size).collect(), vec![true; size], seed, &halt).unwrap();
        let mut point = Vector::zeros(size);
        system.complete(&linear, &mut point, |row| sides[row].clone(), &halt).unwrap();
        let multipliers = system.multipliers(&linear, &sides, &halt).unwrap();
        for (row, column) in system.pairs() {
            assert_eq!(sum(&linear.rows[row], point.values()), sides[row], "seed {seed}");
            assert_eq!(sum(&linear.columns[column], multipliers.values()), sides[column]);
        }
        dense.iter_mut().zip(sides).for_each(|(row, side)| row.push(side));
        let rank = eliminate(&mut dense, size);
        assert!(system.pairs().count() <= rank, "seed {seed}");
        if rank == size {
            assert!(dense.iter().map(|row| &row[size]).eq(point.values()), "seed {seed}");
        }
        singular += usize::from(rank < size);
    }
    assert!(singular > 0);
}

fn column(bounds: Interval, cost: Number) -> Column {
    Column { bounds, cost, integer: false, ..Column::gone() }
}

/// Mostly around one point, at which many rows are tight.
fn program(seed: u64) -> Program {
    let random = &mut Rng::with_seed(seed);
    let rows = random.usize(1..12);
    let columns = random.usize(1..12);
    let point: Vec<_> = (0..columns).map(|_| coefficient(seed / 5, random)).collect();
    let around = |value: Number, random: &mut Rng| {
        let value = value + Number::from(i32::from(random.usize(..25) == 0));
        let [below, above] = [(); 2].map(|()| match random.u8(..7) {
            0 | 1 => None,
            2..=4 => Some(Number::ZERO),
            _ => Some(coefficient(seed, random).abs()),
        });
        Interval { lower: below.map(|gap| &value - gap), upper: above.map(|gap| &value + gap) }
    };
    let row = |entries: Vec<Number>| {
        let terms = sparse(&entries);
        (sum(&terms, &point), terms)
    };
    let rows: Vec<_> = matrix(seed, rows, columns, random).into_iter().map(row).collect();
    let rows =
        rows.into_iter().map(|(at, terms)| ExactRow { terms, sides: around(at, random) }).collect();
    let columns =
        point.into_iter().map(|x| column(around(x, random), coefficient(seed, random))).collect();
    Program { columns, rows, ..Program::default() }
}

/// Each column's and each row's value, with its bounds.
fn values<'a>(
    program: &'a Program,
    point: &'a [Number],
) -> impl Iterator<Item = (Number, &'a Interval)> {
    let columns = point.iter().cloned().zip(program.columns.iter().map(|own| &own.bounds));
    columns.chain(program.rows.iter().map(|row| (sum(&row.terms, point), &row.sides)))
}

fn exact(program: &Program) -> ExactLp {
    ExactLp::new(program.clone(), Level::new(), &Halt::default()).unwrap()
}

/// The optimum, once feasibility and complementary slackness have shown that it is one.
fn certified(program: &Program) -> Number {
    let lp = exact(program);
    let (point, multipliers) =
        lp.solve_with_multipliers(&Halt::default()).unwrap().expect("an optimum");
    let mut prices: Vec<_> = program.columns.iter().map(|own| own.cost.clone()).collect();
    for (row, y) in program.rows.iter().zip(multipliers.values()) {
        row.terms.iter().for_each(|(column, a)| prices[*column] -= a * y);
        prices.push(y.clone());
    }
    for ((value, bounds), price) in values(program, &point).zip(prices) {
        assert!(
            bounds.lower.iter().all(|end| *end <= value)
                && bounds.upper.iter().all(|end| value <= *end)
        );
        assert!(price.is_zero() || bounds.end(price.is_negative()) == Some(&value));
    }
    lp.objective(&point)
}

fn least_violation(program: &Program) -> Number {
    let mut soft = program.clone();
    soft.columns.iter_mut().for_each(|own| own.cost = Number::ZERO);
    for row in &mut soft.rows {
        for sign in [1, -1] {
            row.terms.push((soft.columns.len(), sign.into()));
            soft.columns
                .push(column(Interval { lower: Some(Number::ZERO), upper: None }, Number::ONE));
        }
    }
    certified(&soft)
}

#[test]
fn every_answer_has_a_certificate() {
    let halt = Halt::default();
    let mut counts = [0; 3];
    for seed in seeds(600) {
        println!("seed {seed}");
        let program = program(seed);
        let lp = exact(&program);
        // The second call starts from the first one's basis.
        let answer = lp.solve([], &halt).and_then(|_| lp.solve([], &halt)).unwrap();
        match answer {
            Answer::Optimal(point) => {
                assert_eq!(lp.objective(&point), certified(&program));
                counts[0] += 1;
            }
            Answer::Infeasible => {
                assert!(least_violation(&program).is_positive());
                counts[1] += 1;
            }
            Answer::Unbounded { direction } => {
                assert!(
                    least_violation(&program).is_zero() && lp.objective(&direction).is_negative()
                );
                let is_free = |(rate, bounds): (Number, &Interval)| {
                    rate.is_zero() || bounds.end(rate.is_positive()).is_none()
                };
                assert!(values(&program, &direction).all(is_free));
                counts[2] += 1;
            }
        }
    }
    assert!(counts.iter().all(|&count| count > 0), "{counts:?}");
}

#[test]
fn exact_pivots_alone_reach_the_same_answer() {
    let halt = Halt::default();
    for seed in seeds(300) {
        let program = program(seed);
        let (costs, mut bounds): (Vec<_>, Vec<_>) =
            program.columns.iter().map(|own| (own.cost.clone(), own.bounds.clone())).unzip();
        bounds.extend(program.rows.iter().map(|row| row.sides.clone()));
        let linear =
            Linear::new(costs, bounds, program.rows.iter().map(|row| row.terms.clone()).collect());
        let mut simplex = Simplex::new(&linear, vec![None; linear.bounds.len()], &halt).unwrap();
        let lp = exact(&program);
        match (simplex.run(None, true).unwrap().unwrap(), lp.solve([], &halt).unwrap()) {
            (Proof::Optimal { point, .. }, Answer::Optimal(other)) => {
                assert_eq!(lp.objective(&point), lp.objective(&other), "seed {seed}");
            }
            (Proof::Infeasible, Answer::Infeasible) => {}
            (Proof::Unbounded { .. }, Answer::Unbounded { .. }) => {}
            _ => panic!("seed {seed}"),
        }
    }
}

#[test]
fn free_columns_that_cost_nothing_stay_small() {
    let row = |terms: [(usize, i32); 2], side: i32| ExactRow {
        terms: terms.map(|(column, a)| (column, a.into())).into(),
        sides: Interval { lower: Some(side.into()), upper: None },
    };
    let columns = [1, -1, 0].map(|cost| column(Interval::default(), cost.into())).into();
    let rows = vec![row([(0, 1), (1, -1)], 2), row([(1, 1), (2, 1)], 3)];
    let lp = exact(&Program { columns, rows, ..Program::default() });
    let Answer::Optimal(point) = lp.solve([], &Halt::default()).unwrap() else { panic!() };
    assert_eq!(lp.objective(&point), 2.into());
    assert!(point.iter().all(|value| value.abs() <= 5.into()), "{point:?}");
}
