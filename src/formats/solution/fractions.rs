//! Fractions as decimals so long that they give the fraction back. Other solvers read them as they
//! are, and refuse any remark beside a value.

use crate::number::Number;

/// On the objective's line, whose end other solvers skip.
pub(super) const MARK: &str = "(long decimals are fractions)";
const LEAST_PLACES: usize = 30;

fn places(text: &str) -> Option<usize> {
    let decimals = text.split_once('.')?.1;
    let is_plain = decimals.bytes().all(|digit| digit.is_ascii_digit());
    Some(decimals.len()).filter(|&places| is_plain && places >= LEAST_PLACES)
}

/// The long form, if the value needs one. Fractions with denominators up to q are 1/q² apart.
pub(super) fn written(value: &Number) -> Option<String> {
    let exact = value.to_string();
    let digits = exact.split_once('/').map(|parts| parts.1.len()).or_else(|| places(&exact))?;
    let places = (2 * digits + 2).max(LEAST_PLACES);
    let scaled = (value.abs() * Number::power_of_ten(places as i64)).round().to_string();
    let padded = "0".repeat((places + 1).saturating_sub(scaled.len())) + &scaled;
    let (whole, decimals) = padded.split_at(padded.len() - places);
    let text = format!("{}{whole}.{decimals}", if value.is_negative() { "-" } else { "" });
    // A decimal may be too long to read where the fraction is not.
    Some(if text.parse::<Number>().is_ok() { text } else { exact })
}

/// The simplest fraction within a unit of a long decimal's last place.
pub(super) fn meant(text: &str, value: Number) -> Number {
    let Some(unit) = places(text).map(|places| Number::power_of_ten(-(places as i64))) else {
        return value;
    };
    let mut low = &value - &unit;
    let mut high = &value + &unit;
    let mut wholes = Vec::new();
    while low.ceil() > high {
        let whole = low.floor();
        (low, high) = (Number::ONE / (high - &whole), Number::ONE / (low - &whole));
        wholes.push(whole);
    }
    wholes.into_iter().rfold(low.ceil(), |rest, whole| whole + Number::ONE / rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_form_gives_its_value_back() {
        let near_a_third = format!("0.{}", "3".repeat(40));
        let long = format!("-{}/{}1", "7".repeat(90), "9".repeat(80));
        for exact in ["1/3", "-22/7", "1/999999999999999999999999999999999", &near_a_third, &long] {
            let value: Number = exact.parse().unwrap();
            let text = written(&value).unwrap();
            assert!(!text.contains('/'));
            assert_eq!(meant(&text, text.parse().unwrap()), value);
        }
        assert_eq!(written(&"0.25".parse().unwrap()), None);
    }
}
