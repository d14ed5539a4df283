//! How much of one worker's time Walk has earned.

use std::time::{Duration, Instant};

use super::knob;
use super::troupe::Records;
use crate::api::options::Focus;
use crate::control::Search;

/// Walk's time for each unit of the proof's: when the proof is near, while Walk improves the
/// solution, and when the proof is hopeless.
const LEAST_RATIO: f64 = 0.02;
const IMPROVING_RATIO: f64 = 1.0;
const MOST_RATIO: f64 = 15.0;
/// Walk counts as improving until its time is this many times that of its last success.
const PATIENCE: f64 = 2.0;
/// The proof's seconds before which it is not called hopeless, since all look so at first.
const GRACE: f64 = 0.3;

pub(super) struct Share {
    start: Instant,
    /// Seconds spent walking, and those that it may still spend.
    walked: f64,
    credit: f64,
    /// The proof's seconds at the last look.
    proved: f64,
    /// The successes of all workers, and `walked` when the last was noticed.
    successes: (u64, f64),
}

impl Share {
    pub fn new() -> Self {
        Self { start: Instant::now(), walked: 0.0, credit: 0.0, proved: 0.0, successes: (0, 0.0) }
    }

    pub fn is_due(&mut self, search: &Search, records: &Records) -> bool {
        let proved = (self.start.elapsed().as_secs_f64() - self.walked).max(self.proved);
        if records.successes() != self.successes.0 {
            self.successes = (records.successes(), self.walked);
        }
        self.credit += (proved - self.proved) * self.ratio(search, records, proved);
        self.proved = proved;
        self.credit > 0.0 && proved >= search.thresholds.walk_delay.as_secs_f64()
    }

    fn ratio(&self, search: &Search, records: &Records, proved: f64) -> f64 {
        let is_improving = self.walked <= knob("PAT", PATIENCE) * self.successes.1
            || search.incumbent.point().is_none() && records.is_close();
        let despair = search.outlook.despair() * (proved / GRACE).powi(2).min(1.0);
        // Where other methods find what Walk cannot, they keep most of the time.
        let merit = if records.is_competitive() { 1.0 } else { 0.05 };
        match search.options.focus {
            Focus::Proof => LEAST_RATIO,
            Focus::Solutions => knob("MOST", MOST_RATIO) * merit,
            Focus::Auto => (MOST_RATIO * merit * despair)
                .max(if is_improving { knob("IMP", IMPROVING_RATIO) } else { LEAST_RATIO }),
        }
    }

    /// The longest that a batch should take, so that a short proof never waits long for one.
    pub fn allowance(&self) -> Duration {
        Duration::from_secs_f64((self.walked + self.proved) / 20.0)
    }

    pub fn charge(&mut self, time: Duration) {
        self.walked += time.as_secs_f64();
        self.credit -= time.as_secs_f64();
    }
}
