//! Quadratic objectives in each format that has them, with each one's factor of two.

use illiac::generate::{Family, generate};
use illiac::{Model, Number, check, formats};

use crate::oracle::best_by_enumeration;
use crate::support::{
    BITS_QUBO, CRATES_QPLIB, MATRIX_QS, assert_notice, assert_refused, assert_refused_as, columns,
    objective, read, read_as, rows,
};

fn lp(objective: &str) -> String {
    format!("Minimize\n obj: {objective}\nSubject To\nGeneral\n x y\nEnd\n")
}

#[test]
fn lp_halves_what_stands_in_brackets() {
    for (text, wanted) in [
        ("x + y + [ 2 x * y + 3 x ^ 2 ] / 2", "min 1 x 1 y 1.5 x*x 1 x*y"),
        ("[x*y-y^2]/2", "min 0.5 x*y -0.5 y*y"),
        ("x - y - [ +4 x * y -6 y * x\n + 1.5 y * y\n ] / 2 + 7", "min 1 x -1 y 1 x*y -0.75 y*y 7"),
        ("0 x + 0 y + [ +2e1 x * y + - 2 * x\n* y ]\n/ 2.0 + [ ] / 2 + x", "min 1 x 9 x*y"),
        ("x + y + [ +2 x * y -2 y * x ] / 2", "min 1 x 1 y"),
    ] {
        assert_eq!(objective(&read(lp(text))), wanted, "{text}");
    }
    let indexed = read("max\n [ 2 x[1] * x[2]]/2\nst\nbin\n x[1] x[2]\nend");
    assert_eq!(objective(&indexed), "max 1 x[1]*x[2]");
}

#[test]
fn lp_refuses_other_products() {
    for (text, cause) in [
        ("[ x * y ]", "must end with `] / 2`"),
        ("[ x * y ] / 4", "must end with `] / 2`"),
        ("x * y", "are written as in"),
        ("x ^ 2", "are written as in"),
        ("3 [ x * y ] / 2", "are written as in"),
        ("[ x * y ] / 2 * 3", "are written as in"),
        ("[ x + y ] / 2", "linear terms belong outside"),
        ("[ x ^ 3 ] / 2", "powers other than 2"),
        ("x + y + [ +1 x * y * x ] / 2", "more than two"),
        ("x + y + [ +1 x * y\n * x ] / 2", "expected `+`, `-` or `]`"),
        ("[ x * y y * y ] / 2", "expected `+`, `-` or `]`"),
    ] {
        assert_refused(lp(text), cause);
    }
    let row = "min\n x\nst\n disc: x + [ x ^ 2 ] <= 1\nend";
    assert_refused(row, "file, line 4: row `disc` multiplies variables");
}

#[test]
fn rounded_fractions_are_restored_in_products() {
    let model = read(lp("[ 0.666666666667 x * y + 0.333333333333 y ^ 2 ] / 2"));
    assert_eq!(objective(&model), "min 1/3 x*y 1/6 y*y");
    assert_notice(&model, "2 rounded decimals");
}

#[test]
fn opb_multiplies_literals() {
    let model = read("min: +2 x1 x2 -3 ~x1 x2 +5 x1 ~x2 +7*~x1*~x2 +11 x1 x1 +13 x2 ~x2 ;");
    for (x1, x2, wanted) in [(0, 0, 7), (0, 1, -3), (1, 0, 16), (1, 1, 13)] {
        assert_eq!(check(&model, &[x1.into(), x2.into()]).objective, Number::from(wanted));
    }
    let scaled = read("* Obj. scale : -0.5\nmin: +2 x1 -6 x1 x2 ;");
    assert_eq!(objective(&scaled), "max -1 x1 3 x1*x2");
}

#[test]
fn a_solution_file_states_the_whole_objective() {
    let mut text = Vec::new();
    formats::write_solution(&read(lp("x + [ 2 x * y ] / 2")), &[2, 3].map(Number::from), &mut text)
        .unwrap();
    assert!(text.starts_with(b"=obj= 8\n"));
}

#[test]
fn mps_has_half_of_the_matrix_whichever_part_it_lists() {
    let mps = |sections: &str| {
        format!(
            "ROWS\n N obj\n L r\nCOLUMNS\n x r 1\n y r 1\n z r 1\nBOUNDS\n BV B x\n UI B y 5\n{sections}\nENDATA"
        )
    };
    for sections in
        ["QUADOBJ\n x x 3\n y x 4", "QSECTION obj\n x x 3 y 4", "QMATRIX\n x x 3\n x y 4\n y x 4"]
    {
        let model = read(mps(sections));
        assert_eq!(objective(&model), "min 1.5 x*x 4 x*y", "{sections}");
        assert!(model.notices().is_empty(), "{sections}");
    }
    for (sections, wanted, notice) in [
        ("QMATRIX\n y x 4", "min 2 x*y", "lists one, and each entry counts half: `x y`"),
        (
            "QUADOBJ\n x y 4\n y x 4",
            "min 8 x*y",
            "lists both, and each entry counts in full: `x y`",
        ),
    ] {
        let model = read(mps(sections));
        assert_eq!(objective(&model), wanted);
        assert_notice(&model, notice);
    }
    assert_refused(mps("QUADOBJ\n x w 1"), "line 12: there is no column `w`");
    assert_refused(mps("QSECTION r\n x y 1"), "line 12: row `r` multiplies variables");
}

#[test]
fn qplib_halves_every_entry() {
    let model = read(CRATES_QPLIB);
    assert_eq!(objective(&model), "max 1 x1 1 x2 -2.5 spill -2 x1*x1 1.5 x1*x2 7");
    assert_eq!(rows(&model), "room: 2 x1 1 x2 in ..6; c2: 1 x2 -1 spill in 0..");
    assert_eq!(columns(&model), "x1 int 0..4; x2 int 0..1; spill 0..");
    let bits = read("bits\nQBN\nminimize\n2\n1\n2 1 -6\n0\n0\n0\n1e30\n0\n0\n0\n0\n0\n0");
    assert_eq!(
        (objective(&bits), columns(&bits)),
        ("min -3 x1*x2".into(), "x1 int 0..1; x2 int 0..1".into())
    );
    for (old, new, cause) in [
        ("2 1 3\n", "4 1 3\n", "line 9: there is no variable 4"),
        ("3 spill", "3 x1", "two variables are called `x1`"),
        ("1 room\n", "", "cut off"),
        ("1 room\n", "1 room\n2 more", "expected nothing after"),
    ] {
        assert_refused(CRATES_QPLIB.replace(old, new), cause);
    }
}

#[test]
fn qbsolv_counts_each_coupler_once() {
    assert_eq!(objective(&read(BITS_QUBO)), "min -1.5 x0 4 x2 2 x0*x1 -7 x1*x2");
    assert_refused(BITS_QUBO.replace("1 2 -7\n", ""), "promises 2 couplers, but the file has 1");
    assert_refused(BITS_QUBO.replace("1 2 -7", "1 3 -7"), "line 7: there is no variable 3");
    assert_refused("p qubo 0 99999999999 0 0", "past the limit");
}

/// The optima, -21 and -5, are those of an enumeration of the matrices.
#[test]
fn qs_counts_each_entry_off_the_diagonal_twice() {
    assert_eq!(best_by_enumeration(&read(MATRIX_QS)), Some((-21).into()));
    let no_diagonal = "5 8\n1 2 -3\n1 3 9\n1 4 -9\n1 5 3\n2 4 9\n2 5 -5\n3 4 -1\n3 5 1\n";
    for (name, opening, optimum) in [
        ("file", "# ObjectiveOffset 13\n# Vars Non-zeros\n", -5),
        ("file", "c ObjectiveOffset 13\nc Vars Non-zeros\np ", -5),
        ("a.qs", "", -18),
    ] {
        let model = read_as(name, format!("{opening}{no_diagonal}"));
        assert_eq!(best_by_enumeration(&model), Some(optimum.into()), "{opening}");
    }
    assert_refused_as("a.qubo", no_diagonal, "line 1: expected `p qubo 0`");
    for (old, new, cause) in [
        ("5 5 -6\n", "", "promises 13 entries, but the file has 12"),
        ("4 5 3", "5 4 3", "line 15: entries lie on both sides"),
        ("4 5 3", "0 5 3", "line 15: there is no variable 0"),
        ("5 13\n", "5 13 1\n", "line 3: expected the counts"),
        ("Offset 13", "Offset 1,3", "line 1: `1,3` is not a number"),
    ] {
        assert_refused(MATRIX_QS.replace(old, new), cause);
    }
}

#[test]
fn the_quadratic_families_are_what_they_say() {
    let point = |model: &Model, x: i64| vec![Number::from(x); model.variables().len()];
    let cut = generate(Family::MaxCut, 1, 6, 1, Some(1.0)).unwrap();
    assert_eq!(check(&cut, &[1, 1, 0, 0, 0, 0].map(Number::from)).objective, 8.into());
    let knapsack = generate(Family::QuadraticKnapsack, 2, 9, 1, None).unwrap();
    assert_eq!(
        (knapsack.products().count(), check(&knapsack, &point(&knapsack, 1)).violations.len()),
        (36, 2)
    );
    assert!(
        (1..36).contains(&generate(Family::Qubo, 1, 9, 1, Some(0.5)).unwrap().products().count())
    );
    // With no noise, the hidden solution fits exactly.
    let squares = generate(Family::LeastSquares, 5, 2, 1, Some(0.001)).unwrap();
    let points = (0..49).map(|own| [own / 7 - 3, own % 7 - 3].map(Number::from));
    assert_eq!(points.map(|own| check(&squares, &own).objective).min(), Some(Number::ZERO));
    assert!(generate(Family::Qubo, 1, 1_000_000, 1, None).is_err());
}
