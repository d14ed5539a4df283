//! Passes events to the caller, and keeps the warnings for the outcome.

use std::time::{Duration, Instant};

use crate::api::outcome::{Event, Solution};

const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

pub(super) struct Reporter<'a> {
    pub start: Instant,
    pub warnings: Vec<String>,
    devices: Vec<String>,
    last_progress: Instant,
    on_event: &'a mut dyn FnMut(&Event),
}

impl<'a> Reporter<'a> {
    pub fn new(start: Instant, on_event: &'a mut dyn FnMut(&Event)) -> Self {
        Self { start, warnings: Vec::new(), devices: Vec::new(), last_progress: start, on_event }
    }

    /// A warning is given once, however many threads meet its cause, and so is a device.
    pub fn send(&mut self, event: Event) {
        match &event {
            Event::Warning(warning) if self.warnings.contains(warning) => return,
            Event::Warning(warning) => self.warnings.push(warning.clone()),
            Event::Device(name) if self.devices.contains(name) => return,
            Event::Device(name) => self.devices.push(name.clone()),
            Event::Progress(_) => self.last_progress = Instant::now(),
            _ => {}
        }
        (self.on_event)(&event);
    }

    pub fn found(&mut self, solution: &Solution, finder: &'static str) {
        Event::of_solution(solution.clone(), finder).into_iter().for_each(|event| self.send(event));
    }

    pub fn is_progress_due(&self) -> bool {
        self.last_progress.elapsed() >= PROGRESS_INTERVAL
    }
}
