//! Looks for good solutions in small parts of the problem, since the tree grows steeply with the
//! gap. A probe frees a few columns of small reduced cost and fixes the rest: as the incumbent has
//! them or, before there is one, as the root's LP has them.
//!
//! Probes only offer points. They close no open work.

use super::state::Descent;
use crate::api::error::Abort;
use crate::backend::Engine;
use crate::control::{Slice, probe_ratio};
use crate::methods::tree::node::basic_columns;

/// Work that counts as done before the search begins, so that probes come first.
const HEAD_START: u64 = 300_000;
/// One probe may take one of so many parts of the probes' work so far, within these limits.
const ALLOWANCE_PARTS: u64 = 50;
const LEAST_ALLOWANCE: u64 = 100_000;
const MOST_ALLOWANCE: u64 = 30_000_000;
/// The first dive may be long, and without a solution at its end it is worth nothing.
const FIRST_DIVE_ALLOWANCES: u64 = 8;
/// The last nodes under a limit are left to the proof.
const RESERVED_NODES: u64 = 10_000;
/// The columns to free: at first, at least, and at most as a share of all.
const FIRST_SIZE: f64 = 12.0;
const LEAST_SIZE: f64 = 4.0;
const MOST_SIZE_SHARE: f64 = 0.8;
/// Their factor after a probe that finished, and after one that did not.
const GROWTH: f64 = 1.06;
const SHRINKAGE: f64 = 0.92;
/// Columns where the incumbent and the LP differ are the likeliest to be wrong, so their rank is cut.
const DISPUTED_RANK: f64 = 0.2;

pub(super) struct Prober {
    random: fastrand::Rng,
    /// The columns to free, which follows how often a probe finishes.
    size: f64,
    /// The work spent on probes.
    work: u64,
    /// Probes since the cutoff last fell.
    failures: u32,
    last_cutoff: i64,
    /// `(rank, column, value in the root's LP)`.
    columns: Vec<(f64, usize, f64)>,
}

impl Prober {
    pub fn new(seed: u64) -> Self {
        Self {
            random: fastrand::Rng::with_seed(seed),
            size: FIRST_SIZE,
            work: 0,
            failures: 0,
            last_cutoff: i64::MAX,
            columns: Vec::new(),
        }
    }

    /// Probes until they have had their share of the work so far.
    pub fn probe(
        &mut self,
        descent: &mut Descent,
        slice: &Slice,
        engine: &mut Engine,
    ) -> Result<(), Abort> {
        let search = descent.search;
        if search.options.tuning.leaves_out("probe")
            || descent.earlier.requests().next().is_some()
            || descent.lp.tableau().is_none()
        {
            return Ok(());
        }
        loop {
            let share = probe_ratio(search.options.focus, self.failures);
            let is_due =
                (self.work as f64) < share * (descent.work() - self.work + HEAD_START) as f64;
            let is_pointless = search.cutoff() < descent.root_bound
                || descent.is_superseded()
                || self.size >= MOST_SIZE_SHARE * search.problem.integers() as f64;
            if !is_due
                || is_pointless
                || search.halt.nodes_left() < RESERVED_NODES
                || slice.is_spent()
            {
                return Ok(());
            }
            let before = descent.work();
            let allowance = (self.work / ALLOWANCE_PARTS)
                .clamp(LEAST_ALLOWANCE, MOST_ALLOWANCE)
                .max(2 * descent.root.work);
            let finished = self.probe_once(descent, allowance, engine)?;
            // A probe that is over at once must still use up some of the share.
            descent.visits += 1;
            let spent = descent.work() - before;
            self.work += spent;
            self.size = (self.size * if finished { GROWTH } else { SHRINKAGE }).max(LEAST_SIZE);
            self.failures = if search.cutoff() < self.last_cutoff { 0 } else { self.failures + 1 };
            self.last_cutoff = search.cutoff();
        }
    }

    /// Returns whether its part was searched to the end.
    fn probe_once(
        &mut self,
        descent: &mut Descent,
        allowance: u64,
        engine: &mut Engine,
    ) -> Result<bool, Abort> {
        let root = &descent.root;
        let incumbent = descent.search.best_point();
        let mut part = descent.spare.pop().unwrap_or_default();
        part.start(root, &descent.whole, descent.search.problem, descent.lp.as_mut());
        part.share = 0.0;
        let tableau = root.engine.tableau().expect("probes need a tableau");
        let entries = tableau
            .nonbasic
            .iter()
            .zip(tableau.reduced_costs())
            .map(|(entry, &cost)| (cost, entry.variable as usize, entry.value));
        let basic = basic_columns(root.engine.as_ref(), root.relaxation.integers)
            .map(|(_, column, value)| (0.0, column, value))
            .filter(|_| incumbent.is_some());
        self.columns.clear();
        self.columns
            .extend(entries.filter(|entry| entry.1 < root.relaxation.integers).chain(basic));
        self.columns.sort_unstable_by(|left, right| left.0.total_cmp(&right.0));
        for (place, (rank, column, value)) in self.columns.iter_mut().enumerate() {
            let known = incumbent.as_ref().map_or(*value, |point| point[*column] as f64);
            let lean = if known == *value { 1.0 } else { DISPUTED_RANK };
            *rank = (place as f64 + 0.5 * self.size).powi(2) * lean * self.random.f64();
            *value = known;
        }
        self.columns.sort_unstable_by(|left, right| left.0.total_cmp(&right.0));
        for &(_, column, value) in self.columns.iter().skip(self.size as usize) {
            part.bounds.lower[column] = value;
            part.bounds.upper[column] = value;
        }

        descent.stack.push(part);
        descent.cores.is_probing = true;
        let result = descent.descend(
            if incumbent.is_some() { allowance } else { FIRST_DIVE_ALLOWANCES * allowance },
            None,
            engine,
            &mut Vec::new(),
        );
        descent.cores.is_probing = false;
        let finished = descent.stack.is_empty();
        descent.spare.append(&mut descent.stack);
        result.map(|()| finished)
    }
}
