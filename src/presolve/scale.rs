//! Scales exact rows to machine integers. A row that does not fit is rounded outwards.

use super::compress::Compression;
use super::program::{ExactRow, Interval};
use super::stack::Undo;
use super::{Ceiling, Presolved, Source, Stop, Work};
use crate::number::Number;
use crate::problem::{ACTIVITY_LIMIT, COEFFICIENT_LIMIT, Problem, Row};

const MOST_COMPRESSIONS: usize = 8;
/// The largest coefficient of a row with reals, which has no unit of its own.
const REAL_COEFFICIENT: i64 = 1 << 46;

/// An integer, or where it is beyond any activity, a machine integer that is so too. Adding an
/// activity to it cannot wrap.
pub(super) fn clamped(value: &Number) -> i64 {
    let limit = 2 * ACTIVITY_LIMIT;
    value.to_i64().unwrap_or(if value.is_negative() { -limit } else { limit }).clamp(-limit, limit)
}

/// The columns that are not fixed, each counted from its lower bound.
#[derive(Default)]
struct Layout {
    /// For each of the program's columns.
    places: Vec<Option<u32>>,
    lowest: Vec<Number>,
    /// For each of the problem's.
    ranges: Vec<i64>,
    variables: Vec<usize>,
    /// The columns that come before the reals.
    integers: usize,
}

/// A row is `constant + unit × E`, and `0 ≤ E − divisor × row ≤ spill` once `E` is compressed.
struct Scaled {
    row: Row,
    constant: Number,
    unit: Number,
    compressions: Vec<Compression>,
    divisor: Number,
    spill: Number,
    /// Whether `E` is an integer.
    is_whole: bool,
}

/// The undo record. A point's problem cost is the objective's row, rounded up if it has reals.
struct Scaling {
    /// Each variable's value when every column is 0.
    origin: Vec<Number>,
    sources: Vec<Source>,
    objective: Scaled,
}

impl Undo for Scaling {
    fn lift(&self, values: &mut Vec<Number>) {
        let point = std::mem::replace(values, self.origin.clone());
        self.sources.iter().zip(point).for_each(|(own, x)| values[own.variable] += x * &own.step);
    }

    fn project(&self, values: &mut Vec<Number>) {
        let steps = |own: &Source| (&values[own.variable] - &own.base) / &own.step;
        *values = self.sources.iter().map(steps).collect();
    }

    fn inner_ceiling(&self, ceiling: Ceiling) -> Ceiling {
        let Scaled { constant, unit, compressions, divisor, is_whole, .. } = &self.objective;
        let units = (ceiling.value() - constant) / unit;
        let units = match ceiling {
            _ if !is_whole => (units / divisor).ceil() * divisor,
            Ceiling::Below(_) => units.ceil() - Number::ONE,
            Ceiling::AtMost(_) => units.floor(),
        };
        let units = compressions.iter().fold(units, |limit, step| step.forward(limit));
        Ceiling::AtMost((units / divisor).floor())
    }

    fn outer_bound(&self, cost: Number) -> Number {
        let Scaled { constant, unit, compressions, divisor, is_whole, .. } = &self.objective;
        let compressed = divisor * (cost - Number::from(i64::from(!is_whole)));
        constant + unit * compressions.iter().rfold(compressed, |value, step| step.backward(value))
    }
}

/// With presolve, integer rows are divided by their common factor too.
pub(super) fn to_machine_integers(work: &mut Work) -> Result<Presolved, Stop> {
    let (program, reduce) = (&mut work.program, work.settings.presolve);
    let mut layout = Layout::default();
    layout
        .lowest
        .extend(program.columns.iter().map(|own| own.bounds.lower.clone().unwrap_or_default()));
    layout.places.resize(program.columns.len(), None);
    let origin: Vec<_> =
        layout.lowest.iter().zip(&program.columns).map(|(x, own)| x * &own.step).collect();
    let mut sources = Vec::new();
    for integer in [true, false] {
        for (variable, column) in
            program.columns.iter().enumerate().filter(|own| own.1.integer == integer)
        {
            work.halt.check_now_and_then(variable)?;
            let range =
                column.range().and_then(|range| range.to_i64()).expect("every column is bounded");
            if range > 0 {
                layout.places[variable] = Some(layout.ranges.len() as u32);
                layout.ranges.push(range);
                layout.variables.push(variable);
                layout.integers += usize::from(integer);
                let (base, step) = (origin[variable].clone(), column.step.clone());
                sources.push(Source { variable, base, step });
            }
        }
    }

    let mut objective = layout.scale(program.objective_row(), reduce)?;
    let mut is_exact = objective.divisor == Number::ONE && work.reals.is_none();
    let mut costs = vec![0; layout.ranges.len()];
    std::mem::take(&mut objective.row).terms().for_each(|(column, cost)| costs[column] = cost);
    objective.constant += program.fixed_cost();

    let mut rows = Vec::with_capacity(program.rows.len());
    for exact in std::mem::take(&mut program.rows) {
        work.halt.check()?;
        let sides = exact.sides.clone();
        let Scaled { mut row, constant, unit, compressions, divisor, spill, is_whole } =
            layout.scale(exact, reduce)?;
        is_exact &= divisor == Number::ONE;
        let sides = sides.minus(&Interval::point(constant)).over(&unit);
        let sides = if is_whole { sides.integers() } else { sides.enclosing_integers() };
        if sides.is_empty() {
            return Err(Stop::Empty);
        }
        let forward = |limit| compressions.iter().fold(limit, |limit, step| step.forward(limit));
        let lower = sides.lower.map(|lower| forward(lower - Number::ONE) + Number::ONE);
        let sides = Interval { lower, upper: sides.upper.map(forward) }
            .minus(&Interval { lower: Some(Number::ZERO), upper: Some(spill) })
            .over(&divisor);
        let sides = if is_whole { sides.integers() } else { sides.enclosing_integers() };
        (row.lower, row.upper) =
            (sides.lower.as_ref().map(clamped), sides.upper.as_ref().map(clamped));
        rows.push(row);
    }
    let reals = sources.len() - layout.integers;
    let mut presolved = Presolved {
        problem: Problem { ranges: layout.ranges, costs, rows, reals },
        sources: sources[..layout.integers].to_vec(),
        recipe: work.recipe.clone(),
        exact_depth: work.stack.len(),
        stack: std::mem::take(&mut work.stack),
        has_domain: program.columns.iter().map(|own| own.integer && !own.is_gone).collect(),
        reals: work.reals.take(),
        has_real_costs: !objective.is_whole,
        needs_one_best: is_exact && work.settings.best == 1,
    };
    presolved.stack.push(Box::new(Scaling { origin, sources, objective }));
    Ok(presolved)
}

/// What integer coefficients must be divided by to fit.
fn fitting_divisor(row: &ExactRow, ranges: impl Iterator<Item = Number>) -> Number {
    let (mut largest, mut reach) = (Number::ZERO, Number::ZERO);
    for ((_, a), range) in row.terms.iter().zip(ranges) {
        let size = a.abs();
        reach += &(&size * &range);
        largest = largest.max(size);
    }
    // Rounding down can add a unit to each size. Half of the limit is left for that, which is enough
    // if the ranges sum to no more.
    let excess =
        (largest / Number::from(COEFFICIENT_LIMIT)).max(reach / Number::from(ACTIVITY_LIMIT / 2));
    excess.ceil().max(Number::ONE)
}

impl Layout {
    fn scale(&self, mut exact: ExactRow, reduce: bool) -> Result<Scaled, Stop> {
        let mut constant = Number::ZERO;
        exact.terms.retain(|(column, a)| {
            if !self.lowest[*column].is_zero() {
                constant += &(a * &self.lowest[*column]);
            }
            self.places[*column].is_some()
        });
        let is_real = |term: &(usize, Number)| self.places[term.0] >= Some(self.integers as u32);
        let is_whole = !exact.terms.iter().any(is_real);
        let unit = if is_whole {
            Some(exact.granule()).filter(|unit| !unit.is_zero() && (reduce || !unit.is_integer()))
        } else {
            exact.terms.sort_by_key(is_real);
            exact
                .terms
                .iter()
                .map(|term| term.1.abs())
                .max()
                .map(|largest| largest / Number::from(REAL_COEFFICIENT))
        };
        let columns = exact.terms.iter().filter_map(|term| self.places[term.0]).collect();
        let (mut row, unit) = (Row { columns, ..Row::default() }, unit.unwrap_or(Number::ONE));
        if unit != Number::ONE {
            exact.terms.iter_mut().for_each(|(_, a)| *a = &*a / &unit);
        }

        let ranges = row.columns.iter().map(|&column| Number::from(self.ranges[column as usize]));
        let (mut divisor, mut compressions, mut spill) =
            (fitting_divisor(&exact, ranges.clone()), Vec::new(), Number::ZERO);
        while is_whole && divisor != Number::ONE && compressions.len() < MOST_COMPRESSIONS {
            let mut terms: Vec<_> =
                exact.terms.iter_mut().map(|term| &mut term.1).zip(ranges.clone()).collect();
            let Some(compression) = Compression::apply(&mut terms) else { break };
            compressions.push(compression);
            divisor = fitting_divisor(&exact, ranges.clone());
        }
        if divisor != Number::ONE || !is_whole {
            for ((_, a), range) in exact.terms.iter_mut().zip(ranges) {
                let rounded = (&*a / &divisor).floor();
                spill += &((&*a - &(&rounded * &divisor)) * range).ceil();
                *a = rounded;
            }
        }
        row.coefficients = exact.terms.iter().map(|(_, a)| clamped(a)).collect();
        self.confirm_reach(&row)?;
        Ok(Scaled { row, constant, unit, compressions, divisor, spill, is_whole })
    }

    /// All of the search's integer arithmetic rests on this.
    fn confirm_reach(&self, row: &Row) -> Result<(), Stop> {
        let reach = row.terms().fold(0i64, |reach, (column, a)| {
            reach.saturating_add(a.abs().saturating_mul(self.ranges[column]))
        });
        if reach <= ACTIVITY_LIMIT {
            return Ok(());
        }
        let widest = row.terms().map(|term| term.0).max_by_key(|&column| self.ranges[column]);
        Err(Stop::TooWide(self.variables[widest.expect("the row reaches far")]))
    }
}
