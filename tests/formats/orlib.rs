use illiac::Model;
use illiac::formats::{self, ReadError, ReadOptions};

use crate::support::*;

fn read_problem(text: &str, index: usize) -> Result<Model, ReadError> {
    let mut options = ReadOptions::default();
    options.index = Some(index);
    formats::read(text.as_bytes(), "file", &options)
}

#[test]
fn the_index_picks_a_problem() {
    let first = read(TWO_KNAPSACKS);
    assert_eq!(objective(&first), "max 6 x1 5 x2 4 x3");
    assert_eq!(rows(&first), "c1: 4 x1 3 x2 2 x3 in ..7; c2: 1 x1 5 x2 2 x3 in ..7");
    assert_notice(&first, "first of 2 problems");
    let second = read_problem(TWO_KNAPSACKS, 1).unwrap();
    assert_eq!(objective(&second), "max 8.5 x1 3 x2");
    assert_eq!(columns(&second), "x1 int 0..1; x2 int 0..1");
    assert_eq!(rows(&second), "c1: 2 x1 1 x2 in ..2");
    assert!(second.notices().is_empty());
    assert!(read_problem(TWO_KNAPSACKS, 2).unwrap_err().to_string().contains("from 0 to 1"));
    assert!(read_problem(HARBOUR_LP, 1).unwrap_err().to_string().contains("one problem"));
}

#[test]
fn the_first_line_tells_the_layout() {
    for text in [
        "3 2 0\n6 5 4\n4 3 2\n1 5 2\n7 8",
        "1 3 2 0 6 5 4 4 3 2 1 5 2 7 8",
        "problem A\n+++++\n2 3 // rows, columns\n6 5 4\n7 8\n4 3 2\n1 5 2\n\n11\n",
    ] {
        assert_eq!(rows(&read(text)), "c1: 4 x1 3 x2 2 x3 in ..7; c2: 1 x1 5 x2 2 x3 in ..8");
    }
}

#[test]
fn counts_that_do_not_come_out_even_are_refused() {
    assert_refused(format!("{TWO_KNAPSACKS} 5"), "text remains");
    assert_refused(TWO_KNAPSACKS.replacen('2', "3", 1), "cut off");
    assert_refused("3 2\n6 5 4\n4 3 2\n1 5 2\n7 8\n11", "another layout");
    assert_refused("1\n2.5 1 0", "line 2: the number of columns");
}
