//! Turns a [`Model`] into a bounded [`Problem`] in machine integers, and maps points back.
//!
//! No step here discards an integer solution that could be among the best asked for.

mod bounds;
mod compress;
mod continuous;
mod deviations;
mod duplicates;
mod exact;
mod lp_bounds;
mod machine;
mod objective_bounds;
mod opposites;
mod program;
mod propagation;
mod quadratic;
mod reals;
mod scale;
pub(crate) mod stack;
mod substitution;
mod watch;

use std::borrow::Cow;

use fearless_simd::Level;
use serde::{Deserialize, Serialize};

use crate::api::error::{Abort, SolveError};
use crate::api::halt::Halt;
use crate::lp::Rest;
use crate::model::Model;
use crate::number::Number;
use crate::problem::Problem;
use continuous::Grids;
use exact::ExactLp;
pub(crate) use exact::{ConvexPart, Least, best_with_integers_of, endless_direction, multipliers};
pub(crate) use machine::{Restriction, restrict};
use program::Program;
pub(crate) use quadratic::can_keep_products;
use reals::Reals;
use stack::Stack;
pub(crate) use substitution::Substitution;
use watch::Watch;

type Reduction = fn(&mut Work) -> Result<(), Stop>;

/// The reductions in exact numbers. Scaling follows, and then those in machine integers.
const REDUCTIONS: &[(&str, Reduction)] = &[
    ("substitution", substitution::run),
    ("integer deviations", deviations::relax),
    ("duplicate reals", duplicates::join),
    ("continuous columns", continuous::remove),
    ("opposite integers", opposites::bound),
    ("saved domains", bounds::take_saved),
    ("unused columns", bounds::fix_unused),
    ("derived bounds", bounds::derive),
    ("reals", reals::set_aside),
];

/// A limit on the objective, taken as one to minimise.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Ceiling {
    Below(Number),
    AtMost(Number),
}

impl Ceiling {
    pub fn value(&self) -> &Number {
        let (Self::Below(value) | Self::AtMost(value)) = self;
        value
    }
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
    /// Where the relaxation was last solved, if it had to be.
    pub basis: Vec<Rest>,
}

pub(crate) struct Settings {
    pub level: Level,
    pub threads: usize,
    /// How many of the best solutions must survive.
    pub best: usize,
    pub presolve: bool,
    pub recipe: Recipe,
    /// Cut each loose range down to this. The result is then only a part of the model.
    pub radius: Option<i64>,
    /// If a real needs a ceiling and there is none, assume one that is so many times the objective's
    /// size above the relaxation's. The result then has a `floor`.
    pub headroom: Option<f64>,
    /// Also take bounds that are wider than a ceiling's, since the model is otherwise refused.
    pub is_last_try: bool,
    /// For the tripwire.
    pub optima: Vec<Vec<Number>>,
}

impl Settings {
    /// For the whole model, with nothing known.
    pub fn new(level: Level, best: usize, presolve: bool) -> Self {
        let (recipe, optima, is_last_try) = Default::default();
        Self {
            level,
            threads: 1,
            best,
            presolve,
            recipe,
            radius: None,
            headroom: None,
            is_last_try,
            optima,
        }
    }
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
    /// This variable has no usable bounds.
    Loose(usize),
    /// This continuous variable has too many steps.
    TooFine(usize),
    /// The relaxation's objective improves without end along this direction.
    Endless(Vec<(String, Number)>),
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

/// A model on its way through the exact reductions.
struct Work<'a> {
    model: &'a Model,
    settings: &'a Settings,
    halt: &'a Halt,
    may_substitute: bool,
    grids: Grids,
    program: Program,
    stack: Stack,
    recipe: Recipe,
    headroom: Option<f64>,
    floor: Option<Number>,
    reals: Option<Reals>,
    relaxation: Option<ExactLp>,
}

impl<'a> Work<'a> {
    fn new(model: &'a Model, settings: &'a Settings, halt: &'a Halt) -> Self {
        // Without presolve the search is the report's, which knows only integers.
        let grids = match (settings.presolve, settings.best) {
            (false, _) => Grids::Any,
            (true, 1) => Grids::Coarse,
            (true, _) => Grids::Implied,
        };
        let (program, stack, floor, reals, relaxation) = Default::default();
        let recipe = settings.recipe.clone();
        let headroom = settings.headroom;
        let may_substitute = true;
        Self {
            model,
            settings,
            halt,
            may_substitute,
            grids,
            program,
            stack,
            recipe,
            headroom,
            floor,
            reals,
            relaxation,
        }
    }
}

/// What scaling to machine integers and floats hides of the model.
#[derive(Clone, Copy, Default)]
pub(crate) struct Blur {
    /// The units by which a cost may fall short. `None` if floats can tell each unit of the objective.
    pub of_costs: Option<i64>,
    /// Whether rounding hides more than a whole step of a loose integer column, in a row or the costs.
    pub hides_steps: bool,
}

pub(crate) struct Presolved {
    pub problem: Problem,
    /// One for each integer column.
    pub sources: Vec<Source>,
    /// If it has a substitution, some variables everywhere else here are its multiples.
    pub recipe: Recipe,
    /// If a ceiling was assumed, so that this is only a part: a bound on the whole model's objective.
    pub floor: Option<Number>,
    stack: Stack,
    /// The records below that of the scaling. Between the two, values are the *program's*.
    exact_depth: usize,
    /// For each variable: whether it was neither eliminated nor left a real.
    has_domain: Vec<bool>,
    reals: Option<Reals>,
    relaxation: Option<ExactLp>,
    has_real_costs: bool,
    pub blur: Blur,
    /// Whether one best solution is all that is wanted, and the problem is the model with nothing
    /// rounded. Then a point may go if another is as good.
    pub needs_one_best: bool,
}

pub(crate) fn presolve(model: &Model, settings: &Settings, halt: &Halt) -> Result<Reduced, Abort> {
    let name = |column: usize| model.variables()[column].name.clone();
    let fresh = || Work::new(model, settings, halt);
    let mut work = fresh();
    loop {
        let result = if model.is_quadratic() {
            quadratic::reduce(&mut work)
        } else {
            reduce_by(&mut work, REDUCTIONS)
        };
        let Work { may_substitute, grids, headroom, .. } = work;
        let error = match result {
            Ok(presolved) => return Ok(Reduced::Ready(presolved)),
            Err(Stop::Abort(abort)) => return Err(abort),
            // What fails under an assumed ceiling says nothing of the model.
            Err(_) if work.floor.is_some() => {
                work = Work { may_substitute, grids, headroom: None, ..fresh() };
                continue;
            }
            Err(Stop::Empty) => return Ok(Reduced::Empty),
            Err(Stop::Endless(direction)) => {
                let variable = direction[0].0.clone();
                return Ok(Reduced::Unbounded(SolveError::Unbounded { variable, direction }));
            }
            // As a real, it needs no bound.
            Err(Stop::Loose(j) | Stop::TooFine(j))
                if grids == Grids::Coarse
                    && work.program.columns[j].integer
                    && !model.variables()[j].integer =>
            {
                work = Work { may_substitute, grids: Grids::Implied, headroom, ..fresh() };
                continue;
            }
            Err(Stop::TooWide(j)) => SolveError::TooWide { variable: name(j) },
            Err(Stop::TooFine(j)) if !settings.presolve => {
                SolveError::Continuous { variable: name(j) }
            }
            Err(Stop::Loose(j) | Stop::TooFine(j)) => {
                SolveError::Unbounded { variable: name(j), direction: Vec::new() }
            }
        };
        if work.recipe.substitution.is_none() || work.recipe.domains.is_some() {
            return Ok(Reduced::Unbounded(error));
        }
        // The model's own variables may be easier to bound, and an error must name them.
        work = Work { may_substitute: false, headroom, ..fresh() };
    }
}

fn reduce_by(work: &mut Work, reductions: &[(&str, Reduction)]) -> Result<Box<Presolved>, Stop> {
    work.program = Program::for_reductions(work.model, work.halt)?;
    let mut watch = Watch::new(work)?;
    for (name, reduction) in reductions {
        let result = reduction(work);
        watch.check(name, work, result)?;
    }
    let mut presolved = watch.arm(scale::to_machine_integers(work))?;
    if work.settings.presolve && !presolved.narrow(&presolved.problem.bounds(), work.halt)? {
        return Err(Stop::Empty);
    }
    Ok(Box::new(presolved))
}

impl Presolved {
    /// Becomes the smaller problem within these bounds. Returns `false` if that has no point, and is then of no use.
    pub fn narrow(&mut self, bounds: &[(i64, i64)], halt: &Halt) -> Result<bool, Abort> {
        let tripwire =
            self.problem.tripwire.clone().and_then(|own| own.kept(&self.problem, bounds));
        let problem = Cow::Owned(std::mem::take(&mut self.problem));
        let restricted =
            machine::restrict_watched(problem, tripwire, bounds, self.needs_one_best, halt)?;
        let Some((problem, restriction)) = restricted else { return Ok(false) };
        let lowest = restriction.lift(&[]);
        let source = |&j: &usize| Source {
            base: self.sources[j].value(lowest[j]),
            ..self.sources[j].clone()
        };
        self.sources = restriction.kept[..problem.integers()].iter().map(source).collect();
        self.problem = problem;
        self.stack.push(Box::new(restriction));
        Ok(true)
    }

    /// The program's values at a point of the problem. Columns past the last one given are at 0.
    fn unscale(&self, point: impl Iterator<Item = i64>) -> Vec<Number> {
        stack::lift(&self.stack[self.exact_depth..], point.map(Number::from).collect())
    }

    /// The values of the model's variables at a point of the problem, with the best values of the
    /// reals whatever the point has. `None` if they have none.
    pub fn restore(&self, point: &[i64], halt: &Halt) -> Result<Option<Vec<Number>>, Abort> {
        if self.reals.is_some() {
            let relaxed = self.relax_exactly(point.iter().map(|&x| (x, x)), halt)?;
            return Ok(relaxed.map(|relaxed| relaxed.values));
        }
        Ok(Some(stack::lift(&self.stack, point.iter().map(|&x| x.into()).collect())))
    }

    /// The point of the problem that is nearest to these values of the model's variables.
    pub fn nearest_point(&self, values: &[Number]) -> Vec<i64> {
        let point = stack::project(&self.stack, values.to_vec());
        let nearest = |(x, &range): (&Number, &i64)| scale::clamped(&x.round()).clamp(0, range);
        point.iter().zip(&self.problem.ranges).map(nearest).collect()
    }

    /// The domain of each variable that was not eliminated, and is not a real.
    pub fn domains(&self) -> Vec<Domain> {
        let fixed = |(variable, value): (usize, Number)| Domain {
            variable,
            lower: value.clone(),
            upper: value,
            step: Number::ONE,
        };
        let mut domains: Vec<_> =
            self.unscale([].into_iter()).into_iter().enumerate().map(fixed).collect();
        for (source, &range) in self.sources.iter().zip(&self.problem.ranges) {
            let domain = &mut domains[source.variable];
            domain.upper = source.value(range);
            domain.step = source.step.clone();
        }
        domains.retain(|domain| self.has_domain[domain.variable]);
        domains
    }

    /// Whether a solution may beat another by less than any unit.
    pub fn has_real_costs(&self) -> bool {
        self.has_real_costs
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
        let inner =
            self.stack.iter().fold(ceiling.clone(), |own, record| record.inner_ceiling(own));
        scale::clamped(inner.value())
    }

    /// The least objective, taken as one to minimise, of a point with this problem cost.
    pub fn least_objective(&self, cost: i64) -> Number {
        self.stack.iter().rfold(cost.into(), |bound, record| record.outer_bound(bound))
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
