//! Solution files: MIPLIB's form is written, and those of the common solvers are read.

mod fractions;
mod quoting;
mod read;

use std::io::{self, BufWriter, Write};

use super::export::Decimal;
use crate::model::Model;
use crate::model::check::check;
use crate::number::Number;

pub use read::read_solution;

/// Writes a MIPLIB `.sol` file: `=obj=` and the objective, then each variable's name and value.
///
/// A fraction is written to so many places that [`read_solution`] gives it back exactly. A name
/// that would not read back is quoted.
/// Fails with [`io::ErrorKind::InvalidInput`] unless there is one value for each variable.
pub fn write_solution(model: &Model, values: &[Number], out: impl Write) -> io::Result<()> {
    let expected = model.variables().len();
    let found = values.len();
    if found != expected {
        let message = format!("{found} values are given for {expected} variables");
        return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
    }
    let mut out = BufWriter::new(out);
    let long: Vec<_> = values.iter().map(fractions::written).collect();
    let is_marked = values.iter().any(|value| value.to_string().contains('/'));
    let mark = if is_marked { format!(" {}", fractions::MARK) } else { String::new() };
    writeln!(out, "=obj= {}{mark}", Decimal(&check(model, values).objective))?;
    for ((variable, value), long) in model.variables().iter().zip(values).zip(long) {
        let text = long.filter(|_| is_marked).unwrap_or_else(|| value.to_string());
        writeln!(out, "{} {text}", quoting::quote(&variable.name))?;
    }
    out.flush()
}
