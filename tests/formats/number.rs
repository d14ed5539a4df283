use illiac::{Number, NumberError};

use crate::support::number;

#[test]
fn text_is_read_and_printed_exactly() {
    for (text, printed) in [
        ("-0", "0"),
        ("+007", "7"),
        ("5.", "5"),
        ("-.50", "-0.5"),
        ("1.250000000000e+01", "12.5"),
        ("2.5D-3", "0.0025"),
        ("1e-17", "0.00000000000000001"),
        ("1e20", "100000000000000000000"),
        ("-9223372036854775808", "-9223372036854775808"),
        ("0e999999999", "0"),
        ("4/-6", "-2/3"),
        ("3/8", "0.375"),
    ] {
        assert_eq!(number(text).to_string(), printed);
    }
}

#[test]
fn bad_text_is_refused_with_its_cause() {
    for text in ["", ".", "-", "1e", "e5", "1.2.3", "1,5", "--1", "nan", "inf", "0x10", "1/2/3"] {
        assert_eq!(text.parse::<Number>(), Err(NumberError::Malformed), "{text}");
    }
    assert_eq!("1/0".parse::<Number>(), Err(NumberError::ZeroDenominator));
    assert_eq!("1e999999999".parse::<Number>(), Err(NumberError::OutOfRange));
    assert_eq!("1e-99999999999999999999999".parse::<Number>(), Err(NumberError::OutOfRange));
    assert_eq!(
        format!("0.{}", "7".repeat(1001)).parse::<Number>(),
        Err(NumberError::TooManyDigits)
    );
}

#[test]
fn every_finite_double_comes_back() {
    let mut random = fastrand::Rng::with_seed(2);
    let any_bits = (0..2000).map(|_| f64::from_bits(random.u64(..))).collect::<Vec<_>>();
    let unit_range = (0..2000).map(|_| random.f64());
    for value in any_bits.into_iter().chain(unit_range).chain([f64::MAX, 5e-324, 0.0]) {
        let expected = if value.is_finite() { Ok(value) } else { Err(NumberError::NotFinite) };
        assert_eq!(Number::try_from(value).map(|number| number.to_f64()), expected);
    }
    assert_eq!(Number::try_from(0.1), Ok(number("1/10")));
    assert_eq!(Number::try_from(f64::INFINITY), Err(NumberError::NotFinite));
}

#[test]
fn arithmetic_passes_the_machine_word_and_returns() {
    let past = Number::from(i64::MAX) + Number::ONE;
    assert_eq!(past.to_i64(), None);
    assert_eq!((-&past).to_i64(), Some(i64::MIN));
    assert_eq!(Number::from(i64::MIN) / Number::from(-1), past);
    assert_eq!(&past * &past / &past - &past, Number::ZERO);
}
