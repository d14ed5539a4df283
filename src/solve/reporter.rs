//! Passes events to the caller, and keeps the warnings for the outcome.

use std::time::{Duration, Instant};

use crate::check::Violation;
use crate::outcome::Event;

const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);
const VIOLATIONS_SHOWN: usize = 3;

pub(super) struct Reporter<'a> {
    pub start: Instant,
    pub warnings: Vec<String>,
    last_progress: Instant,
    on_event: &'a mut dyn FnMut(&Event),
}

impl<'a> Reporter<'a> {
    pub fn new(start: Instant, on_event: &'a mut dyn FnMut(&Event)) -> Self {
        Self { start, warnings: Vec::new(), last_progress: start, on_event }
    }

    /// A warning is given once, however many threads meet its cause.
    pub fn send(&mut self, event: Event) {
        match &event {
            Event::Warning(warning) if self.warnings.contains(warning) => return,
            Event::Warning(warning) => self.warnings.push(warning.clone()),
            Event::Progress(_) => self.last_progress = Instant::now(),
            _ => {}
        }
        (self.on_event)(&event);
    }

    pub fn is_progress_due(&self) -> bool {
        self.last_progress.elapsed() >= PROGRESS_INTERVAL
    }

    pub fn warn_of_bad_start(&mut self, violations: &[Violation]) {
        let mut reasons: Vec<_> =
            violations.iter().take(VIOLATIONS_SHOWN).map(Violation::to_string).collect();
        if violations.len() > VIOLATIONS_SHOWN {
            reasons.push(format!("and {} more", violations.len() - VIOLATIONS_SHOWN));
        }
        self.send(Event::Warning(format!(
            "the start solution is infeasible and is not used: {}",
            reasons.join("; ")
        )));
    }
}
