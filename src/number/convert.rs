//! Conversions between [`Number`] and the machine's number types.

use num_traits::ToPrimitive;

use super::{Number, NumberError, Repr};

/// What the model builder takes for a number: an integer, a float, decimal text or a [`Number`].
///
/// A float stands for the shortest decimal that rounds to it, so `0.1` is one tenth.
pub trait IntoNumber {
    /// Converts exactly. Fails for NaN, an infinity, and text that is no number.
    fn into_number(self) -> Result<Number, NumberError>;
}

macro_rules! from_integer {
    ($($integer:ty)*) => {$(
        impl From<$integer> for Number {
            #[inline]
            fn from(value: $integer) -> Self {
                match value.to_i64() {
                    Some(value) => Self::integer(value),
                    None => Self::from_big_integer(value.into()),
                }
            }
        }

        impl IntoNumber for $integer {
            fn into_number(self) -> Result<Number, NumberError> {
                Ok(self.into())
            }
        }
    )*};
}

from_integer!(i32 i64 i128 u32 u64 usize);

impl TryFrom<f64> for Number {
    type Error = NumberError;

    /// Gives the shortest decimal that rounds to `value`.
    fn try_from(value: f64) -> Result<Self, NumberError> {
        if !value.is_finite() {
            Err(NumberError::NotFinite)
        } else if value.abs() < 1e15 && value == value as i64 as f64 {
            Ok(Self::integer(value as i64))
        } else {
            format!("{value:e}").parse()
        }
    }
}

impl IntoNumber for f64 {
    fn into_number(self) -> Result<Number, NumberError> {
        self.try_into()
    }
}

impl IntoNumber for &str {
    fn into_number(self) -> Result<Number, NumberError> {
        self.parse()
    }
}

impl IntoNumber for String {
    fn into_number(self) -> Result<Number, NumberError> {
        self.parse()
    }
}

impl IntoNumber for Number {
    fn into_number(self) -> Result<Number, NumberError> {
        Ok(self)
    }
}

impl<T: IntoNumber + Clone> IntoNumber for &T {
    fn into_number(self) -> Result<Number, NumberError> {
        self.clone().into_number()
    }
}

impl Number {
    /// The nearest double, or an infinity beyond their range.
    #[inline]
    pub fn to_f64(&self) -> f64 {
        match &self.0 {
            Repr::Small(p, q) if q.get() == 1 => *p as f64,
            Repr::Small(p, q) => nearest_double(p.unsigned_abs(), q.get()).copysign(*p as f64),
            Repr::Big(value) => value.to_f64().unwrap_or(f64::NAN),
        }
    }
}

fn nearest_double(numerator: u64, denominator: u64) -> f64 {
    if numerator.max(denominator) <= 1 << f64::MANTISSA_DIGITS {
        return numerator as f64 / denominator as f64;
    }
    // The quotient has 64 bits or more, and its last one records a remainder, so it rounds once.
    let shift = u128::from(numerator).leading_zeros();
    let (scaled, denominator) = (u128::from(numerator) << shift, u128::from(denominator));
    let quotient = (scaled / denominator) | u128::from(scaled % denominator != 0);
    quotient as f64 / (1u128 << shift) as f64
}
