//! Columns that stand for a quadratic objective, or for the objective's constant.

use fastrand::Rng;
use illiac::formats::{self, Format};
use illiac::{Model, Number};

use crate::oracle::best_by_enumeration;
use crate::support::*;

/// These three are laid out as SCIP writes the same model.
const LP: &str = "Minimize\n Obj: -5 a -2 b +1 z\nSubject to\n\
    quadobj: -1 z + [ +2 a^2 -3 a * b +1 b^2 ] <= +0\n cap: +1 a +1 b <= +6\n\
    Bounds\n 0 <= a <= 4\n 0 <= b <= 5\n z free\nGenerals\n a b\nEnd\n";
const MPS: &str = "ROWS\n N Obj\n L quadobj\n L cap\nCOLUMNS\n z Obj 1 quadobj -1\n\
    a Obj -5 cap 1\n a quadobj 0 quadobj 0\n b Obj -2 cap 1\nRHS\n RHS cap 6\n\
    BOUNDS\n UI B a 4\n UI B b 5\n FR B z\n\
    QCMATRIX quadobj\n a a 2\n b b 1\n a b -1.5\n b a -1.5\nENDATA\n";
const NL: &str = "g3 1 1 0\n 3 2 1 0 0\n 1 0\n 0 0\n 3 3 0\n 0 0 0 1\n 0 0 0 2 0\n 7 3\n 0 0\n\
    0 0 0 0 0\nb\n3\n0 0 4\n0 0 5\nr\n1 0\n1 6\nC0\no54\n4\no2\nn2\no77\nv1\no2\nn-3\no2\nv1\nv2\n\
    o76\nv2\nn2\no2\nn-1\nv0\nC1\nn0\nO0 0\nn0\nJ1 2\n1 1\n2 1\nG0 3\n0 1\n1 -5\n2 -2\n";

#[test]
fn scips_quadratic_objective_is_read_from_its_row() {
    for text in [LP, MPS, NL] {
        let model = read(text);
        assert_eq!(best_by_enumeration(&model), Some((-21).into()), "{text}");
        assert_eq!((model.variables().len(), model.constraints().len()), (2, 1));
        assert_notice(&model, "takes the place of a quadratic row");
    }
    for length in 0..NL.trim_end().len() {
        assert!(formats::read(&NL.as_bytes()[..length], "a.nl", &Default::default()).is_err());
    }
}

/// The row gives `z` a least or a greatest value at each point, which the enumeration works out.
#[test]
fn any_row_that_holds_a_free_column_back_has_the_same_optimum() {
    let mut kept = 0;
    for seed in 0..300 {
        let random = &mut Rng::with_seed(seed);
        let mut draw = || random.i64(1..=4) * if random.bool() { 1 } else { -1 };
        let [cost, scale, linear, square, product, constant, side] = [(); 7].map(|()| draw());
        let is_maximum = random.bool();
        let relation = ["<=", ">=", "="][random.usize(..3)];
        let text = format!(
            "{}\n {cost} z + x - 2 y + [ 2 y^2 ] / 2\nst\n r: x + y <= 3\n\
             q: {linear} x - [ {square} x^2 + {product} x * y ] + {scale} z + {constant} {relation} {side}\n\
             bounds\n z free\n -2 <= x <= 2\n y <= 3\ngeneral\n x y\nend",
            if is_maximum { "max" } else { "min" }
        );
        let row_rises = ((cost > 0) == is_maximum) == (scale > 0);
        if relation == if row_rises { ">=" } else { "<=" } {
            assert!(read(&text).variable_index("z").is_some(), "{text}");
            kept += 1;
            continue;
        }
        let points = (-2..=2).flat_map(|x| (0..=3).map(move |y| (x, y)));
        let objectives = points.filter(|(x, y)| x + y <= 3).map(|(x, y): (i64, i64)| {
            let rest = linear * x - square * x * x - product * x * y + constant;
            let z = Number::from(side - rest) / Number::from(scale);
            z * Number::from(cost) + Number::from(x - 2 * y + y * y)
        });
        let best = if is_maximum { objectives.max() } else { objectives.min() };
        assert_eq!(best_by_enumeration(&read(&text)), best, "{text}");
    }
    assert!((50..150).contains(&kept));
}

#[test]
fn a_row_that_limits_anything_else_stays_a_row() {
    for (old, new) in [
        (" z free\n", ""),
        (" z free\n", " -inf <= z <= 5\n"),
        (" a b\n", " a b z\n"),
        ("+1 z\n", "\n"),
        ("+1 b <=", "+1 b + z <="),
        ("-1 z", "-1 z + z"),
        ("-1 z", "1 <= -1 z"),
        ("End", "SOS\n S1:: a:1 z:2\nEnd"),
        ("Bounds", " again: - z + [ a^2 ] <= 0\nBounds"),
        ("Bounds", " i: w = 1 -> z >= 3\nBinary\n w\nBounds"),
    ] {
        assert!(LP.contains(old), "{old}");
        let model = read(LP.replace(old, new));
        assert!(model.variable_index("z").is_some() && !model.is_quadratic(), "{new}");
    }
    let squared = read(LP.replace("+1 z\n", "+1 z + [ z ^ 2 ] / 2\n"));
    assert_eq!(squared.products().count(), 1);
    assert_refused(LP.replace("+1 b^2", "+1 b * z"), "line 4: row `quadobj` multiplies variables");
    assert_refused(LP.replace("] <=", "] / 2 <="), "line 4: expected");
    assert_refused(MPS.replace("b a -1.5\n", "b a 0\n"), "line 16: QCMATRIX needs both triangles");
}

#[test]
fn the_other_columns_keep_their_parts() {
    let rest = "st\n r: x + 2 y <= 3\n i: b = 1 -> y <= 1\n";
    let ending = "general\n x y\nbinary\n b\nsos\n s: S2:: y:1 b:2 x:3\nend";
    let direct = read(format!("min\n 0 x + 0 y + [ 2 x * y + 2 y^2 + 4 x^2 ] / 2\n{rest}{ending}"));
    let in_rows = read(format!(
        "min\n u + 0 x + 2 v + [ 2 x * y ] / 2\n{rest} [ y^2 ] - u <= 0\n v - [ x^2 ] = 0\n\
         bounds\n u free\n v >= -1e30\n{ending}"
    ));
    assert_eq!(in_rows, direct);
}

fn written(model: &Model) -> String {
    let mut text = Vec::new();
    formats::write(model, Format::Lp, &mut text).unwrap();
    String::from_utf8(text).unwrap()
}

#[test]
fn a_constant_is_written_as_a_fixed_column_and_read_as_a_constant() {
    let model = read("min\n Constant - 7\nend");
    let text = written(&model);
    assert!(text.contains("- 7 Constant_2\n") && text.contains(" Constant_2 = 1\n"), "{text}");
    assert_eq!(read(&text), model);
    // Without the comment, or once it is edited, it is a column like any other.
    for (old, new) in [("column of", ""), ("= 1\n", "= 2\n"), ("To\n", "To\n Constant_2 <= 0\n")] {
        assert_eq!(objective(&read(text.replace(old, new))), "min 1 Constant -7 Constant_2");
    }
}

#[test]
fn another_solvers_solution_may_list_these_columns() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let text = written(&read("min\n a + b + 7\nend"));
    for (model, solution) in [(LP, "z -5\na 2\nb 4\n"), (&text, "a 2\nb 4\nConstant 1\n")] {
        std::fs::write(&file, solution).unwrap();
        assert_eq!(formats::read_solution(&read(model), &file).unwrap(), [2.into(), 4.into()]);
    }
}
