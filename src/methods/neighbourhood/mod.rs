//! Large neighbourhood search: fixes most columns, and has the other methods solve the small rest.
//!
//! Each kind of neighbourhood learns the size that ends within the budget, and gets turns by what
//! it has lately gained.

mod choice;

use std::sync::Arc;
use std::time::Duration;

use super::matching;
use crate::api::error::Abort;
use crate::backend::Engine;
use crate::control::{Auxiliary, Purpose, RootLp, Runner, Search, Slice, subsolve};
pub(super) use choice::{Chooser, Kind};

const KINDS: [Kind; 5] =
    [Kind::Differences, Kind::Kernel, Kind::Adjacent, Kind::Crossover, Kind::Random];
/// The free columns at first: about what one core holds.
pub(super) const FIRST_SIZE: f64 = 30.0;
/// The earlier solutions that are kept for crossover.
const PARENTS: usize = 6;

struct Neighbourhoods;

struct Record {
    kind: Kind,
    size: f64,
    /// Both fade with each of its turns.
    gains: f64,
    seconds: f64,
}

struct NeighbourhoodRunner<'a> {
    search: &'a Search<'a>,
    seed: u64,
    chooser: Option<Chooser<'a>>,
    records: [Record; KINDS.len()],
    /// The latest last.
    solutions: Vec<Arc<[i64]>>,
    /// Its time since it last found one.
    stalled: Duration,
}

/// Whether an LP can guide a search for solutions.
pub(super) fn suits(search: &Search) -> bool {
    !search.is_subsolve()
        && !search.presolved.is_opaque()
        && search.problem.integers() > 0
        && !matching::suits(search)
}

/// The tree's own probes are enough for a dense problem whose proof is near.
pub(super) fn is_needed(search: &Search) -> bool {
    let has_probes = |root: &RootLp| search.structure.is_dense() && root.engine.tableau().is_some();
    search.root_lp().is_some_and(|root| {
        !has_probes(&root) || search.forecast.is_far() || !search.has_solution()
    })
}

/// The least time that a sub-solve needs to be of any use.
pub(super) fn least_budget(root: &RootLp) -> Duration {
    Duration::from_millis(3) + Duration::from_nanos(root.work)
}

pub(super) fn plan(search: &Search) -> Option<Box<dyn Auxiliary>> {
    (suits(search) && search.problem.integers() as f64 > FIRST_SIZE)
        .then(|| Box::new(Neighbourhoods) as _)
}

impl Auxiliary for Neighbourhoods {
    fn start<'a>(&'a self, search: &'a Search<'a>, seed: u64) -> Box<dyn Runner + 'a> {
        let records = KINDS.map(|kind| Record { kind, size: FIRST_SIZE, gains: 0.0, seconds: 0.0 });
        let (chooser, solutions, stalled) = Default::default();
        Box::new(NeighbourhoodRunner { search, seed, chooser, records, solutions, stalled })
    }
}

impl Runner for NeighbourhoodRunner<'_> {
    fn is_ready(&self) -> bool {
        is_needed(self.search)
    }

    fn run(&mut self, slice: &Slice, engine: &mut Engine) -> Result<(), Abort> {
        let (search, best, cutoff) = (self.search, self.search.best_point(), self.search.cutoff());
        let Some(root) = search.root_lp() else { return Ok(()) };
        let chooser = self.chooser.get_or_insert_with(|| Chooser::new(search, self.seed));
        if best.as_ref() != self.solutions.last() {
            self.solutions.drain(..self.solutions.len().saturating_sub(PARENTS));
            self.solutions.extend(best.clone());
        }
        // The LP's rounding is tried first, since the first solutions are often far from it.
        let best = best.filter(|_| self.records[0].seconds > 0.0 && chooser.random.u8(..16) > 0);
        let draws = KINDS.map(|_| chooser.random.f64());
        let promise = |&place: &usize| {
            let Record { gains, seconds, .. } = self.records[place];
            draws[place] * (gains + 0.3) / (seconds + 1e-6)
        };
        let kinds = 0..if best.is_some() { KINDS.len() } else { 1 };
        let place = kinds.max_by(|left, right| promise(left).total_cmp(&promise(right)));
        let (record, mut other) = (&mut self.records[place.unwrap_or(0)], root.point());
        let rounded: Vec<_> = other.iter().map(|value| value.round() as i64).collect();
        if record.kind == Kind::Crossover && self.solutions.len() > 1 {
            let parent = &self.solutions[chooser.random.usize(..self.solutions.len() - 1)];
            other = parent.iter().map(|&value| value as f64).collect();
        }
        let centre = best.as_deref().map_or((&rounded[..], false), |point| (point, true));
        let budget = least_budget(&root).min(10 * slice.allowance).max(self.stalled / 8);
        let is_finished =
            match chooser.choose((record.kind, record.size as usize), &root, centre, &other) {
                Some(bounds) => {
                    subsolve(search, slice.table, &bounds, (Purpose::Solutions, budget), engine)?
                }
                None => true,
            };
        let has_gained = search.cutoff() < cutoff;
        // The sooner it ended, the more room there is.
        let growth = if is_finished {
            1.3 - 0.25 * slice.elapsed().div_duration_f64(budget).min(1.0)
        } else {
            0.8
        };
        record.size = (record.size * growth).clamp(4.0, 0.7 * search.problem.integers() as f64);
        record.gains = 0.9 * record.gains + f64::from(has_gained);
        record.seconds = 0.9 * record.seconds + slice.elapsed().as_secs_f64();
        self.stalled = if has_gained { self.stalled / 2 } else { self.stalled + slice.elapsed() };
        Ok(())
    }
}
