//! Looks for a subset that fills a row exactly, where the cost is the row's own sum. No bound can
//! guide that search, and any such subset is optimal.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use super::fit::{Equalities, affordable_digits};
use super::matcher::{Matcher, Tables};
use crate::api::error::Abort;
use crate::backend::Engine;
use crate::control::{Finder, Scout, Search, Searcher, Shared, Slice, Turn, Wish};
use crate::problem::Subtree;

/// Smaller numbers are quicker for the dynamic program.
const LEAST_BITS: usize = 20;
/// Free columns beyond the bits of the largest weight, so that a box is likely to hold a subset.
const SPARE_DIGITS: usize = 6;
/// Boxes that each worker tries.
const TRIES: usize = 3;

struct Filler {
    equalities: Equalities,
    /// The side that the cost pushes the row against.
    side: i64,
    seeds: AtomicU64,
}

struct Seeker<'a> {
    search: &'a Search<'a>,
    filler: &'a Filler,
    tables: Shared<Tables>,
    open: Vec<Subtree>,
    tries: usize,
    spent: Duration,
}

pub(in crate::methods) fn plan(search: &Search) -> Option<Box<dyn Finder>> {
    let problem = search.problem;
    let [row] = &problem.rows[..] else { return None };
    let is_cost =
        |sign: i64| row.coefficients.iter().map(|a| sign * a).eq(problem.costs.iter().copied());
    let side = match (row.lower, row.upper) {
        (Some(lower), None) if is_cost(1) => lower,
        (None, Some(upper)) if is_cost(-1) => upper,
        _ => return None,
    };
    let bits = row.coefficients.iter().map(|a| a.abs()).max()?.checked_ilog2()? as usize;
    let digits = 0..=(bits + SPARE_DIGITS).min(problem.columns());
    let suits = bits >= LEAST_BITS
        && *digits.end() <= affordable_digits(search.options).min(56)
        && problem.is_binary();
    let equalities = Equalities { rows: vec![0], boxes: Wish { fixed: Vec::new(), digits } };
    (suits && search.timed && !search.options.tuning.no_heuristics)
        .then(|| Box::new(Filler { equalities, side, seeds: AtomicU64::new(0) }) as _)
}

impl Finder for Filler {
    fn start<'a>(&'a self, search: &'a Search<'a>) -> Box<dyn Scout + 'a> {
        let (tables, open, tries, spent) = Default::default();
        Box::new(Seeker { search, filler: self, tables, open, tries, spent })
    }
}

impl Seeker<'_> {
    /// Frees some columns, and fixes the others so that those must make up about half their sum.
    fn next_box(&mut self) -> Subtree {
        let (problem, free) = (self.search.problem, *self.filler.equalities.boxes.digits.end());
        self.tries += if free == problem.columns() { TRIES } else { 1 };
        let seed =
            (self.search.options.rank as u64) << 32 | self.filler.seeds.fetch_add(1, Relaxed);
        let mut terms: Vec<_> = problem.rows[0].terms().collect();
        fastrand::Rng::with_seed(seed).shuffle(&mut terms);
        let (free, fixed) = terms.split_at_mut(free);
        fixed.sort_by_key(|term| -term.1.abs());
        let mut lacking = self.filler.side - free.iter().map(|term| term.1).sum::<i64>() / 2;
        let mut bounds = vec![(0, 1); problem.columns()];
        for &(column, a) in &*fixed {
            let value = i64::from((lacking - a).abs() < lacking.abs());
            (bounds[column], lacking) = ((value, value), lacking - a * value);
        }
        let bound =
            if problem.rows[0].lower.is_some() { self.filler.side } else { -self.filler.side };
        Subtree::within(&problem.ranges, bounds.into_iter(), bound, 0.0)
    }
}

impl Scout for Seeker<'_> {
    fn is_due(&mut self, proving: Duration, is_idle: bool) -> bool {
        let is_wanted =
            self.open.last().map_or(self.tries < TRIES, |open| open.bound <= self.search.cutoff());
        is_wanted && (is_idle || self.spent < 10 * proving)
    }

    fn find(&mut self, slice: &Slice, engine: &mut Engine) -> Result<(), Abort> {
        if self.open.is_empty() {
            self.open = vec![self.next_box()];
        }
        let mut matcher = Matcher::new(self.search, &self.filler.equalities, &self.tables);
        while let Some(part) =
            self.open.pop_if(|part| part.bound <= self.search.cutoff() && !slice.is_spent())
        {
            matcher.search(part, &mut Turn { slice, engine, rest: &mut self.open })?;
        }
        self.spent += slice.elapsed();
        Ok(())
    }
}
