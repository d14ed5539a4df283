use illiac::generate::{Family, generate};
use illiac::{Model, ModelError, Number, Relation, Sense, Variable, check};

use crate::support::{HARBOUR_LP, columns, number, objective, read, rows};

fn pair() -> Model {
    let mut model = Model::new("pair", Sense::Minimize);
    model.add_binary("a", 0.1).unwrap();
    model.add_integer("b", -2, "5", number("1/3")).unwrap();
    model
}

#[test]
fn terms_are_sorted_merged_and_free_of_zeros() {
    let mut model = pair();
    model.add_variable(Variable::continuous("c").with_cost(2)).unwrap();
    let terms = [("c", 1.5), ("b", 4.0), ("a", 2.0), ("b", -4.0), ("c", 3e9)];
    model.add_constraint("mixed", terms, Relation::AtLeast, 1).unwrap();
    model.add_dense_row("dense", [0, 7, 8], Relation::Equal, "2.5").unwrap();
    assert_eq!(objective(&model), "min 0.1 a 1/3 b 2 c");
    assert_eq!(columns(&model), "a int 0..1; b int -2..5; c 0..");
    assert_eq!(rows(&model), "mixed: 2 a 3000000001.5 c in 1..; dense: 7 b 8 c in 2.5..2.5");
    assert_eq!(model.nonzeros(), 4);
}

#[test]
fn a_failed_call_explains_itself_and_changes_nothing() {
    let mut model = pair();
    let errors = [
        model.add_binary("a", 1).unwrap_err(),
        model.add_binary("", 1).unwrap_err(),
        model.add_binary("c", f64::NAN).unwrap_err(),
        model.add_constraint("r", [("z", 1)], Relation::AtMost, 1).unwrap_err(),
        model.add_row("r", [(2, Number::ONE)], None, None).unwrap_err(),
        model.add_dense_row("r", [1, 2, 3], Relation::AtMost, 1).unwrap_err(),
        Model::from_dense("m", Sense::Minimize, [1], [[1]], Relation::AtMost, [1, 2]).unwrap_err(),
    ];
    assert_eq!(
        errors.map(|error| error.to_string()),
        [
            "there is already a variable called `a`",
            "a variable needs a name",
            "a value for `c` is not a finite number",
            "row `r` uses variable `z`, which is not in the model",
            "row `r` uses variable `2`, which is not in the model",
            "row `r` has 3 entries where 2 are needed",
            "the right-hand side has 2 entries where 1 are needed",
        ]
    );
    assert_eq!(model, pair());
}

#[test]
fn widening_moves_both_sides() {
    let mut model = pair();
    model.add_dense_row("r", [1, 1], Relation::Equal, 1).unwrap();
    model.add_dense_row("s", [1, 0], Relation::AtMost, 1).unwrap();
    model.widen(&number("0.01"));
    assert_eq!(rows(&model), "r: 1 a 1 b in 0.99..1.01; s: 1 a in ..1.01");
}

#[test]
fn the_checker_names_each_violation_and_its_size() {
    let model = read(HARBOUR_LP);
    let feasible = check(&model, &["2", "1", "1"].map(number));
    assert!(feasible.is_feasible());
    assert_eq!(feasible.objective, number("26.5"));
    let violations = check(&model, &["0", "0.75", "4"].map(number)).violations;
    assert_eq!(
        Vec::from_iter(violations.iter().map(ToString::to_string)),
        [
            "variable crane is 0.75, off an integer by 0.25",
            "variable tug is 4, above its upper bound 3 by 1",
            "row crew is -3.25, below its lower bound 1 by 4.25",
            "row towing is -8, below its lower bound 0 by 8",
        ]
    );
    assert_eq!(check(&model, &[]).violations[0].to_string(), "0 values are given for 3 variables");
}

#[test]
fn a_seed_stands_for_one_model() {
    let spelled = |family| {
        let model = generate(family, 1, 3, 7, None).unwrap();
        format!("{}; {}", objective(&model), rows(&model))
    };
    assert_eq!(
        [Family::Knapsack, Family::Packing, Family::Covering, Family::MarketSplit].map(spelled),
        [
            "max 1015 x0 281 x1 801 x2; r0: 774 x0 223 x1 719 x2 in ..429",
            "max 482 x0 117 x1 166 x2; r0: 774 x0 223 x1 719 x2 in ..2300",
            "min 1 x0 1 x1 1 x2; r0: 1 x1 in 1..",
            "min; r0: 77 x0 22 x1 71 x2 in 85..85"
        ]
    );
}

#[test]
fn every_covering_row_can_be_covered() {
    let model = generate(Family::Covering, 200, 5, 1, Some(0.01)).unwrap();
    assert!(check(&model, &vec![Number::ONE; 5]).is_feasible());
}

#[test]
fn generators_refuse_parameters_out_of_range() {
    for (rows, columns, tightness) in
        [(0, 1, 0.5), (1, 0, 0.5), (usize::MAX, 2, 0.5), (1, 1, 1.5), (1, 1, f64::NAN)]
    {
        let result = generate(Family::Knapsack, rows, columns, 0, Some(tightness));
        assert!(matches!(result, Err(ModelError::InvalidParameter(_))));
    }
}
