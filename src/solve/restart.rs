//! When a search gives up its open work, to begin again on a better problem.

use std::time::{Duration, Instant};

use crate::control::Search;

/// The share of the columns that the cutoff must fix, to which presolve adds many more. The smaller
/// share will do for so many LP nodes.
const FIXED_SHARES: [f64; 2] = [0.05, 0.25];
const EARLY_NODES: u64 = 2000;
/// A search that is half done gets this many times its time before cuts.
const GRACE: u32 = 3;

#[derive(Clone, Copy)]
pub(super) enum Restart {
    Never,
    /// For cuts, once it has lasted so long.
    After(Instant, Duration),
    /// Once the cutoff fixes enough columns, unless it is half done.
    WhenFixed,
}

impl Restart {
    pub fn is_due(self, search: &Search) -> bool {
        let is_early = || search.pool.open_share(search.cutoff()) > 0.5;
        match self {
            Self::Never => false,
            Self::After(start, delay) => {
                start.elapsed() >= delay && (start.elapsed() >= GRACE * delay || is_early())
            }
            Self::WhenFixed => {
                let nodes = search.totals().0.lp_nodes;
                let wanted = FIXED_SHARES[usize::from(nodes >= EARLY_NODES)];
                nodes > 0 && search.presolved.fixed_share(search.cutoff()) >= wanted && is_early()
            }
        }
    }
}
