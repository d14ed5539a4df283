//! One host thread's buffers on a device. With two lanes, one's batch runs while the other's host
//! thread prepares the next.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use wgpu::BufferUsages as Usage;

use super::stopwatch::Stopwatch;
use super::texels::Texels;
use super::{Gpu, Trouble};
use crate::api::halt::Halt;
use crate::api::stats::Stats;
use crate::api::tuning::Fault;
use crate::kernels::{Batch, MOST_WORKGROUPS, PROBE_PASSES, Params, Tally};

/// A batch is sized for 25 ms. One that takes this long has hung.
const TIMEOUT: Duration = Duration::from_secs(20);
const TALLY_BYTES: u64 = size_of::<Tally>() as u64;
/// What is read back before the results: the tally and the stopwatch.
const HEADER_BYTES: u64 = TALLY_BYTES + Stopwatch::BYTES;

/// Kept from batch to batch, and replaced only to grow.
struct Buffers {
    params: wgpu::Buffer,
    tally: wgpu::Buffer,
    /// The table, the items and the results.
    data: [wgpu::Buffer; 3],
    /// The table again, for the shaders that want a texture. Only one of the two is written.
    texels: Texels,
    /// The bytes that `data` and `texels` hold.
    room: [u64; 4],
    readback: wgpu::Buffer,
    bindings: wgpu::BindGroup,
    table_identity: u64,
    stopwatch: Option<Stopwatch>,
}

pub(crate) struct Lane {
    gpu: Arc<Gpu>,
    buffers: Option<Buffers>,
    batches: u64,
    /// The time inside kernels since this was last taken, if the device tells.
    pub kernel_time: Option<Duration>,
}

impl Lane {
    pub fn new(gpu: Arc<Gpu>) -> Self {
        Self { gpu, buffers: None, batches: 0, kernel_time: None }
    }

    pub fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    /// Runs a batch and returns how long it took. Results that come back carry this dispatch's
    /// stamp, and no loop was cut short on the way to them.
    pub fn run(
        &mut self,
        batch: &dyn Batch,
        results: &mut Vec<u32>,
        stats: &mut Stats,
        halt: &Halt,
    ) -> Result<Duration, Trouble> {
        static STAMPS: AtomicU32 = AtomicU32::new(0);
        let (gpu, launch) = (self.gpu.clone(), batch.launch());
        if !batch.fits_shader() || launch.workgroups > MOST_WORKGROUPS {
            return Err(Trouble::TooLarge);
        }
        let (shader, table) = (batch.shader(), batch.table().words().len());
        let (buffered, textured) = if shader.uses_texels { (0, table) } else { (table, 0) };
        let sizes = [buffered, batch.items().len(), launch.items * launch.record_words, textured]
            .map(|words| 4 * words as u64);
        if sizes.iter().any(|&size| size + HEADER_BYTES > gpu.buffer_limit) {
            return Err(Trouble::TooLarge);
        }
        let pipeline = gpu.pipeline(shader, halt)?;
        let fault =
            gpu.tuning.faults.iter().find(|fault| fault.0 == self.batches).map(|fault| fault.1);
        self.batches += 1;

        let stamp = STAMPS.fetch_add(1, Ordering::Relaxed) | 1 << 31;
        let params = Params {
            stamp,
            items: launch.items as u32,
            probe: PROBE_PASSES,
            budget: launch.budget,
            arguments: launch.arguments,
        };
        let start = Instant::now();
        // After any trouble the buffers are in an unknown state, so they are put back only at the end.
        let (buffers, tally) = gpu.guarded(|| {
            let mut buffers = Buffers::fitting(&gpu, self.buffers.take(), sizes, fault);
            stats.bytes_uploaded += buffers.upload(&gpu, batch, &params, textured > 0);
            let workgroups = if fault == Some(Fault::Stale) { 0 } else { launch.workgroups as u32 };
            let submission = buffers.dispatch(&gpu, &pipeline, workgroups, sizes[2]);
            buffers.await_mapping(&gpu, submission, sizes[2], fault, halt)?;
            let (tally, kernel_time) = buffers.read(&gpu, sizes[2], results, fault)?;
            self.kernel_time = kernel_time.map(|time| time + self.kernel_time.unwrap_or_default());
            Ok((buffers, tally))
        })?;
        self.buffers = Some(buffers);
        stats.dispatches += 1;
        stats.bytes_downloaded += sizes[2] + HEADER_BYTES;
        stats.invocation_steps += u64::from(tally.steps);
        stats.useful_invocation_steps += u64::from(tally.useful_steps);

        if tally.cut_off != 0 {
            return Err(Trouble::Unsound("the driver cut a shader's loop short".into()));
        }
        match results.chunks_exact(launch.record_words).position(|record| record[0] != stamp) {
            Some(item) => Err(Trouble::Unsound(format!(
                "the result of item {item} does not carry its dispatch's stamp"
            ))),
            None => Ok(start.elapsed()),
        }
    }
}

impl Drop for Lane {
    fn drop(&mut self) {
        if let Some(buffers) = self.buffers.take() {
            // Freeing is a call to the driver too, and nobody is left to care if it fails.
            self.gpu
                .guarded(|| {
                    drop(buffers);
                    Ok(())
                })
                .ok();
        }
    }
}

impl Buffers {
    fn fitting(gpu: &Gpu, old: Option<Self>, sizes: [u64; 4], fault: Option<Fault>) -> Self {
        let create = |size, usage| {
            gpu.device.create_buffer(&wgpu::BufferDescriptor {
                label: None,
                size,
                usage,
                mapped_at_creation: false,
            })
        };
        if fault == Some(Fault::Allocation) {
            create(u64::MAX / 2, Usage::STORAGE);
        }
        let held = |index: usize| old.as_ref().map_or(0, |old| old.room[index]);
        let room: [u64; 4] = std::array::from_fn(|index| match held(index) {
            held if held >= sizes[index] && held > 0 => held,
            _ => (sizes[index] * 3 / 2).max(1 << 16).min(gpu.buffer_limit - HEADER_BYTES) & !3,
        });
        if let Some(old) = old.filter(|old| old.room == room) {
            return old;
        }
        let storage = Usage::STORAGE | Usage::COPY_DST | Usage::COPY_SRC;
        let params = create(size_of::<Params>() as u64, Usage::UNIFORM | Usage::COPY_DST);
        let (tally, data) =
            (create(TALLY_BYTES, storage), [0, 1, 2].map(|index| create(room[index], storage)));
        let texels = Texels::new(gpu, room[3]);
        let view = texels.view();
        let buffers =
            [&params, &tally].into_iter().chain(&data).map(wgpu::Buffer::as_entire_binding);
        let entries: Vec<_> = buffers
            .chain([wgpu::BindingResource::TextureView(&view)])
            .zip(0..)
            .map(|(resource, binding)| wgpu::BindGroupEntry { binding, resource })
            .collect();
        let bindings = gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &gpu.layout,
            entries: &entries,
        });
        let readback = create(HEADER_BYTES + room[2], Usage::MAP_READ | Usage::COPY_DST);
        Self {
            params,
            tally,
            data,
            texels,
            room,
            readback,
            bindings,
            table_identity: 0,
            stopwatch: Stopwatch::new(gpu),
        }
    }

    /// Returns the bytes sent.
    fn upload(&mut self, gpu: &Gpu, batch: &dyn Batch, params: &Params, as_texels: bool) -> u64 {
        let write = |buffer, bytes: &[u8]| {
            gpu.queue.write_buffer(buffer, 0, bytes);
            bytes.len() as u64
        };
        let mut sent = write(&self.params, bytemuck::bytes_of(params))
            + write(&self.data[1], bytemuck::cast_slice(batch.items()));
        if self.table_identity != batch.table().identity() {
            self.table_identity = batch.table().identity();
            let table = bytemuck::cast_slice(batch.table().words());
            if as_texels {
                self.texels.write(gpu, table);
            } else {
                write(&self.data[0], table);
            }
            sent += table.len() as u64;
        }
        sent
    }

    fn dispatch(
        &self,
        gpu: &Gpu,
        pipeline: &wgpu::ComputePipeline,
        workgroups: u32,
        result_bytes: u64,
    ) -> Option<wgpu::SubmissionIndex> {
        let mut encoder =
            gpu.device.create_command_encoder(&wgpu::CommandEncoderDescriptor::default());
        encoder.clear_buffer(&self.tally, 0, None);
        let timestamp_writes = self.stopwatch.as_ref().map(Stopwatch::around_pass);
        let mut pass = encoder
            .begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, &self.bindings, &[]);
        pass.dispatch_workgroups(workgroups, 1, 1);
        drop(pass);
        encoder.copy_buffer_to_buffer(&self.tally, 0, &self.readback, 0, TALLY_BYTES);
        encoder.copy_buffer_to_buffer(&self.data[2], 0, &self.readback, HEADER_BYTES, result_bytes);
        self.stopwatch.iter().for_each(|stopwatch| {
            stopwatch.copy_reading(&mut encoder, &self.readback, TALLY_BYTES)
        });
        gpu.queue.submit([encoder.finish()])
    }

    fn await_mapping(
        &self,
        gpu: &Gpu,
        submission: Option<wgpu::SubmissionIndex>,
        result_bytes: u64,
        fault: Option<Fault>,
        halt: &Halt,
    ) -> Result<(), Trouble> {
        if fault == Some(Fault::Destroyed) {
            gpu.device.destroy();
        }
        let (range, (sender, receiver)) = (..HEADER_BYTES + result_bytes, mpsc::channel());
        self.readback
            .map_async(wgpu::MapMode::Read, range, move |mapped| drop(sender.send(mapped)));
        let deadline =
            Instant::now() + if fault == Some(Fault::Timeout) { Duration::ZERO } else { TIMEOUT };
        loop {
            if Instant::now() >= deadline {
                return Err(Trouble::Failed("it did not answer in time".into()));
            }
            let wait = wgpu::PollType::Wait {
                submission_index: submission.clone(),
                timeout: Some(Duration::from_millis(50)),
            };
            let polled = gpu.device.poll(wait);
            // Another lane's poll may have taken the callback and not run it yet.
            let patience = Duration::from_millis(u64::from(polled.is_ok()));
            match receiver.recv_timeout(patience) {
                Ok(mapped) => return mapped.map_err(|error| Trouble::Failed(error.to_string())),
                Err(_) if gpu.is_lost() => {
                    return Err(Trouble::Failed("the device was lost".into()));
                }
                Err(_) if halt.is_due() => return Err(Trouble::Halted),
                Err(_) => {}
            }
        }
    }

    fn read(
        &self,
        gpu: &Gpu,
        result_bytes: u64,
        results: &mut Vec<u32>,
        fault: Option<Fault>,
    ) -> Result<(Tally, Option<Duration>), Trouble> {
        let view = self
            .readback
            .get_mapped_range(..HEADER_BYTES + result_bytes)
            .map_err(|error| Trouble::Failed(error.to_string()))?;
        let (tally, reading) = view[..HEADER_BYTES as usize].split_at(TALLY_BYTES as usize);
        let header = (
            bytemuck::pod_read_unaligned(tally),
            self.stopwatch.as_ref().map(|_| Stopwatch::elapsed(gpu, reading)),
        );
        results.resize(result_bytes as usize / 4, 0);
        bytemuck::cast_slice_mut(results).copy_from_slice(&view[HEADER_BYTES as usize..]);
        drop(view);
        self.readback.unmap();
        match fault {
            Some(Fault::Zeroed) => results.fill(0),
            Some(Fault::Flipped) => results[2] ^= 1,
            _ => {}
        }
        Ok(header)
    }
}
