//! Brute force: every point of a small box, judged in 128-bit integers or by the model's check.

use illiac::{Model, Number, Sense, Variable};

/// A case keeps all its optima, and at least so many solutions.
const KEPT_SOLUTIONS: usize = 8;
/// More optima are slow to carry through a search.
const FEW_OPTIMA: usize = 64;

/// The first variable changes fastest.
pub fn points_of(bounds: &[(i64, i64)]) -> impl Iterator<Item = Vec<i64>> + use<> {
    let bounds = bounds.to_vec();
    let is_empty = bounds.iter().any(|ends| ends.0 > ends.1);
    let first = (!is_empty).then(|| Vec::from_iter(bounds.iter().map(|ends| ends.0)));
    std::iter::successors(first, move |last| {
        let column = (0..last.len()).find(|&own| last[own] < bounds[own].1)?;
        let mut point = last.clone();
        point[column] += 1;
        (0..column).for_each(|earlier| point[earlier] = bounds[earlier].0);
        Some(point)
    })
}

/// Every way to take one item of each list.
pub fn combinations<T: Clone>(lists: &[Vec<T>]) -> Vec<Vec<T>> {
    let longer = |heads: Vec<Vec<T>>, list: &Vec<T>| {
        let with = |head: &Vec<T>, own: &T| [&head[..], std::slice::from_ref(own)].concat();
        heads.iter().flat_map(|head| list.iter().map(move |own| with(head, own))).collect()
    };
    lists.iter().fold(vec![Vec::new()], longer)
}

pub fn numbers(point: &[i64]) -> Vec<Number> {
    point.iter().map(|&x| x.into()).collect()
}

/// For a model of a few integer variables with bounds.
pub fn every_point(model: &Model) -> impl Iterator<Item = Vec<Number>> + use<> {
    let ends = |own: &Variable| {
        assert!(own.integer, "{} is continuous", own.name);
        [&own.lower, &own.upper].map(|end| end.as_ref().unwrap().to_i64().unwrap()).into()
    };
    points_of(&Vec::from_iter(model.variables().iter().map(ends))).map(|point| numbers(&point))
}

pub fn best_by_enumeration(model: &Model) -> Option<Number> {
    let checks = every_point(model).map(|point| illiac::check(model, &point));
    let objectives = checks.filter(|own| own.is_feasible()).map(|own| own.objective);
    if model.sense() == Sense::Maximize { objectives.max() } else { objectives.min() }
}

pub fn activity(coefficients: &[i128], point: &[i64]) -> i128 {
    coefficients.iter().zip(point).map(|(&a, &x)| a * i128::from(x)).sum()
}

pub struct Row {
    pub coefficients: Vec<i128>,
    pub lower: Option<i128>,
    pub upper: Option<i128>,
}

/// An integer program in numbers that share nothing with the solver's.
pub struct Program {
    pub sense: Sense,
    pub bounds: Vec<(i64, i64)>,
    pub costs: Vec<i128>,
    pub products: Vec<(usize, usize, i128)>,
    /// Of the whole objective.
    pub divisor: i64,
    pub rows: Vec<Row>,
}

impl Program {
    fn exact(&self, cost: i128) -> Number {
        Number::from(cost) / Number::from(self.divisor)
    }

    fn model(&self, name: String) -> Model {
        let mut model = Model::new(name, self.sense);
        for (column, (&(lower, upper), &cost)) in self.bounds.iter().zip(&self.costs).enumerate() {
            model.add_integer(format!("x{column}"), lower, upper, self.exact(cost)).unwrap();
        }
        model.add_products(self.products.iter().map(|&(i, j, q)| (i, j, self.exact(q)))).unwrap();
        for (index, row) in self.rows.iter().enumerate() {
            let terms = row.coefficients.iter().map(|&a| Number::from(a)).enumerate();
            let [lower, upper] = [row.lower, row.upper].map(|side| side.map(Number::from));
            model.add_row(format!("r{index}"), terms, lower, upper).unwrap();
        }
        model
    }

    fn cost(&self, point: &[i64]) -> Option<i128> {
        let holds = |row: &Row| {
            let value = activity(&row.coefficients, point);
            row.lower.is_none_or(|lower| value >= lower)
                && row.upper.is_none_or(|upper| value <= upper)
        };
        let products = self.products.iter().map(|&(i, j, q)| q * i128::from(point[i] * point[j]));
        self.rows.iter().all(holds).then(|| activity(&self.costs, point) + products.sum::<i128>())
    }
}

/// A seeded model with its answer.
pub struct Case {
    pub seed: u64,
    pub model: Model,
    /// The best solutions with their objectives, best first.
    pub solutions: Vec<(Number, Vec<Number>)>,
    program: Program,
}

impl Case {
    pub fn of(seed: u64, program: Program) -> Self {
        let solved = |point: Vec<i64>| Some((program.cost(&point)?, point));
        let mut found = Vec::from_iter(points_of(&program.bounds).filter_map(solved));
        found.sort_by_key(|own| if program.sense == Sense::Maximize { -own.0 } else { own.0 });
        let ties = found.iter().take_while(|own| own.0 == found[0].0).count();
        let kept = found.iter().take(ties.max(KEPT_SOLUTIONS));
        let solutions = kept.map(|own| (program.exact(own.0), numbers(&own.1))).collect();
        Self { seed, model: program.model(format!("case-{seed}")), solutions, program }
    }

    /// The best few, best first.
    pub fn objectives(&self) -> Vec<Number> {
        self.solutions.iter().map(|own| own.0.clone()).collect()
    }

    /// The objective of a point, if it is a solution.
    pub fn value(&self, values: &[Number]) -> Option<Number> {
        let within = |(value, &(lower, upper)): (&Number, _)| {
            value.to_i64().filter(|value| (lower..=upper).contains(value))
        };
        let point: Option<Vec<_>> = values.iter().zip(&self.program.bounds).map(within).collect();
        Some(self.program.exact(self.program.cost(&point?)?))
    }

    pub fn optima(&self) -> Vec<Vec<Number>> {
        let optima = self.solutions.iter().take_while(|own| own.0 == self.solutions[0].0);
        optima.map(|own| own.1.clone()).collect()
    }

    /// For the tripwire: all the optima, or none if they are many.
    pub fn few_optima(&self) -> Vec<Vec<Number>> {
        Some(self.optima()).filter(|own| own.len() <= FEW_OPTIMA).unwrap_or_default()
    }
}
