//! Switches that let tests reach rare paths on small models. None of this is stable API.

use std::time::Duration;

/// The family of kernels that searches a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// Linear programs above, cores below.
    Core,
    /// The Sweep kernel, where all variables are binary.
    Sweep,
    /// Linear programs above, meet in the middle below, where there is an equality.
    Match,
}

/// A failure to inject into a GPU batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The results read back as zeros, as after an aborted command buffer.
    Zeroed,
    /// The dispatch is dropped, so the last batch's results are read back.
    Stale,
    /// One word of a result is wrong, under a good stamp.
    Flipped,
    /// The wait for the device ends before the batch does.
    Timeout,
    /// A buffer larger than the device allows is asked for.
    Allocation,
    /// The wgpu device is destroyed.
    Destroyed,
}

/// Thresholds and faults for tests.
#[derive(Clone, Debug, Default)]
pub struct Tuning {
    /// Use this family where it applies, whatever the model's shape.
    pub strategy: Option<Strategy>,
    /// Shrink slices, budgets and buffers, so that they run out on small models.
    pub cramped: bool,
    /// Go without the early incumbent.
    pub no_heuristics: bool,
    /// Use the portable shaders even where the adapter has subgroups.
    pub no_subgroups: bool,
    /// Let the backend `auto` take a software adapter, without delay.
    pub software_as_hardware: bool,
    /// Open a device without its known-answer test.
    pub no_self_test: bool,
    /// Replace the first text by the second in every shader.
    pub shader_patch: Option<(String, String)>,
    /// Faults, by the number of the batch among those of one host thread.
    pub faults: Vec<(u64, Fault)>,
    /// Time each kernel with timestamp queries.
    pub timestamps: bool,
    /// A lower limit on a device buffer, in bytes.
    pub buffer_limit: Option<u64>,
}

impl Tuning {
    /// How long `auto` searches before it spends time on looking for a GPU.
    pub(crate) fn gpu_delay(&self) -> Duration {
        Duration::from_millis(if self.software_as_hardware { 0 } else { 200 })
    }

    /// `roomy`, or `tight` when cramped.
    pub(crate) fn pick<T>(&self, roomy: T, tight: T) -> T {
        if self.cramped { tight } else { roomy }
    }
}
