//! The undo records of reductions and reformulations, and the walks between a model and what is searched.

use super::Ceiling;
use crate::number::Number;

/// What a reduction leaves behind. *Outer* is before it, and *inner* after it.
pub(crate) trait Undo: Send + Sync {
    /// From the inner columns' values to the outer ones'.
    fn lift(&self, values: &mut Vec<Number>);

    /// The reverse, or about it where the values are no solution.
    fn project(&self, values: &mut Vec<Number>);

    /// An inner ceiling that admits all that this outer one does.
    fn inner_ceiling(&self, ceiling: Ceiling) -> Ceiling {
        ceiling
    }

    /// The least outer objective of a point with this inner one.
    fn outer_bound(&self, bound: Number) -> Number {
        bound
    }
}

/// The first reduction comes first.
pub(crate) type Stack = Vec<Box<dyn Undo>>;

pub(crate) fn lift(records: &[Box<dyn Undo>], mut values: Vec<Number>) -> Vec<Number> {
    records.iter().rev().for_each(|record| record.lift(&mut values));
    values
}

pub(crate) fn project(records: &[Box<dyn Undo>], mut values: Vec<Number>) -> Vec<Number> {
    records.iter().for_each(|record| record.project(&mut values));
    values
}
