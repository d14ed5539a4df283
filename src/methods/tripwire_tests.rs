//! The tripwire names each fault that is planted in a search.

use super::*;
use crate::api::error::Abort;
use crate::api::options::Options;
use crate::api::tuning::{Strategy, Thresholds};
use crate::backend::Engine;
use crate::control::fixture::search_with_fault;
use crate::control::{self, EarlierProvers, Runner, Searcher, Slice, Turn};
use crate::formats;
use crate::number::Number;
use crate::problem::{Problem, Subtree};

/// Its one optimum has `a`, `c` and `e` at 1. The LP has a half of each column of the cycle.
const CYCLE: &str = "max\n 11 a + 10 b + 11 c + 10 d + 10 f + 3 e\nst\n a + b <= 1\n b + c <= 1\n \
                     c + d <= 1\n d + f <= 1\n f + a <= 1\n 2 e + a + c <= 4\nbin\n a b c d f e\nend";

fn search(table: &'static [Entry], thresholds: Thresholds, plant: fn(&mut Problem)) {
    let model = formats::read(CYCLE.as_bytes(), "cycle.lp", &Default::default()).unwrap();
    let mut options = Options { core_size: Some(0), ..Options::default() };
    options.tuning.optima = vec![[1, 0, 1, 0, 0, 1].map(Number::from).to_vec()];
    options.tuning.thresholds = thresholds;
    options.tuning.strategy = Some(Strategy::Core);
    let portfolio = |search: &Search| Portfolio::new(table, search);
    search_with_fault(&model, &options, |own| plant(&mut own.problem), portfolio);
}

const TREE: &[Entry] = &[Prover("tree", "", tree::plan)];

/// As a prover it drops what it is lent, and as a bounder it claims too much.
struct Faulty<'a>(Option<&'a Search<'a>>);

impl control::Prover for Faulty<'static> {
    fn start<'a>(
        &'a self,
        _: &'a Search<'a>,
        _: EarlierProvers<'a>,
        _: &mut Engine,
    ) -> Result<Box<dyn Searcher + 'a>, Abort> {
        Ok(Box::new(Faulty(None)))
    }
}

impl Searcher for Faulty<'_> {
    fn search(&mut self, _: Subtree, _: &mut Turn) -> Result<(), Abort> {
        Ok(())
    }
}

impl control::Auxiliary for Faulty<'static> {
    fn start<'a>(&'a self, search: &'a Search<'a>, _: u64) -> Box<dyn Runner + 'a> {
        Box::new(Faulty(Some(search)))
    }
}

impl Runner for Faulty<'_> {
    fn run(&mut self, _: &Slice, _: &mut Engine) -> Result<(), Abort> {
        self.0.inspect(|search| search.pool.raise_floor(-24));
        Ok(())
    }
}

#[test]
fn a_sound_search_does_not_trip() {
    search(TREE, Thresholds::CRAMPED, |_| {});
    search(TREE, Thresholds::CRAMPED.without_cuts(), |_| {});
}

#[test]
#[should_panic(expected = "lost by the method careless")]
fn dropped_work_is_named() {
    const TABLE: &[Entry] = &[Prover("careless", "", |_| Some(Box::new(Faulty(None))))];
    search(TABLE, Thresholds::ROOMY, |_| {});
}

#[test]
#[should_panic(expected = "lost by the method hasty")]
fn a_floor_that_is_one_too_high_is_named() {
    const TABLE: &[Entry] = &[
        Auxiliary(Opening, "hasty", "", |_| Some(Box::new(Faulty(None)))),
        Prover("tree", "", tree::plan),
    ];
    search(TABLE, Thresholds::ROOMY, |_| {});
}

#[test]
#[should_panic(expected = "lost by a cut")]
fn a_cut_from_a_wrong_row_is_named() {
    search(TREE, Thresholds::CRAMPED, |problem| {
        problem.rows[5] = crate::problem::Row { columns: [0, 2].into(), ..problem.rows[0].clone() };
    });
}

#[test]
#[should_panic(expected = "lost by the LP's bound")]
fn a_prune_by_a_wrong_cost_is_named() {
    search(TREE, Thresholds::CRAMPED.without_cuts(), |problem| {
        let mut costs = problem.costs().to_vec();
        costs[5] = 0;
        problem.objective = crate::problem::Objective::Linear(costs);
    });
}
