//! One host thread: borrow a subtree, search it for a slice, hand back what is left.

use super::greedy::offer_short_cover;
use super::machine;
use super::matcher::{Matcher, Tables};
use super::pool::{Held, Seat};
use super::search::{Mail, Search, Shared, Slice};
use super::sweeper::{Sweeper, Weighed};
use super::tree::{Root, Tree};
use crate::backend::{Engine, Target};
use crate::error::Abort;
use crate::options::Method;
use crate::outcome::{Event, Status};
use crate::subtree::Subtree;

/// What each method prepares once for all workers.
#[derive(Default)]
pub(super) struct Preparations {
    greedy: Shared<()>,
    root: Shared<Root>,
    matrix: Shared<Weighed>,
    tables: Shared<Tables>,
}

struct Worker<'a> {
    search: &'a Search<'a>,
    prepared: &'a Preparations,
    engine: Engine<'a>,
    tree: Option<Tree<'a>>,
    sweeper: Option<Sweeper<'a>>,
    matcher: Option<Matcher<'a>>,
    /// What is left of the subtree in hand.
    rest: Vec<Subtree>,
}

/// Works until the pool is empty or closed. However it ends, it leaves no work unaccounted for.
pub(super) fn work(
    search: &Search,
    prepared: &Preparations,
    target: &Target,
    seat: Seat,
    device: &str,
) {
    let warn = |warning| search.announce(Event::Warning(warning));
    let engine = Engine::new(
        target,
        search.options.simd.detect(),
        search.options.verify,
        search.halt,
        &warn,
    );
    let mut worker = Worker {
        search,
        prepared,
        engine,
        tree: None,
        sweeper: None,
        matcher: None,
        rest: Vec::new(),
    };
    while !search.halt.is_due_between_nodes() {
        let result = match (search.pool.try_lend(seat, search.cutoff()), &mut worker.tree) {
            (Some(subtree), _) => worker.search_slice(subtree, seat),
            (None, Some(tree)) if tree.holds_cores() => {
                tree.finish_some_cores(&mut worker.engine, &mut worker.rest)
            }
            (None, _) if search.pool.wait() => continue,
            (None, _) => return,
        };
        if let Err(Abort::Failed(error)) = result {
            search.post(Mail::Failed(error));
            search.halt.request(Status::Interrupted);
        }
        search.record(device, &mut worker.engine.stats);
        search.pool.settle(
            seat,
            worker.rest.drain(..),
            worker.tree.as_mut().map_or_else(Held::default, Tree::held_cores),
        );
    }
    search.pool.close();
}

impl Worker<'_> {
    /// Leaves in `rest`, or among the tree's held cores, all that it did not search, even on error.
    fn search_slice(&mut self, subtree: Subtree, seat: Seat) -> Result<(), Abort> {
        let (search, prepared) = (self.search, self.prepared);
        let (engine, rest, slice) = (&mut self.engine, &mut self.rest, Slice::begin(search, seat));
        if search.options.method == Method::Report {
            return machine::search(search, subtree, &slice, engine, rest);
        }
        if search.shape.awaits_short_solution()
            && !search.options.tuning.no_heuristics
            && let Err(abort) =
                prepared.greedy.get(|()| true, || offer_short_cover(search, &mut engine.stats))
        {
            return give_back(subtree, rest, abort);
        }
        if search.cutoff() <= search.shape.sweep_below {
            match prepare(&mut self.sweeper, || Sweeper::new(search, &prepared.matrix, engine)) {
                Ok(sweeper) => sweeper.search(&subtree, &slice, engine, rest),
                Err(abort) => give_back(subtree, rest, abort),
            }
        } else if let (Some(equalities), Some(_)) = (&search.shape.matching, &subtree.cursor) {
            let matcher = self
                .matcher
                .get_or_insert_with(|| Matcher::new(search, equalities, &prepared.tables));
            matcher.search(subtree, engine, rest)
        } else {
            match prepare(&mut self.tree, || Tree::new(search, &prepared.root, engine)) {
                Ok(tree) => tree.search(&subtree, &slice, engine, rest),
                Err(abort) => give_back(subtree, rest, abort),
            }
        }
    }
}

fn prepare<T>(
    slot: &mut Option<T>,
    build: impl FnOnce() -> Result<T, Abort>,
) -> Result<&mut T, Abort> {
    match slot {
        Some(method) => Ok(method),
        None => Ok(slot.insert(build()?)),
    }
}

fn give_back(subtree: Subtree, rest: &mut Vec<Subtree>, abort: Abort) -> Result<(), Abort> {
    rest.push(subtree);
    Err(abort)
}
