//! The model that `illiac.Model` keeps, as it was written. That class turns names into indices.

use std::path::PathBuf;
use std::sync::Arc;

use illiac::formats::{self, WriteError};
use illiac::{CancelToken, Model, Number, Sense, Variable};
use pyo3::prelude::*;

use crate::arrays::{Arrays, Set, add_set, sense};
use crate::background;
use crate::errors::{model_error, value_error};
use crate::numbers::{Exact, given_sides, terms};
use crate::quadratic::{Product, Quadratic, add_products};
use crate::reading::read;
use crate::settings::Settings;

type Terms = Vec<(usize, Exact)>;
type Sides = (Option<Exact>, Option<Exact>);

/// A copy, or a solve under way, shares the model until either is changed.
#[pyclass(name = "Model", module = "illiac._native", from_py_object)]
#[derive(Clone)]
pub(crate) struct Kept(pub Arc<Model>);

fn sides(lower: &Option<Number>, upper: &Option<Number>) -> Sides {
    (lower.as_ref().map(Exact::from), upper.as_ref().map(Exact::from))
}

impl Kept {
    fn changed(&mut self) -> &mut Model {
        let model = Arc::make_mut(&mut self.0);
        model.take_huge_as_infinite();
        model
    }
}

#[pymethods]
impl Kept {
    #[new]
    fn new(name: String, maximize: bool) -> Self {
        Self(Arc::new(Model::new(name, sense(maximize))))
    }

    #[staticmethod]
    fn from_arrays(py: Python, arrays: Arrays) -> PyResult<Self> {
        let cancel = CancelToken::new();
        background::run(py, &cancel, || Ok(Self(Arc::new(arrays.model(&cancel)?))))
    }

    #[staticmethod]
    fn read(py: Python, path: PathBuf, settings: Settings) -> PyResult<Self> {
        let cancel = CancelToken::new();
        let reading = settings.reading()?;
        let model = background::run(py, &cancel, || read(&path, reading, cancel.clone(), None))?;
        Ok(Self(Arc::new(model.ok_or_else(|| value_error("cancelled"))?)))
    }

    fn write(&self, py: Python, path: PathBuf) -> PyResult<()> {
        py.detach(|| formats::write_path(&self.0, path)).map_err(|error| match &error {
            WriteError::File { cause, .. } => {
                std::io::Error::new(cause.kind(), error.to_string()).into()
            }
            _ => value_error(error),
        })
    }

    fn snapshot(&self, py: Python) -> Vec<u8> {
        py.detach(|| self.0.to_snapshot())
    }

    #[staticmethod]
    fn from_snapshot(py: Python, bytes: &[u8]) -> PyResult<Self> {
        py.detach(|| Model::from_snapshot(bytes)).map(Arc::new).map(Self).map_err(value_error)
    }

    fn copy(&self) -> Self {
        self.clone()
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    fn variable_names(&self) -> Vec<&String> {
        self.0.variables().iter().map(|variable| &variable.name).collect()
    }

    fn row_names(&self) -> Vec<&String> {
        self.0.constraints().iter().map(|row| &row.name).collect()
    }

    fn maximizes(&self) -> bool {
        self.0.sense() == Sense::Maximize
    }

    fn has_objective(&self) -> bool {
        self.0.is_quadratic() || self.0.variables().iter().any(|own| !own.cost.is_zero())
    }

    fn offset(&self) -> Exact {
        self.0.offset().into()
    }

    fn cost(&self, variable: usize) -> Exact {
        (&self.0.variables()[variable].cost).into()
    }

    fn bounds(&self, variable: usize) -> Sides {
        sides(&self.0.variables()[variable].lower, &self.0.variables()[variable].upper)
    }

    fn sides(&self, row: usize) -> Sides {
        sides(&self.0.constraints()[row].lower, &self.0.constraints()[row].upper)
    }

    fn terms(&self, row: usize) -> Terms {
        self.0.constraints()[row].terms().map(|(column, a)| (column, Exact(a))).collect()
    }

    fn set_sense(&mut self, maximize: bool) {
        self.changed().set_sense(sense(maximize));
    }

    fn set_offset(&mut self, offset: Exact) {
        self.changed().set_offset(offset.0);
    }

    /// `column` has its coefficients in rows that the model has.
    fn add_variable(
        &mut self,
        name: String,
        bounds: (Bound<PyAny>, Bound<PyAny>),
        cost: Exact,
        kind: (bool, bool),
        column: Terms,
    ) -> PyResult<usize> {
        let (lower, upper) = given_sides(&bounds.0, &bounds.1)?;
        let (integer, semicontinuous) = kind;
        let model = self.changed();
        let variable = if integer { Variable::integer(name) } else { Variable::continuous(name) };
        let variable = variable.with_bounds(lower, upper).with_cost(cost.0);
        let index = model.add_variable(variable).map_err(model_error)?;
        if semicontinuous {
            model.set_semicontinuous(index).map_err(model_error)?;
        }
        for (row, coefficient) in terms(column) {
            model.set_coefficient(row, index, coefficient).map_err(model_error)?;
        }
        Ok(index)
    }

    fn add_row(
        &mut self,
        name: String,
        given: Terms,
        lower: Bound<PyAny>,
        upper: Bound<PyAny>,
    ) -> PyResult<()> {
        let (lower, upper) = given_sides(&lower, &upper)?;
        self.changed().add_row(name, terms(given), lower, upper).map_err(model_error)
    }

    fn add_indicator(
        &mut self,
        name: String,
        when: (usize, bool),
        given: Terms,
        lower: Bound<PyAny>,
        upper: Bound<PyAny>,
    ) -> PyResult<()> {
        let model = self.changed();
        let (lower, upper) = given_sides(&lower, &upper)?;
        model.add_indicator(name, when.0, when.1, terms(given), lower, upper).map_err(model_error)
    }

    fn add_set(&mut self, set: Set) -> PyResult<()> {
        add_set(self.changed(), &set)
    }

    fn set_bounds(
        &mut self,
        variable: usize,
        lower: Bound<PyAny>,
        upper: Bound<PyAny>,
    ) -> PyResult<()> {
        let (lower, upper) = given_sides(&lower, &upper)?;
        self.changed().set_bounds(variable, lower, upper).map_err(model_error)
    }

    fn set_sides(&mut self, row: usize, lower: Bound<PyAny>, upper: Bound<PyAny>) -> PyResult<()> {
        let (lower, upper) = given_sides(&lower, &upper)?;
        self.changed().set_sides(row, lower, upper).map_err(model_error)
    }

    fn set_costs(&mut self, costs: Terms) -> PyResult<()> {
        let model = self.changed();
        terms(costs).try_for_each(|(j, cost)| model.set_cost(j, cost)).map_err(model_error)
    }

    fn set_coefficient(&mut self, row: usize, variable: usize, value: Exact) -> PyResult<()> {
        self.changed().set_coefficient(row, variable, value.0).map_err(model_error)
    }

    /// To a row, or else to the objective.
    fn add_products(&mut self, row: Option<usize>, products: Vec<Product>) -> PyResult<()> {
        add_products(self.changed(), row, &products)
    }

    fn add_matrix(&mut self, py: Python, matrix: Quadratic) -> PyResult<()> {
        py.detach(|| matrix.add_to(self.changed()))
    }

    fn keep_exact(&mut self, number: Exact) {
        self.changed().keep_exact(&number.0);
    }

    fn clear_products(&mut self) {
        self.changed().clear_products();
    }
}
