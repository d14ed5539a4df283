//! Vectors that cost in proportion to their non-zeros when sparse, and run in SIMD when dense.

use std::ops::Range;

use fearless_simd::{f64x8, prelude::*};

use crate::support::simd::{self, Block, Floats};

/// An index and its value.
pub(super) type Term = (u32, f64);

/// Smaller entries of a solve are taken for rounding errors.
pub(super) const TINY: f64 = 1e-14;

/// The places of a mask's set bits.
#[inline(always)]
pub(super) fn ones(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        place
    })
}

/// A byte for each block, so that setting one is a plain store and a word covers 64 entries.
#[derive(Default)]
pub(super) struct Marks(pub Vec<[u8; 8]>);

impl Marks {
    /// The marked blocks, in order.
    #[inline(always)]
    pub fn blocks(&self) -> impl Iterator<Item = usize> {
        let mut next = 0;
        let mut word = 0;
        std::iter::from_fn(
            #[inline(always)]
            move || {
                while word == 0 {
                    word = u64::from_le_bytes(*self.0.get(next)?);
                    next += 1;
                }
                let block = (next - 1) * 8 + word.trailing_zeros() as usize / 8;
                word &= word - 1;
                Some(block)
            },
        )
    }
}

/// Every block with a non-zero is marked.
#[derive(Default)]
pub(super) struct Vector {
    pub values: Floats,
    pub marks: Marks,
    /// What has been done with it, in about nanoseconds.
    pub work: u64,
}

impl Vector {
    /// Becomes `len` zeros.
    pub fn reset(&mut self, len: usize) {
        self.values.reset(len);
        self.marks.0.clear();
        self.marks.0.resize(self.values.blocks.len().div_ceil(8), [0; 8]);
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        for block in self.marks.blocks() {
            self.values.blocks[block] = Block::default();
            self.work += 6;
        }
        self.marks.0.fill([0; 8]);
        self.work += 20 + self.marks.0.len() as u64;
    }

    #[inline(always)]
    pub fn add(&mut self, index: usize, value: f64) {
        self.values[index] += value;
        self.marks.0.as_flattened_mut()[index / Block::LEN] = 1;
    }

    #[inline(always)]
    pub fn add_line<S: Simd>(&mut self, simd: S, line: Line, factor: f64) {
        let marks = self.marks.0.as_flattened_mut();
        if !line.dense.is_empty() {
            simd::add_multiple(simd, &mut self.values.blocks[line.first..], factor, line.dense);
            marks[line.first..][..line.dense.len()].fill(1);
        }
        let values: &mut [f64] = &mut self.values;
        for &(index, value) in line.terms {
            values[index as usize] += factor * value;
            marks[index as usize / Block::LEN] = 1;
        }
        self.work += line.work();
    }

    #[inline(always)]
    pub fn dot<S: Simd>(&mut self, simd: S, line: Line) -> f64 {
        let values: &[f64] = &self.values;
        let mut total = 0.0;
        if !line.dense.is_empty() {
            total = simd::dot(simd, &self.values.blocks[line.first..], line.dense);
        }
        for &(index, value) in line.terms {
            total += value * values[index as usize];
        }
        self.work += line.work();
        total
    }

    /// Lists the entries that are not tiny, in order.
    #[inline(always)]
    pub fn list<S: Simd>(&mut self, simd: S, found: &mut Vec<Term>) {
        found.clear();
        for index in self.marks.blocks() {
            let block = &self.values.blocks[index];
            let mask = block.load(simd).abs().simd_gt(TINY).to_bitmask();
            if mask != 0 {
                // All lanes are written and only some are kept, so that no branch is mispredicted.
                let start = found.len();
                let mut count = 0;
                found.extend_from_slice(&[(0, 0.0); Block::LEN]);
                let room = &mut found[start..][..Block::LEN];
                for lane in 0..Block::LEN {
                    room[count % Block::LEN] = ((index * Block::LEN + lane) as u32, block.0[lane]);
                    count += (mask >> lane & 1) as usize;
                }
                found.truncate(start + count);
            }
        }
        self.work += 2 * found.len() as u64;
    }

    #[inline(always)]
    pub fn largest<S: Simd>(&self, simd: S) -> f64 {
        let mut largest = f64x8::splat(simd, 0.0);
        for block in self.marks.blocks() {
            largest = largest.max(self.values.blocks[block].load(simd).abs());
        }
        largest.reduce_max()
    }
}

/// A row or a column: a run of blocks from block `first`, and its other entries.
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    first: usize,
    dense: &'a [Block],
    terms: &'a [Term],
}

impl<'a> Line<'a> {
    #[inline(always)]
    pub fn work(self) -> u64 {
        (4 + 3 * self.dense.len() / 2 + self.terms.len()) as u64
    }

    pub fn terms(self) -> impl Iterator<Item = Term> + 'a {
        let dense: &[f64] = bytemuck::cast_slice(self.dense);
        let run = ((self.first * Block::LEN) as u32..).zip(dense.iter().copied());
        run.filter(|term| term.1 != 0.0).chain(self.terms.iter().copied())
    }

    pub fn terms_within(self, indices: Range<usize>) -> impl Iterator<Item = Term> + 'a {
        let dense: &[f64] = bytemuck::cast_slice(self.dense);
        let first = self.first * Block::LEN;
        let [start, end] =
            [indices.start, indices.end].map(|own| own.clamp(first, first + dense.len()));
        let run = (start as u32..).zip(dense[start - first..end - first].iter().copied());
        let [start, end] = [indices.start, indices.end]
            .map(|own| self.terms.partition_point(|term| (term.0 as usize) < own));
        run.filter(|term| term.1 != 0.0).chain(self.terms[start..end].iter().copied())
    }
}

/// Where a line starts in the two stores.
#[derive(Clone, Copy, Default)]
struct Start {
    block: u32,
    term: u32,
    /// That of the line before.
    first: u32,
}

pub(super) struct Lines {
    starts: Vec<Start>,
    blocks: Vec<Block>,
    terms: Vec<Term>,
}

impl Default for Lines {
    fn default() -> Self {
        Self { starts: vec![Start::default()], blocks: Vec::new(), terms: Vec::new() }
    }
}

impl Lines {
    /// For about so many cells in runs, which then never have to be moved.
    pub fn with_room(cells: usize) -> Self {
        Self { blocks: Vec::with_capacity(cells / (Block::LEN - 1)), ..Self::default() }
    }

    /// Adds a line whose terms are in order. Its densest run is stored whole, if that is quicker.
    pub fn push(&mut self, terms: &[Term]) {
        let block_of = |place: usize| terms[place].0 as usize / Block::LEN;
        // Kadane's best interval: a term saves 2, a block costs 3, and a run must save 12.
        let mut run = 0..0;
        let mut best = 12;
        let mut start = 0;
        let mut saving = 0;
        for place in 0..if terms.len() < Block::LEN { 0 } else { terms.len() } {
            saving -= 3 * (block_of(place) - block_of(place.saturating_sub(1))) as i64;
            if saving <= -3 {
                start = place;
                saving = -3;
            }
            saving += 2;
            if saving > best {
                run = start..place + 1;
                best = saving;
            }
        }
        let mut first = 0;
        if !run.is_empty() {
            first = block_of(run.start);
            let old = self.blocks.len();
            self.blocks.resize(old + block_of(run.end - 1) + 1 - first, Block::default());
            let cells: &mut [f64] = bytemuck::cast_slice_mut(&mut self.blocks[old..]);
            for &(index, value) in &terms[run.clone()] {
                cells[index as usize - first * Block::LEN] = value;
            }
            self.terms.extend_from_slice(&terms[..run.start]);
        }
        self.terms.extend_from_slice(&terms[run.end..]);
        let block = self.blocks.len() as u32;
        let term = self.terms.len() as u32;
        self.starts.push(Start { block, term, first: first as u32 });
    }

    #[inline(always)]
    pub fn get(&self, line: usize) -> Line<'_> {
        let start = self.starts[line];
        let end = self.starts[line + 1];
        Line {
            first: end.first as usize,
            dense: &self.blocks[start.block as usize..end.block as usize],
            terms: &self.terms[start.term as usize..end.term as usize],
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.starts) + size_of_val(&*self.blocks) + size_of_val(&*self.terms)
    }
}

/// A plain sparse matrix, line after line.
#[derive(Default)]
pub(super) struct Sparse {
    ends: Vec<usize>,
    pub terms: Vec<Term>,
}

impl Sparse {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Makes a line of the terms that were pushed since the last.
    pub fn end_line(&mut self) {
        self.ends.push(self.terms.len());
    }

    pub fn span(&self, line: usize) -> Range<usize> {
        line.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[line]
    }

    pub fn line(&self, line: usize) -> &[Term] {
        &self.terms[self.span(line)]
    }

    /// The transpose, whose terms are in order. Index `i` becomes line `place(i)` of `width`, or
    /// is dropped if there is no such line.
    pub fn transposed(&self, width: usize, place: impl Fn(u32) -> u32) -> Self {
        let mut ends = vec![0; width];
        for term in &self.terms {
            ends.get_mut(place(term.0) as usize).into_iter().for_each(|count| *count += 1);
        }
        let mut total = 0;
        for end in &mut ends {
            total += std::mem::replace(end, total);
        }
        let mut terms = vec![(0, 0.0); total];
        for line in 0..self.len() {
            for &(index, value) in self.line(line) {
                if let Some(end) = ends.get_mut(place(index) as usize) {
                    terms[*end] = (line as u32, value);
                    *end += 1;
                }
            }
        }
        Self { ends, terms }
    }

    /// Each line's terms must be in order.
    pub fn packed(&self) -> Lines {
        let mut lines = Lines::default();
        lines.starts.reserve(self.len());
        (0..self.len()).for_each(|line| lines.push(self.line(line)));
        lines
    }
}
