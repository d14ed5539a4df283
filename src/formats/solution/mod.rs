//! Solution files: MIPLIB's form is written, and those of the common solvers are read.

mod quoting;
mod read;

use std::io::{self, BufWriter, Write};

use super::export::Decimal;
use crate::model::Model;
use crate::number::Number;

pub use read::read_solution;

/// Writes a MIPLIB `.sol` file: `=obj=` and the objective, then each variable's name and value.
///
/// A value with no finite decimal is rounded for other solvers, and followed by `(exact:p/q)`.
/// A name that would not read back is quoted.
/// Fails with [`io::ErrorKind::InvalidInput`] unless there is one value for each variable.
pub fn write_solution(model: &Model, values: &[Number], out: impl Write) -> io::Result<()> {
    let (expected, found) = (model.variables().len(), values.len());
    if found != expected {
        let message = format!("{found} values are given for {expected} variables");
        return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
    }
    let mut out = BufWriter::new(out);
    writeln!(out, "=obj= {}", Decimal(&objective(model, values)))?;
    for (variable, value) in model.variables().iter().zip(values) {
        let (name, exact) = (quoting::quote(&variable.name), value.to_string());
        if exact.contains('/') {
            writeln!(out, "{name} {} (exact:{exact})", Decimal(value))?;
        } else {
            writeln!(out, "{name} {exact}")?;
        }
    }
    out.flush()
}

fn objective(model: &Model, values: &[Number]) -> Number {
    let terms =
        model.variables().iter().zip(values).map(|(variable, value)| &variable.cost * value);
    terms.sum::<Number>() + model.offset()
}
