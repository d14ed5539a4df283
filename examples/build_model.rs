//! Builds a small model by named terms, and lists its three best plans.

use illiac::{Model, Options, Relation, Sense};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut model = Model::new("expedition", Sense::Maximize);
    model.add_binary("tent", 30)?;
    model.add_binary("stove", 14)?;
    model.add_binary("camera", 11)?;
    model.add_integer("meals", 2, 9, "4.5")?;
    let kilos = [("tent", 2.4), ("stove", 0.9), ("camera", 1.1), ("meals", 0.55)];
    model.add_constraint("weight", kilos, Relation::AtMost, 7)?;
    model.add_constraint("hot_food", [("meals", 1), ("stove", -6)], Relation::AtMost, 3)?;

    let mut options = Options::default();
    options.best = 3;
    for solution in illiac::solve(&model, &options)?.solutions {
        let named = model.variables().iter().zip(&solution.values);
        let plan: Vec<_> = named.map(|(item, count)| format!("{count} {}", item.name)).collect();
        println!("{}: {}", solution.objective, plan.join(", "));
    }
    Ok(())
}
