use illiac::formats::{self, ReadOptions};
use illiac::{Model, Number, Relation, Sense};

use crate::support::{assert_notice, columns, number, objective, read, rows};

fn with_row(row: &str) -> String {
    format!("min\nst\n r: {row}\nend")
}

#[test]
fn rounded_decimals_become_fractions_with_one_notice() {
    let model = read(
        "max 0.142857142857 a + 2.6666666666666665 \n st r: 0.666666666666 a + 0.30000000000000004 b <= 1.66666666667 \
         \n bounds b <= 2.9999999999999996 \n end",
    );
    assert_eq!(objective(&model), "max 1/7 a 8/3");
    assert_eq!(rows(&model), "r: 2/3 a 0.3 b in ..5/3");
    assert_eq!(columns(&model), "a 0..; b 0..3");
    assert_notice(&model, "6 rounded decimals");
    assert!(!model.has_long_decimals());
}

#[test]
fn one_long_number_without_a_match_keeps_its_row() {
    let model = read(with_row("0.333333333333 a + 0.123456789123 b <= 1"));
    assert_eq!(rows(&model), "r: 0.333333333333 a 0.123456789123 b in ..1");
    assert!(model.has_long_decimals() && model.notices().is_empty());
}

#[test]
fn short_and_distant_numbers_are_kept() {
    for value in
        ["0.33333333333", "33333.33333333", "1.00000000001", "0.333333333335", "0.000999000999001"]
    {
        let model = read(with_row(&format!("{value} a <= 1")));
        assert_eq!(rows(&model), format!("r: {value} a in ..1"));
    }
}

#[test]
fn exact_reading_keeps_everything() {
    let mut options = ReadOptions::default();
    options.exact = true;
    let model =
        formats::read(with_row("0.333333333333 a = 1").as_bytes(), "file", &options).unwrap();
    assert_eq!(rows(&model), "r: 0.333333333333 a in 1..1");
    assert!(model.has_long_decimals());
}

#[test]
fn a_range_is_restored_before_it_is_added() {
    let model = read(
        "ROWS\n L r\nCOLUMNS\n a r 1\nRHS\n r 10.3333333333\nRANGES\n r 0.333333333333\nENDATA",
    );
    assert_eq!(rows(&model), "r: 1 a in 10..31/3");
}

#[test]
fn fractions_are_found_at_any_writers_precision() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..3000 {
        let denominator = random.i64(2..=1000);
        let numerator = random.i64(-99 * denominator..99 * denominator);
        let value = numerator as f64 / denominator as f64;
        let text = format!("{value:.*e}", [11, 12, 14, 15, 16][random.usize(..5)]);
        let mut model = Model::new("built", Sense::Minimize);
        model.add_binary("a", 0).unwrap();
        model.add_dense_row("r", [1], Relation::AtMost, &text).unwrap();
        model.restore_fractions();
        let restored = model.constraints()[0].upper.clone().unwrap();
        let digits =
            number(&text).to_string().replace(['-', '.'], "").trim_start_matches('0').len();
        if digits >= 12 || (digits >= 10 && value.abs() < 1.0) {
            assert_eq!(restored, Number::from(numerator) / Number::from(denominator), "{text}");
        }
        assert_eq!(read(with_row(&format!("a <= {text}"))).constraints()[0].upper, Some(restored));
    }
}

#[test]
fn a_rounding_that_ends_in_zero_is_restored_only_in_good_company() {
    for (row, expected) in [
        ("0.27027027027 a <= 1", "r: 10/37 a in ..1"),
        ("270.27027027 a <= 1", "r: 270.27027027 a in ..1"),
        ("270.27027027 a <= 0.333333333333", "r: 10000/37 a in ..1/3"),
        ("0.27027027027 a <= 0.1234567891", "r: 0.27027027027 a in ..0.1234567891"),
    ] {
        assert_eq!(rows(&read(with_row(row))), expected);
    }
}
