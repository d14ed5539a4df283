//! A form while its auxiliary variables and rows are added.

use super::form::{Addition, Completion, Form};
use super::ranges::{Ranges, Term};
use crate::api::error::Abort;
use crate::model::{Model, Variable};
use crate::number::Number;

pub(super) struct Builder<'a, 'b, 'c> {
    pub source: &'a Model,
    pub model: Model,
    pub ranges: &'b mut Ranges<'c>,
    completions: Vec<Completion>,
    /// The first variable that lacked a bound. What needed one is left out.
    pub loose: Option<usize>,
}

impl<'a, 'b, 'c> Builder<'a, 'b, 'c> {
    pub fn new(source: &'a Model, ranges: &'b mut Ranges<'c>, keeps_products: bool) -> Self {
        let mut model = source.relaxation(keeps_products);
        model.auxiliaries = source.auxiliaries;
        Self { source, model, ranges, completions: Vec::new(), loose: None }
    }

    /// Adds an auxiliary variable. Its value must come from a later [`completion`](Self::completion).
    pub fn variable(&mut self, mut variable: Variable) -> usize {
        while self.model.variable_index(&variable.name).is_some() {
            variable.name += &format!("#{}", self.model.auxiliaries);
        }
        self.model.auxiliaries += 1;
        self.model.push_variable(variable)
    }

    pub fn completion(&mut self, complete: impl Fn(&mut Vec<Number>) + Send + Sync + 'static) {
        self.completions.push(Box::new(complete));
    }

    /// Adds `terms <= side`, or else `terms >= side`.
    pub fn row(
        &mut self,
        name: &str,
        terms: impl IntoIterator<Item = Term>,
        is_upper: bool,
        side: Number,
    ) {
        let (lower, upper) = if is_upper { (None, Some(side)) } else { (Some(side), None) };
        self.model.push_row(name.into(), terms.into_iter().collect(), lower, upper);
    }

    /// The greatest or else the least value of a sum, as far as it is known. Once the form is only
    /// a relaxation, no more work is spent on it.
    pub fn end(&mut self, terms: &[Term], is_upper: bool) -> Result<Option<Number>, Abort> {
        let loose = match self.ranges.end(terms, is_upper) {
            Ok(end) => return Ok(Some(end)),
            Err(_) if self.loose.is_some() => return Ok(None),
            Err(loose) => loose,
        };
        let end = self.ranges.end_by_relaxation(terms, is_upper)?;
        self.loose = end.is_none().then_some(loose);
        Ok(end)
    }

    /// With a loose variable, the form's rows are only some of those that it needs.
    pub fn finish(self) -> (Form<'a>, Option<usize>) {
        let Self { source, model, completions, loose, .. } = self;
        let addition = Addition { originals: source.variables().len(), completions };
        (Form::new(source, model, addition), loose)
    }
}
