//! The continuous columns that stay, called reals. In the problem they follow the integer columns,
//! under rows and costs that are rounded outwards. Their values come from the exact relaxation.
//! That is also kept for general integers, whose values floats may be too coarse to tell apart.

use super::exact::{Answer, ExactLp};
use super::program::{Column, Interval, Program};
use super::{Presolved, Stop, Work, stack};
use crate::api::error::Abort;
use crate::api::halt::Halt;
use crate::number::Number;
use crate::problem::RANGE_LIMIT;

/// With more terms and no reals, an exact solve would take longer than the nodes that it saves.
const MOST_TERMS: usize = 1 << 16;

pub(super) struct Reals {
    /// Some real has no bound, so floats can prove nothing. The problem then keeps only the integer
    /// columns and their own rows, and one real that stands for the cost above the relaxation's.
    pub is_opaque: bool,
    /// The answer, if no integer column can change it.
    only_optimum: Option<Vec<Number>>,
}

/// The exact optimum of a box's relaxation.
pub(crate) struct Relaxed {
    /// No solution in the box has a smaller objective, taken as one to minimise.
    pub objective: Number,
    /// For each of the model's variables.
    pub values: Vec<Number>,
    /// For each integer column of the problem.
    pub point: Vec<Number>,
}

/// Takes the exact relaxation aside.
pub(super) fn set_aside(
    Work { program, reals, relaxation, settings, halt, .. }: &mut Work,
) -> Result<(), Stop> {
    program.columns.iter_mut().for_each(|column| column.integer = !column.is_real());
    let Some(first) = program.columns.iter().position(Column::is_real) else {
        let terms: usize = program.rows.iter().map(|row| row.terms.len()).sum();
        if terms <= MOST_TERMS && program.columns.iter().any(|own| own.is_wider_than(1)) {
            *relaxation = Some(ExactLp::new(program.clone(), settings.level, halt)?);
        }
        return Ok(());
    };
    let lp = relaxation.insert(ExactLp::new(program.clone(), settings.level, halt)?);
    let is_linear = program.is_linear();
    let is_opaque = is_linear
        || program.columns.iter().any(|own| own.is_real() && own.is_wider_than(RANGE_LIMIT));
    let Reals { only_optimum, .. } = reals.insert(Reals { is_opaque, only_optimum: None });
    if !is_opaque {
        return Ok(());
    }
    let point = match lp.solve([], halt)? {
        Answer::Infeasible => return Err(Stop::Empty),
        Answer::Unbounded { .. } => return Err(Stop::Loose(first)),
        Answer::Optimal(point) => point,
    };
    program.constant = lp.objective(&point);
    *only_optimum = is_linear.then_some(point);
    let columns = &mut program.columns;
    program.rows.retain(|row| row.terms.iter().all(|term| columns[term.0].integer));
    let unit = (program.constant.abs().ceil() + Number::ONE) / Number::from(1i64 << 30);
    let mut excess = Some(Column {
        bounds: Interval { lower: Some(Number::ZERO), upper: Some(RANGE_LIMIT.into()) },
        cost: unit,
        integer: false,
        ..Column::gone()
    });
    for column in columns {
        column.cost = Number::ZERO;
        if !column.integer {
            *column = excess.take().unwrap_or_else(Column::gone);
        }
    }
    Ok(())
}

/// The least objective from `least` on that whole columns can give.
fn next_objective(program: &Program, least: Number) -> Number {
    let costs = program.objective_row();
    if costs.terms.is_empty() || !program.is_all_integer(&costs) {
        return least;
    }
    let unit = costs.granule();
    let fixed = program.fixed_cost();
    ((least - &fixed) / &unit).ceil() * unit + fixed
}

impl Presolved {
    /// Whether only the exact relaxation can bound the objective.
    pub fn is_opaque(&self) -> bool {
        self.reals.as_ref().is_some_and(|reals| reals.is_opaque)
    }

    /// Whether it has an exact relaxation, as every problem with reals does.
    pub fn has_relaxation(&self) -> bool {
        self.relaxation.is_some()
    }

    /// Solves the relaxation within these bounds on the integer columns. `None` if it has no point.
    pub fn relax_exactly(
        &self,
        bounds: impl Iterator<Item = (i64, i64)>,
        halt: &Halt,
    ) -> Result<Option<Relaxed>, Abort> {
        let lp = self.relaxation.as_ref().expect("the problem has a relaxation");
        let only_optimum = self.reals.as_ref().and_then(|reals| reals.only_optimum.as_ref());
        let columns = &lp.program.columns;
        // Presolve may have fixed an integer column since the relaxation was set aside.
        let (lower, upper): (Vec<_>, Vec<_>) = bounds.unzip();
        let [lower, upper] = [lower, upper].map(|ends| self.unscale(ends.into_iter()));
        let ends = |(lower, upper)| Interval { lower: Some(lower), upper: Some(upper) };
        let narrowed =
            lower.into_iter().zip(upper).map(ends).enumerate().filter(|own| columns[own.0].integer);
        let answer = match only_optimum {
            Some(point) => Answer::Optimal(point.clone()),
            None => lp.solve(narrowed.map(|(j, own)| (j, own.over(&columns[j].step))), halt)?,
        };
        let point = match answer {
            Answer::Infeasible => return Ok(None),
            Answer::Optimal(point) => point,
            Answer::Unbounded { .. } => unreachable!("a box of a bounded relaxation is bounded"),
        };
        let values: Vec<_> = point.iter().zip(columns).map(|(x, own)| x * &own.step).collect();
        let steps = self.sources.iter().map(|own| (&values[own.variable] - &own.base) / &own.step);
        Ok(Some(Relaxed {
            objective: next_objective(&lp.program, lp.objective(&point)),
            point: steps.collect(),
            values: stack::lift(&self.stack[..self.exact_depth], values),
        }))
    }
}
