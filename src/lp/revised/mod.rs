//! The engine for many rows: a revised dual simplex on a sparse LU.

mod dual;
mod elimination;
mod factors;
mod matrix;
mod ratio;
mod square;
pub(super) mod state;
mod vector;
mod vertex;

use std::sync::Arc;

use fearless_simd::Level;

use super::engine::{Basis, Effort, Lp, Rest, Verdict};
use super::relaxation::{Bounds, Relaxation};
use crate::api::error::Abort;
use crate::api::halt::Halt;
use crate::support::simd::Block;
use dual::Revised;
use matrix::{Costs, Matrix};
use state::BASIC;
use state::State;
use vertex::Vertex;

pub(super) fn new(level: Level, lp: &Relaxation, halt: &Halt) -> Result<Box<dyn Lp>, Abort> {
    let matrix = Matrix::new(lp, halt)?;
    let costs = Costs::new(lp, &matrix);
    let mut engine = Revised::at(Vertex::new(level, Arc::new(matrix), Arc::new(costs)));
    engine.vertex.work = 3 * engine.vertex.matrix.work();
    engine.start_from(lp, &lp.bounds, &[]);
    Ok(Box::new(engine))
}

impl Revised {
    /// Sizes the state for the matrix. The variables from `kept` on are basic.
    fn fit_state(&mut self, kept: usize) {
        let state = &mut self.vertex.state;
        let variables = self.vertex.matrix.variables();
        for (own, value) in
            [(&mut state.resting, 0.0), (&mut state.moves, BASIC), (&mut state.duals, 0.0)]
        {
            own.blocks.resize(variables.div_ceil(Block::LEN), Block::default());
            own[kept..].fill(value);
        }
    }

    fn renew(&mut self, bounds: &Bounds) {
        self.vertex.refactor(bounds, &Halt::default()).expect("nothing halts it");
        self.changed();
    }

    fn change_rows(&mut self, lp: &Relaxation, kept: usize) {
        let matrix = self.vertex.matrix.with_rows(lp);
        self.vertex.work += matrix.work();
        self.vertex.matrix = Arc::new(matrix);
        self.vertex.fit_vectors();
        self.fit_state(kept);
        self.renew(&lp.bounds);
    }

    fn changed(&mut self) {
        self.round = 0;
        self.vertex.unscale_values();
    }
}

impl Lp for Revised {
    fn fork(&self) -> Box<dyn Lp> {
        let Vertex { level, matrix, costs, state, .. } = &self.vertex;
        let mut vertex = Vertex::new(*level, Arc::clone(matrix), Arc::clone(costs));
        vertex.state.copy_from(state);
        Box::new(Self::at(vertex))
    }

    fn set_bounds(&mut self, _: &Relaxation, bounds: &Bounds) {
        self.vertex.set_bounds(bounds);
        self.changed();
    }

    fn add_rows(&mut self, lp: &Relaxation) {
        if lp.rows.len() > self.vertex.matrix.height {
            self.change_rows(lp, self.vertex.matrix.variables());
        }
    }

    fn retain_rows(&mut self, lp: &Relaxation, keep: &[bool]) {
        if !keep.contains(&false) {
            return;
        }
        let state = &mut self.vertex.state;
        let mut numbers: Vec<_> = (0..lp.first_row as u32).map(Some).collect();
        let mut next = lp.first_row as u32..;
        numbers.extend(keep.iter().map(|&kept| if kept { next.next() } else { None }));
        for (old, new) in numbers.iter().enumerate().filter_map(|(k, new)| Some((k, (*new)?))) {
            let new = new as usize;
            state.resting[new] = state.resting[old];
            state.moves[new] = state.moves[old];
        }
        state.shifts =
            state.shifts.iter().filter_map(|t| Some((numbers[t.0 as usize]?, t.1))).collect();
        for (position, variable) in std::mem::take(&mut state.basic).into_iter().enumerate() {
            state.weights[state.basic.len()] = state.weights[position];
            state.basic.extend(numbers[variable as usize]);
        }
        self.change_rows(lp, next.start as usize);
    }

    fn solve(
        &mut self,
        lp: &Relaxation,
        bounds: &Bounds,
        limit: f64,
        pivots: usize,
        halt: &Halt,
    ) -> Verdict {
        let verdict = self.iterate(lp, bounds, limit, pivots, halt);
        self.vertex.unscale_values();
        verdict.unwrap_or(Verdict::Unfinished)
    }

    fn objective(&self) -> (f64, f64) {
        let Vertex { state, costs, .. } = &self.vertex;
        // Ranges may be artificial, so each variable is taken to move by about one unit.
        let noise: f64 = state.shifts.iter().map(|shift| shift.1.abs()).sum();
        (state.objective / costs.scale, noise / costs.scale)
    }

    fn basics(&self) -> (&[u32], &[f64]) {
        (&self.vertex.state.basic, &self.vertex.state.unscaled)
    }

    fn point(&self, _: &Bounds, point: &mut [f64]) {
        let Vertex { state, matrix, .. } = &self.vertex;
        let resting = state.resting.iter().zip(matrix.scales.iter());
        point.iter_mut().zip(resting).for_each(|(x, (value, scale))| *x = value / scale);
        for (&variable, &value) in state.basic.iter().zip(&state.unscaled) {
            point.get_mut(variable as usize).into_iter().for_each(|x| *x = value);
        }
    }

    fn multipliers(&mut self, _: &Relaxation, found: &mut Vec<(usize, f64)>) {
        self.vertex.multipliers(found);
    }

    fn tableau_row(
        &mut self,
        _: &Relaxation,
        row: usize,
        direction: f64,
        found: &mut Vec<(usize, f64)>,
    ) {
        self.vertex.invert_row(row);
        self.vertex.ray(row, direction, found);
    }

    fn save(&self, basis: &mut Basis) {
        basis.state.copy_from(&self.vertex.state);
    }

    fn restore(&mut self, basis: &Basis) {
        self.vertex.state.copy_from(&basis.state);
        self.vertex.work += self.vertex.matrix.variables() as u64;
    }

    fn take(&mut self, basis: &mut Basis) {
        std::mem::swap(&mut self.vertex.state, &mut basis.state);
    }

    fn basis_bytes(&self) -> usize {
        let Vertex { state, matrix, .. } = &self.vertex;
        28 * (matrix.variables() + matrix.height) + state.factors.bytes()
    }

    fn rests(&self, _: &Relaxation) -> Vec<Rest> {
        let state = &self.vertex.state;
        let rest = |variable: usize| match state.moves[variable] {
            moves if moves.is_nan() => Rest::Basic,
            moves if moves < 0.0 || (moves == 0.0 && state.duals[variable] < 0.0) => Rest::Upper,
            _ => Rest::Lower,
        };
        (0..self.vertex.matrix.variables()).map(rest).collect()
    }

    fn start_from(&mut self, lp: &Relaxation, bounds: &Bounds, rests: &[Rest]) {
        self.vertex.state = State::default();
        self.fit_state(0);
        let Vertex { state, matrix, .. } = &mut self.vertex;
        for variable in 0..matrix.variables() {
            let usual = if variable < lp.first_row { Rest::Lower } else { Rest::Basic };
            let is_padding = (lp.columns..lp.first_row).contains(&variable);
            match rests.get(variable).filter(|_| !is_padding).unwrap_or(&usual) {
                Rest::Basic => state.basic.push(variable as u32),
                rest => state.rest(variable, matrix.ends(bounds, variable), *rest == Rest::Upper),
            }
        }
        self.renew(bounds);
        self.vertex.use_true_costs(bounds);
        self.changed();
    }

    fn effort(&self) -> Effort {
        Effort { pivots: self.pivots, work: self.work() }
    }
}
