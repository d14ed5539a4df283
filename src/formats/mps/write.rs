//! Writes free MPS that leans on no disputed default. Short names land in the fixed columns.

use std::io::{self, Write};

use super::section::Section;
use crate::formats::decode::plain_form;
use crate::formats::export::{Decimal, Export, ExportRow, WriteError, weights};
use crate::formats::naming::{Spelling, one_line};
use crate::model::{Model, Sense, Variable};
use crate::number::Number;

/// Reserved as names, since some readers take a set's name for a row's or column's if it can be.
const RHS_SET: &str = "RHS_SET";
const RANGE_SET: &str = "RNG_SET";
const BOUND_SET: &str = "BND_SET";

const SPELLING: Spelling = Spelling {
    character: |character| {
        let is_odd = character.is_control() || character == ' ' || plain_form(character).is_some();
        if is_odd { '_' } else { character }
    },
    is_reserved: |name| {
        name.starts_with(['*', '$', '\''])
            || Section::from_word(name.as_bytes()).is_some()
            || [RHS_SET, RANGE_SET, BOUND_SET].contains(&name)
    },
};

pub(in crate::formats) fn prepare(model: &Model) -> Result<Export<'_>, WriteError> {
    Export::new(model, SPELLING, true)
}

pub(in crate::formats) fn write(export: &Export, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "{}", format!("NAME          {}", one_line(export.model.name())).trim_end())?;
    export.write_changes(out, '*')?;
    if export.model.sense() == Sense::Maximize {
        writeln!(out, "OBJSENSE\n    MAX")?;
    }
    writeln!(out, "ROWS\n N  {}", export.objective_name())?;
    for (row, name) in export.rows.iter().zip(&export.row_names.assigned) {
        let kind = match (&row.lower, &row.upper) {
            (None, Some(_)) => 'L',
            (Some(lower), Some(upper)) if lower == upper => 'E',
            _ => 'G',
        };
        writeln!(out, " {kind}  {name}")?;
    }
    columns(export, out)?;
    sides(export, out)?;
    writeln!(out, "BOUNDS")?;
    for (variable, name) in export.model.variables().iter().zip(&export.column_names.assigned) {
        bounds(variable, name, out)?;
    }
    extensions(export, out)?;
    writeln!(out, "ENDATA")
}

/// The sections that a linear model lacks, in the order that CPLEX demands.
fn extensions(export: &Export, out: &mut impl Write) -> io::Result<()> {
    let model = export.model;
    let names = &export.column_names.assigned;
    if !model.sos().is_empty() {
        writeln!(out, "SOS")?;
    }
    for (set, name) in export.sets() {
        writeln!(out, " S{} {name}", set.kind.width())?;
        weights(set).try_for_each(|(column, weight)| {
            writeln!(out, "    {:8}  {}", names[column], Decimal(&weight))
        })?;
    }
    if model.is_quadratic() {
        writeln!(out, "QUADOBJ")?;
    }
    for (i, j, q) in model.products() {
        entry(out, &names[i], &names[j], &if i == j { q * Number::from(2) } else { q })?;
    }
    if !model.indicators().is_empty() {
        writeln!(out, "INDICATORS")?;
    }
    for (row, name) in export.rows.iter().zip(&export.row_names.assigned) {
        if let Some((switch, active_value)) = row.condition {
            writeln!(out, " IF {name:8}  {:8}  {}", names[switch], u8::from(active_value))?;
        }
    }
    Ok(())
}

fn entry(out: &mut impl Write, first: &str, second: &str, value: &Number) -> io::Result<()> {
    writeln!(out, "    {first:8}  {second:8}  {}", Decimal(value))
}

fn marker(out: &mut impl Write, opens: bool) -> io::Result<()> {
    let kind = if opens { "INTORG" } else { "INTEND" };
    writeln!(out, "    MARKER    'MARKER'                 '{kind}'")
}

/// Transposes as it goes: each row waits in the queue of the column of its next term.
fn columns(export: &Export, out: &mut impl Write) -> io::Result<()> {
    let variables = export.model.variables();
    let mut cursors: Vec<_> = export.rows.iter().map(ExportRow::terms).collect();
    let mut queues = vec![Vec::new(); variables.len()];
    let mut advance = |row: usize, queues: &mut [Vec<(usize, Number)>]| {
        if let Some((column, value)) = cursors[row].next() {
            queues[column].push((row, value));
        }
    };
    (0..export.rows.len()).for_each(|row| advance(row, &mut queues));

    writeln!(out, "COLUMNS")?;
    let mut in_integer_block = false;
    for (column, (variable, name)) in
        variables.iter().zip(&export.column_names.assigned).enumerate()
    {
        if variable.integer != in_integer_block {
            in_integer_block = variable.integer;
            marker(out, in_integer_block)?;
        }
        let mut entries = std::mem::take(&mut queues[column]);
        entries.sort_by_key(|(row, _)| *row);
        if entries.is_empty() || !variable.cost.is_zero() {
            entry(out, name, export.objective_name(), &variable.cost)?;
        }
        for (row, value) in entries {
            entry(out, name, &export.row_names.assigned[row], &value)?;
            advance(row, &mut queues);
        }
    }
    if in_integer_block { marker(out, false) } else { Ok(()) }
}

fn sides(export: &Export, out: &mut impl Write) -> io::Result<()> {
    let rows = || export.rows.iter().zip(&export.row_names.assigned);
    writeln!(out, "RHS")?;
    if !export.model.offset().is_zero() {
        entry(out, RHS_SET, export.objective_name(), &-export.model.offset())?;
    }
    for (row, name) in rows() {
        match row.lower.as_ref().or(row.upper.as_ref()) {
            Some(rhs) if rhs.is_zero() => {}
            Some(rhs) => entry(out, RHS_SET, name, rhs)?,
            None => writeln!(out, "    {RHS_SET:8}  {name:8}  -inf")?,
        }
    }
    let mut ranges = rows().filter_map(|(row, name)| Some((name, row.width()?))).peekable();
    if ranges.peek().is_some() {
        writeln!(out, "RANGES")?;
    }
    ranges.try_for_each(|(name, width)| entry(out, RANGE_SET, name, &width))
}

fn bounds(variable: &Variable, name: &str, out: &mut impl Write) -> io::Result<()> {
    let mut line = |kind: &str, value: Option<&Number>| match value {
        Some(value) => writeln!(out, " {kind} {BOUND_SET:8}  {name:8}  {}", Decimal(value)),
        None => writeln!(out, " {kind} {BOUND_SET:8}  {name}"),
    };
    match (variable.lower.as_ref(), variable.upper.as_ref()) {
        (lower, upper) if variable.semicontinuous => {
            line(if lower.is_some() { "LO" } else { "MI" }, lower)?;
            match upper {
                Some(_) => line("SC", upper),
                None => writeln!(out, " SC {BOUND_SET:8}  {name:8}  inf"),
            }
        }
        (None, None) => line("FR", None),
        (Some(lower), Some(upper)) if lower == upper => line("FX", Some(lower)),
        (lower, upper) => {
            match lower {
                None => line("MI", None)?,
                Some(lower) if lower.is_zero() && !upper.is_some_and(Number::is_negative) => {}
                Some(_) => line("LO", lower)?,
            }
            match upper {
                Some(_) => line("UP", upper),
                None if variable.integer => line("PL", None),
                None => Ok(()),
            }
        }
    }
}
