//! Requirements that leave a choice: semi-continuous variables, indicator rows and ordered sets.

use super::builder::exact;
use super::{Constraint, Model, ModelError, Terms, Variable};
use crate::number::{IntoNumber, Number};

/// A row that must hold only while a 0-1 variable has a given value.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Indicator {
    /// The index of the 0-1 variable.
    pub switch: usize,
    /// Whether the row must hold while that is 1, or else while it is 0.
    pub active_value: bool,
    /// The row, with the indicator's name.
    pub row: Constraint,
}

impl Indicator {
    /// Whether the row must hold at this point.
    pub(crate) fn is_active(&self, values: &[Number]) -> bool {
        values[self.switch] == u32::from(self.active_value).into()
    }
}

/// How many members of a special ordered set may differ from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SosKind {
    /// At most one.
    One,
    /// At most two, which must be neighbours in the order of their weights.
    Two,
}

impl SosKind {
    /// The number of neighbours that may differ from 0, which is also the kind's number in files.
    pub(crate) fn width(self) -> usize {
        if self == Self::One { 1 } else { 2 }
    }
}

/// A special ordered set.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sos {
    /// What reports call the set.
    pub name: String,
    /// How many members may differ from 0.
    pub kind: SosKind,
    /// Pairs of variable index and weight, by ascending weight.
    pub members: Vec<(usize, Number)>,
}

impl Variable {
    /// The bounds of all its values, with the 0 of a semi-continuous variable.
    pub(crate) fn hull(&self) -> [Option<Number>; 2] {
        let lower = self.lower.clone();
        let upper = self.upper.clone();
        match self.semicontinuous {
            true => {
                [lower.map(|end| end.min(Number::ZERO)), upper.map(|end| end.max(Number::ZERO))]
            }
            false => [lower, upper],
        }
    }

    /// Whether it can take no value but 0 and 1.
    pub(crate) fn can_switch(&self) -> bool {
        self.integer
            && self.lower.as_ref().is_some_and(|lower| !lower.is_negative())
            && self.upper.as_ref().is_some_and(|upper| *upper <= Number::ONE)
    }
}

impl Model {
    /// The rows that depend on a 0-1 variable. They are not among the [`constraints`](Self::constraints).
    pub fn indicators(&self) -> &[Indicator] {
        &self.indicators
    }

    /// The special ordered sets, in the order given.
    pub fn sos(&self) -> &[Sos] {
        &self.sos
    }

    /// Whether it has a semi-continuous variable, an indicator or a special ordered set.
    pub(crate) fn has_disjunctions(&self) -> bool {
        !self.indicators.is_empty()
            || !self.sos.is_empty()
            || self.variables.iter().any(|variable| variable.semicontinuous)
    }

    /// The model without its disjunctions, and with numbers that are to be taken as they are.
    pub(crate) fn relaxation(&self, keeps_products: bool) -> Self {
        let relaxed = |own: &Variable| {
            let [lower, upper] = own.hull();
            Variable { lower, upper, semicontinuous: false, ..own.clone() }
        };
        Self {
            variables: self.variables.iter().map(relaxed).collect(),
            variable_names: self.variable_names.clone(),
            constraints: self.constraints.clone(),
            offset: self.offset.clone(),
            products: if keeps_products { self.products.clone() } else { Default::default() },
            ..Self::new(&self.name, self.sense)
        }
    }

    /// The linear rows and bounds that are left once each choice is made as in `values`. The rows
    /// are the model's [`rows`](Self::rows), and those that are switched off have no sides. The
    /// products are kept if one has a continuous factor.
    pub(crate) fn with_choices_of(&self, values: &[Number]) -> Self {
        let mut model = self.relaxation(self.has_continuous_factor());
        for indicator in &self.indicators {
            let mut row = indicator.row.clone();
            if !indicator.is_active(values) {
                row.lower = None;
                row.upper = None;
            }
            model.constraints.push(row);
        }
        let members = self.sos.iter().flat_map(|set| set.members.iter().map(|member| member.0));
        let semicontinuous = (0..values.len()).filter(|&own| self.variables[own].semicontinuous);
        for column in members.chain(semicontinuous) {
            let own = &mut model.variables[column];
            let written = &self.variables[column];
            (own.lower, own.upper) = match values[column].is_zero() {
                true => (Some(Number::ZERO), Some(Number::ZERO)),
                false => (written.lower.clone(), written.upper.clone()),
            };
        }
        model
    }

    /// Lets a variable be 0 as well as within its bounds. An integer variable becomes semi-integer.
    pub fn set_semicontinuous(&mut self, variable: usize) -> Result<(), ModelError> {
        let new = Variable { semicontinuous: true, ..self.known_variable(variable)?.clone() };
        self.check_factor(variable, &new)?;
        self.variables[variable] = new;
        Ok(())
    }

    /// Adds `switch = active_value -> lower <= terms <= upper`, by variable index. The switch must
    /// be a 0-1 variable. While it has the other value, the row may or may not hold.
    ///
    /// ```
    /// use illiac::{Model, Sense};
    ///
    /// let mut model = Model::new("site", Sense::Maximize);
    /// let (open, load) = (model.add_binary("open", -20)?, model.add_integer("load", 0, 9, 3)?);
    /// model.add_indicator("shut", open, false, [(load, 1.into())], None, Some(0.into()))?;
    /// assert!(!illiac::check(&model, &[0.into(), 9.into()]).is_feasible());
    /// # Ok::<(), illiac::ModelError>(())
    /// ```
    pub fn add_indicator(
        &mut self,
        name: impl Into<String>,
        switch: usize,
        active_value: bool,
        terms: impl IntoIterator<Item = (usize, Number)>,
        lower: Option<Number>,
        upper: Option<Number>,
    ) -> Result<(), ModelError> {
        let name = name.into();
        let terms = self.known_terms(&name, terms)?;
        self.push_indicator((switch, active_value), name, terms, [lower, upper])
    }

    /// The terms must refer to variables of this model.
    pub(crate) fn push_indicator(
        &mut self,
        (switch, active_value): (usize, bool),
        name: String,
        terms: Terms,
        [lower, upper]: [Option<Number>; 2],
    ) -> Result<(), ModelError> {
        let variable = self.known_variable(switch)?;
        if !variable.can_switch() {
            return Err(ModelError::InvalidSwitch { row: name, variable: variable.name.clone() });
        }
        let row = Constraint::new(name, terms, lower, upper);
        self.indicators.push(Indicator { switch, active_value, row });
        self.mean_sides(self.constraints.len() + self.indicators.len() - 1);
        Ok(())
    }

    /// Adds a special ordered set, from pairs of variable index and weight. The weights only give
    /// the order, so in a set of kind [`Two`](SosKind::Two) they must all differ.
    pub fn add_sos(
        &mut self,
        name: impl Into<String>,
        kind: SosKind,
        members: impl IntoIterator<Item = (usize, impl IntoNumber)>,
    ) -> Result<(), ModelError> {
        let name = name.into();
        let member = |(variable, weight)| {
            self.known_variable(variable)?;
            Ok((variable, exact(weight, &name)?))
        };
        let mut members = members.into_iter().map(member).collect::<Result<Vec<_>, _>>()?;
        members.sort_by(|left, right| left.1.cmp(&right.1));
        let mut variables = Vec::from_iter(members.iter().map(|member| member.0));
        variables.sort_unstable();
        let shown = |variable: usize| &self.variables[variable].name;
        let tie = members.windows(2).find(|pair| kind == SosKind::Two && pair[0].1 == pair[1].1);
        let cause = if let Some(pair) = variables.windows(2).find(|pair| pair[0] == pair[1]) {
            format!("lists `{}` twice", shown(pair[0]))
        } else if let Some([left, right]) = tie {
            let left = shown(left.0);
            let right = shown(right.0);
            format!("gives `{left}` and `{right}` the same weight, which leaves their order open")
        } else {
            self.sos.push(Sos { name, kind, members });
            return Ok(());
        };
        Err(ModelError::InvalidSos { name, cause })
    }
}
