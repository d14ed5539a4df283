//! Greedy points, which come before any LP is solved.

mod cover;
mod fill;

use std::time::Duration;

use super::sweep::Fit;
use crate::api::error::Abort;
use crate::backend::Engine;
use crate::control::{Finder, Scout, Search, Shared, Slice};
use crate::lp::likely_work;

type Attempt = fn(&Search, &mut Engine) -> Result<(), Abort>;

/// One attempt, which every worker waits for: its point may change the choice of prover.
struct Greedy {
    attempt: Attempt,
    done: Shared<()>,
}

struct Waiter<'a> {
    search: &'a Search<'a>,
    greedy: Option<&'a Greedy>,
}

pub(super) fn plan_cover(search: &Search) -> Option<Box<dyn Finder>> {
    let suits =
        !search.options.tuning.no_heuristics && matches!(Fit::of(search), Some(Fit::UpTo(_)));
    suits.then(|| {
        Box::new(Greedy { attempt: cover::offer_short_cover, done: Shared::default() }) as _
    })
}

pub(super) fn plan_fill(search: &Search) -> Option<Box<dyn Finder>> {
    let suits = !search.options.tuning.no_heuristics
        && likely_work(search.problem) > search.thresholds.slow_simplex
        && !matches!(Fit::of(search), Some(Fit::Always));
    suits.then(|| Box::new(Greedy { attempt: fill::offer_filled, done: Shared::default() }) as _)
}

impl Finder for Greedy {
    fn start<'a>(&'a self, search: &'a Search<'a>) -> Box<dyn Scout + 'a> {
        Box::new(Waiter { search, greedy: Some(self) })
    }
}

impl Scout for Waiter<'_> {
    fn is_due(&mut self, _: Duration, _: bool) -> bool {
        self.greedy.is_some()
    }

    fn find(&mut self, _: &Slice, engine: &mut Engine) -> Result<(), Abort> {
        let Some(Greedy { attempt, done }) = self.greedy.take() else {
            return Ok(());
        };
        done.get(|()| true, || attempt(self.search, engine)).map(drop)
    }
}
