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

    /// `None` unless it is wanted and the device has timestamps.
    pub fn new(gpu: &Gpu) -> Option<Self> {
        (gpu.tuning.timestamps && gpu.device.features().contains(wgpu::Features::TIMESTAMP_QUERY))
            .then(|| {
                let usage = wgpu::BufferUsages::QUERY_RESOLVE | wgpu::BufferUsages::COPY_SRC;
                Self {
                    queries: gpu.device.create_query_set(&wgpu::QuerySetDescriptor {
                        label: None,
                        ty: wgpu::QueryType::Timestamp,
                        count: 2,
                    }),
                    resolved: gpu.device.create_buffer(&wgpu::BufferDescriptor {
                        label: None,
                        size: Self::BYTES,
                        usage,
                        mapped_at_creation: false,
                    }),
                }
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

    pub fn elapsed(gpu: &Gpu, reading: &[u8]) -> Duration {
        let [start, end]: [u64; 2] = bytemuck::pod_read_unaligned(reading);
        Duration::from_nanos(
            (end.saturating_sub(start) as f64 * f64::from(gpu.queue.get_timestamp_period())) as u64,
        )
    }
}
