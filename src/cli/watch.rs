//! Follows a solve from a thread of its own, so that a slow disk does not hold up the search and a
//! long presolve does not silence the progress line.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::Journal;
use super::chart::History;
use super::outputs::Destination;
use super::progress::Console;
use crate::{Event, Milestone, Model, Outcome, Progress, Sense, Solution, SolveError, formats};

/// After this long without an event, the last progress is shown again with the new time.
const SILENCE: Duration = Duration::from_millis(250);
/// The solve waits when it is this many events ahead, as for a trace into a full pipe.
const BACKLOG: usize = 256;

pub(super) struct Watcher<'a> {
    pub start: Instant,
    pub console: Console,
    pub journal: Journal,
    pub solution_file: Option<Destination<'a>>,
    pub history: Option<History>,
}

impl Watcher<'_> {
    pub fn follow(
        &mut self,
        model: &Model,
        solve: impl FnOnce(&mut dyn FnMut(&Event)) -> Result<Outcome, SolveError>,
    ) -> Result<Outcome, SolveError> {
        self.console.log(&self.journal.begin(model), true);
        let start = self.start;
        let (sender, events) = mpsc::sync_channel(BACKLOG);
        let solved = std::thread::scope(|scope| {
            let listen = || self.listen(model, events);
            std::thread::Builder::new().spawn_scoped(scope, listen).map_err(|error| {
                SolveError::Options(format!("a thread could not be started: {error}"))
            })?;
            solve(&mut move |event| _ = sender.send((event.clone(), start.elapsed())))
        });
        self.console.clear();
        solved.inspect_err(|error| self.journal.fail(error))
    }

    fn listen(&mut self, model: &Model, events: Receiver<(Event, Duration)>) {
        let elapsed = Duration::ZERO;
        let sense = model.sense();
        let mut latest = Progress { objective: None, bound: None, nodes: 0, done: 0.0, elapsed };
        let mut is_saving = self.solution_file.as_ref().is_some_and(|file| file.is_replaceable);
        loop {
            let first = match events.recv_timeout(SILENCE) {
                Ok(first) => first,
                Err(RecvTimeoutError::Timeout) => {
                    (Event::Progress(latest.clone()), self.start.elapsed())
                }
                Err(RecvTimeoutError::Disconnected) => return,
            };
            // Of solutions that came together, only the best is written.
            let mut unsaved = None;
            for (mut event, elapsed) in [first].into_iter().chain(events.try_iter().take(BACKLOG)) {
                match &mut event {
                    Event::Progress(progress) => {
                        progress.elapsed = elapsed;
                        latest = progress.clone();
                    }
                    Event::Milestone(Milestone::RootBound(bound)) => {
                        latest.bound = Some(bound.clone())
                    }
                    // Two threads may announce theirs in the wrong order.
                    Event::Incumbent(best) if is_latest(best, &latest, sense) => {
                        latest.objective = Some(best.objective.clone());
                        unsaved = is_saving.then(|| best.clone());
                    }
                    _ => {}
                }
                self.history.iter_mut().for_each(|history| history.add(elapsed, &latest));
                self.show(&event, elapsed, model);
            }
            if let Some((file, best)) = self.solution_file.as_ref().zip(unsaved)
                && let Err(failure) =
                    file.replace(|out| formats::write_solution(model, &best.values, out))
            {
                is_saving = false;
                let warning = format!("{}. It is tried again at the end", failure.message);
                self.show(&Event::Warning(warning), self.start.elapsed(), model);
            }
        }
    }

    fn show(&mut self, event: &Event, elapsed: Duration, model: &Model) {
        if let Some(line) = self.journal.note(event, elapsed, model.sense()) {
            self.console.log(&line, matches!(event, Event::Device(_)));
        }
        self.console.show(event, model.sense());
    }
}

/// Progress may have named this very solution already.
fn is_latest(solution: &Solution, latest: &Progress, sense: Sense) -> bool {
    latest.objective.as_ref().is_none_or(|known| match sense {
        Sense::Minimize => solution.objective <= *known,
        Sense::Maximize => solution.objective >= *known,
    })
}
