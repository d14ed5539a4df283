//! A node of the LP tree, and the solved root that every slice starts from.

use std::sync::atomic::AtomicU64;

use fearless_simd::Level;

use super::shape::Shape;
use crate::api::error::Abort;
use crate::control::{Search, Turn};
use crate::kernels::core::MOST_DIGITS;
use crate::lp::{Bounds, Relaxation, Simplex, Tableau, Verdict};
use crate::problem::Problem;
use crate::problem::Subtree;

/// A value this close to an integer counts as one, for the purpose of choosing what to try.
pub(super) const INTEGRALITY: f64 = 1e-6;

pub(super) struct Root {
    pub shape: Shape,
    pub relaxation: Relaxation,
    pub tableau: Tableau,
    /// The variable that holds the sum of all columns.
    pub count: Option<usize>,
    /// What solving it took, in the simplex's unit.
    pub work: u64,
    pivots_left: usize,
    /// The workers that have used it, so that each can draw different probes.
    pub borrowers: AtomicU64,
}

impl Root {
    pub(super) fn new(search: &Search, shape: Shape, level: Level) -> Result<Self, Abort> {
        let relaxation = Relaxation::new(search.problem, shape.counted, search.halt)?;
        let tableau = Tableau::new(level, &relaxation, search.halt)?;
        let count = shape.counted.then(|| relaxation.first_row + search.problem.rows.len());
        let (pivots_left, borrowers) = (Simplex::patience(&tableau), AtomicU64::new(0));
        Ok(Self { shape, relaxation, tableau, count, work: 0, pivots_left, borrowers })
    }

    /// Pivots for a slice, and returns whether that was the last.
    pub fn solve_some(&mut self, search: &Search, turn: &mut Turn) -> bool {
        let (mut simplex, bounds) = (Simplex::new(turn.engine.level), &self.relaxation.bounds);
        while self.pivots_left > 0 {
            let verdict =
                simplex.solve_within(&mut self.tableau, bounds, f64::INFINITY, 1, search.halt);
            self.pivots_left =
                if verdict == Verdict::Unfinished { self.pivots_left - 1 } else { 0 };
            if turn.slice.is_spent() {
                break;
            }
        }
        self.work += simplex.work;
        turn.engine.stats.pivots += simplex.pivots;
        self.pivots_left == 0
    }

    /// A cost in the relaxation's units.
    pub fn scaled(&self, cost: i64) -> f64 {
        cost as f64 * self.relaxation.objective.scale
    }

    /// The least cost that is not below a bound in the relaxation's units.
    pub fn unscaled(&self, bound: f64) -> i64 {
        self.relaxation.least_cost(bound)
    }
}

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
    pub tableau: Tableau,
    pub bound: i64,
    pub share: f64,
    pub core_digits: usize,
    pub origin: Option<Origin>,
}

impl Node {
    pub fn start(&mut self, root: &Root, subtree: &Subtree, problem: &Problem) {
        self.bounds.copy_from(&root.relaxation.bounds);
        self.tableau.copy_from(&root.tableau);
        for (variable, (lower, upper)) in
            subtree.bounds(&problem.ranges).enumerate().chain(root.count.zip(subtree.count))
        {
            (self.bounds.lower[variable], self.bounds.upper[variable]) =
                (lower as f64, upper as f64);
        }
        (self.bound, self.share, self.core_digits, self.origin) =
            (subtree.bound, subtree.share, subtree.core_digits.min(MOST_DIGITS), None);
    }

    pub fn copy_from(&mut self, source: &Self, with_tableau: bool) {
        self.bounds.copy_from(&source.bounds);
        if with_tableau {
            self.tableau.copy_from(&source.tableau);
        }
        (self.bound, self.share, self.core_digits, self.origin) =
            (source.bound, source.share, source.core_digits, None);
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
        (subtree.count, subtree.core_digits) = (root.count.map(ends), self.core_digits);
        subtree
    }

    /// The basic variables before `end`, as `(row, column, value)`.
    pub fn basic_columns(&self, end: usize) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        let entries = self.tableau.basic.iter().zip(&self.tableau.values).enumerate();
        entries
            .map(|(row, (&variable, &value))| (row, variable as usize, value))
            .filter(move |entry| entry.1 < end)
    }

    pub fn is_integral(&self, integers: usize) -> bool {
        self.basic_columns(integers)
            .all(|(_, _, value)| (value - (value + 0.5) as i64 as f64).abs() < INTEGRALITY)
    }

    /// A variable's value in the LP, within its bounds.
    pub fn value(&self, variable: usize) -> f64 {
        let basic = self
            .tableau
            .basic
            .iter()
            .position(|&basic| basic as usize == variable)
            .map(|row| self.tableau.values[row]);
        let resting = || {
            self.tableau
                .nonbasic
                .iter()
                .find(|entry| entry.variable as usize == variable)
                .map(|entry| entry.value)
        };
        basic
            .or_else(resting)
            .unwrap_or(0.0)
            .max(self.bounds.lower[variable])
            .min(self.bounds.upper[variable])
    }

    /// The integer point within the bounds that is nearest to the LP's.
    pub fn nearest_point(&self, point: &mut [i64]) {
        let resting =
            self.tableau.nonbasic.iter().map(|entry| (entry.variable as usize, entry.value));
        let basic = self.basic_columns(point.len()).map(|(_, column, value)| (column, value));
        for (column, value) in resting.chain(basic) {
            if let Some(coordinate) = point.get_mut(column) {
                *coordinate = (value + 0.5) as i64;
            }
        }
        for (column, coordinate) in point.iter_mut().enumerate() {
            *coordinate = (*coordinate)
                .clamp(self.bounds.lower[column] as i64, self.bounds.upper[column] as i64);
        }
    }
}
