//! Building a model in code. A call that fails leaves the model as it was.

use super::{Constraint, Model, Sense, Terms, Variable};
use crate::number::{IntoNumber, Number, NumberError};

/// How a row's sum compares with its right-hand side.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    /// `<=`
    AtMost,
    /// `>=`
    AtLeast,
    /// `=`
    Equal,
}

impl Relation {
    /// The lower and upper side of a row with this relation.
    pub(crate) fn sides(self, rhs: Number) -> (Option<Number>, Option<Number>) {
        match self {
            Self::AtMost => (None, Some(rhs)),
            Self::AtLeast => (Some(rhs), None),
            Self::Equal => (Some(rhs.clone()), Some(rhs)),
        }
    }
}

/// Why a model could not be built.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// A variable's name is empty.
    #[error("a variable needs a name")]
    EmptyName,
    /// Two variables have this name.
    #[error("there is already a variable called `{0}`")]
    DuplicateVariable(String),
    /// A row refers to a variable that the model lacks.
    #[error("row `{row}` uses variable `{variable}`, which is not in the model")]
    UnknownVariable {
        /// The row's name.
        row: String,
        /// The name or index given.
        variable: String,
    },
    /// A value cannot be made exact.
    #[error("a value for `{owner}` is {cause}")]
    InvalidNumber {
        /// The name of the row or variable.
        owner: String,
        /// What is wrong with the value.
        cause: NumberError,
    },
    /// A dense array has the wrong length.
    #[error("{array} has {found} entries where {expected} are needed")]
    WrongLength {
        /// Which array.
        array: String,
        /// The length that the model calls for.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// A product of three or more variables has no exact restatement.
    #[error("the product `{product}` is not supported: {cause}")]
    #[non_exhaustive]
    LongProduct {
        /// The factors' names.
        product: String,
        /// What stands in the way.
        cause: String,
    },
    /// A row's product has no exact restatement.
    #[error("row `{row}` multiplies variables, and {cause}")]
    #[non_exhaustive]
    QuadraticRow {
        /// The row's name.
        row: String,
        /// What stands in the way.
        cause: String,
    },
    /// An index is past the model's variables or rows.
    #[error("there is no {kind} with index {index}; the model has {count}")]
    #[non_exhaustive]
    OutOfRange {
        /// `variable` or `row`.
        kind: &'static str,
        /// The index given.
        index: usize,
        /// How many the model has.
        count: usize,
    },
    /// An indicator's switch is not a 0-1 variable.
    #[error("indicator `{row}` depends on `{variable}`, which must be a 0-1 variable")]
    #[non_exhaustive]
    InvalidSwitch {
        /// The indicator's name.
        row: String,
        /// The variable's name.
        variable: String,
    },
    /// A special ordered set has no clear order.
    #[error("SOS `{name}` {cause}")]
    #[non_exhaustive]
    InvalidSos {
        /// The set's name.
        name: String,
        /// What is wrong with it.
        cause: String,
    },
    /// A generator's parameter is out of range.
    #[error("{0}")]
    InvalidParameter(String),
}

impl Variable {
    /// A variable that is 0 or 1, at no cost.
    pub fn binary(name: impl Into<String>) -> Self {
        Self { upper: Some(Number::ONE), ..Self::integer(name) }
    }

    /// A whole number from 0 upward, at no cost.
    pub fn integer(name: impl Into<String>) -> Self {
        Self { integer: true, ..Self::continuous(name) }
    }

    /// A real number from 0 upward, at no cost.
    pub fn continuous(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            lower: Some(Number::ZERO),
            upper: None,
            integer: false,
            semicontinuous: false,
            cost: Number::ZERO,
        }
    }

    /// Keeps those of its bounds that lie within 0 and 1, as a file's binary variable does.
    pub(crate) fn keep_within_zero_and_one(&mut self) {
        self.lower = Some(self.lower.take().map_or(Number::ZERO, |own| own.max(Number::ZERO)));
        self.upper = Some(self.upper.take().map_or(Number::ONE, |own| own.min(Number::ONE)));
    }

    /// Sets the coefficient in the objective.
    #[must_use]
    pub fn with_cost(self, cost: impl Into<Number>) -> Self {
        Self { cost: cost.into(), ..self }
    }

    /// Sets both bounds; `None` is no bound.
    #[must_use]
    pub fn with_bounds(self, lower: Option<Number>, upper: Option<Number>) -> Self {
        Self { lower, upper, ..self }
    }
}

pub(super) fn exact(value: impl IntoNumber, owner: &str) -> Result<Number, ModelError> {
    value.into_number().map_err(|cause| ModelError::InvalidNumber { owner: owner.into(), cause })
}

impl Model {
    /// A 0-1 model from arrays, with variables `x0`, `x1`, ... and rows `r0`, `r1`, ...
    ///
    /// ```
    /// use illiac::{Model, Relation, Sense};
    ///
    /// let weights = [[4, 3, 2], [1, 5, 2]];
    /// let model =
    ///     Model::from_dense("cargo", Sense::Maximize, [6, 5, 4], weights, Relation::AtMost, [6, 7])?;
    /// assert_eq!(model.nonzeros(), 6);
    /// # Ok::<(), illiac::ModelError>(())
    /// ```
    pub fn from_dense(
        name: impl Into<String>,
        sense: Sense,
        costs: impl IntoIterator<Item: IntoNumber>,
        matrix: impl IntoIterator<Item: IntoIterator<Item: IntoNumber>>,
        relation: Relation,
        rhs: impl IntoIterator<Item: IntoNumber>,
    ) -> Result<Self, ModelError> {
        let mut model = Self::new(name, sense);
        for (column, cost) in costs.into_iter().enumerate() {
            model.add_binary(format!("x{column}"), cost)?;
        }
        let matrix = Vec::from_iter(matrix);
        let rhs = Vec::from_iter(rhs);
        if matrix.len() != rhs.len() {
            let array = "the right-hand side".into();
            return Err(ModelError::WrongLength {
                array,
                expected: matrix.len(),
                found: rhs.len(),
            });
        }
        for (row, (coefficients, rhs)) in matrix.into_iter().zip(rhs).enumerate() {
            model.add_dense_row(format!("r{row}"), coefficients, relation, rhs)?;
        }
        Ok(model)
    }

    /// Adds a variable and returns its index. Its name must be new and not empty.
    pub fn add_variable(&mut self, variable: Variable) -> Result<usize, ModelError> {
        if variable.name.is_empty() {
            Err(ModelError::EmptyName)
        } else if self.variable_index(&variable.name).is_some() {
            Err(ModelError::DuplicateVariable(variable.name))
        } else {
            Ok(self.push_variable(self.with_meant_bounds(variable)))
        }
    }

    /// Adds a 0-1 variable and returns its index.
    pub fn add_binary(
        &mut self,
        name: impl Into<String>,
        cost: impl IntoNumber,
    ) -> Result<usize, ModelError> {
        self.add_integer(name, 0, 1, cost)
    }

    /// Adds an integer variable in `lower..=upper` and returns its index.
    pub fn add_integer(
        &mut self,
        name: impl Into<String>,
        lower: impl IntoNumber,
        upper: impl IntoNumber,
        cost: impl IntoNumber,
    ) -> Result<usize, ModelError> {
        let name = name.into();
        let lower = Some(exact(lower, &name)?);
        let upper = Some(exact(upper, &name)?);
        let cost = exact(cost, &name)?;
        self.add_variable(Variable { lower, upper, cost, ..Variable::integer(name) })
    }

    /// Adds the row `lower <= terms <= upper`, by variable index. Repeated indices add up.
    pub fn add_row(
        &mut self,
        name: impl Into<String>,
        terms: impl IntoIterator<Item = (usize, Number)>,
        lower: Option<Number>,
        upper: Option<Number>,
    ) -> Result<(), ModelError> {
        let name = name.into();
        let terms = self.known_terms(&name, terms)?;
        self.push_row(name, terms, lower, upper);
        Ok(())
    }

    pub(super) fn known_terms(
        &self,
        row: &str,
        terms: impl IntoIterator<Item = (usize, Number)>,
    ) -> Result<Terms, ModelError> {
        let mut stored = Terms::default();
        for (column, coefficient) in terms {
            if column >= self.variables.len() {
                let row = row.into();
                let variable = column.to_string();
                return Err(ModelError::UnknownVariable { row, variable });
            }
            stored.push(column, coefficient);
        }
        Ok(stored)
    }

    pub(super) fn known_variable(&self, index: usize) -> Result<&Variable, ModelError> {
        let count = self.variables.len();
        self.variables.get(index).ok_or(ModelError::OutOfRange { kind: "variable", index, count })
    }

    pub(super) fn known_row(&self, index: usize) -> Result<&Constraint, ModelError> {
        let count = self.constraints.len();
        self.constraints.get(index).ok_or(ModelError::OutOfRange { kind: "row", index, count })
    }

    /// Adds a row from pairs of variable name and coefficient. Repeated names add up.
    pub fn add_constraint(
        &mut self,
        name: impl Into<String>,
        terms: impl IntoIterator<Item = (impl AsRef<str>, impl IntoNumber)>,
        relation: Relation,
        rhs: impl IntoNumber,
    ) -> Result<(), ModelError> {
        let name = name.into();
        let mut stored = Terms::default();
        for (variable, coefficient) in terms {
            let Some(column) = self.variable_index(variable.as_ref()) else {
                let variable = variable.as_ref().into();
                return Err(ModelError::UnknownVariable { row: name, variable });
            };
            stored.push(column, exact(coefficient, &name)?);
        }
        let (lower, upper) = relation.sides(exact(rhs, &name)?);
        self.push_row(name, stored, lower, upper);
        Ok(())
    }

    /// Adds a row from one coefficient for each variable.
    pub fn add_dense_row(
        &mut self,
        name: impl Into<String>,
        coefficients: impl IntoIterator<Item: IntoNumber>,
        relation: Relation,
        rhs: impl IntoNumber,
    ) -> Result<(), ModelError> {
        let name = name.into();
        let mut stored = Terms::default();
        let mut found = 0;
        for coefficient in coefficients {
            stored.push(found, exact(coefficient, &name)?);
            found += 1;
        }
        let expected = self.variables.len();
        if found != expected {
            return Err(ModelError::WrongLength {
                array: format!("row `{name}`"),
                expected,
                found,
            });
        }
        let (lower, upper) = relation.sides(exact(rhs, &name)?);
        self.push_row(name, stored, lower, upper);
        Ok(())
    }
}
