//! The JSON that scripts rely on. Keys may be added, and none is ever removed or changed.

use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use super::{Rates, bound_as_double, notices};
use crate::{Model, Number, Outcome, Solution, Stats, Widening};

/// A JSON number with every digit, or the nearest double for a fraction with no last digit.
pub(super) struct Exact<'a>(pub &'a Number);

impl Serialize for Exact<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.to_i64() {
            Some(integer) => serializer.serialize_i64(integer),
            None => match RawValue::from_string(self.0.to_string()) {
                Ok(decimal) => decimal.serialize(serializer),
                Err(_) => serializer.serialize_f64(self.0.to_f64()),
            },
        }
    }
}

/// Each variable's name and value, in the model's order.
struct Values<'a>(&'a Model, &'a Solution);

impl Serialize for Values<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(
            self.0
                .variables()
                .iter()
                .map(|variable| &variable.name)
                .zip(self.1.values.iter().map(Exact)),
        )
    }
}

/// As `p/q`, the values that [`Values`] has to round.
struct Fractions<'a>(&'a Model, &'a Solution);

impl Serialize for Fractions<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let named = self.0.variables().iter().zip(&self.1.values);
        let rounded =
            named.filter(|(_, value)| !value.is_integer() && value.decimal_digits().is_none());
        serializer.collect_map(rounded.map(|(variable, value)| (&variable.name, value.to_string())))
    }
}

struct ByName<'a>(&'a Rates);

impl Serialize for ByName<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, rate)| (name, rate)))
    }
}

#[derive(Serialize)]
struct Ranked<'a> {
    objective: Exact<'a>,
    objective_exact: String,
    solution: Values<'a>,
    fractions: Fractions<'a>,
}

#[derive(Serialize)]
pub(super) struct Widened {
    amount: f64,
    rows: usize,
    bounds: usize,
}

impl From<&Widening> for Widened {
    fn from(own: &Widening) -> Self {
        Self { amount: own.amount.to_f64(), rows: own.rows, bounds: own.bounds }
    }
}

#[derive(Serialize)]
struct Work<'a> {
    name: &'a str,
    nodes: u64,
}

#[derive(Serialize)]
struct Used {
    name: &'static str,
    reason: &'static str,
    seconds: f64,
}

#[derive(Serialize)]
struct Counts<'a> {
    #[serde(flatten)]
    counters: &'a Stats,
    useful_step_share: Option<f64>,
    host_seconds: f64,
    device_seconds: f64,
}

#[derive(Serialize)]
struct Report<'a> {
    status: &'static str,
    objective: Option<Exact<'a>>,
    objective_exact: Option<String>,
    bound: Option<Exact<'a>>,
    gap: Option<f64>,
    done: f64,
    seconds: f64,
    device: String,
    devices: Vec<Work<'a>>,
    methods: Vec<Used>,
    widening: Option<Widened>,
    notices: Vec<String>,
    warnings: &'a [String],
    #[serde(skip_serializing_if = "Option::is_none")]
    hint: Option<&'a str>,
    stats: Counts<'a>,
    solution: Option<Values<'a>>,
    fractions: Option<Fractions<'a>>,
    duals: Option<ByName<'a>>,
    reduced_costs: Option<ByName<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    solutions: Option<Vec<Ranked<'a>>>,
}

pub(super) fn outcome<'a>(
    model: Option<&'a Model>,
    outcome: &'a Outcome,
    duals: Option<&'a [Rates; 2]>,
    list_solutions: bool,
    hint: Option<&'a str>,
) -> String {
    let ranked = |solution: &'a Solution| {
        let objective = &solution.objective;
        Some(Ranked {
            objective: Exact(objective),
            objective_exact: objective.to_string(),
            solution: Values(model?, solution),
            fractions: Fractions(model?, solution),
        })
    };
    let bound = outcome.bound.as_ref().zip(model).map(|(bound, model)| {
        let rounded = || bound_as_double(bound, outcome.objective(), model.sense());
        let decimal = bound.decimal_digits().is_none().then(|| Number::try_from(rounded()).ok());
        decimal.flatten().unwrap_or_else(|| bound.clone())
    });
    line(&Report {
        status: outcome.status.as_str(),
        objective: outcome.objective().map(Exact),
        objective_exact: outcome.objective().map(Number::to_string),
        bound: bound.as_ref().map(Exact),
        gap: outcome.gap(),
        done: outcome.done,
        seconds: outcome.elapsed.as_secs_f64(),
        device: outcome
            .devices
            .iter()
            .map(|work| work.name.as_str())
            .collect::<Vec<_>>()
            .join(" + "),
        devices: outcome
            .devices
            .iter()
            .map(|work| Work { name: &work.name, nodes: work.nodes })
            .collect(),
        methods: outcome
            .methods
            .iter()
            .map(|work| Used {
                name: work.name,
                reason: work.reason,
                seconds: work.time.as_secs_f64(),
            })
            .collect(),
        widening: outcome.widening.as_ref().map(Widened::from),
        notices: notices(model, outcome),
        warnings: &outcome.warnings,
        hint,
        stats: Counts {
            counters: &outcome.stats,
            useful_step_share: outcome.stats.useful_step_share(),
            host_seconds: outcome.stats.host_seconds(),
            device_seconds: outcome.stats.device_seconds(),
        },
        solution: model.zip(outcome.solution()).map(|(model, solution)| Values(model, solution)),
        fractions: model.zip(outcome.solution()).map(|(model, best)| Fractions(model, best)),
        duals: duals.map(|own| ByName(&own[0])),
        reduced_costs: duals.map(|own| ByName(&own[1])),
        solutions: list_solutions.then(|| outcome.solutions.iter().filter_map(ranked).collect()),
    })
}

pub(super) fn line(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("every key is a string") + "\n"
}
