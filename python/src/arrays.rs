//! A model from arrays. They come as bytes, since the stable ABI of Python 3.10 has no buffers.

use illiac::{CancelToken, Model, Number, Sense, Variable};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::value_error;

/// From here on a bound is no bound, as in a file.
const INFINITE: f64 = 1e30;

/// Doubles, a byte for each `integer`, and compressed sparse rows with 64-bit indices.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Arrays {
    maximize: bool,
    offset: f64,
    names: Option<Vec<String>>,
    row_names: Option<Vec<String>>,
    costs: PyBackedBytes,
    integer: PyBackedBytes,
    lower: PyBackedBytes,
    upper: PyBackedBytes,
    row_starts: PyBackedBytes,
    columns: PyBackedBytes,
    coefficients: PyBackedBytes,
    row_lower: PyBackedBytes,
    row_upper: PyBackedBytes,
}

fn doubles(bytes: &[u8]) -> impl Iterator<Item = f64> {
    bytes.as_chunks().0.iter().map(|&word| f64::from_ne_bytes(word))
}

fn indices(bytes: &[u8]) -> impl Iterator<Item = usize> {
    bytes.as_chunks().0.iter().map(|&word| u64::from_ne_bytes(word) as usize)
}

/// A float is read as its shortest decimal.
pub(crate) fn number(value: f64) -> PyResult<Number> {
    Number::try_from(value).map_err(value_error)
}

/// Sides that no number satisfies become the empty range `1..=0`.
fn sides((lower, upper): (f64, f64)) -> PyResult<(Option<Number>, Option<Number>)> {
    if lower == f64::INFINITY || upper == f64::NEG_INFINITY {
        return Ok((Some(Number::ONE), Some(Number::ZERO)));
    }
    let side = |value: f64, is_missing: bool| (!is_missing).then(|| number(value)).transpose();
    Ok((side(lower, lower <= -INFINITE)?, side(upper, upper >= INFINITE)?))
}

impl Arrays {
    pub(crate) fn model(&self, exact: bool, cancel: &CancelToken) -> PyResult<Model> {
        let mut model =
            Model::new("", if self.maximize { Sense::Maximize } else { Sense::Minimize });
        model.set_offset(number(self.offset)?);
        let bounds = doubles(&self.lower).zip(doubles(&self.upper));
        for (column, ((cost, bounds), &integer)) in
            doubles(&self.costs).zip(bounds).zip(self.integer.iter()).enumerate()
        {
            let name = self
                .names
                .as_ref()
                .and_then(|names| names.get(column).cloned())
                .unwrap_or_else(|| format!("x[{column}]"));
            let (lower, upper) = sides(bounds)?;
            let variable =
                if integer == 0 { Variable::continuous(name) } else { Variable::integer(name) };
            model
                .add_variable(variable.with_bounds(lower, upper).with_cost(number(cost)?))
                .map_err(value_error)?;
        }
        let mut entries = indices(&self.columns).zip(doubles(&self.coefficients));
        let lengths = indices(&self.row_starts)
            .zip(indices(&self.row_starts).skip(1))
            .map(|(start, end)| end.saturating_sub(start));
        for (row, (length, ends)) in
            lengths.zip(doubles(&self.row_lower).zip(doubles(&self.row_upper))).enumerate()
        {
            if cancel.is_cancelled() {
                return Err(value_error("cancelled"));
            }
            let terms = entries
                .by_ref()
                .take(length)
                .map(|(column, a)| Ok((column, number(a)?)))
                .collect::<PyResult<Vec<_>>>()?;
            let (lower, upper) = sides(ends)?;
            let name = self.row_names.as_ref().and_then(|names| names.get(row).cloned());
            model
                .add_row(name.unwrap_or_else(|| format!("row {row}")), terms, lower, upper)
                .map_err(value_error)?;
        }
        if !exact {
            model.restore_fractions();
            model.allow_for_doubles();
        }
        Ok(model)
    }
}
