//! Works out a state's values, and the rows of its tableau.

use std::sync::Arc;

use fearless_simd::{Level, dispatch, prelude::*};

use super::factors::{Factors, Scratch};
use super::matrix::{Costs, Matrix};
use super::state::{BASIC, DUAL_NOISE, State};
use super::vector::{Line, Vector, ones};
use crate::api::error::Abort;
use crate::api::halt::Halt;
use crate::lp::relaxation::Bounds;
use crate::support::simd::{self, Block, Floats};

/// A state, with what it takes to solve with its basis.
pub(super) struct Vertex {
    pub level: Level,
    pub matrix: Arc<Matrix>,
    pub costs: Arc<Costs>,
    pub state: State,
    pub scratch: Scratch,
    /// The columns of the variables that have moved, until [`follow`](Self::follow). Else zero.
    pub moved: Vector,
    /// A row of the inverse or the multipliers, and its product with the matrix.
    pub inverse_row: Vector,
    pub row: Vector,
    pub work: u64,
}

impl Vertex {
    pub fn new(level: Level, matrix: Arc<Matrix>, costs: Arc<Costs>) -> Self {
        let (state, scratch, moved, inverse_row, row, work) = Default::default();
        let mut vertex =
            Self { level, matrix, costs, state, scratch, moved, inverse_row, row, work };
        vertex.fit_vectors();
        vertex
    }

    pub fn fit_vectors(&mut self) {
        for vector in [&mut self.scratch.steps, &mut self.moved, &mut self.inverse_row] {
            vector.reset(self.matrix.height);
        }
        for vector in [&mut self.scratch.variables, &mut self.row] {
            vector.reset(self.matrix.variables());
        }
    }

    pub fn total_work(&self) -> u64 {
        let Self { scratch, moved, inverse_row, row, .. } = self;
        let vectors = [&scratch.steps, &scratch.variables, moved, inverse_row, row];
        self.work + vectors.iter().map(|vector| vector.work).sum::<u64>()
    }

    /// Factors the variables that are marked basic, and works out all values afresh. Dependent
    /// columns leave, and activities fill the basis up. If halted, it changes nothing.
    pub fn refactor(&mut self, bounds: &Bounds, halt: &Halt) -> Result<(), Abort> {
        let matrix = &*self.matrix;
        let state = &mut self.state;
        let is_basic = |variable: u32| state.is_basic(variable as usize);
        let first_row = matrix.first_row as u32;
        let tight: Vec<_> =
            (0..matrix.height as u32).filter(|i| !is_basic(first_row + i)).collect();
        let columns: Vec<_> = state.basic.iter().copied().filter(|&j| j < first_row).collect();
        let (factors, basic) = Factors::new(self.level, matrix, (&tight, &columns), halt)?;
        self.work += factors.work();
        self.scratch.eta_work = 0;
        // Reduced costs are about to be worked out, so they can carry the weights across.
        basic.iter().for_each(|&variable| state.duals[variable as usize] = 1.0);
        for (&variable, &weight) in state.basic.iter().zip(state.weights.iter()) {
            state.duals[variable as usize] = weight;
        }
        let repaired = tight.len() != columns.len()
            || basic.iter().any(|&variable| !state.is_basic(variable as usize));
        for column in columns.into_iter().map(|column| column as usize) {
            state.rest(column, matrix.ends(bounds, column), false);
        }
        state.weights.reset(matrix.height);
        state.weights.fill(1.0);
        for (weight, variable) in state.weights.iter_mut().zip(basic.iter().map(|&j| j as usize)) {
            *weight = state.duals[variable];
            state.resting[variable] = 0.0;
            state.moves[variable] = BASIC;
        }
        state.factors = factors;
        state.basic = basic;
        self.compute_duals();
        self.mend_duals(bounds, repaired);
        self.moved.clear();
        self.compute_values();
        Ok(())
    }

    pub fn compute_values(&mut self) {
        let Self { level, matrix, state, moved, .. } = self;
        dispatch!(*level, simd => {
            for (variable, &value) in state.resting[..matrix.variables()].iter().enumerate() {
                if value != 0.0 {
                    moved.add_line(simd, matrix.columns.get(variable), -value);
                }
            }
        });
        state.factors.solve(*level, matrix, moved, &mut self.scratch);
        state.values.clone_from(&moved.values);
        moved.clear();
        let point = &mut state.resting;
        state.basic.iter().zip(state.values.iter()).for_each(|(&j, &x)| point[j as usize] = x);
        let shifted: f64 = state.shifts.iter().map(|&(j, shift)| shift * point[j as usize]).sum();
        let cost =
            dispatch!(*level, simd => simd::dot(simd, &self.costs.values.blocks, &point.blocks));
        state.basic.iter().for_each(|&variable| point[variable as usize] = 0.0);
        state.objective = cost + (shifted + state.offset);
        state.drift = 0.0;
        self.work += 2 * matrix.variables() as u64;
    }

    pub fn compute_duals(&mut self) {
        let state = &mut self.state;
        state.duals.fill(0.0);
        state.duals[..self.costs.values.len()].copy_from_slice(&self.costs.values);
        state.shifts.iter().for_each(|&(variable, shift)| state.duals[variable as usize] += shift);
        self.inverse_row.clear();
        for (position, &variable) in state.basic.iter().enumerate() {
            if state.duals[variable as usize] != 0.0 {
                self.inverse_row.add(position, state.duals[variable as usize]);
            }
        }
        self.solve_row();
        dispatch!(self.level, simd => self.inverse_row.list(simd, &mut self.scratch.terms));
        self.price();
        self.state.fixed_are_stale = false;
        self.step_duals(-1.0);
        self.work += 2 * self.matrix.variables() as u64;
    }

    /// Gives each reduced cost its right sign, by shifting the cost or else by a flip. Flips that
    /// would gain next to nothing are skipped, since a range may be huge.
    pub fn mend_duals(&mut self, bounds: &Bounds, by_flips: bool) {
        for variable in 0..self.matrix.variables() {
            let dual = self.state.duals[variable];
            let moves = self.state.moves[variable];
            if dual * moves < 0.0 {
                if !by_flips {
                    self.state.shift(variable, -dual);
                } else if dual.abs() > 10.0 * DUAL_NOISE && dual * moves < -10.0 * DUAL_NOISE {
                    self.place(variable, bounds, moves > 0.0);
                }
            }
        }
    }

    /// Drops the shifts, and flips the variables that then rest on the wrong bound.
    pub fn use_true_costs(&mut self, bounds: &Bounds) {
        self.state.shifts.clear();
        self.state.offset = 0.0;
        self.compute_duals();
        self.mend_duals(bounds, true);
        self.moved.clear();
        self.compute_values();
    }

    /// Rests a variable that is not basic on one of its bounds.
    pub fn place(&mut self, variable: usize, bounds: &Bounds, at_upper: bool) {
        let before = self.state.resting[variable];
        let state = &mut self.state;
        state.rest(variable, self.matrix.ends(bounds, variable), at_upper);
        let step = state.resting[variable] - before;
        if step != 0.0 {
            state.objective += step * state.duals[variable];
            let column = self.matrix.columns.get(variable);
            dispatch!(self.level, simd => self.moved.add_line(simd, column, step));
        }
    }

    /// Moves the basic variables after those that were placed. It leaves their step in `moved`.
    pub fn follow(&mut self) {
        let Self { level, matrix, state, moved, .. } = self;
        if moved.marks.blocks().next().is_some() {
            state.factors.solve(*level, matrix, moved, &mut self.scratch);
            dispatch!(*level, simd => {
                add_marked(simd, &mut state.values, -1.0, moved);
                state.drift += f64::EPSILON * moved.largest(simd);
            });
        }
    }

    pub fn set_bounds(&mut self, bounds: &Bounds) {
        for block in 0..self.state.moves.blocks.len() {
            let changed = dispatch!(self.level, simd => self.changed(simd, bounds, block));
            for variable in ones(changed).map(|lane| block * Block::LEN + lane) {
                if self.state.moves[variable] == 0.0 && self.state.fixed_are_stale {
                    self.compute_duals();
                }
                let moves = self.state.moves[variable];
                let dual = self.state.duals[variable];
                self.place(variable, bounds, moves < 0.0 || (moves == 0.0 && dual < 0.0));
            }
        }
        self.follow();
        self.moved.clear();
        self.work += self.matrix.variables() as u64;
    }

    /// The lanes of a block whose variables are not basic and have other bounds now.
    #[inline(always)]
    fn changed<S: Simd>(&self, simd: S, bounds: &Bounds, block: usize) -> u64 {
        let scale = self.matrix.scales.blocks[block].load(simd);
        let lower = bounds.lower.blocks[block].load(simd) * scale;
        let upper = bounds.upper.blocks[block].load(simd) * scale;
        let moves = self.state.moves.blocks[block].load(simd);
        let resting = self.state.resting.blocks[block].load(simd);
        let same = moves.simd_lt(0.0).select(upper, lower).simd_eq(resting)
            & moves.abs().simd_eq(upper - lower);
        (moves.simd_eq(moves) & !same).to_bitmask()
    }

    pub fn solve_row(&mut self) {
        let factors = &self.state.factors;
        let row = &mut self.inverse_row;
        factors.solve_transposed(self.level, &self.matrix, row, &mut self.scratch);
    }

    /// Puts a row of the basis's inverse in `inverse_row`.
    pub fn invert_row(&mut self, position: usize) {
        self.inverse_row.clear();
        self.inverse_row.add(position, 1.0);
        self.solve_row();
    }

    /// Multiplies the listed terms of `inverse_row` by the matrix, into `row`.
    fn price(&mut self) {
        let Self { matrix, row, scratch, .. } = self;
        dispatch!(self.level, simd => {
            row.clear();
            for &(index, value) in &scratch.terms {
                row.add_line(simd, matrix.rows.get(index as usize), value);
            }
        });
    }

    /// About the work of reading the columns that are neither basic nor fixed.
    pub fn movable_work(&self) -> u64 {
        let mut count = 0;
        let matrix = &self.matrix;
        dispatch!(self.level, simd => {
            for moves in &self.state.moves.blocks[..matrix.first_row / Block::LEN] {
                count += movable(simd, moves).count_ones();
            }
        });
        u64::from(count) * matrix.column_work + (matrix.first_row / 2) as u64
    }

    /// Multiplies `inverse_row` by the matrix, into `row`, but may leave out the fixed columns.
    pub fn price_movable(&mut self, movable_work: u64) {
        let Self { matrix, state, inverse_row, row, scratch, .. } = self;
        dispatch!(self.level, simd => inverse_row.list(simd, &mut scratch.terms));
        let rows = scratch.terms.iter().map(|term| matrix.rows.get(term.0 as usize));
        if rows.map(Line::work).sum::<u64>() <= movable_work {
            return self.price();
        }
        state.fixed_are_stale = true;
        row.clear();
        scratch.terms.iter().for_each(|&(index, y)| row.add(matrix.first_row + index as usize, -y));
        dispatch!(self.level, simd => {
            for (block, moves) in state.moves.blocks[..matrix.first_row / Block::LEN].iter().enumerate() {
                for column in ones(movable(simd, moves)).map(|lane| block * Block::LEN + lane) {
                    row.add(column, inverse_row.dot(simd, matrix.columns.get(column)));
                }
            }
        });
    }

    pub fn step_duals(&mut self, step: f64) {
        dispatch!(self.level, simd => add_marked(simd, &mut self.state.duals, step, &self.row));
    }

    /// One step of refinement of `inverse_row`, towards the product `wanted` with each basic column.
    /// It then lists the result for the relaxation's rows, times `factor`.
    pub fn refine(
        &mut self,
        wanted: impl Fn(usize) -> f64,
        factor: f64,
        found: &mut Vec<(usize, f64)>,
    ) {
        // Solves drop what is tiny, so the residual is magnified.
        const MAGNIFIED: f64 = (1u64 << 24) as f64;
        let Self { level, matrix, state, inverse_row, moved, scratch, .. } = self;
        dispatch!(*level, simd => {
            for (position, variable) in state.basic.iter().map(|&j| j as usize).enumerate() {
                if variable < matrix.first_row {
                    let product = inverse_row.dot(simd, matrix.columns.get(variable));
                    moved.add(position, (wanted(variable) - product) * MAGNIFIED);
                }
            }
            state.factors.solve_transposed(*level, matrix, moved, scratch);
            moved.list(simd, &mut scratch.terms);
            moved.clear();
            for &(row, correction) in &scratch.terms {
                inverse_row.add(row as usize, correction / MAGNIFIED);
            }
            inverse_row.list(simd, &mut scratch.terms);
        });
        let scales = &matrix.scales[matrix.first_row..];
        found.clear();
        found.extend(
            scratch.terms.iter().map(|&(i, y)| (i as usize, y * factor * scales[i as usize])),
        );
    }

    /// The multipliers of the true costs.
    pub fn multipliers(&mut self, found: &mut Vec<(usize, f64)>) {
        self.inverse_row.clear();
        for (row, variable) in (self.matrix.first_row..self.matrix.variables()).enumerate() {
            if !self.state.is_basic(variable) && self.state.duals[variable] != 0.0 {
                self.inverse_row.add(row, self.state.duals[variable]);
            }
        }
        let costs = Arc::clone(&self.costs);
        self.refine(|column| costs.values[column], 1.0 / costs.scale, found);
    }

    /// The multipliers of the row in `inverse_row`, which is that of `position`.
    pub fn ray(&mut self, position: usize, direction: f64, found: &mut Vec<(usize, f64)>) {
        let own = self.state.basic[position] as usize;
        let factor = -direction / self.matrix.scales[own];
        self.refine(|column| f64::from(column == own), factor, found);
    }

    pub fn unscale_values(&mut self) {
        let State { basic, values, unscaled, .. } = &mut self.state;
        let scales: &[f64] = &self.matrix.scales;
        unscaled.clear();
        unscaled.extend(basic.iter().zip(values.iter()).map(|(&j, x)| x / scales[j as usize]));
    }
}

#[inline(always)]
fn add_marked<S: Simd>(simd: S, target: &mut Floats, factor: f64, source: &Vector) {
    for block in source.marks.blocks() {
        let cells = &mut target.blocks[block];
        cells.store(cells.load(simd) + source.values.blocks[block].load(simd) * factor);
    }
}

#[inline(always)]
fn movable<S: Simd>(simd: S, moves: &Block) -> u64 {
    moves.load(simd).abs().simd_gt(0.0).to_bitmask()
}
