//! Changing a model that is kept. A call that fails leaves the model as it was.

use std::sync::Arc;

use super::builder::exact;
use super::{Model, ModelError, Products, Variable};
use crate::number::{IntoNumber, Number};

impl Model {
    /// Replaces both bounds of a variable; `None` is no bound. An indicator's switch must stay 0-1.
    pub fn set_bounds(
        &mut self,
        variable: usize,
        lower: Option<Number>,
        upper: Option<Number>,
    ) -> Result<(), ModelError> {
        let old = self.known_variable(variable)?;
        let new = self.with_meant_bounds(Variable { lower, upper, ..old.clone() });
        if old.can_switch()
            && !new.can_switch()
            && let Some(indicator) = self.indicators.iter().find(|own| own.switch == variable)
        {
            let row = indicator.row.name.clone();
            return Err(ModelError::InvalidSwitch { row, variable: new.name });
        }
        self.check_factor(variable, &new)?;
        self.variables[variable] = new;
        Ok(())
    }

    /// Replaces a variable's coefficient in the objective.
    pub fn set_cost(&mut self, variable: usize, cost: impl IntoNumber) -> Result<(), ModelError> {
        self.variables[variable].cost = exact(cost, &self.known_variable(variable)?.name)?;
        Ok(())
    }

    /// Replaces both sides of one of the [`constraints`](Self::constraints); `None` is no bound.
    pub fn set_sides(
        &mut self,
        row: usize,
        lower: Option<Number>,
        upper: Option<Number>,
    ) -> Result<(), ModelError> {
        self.known_row(row)?;
        self.constraints[row].lower = lower;
        self.constraints[row].upper = upper;
        self.constraints[row].huge_sides = None;
        self.mean_sides(row);
        Ok(())
    }

    /// Replaces a variable's coefficient in one of the [`constraints`](Self::constraints), where it
    /// may be new. A value of 0 removes the term.
    pub fn set_coefficient(
        &mut self,
        row: usize,
        variable: usize,
        value: impl IntoNumber,
    ) -> Result<(), ModelError> {
        self.known_variable(variable)?;
        let value = exact(value, &self.known_row(row)?.name)?;
        Arc::make_mut(&mut self.constraints[row].terms).set(variable, value);
        self.mean_sides(row);
        Ok(())
    }

    /// Removes the objective's products, and leaves its costs and its constant.
    pub fn clear_products(&mut self) {
        self.products = Products::default();
    }
}
