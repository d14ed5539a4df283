//! Puts the definitions of residual columns into the objective, exactly.
//!
//! A residual is a free continuous factor of a product, in one equality and nothing else. It has one
//! value at each point of the other columns, so the form has the same solutions at the same costs.

use super::affine::Affine;
use super::form::{Form, Removal, Removed};
use crate::api::error::Abort;
use crate::api::halt::Halt;
use crate::model::{Model, Products};
use crate::number::{Number, Vector};

/// `None` if the model has no residuals.
pub(crate) fn without_residuals<'a>(
    source: &'a Model,
    halt: &Halt,
) -> Result<Option<Form<'a>>, Abort> {
    let (rows, removed) = definitions(source, halt)?;
    if removed.is_empty() {
        return Ok(None);
    }
    let mut model = source.clone();
    model.remove_constraints(&rows);
    substitute(source, &removed, &mut model, halt)?;
    let mut columns = Vec::from_iter(removed.iter().map(|own| own.column));
    columns.sort_unstable();
    model.remove_variables(&columns);
    let kept = (0..source.variables().len()).filter(|own| columns.binary_search(own).is_err());
    let removal = Removal { kept: kept.collect(), removed };
    Ok(Some(Form::new(source, model, removal)))
}

/// The rows that define residuals, and those. A row defines at most one.
fn definitions(source: &Model, halt: &Halt) -> Result<(Vec<usize>, Vec<Removed>), Abort> {
    let variables = source.variables();
    let mut uses = vec![0; variables.len()];
    for row in source.rows() {
        halt.check()?;
        row.terms().for_each(|term| uses[term.0] += 1);
    }
    source.sos().iter().flat_map(|set| &set.members).for_each(|member| uses[member.0] += 2);
    let is_factor = source.factors();
    let is_residual = |column: usize| {
        let own = &variables[column];
        let is_free = own.lower.is_none() && own.upper.is_none() && !own.semicontinuous;
        is_free && !own.integer && is_factor[column] && uses[column] == 1
    };
    let mut found = (Vec::new(), Vec::new());
    for (index, row) in source.constraints().iter().enumerate() {
        halt.check()?;
        if let Some(side) = row.lower.as_ref().filter(|_| row.lower == row.upper)
            && let Some((column, a)) = row.terms().find(|term| is_residual(term.0))
        {
            let others = row.terms().filter(|term| term.0 != column);
            let value =
                Affine { constant: side / &a, terms: others.map(|(j, b)| (j, -b / &a)).collect() };
            found.0.push(index);
            found.1.push(Removed { column, switch: column, values: [value.clone(), value] });
        }
    }
    Ok(found)
}

/// Gives `model` the objective of `source` in the variables that are kept.
fn substitute(
    source: &Model,
    removed: &[Removed],
    model: &mut Model,
    halt: &Halt,
) -> Result<(), Abort> {
    let count = source.variables().len();
    // The constant takes the place of one more variable, which is always 1.
    let one = count;
    let mut places = vec![None; count];
    removed.iter().enumerate().for_each(|(place, own)| places[own.column] = Some(place));
    let terms_of = |column: usize| match places[column] {
        Some(place) => {
            let Affine { constant, terms } = &removed[place].values[0];
            terms.iter().cloned().chain([(one, constant.clone())]).collect()
        }
        None => vec![(column, Number::ONE)],
    };
    // The objective's part with residuals is the sum of each residual times its partner.
    let mut products = Products::default();
    let cost = |own: &Removed| vec![(one, source.variables()[own.column].cost.clone())];
    let mut partners = Vec::from_iter(removed.iter().map(cost));
    for (step, (i, j, q)) in source.products().enumerate() {
        halt.check_now_and_then(step)?;
        let (place, other) = match (places[i], places[j]) {
            (Some(place), _) => (place, j),
            (_, Some(place)) => (place, i),
            _ => {
                products.push(i, j, q);
                continue;
            }
        };
        partners[place].extend(terms_of(other).into_iter().map(|(own, a)| (own, a * &q)));
        halt.check()?;
    }
    // By variable: its coefficients in the residuals, and in their partners.
    let mut lefts = vec![Vec::new(); count + 1];
    let mut rights = vec![Vec::new(); count + 1];
    for (place, (own, partner)) in removed.iter().zip(partners).enumerate() {
        terms_of(own.column).into_iter().for_each(|(column, a)| lefts[column].push((place, a)));
        partner.into_iter().for_each(|(column, a)| rights[column].push((place, a)));
    }
    let mut linear = vec![Number::ZERO; count + 1];
    for (i, left) in lefts.into_iter().enumerate().filter(|own| !own.1.is_empty()) {
        halt.check()?;
        let mut vector = Vector::zeros(removed.len());
        left.into_iter().for_each(|(place, a)| vector.set(place, a));
        for (j, right) in rights.iter().enumerate().filter(|own| !own.1.is_empty()) {
            let q = vector.dot(right.iter().map(|(place, a)| (*place, a)));
            if i.max(j) == one {
                linear[i.min(j)] += q;
            } else {
                products.push(i, j, q);
            }
        }
    }
    model.set_offset(source.offset() + &linear[one]);
    linear
        .into_iter()
        .take(count)
        .enumerate()
        .for_each(|(own, q)| model.variable_mut(own).cost += q);
    model.clear_products();
    model.merge_products(products);
    Ok(())
}
