//! The WGSL kernels, through wgpu.

mod adapters;
mod device;
mod lane;
mod stopwatch;
mod texels;

pub(crate) use adapters::{Adapter, choose, enumerate, may_have_hardware};
pub use adapters::{DeviceInfo, devices};
pub(crate) use device::Gpu;
pub(crate) use lane::Lane;

/// Why a GPU gave no usable results.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Trouble {
    #[error("a limit was reached")]
    Halted,
    #[error("the batch is past the device's limits")]
    TooLarge,
    /// The device said that it was done, and was not.
    #[error("{0}")]
    Unsound(String),
    #[error("{0}")]
    Failed(String),
}
