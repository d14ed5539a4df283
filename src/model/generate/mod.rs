//! Seeded families of dense models.
//!
//! Only 64-bit draws, exact arithmetic and the correctly rounded operations on doubles are used, so
//! a seed gives one model on every platform.

mod applied;
mod quadratic;

use fastrand::Rng;

use crate::model::{Model, ModelError, Relation, Sense};
use crate::number::Number;

const MAX_SIDE: usize = 10_000_000;
const MAX_ENTRIES: usize = 200_000_000;

/// A recipe for random models.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Family {
    /// Chu and Beasley's multidimensional knapsack: weights in 1..=1000, and profits that exceed a
    /// column's mean weight by up to 500. Tightness (default 0.25) is capacity over total weight.
    Knapsack,
    /// Weights and profits in 1..=1000. Each capacity is 1000 times the tightness (default 2.3).
    Packing,
    /// Set covering at unit cost. Tightness (default 0.2) is the density; no row is empty.
    Covering,
    /// Cornuéjols and Dawande's equalities, with weights in 0..=99 and no objective. Tightness
    /// (default 0.5) is the right-hand side over the row's sum, rounded down.
    MarketSplit,
    /// Cardinality matching: the largest treated and control groups of one size whose means agree
    /// in each of `rows` covariates, to within the tightness (default 0.02) in standard deviations.
    Matching,
    /// `columns` people go to teams of one size, with the least total deviation from the mean in
    /// `rows` traits. Tightness (default 0.25) is a team's share of the people.
    Teams,
    /// Whole servings of `columns` dishes, for the least cost plus deviation from `rows` nutrient
    /// goals. Tightness (default 0.1) is the share of the dishes that may be used.
    Menu,
    /// The largest cut of a graph on `columns` vertices, with unit weights. Tightness (default 0.5)
    /// is the density of the edges, and `rows` is not used.
    MaxCut,
    /// The least of a quadratic over 0-1 variables, with coefficients in -100..=100. Tightness
    /// (default 1) is the density of the products, and `rows` is not used.
    Qubo,
    /// Profits in 1..=100 for items and for pairs, under `rows` capacities that are half the sum of
    /// weights in 1..=50. Tightness (default 1) is the density of the pairs.
    QuadraticKnapsack,
    /// The least `|Ax - b|²` over `x` in -3..=3, with `rows` observations and entries in -20..=20.
    /// `b` is off a whole solution by up to 100 times the tightness (default 1) in each.
    LeastSquares,
    /// The best regression on at most `tightness` (default 8) of `columns` features, each like the one
    /// before, with `rows` observations. Its coefficients are continuous, and within -10 and 10.
    BestSubset,
}

impl Family {
    /// The name, the default tightness and the largest tightness.
    fn traits(self) -> (&'static str, f64, f64) {
        match self {
            Self::Knapsack => ("knapsack", 0.25, 1.0),
            Self::Packing => ("packing", 2.3, 1e9),
            Self::Covering => ("covering", 0.2, 1.0),
            Self::MarketSplit => ("market-split", 0.5, 1.0),
            Self::Matching => ("matching", 0.02, 1.0),
            Self::Teams => ("teams", 0.25, 0.5),
            Self::Menu => ("menu", 0.1, 1.0),
            Self::MaxCut => ("max-cut", 0.5, 1.0),
            Self::Qubo => ("qubo", 1.0, 1.0),
            Self::QuadraticKnapsack => ("quadratic-knapsack", 1.0, 1.0),
            Self::LeastSquares => ("least-squares", 1.0, 1e6),
            Self::BestSubset => ("best-subset", 8.0, 1e6),
        }
    }
}

/// Builds the model of a family that a seed stands for.
///
/// Fails if a dimension is 0 or above 10 million, the matrix has more than 200 million entries, or
/// the tightness is out of the family's range.
pub fn generate(
    family: Family,
    rows: usize,
    columns: usize,
    seed: u64,
    tightness: Option<f64>,
) -> Result<Model, ModelError> {
    let (label, default, largest) = family.traits();
    let sides = 1..=MAX_SIDE;
    if !sides.contains(&rows) || !sides.contains(&columns) || rows > MAX_ENTRIES / columns {
        return Err(ModelError::InvalidParameter(format!(
            "cannot generate {rows} rows by {columns} columns: each must be from 1 to {MAX_SIDE}, \
             and their product at most {MAX_ENTRIES}"
        )));
    }
    let tightness = tightness.unwrap_or(default);
    let exact =
        Number::try_from(tightness).ok().filter(|_| tightness > 0.0 && tightness <= largest);
    let tightness = exact.ok_or_else(|| {
        ModelError::InvalidParameter(format!(
            "the tightness of a {label} model must be above 0 and at most {largest}, not {tightness}"
        ))
    })?;
    let name = match family {
        Family::MaxCut | Family::Qubo => format!("{label}-{columns}-{seed}"),
        _ => format!("{label}-{rows}x{columns}-{seed}"),
    };
    let recipe = Recipe { name, rows, columns, tightness, random: Rng::with_seed(seed) };
    match family {
        Family::Knapsack => recipe.knapsack(),
        Family::Packing => recipe.packing(),
        Family::Covering => recipe.covering(),
        Family::MarketSplit => recipe.market_split(),
        Family::Matching => recipe.matching(),
        Family::Teams => recipe.teams(),
        Family::Menu => recipe.menu(),
        Family::MaxCut => recipe.max_cut(),
        Family::Qubo => recipe.qubo(),
        Family::QuadraticKnapsack => recipe.quadratic_knapsack(),
        Family::LeastSquares => recipe.least_squares(),
        Family::BestSubset => recipe.best_subset(),
    }
}

struct Recipe {
    name: String,
    rows: usize,
    columns: usize,
    tightness: Number,
    random: Rng,
}

impl Recipe {
    fn knapsack(mut self) -> Result<Model, ModelError> {
        let weights = self.matrix(1, 1000);
        let mut profits = self.row(0, 500);
        for (column, profit) in profits.iter_mut().enumerate() {
            let total: u64 = weights.iter().map(|row| u64::from(row[column])).sum();
            *profit += (total / self.rows as u64) as u32;
        }
        let capacities = self.shares(&weights);
        Model::from_dense(
            self.name,
            Sense::Maximize,
            profits,
            weights,
            Relation::AtMost,
            capacities,
        )
    }

    fn packing(mut self) -> Result<Model, ModelError> {
        let weights = self.matrix(1, 1000);
        let profits = self.row(1, 1000);
        let capacities = vec![(self.tightness * Number::from(1000)).floor(); self.rows];
        Model::from_dense(
            self.name,
            Sense::Maximize,
            profits,
            weights,
            Relation::AtMost,
            capacities,
        )
    }

    fn covering(mut self) -> Result<Model, ModelError> {
        const RESOLUTION: u32 = 1_000_000_000;
        let threshold = (&self.tightness * Number::from(RESOLUTION)).floor();
        let mut matrix = self.matrix(0, RESOLUTION - 1);
        for row in &mut matrix {
            for draw in row.iter_mut() {
                *draw = u32::from(Number::from(*draw) < threshold);
            }
            if !row.contains(&1) {
                row[self.random.u64(..self.columns as u64) as usize] = 1;
            }
        }
        let costs = vec![1; self.columns];
        let demands = vec![1; self.rows];
        Model::from_dense(self.name, Sense::Minimize, costs, matrix, Relation::AtLeast, demands)
    }

    fn market_split(mut self) -> Result<Model, ModelError> {
        let weights = self.matrix(0, 99);
        let costs = vec![0; self.columns];
        let targets = self.shares(&weights);
        Model::from_dense(self.name, Sense::Minimize, costs, weights, Relation::Equal, targets)
    }

    fn row(&mut self, least: u32, greatest: u32) -> Vec<u32> {
        let range = u64::from(least)..=u64::from(greatest);
        (0..self.columns).map(|_| self.random.u64(range.clone()) as u32).collect()
    }

    fn matrix(&mut self, least: u32, greatest: u32) -> Vec<Vec<u32>> {
        (0..self.rows).map(|_| self.row(least, greatest)).collect()
    }

    /// Each row's sum times the tightness, rounded down.
    fn shares(&self, matrix: &[Vec<u32>]) -> Vec<Number> {
        let total = |row: &[u32]| row.iter().copied().map(u64::from).sum::<u64>();
        matrix.iter().map(|row| (&self.tightness * Number::from(total(row))).floor()).collect()
    }
}
