//! When a search gives up its open work, to begin again with cuts or on a smaller problem.

use std::time::Instant;

use crate::control::Search;

/// The share of the columns that the cutoff must fix, to which presolve adds many more. The smaller
/// share will do for so many LP nodes.
const FIXED_SHARES: [f64; 2] = [0.05, 0.25];
const EARLY_NODES: u64 = 2000;

/// `start` is that of the search.
pub(super) fn is_due(search: &Search, start: Instant) -> bool {
    let is_early = || search.pool.open_share(search.cutoff()) > 0.5;
    let nodes = search.totals().0.lp_nodes;
    let Some(root) = search.root_lp().filter(|_| nodes > 0 && search.is_sparse()) else {
        return false;
    };
    if search.is_without_cuts() {
        // A search that is half done gets three times as long.
        let delay = search.thresholds.cut_delay;
        return start.elapsed() >= delay && (start.elapsed() >= 3 * delay || is_early());
    }
    let bounds = root.bounds(search.cutoff()).unwrap_or_default();
    let fixed = bounds.iter().filter(|ends| ends.0 == ends.1).count() as f64;
    let wanted = FIXED_SHARES[usize::from(nodes >= EARLY_NODES)] * search.problem.integers() as f64;
    fixed > 0.0 && fixed >= wanted && is_early()
}
