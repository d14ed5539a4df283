//! Verifies a point against a model in exact arithmetic. Shares no code with the search.

use std::fmt;

use crate::model::{Constraint, Model, Sos, SosKind};
use crate::number::{Number, Vector};

/// The verdict on a point.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Check {
    /// The objective at the point, with its constant.
    pub objective: Number,
    /// Everything that the point violates: variables first, then rows, indicators and sets.
    pub violations: Vec<Violation>,
    /// What the point needs, if it is feasible only within the rounding of long numbers.
    pub widening: Option<Widening>,
}

/// Rows and bounds that were moved outward, each within the rounding of its own long numbers.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Widening {
    /// The furthest that a side or a bound was moved.
    pub amount: Number,
    /// The number of rows.
    pub rows: usize,
    /// The number of variables.
    pub bounds: usize,
}

impl Check {
    /// Whether the point violates nothing.
    pub fn is_feasible(&self) -> bool {
        self.violations.is_empty()
    }
}

/// One way in which a point fails a model.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Violation {
    /// The point does not have one value for each variable.
    Length {
        /// The number of variables.
        expected: usize,
        /// The number of values.
        found: usize,
    },
    /// A variable lies outside its bounds.
    Bound {
        /// The variable's name.
        name: String,
        /// Its value.
        value: Number,
        /// The bound that it passes.
        limit: Number,
    },
    /// An integer variable has a fractional value.
    Integrality {
        /// The variable's name.
        name: String,
        /// Its value.
        value: Number,
    },
    /// A row's sum lies outside its sides.
    Row {
        /// The row's name.
        name: String,
        /// Its sum.
        value: Number,
        /// The side that it passes.
        limit: Number,
    },
    /// A semi-continuous variable is neither 0 nor within its bounds.
    #[non_exhaustive]
    Semicontinuous {
        /// The variable's name.
        name: String,
        /// Its value.
        value: Number,
        /// The bound that it passes.
        limit: Number,
    },
    /// An indicator's row fails while its switch demands it.
    #[non_exhaustive]
    Indicator {
        /// The indicator's name.
        name: String,
        /// The name of its switch.
        switch: String,
        /// The switch's value.
        active_value: bool,
        /// The row's sum.
        value: Number,
        /// The side that it passes.
        limit: Number,
    },
    /// Two members of a special ordered set differ from 0, and may not do so together.
    #[non_exhaustive]
    Sos {
        /// The set's name.
        name: String,
        /// Its kind.
        kind: SosKind,
        /// The names of its first and last members that differ from 0.
        members: [String; 2],
    },
}

impl fmt::Display for Violation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (kind, name, value, limit) = match self {
            Self::Length { expected, found } => {
                return write!(formatter, "{found} values are given for {expected} variables");
            }
            Self::Integrality { name, value } => {
                let gap = (value - value.floor()).min(value.ceil() - value);
                let value = value.brief();
                let gap = gap.brief();
                return write!(formatter, "variable {name} is {value}, off an integer by {gap}");
            }
            Self::Sos { name, kind, members: [first, last] } => {
                let apart = if *kind == SosKind::Two { ", and are not neighbours" } else { "" };
                let kind = kind.width();
                return write!(
                    formatter,
                    "in SOS{kind} {name}, {first} and {last} both differ from 0{apart}"
                );
            }
            Self::Bound { name, value, limit } => ("variable", name, value, limit),
            Self::Semicontinuous { name, value, limit } => {
                ("semi-continuous variable", name, value, limit)
            }
            Self::Indicator { name, switch, active_value, value, limit } => {
                write!(formatter, "while {switch} is {}, ", u8::from(*active_value))?;
                ("row", name, value, limit)
            }
            Self::Row { name, value, limit } => ("row", name, value, limit),
        };
        let side = if value < limit { "below its lower" } else { "above its upper" };
        let [value, limit, gap] = [value, limit, &(value - limit).abs()].map(Number::brief);
        write!(formatter, "{kind} {name} is {value}, {side} bound {limit} by {gap}")
    }
}

/// Evaluates `values`, one for each variable, against every requirement exactly as it stands.
pub(crate) fn check(model: &Model, values: &[Number]) -> Check {
    let mut violations = Vec::new();
    let expected = model.variables().len();
    let found = values.len();
    if found != expected {
        violations.push(Violation::Length { expected, found });
    }
    let point: Vector =
        (0..expected).map(|column| values.get(column).cloned().unwrap_or_default()).collect();
    let narrow = |value: &Number| i16::try_from(value.to_i64()?).ok();
    let narrow: Option<Vec<_>> = point.values().iter().map(narrow).collect();
    let narrow = narrow.as_deref();
    let costs = model.variables().iter().map(|variable| &variable.cost);
    let products = model.products.value(&point, narrow);
    let objective = point.dot(costs.enumerate()) + products + model.offset();
    for (variable, value) in model.variables().iter().zip(point.values()) {
        let name = &variable.name;
        if let Some(limit) = passed_limit(value, &variable.lower, &variable.upper) {
            let name = name.clone();
            let value = value.clone();
            if !variable.semicontinuous {
                violations.push(Violation::Bound { name, value, limit });
            } else if !value.is_zero() {
                violations.push(Violation::Semicontinuous { name, value, limit });
            }
        }
        if variable.integer && !value.is_integer() {
            violations.push(Violation::Integrality { name: name.clone(), value: value.clone() });
        }
    }
    for row in model.constraints() {
        if let Some((value, limit)) = missed_side(row, &point, narrow) {
            violations.push(Violation::Row { name: row.name.clone(), value, limit });
        }
    }
    for indicator in model.indicators().iter().filter(|own| own.is_active(point.values())) {
        if let Some((value, limit)) = missed_side(&indicator.row, &point, narrow) {
            let name = indicator.row.name.clone();
            let active_value = indicator.active_value;
            let switch = model.variables()[indicator.switch].name.clone();
            violations.push(Violation::Indicator { name, switch, active_value, value, limit });
        }
    }
    violations
        .extend(model.sos().iter().filter_map(|set| too_far_apart(model, set, point.values())));
    Check { objective, violations, widening: None }
}

/// The row's sum and the side that it passes. `narrow` is the point, if its values are small integers.
fn missed_side(
    row: &Constraint,
    point: &Vector,
    narrow: Option<&[i16]>,
) -> Option<(Number, Number)> {
    let is_missed = || point.locate(|| row.terms(), row.lower.as_ref(), row.upper.as_ref()).is_ne();
    let value = match narrow.and_then(|own| row.terms.narrow_dot(own)) {
        Some(sum) => sum.into(),
        None => is_missed().then(|| point.dot(row.terms()))?,
    };
    passed_limit(&value, &row.lower, &row.upper).map(|limit| (value, limit))
}

fn too_far_apart(model: &Model, set: &Sos, values: &[Number]) -> Option<Violation> {
    let is_used = |member: &(usize, Number)| !values[member.0].is_zero();
    let ends = [set.members.iter().position(is_used)?, set.members.iter().rposition(is_used)?];
    let name = |place: usize| model.variables()[set.members[place].0].name.clone();
    (ends[1] - ends[0] >= set.kind.width()).then(|| Violation::Sos {
        name: set.name.clone(),
        kind: set.kind,
        members: ends.map(name),
    })
}

fn passed_limit(value: &Number, lower: &Option<Number>, upper: &Option<Number>) -> Option<Number> {
    let below = lower.as_ref().filter(|lower| value < lower);
    below.or(upper.as_ref().filter(|upper| value > upper)).cloned()
}
