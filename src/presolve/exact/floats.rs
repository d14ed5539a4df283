//! Has the floats propose a basis.
//!
//! An engine needs finite bounds and has fixed tolerances, so it is shown a *view*: the program
//! around a point, magnified, and cut off at some reach. A closer view of a basis that is nearly
//! right refines it (Gleixner, Steffy and Wolter).

use fearless_simd::Level;

use super::linear::Linear;
use super::{Places, borrowed};
use crate::api::error::Abort;
use crate::api::halt::Halt;
use crate::lp::{Relaxation, Rest, Verdict, engine};
use crate::number::{Number, Vector};
use crate::presolve::program::Interval;

/// A view reaches this many times as far as the sizes that matter in it.
const FAR: f64 = 1e3;
/// Draws a column away from the edge of the view, as a share of the largest cost.
const TILT: f64 = 3e-11;
/// An engine perturbs costs by a part of their unit. These have none, so they are made large.
const LARGEST_COST: f64 = 1e12;

pub(super) struct View {
    /// A value for each variable.
    origin: Vec<Number>,
    /// For each variable, per scaled unit.
    costs: Vec<f64>,
    /// A power of two: the scaled distance that the engine sees as 1.
    unit: f64,
    /// In those units.
    reach: f64,
}

pub(super) struct Proposal {
    pub places: Places,
    /// A basic variable that could not be brought within its bounds, and multipliers of the rows
    /// that would show why.
    pub conflict: Option<(usize, Vector)>,
}

/// An engine's column: one variable's move from the origin. It starts from a true bound, or else
/// from zero, so that only a cost can leave it at the edge of the view.
struct Move {
    column: usize,
    sign: f64,
    /// Each end, and whether it is a true bound.
    ends: [(f64, bool); 2],
}

pub(super) struct Floats<'a> {
    linear: &'a Linear,
    level: Level,
    /// For each variable, the power of two that counts as 1.
    scales: Vec<f64>,
    /// In scaled variables.
    rows: Vec<Vec<(usize, f64)>>,
}

fn float(number: &Number) -> f64 {
    number.to_f64().clamp(-1e100, 1e100)
}

/// The largest power of two that is not above the size, or 1 for none.
fn power_of_two(size: f64) -> f64 {
    if size > 0.0 {
        f64::from_bits(size.clamp(1e-100, 1e100).to_bits() & (0x7ff << 52))
    } else {
        1.0
    }
}

fn clamp(value: Number, bounds: &Interval) -> Number {
    let raised = bounds.lower.iter().cloned().fold(value, Ord::max);
    bounds.upper.iter().cloned().fold(raised, Ord::min)
}

fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |largest, value| value.abs().max(largest))
}

impl<'a> Floats<'a> {
    /// Scales so that each row's largest entry, and then each column's, is about 1.
    pub fn new(linear: &'a Linear, level: Level) -> Self {
        let mut rows: Vec<Vec<_>> = (linear.rows.iter())
            .map(|terms| terms.iter().map(|(column, a)| (*column, float(a))).collect())
            .collect();
        let mut sizes = vec![0.0f64; linear.costs.len()];
        let mut row_scales = Vec::new();
        for terms in &mut rows {
            let scale = power_of_two(largest(terms.iter().map(|term| term.1)));
            for (column, a) in terms {
                *a /= scale;
                sizes[*column] = sizes[*column].max(a.abs());
            }
            row_scales.push(scale);
        }
        let columns = sizes.into_iter().map(|size| 1.0 / power_of_two(size));
        let scales: Vec<_> = columns.chain(row_scales).collect();
        rows.iter_mut().flatten().for_each(|(column, a)| *a *= scales[*column]);
        Self { linear, level, scales, rows }
    }

    /// Around the point nearest to zero. It shows the rows' sides, and a typical column's bounds.
    pub fn first_view(&self) -> View {
        let Linear { costs, bounds, rows, .. } = self.linear;
        let point: Vector = bounds[..costs.len()].iter().map(Interval::nearest_to_zero).collect();
        let activities: Vec<_> = rows.iter().map(|terms| point.dot(borrowed(terms))).collect();
        let origin = [point.into_values(), activities].concat();
        let size = |variable| largest(self.distances(&origin, variable).into_iter().flatten());
        let mut widths: Vec<_> = (0..costs.len()).map(size).filter(|&size| size > 0.0).collect();
        widths.sort_by(f64::total_cmp);
        let sizes =
            (costs.len()..bounds.len()).map(size).chain(widths.get(widths.len() / 2).copied());
        let violation = self.violation(&origin);
        let shown = largest(sizes.filter(|&size| size < 1e9));
        let size = violation.max(shown);
        let unit = power_of_two(size.min(1.0).max(size / 1e9));
        let costs =
            costs.iter().zip(&self.scales).map(|(cost, scale)| float(cost) * scale).collect();
        View { origin, costs, unit, reach: FAR * (size / unit).max(1.0) }
    }

    /// Around a basis's values. It magnifies their worst violation, or if they have none the worst
    /// reduced cost that would move a variable.
    pub fn closer_view(&self, origin: Vec<Number>, costs: &[Number], first: &View) -> View {
        let violation = self.violation(&origin);
        let bounds = &self.linear.bounds;
        let is_pulled = |variable: usize| {
            bounds[variable].end(costs[variable].is_negative()) != Some(&origin[variable])
        };
        let scaled = |variable: usize| float(&costs[variable]) * self.scales[variable];
        let worst = largest((0..costs.len()).filter(|&own| is_pulled(own)).map(scaled));
        let cost = |variable: usize| match violation > 0.0 {
            _ if bounds[variable].single_value().is_some() => 0.0,
            true if is_pulled(variable) => 0.0,
            true => scaled(variable),
            false => scaled(variable).clamp(-FAR * worst, FAR * worst),
        };
        let costs = (0..costs.len()).map(cost).collect();
        if violation > 0.0 {
            return View { origin, costs, unit: power_of_two(violation), reach: FAR * FAR };
        }
        let size = largest(origin.iter().zip(&self.scales).map(|(x, scale)| float(x) / scale));
        let unit = first.unit.max(power_of_two(size / 1e6));
        View { origin, costs, unit, reach: first.reach.max(FAR * size / unit) }
    }

    /// The scaled moves that take a variable to each of its bounds.
    fn distances(&self, origin: &[Number], variable: usize) -> [Option<f64>; 2] {
        let distance = |end| float(&(end - &origin[variable])) / self.scales[variable];
        [false, true].map(|upper| self.linear.bounds[variable].end(upper).map(distance))
    }

    fn violation(&self, origin: &[Number]) -> f64 {
        largest((0..origin.len()).map(|variable| {
            let [lower, upper] = self.distances(origin, variable);
            lower.unwrap_or(0.0).max(-upper.unwrap_or(0.0)).max(0.0)
        }))
    }

    fn moves(&self, view: &View) -> Vec<Move> {
        let mut moves = Vec::new();
        let edge = (view.reach, false);
        for column in 0..self.linear.costs.len() {
            let near =
                |end: Option<f64>| Some(end? / view.unit).filter(|end| end.abs() < view.reach);
            let mut add = |sign, ends| moves.push(Move { column, sign, ends });
            match self.distances(&view.origin, column).map(near) {
                [Some(lower), Some(upper)] => add(1.0, [(lower, true), (upper, true)]),
                [Some(lower), None] => add(1.0, [(lower, true), edge]),
                [None, Some(upper)] => add(-1.0, [(-upper, true), edge]),
                [None, None] => {
                    [1.0, -1.0].into_iter().for_each(|own| add(own, [(0.0, false), edge]))
                }
            }
        }
        moves
    }

    fn relaxation(&self, view: &View, moves: &[Move], halt: &Halt) -> Result<Relaxation, Abort> {
        let columns = self.linear.costs.len();
        let ends: Vec<_> = moves.iter().map(|own| (own.ends[0].0, own.ends[1].0)).collect();
        let mut lp = Relaxation::with_columns(&ends, self.rows.len());
        let first = |column| moves.partition_point(|own| own.column < column);
        let starts: Vec<_> = (0..=columns).map(first).collect();
        let mut costs = view.costs[..columns].to_vec();
        for (variable, terms) in (columns..).zip(&self.rows) {
            halt.check()?;
            if let Some(cost) = view.costs.get(variable) {
                terms.iter().for_each(|&(column, a)| costs[column] += cost * a);
            }
            let spread = |&(column, a): &(usize, f64)| {
                (starts[column]..starts[column + 1])
                    .map(move |own| (own as u32, a * moves[own].sign))
            };
            let terms: Vec<_> = terms.iter().flat_map(spread).collect();
            let [lower, upper] =
                self.distances(&view.origin, variable).map(|side| Some(side? / view.unit));
            // A side that no point of the view comes near is left out.
            let most = 2.0 * view.reach * (terms.len() + 1) as f64;
            lp.add_row(
                &terms,
                lower.filter(|&side| side > -most),
                upper.filter(|&side| side < most),
            );
        }
        let size = power_of_two(largest(costs.iter().copied()));
        let cost = |own: &Move| {
            let tilt = if own.ends[1].1 { 0.0 } else { TILT };
            (own.sign * costs[own.column] / size + tilt) * LARGEST_COST
        };
        lp.set_objective(&(0..).zip(moves.iter().map(cost)).collect::<Vec<_>>());
        Ok(lp)
    }

    /// `start` has a basis to begin near, or is empty.
    pub fn propose(&self, view: &View, start: &[Rest], halt: &Halt) -> Result<Proposal, Abort> {
        let columns = self.linear.costs.len();
        let bounds = &self.linear.bounds;
        let moves = self.moves(view);
        let lp = self.relaxation(view, &moves, halt)?;
        let mut engine = engine(self.level, &lp, halt)?;
        if !start.is_empty() {
            let rest = |own: &Move| match start[own.column] {
                Rest::Basic if own.sign > 0.0 || own.ends[0].1 => Rest::Basic,
                Rest::Upper if own.ends[1].1 => Rest::Upper,
                _ => Rest::Lower,
            };
            let mut rests: Vec<_> = moves.iter().map(rest).collect();
            rests.resize(lp.first_row, Rest::Lower);
            rests.extend(&start[columns..]);
            engine.start_from(&lp, &lp.bounds, &rests);
        }
        let patience = 200 + 50 * lp.rows.len();
        let verdict = engine.solve(&lp, &lp.bounds, f64::INFINITY, patience, halt);
        halt.check()?;

        let rests = engine.rests(&lp);
        let mut places: Places = view.origin[..columns].iter().cloned().map(Some).collect();
        for (own, &rest) in moves.iter().zip(&rests) {
            let upper = rest == Rest::Upper;
            let place = &mut places[own.column];
            let (distance, is_bound) = own.ends[usize::from(upper)];
            let step = own.sign * distance * view.unit * self.scales[own.column];
            *place = match place.take().filter(|_| rest != Rest::Basic) {
                Some(_) if is_bound => bounds[own.column].end(upper == (own.sign > 0.0)).cloned(),
                other => {
                    other.map(|value| clamp(value + Number::dyadic(step), &bounds[own.column]))
                }
            };
        }
        places.extend(bounds[columns..].iter().zip(&rests[lp.first_row..]).map(
            |(sides, &rest)| {
                sides.end(rest == Rest::Upper).filter(|_| rest != Rest::Basic).cloned()
            },
        ));
        let Verdict::Infeasible { row, direction } = verdict else {
            return Ok(Proposal { places, conflict: None });
        };
        let mut found = Vec::new();
        let mut ray = vec![0.0; lp.rows.len()];
        engine.tableau_row(&lp, row, direction, &mut found);
        for (row, y) in found {
            ray[row] += y * lp.rows[row].scale / self.scales[columns + row];
        }
        let variable = engine.basics().0[row] as usize;
        let suspect = match variable.checked_sub(lp.first_row) {
            Some(row) => columns + row,
            None => moves[variable].column,
        };
        Ok(Proposal {
            places,
            conflict: Some((suspect, ray.into_iter().map(Number::dyadic).collect())),
        })
    }
}
