//! Proves optimal solutions of dense 0-1 and bounded-integer programs, on a GPU or with SIMD.

mod backend;
mod bits;
mod check;
mod checkpoint;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "mpi")]
pub mod cluster;
mod control;
mod error;
mod fingerprint;
pub mod formats;
pub mod generate;
mod halt;
mod kernels;
mod lp;
mod model;
mod normalise;
mod number;
mod options;
mod outcome;
mod problem;
mod simd;
mod solve;
pub mod speedup;
mod stats;
mod subtree;
mod sync;
#[doc(hidden)]
pub mod tuning;

pub use backend::conformance::{KernelTest, test_devices};
pub use backend::gpu::{DeviceInfo, devices};
pub use check::{Check, Violation, check};
pub use error::SolveError;
pub use halt::CancelToken;
pub use model::{Constraint, Model, ModelError, Relation, Sense, Variable};
pub use number::{IntoNumber, Number, NumberError};
pub use options::{Backend, Method, Options};
pub use outcome::{DeviceWork, Event, Outcome, Progress, Solution, Status};
pub use simd::SimdLevel;
pub use solve::{solve, solve_with};
pub use stats::Stats;

#[inline(always)]
pub(crate) fn knob(name: &str, default: f64) -> f64 {
    static K: std::sync::LazyLock<[f64; 256]> = std::sync::LazyLock::new(|| {
        let mut k = [f64::NAN; 256];
        for (n, v) in std::env::vars() {
            if let Some(n) = n.strip_prefix("K_") {
                k[n.bytes()
                    .fold(0u8, |h, b| h.wrapping_mul(31).wrapping_add(b))
                    as usize] = v.parse().unwrap();
            }
        }
        k
    });
    let v = K[name
        .bytes()
        .fold(0u8, |h, b| h.wrapping_mul(31).wrapping_add(b)) as usize];
    if v.is_nan() { default } else { v }
}
