//! Python's numbers as exact ones, and back.

use illiac::Number;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyFloat;

use crate::errors::value_error;

pub(crate) type Sides = (Option<Number>, Option<Number>);

/// A float is read as its shortest decimal.
pub(crate) fn number(value: f64) -> PyResult<Number> {
    Number::try_from(value).map_err(value_error)
}

/// Sides that no number satisfies become the empty range `1..=0`. The model judges huge ones.
pub(crate) fn sides((lower, upper): (f64, f64)) -> PyResult<Sides> {
    sides_from((lower, upper), || number(lower), || number(upper))
}

fn sides_from(
    (rough_lower, rough_upper): (f64, f64),
    lower: impl FnOnce() -> PyResult<Number>,
    upper: impl FnOnce() -> PyResult<Number>,
) -> PyResult<Sides> {
    if rough_lower == f64::INFINITY || rough_upper == f64::NEG_INFINITY {
        return Ok((Some(Number::ONE), Some(Number::ZERO)));
    }
    let lacks_lower = rough_lower == f64::NEG_INFINITY;
    let lacks_upper = rough_upper == f64::INFINITY;
    Ok(((!lacks_lower).then(lower).transpose()?, (!lacks_upper).then(upper).transpose()?))
}

/// A bound or a side is any number, or `None`.
pub(crate) fn given_sides(lower: &Bound<PyAny>, upper: &Bound<PyAny>) -> PyResult<Sides> {
    let rough = |side: &Bound<PyAny>, missing| {
        if side.is_none() { missing } else { side.extract().unwrap_or(0.0) }
    };
    let rough = (rough(lower, f64::NEG_INFINITY), rough(upper, f64::INFINITY));
    sides_from(rough, || given(lower), || given(upper))
}

/// Besides floats and integers: fractions, decimals and NumPy's scalars, by the text that they print.
fn given(value: &Bound<PyAny>) -> PyResult<Number> {
    let found = if let Ok(float) = value.cast::<PyFloat>() {
        Number::try_from(float.value())
    } else if let Ok(flag) = value.extract::<bool>() {
        Ok(i32::from(flag).into())
    } else {
        value.str()?.to_cow()?.parse()
    };
    found.map_err(|cause| value_error(format!("{value:?} is {cause}")))
}

/// An exact number. It leaves as an `int`, or else as the text of a fraction.
pub(crate) struct Exact(pub Number);

impl<'py> FromPyObject<'_, 'py> for Exact {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        given(&value).map(Self)
    }
}

impl<'py> IntoPyObject<'py> for Exact {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        match self.0.to_i64() {
            Some(integer) => integer.into_bound_py_any(py),
            None => self.0.to_string().into_bound_py_any(py),
        }
    }
}

impl From<&Number> for Exact {
    fn from(number: &Number) -> Self {
        Self(number.clone())
    }
}

pub(crate) fn terms(given: Vec<(usize, Exact)>) -> impl Iterator<Item = (usize, Number)> {
    given.into_iter().map(|(column, coefficient)| (column, coefficient.0))
}

pub(crate) fn doubles(bytes: &[u8]) -> impl Iterator<Item = f64> {
    bytes.as_chunks().0.iter().map(|&word| f64::from_ne_bytes(word))
}

pub(crate) fn indices(bytes: &[u8]) -> impl Iterator<Item = usize> {
    bytes.as_chunks().0.iter().map(|&word| u64::from_ne_bytes(word) as usize)
}
