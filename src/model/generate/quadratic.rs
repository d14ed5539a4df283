//! Families with quadratic objectives.

use super::{MAX_ENTRIES, Recipe};
use crate::model::{Model, ModelError, Relation, Sense, Variable};
use crate::number::Number;

/// The size of the values that a least-squares model hides.
const REACH: i64 = 3;

impl Recipe {
    /// Pairs of columns with a weight each. The tightness is the chance that a pair is there.
    fn pairs(&mut self, least: i64, greatest: i64) -> Result<Vec<(usize, usize, i64)>, ModelError> {
        self.refuse_too_many_pairs()?;
        let columns = self.columns;
        let density = self.tightness.to_f64();
        let all = (0..columns).flat_map(|i| (i + 1..columns).map(move |j| (i, j)));
        let draw = |(i, j)| {
            (self.random.f64() < density).then(|| (i, j, self.random.i64(least..=greatest)))
        };
        Ok(all.filter_map(draw).collect())
    }

    fn refuse_too_many_pairs(&self) -> Result<(), ModelError> {
        if self.columns / 2 > MAX_ENTRIES / self.columns {
            let refusal = format!("{} columns have more than {MAX_ENTRIES} products", self.columns);
            return Err(ModelError::InvalidParameter(refusal));
        }
        Ok(())
    }

    fn with_products(
        self,
        sense: Sense,
        costs: Vec<i64>,
        products: Vec<(usize, usize, i64)>,
    ) -> Result<Model, ModelError> {
        let mut model = Model::new(self.name, sense);
        for (column, cost) in costs.into_iter().enumerate() {
            model.add_binary(format!("x{column}"), cost)?;
        }
        model.add_products(products).map(|()| model)
    }

    pub(super) fn max_cut(mut self) -> Result<Model, ModelError> {
        let edges = self.pairs(-2, -2)?;
        let mut degrees = vec![0; self.columns];
        edges.iter().flat_map(|edge| [edge.0, edge.1]).for_each(|end| degrees[end] += 1);
        self.with_products(Sense::Maximize, degrees, edges)
    }

    pub(super) fn qubo(mut self) -> Result<Model, ModelError> {
        let products = self.pairs(-100, 100)?;
        let costs = (0..self.columns).map(|_| self.random.i64(-100..=100)).collect();
        self.with_products(Sense::Minimize, costs, products)
    }

    pub(super) fn quadratic_knapsack(mut self) -> Result<Model, ModelError> {
        let products = self.pairs(1, 100)?;
        let weights = self.matrix(1, 50);
        let profits = self.row(1, 100).into_iter().map(i64::from).collect();
        let mut model = self.with_products(Sense::Maximize, profits, products)?;
        for (row, weights) in weights.into_iter().enumerate() {
            let capacity = weights.iter().copied().map(u64::from).sum::<u64>() / 2;
            model.add_dense_row(format!("r{row}"), weights, Relation::AtMost, capacity)?;
        }
        Ok(model)
    }

    pub(super) fn least_squares(mut self) -> Result<Model, ModelError> {
        self.refuse_too_many_pairs()?;
        let rows = self.rows;
        let random = &mut self.random;
        let noise = (self.tightness * Number::from(100)).floor().to_i64().unwrap_or_default();
        let mut draws =
            |reach: i64, count| Vec::from_iter((0..count).map(|_| random.i64(-reach..=reach)));
        let matrix = Vec::from_iter((0..self.columns).map(|_| draws(20, rows)));
        let hidden = draws(REACH, self.columns);
        let mut targets = draws(noise, rows);
        for (column, x) in matrix.iter().zip(hidden) {
            targets.iter_mut().zip(column).for_each(|(target, a)| *target += a * x);
        }
        let ends = [-REACH, REACH].map(|end| Some(end.into()));
        squares(self.name, &matrix, &targets, |name| {
            Variable::integer(name).with_bounds(ends[0].clone(), ends[1].clone())
        })
    }

    /// Twice as many features matter as may be chosen, and the noise is as large as their sum.
    pub(super) fn best_subset(mut self) -> Result<Model, ModelError> {
        const LARGEST: i64 = 10;
        const SPREAD: i64 = 100;
        self.refuse_too_many_pairs()?;
        let count = self.tightness.floor().to_i64().unwrap_or_default();
        let random = &mut self.random;
        let mut feature = vec![0; self.rows];
        let mut matrix = Vec::new();
        for _ in 0..self.columns {
            feature.iter_mut().for_each(|own| *own = *own / 2 + random.i64(-SPREAD..=SPREAD));
            matrix.push(feature.clone());
        }
        let noise = SPREAD * (2 * count).isqrt();
        let mut targets = Vec::from_iter((0..self.rows).map(|_| random.i64(-noise..=noise)));
        for _ in 0..2 * count {
            let feature = &matrix[random.u64(..self.columns as u64) as usize];
            let sign = if random.bool() { 1 } else { -1 };
            targets.iter_mut().zip(feature).for_each(|(target, a)| *target += sign * a);
        }
        let coefficient = |name| {
            Variable::continuous(name).with_bounds(Some((-LARGEST).into()), Some(LARGEST.into()))
        };
        let mut model = squares(self.name, &matrix, &targets, coefficient)?;
        for column in 0..self.columns {
            let switch = model.add_binary(format!("uses{column}"), 0)?;
            for (side, sign) in [("top", 1), ("floor", -1)] {
                let terms = [(column, sign.into()), (switch, (-LARGEST).into())];
                model.add_row(format!("{side}{column}"), terms, None, Some(Number::ZERO))?;
            }
        }
        let switches = (self.columns..2 * self.columns).map(|own| (own, Number::ONE));
        model.add_row("count", switches, None, Some(count.into())).map(|()| model)
    }
}

/// The least `|Ax - b|²`, where `matrix` holds A by columns.
fn squares(
    name: String,
    matrix: &[Vec<i64>],
    targets: &[i64],
    variable: impl Fn(String) -> Variable,
) -> Result<Model, ModelError> {
    let dot = |left: &[i64], right: &[i64]| -> i128 {
        left.iter().zip(right).map(|(&a, &b)| i128::from(a) * i128::from(b)).sum()
    };
    let mut model = Model::new(name, Sense::Minimize);
    model.set_offset(dot(targets, targets).into());
    for (place, column) in matrix.iter().enumerate() {
        model.add_variable(variable(format!("x{place}")).with_cost(-2 * dot(column, targets)))?;
    }
    let pairs = (0..matrix.len()).flat_map(|i| (i..matrix.len()).map(move |j| (i, j)));
    let product =
        |(i, j): (usize, usize)| (i, j, dot(&matrix[i], &matrix[j]) * (1 + i128::from(i != j)));
    model.add_products(pairs.map(product)).map(|()| model)
}
