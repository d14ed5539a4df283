//! The linear relaxation of a program, solved exactly. Floats propose a basis, and rationals
//! confirm it or pivot on. No column needs a bound.

mod elimination;
mod simplex;

use fearless_simd::Level;

use super::program::{Interval, Program};
use crate::api::error::Abort;
use crate::api::halt::Halt;
use crate::lp::{Relaxation, Simplex, Tableau, Verdict};
use crate::number::Number;
pub(super) use elimination::combination;

/// The floats see a missing bound at this many times the program's largest number.
const FAR: f64 = 1e3;

/// Points and directions have a value for each column.
pub(super) enum Answer {
    Infeasible,
    Optimal(Vec<Number>),
    /// The cost falls without end from some point.
    Unbounded {
        direction: Vec<Number>,
    },
}

/// A basis, with a value for each non-basic variable.
struct Start {
    basic: Vec<usize>,
    tight: Vec<usize>,
    values: Vec<Number>,
    /// A variable that the floats could not bring within its bounds.
    suspect: Option<usize>,
}

pub(super) struct ExactLp {
    pub program: Program,
    level: Level,
    floats: Relaxation,
    root: Tableau,
}

impl ExactLp {
    pub fn new(program: Program, level: Level, halt: &Halt) -> Result<Self, Abort> {
        let float = |number: &Number| number.to_f64().clamp(-1e100, 1e100);
        let intervals = program
            .columns
            .iter()
            .map(|own| &own.bounds)
            .chain(program.rows.iter().map(|row| &row.sides));
        let sizes = intervals.flat_map(Interval::ends).map(|end| float(end).abs());
        let far = FAR * sizes.filter(|&size| size < 1e9).fold(1.0, f64::max);
        let ends = |bounds: &Interval| {
            let centre = float(&bounds.nearest_to_zero());
            let end = |upper, far: f64| bounds.end(upper).map_or(centre + far, float);
            (end(false, -far).max(centre - FAR * far), end(true, far).min(centre + FAR * far))
        };
        let ends: Vec<_> = program.columns.iter().map(|column| ends(&column.bounds)).collect();
        let mut floats = Relaxation::with_columns(&ends, program.rows.len());
        let term = |(column, a): &(usize, Number)| (*column as u32, float(a));
        // The tableau perturbs costs by a part of their unit, and these have none.
        let costs = program
            .objective_row()
            .terms
            .iter()
            .map(term)
            .map(|(j, c)| (j, c * 1e12))
            .collect::<Vec<_>>();
        floats.set_objective(&costs);
        for row in &program.rows {
            halt.check()?;
            let [lower, upper] = [false, true].map(|upper| row.sides.end(upper).map(float));
            floats.add_row(&row.terms.iter().map(term).collect::<Vec<_>>(), lower, upper);
        }
        let mut root = Tableau::new(level, &floats, halt)?;
        Simplex::new(level).solve(&mut root, &floats.bounds, f64::INFINITY, halt);
        halt.check()?;
        Ok(Self { program, level, floats, root })
    }

    /// Solves it with some columns given other bounds.
    pub fn solve(
        &self,
        narrowed: impl IntoIterator<Item = (usize, Interval)>,
        halt: &Halt,
    ) -> Result<Answer, Abort> {
        let (program, mut ends) = (&self.program, self.floats.bounds.clone());
        let columns = program.columns.iter().map(|column| column.bounds.clone());
        let mut bounds: Vec<_> =
            columns.chain(program.rows.iter().map(|row| row.sides.clone())).collect();
        for (column, interval) in narrowed {
            ends.lower[column] = interval.lower.as_ref().map_or(ends.lower[column], Number::to_f64);
            ends.upper[column] = interval.upper.as_ref().map_or(ends.upper[column], Number::to_f64);
            bounds[column] = interval;
        }
        if bounds.iter().any(Interval::is_empty) {
            return Ok(Answer::Infeasible);
        }
        let mut tableau = self.root.clone();
        tableau.narrow(&ends, self.floats.first_row);
        let verdict = Simplex::new(self.level).solve(&mut tableau, &ends, f64::INFINITY, halt);
        simplex::Simplex::solve(program, &bounds, self.start(&tableau, verdict, &bounds), halt)
    }

    fn start(&self, tableau: &Tableau, verdict: Verdict, bounds: &[Interval]) -> Start {
        let (columns, first_row) = (self.floats.columns, self.floats.first_row);
        let exact = |variable: u32| {
            (variable as usize)
                .checked_sub(first_row)
                .map_or(variable as usize, |row| columns + row)
        };
        let mut values: Vec<_> = bounds.iter().map(Interval::nearest_to_zero).collect();
        for entry in &tableau.nonbasic {
            let variable = exact(entry.variable);
            if let Some(end) = bounds[variable].end(entry.direction < 0.0) {
                values[variable] = end.clone();
            }
        }
        let mut basic: Vec<_> =
            tableau.basic.iter().map(|&own| exact(own)).filter(|&j| j < columns).collect();
        let mut tight: Vec<_> = tableau.tight_rows(first_row).map(|own| own.1).collect();
        basic.sort_unstable();
        tight.sort_unstable();
        let suspect = match verdict {
            Verdict::Infeasible { row, .. } => Some(exact(tableau.basic[row])),
            _ => None,
        };
        Start { basic, tight, values, suspect }
    }

    pub fn objective(&self, point: &[Number]) -> Number {
        let costs = self.program.columns.iter().zip(point).map(|(column, x)| &column.cost * x);
        costs.sum::<Number>() + &self.program.constant
    }
}
