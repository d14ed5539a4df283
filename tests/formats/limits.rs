use std::io::{self, Read};

use illiac::formats::{self, ReadOptions};

use crate::support::{assert_refused, gzip, read, rows};

#[test]
fn numbers_past_the_limits_are_refused_in_every_format() {
    for value in ["1e999999999".into(), "1e-999999999".into(), format!("1.{}", "3".repeat(1000))] {
        assert_refused(format!("max {value} x\nend"), "past the limit");
        assert_refused(format!("ROWS\n N z\nCOLUMNS\n x z {value}\nENDATA"), "past the limit");
        assert_refused(format!("min: {value} x1;"), "past the limit");
        assert_refused(format!("1 1 0\n{value} 1 1"), "past the limit");
    }
}

#[test]
fn the_extremes_of_a_double_share_a_row() {
    let model = read("max\nst\n 5e-324 a + 1.7976931348623157e308 b <= 1e308\nend");
    let row = &model.constraints()[0];
    assert_eq!(Vec::from_iter(row.terms().map(|term| term.1.to_f64())), [5e-324, f64::MAX]);
    assert_eq!(row.upper.as_ref().unwrap().to_f64(), 1e308);
    assert_eq!(rows(&read("max\nst\n a <= 1e308\nend")), "c1: 1 a in ..");
}

#[test]
fn a_gzip_bomb_is_refused() {
    let padding = gzip(&vec![b' '; 1 << 20]).repeat(64);
    assert_refused([gzip(b"max\n"), padding].concat(), "expands past the limit");
}

#[test]
fn an_endless_line_is_refused() {
    let source = b"max\n".chain(io::repeat(b'x'));
    let error = formats::read(source, "file", &ReadOptions::default()).unwrap_err();
    assert_eq!(error.to_string(), "file, line 2: the line is past the limit of 256 MiB");
}

#[test]
fn sizes_are_refused_before_they_are_allocated() {
    assert_refused("1\n99999999999 5 0\n", "limit of 10000000");
    assert_refused("1\n9000000 9000000 0\n", "limit of 200000000");
    assert_refused(format!("max {}\nend", "x".repeat(5000)), "limit of 4096 bytes");
}

#[test]
fn a_bomb_is_refused_before_it_is_parsed_and_a_small_one_is_read() {
    // Parsing would fail after the first of the 17 megabytes.
    let blank = gzip(&vec![b'\n'; 1 << 20]);
    let bomb = [gzip(b"max\n"), blank.clone(), gzip(b"x + + *\n"), blank.repeat(16)];
    assert_refused(bomb.concat(), "expands past the limit");
    let model = read([gzip(b"max\nst\n"), blank, gzip(b"a <= 4\nend")].concat());
    assert_eq!(rows(&model), "c1: 1 a in ..4");
}
