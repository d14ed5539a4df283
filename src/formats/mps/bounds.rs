//! The BOUNDS section, and the defaults that depend on what it leaves out.

use crate::formats::draft::Draft;
use crate::formats::error::{Fault, Parsed, fail, quoted};
use crate::formats::value::Limit;
use crate::model::Model;
use crate::number::Number;

/// One line of the section. A side is `Some` if the line sets it, to a number or to no bound.
pub(super) struct Bound<'a> {
    pub(super) set: Option<&'a [u8]>,
    column: &'a [u8],
    lower: Option<Option<Number>>,
    upper: Option<Option<Number>>,
    integer: bool,
}

impl<'a> Bound<'a> {
    pub(super) fn parse(fields: &[&'a [u8]], model: &Model) -> Parsed<Self> {
        let kind = match fields {
            [[first, second], ..] => [first.to_ascii_uppercase(), second.to_ascii_uppercase()],
            _ => [0; 2],
        };
        let needs_value = match &kind {
            b"LO" | b"UP" | b"FX" | b"LI" | b"UI" => true,
            b"FR" | b"MI" | b"PL" | b"BV" => false,
            b"SC" | b"SI" => {
                return Err(Fault::unsupported("semi-continuous and semi-integer variables"));
            }
            _ => {
                fail!("{} is not a bound type", quoted(fields.first().copied().unwrap_or_default()))
            }
        };
        let is_column = |name| model.find_variable(name).is_some();
        // The set's name is optional, and so is a value where none is needed.
        let (set, column, value) = match fields[1..] {
            [set, column, value] => (Some(set), column, Some(value)),
            [column, value] if needs_value => (None, column, Some(value)),
            [column, value]
                if is_column(column) && !is_column(value) && Limit::parse(value).is_ok() =>
            {
                (None, column, Some(value))
            }
            [set, column] => (Some(set), column, None),
            [column] if !needs_value => (None, column, None),
            _ => fail!("expected a bound's type, set, column and value"),
        };
        if set.is_none() && needs_value && !is_column(column) && value.is_some_and(is_column) {
            fail!("the bound has no value");
        }
        let value = value.map_or(Ok(Limit::Finite(Number::ZERO)), Limit::parse)?;
        let (lower, upper) = match &kind {
            b"LO" | b"LI" => (Some(value.into_lower()?), None),
            b"UP" | b"UI" => (None, Some(value.into_upper()?)),
            b"FX" => (Some(value.clone().into_lower()?), Some(value.into_upper()?)),
            b"FR" => (Some(None), Some(None)),
            b"MI" => (Some(None), None),
            b"PL" => (None, Some(None)),
            _ => (Some(Some(Number::ZERO)), Some(Some(Number::ONE))),
        };
        Ok(Self { set, column, lower, upper, integer: matches!(&kind, b"LI" | b"UI" | b"BV") })
    }
}

/// For each column, whether a line set its lower and its upper bound.
#[derive(Default)]
pub(super) struct Bounds(Vec<[bool; 2]>);

impl Bounds {
    pub(super) fn apply(&mut self, bound: Bound, draft: &mut Draft) -> Parsed {
        let column = draft.declared_column(bound.column)?;
        self.0.resize(draft.model.variables().len(), [false; 2]);
        draft.model.variable_mut(column).integer |= bound.integer;
        for (side, value) in [bound.lower, bound.upper].into_iter().enumerate() {
            let Some(value) = value else { continue };
            value.iter().try_for_each(|value| draft.count(value))?;
            let variable = draft.model.variable_mut(column);
            let slot = if side == 0 { &mut variable.lower } else { &mut variable.upper };
            let changed = std::mem::replace(slot, value) != *slot;
            if std::mem::replace(&mut self.0[column][side], true) && changed {
                draft.notice("a later bound replaces an earlier one", bound.column);
            }
        }
        Ok(())
    }

    pub(super) fn finish(mut self, draft: &mut Draft) -> Parsed {
        self.0.resize(draft.model.variables().len(), [false; 2]);
        for (column, given) in self.0.into_iter().enumerate() {
            draft.step(1)?;
            let variable = draft.model.variable_mut(column);
            let convention = match given {
                [false, false] if variable.integer => {
                    variable.upper = Some(Number::ONE);
                    "an integer column with no bounds is 0-1"
                }
                [false, true] if variable.upper.as_ref().is_some_and(Number::is_negative) => {
                    variable.lower = None;
                    "a negative upper bound removes the default lower bound of 0"
                }
                _ => continue,
            };
            let name = variable.name.clone();
            draft.notice(convention, name);
        }
        Ok(())
    }
}
