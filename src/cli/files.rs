//! `illiac check`, `illiac convert` and `illiac generate`.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use serde::Serialize;

use super::input::{FormatName, Reading};
use super::json::{self, Exact, Widened};
use super::{Exit, Failure, print, remark, text};
use crate::model::generate::Family;
use crate::{Model, formats};

#[derive(Args)]
pub(super) struct Check {
    /// The model
    model: PathBuf,
    /// A solution file, from illiac, SCIP, HiGHS, Gurobi or CBC
    solution: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Args)]
pub(super) struct Convert {
    /// The model
    input: PathBuf,
    /// A file that ends in .mps or .lp, with or without .gz; `-` is MPS on standard output
    output: PathBuf,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Clone, Copy, ValueEnum)]
enum FamilyName {
    /// Multidimensional knapsack, with profits that follow the weights
    Knapsack,
    /// Many capacity rows that leave room for a few columns
    Packing,
    /// Set covering with unit costs
    Covering,
    /// Dense equalities with no objective
    MarketSplit,
    /// The largest treated and control groups that agree in every covariate
    Matching,
    /// Teams of one size, with the least deviation in each trait
    Teams,
    /// Servings of a few dishes, near to goals for nutrients
    Menu,
    /// The largest cut of a random graph
    MaxCut,
    /// A quadratic objective over 0-1 variables, with no rows
    Qubo,
    /// A knapsack with profits for pairs of items
    QuadraticKnapsack,
    /// The whole numbers that best fit noisy observations
    LeastSquares,
    /// The regression on a few features that best fits noisy observations
    BestSubset,
}

#[derive(Args)]
pub(super) struct Generate {
    /// The kind of model
    #[arg(value_enum)]
    family: FamilyName,
    /// Dense rows, or observations [default: 10, 256, 50, 4, 30, 6, 25, none, none, 1 or 45, by family]
    #[arg(long, short = 'm', value_name = "M")]
    rows: Option<usize>,
    /// Columns [default: 100, 1000, 500, 10 × (rows - 1), 3000, 120, 200, 60, 100, 100 or 30, by family]
    #[arg(long, short = 'n', value_name = "N")]
    columns: Option<usize>,
    /// The same seed gives the same model
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// A knapsack's capacity as a share of the weights (0.25), a packing's in thousands (2.3), a
    /// covering's density (0.2), a matching's tolerance (0.02), a team's share (0.25), the share
    /// of a menu's dishes in use (0.1), the density of a cut's edges (0.5) or of other products (1),
    /// or the noise of observations in hundreds (1)
    #[arg(long)]
    tightness: Option<f64>,
    /// A file that ends in .mps or .lp, with or without .gz; `-` is standard output
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    output: PathBuf,
    /// The format on standard output
    #[arg(long, value_parser = written_formats(), default_value = "mps")]
    format: FormatName,
}

/// The formats that are only read are not offered. They do no harm beside `--output`.
fn written_formats() -> impl TypedValueParser<Value = FormatName> {
    let shown = |format: &FormatName| {
        Some(format.to_possible_value()?.hide(!matches!(format, FormatName::Mps | FormatName::Lp)))
    };
    PossibleValuesParser::new(FormatName::value_variants().iter().filter_map(shown))
        .try_map(|name| FormatName::from_str(&name, false))
}

#[derive(Serialize)]
struct Verdict<'a> {
    feasible: bool,
    objective: Exact<'a>,
    objective_exact: String,
    violations: &'a [String],
    widening: Option<Widened>,
}

pub(super) fn check(arguments: &Check) -> Result<Exit, Failure> {
    let model = arguments.reading.read(&arguments.model)?;
    let checked = crate::check(
        &model,
        &formats::read_solution(&model, &arguments.solution).map_err(Failure::input)?,
    );
    let feasible = checked.is_feasible();
    let objective = &checked.objective;
    let violations: Vec<_> = checked.violations.iter().map(ToString::to_string).collect();
    if let Some(widening) = &checked.widening {
        let notice = format!(
            "the solution is feasible only within the rounding of long numbers. It misses \
             {widening}; --exact takes the model as written"
        );
        remark("note", &notice);
    }
    if arguments.json {
        print(json::line(&Verdict {
            feasible,
            objective: Exact(objective),
            objective_exact: objective.to_string(),
            violations: &violations,
            widening: checked.widening.as_ref().map(Widened::from),
        }))?;
    } else {
        let lines: String =
            violations.iter().map(|violation| text::plain(violation) + "\n").collect();
        print(format!(
            "status     {}\nobjective  {}\n{lines}",
            if feasible { "feasible" } else { "infeasible" },
            objective.brief()
        ))?;
    }
    Ok(if feasible { Exit::Done } else { Exit::Infeasible })
}

pub(super) fn convert(arguments: &Convert) -> Result<Exit, Failure> {
    write(&arguments.reading.read(&arguments.input)?, &arguments.output, FormatName::Mps)
}

pub(super) fn generate(arguments: &Generate) -> Result<Exit, Failure> {
    let (family, rows, columns) = match arguments.family {
        FamilyName::Knapsack => (Family::Knapsack, 10, 100),
        FamilyName::Packing => (Family::Packing, 256, 1000),
        FamilyName::Covering => (Family::Covering, 50, 500),
        FamilyName::Matching => (Family::Matching, 30, 3000),
        FamilyName::Teams => (Family::Teams, 6, 120),
        FamilyName::Menu => (Family::Menu, 25, 200),
        FamilyName::MaxCut => (Family::MaxCut, 1, 60),
        FamilyName::Qubo => (Family::Qubo, 1, 100),
        FamilyName::QuadraticKnapsack => (Family::QuadraticKnapsack, 1, 100),
        FamilyName::LeastSquares => (Family::LeastSquares, 45, 30),
        FamilyName::BestSubset => (Family::BestSubset, 200, 64),
        FamilyName::MarketSplit => {
            (Family::MarketSplit, 4, (arguments.rows.unwrap_or(4).max(2) - 1).saturating_mul(10))
        }
    };
    if matches!(family, Family::MaxCut | Family::Qubo) && arguments.rows.is_some() {
        return Err(Failure::input("this family has no rows; give its size with --columns"));
    }
    let rows = arguments.rows.unwrap_or(rows);
    let columns = arguments.columns.unwrap_or(columns);
    let model = crate::model::generate::generate(
        family,
        rows,
        columns,
        arguments.seed,
        arguments.tightness,
    )
    .map_err(Failure::input)?;
    write(&model, &arguments.output, arguments.format)
}

fn write(model: &Model, path: &Path, piped: FormatName) -> Result<Exit, Failure> {
    if path == Path::new("-") {
        let mut text = Vec::new();
        formats::write(model, piped.into(), &mut text).map_err(Failure::input)?;
        print(text)?;
    } else {
        formats::write_path(model, path).map_err(Failure::input)?;
    }
    Ok(Exit::Done)
}
