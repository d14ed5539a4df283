// Product: one invocation sums eight lanes over one run of terms. Its neighbours read the next
// texels of the same lines.

struct ProductTerm {
    texel: u32,
    factor: i32,
}

struct ProductResult {
    stamp: u32,
    sums: array<i32, SPAN>,
}

@group(0) @binding(3) var<storage, read> terms: array<ProductTerm>;
@group(0) @binding(4) var<storage, read_write> results: array<ProductResult>;

fn store_pair(item: u32, lane: u32, even: i32, odd: i32) {
    results[item].sums[lane] = even;
    results[item].sums[lane + 1u] = odd;
}

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let item = id.x / (SPAN / 8u);
    if item < params.items {
        let first = id.x / params.arguments.x * RUN;
        let place = id.x % params.arguments.x;
        var even = vec4<i32>(0);
        var odd = vec4<i32>(0);
        for (var index = first; index < min(first + RUN, params.arguments.y); index++) {
            let term = terms[index];
            let entries = texel(term.texel + place);
            even += (bitcast<vec4<i32>>(entries << vec4<u32>(16u)) >> vec4<u32>(16u)) * term.factor;
            odd += (bitcast<vec4<i32>>(entries) >> vec4<u32>(16u)) * term.factor;
        }
        let lane = id.x * 8u % SPAN;
        store_pair(item, lane, even.x, odd.x);
        store_pair(item, lane + 2u, even.y, odd.y);
        store_pair(item, lane + 4u, even.z, odd.z);
        store_pair(item, lane + 6u, even.w, odd.w);
        if lane == 0u {
            results[item].stamp = params.stamp;
        }
    }
    report_cut_off();
}
