//! Seeded small models, solved by trying every point in 128-bit integers.

use fastrand::Rng;
use illiac::{Model, Number, Sense};

struct Row {
    coefficients: Vec<i128>,
    lower: Option<i128>,
    upper: Option<i128>,
}

pub struct Case {
    pub seed: u64,
    pub model: Model,
    /// The objective of every solution, best first.
    pub objectives: Vec<Number>,
    optima: Vec<Vec<i64>>,
    bounds: Vec<(i64, i64)>,
    costs: Vec<i128>,
    rows: Vec<Row>,
}

/// Small numbers make ties, and large ones that are nearly equal defeat rounding.
fn coefficients(random: &mut Rng, columns: usize, huge: bool) -> Vec<i128> {
    let size = [1, 3, 30, 1000, 1 << 31, 1_000_000_000_000_000][random.usize(..6)];
    let style = random.u8(..6);
    let draw = |_| {
        let a = i128::from(match style {
            0 => random.i64(-size..=size),
            1 => size * random.i64(-1..=1) + random.i64(-2..=2),
            2 => [0, 0, 1, -1, size][random.usize(..5)],
            _ => random.i64(0..=size),
        });
        match if huge && size > 30 { random.u8(..4) } else { 0 } {
            1 => 10i128.pow(24) * random.i128(-1..=1) + a,
            2 => a * 1000 + random.i128(0..1000),
            _ => a,
        }
    };
    (0..columns).map(draw).collect()
}

fn activity(coefficients: &[i128], point: &[i64]) -> i128 {
    coefficients.iter().zip(point).map(|(&a, &x)| a * i128::from(x)).sum()
}

impl Case {
    pub fn new(seed: u64) -> Self {
        Self::draw(seed, false)
    }

    /// With numbers up to 1e24 and sums past 2^63, and a few dear columns that only presolve fixes.
    /// A resumed search then scales its objective differently.
    pub fn huge(seed: u64) -> Self {
        Self::draw(seed, true)
    }

    fn draw(seed: u64, huge: bool) -> Self {
        let mut random = Rng::with_seed(seed);
        let mut bounds = Vec::new();
        let mut points = 1;
        let general = random.u8(..3) == 0;
        let most_points = [1, 30, 2000, 4096, 4096, 8192][random.usize(..6)];
        loop {
            let (lower, range) =
                if general { (random.i64(-4..=3), random.i64(0..=9)) } else { (0, 1) };
            points *= range + 1;
            if points > most_points {
                break;
            }
            bounds.push((lower, lower + range));
        }
        let planted: Vec<_> =
            bounds.iter().map(|&(lower, upper)| random.i64(lower..=upper)).collect();
        let row_count = if random.u8(..20) == 0 { 70 } else { random.usize(..=5) };
        let row = |_| {
            let coefficients = coefficients(&mut random, bounds.len(), huge);
            let value = activity(&coefficients, &planted);
            let reach = coefficients.iter().map(|a| a.abs()).max().unwrap_or(0)
                * if row_count > 5 { 3 } else { 1 };
            // Now and then the planted point just misses.
            let value = value + i128::from(random.usize(..6 * row_count) == 0);
            let mut room =
                || i64::try_from(reach).map_or(reach / 3, |reach| random.i64(0..=reach).into());
            let lower = Some(value - room());
            let upper = Some(value + room());
            let (lower, upper) = match random.u8(..if row_count > 5 { 5 } else { 7 }) {
                0 | 1 => (None, upper),
                2 | 3 => (lower, None),
                4 => (lower, upper),
                _ => (Some(value), Some(value)),
            };
            Row { coefficients, lower, upper }
        };
        let mut rows: Vec<_> = (0..row_count).map(row).collect();
        let mut costs = if random.u8(..12) == 0 {
            vec![0; bounds.len()]
        } else {
            coefficients(&mut random, bounds.len(), huge)
        };
        for column in (0..bounds.len()).filter(|&column| huge && column < seed as usize % 3) {
            costs[column] = 10i128.pow(24) + column as i128;
            let coefficients = (0..bounds.len()).map(|other| i128::from(other == column)).collect();
            let value = Some(planted[column].into());
            rows.push(Row { coefficients, lower: value, upper: value });
        }
        let model = Model::new(
            format!("case-{seed}"),
            if random.bool() { Sense::Maximize } else { Sense::Minimize },
        );
        let (objectives, optima) = Default::default();
        let mut case = Self { seed, model, objectives, optima, bounds, costs, rows };
        case.build_model();
        case.enumerate();
        case
    }

    fn build_model(&mut self) {
        for (column, (&(lower, upper), &cost)) in self.bounds.iter().zip(&self.costs).enumerate() {
            self.model.add_integer(format!("x{column}"), lower, upper, cost).unwrap();
        }
        for (index, row) in self.rows.iter().enumerate() {
            let terms = row.coefficients.iter().map(|&a| Number::from(a)).enumerate();
            self.model
                .add_row(
                    format!("r{index}"),
                    terms,
                    row.lower.map(Number::from),
                    row.upper.map(Number::from),
                )
                .unwrap();
        }
    }

    fn cost(&self, point: &[i64]) -> Option<i128> {
        let holds = |row: &Row| {
            let value = activity(&row.coefficients, point);
            row.lower.is_none_or(|lower| value >= lower)
                && row.upper.is_none_or(|upper| value <= upper)
        };
        self.rows.iter().all(holds).then(|| activity(&self.costs, point))
    }

    /// The objective of a point, if it is a solution.
    pub fn value(&self, values: &[Number]) -> Option<Number> {
        let within = |(value, &(lower, upper)): (&Number, _)| {
            value.to_i64().filter(|value| (lower..=upper).contains(value))
        };
        self.cost(&values.iter().zip(&self.bounds).map(within).collect::<Option<Vec<_>>>()?)
            .map(Number::from)
    }

    fn enumerate(&mut self) {
        let mut point: Vec<_> = self.bounds.iter().map(|bounds| bounds.0).collect();
        let mut costs: Vec<_> = Vec::new();
        loop {
            costs.extend(self.cost(&point).map(|cost| (cost, point.clone())));
            let Some(column) =
                (0..point.len()).find(|&column| point[column] < self.bounds[column].1)
            else {
                break;
            };
            point[column] += 1;
            (0..column).for_each(|earlier| point[earlier] = self.bounds[earlier].0);
        }
        let sign = if self.model.sense() == Sense::Maximize { -1 } else { 1 };
        costs.sort_by_key(|own| sign * own.0);
        self.objectives = costs.iter().map(|own| own.0.into()).collect();
        let optima = costs.iter().take_while(|own| own.0 == costs[0].0);
        self.optima = optima.map(|own| own.1.clone()).collect();
    }

    /// For the tripwire: all the optima, or none if they are too many to carry quickly.
    pub fn few_optima(&self) -> Vec<Vec<Number>> {
        let optima = self.optima.iter().filter(|_| self.optima.len() <= 64);
        optima.map(|point| point.iter().map(|&x| x.into()).collect()).collect()
    }
}
