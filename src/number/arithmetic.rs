//! The operators: an inlined path for machine integers, then 128-bit fractions, then big ones.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use dashu_int::IBig;
use dashu_int::ops::{Gcd, UnsignedAbs};

use super::factored::{Long, Short, cancel, word_gcd};
use super::{Number, Repr};

impl Number {
    /// The largest `g >= 0` of which both numbers are integer multiples.
    #[inline]
    pub(crate) fn gcd(&self, other: &Self) -> Self {
        match (&self.0, &other.0) {
            (Repr::Integer(a), Repr::Integer(b)) => {
                word_gcd(a.unsigned_abs(), b.unsigned_abs()).into()
            }
            (Repr::Integer(0), _) => other.abs(),
            (_, Repr::Integer(0)) => self.abs(),
            _ => gcd_of_fractions(self, other),
        }
    }
}

fn gcd_of_fractions(left: &Number, right: &Number) -> Number {
    if let (Some(left), Some(right)) = (left.short(), right.short()) {
        return Number::from_short(Short {
            numerator: word_gcd(magnitude(&left), magnitude(&right)).into(),
            rest: left.rest / word_gcd(left.rest, right.rest) * right.rest,
            twos: left.twos.min(right.twos),
            fives: left.fives.min(right.fives),
        });
    }
    let left = left.long();
    let right = right.long();
    Number::from_long(Long {
        numerator: (&left.numerator).gcd(&right.numerator).into(),
        rest: &left.rest / (&left.rest).gcd(&right.rest) * &right.rest,
        twos: left.twos.min(right.twos),
        fives: left.fives.min(right.fives),
    })
}

#[inline]
fn magnitude(operand: &Short) -> u64 {
    operand.numerator.unsigned_abs() as u64
}

#[inline]
fn add_short(left: Short, right: Short) -> Option<Number> {
    let twos = left.twos.min(right.twos);
    let fives = left.fives.min(right.fives);
    let shared = word_gcd(left.rest, right.rest);
    let (own, others) = match shared {
        1 => (left.rest, right.rest),
        _ => (left.rest / shared, right.rest / shared),
    };
    let mut numerator = left.lowered(others, twos, fives)? + right.lowered(own, twos, fives)?;
    let mut rest = own * right.rest;
    if numerator == 0 {
        return Some(Number::ZERO);
    }
    if shared > 1 {
        let cancelled = word_gcd((numerator.unsigned_abs() % u128::from(shared)) as u64, shared);
        numerator /= i128::from(cancelled);
        rest /= cancelled;
    }
    Some(Number::from_short(Short { numerator, rest, twos, fives }.stripped()))
}

/// Here a rest may fill 64 bits, as a reciprocal's does.
#[inline]
fn multiply_short(left: Short, right: Short) -> Option<Number> {
    let cancel = |top: &Short, rest: u64| match word_gcd(magnitude(top), rest) {
        1 => (top.numerator, rest),
        shared => ((top.numerator as i64 / shared as i64).into(), rest / shared),
    };
    let (a, d) = cancel(&left, right.rest);
    let (c, b) = cancel(&right, left.rest);
    let twos = left.twos + right.twos;
    let fives = left.fives + right.fives;
    Some(Number::from_short(Short { numerator: a * c, rest: b.checked_mul(d)?, twos, fives }))
}

fn add_long(left: &Long, right: &Long) -> Number {
    let (mut sum, shared) = left.plus(right);
    if !shared.is_one() {
        let cancelled = (&sum.numerator).gcd(&shared);
        sum.numerator /= &cancelled;
        sum.rest /= cancelled;
    }
    Number::from_long(sum.stripped())
}

fn multiply_long(left: &Long, right: &Long) -> Number {
    let (a, d) = cancel(&left.numerator, &right.rest);
    let (c, b) = cancel(&right.numerator, &left.rest);
    let twos = left.twos + right.twos;
    let fives = left.fives + right.fives;
    Number::from_long(Long { numerator: a * c, rest: b * d, twos, fives })
}

fn sum(left: &Number, right: &Number) -> Number {
    if left.is_zero() || right.is_zero() {
        return if left.is_zero() { right.clone() } else { left.clone() };
    }
    let short = || add_short(left.short()?, right.short()?);
    short().unwrap_or_else(|| add_long(&left.long(), &right.long()))
}

fn difference(left: &Number, right: &Number) -> Number {
    sum(left, &-right)
}

fn product(left: &Number, right: &Number) -> Number {
    match (&left.0, &right.0) {
        (Repr::Integer(0), _) | (_, Repr::Integer(1)) => return left.clone(),
        (_, Repr::Integer(0)) | (Repr::Integer(1), _) => return right.clone(),
        _ => {}
    }
    let short = || multiply_short(left.short()?, right.short()?);
    short().unwrap_or_else(|| multiply_long(&left.long(), &right.long()))
}

fn quotient(left: &Number, right: &Number) -> Number {
    assert!(!right.is_zero(), "attempt to divide by zero");
    if left.is_zero() || *right == Number::ONE {
        return left.clone();
    }
    let short = || {
        let right = right.short()?;
        let numerator = i128::from(right.rest) * right.numerator.signum();
        let twos = -right.twos;
        let fives = -right.fives;
        multiply_short(left.short()?, Short { numerator, rest: magnitude(&right), twos, fives })
    };
    short().unwrap_or_else(|| {
        let Long { numerator, rest, twos, fives } = right.long().into_owned();
        let (numerator, rest) =
            (IBig::from_parts(numerator.sign(), rest), numerator.unsigned_abs());
        multiply_long(&left.long(), &Long { numerator, rest, twos: -twos, fives: -fives })
    })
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
            Repr::Integer(value) if value != i64::MIN => Number::integer(-value),
            // 2^63 is the one value whose negative is an `Integer`.
            Repr::Small { numerator, rest, twos, fives } if twos != 63 => {
                Number(Repr::Small { numerator: -numerator, rest, twos, fives })
            }
            _ => {
                let long = self.long().into_owned();
                Number::from_long(Long { numerator: -long.numerator, ..long })
            }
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
    use num_bigint::BigInt;
    use num_integer::Integer;
    use num_rational::BigRational;
    use num_traits::{ToPrimitive, Zero};

    use super::Number;

    /// The value, after a test that its text says the same to the other library.
    fn number(value: BigRational) -> Number {
        let whole = |own: &BigInt| Number::from_big_integer(own.to_string().parse().unwrap());
        let number = whole(value.numer()) / whole(value.denom());
        let mut text = number.to_string();
        if let Some((whole, places)) = text.split_once('.') {
            text = format!("{whole}{places}/1{}", "0".repeat(places.len()));
        }
        assert_eq!(text.parse::<BigRational>().unwrap(), value);
        assert_eq!(number.to_i64(), value.to_i64().filter(|_| value.is_integer()));
        number
    }

    /// Numerators and denominators crowd the edges of the machine words.
    fn sample(random: &mut fastrand::Rng) -> BigRational {
        let mut magnitude = || {
            let bits = [0, 1, 5, 31, 32, 53, 62, 63, 64, 100, 127][random.usize(..11)];
            let mut power =
                |base| BigInt::from(base).pow([0, 0, 0, 0, 1, 27, 128][random.usize(..7)]);
            power(2) * power(5) * ((BigInt::from(1) << bits) + random.i32(-3..=3))
        };
        let numerator: BigInt = magnitude();
        let denominator: BigInt = magnitude();
        let whole = denominator.is_zero() || random.bool();
        let value = BigRational::new(numerator, if whole { 1.into() } else { denominator });
        if random.bool() { -value } else { value }
    }

    #[test]
    fn agrees_with_big_rationals() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..4000 {
            let a = sample(&mut random);
            let b = sample(&mut random);
            let x = number(a.clone());
            let y = number(b.clone());
            assert_eq!(&x + &y, number(&a + &b));
            assert_eq!(&x - &y, number(&a - &b));
            assert_eq!(&x * &y, number(&a * &b));
            assert_eq!(x.cmp(&y), a.cmp(&b));
            assert_eq!((x.floor(), x.ceil()), (number(a.floor()), number(a.ceil())));
            assert_eq!(Some(x.to_f64()), a.to_f64());
            assert_eq!((-&x, x.denominator()), (number(-&a), number(a.denom().clone().into())));
            assert_eq!(x.to_string().parse(), Ok(x.clone()));
            let divisor = BigRational::new(a.numer().gcd(b.numer()), a.denom().lcm(b.denom()));
            assert_eq!(x.gcd(&y), number(divisor));
            if !y.is_zero() {
                assert_eq!(&x / &y, number(&a / &b));
            }
        }
    }

    #[test]
    fn a_fraction_of_thousands_of_digits_is_read_back() {
        let power = |base: i32| (0..3000).fold(Number::ONE, |own, _| own * Number::from(base));
        let value = -power(101) / power(103);
        assert_eq!(value.to_string().parse(), Ok(value));
    }

    #[test]
    fn doubles_come_back_whole() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..6000 {
            let bits = random.u64(..) >> if round % 3 == 0 { random.u32(11..64) } else { 0 };
            let value = if round % 3 == 1 { random.f64() / 1e3 } else { f64::from_bits(bits) };
            if value.is_finite() {
                assert_eq!(Number::try_from(value).unwrap().to_f64(), value);
                assert_eq!(Number::dyadic(value), number(BigRational::from_float(value).unwrap()));
            }
        }
        let double = |text: &str| text.parse::<Number>().unwrap().to_f64();
        assert_eq!(["-2e308", "2e-324", "3e-324"].map(double), [f64::NEG_INFINITY, 0.0, 5e-324]);
    }
}
