//! Solves with a basis: an LU of its kernel, and an eta for each pivot since (the product form).
//!
//! The kernel is the tight rows by the basic columns. The other rows are read from the matrix
//! itself. Factors never change once made, so saved bases and forks share them.

use std::sync::Arc;

use fearless_simd::{Level, dispatch, prelude::*};

use super::elimination::{Elimination, NONE};
use super::matrix::Matrix;
use super::square::Square;
use super::vector::{Lines, Sparse, TINY, Term, Vector};
use crate::api::error::Abort;
use crate::api::halt::Halt;
use crate::support::simd::{Block, Floats};

/// A basic activity has its own row's position, and a basic column that of its pivot's row.
#[derive(Default)]
struct Kernel {
    /// The pivot of each step.
    rows: Vec<u32>,
    columns: Vec<u32>,
    inverses: Floats,
    /// The step of each row and column, or `NONE`.
    row_steps: Vec<u32>,
    column_steps: Vec<u32>,
    /// For each row, 0 if it is tight and -1 if not.
    signs: Floats,
    /// The kernel is `L D U`, where `D` is diagonal but for a square at its end. Each triangle is
    /// kept by columns, and by rows.
    square: Square,
    lower: [Triangle; 2],
    upper: [Triangle; 2],
    /// The work of reading its columns in the matrix, and that of making it.
    column_work: u64,
    work: u64,
}

struct Eta {
    position: usize,
    inverse: f64,
    /// The entering column, but for its pivot.
    column: Lines,
}

#[derive(Default)]
pub(super) struct Factors {
    kernel: Arc<Kernel>,
    etas: Vec<Arc<Eta>>,
}

/// The space that solves work in. Its vectors are zero between them.
#[derive(Default)]
pub(super) struct Scratch {
    pub steps: Vector,
    pub variables: Vector,
    pub terms: Vec<Term>,
    square: Floats,
    /// The work spent on etas since the last factorisation.
    pub eta_work: u64,
}

impl Factors {
    /// Factors as many of `columns` as are independent in the `tight` rows. Returns the basic
    /// variable of each position too.
    pub fn new(
        level: Level,
        matrix: &Matrix,
        (tight, columns): (&[u32], &[u32]),
        halt: &Halt,
    ) -> Result<(Self, Vec<u32>), Abort> {
        let mut places = vec![NONE; matrix.height];
        (0..).zip(tight).for_each(|(place, &row)| places[row as usize] = place);
        let mut whole = Sparse::default();
        let mut column_work = 0;
        for &column in columns {
            let line = matrix.columns.get(column as usize);
            let placed = line.terms().map(|(row, a)| (places[row as usize], a));
            placed.filter(|term| term.0 != NONE).for_each(|term| whole.terms.push(term));
            whole.end_line();
            column_work += line.work();
        }
        let mut done = Elimination::new(level, &whole, tight.len(), halt)?;
        let entries = done.lower.terms.len() + done.upper.terms.len();
        let mut kernel = Kernel {
            rows: done.rows.iter().map(|&row| tight[row as usize]).collect(),
            columns: done.columns.iter().map(|&column| columns[column as usize]).collect(),
            inverses: Floats::zeros(done.pivots.len()),
            row_steps: vec![NONE; matrix.height],
            column_steps: vec![NONE; matrix.first_row],
            signs: Floats::zeros(matrix.height),
            square: done.square,
            column_work,
            work: done.work + 4 * column_work + (20 * entries + 8 * matrix.variables()) as u64,
            ..Kernel::default()
        };
        kernel.signs.fill(-1.0);
        for (step, pivot) in done.pivots.iter().enumerate() {
            let span = done.upper.span(step);
            kernel.inverses[step] = 1.0 / pivot;
            done.upper.terms[span].iter_mut().for_each(|term| term.1 /= pivot);
        }
        let mut basic: Vec<_> = (matrix.first_row as u32..matrix.variables() as u32).collect();
        for (step, (&row, &column)) in (0..).zip(kernel.rows.iter().zip(&kernel.columns)) {
            kernel.row_steps[row as usize] = step;
            kernel.column_steps[column as usize] = step;
            kernel.signs[row as usize] = 0.0;
            basic[row as usize] = column;
        }
        let both_ways = |lines: Sparse, names: &[u32], steps: &[u32]| {
            let across = lines.transposed(lines.len(), |own| steps[names[own as usize] as usize]);
            drop(lines);
            [Triangle::new(&across.transposed(across.len(), |step| step)), Triangle::new(&across)]
        };
        kernel.lower = both_ways(done.lower, tight, &kernel.row_steps);
        kernel.upper = both_ways(done.upper, columns, &kernel.column_steps);
        kernel.upper.reverse();
        Ok((Self { kernel: Arc::new(kernel), etas: Vec::new() }, basic))
    }

    pub fn copy_from(&mut self, source: &Self) {
        self.kernel.clone_from(&source.kernel);
        let pairs = self.etas.iter().zip(&source.etas);
        let shared = pairs.take_while(|(own, other)| Arc::ptr_eq(own, other)).count();
        self.etas.truncate(shared);
        self.etas.extend_from_slice(&source.etas[shared..]);
    }

    pub fn updates(&self) -> usize {
        self.etas.len()
    }

    /// What the factorisation took.
    pub fn work(&self) -> u64 {
        self.kernel.work
    }

    pub fn bytes(&self) -> usize {
        let lines = self.kernel.lower.iter().chain(&self.kernel.upper).map(|own| &own.lines);
        lines.chain(self.etas.iter().map(|eta| &eta.column)).map(Lines::bytes).sum::<usize>()
            + 8 * self.kernel.square.len().pow(2)
    }

    /// Replaces the column at `position` by the one whose solve is `solved`.
    pub fn update(&mut self, level: Level, position: usize, solved: &mut Vector, s: &mut Scratch) {
        let pivot = std::mem::take(&mut solved.values[position]);
        dispatch!(level, simd => solved.list(simd, &mut s.terms));
        solved.values[position] = pivot;
        let mut column = Lines::default();
        column.push(&s.terms);
        self.etas.push(Arc::new(Eta { position, inverse: 1.0 / pivot, column }));
    }

    /// `B⁻¹ x`, from rows to positions.
    pub fn solve(&self, level: Level, matrix: &Matrix, x: &mut Vector, scratch: &mut Scratch) {
        dispatch!(level, simd => self.forward(simd, matrix, x, scratch));
    }

    /// `B⁻ᵀ y`, from positions to rows.
    pub fn solve_transposed(&self, level: Level, matrix: &Matrix, y: &mut Vector, s: &mut Scratch) {
        dispatch!(level, simd => self.backward(simd, matrix, y, s));
    }

    #[inline(always)]
    fn forward<S: Simd>(&self, simd: S, matrix: &Matrix, x: &mut Vector, scratch: &mut Scratch) {
        let kernel = &*self.kernel;
        let Scratch { steps, terms, square, eta_work, .. } = scratch;
        x.list(simd, terms);
        gather(terms, &kernel.row_steps, steps);
        kernel.lower[0].solve::<S, false>(simd, steps);
        kernel.divide::<S, false>(simd, steps, square);
        kernel.upper[0].solve::<S, true>(simd, steps);
        steps.list(simd, terms);
        steps.clear();
        if kernel.rows.len() < matrix.height {
            for &(step, value) in terms.iter() {
                let column = kernel.columns[step as usize] as usize;
                x.add_line(simd, matrix.columns.get(column), -value);
            }
        }
        multiply(simd, x, &kernel.signs);
        terms.iter().for_each(|&(step, value)| x.add(kernel.rows[step as usize] as usize, value));
        let before = x.work;
        for eta in &self.etas {
            let value = x.values[eta.position];
            if value.abs() > TINY {
                x.values[eta.position] = value * eta.inverse;
                x.add_line(simd, eta.column.get(0), -value * eta.inverse);
            }
        }
        x.work += 2 * self.etas.len() as u64;
        *eta_work += x.work - before;
    }

    #[inline(always)]
    fn backward<S: Simd>(&self, simd: S, matrix: &Matrix, y: &mut Vector, scratch: &mut Scratch) {
        let kernel = &*self.kernel;
        let Scratch { steps, variables, terms, square, eta_work } = scratch;
        let before = y.work;
        for eta in self.etas.iter().rev() {
            let own = std::mem::take(&mut y.values[eta.position]);
            let value = (own - y.dot(simd, eta.column.get(0))) * eta.inverse;
            if value.abs() > TINY {
                y.add(eta.position, value);
            }
        }
        *eta_work += y.work - before;
        y.list(simd, terms);
        gather(terms, &kernel.row_steps, steps);
        // The loose rows' part in the basic columns, by rows or by columns, whichever is quicker.
        terms.retain(|term| kernel.row_steps[term.0 as usize] == NONE);
        let row_work: u64 = terms.iter().map(|term| matrix.rows.get(term.0 as usize).work()).sum();
        multiply(simd, y, &kernel.signs);
        if 3 * row_work < kernel.column_work {
            for &(row, value) in terms.iter() {
                variables.add_line(simd, matrix.rows.get(row as usize), value);
            }
            variables.list(simd, terms);
            variables.clear();
            gather(terms, &kernel.column_steps, steps);
        } else {
            for (step, &column) in kernel.columns.iter().enumerate() {
                steps.add(step, -y.dot(simd, matrix.columns.get(column as usize)));
            }
        }
        kernel.upper[1].solve::<S, false>(simd, steps);
        kernel.divide::<S, true>(simd, steps, square);
        kernel.lower[1].solve::<S, true>(simd, steps);
        steps.list(simd, terms);
        steps.clear();
        terms.iter().for_each(|&(step, value)| y.add(kernel.rows[step as usize] as usize, value));
    }
}

impl Kernel {
    /// Solves with `D`.
    #[inline(always)]
    fn divide<S: Simd, const TRANSPOSED: bool>(&self, simd: S, x: &mut Vector, room: &mut Floats) {
        multiply(simd, x, &self.inverses);
        let size = self.square.len();
        let span = self.rows.len() - self.square.len()..self.rows.len();
        if x.values[span.clone()].iter().any(|value| value.abs() > TINY) {
            room.reset(size);
            room[..size].copy_from_slice(&x.values[span.clone()]);
            if TRANSPOSED {
                self.square.solve_transposed(simd, room)
            } else {
                self.square.solve(simd, room)
            }
            x.values[span.clone()].copy_from_slice(&room[..size]);
            x.marks.0.as_flattened_mut()[span.start / Block::LEN..span.end.div_ceil(Block::LEN)]
                .fill(1);
            x.work += (size * (20 + size / 4)) as u64;
        }
    }
}

#[inline(always)]
fn gather(terms: &[Term], places: &[u32], target: &mut Vector) {
    for &(index, value) in terms {
        if let Some(&place) = places.get(index as usize).filter(|&&place| place != NONE) {
            target.add(place as usize, value);
        }
    }
}

/// A unit triangle without its diagonal, by the lines that a solve subtracts.
#[derive(Default)]
struct Triangle {
    lines: Lines,
    /// For each block, the lanes whose lines are not empty.
    used: Vec<u8>,
}

impl Triangle {
    fn new(lines: &Sparse) -> Self {
        let mut used = vec![0; lines.len().div_ceil(Block::LEN)];
        for step in 0..lines.len() {
            used[step / Block::LEN] |=
                u8::from(!lines.span(step).is_empty()) << (step % Block::LEN);
        }
        Self { lines: lines.packed(), used }
    }

    /// A line only marks blocks that are still to come, so the marks give the order of a sparse
    /// solve with no search.
    #[inline(always)]
    fn solve<S: Simd, const BACKWARD: bool>(&self, simd: S, x: &mut Vector) {
        // The first of some bits, and all the bits that come after it.
        let first = |bits: u64| match BACKWARD {
            true => (bits.ilog2() as usize, (1 << bits.ilog2()) - 1),
            false => (bits.trailing_zeros() as usize, !1 << bits.trailing_zeros()),
        };
        let words = self.used.len().div_ceil(8);
        for word in (0..words).map(|k| if BACKWARD { words - 1 - k } else { k }) {
            let mut blocks = u64::from_le_bytes(x.marks.0[word]);
            while blocks != 0 {
                let (bit, later_blocks) = first(blocks);
                let block = word * 8 + bit / 8;
                let mut waiting = u64::from(self.used[block]);
                while waiting != 0 {
                    let cells = &x.values.blocks[block];
                    let lanes = waiting & cells.load(simd).abs().simd_gt(TINY).to_bitmask();
                    if lanes == 0 {
                        break;
                    }
                    let (lane, later_lanes) = first(lanes);
                    x.add_line(simd, self.lines.get(block * Block::LEN + lane), -cells.0[lane]);
                    waiting &= later_lanes;
                }
                blocks = u64::from_le_bytes(x.marks.0[word]) & later_blocks;
            }
        }
    }
}

#[inline(always)]
fn multiply<S: Simd>(simd: S, x: &mut Vector, factors: &Floats) {
    for block in x.marks.blocks() {
        let cells = &mut x.values.blocks[block];
        cells.store(cells.load(simd) * factors.blocks[block].load(simd));
    }
}
