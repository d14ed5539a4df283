//! A sparse LU factorisation modulo a prime, where no pivot is too small and nothing grows.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::api::error::Abort;
use crate::api::halt::Halt;

/// Ascending `(place, value)`.
pub(super) type Digits = Vec<(u32, i64)>;

#[derive(Clone, Copy)]
pub(super) struct Prime(pub i64);

impl Prime {
    /// A random one with so many bits, from 40 to 62, by Fermat's test.
    pub fn random(bits: u32, random: &mut fastrand::Rng) -> Self {
        loop {
            let own = Self(random.i64(1 << (bits - 1)..1 << bits) | 1);
            if [3, 5, 7, 11, 13].iter().all(|factor| own.0 % factor != 0)
                && [2, 3, 5].iter().all(|&base| own.times(base, own.inverse(base)) == 1)
            {
                return own;
            }
        }
    }

    #[inline]
    pub fn reduce(self, value: i128) -> i64 {
        value.rem_euclid(self.0.into()) as i64
    }

    #[inline]
    fn times(self, left: i64, right: i64) -> i64 {
        (left as u128 * right as u128 % self.0 as u128) as i64
    }

    fn inverse(self, value: i64) -> i64 {
        (0..i64::BITS - self.0.leading_zeros()).rev().fold(1, |power, bit| {
            let square = self.times(power, power);
            if (self.0 - 2) >> bit & 1 == 1 { self.times(square, value) } else { square }
        })
    }

    /// `(own, other) ↦ own − factor × other`, without a division (Shoup's method).
    fn subtracter(self, factor: i64) -> impl Fn(i64, i64) -> i64 {
        let ratio = (((factor as u128) << 64) / self.0 as u128) as u64;
        move |own, other| {
            let quotient = ((u128::from(ratio) * u128::from(other as u64)) >> 64) as i64;
            let product = factor.wrapping_mul(other).wrapping_sub(quotient.wrapping_mul(self.0));
            let lift = |value: i64| value + (self.0 & (value >> 63));
            lift(lift(own - product))
        }
    }
}

#[inline]
pub(super) fn dot(terms: &[(u32, i64)], values: &[i64]) -> i128 {
    terms.iter().map(|&(place, a)| i128::from(a) * i128::from(values[place as usize])).sum()
}

/// Of a square matrix.
pub(super) fn transposed(rows: &[Digits]) -> Vec<Digits> {
    let mut columns = vec![Digits::new(); rows.len()];
    for (row, terms) in (0..).zip(rows) {
        terms.iter().for_each(|&(column, a)| columns[column as usize].push((row, a)));
    }
    columns
}

/// `L D U`, whose triangles have unit diagonals. Places count the pivots.
pub(super) struct Factors {
    prime: Prime,
    /// Each pivot's row and column, and the inverse of its entry in `D`.
    pivots: Vec<(usize, usize, i64)>,
    lower: Vec<Digits>,
    upper: Vec<Digits>,
}

/// The rows and the columns that are left without a pivot.
pub(super) struct Singular {
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
}

impl Factors {
    /// Each pivot is in a shortest row, and in the column of it that the fewest rows have held.
    /// Entries lie between 0 and the prime.
    pub fn new(
        mut rows: Vec<Digits>,
        prime: Prime,
        halt: &Halt,
    ) -> Result<Result<Self, Singular>, Abort> {
        let size = rows.len();
        let holders = |terms: Digits| terms.iter().map(|term| term.0 as usize).collect();
        let mut holders: Vec<Vec<_>> = transposed(&rows).into_iter().map(holders).collect();
        let mut queue: BinaryHeap<_> =
            (0..size).map(|row| Reverse((rows[row].len(), row))).collect();
        let mut factors = Self { prime, pivots: Vec::new(), lower: Vec::new(), upper: Vec::new() };
        let mut lower = vec![Digits::new(); size];
        let mut is_open = vec![true; size];
        let mut places = vec![None; size];
        let mut merged = Digits::new();
        while let Some(Reverse((len, row))) = queue.pop() {
            if len == 0 || len != rows[row].len() {
                continue;
            }
            halt.check()?;
            let mut terms = std::mem::take(&mut rows[row]);
            let place = factors.pivots.len() as u32;
            let best = (0..len).min_by_key(|&own| holders[terms[own].0 as usize].len());
            let (column, pivot) = terms.remove(best.expect("the row has terms"));
            let inverse = prime.inverse(pivot);
            terms.iter_mut().for_each(|term| term.1 = prime.times(term.1, inverse));
            for other in std::mem::take(&mut holders[column as usize]) {
                let Ok(found) = rows[other].binary_search_by_key(&column, |term| term.0) else {
                    continue;
                };
                let factor = rows[other].remove(found).1;
                lower[other].push((place, prime.times(factor, inverse)));
                let filled = |column: u32| holders[column as usize].push(other);
                merge(&rows[other], &terms, prime.subtracter(factor), filled, &mut merged);
                rows[other].clone_from(&merged);
                queue.push(Reverse((merged.len(), other)));
            }
            is_open[row] = false;
            places[column as usize] = Some(place);
            factors.pivots.push((row, column as usize, inverse));
            factors.lower.push(std::mem::take(&mut lower[row]));
            factors.upper.push(terms);
        }
        if factors.pivots.len() < size {
            let rows = (0..size).filter(|&row| is_open[row]).collect();
            let columns = (0..size).filter(|&column| places[column].is_none()).collect();
            return Ok(Err(Singular { rows, columns }));
        }
        for term in factors.upper.iter_mut().flatten() {
            term.0 = places[term.0 as usize].expect("every column has a pivot");
        }
        Ok(Ok(factors))
    }

    pub fn transposed(&self) -> Self {
        let pivots = self.pivots.iter().map(|&(row, column, a)| (column, row, a)).collect();
        let lower = transposed(&self.upper);
        let upper = transposed(&self.lower);
        Self { prime: self.prime, pivots, lower, upper }
    }

    pub fn solve(&self, sides: &[i128]) -> Vec<i64> {
        let mut work = vec![0; sides.len()];
        let mut found = vec![0; sides.len()];
        for (place, &(row, ..)) in self.pivots.iter().enumerate() {
            work[place] = self.prime.reduce(sides[row] - dot(&self.lower[place], &work));
        }
        for (place, &(_, column, inverse)) in self.pivots.iter().enumerate().rev() {
            let own = i128::from(work[place]) * i128::from(inverse);
            work[place] = self.prime.reduce(own - dot(&self.upper[place], &work));
            found[column] = work[place];
        }
        found
    }
}

/// Combines the entries of two rows. `filled` hears of each column that only the second has.
fn merge(
    own: &[(u32, i64)],
    others: &[(u32, i64)],
    combine: impl Fn(i64, i64) -> i64,
    mut filled: impl FnMut(u32),
    merged: &mut Digits,
) {
    merged.clear();
    let mut next = 0;
    for &(column, other) in others {
        while next < own.len() && own[next].0 < column {
            merged.push(own[next]);
            next += 1;
        }
        let shared = own.get(next).filter(|term| term.0 == column);
        match shared {
            Some(_) => next += 1,
            None => filled(column),
        }
        let value = combine(shared.map_or(0, |term| term.1), other);
        if value != 0 {
            merged.push((column, value));
        }
    }
    merged.extend(&own[next..]);
}
