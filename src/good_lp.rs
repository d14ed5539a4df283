//! illiac as a solver for [`good_lp`]: `problem.using(illiac::good_lp::illiac)`.
//!
//! good_lp shows a problem's objective and variables to no solver from outside but those of its
//! feature `lp-solvers`. So the problem is read through that, in memory. The solution does not go
//! back that way, where it would be cut to `f32` and called optimal whatever its status.

use std::cell::Cell;
use std::cmp::Ordering;
use std::collections::HashMap;
use std::fmt;
use std::rc::Rc;
use std::time::Duration;

use good_lp::constraint::ConstraintReference;
use good_lp::solvers::{MipGapError, lp_solvers as external};
use good_lp::variable::UnsolvedProblem;
use good_lp::{
    Constraint, IntoAffineExpression, LpSolver, ModelWithSOS1, ModelWithSOS2, ProblemVariables,
    ResolutionError, Solution, SolutionStatus, SolverModel, WithInitialSolution, WithMipGap,
    WithTimeLimit,
};
use lp_solvers::lp_format::{AsVariable, LpObjective, LpProblem, WriteToLpFileFormat};

use crate::{Model, Number, Options, Outcome, Sense, SolveError, SosKind, Status, Variable};

/// The solver, for [`UnsolvedProblem::using`].
pub fn illiac(problem: UnsolvedProblem) -> IlliacProblem {
    let reader = Reader::default();
    let given = problem.using(LpSolver(reader.clone()));
    IlliacProblem {
        given,
        reader,
        sets: Vec::new(),
        start: HashMap::new(),
        options: Options::default(),
    }
}

/// A problem that takes constraints and is then solved.
#[non_exhaustive]
pub struct IlliacProblem {
    /// The settings of its solve.
    pub options: Options,
    given: external::Model<Reader>,
    reader: Reader,
    sets: Vec<(SosKind, Vec<(good_lp::Variable, f64)>)>,
    start: HashMap<good_lp::Variable, f64>,
}

/// A solution that passed the exact check.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct IlliacSolution {
    /// illiac's own result, with exact values. Its objective lacks any constant term.
    pub outcome: Outcome,
    indices: HashMap<good_lp::Variable, usize>,
}

/// An outside solver that only keeps the model.
#[derive(Clone, Default)]
struct Reader(Rc<Cell<Option<Model>>>);

impl external::SolverTrait for Reader {
    fn run<'a, P: LpProblem<'a>>(&self, problem: &'a P) -> Result<external::Solution, String> {
        self.0.set(Some(read(problem).map_err(|error| error.to_string())?));
        Ok(external::Solution::new(external::Status::SubOptimal, HashMap::new()))
    }
}

type Fallible<T> = Result<T, Box<dyn std::error::Error>>;

struct Text<E>(E);

impl<E: WriteToLpFileFormat> fmt::Display for Text<E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.to_lp_file_format(formatter)
    }
}

fn number(value: f64, owner: &str) -> Fallible<Number> {
    Ok(value.try_into().map_err(|_| format!("`{owner}` holds {value}"))?)
}

fn side(value: f64, outward: f64, owner: &str) -> Fallible<Option<Number>> {
    if value * outward == f64::INFINITY { Ok(None) } else { number(value, owner).map(Some) }
}

/// An expression comes as text, such as `+2 x -0.5 y`.
fn terms(
    model: &Model,
    text: impl WriteToLpFileFormat,
    owner: &str,
) -> Fallible<Vec<(usize, Number)>> {
    let text = Text(text).to_string();
    let words: Vec<_> = text.split_whitespace().collect();
    let term = |pair: &[&str]| {
        let column = pair.get(1).and_then(|name| model.variable_index(name));
        let column = column.ok_or_else(|| format!("`{owner}` cannot be read: {text}"))?;
        Ok((column, number(pair[0].parse()?, owner)?))
    };
    words.chunks(2).map(term).collect()
}

fn read<'a>(problem: &'a impl LpProblem<'a>) -> Fallible<Model> {
    let is_maximum = problem.sense() == LpObjective::Maximize;
    let mut model = Model::new("", if is_maximum { Sense::Maximize } else { Sense::Minimize });
    model.take_huge_as_infinite();
    for given in problem.variables() {
        let name = given.name();
        let mut variable = Variable::continuous(name);
        variable.lower = side(given.lower_bound(), -1.0, name)?;
        variable.upper = side(given.upper_bound(), 1.0, name)?;
        variable.integer = given.is_integer();
        model.add_variable(variable)?;
    }
    for (column, cost) in terms(&model, problem.objective(), "objective")? {
        model.set_cost(column, cost)?;
    }
    for (index, row) in problem.constraints().enumerate() {
        let name = format!("c{index}");
        let end = |open, outward| {
            if row.operator == open { Ok(None) } else { side(row.rhs, outward, &name) }
        };
        let lower = end(Ordering::Less, -1.0)?;
        let upper = end(Ordering::Greater, 1.0)?;
        model.add_row(&name, terms(&model, &row.lhs, &name)?, lower, upper)?;
    }
    Ok(model)
}

impl SolverModel for IlliacProblem {
    type Solution = IlliacSolution;
    type Error = ResolutionError;

    fn solve(mut self) -> Result<IlliacSolution, ResolutionError> {
        self.given.solve()?;
        let mut model = self.reader.0.take().ok_or(ResolutionError::Other("no model"))?;
        // A variable of good_lp is no more than its index.
        let size = model.variables().len();
        let variables = ProblemVariables::new().add_vector(good_lp::variable(), size);
        if !self.start.is_empty() {
            let value = |own| number(self.start.get(own).copied().unwrap_or(0.0), "start");
            let values = variables.iter().map(value).collect::<Fallible<_>>();
            self.options.start = Some(values.map_err(|error| error.to_string())?);
        }
        let indices: HashMap<_, _> = variables.into_iter().zip(0..).collect();
        for (place, (kind, members)) in self.sets.into_iter().enumerate() {
            let members = members.into_iter().map(|(own, weight)| (indices[&own], weight));
            model.add_sos(format!("s{place}"), kind, members).map_err(|error| error.to_string())?;
        }
        model.restore_fractions();
        model.allow_for_doubles();
        let outcome = crate::solve(&model, &self.options).map_err(|error| match error {
            SolveError::Unbounded { direction, .. } if !direction.is_empty() => {
                ResolutionError::Unbounded
            }
            error => error.to_string().into(),
        })?;
        match outcome.status {
            Status::Infeasible => Err(ResolutionError::Infeasible),
            status if outcome.solutions.is_empty() => {
                Err(format!("{status}, with no solution").into())
            }
            _ => Ok(IlliacSolution { outcome, indices }),
        }
    }

    fn add_constraint(&mut self, constraint: Constraint) -> ConstraintReference {
        self.given.add_constraint(constraint)
    }

    fn name() -> &'static str {
        "illiac"
    }
}

impl ModelWithSOS1 for IlliacProblem {
    fn add_sos1<I: IntoAffineExpression>(&mut self, members: I) {
        self.sets.push((SosKind::One, members.linear_coefficients().into_iter().collect()));
    }
}

impl ModelWithSOS2 for IlliacProblem {
    fn add_sos2<I: IntoAffineExpression>(&mut self, members: I) {
        self.sets.push((SosKind::Two, members.linear_coefficients().into_iter().collect()));
    }
}

impl WithTimeLimit for IlliacProblem {
    fn with_time_limit<T: Into<f64>>(mut self, seconds: T) -> Self {
        self.options.time_limit = Duration::try_from_secs_f64(seconds.into().max(0.0)).ok();
        self
    }
}

impl WithMipGap for IlliacProblem {
    fn mip_gap(&self) -> Option<f32> {
        self.options.gap.map(|gap| gap as f32)
    }

    fn with_mip_gap(mut self, gap: f32) -> Result<Self, MipGapError> {
        if gap < 0.0 {
            return Err(MipGapError::Negative);
        } else if !gap.is_finite() {
            return Err(MipGapError::Infinite);
        }
        self.options.gap = Some(gap.into());
        Ok(self)
    }
}

impl WithInitialSolution for IlliacProblem {
    /// A variable that is left out is 0.
    fn with_initial_solution(
        mut self,
        solution: impl IntoIterator<Item = (good_lp::Variable, f64)>,
    ) -> Self {
        self.start = solution.into_iter().collect();
        self
    }
}

impl Solution for IlliacSolution {
    /// good_lp has no status for the node limit or a cancellation, so they count as the time limit.
    fn status(&self) -> SolutionStatus {
        match self.outcome.status {
            Status::Optimal => SolutionStatus::Optimal,
            Status::GapLimit => SolutionStatus::GapLimit,
            _ => SolutionStatus::TimeLimit,
        }
    }

    fn value(&self, variable: good_lp::Variable) -> f64 {
        self.outcome.solutions[0].values[self.indices[&variable]].to_f64()
    }
}
