//! A model while it is being read: enforces the limits, restores fractions and gathers notices.

use super::error::{Fault, Parsed, fail, quoted};
use super::input::Stop;
use super::limits::{MAX_COLUMNS, MAX_HEAP_BYTES, MAX_NAME_BYTES, MAX_NONZEROS, MAX_ROWS};
use crate::model::infinity::drop_infinite;
use crate::model::{Model, Products, Restorer, Sense, SosKind, Terms, Variable};
use crate::number::Number;

/// A step is about one number. They are few, as one number may make a long row reallocate.
const STEPS_BETWEEN_POLLS: usize = 256;

/// A row on its way into the model.
#[derive(Default)]
pub(super) struct Row {
    pub(super) name: String,
    pub(super) terms: Terms,
    pub(super) lower: Option<Number>,
    pub(super) upper: Option<Number>,
    pub(super) condition: Option<Condition>,
}

/// What makes a row an indicator, and the line that says so.
#[derive(Clone, Copy)]
pub(super) struct Condition {
    pub(super) switch: usize,
    pub(super) active_value: bool,
    pub(super) line: u64,
}

/// A special ordered set on its way into the model.
pub(super) struct Set {
    pub(super) name: String,
    pub(super) kind: SosKind,
    pub(super) members: Vec<(usize, Number)>,
    line: u64,
}

impl Row {
    /// Removes the sides that stand for "no bound".
    pub(super) fn drop_infinite_sides(&mut self) {
        let coefficients = self.terms.wide_coefficients().iter().cloned();
        drop_infinite(&mut self.lower, &mut self.upper, coefficients);
    }
}

/// A convention, the first thing that it applied to, and how many more there were.
struct Notice {
    text: &'static str,
    first: String,
    others: usize,
}

pub(super) struct Draft<'a> {
    pub(super) model: Model,
    /// `None` keeps numbers as written.
    restorer: Option<Restorer>,
    stop: Stop<'a>,
    notices: Vec<Notice>,
    pub(super) sets: Vec<Set>,
    /// These and the products enter the model once it is known which variables are integers.
    indicators: Vec<(Condition, Row)>,
    products: Products,
    has_long_products: bool,
    rows: usize,
    numbers: usize,
    heap_bytes: usize,
    steps: usize,
}

impl<'a> Draft<'a> {
    pub(super) fn new(name: &str, exact: bool, stop: Stop<'a>) -> Self {
        Self {
            model: Model::new(name, Sense::Minimize),
            restorer: (!exact).then(Restorer::default),
            stop,
            notices: Vec::new(),
            sets: Vec::new(),
            indicators: Vec::new(),
            products: Products::default(),
            has_long_products: false,
            rows: 0,
            numbers: 0,
            heap_bytes: 0,
            steps: 0,
        }
    }

    /// Counts work, so that the stop request is heard within a long line too.
    #[inline]
    pub(super) fn step(&mut self, steps: usize) -> Parsed {
        self.steps += steps;
        if self.steps < STEPS_BETWEEN_POLLS {
            return Ok(());
        }
        self.steps = 0;
        if self.numbers > MAX_NONZEROS {
            return Err(Fault::past_limit("the model", MAX_NONZEROS, "coefficients"));
        }
        if self.heap_bytes > MAX_HEAP_BYTES {
            return Err(Fault::past_limit(
                "the memory for names and long numbers",
                MAX_HEAP_BYTES,
                "bytes",
            ));
        }
        self.stop.poll()
    }

    /// Counts a number that the model will keep.
    #[inline]
    pub(super) fn count(&mut self, value: &Number) -> Parsed {
        let heap_bytes = value.heap_bytes();
        self.numbers += usize::from(!value.is_zero());
        self.heap_bytes += heap_bytes;
        self.step(1 + heap_bytes / 8)
    }

    /// Counts numbers that are about to be computed.
    pub(super) fn reserve(&mut self, numbers: usize) -> Parsed {
        self.numbers += numbers.min(MAX_NONZEROS + 1);
        self.step(numbers.min(STEPS_BETWEEN_POLLS))
    }

    pub(super) fn keep_name(&mut self, name: &[u8]) -> Parsed<String> {
        if name.len() > MAX_NAME_BYTES {
            return Err(Fault::past_limit("a name", MAX_NAME_BYTES, "bytes"));
        }
        self.heap_bytes += name.len();
        self.step(4)?;
        Ok(String::from_utf8_lossy(name).into_owned())
    }

    /// The index of a variable. A new one is continuous, from 0 upward.
    #[inline]
    pub(super) fn column(&mut self, name: &[u8]) -> Parsed<usize> {
        if let Some(column) = self.model.find_variable(name) {
            return Ok(column);
        }
        if self.model.variables().len() == MAX_COLUMNS {
            return Err(Fault::past_limit("the model", MAX_COLUMNS, "columns"));
        }
        let name = self.keep_name(name)?;
        Ok(self.model.push_variable(Variable::continuous(name)))
    }

    /// As `column`, for a place where a new name may be a slip of the pen.
    pub(super) fn declared_column(&mut self, name: &[u8]) -> Parsed<usize> {
        self.step(1)?;
        if let Some(column) = self.model.find_variable(name) {
            return Ok(column);
        }
        self.notice("a variable is declared but is in no row and not in the objective", name);
        self.column(name)
    }

    /// The index of a variable that must have been met.
    pub(super) fn known_column(&self, name: &[u8]) -> Parsed<usize> {
        match self.model.find_variable(name) {
            Some(column) => Ok(column),
            None => fail!("there is no column {}", quoted(name)),
        }
    }

    /// Gives names to some numbered columns, all at once.
    pub(super) fn rename_columns(&mut self, names: Vec<(usize, String)>) -> Parsed {
        // No name in a file is empty, so these are free.
        names.iter().for_each(|(column, _)| self.model.variable_mut(*column).name.clear());
        for (column, name) in names {
            if self.model.variable_index(&name).is_some() {
                fail!("two variables are called {}", quoted(name));
            }
            self.model.rename_variable(column, name);
        }
        Ok(())
    }

    pub(super) fn binary_column(&mut self, name: &[u8]) -> Parsed<usize> {
        let column = self.column(name)?;
        let variable = self.model.variable_mut(column);
        variable.integer = true;
        variable.upper = Some(Number::ONE);
        Ok(column)
    }

    /// Adds `coefficient × x_i × x_j` to the objective.
    #[inline]
    pub(super) fn product(&mut self, i: usize, j: usize, coefficient: Number) -> Parsed {
        self.count(&coefficient)?;
        if coefficient.is_zero() {
            return Ok(());
        }
        self.has_long_products = self.has_long_products || Restorer::may_restore(&coefficient);
        self.products.push(i, j, coefficient);
        Ok(())
    }

    /// The variable that stands for a product in the row of this name.
    pub(super) fn defined_product(&mut self, row: &str, i: usize, j: usize) -> Parsed<usize> {
        self.drop_infinite_bounds(&[i, j]);
        self.define(|model| {
            model.define_product(row, i, j).map_err(|own| Fault::at_line(own.to_string()))
        })
    }

    /// As [`Model::as_two_factors`].
    pub(super) fn two_factors(&mut self, factors: &[usize]) -> Parsed<[usize; 2]> {
        self.drop_infinite_bounds(factors);
        let mut pair = [0; 2];
        self.define(|model| {
            pair = model.as_two_factors(factors).map_err(|own| Fault::at_line(own.to_string()))?;
            Ok(pair[0])
        })?;
        Ok(pair)
    }

    fn drop_infinite_bounds(&mut self, columns: &[usize]) {
        for &column in columns {
            let variable = self.model.variable_mut(column);
            drop_infinite(&mut variable.lower, &mut variable.upper, []);
        }
    }

    /// Counts what a definition adds to the model.
    pub(super) fn define(
        &mut self,
        add: impl FnOnce(&mut Model) -> Parsed<usize>,
    ) -> Parsed<usize> {
        let columns = self.model.variables().len();
        let rows = self.model.constraints().len();
        let defined = add(&mut self.model)?;
        if self.model.variables().len() > MAX_COLUMNS {
            return Err(Fault::past_limit("the model with its products", MAX_COLUMNS, "columns"));
        } else if self.model.constraints().len() > MAX_ROWS {
            return Err(Fault::past_limit("the model with its products", MAX_ROWS, "rows"));
        } else if self.model.variables().len() > columns {
            let name = self.model.variables()[defined].name.clone();
            self.notice("a new variable stands for a product, and new rows define it", name);
        }
        let added = &self.model.constraints()[rows..];
        self.heap_bytes += added.iter().map(|row| row.name.len()).sum::<usize>();
        self.reserve(added.iter().map(|row| row.len()).sum())?;
        Ok(defined)
    }

    /// The rows that the file has had so far.
    pub(super) fn row_count(&self) -> usize {
        self.rows
    }

    /// Moves the products so far into the model.
    pub(super) fn merge_products(&mut self) {
        self.model.merge_products(std::mem::take(&mut self.products));
    }

    /// An empty row, called `c1`, `c2`, ... by its position if it has no name.
    pub(super) fn start_row(&mut self, name: Option<&[u8]>) -> Parsed<Row> {
        self.rows += 1;
        if self.rows > MAX_ROWS {
            return Err(Fault::past_limit("the model", MAX_ROWS, "rows"));
        }
        let name = match name {
            Some(name) => self.keep_name(name)?,
            None => format!("c{}", self.rows),
        };
        Ok(Row { name, ..Row::default() })
    }

    /// Undoes the rounding of a row. `sides` are as written, before any sums are formed of them.
    pub(super) fn restore(
        &mut self,
        name: &str,
        terms: &mut Terms,
        sides: [&mut Option<Number>; 2],
    ) {
        if let Some(restorer) = &mut self.restorer {
            restorer.row(name, terms, sides);
        }
    }

    /// Adds a row as it was written, with a constant among its terms.
    pub(super) fn push_written_row(&mut self, mut row: Row, constant: Number) -> Parsed {
        row.drop_infinite_sides();
        self.restore(&row.name, &mut row.terms, [&mut row.lower, &mut row.upper]);
        if !constant.is_zero() {
            let mut constant = Some(constant);
            self.restore(&row.name, &mut Terms::default(), [&mut constant, &mut None]);
            let constant = constant.unwrap_or_default();
            row.lower.iter_mut().chain(&mut row.upper).for_each(|side| *side -= &constant);
        }
        self.push_row(row)
    }

    /// Adds a row with its numbers as they stand.
    pub(super) fn push_row(&mut self, row: Row) -> Parsed {
        row.lower.iter().chain(&row.upper).try_for_each(|side| self.count(side))?;
        self.step(1 + row.terms.wide_coefficients().len())?;
        match row.condition {
            Some(condition) => self.indicators.push((condition, row)),
            None => self.model.push_row(row.name, row.terms, row.lower, row.upper),
        }
        Ok(())
    }

    /// Opens a set, called `s1`, `s2`, ... by its position if it has no name.
    pub(super) fn start_set(&mut self, name: Option<&[u8]>, kind: SosKind, line: u64) -> Parsed {
        let numbered = format!("s{}", self.sets.len() + 1);
        let name = self.start_row(name.or(Some(numbered.as_bytes())))?.name;
        self.sets.push(Set { name, kind, members: Vec::new(), line });
        Ok(())
    }

    /// Adds to the last set. A missing weight is the member's position.
    pub(super) fn add_member(&mut self, column: usize, weight: Option<Number>) -> Parsed {
        self.count(weight.as_ref().filter(|own| !own.is_zero()).unwrap_or(&Number::ONE))?;
        if let Some(Set { members, .. }) = self.sets.last_mut() {
            members.push((column, weight.unwrap_or_else(|| (members.len() + 1).into())));
        }
        Ok(())
    }

    pub(super) fn merge_disjunctions(&mut self) -> Parsed {
        for (Condition { switch, active_value, line }, row) in std::mem::take(&mut self.indicators)
        {
            self.step(1 + row.terms.len())?;
            let condition = (switch, active_value);
            let sides = [row.lower, row.upper];
            let added = self.model.push_indicator(condition, row.name, row.terms, sides);
            added.map_err(|error| Fault::at_earlier_line(line, error))?;
        }
        for Set { name, kind, members, line } in std::mem::take(&mut self.sets) {
            self.step(1 + members.len())?;
            self.model
                .add_sos(name, kind, members)
                .map_err(|error| Fault::at_earlier_line(line, error))?;
        }
        Ok(())
    }

    /// Records that a convention applied to `subject`. Each convention makes one line.
    pub(super) fn notice(&mut self, text: &'static str, subject: impl AsRef<[u8]>) {
        match self.notices.iter_mut().find(|notice| notice.text == text) {
            Some(notice) => notice.others += 1,
            None => self.notices.push(Notice { text, first: quoted(subject), others: 0 }),
        }
    }

    pub(super) fn finish(mut self) -> Parsed<Model> {
        for column in 0..self.model.variables().len() {
            let variable = self.model.variable_mut(column);
            drop_infinite(&mut variable.lower, &mut variable.upper, []);
            self.step(1)?;
        }
        self.merge_products();
        self.merge_disjunctions()?;
        for Notice { text, first, others } in self.notices {
            self.model.add_notice(match others {
                0 => format!("{text}: {first}"),
                _ => format!("{text}: {first} and {others} more"),
            });
        }
        if let Some(mut restorer) = self.restorer {
            if self.has_long_products {
                restorer.products(&mut self.model);
            }
            restorer.finish(&mut self.model);
            self.model.allow_for_doubles();
        }
        Ok(self.model)
    }
}
