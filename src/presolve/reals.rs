//! The continuous columns that stay, called reals. In the problem they follow the integer columns,
//! under rows and costs that are rounded outwards. Their values come from the exact relaxation.

use super::exact::{Answer, ExactLp};
use super::program::{Column, Interval};
use super::{Presolved, Stop, Work, stack};
use crate::api::error::Abort;
use crate::api::halt::Halt;
use crate::number::Number;
use crate::problem::RANGE_LIMIT;

pub(super) struct Reals {
    pub lp: ExactLp,
    /// Some real has no bound, so floats can prove nothing. The problem then keeps only the integer
    /// columns and their own rows, and one real that stands for the cost above the relaxation's.
    pub is_opaque: bool,
    /// The answer, if no integer column can change it.
    only_optimum: Option<Vec<Number>>,
}

/// The exact optimum of a box's relaxation.
pub(crate) struct Relaxed {
    /// As one to minimise.
    pub objective: Number,
    /// For each of the model's variables.
    pub values: Vec<Number>,
    /// For each integer column of the problem.
    pub point: Vec<Number>,
}

/// Takes the exact relaxation aside.
pub(super) fn set_aside(
    Work { program, reals, settings, halt, .. }: &mut Work,
) -> Result<(), Stop> {
    program.columns.iter_mut().for_each(|column| column.integer = !column.is_real());
    let Some(first) = program.columns.iter().position(Column::is_real) else { return Ok(()) };
    let lp = ExactLp::new(program.clone(), settings.level, halt)?;
    let is_linear = program.is_linear();
    let is_opaque = is_linear
        || program.columns.iter().any(|own| own.is_real() && own.is_wider_than(RANGE_LIMIT));
    let Reals { lp, only_optimum, .. } = reals.insert(Reals { lp, is_opaque, only_optimum: None });
    if !is_opaque {
        return Ok(());
    }
    let point = match lp.solve([], halt)? {
        Answer::Infeasible => return Err(Stop::Empty),
        Answer::Unbounded { .. } => return Err(Stop::Loose(first)),
        Answer::Optimal(point) => point,
    };
    (program.constant, *only_optimum) = (lp.objective(&point), is_linear.then_some(point));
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

impl Presolved {
    /// Whether only the exact relaxation can bound the objective.
    pub fn is_opaque(&self) -> bool {
        self.reals.as_ref().is_some_and(|reals| reals.is_opaque)
    }

    /// Solves the relaxation within these bounds on the integer columns. `None` if it has no point.
    /// The problem must have reals.
    pub fn relax_exactly(
        &self,
        bounds: impl Iterator<Item = (i64, i64)>,
        halt: &Halt,
    ) -> Result<Option<Relaxed>, Abort> {
        let Reals { lp, only_optimum, .. } = self.reals.as_ref().expect("the problem has reals");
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
        let (objective, point) = (lp.objective(&point), steps.collect());
        Ok(Some(Relaxed {
            objective,
            point,
            values: stack::lift(&self.stack[..self.exact_depth], values),
        }))
    }
}
