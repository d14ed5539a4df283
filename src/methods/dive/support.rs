//! A local search over which switches are on, as in choosing a few assets, features or sites.
//!
//! A step allows the switches that are on and a few of those that the LP wants most, and dives
//! until all are whole again. It is judged by that LP, and only a record is rounded to the end.

use super::rounding::{Rule, is_fractional, switches};
use super::{Dive, Stage};
use crate::api::error::Abort;
use crate::backend::Engine;
use crate::control::{Auxiliary, Runner, Search, Slice};
use crate::lp::Surrogate;
use crate::methods::neighbourhood;

/// The most that a step may lose, as a share of the gap to the root's bound.
const MOST_LOSS: f64 = 0.1;
/// After so many steps for each switch with no record, it goes back to the incumbent, or else
/// closes many switches and takes any loss.
const PATIENCE: usize = 4;

/// Each switch, with the columns that it turns on.
struct Supports(Vec<(usize, Vec<usize>)>);

struct SupportRunner<'a> {
    search: &'a Search<'a>,
    switches: &'a [(usize, Vec<usize>)],
    seed: u64,
    dive: Option<Dive<'a>>,
    /// For each switch: `None` if it is on, and else what the LP would gain by it at first.
    gains: Vec<Option<f64>>,
    /// In scaled costs: the LP of those switches, the best such, and the worst that this step takes.
    value: f64,
    record: f64,
    limit: f64,
    /// Whether the switches of this step are still being rounded.
    is_choosing: bool,
    idle_steps: usize,
}

pub(in crate::methods) fn plan(search: &Search) -> Option<Box<dyn Auxiliary>> {
    let switches = neighbourhood::suits(search).then(|| switches(search))?;
    let binaries = search.problem.ranges[..search.problem.integers()].iter().filter(|&&r| r == 1);
    (2 * switches.len() > binaries.count()).then(|| Box::new(Supports(switches)) as _)
}

impl Auxiliary for Supports {
    fn start<'a>(&'a self, search: &'a Search<'a>, seed: u64) -> Box<dyn Runner + 'a> {
        let [value, record, limit] = [f64::INFINITY; 3];
        let switches = &self.0[..];
        let dive = None;
        let gains = Vec::new();
        let is_choosing = false;
        Box::new(SupportRunner {
            search,
            switches,
            seed,
            dive,
            gains,
            value,
            record,
            limit,
            is_choosing,
            idle_steps: 0,
        })
    }
}

impl<'a> SupportRunner<'a> {
    /// The places of the switches that the next step keeps off.
    fn draw_closed(&mut self, dive: &mut Dive) -> Vec<usize> {
        let cutoff = dive.scaled_cutoff();
        let best = self.search.best_point();
        self.idle_steps = (self.idle_steps + 1) % (PATIENCE * self.switches.len());
        let is_kick = self.idle_steps == 0;
        let goes_back =
            cutoff < self.record - 1e-6 * cutoff.abs() || is_kick && dive.chooser.random.bool();
        if let Some(best) = best.filter(|_| goes_back) {
            self.record = self.record.min(cutoff);
            self.limit = f64::INFINITY;
            return (0..self.switches.len()).filter(|&k| best[self.switches[k].0] == 0).collect();
        }
        let random = &mut dive.chooser.random;
        let mut on = Vec::new();
        let mut off = Vec::new();
        for (place, gain) in self.gains.iter().enumerate() {
            match gain {
                Some(gain) => off.push(((gain + 1e-12) * (0.05 + random.f64()), place)),
                None => on.push(place),
            }
        }
        off.sort_by(|left, right| right.0.total_cmp(&left.0));
        random.shuffle(&mut on);
        // With none of its own closed, most steps would end where they began.
        let closed = random.usize(..=if is_kick { on.len() } else { on.len().min(2) });
        let opened =
            closed.max(1) + (random.f64().powi(2) * (on.len() as f64).sqrt() * 3.0) as usize;
        let loss = MOST_LOSS * random.f64().powi(3) * (self.record - dive.root.least);
        self.limit = (self.value + loss).min(self.record + 3.0 * loss).max(self.value);
        if is_kick {
            random.shuffle(&mut off);
            self.limit = f64::INFINITY;
        }
        off.into_iter().skip(opened).map(|own| own.1).chain(on.drain(..closed)).collect()
    }

    fn begin_step(&mut self, dive: &mut Dive) {
        dive.restart(true);
        let closed: Vec<_> = self.draw_closed(dive).iter().map(|&k| self.switches[k].0).collect();
        closed.iter().for_each(|&column| dive.bounds.upper[column] = 0.0);
        let has_points = dive.chooser.propagator.propagate(&mut dive.bounds, closed);
        dive.load_bounds(has_points);
        self.is_choosing = true;
    }

    /// Moves to the LP's switches, which are whole.
    fn accept(&mut self, dive: &mut Dive, engine: &Engine) {
        let lp = &dive.root.relaxation;
        let (surrogate, _) = Surrogate::of(engine.level, dive.lp.as_mut(), lp, &dive.bounds);
        let gain = |&column: &usize| {
            let cost = surrogate.reduced_costs[column];
            let value = dive.point[column];
            (cost * value).max(cost * (value - lp.bounds.upper[column]))
        };
        let own_gain = |(switch, columns): &(usize, Vec<usize>)| {
            let total = columns.iter().map(gain).sum::<f64>() - surrogate.reduced_costs[*switch];
            (dive.point[*switch] < 0.5).then_some(total.max(0.0))
        };
        self.gains = self.switches.iter().map(own_gain).collect();
        self.value = dive.lp.objective().0;
        self.is_choosing = false;
        if self.value >= self.record - 1e-9 * self.record.abs() {
            dive.stage = Stage::Failed;
            return;
        }
        self.record = self.value;
        self.idle_steps = 0;
        for &(switch, _) in self.switches {
            let value = dive.point[switch].round();
            dive.bounds.lower[switch] = value;
            dive.bounds.upper[switch] = value;
        }
    }
}

impl Runner for SupportRunner<'_> {
    fn is_ready(&self) -> bool {
        self.search.root_lp().is_some() && self.search.has_solution()
    }

    fn run(&mut self, slice: &Slice, engine: &mut Engine) -> Result<(), Abort> {
        let fresh = || Dive::new(self.search, self.seed ^ 2 << 16);
        let mut dive = self.dive.take().unwrap_or_else(fresh);
        while !slice.is_spent() {
            let is_whole = |own: &(usize, _)| !is_fractional(dive.point[own.0]);
            match dive.stage {
                Stage::Solving if self.is_choosing => dive.solve(self.limit, engine),
                Stage::Solving => dive.solve(dive.scaled_cutoff(), engine),
                Stage::Solved if self.is_choosing && self.switches.iter().all(is_whole) => {
                    self.accept(&mut dive, engine);
                }
                Stage::Solved => dive.round(Rule::Nearest, 0.25, engine),
                Stage::Offered | Stage::Failed => self.begin_step(&mut dive),
            }
        }
        self.dive = Some(dive);
        Ok(())
    }
}
