//! The operators: an inlined path for machine integers, then 128-bit fractions, then big ones.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{Signed, Zero};

use super::{Number, Repr};

/// Numerator and denominator in lowest terms, each below 2^64 in magnitude.
type Fraction = (i128, u64);

impl Number {
    /// The largest `g >= 0` of which both numbers are integer multiples.
    #[inline]
    pub(crate) fn gcd(&self, other: &Self) -> Self {
        if let (Repr::Small(a, b), Repr::Small(c, d)) = (&self.0, &other.0) {
            let (b, d) = (b.get(), d.get());
            let multiple = u128::from(b / gcd(b, d)) * u128::from(d);
            return Self::from_reduced(gcd(a.unsigned_abs(), c.unsigned_abs()).into(), multiple);
        }
        let (left, right) = (self.as_big(), other.as_big());
        let multiple = left.denom() / big_gcd(left.denom(), right.denom()) * right.denom();
        Self::from_big(BigRational::new_raw(big_gcd(left.numer(), right.numer()), multiple))
    }

    fn as_fraction(&self) -> Option<Fraction> {
        match self.0 {
            Repr::Small(p, q) => Some((p.into(), q.get())),
            Repr::Big(_) => None,
        }
    }
}

/// One Euclidean step first: the binary method is slow on operands of unlike size.
#[inline]
fn gcd(a: u64, b: u64) -> u64 {
    match (a.min(b), a.max(b)) {
        (0, larger) => larger,
        (1, _) => 1,
        (smaller, larger) => smaller.gcd(&(larger % smaller)),
    }
}

/// Euclid's method, which ends in a few steps on the powers of ten that decimals bring.
fn big_gcd(a: &BigInt, b: &BigInt) -> BigInt {
    let (mut a, mut b) = (a.abs(), b.abs());
    while !b.is_zero() {
        if let (Ok(a), Ok(b)) = (u64::try_from(&a), u64::try_from(&b)) {
            return gcd(a, b).into();
        }
        a %= &b;
        std::mem::swap(&mut a, &mut b);
    }
    a
}

fn add_fractions((a, b): Fraction, (c, d): Fraction) -> Option<Number> {
    let shared = gcd(b, d);
    let numerator = (a * i128::from(d / shared)).checked_add(c * i128::from(b / shared))?;
    let cancelled = gcd((numerator.unsigned_abs() % u128::from(shared)) as u64, shared);
    let denominator = u128::from(b / shared) * u128::from(d / cancelled);
    Some(Number::from_reduced(numerator / i128::from(cancelled), denominator))
}

fn multiply_fractions((a, b): Fraction, (c, d): Fraction) -> Option<Number> {
    let (left, right) = (a.unsigned_abs() as u64, c.unsigned_abs() as u64);
    let (first, second) = (gcd(left, d), gcd(right, b));
    let magnitude = i128::from(left / first).checked_mul((right / second).into())?;
    let denominator = u128::from(b / second) * u128::from(d / first);
    Some(Number::from_reduced(magnitude * a.signum() * c.signum(), denominator))
}

fn add_big(left: &BigRational, right: &BigRational) -> Number {
    let shared = big_gcd(left.denom(), right.denom());
    let left_part = left.denom() / &shared;
    let numerator = left.numer() * (right.denom() / &shared) + right.numer() * &left_part;
    let cancelled = big_gcd(&numerator, &shared);
    let denominator = left_part * (right.denom() / &cancelled);
    Number::from_big(BigRational::new_raw(numerator / cancelled, denominator))
}

fn multiply_big(left: &BigRational, right: &BigRational) -> Number {
    let first = big_gcd(left.numer(), right.denom());
    let second = big_gcd(right.numer(), left.denom());
    let numerator = (left.numer() / &first) * (right.numer() / &second);
    let denominator = (left.denom() / second) * (right.denom() / first);
    Number::from_big(BigRational::new_raw(numerator, denominator))
}

fn sum(left: &Number, right: &Number) -> Number {
    let small = || add_fractions(left.as_fraction()?, right.as_fraction()?);
    small().unwrap_or_else(|| add_big(&left.as_big(), &right.as_big()))
}

fn difference(left: &Number, right: &Number) -> Number {
    sum(left, &-right)
}

fn product(left: &Number, right: &Number) -> Number {
    let small = || multiply_fractions(left.as_fraction()?, right.as_fraction()?);
    small().unwrap_or_else(|| multiply_big(&left.as_big(), &right.as_big()))
}

fn quotient(left: &Number, right: &Number) -> Number {
    assert!(!right.is_zero(), "attempt to divide by zero");
    let small = || {
        let (p, q) = right.as_fraction()?;
        let reciprocal = (i128::from(q) * p.signum(), p.unsigned_abs() as u64);
        multiply_fractions(left.as_fraction()?, reciprocal)
    };
    small().unwrap_or_else(|| multiply_big(&left.as_big(), &right.as_big().recip()))
}

#[inline]
fn divide_evenly(a: i64, b: i64) -> Option<i64> {
    (a.checked_rem(b)? == 0).then(|| a / b)
}

macro_rules! operator {
    ($name:ident, $method:ident, $on_integers:path, $in_general:path) => {
        impl $name<&Number> for &Number {
            type Output = Number;
            #[inline]
            fn $method(self, other: &Number) -> Number {
                if let (Some(a), Some(b)) = (self.to_i64(), other.to_i64())
                    && let Some(result) = $on_integers(a, b)
                {
                    return Number::integer(result);
                }
                $in_general(self, other)
            }
        }
        operator!(@forward $name, $method, Number, Number);
        operator!(@forward $name, $method, Number, &Number);
        operator!(@forward $name, $method, &Number, Number);
    };
    (@forward $name:ident, $method:ident, $left:ty, $right:ty) => {
        impl $name<$right> for $left {
            type Output = Number;
            #[inline]
            fn $method(self, other: $right) -> Number {
                <&Number as $name<&Number>>::$method(&self, &other)
            }
        }
    };
}

operator!(Add, add, i64::checked_add, sum);
operator!(Sub, sub, i64::checked_sub, difference);
operator!(Mul, mul, i64::checked_mul, product);
operator!(Div, div, divide_evenly, quotient);

impl Neg for &Number {
    type Output = Number;
    #[inline]
    fn neg(self) -> Number {
        match self.0 {
            Repr::Small(p, q) if p != i64::MIN => Number(Repr::Small(-p, q)),
            _ => Number::from_big(-self.as_big().into_owned()),
        }
    }
}

impl Neg for Number {
    type Output = Number;
    #[inline]
    fn neg(self) -> Number {
        -&self
    }
}

impl AddAssign<&Number> for Number {
    #[inline]
    fn add_assign(&mut self, other: &Number) {
        *self = &*self + other;
    }
}

impl AddAssign for Number {
    #[inline]
    fn add_assign(&mut self, other: Number) {
        *self += &other;
    }
}

impl SubAssign<&Number> for Number {
    #[inline]
    fn sub_assign(&mut self, other: &Number) {
        *self = &*self - other;
    }
}

impl SubAssign for Number {
    #[inline]
    fn sub_assign(&mut self, other: Number) {
        *self -= &other;
    }
}

impl Sum for Number {
    fn sum<I: Iterator<Item = Number>>(terms: I) -> Number {
        terms.fold(Number::ZERO, |total, term| total + term)
    }
}

impl<'a> Sum<&'a Number> for Number {
    fn sum<I: Iterator<Item = &'a Number>>(terms: I) -> Number {
        terms.fold(Number::ZERO, |total, term| total + term)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Numerators and denominators crowd the edges of the machine words.
    fn sample(random: &mut fastrand::Rng) -> BigRational {
        let mut magnitude = || {
            let bits = [0, 1, 5, 31, 53, 62, 63, 64, 100][random.usize(..9)];
            ((BigInt::from(1) << bits) + random.i32(-3..=3)) * [1, 1, 1, 10][random.usize(..4)]
        };
        let (numerator, denominator): (BigInt, BigInt) = (magnitude(), magnitude());
        let whole = denominator.is_zero() || random.bool();
        let value = BigRational::new(numerator, if whole { 1.into() } else { denominator });
        if random.bool() { -value } else { value }
    }

    #[test]
    fn agrees_with_big_rationals() {
        let mut random = fastrand::Rng::with_seed(1);
        let number = Number::from_big;
        for _ in 0..4000 {
            let (a, b) = (sample(&mut random), sample(&mut random));
            let (x, y) = (number(a.clone()), number(b.clone()));
            assert_eq!(&x + &y, number(&a + &b));
            assert_eq!(&x - &y, number(&a - &b));
            assert_eq!(&x * &y, number(&a * &b));
            assert_eq!(x.cmp(&y), a.cmp(&b));
            assert_eq!((x.floor(), x.ceil()), (number(a.floor()), number(a.ceil())));
            assert_eq!(Some(x.to_f64()), num_traits::ToPrimitive::to_f64(&a));
            assert_eq!(x.to_string().parse(), Ok(x.clone()));
            let divisor = BigRational::new(a.numer().gcd(b.numer()), a.denom().lcm(b.denom()));
            assert_eq!(x.gcd(&y), number(divisor));
            if !y.is_zero() {
                assert_eq!(&x / &y, number(&a / &b));
            }
        }
    }
}
