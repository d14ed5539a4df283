//! The quadratic part of an objective: products of two variables, or of one with itself.

use super::{Model, ModelError, Terms, Variable};
use crate::number::{IntoNumber, Number, NumberError, Vector};

/// For each variable, its products with itself and with later ones. Empty lines at the end are left out.
#[derive(Clone, Debug, Default)]
pub(crate) struct Products(Vec<Line>);

#[derive(Clone, Debug)]
enum Line {
    Exact(Terms),
    /// One for each variable from the line's own. Each stands for its shortest decimal, which takes
    /// twice the room and too long to find for all of a large matrix.
    Doubles(Vec<f64>),
}

impl Line {
    /// The terms for whose variables `is_wanted` holds. `first` is the line's own variable.
    fn terms<'a>(
        &'a self,
        first: usize,
        is_wanted: impl Fn(usize) -> bool + Copy + 'a,
    ) -> impl Iterator<Item = (usize, Number)> + 'a {
        let (exact, doubles) = match self {
            Self::Exact(terms) => (Some(terms), &[][..]),
            Self::Doubles(values) => (None, &values[..]),
        };
        let doubles = (first..).zip(doubles).filter(move |&(j, &q)| q != 0.0 && is_wanted(j));
        let exact = exact.into_iter().flat_map(Terms::iter).filter(move |term| is_wanted(term.0));
        exact.chain(doubles.map(|(j, &q)| (j, Number::try_from(q).expect("it is finite"))))
    }

    /// The dot product with small whole values, if the coefficients are small integers or short decimals.
    fn narrow_dot(&self, first: usize, point: &[i16]) -> Option<Number> {
        match self {
            Self::Exact(terms) => terms.narrow_dot(point).map(Number::from),
            Self::Doubles(values) => {
                let mut sum = 0;
                for (&q, &x) in values.iter().zip(&point[first..]) {
                    sum += i128::from(billionths(q)? as i64) * i128::from(x);
                }
                Some(Number::from(sum) / Number::from(BILLION as i64))
            }
        }
    }

    fn len(&self) -> usize {
        match self {
            Self::Exact(terms) => terms.len(),
            Self::Doubles(values) => values.iter().filter(|&&q| q != 0.0).count(),
        }
    }
}

impl Products {
    /// Variables may come in either order, and products may repeat.
    #[inline]
    pub(crate) fn push(&mut self, i: usize, j: usize, coefficient: Number) {
        let first = i.min(j);
        let second = i.max(j);
        if self.0.len() <= first {
            self.0.resize(first + 1, Line::Exact(Terms::default()));
        }
        match &mut self.0[first] {
            Line::Exact(terms) => terms.push(second, coefficient),
            line => {
                let mut terms = Terms::default();
                let all = line.terms(first, |_| true).chain([(second, coefficient)]);
                all.for_each(|(j, q)| terms.push(j, q));
                *line = Line::Exact(terms);
            }
        }
    }

    fn settle(&mut self) {
        for line in &mut self.0 {
            if let Line::Exact(terms) = line {
                terms.settle();
            }
        }
        while self.0.pop_if(|line| line.len() == 0).is_some() {}
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (usize, usize, Number)> + '_ {
        let lines = self.0.iter().enumerate();
        lines.flat_map(|(i, line)| line.terms(i, |_| true).map(move |(j, q)| (i, j, q)))
    }

    pub(crate) fn len(&self) -> usize {
        self.0.iter().map(Line::len).sum()
    }

    /// The products of `first` with itself and with later variables, each within a relative `2^-52`.
    pub(crate) fn visit_doubles(&self, first: usize, mut visit: impl FnMut(usize, f64)) {
        match self.0.get(first) {
            Some(Line::Exact(terms)) => terms.iter().for_each(|(j, q)| visit(j, q.to_f64())),
            Some(Line::Doubles(values)) => {
                (first..).zip(values).filter(|own| *own.1 != 0.0).for_each(|(j, &q)| visit(j, q));
            }
            None => {}
        }
    }

    /// The products of `first` with itself and with later variables, for which `is_wanted` holds.
    pub(crate) fn of<'a>(
        &'a self,
        first: usize,
        is_wanted: impl Fn(usize) -> bool + Copy + 'a,
    ) -> impl Iterator<Item = (usize, Number)> + 'a {
        self.0.get(first).into_iter().flat_map(move |line| line.terms(first, is_wanted))
    }

    /// `narrow` is the point, if its values are small integers.
    pub(super) fn value(&self, point: &Vector, narrow: Option<&[i16]>) -> Number {
        let is_used: Vec<_> = point.values().iter().map(|x| !x.is_zero()).collect();
        let sum_of = |i: usize| {
            let quick = narrow.and_then(|own| self.0[i].narrow_dot(i, own));
            (i, quick.unwrap_or_else(|| point.dot(self.of(i, |j| is_used[j]))))
        };
        point.dot((0..self.0.len()).filter(|&i| is_used[i]).map(sum_of))
    }
}

impl PartialEq for Products {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

const LONG_DIGITS: u32 = 12;
const BILLION: f64 = 1e9;
/// A smaller number of billionths has at most 15 digits, so no shorter decimal gives the same double.
const SHORT_LIMIT: f64 = 1e6;

/// The whole number of billionths that a double stands for, if it is a short decimal.
#[inline]
fn billionths(value: f64) -> Option<f64> {
    // Adding this rounds to a whole number, without a call.
    const WHOLE: f64 = 1.5 / f64::EPSILON;
    let count = value * BILLION + WHOLE - WHOLE;
    (value.abs() < SHORT_LIMIT && count / BILLION == value).then_some(count)
}

/// The double that stands for the sum of two. It is exact for short decimals, as 0.1 and 0.2 are.
fn decimal_sum(a: f64, b: f64) -> f64 {
    let counts = billionths(a).zip(billionths(b)).filter(|_| a.abs() + b.abs() < SHORT_LIMIT);
    counts.map_or(a + b, |(left, right)| (left + right) / BILLION)
}

impl Model {
    /// Whether the objective has a product of variables.
    pub fn is_quadratic(&self) -> bool {
        !self.products.0.is_empty()
    }

    /// For each variable, whether it is in a product.
    pub(crate) fn factors(&self) -> Vec<bool> {
        let mut is_factor = vec![false; self.variables.len()];
        for i in 0..self.products.0.len() {
            self.products.visit_doubles(i, |j, _| [is_factor[i], is_factor[j]] = [true; 2]);
        }
        is_factor
    }

    pub(crate) fn has_continuous_factor(&self) -> bool {
        let is_continuous = |own: &Variable| !own.integer;
        self.is_quadratic()
            && self.variables.iter().any(is_continuous)
            && self.variables.iter().zip(self.factors()).any(|own| own.1 && is_continuous(own.0))
    }

    /// Whether a coefficient of the objective has so many digits that it has probably been rounded.
    pub(crate) fn has_long_objective(&self) -> bool {
        let costs = self.variables.iter().map(|own| own.cost.clone());
        costs
            .chain(self.products().map(|own| own.2))
            .any(|own| own.is_decimal_with_digits(LONG_DIGITS))
    }

    /// The objective's terms `q × x_i × x_j`, as `(i, j, q)` with `i <= j`: in ascending order, and
    /// without repeats or zeros.
    pub fn products(&self) -> impl Iterator<Item = (usize, usize, Number)> + '_ {
        self.products.iter()
    }

    /// Adds `q × x_i × x_j` to the objective for each `(i, j, q)`, by variable index. Repeats and
    /// mirror images add up. A solve refuses an objective that is not convex in its continuous
    /// variables, or if it is maximised, not concave.
    ///
    /// ```
    /// use illiac::{Model, Sense};
    ///
    /// let mut model = Model::new("pair", Sense::Minimize);
    /// let (x, y) = (model.add_binary("x", -1)?, model.add_integer("y", -3, 3, 0)?);
    /// model.add_products([(x, y, 2), (y, x, 1), (y, y, 1)])?;
    /// assert!(model.products().eq([(x, y, 3.into()), (y, y, 1.into())]));
    /// # Ok::<(), illiac::ModelError>(())
    /// ```
    pub fn add_products(
        &mut self,
        products: impl IntoIterator<Item = (usize, usize, impl IntoNumber)>,
    ) -> Result<(), ModelError> {
        let mut added = Products::default();
        for (i, j, q) in products {
            if i.max(j) >= self.variables.len() {
                let row = "objective".into();
                let variable = i.max(j).to_string();
                return Err(ModelError::UnknownVariable { row, variable });
            }
            added.push(i, j, q.into_number().map_err(|cause| self.invalid_product(i, j, cause))?);
        }
        self.merge_products(added);
        Ok(())
    }

    /// Adds `x'Qx` to the objective, where `matrix` holds Q by rows, with a row and a column for each
    /// variable. Q need not be symmetric.
    ///
    /// A float stands for its shortest decimal. Two mirror entries are added exactly if they have at
    /// most 9 decimal places, and otherwise as doubles.
    pub fn add_matrix(&mut self, matrix: &[f64]) -> Result<(), ModelError> {
        let size = self.variables.len();
        if matrix.len() != size * size {
            let array = "the quadratic matrix".into();
            return Err(ModelError::WrongLength {
                array,
                expected: size * size,
                found: matrix.len(),
            });
        }
        let mut lines: Vec<_> = (0..size).map(|i| matrix[i * size..][i..size].to_vec()).collect();
        // A few lines at a time, so that the mirror entries are read along their rows.
        for (start, block) in (0..).step_by(16).zip(lines.chunks_mut(16)) {
            for j in start..size {
                for (i, line) in (start..j).zip(block.iter_mut()) {
                    line[j - i] = decimal_sum(line[j - i], matrix[j * size + i]);
                }
            }
        }
        for (i, line) in lines.iter().enumerate() {
            if let Some(offset) = line.iter().position(|q| !q.is_finite()) {
                return Err(self.invalid_product(i, i + offset, NumberError::NotFinite));
            }
        }
        self.merge_products(Products(lines.into_iter().map(Line::Doubles).collect()));
        Ok(())
    }

    /// The variables must be this model's.
    pub(crate) fn merge_products(&mut self, mut added: Products) {
        added.settle();
        if self.is_quadratic() {
            added.iter().for_each(|(i, j, q)| self.products.push(i, j, q));
            self.products.settle();
        } else {
            self.products = added;
        }
    }

    fn invalid_product(&self, i: usize, j: usize, cause: NumberError) -> ModelError {
        let owner = format!("{} * {}", self.variables[i].name, self.variables[j].name);
        ModelError::InvalidNumber { owner, cause }
    }
}
