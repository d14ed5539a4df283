//! Looks for a subset whose sum is the cheapest that a [`Goal`] allows. No bound can guide that
//! search. Each sum that no subset has raises the floor under the pool.

use std::cell::Cell;
use std::ops::RangeInclusive;
use std::sync::Mutex;

use super::affordable_digits;
use super::goal::Goal;
use super::matcher::{Matcher, Tables};
use crate::api::error::Abort;
use crate::backend::Engine;
use crate::control::{Auxiliary, Runner, Search, Searcher, Shared, Slice, Turn};
use crate::problem::{Row, Subtree};

/// With one row and no gauge, smaller numbers are quicker for the dynamic program.
const LEAST_BITS: usize = 20;
/// Free columns beyond the bits of the largest weight, so that a box is likely to hold a subset.
const SPARE_DIGITS: usize = 6;
const MOST_DIGITS: usize = 56;
/// Boxes that are tried for one sum, where they cannot free every column.
const TRIES: usize = 6;

struct Subset {
    goal: Goal,
    /// The columns that a box frees.
    digits: usize,
    tables: Shared<Tables>,
    /// `None` once it is over.
    progress: Mutex<Option<Progress>>,
}

struct Progress {
    /// Sums that no subset has.
    missing: Option<RangeInclusive<i128>>,
    /// The sum that is looked for, and what is left of the box in hand.
    target: i64,
    open: Vec<Subtree>,
    tries_left: usize,
    random: fastrand::Rng,
}

struct SubsetRunner<'a> {
    search: &'a Search<'a>,
    subset: &'a Subset,
}

pub(in crate::methods) fn plan(search: &Search) -> Option<Box<dyn Auxiliary>> {
    let goal = Goal::of(search.problem)?;
    let items = goal.sum.columns.len();
    let bits = goal.sum.coefficients.iter().map(|a| a.abs()).max()?.ilog2() as usize;
    let digits = (bits + SPARE_DIGITS).min(items);
    let is_plain = items == search.problem.columns();
    if is_plain && bits < LEAST_BITS || digits > affordable_digits(search.options).min(MOST_DIGITS)
    {
        return None;
    }
    // Subsets lie about 2^(bits - items) sums apart, and trying many more is no use.
    let tries_left = if digits < items {
        TRIES
    } else if bits > items + 12 {
        1
    } else {
        1 << 16
    };
    let random = fastrand::Rng::with_seed(search.options.rank as u64);
    let progress = Progress { missing: None, target: 0, open: Vec::new(), tries_left, random };
    Some(Box::new(Subset {
        goal,
        digits,
        tables: Shared::default(),
        progress: Mutex::new(Some(progress)),
    }))
}

impl Auxiliary for Subset {
    fn start<'a>(&'a self, search: &'a Search<'a>, _: u64) -> Box<dyn Runner + 'a> {
        Box::new(SubsetRunner { search, subset: self })
    }
}

impl SubsetRunner<'_> {
    /// The least cost at which a sum is not known to be missing, and such a sum next to those that are.
    fn next_target(&self, missing: Option<&RangeInclusive<i128>>) -> (i64, Option<i64>) {
        let target = |cost| {
            let sums = Some(self.subset.goal.sums_within(cost)).filter(|sums| !sums.is_empty())?;
            let beside =
                missing.map_or([*sums.start(); 2], |known| [known.start() - 1, known.end() + 1]);
            beside.into_iter().find(|sum| sums.contains(sum)).map(|sum| sum as i64)
        };
        let (mut least, most) = self.search.problem.cost_span();
        let mut beyond = most + 1;
        while least < beyond {
            let middle = least + (beyond - least) / 2;
            if target(middle).is_some() { beyond = middle } else { least = middle + 1 }
        }
        (least, target(least).filter(|_| least <= most))
    }

    /// Frees some columns, and fixes the others so that those must make up about half their sum.
    fn next_box(&self, progress: &mut Progress, bound: i64) -> Subtree {
        let mut terms: Vec<_> = self.subset.goal.sum.terms().collect();
        progress.random.shuffle(&mut terms);
        let (free, fixed) = terms.split_at_mut(self.subset.digits);
        fixed.sort_by_key(|term| -term.1.abs());
        let mut lacking = progress.target - free.iter().map(|term| term.1).sum::<i64>() / 2;
        let mut bounds = vec![(0, 0); self.search.problem.columns()];
        free.iter().for_each(|term| bounds[term.0] = (0, 1));
        for &(column, a) in &*fixed {
            let value = i64::from((lacking - a).abs() < lacking.abs());
            bounds[column] = (value, value);
            lacking -= a * value;
        }
        Subtree::within(&self.search.problem.ranges, bounds.into_iter(), bound, 0.0)
    }

    /// Searches one box for a slice. Returns whether there is more to do.
    fn seek(
        &self,
        progress: &mut Progress,
        slice: &Slice,
        engine: &mut Engine,
    ) -> Result<bool, Abort> {
        let search = self.search;
        let Subset { goal, digits, tables, .. } = self.subset;
        if progress.open.is_empty() {
            let (floor, target) = self.next_target(progress.missing.as_ref());
            search.pool.raise_floor(floor);
            let Some(target) = target.filter(|_| progress.tries_left > 0) else {
                return Ok(false);
            };
            progress.target = target;
            progress.tries_left -= 1;
            progress.open = vec![self.next_box(progress, floor)];
        }
        let target = Some(progress.target);
        let is_hit = Cell::new(false);
        let rows = [Row { lower: target, upper: target, ..goal.sum.clone() }];
        let complete = |point: &mut [i64]| {
            is_hit.set(is_hit.get() || rows[0].admits(rows[0].activity(point)));
            goal.set_gauges(point);
        };
        let mut matcher = Matcher::new(search, &rows, *digits, tables);
        matcher.complete = &complete;
        while let Some(part) = progress.open.pop_if(|_| !slice.is_spent()) {
            let bound = part.bound;
            matcher.search(part, &mut Turn { slice, engine, rest: &mut progress.open })?;
            if is_hit.get() || bound > search.cutoff() {
                return Ok(false);
            }
        }
        if progress.open.is_empty() && *digits == goal.sum.columns.len() {
            let sum = i128::from(progress.target);
            let (least, most) =
                progress.missing.clone().map_or((sum, sum), RangeInclusive::into_inner);
            progress.missing = Some(least.min(sum)..=most.max(sum));
        }
        Ok(true)
    }
}

impl Runner for SubsetRunner<'_> {
    fn is_ready(&self) -> bool {
        8 << (self.subset.digits / 2) < self.search.halt.nodes_left()
            && self.subset.progress.try_lock().is_ok_and(|progress| progress.is_some())
    }

    fn run(&mut self, slice: &Slice, engine: &mut Engine) -> Result<(), Abort> {
        let Ok(mut slot) = self.subset.progress.try_lock() else {
            return Ok(());
        };
        // After an error it stays taken, since a hit may have been lost.
        if let Some(mut progress) = slot.take() {
            *slot = self.seek(&mut progress, slice, engine)?.then_some(progress);
        }
        Ok(())
    }
}
