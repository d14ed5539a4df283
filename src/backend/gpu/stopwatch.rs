//! Times compute passes on the device itself, with timestamp queries.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::Gpu;
use crate::support::sync::lock;

/// The batches that can be timed at once on one device. Any more go untimed.
const PAIRS: u32 = 512;

/// All of a device's queries are in one set, since Metal allows a process only 32 sets.
pub(super) struct Timestamps {
    queries: wgpu::QuerySet,
    /// The first query of each pair that no stopwatch has.
    spare: Mutex<Vec<u32>>,
}

impl Timestamps {
    pub fn new(device: &wgpu::Device) -> Option<Arc<Self>> {
        let (ty, spare) = (wgpu::QueryType::Timestamp, (0..2 * PAIRS).step_by(2).collect());
        let set = wgpu::QuerySetDescriptor { label: None, ty, count: 2 * PAIRS };
        (device.features().contains(wgpu::Features::TIMESTAMP_QUERY)).then(|| {
            Arc::new(Self { queries: device.create_query_set(&set), spare: Mutex::new(spare) })
        })
    }
}

pub(super) struct Stopwatch {
    timestamps: Arc<Timestamps>,
    first: u32,
    resolved: wgpu::Buffer,
}

impl Drop for Stopwatch {
    fn drop(&mut self) {
        lock(&self.timestamps.spare).push(self.first);
    }
}

impl Stopwatch {
    /// The bytes of one reading: the ticks at the start and at the end of a pass.
    pub const BYTES: u64 = 16;

    /// `None` unless the device has timestamps.
    pub fn new(gpu: &Gpu) -> Option<Self> {
        let usage = wgpu::BufferUsages::QUERY_RESOLVE | wgpu::BufferUsages::COPY_SRC;
        let timestamps = gpu.timestamps.clone()?;
        let first = lock(&timestamps.spare).pop()?;
        Some(Self { timestamps, first, resolved: gpu.buffer(Self::BYTES, usage) })
    }

    pub fn around_pass(&self) -> wgpu::ComputePassTimestampWrites<'_> {
        wgpu::ComputePassTimestampWrites {
            query_set: &self.timestamps.queries,
            beginning_of_pass_write_index: Some(self.first),
            end_of_pass_write_index: Some(self.first + 1),
        }
    }

    pub fn copy_reading(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        target: &wgpu::Buffer,
        offset: u64,
    ) {
        encoder.resolve_query_set(
            &self.timestamps.queries,
            self.first..self.first + 2,
            &self.resolved,
            0,
        );
        encoder.copy_buffer_to_buffer(&self.resolved, 0, target, offset, Self::BYTES);
    }

    /// `None` for a reading that cannot be right. Metal may leave either tick at zero.
    pub fn elapsed(reading: &[u8], tick_nanos: f32) -> Option<Duration> {
        let [start, end]: [u64; 2] = bytemuck::pod_read_unaligned(reading);
        let nanos = || ((end - start) as f64 * f64::from(tick_nanos)) as u64;
        (0 < start && start < end && end < u64::MAX).then(|| Duration::from_nanos(nanos()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missing_tick_gives_no_time() {
        let elapsed = |ticks: [u64; 2]| Stopwatch::elapsed(bytemuck::bytes_of(&ticks), 2.0);
        assert_eq!([[0, 0], [0, 9], [9, 0], [9, 9], [9, u64::MAX]].map(elapsed), [None; 5]);
        assert_eq!(elapsed([9, 12]), Some(Duration::from_nanos(6)));
    }
}
