//! How much of one worker's time Walk has earned.

use std::time::Duration;

use super::records::Records;
use crate::api::options::Focus;
use crate::control::Search;
use crate::lp::likely_work;

/// Walk's time for each unit of the proof's: when the proof is near, while Walk improves the
/// solution, and when the proof is far off.
const LEAST_RATIO: f64 = 0.02;
const IMPROVING_RATIO: f64 = 0.25;
const MOST_RATIO: f64 = 15.0;
/// Walk counts as improving until its time is this many times that of its last success.
const PATIENCE: f64 = 3.0;
/// The proof is far off while all walking so far is under this share of what it has to go.
const STAKE: f64 = 0.005;
/// The proof's seconds over which that judgement comes into force. At first all proofs look far.
const GRACE: f64 = 0.4;
/// Those once a GPU's many walkers have stalled, since they are unlikely to be missed.
const STALLED_GRACE: f64 = 2.0;

pub(super) struct Share {
    /// Seconds spent walking, and those that it may still spend.
    walked: f64,
    credit: f64,
    /// The proof's seconds at the last look.
    proved: f64,
    /// The successes of all workers, and `walked` when the last was noticed.
    successes: (u64, f64),
    is_on_gpu: bool,
}

impl Share {
    /// It starts in debt, so that a proof which takes less than Walk's first turn never waits.
    pub fn new(search: &Search) -> Self {
        let first_turn = search.thresholds.walk_debt * (1.0 + likely_work(search.problem) / 3e5);
        let credit = -first_turn.min(0.2);
        Self { walked: 0.0, credit, proved: 0.0, successes: (0, 0.0), is_on_gpu: false }
    }

    /// If it is not needed, other methods are known to find solutions well.
    pub fn is_due(
        &mut self,
        search: &Search,
        records: &Records,
        proving: Duration,
        is_needed: bool,
    ) -> bool {
        let proved = proving.as_secs_f64();
        if records.successes() != self.successes.0 {
            self.successes = (records.successes(), self.walked);
        }
        let is_improving =
            is_needed && (self.walked <= PATIENCE * self.successes.1 || records.is_empty());
        let least = if is_improving { IMPROVING_RATIO } else { LEAST_RATIO };
        let most = MOST_RATIO * records.merit(search);
        let grace = if self.is_on_gpu && !is_improving { STALLED_GRACE } else { GRACE };
        let ratio = match search.options.focus {
            Focus::Proof => LEAST_RATIO,
            Focus::Solutions => most,
            Focus::Auto if self.walked > STAKE * search.outlook.to_go() => least,
            Focus::Auto => least.max(most * (proved / grace).powi(3).min(1.0)),
        };
        self.credit += (proved - self.proved) * ratio;
        self.proved = proved;
        self.credit >= 0.0
    }

    /// The longest that a batch should take, so that a short proof never waits long for one.
    pub fn allowance(&self) -> Duration {
        Duration::from_secs_f64((self.walked + self.proved) / 10.0)
    }

    pub fn charge(&mut self, time: Duration, is_on_gpu: bool) {
        self.is_on_gpu = is_on_gpu;
        self.walked += time.as_secs_f64();
        self.credit -= time.as_secs_f64();
    }
}
