//! The tables of meet in the middle: for each half, a short list of sums and a long one that is
//! sorted into buckets by residue.

use std::ops::Range;

use crate::error::Abort;
use crate::halt::Halt;
use crate::kernels::Table;

/// Zeros after the last key, so that a vector load may run past a bucket.
pub(super) const OVERRUN: usize = 16;
/// The most digits in a long list, which takes 8 bytes for each sum.
const LONGEST: usize = 24;
const HEADER_WORDS: usize = 8;

/// Two linear hashes of a vector of row activities.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Hash {
    pub residue: u32,
    pub key: u32,
}

impl Hash {
    #[inline(always)]
    pub fn plus(self, other: Self, modulus: u32) -> Self {
        let residue = self.residue + other.residue;
        Self {
            residue: residue.min(residue.wrapping_sub(modulus)),
            key: self.key.wrapping_add(other.key),
        }
    }

    pub fn times(self, factor: i64, modulus: u32) -> Self {
        let residue =
            factor.rem_euclid(modulus.into()) * i64::from(self.residue) % i64::from(modulus);
        Self { residue: residue as u32, key: self.key.wrapping_mul(factor as u32) }
    }
}

pub(crate) struct Halves {
    pub modulus: u32,
    pub table: Table,
    /// For each half, the digits that make each sum of its long list.
    subsets: [Vec<u32>; 2],
    /// For each half, its first digit and the digits in its short list.
    places: [(usize, usize); 2],
}

/// How many of a half's digits go in its short list. Buckets of 8 to 32 sums suit a vector.
fn short_digits(digits: usize) -> usize {
    (digits / 4).clamp(digits.min(6) / 2, 8).max(digits.saturating_sub(LONGEST))
}

impl Halves {
    pub const MOST_DIGITS: usize = 70;

    /// The memory that the tables for this many digits take.
    pub fn bytes(digits: usize) -> usize {
        let half = digits.div_ceil(2);
        (16 << (half - short_digits(half))) + (8 << half.saturating_sub(super::CLASS_BITS))
    }

    /// The least prime that cuts a half of these digits into classes of at most `2^class_bits`.
    pub fn modulus_for(digits: usize, class_bits: usize) -> u32 {
        let is_prime = |n: &u32| (2..=n.isqrt()).all(|divisor| !n.is_multiple_of(divisor));
        let least = 1u32 << digits.div_ceil(2).saturating_sub(class_bits);
        (least.max(3)..).find(is_prime).expect("primes never run out")
    }

    pub fn new(digits: &[Hash], modulus: u32, halt: &Halt) -> Result<Self, Abort> {
        let middle = digits.len().div_ceil(2);
        let mut words = vec![0; HEADER_WORDS];
        words.reserve(Self::bytes(digits.len()) / 8 + (1 << 14));
        let (mut subsets, mut places) = (<[Vec<u32>; 2]>::default(), [(0, 0); 2]);
        for (side, half) in [0..middle, middle..digits.len()].into_iter().enumerate() {
            places[side] = (half.start, short_digits(half.len()));
            let (short, long) = digits[half].split_at(places[side].1);
            let list = words.len();
            words.extend(all_sums(short, modulus).iter().flat_map(|sum| [sum.residue, sum.key]));
            let starts = words.len();
            let header = [1 << short.len(), list, starts, starts + modulus as usize + 1];
            words[4 * side..][..4].copy_from_slice(&header.map(|word| word as u32));
            subsets[side] = sort_into_buckets(long, modulus, &mut words, halt)?;
        }
        words.extend([0; OVERRUN]);
        Ok(Self { modulus, table: Table::new(words), subsets, places })
    }

    #[inline(always)]
    pub fn minus(&self, residue: u32, other: u32) -> u32 {
        if residue < other { residue + self.modulus - other } else { residue - other }
    }

    /// For each entry of a half's short list, its key and the places in the table of the keys
    /// that bring it to `residue`.
    #[inline(always)]
    pub fn buckets(
        &self,
        side: usize,
        residue: u32,
    ) -> impl Iterator<Item = (u32, Range<usize>)> + '_ {
        let words = self.table.words();
        let [entries, list, starts, keys] =
            words.as_chunks::<4>().0[side].map(|word| word as usize);
        words[list..][..2 * entries].as_chunks().0.iter().map(move |&[own, key]| {
            let bucket = starts + self.minus(residue, own) as usize;
            (key, keys + words[bucket] as usize..keys + words[bucket + 1] as usize)
        })
    }

    /// Each sum of a half that has `residue`, as its key and its digits.
    pub fn sums(&self, side: usize, residue: u32) -> impl Iterator<Item = (u32, u128)> + '_ {
        let (words, (first, short)) = (self.table.words(), self.places[side]);
        let keys = words[4 * side + 3] as usize;
        self.buckets(side, residue).enumerate().flat_map(move |(entry, (key, places))| {
            places.map(move |place| {
                let digits = u128::from(self.subsets[side][place - keys]) << short | entry as u128;
                (key.wrapping_add(words[place]), digits << first)
            })
        })
    }
}

/// The sum of each subset of `digits`, at the place that is the subset's bits.
fn all_sums(digits: &[Hash], modulus: u32) -> Vec<Hash> {
    let mut sums = vec![Hash::default()];
    for &digit in digits {
        for index in 0..sums.len() {
            sums.push(sums[index].plus(digit, modulus));
        }
    }
    sums
}

/// A counting sort. Appends the bucket starts and then the keys, and returns each key's subset.
fn sort_into_buckets(
    digits: &[Hash],
    modulus: u32,
    words: &mut Vec<u32>,
    halt: &Halt,
) -> Result<Vec<u32>, Abort> {
    let (inner, outer) = digits.split_at(digits.len().min(12));
    let (inner_sums, outer_sums) = (all_sums(inner, modulus), all_sums(outer, modulus));
    let first = words.len();
    words.resize(first + modulus as usize + 1 + (1 << digits.len()), 0);
    let (starts, keys) = words[first..].split_at_mut(modulus as usize + 1);
    for &high in &outer_sums {
        halt.check()?;
        inner_sums.iter().for_each(|&low| starts[high.plus(low, modulus).residue as usize] += 1);
    }
    let mut total = 0;
    for start in starts.iter_mut() {
        total += *start;
        *start = total;
    }
    let mut subsets = vec![0; keys.len()];
    for (high_bits, &high) in outer_sums.iter().enumerate() {
        halt.check()?;
        for (low_bits, &low) in inner_sums.iter().enumerate() {
            let sum = high.plus(low, modulus);
            starts[sum.residue as usize] -= 1;
            let place = starts[sum.residue as usize] as usize;
            (keys[place], subsets[place]) = (sum.key, (high_bits << inner.len() | low_bits) as u32);
        }
    }
    Ok(subsets)
}
