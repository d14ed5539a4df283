// Exchanges within a team of TEAM lanes that is one subgroup, or part of one. They need no memory
// and no barrier. The kernel declares `lane`, and `by_row` with a number for each of its ROWS.

// No API says how a workgroup's own numbering lies in a subgroup.
struct Place {
    @builtin(subgroup_invocation_id) lane: u32,
}

// Each component comes from the lane that `sources` names for it.
fn fetch(own: vec4<i32>, sources: vec4<u32>) -> vec4<i32> {
    return vec4<i32>(subgroupShuffle(own.x, sources.x), subgroupShuffle(own.y, sources.y), subgroupShuffle(own.z, sources.z), subgroupShuffle(own.w, sources.w));
}

// Lanes without `bit` join their own and their partner's `low`, and those with it the `high`.
fn fold(low: i32, high: i32, bit: u32, adds: bool) -> i32 {
    let is_high = (lane & bit) != 0u;
    return join(select(low, high, is_high), subgroupShuffle(select(high, low, is_high), lane ^ bit), adds);
}

// The sum or the greatest of all lanes' numbers.
fn reduce(own: i32, adds: bool) -> i32 {
    var all = own;
    if (1u << $) < TEAM { all = fold(all, all, 1u << $, adds); } // $ < 5
    return all;
}

// Sums every row at once. Row r's result ends in lane r % TEAM, at `by_row[r / TEAM]`.
fn sum_rows() {
    by_row[$] = fold(by_row[2u * $], by_row[2u * $ + 1u], 1u, true); // $ < ROWS / 2
    by_row[$] = fold(by_row[2u * $], by_row[2u * $ + 1u], 2u, true); // $ < ROWS / 4
    by_row[$] = fold(by_row[2u * $], by_row[2u * $ + 1u], 4u, true); // $ < ROWS / 8
    if TEAM > 8u {
        by_row[$] = fold(by_row[2u * $], by_row[2u * $ + 1u], 8u, true); // $ < ROWS / 16
        by_row[$] = fold(by_row[2u * $], by_row[2u * $ + 1u], 16u, true); // $ < ROWS / 32
    }
}

// The way back: every lane gets every row's number.
fn announce_rows() {
    let own = by_row;
    by_row[$] = subgroupShuffle(own[$ / TEAM], $ % TEAM); // $ < ROWS
}

// Every lane gets one lane's `by_row`.
fn copy_rows(source: u32) {
    by_row[$] = subgroupShuffle(by_row[$], source); // $ < ROWS
}
