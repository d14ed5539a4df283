// Routing between the PES processing elements, within subgroups of any width first.

// The sign bits that this PE must send to the mode register: one PE speaks for its subgroup.
fn route_signs(pe: u32, signs: vec2<u32>) -> vec2<u32> {
    let joined = vec2<u32>(subgroupOr(signs.x), subgroupOr(signs.y));
    return select(vec2<u32>(0u), joined, subgroupBroadcastFirst(pe) == pe);
}

var<workgroup> totals: array<atomic<i32>, 4>;

// For a shader that clears its own workgroup memory.
fn clear_routing() {
    for (var part = 0u; part < 4u; part++) {
        atomicStore(&totals[part], 0);
    }
}

// Four sums over all PEs. Only PE 0's result is the total.
fn logarithmic_sum(pe: u32, value: vec4<i32>) -> vec4<i32> {
    let part = vec4<i32>(subgroupAdd(value.x), subgroupAdd(value.y), subgroupAdd(value.z), subgroupAdd(value.w));
    if subgroupBroadcastFirst(pe) == pe {
        atomicAdd(&totals[0], part.x);
        atomicAdd(&totals[1], part.y);
        atomicAdd(&totals[2], part.z);
        atomicAdd(&totals[3], part.w);
    }
    workgroupBarrier();
    var sum = vec4<i32>(0);
    if pe == 0u {
        sum = vec4<i32>(
            atomicExchange(&totals[0], 0),
            atomicExchange(&totals[1], 0),
            atomicExchange(&totals[2], 0),
            atomicExchange(&totals[3], 0),
        );
    }
    workgroupBarrier();
    return sum;
}
