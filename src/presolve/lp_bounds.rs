//! Bounds from the linear relaxation, for columns that no single row confines.
//!
//! A *direction* measures how far loose columns are from their anchors. The LP, inside a large
//! box, proposes multipliers that limit one direction. In exact arithmetic they give
//! `direction ≤ K + ε M`, where `M` is the largest direction at the point and `ε` is what the floats
//! left over. If every `ε` is under a half, `M ≤ 2 max K`, and the box played no part in the proof.

use fearless_simd::Level;

use super::Stop;
use super::program::{Column, Interval, Program};
use crate::api::halt::Halt;
use crate::lp::{self, Relaxation, Verdict};
use crate::number::Number;

const BOX: f64 = 1e13;

/// Terms `(column, ±1)`, each measuring that column's distance from its anchor.
type Direction = Vec<(usize, i32)>;

struct Limit {
    constant: Number,
    leftover: Number,
}

pub(super) fn derive(program: &mut Program, level: Level, halt: &Halt) -> Result<(), Stop> {
    // A loose column keeps its anchor as a bound if that is one, and has no other while we look.
    let loose: Vec<bool> = program.columns.iter().map(Column::is_loose).collect();
    let mut boxes = Vec::new();
    let mut directions = vec![Direction::new()];
    for (index, column) in program.columns.iter().enumerate() {
        let bounds = &column.bounds;
        let mut kept = column.bounds.clone();
        if loose[index] {
            let is_modest = |end: &Number| end.to_f64().abs() < 1e9;
            kept.lower = bounds.lower.clone().filter(is_modest);
            kept.upper = bounds.upper.clone().filter(|end| is_modest(end) && kept.lower.is_none());
            match (&kept.lower, &kept.upper) {
                (None, None) => directions.extend([vec![(index, 1)], vec![(index, -1)]]),
                (lower, _) => directions[0].push((index, if lower.is_some() { 1 } else { -1 })),
            }
        }
        boxes.push(kept);
    }

    let mut limits = Vec::new();
    for direction in &directions {
        let limit = limit_direction(program, &boxes, direction, level, halt)?;
        if &limit.leftover + &limit.leftover >= Number::ONE {
            return Ok(());
        }
        limits.push(limit);
    }
    let largest = limits.iter().map(|limit| limit.constant.clone()).fold(Number::ZERO, Ord::max);
    for (direction, limit) in directions.iter().zip(limits) {
        let distance = limit.constant + &limit.leftover * &(&largest + &largest);
        for &(column, sign) in direction {
            let sign = Number::from(sign);
            let reach = Interval {
                lower: None,
                upper: Some(&distance + &(&sign * &anchor(&boxes[column]))),
            };
            program.columns[column].narrow(reach.times(&sign));
            if program.columns[column].bounds.is_empty() {
                return Err(Stop::Empty);
            }
        }
    }
    Ok(())
}

fn anchor(kept: &Interval) -> Number {
    kept.ends().next().cloned().unwrap_or_default()
}

fn limit_direction(
    program: &Program,
    boxes: &[Interval],
    direction: &Direction,
    level: Level,
    halt: &Halt,
) -> Result<Limit, Stop> {
    let (multipliers, is_ray) = propose(program, boxes, direction, false, level, halt)?;
    if !is_ray {
        return confirm(program, boxes, direction, &multipliers, halt);
    }
    let ray = confirm(program, boxes, &Direction::new(), &multipliers, halt)?;
    if ray.leftover.is_zero() && ray.constant.is_negative() {
        return Err(Stop::Empty);
    }
    // The sides do not matter to which multipliers are valid, and sides around zero leave a point.
    let (multipliers, _) = propose(program, boxes, direction, true, level, halt)?;
    confirm(program, boxes, direction, &multipliers, halt)
}

/// Multipliers of the program's rows, and whether they claim that there is no point at all.
fn propose(
    program: &Program,
    boxes: &[Interval],
    direction: &Direction,
    around_zero: bool,
    level: Level,
    halt: &Halt,
) -> Result<(Vec<(usize, Number)>, bool), Stop> {
    let float =
        |end: &Option<Number>| end.as_ref().map(|end| if around_zero { 0.0 } else { end.to_f64() });
    let ends =
        |kept: &Interval| (float(&kept.lower).unwrap_or(-BOX), float(&kept.upper).unwrap_or(BOX));
    let mut lp =
        Relaxation::with_columns(&boxes.iter().map(ends).collect::<Vec<_>>(), program.rows.len());
    lp.set_objective(
        &direction
            .iter()
            .map(|&(column, sign)| (column as u32, -f64::from(sign)))
            .collect::<Vec<_>>(),
    );
    for row in &program.rows {
        halt.check()?;
        let terms: Vec<_> =
            row.terms.iter().map(|(column, a)| (*column as u32, a.to_f64())).collect();
        let room = if around_zero {
            1e6 * terms.iter().fold(0.0, |largest, term| term.1.abs().max(largest))
        } else {
            0.0
        };
        lp.add_row(
            &terms,
            float(&row.sides.lower).map(|side| side - room),
            float(&row.sides.upper).map(|side| side + room),
        );
    }
    let mut engine = lp::engine(level, &lp, halt)?;
    let mut multipliers = Vec::new();
    let verdict = engine.solve(&lp, &lp.bounds, f64::INFINITY, 200 + 50 * lp.rows.len(), halt);
    halt.check()?;
    match verdict {
        Verdict::Infeasible { row, direction } => {
            engine.tableau_row(&lp, row, direction, &mut multipliers)
        }
        _ => engine.multipliers(&lp, &mut multipliers),
    }
    let exact =
        |(row, y): (usize, f64)| Some((row, Number::try_from(y * lp.rows[row].scale).ok()?));
    Ok((
        multipliers.into_iter().filter_map(exact).collect(),
        matches!(verdict, Verdict::Infeasible { .. }),
    ))
}

/// `direction = (direction + yᵀA)·x − y·(A x)`, with each term at its greatest.
fn confirm(
    program: &Program,
    boxes: &[Interval],
    direction: &Direction,
    multipliers: &[(usize, Number)],
    halt: &Halt,
) -> Result<Limit, Stop> {
    let mut limit = Limit { constant: Number::ZERO, leftover: Number::ZERO };
    let mut coefficients = vec![Number::ZERO; boxes.len()];
    for &(column, sign) in direction {
        coefficients[column] = Number::from(sign);
        limit.constant -= &(&coefficients[column] * &anchor(&boxes[column]));
    }
    for (row, y) in multipliers {
        halt.check()?;
        let row = &program.rows[*row];
        if let Some(side) = row.sides.end(y.is_negative()) {
            limit.constant -= &(y * side);
            row.terms.iter().for_each(|(column, a)| coefficients[*column] += &(y * a));
        }
    }
    for (coefficient, kept) in coefficients.iter().zip(boxes) {
        let end = kept.end(coefficient.is_positive());
        limit.constant += &(coefficient * &end.cloned().unwrap_or_else(|| anchor(kept)));
        if end.is_none() {
            limit.leftover += &coefficient.abs();
        }
    }
    Ok(limit)
}
