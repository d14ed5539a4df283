//! The best solution and the bound against time, as SVG.

use std::time::Duration;

use crate::support::markup::{COLOURS, WIDTH, label, rectangle, svg};
use crate::{Number, Progress};

/// A value that changes within this ratio of the time of its last change takes that one's place.
const TIME_GRAIN: f64 = 1.005;
const FIRST_SECOND: f64 = 1e-3;

/// The steps of the best solution and of the bound, as `(seconds, value)`.
#[derive(Default)]
pub(super) struct History([Vec<(f64, f64)>; 2]);

impl History {
    pub fn add(&mut self, elapsed: Duration, latest: &Progress) {
        self.add_values(elapsed, [latest.objective.as_ref(), latest.bound.as_ref()]);
    }

    pub fn add_values(&mut self, elapsed: Duration, values: [Option<&Number>; 2]) {
        let seconds = elapsed.as_secs_f64().max(FIRST_SECOND);
        for (steps, value) in self.0.iter_mut().zip(values) {
            let Some(value) = value.map(Number::to_f64).filter(|value| value.abs() < 1e300) else {
                continue;
            };
            match steps.last_mut() {
                Some(last) if last.1 == value || seconds < last.0 * TIME_GRAIN => last.1 = value,
                _ => steps.push((seconds, value)),
            }
        }
    }

    /// The range to show. A first solution is often far off, and would flatten all that follows.
    fn scale(&self) -> Option<(f64, f64)> {
        let span = |values: &mut dyn Iterator<Item = f64>| {
            values
                .map(|value| (value, value))
                .reduce(|span, own| (span.0.min(own.0), span.1.max(own.1)))
        };
        let (low, high) = span(
            &mut self.0.iter().flat_map(|steps| &steps[steps.len() / 2..]).map(|step| step.1),
        )?;
        let reach = if high > low { 3.0 * (high - low) } else { f64::INFINITY };
        let values = self.0.iter().flatten().map(|step| step.1);
        let (low, high) =
            span(&mut values.filter(|value| (low - reach..=high + reach).contains(value)))?;
        let margin = if high > low { 0.08 * (high - low) } else { 1.0 }.max(1e-9 * high.abs());
        Some((low - margin, high + margin))
    }

    /// `None` if there was neither a solution nor a bound.
    pub fn plot(&self, elapsed: Duration) -> Option<String> {
        let left = 96.0;
        let right = WIDTH - 24.0;
        let top = 12.0;
        let bottom = 290.0;
        let (low, high) = self.scale()?;
        let end = elapsed.as_secs_f64().max(FIRST_SECOND);
        let begin = self.0.iter().flatten().map(|step| step.0).fold(end, f64::min);
        let first = begin.log10().floor();
        let last = end.log10().ceil();
        let last = last.max(first + 1.0);
        let x = |seconds: f64| left + (right - left) * (seconds.log10() - first) / (last - first);
        let y =
            |value: f64| bottom - (bottom - top) * (value.clamp(low, high) - low) / (high - low);

        let mut body = label((left + right) / 2.0, bottom + 38.0, "middle", "seconds");
        for exponent in first as i32..=last as i32 {
            let seconds = 10f64.powi(exponent);
            body += &rectangle(x(seconds), top, 1.0, bottom - top, "#ddd");
            body += &label(
                x(seconds),
                bottom + 18.0,
                "middle",
                &format!("{seconds:.*}", (-exponent).max(0) as usize),
            );
        }
        for (value, text) in ticks(low, high) {
            body += &rectangle(left, y(value), right - left, 1.0, "#ddd");
            body += &label(left - 8.0, y(value) + 4.0, "end", &text);
        }
        for (index, (steps, name)) in self.0.iter().zip(["best solution", "bound"]).enumerate() {
            let colour = COLOURS[index];
            let mut path = String::new();
            for (place, &(seconds, value)) in steps.iter().enumerate() {
                let from = x(seconds);
                let until = x(steps.get(place + 1).map_or(end, |next| next.0));
                if (low..=high).contains(&value) {
                    path += &format!("{from:.1},{0:.1} {until:.1},{0:.1} ", y(value));
                    body += &rectangle(from - 2.0, y(value) - 2.0, 4.0, 4.0, colour);
                } else {
                    path = format!("{until:.1},{:.1} ", y(value));
                }
            }
            body += &format!(
                "<polyline points=\"{path}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"2\"/>\n"
            );
            let key = left + 140.0 * index as f64;
            body += &rectangle(key, bottom + 52.0, 22.0, 3.0, colour);
            body += &label(key + 30.0, bottom + 58.0, "start", name);
        }
        Some(svg(bottom + 70.0, "The best solution and the bound against time", &body))
    }
}

/// A few round values in a range, with their labels.
fn ticks(low: f64, high: f64) -> impl Iterator<Item = (f64, String)> {
    let exponent = ((high - low) / 6.0).log10().floor();
    let steps = [1.0, 2.0, 5.0, 10.0].map(|digit| digit * 10f64.powf(exponent));
    let step = steps.into_iter().find(|step| (high - low) / step <= 7.0).unwrap_or(steps[3]);
    let values = (0..8).map(move |place| ((low / step).ceil() + f64::from(place)) * step);
    values.filter(move |&value| value <= high).map(move |value| {
        let text = format!("{value:.*}", (-exponent).clamp(0.0, 20.0) as usize);
        (value, if text.len() <= 11 { text } else { format!("{value:.5e}") })
    })
}
