//! Dives from the root, by each rule in turn. Where one ends in no solution and there is none yet,
//! a sub-solve repairs its last point.

use super::rounding::Rule;
use super::{Dive, Stage};
use crate::api::error::Abort;
use crate::backend::Engine;
use crate::control::{Auxiliary, Runner, Search, Slice};
use crate::methods::neighbourhood::{self, FIRST_SIZE};

const RULES: [Rule; 4] = [Rule::Nearest, Rule::Up, Rule::Locks, Rule::Guided];

struct Diving;

struct DiveRunner<'a> {
    search: &'a Search<'a>,
    seed: u64,
    dives: usize,
    dive: Option<Dive<'a>>,
}

pub(in crate::methods) fn plan(search: &Search) -> Option<Box<dyn Auxiliary>> {
    neighbourhood::suits(search).then(|| Box::new(Diving) as _)
}

impl Auxiliary for Diving {
    fn start<'a>(&'a self, search: &'a Search<'a>, seed: u64) -> Box<dyn Runner + 'a> {
        Box::new(DiveRunner { search, seed, dives: 0, dive: None })
    }
}

impl Runner for DiveRunner<'_> {
    fn is_ready(&self) -> bool {
        neighbourhood::is_needed(self.search)
    }

    fn run(&mut self, slice: &Slice, engine: &mut Engine) -> Result<(), Abort> {
        let search = self.search;
        let dive = self.dive.get_or_insert_with(|| Dive::new(search, !self.seed));
        if dive.is_over() {
            self.dives += 1;
            dive.restart(false);
            dive.load_bounds(true);
        }
        // Later dives take shorter steps.
        let rule = RULES[(self.dives - 1 + self.seed as usize % 2) % RULES.len()];
        let share = 1.0 / (2 + self.dives) as f64;
        while !dive.is_over() && !slice.is_spent() {
            match dive.stage {
                Stage::Solved => dive.round(rule, share, engine),
                _ => dive.solve(dive.scaled_cutoff(), engine),
            }
        }
        let is_large = search.problem.integers() as f64 > FIRST_SIZE;
        if dive.is_over() && is_large && !search.has_solution() {
            dive.repair(FIRST_SIZE as usize * self.dives, slice, engine)?;
        }
        Ok(())
    }
}
