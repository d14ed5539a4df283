// One processing element of Ibaraki and Muroga's machine: the routines that act on a single row.
// The report's machine calls them all. Sweep builds y and u afresh, so it needs no `ud_ylu`.

// A row's value with every free variable at 0, and the least and the most that it can reach.
struct Pe {
    y: i32,
    l: i32,
    u: i32,
}

// What a variable in `state` (ZERO, ONE or FREE) adds to y, l and u.
fn contribution(a: i32, state: u32) -> vec3<i32> {
    if state == FREE {
        return vec3<i32>(0, min(a, 0), max(a, 0));
    }
    return vec3<i32>(select(0, a, state == ONE));
}

// UD-YLU: one of the six moves among 0, 1 and free.
fn ud_ylu(pe: Pe, a: i32, before: u32, after: u32) -> Pe {
    let change = contribution(a, after) - contribution(a, before);
    return Pe(pe.y + change.x, pe.l + change.y, pe.u + change.z);
}

// CHK-IEQ: the sign bits of u + a and u - a, which force a free variable to 0 and to 1.
fn chk_ieq(pe: Pe, a: i32) -> vec2<u32> {
    return vec2<u32>(u32(pe.u + a < 0), u32(pe.u - a < 0));
}

var<workgroup> bus: vec4<u32>;

// PE 0's value, for all. Loops that hold barriers are left through this, so they stay uniform.
fn broadcast(pe: u32, value: vec4<u32>) -> vec4<u32> {
    if pe == 0u {
        bus = value;
    }
    return workgroupUniformLoad(&bus);
}

// AGMT-VAR sums four columns at a time. These are the lowest four set bits of a non-zero word, and
// the first stands in for any that are missing.
fn first_four(bits: u32) -> vec4<u32> {
    let second = bits & (bits - 1u);
    let third = second & (second - 1u);
    let sets = vec4<u32>(bits, second, third, third & (third - 1u));
    return firstTrailingBit(select(sets, sets.xxxx, sets == vec4<u32>(0u)));
}

fn after_four(bits: u32) -> u32 {
    let second = bits & (bits - 1u);
    let third = second & (second - 1u);
    let fourth = third & (third - 1u);
    return fourth & (fourth - 1u);
}
