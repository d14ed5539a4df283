//! The objective's products, linearised after Glover (1975).
//!
//! Each product belongs to its narrower variable, which is written in binary digits. What is left is
//! a digit times a sum, and that takes one variable and one row. A continuous factor must have
//! bounds, and an integer for its other factor.

use super::builder::Builder;
use super::ranges::Term;
use crate::api::error::Abort;
use crate::model::{Sense, Variable};
use crate::number::Number;

/// The widest range that the search takes.
const MOST_DIGITS: u32 = 50;
/// Up to this many products for each variable, each gets its own row, for a tighter relaxation.
const SPARSE_PRODUCTS: usize = 8;

/// An integer variable's least value, and how far it goes above that.
#[derive(Clone, Default)]
struct Span {
    lower: Number,
    width: u64,
}

pub(super) fn restate(builder: &mut Builder) -> Result<(), Abort> {
    let source = builder.source;
    let halt = builder.ranges.settings.halt;
    let mut spans = vec![None; source.variables().len()];
    let mut count = 0;
    for (i, j, _) in source.products() {
        halt.check_now_and_then(count)?;
        count += 1;
        for column in [i, j] {
            if !source.variables()[column].integer {
                // The other factor is an integer, and so owns the product.
                spans[column] = Some(Span { lower: Number::ZERO, width: u64::MAX });
            } else if spans[column].is_none() {
                let Some(span) = span(builder, column)? else { return Ok(()) };
                spans[column] = Some(span);
            }
        }
    }
    let is_sparse = count <= SPARSE_PRODUCTS * spans.iter().flatten().count();
    let spans = Vec::from_iter(spans.into_iter().map(Option::unwrap_or_default));
    let mut sums = vec![Vec::new(); spans.len()];
    for (step, (i, j, q)) in source.products().enumerate() {
        halt.check_now_and_then(step)?;
        let (owner, other) = if spans[j].width < spans[i].width { (j, i) } else { (i, j) };
        sums[owner].push((other, q));
    }
    for (owner, mut sum) in sums.into_iter().enumerate().filter(|own| !own.1.is_empty()) {
        halt.check()?;
        let Span { lower, width } = &spans[owner];
        if *width == 1
            && let Some(place) = sum.iter().position(|term| term.0 == owner)
        {
            // With two values, x² = (2 lower + 1) x − lower (lower + 1).
            let q = sum.remove(place).1;
            let upper = lower + Number::ONE;
            builder.model.variable_mut(owner).cost += &q * (lower + &upper);
            builder.model.set_offset(builder.model.offset() - q * lower * upper);
        }
        sum.iter().for_each(|(other, q)| builder.model.variable_mut(*other).cost += lower * q);
        if sum.is_empty() {
            continue;
        }
        for (digit, weight) in digits(builder, owner, &spans[owner]) {
            for part in sum.chunks(if is_sparse { 1 } else { sum.len() }) {
                digit_times_sum(builder, digit, part, &weight);
            }
        }
    }
    Ok(())
}

/// The digits must cover all that the variable can be, so the form takes its bounds from here.
fn span(builder: &mut Builder, column: usize) -> Result<Option<Span>, Abort> {
    let term = [(column, Number::ONE)];
    let (Some(lower), Some(upper)) = (builder.end(&term, false)?, builder.end(&term, true)?) else {
        return Ok(None);
    };
    let Some(width) =
        (&upper - &lower).max(Number::ZERO).to_i64().filter(|own| own >> MOST_DIGITS == 0)
    else {
        builder.loose.get_or_insert(column);
        return Ok(None);
    };
    let variable = builder.model.variable_mut(column);
    variable.lower = Some(lower.clone());
    variable.upper = Some(upper);
    Ok(Some(Span { lower, width: width as u64 }))
}

/// 0-1 variables and their weights, whose sum is the variable's distance from its least value.
fn digits(builder: &mut Builder, column: usize, span: &Span) -> Vec<Term> {
    if span.width == 1 && span.lower.is_zero() {
        return vec![(column, Number::ONE)];
    }
    let name = &builder.source.variables()[column].name;
    let lower = span.lower.clone();
    let places = 0..u64::BITS - span.width.leading_zeros();
    let digit = |place: u32| {
        (
            builder.variable(Variable::binary(format!("digit {place} of {name}"))),
            (1u64 << place).into(),
        )
    };
    let digits: Vec<Term> = places.clone().map(digit).collect();
    let terms =
        digits.iter().map(|(digit, weight)| (*digit, -weight)).chain([(column, Number::ONE)]);
    builder.model.push_row(name.clone(), terms.collect(), Some(lower.clone()), Some(lower.clone()));
    builder.completion(move |values| {
        let distance = (&values[column] - &lower).round().to_i64().unwrap_or_default();
        values.extend(places.clone().map(|place| Number::from(distance >> place & 1)));
    });
    digits
}

/// Adds `weight × digit × sum` to the objective. Taken as one to minimise, with the sum from `least`
/// to `most`, that is `least × digit + excess` for the least `excess ≥ 0` with
/// `excess ≥ sum − most + (most − least) digit`.
fn digit_times_sum(builder: &mut Builder, digit: usize, sum: &[Term], weight: &Number) {
    let sign = Number::from(if builder.source.sense() == Sense::Maximize { -1 } else { 1 });
    // With the common factor in its cost, the excess takes whole values.
    let unit = sum.iter().fold(Number::ZERO, |unit, term| unit.gcd(&term.1)) * &sign;
    let mut terms: Vec<Term> = sum.iter().map(|(other, q)| (*other, q / &unit)).collect();
    let [least, most] = [false, true]
        .map(|is_upper| builder.ranges.end(&terms, is_upper).expect("each has a span"));
    let cost = unit * weight;
    let spread = (&most - &least).max(Number::ZERO);
    builder.model.variable_mut(digit).cost += &cost * least;
    let name = format!("products of {}", builder.model.variables()[digit].name);
    let excess = Variable::continuous(&name).with_bounds(Some(Number::ZERO), Some(spread.clone()));
    let excess = builder.variable(excess.with_cost(cost));
    terms.push((digit, spread));
    builder.row(&name, terms.iter().cloned().chain([(excess, -Number::ONE)]), true, most.clone());
    builder.completion(move |values| {
        let total: Number = terms.iter().map(|(column, a)| a * &values[*column]).sum();
        values.push((total - &most).max(Number::ZERO));
    });
}
