//! Models and results as a person reads them.

use super::bound_as_double;
pub(super) use crate::support::text::plain;
use crate::{MethodWork, Model, Number, Outcome, Progress, Sense, Solution, Status, Widening};

/// A solution of more lines would push the status off a terminal, so it comes first.
const SHORT_SOLUTION: usize = 16;

pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// 1234567 as `1.23 M`.
pub(super) fn rounded(count: f64) -> String {
    match [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e4, "k")]
        .into_iter()
        .find(|&(size, _)| count >= size)
    {
        Some((_, "k")) => format!("{:.1} k", count / 1e3),
        Some((size, unit)) => format!("{:.2} {unit}", count / size),
        None => format!("{count:.0}"),
    }
}

pub(super) fn brief_bound(bound: &Number, sense: Sense) -> String {
    bound.brief_or(bound_as_double(bound, None, sense))
}

pub(super) fn describe(model: &Model) -> String {
    let sense = if model.sense() == Sense::Maximize { "maximise" } else { "minimise" };
    let mut size = size(model.constraints().len(), model.variables().len(), model.nonzeros());
    let semicontinuous = model.variables().iter().filter(|own| own.semicontinuous).count();
    for (count, noun) in [
        (model.products.len(), "product"),
        (semicontinuous, "semi-continuous column"),
        (model.indicators().len(), "indicator"),
        (model.sos().len(), "ordered set"),
    ] {
        size.extend((count > 0).then(|| format!(", {}", counted(count, noun))));
    }
    let name =
        if model.name().is_empty() { String::new() } else { format!("{}: ", plain(model.name())) };
    format!("model      {name}{sense}, {size}")
}

/// The reader's notices, and that of a widening.
pub fn notices(model: Option<&Model>, outcome: &Outcome) -> Vec<String> {
    let read = model.into_iter().flat_map(Model::notices).cloned();
    read.chain(outcome.widening.iter().map(Widening::notice)).collect()
}

pub(super) fn size(rows: usize, columns: usize, nonzeros: usize) -> String {
    [counted(rows, "row"), counted(columns, "column"), counted(nonzeros, "non-zero")].join(", ")
}

pub(super) fn progress(progress: &Progress, sense: Sense) -> String {
    let gap = progress.gap().map_or("-".into(), |gap| format!("{:.2}%", 100.0 * gap));
    let best = progress.objective.as_ref().map_or("-".into(), Number::brief);
    let bound = progress.bound.as_ref().map_or("-".into(), |bound| brief_bound(bound, sense));
    let rate = rounded(progress.nodes as f64 / progress.elapsed.as_secs_f64());
    format!(
        "best {best}  bound {bound}  gap {gap}  {rate} nodes/s  about {:.0}% done",
        (100.0 * progress.done).floor()
    )
}

/// The status and the figures that go with it.
pub(super) fn summary(model: Option<&Model>, outcome: &Outcome) -> Vec<String> {
    let mut lines = vec![format!("status     {}", outcome.status)];
    lines.extend(outcome.objective().map(|objective| format!("objective  {}", objective.brief())));
    if outcome.status != Status::Optimal {
        let gap =
            outcome.gap().map(|gap| format!(" (gap {:.3}%)", 100.0 * gap)).unwrap_or_default();
        let bound = outcome.bound.as_ref().zip(model.map(Model::sense));
        lines.extend(
            bound.map(|(bound, sense)| format!("bound      {}{gap}", brief_bound(bound, sense))),
        );
    }
    lines.extend(outcome.widening.iter().map(|widening| format!("widened    {widening}")));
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
    lines
}

pub(super) fn outcome(model: Option<&Model>, outcome: &Outcome, hint: Option<&str>) -> String {
    let method = |work: &MethodWork| format!("method     {}: {}", work.name, work.reason);
    let mut report: Vec<_> = outcome.methods.iter().map(method).collect();
    report.extend(summary(model, outcome));
    report.extend(hint.map(|hint| format!("hint       {hint}")));
    let mut lines = Vec::new();
    for (place, (solution, model)) in outcome.solutions.iter().zip(model.iter().cycle()).enumerate()
    {
        lines.push(String::new());
        if outcome.solutions.len() > 1 {
            lines.push(format!("solution {}, objective {}", place + 1, solution.objective.brief()));
        }
        lines.extend(values(model, solution));
    }
    let parts = if lines.len() > SHORT_SOLUTION {
        [lines, vec![String::new()], report].concat()
    } else {
        [report, lines].concat()
    };
    parts.join("\n") + "\n"
}

fn values(model: &Model, solution: &Solution) -> Vec<String> {
    let named =
        model.variables().iter().zip(&solution.values).filter(|(_, value)| !value.is_zero());
    let named: Vec<_> = named.map(|(variable, value)| (plain(&variable.name), value)).collect();
    let Some(width) = named.iter().map(|(name, _)| name.chars().count().min(40)).max() else {
        return vec!["every variable is 0".into()];
    };
    named.iter().map(|(name, value)| format!("{name:width$}  {}", value.brief())).collect()
}
