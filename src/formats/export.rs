//! Restates a model in what both MPS and LP can hold: decimals, and distinct plain names.
//!
//! Nothing is lost silently. A fraction is written as a decimal only if reading restores it, a row
//! is otherwise scaled, and what is left over is an error before any byte is written.

use std::borrow::Cow;
use std::path::PathBuf;
use std::{fmt, io};

use super::error::quoted;
use super::format::Format;
use super::naming::{Spelling, write_renamings};
use super::value::infinite_sides;
use crate::model::{Constraint, Model, Restorer, Sos};
use crate::number::Number;

/// More than a double resolves in any fraction that reading restores.
const ROUNDED_PLACES: i64 = 20;
/// Longer numbers are written with an exponent.
const PLAIN_WIDTH: usize = 24;

/// Why a model could not be written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WriteError {
    /// The destination failed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The file could not be created or written.
    #[error("{}: {cause}", path.display())]
    File {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// The format is only read.
    #[error("{0} files are read but not written; use MPS or LP")]
    UnsupportedFormat(Format),
    /// The file's name gives no format.
    #[error("{}: the name must end in .mps or .lp, with or without .gz", .0.display())]
    UnknownExtension(PathBuf),
    /// A file would not read back as this model.
    #[error("{0}")]
    Unrepresentable(String),
}

/// A row of the file. A range that the format cannot hold becomes two of them.
pub(super) struct ExportRow<'a> {
    source: &'a Constraint,
    scale: Number,
    /// An indicator's switch and its active value.
    pub(super) condition: Option<(usize, bool)>,
    pub(super) lower: Option<Number>,
    pub(super) upper: Option<Number>,
}

impl ExportRow<'_> {
    pub(super) fn terms(&self) -> impl Iterator<Item = (usize, Number)> {
        self.source.terms().map(|(column, value)| (column, value * &self.scale))
    }

    /// The distance between the sides, if there are two that differ.
    pub(super) fn width(&self) -> Option<Number> {
        Some(self.upper.as_ref()? - self.lower.as_ref()?).filter(|width| !width.is_zero())
    }

    /// All that a reader restores together.
    fn numbers(&self) -> impl Iterator<Item = Number> {
        let rhs = self.lower.clone().or(self.upper.clone());
        self.terms().map(|(_, value)| value).chain(rhs).chain(self.width())
    }

    fn scale_to_decimals(&mut self) {
        if survives_rounding(self.numbers()) {
            return;
        }
        self.scale = Number::ONE / self.numbers().fold(Number::ONE, |unit, value| unit.gcd(&value));
        for side in self.lower.iter_mut().chain(&mut self.upper) {
            *side = &*side * &self.scale;
        }
    }
}

pub(super) struct Export<'a> {
    pub(super) model: &'a Model,
    pub(super) rows: Vec<ExportRow<'a>>,
    pub(super) column_names: Names<'a>,
    /// One for each row, then the objective's, and then one for each set.
    pub(super) row_names: Names<'a>,
}

pub(super) struct Names<'a> {
    pub(super) wanted: Vec<Cow<'a, str>>,
    pub(super) assigned: Vec<Cow<'a, str>>,
}

impl<'a> Export<'a> {
    pub(super) fn new(
        model: &'a Model,
        spelling: Spelling,
        has_ranges: bool,
    ) -> Result<Self, WriteError> {
        check_columns(model)?;
        let mut rows = Vec::new();
        let mut row_names = Vec::new();
        let indicators =
            model.indicators().iter().map(|own| (&own.row, Some((own.switch, own.active_value))));
        for (source, condition) in
            model.constraints().iter().map(|row| (row, None)).chain(indicators)
        {
            let has_ranges = has_ranges && condition.is_none();
            let Constraint { name, lower, upper, .. } = source;
            let is_split = matches!((lower, upper), (Some(lower), Some(upper)) if lower > upper || (lower < upper && !has_ranges));
            let row = |lower: &Option<Number>, upper: &Option<Number>| ExportRow {
                source,
                scale: Number::ONE,
                condition,
                lower: lower.clone(),
                upper: upper.clone(),
            };
            if is_split {
                rows.extend([row(lower, &None), row(&None, upper)]);
                row_names.extend([format!("{name}_lo").into(), format!("{name}_hi").into()]);
            } else {
                rows.push(row(lower, upper));
                row_names.push(name.into());
            }
        }
        row_names.push("obj".into());
        row_names.extend(model.sos().iter().map(|set| (&set.name).into()));
        for row in &mut rows {
            row.scale_to_decimals();
            check_row(row)?;
        }
        let names = |wanted: Vec<_>| Names { assigned: spelling.assign(&wanted), wanted };
        let column_names =
            model.variables().iter().map(|variable| (&variable.name).into()).collect();
        Ok(Self { model, rows, column_names: names(column_names), row_names: names(row_names) })
    }

    pub(super) fn objective_name(&self) -> &str {
        &self.row_names.assigned[self.rows.len()]
    }

    pub(super) fn sets(&self) -> impl Iterator<Item = (&Sos, &Cow<'a, str>)> {
        self.model.sos().iter().zip(&self.row_names.assigned[self.rows.len() + 1..])
    }

    /// Comment lines that record what differs from the model.
    pub(super) fn write_changes(&self, out: &mut impl io::Write, comment: char) -> io::Result<()> {
        for Names { wanted, assigned } in [&self.column_names, &self.row_names] {
            write_renamings(out, comment, wanted, assigned)?;
        }
        let scaled = self
            .rows
            .iter()
            .zip(&self.row_names.assigned)
            .filter(|(row, _)| row.scale != Number::ONE);
        for (row, name) in scaled {
            writeln!(out, "{comment} scaled: {name} is multiplied by {}", Decimal(&row.scale))?;
        }
        Ok(())
    }
}

/// A set's members. Unless its weights are distinct decimals, their positions stand for them.
pub(super) fn weights(set: &Sos) -> impl Iterator<Item = (usize, Number)> {
    let are_plain = set.members.iter().all(|own| is_decimal(&own.1))
        && set.members.is_sorted_by(|left, right| left.1 < right.1);
    let weight = move |(own, position): (&(usize, Number), usize)| {
        (own.0, if are_plain { own.1.clone() } else { position.into() })
    };
    set.members.iter().zip(1..).map(weight)
}

fn refuse(place: String, problem: &str) -> Result<(), WriteError> {
    Err(WriteError::Unrepresentable(format!("cannot write {place}: {problem}")))
}

const LOST_FRACTION: &str = "it has a fraction that no decimal stands for; scale it to integers";
const READ_AS_INFINITE: &str = "from 1e30 on, readers take a bound for infinite";

fn check_columns(model: &Model) -> Result<(), WriteError> {
    let costs = model.variables().iter().map(|variable| &variable.cost);
    let products = model.products().map(|(_, _, q)| q * Number::from(2));
    if !survives_rounding(costs.chain([model.offset()]).cloned()) || !survives_rounding(products) {
        return refuse("the objective".into(), LOST_FRACTION);
    }
    for variable in model.variables() {
        let place = || format!("a bound of {}", quoted(&variable.name));
        if !survives_rounding(variable.lower.iter().chain(&variable.upper).cloned()) {
            return refuse(place(), LOST_FRACTION);
        }
        if infinite_sides(&variable.lower, &variable.upper, []) != [false; 2] {
            return refuse(place(), READ_AS_INFINITE);
        }
    }
    Ok(())
}

fn check_row(row: &ExportRow) -> Result<(), WriteError> {
    let is_lost =
        |lower, upper| infinite_sides(lower, upper, row.terms().map(|term| term.1)) != [false; 2];
    if is_lost(&row.lower, &row.upper) || is_lost(&None, &row.width()) {
        return refuse(format!("row {}", quoted(&row.source.name)), READ_AS_INFINITE);
    }
    Ok(())
}

fn is_decimal(value: &Number) -> bool {
    let divides_power_of_ten = |denominator: i64| 10i64.pow(18) % denominator == 0;
    value.denominator().to_i64().is_some_and(divides_power_of_ten)
        || value.decimal_digits().is_some()
}

/// The value itself if it is a decimal, or else the nearest with `ROUNDED_PLACES` places.
fn to_decimal(value: &Number) -> Number {
    if is_decimal(value) {
        return value.clone();
    }
    let unit = Number::power_of_ten(ROUNDED_PLACES);
    (value * &unit).round() / unit
}

/// Whether these numbers are all decimals, or are what a reader makes of their roundings.
fn survives_rounding(numbers: impl Iterator<Item = Number>) -> bool {
    let fractions: Vec<_> = numbers.filter(|value| !value.is_integer()).collect();
    if fractions.iter().all(is_decimal) {
        return true;
    }
    let mut rounded: Vec<_> = fractions.iter().map(to_decimal).collect();
    Restorer::default().group(rounded.iter_mut(), String::new);
    rounded == fractions
}

/// Displays a number without a fraction bar.
pub(super) struct Decimal<'a>(pub(super) &'a Number);

impl fmt::Display for Decimal<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(value) = self.0.to_i64() {
            return value.fmt(formatter);
        }
        let value = to_decimal(self.0);
        let plain = value.to_string();
        if plain.len() > PLAIN_WIDTH
            && let Some((digits, places)) = value.decimal_digits()
        {
            let (first, others) = digits.split_at(1);
            let mantissa = format!("{first}.{others}");
            let mantissa = mantissa.trim_end_matches('0').trim_end_matches('.');
            let sign = if value.is_negative() { "-" } else { "" };
            return write!(formatter, "{sign}{mantissa}e{}", others.len() as i64 - places as i64);
        }
        formatter.pad(&plain)
    }
}
