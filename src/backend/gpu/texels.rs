//! A kernel's table as a texture, for the shaders that read it through `texels.wgsl`.

use super::Gpu;
use crate::kernels::TABLE_WIDTH;

const TEXEL_BYTES: usize = 16;
const ROW_BYTES: usize = TEXEL_BYTES * TABLE_WIDTH as usize;

#[derive(Clone)]
pub(super) struct Texels(wgpu::Texture);

impl Texels {
    const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba32Uint;
    /// The most bytes that a device with these limits can hold.
    pub fn limit(limits: &wgpu::Limits) -> u64 {
        u64::from(limits.max_texture_dimension_2d) * ROW_BYTES as u64
    }

    pub fn new(gpu: &Gpu, bytes: u64) -> Self {
        let height = bytes.div_ceil(ROW_BYTES as u64) as u32;
        Self(gpu.device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d { width: TABLE_WIDTH, height, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: Self::FORMAT,
            usage: wgpu::TextureUsages::TEXTURE_BINDING | wgpu::TextureUsages::COPY_DST,
            view_formats: &[],
            texture_binding_view_dimension: None,
        }))
    }

    pub fn view(&self) -> wgpu::TextureView {
        self.0.create_view(&wgpu::TextureViewDescriptor::default())
    }

    /// Fills whole rows from the top, and then part of one more.
    pub fn write(&self, gpu: &Gpu, bytes: &[u8]) {
        let (whole, part) = bytes.split_at(bytes.len() / ROW_BYTES * ROW_BYTES);
        let rows = (whole.len() / ROW_BYTES) as u32;
        let rectangles =
            [(whole, 0, TABLE_WIDTH, rows), (part, rows, (part.len() / TEXEL_BYTES) as u32, 1)];
        for (bytes, y, width, height) in rectangles.into_iter().filter(|each| !each.0.is_empty()) {
            gpu.queue.write_texture(
                wgpu::TexelCopyTextureInfo {
                    origin: wgpu::Origin3d { x: 0, y, z: 0 },
                    ..self.0.as_image_copy()
                },
                bytes,
                wgpu::TexelCopyBufferLayout {
                    bytes_per_row: Some(ROW_BYTES as u32),
                    ..Default::default()
                },
                wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
            );
        }
    }
}
