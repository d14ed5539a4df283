//! Whether this process is alone, or a rank that `mpirun` or `srun` started.

use crate::{Event, Model, Options, Outcome, SolveError};

/// Open MPI, MPICH and Slurm each say how many ranks they started.
fn is_one_of_several() -> bool {
    let count = |name: &str| std::env::var(name).ok()?.parse::<usize>().ok();
    let under_slurm = std::env::var_os("PMIX_RANK").and_then(|_| count("SLURM_STEP_NUM_TASKS"));
    count("OMPI_COMM_WORLD_SIZE")
        .or(count("PMI_SIZE"))
        .or(under_slurm)
        .is_some_and(|ranks| ranks > 1)
}

/// The process that reads the model and prints.
pub(super) struct Leader {
    #[cfg(feature = "mpi")]
    cluster: Option<crate::cluster::Cluster>,
}

impl Leader {
    /// On any rank but 0, this does that rank's whole part and returns `None`.
    #[cfg(feature = "mpi")]
    pub fn or_serve(options: &Options) -> Option<Self> {
        match is_one_of_several().then(crate::cluster::Cluster::join).flatten() {
            Some(cluster) if cluster.rank() > 0 => {
                cluster.serve(options);
                None
            }
            cluster => Some(Self { cluster }),
        }
    }

    #[cfg(not(feature = "mpi"))]
    pub fn or_serve(_: &Options) -> Option<Self> {
        if is_one_of_several() {
            super::remark(
                "warning",
                "this illiac was built without `--features mpi`, so each rank searches alone",
            );
        }
        Some(Self {})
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
