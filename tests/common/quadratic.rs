//! Seeded small quadratic models.

use fastrand::Rng;
use illiac::{Options, Outcome, Sense};

use super::oracle::{Case, Program, Row, activity};

const MOST_POINTS: i64 = 6000;

/// The upper triangle, and the costs.
fn objective(random: &mut Rng, count: usize) -> (Vec<Vec<i128>>, Vec<i128>) {
    let mut numbers =
        |count: usize, size: i128| Vec::from_iter((0..count).map(|_| random.i128(-size..=size)));
    let kind = numbers(1, 4)[0] + 4;
    let rank = [1, 2, count + 1][(numbers(1, 1)[0] + 1) as usize];
    let size = [1, 50, 1 << 40, 1 << 62][numbers(1, 3)[0].unsigned_abs() as usize];
    let mut matrix = Vec::from_iter((0..count).map(|_| numbers(count, size)));
    let mut costs = numbers(count, size);
    match kind {
        // Convex, concave, and often singular.
        0..=2 => {
            let factors = Vec::from_iter((0..rank).map(|_| numbers(count, size.isqrt() + 1)));
            let sign = if kind == 2 { -1 } else { 1 };
            for (i, j) in (0..count).flat_map(|i| (i..count).map(move |j| (i, j))) {
                let product: i128 = factors.iter().map(|own| own[i] * own[j]).sum();
                matrix[i][j] = sign * product * if i == j { 1 } else { 2 };
            }
        }
        // Badly scaled, by columns and by entries.
        3 => {
            let scales = Vec::from_iter(numbers(count, 6).iter().map(|own| 1 << (3 * own.abs())));
            (0..count * count).for_each(|own| {
                matrix[own / count][own % count] *= scales[own / count] * scales[own % count]
            });
        }
        4 => matrix[0][count - 1] = 1 << 90,
        // All alike, so that most solutions tie.
        5 => (matrix, costs) = (vec![vec![matrix[0][0] | 1; count]; count], vec![costs[0]; count]),
        // A cut, if the columns are 0-1.
        6 => {
            let weight = |i: usize, j: usize| matrix[i.min(j)][i.max(j)] * i128::from(i != j);
            costs = (0..count).map(|i| (0..count).map(|j| weight(i, j)).sum()).collect();
            matrix = (0..count).map(|i| (0..count).map(|j| -2 * weight(i, j)).collect()).collect();
        }
        // Costs that outweigh some columns' products, so that presolve can fix those.
        7 => costs.iter_mut().for_each(|cost| *cost *= 2 * count as i128),
        _ => {}
    }
    (matrix, costs)
}

impl Case {
    pub fn quadratic(seed: u64) -> Self {
        Self::with_corners_cut(seed, 0)
    }

    /// With so many more rows, each of which leaves out a corner of the box and little else.
    pub fn with_corners_cut(seed: u64, corners: usize) -> Self {
        let random = &mut Rng::with_seed(seed);
        let widest = [1, 1, 3, 6, 40][random.usize(..5)];
        let mut bounds = Vec::new();
        let mut points = 1;
        while bounds.len() < 2 || points * (widest + 1) <= MOST_POINTS && random.u8(..20) > 0 {
            let lower =
                if widest == 1 { 0 } else { [0, -1, -widest / 2, 1000][random.usize(..7) / 2] };
            let range = if random.u8(..30) == 0 { 0 } else { random.i64(1..=widest) };
            bounds.push((lower, lower + range));
            points *= range + 1;
        }
        let count = bounds.len();
        let sense = [Sense::Minimize, Sense::Maximize][random.usize(..2)];
        let (matrix, costs) = objective(random, count);
        let divisor = [1, 1, 7, 1_000_000_000_000][random.usize(..4)];
        let pairs = (0..count).flat_map(|i| (i..count).map(move |j| (i, j)));
        let products = pairs.map(|(i, j)| (i, j, matrix[i][j])).collect();
        let mut rows = Vec::new();
        let inner = Vec::from_iter(bounds.iter().map(|own| random.i64(own.0..=own.1)));
        for _ in 0..[0, 0, 1, 1, 2, 4][random.usize(..6)] {
            let (least, most) = [(1, 1), (0, 1), (1, 50), (-9, 9), (1, 1 << 70)][random.usize(..5)];
            let row = Vec::from_iter((0..count).map(|_| random.i128(least..=most)));
            let side = activity(&row, &inner) + i128::from(random.u8(..10) == 0);
            let ends = [Some(side - random.i128(0..=most)), Some(side + random.i128(0..=most))];
            let [lower, upper] =
                [[ends[0], None], [None, ends[1]], ends, [Some(side); 2]][random.usize(..4)];
            rows.push(Row { coefficients: row, lower, upper });
        }
        for _ in 0..corners {
            let row = Vec::from_iter((0..count).map(|_| random.i128(-30..=30)));
            let top = |(&a, ends): (&i128, &(i64, i64))| if a > 0 { ends.1 } else { ends.0 };
            let corner = Vec::from_iter(row.iter().zip(&bounds).map(top));
            let side = activity(&row, &corner) - random.i128(1..=12);
            rows.push(Row { coefficients: row, lower: None, upper: Some(side) });
        }
        Self::of(seed, Program { sense, bounds, costs, products, divisor, rows })
    }

    /// Has the products searched as they are, under the tripwire.
    pub fn watched(&self, mut options: Options) -> Options {
        options.tuning.optima = self.optima();
        options.tuning.keeps_products = Some(true);
        // These end many small searches before their first node.
        if self.seed % 4 != 1 {
            options.tuning.without.extend(["cycles".into(), "beam".into()]);
        }
        options
    }

    /// The outcome must be proved, and its solutions distinct and the best.
    pub fn solve(&self, options: Options) -> Outcome {
        let seed = self.seed;
        let options = self.watched(options);
        let outcome = illiac::solve(&self.model, &options)
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        self.assert_solved(&outcome, options.best);
        outcome
    }
}
