//! The `.sol` file with which a solver answers AMPL (Gay, "Hooking Your Solver to AMPL", 1997).

use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Read, Write};
use std::path::Path;

use super::outputs::Destination;
use super::{Failure, Rates, text};
use crate::{Model, Outcome, Sense, SolveError, Status};

/// More than the first two lines of a header take.
const OPENING_BYTES: u64 = 1 << 16;
/// The second option has this value if a tolerance follows the options.
const HAS_TOLERANCE: &str = "3";
/// The kind of a suffix that gives real numbers to variables.
const REAL_FOR_VARIABLES: u8 = 4;

// AMPL's `solve_result_num`.
const OPTIMAL: u32 = 0;
const INFEASIBLE: u32 = 200;
const UNBOUNDED_WITHOUT_VALUES: u32 = 350;
const STOPPED_WITH_VALUES: u32 = 400;
const STOPPED_WITHOUT_VALUES: u32 = 470;

/// What a reply says of the rows and the variables. A part that is not known is empty.
#[derive(Default)]
struct Numbers {
    duals: Vec<f64>,
    values: Vec<f64>,
    /// Each has a name, and a value for each variable.
    suffixes: Vec<(&'static str, Vec<f64>)>,
}

pub(super) struct Reply<'a> {
    file: Destination<'a>,
    /// The words of the model's first two lines, which the reply repeats.
    options: Vec<String>,
    sizes: Vec<String>,
    caller: Caller,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Caller {
    /// It passes a bare stub, and works out its own suffix `rc` from the duals.
    Ampl,
    /// Pyomo and JuMP pass the whole name of the file.
    Library,
}

impl<'a> Reply<'a> {
    pub fn open(model: &Path, path: &'a Path, caller: Caller) -> Result<Self, Failure> {
        let failure =
            |cause: &dyn std::fmt::Display| Failure::input(format!("{}: {cause}", model.display()));
        let file = File::open(model).map_err(|error| failure(&error))?;
        let mut lines = BufReader::new(file.take(OPENING_BYTES)).split(b'\n');
        let [options, sizes] = [(); 2].map(|()| {
            let line = lines.next().and_then(Result::ok).unwrap_or_default();
            let line = String::from_utf8_lossy(&line);
            let data = line.split('#').next().unwrap_or_default().trim_start_matches(['g', 'b']);
            Vec::from_iter(data.split_whitespace().map(String::from))
        });
        if sizes.len() < 2 || options.iter().chain(&sizes).any(|own| own.parse::<f64>().is_err()) {
            return Err(failure(&"it does not begin with the header of an NL file"));
        }
        Ok(Self { file: Destination::open("reply", path)?, options, sizes, caller })
    }

    /// The caller needs a value for each of the file's variables.
    pub fn admit(&self, model: &Model) -> Result<(), Failure> {
        model.removed_names.first().map_or(Ok(()), |name| {
            Err(Failure::input(format!(
                "a row that multiplies variables defines `{}`, which would get no value; \
                 put the row's expression in the objective in its place",
                text::plain(name)
            )))
        })
    }

    /// Only a proof has a code below 400. Callers take any such code for one.
    pub fn outcome(
        &self,
        model: Option<&Model>,
        outcome: &Outcome,
        rates: Option<&[Rates; 2]>,
    ) -> Result<(), Failure> {
        let code = match (outcome.status, outcome.solution()) {
            (Status::Optimal, _) => OPTIMAL,
            (Status::Infeasible, _) => INFEASIBLE,
            (_, Some(_)) => STOPPED_WITH_VALUES,
            (_, None) => STOPPED_WITHOUT_VALUES,
        };
        let summary = text::summary(model, outcome).join("; ");
        let message = Vec::from_iter(summary.split_whitespace().skip(1)).join(" ");
        let values = outcome.solution().into_iter().flat_map(|best| &best.values);
        // The caller knows nothing of the variables and rows that stand for its rows' products.
        let defined = model.map_or(0, Model::defined_count);
        let mut values = Vec::from_iter(values.map(|value| value.to_f64()));
        values.truncate(values.len().saturating_sub(defined));
        let mut numbers = Numbers { values, ..Numbers::default() };
        if let (Some(model), Some([duals, reduced_costs])) = (model, rates.filter(|_| defined == 0))
        {
            numbers.duals = Vec::from_iter(duals.iter().map(|rate| rate.1));
            numbers.suffixes = self.suffixes(model.sense(), reduced_costs);
        }
        self.write(&message, code, &numbers)
    }

    /// JuMP reads the duals of bounds only under Ipopt's names. Each reduced cost is in one of them.
    fn suffixes(&self, sense: Sense, reduced_costs: &Rates) -> Vec<(&'static str, Vec<f64>)> {
        let costs = || reduced_costs.iter().map(|rate| rate.1);
        let presses_lower = |cost: f64| (cost > 0.0) == (sense == Sense::Minimize);
        let of_bound = |is_lower: bool| {
            costs().map(|cost| if presses_lower(cost) == is_lower { cost } else { 0.0 }).collect()
        };
        let mut suffixes =
            vec![("ipopt_zL_out", of_bound(true)), ("ipopt_zU_out", of_bound(false))];
        if self.caller == Caller::Library {
            suffixes.push(("rc", costs().collect()));
        }
        suffixes
    }

    /// An unbounded model is an answer, and any other error is not.
    pub fn error(&self, error: SolveError) -> Result<(), Failure> {
        match &error {
            SolveError::Unbounded { direction, .. } if !direction.is_empty() => self.write(
                &text::plain(&error.to_string()),
                UNBOUNDED_WITHOUT_VALUES,
                &Numbers::default(),
            ),
            _ => Err(error.into()),
        }
    }

    fn write(&self, message: &str, code: u32, numbers: &Numbers) -> Result<(), Failure> {
        let Numbers { duals, values, suffixes } = numbers;
        let given = self.options.get(1..).unwrap_or_default();
        let count = self.options.first().and_then(|count| count.parse().ok()).unwrap_or(0);
        let (options, rest) = given.split_at(given.len().min(count));
        let has_tolerance = options.get(1).is_some_and(|own| own == HAS_TOLERANCE);
        let tolerance = has_tolerance.then(|| rest.first().map_or("0", String::as_str));
        self.file.write(|out| {
            let mut out = BufWriter::new(out);
            writeln!(out, "illiac {}: {message}\n\nOptions", env!("CARGO_PKG_VERSION"))?;
            writeln!(out, "{}", options.len() + 2 * usize::from(has_tolerance))?;
            options.iter().try_for_each(|option| writeln!(out, "{option}"))?;
            let columns = &self.sizes[0];
            let rows = &self.sizes[1];
            writeln!(out, "{rows}\n{}\n{columns}\n{}", duals.len(), values.len())?;
            tolerance.iter().try_for_each(|tolerance| writeln!(out, "{tolerance}"))?;
            duals.iter().chain(values).try_for_each(|value| writeln!(out, "{value:?}"))?;
            writeln!(out, "objno 0 {code}")?;
            for (name, values) in suffixes {
                // The name's length counts a final NUL. No table of symbols follows.
                writeln!(
                    out,
                    "suffix {REAL_FOR_VARIABLES} {} {} 0 0",
                    values.len(),
                    name.len() + 1
                )?;
                writeln!(out, "{name}")?;
                for (column, value) in values.iter().enumerate() {
                    writeln!(out, "{column} {value:?}")?;
                }
            }
            out.flush()
        })
    }
}
