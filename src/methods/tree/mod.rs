//! The tree: branch and bound on the dense LP, down to the nodes that the Core kernel can finish.

mod branching;
mod cores;
mod descent;
mod node;
mod packing;
mod queue;
mod shape;
mod sizing;

use crate::api::error::Abort;
use crate::backend::Engine;
use crate::control::{Prover, Rivals, Search, Searcher, Shared};
use descent::Descent;
use node::Root;
use shape::Shape;

#[derive(Default)]
struct Tree {
    root: Shared<Root>,
}

pub(super) fn plan(_: &Search) -> Option<Box<dyn Prover>> {
    Some(Box::<Tree>::default())
}

impl Prover for Tree {
    fn start<'a>(
        &'a self,
        search: &'a Search<'a>,
        rivals: Rivals<'a>,
        engine: &Engine,
    ) -> Result<Box<dyn Searcher + 'a>, Abort> {
        let shape = Shape::of(search.problem, rivals.wish().is_some());
        Ok(Box::new(Descent::new(search, shape, rivals, &self.root, engine)?))
    }
}
