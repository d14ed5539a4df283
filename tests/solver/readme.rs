//! The README's commands and the example models.

use illiac::generate::Family;
use illiac::{Backend, formats};

use crate::common::{best_by_enumeration, family, on, optimum};

fn example(name: &str) -> illiac::Model {
    formats::read_path(
        format!("{}/examples/{name}", env!("CARGO_MANIFEST_DIR")),
        &Default::default(),
    )
    .unwrap()
}

#[test]
fn the_readmes_commands_run_and_print_what_it_shows() {
    assert!(crate::common::readme::run_commands(false) >= 5);
}

#[test]
fn the_example_models_say_what_they_claim() {
    let budget = example("capital-budgeting.lp");
    assert_eq!(Some(optimum(&budget, &on(Backend::Cpu))), best_by_enumeration(&budget));
    assert_eq!(optimum(&example("fair-split.opb"), &on(Backend::Cpu)).to_i64(), Some(0));
    assert_eq!(optimum(&example("workshop.mps"), &on(Backend::Cpu)).to_string(), "1015.5");
    assert_eq!(
        example("knapsack-10x100.mps").variables(),
        family(Family::Knapsack, 10, 100, 1).variables()
    );
}
