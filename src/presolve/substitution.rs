//! Solves equalities over wide integers, so that the search never tries their values one by one.
//!
//! Their variables become an origin plus whole multiples of a reduced basis. The multiples take the
//! places of the first variables, and the variables' bounds become rows.

use serde::{Deserialize, Serialize};

use super::program::{Column, ExactRow, Interval, Program};
use super::stack::Undo;
use super::{Stop, Work, propagation};
use crate::api::halt::Halt;
use crate::diophantine::{Basis, Solutions};
use crate::number::Number;

/// A narrower range is quicker to branch on as it is.
const WIDE: i64 = 255;
/// A wider one counts as this wide in a vector's length.
const WIDEST: f64 = 1e9;

/// The variables are `origin + Σ multiple × vector`, at exactly the equalities' integer solutions.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Substitution {
    variables: Vec<usize>,
    origin: Vec<Number>,
    vectors: Vec<Vec<i64>>,
}

/// A resumed search keeps the substitution that it had, or none.
pub(super) fn run(work: &mut Work) -> Result<(), Stop> {
    if !work.may_substitute {
        work.recipe.substitution = None;
    } else if work.recipe.domains.is_none() && work.settings.presolve {
        work.recipe.substitution = Substitution::find(&work.program, work.halt)?;
    }
    if let Some(substitution) = work.recipe.substitution.clone() {
        substitution.apply(&mut work.program, work.halt)?;
        work.stack.push(Box::new(substitution));
    }
    Ok(())
}

/// The row's coefficients without their common factor, if the tree would be slow to satisfy it: it
/// is an equality with two wide columns, not all of whose steps are single ones.
fn awkward_terms(program: &Program, row: &ExactRow) -> Option<Vec<(usize, i64)>> {
    let wide = || row.terms.iter().filter(|term| program.columns[term.0].is_wider_than(WIDE));
    if row.sides.single_value().is_none() || !program.is_all_integer(row) || wide().count() < 2 {
        return None;
    }
    let unit = row.granule();
    let terms = row.terms.iter().map(|(column, a)| Some((*column, (a / &unit).to_i64()?)));
    wide().any(|term| term.1.abs() != unit).then(|| terms.collect())?
}

impl Substitution {
    fn find(program: &Program, halt: &Halt) -> Result<Option<Self>, Stop> {
        if program.rows.iter().all(|row| awkward_terms(program, row).is_none()) {
            return Ok(None);
        }
        let mut narrowed = program.clone();
        propagation::propagate(&mut narrowed, halt)?;
        let rows_of = program.rows_of(|column| column.is_wider_than(WIDE));
        // A wide column with a single step that is in no other row takes up whatever is left.
        let is_slack = |&(column, a): &(usize, i64)| a.abs() == 1 && rows_of[column].len() == 1;
        let awkward = |row: &ExactRow| {
            let terms =
                awkward_terms(&narrowed, row).filter(|terms| !terms.iter().any(is_slack))?;
            Some((terms, row.sides.single_value()? / &row.granule()))
        };
        let (rows, sides): (Vec<_>, Vec<_>) = program.rows.iter().filter_map(awkward).unzip();
        let mut variables: Vec<_> = rows.iter().flatten().map(|term| term.0).collect();
        variables.sort_unstable();
        variables.dedup();
        if !(1..=Solutions::MOST_COLUMNS).contains(&variables.len()) {
            return Ok(None);
        }
        let dense = |terms: &Vec<(usize, i64)>| {
            let entry = |variable: &usize| {
                terms.iter().find(|term| term.0 == *variable).map_or(0, |term| term.1)
            };
            variables.iter().map(entry).collect()
        };
        let columns = || variables.iter().map(|&variable| &narrowed.columns[variable]);
        let scale = |column: &Column| {
            1.0 / column.range().map_or(WIDEST, |range| range.to_f64().clamp(1.0, WIDEST))
        };
        let Some(solutions) =
            Solutions::new(rows.iter().map(dense).collect(), columns().map(scale).collect(), halt)?
        else {
            return Ok(None);
        };
        let centre: Vec<_> = columns().map(|column| column.bounds.nearest_to_zero()).collect();
        let origin = solutions.origin(&sides, &centre).ok_or(Stop::Empty)?;
        let whole = |vector: &Vec<f64>| vector.iter().map(|&entry| entry as i64).collect();
        Ok(Some(Self {
            vectors: solutions.basis.vectors.iter().map(whole).collect(),
            variables,
            origin,
        }))
    }

    /// Whether it can be applied to a model of this many variables.
    pub fn is_well_formed(&self, variables: usize) -> bool {
        let count = self.variables.len();
        self.variables.is_sorted_by(|left, right| left < right)
            && self.variables.last().is_some_and(|&last| last < variables)
            && self.origin.len() == count
            && self.vectors.len() <= count
            && self.vectors.iter().all(|vector| vector.len() == count)
    }

    /// The same terms over the multiples, and their value at the origin.
    fn rewrite(&self, terms: Vec<(usize, Number)>) -> (Vec<(usize, Number)>, Number) {
        let place = |column: usize| self.variables.binary_search(&column).ok();
        let (replaced, mut terms): (Vec<_>, Vec<_>) =
            terms.into_iter().partition(|term| place(term.0).is_some());
        let product = |entry: &dyn Fn(usize) -> Number| -> Number {
            replaced.iter().filter_map(|(column, a)| Some(a * &entry(place(*column)?))).sum()
        };
        let multiples = self.variables.iter().zip(&self.vectors);
        let multiples =
            multiples.map(|(&column, vector)| (column, product(&|place| vector[place].into())));
        terms.extend(multiples.filter(|term| !term.1.is_zero()));
        terms.sort_by_key(|term| term.0);
        (terms, product(&|place| self.origin[place].clone()))
    }

    fn apply(&self, program: &mut Program, halt: &Halt) -> Result<(), Stop> {
        let mut rows = std::mem::take(&mut program.rows);
        let mut costs = Vec::new();
        for (place, &variable) in self.variables.iter().enumerate() {
            let free = Column { bounds: Interval::default(), is_gone: false, ..Column::gone() };
            let new = if place < self.vectors.len() { free } else { Column::gone() };
            let old = std::mem::replace(&mut program.columns[variable], new);
            rows.push(ExactRow { terms: vec![(variable, Number::ONE)], sides: old.bounds });
            costs.push((variable, old.cost));
        }
        let (costs, constant) = self.rewrite(costs);
        costs.into_iter().for_each(|(column, cost)| program.columns[column].cost = cost);
        program.constant += &constant;
        for row in rows {
            halt.check()?;
            let (terms, constant) = self.rewrite(row.terms);
            let mut sides = row.sides.minus(&Interval::point(constant));
            let left = match &terms[..] {
                [] => {
                    sides.intersect(Interval::point(Number::ZERO));
                    &sides
                }
                [(column, a)] if program.columns[*column].integer => {
                    program.columns[*column].narrow(sides.over(a));
                    &program.columns[*column].bounds
                }
                _ => {
                    if sides.ends().count() > 0 {
                        program.rows.push(ExactRow { terms, sides });
                    }
                    continue;
                }
            };
            if left.is_empty() {
                return Err(Stop::Empty);
            }
        }
        Ok(())
    }
}

impl Undo for Substitution {
    fn lift(&self, values: &mut Vec<Number>) {
        let multiples: Vec<_> = self.variables.iter().map(|&own| values[own].clone()).collect();
        for (place, &variable) in self.variables.iter().enumerate() {
            let steps =
                self.vectors.iter().zip(&multiples).map(|(own, z)| z * &Number::from(own[place]));
            values[variable] = steps.sum::<Number>() + self.origin[place].clone();
        }
    }

    fn project(&self, values: &mut Vec<Number>) {
        let floats = |vector: &Vec<i64>| vector.iter().map(|&entry| entry as f64).collect();
        let basis =
            Basis::new(self.vectors.iter().map(floats).collect(), vec![1.0; self.variables.len()]);
        let mut point: Vec<_> = self.variables.iter().map(|&own| values[own].clone()).collect();
        let mut multiples = basis.approach(&mut point, &self.origin).into_iter();
        self.variables.iter().for_each(|&own| values[own] = multiples.next().unwrap_or_default());
    }
}
