//! Sets a solve's memory limit before anything large is allocated.

use crate::api::error::SolveError;
use crate::api::options::Options;
use crate::model::Model;
use crate::support::memory;

/// The bytes of presolve's copies and the root's LP: for each non-zero, and for each row or column
/// and thread.
const BYTES: [u64; 2] = [128, 512];

/// The options, with a limit on what the search may use beside what it cannot do without. That is
/// at most half of what the process has left.
pub(crate) fn within_memory(model: &Model, options: &Options) -> Result<Options, SolveError> {
    let lines = (model.variables().len() + model.constraints().len()) as u64;
    let threads = options.thread_count();
    let needed = BYTES[0] * model.nonzeros() as u64 + BYTES[1] * lines * (2 + threads as u64 / 4);
    let available = memory::available();
    if let Some(limit) = available.filter(|&limit| needed > limit) {
        return Err(SolveError::Memory { needed, limit });
    }
    let asked = options.memory_limit.map(|limit| limit.saturating_sub(needed));
    let memory_limit = available.map(|limit| (limit - needed) / 2).into_iter().chain(asked).min();
    Ok(Options { memory_limit, threads: Some(threads), ..options.clone() })
}
