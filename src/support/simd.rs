//! Vector storage, and the instruction set that the CPU path runs on.

use std::ops::{Deref, DerefMut};

use bytemuck::{Pod, Zeroable};
use fearless_simd::{Level, f64x8, i16x32, prelude::*};

/// A cap on the vector instructions of the CPU path.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum SimdLevel {
    /// The widest that the processor has.
    #[default]
    Auto,
    /// AVX2 at most.
    Avx2,
    /// What every processor of its kind has: SSE2 or NEON.
    Baseline,
}

impl SimdLevel {
    pub(crate) fn detect(self) -> Level {
        let widest = Level::new();
        match self {
            Self::Baseline => Level::baseline(),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Self::Avx2 => widest.as_avx2().map_or(widest, Level::Avx2),
            _ => widest,
        }
    }

    /// The name of the instruction set that this cap selects on this processor.
    pub fn name(self) -> &'static str {
        match self.detect() {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Avx512(_) => "AVX-512",
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Avx2(_) => "AVX2",
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Sse4_2(_) | Level::Sse2(_) => "SSE",
            #[cfg(target_arch = "aarch64")]
            Level::Neon(_) => "NEON",
            _ => "scalar",
        }
    }
}

/// One cache line of floats.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Block(pub [f64; Block::LEN]);

impl Block {
    pub const LEN: usize = 8;

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> f64x8<S> {
        f64x8::load_array_ref(simd, &self.0)
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, value: f64x8<S>) {
        value.store_array(&mut self.0);
    }
}

/// Floats in whole blocks, padded with zeros.
#[derive(Debug, Default)]
pub(crate) struct Floats {
    pub blocks: Vec<Block>,
}

impl Floats {
    pub fn zeros(len: usize) -> Self {
        Self { blocks: vec![Block::default(); len.div_ceil(Block::LEN)] }
    }

    /// Becomes `len` zeros, in the same allocation.
    #[inline]
    pub fn reset(&mut self, len: usize) {
        self.blocks.clear();
        self.blocks.resize(len.div_ceil(Block::LEN), Block::default());
    }
}

impl Clone for Floats {
    fn clone(&self) -> Self {
        Self { blocks: self.blocks.clone() }
    }

    fn clone_from(&mut self, source: &Self) {
        self.blocks.clone_from(&source.blocks);
    }
}

impl Deref for Floats {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        bytemuck::cast_slice(&self.blocks)
    }
}

impl DerefMut for Floats {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.blocks)
    }
}

/// One cache line of 16-bit lanes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Lanes(pub [i16; Lanes::LEN]);

impl Lanes {
    pub const LEN: usize = 32;

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> i16x32<S> {
        i16x32::load_array_ref(simd, &self.0)
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, value: i16x32<S>) {
        value.store_array(&mut self.0);
    }
}

/// The mode register's test: is any sign bit set?
#[inline(always)]
pub(crate) fn any_negative<S: Simd>(simd: S, lanes: i16x32<S>) -> bool {
    if S::i16s::LEN == Lanes::LEN {
        return lanes.simd_lt(0).any_true();
    }
    let (low, high) = simd.split_i16x32(lanes);
    (low | high).simd_lt(0).any_true()
}

/// `target += factor * source`. Never fused, so that every instruction set rounds alike.
#[inline(always)]
pub(crate) fn add_multiple<S: Simd>(simd: S, target: &mut [Block], factor: f64, source: &[Block]) {
    for (target, source) in target.iter_mut().zip(source) {
        target.store(target.load(simd) + source.load(simd) * factor);
    }
}

#[inline(always)]
pub(crate) fn dot<S: Simd>(simd: S, left: &[Block], right: &[Block]) -> f64 {
    let mut total = f64x8::splat(simd, 0.0);
    for (left, right) in left.iter().zip(right) {
        total += left.load(simd) * right.load(simd);
    }
    total.reduce_sum()
}
