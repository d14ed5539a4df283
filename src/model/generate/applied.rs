//! Families as analysts state them: full doubles, deviation columns, and sparse rows beside the
//! dense block.

use super::{MAX_ENTRIES, Recipe};
use crate::model::{Model, ModelError, Sense, Variable};
use crate::number::Number;

/// The hidden factors through which features are correlated.
const FACTORS: usize = 3;
const MOST_SERVINGS: i64 = 8;

fn number(value: f64) -> Number {
    Number::try_from(value).expect("sums and products of draws are finite")
}

/// Adds `Σ terms = goal`, which can be missed either way at `price` for each unit.
fn add_goal(
    model: &mut Model,
    name: String,
    terms: impl Iterator<Item = (usize, f64)>,
    (goal, price): (f64, f64),
) -> Result<(), ModelError> {
    let mut terms: Vec<_> = terms.map(|(column, a)| (column, number(a))).collect();
    for (side, sign) in [("over", -1), ("under", 1)] {
        terms.push((model.variables().len(), sign.into()));
        model.add_variable(
            Variable::continuous(format!("{name}_{side}")).with_cost(number(price)),
        )?;
    }
    model.add_row(name, terms, Some(number(goal)), Some(number(goal)))
}

fn add_count(
    model: &mut Model,
    name: String,
    columns: impl Iterator<Item = usize>,
    (least, most): (usize, usize),
) -> Result<(), ModelError> {
    let [least, most] = [least, most].map(|side| Some(Number::from(side as u64)));
    model.add_row(name, columns.map(|column| (column, Number::ONE)), least, most)
}

impl Recipe {
    /// Nearly normal, with a mean of 0 and a variance of 1.
    fn bell(&mut self) -> f64 {
        (0..12).map(|_| self.random.f64()).sum::<f64>() - 6.0
    }

    /// A line for each row, with a variance of about 1. Every other one is skewed.
    fn features(&mut self) -> Vec<Vec<f64>> {
        let hidden: Vec<[f64; FACTORS]> =
            (0..self.columns).map(|_| [(); FACTORS].map(|()| self.bell())).collect();
        let rows = 0..self.rows;
        let line = |row: usize| {
            let loads = [(); FACTORS].map(|()| 0.35 * self.bell());
            let entry = |own: &[f64; FACTORS]| {
                let shared: f64 = own.iter().zip(loads).map(|(x, load)| x * load).sum();
                let value = shared + 0.8 * self.bell();
                if row.is_multiple_of(2) {
                    value
                } else {
                    0.85 * value + 0.35 * (value * value - 1.0)
                }
            };
            hidden.iter().map(entry).collect()
        };
        rows.map(line).collect()
    }

    pub(super) fn matching(mut self) -> Result<Model, ModelError> {
        let features = self.features();
        let tolerance = self.tightness.to_f64();
        let mut model = Model::new(std::mem::take(&mut self.name), Sense::Maximize);
        let mut signs = Vec::new();
        for unit in 0..self.columns {
            // Treatment follows the first covariates, which is the bias to be matched away.
            let lean: f64 = features.iter().take(4).map(|line| line[unit]).sum();
            let is_treated = 0.5 * lean + self.bell() > 0.8;
            model.add_binary(format!("unit{unit}"), i32::from(is_treated))?;
            signs.push(if is_treated { 1.0 } else { -1.0 });
        }
        let zero = || Some(Number::ZERO);
        model.add_row(
            "size",
            signs.iter().map(|&sign| number(sign)).enumerate(),
            zero(),
            zero(),
        )?;
        for (row, line) in features.iter().enumerate() {
            for (side, way) in [("above", 1.0), ("below", -1.0)] {
                let entry =
                    |(x, sign): (&f64, &f64)| number(way * sign * x - tolerance * sign.max(0.0));
                let terms = line.iter().zip(&signs).map(entry).enumerate();
                model.add_row(format!("{side}{row}"), terms, None, zero())?;
            }
        }
        Ok(model)
    }

    pub(super) fn teams(mut self) -> Result<Model, ModelError> {
        let people = self.columns;
        let teams = (1.0 / self.tightness.to_f64()).round() as usize;
        if teams > people || teams > MAX_ENTRIES / (self.rows * people) {
            let fault = format!("{teams} teams are too many for {people} people");
            return Err(ModelError::InvalidParameter(fault));
        }
        let traits = self.features();
        let mut model = Model::new(self.name, Sense::Minimize);
        for place in 0..teams * people {
            model.add_binary(format!("team{}_person{}", place / people, place % people), 0)?;
        }
        for person in 0..people {
            let places = (0..teams).map(|team| team * people + person);
            add_count(&mut model, format!("person{person}"), places, (1, 1))?;
        }
        for team in 0..teams {
            let members = team * people..;
            let sizes = (people / teams, people.div_ceil(teams));
            add_count(&mut model, format!("size{team}"), members.clone().take(people), sizes)?;
            for (row, line) in traits.iter().enumerate() {
                let terms = members.clone().zip(line.iter().copied());
                let goal = line.iter().sum::<f64>() / teams as f64;
                add_goal(&mut model, format!("team{team}_trait{row}"), terms, (goal, 1.0))?;
            }
        }
        Ok(model)
    }

    pub(super) fn menu(mut self) -> Result<Model, ModelError> {
        let dishes = self.columns;
        let features = self.features();
        let used = (self.tightness.to_f64() * dishes as f64).ceil();
        let mut model = Model::new(std::mem::take(&mut self.name), Sense::Minimize);
        for dish in 0..dishes {
            let price = Number::from(self.random.u64(80..600)) / Number::from(100);
            model.add_integer(format!("servings{dish}"), 0, MOST_SERVINGS, price)?;
        }
        for dish in 0..dishes {
            model.add_binary(format!("cooked{dish}"), self.random.u64(2..10))?;
            let link = [(dish, Number::ONE), (dishes + dish, Number::from(-MOST_SERVINGS))];
            model.add_row(format!("link{dish}"), link, None, Some(Number::ZERO))?;
        }
        add_count(&mut model, "dishes".into(), dishes..2 * dishes, (0, used as usize))?;
        for (row, line) in features.iter().enumerate() {
            let amounts = line.iter().map(|x| (1.0 + 0.6 * x).max(0.0)).enumerate();
            let goal = used * (3.0 + 0.6 * self.random.f64());
            add_goal(&mut model, format!("nutrient{row}"), amounts, (goal, 4.0))?;
        }
        Ok(model)
    }
}
