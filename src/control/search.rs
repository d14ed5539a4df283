//! What the workers of one search share.

use std::cell::Cell;
use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use super::incumbent::{Incumbent, Ranking};
use super::outlook::Outlook;
use super::pool::{Pool, Seat};
use super::sieve::{BendersRow, Sieve};
use crate::api::error::{Abort, SolveError};
use crate::api::halt::Halt;
use crate::api::options::Options;
use crate::api::outcome::{DeviceWork, Event, Milestone, Solution};
use crate::api::stats::Stats;
use crate::api::tuning::Thresholds;
use crate::number::Number;
use crate::presolve::Presolved;
use crate::problem::Problem;
use crate::problem::Subtree;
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
    pub options: &'a Options,
    pub halt: &'a Halt,
    pub incumbent: Incumbent<'a>,
    pub pool: Pool,
    pub outlook: Outlook,
    /// Whether decisions may depend on clocks. Without them one thread repeats itself exactly.
    pub timed: bool,
    /// Asked once, since the system reads files to tell.
    pub threads: usize,
    pub thresholds: &'a Thresholds,
    improvements: AtomicU64,
    is_recalled: AtomicBool,
    has_root_bound: AtomicBool,
    /// For a problem with reals: the sieves not in use, and the last points to be solved exactly.
    sieves: Mutex<Vec<Sieve>>,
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
            options,
            halt,
            incumbent: Incumbent::new(presolved, ranking),
            pool: Pool::new(options.memory_share(4, options.tuning.thresholds.pool_bytes)),
            outlook: Outlook::default(),
            timed: true,
            threads: options.thread_count(),
            thresholds: &options.tuning.thresholds,
            improvements: AtomicU64::new(0),
            is_recalled: AtomicBool::new(false),
            has_root_bound: AtomicBool::new(false),
            sieves: Mutex::default(),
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
            let (spare, level) = (lock(&self.sieves).pop(), self.options.simd.detect());
            let mut sieve = spare.map_or_else(|| Sieve::new(problem, level, self.halt), Ok)?;
            let is_out = sieve.rules_out(point, self.cutoff(), self.halt);
            lock(&self.sieves).push(sieve);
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
        let sieve = (self.problem.reals > 0).then(|| lock(&self.sieves).pop()).flatten();
        let result = read(sieve.as_ref().map_or(&[], |sieve| &sieve.rows));
        sieve.into_iter().for_each(|sieve| lock(&self.sieves).push(sieve));
        result
    }

    /// Proposes values of the model's variables.
    pub fn offer_values(&self, values: Vec<Number>) {
        if let Some(best) = self.incumbent.offer_values(values) {
            self.improvements.fetch_add(1, Relaxed);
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

    /// How often a point that this process offered was the best so far.
    pub fn improvements(&self) -> u64 {
        self.improvements.load(Relaxed)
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

/// One turn of one worker.
pub(crate) struct Slice<'a> {
    search: &'a Search<'a>,
    seat: Seat,
    start: Instant,
}

impl<'a> Slice<'a> {
    /// Progress reaches the pool, and so a checkpoint, at least this often.
    const LONGEST: Duration = Duration::from_millis(200);
    /// Sharing out less work than this costs more than it gains.
    const SHORTEST: Duration = Duration::from_micros(30);

    pub fn begin(search: &'a Search<'a>, seat: Seat) -> Self {
        Self { search, seat, start: Instant::now() }
    }

    fn longest(&self) -> Duration {
        Self::LONGEST.mul_f64(self.search.options.device_speed.max(1.0))
    }

    pub fn elapsed(&self) -> Duration {
        self.start.elapsed()
    }

    /// One more subtree for this turn, if the pool can spare it from the other workers.
    pub fn borrow_more(&self) -> Option<Subtree> {
        let search = self.search;
        search.pool.lend_leaving(search.threads, self.seat, search.cutoff())
    }

    /// For work that cannot be shared out.
    pub fn is_spent(&self) -> bool {
        self.search.halt.is_due()
            || self.search.is_recalled()
            || (self.search.timed && self.elapsed() >= self.longest())
    }

    /// Asked between nodes, and never before the first.
    pub fn is_over(&self) -> bool {
        let search = self.search;
        let length = if search.pool.is_starved() { Self::SHORTEST } else { self.longest() };
        search.halt.is_due_between_nodes()
            || search.is_recalled()
            || (search.timed && self.elapsed() >= length)
    }
}
