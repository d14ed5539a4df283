//! A worker, which searches nodes depth-first for a slice of work.
//!
//! A node is closed by a confirmed bound above the cutoff, by an exact solve, or by a listing.

mod branching;
mod diagonal;
mod leaves;
mod swapping;
mod tripwire;

use std::collections::HashSet;

use super::lattice::Judge;
use super::node::Node;
use super::relaxation::Relaxation;
use super::search::{Search, Slice};
use super::subsets::Subsets;
use super::swaps::Swaps;
use crate::api::error::Abort;
use crate::api::tuning::Tuning;
use crate::backend::Engine;
use crate::control::Ranking;

/// About ten milliseconds of multiplications, and what any visit counts as.
const SLICE_WORK: u64 = 1 << 26;
const VISIT_WORK: u64 = 1 << 12;
/// The descents that a relaxation may take: at the root, at any other node, and before pivots.
const ROOT_ROUNDS: usize = 24;
const ROUNDS: usize = 6;
const PIVOT_ROUNDS: usize = 2;

const TREE: &str = "convex";

pub(crate) struct Worker<'a> {
    search: &'a Search<'a>,
    relaxation: Relaxation<'a>,
    subsets: Option<Subsets<'a>>,
    swaps: Swaps,
    /// Its work when the cutoff last fell.
    work_at_gain: u64,
    ranking: Ranking<'a>,
    /// Points that cost more are of no interest.
    cutoff: f64,
    /// Some leaves that have been solved.
    solved: HashSet<Vec<i64>>,
    tuning: &'a Tuning,
    slice: Slice,
    nodes_left: u64,
    work: u64,
}

impl<'a> Worker<'a> {
    pub fn new(search: &'a Search, tuning: &'a Tuning) -> Self {
        Self {
            search,
            relaxation: Relaxation::new(&search.program, &search.curvature.diagonal),
            subsets: search.squares.as_ref().map(|own| Subsets::new(&search.program, own)),
            swaps: Swaps::new(),
            work_at_gain: 0,
            ranking: Ranking::new(search.program.model, 1),
            cutoff: f64::INFINITY,
            solved: HashSet::new(),
            tuning,
            slice: Slice::default(),
            nodes_left: 0,
            work: 0,
        }
    }

    /// Searches from the last of `open`, for one slice or about `most_nodes` nodes.
    pub fn run(
        &mut self,
        mut open: Vec<Node>,
        ranking: &Ranking<'a>,
        most_nodes: u64,
        engine: &mut Engine,
    ) -> Slice {
        self.follow(ranking.clone());
        let last_work = self.work() + SLICE_WORK;
        let bound = open.iter().map(|own| own.bound).fold(f64::INFINITY, f64::min);
        self.slice.abort = self.anneal(bound).and_then(|()| self.bound_the_whole()).err();
        while self.slice.abort.is_none()
            && (self.work() < last_work || self.slice.nodes == 0)
            && self.slice.nodes < most_nodes
            && let Some(node) = open.pop()
        {
            if node.bound > self.cutoff {
                self.check_tripwire(&node, &[]);
                continue;
            }
            self.nodes_left = most_nodes - self.slice.nodes;
            match self.search.halt.check().and_then(|()| self.visit(node.clone(), engine)) {
                Ok(children) => {
                    self.check_tripwire(&node, &children);
                    let share = node.share / children.len() as f64;
                    let depth = node.depth + 1;
                    open.extend(children.into_iter().rev().map(|own| Node { share, depth, ..own }));
                    self.slice.nodes += 1;
                }
                Err(abort) => {
                    open.push(node);
                    self.slice.abort = Some(abort);
                    break;
                }
            }
        }
        Slice { open, ..std::mem::take(&mut self.slice) }
    }

    fn work(&self) -> u64 {
        self.work + self.relaxation.descent.work + self.subsets.as_ref().map_or(0, |own| own.work)
    }

    fn follow(&mut self, ranking: Ranking<'a>) {
        self.ranking = ranking;
        self.set_cutoff();
    }

    fn set_cutoff(&mut self) {
        let limit = self.limit().map_or(f64::INFINITY, |limit| limit.to_f64().next_up());
        let cutoff = limit.min(self.search.ceiling);
        if cutoff < std::mem::replace(&mut self.cutoff, cutoff) {
            self.work_at_gain = self.work();
        }
    }

    /// Returns the nodes that take this one's place, the most promising first.
    fn visit(&mut self, mut node: Node, engine: &mut Engine) -> Result<Vec<Node>, Abort> {
        let Search { program, halt, .. } = self.search;
        self.work += VISIT_WORK;
        if self.ranking.is_settled() || !node.propagate(program) {
            return Ok(Vec::new());
        }
        if node.is_leaf() {
            return self.solve_leaf(node, TREE).map(|_| Vec::new());
        }
        let is_root = node.depth == 0;
        if !is_root && let Some(left) = self.pivot(&node, engine)? {
            return Ok(left);
        }
        let rounds = match &self.subsets {
            Some(_) if is_root => PIVOT_ROUNDS,
            _ if is_root => ROOT_ROUNDS,
            _ => ROUNDS,
        };
        self.relaxation.tighten(&mut node, self.cutoff, rounds, halt)?;
        if self.subsets.is_none() && node.diagonal.is_none() && node.bound <= self.cutoff {
            self.widen_diagonal(&mut node)?;
        }
        if node.bound > self.cutoff || is_root && self.list_lattice()? {
            return Ok(Vec::new());
        }
        self.relaxation.bound.fix(&mut node, self.cutoff);
        if !node.propagate(program) {
            return Ok(Vec::new());
        } else if node.is_leaf() {
            return Ok(vec![node]);
        } else if is_root && let Some(left) = self.pivot(&node, engine)? {
            return Ok(left);
        }
        self.decide(node)
    }

    fn pivot(&mut self, node: &Node, engine: &mut Engine) -> Result<Option<Vec<Node>>, Abort> {
        let Some(subsets) = self.subsets.as_mut().filter(|_| self.ranking.is_full()) else {
            return Ok(None);
        };
        let left = subsets.search(node, self.cutoff, [SLICE_WORK, self.nodes_left], engine);
        self.slice.nodes += std::mem::take(&mut subsets.nodes);
        left
    }
}
