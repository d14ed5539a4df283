//! Writes the part of LP on which readers agree. A range becomes two rows.

use std::borrow::Cow;
use std::collections::HashSet;
use std::fmt::{Arguments, Display, Write as _};
use std::io::{self, Write};
use std::iter;

use super::lexicon::{self, CONSTANT_MARK};
use crate::formats::export::{Decimal, Export, WriteError, weights};
use crate::formats::input::{after, is_any};
use crate::formats::naming::{Spelling, one_line};
use crate::model::{Model, Sense, Variable};
use crate::number::Number;

const LINE_BYTES: usize = 100;

const SPELLING: Spelling = Spelling {
    character: |character| match character {
        '[' => '(',
        ']' => ')',
        _ if character.is_alphanumeric() || "#$%&(),.?@_{}|~".contains(character) => character,
        _ => '_',
    },
    is_reserved: |name| {
        let bytes = name.as_bytes();
        // Readers built on `strtod` see a number at the start of `inflow` and `nanny`.
        name.ends_with(',')
            || matches!(bytes[0], b'0'..=b'9' | b'.' | b',' | b'(' | b')')
            || ["inf", "nan"].iter().any(|start| after(bytes, start).is_some())
            || is_any(bytes, &["free", "subject", "such", "lazy", "user", "to", "that"])
            || lexicon::keyword(bytes).is_some()
    },
};

pub(in crate::formats) fn prepare(model: &Model) -> Result<Export<'_>, WriteError> {
    Export::new(model, SPELLING, false)
}

pub(in crate::formats) fn write(export: &Export, out: &mut impl Write) -> io::Result<()> {
    let model = export.model;
    let names = &export.column_names.assigned;
    let variables = || model.variables().iter().zip(names);
    writeln!(out, "\\ Problem name: {}", one_line(model.name()))?;
    let unit = (!model.offset().is_zero()).then(|| unit_name(names));
    if let Some(unit) = &unit {
        writeln!(out, "\\ {CONSTANT_MARK} {unit}")?;
    }
    export.write_changes(out, '\\')?;
    let mut lines = Lines { out, line: String::new() };

    lines.header(if model.sense() == Sense::Maximize { "Maximize" } else { "Minimize" })?;
    lines.word(format_args!("{}:", export.objective_name()))?;
    // Zero costs are written too, so that the columns keep their order.
    for (variable, name) in variables() {
        lines.term(&variable.cost, name)?;
    }
    if let Some(unit) = &unit {
        lines.term(model.offset(), unit)?;
    }
    if model.is_quadratic() {
        lines.word(format_args!("+ ["))?;
        for (i, j, q) in model.products() {
            let first = &names[i];
            let second = &names[j];
            let twice = q * Number::from(2);
            match i == j {
                true => lines.term(&twice, format_args!("{first}^2")),
                false => lines.term(&twice, format_args!("{first} * {second}")),
            }?;
        }
        lines.word(format_args!("] / 2"))?;
    }

    lines.header("Subject To")?;
    for (row, name) in export.rows.iter().zip(&export.row_names.assigned) {
        lines.word(format_args!("{name}:"))?;
        if let Some((switch, active_value)) = row.condition {
            lines.word(format_args!("{} = {} ->", names[switch], u8::from(active_value)))?;
        }
        row.terms().try_for_each(|(column, value)| lines.term(&value, &names[column]))?;
        if let (None, Some(name)) = (row.terms().next(), names.first()) {
            lines.term(&Number::ZERO, name)?;
        }
        match (&row.lower, &row.upper) {
            (Some(value), Some(_)) => lines.word(format_args!("= {}", Decimal(value))),
            (Some(lower), None) => lines.word(format_args!(">= {}", Decimal(lower))),
            (None, Some(upper)) => lines.word(format_args!("<= {}", Decimal(upper))),
            (None, None) => lines.word(format_args!(">= -inf")),
        }?;
        lines.end()?;
    }

    lines.header("Bounds")?;
    for (variable, name) in variables().filter(|(variable, _)| !is_binary(variable)) {
        lines.bounds(variable, name)?;
    }
    if let Some(unit) = &unit {
        lines.word(format_args!("{unit} = 1"))?;
    }
    for (header, is_listed) in [
        ("Binary", is_binary as fn(&Variable) -> bool),
        ("General", |variable| variable.integer && !is_binary(variable)),
        ("Semi-continuous", |variable| variable.semicontinuous),
    ] {
        let mut listed = variables().filter(|(variable, _)| is_listed(variable)).peekable();
        if listed.peek().is_some() {
            lines.header(header)?;
        }
        listed.try_for_each(|(_, name)| lines.word(format_args!("{name}")))?;
    }
    if !model.sos().is_empty() {
        lines.header("SOS")?;
    }
    for (set, name) in export.sets() {
        lines.word(format_args!("{name}: S{}::", set.kind.width()))?;
        for (column, weight) in weights(set) {
            lines.word(format_args!("{}:{}", names[column], Decimal(&weight)))?;
        }
        lines.end()?;
    }
    lines.header("End")
}

/// Gurobi takes a bare constant for a variable's name, so the constant is the cost of a column that
/// is fixed at 1. Gurobi itself calls that column `Constant`.
fn unit_name(taken: &[Cow<str>]) -> String {
    let numbered = (2usize..).map(|number| format!("Constant_{number}"));
    let rivals = HashSet::<&str>::from_iter(
        taken.iter().map(Cow::as_ref).filter(|name| name.starts_with("Constant")),
    );
    let mut names = iter::once("Constant".to_owned()).chain(numbered);
    names.find(|name| !rivals.contains(name.as_str())).expect("the numbers never end")
}

fn is_binary(variable: &Variable) -> bool {
    variable.integer && variable.lower == Some(Number::ZERO) && variable.upper == Some(Number::ONE)
}

/// Fills indented lines word by word.
struct Lines<'a, W> {
    out: &'a mut W,
    line: String,
}

impl<W: Write> Lines<'_, W> {
    fn word(&mut self, word: Arguments) -> io::Result<()> {
        let start = self.line.len();
        write!(self.line, " {word}").map_err(io::Error::other)?;
        if start > 0 && self.line.len() > LINE_BYTES {
            writeln!(self.out, "{}", &self.line[..start])?;
            self.line.replace_range(..start, "  ");
        }
        Ok(())
    }

    fn end(&mut self) -> io::Result<()> {
        if !self.line.is_empty() {
            writeln!(self.out, "{}", self.line.trim_end())?;
            self.line.clear();
        }
        Ok(())
    }

    fn header(&mut self, header: &str) -> io::Result<()> {
        self.end()?;
        writeln!(self.out, "{header}")
    }

    fn term(&mut self, value: &Number, name: impl Display) -> io::Result<()> {
        let sign = if value.is_negative() { '-' } else { '+' };
        self.word(format_args!("{sign} {} {name}", Decimal(&value.abs())))
    }

    fn bounds(&mut self, variable: &Variable, name: &str) -> io::Result<()> {
        match (&variable.lower, &variable.upper) {
            (None, None) => writeln!(self.out, " {name} free"),
            (None, Some(upper)) => writeln!(self.out, " -inf <= {name} <= {}", Decimal(upper)),
            (Some(lower), None) => writeln!(self.out, " {name} >= {}", Decimal(lower)),
            (Some(lower), Some(upper)) if lower == upper => {
                writeln!(self.out, " {name} = {}", Decimal(lower))
            }
            (Some(lower), Some(upper)) => {
                writeln!(self.out, " {} <= {name} <= {}", Decimal(lower), Decimal(upper))
            }
        }
    }
}
