//! Building, changing, reading and writing a model.

use std::ffi::{c_char, c_int};

use solver::formats::{self, ReadOptions};
use solver::{Model, Sense, SosKind, Variable};

use crate::arguments::{self, array, item, number, put, sides, terms, text, with};
use crate::fault::{Fault, guard};
use crate::handle::IlliacModel;

/// A kind of variable: any number within its bounds.
pub const ILLIAC_CONTINUOUS: c_int = 0;
/// A kind of variable: a whole number within its bounds.
pub const ILLIAC_INTEGER: c_int = 1;
/// A kind of variable: 0, or any number within its bounds.
pub const ILLIAC_SEMICONTINUOUS: c_int = 2;
/// A kind of variable: 0, or a whole number within its bounds.
pub const ILLIAC_SEMIINTEGER: c_int = 3;

fn sense(maximize: bool) -> Sense {
    if maximize { Sense::Maximize } else { Sense::Minimize }
}

/// Makes a model with no variables and no rows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn illiac_new(maximize: bool, model: *mut *mut IlliacModel) -> c_int {
    let make = || Ok(IlliacModel::boxed(Model::new("", sense(maximize))));
    guard(|| unsafe { put(model, "model", make) })
}

/// Makes a model from any file that the command reads.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn illiac_read(path: *const c_char, model: *mut *mut IlliacModel) -> c_int {
    let read = || {
        let mut options = ReadOptions::default();
        options.exact = true;
        let read = formats::read_path(unsafe { text(path, "path") }?, &options);
        read.map(IlliacModel::boxed).map_err(Fault::file)
    };
    guard(|| unsafe { put(model, "model", read) })
}

/// Writes a file named `*.mps` or `*.lp`, and gzips it if `.gz` follows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn illiac_write(model: *mut IlliacModel, path: *const c_char) -> c_int {
    unsafe {
        with(model, |own| formats::write_path(&own.model, text(path, "path")?).map_err(Fault::file))
    }
}

/// Frees a model. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn illiac_free(model: *mut IlliacModel) {
    guard(|| {
        drop((!model.is_null()).then(|| unsafe { Box::from_raw(model) }));
        Ok(())
    });
}

/// Gives the numbers of variables and rows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn illiac_get_size(
    model: *mut IlliacModel,
    variables: *mut usize,
    rows: *mut usize,
) -> c_int {
    unsafe {
        with(model, |own| {
            put(variables, "variables", || Ok(own.model.variables().len()))?;
            put(rows, "rows", || Ok(own.model.constraints().len()))
        })
    }
}

/// Gives a variable's name, which is valid until the next call on the model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn illiac_get_name(
    model: *mut IlliacModel,
    variable: usize,
    name: *mut *const c_char,
) -> c_int {
    unsafe {
        with(model, |own| {
            let found = item(own.model.variables(), variable, "variable")?.name.clone();
            put(name, "name", || Ok(own.lend(&found)))
        })
    }
}

/// Adds a variable, with the next index. A NULL name stands for `x0`, `x1` and so on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn illiac_add_variable(
    model: *mut IlliacModel,
    name: *const c_char,
    kind: c_int,
    lower: f64,
    upper: f64,
    cost: f64,
) -> c_int {
    unsafe {
        with(model, |IlliacModel { model, .. }| {
            let name = arguments::name(name, format!("x{}", model.variables().len()))?;
            let variable = match kind {
                ILLIAC_CONTINUOUS | ILLIAC_SEMICONTINUOUS => Variable::continuous(name),
                ILLIAC_INTEGER | ILLIAC_SEMIINTEGER => Variable::integer(name),
                _ => return Err(Fault::argument(format!("{kind} is no kind of variable"))),
            };
            let (lower, upper) = sides(lower, upper)?;
            let variable = variable.with_bounds(lower, upper).with_cost(number(cost, "cost")?);
            let index = model.add_variable(variable)?;
            if matches!(kind, ILLIAC_SEMICONTINUOUS | ILLIAC_SEMIINTEGER) {
                model.set_semicontinuous(index)?;
            }
            Ok(())
        })
    }
}

/// Adds the row `lower <= sum of values[k] * x[variables[k]] <= upper`, with the next index. A NULL
/// name stands for `r0`, `r1` and so on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn illiac_add_row(
    model: *mut IlliacModel,
    name: *const c_char,
    count: usize,
    variables: *const usize,
    values: *const f64,
    lower: f64,
    upper: f64,
) -> c_int {
    unsafe {
        with(model, |IlliacModel { model, .. }| {
            let name = arguments::name(name, format!("r{}", model.constraints().len()))?;
            let (lower, upper) = sides(lower, upper)?;
            Ok(model.add_row(name, terms(count, variables, values)?, lower, upper)?)
        })
    }
}

/// Adds a row that must hold only while the 0-1 variable `when` has the value `equals`. It takes
/// no index.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn illiac_add_indicator(
    model: *mut IlliacModel,
    name: *const c_char,
    when: usize,
    equals: bool,
    count: usize,
    variables: *const usize,
    values: *const f64,
    lower: f64,
    upper: f64,
) -> c_int {
    unsafe {
        with(model, |IlliacModel { model, .. }| {
            let name = arguments::name(name, format!("i{}", model.indicators().len()))?;
            let terms = terms(count, variables, values)?;
            let (lower, upper) = sides(lower, upper)?;
            Ok(model.add_indicator(name, when, equals, terms, lower, upper)?)
        })
    }
}

/// Adds a special ordered set. At most one of its variables differs from 0, or if `kind` is 2, at
/// most two that are neighbours in the order of their `values`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn illiac_add_sos(
    model: *mut IlliacModel,
    name: *const c_char,
    kind: c_int,
    count: usize,
    variables: *const usize,
    values: *const f64,
) -> c_int {
    unsafe {
        with(model, |IlliacModel { model, .. }| {
            let name = arguments::name(name, format!("s{}", model.sos().len()))?;
            let kind = match kind {
                1 => SosKind::One,
                2 => SosKind::Two,
                _ => return Err(Fault::argument(format!("{kind} is no kind of set"))),
            };
            Ok(model.add_sos(name, kind, terms(count, variables, values)?)?)
        })
    }
}

/// Adds each `values[k] * x[first[k]] * x[second[k]]` to the objective. It must be convex in the
/// continuous variables, or `illiac_solve` refuses it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn illiac_add_products(
    model: *mut IlliacModel,
    count: usize,
    first: *const usize,
    second: *const usize,
    values: *const f64,
) -> c_int {
    unsafe {
        with(model, |own| {
            let pairs = array(first, count, "first")?.iter().zip(array(second, count, "second")?);
            let products = pairs.zip(array(values, count, "values")?);
            Ok(own.model.add_products(products.map(|((&i, &j), &q)| (i, j, q)))?)
        })
    }
}

/// Sets the direction of optimisation, and the objective's constant term.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn illiac_set_objective(
    model: *mut IlliacModel,
    maximize: bool,
    offset: f64,
) -> c_int {
    unsafe {
        with(model, |own| {
            own.model.set_offset(number(offset, "offset")?);
            own.model.set_sense(sense(maximize));
            Ok(())
        })
    }
}

/// Sets a variable's coefficient in the objective.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn illiac_set_cost(
    model: *mut IlliacModel,
    variable: usize,
    cost: f64,
) -> c_int {
    unsafe { with(model, |own| Ok(own.model.set_cost(variable, number(cost, "cost")?)?)) }
}

/// Sets a variable's bounds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn illiac_set_bounds(
    model: *mut IlliacModel,
    variable: usize,
    lower: f64,
    upper: f64,
) -> c_int {
    unsafe {
        with(model, |own| {
            let (lower, upper) = sides(lower, upper)?;
            Ok(own.model.set_bounds(variable, lower, upper)?)
        })
    }
}

/// Sets a row's sides.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn illiac_set_sides(
    model: *mut IlliacModel,
    row: usize,
    lower: f64,
    upper: f64,
) -> c_int {
    unsafe {
        with(model, |own| {
            let (lower, upper) = sides(lower, upper)?;
            Ok(own.model.set_sides(row, lower, upper)?)
        })
    }
}

/// Sets a variable's coefficient in a row.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn illiac_set_coefficient(
    model: *mut IlliacModel,
    row: usize,
    variable: usize,
    value: f64,
) -> c_int {
    unsafe {
        with(model, |own| Ok(own.model.set_coefficient(row, variable, number(value, "value")?)?))
    }
}
