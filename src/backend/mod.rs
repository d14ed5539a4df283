//! The seam between the control unit and the devices: a batch goes in and its results come out.
//!
//! An [`Engine`] never loses a batch. One that a GPU fails is run again, on the CPU if need be.

mod cases;
pub(crate) mod conformance;
mod crosscheck;
pub(crate) mod gpu;
mod pace;
#[cfg(test)]
mod shader_tests;

use std::sync::Arc;
use std::time::{Duration, Instant};

use fearless_simd::Level;

use crate::api::error::{Abort, SolveError};
use crate::api::halt::Halt;
use crate::api::stats::Stats;
use crate::kernels::Batch;
pub(crate) use crosscheck::compare_core;
use gpu::{Gpu, Lane, Trouble};
pub(crate) use pace::Pace;

/// Failed batches in a row after which a GPU is given up.
const STRIKES: u32 = 3;

/// Where an engine runs its batches.
#[derive(Clone)]
pub(crate) enum Target {
    Cpu,
    Emulator,
    Gpu(Arc<Gpu>),
}

/// One host thread's way to one device.
pub(crate) struct Engine<'a> {
    pub level: Level,
    pub verify: bool,
    /// The work since these were last taken. The control unit adds its own.
    pub stats: Stats,
    /// The time that the last batch took, without compilation or cross-check.
    pub last_duration: Duration,
    lane: Option<Lane>,
    emulated: bool,
    last_ran_on_gpu: bool,
    pub halt: &'a Halt,
    warn: &'a (dyn Fn(String) + Sync),
}

impl<'a> Engine<'a> {
    pub fn new(
        target: &Target,
        level: Level,
        verify: bool,
        halt: &'a Halt,
        warn: &'a (dyn Fn(String) + Sync),
    ) -> Self {
        let lane = if let Target::Gpu(gpu) = target { Some(Lane::new(gpu.clone())) } else { None };
        let (emulated, stats) = (matches!(target, Target::Emulator), Stats::default());
        Self {
            level,
            verify,
            stats,
            last_duration: Duration::ZERO,
            lane,
            emulated,
            last_ran_on_gpu: false,
            halt,
            warn,
        }
    }

    /// Whether the SIMD kernels are the ones in use, as they are after a GPU is given up.
    pub fn is_cpu(&self) -> bool {
        self.lane.is_none() && !self.emulated
    }

    pub fn gpu(&self) -> Option<&Gpu> {
        self.lane.as_ref().map(Lane::gpu)
    }

    /// Whether batches go to a real GPU, as opposed to a software driver or the host.
    pub fn has_hardware(&self) -> bool {
        self.gpu().is_some_and(|gpu| !gpu.info.software)
    }

    /// The time inside GPU kernels since the last call, where the device has timestamps.
    pub fn take_kernel_time(&mut self) -> Option<Duration> {
        self.lane.as_mut()?.kernel_time.take()
    }

    /// Counts nodes that the last batch visited. The caller adds them to its kernel's count.
    pub fn count_batch_nodes(&mut self, nodes: u64) {
        self.stats.gpu_nodes += if self.last_ran_on_gpu { nodes } else { 0 };
        self.count_host_nodes(nodes);
    }

    pub fn count_host_nodes(&mut self, nodes: u64) {
        self.stats.nodes += nodes;
        self.halt.spend_nodes(nodes);
    }

    /// Leaves one record for each of the batch's items in `results`.
    pub fn run(&mut self, batch: &dyn Batch, results: &mut Vec<u32>) -> Result<(), Abort> {
        let was_cpu = self.is_cpu();
        self.last_ran_on_gpu = self.run_on_gpu(batch, results)?;
        if !self.last_ran_on_gpu {
            let (launch, start) = (batch.launch(), Instant::now());
            results.clear();
            results.resize(launch.items * launch.record_words, 0);
            if self.emulated {
                batch.emulate(results)
            } else {
                batch.vectorised(self.level, results)
            }
            self.last_duration = start.elapsed();
        }
        if self.verify && (self.last_ran_on_gpu || was_cpu) {
            crosscheck::compare(batch, results, self.gpu().map_or("the CPU", Gpu::name))
                .map_err(|mismatch| mismatch.save(batch, results))?;
            self.stats.verified_batches += 1;
        }
        Ok(())
    }

    /// Returns whether a GPU gave sound results.
    fn run_on_gpu(&mut self, batch: &dyn Batch, results: &mut Vec<u32>) -> Result<bool, Abort> {
        let Some(lane) = &mut self.lane else {
            return Ok(false);
        };
        let name = lane.gpu().name().to_owned();
        for _ in 0..STRIKES {
            match lane.run(batch, results, &mut self.stats, self.halt) {
                Ok(duration) => {
                    self.last_duration = duration;
                    return Ok(true);
                }
                Err(Trouble::Halted) => return Err(Abort::Halted),
                Err(Trouble::TooLarge) => {
                    (self.warn)(format!(
                        "the model is past the limits of {name}, so the CPU takes its place"
                    ));
                    self.lane = None;
                    return Ok(false);
                }
                Err(Trouble::Unsound(cause)) if self.verify => {
                    let kernel = batch.shader().name;
                    return Err(SolveError::Mismatch(format!(
                        "kernel {kernel} failed on {name}: {cause}"
                    ))
                    .into());
                }
                Err(Trouble::Unsound(cause) | Trouble::Failed(cause)) => {
                    self.stats.device_faults += 1;
                    (self.warn)(format!("{name} failed a batch, which is run again: {cause}"));
                    if lane.gpu().is_lost() {
                        break;
                    }
                }
            }
        }
        (self.warn)(format!("{name} is given up, and the CPU takes its place"));
        self.lane = None;
        Ok(false)
    }
}
