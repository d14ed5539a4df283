//! The matrix of a quadratic objective. A dense one is read where it lies, since it may fill the memory.

use illiac::{Model, ModelError, Number};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::errors::{model_error, value_error};
use crate::numbers::{Exact, doubles, indices, number};

#[derive(FromPyObject)]
pub(crate) enum Quadratic {
    /// Rows, columns and doubles.
    Sparse(PyBackedBytes, PyBackedBytes, PyBackedBytes),
    /// The same, and a byte for each variable that is 1 for a spin. Both these products and the
    /// model's costs so far are in the spins, and the model's variables are 0-1.
    Spins(PyBackedBytes, PyBackedBytes, PyBackedBytes, PyBackedBytes),
    Dense(Dense),
}

/// The memory of a contiguous NumPy array. The stable ABI of Python 3.10 has no buffers.
pub(crate) struct Dense {
    _owner: Py<PyAny>,
    address: usize,
    entries: usize,
    /// NumPy's letter for the kind of number, and the bytes of one.
    kind: (char, usize),
}

impl<'py> FromPyObject<'_, 'py> for Dense {
    type Error = PyErr;

    fn extract(array: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let is_array = array.get_type().is(array.py().import("numpy")?.getattr("ndarray")?);
        let flags = array.getattr("flags")?;
        let dtype = array.getattr("dtype")?;
        let has = |owner: &Bound<PyAny>, name: &str| owner.getattr(name)?.is_truthy();
        if !(is_array
            && has(&flags, "c_contiguous")?
            && has(&flags, "aligned")?
            && has(&dtype, "isnative")?)
        {
            return Err(value_error("the matrix is no contiguous array"));
        }
        Ok(Self {
            address: array.getattr("ctypes")?.getattr("data")?.extract()?,
            entries: array.getattr("size")?.extract()?,
            kind: (dtype.getattr("kind")?.extract()?, dtype.getattr("itemsize")?.extract()?),
            _owner: array.to_owned().unbind(),
        })
    }
}

impl Dense {
    /// `T` must be the primitive number of `kind`.
    #[allow(unsafe_code, reason = "the memory is NumPy's")]
    fn entries<T: Copy>(&self) -> &[T] {
        assert_eq!(size_of::<T>(), self.kind.1);
        if self.entries == 0 {
            return &[];
        }
        // SAFETY: `extract` has checked that the array is contiguous and aligned, and NumPy neither
        // frees nor resizes one to which `_owner` refers. Any bits are a primitive number.
        unsafe { std::slice::from_raw_parts(self.address as *const T, self.entries) }
    }

    /// Whole numbers are added exactly, and mostly take 4 bytes for each pair of mirror entries.
    fn add_whole<T: Copy + Into<i128>>(&self, model: &mut Model) -> Result<(), ModelError> {
        let matrix = self.entries::<T>();
        let size = model.variables().len();
        let at = |i: usize, j: usize| matrix[i * size + j].into();
        let pairs = (0..size).flat_map(|i| (i..size).map(move |j| (i, j)));
        model.add_products(pairs.map(|(i, j)| (i, j, at(i, j) + if i < j { at(j, i) } else { 0 })))
    }

    fn add_to(&self, model: &mut Model) -> Result<(), ModelError> {
        let expected = model.variables().len().pow(2);
        let found = self.entries;
        match self.kind {
            _ if found != expected => {
                Err(ModelError::WrongLength { array: "the matrix".into(), expected, found })
            }
            ('f', 8) => model.add_matrix(self.entries()),
            ('f', 4) => model.add_matrix(&Vec::from_iter(self.entries().iter().map(as_double))),
            ('i', 1) => self.add_whole::<i8>(model),
            ('i', 2) => self.add_whole::<i16>(model),
            ('i', 4) => self.add_whole::<i32>(model),
            ('i', 8) => self.add_whole::<i64>(model),
            ('u' | 'b', 1) => self.add_whole::<u8>(model),
            ('u', 2) => self.add_whole::<u16>(model),
            ('u', 4) => self.add_whole::<u32>(model),
            ('u', 8) => self.add_whole::<u64>(model),
            _ => Err(ModelError::InvalidParameter("the matrix holds no real numbers".into())),
        }
    }
}

/// The double with the same shortest decimal, found without printing where powers of ten are exact.
fn as_double(&single: &f32) -> f64 {
    const POWERS: [f64; 23] = {
        let mut powers = [1.0; 23];
        let mut places = 1;
        while places < powers.len() {
            powers[places] = 10.0 * powers[places - 1];
            places += 1;
        }
        powers
    };
    // Adding this rounds to a whole number, without a call.
    const WHOLE: f64 = 1.5 / f64::EPSILON;
    let value = f64::from(single);
    if !value.is_finite() || value == 0.0 {
        return value;
    }
    // The places for at most 6 digits, which any `f32` keeps. 77 / 256 is just under log10(2).
    let twos = (value.to_bits() >> 52 & 0x7ff) as i32 - 1023;
    let fewest = usize::try_from(4 - ((twos * 77) >> 8)).unwrap_or(usize::MAX);
    let mut decimals = POWERS.iter().skip(fewest).map(|own| (value * own + WHOLE - WHOLE) / own);
    let found = decimals.find(|&decimal| decimal as f32 == single);
    found.unwrap_or_else(|| format!("{single:e}").parse().unwrap_or(value))
}

/// Puts `2 x - 1` for each spin in the model's costs and in these products, and adds those.
fn add_in_spins(
    model: &mut Model,
    entries: impl Iterator<Item = ((usize, usize), f64)>,
    is_spin: &[u8],
) -> PyResult<()> {
    let size = model.variables().len();
    let spin = |j: usize| match is_spin.get(j).filter(|_| j < size) {
        Some(&flag) => Ok(flag != 0),
        None => Err(value_error(format!("there is no variable {j}"))),
    };
    let scaled = |value: Number, is_spin| if is_spin { &value + &value } else { value };
    let mut costs: Vec<_> = model.variables().iter().map(|own| own.cost.clone()).collect();
    let mut offset = model.offset().clone();
    let mut products = Vec::new();
    for ((i, j), q) in entries {
        let q = number(q)?;
        let spins = [spin(i)?, spin(j)?];
        if spins[0] {
            costs[j] -= &q;
        }
        if spins[1] {
            costs[i] -= &q;
        }
        // The costs will now add it to the constant twice, where once is right.
        if spins == [true; 2] {
            offset -= &q;
        }
        products.push((i, j, spins.into_iter().fold(q, scaled)));
    }
    model.add_products(products).map_err(model_error)?;
    for (j, cost) in costs.into_iter().enumerate() {
        if spin(j)? {
            offset -= &cost;
        }
        let cost = scaled(cost, spin(j)?);
        model.keep_exact(&cost);
        model.set_cost(j, cost).map_err(model_error)?;
    }
    model.keep_exact(&offset);
    model.set_offset(offset);
    Ok(())
}

impl Quadratic {
    pub(crate) fn add_to(&self, model: &mut Model) -> PyResult<()> {
        let added = match self {
            Self::Dense(matrix) => matrix.add_to(model),
            Self::Spins(rows, columns, values, is_spin) => {
                let entries = indices(rows).zip(indices(columns)).zip(doubles(values));
                return add_in_spins(model, entries, is_spin);
            }
            Self::Sparse(rows, columns, values) => {
                let entries = indices(rows).zip(indices(columns)).zip(doubles(values));
                model.add_products(entries.map(|((i, j), q)| (i, j, q)))
            }
        };
        added.map_err(|error| match error {
            ModelError::InvalidNumber { owner, .. } => {
                value_error(format!("the quadratic matrix holds NaN or an infinity, for `{owner}`"))
            }
            error => model_error(error),
        })
    }
}

/// Two or more variables, and their product's coefficient.
pub(crate) type Product = (Vec<usize>, Exact);

/// To a row, or else to the objective.
pub(crate) fn add_products(
    model: &mut Model,
    row: Option<usize>,
    products: &[Product],
) -> PyResult<()> {
    let mut pairs = Vec::with_capacity(products.len());
    for (factors, q) in products.iter().filter(|own| !own.1.0.is_zero()) {
        let [i, j] = model.as_two_factors(factors).map_err(model_error)?;
        pairs.push((i, j, &q.0));
    }
    let added = match row {
        Some(row) => model.add_row_products(row, pairs),
        None => model.add_products(pairs),
    };
    added.map_err(model_error)
}
