//! The multipliers of a model as it was given, with its integers fixed.

use fearless_simd::Level;

use super::ExactLp;
use crate::api::error::Abort;
use crate::api::halt::Halt;
use crate::lp::Rest;
use crate::model::{Model, Sense};
use crate::number::{Number, Vector};
use crate::presolve::program::{Column, ExactRow, Interval, Program};
use crate::support::sync::lock;

/// One for each row, in the model's sense, unless there is no optimum. The floats start at `values`.
pub(crate) fn multipliers(
    model: &Model,
    values: &[Number],
    level: Level,
    halt: &Halt,
) -> Result<Option<Vec<Number>>, Abort> {
    let sign = Number::from(if model.sense() == Sense::Maximize { -1 } else { 1 });
    let (point, mut program) = (Vector::from_iter(values.iter().cloned()), Program::default());
    let mut rests = Vec::new();
    for (variable, value) in model.variables().iter().zip(values) {
        let bounds = match variable.integer {
            true => Interval::point(value.clone()),
            false => Interval { lower: variable.lower.clone(), upper: variable.upper.clone() },
        };
        rests.push(rest(&bounds, |end| end == value));
        program.columns.push(Column { bounds, cost: &variable.cost * &sign, ..Column::gone() });
    }
    for row in model.constraints() {
        halt.check()?;
        let (lower, upper) = row.allowed_sides();
        let sides = Interval { lower, upper };
        rests.push(rest(&sides, |end| point.locate(|| row.terms(), Some(end), Some(end)).is_eq()));
        program.rows.push(ExactRow { terms: row.terms().collect(), sides });
    }
    let lp = ExactLp::new(program, level, halt)?;
    *lock(&lp.latest) = rests;
    let found = lp.solve_with_multipliers(halt)?;
    Ok(found.map(|(_, found)| found.values().iter().map(|y| y * &sign).collect()))
}

fn rest(bounds: &Interval, is_at: impl Fn(&Number) -> bool) -> Rest {
    match [false, true].into_iter().find(|&upper| bounds.end(upper).is_some_and(&is_at)) {
        None => Rest::Basic,
        Some(false) => Rest::Lower,
        Some(true) => Rest::Upper,
    }
}
