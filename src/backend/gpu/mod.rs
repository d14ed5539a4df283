//! The WGSL kernels, through wgpu.

mod adapters;
mod buffers;
mod device;
mod disk_cache;
mod stopwatch;
mod stream;
mod table_cache;
mod texels;

pub(crate) use adapters::{Adapter, choose, enumerate, is_forked, may_have_hardware};
pub use adapters::{DeviceInfo, devices};
pub(crate) use device::Gpu;
pub(crate) use stream::{Flight, Stream};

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
