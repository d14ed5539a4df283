//! Bounds for loose columns under a ceiling on the objective, from one solve of the relaxation.
//!
//! The LP's multipliers, and some rows of its tableau, sum the rows to equations that propagate
//! well. Propagation runs in floats with bounded errors, within a vast box around the LP's point.
//! The sides are first widened to hold that point. The relaxation is convex, so if all of it that
//! is in the box keeps clear of the box's faces, none of it is outside.

use super::program::{Column, Interval, Program, float};
use super::{Ceiling, Stop, Work, endless_direction};
use crate::lp::{self, Kind, Lp, Relaxation, Verdict};
use crate::number::Number;
use crate::problem::RANGE_LIMIT;

const BOX: f64 = 1e18;
/// The LP sees a missing bound at these many times the program's largest number, in turn.
const REACHES: [f64; 3] = [1e3, 1e7, 1e11];
const MOST_ROUNDS: usize = 30;
/// The terms that may be summed for rows of the tableau.
const MOST_WORK: usize = 1 << 28;

type Terms = Vec<(u32, f64)>;

/// `Σ a × variable = 0`, as `(variable, a, size)`. Each `a` is a rounded sum of so large a size.
type Equation = Vec<(u32, f64, f64)>;

struct Enclosure {
    /// For each column, each row's activity, and then the objective.
    ends: Vec<[f64; 2]>,
    /// The first are those of the rows and the objective.
    equations: Vec<Equation>,
    columns: usize,
}

fn outwards([lower, upper]: [f64; 2]) -> [f64; 2] {
    let margin = |end: f64| 4.0 * f64::EPSILON * end.abs();
    [lower - margin(lower), upper + margin(upper)]
}

impl Enclosure {
    /// Twice the error of two sums, over all rows and over all variables, relative to their size.
    fn rounding(&self) -> f64 {
        2.0 * f64::EPSILON * (self.ends.len() + 8) as f64
    }

    fn add_row(&mut self, terms: &Terms, sides: [f64; 2], point: &[f64], rounding: f64) {
        let mut activity = 0.0;
        let mut size = 0.0;
        let mut reach = 0.0;
        for &(column, a) in terms {
            let [lower, upper] = self.ends[column as usize];
            activity += a * point[column as usize];
            size += (a * point[column as usize]).abs();
            reach += 2.0 * a.abs() * lower.abs().max(upper.abs());
        }
        let [lower, upper] = outwards(sides);
        let error = rounding * size + 1e-200;
        let own = (self.ends.len() as u32, -1.0);
        self.ends.push([
            lower.max(-reach).min(activity - error),
            upper.min(reach).max(activity + error),
        ]);
        self.equations.push(terms.iter().chain([&own]).map(|&(j, a)| (j, a, a.abs())).collect());
    }

    /// Adds the sum of rows with these multipliers, and returns the work.
    fn add_sum(&mut self, multipliers: impl Iterator<Item = (usize, f64)>) -> usize {
        let mut sum: Equation = (0..self.ends.len() as u32).map(|j| (j, 0.0, 0.0)).collect();
        let mut work = self.ends.len();
        for (row, y) in multipliers.filter(|own| (1e-50..1e50).contains(&own.1.abs())) {
            work += self.equations[row].len();
            for &(variable, a, _) in &self.equations[row] {
                sum[variable as usize].1 += y * a;
                sum[variable as usize].2 += (y * a).abs();
            }
        }
        sum.retain(|term| term.2 > 0.0);
        self.equations.push(sum);
        work
    }

    /// Goes on while some range is halved.
    fn propagate(&mut self) {
        let rounding = self.rounding();
        for _ in 0..MOST_ROUNDS {
            let mut has_halved = false;
            for equation in self.equations.iter().rev() {
                let mut least = 0.0;
                let mut most = 0.0;
                let mut magnitude = 0.0;
                for &(variable, a, size) in equation {
                    let [lower, upper] = self.ends[variable as usize];
                    least += (a * lower).min(a * upper);
                    most += (a * lower).max(a * upper);
                    magnitude += size * lower.abs().max(upper.abs());
                }
                let error = rounding * magnitude + 1e-200;
                for &(variable, a, _) in equation.iter().filter(|term| term.1 != 0.0) {
                    let [lower, upper] = &mut self.ends[variable as usize];
                    let low = a * *lower;
                    let high = a * *upper;
                    let width = *upper - *lower;
                    let ends =
                        [(low.max(high) - most - error) / a, (low.min(high) - least + error) / a];
                    *lower = lower.max(ends[usize::from(a < 0.0)]);
                    *upper = upper.min(ends[usize::from(a > 0.0)]);
                    has_halved |= *upper - *lower < 0.5 * width;
                }
            }
            if !has_halved {
                break;
            }
        }
    }

    fn is_wide(&self, column: usize) -> bool {
        self.ends[column][1] - self.ends[column][0] > RANGE_LIMIT as f64
    }

    /// Adds the tableau's rows for the columns that are still wide, a few at a time, since each
    /// may settle many others.
    fn add_tableau_rows(&mut self, lp: &Relaxation, engine: &mut dyn Lp) {
        let mut basic: Vec<_> = engine.basics().0.iter().map(|&j| j as usize).enumerate().collect();
        let mut multipliers = Vec::new();
        let mut work = 0;
        let mut count = 1;
        loop {
            basic.retain(|&(_, column)| column < self.columns && self.is_wide(column));
            if basic.is_empty() || work > MOST_WORK {
                break;
            }
            // Free columns are the likeliest to hold up the others.
            basic.sort_by_key(|own| self.ends[own.1].iter().all(|end| end.abs() > 0.5 * BOX));
            for (row, _) in basic.drain(basic.len().saturating_sub(count)..) {
                engine.tableau_row(lp, row, 1.0, &mut multipliers);
                work += MOST_ROUNDS
                    * self.add_sum(multipliers.iter().map(|&(i, y)| (i, y * lp.rows[i].scale)));
            }
            self.propagate();
            count *= 2;
        }
    }
}

struct Solved {
    lp: Relaxation,
    engine: Box<dyn Lp>,
    point: Vec<f64>,
}

/// The tableau perturbs costs by a part of their unit, and these have none.
const COST_FACTOR: f64 = 1e12;

/// The relaxation's optimum in floats, if it seems to have one. The objective is the last row.
fn solve(work: &mut Work, rows: &[(Terms, [f64; 2])]) -> Result<Option<Solved>, Stop> {
    let ((costs, _), rows) = rows.split_last().expect("there is an objective");
    let columns = &work.program.columns;
    let own: Vec<_> = columns.iter().map(|column| column.bounds.floats()).collect();
    let sizes = own.iter().chain(rows.iter().map(|row| &row.1)).flatten().map(|end| end.abs());
    let largest = sizes.filter(|&size| size < 1e9).fold(1.0, f64::max);
    for reach in REACHES.map(|reach| reach * largest) {
        let boxed = |&[lower, upper]: &[f64; 2]| {
            let centre = 0f64.clamp(lower, upper);
            (lower.max(centre - reach), upper.min(centre + reach))
        };
        let ends: Vec<_> = own.iter().map(boxed).collect();
        let mut lp = Relaxation::with_columns(&ends, rows.len());
        lp.set_objective(
            &costs.iter().map(|&(j, cost)| (j, cost * COST_FACTOR)).collect::<Vec<_>>(),
        );
        for (terms, sides) in rows {
            let [lower, upper] = sides.map(|side| side.is_finite().then_some(side));
            lp.add_row(terms, lower, upper);
        }
        let mut engine = lp::engine_of(Kind::Revised, work.settings.level, &lp, work.halt)?;
        if !work.recipe.basis.is_empty() {
            engine.start_from(&lp, &lp.bounds, &work.recipe.basis);
        }
        let verdict =
            engine.solve(&lp, &lp.bounds, f64::INFINITY, 1000 + 50 * rows.len(), work.halt);
        work.halt.check()?;
        let mut point = vec![0.0; columns.len()];
        engine.point(&lp.bounds, &mut point);
        if matches!(verdict, Verdict::Infeasible { .. }) || !point.iter().all(|x| x.is_finite()) {
            continue;
        }
        point.iter_mut().zip(&ends).for_each(|(x, ends)| *x = x.clamp(ends.0, ends.1));
        let is_inside = |(x, &[lower, upper]): (&f64, &[f64; 2])| {
            (x - 0f64.clamp(lower, upper)).abs() < 0.99 * reach
        };
        if point.iter().zip(&own).all(is_inside) {
            work.recipe.basis = engine.rests(&lp);
            return Ok(Some(Solved { lp, engine, point }));
        } else if reach == REACHES[0] * largest {
            let direction = endless_direction(work.model, work.settings.level, work.halt)?;
            if !direction.is_empty() {
                return Err(Stop::Endless(direction));
            }
        }
    }
    Ok(None)
}

/// The first `rows` rows and the objective, if all the program's numbers have floats.
fn float_rows(program: &Program, rows: usize) -> Option<Vec<(Terms, [f64; 2])>> {
    let objective = program.objective_row();
    let rows: Vec<(Terms, _)> = program.rows[..rows]
        .iter()
        .chain([&objective])
        .map(|row| {
            (row.terms.iter().map(|(j, a)| (*j as u32, float(a))).collect(), row.sides.floats())
        })
        .collect();
    let is_near = |bounds: &Interval| {
        bounds.floats().iter().all(|end| !end.is_nan())
            && float(&bounds.nearest_to_zero()).abs() < 1e15
    };
    let is_plain = |(terms, sides): &(Terms, [f64; 2])| {
        terms.iter().map(|term| &term.1).chain(sides).all(|a| !a.is_nan())
    };
    (!objective.terms.is_empty()
        && rows.iter().all(is_plain)
        && program.columns.iter().all(|own| is_near(&own.bounds)))
    .then_some(rows)
}

/// With no ceiling it assumes one, which is `headroom` times the objective's size above the LP's.
pub(super) fn derive(work: &mut Work, rows: usize, headroom: Option<f64>) -> Result<(), Stop> {
    let Some(mut floats) = float_rows(&work.program, rows) else { return Ok(()) };
    let Some(Solved { lp, mut engine, point }) = solve(work, &floats)? else { return Ok(()) };
    let program = &mut work.program;
    let (costs, sides) = &mut floats[rows];
    let paid = || costs.iter().map(|&(column, cost)| cost * point[column as usize]);
    let size = paid().map(f64::abs).sum::<f64>()
        + costs.iter().fold(0.0, |largest, term| term.1.abs().max(largest));
    let fixed_cost = program.fixed_cost();
    let assumed = headroom.map(|own| paid().sum::<f64>() + own * size);
    let ceiling =
        match (&work.recipe.ceiling, assumed.map(|own| Number::try_from(f64::from(own as f32)))) {
            (Some(ceiling), _) => ceiling.value() - &fixed_cost,
            (None, Some(Ok(assumed))) => assumed,
            _ => return Ok(()),
        };
    sides[1] = Some(float(&ceiling)).filter(|side| !side.is_nan()).unwrap_or(f64::INFINITY);

    let boxed = |(column, x): (&Column, &f64)| {
        let [lower, upper] = outwards(column.bounds.floats());
        [lower.max(x - BOX), upper.min(x + BOX)]
    };
    let ends = program.columns.iter().zip(&point).map(boxed).collect();
    let columns = point.len();
    let mut enclosure = Enclosure { ends, equations: Vec::new(), columns };
    let rounding = enclosure.rounding();
    floats
        .into_iter()
        .for_each(|(terms, sides)| enclosure.add_row(&terms, sides, &point, rounding));
    let mut multipliers = Vec::new();
    engine.multipliers(&lp, &mut multipliers);
    let multipliers = multipliers.iter().map(|&(row, y)| (row, y * lp.rows[row].scale));
    enclosure.add_sum(multipliers.chain([(rows, -COST_FACTOR * lp.objective.scale)]));
    enclosure.propagate();
    enclosure.add_tableau_rows(&lp, engine.as_mut());
    // The point is never cut off, so a narrow range is far from the faces.
    if (0..columns).any(|column| enclosure.is_wide(column)) {
        return Ok(());
    }

    let exact = |ends: [f64; 2]| {
        let [lower, upper] = outwards(ends).map(|end| Number::try_from(end).ok());
        Interval { lower, upper }
    };
    if work.recipe.ceiling.is_none() {
        let Some(least) = exact(enclosure.ends[columns + rows]).lower else { return Ok(()) };
        work.floor = Some(least.min(ceiling.clone()) + &fixed_cost);
        work.recipe.ceiling = Some(Ceiling::AtMost(ceiling + fixed_cost));
    }
    for (column, &ends) in program.columns.iter_mut().zip(&enclosure.ends) {
        if column.is_worth_narrowing() && column.narrow(exact(ends)) && column.bounds.is_empty() {
            return Err(Stop::Empty);
        }
    }
    Ok(())
}
