//! Numbers as a person reads them.

use super::Number;

/// Room for any 128-bit integer.
const LONGEST_INTEGER: usize = 40;
/// Room for the 17 digits of a double, after a few zeros.
const LONGEST_DECIMAL: usize = 24;

impl Number {
    /// Exact if it is a short decimal, and otherwise the nearest double.
    pub(crate) fn brief(&self) -> String {
        self.brief_or(self.to_f64())
    }

    /// [`brief`](Self::brief), with a double that the caller has rounded.
    pub(crate) fn brief_or(&self, double: f64) -> String {
        let is_short = |(digits, places): (String, usize)| match places {
            0 => digits.len() <= LONGEST_INTEGER,
            _ => digits.len().max(places) <= LONGEST_DECIMAL,
        };
        if self.decimal_digits().is_some_and(is_short) {
            self.to_string()
        } else if double.is_normal() {
            format!("{double:?}")
        } else {
            // Past the range of doubles. The exponent comes from the lengths of the two parts.
            let digits = |part: Self| part.abs().to_string().len() as i64;
            let exponent = digits(self * self.denominator()) - digits(self.denominator());
            format!("{:?}e{exponent}", (self / Self::power_of_ten(exponent)).to_f64())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_short_decimals_are_shown_exactly() {
        for (exact, shown) in [
            ("-12.125", "-12.125"),
            ("999999999999999999005", "999999999999999999005"),
            ("15/11", "1.3636363636363635"),
            ("0.1000000000000000000000000000000001", "0.1"),
            ("1e300", "1e300"),
            ("-2.5e399", "-2.5e399"),
            ("3e-400", "3.0e-400"),
        ] {
            assert_eq!(exact.parse::<Number>().unwrap().brief(), shown);
        }
    }
}
