//! The BOUNDS section, and the defaults that depend on what it leaves out.

use super::sets::SetNames;
use crate::formats::choices::{NO_THRESHOLD, needs_threshold};
use crate::formats::draft::Draft;
use crate::formats::error::{Parsed, fail, quoted};
use crate::formats::value::Limit;
use crate::model::Model;
use crate::number::Number;

/// One line of the section. A side is `Some` if the line sets it, to a number or to no bound.
pub(super) struct Bound<'a> {
    set: Option<&'a [u8]>,
    column: &'a [u8],
    lower: Option<Option<Number>>,
    upper: Option<Option<Number>>,
    integer: bool,
    semicontinuous: bool,
}

impl<'a> Bound<'a> {
    pub(super) fn parse(fields: &[&'a [u8]], model: &Model) -> Parsed<Self> {
        let kind = match fields {
            [[first, second], ..] => [first.to_ascii_uppercase(), second.to_ascii_uppercase()],
            _ => [0; 2],
        };
        let needs_value = match &kind {
            b"LO" | b"UP" | b"FX" | b"LI" | b"UI" => true,
            b"FR" | b"MI" | b"PL" | b"BV" | b"SC" | b"SI" => false,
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
        let value = value.map_or(Ok(Limit::PlusInfinity), Limit::parse)?;
        let (lower, upper) = match &kind {
            b"LO" | b"LI" => (Some(value.into_lower()?), None),
            b"UP" | b"UI" | b"SC" | b"SI" => (None, Some(value.into_upper()?)),
            b"FX" => (Some(value.clone().into_lower()?), Some(value.into_upper()?)),
            b"FR" => (Some(None), Some(None)),
            b"MI" => (Some(None), None),
            b"PL" => (None, Some(None)),
            _ => (Some(Some(Number::ZERO)), Some(Some(Number::ONE))),
        };
        let integer = matches!(&kind, b"LI" | b"UI" | b"BV" | b"SI");
        Ok(Self {
            set,
            column,
            lower,
            upper,
            integer,
            semicontinuous: matches!(&kind, b"SC" | b"SI"),
        })
    }
}

#[derive(Default)]
pub(super) struct Bounds {
    /// For each column, the set that gave its lower and its upper bound.
    givers: Vec<[Option<u32>; 2]>,
    sets: SetNames,
}

impl Bounds {
    /// Every set counts. Where two give the same bound, the first does.
    pub(super) fn apply(&mut self, bound: Bound, draft: &mut Draft) -> Parsed {
        let column = draft.declared_column(bound.column)?;
        let set = self.sets.number(bound.set);
        self.givers.resize(draft.model.variables().len(), [None; 2]);
        if bound.semicontinuous && bound.upper == Some(Some(Number::ZERO)) {
            draft.notice("a semi-continuous bound of 0 is 0, and not infinity", bound.column);
        }
        let givers = &mut self.givers[column];
        let sides = [bound.lower, bound.upper];
        let is_taken =
            |side: usize| sides[side].is_some() && givers[side].is_some_and(|by| by != set);
        if is_taken(0) || is_taken(1) {
            draft.notice(
                "an earlier BOUNDS set gives the same bound; left out a line for",
                bound.column,
            );
            return Ok(());
        }
        let variable = draft.model.variable_mut(column);
        variable.integer |= bound.integer;
        variable.semicontinuous |= bound.semicontinuous;
        for (side, value) in sides.into_iter().enumerate() {
            let Some(value) = value else { continue };
            value.iter().try_for_each(|value| draft.count(value))?;
            let variable = draft.model.variable_mut(column);
            let slot = if side == 0 { &mut variable.lower } else { &mut variable.upper };
            let changed = std::mem::replace(slot, value) != *slot;
            if givers[side].replace(set).is_some() && changed {
                draft.notice("a later bound replaces an earlier one", bound.column);
            }
        }
        Ok(())
    }

    pub(super) fn finish(mut self, draft: &mut Draft) -> Parsed {
        self.givers.resize(draft.model.variables().len(), [None; 2]);
        for (column, givers) in self.givers.into_iter().enumerate() {
            draft.step(1)?;
            let variable = draft.model.variable_mut(column);
            let convention = match givers.map(|giver| giver.is_some()) {
                [false, false] if variable.integer => {
                    variable.upper = Some(Number::ONE);
                    "an integer column with no bounds is 0-1"
                }
                [false, _] if needs_threshold(variable) => NO_THRESHOLD,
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
