//! Times compute passes on the device itself, with timestamp queries.

use std::time::Duration;

use super::Gpu;

pub(super) struct Stopwatch {
    queries: wgpu::QuerySet,
    resolved: wgpu::Buffer,
}

impl Stopwatch {
    /// The bytes of one reading: the ticks at the start and at the end of a pass.
    pub const BYTES: u64 = 16;

    /// `None` unless the device has timestamps.
    pub fn new(gpu: &Gpu) -> Option<Self> {
        let usage = wgpu::BufferUsages::QUERY_RESOLVE | wgpu::BufferUsages::COPY_SRC;
        let pair =
            wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: 2 };
        gpu.device.features().contains(wgpu::Features::TIMESTAMP_QUERY).then(|| Self {
            queries: gpu.device.create_query_set(&pair),
            resolved: gpu.buffer(Self::BYTES, usage),
        })
    }

    pub fn around_pass(&self) -> wgpu::ComputePassTimestampWrites<'_> {
        wgpu::ComputePassTimestampWrites {
            query_set: &self.queries,
            beginning_of_pass_write_index: Some(0),
            end_of_pass_write_index: Some(1),
        }
    }

    pub fn copy_reading(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        target: &wgpu::Buffer,
        offset: u64,
    ) {
        encoder.resolve_query_set(&self.queries, 0..2, &self.resolved, 0);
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
