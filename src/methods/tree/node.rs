//! A node of the LP tree.

use super::root::Root;
use crate::kernels::core::MOST_DIGITS;
use crate::lp::{Basis, Bounds, Lp, Tableau};
use crate::problem::{Problem, Subtree};

/// A value this close to an integer counts as one, for the purpose of choosing what to try.
pub(super) const INTEGRALITY: f64 = 1e-6;

/// The branch that made a node, from which its cost is learnt.
#[derive(Clone, Copy, Debug)]
pub(super) struct Origin {
    pub column: usize,
    pub up: bool,
    pub distance: f64,
    pub objective: f64,
}

#[derive(Default)]
pub(super) struct Node {
    pub bounds: Bounds,
    /// Its parent's, unless that is still in the engine.
    pub basis: Basis,
    pub is_saved: bool,
    pub bound: i64,
    pub share: f64,
    pub core_digits: usize,
    pub origin: Option<Origin>,
}

/// A node's bounds and its solved tableau, which is what a core is packed from.
#[derive(Clone, Copy)]
pub(super) struct Solved<'a> {
    pub bounds: &'a Bounds,
    pub tableau: &'a Tableau,
}

impl Node {
    pub fn start(&mut self, root: &Root, subtree: &Subtree, problem: &Problem, lp: &mut dyn Lp) {
        self.bounds.copy_from(&root.relaxation.bounds);
        lp.restore(&root.basis);
        self.is_saved = false;
        for (variable, (lower, upper)) in
            subtree.bounds(&problem.ranges).enumerate().chain(root.count.zip(subtree.count))
        {
            self.bounds.lower[variable] = lower as f64;
            self.bounds.upper[variable] = upper as f64;
        }
        self.bound = subtree.bound;
        self.share = subtree.share;
        self.core_digits = subtree.core_digits.min(MOST_DIGITS);
        self.origin = None;
    }

    /// All but the basis.
    pub fn copy_from(&mut self, source: &Self) {
        self.bounds.copy_from(&source.bounds);
        self.bound = source.bound;
        self.share = source.share;
        self.core_digits = source.core_digits;
        self.origin = None;
    }

    pub fn subtree(&self, root: &Root, problem: &Problem) -> Subtree {
        let ends = |variable: usize| {
            (self.bounds.lower[variable] as i64, self.bounds.upper[variable] as i64)
        };
        let mut subtree = Subtree::within(
            &problem.ranges,
            (0..problem.columns()).map(ends),
            self.bound,
            self.share,
        );
        subtree.count = root.count.map(ends);
        subtree.core_digits = self.core_digits;
        subtree
    }

    /// A variable's value in the LP, within its bounds. The only row that is asked for is the count.
    pub fn value(&self, variable: usize, lp: &dyn Lp, columns: usize) -> f64 {
        let mut point = vec![0.0; columns];
        lp.point(&self.bounds, &mut point);
        let row = basic_columns(lp, usize::MAX).find(|own| own.1 == variable).map(|own| own.2);
        let value = point.get(variable).copied().or(row).unwrap_or_else(|| point.iter().sum());
        value.max(self.bounds.lower[variable]).min(self.bounds.upper[variable])
    }

    /// The integer point within the bounds that is nearest to the LP's.
    pub fn nearest_point(&self, lp: &dyn Lp, columns: usize) -> Vec<i64> {
        let mut point = vec![0.0; columns];
        let Bounds { lower, upper } = &self.bounds;
        lp.point(&self.bounds, &mut point);
        let ends = point.into_iter().zip(lower.iter().zip(upper.iter()));
        ends.map(|(x, (&lower, &upper))| (x + 0.5).max(lower).min(upper) as i64).collect()
    }
}

/// The basic variables before `end`, as `(row, column, value)`.
pub(super) fn basic_columns(lp: &dyn Lp, end: usize) -> impl Iterator<Item = (usize, usize, f64)> {
    let (basic, values) = lp.basics();
    let entries = basic.iter().zip(values).enumerate();
    entries.map(|(row, (&own, &value))| (row, own as usize, value)).filter(move |own| own.1 < end)
}
