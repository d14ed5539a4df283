//! Times, shares and sizes, as people write them on a command line.

use std::time::Duration;

/// Seconds, or amounts with units such as `90s` and `1h30m`.
pub(super) fn duration(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().or_else(|| with_units(text)).filter(|value| *value >= 0.0);
    let seconds = seconds
        .ok_or("it must be a number of seconds, at least 0, or a time such as 90s, 5m or 1h30m")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

fn with_units(text: &str) -> Option<f64> {
    let (amount, rest) = text.split_at(text.find(char::is_alphabetic)?);
    let (unit, rest) =
        rest.split_at(rest.find(|letter: char| !letter.is_alphabetic()).unwrap_or(rest.len()));
    let unit = match unit.to_ascii_lowercase().as_str() {
        "ms" => 1e-3,
        "s" | "sec" => 1.0,
        "m" | "min" => 60.0,
        "h" => 3600.0,
        "d" => 86400.0,
        _ => return None,
    };
    let amount = amount.trim().parse::<f64>().ok().filter(|amount| *amount >= 0.0)?;
    Some(amount * unit + if rest.is_empty() { 0.0 } else { with_units(rest)? })
}

pub(super) fn fraction(text: &str) -> Result<f64, String> {
    let (number, whole) = text.strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    let value = number.parse::<f64>().ok().filter(|value| *value >= 0.0);
    value
        .map(|value| value / whole)
        .ok_or_else(|| "it must be a fraction or a percentage, at least 0".into())
}

pub(super) fn bytes(text: &str) -> Result<u64, String> {
    let text = text.to_ascii_lowercase();
    let (number, unit) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    let is_unit = |prefix: &&str| {
        [format!("{prefix}b"), format!("{prefix}ib"), prefix.to_string()].contains(&unit.into())
    };
    let power =
        if unit.is_empty() { Some(2) } else { ["", "k", "m", "g", "t"].iter().position(is_unit) };
    let size = number.trim().parse::<f64>().ok().filter(|size| *size > 0.0).zip(power);
    size.map(|(size, power)| (size * 1024f64.powi(power as i32)) as u64)
        .ok_or_else(|| "it must be a size such as 512M or 2G".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_seconds_or_has_units() {
        let good = [
            ("1e3", 1000.0),
            ("90s", 90.0),
            ("1h", 3600.0),
            ("1h30m", 5400.0),
            ("0.5 min", 30.0),
            ("250ms", 0.25),
            ("2d", 172800.0),
        ];
        for (text, seconds) in good {
            assert_eq!(duration(text).map(|time| time.as_secs_f64()), Ok(seconds), "{text}");
        }
        for text in ["", "h", "-1", "-1h", "1h-5m", "1h30", "nan", "5 weeks", "1é"] {
            assert!(duration(text).is_err(), "{text}");
        }
    }
}
