//! One rank's part of a convex search: deals the pool's nodes to its workers, a slice at a time.

use std::sync::Mutex;
use std::time::Instant;

use super::pool::Pool;
use crate::api::error::Abort;
use crate::api::outcome::{DeviceWork, Event};
use crate::backend::Engine;
use crate::control::{Devices, Ranking};
use crate::convex::{Search, Slice, Worker};
use crate::number::Number;
use crate::solve::context::Context;
use crate::solve::reformulated::Herald;
use crate::solve::work::add_devices;
use crate::support::parallel;
use crate::support::sync::lock;

/// Past this, the pool gives out its worst nodes, whose subtrees are small, until it has shrunk.
const POOL_BYTES: usize = 256 << 20;
const POOL_PARTS: usize = 2;

pub(super) struct Run<'a, 'model> {
    pub ranking: &'a mut Ranking<'model>,
    pub pool: Pool,
    herald: Herald,
    devices: &'a mut Devices,
    /// How many of them have been named.
    announced: usize,
}

impl<'a, 'model> Run<'a, 'model> {
    pub fn new(ranking: &'a mut Ranking<'model>, devices: &'a mut Devices) -> Self {
        Self { herald: Herald::new(ranking), ranking, pool: Pool::default(), devices, announced: 0 }
    }

    /// Searches for as long as `goes_on` says so. That is asked between slices, when all open work is in
    /// the pool.
    pub fn search_while(
        &mut self,
        search: &Search,
        context: &mut Context,
        mut goes_on: impl FnMut(&mut Self, &mut Context) -> Result<bool, Abort>,
    ) -> Result<(), Abort> {
        let Context { options, halt, .. } = *context;
        let most_bytes = options.memory_share(POOL_PARTS, POOL_BYTES);
        let warnings = Mutex::new(Vec::new());
        let warn = |warning| lock(&warnings).push(warning);
        let mut workers = Vec::new();
        while goes_on(self, context)? {
            self.devices.poll(options, &mut |event| context.reporter.send(event));
            self.announce_devices(context);
            for target in &self.devices.targets[workers.len()..] {
                let engine = Engine::new(target, options, halt, &warn);
                workers.push((Worker::new(search, &options.tuning), engine));
            }
            if halt.is_due_between_nodes() {
                return Err(Abort::Halted);
            }
            let nodes_left = halt.nodes_left();
            let hands = self.pool.deal((workers.len() as u64).min(nodes_left) as usize, most_bytes);
            let threads = hands.len();
            let ranking = &*self.ranking;
            // The last workers have the first seats at a card.
            let dealt = workers.iter_mut().rev().zip(hands);
            let slices = parallel::map(dealt, threads, |((worker, engine), hand)| {
                let start = Instant::now();
                let waited = engine.waited;
                engine.take_seat();
                engine.begin_turn();
                let slice = worker.run(hand, ranking, nodes_left / threads as u64, engine);
                let worked = start.elapsed().saturating_sub(engine.waited - waited);
                engine.stats.host_nanoseconds += worked.as_nanos() as u64;
                engine.count_host_nodes(slice.nodes - engine.stats.gpu_nodes);
                slice
            });
            workers.iter_mut().for_each(|own| self.credit(&mut own.1, context));
            lock(&warnings).drain(..).for_each(|own| context.reporter.send(Event::Warning(own)));
            let endings = Vec::from_iter(slices.into_iter().map(|own| self.take(own, context)));
            endings.into_iter().collect::<Result<(), _>>()?;
        }
        Ok(())
    }

    pub fn announce_devices(&mut self, context: &mut Context) {
        for name in self.devices.names().into_iter().skip(self.announced) {
            self.announced += 1;
            context.reporter.send(Event::Device(name.clone()));
            add_devices(&mut context.work.devices, vec![DeviceWork { name, nodes: 0 }]);
        }
    }

    /// A card is credited only with what its shaders visited.
    fn credit(&self, engine: &mut Engine, context: &mut Context) {
        let mut stats = std::mem::take(&mut engine.stats);
        let host = (self.devices.host_name.as_str(), stats.nodes);
        let shares =
            engine.card_name().map(|card| (card, stats.gpu_nodes)).into_iter().chain([host]);
        let work = shares.map(|(name, nodes)| DeviceWork { name: name.into(), nodes });
        add_devices(&mut context.work.devices, work.collect());
        context.halt.spend_nodes(stats.gpu_nodes);
        stats.nodes += stats.gpu_nodes;
        context.work.stats.merge(&stats);
    }

    pub fn take(&mut self, slice: Slice, context: &mut Context) -> Result<(), Abort> {
        for (values, finder) in slice.found {
            self.ranking.admit(values).expect("the worker has checked it");
            self.herald.tell(self.ranking, finder, &mut context.reporter);
        }
        self.pool.floor = slice.floor.or(self.pool.floor);
        slice.open.into_iter().for_each(|node| self.pool.push(node));
        slice.abort.map_or(Ok(()), Err)
    }

    /// Another rank's solutions get the exact check like any others.
    pub fn admit(&mut self, solutions: Vec<Vec<Number>>, context: &mut Context) {
        for values in solutions {
            if !self.ranking.solutions.iter().any(|own| own.values == values) {
                self.ranking.admit(values).ok();
                self.herald.tell(self.ranking, "another rank", &mut context.reporter);
            }
        }
    }

    pub fn solutions(&self) -> Vec<Vec<Number>> {
        self.ranking.solutions.iter().map(|own| own.values.clone()).collect()
    }
}
