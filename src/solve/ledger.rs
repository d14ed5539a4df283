//! A solve's checkpoints: the one that it resumes, and those that it writes.

use std::path::Path;
use std::time::{Duration, Instant};

use super::reporter::Reporter;
use crate::checkpoint::{self, Checkpoint, Question};
use crate::control::{Ranking, Search};
use crate::error::SolveError;
use crate::options::Options;
use crate::outcome::Event;

#[derive(Default)]
pub(super) struct Ledger<'a> {
    /// The open work as last resumed or captured. `None` if the solve has no checkpoints.
    pub state: Option<Checkpoint>,
    path: Option<&'a Path>,
    interval: Duration,
    last_saved: Option<Instant>,
}

impl<'a> Ledger<'a> {
    /// Puts the resumed solutions in `ranking`, and writes a first checkpoint, which shows
    /// before the search whether that can be done.
    pub fn open(options: &'a Options, ranking: &mut Ranking) -> Result<Self, SolveError> {
        if options.resume.is_none() && options.checkpoint.is_none() {
            return Ok(Self::default());
        }
        let question = Question::new(ranking.model, options);
        let state = match &options.resume {
            Some(path) => resume(path, &question, ranking)?,
            None => Checkpoint::unstarted(question),
        };
        let mut ledger = Self {
            state: Some(state),
            path: options.checkpoint.as_deref(),
            interval: options.checkpoint_every,
            last_saved: None,
        };
        ledger.path.map_or(Ok(()), checkpoint::refuse_to_replace_other_files)?;
        ledger.write(ranking)?;
        Ok(ledger)
    }

    pub fn is_due(&self) -> bool {
        self.last_saved.is_some_and(|moment| moment.elapsed() >= self.interval)
    }

    /// The ranking must be read after this: work is dropped only for solutions already in it.
    pub fn capture(&mut self, search: &Search) {
        if let Some(state) = self.state.as_mut().filter(|_| self.path.is_some()) {
            state.capture(search.normal, &search.pool.snapshot(search.cutoff()));
        }
    }

    /// A failure here costs neither the last checkpoint nor the run.
    pub fn save(&mut self, ranking: &Ranking, reporter: &mut Reporter) {
        if let Err(error) = self.write(ranking) {
            reporter.send(Event::Warning(format!("{error}. The previous checkpoint is kept")));
        }
    }

    fn write(&mut self, ranking: &Ranking) -> Result<(), SolveError> {
        let (Some(path), Some(state)) = (self.path, &mut self.state) else {
            return Ok(());
        };
        state.solutions =
            ranking.solutions.iter().map(|solution| solution.values.clone()).collect();
        let saved = checkpoint::save(path, state);
        self.last_saved = Some(Instant::now());
        saved
    }
}

fn resume(
    path: &Path,
    question: &Question,
    ranking: &mut Ranking,
) -> Result<Checkpoint, SolveError> {
    let state = checkpoint::load(path)?;
    let refusal = |cause| SolveError::Checkpoint { path: path.to_owned(), cause };
    if let Some(difference) = state.question.difference(question) {
        return Err(refusal(difference));
    }
    let is_consistent = state.is_consistent(ranking.model.variables().len());
    if !is_consistent || state.solutions.iter().any(|values| ranking.admit(values.clone()).is_err())
    {
        return Err(refusal("it is damaged: its contents do not fit the model".into()));
    }
    Ok(state)
}
