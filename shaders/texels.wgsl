// A table held as a texture, four words to a texel. Invocations that read different places get
// whole texels through the texture cache, where a software driver reads a buffer lane by lane.
// It is a sampled texture, since Direct3D 12 need not load this format from a storage one.

@group(0) @binding(5) var table: texture_2d<u32>;

fn texel(place: u32) -> vec4<u32> {
    return textureLoad(table, vec2<u32>(place % TABLE_WIDTH, place / TABLE_WIDTH), 0);
}
