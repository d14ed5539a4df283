//! One worker's walkers: how they are born, sent through the kernel, and retired.

use std::time::Duration;

use fastrand::Rng;

use super::habits::Habits;
use super::records::Records;
use super::terrain::Terrain;
use super::walker::Walker;
use crate::api::error::Abort;
use crate::backend::{Engine, Pace};
use crate::control::Search;
use crate::kernels::walk::{WalkBatch, WalkResult};

const MOST_WALKERS: usize = 4096;
/// The shares of new walkers that start at the incumbent, at one of the elite, and at a cross of
/// two. The rest start at the centre.
const STARTS: [f64; 3] = [0.05, 0.2, 0.55];
/// A shorter leg would not repay setting it up.
const LEAST_STEPS: u32 = 20;

pub(super) struct Troupe {
    random: Rng,
    walkers: Vec<Walker>,
    pace: Pace,
    /// The last batch's time for each of its walkers.
    walker_seconds: f64,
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
            walker_seconds: 0.0,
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
            // With no find to learn from, the penalty needs time to rise.
            let habits = Habits::random(random);
            return Walker::new(centre(), Habits { patience: 3 * habits.patience, ..habits });
        };
        let draw = random.f64();
        let offsets = match (search.incumbent.point(), records.draw(random)) {
            (Some(point), _) if draw < STARTS[0] => terrain.offsets(&point),
            _ if draw < STARTS[0] + STARTS[1] => parent.offsets,
            (_, Some(other)) if draw < STARTS.iter().sum() => {
                let pairs = parent.offsets.into_iter().zip(other.offsets);
                pairs.map(|(own, other)| if random.bool() { own } else { other }).collect()
            }
            _ => centre(),
        };
        let inherits = random.u8(..5) < 3;
        Walker::new(
            offsets,
            if inherits { parent.habits.varied(random) } else { Habits::random(random) },
        )
    }

    pub fn run_batch(
        &mut self,
        search: &Search,
        terrain: &Terrain,
        records: &Records,
        allowance: Duration,
        engine: &mut Engine,
    ) -> Result<(), Abort> {
        let affordable = ((allowance.as_secs_f64() / self.walker_seconds) as usize).max(2);
        let count = if engine.gpu().is_some() { self.pace.size().min(affordable) } else { 1 };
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
            affordable.max(LEAST_STEPS)
        };
        let nodes_left = (search.halt.nodes_left() / count as u64).clamp(1, u32::MAX.into());
        let steps = steps.min(search.thresholds.walk_steps).min(nodes_left as u32);
        let batch = WalkBatch { table: &terrain.table, lanes, width, items: &self.items, steps };
        engine.run(&batch, &mut self.results)?;
        self.pace.observe(count, engine);
        self.walker_seconds = engine.last_duration.as_secs_f64() / count as f64;
        self.step_seconds = engine.last_duration.as_secs_f64() / f64::from(steps);

        let results: &[WalkResult] = bytemuck::cast_slice(&self.results);
        for (walker, result) in walkers.iter_mut().zip(results) {
            engine.stats.walk_nodes += u64::from(result.steps);
            engine.stats.walk_moves += u64::from(result.steps) * walker.moves();
            engine.count_batch_nodes(result.steps.into());
            let find = walker.take_result(terrain, result);
            if let Some(find) = find.filter(|find| find.cost <= search.cutoff()) {
                records.offer(search, &terrain.point(&find.offsets), &mut engine.stats);
            }
        }
        let ended = self.walkers.extract_if(.., |walker| walker.legs_left == 0);
        ended.filter_map(|walker| walker.best).for_each(|find| records.admit(find));
        Ok(())
    }
}
