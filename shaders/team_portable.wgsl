// The exchanges of team_subgroup.wgsl, with nothing but workgroup memory. Nothing here is read
// before it is written.

struct Place {
    @builtin(local_invocation_index) lane: u32,
}

var<workgroup> offers: array<vec4<i32>, TEAM>;
var<workgroup> numbers: array<i32, TEAM>;
// A spare word keeps the rows in different banks.
var<workgroup> row_parts: array<array<i32, TEAM + 1u>, ROWS>;

fn fetch(own: vec4<i32>, sources: vec4<u32>) -> vec4<i32> {
    workgroupBarrier();
    offers[lane] = own;
    workgroupBarrier();
    return vec4<i32>(offers[sources.x].x, offers[sources.y].y, offers[sources.z].z, offers[sources.w].w);
}

fn reduce(own: i32, adds: bool) -> i32 {
    numbers[lane] = own;
    let each = workgroupUniformLoad(&numbers);
    var all = each[0];
    all = join(all, each[$ + 1u], adds); // $ < TEAM - 1
    return all;
}

fn sum_row(row: u32) -> i32 {
    var all = row_parts[row][0];
    all += row_parts[row][$ + 1u]; // $ < TEAM - 1
    return all;
}

fn sum_rows() {
    workgroupBarrier();
    row_parts[$][lane] = by_row[$]; // $ < ROWS
    workgroupBarrier();
    by_row[$] = sum_row(min($ * TEAM + lane, ROWS - 1u)); // $ < ROWS / TEAM
}

fn read_rows() {
    workgroupBarrier();
    by_row[$] = row_parts[$][TEAM]; // $ < ROWS
}

fn announce_rows() {
    workgroupBarrier();
    if $ * TEAM + lane < ROWS { row_parts[$ * TEAM + lane][TEAM] = by_row[$]; } // $ < ROWS / TEAM
    read_rows();
}

fn copy_rows(source: u32) {
    workgroupBarrier();
    if lane == source {
        row_parts[$][TEAM] = by_row[$]; // $ < ROWS
    }
    read_rows();
}
