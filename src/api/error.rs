//! Why a solve ended without a status.

use std::path::PathBuf;

/// Why a solve ended without a [`Status`](crate::Status).
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// A variable that cannot be treated as an integer or eliminated.
    #[error(
        "variable `{variable}` is continuous, and illiac solves pure integer models. \
         Declare it integer, or use a mixed-integer solver such as HiGHS, SCIP or CBC"
    )]
    #[non_exhaustive]
    Continuous {
        /// Its name.
        variable: String,
    },
    /// A variable that neither the rows, the relaxation nor the objective confine.
    #[error(
        "variable `{variable}` is unbounded: the rows and the objective do not confine it to a \
         range of at most 2^50. Give it finite bounds"
    )]
    #[non_exhaustive]
    Unbounded {
        /// Its name.
        variable: String,
    },
    /// A sum over so many wide ranges that 64 bits cannot hold it.
    #[error(
        "the ranges of variable `{variable}` and of the others in its row, or in the objective, \
         add up past the limit of 2^60. Give them tighter bounds"
    )]
    #[non_exhaustive]
    TooWide {
        /// The name of the widest.
        variable: String,
    },
    /// An option that is out of range, or at odds with another.
    #[error("{0}")]
    Options(String),
    /// A checkpoint that cannot be read, used or written.
    #[error("checkpoint {}: {cause}", path.display())]
    #[non_exhaustive]
    Checkpoint {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// No usable device, or one that failed its known-answer test.
    #[error("{0}")]
    Device(String),
    /// A device and the emulator disagree.
    #[error("{0}")]
    Mismatch(String),
}

impl SolveError {
    /// Whether a device is at fault, and not the input.
    pub fn is_device_failure(&self) -> bool {
        matches!(self, Self::Device(_) | Self::Mismatch(_))
    }
}

/// Why a piece of work did not run to its end. Its caller still owns that work.
#[derive(Clone, Debug)]
pub(crate) enum Abort {
    /// A limit was reached.
    Halted,
    Failed(SolveError),
}

impl From<SolveError> for Abort {
    fn from(error: SolveError) -> Self {
        Self::Failed(error)
    }
}
