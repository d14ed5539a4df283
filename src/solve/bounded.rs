//! Gets a problem in which every column has bounds, or the reason why there is none.

use super::run::Run;
use super::subsolve::Part;
use crate::api::error::{Abort, SolveError};
use crate::api::options::Method;
use crate::control::Ranking;
use crate::number::Number;
use crate::presolve::{Presolved, Recipe, Reduced, Settings, endless_direction, presolve};

/// The ranges within which a probe looks for a first solution.
const PROBE_RADII: [i64; 4] = [1 << 4, 1 << 10, 1 << 20, 1 << 40];
/// A probe's nodes: to improve on a first solution, and to find one at all.
const PROBE_NODES: (u64, u64) = (100_000, 30_000_000);

impl Run<'_, '_> {
    fn presolve(&self, radius: Option<i64>, saved: &Recipe) -> Result<Reduced, Abort> {
        let settings = Settings {
            level: self.options.simd.detect(),
            best: self.options.best,
            presolve: self.options.method != Method::Report,
            radius,
            recipe: Recipe { ceiling: self.ranking.ceiling(), ..saved.clone() },
        };
        presolve(self.ranking.model, &settings, self.halt)
    }

    /// `None` if it is proved that nothing better is left. Where the rows leave a variable loose,
    /// a solution from a small part of the model lets the objective bound it.
    pub fn bounded_problem(&mut self, saved: &Recipe) -> Result<Option<Box<Presolved>>, Abort> {
        let mut reduced = self.presolve(None, saved)?;
        let is_loose = match &reduced {
            Reduced::Ready(presolved) => {
                (saved.domains.is_none() || presolved.is_opaque()) && presolved.is_loose()
            }
            Reduced::Empty => false,
            Reduced::Unbounded(_) => true,
        };
        if is_loose {
            for radius in PROBE_RADII {
                if let Reduced::Ready(presolved) =
                    self.presolve(Some(radius), &Recipe::default())?
                {
                    let has_reals = presolved.problem.reals > 0;
                    let nodes = if has_reals { (0, PROBE_NODES.0) } else { PROBE_NODES };
                    let mut ranking = self.ranking.clone();
                    let result =
                        self.subsolve(&mut ranking, Some(Part { presolved, nodes }), self.timed);
                    self.ranking = ranking;
                    result?;
                }
                if self.ranking.is_settled() {
                    return Ok(None);
                } else if self.ranking.is_full() {
                    reduced = self.presolve(None, saved)?;
                    break;
                }
            }
        }
        match reduced {
            Reduced::Ready(presolved) => Ok(Some(presolved)),
            Reduced::Empty => Ok(None),
            Reduced::Unbounded(error) => {
                let direction =
                    endless_direction(self.ranking.model, self.options.simd.detect(), self.halt)?;
                let Some(variable) = direction.first().map(|first| first.0.clone()) else {
                    return Err(error.into());
                };
                let error = SolveError::Unbounded { variable, direction };
                if self.has_a_solution()? { Err(error.into()) } else { Ok(None) }
            }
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
