//! Exact rational numbers that stay in machine words while they fit.
//!
//! Invariant: a value is in lowest terms, and is `Big` only if `Small` cannot hold it. Each value
//! thus has one representation, which makes the derived equality and hash right.

mod arithmetic;
mod brief;
mod convert;
mod text;

use std::borrow::Cow;
use std::cmp::Ordering;
use std::num::NonZeroU64;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

pub use convert::IntoNumber;
pub use text::NumberError;

/// An exact rational number of any size.
///
/// ```
/// use illiac::Number;
///
/// let sum = "0.1".parse::<Number>()? + "0.2".parse::<Number>()?;
/// assert_eq!(sum.to_string(), "0.3");
/// assert_eq!((sum / Number::from(9)).to_string(), "1/30");
/// # Ok::<(), illiac::NumberError>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Number(Repr);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Repr {
    /// Numerator and denominator.
    Small(i64, NonZeroU64),
    Big(Box<BigRational>),
}

const _: () = assert!(size_of::<Number>() <= 16);

impl Number {
    /// The number 0.
    pub const ZERO: Self = Self::integer(0);
    /// The number 1.
    pub const ONE: Self = Self::integer(1);

    #[inline]
    const fn integer(value: i64) -> Self {
        Self(Repr::Small(value, NonZeroU64::MIN))
    }

    /// The fraction must be in lowest terms, with a positive denominator.
    fn from_reduced(numerator: i128, denominator: u128) -> Self {
        let narrow = u64::try_from(denominator).ok().and_then(NonZeroU64::new);
        Self(match (i64::try_from(numerator), narrow) {
            (Ok(numerator), Some(denominator)) => Repr::Small(numerator, denominator),
            _ => Repr::Big(Box::new(BigRational::new_raw(numerator.into(), denominator.into()))),
        })
    }

    fn from_big(value: BigRational) -> Self {
        let narrow = value.denom().to_u64().and_then(NonZeroU64::new);
        Self(match (value.numer().to_i64(), narrow) {
            (Some(numerator), Some(denominator)) => Repr::Small(numerator, denominator),
            _ => Repr::Big(Box::new(value)),
        })
    }

    fn from_big_integer(value: BigInt) -> Self {
        Self::from_big(BigRational::from_integer(value))
    }

    fn as_big(&self) -> Cow<'_, BigRational> {
        match &self.0 {
            Repr::Small(p, q) => Cow::Owned(BigRational::new_raw((*p).into(), q.get().into())),
            Repr::Big(value) => Cow::Borrowed(value),
        }
    }

    /// Whether this is 0.
    #[inline]
    pub fn is_zero(&self) -> bool {
        matches!(self.0, Repr::Small(0, _))
    }

    /// Whether this is below 0.
    #[inline]
    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Repr::Small(p, _) => *p < 0,
            Repr::Big(value) => value.is_negative(),
        }
    }

    /// Whether this is above 0.
    #[inline]
    pub fn is_positive(&self) -> bool {
        !self.is_zero() && !self.is_negative()
    }

    /// Whether this is a whole number.
    #[inline]
    pub fn is_integer(&self) -> bool {
        match &self.0 {
            Repr::Small(_, q) => q.get() == 1,
            Repr::Big(value) => value.is_integer(),
        }
    }

    /// The absolute value.
    #[inline]
    #[must_use]
    pub fn abs(&self) -> Self {
        if self.is_negative() { -self } else { self.clone() }
    }

    /// The largest integer that is not above this.
    #[inline]
    #[must_use]
    pub fn floor(&self) -> Self {
        match &self.0 {
            _ if self.is_integer() => self.clone(),
            Repr::Small(p, q) => Self::from_reduced(i128::from(*p).div_euclid(q.get().into()), 1),
            Repr::Big(value) => Self::from_big_integer(value.numer().div_floor(value.denom())),
        }
    }

    /// The smallest integer that is not below this.
    #[inline]
    #[must_use]
    pub fn ceil(&self) -> Self {
        if self.is_integer() { self.clone() } else { self.floor() + Self::ONE }
    }

    /// The nearest integer, and the larger of two.
    pub(crate) fn round(&self) -> Self {
        if self.is_integer() { self.clone() } else { (self + Self::ONE / Self::from(2)).floor() }
    }

    /// The value, if it is an integer that fits.
    #[inline]
    pub fn to_i64(&self) -> Option<i64> {
        match self.0 {
            Repr::Small(p, NonZeroU64::MIN) => Some(p),
            _ => None,
        }
    }

    /// The positive denominator in lowest terms.
    pub(crate) fn denominator(&self) -> Self {
        match &self.0 {
            Repr::Small(_, q) => Self::from_reduced(q.get().into(), 1),
            Repr::Big(value) => Self::from_big_integer(value.denom().clone()),
        }
    }

    /// Roughly the memory that this holds outside its own 16 bytes.
    #[inline]
    pub(crate) fn heap_bytes(&self) -> usize {
        match &self.0 {
            Repr::Small(..) => 0,
            Repr::Big(value) => 144 + ((value.numer().bits() + value.denom().bits()) / 8) as usize,
        }
    }

    fn compare_fractions(&self, other: &Self) -> Ordering {
        if let (Repr::Small(a, b), Repr::Small(c, d)) = (&self.0, &other.0) {
            let cross = |p: i64, q: NonZeroU64| i128::from(p) * i128::from(q.get());
            return cross(*a, *d).cmp(&cross(*c, *b));
        }
        let (left, right) = (self.as_big(), other.as_big());
        (left.numer() * right.denom()).cmp(&(right.numer() * left.denom()))
    }
}

impl Default for Number {
    fn default() -> Self {
        Self::ZERO
    }
}

impl Ord for Number {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.0, &other.0) {
            (Repr::Small(a, b), Repr::Small(c, d)) if b == d => a.cmp(c),
            _ => self.compare_fractions(other),
        }
    }
}

impl PartialOrd for Number {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
