//! Models and results as a person reads them.

use super::bound_as_double;
use crate::{MethodWork, Model, Number, Outcome, Progress, Sense, Solution, Status};

/// Users' text with its control characters spelled out, so that it cannot steer a terminal.
pub(super) fn plain(text: &str) -> String {
    text.chars()
        .flat_map(|letter| {
            if letter.is_control() { letter.escape_default().collect() } else { vec![letter] }
        })
        .collect()
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// 1234567 as `1.23 M`.
fn rounded(count: f64) -> String {
    match [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e4, "k")]
        .into_iter()
        .find(|&(size, _)| count >= size)
    {
        Some((_, "k")) => format!("{:.1} k", count / 1e3),
        Some((size, unit)) => format!("{:.2} {unit}", count / size),
        None => format!("{count:.0}"),
    }
}

/// Exact if that is short, and otherwise the given double.
fn brief(number: &Number, double: f64) -> String {
    Some(number.to_string())
        .filter(|exact| exact.len() <= 20)
        .unwrap_or_else(|| format!("{double:?}"))
}

fn brief_bound(bound: &Number, sense: Sense) -> String {
    brief(bound, bound_as_double(bound, None, sense))
}

pub(super) fn describe(model: &Model) -> String {
    let sense = if model.sense() == Sense::Maximize { "maximise" } else { "minimise" };
    let sizes = [
        (model.constraints().len(), "row"),
        (model.variables().len(), "column"),
        (model.nonzeros(), "non-zero"),
    ];
    let name =
        if model.name().is_empty() { String::new() } else { format!("{}: ", plain(model.name())) };
    format!(
        "model      {name}{sense}, {}\n",
        sizes.map(|(count, noun)| counted(count, noun)).join(", ")
    )
}

pub(super) fn progress(progress: &Progress, sense: Sense) -> String {
    let gap = progress.gap().map_or("-".into(), |gap| format!("{:.2}%", 100.0 * gap));
    let seconds = progress.elapsed.as_secs_f64();
    let (best, bound, rate) = (
        progress.objective.as_ref().map_or("-".into(), |best| brief(best, best.to_f64())),
        progress.bound.as_ref().map_or("-".into(), |bound| brief_bound(bound, sense)),
        rounded(progress.nodes as f64 / seconds),
    );
    format!(
        "{seconds:.0} s  best {best}  bound {bound}  gap {gap}  {rate} nodes/s  about {:.0}% done",
        (100.0 * progress.done).floor()
    )
}

pub(super) fn outcome(model: Option<&Model>, outcome: &Outcome) -> String {
    let method = |work: &MethodWork| format!("method     {}: {}", work.name, work.reason);
    let mut lines: Vec<_> = outcome.methods.iter().map(method).collect();
    lines.push(format!("status     {}", outcome.status));
    lines.extend(outcome.objective().map(|objective| format!("objective  {objective}")));
    if outcome.status != Status::Optimal {
        let gap =
            outcome.gap().map(|gap| format!(" (gap {:.3}%)", 100.0 * gap)).unwrap_or_default();
        let bound = outcome.bound.as_ref().zip(model.map(Model::sense));
        lines.extend(
            bound.map(|(bound, sense)| format!("bound      {}{gap}", brief_bound(bound, sense))),
        );
    }
    let stats = &outcome.stats;
    let mut work = format!(
        "time       {:.3} s, {} nodes",
        outcome.elapsed.as_secs_f64(),
        rounded(stats.nodes as f64)
    );
    if stats.gpu_nodes > 0 {
        work += &format!(", {} of them in shaders", rounded(stats.gpu_nodes as f64));
    }
    lines.push(work);
    if stats.verified_batches > 0 {
        lines
            .push(format!("verified   {} batches agree with the emulator", stats.verified_batches));
    }
    for (place, (solution, model)) in outcome.solutions.iter().zip(model.iter().cycle()).enumerate()
    {
        lines.push(String::new());
        if outcome.solutions.len() > 1 {
            lines.push(format!("solution {}, objective {}", place + 1, solution.objective));
        }
        lines.extend(values(model, solution));
    }
    lines.join("\n") + "\n"
}

fn values(model: &Model, solution: &Solution) -> Vec<String> {
    let named =
        model.variables().iter().zip(&solution.values).filter(|(_, value)| !value.is_zero());
    let named: Vec<_> = named.map(|(variable, value)| (plain(&variable.name), value)).collect();
    let Some(width) = named.iter().map(|(name, _)| name.chars().count().min(40)).max() else {
        return vec!["every variable is 0".into()];
    };
    named.iter().map(|(name, value)| format!("{name:width$}  {value}")).collect()
}
