//! A model in the form in which it is searched, and the ways between its values and the source's.

use std::borrow::Cow;

use super::affine::Affine;
use crate::model::Model;
use crate::number::Number;
use crate::presolve::stack::{self, Stack, Undo};

pub(crate) struct Form<'a> {
    pub source: &'a Model,
    /// Its first variables are the source's, but for any that were removed.
    pub model: Cow<'a, Model>,
    stack: Stack,
}

/// Appends the values of some auxiliary variables to those of all before them.
pub(super) type Completion = Box<dyn Fn(&mut Vec<Number>) + Send + Sync>;

/// The variables that were added after the first `originals`.
pub(super) struct Addition {
    pub originals: usize,
    pub completions: Vec<Completion>,
}

/// The source's variables that the form keeps, and the others.
pub(super) struct Removal {
    pub kept: Vec<usize>,
    pub removed: Vec<Removed>,
}

/// A variable, and its best values while a 0-1 variable is 0 and while it is 1. They depend only on
/// variables that are kept. One that has only one value is its own switch.
pub(super) struct Removed {
    pub column: usize,
    pub switch: usize,
    pub values: [Affine; 2],
}

impl Undo for Addition {
    fn lift(&self, values: &mut Vec<Number>) {
        values.truncate(self.originals);
    }

    fn project(&self, values: &mut Vec<Number>) {
        self.completions.iter().for_each(|complete| complete(values));
    }
}

impl Undo for Removal {
    fn lift(&self, values: &mut Vec<Number>) {
        let mut point = vec![Number::ZERO; self.kept.len() + self.removed.len()];
        self.kept.iter().zip(values.drain(..)).for_each(|(&column, value)| point[column] = value);
        for Removed { column, switch, values } in &self.removed {
            point[*column] = values[usize::from(!point[*switch].is_zero())].value(&point);
        }
        *values = point;
    }

    fn project(&self, values: &mut Vec<Number>) {
        *values = self.kept.iter().map(|&column| values[column].clone()).collect();
    }
}

impl<'a> Form<'a> {
    /// A model that is searched as it is.
    pub fn unchanged(source: &'a Model) -> Self {
        Self { source, model: Cow::Borrowed(source), stack: Stack::new() }
    }

    pub(super) fn new(source: &'a Model, model: Model, record: impl Undo + 'static) -> Self {
        Self { source, model: Cow::Owned(model), stack: vec![Box::new(record)] }
    }

    pub fn is_changed(&self) -> bool {
        matches!(self.model, Cow::Owned(_))
    }

    /// The source's values, which come first in `values`, with the auxiliary values that suit them
    /// best. A solution that cannot be among the best may lie outside the form.
    pub fn complete(&self, values: &[Number]) -> Vec<Number> {
        let mut values = values.to_vec();
        values.resize(self.source.variables().len(), Number::ZERO);
        stack::project(&self.stack, values)
    }

    /// The source's values at a solution of the form.
    pub fn restore(&self, values: &[Number]) -> Vec<Number> {
        stack::lift(&self.stack, values.to_vec())
    }
}
