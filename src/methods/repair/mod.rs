//! Repair: a local search for sparse problems, in which the cutoff is one more row. It mends a
//! violated row at a time, and a row that stays violated comes to weigh more.

mod mender;

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use crate::api::error::Abort;
use crate::backend::Engine;
use crate::control::{Finder, Scout, Search, Slice};
use mender::{Layout, Mender};

/// The tree's time before the first turn. It has solved an easy problem by then.
const HEAD_START: Duration = Duration::from_millis(3);
/// Its time for each unit of the tree's: without a solution, and with one.
const SHARES: [f64; 2] = [0.5, 0.2];
/// The seconds without success after which the share has halved.
const PATIENCE: f64 = 0.05;
const LEAST_SHARE: f64 = 0.02;
/// The terms visited in one turn.
const TURN_WORK: u64 = 50_000;

#[derive(Default)]
struct Repair {
    layout: OnceLock<Layout>,
    seeds: AtomicU64,
}

struct Repairer<'a> {
    search: &'a Search<'a>,
    repair: &'a Repair,
    mender: Option<Mender<'a>>,
    /// Its time, and the tree's, since it last found a solution.
    spent: Duration,
    since: Duration,
    proving: Duration,
}

pub(super) fn plan(search: &Search) -> Option<Box<dyn Finder>> {
    let problem = search.problem;
    let suits = problem.reals == 0 && problem.density() < search.thresholds.sparse_density;
    (suits && search.timed && !search.options.tuning.no_heuristics)
        .then(|| Box::<Repair>::default() as _)
}

impl Finder for Repair {
    fn start<'a>(&'a self, search: &'a Search<'a>) -> Box<dyn Scout + 'a> {
        let (mender, spent, proving) = Default::default();
        Box::new(Repairer { search, repair: self, mender, spent, since: HEAD_START, proving })
    }
}

impl Scout for Repairer<'_> {
    fn is_due(&mut self, proving: Duration, _: bool) -> bool {
        let (spent, share) = (
            self.spent.as_secs_f64(),
            SHARES[usize::from(self.search.incumbent.point().is_some())],
        );
        self.proving = proving;
        let share = (share / (1.0 + spent / PATIENCE)).max(LEAST_SHARE);
        spent < share * proving.saturating_sub(self.since).as_secs_f64()
    }

    fn find(&mut self, slice: &Slice, engine: &mut Engine) -> Result<(), Abort> {
        let (search, repair) = (self.search, self.repair);
        let mender = self.mender.get_or_insert_with(|| {
            let seed = (search.options.rank as u64) << 32 | repair.seeds.fetch_add(1, Relaxed);
            Mender::new(repair.layout.get_or_init(|| Layout::new(search.problem)), seed)
        });
        let (cutoff, end) = (search.cutoff(), mender.work + TURN_WORK);
        mender.follow(search.incumbent.point(), cutoff);
        while mender.work < end && !mender.is_feasible() {
            mender.step();
        }
        self.spent += slice.elapsed();
        if mender.is_feasible() {
            search.offer(&mender.point, &mut engine.stats);
            if search.cutoff() < cutoff {
                (self.spent, self.since) =
                    (Duration::ZERO, self.proving.saturating_sub(HEAD_START));
            } else {
                // It is no solution of the model, or one that is known.
                self.mender = None;
            }
        }
        Ok(())
    }
}
