// Routing between the PES processing elements, with nothing but workgroup memory.

// The sign bits that this PE must send to the mode register.
fn route_signs(pe: u32, signs: vec2<u32>) -> vec2<u32> {
    return signs;
}

var<workgroup> partial_sums: array<vec4<i32>, PES>;

// Nothing here is read before it is written.
fn clear_routing() {}

// Four sums over all PEs, in log2(PES) rounds. Only PE 0's result is the total.
fn logarithmic_sum(pe: u32, value: vec4<i32>) -> vec4<i32> {
    var sum = value;
    for (var distance = PES / 2u; distance > 0u; distance /= 2u) {
        if pe >= distance && pe < 2u * distance {
            partial_sums[pe] = sum;
        }
        workgroupBarrier();
        if pe < distance {
            sum += partial_sums[pe + distance];
        }
    }
    workgroupBarrier();
    return sum;
}
