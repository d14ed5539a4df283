//! A working copy of the model in exact numbers, as a minimisation. Columns keep their indices.

use super::Stop;
use crate::api::halt::Halt;
use crate::model::{Constraint, Model, Sense};
use crate::number::Number;

/// A wider range crowds out the digits of the coefficients, so it is worth narrowing.
pub(super) const LOOSE: i64 = 1 << 24;

/// The nearest float, or NaN for a number so extreme that products could overflow or vanish.
pub(super) fn float(number: &Number) -> f64 {
    let value = number.to_f64();
    if (1e-80..1e80).contains(&value.abs()) || number.is_zero() { value } else { f64::NAN }
}

/// `lower..=upper`, where `None` is no limit.
#[derive(Clone, Debug, Default)]
pub(super) struct Interval {
    pub lower: Option<Number>,
    pub upper: Option<Number>,
}

impl Interval {
    pub fn point(value: Number) -> Self {
        Self { lower: Some(value.clone()), upper: Some(value) }
    }

    pub fn single_value(&self) -> Option<&Number> {
        self.lower.as_ref().filter(|_| self.lower == self.upper)
    }

    pub fn is_empty(&self) -> bool {
        matches!((&self.lower, &self.upper), (Some(lower), Some(upper)) if lower > upper)
    }

    pub fn contains(&self, value: &Number) -> bool {
        self.lower.iter().all(|lower| lower <= value)
            && self.upper.iter().all(|upper| value <= upper)
    }

    /// Each end's [`float`], or an infinity.
    pub fn floats(&self) -> [f64; 2] {
        [
            self.lower.as_ref().map_or(f64::NEG_INFINITY, float),
            self.upper.as_ref().map_or(f64::INFINITY, float),
        ]
    }

    pub fn ends(&self) -> impl Iterator<Item = &Number> {
        self.lower.iter().chain(&self.upper)
    }

    pub fn end(&self, upper: bool) -> Option<&Number> {
        if upper { self.upper.as_ref() } else { self.lower.as_ref() }
    }

    /// The image under multiplication by a non-zero factor.
    pub fn times(&self, factor: &Number) -> Self {
        let end = |upper: bool| self.end(upper != factor.is_negative()).map(|end| end * factor);
        Self { lower: end(false), upper: end(true) }
    }

    pub fn over(&self, divisor: &Number) -> Self {
        self.times(&(&Number::ONE / divisor))
    }

    /// Every difference of a member of `self` and a member of `other`.
    pub fn minus(&self, other: &Self) -> Self {
        let end = |upper: bool| Some(self.end(upper)? - other.end(!upper)?);
        Self { lower: end(false), upper: end(true) }
    }

    pub fn integers(&self) -> Self {
        Self {
            lower: self.lower.as_ref().map(Number::ceil),
            upper: self.upper.as_ref().map(Number::floor),
        }
    }

    pub fn enclosing_integers(&self) -> Self {
        Self {
            lower: self.lower.as_ref().map(Number::floor),
            upper: self.upper.as_ref().map(Number::ceil),
        }
    }

    /// Returns whether `self` got narrower.
    pub fn intersect(&mut self, other: Self) -> bool {
        let raised = other.lower.filter(|new| self.lower.as_ref().is_none_or(|old| new > old));
        let lowered = other.upper.filter(|new| self.upper.as_ref().is_none_or(|old| new < old));
        let changed = raised.is_some() || lowered.is_some();
        self.lower = raised.or(self.lower.take());
        self.upper = lowered.or(self.upper.take());
        changed
    }

    pub fn nearest_to_zero(&self) -> Number {
        let lower = self.lower.clone();
        let upper = self.upper.clone();
        lower.filter(Number::is_positive).or(upper.filter(Number::is_negative)).unwrap_or_default()
    }
}

#[derive(Clone, Debug)]
pub(super) struct Column {
    pub bounds: Interval,
    pub cost: Number,
    pub integer: bool,
    /// It is a real, but has a whole best value wherever the integer columns are whole.
    pub is_whole: bool,
    /// The model's variable is this multiple of the column.
    pub step: Number,
    pub is_gone: bool,
}

impl Column {
    /// What is left of a column that has been taken out.
    pub fn gone() -> Self {
        Self {
            bounds: Interval::point(Number::ZERO),
            cost: Number::ZERO,
            integer: true,
            is_whole: false,
            step: Number::ONE,
            is_gone: true,
        }
    }

    /// Whether it is continuous, and not fixed.
    pub fn is_real(&self) -> bool {
        !self.integer && self.bounds.single_value().is_none()
    }

    /// Whether only its whole values matter.
    pub fn is_on_grid(&self) -> bool {
        self.is_whole || self.integer && self.bounds.single_value().is_none()
    }

    /// Leaves an integer column to follow from the others.
    pub fn follow(&mut self) {
        self.integer = false;
        self.is_whole = true;
    }

    /// The margin of every float bound grows with the reals' ranges.
    pub fn is_worth_narrowing(&self) -> bool {
        self.is_real() || self.is_loose()
    }

    /// Narrows it to the values in `allowed`, and returns whether that changed it. A real's new
    /// bounds are rounded outwards to seven digits, so that derived numbers stay short.
    pub fn narrow(&mut self, allowed: Interval) -> bool {
        let outwards = |end: Number, round: fn(&Number) -> Number| {
            let exponent = end.to_f64().abs().log10().clamp(-300.0, 300.0) as i64;
            let unit = Number::power_of_ten(exponent - 6);
            round(&(end / &unit)) * unit
        };
        self.bounds.intersect(if self.integer || self.is_whole {
            allowed.integers()
        } else {
            let lower = allowed.lower.map(|end| outwards(end, Number::floor));
            Interval { lower, upper: allowed.upper.map(|end| outwards(end, Number::ceil)) }
        })
    }

    pub fn range(&self) -> Option<Number> {
        Some(self.bounds.upper.as_ref()? - self.bounds.lower.as_ref()?)
    }

    pub fn is_wider_than(&self, limit: i64) -> bool {
        self.range().is_none_or(|range| range > Number::from(limit))
    }

    pub fn is_loose(&self) -> bool {
        self.is_wider_than(LOOSE)
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct ExactRow {
    pub terms: Vec<(usize, Number)>,
    pub sides: Interval,
}

impl ExactRow {
    /// The greatest number that divides every coefficient.
    pub fn granule(&self) -> Number {
        self.terms.iter().fold(Number::ZERO, |granule, (_, a)| {
            if granule == Number::ONE && a.is_integer() { granule } else { granule.gcd(a) }
        })
    }

    pub fn place_of(&self, column: usize) -> usize {
        self.terms.partition_point(|term| term.0 < column)
    }
}

#[derive(Clone, Default)]
pub(super) struct Program {
    pub columns: Vec<Column>,
    pub rows: Vec<ExactRow>,
    /// In place of those, where no exact reduction would change one: the model's own, which share its terms.
    pub lent_rows: Vec<Constraint>,
    pub constant: Number,
}

impl Program {
    /// Copies the model, without its free rows, and with fixed variables moved into the sides.
    pub fn new(model: &Model, halt: &Halt) -> Result<Self, Stop> {
        Self::of_columns(model, halt)?.with_rows(model, halt)
    }

    /// The exact reductions act only on columns with more than two values. With none, the rows are not copied.
    pub fn for_reductions(model: &Model, halt: &Halt) -> Result<Self, Stop> {
        let mut program = Self::of_columns(model, halt)?;
        if program.columns.iter().any(|own| !own.integer || own.is_wider_than(1)) {
            return program.with_rows(model, halt);
        }
        let has_side = |row: &&Constraint| row.lower.is_some() || row.upper.is_some();
        program.lent_rows = model.constraints().iter().filter(has_side).cloned().collect();
        Ok(program)
    }

    fn of_columns(model: &Model, halt: &Halt) -> Result<Self, Stop> {
        let signed = |value: &Number| {
            if model.sense() == Sense::Maximize { -value.clone() } else { value.clone() }
        };
        let mut program = Self { constant: signed(model.offset()), ..Self::default() };
        for (index, variable) in model.variables().iter().enumerate() {
            halt.check_now_and_then(index)?;
            let bounds = Interval { lower: variable.lower.clone(), upper: variable.upper.clone() };
            let bounds = if variable.integer { bounds.integers() } else { bounds };
            if bounds.is_empty() {
                return Err(Stop::Empty);
            }
            let integer = variable.integer || bounds.single_value().is_some();
            let cost = signed(&variable.cost);
            let step = Number::ONE;
            program.columns.push(Column {
                bounds,
                cost,
                integer,
                step,
                is_whole: false,
                is_gone: false,
            });
        }
        Ok(program)
    }

    fn with_rows(self, model: &Model, halt: &Halt) -> Result<Self, Stop> {
        let mut program = self;
        let fixed: Vec<_> =
            program.columns.iter().map(|column| column.bounds.single_value()).collect();
        for constraint in model.constraints() {
            halt.check()?;
            let (lower, upper) = constraint.sides();
            let sides = Interval { lower, upper };
            if sides.is_empty() {
                return Err(Stop::Empty);
            }
            let mut terms = Vec::with_capacity(constraint.len());
            let mut constant = Number::ZERO;
            for (column, a) in constraint.terms() {
                match fixed[column] {
                    Some(value) => constant += &(&a * value),
                    None => terms.push((column, a)),
                }
            }
            if sides.ends().next().is_some() {
                program
                    .rows
                    .push(ExactRow { terms, sides: sides.minus(&Interval::point(constant)) });
            }
        }
        Ok(program)
    }

    pub fn has_reals(&self) -> bool {
        self.columns.iter().any(|column| !column.integer)
    }

    /// Whether it has reals, and no integer column that is not fixed.
    pub fn is_linear(&self) -> bool {
        self.has_reals() && !self.columns.iter().any(|own| own.integer && own.is_wider_than(0))
    }

    pub fn is_all_integer(&self, row: &ExactRow) -> bool {
        row.terms.iter().all(|term| self.columns[term.0].integer)
    }

    /// For each column that `wanted` picks, the rows that hold it.
    pub fn rows_of(&self, wanted: impl Fn(&Column) -> bool) -> Vec<Vec<usize>> {
        let wanted: Vec<bool> = self.columns.iter().map(wanted).collect();
        let mut rows_of = vec![Vec::new(); wanted.len()];
        for (index, row) in self.rows.iter().enumerate() {
            row.terms
                .iter()
                .filter(|term| wanted[term.0])
                .for_each(|term| rows_of[term.0].push(index));
        }
        rows_of
    }

    /// The objective, less its constant, as a row with no sides.
    pub fn objective_row(&self) -> ExactRow {
        let varies =
            |column: &Column| !column.cost.is_zero() && column.bounds.single_value().is_none();
        let columns = self.columns.iter().enumerate().filter(|(_, column)| varies(column));
        let terms = columns.map(|(index, column)| (index, column.cost.clone())).collect();
        ExactRow { terms, sides: Interval::default() }
    }

    /// The objective's constant, with the fixed columns' costs.
    pub fn fixed_cost(&self) -> Number {
        let paid = |column: &Column| Some(column.bounds.single_value()? * &column.cost);
        self.columns.iter().filter_map(paid).sum::<Number>() + self.constant.clone()
    }
}
