//! Shares one worker's time between the provers and the auxiliary methods.
//!
//! Each second of proving earns those methods credit, by their role and by what they have lately
//! gained. One that is in credit gets the next turn.

use std::time::Duration;

use super::method::Role;
use super::search::Search;
use crate::api::options::Focus;
use crate::lp::likely_work;

/// The heuristics' time for each unit of the proof's: when the proof is near, while they improve
/// the solution, and when the proof is far off. A bounder gets the last.
const NEAR_RATIO: f64 = 0.02;
const IMPROVING_RATIO: f64 = 0.25;
const FAR_RATIO: f64 = 15.0;
/// A heuristic counts as improving until its time is this many times that of its last success.
const PATIENCE: f64 = 3.0;
/// The proof is far off while the heuristics have had under this share of what it has to go.
const STAKE: f64 = 0.005;
/// The proof's seconds over which that judgement comes into force, since at first all proofs look far.
const GRACE: f64 = 0.4;
/// The same while there is no solution; and for a sparse problem, or a GPU whose many walkers have stalled.
const SHORT_GRACE: f64 = 0.1;
const LONG_GRACE: f64 = 2.0;
const LEAST_MERIT: f64 = 0.05;
const FIRST_MERIT: f64 = 0.2;
/// The most merit that counts without a dense block, where the tree is itself among the best ways to solutions.
const SPARSE_MERIT: f64 = 0.1;
/// What is left of a method's merit when another finds the better solution.
const FADING: f64 = 0.6;
/// The simplex's work that doubles a heuristic's debt at the start, and the most seconds of that debt.
const DEBT_WORK: f64 = 3e5;
const MOST_DEBT: f64 = 0.2;
/// A heuristic's turn takes at most this share of all the time so far.
const TURN_SHARE: f64 = 0.1;

/// A prover's probes for each unit of its other work. A proof needs them too, as its tree grows with the gap.
const PROBE_RATIO: f64 = 0.3;
/// That halves after so many probes have failed. The focus divides or multiplies this by the second.
const PROBE_PATIENCE: f64 = 200.0;
const FOCUS_FACTOR: f64 = 4.0;

/// Probes work in the prover's own LP and lanes, so they take their part within its turns, by counted work.
pub(crate) fn probe_ratio(focus: Focus, failures: u32) -> f64 {
    let patience = match focus {
        Focus::Proof => PROBE_PATIENCE / FOCUS_FACTOR,
        Focus::Auto => PROBE_PATIENCE,
        Focus::Solutions => PROBE_PATIENCE * FOCUS_FACTOR,
    };
    PROBE_RATIO / (1.0 + f64::from(failures) / patience)
}

/// Times are in seconds.
struct Account {
    name: &'static str,
    role: Role,
    is_ready: bool,
    credit: f64,
    spent: f64,
    /// What it had spent at its last success, and its first turn's likely length.
    spent_at_gain: f64,
    nodes: u64,
    /// Up to 1: how far it is the method that finds the better solutions.
    merit: f64,
    /// Whether it has had a turn since the last better solution.
    has_tried: bool,
}

pub(super) struct Scheduler<'a> {
    search: &'a Search<'a>,
    accounts: Vec<Account>,
    proving: f64,
    gains_seen: usize,
}

impl<'a> Scheduler<'a> {
    /// A heuristic starts in debt, so that a proof which is shorter than its first turn never waits.
    /// Under products the first does not, since no bound finds their solutions as soon.
    pub fn new(search: &'a Search, methods: impl Iterator<Item = (&'static str, Role)>) -> Self {
        let debt = search.thresholds.first_turn * (1.0 + likely_work(search.problem) / DEBT_WORK);
        let is_eager = search.options.focus == Focus::Solutions;
        let methods = Vec::from_iter(methods);
        let first = methods.iter().position(|own| own.1 != Role::Opening);
        let account = |(place, (name, role))| Account {
            name,
            role,
            is_ready: true,
            credit: match role {
                Role::Heuristic if !(is_eager || search.has_products() && Some(place) == first) => {
                    -debt.min(MOST_DEBT)
                }
                Role::Specialist => -f64::MIN_POSITIVE,
                _ => f64::MIN_POSITIVE,
            },
            spent: 0.0,
            spent_at_gain: debt.min(MOST_DEBT),
            nodes: 0,
            merit: FIRST_MERIT,
            has_tried: false,
        };
        Self {
            search,
            accounts: methods.into_iter().enumerate().map(account).collect(),
            proving: 0.0,
            gains_seen: 0,
        }
    }

    fn role(&self, account: &Account) -> Role {
        match account.role {
            Role::Specialist if self.search.has_solution() => Role::Heuristic,
            Role::Specialist => Role::Bounder,
            role => role,
        }
    }

    /// The method to run now. An idle worker has no open work to borrow.
    pub fn next(&mut self, is_idle: bool, is_ready: impl Fn(usize) -> bool) -> Option<usize> {
        // A checkpoint keeps only the provers' progress, so under a node limit they go first, and
        // half of it is left for them.
        let nodes_left = self.search.halt.nodes_left();
        let may_begin = is_idle || self.proving > 0.0 || nodes_left == u64::MAX;
        for (place, account) in self.accounts.iter_mut().enumerate() {
            let has_room = account.role == Role::Opening || may_begin && account.nodes < nodes_left;
            account.is_ready = has_room && is_ready(place);
        }
        let is_ahead = self.proving == 0.0
            && self.search.options.focus != Focus::Proof
            && self.spent() < self.search.head_start().as_secs_f64();
        let urgency = |(place, account): (usize, &Account)| match self.role(account) {
            Role::Opening => Some((place, f64::INFINITY)),
            Role::Bounder => (is_idle || account.credit >= 0.0).then_some((place, f64::MAX)),
            // Otherwise an idle worker had better wait for a share of the proof.
            _ if is_ahead || is_idle && self.search.has_slow_lp() => {
                Some((place, -account.spent / account.merit))
            }
            _ => (account.credit > 0.0).then_some((place, account.credit)),
        };
        let due = self.accounts.iter().enumerate().filter(|own| own.1.is_ready).filter_map(urgency);
        due.min_by(|left, right| right.1.total_cmp(&left.1)).map(|own| own.0)
    }

    /// The longest that a heuristic's turn should take, so that a short proof never waits long for one.
    pub fn allowance(&self, place: usize) -> Duration {
        if self.role(&self.accounts[place]) != Role::Heuristic {
            return Duration::MAX;
        }
        Duration::from_secs_f64((self.spent() + self.proving) * TURN_SHARE)
    }

    /// The same for a prover. Under products it begins with short turns, as it gains much from a good solution.
    pub fn proving_allowance(&self) -> Duration {
        let share = Duration::from_secs_f64((self.spent() + self.proving) * TURN_SHARE);
        if self.search.has_products() && !self.accounts.is_empty() { share } else { Duration::MAX }
    }

    fn spent(&self) -> f64 {
        self.accounts.iter().map(|account| account.spent).sum()
    }

    pub fn charge(&mut self, place: usize, time: Duration, nodes: u64) {
        let account = &mut self.accounts[place];
        let seconds = time.as_secs_f64();
        account.credit -= if account.credit >= 0.0 { seconds } else { 0.0 };
        account.spent += seconds;
        account.nodes += nodes;
        account.has_tried = true;
        self.note_gains();
    }

    fn note_gains(&mut self) {
        for finder in self.search.finders_since(&mut self.gains_seen) {
            for account in &mut self.accounts {
                if account.name == finder {
                    account.merit = (account.merit + 1.0) / 2.0;
                    account.spent_at_gain = account.spent.max(account.spent_at_gain);
                } else if account.has_tried {
                    account.merit = (account.merit * FADING).max(LEAST_MERIT);
                }
                account.has_tried = false;
            }
        }
    }

    /// Follows a turn of a prover.
    pub fn earn(&mut self, time: Duration, is_on_gpu: bool) {
        self.note_gains();
        let search = self.search;
        let seconds = time.as_secs_f64();
        self.proving += seconds;
        let has_solution = search.has_solution();
        let patience =
            |own: &Account| if has_solution { PATIENCE * own.spent_at_gain } else { f64::INFINITY };
        let weight = |own: &Account| {
            own.merit * ((patience(own) + GRACE) / own.spent.max(1e-9)).min(1.0).powi(2)
        };
        let is_heuristic = |own: &&Account| own.is_ready && self.role(own) == Role::Heuristic;
        let heuristics = || self.accounts.iter().filter(is_heuristic);
        let is_improving = heuristics().any(|own| own.spent <= patience(own));
        let least = if is_improving { IMPROVING_RATIO } else { NEAR_RATIO };
        let spent = heuristics().map(|own| own.spent).sum::<f64>();
        let is_slow_to_tell =
            is_on_gpu && !is_improving || search.is_sparse() && !search.has_products();
        let grace = match (has_solution, is_slow_to_tell) {
            (false, _) => SHORT_GRACE,
            (true, false) => GRACE,
            (true, true) => LONG_GRACE,
        };
        let best = heuristics().map(weight).fold(0.0, f64::max);
        let sparse_best =
            best.min(SPARSE_MERIT) * if has_solution { 1.0 } else { (GRACE / spent).min(1.0) };
        let most = FAR_RATIO
            * if search.structure.has_block() || search.has_products() {
                best
            } else {
                sparse_best
            };
        let ratio = match search.options.focus {
            Focus::Proof => NEAR_RATIO,
            Focus::Solutions => most.max(FAR_RATIO * FIRST_MERIT),
            // The other workers have only heuristics to run until this one has solved the root.
            Focus::Auto if search.is_root_slow() && search.threads > 1 => NEAR_RATIO,
            Focus::Auto if spent > STAKE * search.forecast.to_go() => least,
            Focus::Auto => least.max(most * (self.proving / grace).powi(3).min(1.0)),
        };
        let total: f64 = heuristics().map(weight).sum();
        for place in 0..self.accounts.len() {
            let account = &self.accounts[place];
            let own = match self.role(account) {
                _ if !account.is_ready => 0.0,
                Role::Heuristic => ratio * weight(account) / total,
                _ if account.role == Role::Specialist => FAR_RATIO / 2.0,
                _ => FAR_RATIO,
            };
            self.accounts[place].credit += own * seconds;
        }
    }
}
