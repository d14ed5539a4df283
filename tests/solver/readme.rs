//! The examples in the README and the manual, and the example models.

use illiac::generate::Family;
use illiac::{Backend, formats};

use crate::common::oracle::best_by_enumeration;
use crate::common::{family, on, optimum, readme};

fn example(name: &str) -> illiac::Model {
    formats::read_path(
        format!("{}/examples/{name}", env!("CARGO_MANIFEST_DIR")),
        &Default::default(),
    )
    .unwrap()
}

#[test]
fn the_readmes_commands_run_and_print_what_it_shows() {
    assert!(readme::run_commands(false) >= 6);
}

#[test]
fn the_manuals_models_are_solved() {
    let openings = ["Maximize", "Minimize", "NAME", "* #variable"];
    let is_model = |text: &&str| openings.iter().any(|own| text.starts_with(own));
    let blocks = readme::blocks("text");
    let models = Vec::from_iter(blocks.iter().map(|block| block.trim_start()).filter(is_model));
    for text in &models {
        let model = formats::read(text.as_bytes(), "manual", &Default::default()).unwrap();
        optimum(&model, &on(Backend::Cpu));
    }
    assert!(models.len() >= 2);
}

#[test]
fn no_page_has_an_example_that_nothing_runs() {
    for (path, text) in readme::pages() {
        let has = |language: &str| text.contains(&format!("```{language}\n"));
        let is_doctest = include_str!("../../src/lib.rs").contains(&format!("\"../{path}\""));
        assert!(is_doctest || !has("rust"), "{path} needs a line among the doctests of src/lib.rs");
        let unrun = ["bash", "shell", "py", "rs", "c"].into_iter().find(|own| has(own));
        assert_eq!(unrun, None, "in {path}, mark it as console, sh, python or rust");
    }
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
