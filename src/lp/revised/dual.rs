//! The iterations of the revised dual simplex, with steepest-edge pricing.

use fearless_simd::{dispatch, f64x8, prelude::*};

use super::ratio::{Breakpoint, RatioTest, Tolerances};
use super::state::{BASIC, DUAL_NOISE};
use super::vector::Vector;
use super::vertex::Vertex;
use crate::api::error::Abort;
use crate::api::halt::Halt;
use crate::lp::engine::Verdict;
use crate::lp::relaxation::{Bounds, Relaxation};
use crate::lp::surrogate::Surrogate;
use crate::support::simd::{Block, Floats};

const FEASIBILITY: f64 = 1e-9;
/// A violation that no pivot mends and no ray proves is let stand, up to this.
const TOLERATED: f64 = 1e-6;
/// A smaller pivot is taken only when there is no other.
const LEAST_PIVOT: f64 = 1e-7;
/// The perturbation and Harris's tolerance, by how often the true costs have been put back.
const ROUNDS: [(f64, f64); 4] = [(5e-7, 1e-9), (1e-8, 1e-11), (1e-10, 1e-12), (1e-11, 1e-13)];
/// So many pivots in a row that gain nothing call for a perturbation.
const STALL: usize = 10;
const MOST_UPDATES: usize = 400;
const LEAST_WEIGHT: f64 = 1e-6;
const WORK_BETWEEN_CHECKS: u64 = 1 << 19;

pub(super) struct Revised {
    pub vertex: Vertex,
    /// The bounds at each position, and each block's greatest squared violation for its weight.
    lower: Floats,
    upper: Floats,
    scores: Floats,
    /// The solves of the entering column and of the inverse's row.
    column: Vector,
    edge: Vector,
    test: RatioTest,
    surrogate: Surrogate,
    /// An index of `ROUNDS`, or past them. Whatever changes the LP sets it to 0.
    pub round: usize,
    stalled: usize,
    pub pivots: u64,
}

impl Revised {
    pub fn at(vertex: Vertex) -> Self {
        let (lower, upper, scores, column, edge, test) = Default::default();
        let surrogate = Surrogate::new(vertex.level);
        let round = 0;
        let stalled = 0;
        let pivots = 0;
        Self { vertex, lower, upper, scores, column, edge, test, surrogate, round, stalled, pivots }
    }

    pub fn work(&self) -> u64 {
        self.vertex.total_work() + self.column.work + self.edge.work
    }

    pub fn iterate(
        &mut self,
        lp: &Relaxation,
        bounds: &Bounds,
        limit: f64,
        mut pivots: usize,
        halt: &Halt,
    ) -> Result<Verdict, Abort> {
        let limit = limit * self.vertex.costs.scale;
        let mut checked = self.work();
        let movable_work = self.vertex.movable_work();
        self.column.reset(self.vertex.matrix.height);
        self.edge.reset(self.vertex.matrix.height);
        self.score_all(bounds);
        loop {
            let beyond = self.vertex.state.objective > limit;
            let Some(position) = self.leaving().filter(|_| !beyond) else {
                if self.polish(bounds) {
                    continue;
                }
                return Ok(if beyond { Verdict::Beyond } else { Verdict::Optimal });
            };
            if pivots == 0 {
                return Ok(Verdict::Unfinished);
            }
            if self.work() > checked + WORK_BETWEEN_CHECKS {
                checked = self.work();
                halt.check()?;
            }
            // Renewing the factors once the etas have cost as much balances the two.
            let Vertex { state, scratch, .. } = &self.vertex;
            let updates = state.factors.updates();
            if updates >= MOST_UPDATES || (updates > 0 && scratch.eta_work > state.factors.work()) {
                self.refactor(bounds, halt)?;
                continue;
            }
            if !self.weigh(position) {
                continue;
            }
            pivots -= 1;
            let value = self.vertex.state.values[position];
            let direction = if value < self.lower[position] { 1.0 } else { -1.0 };
            let violation = (self.lower[position] - value).max(value - self.upper[position]);
            self.vertex.price_movable(movable_work);
            let mut choice = self.entering(direction, violation, LEAST_PIVOT);
            if choice.is_err() {
                self.vertex.ray(position, direction, &mut self.surrogate.multipliers);
                self.vertex.work += 2 * lp.columns as u64;
                if self.surrogate.refutes(lp, bounds) {
                    return Ok(Verdict::Infeasible { row: position, direction });
                } else if updates == 0 {
                    choice = self.entering(direction, violation, 0.0);
                }
            }
            match choice {
                Ok(entering) if self.solve_column(position, entering.variable) => {
                    self.pivot(bounds, position, direction, entering);
                }
                _ if updates > 0 || self.vertex.state.drift > 0.0 => self.refactor(bounds, halt)?,
                Err(left) if left <= TOLERATED * (1.0 + 1e-3 * value.abs()) => {
                    self.lower[position] = f64::MIN;
                    self.upper[position] = f64::MAX;
                    dispatch!(self.vertex.level, simd => self.score(simd, position / Block::LEN));
                }
                _ => return Ok(Verdict::Infeasible { row: position, direction }),
            }
        }
    }

    fn refactor(&mut self, bounds: &Bounds, halt: &Halt) -> Result<(), Abort> {
        self.vertex.refactor(bounds, halt)?;
        self.score_all(bounds);
        Ok(())
    }

    /// Before a verdict, puts back the true costs or renews values that have drifted. Returns
    /// whether it did.
    fn polish(&mut self, bounds: &Bounds) -> bool {
        let vertex = &mut self.vertex;
        if !vertex.state.shifts.is_empty() && self.round < ROUNDS.len() {
            self.round += 1;
            self.stalled = 0;
            vertex.use_true_costs(bounds);
        } else if vertex.state.drift > 0.01 * FEASIBILITY {
            vertex.compute_values();
        } else {
            return false;
        }
        self.score_all(bounds);
        true
    }

    fn score_all(&mut self, bounds: &Bounds) {
        let matrix = &self.vertex.matrix;
        let basic = &self.vertex.state.basic;
        self.lower.reset(basic.len());
        self.upper.reset(basic.len());
        self.scores.reset(self.lower.blocks.len());
        for ((lower, upper), &variable) in self.lower.iter_mut().zip(&mut *self.upper).zip(basic) {
            (*lower, *upper) = matrix.ends(bounds, variable as usize);
        }
        self.vertex.work += 100 + 4 * basic.len() as u64;
        dispatch!(self.vertex.level, simd => {
            for block in 0..self.lower.blocks.len() {
                self.score(simd, block);
            }
        });
    }

    #[inline(always)]
    fn block_scores<S: Simd>(&self, simd: S, block: usize) -> f64x8<S> {
        let state = &self.vertex.state;
        let value = state.values.blocks[block].load(simd);
        let weight = &state.weights.blocks[block];
        let below = self.lower.blocks[block].load(simd) - value;
        let violation = below.max(value - self.upper.blocks[block].load(simd));
        let violated = violation.simd_gt(value.abs() * (1e-3 * FEASIBILITY) + FEASIBILITY);
        violated.select(violation * violation / weight.load(simd), f64x8::splat(simd, 0.0))
    }

    #[inline(always)]
    fn score<S: Simd>(&mut self, simd: S, block: usize) {
        self.scores[block] = self.block_scores(simd, block).reduce_max();
    }

    /// The position with the greatest violation for its weight.
    fn leaving(&self) -> Option<usize> {
        dispatch!(self.vertex.level, simd => self.best_score(simd))
    }

    #[inline(always)]
    fn best_score<S: Simd>(&self, simd: S) -> Option<usize> {
        let mut best = f64x8::splat(simd, 0.0);
        for scores in &self.scores.blocks {
            best = best.max(scores.load(simd));
        }
        let best = Some(best.reduce_max()).filter(|&best| best > 0.0)?;
        let block = self.scores.iter().position(|&score| score == best)?;
        let lane = self.block_scores(simd, block).simd_eq(best).to_bitmask().trailing_zeros();
        Some(block * Block::LEN + lane as usize % Block::LEN)
    }

    /// Works out a position's row of the inverse, and so its true weight. Returns whether the
    /// weight that it was chosen by was near enough.
    fn weigh(&mut self, position: usize) -> bool {
        self.vertex.invert_row(position);
        let row = &self.vertex.inverse_row;
        let squares = |block: usize| row.values.blocks[block].0.map(|y| y * y).iter().sum::<f64>();
        let weight = row.marks.blocks().map(squares).sum::<f64>().max(LEAST_WEIGHT);
        let assumed = std::mem::replace(&mut self.vertex.state.weights[position], weight);
        dispatch!(self.vertex.level, simd => self.score(simd, position / Block::LEN));
        assumed >= 0.25 * weight
    }

    fn entering(&mut self, direction: f64, violation: f64, pivot: f64) -> Result<Breakpoint, f64> {
        let dual = ROUNDS[self.round.min(ROUNDS.len() - 1)].1;
        let tolerances = Tolerances { primal: FEASIBILITY, dual, pivot };
        let Vertex { level, state, row, work, .. } = &mut self.vertex;
        let variables = (&state.duals, &state.moves);
        dispatch!(*level, simd => self.test.collect(simd, row, variables, (direction, violation), tolerances));
        *work += 200 + 20 * self.test.breakpoints.len() as u64;
        self.test.choose(violation, tolerances)
    }

    /// Solves for the entering column. Returns whether it agrees with the row about the pivot.
    fn solve_column(&mut self, position: usize, variable: usize) -> bool {
        let Vertex { level, matrix, state, scratch, row, .. } = &mut self.vertex;
        self.column.clear();
        dispatch!(*level, simd => self.column.add_line(simd, matrix.columns.get(variable), 1.0));
        state.factors.solve(*level, matrix, &mut self.column, scratch);
        let tolerance = if state.factors.updates() > 0 { 1e-8 } else { 0.1 };
        (self.column.values[position] / row.values[variable] - 1.0).abs() < tolerance
    }

    fn pivot(&mut self, bounds: &Bounds, position: usize, direction: f64, entering: Breakpoint) {
        let vertex = &mut self.vertex;
        let variable = entering.variable;
        let dual = ROUNDS[self.round.min(ROUNDS.len() - 1)].1;
        // Breakpoints that the step passes by more than the tolerance flip, and the others shift.
        let excess = |point: &Breakpoint| (entering.ratio - point.ratio) * point.rate;
        for point in self.test.breakpoints.iter().chain(&self.test.small) {
            if excess(point) > dual && point.rate >= LEAST_PIVOT {
                vertex.place(point.variable, bounds, vertex.state.moves[point.variable] > 0.0);
            } else if excess(point) > 0.0 {
                let sign = vertex.state.moves[point.variable].signum();
                vertex.state.shift(point.variable, sign * excess(point));
            }
        }
        vertex.follow();
        if entering.ratio == 0.0 {
            vertex.state.shift(variable, -vertex.state.duals[variable]);
        }

        let Vertex { level, matrix, state, scratch, inverse_row, .. } = vertex;
        std::mem::swap(&mut self.edge, inverse_row);
        state.factors.solve(*level, matrix, &mut self.edge, scratch);
        state.factors.update(*level, position, &mut self.column, scratch);

        let leaving = state.basic[position] as usize;
        let pivot = self.column.values[position];
        let ends = matrix.ends(bounds, leaving);
        state.rest(leaving, ends, direction < 0.0);
        let step = (state.values[position] - state.resting[leaving]) / pivot;
        let value = state.resting[variable] + step;
        let weight = state.weights[position];
        state.objective += step * state.duals[variable];
        state.resting[variable] = 0.0;
        state.moves[variable] = BASIC;
        state.basic[position] = variable as u32;
        (self.lower[position], self.upper[position]) = matrix.ends(bounds, variable);
        if entering.ratio > 0.0 {
            vertex.step_duals(direction * entering.ratio);
        }
        vertex.state.duals[leaving] = direction * entering.ratio;
        dispatch!(self.vertex.level, simd => {
            self.step_values(simd, step, pivot, weight);
            self.vertex.state.values[position] = value;
            self.vertex.state.weights[position] = (weight / (pivot * pivot)).max(LEAST_WEIGHT);
            self.score(simd, position / Block::LEN);
        });

        self.pivots += 1;
        let gained = entering.ratio * entering.rate > DUAL_NOISE;
        self.stalled = if gained { 0 } else { self.stalled + 1 };
        if self.stalled >= STALL {
            self.perturb();
        }
    }

    /// Moves the values along the entering column, and updates the weights (Forrest and Goldfarb).
    #[inline(always)]
    fn step_values<S: Simd>(&mut self, simd: S, step: f64, pivot: f64, weight: f64) {
        let marks = std::mem::take(&mut self.column.marks);
        let mut largest = f64x8::splat(simd, 0.0);
        let inverse = 1.0 / pivot;
        for block in marks.blocks() {
            let state = &mut self.vertex.state;
            let entry = self.column.values.blocks[block].load(simd);
            let values = &mut state.values.blocks[block];
            let weights = &mut state.weights.blocks[block];
            values.store(values.load(simd) - entry * step);
            let ratio = entry * inverse;
            let edge = self.edge.values.blocks[block].load(simd);
            let updated = weights.load(simd) + ratio * (ratio * weight - edge * 2.0);
            weights.store(updated.max(LEAST_WEIGHT));
            largest = largest.max(entry.abs());
            self.score(simd, block);
        }
        self.column.marks = marks;
        let marks = std::mem::take(&mut self.vertex.moved.marks);
        for block in marks.blocks() {
            self.score(simd, block);
        }
        self.vertex.moved.marks = marks;
        self.vertex.moved.clear();
        self.vertex.state.drift += f64::EPSILON * step.abs() * largest.reduce_max();
    }

    /// Breaks ties, by making each variable's move a little dearer.
    fn perturb(&mut self) {
        let Vertex { matrix, costs, state, work, .. } = &mut self.vertex;
        let size = ROUNDS[self.round.min(ROUNDS.len() - 1)].0;
        let mut random = fastrand::Rng::with_seed(self.pivots);
        for variable in 0..matrix.variables() {
            let moves = state.moves[variable];
            if moves.abs() > 0.0 {
                let cost = costs.values.get(variable).map_or(0.0, |cost| cost.abs());
                state.shift(variable, (size * (1.0 + cost) * (1.0 + random.f64())).copysign(moves));
            }
        }
        *work += 5 * matrix.variables() as u64;
        self.stalled = 0;
    }
}
