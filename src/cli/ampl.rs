//! `illiac STUB -AMPL`, as AMPL, Pyomo and JuMP call a solver. Its options are the flags of `solve`.

use std::any::TypeId;
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Arg, Args, Command, FromArgMatches};

use super::reply::{Caller, Reply};
use super::{Exit, Failure, solve};
use crate::Number;

const OPTIONS_VARIABLE: &str = "illiac_options";
/// The protocol itself settles what these flags do.
const SETTLED: [&str; 3] = ["format", "index", "json"];

pub(super) fn is_called(arguments: &[OsString]) -> bool {
    arguments.get(2).is_some_and(|flag| flag == "-AMPL")
}

/// Solves `STUB.nl` and writes `STUB.sol`. The command line's options outrank the variable's.
pub(super) fn run(arguments: &[OsString]) -> Result<Exit, Failure> {
    let mut model = PathBuf::from(&arguments[1]);
    let has_extension = model.extension().is_some_and(|extension| extension == "nl");
    let caller = if has_extension { Caller::Library } else { Caller::Ampl };
    if !has_extension {
        model.as_mut_os_string().push(".nl");
    }
    let command = solve::Arguments::augment_args(Command::new("illiac"));
    let variable = std::env::var_os(OPTIONS_VARIABLE).unwrap_or_default();
    let mut flags = BTreeMap::new();
    add_flags(&command, words(&variable.to_string_lossy()), &mut flags)?;
    add_flags(&command, arguments[3..].iter().map(|own| own.to_string_lossy().into()), &mut flags)?;
    let line = flags.into_values().flatten().chain(["--format=nl".into(), "--".into()]);
    let matches = command
        .no_binary_name(true)
        .try_get_matches_from(line.map(OsString::from).chain([model.clone().into()]));
    let solving = matches
        .and_then(|matches| solve::Arguments::from_arg_matches(&matches))
        .map_err(|error| {
            let text = error.to_string();
            let cause = text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
            Failure::input(Vec::from_iter(cause.split_whitespace()).join(" "))
        })?;
    solve::run(&solving, Some(&Reply::open(&model, &model.with_extension("sol"), caller)?))
}

/// Splits at spaces that are not within quotes.
fn words(text: &str) -> Vec<String> {
    let mut words = vec![String::new()];
    let mut quote = None;
    for letter in text.chars() {
        match (quote, letter) {
            (None, '"' | '\'') => quote = Some(letter),
            (Some(opening), _) if opening == letter => quote = None,
            (None, _) if letter.is_whitespace() => words.push(String::new()),
            _ => words.last_mut().expect("there is one").push(letter),
        }
    }
    words
}

/// Takes `name=value`, `name value` and a switch's bare `name`. A switch that is off has no flag.
fn add_flags(
    command: &Command,
    words: impl IntoIterator<Item = String>,
    flags: &mut BTreeMap<String, Option<String>>,
) -> Result<(), Failure> {
    let offered = || {
        let is_offered = |flag: &&Arg| flag.get_long().is_some_and(|own| !SETTLED.contains(&own));
        command.get_arguments().filter(is_offered)
    };
    let mut words = words.into_iter().filter(|word| !word.is_empty()).peekable();
    while let Some(mut word) = words.next() {
        word.extend(words.next_if(|next| next.starts_with('=')));
        let (name, value) = word.split_once('=').unwrap_or((&word, ""));
        let long = name.to_lowercase().replace('_', "-");
        let Some(flag) = offered().find(|flag| flag.get_long() == Some(&long)) else {
            let names = Vec::from_iter(offered().filter_map(Arg::get_long)).join(", ");
            let names = names.replace('-', "_");
            return Err(Failure::input(format!("there is no option `{name}`; there are {names}")));
        };
        let is_switch = !flag.get_action().takes_values();
        let is_wanted = |next: &String| !is_switch || word.ends_with('=') || truth(next).is_some();
        let value = if value.is_empty() { words.next_if(is_wanted) } else { Some(value.into()) };
        let value = value.map(|value| plain(flag, &value));
        let written = match (is_switch, value) {
            (false, Some(value)) => Some(format!("--{long}={value}")),
            (false, None) => return Err(Failure::input(format!("option `{name}` needs a value"))),
            (true, value) => match value.map_or(Some(true), |value| truth(&value)) {
                Some(is_on) => is_on.then(|| format!("--{long}")),
                None => return Err(Failure::input(format!("option `{name}` takes 0 or 1"))),
            },
        };
        flags.insert(long, written);
    }
    Ok(())
}

/// JuMP passes a string with its quotes, and a count as Julia prints a float: `1.0e6`.
fn plain(flag: &Arg, value: &str) -> String {
    let within = |quote| value.strip_prefix(quote)?.strip_suffix(quote);
    let value = within('"').or_else(|| within('\'')).unwrap_or(value);
    let is_path = flag.get_value_parser().type_id() == TypeId::of::<PathBuf>();
    let whole = Number::from_decimal(value.as_bytes()).ok().filter(Number::is_integer);
    whole.filter(|_| !is_path).map_or_else(|| value.into(), |whole| whole.to_string())
}

fn truth(word: &str) -> Option<bool> {
    match &*word.to_lowercase() {
        "1" | "true" | "yes" => Some(true),
        "0" | "false" | "no" => Some(false),
        _ => None,
    }
}
