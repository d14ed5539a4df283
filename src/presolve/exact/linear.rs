//! What is left of a program within given bounds: no fixed column, and no row with under two terms.

use super::{Terms, borrowed};
use crate::api::error::Abort;
use crate::api::halt::Halt;
use crate::number::{Number, Vector};
use crate::presolve::program::{Interval, Program};

/// Passes that look for rows with one term. A long chain of them is left to the basis.
const PASSES: usize = 4;

/// A linear program. Its variables are the columns, and then the rows' activities.
#[derive(Clone)]
pub(super) struct Linear {
    pub costs: Vec<Number>,
    /// Of each variable. None is empty.
    pub bounds: Vec<Interval>,
    pub rows: Vec<Terms>,
    pub columns: Vec<Terms>,
}

/// A row that became a bound on its last column.
struct Singleton {
    row: usize,
    column: usize,
    /// Whether it narrowed the lower end, and the upper.
    narrowed: [bool; 2],
}

/// The way back to the program.
pub(super) struct Reduction {
    /// The program's variable for each that is left.
    pub variables: Vec<usize>,
    /// The value of each column that is gone, and else zero.
    fixed: Vector,
    singletons: Vec<Singleton>,
}

impl Linear {
    pub fn new(costs: Vec<Number>, bounds: Vec<Interval>, rows: Vec<Terms>) -> Self {
        let mut columns = vec![Terms::new(); costs.len()];
        for (row, terms) in rows.iter().enumerate() {
            terms.iter().for_each(|(column, a)| columns[*column].push((row, a.clone())));
        }
        Self { costs, bounds, rows, columns }
    }

    /// The program within these bounds on its columns. `None` if it plainly has no point.
    pub fn reduce(
        program: &Program,
        mut bounds: Vec<Interval>,
        halt: &Halt,
    ) -> Result<Option<(Self, Reduction)>, Abort> {
        if bounds.iter().chain(program.rows.iter().map(|row| &row.sides)).any(Interval::is_empty) {
            return Ok(None);
        }
        let value = |bounds: &Interval| bounds.single_value().cloned();
        let mut fixed: Vector = bounds.iter().map(|own| value(own).unwrap_or_default()).collect();
        let mut is_live: Vec<_> = bounds.iter().map(|own| own.single_value().is_none()).collect();
        let mut open = Vec::from_iter(0..program.rows.len());
        let mut singletons = Vec::new();
        for _ in 0..PASSES {
            let mut has_fixed = false;
            for index in std::mem::take(&mut open) {
                halt.check()?;
                let row = &program.rows[index];
                let terms = || borrowed(&row.terms);
                let Interval { lower, upper } = &row.sides;
                let mut live = terms().filter(|term| is_live[term.0]);
                match (live.next(), live.next()) {
                    _ if lower.is_none() && upper.is_none() => {}
                    (None, _) if fixed.locate(terms, lower.as_ref(), upper.as_ref()).is_eq() => {}
                    (None, _) => return Ok(None),
                    (Some((column, a)), None) => {
                        let own = &mut bounds[column];
                        let Interval { lower, upper } =
                            row.sides.minus(&Interval::point(fixed.dot(terms()))).over(a);
                        let narrowed = [(lower, None), (None, upper)]
                            .map(|(lower, upper)| own.intersect(Interval { lower, upper }));
                        if own.is_empty() {
                            return Ok(None);
                        }
                        if let Some(value) = value(own) {
                            fixed.set(column, value);
                            is_live[column] = false;
                            has_fixed = true;
                        }
                        singletons.push(Singleton { row: index, column, narrowed });
                    }
                    _ => open.push(index),
                }
            }
            if !has_fixed {
                break;
            }
        }

        // A column in no row goes to its best bound, if it has one.
        let mut is_used = vec![false; bounds.len()];
        open.iter().flat_map(|&row| &program.rows[row].terms).for_each(|own| is_used[own.0] = true);
        let mut variables = Vec::new();
        let mut places = vec![None; bounds.len()];
        for (column, own) in bounds.iter().enumerate().filter(|own| is_live[own.0]) {
            let cost = &program.columns[column].cost;
            let best = match cost.is_zero() {
                true => Some(own.nearest_to_zero()),
                false => own.end(cost.is_negative()).cloned(),
            };
            match best.filter(|_| !is_used[column]) {
                Some(best) => fixed.set(column, best),
                None => {
                    places[column] = Some(variables.len());
                    variables.push(column);
                }
            }
        }
        let costs = variables.iter().map(|&column| program.columns[column].cost.clone()).collect();
        let mut kept: Vec<_> = variables.iter().map(|&column| bounds[column].clone()).collect();
        let mut rows = Vec::new();
        for index in open {
            halt.check()?;
            let row = &program.rows[index];
            let live = |(column, a): &(usize, Number)| Some((places[*column]?, a.clone()));
            rows.push(row.terms.iter().filter_map(live).collect());
            kept.push(row.sides.minus(&Interval::point(fixed.dot(borrowed(&row.terms)))));
            variables.push(bounds.len() + index);
        }
        Ok(Some((Self::new(costs, kept, rows), Reduction { variables, fixed, singletons })))
    }
}

impl Reduction {
    /// The program's point.
    pub fn point(&self, point: Vec<Number>) -> Vec<Number> {
        self.spread(self.fixed.values().to_vec(), point)
    }

    /// The program's direction.
    pub fn direction(&self, rates: Vec<Number>) -> Vec<Number> {
        self.spread(vec![Number::ZERO; self.fixed.values().len()], rates)
    }

    fn spread(&self, mut all: Vec<Number>, values: Vec<Number>) -> Vec<Number> {
        self.variables.iter().zip(values).for_each(|(&column, value)| all[column] = value);
        all
    }

    /// The multipliers of the program's rows. A row that became a bound takes over the reduced cost
    /// that presses its column against it.
    pub fn multipliers(&self, program: &Program, multipliers: Vec<Number>) -> Vector {
        let columns = program.columns.len();
        let mut found = Vector::zeros(program.rows.len());
        let rows = self.variables.iter().filter_map(|variable| variable.checked_sub(columns));
        rows.zip(multipliers).for_each(|(row, y)| found.set(row, y));
        let mut terms_of = vec![None; columns];
        self.singletons.iter().for_each(|own| terms_of[own.column] = Some(Vec::new()));
        for (index, row) in program.rows.iter().enumerate() {
            for (column, a) in &row.terms {
                terms_of[*column].iter_mut().for_each(|terms| terms.push((index, a)));
            }
        }
        for &Singleton { row, column, narrowed } in self.singletons.iter().rev() {
            if narrowed.contains(&true) {
                let own = &program.rows[row];
                let terms = terms_of[column].iter().flatten();
                let reduced = &program.columns[column].cost - found.dot(terms.copied());
                if narrowed[usize::from(reduced.is_negative())] {
                    found.set(row, reduced / &own.terms[own.place_of(column)].1);
                }
            }
        }
        found
    }
}
