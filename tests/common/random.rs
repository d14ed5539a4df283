//! Seeded small linear models.

use fastrand::Rng;
use illiac::Sense;

use super::oracle::{Case, Program, Row, activity};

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
        let sense = if random.bool() { Sense::Maximize } else { Sense::Minimize };
        Self::of(seed, Program { sense, bounds, costs, products: Vec::new(), divisor: 1, rows })
    }
}
