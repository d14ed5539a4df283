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
const RATIOS: [f64; 3] = [0.02, 0.25, 15.0];
/// A heuristic counts as improving until its time is this many times that of its last success.
const PATIENCE: f64 = 3.0;
/// The proof is far off while the heuristics have had under this share of what it has to go.
const STAKE: f64 = 0.005;
/// The proof's seconds over which that judgement comes into force, since at first all proofs look
/// far. The second is for a sparse problem, and for a GPU whose many walkers have stalled.
const GRACE: [f64; 2] = [0.4, 2.0];
/// The least merit, and the merit at first.
const MERITS: [f64; 2] = [0.05, 0.2];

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
    pub fn new(search: &'a Search, methods: impl Iterator<Item = (&'static str, Role)>) -> Self {
        let debt = search.thresholds.first_turn * (1.0 + likely_work(search.problem) / 3e5);
        let is_eager = search.options.focus == Focus::Solutions;
        let account = |(name, role)| Account {
            name,
            role,
            is_ready: true,
            credit: match role {
                Role::Heuristic if !is_eager => -debt.min(0.2),
                Role::Specialist => -f64::MIN_POSITIVE,
                _ => f64::MIN_POSITIVE,
            },
            spent: 0.0,
            spent_at_gain: debt.min(0.2),
            nodes: 0,
            merit: MERITS[1],
            has_tried: false,
        };
        Self { search, accounts: methods.map(account).collect(), proving: 0.0, gains_seen: 0 }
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
        let urgency = |(place, account): (usize, &Account)| match self.role(account) {
            Role::Opening => Some((place, f64::INFINITY)),
            Role::Bounder => (is_idle || account.credit >= 0.0).then_some((place, f64::MAX)),
            // Otherwise an idle worker had better wait for a share of the proof.
            _ if is_idle && self.search.has_slow_lp() => {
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
        let spent: f64 = self.accounts.iter().map(|account| account.spent).sum();
        Duration::from_secs_f64((spent + self.proving) / 10.0)
    }

    pub fn charge(&mut self, place: usize, time: Duration, nodes: u64) {
        let (account, seconds) = (&mut self.accounts[place], time.as_secs_f64());
        account.credit -= if account.credit >= 0.0 { seconds } else { 0.0 };
        (account.spent, account.nodes) = (account.spent + seconds, account.nodes + nodes);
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
                    account.merit = (account.merit * 0.6).max(MERITS[0]);
                }
                account.has_tried = false;
            }
        }
    }

    /// Follows a turn of a prover.
    pub fn earn(&mut self, time: Duration, is_on_gpu: bool) {
        self.note_gains();
        let (search, seconds) = (self.search, time.as_secs_f64());
        self.proving += seconds;
        let has_solution = search.has_solution();
        let patience =
            |own: &Account| if has_solution { PATIENCE * own.spent_at_gain } else { f64::INFINITY };
        let weight = |own: &Account| {
            own.merit * ((patience(own) + GRACE[0]) / own.spent.max(1e-9)).min(1.0).powi(2)
        };
        let is_heuristic = |own: &&Account| own.is_ready && self.role(own) == Role::Heuristic;
        let heuristics = || self.accounts.iter().filter(is_heuristic);
        let is_improving = heuristics().any(|own| own.spent <= patience(own));
        let (least, spent) =
            (RATIOS[usize::from(is_improving)], heuristics().map(|own| own.spent).sum::<f64>());
        let is_slow_to_tell = is_on_gpu && !is_improving || search.is_sparse();
        let grace = if has_solution { GRACE[usize::from(is_slow_to_tell)] } else { GRACE[0] / 4.0 };
        let best = heuristics().map(weight).fold(0.0, f64::max);
        // Without a dense block, the tree is itself among the best ways to solutions.
        let sparse_best =
            best.min(0.1) * if has_solution { 1.0 } else { (GRACE[0] / spent).min(1.0) };
        let most = RATIOS[2] * if search.structure.has_block() { best } else { sparse_best };
        let ratio = match search.options.focus {
            Focus::Proof => RATIOS[0],
            Focus::Solutions => most.max(RATIOS[2] * MERITS[1]),
            // The other workers have only heuristics to run until this one has solved the root.
            Focus::Auto if search.is_root_slow() && search.threads > 1 => RATIOS[0],
            Focus::Auto if spent > STAKE * search.forecast.to_go() => least,
            Focus::Auto => least.max(most * (self.proving / grace).powi(3).min(1.0)),
        };
        let total: f64 = heuristics().map(weight).sum();
        for place in 0..self.accounts.len() {
            let account = &self.accounts[place];
            let own = match self.role(account) {
                _ if !account.is_ready => 0.0,
                Role::Heuristic => ratio * weight(account) / total,
                _ if account.role == Role::Specialist => RATIOS[2] / 2.0,
                _ => RATIOS[2],
            };
            self.accounts[place].credit += own * seconds;
        }
    }
}
