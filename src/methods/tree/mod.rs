//! The tree: branch and bound on the dense LP, down to the nodes that the Core kernel can finish.

mod branching;
mod cargo;
mod cores;
mod descent;
mod node;
mod packing;
mod queue;
mod shape;
mod sizing;

use std::sync::{Arc, Mutex, OnceLock};

use crate::api::error::Abort;
use crate::backend::Engine;
use crate::control::{Held, Prover, Rivals, Search, Searcher, Turn};
use crate::problem::Subtree;
use crate::support::sync::lock;
use descent::Descent;
use node::Root;
use shape::Shape;

#[derive(Default)]
struct Tree {
    /// The root while its LP is being solved, which may take many slices.
    unsolved: Mutex<Option<Root>>,
    root: OnceLock<Arc<Root>>,
}

/// One worker's part: it helps to solve the root, and then descends.
struct Climber<'a> {
    tree: &'a Tree,
    search: &'a Search<'a>,
    rivals: Rivals<'a>,
    descent: Option<Descent<'a>>,
}

pub(super) fn plan(_: &Search) -> Option<Box<dyn Prover>> {
    Some(Box::<Tree>::default())
}

impl Prover for Tree {
    fn start<'a>(
        &'a self,
        search: &'a Search<'a>,
        rivals: Rivals<'a>,
        _: &Engine,
    ) -> Result<Box<dyn Searcher + 'a>, Abort> {
        Ok(Box::new(Climber { tree: self, search, rivals, descent: None }))
    }
}

impl Climber<'_> {
    fn work_on_root(&self, turn: &mut Turn) -> Result<(), Abort> {
        let (search, mut unsolved) = (self.search, lock(&self.tree.unsolved));
        if self.tree.root.get().is_none() {
            let shape = || Shape::of(search.problem, self.rivals.wishes().next().is_some());
            let fresh = || Root::new(search, shape(), turn.engine.level);
            let mut root = unsolved.take().map_or_else(fresh, Ok)?;
            if root.solve_some(search, turn) {
                self.tree.root.set(Arc::new(root)).ok();
            } else {
                *unsolved = Some(root);
            }
        }
        Ok(())
    }
}

impl Searcher for Climber<'_> {
    fn search(&mut self, subtree: Subtree, turn: &mut Turn) -> Result<(), Abort> {
        if self.descent.is_none() {
            self.work_on_root(turn).inspect_err(|_| turn.rest.push(subtree.clone()))?;
            let start =
                |root: &Arc<Root>| Descent::new(self.search, self.rivals, root, turn.engine);
            self.descent = self.tree.root.get().map(start);
        }
        match &mut self.descent {
            Some(descent) => return descent.search(subtree, turn),
            None => turn.rest.push(subtree),
        }
        Ok(())
    }

    fn is_holding(&self) -> bool {
        self.descent.as_ref().is_some_and(Descent::is_holding)
    }

    fn held(&mut self) -> Option<Held> {
        self.descent.as_mut()?.held()
    }

    fn finish_some(&mut self, turn: &mut Turn) -> Result<(), Abort> {
        self.descent.as_mut().map_or(Ok(()), |descent| descent.finish_some(turn))
    }
}
