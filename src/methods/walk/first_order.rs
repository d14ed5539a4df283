//! Solves the LP roughly with matrix products alone: the primal-dual hybrid gradient method, with
//! Halpern's anchor, reflection and restarts (Lu and Yang).
//!
//! Dense rows of one sign all point nearly the same way, and that direction would limit every step.
//! So the multipliers move in a metric that is stiffer along it.
//!
//! Product takes the steps, some tens to a batch. Between batches the host holds the point in doubles,
//! and decides on restarts.

use super::conditioning::{column_units, leading_direction};
use super::guide::Guide;
use super::rounded_matrix::{RoundedMatrix, Tracked};
use crate::api::error::Abort;
use crate::backend::{Engine, Pace};
use crate::control::{Search, Slice};
use crate::kernels::product::{
    Change, ENTRY_LIMIT, FAR, Gain, MOST_CHANGE, ProductBatch, ProductColumn, ProductHead,
    ProductRow, WHOLE,
};
use crate::problem::Row;
use crate::support::doubles::{dot, sum_of};

const POWER_STEPS: usize = 12;
/// The power method approaches a norm from below.
const STEP_MARGIN: f64 = 0.9;
/// A restart comes when the steps have shrunk to this share, or after this share of all so far.
const RESTART_DECAY: f64 = 0.2;
const RESTART_SHARE: f64 = 0.36;
const LEAST_STALE_AGE: usize = 10;
/// Its point is a rough guide once steps have shrunk to the first share of the first, and a fine one at the second.
const ROUGH_TOLERANCE: f64 = 1e-2;
const FINE_TOLERANCE: f64 = 1e-4;
/// The rough guide comes after this share of the most steps, whatever they have reached.
const ROUGH_SHARE: usize = 8;
/// The steps of a batch. Only a slow device gets fewer than the most, unless a restart is due.
const FEWEST_STEPS: usize = 4;
const MOST_STEPS: usize = 32;
/// A step is about so many of the kernel's units long, which leaves room for 500 of them.
const STEP_UNITS: f64 = (1 << 18) as f64;
const LEAST_REACH: f64 = 1e-30;

/// The columns, each as a share of its unit, and the multipliers.
type Pair = [Vec<f64>; 2];

#[derive(Clone, Copy)]
pub(super) enum Fineness {
    Rough,
    Fine,
}

pub(super) struct FirstOrder {
    products: RoundedMatrix,
    units: Vec<f64>,
    /// Scaled as the products are.
    costs: Vec<f64>,
    cost_scale: f64,
    sides: Vec<[f64; 2]>,
    /// The leading direction of the multipliers, and its extra stiffness.
    axis: Vec<f64>,
    stiffness: f64,
    step: f64,
    /// The multipliers' step over the columns', as its square root.
    weight: f64,
    now: Pair,
    anchor: Pair,
    activities: Tracked,
    prices: Tracked,
    steps: usize,
    /// Those at the last bound.
    bounded_steps: usize,
    /// The steps since the last restart, and the length of the first of them and of the first of all.
    age: usize,
    first_lengths: [f64; 2],
    /// About the most that the next step's length can be.
    reach: f64,
    pace: Pace,
    results: Vec<u32>,
}

fn distance(left: &[f64], right: &[f64]) -> f64 {
    sum_of(left, right, |left, right| (left - right).powi(2)).sqrt()
}

/// The nearest whole number within a limit.
fn whole(value: f64, limit: i32) -> i32 {
    ((value + 0.5f64.copysign(value)) as i32).clamp(-limit, limit)
}

impl FirstOrder {
    pub fn new(search: &Search, engine: &mut Engine) -> Result<Self, Abort> {
        let problem = search.problem;
        let rows = search.problem.rows.len();
        let units = column_units(search)?;
        let steps = POWER_STEPS.min(search.thresholds.first_order_steps / 3);
        let products = RoundedMatrix::new(search, &units, engine.level)?;
        let (first, axis) = leading_direction(&products, &vec![0.0; rows], steps, search)?;
        let second =
            leading_direction(&products, &axis, steps, search)?.0.clamp(first / 1e3, first);
        let costs = problem.costs().iter().zip(&units).map(|(&cost, unit)| cost as f64 * unit);
        let cost_scale = 1.0 / costs.clone().fold(1.0, |largest, cost| cost.abs().max(largest));
        let scaled = |(row, scale): (&Row, &f64)| {
            let side = |side: Option<i64>, absent| side.map_or(absent, |side| side as f64 * scale);
            [side(row.lower, f64::NEG_INFINITY), side(row.upper, f64::INFINITY)]
        };
        let now = [vec![0.0; problem.columns()], vec![0.0; rows]];
        let mut method = Self {
            costs: costs.map(|cost| cost * cost_scale).collect(),
            cost_scale,
            sides: problem.rows.iter().zip(&products.row_scales).map(scaled).collect(),
            axis,
            stiffness: (first / second).powi(2) - 1.0,
            step: STEP_MARGIN / second,
            weight: 1.0 / first,
            anchor: now.clone(),
            now,
            activities: Tracked::new(products.entries.columns),
            prices: Tracked::new(products.entries.rows),
            products,
            units,
            steps: 0,
            bounded_steps: 0,
            age: 0,
            first_lengths: [0.0; 2],
            reach: 0.0,
            pace: Pace::new(FEWEST_STEPS, MOST_STEPS).hasty(),
            results: Vec::new(),
        };
        method.reach = method.first_reach(search);
        Ok(method)
    }

    /// The length of a step from the origin, if nothing pushed back along the axis.
    fn first_reach(&self, search: &Search) -> f64 {
        let rise = |(column, cost): (usize, &f64)| {
            (-cost * self.step / self.weight).clamp(0.0, self.top(column, search))
        };
        let pull = |[lower, upper]: &[f64; 2]| self.step * self.weight * lower.max(-upper).max(0.0);
        let primal: f64 = self.costs.iter().enumerate().map(|own| rise(own).powi(2)).sum();
        let dual: f64 = self.sides.iter().map(|own| pull(own).powi(2)).sum();
        (self.weight * primal + dual / self.weight).sqrt()
    }

    /// Iterates for a slice and raises the pool's bound. Returns a guide once that is as good as wanted.
    pub fn advance(
        &mut self,
        search: &Search,
        slice: &Slice,
        wanted: Fineness,
        engine: &mut Engine,
    ) -> Result<Option<Guide>, Abort> {
        let most_steps = search.thresholds.first_order_steps;
        let (tolerance, most_steps) = match wanted {
            Fineness::Rough => (ROUGH_TOLERANCE, most_steps / ROUGH_SHARE),
            Fineness::Fine => (FINE_TOLERANCE, most_steps),
        };
        let (next, is_done) = loop {
            let next = self.run_batch(most_steps, search, engine)?;
            let is_done = self.move_towards(&next) <= tolerance || self.steps >= most_steps;
            if is_done || slice.is_spent() {
                break (next, is_done);
            }
        };
        // A bound takes as long as dozens of steps.
        if !is_done && self.steps < 2 * self.bounded_steps {
            return Ok(None);
        }
        self.bounded_steps = self.steps;
        let [point, multipliers] = next;
        let point = point.iter().zip(&self.units).map(|(value, unit)| value * unit);
        let multipliers = multipliers.iter().zip(&self.products.row_scales);
        let multipliers = multipliers.map(|(y, scale)| y * scale / self.cost_scale);
        let (guide, bound) = Guide::confirmed(search, point.collect(), multipliers.collect())?;
        search.pool.raise_floor(bound);
        Ok(is_done.then_some(guide))
    }

    /// The steps until a restart is due, however their lengths go.
    fn steps_to_restart(&self) -> usize {
        let earlier = (self.steps - self.age) as f64;
        let stale_age = (earlier * RESTART_SHARE / (1.0 - RESTART_SHARE)).ceil() as usize;
        stale_age.max(LEAST_STALE_AGE) - self.age
    }

    /// Leaves `now` where the last step began, and returns where that led.
    fn run_batch(
        &mut self,
        most_steps: usize,
        search: &Search,
        engine: &mut Engine,
    ) -> Result<Pair, Abort> {
        let route = engine.route_of(ProductBatch::kernel)?;
        let room = if route.is_device() { self.pace.size(route) } else { MOST_STEPS };
        let steps =
            room.min(self.steps_to_restart()).min(most_steps.saturating_sub(self.steps).max(1));
        self.products.update(&mut self.activities, &self.now[0]);
        self.products.update(&mut self.prices, &self.now[1]);
        // In these units the columns and the multipliers take steps of one size.
        let unit = self.reach.max(LEAST_REACH) / STEP_UNITS;
        let units = [unit / self.weight.sqrt(), unit * self.weight.sqrt()];
        let columns = self.columns_in(units[0], search);
        let rows = self.rows_in(units[1]);
        let mut items = Vec::new();
        self.head().append(&columns, &rows, &mut items);
        let matrix = &self.products.entries;
        let batch =
            ProductBatch { matrix, items: &items, steps: steps as u32, threads: search.threads };
        engine.run(route, &batch, &mut self.results)?;
        self.pace.observe(steps, engine.last);

        let changes = batch.read(&self.results);
        let moved = |change: fn(&Change) -> i32| {
            [0, 1].map(|side| {
                let pairs = self.now[side].iter().zip(changes[side]);
                Vec::from_iter(pairs.map(|(now, own)| now + units[side] * f64::from(change(own))))
            })
        };
        if self.age == 0 {
            let length = self.length_to(&moved(|own| own.first));
            self.first_lengths = [length, self.first_lengths[1].max(length)];
        }
        let mut next = moved(|own| own.next);
        self.now = moved(|own| own.now);
        // What has come to a bound is put exactly there, so that later products skip it.
        for ((multiplier, own), row) in next[1].iter_mut().zip(changes[1]).zip(&rows) {
            if own.next == row.zero {
                *multiplier = 0.0;
            }
        }
        for (index, (own, column)) in changes[0].iter().zip(&columns).enumerate() {
            let is_at = |bound: i32| own.next == bound && bound.abs() < MOST_CHANGE;
            match (is_at(column.least), is_at(column.most)) {
                (true, false) => next[0][index] = 0.0,
                (false, true) => next[0][index] = self.top(index, search),
                // Its whole range is under a unit.
                (true, true) if column.drift > 0 => next[0][index] = self.top(index, search),
                (true, true) if column.drift < 0 => next[0][index] = 0.0,
                _ => {}
            }
        }
        self.steps += steps;
        self.age += steps;
        engine.stats.first_order_steps += steps as u64;
        Ok(next)
    }

    fn top(&self, column: usize, search: &Search) -> f64 {
        search.problem.ranges[column] as f64 / self.units[column]
    }

    /// The kernel gets the axis as fractions of this.
    fn axis_scale(&self) -> f64 {
        self.axis.iter().fold(f64::MIN_POSITIVE, |most, own| own.abs().max(most))
    }

    fn head(&self) -> ProductHead {
        ProductHead {
            gain: Gain::new(self.step / f64::from(ENTRY_LIMIT)),
            stiffness: Gain::new(self.stiffness * self.axis_scale().powi(2)),
            age: self.age as u32,
        }
    }

    fn columns_in(&self, unit: f64, search: &Search) -> Vec<ProductColumn> {
        let rate = self.step / self.weight;
        let column = |(column, &now): (usize, &f64)| ProductColumn {
            drift: whole(rate * (self.prices.product[column] - self.costs[column]) / unit, FAR),
            least: whole(-now / unit, MOST_CHANGE),
            most: whole((self.top(column, search) - now) / unit, MOST_CHANGE),
            anchor: whole((self.anchor[0][column] - now) / unit, FAR),
        };
        self.now[0].iter().enumerate().map(column).collect()
    }

    fn rows_in(&self, unit: f64) -> Vec<ProductRow> {
        let rate = self.step * self.weight;
        let axis_scale = self.axis_scale();
        let row = |(row, &now): (usize, &f64)| {
            let step = |side: f64| whole(rate * (side - self.activities.product[row]) / unit, FAR);
            let [lower, upper] = self.sides[row].map(step);
            ProductRow {
                lower,
                upper,
                zero: whole(-now / unit, FAR),
                anchor: whole((self.anchor[1][row] - now) / unit, FAR),
                axis: whole(self.axis[row] / axis_scale * f64::from(WHOLE), WHOLE),
            }
        };
        self.now[1].iter().enumerate().map(row).collect()
    }

    /// How far apart two pairs are in the columns, and in the multipliers' metric.
    fn distances(&self, left: &Pair, right: &Pair) -> [f64; 2] {
        let along = dot(&left[1], &self.axis) - dot(&right[1], &self.axis);
        let across = distance(&left[1], &right[1]);
        [distance(&left[0], &right[0]), (across * across + self.stiffness * along * along).sqrt()]
    }

    fn length_to(&self, next: &Pair) -> f64 {
        let [primal, dual] = self.distances(next, &self.now);
        (self.weight * primal * primal + dual * dual / self.weight).sqrt()
    }

    /// Returns the step's length, as a share of the longest after a restart.
    fn move_towards(&mut self, next: &Pair) -> f64 {
        let length = self.length_to(next);
        self.reach = length.max(self.reach / STEP_UNITS);
        if self.steps_to_restart() == 0 || length <= RESTART_DECAY * self.first_lengths[0] {
            let [primal, dual] = self.distances(next, &self.anchor);
            if primal > 1e-12 && dual > 1e-12 {
                let change = (dual / primal / self.weight).sqrt();
                self.weight *= change;
                self.reach *= change.max(1.0 / change).sqrt();
            }
            self.now = next.clone();
            self.anchor = next.clone();
            self.age = 0;
        } else {
            let pull = 1.0 / (self.age + 1) as f64;
            for ((now, next), anchor) in self.now.iter_mut().zip(next).zip(&self.anchor) {
                for ((now, next), anchor) in now.iter_mut().zip(next).zip(anchor) {
                    let reflected = 2.0 * next - *now;
                    *now = reflected + pull * (anchor - reflected);
                }
            }
        }
        length / self.first_lengths[1].max(f64::MIN_POSITIVE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::options::Options;
    use crate::control::fixture::with_turn;
    use crate::model::generate::{Family, generate};

    #[test]
    fn the_point_and_the_bound_come_near_the_simplexs_optimum() {
        for (family, rows, columns, tightness) in [
            (Family::Knapsack, 20, 300, None),
            (Family::Packing, 270, 60, Some(5.0)),
            (Family::Covering, 40, 90, None),
        ] {
            let model = generate(family, rows, columns, 1, tightness).unwrap();
            with_turn(&model, &Options::default(), |search, turn| {
                let problem = search.problem;
                let costs = Vec::from_iter(problem.costs().iter().map(|&cost| cost as f64));
                let vertex = Guide::from_simplex(search, turn.engine.level).unwrap().point;
                let optimum = dot(&costs, &vertex);
                let mut method = FirstOrder::new(search, turn.engine).unwrap();
                let advance =
                    || Some(method.advance(search, turn.slice, Fineness::Fine, turn.engine));
                let guide = std::iter::from_fn(advance).find_map(Result::unwrap).unwrap();

                let error = 2e-3 * optimum.abs();
                assert!((dot(&costs, &guide.point) - optimum).abs() <= error, "{family:?}");
                let bound = Guide::confirmed(search, guide.point, guide.multipliers).unwrap().1;
                let range = optimum - error..=optimum.ceil() + 1.0;
                assert!(range.contains(&(bound as f64)), "{family:?}: {bound} for {optimum}");
            });
        }
    }
}
