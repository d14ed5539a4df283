//! Holds a device to the emulator's answers.

use std::sync::Arc;

use fastrand::Rng;

use super::cases::{CASES, Case, SIZES};
use super::crosscheck;
use super::gpu::{self, Adapter, DeviceInfo, Gpu, Stream};
use crate::api::halt::Halt;
use crate::api::options::Method;
use crate::api::stats::Stats;
use crate::api::tuning::Tuning;
use crate::kernels::Batch;

/// How one kernel fared on one adapter.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct KernelTest {
    /// The kernel's name.
    pub kernel: &'static str,
    /// Whether the shaders used subgroup operations, or the portable routing.
    pub subgroups: bool,
    /// How many batches agreed with the emulator, or the first difference.
    pub result: Result<usize, String>,
}

/// Runs seeded batches of every kernel on every adapter, and compares them with the emulator.
pub fn test_devices(seed: u64) -> Vec<(DeviceInfo, Vec<KernelTest>)> {
    gpu::enumerate()
        .into_iter()
        .map(|adapter| (adapter.info.clone(), test_adapter(&adapter, seed)))
        .collect()
}

fn test_adapter(adapter: &Adapter, seed: u64) -> Vec<KernelTest> {
    let mut tests = Vec::new();
    for subgroups in
        [false, true].into_iter().filter(|&subgroups| adapter.info.subgroups || !subgroups)
    {
        let gpu = Gpu::open(adapter, &Tuning { no_subgroups: !subgroups, ..Tuning::default() });
        let test = |(kernel, case)| KernelTest {
            kernel,
            subgroups,
            result: gpu.clone().and_then(|gpu| run_case(&gpu, case, SIZES, seed)),
        };
        tests.extend(CASES.map(test));
    }
    tests
}

/// Runs one kernel's batches of the first `sizes` classes, and returns how many agreed.
fn run_case(gpu: &Arc<Gpu>, case: Case, sizes: usize, seed: u64) -> Result<usize, String> {
    let (mut stream, mut results, mut batches) = (Stream::new(gpu.clone(), 1.0), Vec::new(), 0);
    let mut random = Rng::with_seed(seed);
    let mut runner = |batch: &dyn Batch| {
        batches += 1;
        let (stats, halt) = (&mut Stats::default(), &Halt::default());
        stream
            .send(batch, stats, halt)
            .and_then(|flight| stream.collect(flight, &mut results, stats, halt))
            .map_err(|trouble| format!("kernel {}: {trouble}", batch.shader().name))?;
        crosscheck::compare(batch, &results, "the device").map_err(|mismatch| mismatch.to_string())
    };
    (0..sizes).try_for_each(|size| case(&mut random, size, &mut runner))?;
    Ok(batches)
}

/// Opens a device, and gives it a short known-answer test of the kernels that `method` uses.
pub(crate) fn open_checked(
    adapter: &Adapter,
    tuning: &Tuning,
    method: Method,
) -> Result<Arc<Gpu>, String> {
    let name = &adapter.info;
    let gpu = Gpu::open(adapter, tuning)
        .map_err(|cause| format!("{name} could not be opened: {cause}"))?;
    let is_used = |(kernel, _): &(&str, Case)| {
        !tuning.no_self_test && (*kernel == "report") == (method == Method::Report)
    };
    for (_, case) in CASES.into_iter().filter(is_used) {
        run_case(&gpu, case, 1, 1969)
            .map_err(|cause| format!("{name} failed its known-answer test: {cause}"))?;
    }
    Ok(gpu)
}

/// Each kernel's shader, at each size of the suite.
#[cfg(test)]
pub(super) fn sample_shaders() -> std::collections::HashSet<crate::kernels::Shader> {
    let mut shaders = std::collections::HashSet::new();
    for (size, (_, case)) in (0..SIZES).flat_map(|size| CASES.map(|case| (size, case))) {
        let mut note = |batch: &dyn Batch| {
            shaders.insert(batch.shader());
            Ok(())
        };
        case(&mut Rng::with_seed(1), size, &mut note).unwrap();
    }
    shaders
}
