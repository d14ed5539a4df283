//! A compact tableau: basic rows × non-basic columns.
//!
//! Each non-basic variable rests on a bound, and its column is signed so that it moves away from
//! that bound by `0 ≤ t ≤ range`. The tableau is always dual feasible: a column that can move has a
//! reduced cost of at least zero.

use fearless_simd::{Level, Simd, dispatch};

use super::relaxation::{Bounds, FloatRow, Relaxation};
use crate::api::error::Abort;
use crate::api::halt::Halt;
use crate::support::simd::{self, Block, Floats};

#[derive(Clone, Copy, Debug)]
pub(crate) struct NonBasic {
    pub variable: u32,
    /// 1 on the lower bound, -1 on the upper.
    pub direction: f32,
    pub value: f64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Tableau {
    /// The basic rows, then the reduced costs, then the ranges.
    pub(super) cells: Floats,
    /// Blocks in each of those.
    pub(super) stride: usize,
    pub basic: Vec<u32>,
    pub values: Vec<f64>,
    pub nonbasic: Vec<NonBasic>,
    /// The value of the perturbed objective.
    pub objective: f64,
    /// The perturbation can put the value this far above the true one.
    pub noise: f64,
}

impl Tableau {
    /// The basis of all row activities, with each column on its cheaper bound.
    pub fn new(level: Level, relaxation: &Relaxation, halt: &Halt) -> Result<Self, Abort> {
        dispatch!(level, simd => Self::slack_basis(simd, relaxation, halt))
    }

    #[inline(always)]
    fn slack_basis<S: Simd>(simd: S, relaxation: &Relaxation, halt: &Halt) -> Result<Self, Abort> {
        let rows = relaxation.rows.len();
        let bounds = &relaxation.bounds;
        let stride = (relaxation.first_row / Block::LEN).max(1);
        let mut costs = Floats::zeros(stride * Block::LEN);
        relaxation.objective.add_to(simd, &mut costs.blocks, 1.0);
        let mut point = costs.clone();
        let mut directions = costs.clone();
        let mut ranges = costs.clone();
        let mut tableau = Self { stride, ..Self::default() };
        let mut random = fastrand::Rng::with_seed(1969);
        // Ties stall the dual simplex. The perturbation costs far less than one unit of bound.
        let allowance = 0.01 * relaxation.objective.scale / relaxation.columns as f64;
        for column in 0..relaxation.columns {
            let direction = if costs[column] < 0.0 { -1.0 } else { 1.0 };
            let value = if direction < 0.0 { bounds.upper[column] } else { bounds.lower[column] };
            let range = bounds.range(column);
            let nudge = (allowance / range).clamp(1e-11, 1e-5) * (0.5 + 0.5 * random.f64());
            tableau.objective += costs[column] * value;
            tableau.noise += nudge * range;
            costs[column] = costs[column].abs() + nudge;
            point[column] = value;
            directions[column] = direction;
            ranges[column] = range;
            let variable = column as u32;
            let direction = direction as f32;
            tableau.nonbasic.push(NonBasic { variable, direction, value });
        }
        tableau.cells.blocks.reserve_exact((rows + 2) * stride);
        for (index, row) in relaxation.rows.iter().enumerate() {
            halt.check()?;
            tableau.cells.blocks.resize((index + 1) * stride, Block::default());
            let cells = &mut tableau.cells.blocks[index * stride..];
            row.add_to(simd, cells, 1.0);
            for (cell, direction) in cells.iter_mut().zip(&directions.blocks) {
                cell.store(cell.load(simd) * direction.load(simd));
            }
            tableau.values.push(row.activity(simd, &point));
        }

        tableau.cells.blocks.extend(costs.blocks.iter().chain(&ranges.blocks));
        tableau.basic = (0..rows).map(|row| (relaxation.first_row + row) as u32).collect();
        Ok(tableau)
    }

    /// A row in terms of the non-basic variables, and its value at `point`, which is the tableau's.
    fn express(
        &self,
        level: Level,
        lp: &Relaxation,
        row: &FloatRow,
        point: &[f64],
    ) -> (Floats, f64) {
        let mut dense = Floats::zeros(lp.bounds.lower.len());
        let mut cells = Floats::zeros(self.stride * Block::LEN);
        dispatch!(level, simd => {
            row.add_to(simd, &mut dense.blocks, 1.0);
            for (cell, entry) in cells.iter_mut().zip(&self.nonbasic) {
                *cell = dense[entry.variable as usize] * f64::from(entry.direction);
            }
            for (row, &variable) in self.basic.iter().enumerate() {
                if dense[variable as usize] != 0.0 {
                    simd::add_multiple(simd, &mut cells.blocks, dense[variable as usize], self.blocks(row));
                }
            }
        });
        (cells, dense.iter().zip(point).map(|(a, x)| a * x).sum())
    }

    /// Takes in the relaxation's next row, whose activity becomes basic. `point` is the tableau's.
    pub fn append_row(&mut self, level: Level, relaxation: &Relaxation, point: &[f64]) {
        let rows = self.rows();
        let (cells, value) = self.express(level, relaxation, &relaxation.rows[rows], point);
        self.cells.blocks.splice(rows * self.stride..rows * self.stride, cells.blocks);
        self.basic.push((relaxation.first_row + rows) as u32);
        self.values.push(value);
    }

    /// Drops basic rows, and numbers the others' variables again.
    pub(super) fn retain_rows(&mut self, first_row: usize, keep: &[bool]) {
        let mut numbers: Vec<_> = (0..first_row as u32).map(Some).collect();
        let mut next = first_row as u32..;
        numbers.extend(keep.iter().map(|&kept| if kept { next.next() } else { None }));
        let rows = self.rows();
        let stride = self.stride;
        let mut kept = 0;
        for row in 0..rows {
            if let Some(variable) = numbers[self.basic[row] as usize] {
                self.cells.blocks.copy_within(row * stride..(row + 1) * stride, kept * stride);
                self.basic[kept] = variable;
                self.values[kept] = self.values[row];
                kept += 1;
            }
        }
        self.cells.blocks.drain(kept * stride..rows * stride);
        self.basic.truncate(kept);
        self.values.truncate(kept);
        for entry in &mut self.nonbasic {
            entry.variable = numbers[entry.variable as usize].expect("only basic rows go");
        }
    }

    /// The columns' values, where none has been dropped.
    pub fn point(&self, point: &mut [f64]) {
        let resting = self.nonbasic.iter().map(|entry| (entry.variable, entry.value));
        for (variable, value) in
            resting.chain(self.basic.iter().copied().zip(self.values.iter().copied()))
        {
            point.get_mut(variable as usize).into_iter().for_each(|coordinate| *coordinate = value);
        }
    }

    pub fn copy_from(&mut self, source: &Self) {
        self.cells.clone_from(&source.cells);
        self.basic.clone_from(&source.basic);
        self.values.clone_from(&source.values);
        self.nonbasic.clone_from(&source.nonbasic);
        self.stride = source.stride;
        self.objective = source.objective;
        self.noise = source.noise;
    }

    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.basic.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.cells.blocks.as_slice())
    }

    #[inline(always)]
    pub(super) fn blocks(&self, row: usize) -> &[Block] {
        &self.cells.blocks[row * self.stride..][..self.stride]
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f64] {
        bytemuck::cast_slice(self.blocks(row))
    }

    #[inline(always)]
    pub fn reduced_costs(&self) -> &[f64] {
        self.row(self.rows())
    }

    #[inline(always)]
    pub fn ranges(&self) -> &[f64] {
        self.row(self.rows() + 1)
    }

    #[inline(always)]
    fn cell(&mut self, row: usize, column: usize) -> &mut f64 {
        &mut self.cells[row * self.stride * Block::LEN + column]
    }

    /// Moves a non-basic variable by `step` along its column.
    #[inline(always)]
    fn advance(&mut self, column: usize, step: f64) {
        let mut cells = self.cells[column..].iter().step_by(self.stride * Block::LEN);
        for (value, cell) in self.values.iter_mut().zip(&mut cells) {
            *value += step * cell;
        }
        self.objective += step * cells.next().unwrap_or(&0.0);
        let entry = &mut self.nonbasic[column];
        entry.value += step * f64::from(entry.direction);
    }

    /// Moves a non-basic variable to its other bound.
    #[inline(always)]
    pub(super) fn flip(&mut self, column: usize) {
        self.advance(column, self.ranges()[column]);
        self.nonbasic[column].direction *= -1.0;
        let rows = self.rows();
        let step = self.stride * Block::LEN;
        self.cells[column..].iter_mut().step_by(step).take(rows + 1).for_each(|a| *a = -*a);
    }

    /// Brings `column` into the basis and rests the variable of `row` on the bound that it
    /// violates: the lower if `direction` is 1.
    #[inline(always)]
    pub(super) fn pivot<S: Simd>(
        &mut self,
        simd: S,
        (row, column): (usize, usize),
        direction: f64,
        bounds: &Bounds,
        pivot_row: &mut Floats,
    ) {
        let leaving = self.basic[row] as usize;
        let value = if direction > 0.0 { bounds.lower[leaving] } else { bounds.upper[leaving] };
        let inverse = 1.0 / self.row(row)[column];
        let step = (value - self.values[row]) * inverse;
        let entering = self.nonbasic[column];

        // The entering step in terms of the other steps and of the leaving variable's. Its own
        // entry is one less, so that the same update replaces the pivot column.
        pivot_row.reset(self.stride * Block::LEN);
        simd::add_multiple(simd, &mut pivot_row.blocks, -inverse, self.blocks(row));
        pivot_row[column] = direction * inverse - 1.0;
        let rows = self.rows();
        for (index, cells) in
            self.cells.blocks.chunks_exact_mut(self.stride).take(rows + 1).enumerate()
        {
            let factor = cells[column / Block::LEN].0[column % Block::LEN];
            if factor.abs() < 1e-13 || index == row {
                continue;
            }
            simd::add_multiple(simd, cells, factor, &pivot_row.blocks);
            *self.values.get_mut(index).unwrap_or(&mut self.objective) += factor * step;
        }

        let sign = f64::from(entering.direction);
        pivot_row[column] = direction * inverse;
        let cells = &mut self.cells.blocks[row * self.stride..][..self.stride];
        for (cell, source) in cells.iter_mut().zip(&pivot_row.blocks) {
            cell.store(source.load(simd) * sign);
        }
        self.basic[row] = entering.variable;
        self.values[row] = entering.value + sign * step;
        let variable = leaving as u32;
        let direction = direction as f32;
        self.nonbasic[column] = NonBasic { variable, direction, value };
        *self.cell(rows + 1, column) = bounds.range(leaving);
    }

    /// Follows bounds that have narrowed, and drops fixed columns once that pays. Fixed rows stay,
    /// since their reduced costs are multipliers.
    pub fn narrow(&mut self, bounds: &Bounds, first_row: usize) {
        let ranges = self.rows() + 1;
        let mut dead = 0;
        let lower: &[f64] = &bounds.lower;
        let upper: &[f64] = &bounds.upper;
        for column in 0..self.nonbasic.len() {
            let entry = self.nonbasic[column];
            let variable = entry.variable as usize;
            let lower = lower[variable];
            let upper = upper[variable];
            let rest = if entry.direction > 0.0 { lower } else { upper };
            if rest != entry.value {
                self.advance(column, (rest - entry.value) * f64::from(entry.direction));
                self.nonbasic[column].value = rest;
            }
            *self.cell(ranges, column) = upper - lower;
            dead += usize::from((lower == upper) & (variable < first_row));
        }
        let stride = (self.nonbasic.len() - dead).div_ceil(Block::LEN).max(1);
        if stride * 5 <= self.stride * 4 {
            self.compact(stride, first_row);
        }
    }

    /// Fills each dead column's place with a live one from the end, then closes up the rows.
    fn compact(&mut self, stride: usize, first_row: usize) {
        let rows = self.rows() + 2;
        let step = self.stride * Block::LEN;
        let mut moves = Vec::new();
        for column in (0..self.nonbasic.len()).rev() {
            if self.ranges()[column] == 0.0 && (self.nonbasic[column].variable as usize) < first_row
            {
                self.nonbasic.swap_remove(column);
                moves.push((column, self.nonbasic.len()));
            }
        }
        for row in 0..rows {
            let cells = &mut self.cells[row * step..][..step];
            for &(column, last) in &moves {
                cells[column] = cells[last];
                cells[last] = 0.0;
            }
            let start = row * self.stride;
            self.cells.blocks.copy_within(start..start + stride, row * stride);
        }
        self.cells.blocks.truncate(rows * stride);
        self.stride = stride;
    }

    /// The columns that hold a row's activity, as `(column, row, direction)`.
    #[inline(always)]
    pub fn tight_rows(&self, first_row: usize) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        self.nonbasic.iter().enumerate().filter_map(move |(column, entry)| {
            let row = (entry.variable as usize).checked_sub(first_row)?;
            Some((column, row, f64::from(entry.direction)))
        })
    }

    /// The rows' multipliers in this basis.
    pub fn multipliers(&self, first_row: usize, found: &mut Vec<(usize, f64)>) {
        let costs = self.reduced_costs();
        found.clear();
        found.extend(self.tight_rows(first_row).map(|(k, row, sign)| (row, sign * costs[k])));
    }

    /// The multipliers that show why the variable of `row` cannot move in `direction`.
    pub fn ray(&self, row: usize, direction: f64, first_row: usize, found: &mut Vec<(usize, f64)>) {
        let cells = self.row(row);
        found.clear();
        found.extend(
            self.tight_rows(first_row).map(|(k, i, sign)| (i, -direction * sign * cells[k])),
        );
        found.extend((self.basic[row] as usize).checked_sub(first_row).map(|own| (own, direction)));
    }
}
