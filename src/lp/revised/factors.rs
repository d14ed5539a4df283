//! Solves with a basis: an LU of its kernel, and an eta for each pivot since (the product form).
//!
//! The kernel is the tight rows by the basic columns. The other rows are read from the matrix
//! itself. Factors never change once made, so saved bases and forks share them.

use std::sync::Arc;

use fearless_simd::{Level, Simd, dispatch};

use super::elimination::{Elimination, NONE};
use super::matrix::Matrix;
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
    inverses: Vec<f64>,
    /// The step of each row and column, or `NONE`.
    row_steps: Vec<u32>,
    column_steps: Vec<u32>,
    /// For each row, 0 if it is tight and -1 if not.
    signs: Floats,
    /// By columns, and by rows.
    lower: [Lines; 2],
    upper: [Lines; 2],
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
        let (mut whole, mut column_work) = (Sparse::default(), 0);
        for &column in columns {
            let line = matrix.columns.get(column as usize);
            let placed = line.terms().map(|(row, a)| (places[row as usize], a));
            placed.filter(|term| term.0 != NONE).for_each(|term| whole.terms.push(term));
            whole.end_line();
            column_work += line.work();
        }
        let done = Elimination::new(level, &whole, tight.len(), halt)?;
        let entries = done.lower.terms.len() + done.upper.terms.len();
        let mut kernel = Kernel {
            rows: done.rows.iter().map(|&row| tight[row as usize]).collect(),
            columns: done.columns.iter().map(|&column| columns[column as usize]).collect(),
            inverses: done.pivots.iter().map(|pivot| 1.0 / pivot).collect(),
            row_steps: vec![NONE; matrix.height],
            column_steps: vec![NONE; matrix.first_row],
            signs: Floats::zeros(matrix.height),
            column_work,
            work: done.work + 4 * column_work + (20 * entries + 8 * matrix.variables()) as u64,
            ..Kernel::default()
        };
        kernel.signs.fill(-1.0);
        let mut basic: Vec<_> = (matrix.first_row as u32..matrix.variables() as u32).collect();
        for (step, (&row, &column)) in (0..).zip(kernel.rows.iter().zip(&kernel.columns)) {
            (kernel.row_steps[row as usize], kernel.column_steps[column as usize]) = (step, step);
            (kernel.signs[row as usize], basic[row as usize]) = (0.0, column);
        }
        let both_ways = |lines: Sparse, names: &[u32], steps: &[u32]| {
            let across = lines.transposed(lines.len(), |own| steps[names[own as usize] as usize]);
            drop(lines);
            [across.transposed(across.len(), |step| step).packed(), across.packed()]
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
        let lines = self.kernel.lower.iter().chain(&self.kernel.upper);
        lines.chain(self.etas.iter().map(|eta| &eta.column)).map(Lines::bytes).sum()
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
        let (kernel, Scratch { steps, terms, eta_work, .. }) = (&*self.kernel, scratch);
        x.list(simd, terms);
        gather(terms, &kernel.row_steps, steps);
        substitute::<S, false>(simd, steps, &kernel.lower[0], None);
        substitute::<S, true>(simd, steps, &kernel.upper[0], Some(&kernel.inverses));
        steps.list(simd, terms);
        steps.clear();
        if kernel.rows.len() < matrix.height {
            for &(step, value) in terms.iter() {
                let column = kernel.columns[step as usize] as usize;
                x.add_line(simd, matrix.columns.get(column), -value);
            }
        }
        kernel.exchange(simd, x, terms);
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
        let (kernel, Scratch { steps, variables, terms, eta_work }) = (&*self.kernel, scratch);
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
        kernel.exchange(simd, y, &[]);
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
        substitute::<S, false>(simd, steps, &kernel.upper[1], Some(&kernel.inverses));
        substitute::<S, true>(simd, steps, &kernel.lower[1], None);
        steps.list(simd, terms);
        steps.clear();
        terms.iter().for_each(|&(step, value)| y.add(kernel.rows[step as usize] as usize, value));
    }
}

impl Kernel {
    /// Negates the loose rows' entries, and gives the tight rows those of their `steps`.
    #[inline(always)]
    fn exchange<S: Simd>(&self, simd: S, x: &mut Vector, steps: &[Term]) {
        for block in x.marks.blocks() {
            let cells = &mut x.values.blocks[block];
            cells.store(cells.load(simd) * self.signs.blocks[block].load(simd));
        }
        steps.iter().for_each(|&(step, value)| x.add(self.rows[step as usize] as usize, value));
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

/// A triangular solve. A line only marks blocks that are still to come, so the marks give the
/// order of a sparse solve with no search.
#[inline(always)]
fn substitute<S: Simd, const BACKWARD: bool>(
    simd: S,
    x: &mut Vector,
    lines: &Lines,
    inverses: Option<&[f64]>,
) {
    let order = |count: usize| (0..count).map(move |k| if BACKWARD { count - 1 - k } else { k });
    for word in order(x.marks.0.len()) {
        if x.marks.0[word] == [0; 8] {
            continue;
        }
        for byte in order(8) {
            if x.marks.0[word][byte] == 0 {
                continue;
            }
            for lane in order(Block::LEN) {
                let step = (word * 8 + byte) * Block::LEN + lane;
                let mut value = x.values[step];
                if value.abs() > TINY {
                    if let Some(inverses) = inverses {
                        value *= inverses[step];
                        x.values[step] = value;
                    }
                    x.add_line(simd, lines.get(step), -value);
                }
            }
        }
    }
}
