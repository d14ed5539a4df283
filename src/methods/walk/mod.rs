//! Walk: many local searches near the LP's point. They find solutions where no proof is in reach.

mod first_order;
mod guide;
mod habits;
mod products;
mod records;
mod share;
mod terrain;
mod troupe;
mod walker;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

use super::{matching, sweep};
use crate::api::error::Abort;
use crate::backend::Engine;
use crate::control::{Finder, Scout, Search, Slice};
use crate::lp::likely_work;
use first_order::FirstOrder;
use guide::Guide;
use records::Records;
use share::Share;
use terrain::Terrain;
use troupe::Troupe;

/// In sparser rows, few swaps make up for each other.
const LEAST_DENSITY: f64 = 0.2;

struct Walk {
    /// Whether the simplex is too slow to wait for.
    is_vast: bool,
    /// Sweep finds its own solutions, and needs no LP to be solved for it.
    sweep: Option<sweep::Fit>,
    /// The worker that holds this is preparing the terrain.
    survey: Mutex<Option<FirstOrder>>,
    terrain: OnceLock<Terrain>,
    records: Records,
    scouts: AtomicU64,
}

struct Rambler<'a> {
    search: &'a Search<'a>,
    walk: &'a Walk,
    share: Share,
    troupe: Troupe,
}

/// Its share of the time follows the clock, so an untimed search goes without it. So do
/// equalities that are worth matching, which no walk would meet.
pub(super) fn plan(search: &Search) -> Option<Box<dyn Finder>> {
    let suits = !search.options.tuning.no_heuristics
        && search.timed
        && !search.presolved.is_opaque()
        && search.problem.density() >= LEAST_DENSITY
        && !matching::suits(search);
    suits.then(|| {
        Box::new(Walk {
            is_vast: likely_work(search.problem) > search.thresholds.slow_simplex,
            sweep: sweep::Fit::of(search),
            survey: Mutex::new(None),
            terrain: OnceLock::new(),
            records: Records::default(),
            scouts: AtomicU64::new(0),
        }) as _
    })
}

impl Finder for Walk {
    fn start<'a>(&'a self, search: &'a Search<'a>) -> Box<dyn Scout + 'a> {
        let seed = (search.options.rank as u64) << 32 | self.scouts.fetch_add(1, Relaxed);
        Box::new(Rambler {
            search,
            walk: self,
            share: Share::new(search),
            troupe: Troupe::new(seed),
        })
    }
}

impl Walk {
    /// Gets on with the terrain for a slice, unless another worker is at it.
    fn survey(&self, search: &Search, slice: &Slice, engine: &mut Engine) -> Result<(), Abort> {
        let Some(mut survey) = self.survey.try_lock().ok().filter(|_| self.terrain.get().is_none())
        else {
            return Ok(());
        };
        let guide = if self.is_vast {
            let mut method = survey.take().map_or_else(|| FirstOrder::new(search, engine), Ok)?;
            let Some(guide) = method.advance(search, slice, engine)? else {
                *survey = Some(method);
                return Ok(());
            };
            guide
        } else {
            Guide::from_simplex(search, engine.level)?
        };
        self.terrain.set(Terrain::new(search, &guide)?).ok();
        Ok(())
    }
}

impl Scout for Rambler<'_> {
    fn is_due(&mut self, proving: Duration, is_idle: bool) -> bool {
        let (search, walk) = (self.search, self.walk);
        match walk.terrain.get() {
            Some(terrain) if terrain.columns.is_empty() => return false,
            None if walk.survey.try_lock().is_err() => return false,
            _ => {}
        }
        let is_needed = !walk.sweep.is_some_and(|fit| fit.holds_now(search));
        self.share.is_due(search, &walk.records, proving, is_needed)
            || (is_idle && is_needed && walk.is_vast)
    }

    fn find(&mut self, slice: &Slice, engine: &mut Engine) -> Result<(), Abort> {
        let (search, walk, start) = (self.search, self.walk, engine.clock());
        let result = match walk.terrain.get() {
            Some(terrain) => {
                let allowance = self.share.allowance();
                self.troupe.run_batch(search, terrain, &walk.records, allowance, engine)
            }
            None => walk.survey(search, slice, engine),
        };
        self.share.charge(engine.clock().saturating_sub(start), engine.gpu().is_some());
        result
    }
}
