//! Solving a model, and what came of it.

use std::ffi::{c_char, c_int, c_void};

use solver::cli::{bound_as_double, notices};
use solver::{CancelToken, Event, Number, Outcome, Sense, Solution, Status};

use crate::arguments::{item, put, with};
use crate::fault::{Fault, ILLIAC_ERROR_NO_SOLUTION};
use crate::handle::IlliacModel;

/// A status: the solutions are proved to be the best.
pub const ILLIAC_OPTIMAL: c_int = 0;
/// A status: it is proved that there is no solution.
pub const ILLIAC_INFEASIBLE: c_int = 1;
/// A status: the time limit was reached.
pub const ILLIAC_TIME_LIMIT: c_int = 2;
/// A status: the node limit was reached.
pub const ILLIAC_NODE_LIMIT: c_int = 3;
/// A status: the best solution is within a gap that was asked for.
pub const ILLIAC_GAP_LIMIT: c_int = 4;
/// A status: the callback ended the solve.
pub const ILLIAC_INTERRUPTED: c_int = 5;

/// What a solve ended with.
#[repr(C)]
pub struct IlliacResult {
    /// `ILLIAC_OPTIMAL`, or another status.
    pub status: c_int,
    /// How many solutions there are: at most the option `best`.
    pub solutions: usize,
    /// The best solution's objective, or NaN.
    pub objective: f64,
    /// No solution is better than this. It is infinite if there is no bound or no solution.
    pub bound: f64,
    /// The partial solutions visited.
    pub nodes: u64,
    /// The time that it took.
    pub seconds: f64,
}

/// Called on the solving thread: with each better solution's objective and values, and about ten
/// times a second with NaN and NULL. If it returns true, the solve ends. It must not use the model.
pub type IlliacCallback =
    Option<unsafe extern "C" fn(data: *mut c_void, objective: f64, values: *const f64) -> bool>;

fn summary(outcome: &Outcome, sense: Sense) -> IlliacResult {
    let status = match outcome.status {
        Status::Optimal => ILLIAC_OPTIMAL,
        Status::Infeasible => ILLIAC_INFEASIBLE,
        Status::TimeLimit => ILLIAC_TIME_LIMIT,
        Status::NodeLimit => ILLIAC_NODE_LIMIT,
        Status::GapLimit => ILLIAC_GAP_LIMIT,
        _ => ILLIAC_INTERRUPTED,
    };
    let is_above = (sense == Sense::Maximize) != (outcome.status == Status::Infeasible);
    let bound = outcome.bound.as_ref().map(|own| bound_as_double(own, outcome.objective(), sense));
    IlliacResult {
        status,
        solutions: outcome.solutions.len(),
        objective: outcome.objective().map_or(f64::NAN, Number::to_f64),
        bound: bound.unwrap_or(if is_above { f64::INFINITY } else { f64::NEG_INFINITY }),
        nodes: outcome.stats.nodes,
        seconds: outcome.elapsed.as_secs_f64(),
    }
}

fn doubles(solution: &Solution) -> Vec<f64> {
    solution.values.iter().map(Number::to_f64).collect()
}

impl IlliacModel {
    fn solve(
        &mut self,
        mut wants_stop: impl FnMut(f64, *const f64) -> bool,
    ) -> Result<IlliacResult, Fault> {
        let mut model = self.model.clone();
        let mut options = self.options.clone();
        options.cancel = CancelToken::new();
        self.outcome = None;
        if !self.exact {
            model.restore_fractions();
            model.allow_for_doubles();
        }
        let outcome = solver::solve_with(&model, &options, |event| {
            let stops = match event {
                Event::Incumbent(own) => wants_stop(own.objective.to_f64(), doubles(own).as_ptr()),
                Event::Progress(_) => wants_stop(f64::NAN, std::ptr::null()),
                _ => false,
            };
            if stops {
                options.cancel.cancel();
            }
        })?;
        self.options.start = None;
        let notices = notices(Some(&model), &outcome);
        let outcome = self.outcome.insert(outcome);
        outcome.warnings.splice(..0, notices);
        Ok(summary(outcome, model.sense()))
    }

    fn solution(&self, rank: usize) -> Result<&Solution, Fault> {
        let solutions = self.outcome.as_ref().map_or(&[][..], |outcome| &outcome.solutions);
        let fault = || format!("there is no solution {rank}: {} are known", solutions.len());
        solutions.get(rank).ok_or_else(|| Fault(ILLIAC_ERROR_NO_SOLUTION, fault()))
    }
}

/// Solves the model. A limit and infeasibility are statuses, and not errors. `callback` may be
/// NULL, and is given `data`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn illiac_solve(
    model: *mut IlliacModel,
    callback: IlliacCallback,
    data: *mut c_void,
    result: *mut IlliacResult,
) -> c_int {
    unsafe {
        let tell = |objective, values| callback.is_some_and(|own| own(data, objective, values));
        with(model, |own| put(result, "result", || own.solve(tell)))
    }
}

/// Gives a solution of the last solve as the nearest doubles. The best has rank 0, and `count` is
/// the number of variables.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn illiac_get_solution(
    model: *mut IlliacModel,
    rank: usize,
    objective: *mut f64,
    count: usize,
    values: *mut f64,
) -> c_int {
    unsafe {
        with(model, |own| {
            let solution = own.solution(rank)?;
            let size = solution.values.len();
            if count != size {
                return Err(Fault::argument(format!("`count` is {count}, for {size} values")));
            }
            // NULL is refused at the first place.
            for (place, value) in solution.values.iter().enumerate() {
                put(values.add(place), "values", || Ok(value.to_f64()))?;
            }
            put(objective, "objective", || Ok(solution.objective.to_f64()))
        })
    }
}

/// Gives one value of a solution exactly, as an integer, a decimal or a fraction such as "2/3". The
/// text is valid until the next call on the model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn illiac_get_exact_value(
    model: *mut IlliacModel,
    rank: usize,
    variable: usize,
    text: *mut *const c_char,
) -> c_int {
    unsafe {
        with(model, |own| {
            let value = item(&own.solution(rank)?.values, variable, "variable")?.to_string();
            put(text, "text", || Ok(own.lend(&value)))
        })
    }
}

/// Gives the last solve's notices and warnings, one to a line, such as that the model was widened.
/// The text is valid until the next call on the model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn illiac_get_notices(
    model: *mut IlliacModel,
    text: *mut *const c_char,
) -> c_int {
    unsafe {
        with(model, |own| {
            let lines = own.outcome.as_ref().map(|outcome| outcome.warnings.join("\n"));
            put(text, "text", || Ok(own.lend(&lines.unwrap_or_default())))
        })
    }
}
