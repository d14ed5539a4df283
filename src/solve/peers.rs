//! The place where other processes join a search.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::api::error::Abort;
use crate::api::stats::Stats;
use crate::checkpoint::OpenCase;
use crate::control::{Ranking, Search};
use crate::number::Number;

/// Nodes of a convex search, and the best solutions so far.
#[derive(Serialize, Deserialize)]
pub(crate) struct Loan {
    pub open: Vec<OpenCase>,
    pub solutions: Vec<Vec<Number>>,
}

/// All that is left of a rank's last loan, and what it did with the rest.
#[derive(Serialize, Deserialize)]
pub(crate) struct Repayment {
    pub open: Vec<OpenCase>,
    pub solutions: Vec<Vec<Number>>,
    /// How many nodes it asks for.
    pub wants: usize,
    pub stats: Stats,
    /// Each device's name and nodes.
    pub devices: Vec<(String, u64)>,
    pub warnings: Vec<String>,
}

/// A device's name, a warning or a failure, marked with the rank that it came from.
pub(crate) fn from_rank(rank: usize, text: &str) -> String {
    format!("rank {rank}: {text}")
}

/// Other borrowers of the search's pool. All calls come on the thread that called the solve.
pub(crate) trait Peers {
    /// How often they must be tended, if that is more often than a search is watched anyway.
    fn tick(&self) -> Option<Duration> {
        None
    }

    fn tend(&mut self, _search: &Search) {}

    /// The local workers have ended.
    fn end(&mut self, _search: &Search) {}

    /// Has them set up a convex search of the ranking's model, and says how many they are.
    fn invite(&mut self, _ranking: &Ranking, _suits_pivots: bool) -> usize {
        0
    }

    fn lend(&mut self, _rank: usize, _loan: Loan) {}

    /// A repayment and its rank, if one has come. The messages are counted in `traffic`.
    fn collect(&mut self, _traffic: &mut Stats) -> Result<Option<(usize, Repayment)>, Abort> {
        Ok(None)
    }
}

pub(super) struct Alone;

impl Peers for Alone {}
