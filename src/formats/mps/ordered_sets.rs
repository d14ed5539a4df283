//! The SOS section, in the layouts of CPLEX, Gurobi, SCIP, CBC and lp_solve.

use crate::formats::draft::{Draft, Set};
use crate::formats::error::{Parsed, fail};
use crate::formats::value;
use crate::model::Model;
use crate::number::Number;

pub(super) fn record(fields: &[&[u8]], line: u64, draft: &mut Draft) -> Parsed {
    let is_member = matches!(fields, [name, weight]
        if draft.model.find_variable(name).is_some() && Number::from_decimal(weight).is_ok());
    if let Some(kind) =
        value::sos_kind(fields[0]).filter(|_| !is_member && !continues(fields, draft))
    {
        // A priority may follow the name.
        let name = match fields[1..] {
            [b"SOS", name, ..] | [name, ..] => Some(name),
            [] => None,
        };
        return draft.start_set(name, kind, line);
    }
    let (name, weight) = member(fields, draft.sets.last(), &draft.model)?;
    let column = draft.known_column(name)?;
    let weight = weight.map(value::number).transpose()?;
    draft.add_member(column, weight)
}

/// Whether the line gives the current set's name, a column and a weight.
fn continues(fields: &[&[u8]], draft: &Draft) -> bool {
    matches!((fields, draft.sets.last()), ([set, column, _], Some(last))
        if last.name.as_bytes() == *set && draft.model.find_variable(column).is_some())
}

/// A column's name and any weight.
fn member<'a>(
    fields: &[&'a [u8]],
    set: Option<&Set>,
    model: &Model,
) -> Parsed<(&'a [u8], Option<&'a [u8]>)> {
    let Some(set) = set else {
        fail!("expected `S1` or `S2` to open a set");
    };
    Ok(match *fields {
        [word] => match word.iter().rposition(|&byte| byte == b':') {
            Some(colon) if model.find_variable(word).is_none() => {
                (&word[..colon], Some(&word[colon + 1..]))
            }
            _ => (word, None),
        },
        [name, weight] => (name, Some(weight)),
        [own, name, weight] if own == set.name.as_bytes() => (name, Some(weight)),
        _ => fail!("expected a column of the set and its weight"),
    })
}
