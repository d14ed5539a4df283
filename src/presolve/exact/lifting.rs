//! Solves a square system by p-adic lifting (Dixon). One factorisation modulo a prime gives the
//! solution's digits in that base, one after another, and Euclid's method turns them into fractions.

use dashu_int::ops::{BitTest, DivRem, DivRemEuclid, UnsignedAbs};
use dashu_int::{IBig, UBig};

use super::Terms;
use super::modular::{self, Digits, Factors, Prime, Singular};
use crate::api::error::Abort;
use crate::api::halt::Halt;
use crate::number::Number;

/// A quotient this long in Euclid's method is no chance, and marks the fraction.
const TELLING_BITS: usize = 40;

/// The matrix is one of integers, with each row and each column times its unit.
pub(super) struct Lifter {
    prime: Prime,
    row_units: Vec<Number>,
    column_units: Vec<Number>,
    /// The integers' digits in the prime's base, the lowest first. Each has its integer's sign.
    planes: Vec<Vec<Digits>>,
    factors: Factors,
    /// No row's or column's sum of magnitudes has more.
    norm_bits: usize,
}

impl Lifter {
    /// No row or column is empty. A regular matrix is called singular only if the prime that the
    /// seed picks divides its determinant.
    pub fn new(
        mut rows: Vec<Terms>,
        seed: u64,
        halt: &Halt,
    ) -> Result<Result<Self, Singular>, Abort> {
        let size = rows.len();
        let mut row_units = Vec::new();
        let mut column_units = vec![Number::ZERO; size];
        for terms in &mut rows {
            halt.check()?;
            let unit = terms.iter().fold(Number::ZERO, |unit, term| unit.gcd(&term.1));
            for (column, a) in terms {
                *a = &*a / &unit;
                column_units[*column] = column_units[*column].gcd(a);
            }
            row_units.push(unit);
        }
        let whole = |(column, a): (usize, Number)| {
            (column as u32, (a / &column_units[column]).to_big_integer())
        };
        let rows: Vec<Vec<_>> =
            rows.into_iter().map(|terms| terms.into_iter().map(whole).collect()).collect();
        let entry_bits = rows.iter().flatten().map(|term| term.1.bit_len() + 1).max().unwrap_or(0);
        // A step sums a product of two digits for each digit of a row, and for each factor's entry.
        let products = size * (entry_bits / 39 + 3);
        let prime =
            Prime::random((125 - products.ilog2()) / 2, &mut fastrand::Rng::with_seed(seed));
        let mut planes = Vec::new();
        for (row, terms) in rows.into_iter().enumerate() {
            for (column, a) in terms {
                for (plane, digit) in digits(a, prime).enumerate().filter(|own| own.1 != 0) {
                    planes.resize_with(planes.len().max(plane + 1), || vec![Digits::new(); size]);
                    planes[plane][row].push((column, digit));
                }
            }
        }
        let mut residues = planes[0].clone();
        residues.iter_mut().flatten().filter(|term| term.1 < 0).for_each(|term| term.1 += prime.0);
        let norm_bits = entry_bits + size.ilog2() as usize + 1;
        let lifter = |factors| Self { prime, row_units, column_units, planes, factors, norm_bits };
        Ok(Factors::new(residues, prime, halt)?.map(lifter))
    }

    pub fn transposed(&self) -> Self {
        Self {
            row_units: self.column_units.clone(),
            column_units: self.row_units.clone(),
            planes: self.planes.iter().map(|plane| modular::transposed(plane)).collect(),
            factors: self.factors.transposed(),
            ..*self
        }
    }

    /// The unknowns for which each row's sum is its side.
    pub fn solve(&self, sides: Vec<Number>, halt: &Halt) -> Result<Vec<Number>, Abort> {
        let sides: Vec<_> = sides.iter().zip(&self.row_units).map(|own| own.0 / own.1).collect();
        let unit = sides.iter().fold(Number::ZERO, |unit, side| unit.gcd(side));
        if unit.is_zero() {
            return Ok(sides);
        }
        let sides: Vec<_> = sides.iter().map(|side| (side / &unit).to_big_integer()).collect();
        let (numerators, denominator) = self.solve_whole(sides, halt)?;
        let unit = unit / Number::from_big_integer(denominator);
        let value = |(numerator, own): (IBig, &Number)| {
            halt.check().map(|()| Number::from_big_integer(numerator) * (&unit / own))
        };
        numerators.into_iter().zip(&self.column_units).map(value).collect()
    }

    /// The numerators, and their common denominator.
    fn solve_whole(&self, sides: Vec<IBig>, halt: &Halt) -> Result<(Vec<IBig>, IBig), Abort> {
        let side_bits = sides.iter().map(|side| side.bit_len() + 1).max().unwrap_or(0);
        let mut sides: Vec<_> = sides.into_iter().map(|side| digits(side, self.prime)).collect();
        let mut carries = vec![0i128; sides.len()];
        let mut found = Vec::<Vec<i64>>::new();
        loop {
            for _ in 0..2 + found.len() / 6 {
                halt.check()?;
                for (row, (carry, side)) in carries.iter_mut().zip(&mut sides).enumerate() {
                    let earlier = self.planes[1..].iter().zip(found.iter().rev());
                    *carry += i128::from(side.next().unwrap_or(0))
                        - earlier.map(|(plane, x)| modular::dot(&plane[row], x)).sum::<i128>();
                }
                let next = self.factors.solve(&carries);
                for (carry, terms) in carries.iter_mut().zip(&self.planes[0]) {
                    let left = *carry - modular::dot(terms, &next);
                    *carry = left / i128::from(self.prime.0);
                    assert_eq!(*carry * i128::from(self.prime.0), left, "the digits solve the row");
                }
                found.push(next);
            }
            if let Some(solution) = self.fractions(&found, side_bits, halt)? {
                return Ok(solution);
            }
        }
    }

    /// The solution, if these digits are enough to prove it.
    fn fractions(
        &self,
        found: &[Vec<i64>],
        side_bits: usize,
        halt: &Halt,
    ) -> Result<Option<(Vec<IBig>, IBig)>, Abort> {
        let base = self.prime.0 as u64;
        let expansion = |found: &[Vec<i64>], digit: &dyn Fn(&[i64]) -> u128| {
            found.iter().rfold(UBig::ZERO, |value, digits| value * base + digit(digits))
        };
        // A mixture of the unknowns has nearly all of their denominator.
        let mixed = |digits: &[i64]| {
            let mut random = fastrand::Rng::with_seed(base);
            digits.iter().map(|&digit| digit as u128 * u128::from(random.u16(..))).sum()
        };
        let modulus = UBig::from(base).pow(found.len());
        let Some((numerator, denominator)) =
            fraction(expansion(found, &mixed) % &modulus, &modulus)
        else {
            return Ok(None);
        };
        // With the denominator known, about half the digits give the numerators.
        let longest = numerator.bit_len().max(denominator.bit_len() + side_bits) + self.norm_bits;
        let fewer = (longest + 2 * TELLING_BITS) / base.ilog2() as usize + 1;
        'counts: for count in
            (fewer < found.len()).then_some(fewer).into_iter().chain([found.len()])
        {
            let modulus = UBig::from(base).pow(count);
            let mut numerators = Vec::new();
            let mut denominator = denominator.clone();
            for unknown in 0..self.row_units.len() {
                halt.check()?;
                let value = expansion(&found[..count], &|digits| digits[unknown] as u128);
                let residue = (value * &denominator).div_rem_euclid(modulus.as_ibig()).1;
                let Some((numerator, more)) = fraction(residue, &modulus) else { continue 'counts };
                if !more.is_one() {
                    numerators.iter_mut().chain([&mut denominator]).for_each(|own| *own *= &more);
                }
                numerators.push(numerator);
            }
            // Each row holds modulo the modulus, and is too small to be off by a multiple of it.
            let sums = numerators.iter().map(|own| own.bit_len() + 1 + self.norm_bits);
            if sums.fold(denominator.bit_len() + 1 + side_bits, usize::max) + 2 < modulus.bit_len()
            {
                return Ok(Some((numerators, denominator)));
            }
        }
        Ok(None)
    }
}

/// The lowest first, each with the value's sign.
fn digits(mut value: IBig, prime: Prime) -> impl Iterator<Item = i64> {
    std::iter::from_fn(move || {
        (!value.is_zero()).then(|| {
            let digit;
            (value, digit) = std::mem::take(&mut value).div_rem(prime.0);
            digit
        })
    })
}

/// A numerator and a denominator whose ratio is the residue, if some are far shorter together than
/// the modulus.
fn fraction(residue: UBig, modulus: &UBig) -> Option<(IBig, IBig)> {
    // Each remainder is its cofactor times the residue.
    let mut remainders = [modulus.clone().into(), IBig::from(residue)];
    let mut cofactors = [IBig::ZERO, IBig::ONE];
    while remainders[0].bit_len() < remainders[1].bit_len() + TELLING_BITS {
        if remainders[1].is_zero() {
            return None;
        }
        match leading_steps(&remainders) {
            Some(matrix) => {
                for pair in [&mut remainders, &mut cofactors] {
                    *pair = matrix.map(|[a, b]| &pair[0] * a + &pair[1] * b);
                }
            }
            None => {
                let quotient = &remainders[0] / &remainders[1];
                for pair in [&mut remainders, &mut cofactors] {
                    pair.swap(0, 1);
                    pair[1] -= &quotient * &pair[0];
                }
            }
        }
    }
    let [_, numerator] = remainders;
    let [_, denominator] = cofactors;
    Some((numerator * denominator.sign(), denominator.unsigned_abs().into()))
}

/// The steps of Euclid's method that the leading words settle (Lehmer), if any. None of their
/// quotients is a telling one.
fn leading_steps(pair: &[IBig; 2]) -> Option<[[i64; 2]; 2]> {
    let shift = pair[0].bit_len().saturating_sub(61);
    let [mut x, mut y] = pair.each_ref().map(|own| i64::try_from(own >> shift).unwrap_or(0));
    let [mut a, mut b, mut c, mut d] = [1, 0, 0, 1];
    while y + c > 0 && y + d > 0 {
        let quotient = (x + a) / (y + c);
        if quotient != (x + b) / (y + d) || quotient >> (TELLING_BITS - 2) != 0 {
            break;
        }
        (a, c, b, d) = (c, a - quotient * c, d, b - quotient * d);
        (x, y) = (y, x - quotient * y);
    }
    (b != 0).then_some([[a, b], [c, d]])
}
