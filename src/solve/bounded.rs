//! Gets a problem in which every column has bounds, or the reason why there is none.

use super::open_work::OpenWork;
use super::run::Run;
use super::subsolve::Part;
use crate::api::error::{Abort, SolveError};
use crate::api::options::{Method, Options};
use crate::api::outcome::{Event, Milestone};
use crate::control::Ranking;
use crate::number::Number;
use crate::presolve::{Presolved, Recipe, Reduced, Settings, endless_direction, presolve};

/// The ceilings that are assumed in turn, in sizes of the objective above the relaxation's.
const HEADROOMS: [f64; 2] = [16.0, 1e5];
/// The ranges within which a probe looks for a first solution.
const PROBE_RADII: [i64; 4] = [1 << 4, 1 << 10, 1 << 20, 1 << 40];
/// A probe's nodes: to improve on a first solution, and to find one at all.
const PROBE_NODES: (u64, u64) = (100_000, 30_000_000);

impl Run<'_, '_> {
    fn settings(&self, recipe: &Recipe) -> Settings {
        let Options { simd, best, method, tuning, .. } = self.options;
        Settings {
            recipe: Recipe { ceiling: self.ranking.ceiling(), ..recipe.clone() },
            optima: tuning.optima.clone(),
            ..Settings::new(simd.detect(), *best, *method != Method::Report)
        }
    }

    fn presolve(&self, settings: Settings) -> Result<Reduced, Abort> {
        presolve(self.ranking.model, &settings, self.halt)
    }

    /// Looks for solutions in a part of the model. It proves nothing.
    fn probe(&mut self, presolved: Box<Presolved>, nodes: (u64, u64)) -> Result<(), Abort> {
        let mut ranking = self.ranking.clone();
        let result = self.subsolve(&mut ranking, Some(Part { presolved, nodes }), self.timed);
        self.ranking = ranking;
        result
    }

    /// `None` if it is proved that nothing better is left. Where the rows leave a variable loose,
    /// a solution from a part of the model lets the objective bound it. That part is what lies
    /// under an assumed ceiling, or else a small box.
    pub fn bounded_problem(&mut self, saved: &Recipe) -> Result<Option<Box<Presolved>>, Abort> {
        let (mut recipe, mut headrooms) = (saved.clone(), HEADROOMS.into_iter());
        let mut reduced = loop {
            match self
                .presolve(Settings { headroom: headrooms.next(), ..self.settings(&recipe) })?
            {
                Reduced::Ready(part) if part.floor.is_some() => {
                    recipe.basis.clone_from(&part.recipe.basis);
                    if let (OpenWork::Unknown, Some(floor)) = (&self.open, &part.floor) {
                        self.open = OpenWork::Some(floor.clone(), 1.0);
                        self.reporter.send(Event::Milestone(Milestone::RootBound(
                            self.ranking.signed(floor),
                        )));
                    }
                    if let Some(start) = self.unfinished_start.take() {
                        start.finish(&part, &mut self.ranking, self.reporter, self.halt);
                    }
                    if !self.ranking.is_full() {
                        let most = if part.is_loose() { PROBE_NODES.0 } else { PROBE_NODES.1 };
                        self.probe(part, (0, most))?;
                    }
                }
                reduced => break reduced,
            }
        };
        let is_loose = match &mut reduced {
            Reduced::Ready(presolved) => {
                let has_probed = headrooms.len() + 1 < HEADROOMS.len() && self.ranking.is_full();
                (saved.domains.is_none() && !has_probed || presolved.is_opaque())
                    && presolved.is_loose()
            }
            Reduced::Empty => false,
            Reduced::Unbounded(error) => {
                let direction = match error {
                    SolveError::Unbounded { direction, .. } if !direction.is_empty() => {
                        std::mem::take(direction)
                    }
                    _ => endless_direction(
                        self.ranking.model,
                        self.options.simd.detect(),
                        self.halt,
                    )?,
                };
                if let Some(variable) = direction.first().map(|first| first.0.clone()) {
                    let error = SolveError::Unbounded { variable, direction };
                    return if self.has_a_solution()? { Err(error.into()) } else { Ok(None) };
                }
                true
            }
        };
        for radius in PROBE_RADII.into_iter().filter(|_| is_loose) {
            let settings = Settings { radius: Some(radius), ..self.settings(&Recipe::default()) };
            if let Reduced::Ready(part) = self.presolve(settings)? {
                let nodes = if part.problem.reals > 0 { (0, PROBE_NODES.0) } else { PROBE_NODES };
                self.probe(part, nodes)?;
            }
            if self.ranking.is_settled() {
                return Ok(None);
            } else if self.ranking.is_full() {
                reduced = self.presolve(self.settings(&recipe))?;
                break;
            }
        }
        if matches!(reduced, Reduced::Unbounded(_)) {
            reduced = self.presolve(Settings { is_last_try: true, ..self.settings(&recipe) })?;
        }
        match reduced {
            Reduced::Ready(presolved) => Ok(Some(presolved)),
            Reduced::Empty => Ok(None),
            Reduced::Unbounded(error) => Err(error.into()),
        }
    }

    /// Searches the model without its objective.
    fn has_a_solution(&mut self) -> Result<bool, Abort> {
        let mut model = self.ranking.model.clone();
        (0..model.variables().len()).for_each(|own| model.variable_mut(own).cost = Number::ZERO);
        let mut ranking = Ranking::new(&model, 1);
        self.subsolve(&mut ranking, None, self.timed).map(|()| ranking.is_full())
    }
}
