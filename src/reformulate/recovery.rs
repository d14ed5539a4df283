//! Recovers the quadratic objective of a model that its author linearised.
//!
//! A column stands for products if, at each value of some 0-1 variable, its best value is one linear
//! function of other variables, which meets all its rows wherever those lie within their bounds. The
//! column and its rows then say nothing more. That covers a column for each product (Fortet, McCormick)
//! and one for each variable's products (Glover).

use super::affine::Affine;
use super::form::{Form, Removal, Removed};
use super::ranges::sides;
use crate::api::error::Abort;
use crate::api::halt::Halt;
use crate::model::{Model, Products, Sense};

/// No linearisation puts a column in more rows.
const MOST_ROWS: usize = 4;
/// An integer column is tried only in rows as short as those of one product.
const MOST_TERMS: usize = 3;
/// With fewer variables left, the model is as quickly solved as it stands.
const LEAST_VARIABLES: usize = 12;

/// A column and its rows.
type Candidate = (usize, Vec<usize>);

/// The model in its integers alone, if its other columns all stand for products. `best` solutions
/// are wanted.
pub(crate) fn recover<'a>(
    source: &'a Model,
    best: usize,
    halt: &Halt,
) -> Result<Option<Form<'a>>, Abort> {
    let variables = source.variables();
    let rows = source.constraints();
    if source.is_quadratic() || source.has_disjunctions() || rows.len() < LEAST_VARIABLES {
        return Ok(None);
    }
    let Some(candidates) = candidates(source, best, halt)? else { return Ok(None) };
    let mut is_factor = vec![false; variables.len()];
    let mut is_spent = vec![false; rows.len()];
    let mut removed = Vec::new();
    for (step, (column, own_rows)) in candidates.into_iter().enumerate() {
        halt.check_now_and_then(step)?;
        match (!is_factor[column]).then(|| as_products(source, column, &own_rows)).flatten() {
            Some(products) => removed.push(products),
            None if variables[column].integer => continue,
            None => return Ok(None),
        }
        for row in own_rows {
            is_spent[row] = true;
            rows[row].terms().for_each(|(other, _)| is_factor[other] = true);
        }
    }
    if removed.is_empty() || variables.len() - removed.len() < LEAST_VARIABLES {
        return Ok(None);
    }
    let mut is_kept = vec![true; variables.len()];
    removed.iter().for_each(|own| is_kept[own.column] = false);
    let kept = Vec::from_iter((0..variables.len()).filter(|&column| is_kept[column]));
    let removal = Removal { kept, removed };
    let model = restated(source, &removal, &is_spent, halt)?;
    Ok(Some(Form::new(source, model, removal)))
}

/// The columns to try: the continuous ones, and then those in the fewest rows.
/// `None` if a continuous one is sure to stay.
fn candidates(source: &Model, best: usize, halt: &Halt) -> Result<Option<Vec<Candidate>>, Abort> {
    let variables = source.variables();
    // Each value of an integer is a solution of its own.
    let mut rows_of =
        Vec::from_iter(variables.iter().map(|own| (best == 1 || !own.integer).then(Vec::new)));
    let mut open = rows_of.iter().flatten().count();
    for (index, row) in source.constraints().iter().enumerate() {
        halt.check_now_and_then(index)?;
        for (column, _) in row.terms() {
            let Some(own) = &mut rows_of[column] else { continue };
            let is_integer = variables[column].integer;
            if own.len() < MOST_ROWS && (!is_integer || row.len() <= MOST_TERMS) {
                own.push(index);
                continue;
            }
            rows_of[column] = None;
            open -= 1;
            if !is_integer || open == 0 {
                return Ok(None);
            }
        }
    }
    let columns = rows_of.into_iter().enumerate().filter_map(|(column, own)| Some((column, own?)));
    let mut columns = Vec::from_iter(columns);
    columns.sort_by_key(|(column, rows)| (variables[*column].integer, rows.len()));
    Ok(Some(columns))
}

fn as_products(source: &Model, column: usize, rows: &[usize]) -> Option<Removed> {
    let variables = source.variables();
    let variable = &variables[column];
    // What the column must be at least, and at most.
    let mut limits = [&variable.lower, &variable.upper]
        .map(|bound| Vec::from_iter(bound.clone().map(Affine::constant)));
    for row in rows.iter().map(|&row| &source.constraints()[row]) {
        let (own, others): (Vec<_>, Vec<_>) = row.terms().partition(|term| term.0 == column);
        if others.iter().any(|term| !variables[term.0].integer) {
            return None;
        }
        for (is_upper, side) in sides(row) {
            let a = &own[0].1;
            let terms = others.iter().map(|(other, b)| (*other, -b / a)).collect();
            limits[usize::from(is_upper == a.is_positive())]
                .push(Affine { constant: side / a, terms });
        }
    }
    let gain =
        if source.sense() == Sense::Maximize { variable.cost.clone() } else { -&variable.cost };
    let best_value = |switch: usize, is_on: bool| {
        let [lower, upper] = [false, true].map(|is_upper| {
            let limits = limits[usize::from(is_upper)].iter().map(|own| own.at(switch, is_on));
            let whole = |own: Affine| {
                if variable.integer { own.inwards(is_upper, variables) } else { Some(own) }
            };
            limits.map(whole).collect::<Option<Vec<_>>>()
        });
        let lower = lower?;
        let upper = upper?;
        let lowest = lower.iter().filter(|_| !gain.is_positive());
        let meets_all = |own: &&Affine| {
            lower.iter().all(|limit| limit.never_exceeds(own, variables))
                && upper.iter().all(|limit| own.never_exceeds(limit, variables))
        };
        lowest.chain(upper.iter().filter(|_| !gain.is_negative())).find(meets_all).cloned()
    };
    // A switch has the largest coefficient in its row.
    let switches =
        limits.iter().flatten().filter_map(|own| own.terms.iter().max_by_key(|term| term.1.abs()));
    switches.map(|term| term.0).filter(|&own| variables[own].can_switch()).find_map(|switch| {
        let values = [best_value(switch, false)?, best_value(switch, true)?];
        Some(Removed { column, switch, values })
    })
}

fn restated(
    source: &Model,
    Removal { kept, removed }: &Removal,
    is_spent: &[bool],
    halt: &Halt,
) -> Result<Model, Abort> {
    let mut model = Model::new(source.name(), source.sense());
    let mut places = vec![usize::MAX; source.variables().len()];
    for &column in kept {
        places[column] = model.push_variable(source.variables()[column].clone());
    }
    let first_auxiliary = source.variables().len() - source.auxiliaries;
    model.auxiliaries = kept.iter().filter(|&&column| column >= first_auxiliary).count();
    for (row, _) in source.constraints().iter().zip(is_spent).filter(|own| !own.1) {
        halt.check()?;
        let terms = row.terms().map(|(column, a)| (places[column], a));
        let (lower, upper) = row.sides();
        model.push_row(row.name.clone(), terms.collect(), lower, upper);
    }
    let mut offset = source.offset().clone();
    let mut products = Products::default();
    for (step, Removed { column, switch, values: [off, on] }) in removed.iter().enumerate() {
        halt.check_now_and_then(step)?;
        // Its value is `off + switch × (on − off)`.
        let cost = &source.variables()[*column].cost;
        let switch = places[*switch];
        let change = on.minus(off);
        offset += cost * &off.constant;
        off.terms.iter().for_each(|(other, a)| model.variable_mut(places[*other]).cost += cost * a);
        model.variable_mut(switch).cost += cost * change.constant;
        change.terms.iter().for_each(|(other, a)| products.push(switch, places[*other], cost * a));
    }
    model.set_offset(offset);
    model.merge_products(products);
    Ok(model)
}
