//! Turns a [`Model`] into a bounded [`Problem`] in machine integers, and maps points back.
//!
//! No step here discards an integer solution that could be among the best asked for.

mod bounds;
mod compress;
mod continuous;
mod exact;
mod integer;
mod lp_bounds;
mod program;
mod reals;
mod scale;
mod substitution;

use fearless_simd::Level;
use serde::{Deserialize, Serialize};

use crate::api::error::{Abort, SolveError};
use crate::api::halt::Halt;
use crate::model::Model;
use crate::number::Number;
use crate::problem::Problem;
use compress::Compression;
use continuous::{Eliminated, Grids};
use program::{Interval, Program};
use reals::Reals;
pub(crate) use reals::endless_direction;
pub(crate) use substitution::Substitution;

/// A limit on the objective, taken as one to minimise.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Ceiling {
    Below(Number),
    AtMost(Number),
}

/// The values that the search allows a variable: `lower`, `lower + step`, and so on to `upper`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Domain {
    pub variable: usize,
    pub lower: Number,
    pub upper: Number,
    pub step: Number,
}

impl Domain {
    pub fn varies(&self) -> bool {
        self.lower < self.upper
    }
}

/// What a reduction takes from earlier search. With the same recipe, it is the same again.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Recipe {
    /// Solutions above this are of no interest, which may bound a variable.
    pub ceiling: Option<Ceiling>,
    /// The domains of a search that is resumed. They stand in for derived bounds.
    pub domains: Option<Vec<Domain>>,
    /// The one that those domains were found under.
    pub substitution: Option<Substitution>,
}

pub(crate) struct Settings {
    pub level: Level,
    /// How many of the best solutions must survive.
    pub best: usize,
    pub presolve: bool,
    pub recipe: Recipe,
    /// Cut each loose range down to this. The result is then only a part of the model.
    pub radius: Option<i64>,
}

pub(crate) enum Reduced {
    Ready(Box<Presolved>),
    /// There is no solution under the ceiling.
    Empty,
    /// Some variables have no usable bounds. A ceiling may give them some.
    Unbounded(SolveError),
}

/// Why a reduction ended early.
enum Stop {
    Empty,
    /// A sum could wrap. This is the variable in it with the widest range.
    TooWide(usize),
    Abort(Abort),
}

impl From<Abort> for Stop {
    fn from(abort: Abort) -> Self {
        Self::Abort(abort)
    }
}

/// The model's variable behind a column: its value is `base + step × column`.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub variable: usize,
    pub base: Number,
    pub step: Number,
}

/// The objective to minimise is `constant + unit × E` for an integer `E`. Once compressed,
/// `E ≥ divisor × (problem cost + shift)`, with equality unless the costs were rounded. With
/// reals in it `E` is no integer, and a point's problem cost is its sum rounded up.
#[derive(Clone, Debug)]
struct ObjectiveScale {
    constant: Number,
    unit: Number,
    compressions: Vec<Compression>,
    divisor: Number,
    shift: i64,
    is_whole: bool,
}

pub(crate) struct Presolved {
    pub problem: Problem,
    /// One for each integer column, and one for each real.
    pub sources: Vec<Source>,
    real_sources: Vec<Source>,
    reals: Option<Reals>,
    #[cfg(feature = "mpi")]
    pub recipe: Recipe,
    /// Each variable's value when every column is 0.
    origin: Vec<Number>,
    eliminated: Vec<Eliminated>,
    /// If there is one, some variables everywhere else here are its multiples.
    pub substitution: Option<Substitution>,
    objective: ObjectiveScale,
    /// Whether one best solution is all that is wanted, and the problem is the model with nothing
    /// rounded. Then a point may go if another is as good.
    needs_one_best: bool,
}

pub(crate) fn presolve(model: &Model, settings: &Settings, halt: &Halt) -> Result<Reduced, Abort> {
    // Without presolve the search is the report's, which knows only integers.
    let grids = match (settings.presolve, settings.best) {
        (false, _) => Grids::Any,
        (true, 1) => Grids::Coarse,
        (true, _) => Grids::Implied,
    };
    match substitute_and_reduce(model, settings, grids, halt) {
        Ok(reduced) => Ok(reduced),
        Err(Stop::Empty) => Ok(Reduced::Empty),
        Err(Stop::TooWide(column)) => {
            let variable = model.variables()[column].name.clone();
            Ok(Reduced::Unbounded(SolveError::TooWide { variable }))
        }
        Err(Stop::Abort(abort)) => Err(abort),
    }
}

fn substitute_and_reduce(
    model: &Model,
    settings: &Settings,
    grids: Grids,
    halt: &Halt,
) -> Result<Reduced, Stop> {
    let (program, is_resumed) = (Program::new(model, halt)?, settings.recipe.domains.is_some());
    let substitution = if is_resumed || !settings.presolve {
        settings.recipe.substitution.clone()
    } else {
        Substitution::find(&program, halt)?
    };
    if let Some(substitution) = substitution {
        let mut changed = program.clone();
        substitution.apply(&mut changed, halt)?;
        match reduce(model, changed, settings, grids, halt) {
            Ok(Reduced::Ready(mut presolved)) => {
                presolved.substitution = Some(substitution);
                return Ok(Reduced::Ready(presolved));
            }
            // The model's own variables may be easier to bound, and an error must name them.
            Ok(Reduced::Unbounded(_)) | Err(Stop::TooWide(_)) if !is_resumed => {}
            other => return other,
        }
    }
    reduce(model, program, settings, grids, halt)
}

fn reduce(
    model: &Model,
    mut program: Program,
    settings: &Settings,
    grids: Grids,
    halt: &Halt,
) -> Result<Reduced, Stop> {
    let name = |column: usize| model.variables()[column].name.clone();
    let may_retry = grids == Grids::Coarse && program.has_reals();
    let untouched = may_retry.then(|| program.clone());
    let eliminated = continuous::remove(&mut program, grids, halt)?;
    let real = program.columns.iter().position(|column| !column.integer);
    if let Some(column) = real.filter(|_| !settings.presolve) {
        return Err(Abort::from(SolveError::Continuous { variable: name(column) }).into());
    }
    reals::refuse_a_vast_tableau(&program)?;
    for domain in settings.recipe.domains.iter().flatten() {
        let column = &mut program.columns[domain.variable];
        let saved =
            Interval { lower: Some(domain.lower.clone()), upper: Some(domain.upper.clone()) };
        if column.integer
            && column.bounds.single_value().is_none()
            && column.bounds.intersect(saved.over(&column.step).integers())
            && column.bounds.is_empty()
        {
            return Err(Stop::Empty);
        }
    }
    if settings.presolve && settings.best == 1 {
        program.fix_unused_columns();
    }
    if let Some(column) = bounds::derive(&mut program, settings, halt)? {
        if let Some(program) = untouched.filter(|_| !model.variables()[column].integer) {
            return reduce(model, program, settings, Grids::Implied, halt);
        }
        let too_fine = !settings.presolve
            && !model.variables()[column].integer
            && program.columns[column].range().is_some();
        let variable = name(column);
        return Ok(Reduced::Unbounded(if too_fine {
            SolveError::Continuous { variable }
        } else {
            SolveError::Unbounded { variable, direction: Vec::new() }
        }));
    }
    program.columns.iter_mut().for_each(|column| column.integer = !column.is_real());
    let mut reals = None;
    if let Some(column) = program.columns.iter().position(|column| !column.integer) {
        reals = reals::set_aside(&mut program, settings.level, halt)?;
        if reals.is_none() {
            let (variable, direction) = (name(column), Vec::new());
            return Ok(Reduced::Unbounded(SolveError::Unbounded { variable, direction }));
        }
    }
    let mut presolved = scale::to_machine_integers(program, eliminated, reals, settings, halt)?;
    if settings.presolve {
        integer::run(&mut presolved, halt)?;
    }
    Ok(Reduced::Ready(Box::new(presolved)))
}

impl Presolved {
    /// Becomes a smaller problem with all the points within `bounds`. Returns `false` if there are
    /// none.
    pub fn narrow(&mut self, bounds: &[(i64, i64)], halt: &Halt) -> Result<bool, Abort> {
        integer::rebase(self, bounds);
        match integer::run(self, halt) {
            Err(Stop::Abort(abort)) => Err(abort),
            result => Ok(result.is_ok()),
        }
    }

    /// The values of the model's variables at a point of the problem, with the best values of the
    /// reals whatever the point has. `None` if they have none.
    pub fn restore(&self, point: &[i64], halt: &Halt) -> Result<Option<Vec<Number>>, Abort> {
        if self.reals.is_some() {
            let relaxed = self.relax_exactly(point.iter().map(|&x| (x, x)), halt)?;
            return Ok(relaxed.map(|relaxed| relaxed.values));
        }
        let mut values = self.origin.clone();
        for (source, &value) in self.sources.iter().zip(point) {
            values[source.variable] = source.value(value);
        }
        self.restore_eliminated(&mut values);
        Ok(Some(values))
    }

    fn restore_eliminated(&self, values: &mut [Number]) {
        for eliminated in self.eliminated.iter().rev() {
            values[eliminated.variable] = eliminated.best_value(values);
        }
        self.substitution.iter().for_each(|substitution| substitution.restore(values));
    }

    /// The point of the problem that is nearest to these values of the model's variables.
    pub fn nearest_point(&self, values: &[Number]) -> Vec<i64> {
        let mut values = std::borrow::Cow::from(values);
        self.substitution.iter().for_each(|substitution| substitution.multiples(values.to_mut()));
        let nearest = |(source, &range): (&Source, &i64)| {
            let steps = &(&values[source.variable] - &source.base) / &source.step;
            scale::clamped(&steps.round()).clamp(0, range)
        };
        self.sources
            .iter()
            .chain(&self.real_sources)
            .zip(&self.problem.ranges)
            .map(nearest)
            .collect()
    }

    /// The domain of each variable that was not eliminated, and is not a real.
    pub fn domains(&self) -> Vec<Domain> {
        let fixed = |(variable, value): (usize, &Number)| {
            Some(Domain { variable, lower: value.clone(), upper: value.clone(), step: Number::ONE })
        };
        let mut domains: Vec<_> = self.origin.iter().enumerate().map(fixed).collect();
        self.eliminated.iter().for_each(|eliminated| domains[eliminated.variable] = None);
        let columns = self.reals.iter().flat_map(|reals| &reals.lp.program.columns);
        domains.iter_mut().zip(columns).filter(|own| !own.1.integer).for_each(|own| *own.0 = None);
        for (source, &range) in self.sources.iter().zip(&self.problem.ranges) {
            let Source { variable, base: lower, step } = source.clone();
            domains[variable] = Some(Domain { variable, lower, upper: source.value(range), step });
        }
        domains.into_iter().flatten().collect()
    }

    /// Whether a solution may beat another by less than any unit.
    pub fn has_real_costs(&self) -> bool {
        !self.objective.is_whole
    }

    /// Whether a range is still so wide that a ceiling is worth looking for.
    pub fn is_loose(&self) -> bool {
        let is_linear = self.reals.is_some() && self.sources.is_empty();
        !is_linear && self.problem.ranges.iter().any(|&range| range > program::LOOSE)
    }

    /// A cost that [`least_objective`](Self::least_objective) does not take above `objective`.
    /// Rounded costs fall short of the objective, so it may lie past every point's cost. As a
    /// bound, such a cost would be above the first cutoff, which no solution stands behind.
    pub fn least_cost(&self, objective: &Number) -> i64 {
        let (least, most) = self.problem.cost_span();
        self.cutoff(&Ceiling::AtMost(objective.clone())).clamp(least, most)
    }

    /// The greatest problem cost that a solution under the ceiling can have.
    pub fn cutoff(&self, ceiling: &Ceiling) -> i64 {
        let ObjectiveScale { constant, unit, compressions, divisor, shift, is_whole } =
            &self.objective;
        let units = match ceiling {
            Ceiling::Below(value) | Ceiling::AtMost(value) if !is_whole => {
                (((value - constant) / unit) / divisor).ceil() * divisor
            }
            Ceiling::Below(value) => ((value - constant) / unit.clone()).ceil() - Number::ONE,
            Ceiling::AtMost(value) => ((value - constant) / unit.clone()).floor(),
        };
        let units = compressions.iter().fold(units, |limit, step| step.forward(limit));
        scale::clamped(&((&units / divisor).floor() - Number::from(*shift)))
    }

    /// The least objective, taken as one to minimise, of a point with this problem cost.
    pub fn least_objective(&self, cost: i64) -> Number {
        let ObjectiveScale { constant, unit, compressions, divisor, shift, is_whole } =
            &self.objective;
        let compressed =
            divisor * &(Number::from(cost) + Number::from(*shift - i64::from(!is_whole)));
        constant
            + &(unit * &compressions.iter().rfold(compressed, |value, step| step.backward(value)))
    }
}

impl Source {
    pub fn value(&self, column_value: i64) -> Number {
        &self.base + &(&self.step * &Number::from(column_value))
    }

    /// The column's values that keep the variable within `lower..=upper`, before any clamping.
    pub fn column_values(&self, lower: &Number, upper: &Number) -> (i64, i64) {
        let steps = |value: &Number| &(value - &self.base) / &self.step;
        (scale::clamped(&steps(lower).ceil()), scale::clamped(&steps(upper).floor()))
    }
}
