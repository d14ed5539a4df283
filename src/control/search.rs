//! What the workers of one search share.

use std::cell::Cell;
use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex};

use super::benders::{BendersFilter, BendersRow};
use super::forecast::Forecast;
use super::incumbent::{Incumbent, Ranking};
use super::pool::Pool;
use super::root::RootLp;
use crate::api::error::{Abort, SolveError};
use crate::api::halt::Halt;
use crate::api::options::Options;
use crate::api::outcome::{DeviceWork, Event, Milestone, Solution};
use crate::api::stats::Stats;
use crate::api::tuning::Thresholds;
use crate::number::Number;
use crate::presolve::Presolved;
use crate::problem::{Problem, Structure, Subtree};
use crate::support::sync::lock;

const REMEMBERED_POINTS: usize = 32;

thread_local! {
    /// The method whose turn it is on this thread, which gets the credit for a solution.
    pub(super) static ACTING: Cell<&'static str> = const { Cell::new("search") };
}

/// From a worker to the thread that watches the search.
pub(crate) enum Mail {
    Event(Event),
    Failed(SolveError),
    /// A worker has ended.
    Left,
}

pub(crate) struct Search<'a> {
    pub presolved: &'a Presolved,
    pub problem: &'a Problem,
    pub structure: Structure,
    pub options: &'a Options,
    pub halt: &'a Halt,
    pub incumbent: Incumbent<'a>,
    pub pool: Pool,
    pub forecast: Forecast,
    /// Whether decisions may depend on clocks. Without them one thread repeats itself exactly.
    pub timed: bool,
    /// Asked once, since the system reads files to tell.
    pub threads: usize,
    pub thresholds: &'a Thresholds,
    /// Whether it would begin again with cuts, and so may try without them first.
    pub may_put_off_cuts: bool,
    is_without_cuts: AtomicBool,
    root_lp: Mutex<Option<Arc<RootLp>>>,
    is_root_slow: AtomicBool,
    /// The method behind each better solution.
    finders: Mutex<Vec<&'static str>>,
    is_recalled: AtomicBool,
    has_root_bound: AtomicBool,
    /// For a problem with reals: the filters not in use, and the last points to be solved exactly.
    filters: Mutex<Vec<BendersFilter>>,
    completed: Mutex<VecDeque<Vec<i64>>>,
    totals: Mutex<(Stats, Vec<DeviceWork>)>,
    mail: Sender<Mail>,
}

impl<'a> Search<'a> {
    /// A search with an empty pool.
    pub fn new(
        presolved: &'a Presolved,
        ranking: Ranking<'a>,
        options: &'a Options,
        halt: &'a Halt,
        mail: Sender<Mail>,
    ) -> Self {
        Self {
            presolved,
            problem: &presolved.problem,
            structure: Structure::of(&presolved.problem),
            options,
            halt,
            incumbent: Incumbent::new(presolved, ranking),
            pool: Pool::new(options.memory_share(4, options.tuning.thresholds.pool_bytes)),
            forecast: Forecast::default(),
            timed: true,
            threads: options.thread_count(),
            thresholds: &options.tuning.thresholds,
            may_put_off_cuts: false,
            is_without_cuts: AtomicBool::new(false),
            root_lp: Mutex::default(),
            is_root_slow: AtomicBool::new(false),
            finders: Mutex::default(),
            is_recalled: AtomicBool::new(false),
            has_root_bound: AtomicBool::new(false),
            filters: Mutex::default(),
            completed: Mutex::default(),
            totals: Mutex::default(),
            mail,
        }
    }

    pub fn root(&self) -> Subtree {
        Subtree::whole(self.problem.columns(), self.problem.cost_span().0, 1.0)
    }

    #[inline]
    pub fn cutoff(&self) -> i64 {
        self.incumbent.cutoff()
    }

    /// The best solution as a point of the problem, or the nearest that it has.
    pub fn best_point(&self) -> Option<Arc<[i64]>> {
        self.incumbent.point()
    }

    /// Whether it is a case for cuts, restarts and repairs.
    pub fn is_sparse(&self) -> bool {
        self.thresholds.is_sparse.unwrap_or(self.structure.has_sparse_part())
    }

    /// Decides whether to search without cuts for now, given the work of the first LP.
    pub fn puts_off_cuts(&self, work: u64) -> bool {
        let is_quick = u128::from(work) * 10 < self.thresholds.cut_delay.as_nanos();
        self.is_without_cuts.store(self.may_put_off_cuts && is_quick, Relaxed);
        self.is_without_cuts()
    }

    pub fn is_without_cuts(&self) -> bool {
        self.is_without_cuts.load(Relaxed)
    }

    /// It comes first without cuts, and then with them.
    pub fn root_lp(&self) -> Option<Arc<RootLp>> {
        lock(&self.root_lp).clone()
    }

    pub fn set_root_lp(&self, root: RootLp) -> Arc<RootLp> {
        lock(&self.root_lp).insert(Arc::new(root)).clone()
    }

    /// Whether the root has outlasted a turn and is not done, so that there is no work to share.
    pub fn is_root_slow(&self) -> bool {
        self.is_root_slow.load(Relaxed)
    }

    pub fn set_root_slow(&self, is_slow: bool) {
        self.is_root_slow.store(is_slow, Relaxed);
    }

    /// Ends this search as a limit would, but not the solve.
    pub fn recall(&self) {
        self.is_recalled.store(true, Relaxed);
        self.pool.close();
    }

    pub fn is_recalled(&self) -> bool {
        self.is_recalled.load(Relaxed)
    }

    /// Proposes a point. The cutoff shows what came of it.
    pub fn offer(&self, point: &[i64], stats: &mut Stats) {
        stats.candidates += 1;
        let problem = self.problem;
        if problem.reals == 0 && (problem.cost(point) > self.cutoff() || !problem.admits(point)) {
            return;
        }
        if self.complete(point).is_err() {
            // A limit fell first, and the caller will take the point as searched.
            let bound = self.pool.bound(self.cutoff()).unwrap_or(problem.cost_span().0);
            let ends = |(column, (&x, &range))| {
                if column < problem.integers() { (x, x) } else { (0, range) }
            };
            let bounds = point.iter().zip(&problem.ranges).enumerate().map(ends);
            self.pool.add([Subtree::within(&problem.ranges, bounds, bound, 0.0)]);
        }
    }

    /// Gives the reals their best values, unless the point is known or can be ruled out.
    fn complete(&self, point: &[i64]) -> Result<(), Abort> {
        let (problem, integers) = (self.problem, &point[..self.problem.integers()]);
        if problem.reals > 0 {
            let (spare, level) = (lock(&self.filters).pop(), self.options.simd.detect());
            let mut filter =
                spare.map_or_else(|| BendersFilter::new(problem, level, self.halt), Ok)?;
            let is_out = filter.rules_out(point, self.cutoff(), self.halt);
            lock(&self.filters).push(filter);
            if is_out || lock(&self.completed).iter().any(|known| known == integers) {
                return Ok(());
            }
        }
        self.presolved
            .restore(point, self.halt)?
            .into_iter()
            .for_each(|values| self.offer_values(values));
        if problem.reals > 0 {
            let mut completed = lock(&self.completed);
            completed.truncate(REMEMBERED_POINTS);
            completed.push_front(integers.to_vec());
        }
        Ok(())
    }

    /// Lends the Benders rows that have lately ruled out candidates.
    pub fn with_benders_rows<T>(&self, read: impl FnOnce(&[BendersRow]) -> T) -> T {
        let filter = (self.problem.reals > 0).then(|| lock(&self.filters).pop()).flatten();
        let result = read(filter.as_ref().map_or(&[], |filter| &filter.rows));
        filter.into_iter().for_each(|filter| lock(&self.filters).push(filter));
        result
    }

    /// Proposes values of the model's variables.
    pub fn offer_values(&self, values: Vec<Number>) {
        if let Some(best) = self.incumbent.offer_values(values) {
            lock(&self.finders).push(ACTING.get());
            self.announce_solution(best, ACTING.get());
        }
    }

    pub fn announce_solution(&self, best: Solution, finder: &'static str) {
        Event::of_solution(best, finder).into_iter().for_each(|event| self.announce(event));
    }

    /// Only the first call tells the user. `bound` holds for all points that beat the incumbent, and
    /// is `None` if there are none.
    pub fn announce_root_bound(&self, bound: Option<i64>) {
        if !self.has_root_bound.swap(true, Relaxed) {
            let least = bound.map(|bound| self.presolved.least_objective(bound));
            let bound = self.incumbent.inspect(|ranking| {
                let best = ranking.solutions.first().map(|best| ranking.signed(&best.objective));
                best.into_iter().chain(least).min().map(|least| ranking.signed(&least))
            });
            bound
                .into_iter()
                .for_each(|own| self.announce(Event::Milestone(Milestone::RootBound(own))));
        }
    }

    /// The methods behind the better solutions that have come since `seen` of them.
    pub(super) fn finders_since(&self, seen: &mut usize) -> Vec<&'static str> {
        let finders = lock(&self.finders);
        finders[std::mem::replace(seen, finders.len())..].to_vec()
    }

    pub fn announce(&self, event: Event) {
        self.post(Mail::Event(event));
    }

    pub fn post(&self, mail: Mail) {
        // The receiver outlives the workers, and nobody is left to tell if it does not.
        self.mail.send(mail).ok();
    }

    /// Moves a device's counts into the totals.
    pub fn record(&self, device: &str, stats: &mut Stats) {
        let (totals, devices) = &mut *lock(&self.totals);
        totals.merge(stats);
        match devices.iter_mut().find(|work| work.name == device) {
            Some(work) => work.nodes += stats.nodes,
            None => devices.push(DeviceWork { name: device.to_owned(), nodes: stats.nodes }),
        }
        *stats = Stats::default();
    }

    pub fn totals(&self) -> (Stats, Vec<DeviceWork>) {
        lock(&self.totals).clone()
    }
}

/// What a cluster needs of a search.
#[cfg(feature = "mpi")]
impl Search<'_> {
    pub fn add_stats(&self, stats: &Stats) {
        lock(&self.totals).0.merge(stats);
    }

    pub fn take_totals(&self) -> (Stats, Vec<DeviceWork>) {
        std::mem::take(&mut lock(&self.totals))
    }
}
