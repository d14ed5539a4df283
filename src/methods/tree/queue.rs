//! Cores on their way through a GPU or the emulator.
//!
//! Each core starts as one item. An item that runs out of steps comes back as the prefixes that it
//! left, so a large core spreads over many invocations. A core's subtree stays open until its last
//! item is exhausted.

use super::packing::path_point;
use super::sizing::Sizer;
use crate::api::error::Abort;
use crate::backend::{Engine, Pace};
use crate::control::Held;
use crate::control::Search;
use crate::kernels::Table;
use crate::kernels::core::{Core, CoreBatch, CoreItem, CoreResult, EncodedCore, Prefix};
use crate::problem::Digit;
use crate::problem::Subtree;

/// What the host's check of one candidate costs, in nodes.
pub(super) const CANDIDATE_NODES: u64 = 200;
/// Keeps a batch's table, and the memory of the cores in waiting, small.
const MOST_CORES: usize = 2048;
const LEAST_CORES: usize = 4;

struct Pending {
    core: EncodedCore,
    digits: Vec<Digit>,
    subtree: Subtree,
    prefixes: Vec<Prefix>,
    effort: u64,
    budget: u64,
    /// A part of a subtree that is open elsewhere, so it can be dropped.
    is_probe: bool,
}

pub(super) struct Queue<'a> {
    search: &'a Search<'a>,
    blocks: usize,
    pending: Vec<Pending>,
    prefixes: usize,
    /// How many of `pending`, from the first, the pool has heard of, and how many of those it holds.
    reported: (usize, usize),
    /// Whether `pending` has changed since then.
    has_news: bool,
    pace: Pace,
    /// The cores that make a batch. Few while solutions keep coming, since each makes the rest stale.
    quorum: usize,
    last_cutoff: i64,
    results: Vec<u32>,
    /// Cores that took too long, for the pool.
    pub abandoned: Vec<Subtree>,
}

impl<'a> Queue<'a> {
    pub fn new(search: &'a Search<'a>, blocks: usize) -> Self {
        let items = &search.thresholds.core_items;
        let pace = Pace::new(*items.start(), *items.end());
        Self {
            search,
            blocks,
            pending: Vec::new(),
            prefixes: 0,
            reported: (0, 0),
            has_news: false,
            pace,
            quorum: LEAST_CORES,
            last_cutoff: search.cutoff(),
            results: Vec::new(),
            abandoned: Vec::new(),
        }
    }

    pub fn push(
        &mut self,
        core: &Core,
        digits: Vec<Digit>,
        subtree: Subtree,
        budget: u64,
        is_probe: bool,
    ) {
        self.pending.push(Pending {
            core: EncodedCore::new(core),
            digits,
            subtree,
            prefixes: vec![Prefix::ROOT],
            effort: 0,
            budget,
            is_probe,
        });
        (self.prefixes, self.has_news) = (self.prefixes + 1, true);
    }

    pub fn is_busy(&self) -> bool {
        !self.pending.is_empty()
    }

    pub fn is_full(&self) -> bool {
        // Under a node limit, nodes are not left to pile up uncounted.
        let most = self
            .pace
            .size()
            .min(usize::try_from(self.search.halt.nodes_left() / 64).unwrap_or(usize::MAX));
        self.prefixes >= most.max(1) || self.pending.len() >= self.quorum
    }

    /// The cores that are open work, as a change from the last call.
    pub fn held(&mut self) -> Option<Held> {
        let (seen, kept) = self.reported;
        let news = self.pending[seen..].iter().filter(|pending| !pending.is_probe);
        let added: Vec<_> = news.map(|pending| pending.subtree.clone()).collect();
        self.reported = (self.pending.len(), kept + added.len());
        std::mem::take(&mut self.has_news).then_some(Held { kept, added })
    }

    /// Runs one batch, oldest cores first. On error nothing has changed.
    pub fn dispatch(&mut self, engine: &mut Engine, sizer: &mut Sizer) -> Result<(), Abort> {
        if engine.is_cpu() {
            self.retire(sizer, true);
            return Ok(());
        }
        let (batch, taken) = self.assemble(engine);
        engine.run(&batch, &mut self.results)?;
        self.pace.observe(batch.items.len(), engine);

        let (mut results, mut nodes, mut point) =
            (bytemuck::cast_slice::<_, CoreResult>(&self.results).iter(), 0, Vec::new());
        for (pending, taken) in self.pending.iter_mut().zip(taken) {
            pending.prefixes.truncate(pending.prefixes.len() - taken);
            for result in results.by_ref().take(taken) {
                nodes += u64::from(result.nodes);
                pending.effort += u64::from(result.nodes);
                pending.prefixes.extend(result.unfinished(pending.core.levels()));
                if let Some(path) = result.candidate(pending.core.levels()) {
                    path_point(
                        &pending.digits,
                        path,
                        pending.subtree.bounds(&self.search.problem.ranges),
                        &mut point,
                    );
                    self.search.offer(&point, &mut engine.stats);
                    pending.effort += CANDIDATE_NODES;
                }
            }
        }
        engine.stats.core_nodes += nodes;
        engine.count_batch_nodes(nodes);
        self.adjust_quorum();
        // A short batch measures the round trip, and not the device.
        if 2 * batch.items.len() >= self.pace.size() {
            sizer.observe_kernel(engine.last_duration, nodes);
        } else {
            sizer.observe_wait(engine.last_duration);
        }
        self.retire(sizer, false);
        Ok(())
    }

    fn adjust_quorum(&mut self) {
        let cutoff = self.search.cutoff();
        let quorum = if cutoff < self.last_cutoff { self.quorum / 2 } else { self.quorum * 3 / 2 };
        (self.quorum, self.last_cutoff) = (quorum.clamp(LEAST_CORES, MOST_CORES), cutoff);
    }

    /// The batch, and how many prefixes it takes from the end of each core's list.
    fn assemble(&self, engine: &Engine) -> (CoreBatch, Vec<usize>) {
        let (mut table, mut items, mut taken, mut first_level) =
            (Vec::new(), Vec::new(), Vec::new(), 0);
        for pending in &self.pending {
            let count = pending.prefixes.len().min(self.pace.size() - items.len());
            if count == 0 {
                break;
            }
            pending.core.append_to(&mut table, self.search.cutoff());
            let prefixes = &pending.prefixes[pending.prefixes.len() - count..];
            items.extend(
                prefixes
                    .iter()
                    .map(|&prefix| CoreItem::new(first_level, pending.core.levels(), prefix)),
            );
            first_level += pending.core.levels();
            taken.push(count);
        }
        let blocks = self.blocks;
        // A software driver has a few 8-wide threads and a limit on loops. Hardware has thousands.
        let (group, invocations, invocation_steps, budget) = if engine.has_hardware() {
            (64, 1 << 16, 1 << 14, u32::MAX)
        } else {
            (8, 32, CoreBatch::SOFTWARE_STEPS, 1024)
        };
        let budget = self.search.thresholds.core_steps.min(budget);
        (
            CoreBatch {
                blocks,
                table: Table::new(table),
                items,
                budget,
                group,
                invocations,
                invocation_steps,
            },
            taken,
        )
    }

    /// Drops the cores that are finished or beaten, and gives up those over budget, or all.
    fn retire(&mut self, sizer: &mut Sizer, all: bool) {
        // Many results arrive at once, from before the last adjustment, so each counts for less.
        let (cutoff, rate) = (self.search.cutoff(), (0.5 / self.pending.len() as f64).min(0.05));
        let is_over = |pending: &mut Pending| {
            all || pending.prefixes.is_empty()
                || pending.effort >= pending.budget
                || pending.subtree.bound > cutoff
                || pending.core.is_beaten(cutoff)
        };
        for pending in self.pending.extract_if(.., is_over).filter(|pending| !pending.is_probe) {
            sizer.observe_core(pending.effort, rate);
            if !pending.prefixes.is_empty() && !pending.core.is_beaten(cutoff) {
                self.abandoned.push(pending.subtree);
            }
        }
        (self.reported, self.has_news) = ((0, 0), true);
        self.prefixes = self.pending.iter().map(|pending| pending.prefixes.len()).sum();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::options::Options;
    use crate::api::tuning::Thresholds;
    use crate::control::fixture::with_turn;
    use crate::kernels::core::FULL;
    use crate::model::generate::{Family, generate};
    use crate::support::simd::Lanes;

    #[test]
    fn the_pool_holds_each_core_until_it_is_searched_and_never_a_probe() {
        let mut options = Options::default();
        options.tuning.thresholds = Thresholds::CRAMPED;
        with_turn(&generate(Family::Knapsack, 2, 9, 1, None).unwrap(), &options, |search, turn| {
            // One lane is at 0 and each value of the digit costs some lane 1, so a core ends at once.
            let digit = Lanes(std::array::from_fn(|lane| if lane == 0 { 1 } else { -1 }));
            let costs = vec![Lanes([-FULL; Lanes::LEN]), digit];
            let core = Core { blocks: 1, costs, cutoff: 0, rates: vec![0.0; Lanes::LEN] };
            let (mut queue, seat) = (Queue::new(search, 1), search.pool.add_seat());
            let push = |queue: &mut Queue, bound, is_probe| {
                queue.push(&core, Vec::new(), Subtree::whole(9, bound, 0.0), 100, is_probe)
            };
            let settle = |queue: &mut Queue| {
                let held = queue.held()?;
                let added = held.added.len();
                search.pool.settle(seat, [], held);
                let open = search.pool.snapshot(0);
                Some((added, open.iter().map(|subtree| subtree.bound).collect::<Vec<_>>()))
            };
            push(&mut queue, -1, false);
            push(&mut queue, -2, true);
            assert_eq!(settle(&mut queue), Some((1, vec![-1])));
            assert_eq!(settle(&mut queue), None);
            [-3, -4, -5].into_iter().for_each(|bound| push(&mut queue, bound, false));
            assert_eq!(settle(&mut queue), Some((3, vec![-1, -3, -4, -5])));
            let mut sizer = Sizer::new(true, 1.0, 1.0);
            queue.dispatch(turn.engine, &mut sizer).unwrap();
            assert_eq!(settle(&mut queue), Some((2, vec![-4, -5])), "a batch has three items");
            queue.dispatch(turn.engine, &mut sizer).unwrap();
            assert_eq!((settle(&mut queue), queue.is_busy()), (Some((0, vec![])), false));
        });
    }
}
