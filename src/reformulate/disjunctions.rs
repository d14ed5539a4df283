//! Semi-continuous variables, indicators and ordered sets, as rows that 0-1 variables switch off.
//!
//! Whatever the bounds are, these rows allow nothing that the source forbids.

use super::builder::Builder;
use crate::api::error::Abort;
use crate::model::{Indicator, Sos, SosKind, Variable};
use crate::number::Number;

pub(super) fn restate(builder: &mut Builder) -> Result<(), Abort> {
    let source = builder.source;
    let halt = builder.ranges.settings.halt;
    for (column, variable) in source.variables().iter().enumerate() {
        if variable.semicontinuous {
            halt.check().and_then(|()| semicontinuous(builder, column, variable))?;
        }
    }
    source
        .indicators()
        .iter()
        .try_for_each(|own| halt.check().and_then(|()| indicator(builder, own)))?;
    source.sos().iter().try_for_each(|own| halt.check().and_then(|()| ordered_set(builder, own)))
}

/// Keeps a variable at 0 unless one of `switches` is 1.
fn zero_unless(
    builder: &mut Builder,
    name: &str,
    column: usize,
    switches: &[usize],
) -> Result<(), Abort> {
    let hull = builder.source.variables()[column].hull();
    for (own, is_upper) in hull.into_iter().zip([false, true]) {
        let is_past_zero =
            |end: &Number| if is_upper { end.is_positive() } else { end.is_negative() };
        if own.as_ref().is_none_or(is_past_zero)
            && let Some(end) = builder.end(&[(column, Number::ONE)], is_upper)?
        {
            let end = Some(end).filter(is_past_zero).unwrap_or_default();
            let terms = switches.iter().map(|&switch| (switch, -&end));
            builder.row(name, terms.chain([(column, Number::ONE)]), is_upper, Number::ZERO);
        }
    }
    Ok(())
}

fn semicontinuous(builder: &mut Builder, column: usize, variable: &Variable) -> Result<(), Abort> {
    // Where the bounds leave no gap beside 0, the hull is all that it needs.
    let step = Number::from(u32::from(variable.integer));
    let gaps = [
        variable.lower.clone().filter(|lower| *lower > step).map(|lower| (lower, false)),
        variable.upper.clone().filter(|upper| *upper < -&step).map(|upper| (upper, true)),
    ];
    let Some((near, _)) = gaps.iter().flatten().next().cloned() else {
        return Ok(());
    };
    let switch = builder.variable(Variable::binary(format!("{} is not 0", variable.name)));
    builder.completion(move |values| {
        values.push(u32::from(values[column].abs() * Number::from(2) > near.abs()).into());
    });
    for (end, is_upper) in gaps.into_iter().flatten() {
        builder.row(
            &variable.name,
            [(column, Number::ONE), (switch, -end)],
            is_upper,
            Number::ZERO,
        );
    }
    zero_unless(builder, &variable.name, column, &[switch])
}

fn indicator(builder: &mut Builder, indicator: &Indicator) -> Result<(), Abort> {
    let Indicator { switch, active_value, row } = indicator;
    let terms = Vec::from_iter(row.terms());
    let (lower, upper) = row.sides();
    for (side, is_upper) in [(lower, false), (upper, true)] {
        let Some(side) = side else { continue };
        let Some(end) = builder.end(&terms, is_upper)? else { continue };
        let off = if is_upper { end.max(side.clone()) } else { end.min(side.clone()) };
        let [at_zero, at_one] = if *active_value { [off, side] } else { [side, off] };
        let terms = terms.iter().cloned().chain([(*switch, &at_zero - at_one)]);
        builder.row(&row.name, terms, is_upper, at_zero);
    }
    Ok(())
}

/// Each run of neighbours that may differ from 0 together has a switch, and at most one is on.
fn ordered_set(builder: &mut Builder, set: &Sos) -> Result<(), Abort> {
    let members = Vec::from_iter(set.members.iter().map(|own| own.0));
    let width = set.kind.width();
    if members.len() <= width {
        return Ok(());
    }
    let variables = builder.source.variables();
    let are_switches =
        set.kind == SosKind::One && members.iter().all(|&own| variables[own].can_switch());
    if are_switches {
        builder.row(
            &set.name,
            members.into_iter().map(|own| (own, Number::ONE)),
            true,
            Number::ONE,
        );
        return Ok(());
    }
    let switch = |run| builder.variable(Variable::binary(format!("{} is at {run}", set.name)));
    let switches = Vec::from_iter((1..=members.len() + 1 - width).map(switch));
    let count = switches.iter().map(|&own| (own, Number::ONE));
    let one = Some(Number::ONE);
    builder.model.push_row(set.name.clone(), count.collect(), one.clone(), one);
    for (place, &member) in members.iter().enumerate() {
        let runs = (place + 1).saturating_sub(width)..switches.len().min(place + 1);
        zero_unless(builder, &set.name, member, &switches[runs])?;
    }
    builder.completion(move |values| {
        let size = |run: &[usize]| run.iter().map(|&own| values[own].abs()).sum::<Number>();
        let largest =
            members.windows(width).enumerate().max_by_key(|run| size(run.1)).map(|run| run.0);
        values.extend((0..switches.len()).map(|run| Number::from(u32::from(Some(run) == largest))));
    });
    Ok(())
}
