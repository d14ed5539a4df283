//! Undoes a writer's rounding: `0.333333333333` was `1/3` before it was printed.
//!
//! Only values are examined, never their spelling, so a model built from floats and the same model
//! read from a file get the same treatment. Floats propose a fraction; exact arithmetic accepts it.

use std::sync::Arc;

use super::rounding::Precision;
use super::{Constraint, Model, Products, Terms, Variable};
use crate::number::Number;

/// A number is long from this many significant digits...
const LONG_DIGITS: usize = 12;
/// ...of which this many follow the point.
const LONG_PLACES: usize = 9;
/// A 12-digit rounding may end in zeros, as 10/37 = 0.270270270270 does, which the value forgets.
const MAX_LOST_ZEROS: usize = 2;
/// A match to this many places comes about by chance less than once in a million.
const CONVINCING_PLACES: usize = 12;
const MAX_DENOMINATOR: i64 = 1000;
/// Four units of double rounding are one part in this many.
const DOUBLE_PARTS: i64 = 1 << 50;
/// From here on, four units of double rounding could hold two different fractions.
const DOUBLE_LIMIT: f64 = 1e8;
/// A match that comes about by chance more often than this leaves the fraction as rounded as the
/// number was.
const NEGLIGIBLE_CHANCE: f64 = 1e-8;

/// A decimal with enough digits to be a rounded fraction.
struct Suspect {
    /// The position of its last digit after the point.
    places: usize,
    /// False if it is long only when padded with zeros.
    long: bool,
}

fn suspect(value: &Number) -> Option<Suspect> {
    // Spares the expansion of short decimals, which are many.
    let is_short = |denominator: i64| {
        denominator <= MAX_DENOMINATOR
            || 10i64.pow((LONG_PLACES - MAX_LOST_ZEROS - 1) as u32) % denominator == 0
    };
    if value.is_integer() || value.denominator().to_i64().is_some_and(is_short) {
        return None;
    }
    let (digits, places) = value.decimal_digits()?;
    let padding = LONG_DIGITS.saturating_sub(digits.len());
    let places = places + padding;
    (padding <= MAX_LOST_ZEROS && places >= LONG_PLACES)
        .then_some(Suspect { places, long: padding == 0 })
}

/// The last convergent of a continued fraction whose denominator is small enough. Any fraction
/// within the tolerances used here is a convergent, by Legendre's theorem.
fn nearest_fraction(value: &Number) -> Number {
    let whole = value.floor();
    let mut rest = (value - &whole).to_f64();
    let mut previous = (1, 0);
    let mut current = (0, 1);
    while rest * (MAX_DENOMINATOR + 1) as f64 > 1.0 {
        let term = rest.recip() as i64;
        let next = (term * current.0 + previous.0, term * current.1 + previous.1);
        if next.1 > MAX_DENOMINATOR {
            break;
        }
        previous = current;
        current = next;
        rest = rest.recip().fract();
    }
    whole + Number::from(current.0) / Number::from(current.1)
}

fn matching_fraction(value: &Number, places: usize) -> Option<Number> {
    let fraction = nearest_fraction(value);
    let error = (value - &fraction).abs();
    let to_last_digit = error < Number::power_of_ten(-(places as i64));
    let as_double =
        || value.to_f64().abs() < DOUBLE_LIMIT && error * Number::from(DOUBLE_PARTS) <= value.abs();
    (to_last_digit || as_double()).then_some(fraction)
}

/// Restores a model piece by piece, and words the one notice at the end.
#[derive(Default)]
pub(crate) struct Restorer {
    count: usize,
    example: Option<String>,
    /// The numbers to leave alone, and the doubtful fractions so far.
    precision: Precision,
}

/// The error that a fraction keeps, if one with so large a denominator may well match by chance.
fn doubt_of_match(value: &Number, fraction: &Number) -> Option<f64> {
    let places = value.decimal_length()?.1;
    let as_double = value.to_f64().abs() / DOUBLE_PARTS as f64;
    let window = 0.1f64.powi(places as i32).max(as_double);
    let chance = fraction.denominator().to_f64().powi(2) * window;
    let is_decimal = fraction.is_integer() || fraction.decimal_length().is_some();
    (chance > NEGLIGIBLE_CHANCE && !is_decimal).then_some(2.0 * window)
}

impl Restorer {
    /// Replaces all the long numbers of a group, or none if one of them matches no fraction.
    pub(crate) fn group<'a>(
        &mut self,
        group: impl Iterator<Item = &'a mut Number>,
        place: impl Fn() -> String,
    ) {
        let mut changes = Vec::new();
        let mut padded = Vec::new();
        let mut all_padded_match = true;
        let mut has_fine_padded = false;
        for value in group {
            match suspect(value).filter(|_| !self.precision.is_exact(value)) {
                Some(Suspect { places, long: true }) => match matching_fraction(value, places) {
                    Some(fraction) => changes.push((value, fraction)),
                    None => return,
                },
                Some(Suspect { places, .. }) if all_padded_match => {
                    let fraction = matching_fraction(value, places);
                    all_padded_match = fraction.is_some();
                    has_fine_padded |= places >= CONVINCING_PLACES;
                    padded.extend(fraction.map(|fraction| (value, fraction)));
                }
                _ => {}
            }
        }
        // Among many honest 10-digit numbers some match by chance, so these need more evidence.
        if all_padded_match && (has_fine_padded || !changes.is_empty()) {
            changes.append(&mut padded);
        }
        self.count += changes.len();
        for (value, fraction) in changes {
            self.example.get_or_insert_with(|| format!("{value} as {fraction} in {}", place()));
            if let Some(error) = doubt_of_match(value, &fraction) {
                self.precision.set(&fraction, error);
            }
            *value = fraction;
        }
    }

    pub(crate) fn row(&mut self, name: &str, terms: &mut Terms, sides: [&mut Option<Number>; 2]) {
        let coefficients = terms.wide_coefficients_mut().iter_mut();
        self.group(coefficients.chain(sides.into_iter().flatten()), || format!("row {name}"));
    }

    /// Restores the products as a row of their own. Files hold some of them doubled, and twice a
    /// rounded number is still within a unit of its last digit, so all are matched doubled.
    pub(crate) fn products(&mut self, model: &mut Model) {
        let two = Number::from(2);
        let mut doubled: Vec<_> = model.products().map(|(i, j, q)| (i, j, q * &two)).collect();
        self.group(doubled.iter_mut().map(|product| &mut product.2), || "the products".into());
        model.products = Products::default();
        doubled.into_iter().for_each(|(i, j, q)| model.products.push(i, j, q / &two));
    }

    /// Whether [`products`](Self::products) could change this coefficient.
    #[inline]
    pub(crate) fn may_restore(value: &Number) -> bool {
        !value.is_integer()
            && value.is_decimal_with_digits((LONG_DIGITS - MAX_LOST_ZEROS - 1) as u32)
    }

    /// Restores what is not in rows, which are the objective and the bounds.
    pub(crate) fn finish(mut self, model: &mut Model) {
        let costs = model.variables.iter_mut().map(|variable| &mut variable.cost);
        self.group(costs.chain([&mut model.offset]), || "the objective".into());
        for Variable { name, lower, upper, .. } in &mut model.variables {
            self.group(lower.iter_mut().chain(upper), || format!("the bounds of {name}"));
        }
        model.precision.merge(self.precision);
        if let Some(example) = self.example {
            let what = match self.count {
                1 => "1 rounded decimal as a fraction".into(),
                count => format!("{count} rounded decimals as fractions"),
            };
            model.add_notice(format!("read {what} ({example}); --exact keeps numbers as written"));
        }
    }
}

impl Model {
    /// Replaces long decimals by the fractions that they were rounded from, with one notice.
    ///
    /// A number is long if it has at least 12 significant digits, 9 of them after the point. A row
    /// changes only if each of its long numbers matches a fraction with a denominator up to 1,000,
    /// to its last digit or within four units of double rounding. The objective counts as a row, and
    /// so do the bounds of each variable. Products are left as they are. The readers call this unless they are told to be exact.
    pub fn restore_fractions(&mut self) {
        let precision = std::mem::take(&mut self.precision);
        let mut restorer = Restorer { precision, ..Restorer::default() };
        for Constraint { name, lower, upper, terms, .. } in self.rows_mut() {
            // A row of small integers has nothing to restore, and stays shared.
            let mut none = Terms::default();
            let is_narrow = terms.wide_coefficients().is_empty();
            let terms = if is_narrow { &mut none } else { Arc::make_mut(terms) };
            restorer.row(name, terms, [lower, upper]);
        }
        restorer.finish(self);
    }

    /// Whether a row or a bound holds a long decimal, whose rounding may make the model infeasible.
    pub fn has_long_decimals(&self) -> bool {
        self.numbers_of_requirements().filter_map(suspect).any(|suspect| suspect.long)
    }

    /// Those in rows and bounds, but for the rows' coefficients where all are small integers.
    pub(super) fn numbers_of_requirements(&self) -> impl Iterator<Item = &Number> {
        let in_rows = self.rows().flat_map(|row| {
            row.terms.wide_coefficients().iter().chain(&row.lower).chain(&row.upper)
        });
        let in_bounds =
            self.variables.iter().flat_map(|variable| variable.lower.iter().chain(&variable.upper));
        in_rows.chain(in_bounds)
    }
}
