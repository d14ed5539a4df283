//! Reads a model file, or generates a knapsack, and follows the search for up to ten seconds.

use std::time::Duration;

use illiac::generate::{Family, generate};
use illiac::{Event, Options, formats};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let model = match std::env::args_os().nth(1) {
        Some(path) => formats::read_path(path, &Default::default())?,
        None => generate(Family::Knapsack, 10, 100, 1, None)?,
    };
    let mut options = Options::default();
    options.time_limit = Some(Duration::from_secs(10));
    let outcome = illiac::solve_with(&model, &options, |event| match event {
        Event::Device(name) => println!("searching on {name}"),
        Event::Incumbent(solution) => println!("found {}", solution.objective),
        _ => {}
    })?;
    println!("{} after {} nodes in {:.2?}", outcome.status, outcome.stats.nodes, outcome.elapsed);
    Ok(())
}
