//! The sides of a model's rows and the bounds of its variables, as things that can be left out.

use std::fmt;

use crate::model::{Constraint, Indicator, Model, Sense, Sos, Variable};
use crate::number::Number;
use crate::support::text::plain;

const TERMS_SHOWN: usize = 8;

/// What a [`Requirement`] limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RequirementKind {
    /// The sum of a row.
    Row,
    /// A variable. A semi-continuous one may also be 0.
    Bound,
    /// The sum of an indicator's row, while its switch demands it.
    Indicator,
    /// The members of a special ordered set, which has no sides.
    Sos,
}

impl RequirementKind {
    /// The name used in the JSON: `row`, `bound`, `indicator` or `sos`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Row => "row",
            Self::Bound => "bound",
            Self::Indicator => "indicator",
            Self::Sos => "sos",
        }
    }
}

/// A row or a variable in a conflict, with those of its sides that take part.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Requirement {
    /// What it limits.
    pub kind: RequirementKind,
    /// Its place among the model's rows, variables, indicators or sets.
    pub index: usize,
    /// The name of what it limits.
    pub name: String,
    /// The lower side, if that takes part.
    pub lower: Option<Number>,
    /// The upper side, if that takes part.
    pub upper: Option<Number>,
    /// What a model file would put before the sum.
    condition: String,
    /// What is limited, for a person.
    sum: String,
}

impl fmt::Display for Requirement {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.kind {
            RequirementKind::Bound => write!(out, "bound  "),
            RequirementKind::Sos => write!(out, "sos    {}: ", plain(&self.name)),
            _ => write!(out, "row    {}: ", plain(&self.name)),
        }?;
        out.write_str(&plain(&self.condition))?;
        let sum = plain(&self.sum);
        match (&self.lower, &self.upper) {
            (Some(lower), Some(upper)) if lower == upper => write!(out, "{sum} = {upper}"),
            (Some(lower), Some(upper)) => write!(out, "{lower} <= {sum} <= {upper}"),
            (Some(lower), None) => write!(out, "{sum} >= {lower}"),
            (None, Some(upper)) => write!(out, "{sum} <= {upper}"),
            (None, None) => write!(out, "{sum}"),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Side {
    pub kind: RequirementKind,
    index: usize,
    is_upper: bool,
}

fn is_binary(variable: &Variable) -> bool {
    variable.integer && variable.lower == Some(Number::ZERO) && variable.upper == Some(Number::ONE)
}

/// Those of the rows, the indicators and the sets, and then those of the variables that are not 0-1.
/// A set counts as one side.
pub(super) fn sides(model: &Model) -> Vec<Side> {
    let has = |lower: &Option<Number>, upper: &Option<Number>| [lower.is_some(), upper.is_some()];
    let rows = model.constraints().iter().map(|row| has(&row.lower, &row.upper));
    let indicators = model.indicators().iter().map(|own| has(&own.row.lower, &own.row.upper));
    let sets = model.sos().iter().map(|_| [true, false]);
    let bounds = model.variables().iter();
    let bounds =
        bounds.map(|own| if is_binary(own) { [false; 2] } else { has(&own.lower, &own.upper) });
    let mut sides = Vec::new();
    for (kind, owners) in [
        (RequirementKind::Row, Vec::from_iter(rows)),
        (RequirementKind::Indicator, indicators.collect()),
        (RequirementKind::Sos, sets.collect()),
        (RequirementKind::Bound, bounds.collect()),
    ] {
        for (index, has) in owners.into_iter().enumerate() {
            let present = [false, true].into_iter().filter(|&is_upper| has[usize::from(is_upper)]);
            sides.extend(present.map(|is_upper| Side { kind, index, is_upper }));
        }
    }
    sides
}

/// The sides of each row or variable together.
fn by_owner(sides: &[Side]) -> impl Iterator<Item = &[Side]> {
    sides.chunk_by(|left, right| (left.kind, left.index) == (right.kind, right.index))
}

type Ends = (Option<Number>, Option<Number>);

fn only(own: &[Side], (lower, upper): Ends) -> Ends {
    (lower.filter(|_| !own[0].is_upper), upper.filter(|_| own[own.len() - 1].is_upper))
}

/// The model with only these sides and the variables that they use, and with no objective.
/// The switches of its indicators are 0-1 in any case.
pub(super) fn model_of(model: &Model, sides: &[Side], with_integers: bool) -> Model {
    let mut part = Model::new("", Sense::Minimize);
    let mut columns = vec![None; model.variables().len()];
    let mut column_of = |part: &mut Model, index: usize| {
        *columns[index].get_or_insert_with(|| {
            let own = &model.variables()[index];
            let lower = is_binary(own).then_some(Number::ZERO);
            let upper = is_binary(own).then_some(Number::ONE);
            let name = own.name.clone();
            let integer = own.integer && with_integers;
            part.push_variable(Variable { lower, upper, integer, ..Variable::continuous(name) })
        })
    };
    for own in by_owner(sides) {
        let Side { kind, index, .. } = own[0];
        let mut restated = |part: &mut Model, row: &Constraint| {
            let terms = Vec::from_iter(row.terms().map(|(index, a)| (column_of(part, index), a)));
            (terms, only(own, row.sides()))
        };
        let added = match kind {
            RequirementKind::Row => {
                let row = &model.constraints()[index];
                let (terms, (lower, upper)) = restated(&mut part, row);
                part.add_row(&row.name, terms, lower, upper)
            }
            RequirementKind::Indicator => {
                let Indicator { switch, active_value, row } = &model.indicators()[index];
                let (terms, (lower, upper)) = restated(&mut part, row);
                let switch = column_of(&mut part, *switch);
                let copy = part.variable_mut(switch);
                *copy = Variable::binary(&copy.name);
                part.add_indicator(&row.name, switch, *active_value, terms, lower, upper)
            }
            RequirementKind::Sos => {
                let set = &model.sos()[index];
                let members = set.members.iter().map(|own| column_of(&mut part, own.0));
                let members = Vec::from_iter(members.zip(0..));
                part.add_sos(&set.name, set.kind, members)
            }
            RequirementKind::Bound => {
                let variable = &model.variables()[index];
                let column = column_of(&mut part, index);
                let (lower, upper) = only(own, (variable.lower.clone(), variable.upper.clone()));
                let copy = part.variable_mut(column);
                copy.lower = lower.or(copy.lower.take());
                copy.upper = upper.or(copy.upper.take());
                copy.semicontinuous = variable.semicontinuous;
                Ok(())
            }
        };
        added.expect("it was valid in the whole model");
    }
    part
}

pub(super) fn describe(model: &Model, sides: &[Side]) -> Vec<Requirement> {
    let name_of = |column: usize| &model.variables()[column].name;
    let requirement = |own: &[Side]| {
        let Side { kind, index, .. } = own[0];
        let of_row = |row: &Constraint, condition: String| {
            let ends = (row.lower.clone(), row.upper.clone());
            (row.name.clone(), condition, sum_as_text(model, row), ends)
        };
        let (name, condition, sum, ends) = match kind {
            RequirementKind::Row => of_row(&model.constraints()[index], String::new()),
            RequirementKind::Indicator => {
                let Indicator { switch, active_value, row } = &model.indicators()[index];
                of_row(row, format!("{} = {} -> ", name_of(*switch), u8::from(*active_value)))
            }
            RequirementKind::Sos => {
                let Sos { name, kind, members } = &model.sos()[index];
                let mut shown: Vec<_> =
                    members.iter().take(TERMS_SHOWN).map(|own| name_of(own.0).clone()).collect();
                let others = members.len() - shown.len();
                shown.extend((others > 0).then(|| format!("({others} more)")));
                (name.clone(), format!("S{}:: ", kind.width()), shown.join(" "), (None, None))
            }
            RequirementKind::Bound => {
                let Variable { name, lower, upper, semicontinuous, .. } = &model.variables()[index];
                let condition =
                    if *semicontinuous { format!("{name} = 0 or ") } else { String::new() };
                (name.clone(), condition, name.clone(), (lower.clone(), upper.clone()))
            }
        };
        let (lower, upper) = only(own, ends);
        Requirement { kind, index, name, lower, upper, condition, sum }
    };
    by_owner(sides).map(requirement).collect()
}

fn sum_as_text(model: &Model, row: &Constraint) -> String {
    let term = |(column, a): (usize, Number)| {
        let size = if a.abs() == Number::ONE { String::new() } else { format!("{} ", a.abs()) };
        format!(
            "{} {size}{}",
            if a.is_negative() { '-' } else { '+' },
            model.variables()[column].name
        )
    };
    let mut terms: Vec<_> = row.terms().take(TERMS_SHOWN).map(term).collect();
    terms
        .extend((row.len() > TERMS_SHOWN).then(|| format!("+ ({} more)", row.len() - TERMS_SHOWN)));
    let sum = if terms.is_empty() { "0".into() } else { terms.join(" ") };
    sum.strip_prefix("+ ").unwrap_or(&sum).to_owned()
}
