//! Whether this process is alone, or a rank that `mpirun` or `srun` started.

use super::Failure;
use crate::{Event, Model, Options, Outcome, SolveError};

fn count(variable: &str) -> Option<usize> {
    std::env::var(variable).ok()?.parse().ok()
}

/// The ranks that MPI can join, if there are several. Open MPI, MPICH and Slurm each say how many
/// they started. It is an error if `srun` started several tasks with no way to find each other.
fn ranks() -> Result<Option<usize>, Failure> {
    let is_set = |variable| std::env::var_os(variable).is_some();
    let ranks = match count("OMPI_COMM_WORLD_SIZE").or(count("PMI_SIZE")) {
        // `srun --pty` gives its shell the count of a step in which only that shell runs.
        None if is_set("SLURM_PTY_PORT") => None,
        None => match count("SLURM_STEP_NUM_TASKS") {
            Some(tasks @ 2..) if !is_set("PMIX_RANK") => return Err(unjoined(tasks)),
            tasks => tasks,
        },
        ranks => ranks,
    };
    Ok(ranks.filter(|&ranks| ranks > 1))
}

fn unjoined(tasks: usize) -> Failure {
    let build = if cfg!(feature = "mpi") { "" } else { "build illiac with `--features mpi` and " };
    Failure::input(format!(
        "{tasks} tasks were started, but MPI cannot join them, so each would search alone and \
         write the same files. For one search, {build}use `srun --mpi=pmix` (`--mpi=pmi2` with \
         MPICH) or that MPI's own `mpirun`. If each task has its own model, give `--alone`"
    ))
}

/// The process that reads the model and prints. By default it is alone.
#[derive(Default)]
pub(super) struct Leader {
    #[cfg(feature = "mpi")]
    cluster: Option<crate::cluster::Cluster>,
}

impl Leader {
    /// On any rank but 0, this does that rank's whole part and returns `None`.
    #[cfg(feature = "mpi")]
    pub fn or_serve(options: &Options) -> Result<Option<Self>, Failure> {
        let ranks = ranks()?;
        match (ranks, ranks.and_then(|_| crate::cluster::Cluster::join())) {
            // An MPI that does not know its launcher makes each task a job of its own.
            (Some(tasks), Some(cluster)) if cluster.ranks() == 1 => Err(unjoined(tasks)),
            (_, Some(cluster)) if cluster.rank() > 0 => {
                cluster.serve(options);
                Ok(None)
            }
            (_, cluster) => Ok(Some(Self { cluster })),
        }
    }

    #[cfg(not(feature = "mpi"))]
    pub fn or_serve(_: &Options) -> Result<Option<Self>, Failure> {
        if ranks()?.is_some() {
            super::remark(
                "warning",
                "this illiac was built without `--features mpi`, so each rank searches alone",
            );
        }
        Ok(Some(Self {}))
    }

    pub fn solve(
        &mut self,
        model: &Model,
        options: &Options,
        on_event: impl FnMut(&Event),
    ) -> Result<Outcome, SolveError> {
        #[cfg(feature = "mpi")]
        if let Some(cluster) = &mut self.cluster {
            return cluster.solve(model, options, on_event);
        }
        crate::solve_with(model, options, on_event)
    }
}
