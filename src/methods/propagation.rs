//! Narrows a box by what its rows imply, in exact integers. Long dense rows seldom imply anything,
//! and are left to the LP.

use std::collections::VecDeque;

use crate::control::Search;
use crate::lp::Bounds;
use crate::problem::{Problem, RowKind};

const LONGEST_DENSE_ROW: usize = 200;

pub(super) struct Propagator<'a> {
    problem: &'a Problem,
    /// For each column, the rows that are propagated.
    pub rows_of: Vec<Vec<u32>>,
    /// Whether to fix a real whose range is all but closed, which may lose points.
    pub fixes_reals: bool,
    queue: VecDeque<u32>,
    is_queued: Vec<bool>,
    /// The terms visited.
    pub work: u64,
}

impl<'a> Propagator<'a> {
    pub fn new(search: &'a Search) -> Self {
        let problem = search.problem;
        let mut rows_of = vec![Vec::new(); search.problem.columns()];
        for (index, (row, &kind)) in problem.rows.iter().zip(&search.structure.rows).enumerate() {
            if kind != RowKind::Dense || row.columns.len() <= LONGEST_DENSE_ROW {
                row.terms().for_each(|(column, _)| rows_of[column].push(index as u32));
            }
        }
        let is_queued = vec![false; problem.rows.len()];
        Self { problem, rows_of, fixes_reals: false, queue: VecDeque::new(), is_queued, work: 0 }
    }

    fn wake(&mut self, column: usize) {
        for &row in self.rows_of.get(column).into_iter().flatten() {
            if !std::mem::replace(&mut self.is_queued[row as usize], true) {
                self.queue.push_back(row);
            }
        }
    }

    /// Follows a change in these columns' bounds. Returns `false` if the box has no point.
    pub fn propagate(
        &mut self,
        bounds: &mut Bounds,
        changed: impl IntoIterator<Item = usize>,
    ) -> bool {
        changed.into_iter().for_each(|column| self.wake(column));
        // Wide integers can narrow each other a step at a time.
        let mut visits = 3 * self.problem.rows.len();
        let mut has_points = true;
        while let Some(row) = self.queue.pop_front() {
            if has_points && visits > 0 {
                visits -= 1;
                has_points = self.visit(row as usize, bounds);
            }
            self.is_queued[row as usize] = false;
        }
        has_points
    }

    fn visit(&mut self, row: usize, bounds: &mut Bounds) -> bool {
        let row = &self.problem.rows[row];
        let integers = self.problem.integers();
        for (sign, constant) in row.sides() {
            let mut slack = constant;
            let mut widest = 0;
            for (column, a) in row.terms() {
                let lower = bounds.lower[column] as i64;
                let upper = bounds.upper[column] as i64;
                slack += (sign * a * lower).max(sign * a * upper);
                widest = widest.max(a.abs() * (upper - lower));
            }
            self.work += row.columns.len() as u64;
            if slack < 0 {
                return false;
            }
            for (column, a) in row.terms().take_while(|_| widest > slack) {
                let may_narrow = column < integers || self.fixes_reals && slack < a.abs() >> 20;
                if may_narrow && a.abs() * bounds.range(column) as i64 > slack {
                    let reach = (slack / a.abs()) as f64;
                    if sign * a > 0 {
                        bounds.lower[column] = bounds.upper[column] - reach;
                    } else {
                        bounds.upper[column] = bounds.lower[column] + reach;
                    }
                    self.wake(column);
                }
            }
        }
        true
    }
}
