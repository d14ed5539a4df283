//! Options by name and as text, so that new ones need no new functions.

use std::ffi::{c_char, c_int};
use std::str::FromStr;
use std::time::Duration;

use solver::{Backend, Focus};

use crate::arguments::{array, number, text, with};
use crate::fault::Fault;
use crate::handle::IlliacModel;

const COUNT: &str = "a whole number, at least 0";

/// The error says what is wanted.
fn parsed<T: FromStr>(value: &str, wanted: &str) -> Result<T, String> {
    value.parse().map_err(|_| wanted.into())
}

fn limit<T: FromStr>(value: &str, wanted: &str) -> Result<Option<T>, String> {
    (!value.is_empty()).then(|| parsed(value, wanted)).transpose()
}

fn amount(value: &str) -> Result<Option<f64>, String> {
    const WANTED: &str = "a number, at least 0";
    let amount = limit::<f64>(value, WANTED)?;
    if amount.is_none_or(|amount| amount >= 0.0) { Ok(amount) } else { Err(WANTED.into()) }
}

fn chosen<T: Copy>(value: &str, choices: &[(&str, T)]) -> Result<T, String> {
    let names = || Vec::from_iter(choices.iter().map(|choice| choice.0)).join(", ");
    let found = choices.iter().find(|choice| choice.0 == value);
    found.map(|choice| choice.1).ok_or_else(|| format!("one of {}", names()))
}

/// `Ok(false)` if there is no such option.
fn set(own: &mut IlliacModel, name: &str, value: &str) -> Result<bool, String> {
    let flag = || chosen(value, &[("0", false), ("1", true), ("false", false), ("true", true)]);
    let duration = |seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
    let backends = [("auto", Backend::Auto), ("gpu", Backend::Gpu), ("cpu", Backend::Cpu)];
    let aims = [("auto", Focus::Auto), ("solutions", Focus::Solutions), ("proof", Focus::Proof)];
    let options = &mut own.options;
    match name {
        "time_limit" => options.time_limit = amount(value)?.map(duration),
        "node_limit" => options.node_limit = limit(value, COUNT)?,
        "memory_limit" => options.memory_limit = limit(value, COUNT)?,
        "gap" => options.gap = amount(value)?,
        "absolute_gap" => options.absolute_gap = amount(value)?,
        "threads" => options.threads = limit(value, COUNT)?,
        "best" => options.best = parsed(value, COUNT)?,
        "seed" => options.seed = parsed(value, COUNT)?,
        "backend" => options.backend = chosen(value, &backends)?,
        "focus" => options.focus = chosen(value, &aims)?,
        "device" => options.devices = value.split_terminator(',').map(String::from).collect(),
        "deterministic" => options.deterministic = flag()?,
        "verify" => options.verify = flag()?,
        "exact" => own.exact = flag()?,
        _ => return Ok(false),
    }
    Ok(true)
}

/// Sets an option for all later solves. The names are `time_limit` (in seconds), `node_limit`,
/// `memory_limit` (in bytes), `gap`, `absolute_gap`, `threads` and `device`, which "" unsets; `best`,
/// `seed`, `backend` and `focus`; and `deterministic`, `verify` and `exact`, which are "0" or "1".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn illiac_set_option(
    model: *mut IlliacModel,
    name: *const c_char,
    value: *const c_char,
) -> c_int {
    unsafe {
        with(model, |own| {
            let name = text(name, "name")?;
            let value = text(value, "value")?;
            Err(Fault::argument(match set(own, name, value) {
                Ok(true) => return Ok(()),
                Ok(false) => format!("there is no option `{name}`"),
                Err(wanted) => format!("option `{name}` must be {wanted}, not `{value}`"),
            }))
        })
    }
}

/// Gives the next solve a known solution, with one value for each variable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn illiac_set_start(
    model: *mut IlliacModel,
    count: usize,
    values: *const f64,
) -> c_int {
    unsafe {
        with(model, |own| {
            let size = own.model.variables().len();
            if count != size {
                return Err(Fault::argument(format!("`count` is {count}, for {size} variables")));
            }
            let values = array(values, count, "values")?.iter().map(|&own| number(own, "values"));
            own.options.start = Some(values.collect::<Result<_, _>>()?);
            Ok(())
        })
    }
}
