//! Exact reading and printing of [`Number`].

use std::fmt;
use std::str::FromStr;

use num_bigint::{BigInt, BigUint};
use num_traits::{One, Zero};

use super::{Number, Repr};

/// The full expansion of a double has up to 767 significant digits.
const MAX_DIGITS: usize = 1000;
/// Doubles span 1e-324 to 1e308.
const MAX_EXPONENT: i64 = 400;
/// Any run of this many digits fits an `i64`.
const WORD_DIGITS: usize = 18;

/// Why text or a float is not a [`Number`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NumberError {
    /// The text is neither a decimal nor a fraction.
    #[error("not a number")]
    Malformed,
    /// The float is NaN or infinite.
    #[error("not a finite number")]
    NotFinite,
    /// The text is a fraction over zero.
    #[error("a fraction with denominator 0")]
    ZeroDenominator,
    /// The text has more than 1,000 significant digits.
    #[error("past the limit of {MAX_DIGITS} significant digits")]
    TooManyDigits,
    /// The magnitude is outside 1e-400 to 1e400.
    #[error("past the limits on magnitude, 1e-{MAX_EXPONENT} to 1e{MAX_EXPONENT}")]
    OutOfRange,
}

impl Number {
    /// Reads a decimal with an optional exponent.
    #[inline]
    pub(crate) fn from_decimal(text: &[u8]) -> Result<Self, NumberError> {
        let (negative, digits) = split_sign(text);
        if (1..=WORD_DIGITS).contains(&digits.len()) {
            let value = digits.iter().try_fold(0, |value, byte| {
                byte.is_ascii_digit().then(|| value * 10 + i64::from(byte - b'0'))
            });
            if let Some(value) = value {
                return Ok(Self::integer(if negative { -value } else { value }));
            }
        }
        parse_decimal(text)
    }

    /// `(digits, places)` such that the magnitude is `digits / 10^places` with the fewest places,
    /// if the decimal expansion ends.
    pub(crate) fn decimal_digits(&self) -> Option<(String, usize)> {
        let value = self.as_big();
        let twos = value.denom().trailing_zeros().unwrap_or(0) as u32;
        let mut rest = value.denom().magnitude() >> twos;
        let mut fives = 0;
        while (&rest % 5u32).is_zero() {
            rest /= 5u32;
            fives += 1;
        }
        let places = twos.max(fives);
        rest.is_one().then(|| {
            let digits = value.numer().magnitude() * BigUint::from(5u32).pow(places - fives);
            ((digits << (places - twos)).to_string(), places as usize)
        })
    }

    /// Whether this is no integer, and a decimal with at least `count` significant digits.
    pub(crate) fn is_decimal_with_digits(&self, count: u32) -> bool {
        let Repr::Small(numerator, denominator) = self.0 else {
            let is_long =
                |(digits, places): (String, _)| places > 0 && digits.len() >= count as usize;
            return self.decimal_digits().is_some_and(is_long);
        };
        let twos = denominator.trailing_zeros();
        let (mut rest, mut fives) = (denominator.get() >> twos, 0);
        while rest.is_multiple_of(5) {
            (rest, fives) = (rest / 5, fives + 1);
        }
        let places = twos.max(fives);
        let filler = 5u64.saturating_pow(places - fives).saturating_mul(1 << (places - twos));
        let digits = numerator.unsigned_abs().saturating_mul(filler);
        rest == 1 && places > 0 && digits >= 10u64.pow(count - 1)
    }

    pub(crate) fn power_of_ten(exponent: i64) -> Self {
        let magnitude = exponent.unsigned_abs() as u32;
        let power = match 10i64.checked_pow(magnitude) {
            Some(power) => Self::integer(power),
            None => Self::from_big_integer(BigInt::from(10).pow(magnitude)),
        };
        if exponent < 0 { Self::ONE / power } else { power }
    }
}

#[inline]
fn split_sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [b'-', rest @ ..] => (true, rest),
        [b'+', rest @ ..] => (false, rest),
        _ => (false, text),
    }
}

fn split_digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count())
}

fn parse_decimal(text: &[u8]) -> Result<Number, NumberError> {
    let (negative, rest) = split_sign(text);
    let (whole, rest) = split_digits(rest);
    let (fraction, rest) = rest.strip_prefix(b".").map_or((&[][..], rest), split_digits);
    if whole.is_empty() && fraction.is_empty() {
        return Err(NumberError::Malformed);
    }
    let (exponent, rest) = match rest {
        // Fortran writes D for a double's exponent.
        [b'e' | b'E' | b'd' | b'D', rest @ ..] => parse_exponent(rest)?,
        _ => (0, rest),
    };
    if !rest.is_empty() {
        return Err(NumberError::Malformed);
    }
    let magnitude = assemble(whole, fraction, exponent)?;
    Ok(if negative { -magnitude } else { magnitude })
}

fn parse_exponent(text: &[u8]) -> Result<(i64, &[u8]), NumberError> {
    let (negative, rest) = split_sign(text);
    let (digits, rest) = split_digits(rest);
    if digits.is_empty() {
        return Err(NumberError::Malformed);
    }
    let append = |value: i64, byte: &u8| (value * 10 + i64::from(byte - b'0')).min(1 << 50);
    let value = digits.iter().fold(0, append);
    Ok((if negative { -value } else { value }, rest))
}

/// The value of `whole.fraction` times `10^exponent`. The limits are tested before any big work.
fn assemble(whole: &[u8], fraction: &[u8], exponent: i64) -> Result<Number, NumberError> {
    let digits = || whole.iter().chain(fraction).map(|byte| byte - b'0');
    let Some(leading) = digits().position(|digit| digit != 0) else {
        return Ok(Number::ZERO);
    };
    let trailing = digits().rev().take_while(|digit| *digit == 0).count();
    let count = whole.len() + fraction.len() - leading - trailing;
    let exponent = exponent + trailing as i64 - fraction.len() as i64;
    if count > MAX_DIGITS {
        return Err(NumberError::TooManyDigits);
    }
    if (exponent + count as i64 - 1).abs() > MAX_EXPONENT {
        return Err(NumberError::OutOfRange);
    }
    let significant = digits().skip(leading).take(count);
    let mantissa = if count <= WORD_DIGITS {
        let word = significant.fold(0, |value, digit| value * 10 + u64::from(digit));
        if (-38..0).contains(&exponent) {
            return Ok(over_power_of_ten(word, -exponent as u32));
        }
        Number::from(word)
    } else {
        let value = BigUint::from_radix_be(&significant.collect::<Vec<_>>(), 10);
        Number::from_big_integer(value.ok_or(NumberError::Malformed)?.into())
    };
    Ok(mantissa * Number::power_of_ten(exponent))
}

/// Only twos and fives can cancel, which spares a general gcd.
fn over_power_of_ten(mut mantissa: u64, places: u32) -> Number {
    let twos = mantissa.trailing_zeros().min(places);
    let mut fives = 0;
    while fives < places && mantissa.is_multiple_of(5) {
        mantissa /= 5;
        fives += 1;
    }
    Number::from_reduced((mantissa >> twos).into(), 5u128.pow(places - fives) << (places - twos))
}

impl FromStr for Number {
    type Err = NumberError;

    /// Reads `12`, `-0.5`, `1e-17` or `2/3`, with any space around it.
    fn from_str(text: &str) -> Result<Self, NumberError> {
        let decimal = |text: &str| Self::from_decimal(text.trim().as_bytes());
        let Some((numerator, denominator)) = text.split_once('/') else {
            return decimal(text);
        };
        match (decimal(numerator)?, decimal(denominator)?) {
            (_, denominator) if denominator.is_zero() => Err(NumberError::ZeroDenominator),
            (numerator, denominator) => Ok(numerator / denominator),
        }
    }
}

/// Exact: an integer, a finite decimal, or else `p/q`.
impl fmt::Display for Number {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(value) = self.to_i64() {
            return value.fmt(formatter);
        }
        let magnitude = match self.decimal_digits() {
            Some((digits, 0)) => digits,
            Some((digits, places)) => {
                let mut text = "0".repeat((places + 1).saturating_sub(digits.len())) + &digits;
                text.insert(text.len() - places, '.');
                text
            }
            None => self.abs().as_big().to_string(),
        };
        formatter.pad_integral(!self.is_negative(), "", &magnitude)
    }
}

impl fmt::Debug for Number {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
