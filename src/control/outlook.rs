//! How far off the proof looks, from the rate at which open work has lately been closed.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use crate::support::sync::lock;

/// Seconds to go, as powers of ten, between which a proof goes from likely to hopeless. They are
/// large because a tree's early shares overstate the time by a factor of a thousand and more.
const DOUBT: [f64; 2] = [6.0, 8.0];
/// The proof's time grows by this factor between two looks at the pool.
const SPACING: f64 = 1.3;

#[derive(Default)]
pub(crate) struct Outlook {
    despair: AtomicU64,
    /// The proof's seconds and its open share at the last two looks, the latest first.
    looks: Mutex<[(f64, f64); 2]>,
}

impl Outlook {
    /// From 0, if the proof is in reach, to 1.
    pub fn despair(&self) -> f64 {
        f64::from_bits(self.despair.load(Relaxed))
    }

    pub fn set_despair(&self, despair: f64) {
        self.despair.store(despair.to_bits(), Relaxed);
    }

    /// `proving` is the time that one worker has given to the proof.
    pub fn observe(&self, proving: Duration, open_share: impl FnOnce() -> f64) {
        let (mut looks, seconds) = (lock(&self.looks), proving.as_secs_f64());
        if seconds <= SPACING * looks[0].0 {
            return;
        }
        let (open, (then, open_then)) = (open_share(), looks[1]);
        if then > 0.0 {
            let to_go = (seconds - then) * open / (open_then - open).max(1e-30);
            self.set_despair(((to_go.log10() - DOUBT[0]) / (DOUBT[1] - DOUBT[0])).clamp(0.0, 1.0));
            if std::env::var_os("OUTLOOK").is_some() { eprintln!("{seconds:.3} {:.1}", to_go.log10()); }
        }
        *looks = [(seconds, open), looks[0]];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn despair_follows_the_recent_rate_and_not_what_was_done_at_first() {
        let despair = |open_share: fn(f64) -> f64| {
            let outlook = Outlook::default();
            for second in 1..20 {
                outlook.observe(Duration::from_secs(second), || open_share(second as f64));
            }
            outlook.despair()
        };
        assert_eq!(despair(|seconds| 1.0 - seconds / 100.0), 0.0);
        assert_eq!(despair(|seconds| 0.01 - seconds * 1e-12), 1.0);
        assert_eq!(despair(|_| 1.0), 1.0);
    }
}
