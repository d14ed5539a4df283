//! Dot products with a vector whose values may have thousands of bits.
//!
//! Such values come from one linear system, and so nearly share a denominator. Over that, a dot
//! product is a sum of integers. Floats settle a comparison first wherever their error allows.

use std::borrow::Borrow;
use std::cmp::Ordering;

use dashu_int::ops::{BitTest, Gcd};
use dashu_int::{DoubleWord, IBig, Sign, UBig, Word};

use super::Number;
use super::convert::ROUGH_ERROR;
use super::factored::{Long, raise};

/// A common denominator may outgrow its first value's by a quarter, and by this many bits.
const SPARE_BITS: usize = 128;
/// Partial sums that are open at once.
const MOST_PARTS: usize = 48;

/// Values that are whole multiples of one unit. Unrelated denominators get groups of their own,
/// since their common multiple could be vast.
struct Group {
    /// Its numerator is 1.
    unit: Long,
    most_bits: usize,
    members: Vec<usize>,
}

/// A value as `digits × 10^exponent` units of a group. Decimals have no group.
#[derive(Clone, Default)]
struct Multiple {
    digits: IBig,
    exponent: i64,
    group: Option<usize>,
}

/// Exact values, prepared for many dot products.
pub(crate) struct Vector {
    values: Vec<Number>,
    floats: Vec<f64>,
    multiples: Vec<Multiple>,
    groups: Vec<Group>,
}

/// The products that share a group, a power of ten and a sign.
struct Part {
    key: (Option<usize>, i64, Sign),
    words: Vec<Word>,
}

impl Vector {
    pub fn zeros(len: usize) -> Self {
        let values = vec![Number::ZERO; len];
        let multiples = vec![Multiple::default(); len];
        Self { values, floats: vec![0.0; len], multiples, groups: Vec::new() }
    }

    pub fn values(&self) -> &[Number] {
        &self.values
    }

    pub fn into_values(self) -> Vec<Number> {
        self.values
    }

    /// Replaces a zero.
    pub fn set(&mut self, index: usize, value: Number) {
        debug_assert!(self.values[index].is_zero());
        self.floats[index] = value.rough();
        self.multiples[index] = match value.as_decimal() {
            Some((digits, exponent)) => Multiple { digits, exponent, group: None },
            None => self.join(index, &value.long()),
        };
        self.values[index] = value;
    }

    fn join(&mut self, index: usize, value: &Long) -> Multiple {
        let has_room = |group: &Group| {
            let missing = &value.rest / (&value.rest).gcd(&group.unit.rest);
            let fits = missing.bit_len() + group.unit.rest.bit_len() <= group.most_bits;
            (fits || missing.is_one()).then_some(missing)
        };
        let missing = self.groups.last().and_then(has_room).unwrap_or_else(|| {
            let unit = Long { numerator: IBig::ONE, rest: value.rest.clone(), ..*value };
            let most_bits = value.rest.bit_len() * 5 / 4 + SPARE_BITS;
            self.groups.push(Group { unit, most_bits, members: Vec::new() });
            UBig::ONE
        });
        let last = self.groups.len() - 1;
        let Group { unit, members, .. } = &mut self.groups[last];
        let twos = unit.twos.min(value.twos);
        let fives = unit.fives.min(value.fives);
        let factor = unit.lowered(&missing, twos, fives);
        if !factor.is_one() {
            members.iter().for_each(|&member| self.multiples[member].digits *= &factor);
            unit.twos = twos;
            unit.fives = fives;
            unit.rest = &unit.rest * missing;
        }
        members.push(index);
        let digits = value.lowered(&(&unit.rest / &value.rest), twos, fives);
        Multiple { digits, exponent: 0, group: Some(last) }
    }

    /// The sum of `coefficient × value` over `(index, coefficient)`.
    pub fn dot(&self, terms: impl IntoIterator<Item = (usize, impl Borrow<Number>)>) -> Number {
        Number::reduced(self.total(terms))
    }

    /// The dot product in floats, and a bound on its error. Either is NaN if floats cannot tell.
    pub fn estimate(
        &self,
        terms: impl IntoIterator<Item = (usize, impl Borrow<Number>)>,
    ) -> (f64, f64) {
        let mut sum = 0.0;
        let mut size = 0.0;
        let mut count = 0.0;
        for (index, a) in terms {
            if self.floats[index] != 0.0 {
                let term = a.borrow().rough() * self.floats[index];
                sum += term;
                size += term.abs();
                count += 1.0;
            }
        }
        (sum, size * (3.0 * ROUGH_ERROR + count * f64::EPSILON))
    }

    /// `Less` if the dot product is below `lower`, `Greater` if above `upper`, and else `Equal`.
    pub fn locate<Terms: IntoIterator<Item = (usize, impl Borrow<Number>)>>(
        &self,
        terms: impl Fn() -> Terms,
        lower: Option<&Number>,
        upper: Option<&Number>,
    ) -> Ordering {
        let (sum, error) = self.estimate(terms());
        let mut total = None;
        let mut compare = |side: &Number| {
            let float = side.rough();
            if (sum - float).abs() > error + 2.0 * ROUGH_ERROR * float.abs() {
                return if sum < float { Ordering::Less } else { Ordering::Greater };
            }
            total.get_or_insert_with(|| self.total(terms())).compare(&side.long())
        };
        let below = lower.map(&mut compare).filter(|order| order.is_lt());
        below
            .or_else(|| upper.map(compare).filter(|order| order.is_gt()))
            .unwrap_or(Ordering::Equal)
    }

    /// The dot product, with nothing cancelled.
    fn total(&self, terms: impl IntoIterator<Item = (usize, impl Borrow<Number>)>) -> Long {
        let mut total = Long::from(IBig::ZERO);
        let mut integers = 0i128;
        let mut parts = Vec::<Part>::new();
        for (index, a) in terms.into_iter().filter(|term| !self.values[term.0].is_zero()) {
            let a = a.borrow();
            let value = &self.values[index];
            let multiple = &self.multiples[index];
            if let (Some(a), Some(x)) = (a.to_i64(), value.to_i64())
                && let Some(sum) = integers.checked_add(i128::from(a) * i128::from(x))
            {
                integers = sum;
                continue;
            }
            let Some((digits, exponent)) = a.as_decimal() else {
                total = total.plus(&a.long().times(&value.long())).0;
                continue;
            };
            let (sign, short) = digits.as_sign_words();
            let (other_sign, long) = multiple.digits.as_sign_words();
            let key = (multiple.group, exponent + multiple.exponent, sign * other_sign);
            let place = parts.iter().position(|part| part.key == key).unwrap_or_else(|| {
                if parts.len() == MOST_PARTS {
                    self.close(&mut parts, &mut total);
                }
                parts.push(Part { key, words: Vec::new() });
                parts.len() - 1
            });
            add_product(&mut parts[place].words, short, long);
        }
        self.close(&mut parts, &mut total);
        if integers == 0 { total } else { total.plus(&IBig::from(integers).into()).0 }
    }

    /// Moves the parts into the total.
    fn close(&self, parts: &mut Vec<Part>, total: &mut Long) {
        parts.sort_unstable_by_key(|part| (part.key.0, part.key.1));
        for alike in parts.chunk_by(|left, right| left.key.0 == right.key.0) {
            let (group, least, _) = alike[0].key;
            let whole = |Part { key: (_, exponent, sign), words }: &Part| {
                raise(&IBig::from_sign_words(*sign, words), exponent - least, exponent - least)
            };
            let numerator = alike.iter().map(whole).sum();
            let mut sum = Long { numerator, rest: UBig::ONE, twos: least, fives: least };
            if let Some(group) = group {
                sum = sum.times(&self.groups[group].unit);
            }
            *total = if total.numerator.is_zero() { sum } else { total.plus(&sum).0 };
        }
        parts.clear();
    }
}

impl FromIterator<Number> for Vector {
    fn from_iter<I: IntoIterator<Item = Number>>(values: I) -> Self {
        let values = Vec::from_iter(values);
        let mut vector = Self::zeros(values.len());
        let used = values.into_iter().enumerate().filter(|own| !own.1.is_zero());
        used.for_each(|(index, value)| vector.set(index, value));
        vector
    }
}

/// `sum += short × long`, in place. The sum keeps two words beyond any product, for the carries.
#[inline]
fn add_product(sum: &mut Vec<Word>, short: &[Word], long: &[Word]) {
    sum.resize(sum.len().max(short.len() + long.len() + 2), 0);
    for (offset, &factor) in short.iter().enumerate() {
        let (low, high) = sum[offset..].split_at_mut(long.len());
        let mut carry: DoubleWord = 0;
        for (word, &other) in low.iter_mut().zip(long) {
            carry += DoubleWord::from(factor) * DoubleWord::from(other) + DoubleWord::from(*word);
            *word = carry as Word;
            carry >>= Word::BITS;
        }
        for word in high {
            if carry == 0 {
                break;
            }
            carry += DoubleWord::from(*word);
            *word = carry as Word;
            carry >>= Word::BITS;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample(random: &mut fastrand::Rng, denominators: &[Number]) -> Number {
        let digits = Number::from(random.i64(..) >> random.u32(..64));
        let spread = [1, 8, 60, 380][random.usize(..4)];
        match random.u8(..8) {
            0 => Number::ZERO,
            1 => digits,
            2 => digits / Number::from(random.u32(1..)),
            3 | 4 => digits * &denominators[0] / &denominators[random.usize(1..denominators.len())],
            _ => digits * Number::power_of_ten(random.i64(-spread..spread)),
        }
    }

    #[test]
    fn agrees_with_a_plain_sum() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..150 {
            let long = |_| (0..9).fold(Number::ONE, |own, _| own * Number::from(random.u64(1..)));
            let denominators: Vec<_> = (0..3).map(long).collect();
            let len = [1, 4, 120][random.usize(..3)];
            let vector: Vector = (0..len).map(|_| sample(&mut random, &denominators)).collect();
            let row: Vec<_> = (0..len).map(|_| sample(&mut random, &denominators)).collect();
            let terms = || row.iter().enumerate();
            let sum: Number = row.iter().zip(vector.values()).map(|(a, x)| a * x).sum();
            assert_eq!(vector.dot(terms()), sum);
            assert_eq!(vector.locate(terms, Some(&sum), Some(&sum)), Ordering::Equal);
            for places in [0, 10, 13, 16, 40] {
                let hair = (sum.abs() + Number::power_of_ten(-399)) / Number::power_of_ten(places);
                let below = &sum - &hair;
                let above = &sum + &hair;
                assert_eq!(vector.locate(terms, Some(&above), None), Ordering::Less);
                assert_eq!(vector.locate(terms, None, Some(&below)), Ordering::Greater);
                assert_eq!(vector.locate(terms, Some(&below), Some(&above)), Ordering::Equal);
            }
        }
    }
}
