//! Looks for solutions where they are likeliest (the extreme pruning of Gama, Nguyen and Regev).
//!
//! A solution's squared length builds up evenly over the levels, and nearly all nodes are far ahead
//! of that. So a round keeps only those that are behind it, and each round has a new basis.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::enumeration::{Enumeration, pace};
use super::sublattice::{NODE_WORK, Sublattice};
use crate::api::error::Abort;
use crate::backend::{Engine, Pace};
use crate::control::{Auxiliary, Runner, Search, Slice};
use crate::diophantine::Solutions;
use crate::kernels::lattice::LatticeRecord;
use crate::methods::equalities::Equalities;
use crate::problem::{Row, digit_count};

/// A sublattice is left once it has had this share of the work of a full search.
const ENOUGH: f64 = 0.3;
/// The share of the squared length that a round allows at the top, and at first half way down.
const TOP: f64 = 0.03;
const FIRST_WAIST: f64 = 0.34;
const WAIST_STEP: f64 = 0.015;
/// The nanoseconds that a round may run over.
const PATIENCE: f64 = 5e8;
/// The blocks of a round's tours. It has one more whenever the rounds have grown eightfold.
const BLOCKS: [usize; 9] = [10, 16, 20, 24, 28, 30, 32, 34, 36];
const FIRST_TOURS: usize = 4;

pub(super) struct Hunt {
    equalities: Equalities,
    /// Whether there is only one sublattice, which frees all the columns.
    is_whole: bool,
    is_over: AtomicBool,
}

/// One sublattice, as far as it has been searched.
struct Progress {
    sublattice: Sublattice,
    /// The columns that the sublattice does not free.
    point: Vec<i64>,
    rounds: u64,
    /// It moves so that a round's search takes about as long as its reduction.
    waist: f64,
    /// The nanoseconds by which the last round's search is short of that.
    shortfall: f64,
    nodes: u64,
    round: Option<Enumeration>,
}

struct Hunter<'a> {
    search: &'a Search<'a>,
    hunt: &'a Hunt,
    progress: Option<Progress>,
    random: fastrand::Rng,
    pace: Pace,
    nodes: u64,
}

impl Hunt {
    pub fn new(is_whole: bool, equalities: Equalities) -> Self {
        Self { equalities, is_whole, is_over: AtomicBool::new(false) }
    }
}

impl Auxiliary for Hunt {
    fn start<'a>(&'a self, search: &'a Search<'a>, seed: u64) -> Box<dyn Runner + 'a> {
        let random = fastrand::Rng::with_seed(seed);
        Box::new(Hunter {
            search,
            hunt: self,
            progress: None,
            random,
            pace: pace(search),
            nodes: 0,
        })
    }
}

impl Hunter<'_> {
    /// Frees enough columns to leave a few solutions, and fixes the others so that the rows' sides
    /// lie near the middle of what those can reach. Slacks cost their least.
    fn choose_columns(&mut self) -> (Vec<usize>, Vec<i64>) {
        let problem = self.search.problem;
        let equalities = &self.hunt.equalities;
        let mut columns = equalities.others.clone();
        let mut point = vec![0; problem.columns()];
        for &slack in equalities.slacks.iter().filter(|&&slack| problem.costs()[slack] < 0) {
            point[slack] = problem.ranges[slack];
        }
        self.random.shuffle(&mut columns);
        let mut digits = 0;
        let is_needed = |&&column: &&usize| {
            digits += digit_count(problem.ranges[column]);
            self.hunt.is_whole || digits <= equalities.total_bits() + 6
        };
        let free = columns.iter().take(Solutions::MOST_COLUMNS).take_while(is_needed).count();
        let entry = |row: &Row, column: usize| {
            let place = row.columns.binary_search(&(column as u32));
            place.map_or(0.0, |place| {
                row.coefficients[place] as f64 * problem.ranges[column] as f64 / 2.0
            })
        };
        let lack = |row: &Row| {
            let middle: f64 = columns.iter().map(|&column| entry(row, column)).sum();
            (row.lower.unwrap_or(0) - row.activity(&point)) as f64 - middle
        };
        let mut lacks: Vec<_> = equalities.rows.iter().map(lack).collect();
        for column in columns.split_off(free) {
            let entries = equalities.rows.iter().map(|row| entry(row, column));
            let pull: f64 = entries.clone().zip(&lacks).map(|(a, lack)| a * lack).sum();
            lacks.iter_mut().zip(entries).for_each(|(lack, a)| *lack -= a * pull.signum());
            point[column] = if pull.signum() > 0.0 { problem.ranges[column] } else { 0 };
        }
        (columns, point)
    }

    /// Begins a round, or runs one batch of it. Returns whether the sublattice may still hold something.
    fn step(&mut self, engine: &mut Engine) -> Result<bool, Abort> {
        let search = self.search;
        let equalities = &self.hunt.equalities;
        let Some(progress) = &mut self.progress else {
            let (columns, point) = self.choose_columns();
            let (rounds, shortfall, nodes, round) = Default::default();
            let progress = |sublattice| Progress {
                sublattice,
                point,
                rounds,
                waist: FIRST_WAIST,
                shortfall,
                nodes,
                round,
            };
            self.progress = Sublattice::new(search, equalities, columns)?.map(progress);
            return Ok(self.progress.is_some());
        };
        if let Some(round) = progress.round.as_mut().filter(|round| !round.open.is_empty()) {
            let route = round.route(engine)?;
            let nodes = round.run(search, &mut self.pace, route, engine)?;
            progress.nodes += nodes;
            self.nodes += nodes;
            progress.shortfall -= nodes as f64 * NODE_WORK / engine.gain(route);
            // A round that runs far over is given up for a narrower one.
            if progress.shortfall < -PATIENCE {
                progress.round = None;
                progress.waist -= 2.0 * WAIST_STEP;
            }
            return Ok(true);
        }
        let basis = &mut progress.sublattice.solutions.basis;
        let before = basis.work;
        let tours = FIRST_TOURS + (1 + progress.rounds / 8).ilog(8) as usize;
        basis.stir(&mut self.random);
        for &block in BLOCKS.iter().take(tours) {
            search.halt.check()?;
            basis.tour(block);
        }
        let work = basis.work as f64 + progress.nodes as f64 * NODE_WORK;
        progress.waist = (progress.waist + WAIST_STEP.copysign(progress.shortfall)).max(TOP);
        progress.rounds += 1;
        progress.shortfall = (basis.work - before) as f64;
        let Some(origin) = progress.sublattice.origin(search, equalities, &progress.point) else {
            return Ok(false);
        };
        let mean = |&column: &usize| (1.0 + 2.0 / search.problem.ranges[column] as f64) / 3.0;
        let length = progress.sublattice.columns.iter().map(mean).sum::<f64>();
        let waist = progress.waist;
        let allowed =
            |share: f64| (TOP + 2.0 * (waist - TOP) * share).max(waist + 2.0 * share - 1.0);
        let radius = |share: f64, first: f64| first + (length - first).max(1.0) * allowed(share);
        progress.round =
            Enumeration::new(&progress.sublattice, progress.point.clone(), &origin, radius);
        progress.round.iter_mut().for_each(|round| round.open.push((LatticeRecord::whole(), 0.0)));
        Ok(progress.round.is_some()
            && (progress.rounds == 1
                || work < ENOUGH * NODE_WORK * progress.sublattice.likely_nodes()))
    }
}

impl Runner for Hunter<'_> {
    fn is_ready(&self) -> bool {
        !self.hunt.is_over.load(Relaxed)
    }

    fn run(&mut self, slice: &Slice, engine: &mut Engine) -> Result<(), Abort> {
        let search = self.search;
        let cutoff = search.cutoff();
        while !slice.is_spent()
            && search.cutoff() == cutoff
            && search.pool.bound(cutoff).is_some()
            && self.nodes < search.halt.nodes_left()
        {
            if !self.step(engine)? {
                self.progress = None;
                self.hunt.is_over.store(self.hunt.is_whole || !search.timed, Relaxed);
                break;
            }
        }
        Ok(())
    }
}
