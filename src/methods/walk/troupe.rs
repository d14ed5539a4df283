//! One worker's walkers: how they are born, sent through the kernel, and retired.

use std::time::Duration;

use fastrand::Rng;

use super::knob;
use super::terrain::Terrain;
use super::habits::Habits;
use super::records::{Find, Records};
use super::walker::Walker;
use crate::api::error::Abort;
use crate::backend::{Engine, Pace};
use crate::control::Search;
use crate::kernels::walk::{WalkBatch, WalkResult};

const MOST_WALKERS: usize = 4096;

pub(super) struct Troupe {
    random: Rng,
    walkers: Vec<Walker>,
    pace: Pace,
    /// The seconds that a step of the last batch took.
    step_seconds: f64,
    items: Vec<u32>,
    results: Vec<u32>,
}

impl Troupe {
    pub fn new(seed: u64) -> Self {
        Self {
            random: Rng::with_seed(seed),
            walkers: Vec::new(),
            pace: Pace::new(2, MOST_WALKERS),
            step_seconds: 1e-4,
            items: Vec::new(),
            results: Vec::new(),
        }
    }

    fn newcomer(&mut self, search: &Search, terrain: &Terrain, records: &Records) -> Walker {
        let random = &mut self.random;
        let centre = || vec![0; terrain.columns.len()];
        let Some(parent) = records.draw(random) else {
            let mut walker = Walker::new(centre(), Habits::random(random));
            walker.legs_left *= 3;
            return walker;
        };
        let draw = random.f64();
        let (a, b, c) = (knob("PINC", 0.1), knob("PELITE", 0.3), knob("PCROSS", 0.3));
        let (origin, offsets) = match (search.incumbent.point(), records.draw(random)) {
            (Some(point), _) if draw < a => (1, terrain.offsets(&point)),
            _ if draw < a + b => (2, parent.offsets),
            (_, Some(other)) if draw < a + b + c => {
                let pairs = parent.offsets.into_iter().zip(other.offsets);
                (3, pairs.map(|(own, other)| if random.bool() { own } else { other }).collect())
            }
            _ => (0, centre()),
        };
        let inherits = random.f64() < knob("INHERIT", 0.6);
        let habits = if inherits { parent.habits.varied(random) } else { Habits::random(random) };
        let mut walker = Walker::new(offsets, habits);
        walker.origin = origin;
        walker
    }

    pub fn run_batch(
        &mut self,
        search: &Search,
        terrain: &Terrain,
        records: &Records,
        allowance: Duration,
        engine: &mut Engine,
    ) -> Result<(), Abort> {
        let count = if engine.gpu().is_some() { self.pace.size() } else { 1 };
        while self.walkers.len() < count {
            let walker = self.newcomer(search, terrain, records);
            self.walkers.push(walker);
        }
        let (walkers, lanes) = (&mut self.walkers[..count], terrain.lanes());
        let widths = walkers.iter().map(|walker| walker.habits.window.iter().sum::<usize>());
        let width = widths.max().unwrap_or(0) + 2;
        self.items.clear();
        for walker in walkers.iter_mut() {
            let own = walker.best.as_ref().map_or(i64::MAX, |best| best.cost);
            let ceiling = own.max(search.cutoff() + 1);
            walker.append_item(terrain, ceiling, width, &mut self.random, &mut self.items);
        }
        let affordable = (allowance.as_secs_f64().min(0.025) / self.step_seconds) as u32;
        let steps = if engine.gpu().is_some() {
            WalkBatch::device_steps(width, lanes)
        } else {
            affordable.max(20)
        };
        let nodes_left = (search.halt.nodes_left() / count as u64).clamp(1, u32::MAX.into());
        let steps = steps.min(knob("STEPS", search.thresholds.walk_steps as f64) as u32).min(nodes_left as u32);
        let batch = WalkBatch { table: &terrain.table, lanes, width, items: &self.items, steps };
        engine.run(&batch, &mut self.results)?;
        self.pace.observe(count, engine);
        self.step_seconds = engine.last_duration.as_secs_f64() / f64::from(steps);

        let results: &[WalkResult] = bytemuck::cast_slice(&self.results);
        for (walker, result) in walkers.iter_mut().zip(results) {
            engine.stats.walk_nodes += u64::from(result.steps);
            engine.stats.walk_moves += u64::from(result.steps) * walker.moves();
            engine.count_batch_nodes(result.steps.into());
            if let Some(offsets) = walker.take_result(result) {
                let cost = terrain.cost(&offsets);
                if cost <= search.cutoff() {
                    records.offer(search, &terrain.point(&offsets), &mut engine.stats);
                }
                walker.best = Some(Find { cost, offsets, habits: walker.habits });
                walker.legs_left = walker.legs_left.max(knob("EXT", 10.0) as u32);
            } else if walker.best.is_none() {
                walker.habits.penalty *= knob("RAISE", 1.15);
            }
        }
        for ended in self.walkers.extract_if(.., |walker| walker.legs_left == 0) {
            if std::env::var_os("LIVES").is_some() {
                eprintln!("L {} {:?} {:?}", ended.origin, ended.habits, ended.best.as_ref().map(|b| b.cost));
            }
            ended.best.into_iter().for_each(|find| records.admit(find));
        }
        Ok(())
    }
}
