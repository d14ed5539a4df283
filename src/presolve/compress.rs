//! Closes the gap between a row's large and tiny coefficients, such as 1e6 and 1e-17.
//!
//! Let a sum be `wide × B + s` for an integer `B`, where all that the tiny terms `s` can do spans
//! less than `wide`. Then `narrow × B + s` orders the points the same way, for any `narrow` above
//! that span. Rounding would drop the tiny terms, and leave the search to try their combinations.

use crate::number::Number;

#[derive(Clone, Debug)]
pub(super) struct Compression {
    wide: Number,
    narrow: Number,
    /// The least value of `s`.
    least: Number,
}

impl Compression {
    /// Compresses integer coefficients at their widest gap, if they have one. Each comes with its
    /// column's range.
    pub fn apply(terms: &mut [(&mut Number, Number)]) -> Option<Self> {
        terms.sort_by_cached_key(|(a, _)| std::cmp::Reverse(a.abs()));
        let mut narrow =
            terms.iter().map(|(a, range)| &a.abs() * range).sum::<Number>() + Number::ONE;
        let mut wide = Number::ZERO;
        let mut best = (0, Number::ONE, Number::ONE);
        for (place, (a, range)) in terms.iter().enumerate() {
            wide = wide.gcd(a);
            narrow -= &(&a.abs() * range);
            if wide == Number::ONE {
                break;
            } else if &wide * &best.2 > &best.1 * &narrow {
                best = (place + 1, wide.clone(), narrow.clone());
            }
        }
        let (count, wide, narrow) = Some(best).filter(|best| best.0 > 0)?;
        let (large, tiny) = terms.split_at_mut(count);
        large.iter_mut().for_each(|(a, _)| **a = &(&**a / &wide) * &narrow);
        let least =
            tiny.iter().filter(|(a, _)| a.is_negative()).map(|(a, range)| &**a * range).sum();
        Some(Self { wide, narrow, least })
    }

    /// The old sum is at most `limit` exactly where the new one is at most this.
    pub fn forward(&self, limit: Number) -> Number {
        self.convert(limit, &self.wide, &self.narrow)
    }

    /// The old sum at a point where the new one is `value`. It rises with `value`.
    pub fn backward(&self, value: Number) -> Number {
        self.convert(value, &self.narrow, &self.wide)
    }

    fn convert(&self, value: Number, from: &Number, to: &Number) -> Number {
        let above = &value - &self.least;
        let steps = (&above / from).floor();
        let rest = (&above - &(&steps * from)).min(&self.narrow - &Number::ONE);
        &steps * to + rest + self.least.clone()
    }
}
