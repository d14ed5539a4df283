//! Greedy points, which come before any LP is solved.

mod cover;
mod fill;

use super::sweep::Fit;
use crate::api::error::Abort;
use crate::backend::Engine;
use crate::control::{Auxiliary, Runner, Search, Shared, Slice};
use crate::lp::likely_work;

type Attempt = fn(&Search, &mut Engine) -> Result<(), Abort>;

/// One attempt, which every worker waits for: its point may change the choice of prover.
struct Greedy {
    attempt: Attempt,
    done: Shared<()>,
}

struct GreedyRunner<'a> {
    search: &'a Search<'a>,
    greedy: Option<&'a Greedy>,
}

pub(super) fn plan_cover(search: &Search) -> Option<Box<dyn Auxiliary>> {
    let suits = matches!(Fit::of(search), Some(Fit::UpTo(_)));
    suits.then(|| {
        Box::new(Greedy { attempt: cover::offer_short_cover, done: Shared::default() }) as _
    })
}

pub(super) fn plan_fill(search: &Search) -> Option<Box<dyn Auxiliary>> {
    let suits = likely_work(search.problem) > search.thresholds.slow_simplex
        && !matches!(Fit::of(search), Some(Fit::Always));
    suits.then(|| Box::new(Greedy { attempt: fill::offer_filled, done: Shared::default() }) as _)
}

impl Auxiliary for Greedy {
    fn start<'a>(&'a self, search: &'a Search<'a>, _: u64) -> Box<dyn Runner + 'a> {
        Box::new(GreedyRunner { search, greedy: Some(self) })
    }
}

impl Runner for GreedyRunner<'_> {
    fn is_ready(&self) -> bool {
        self.greedy.is_some()
    }

    fn run(&mut self, _: &Slice, engine: &mut Engine) -> Result<(), Abort> {
        let Some(Greedy { attempt, done }) = self.greedy.take() else {
            return Ok(());
        };
        done.get(|()| true, || attempt(self.search, engine)).map(drop)
    }
}
