// Pivot: one workgroup runs branch and bound with a dual simplex, a row of the tableau in each lane.
//
// The tableau is in fixed point, and only proposes multipliers. `confirm` rebuilds their surrogate
// from integer rows, and alone prunes or fixes. Lane 0 is the objective's row. Lane q also looks
// after quad q: four non-basic variables, and the states of four 0-1 columns.

struct PivotRecord {
    // An item's place in the table, or a result's stamp.
    head: u32,
    status: u32,
    nodes: u32,
    depth: u32,
    // 16 bits for each column: FREE_COLUMN, or the depth at which it was fixed, AT_ONE and PENDING.
    states: array<vec2<u32>, MOST_QUADS>,
}

@group(0) @binding(3) var<storage, read> items: array<PivotRecord>;
@group(0) @binding(4) var<storage, read_write> results: array<PivotRecord>;

// The columns are variables 0 to WIDTH, and the rows' activities follow.
const WIDTH = 4u * QUADS;
const UNIT = 1 << 20;
const NONE = vec4<i32>(0);

var<workgroup> keys: array<i32, LANES>;
var<workgroup> bounds: array<vec2<i32>, WIDTH + LANES>;
var<workgroup> by_variable: array<i32, WIDTH + LANES>;
var<workgroup> chosen_row: array<vec4<i32>, QUADS>;
var<workgroup> by_column: array<vec4<i32>, QUADS>;
var<workgroup> weights: array<i32, LANES>;
// The variable, its value, the bound that it violates, and the way that it must move.
var<workgroup> leaver: vec4<i32>;
// The variable, its value and its reduced cost.
var<workgroup> enterer: vec3<i32>;

var<private> lane: u32;
var<private> quad: u32;
var<private> table_start: u32;
// This lane's row.
var<private> cells: array<vec4<i32>, QUADS>;
var<private> basic: i32;
var<private> value: i32;
var<private> norm: i32;
// This lane's quad. A variable's `way` is 1 on its lower bound, -1 on its upper, and 0 if fixed.
var<private> variables: vec4<i32>;
var<private> rests: vec4<i32>;
var<private> ways: vec4<i32>;
var<private> costs: vec4<i32>;
var<private> states: vec4<u32>;

fn entry(place: u32) -> vec4<i32> {
    return bitcast<vec4<i32>>(texel(table_start + place));
}

fn lane_entry() -> vec4<i32> {
    return entry(2u * QUADS * LANES + lane);
}

fn own_columns() -> vec4<u32> {
    return 4u * quad + vec4<u32>(0u, 1u, 2u, 3u);
}

fn times(a: vec4<i32>, b: i32) -> vec4<i32> {
    let high = a >> vec4<u32>(10u);
    return high * (b >> 10u) + ((high * (b & 1023) + (a & vec4<i32>(1023)) * (b >> 10u) + 768) >> vec4<u32>(10u));
}

fn product(a: i32, b: i32) -> i32 {
    return times(vec4<i32>(a), b).x;
}

fn reciprocal(a: i32) -> i32 {
    let zeros = countLeadingZeros(u32(abs(a)));
    let rough = sign(a) * i32(((0xffffffffu / ((u32(abs(a)) << zeros) >> 16u)) << 11u) >> (19u - zeros));
    return rough + product(rough, UNIT - product(a, rough));
}

// A key that rises with the quotient of two positive numbers, from 1 to 2^21.
fn quotient(above: i32, below: i32) -> i32 {
    let pair = vec2<u32>(max(vec2<i32>(above, below), vec2<i32>(1)));
    let zeros = countLeadingZeros(pair);
    let digits = (pair.x << zeros.x) / ((pair.y << zeros.y) >> 16u);
    return i32(((zeros.y + 31u - zeros.x + (digits >> 16u)) << 15u) + ((digits >> (digits >> 16u)) & 0x7fffu));
}

fn sum(four: vec4<i32>) -> i32 {
    return four.x + four.y + four.z + four.w;
}

fn most(four: vec4<i32>) -> i32 {
    return max(max(four.x, four.y), max(four.z, four.w));
}

// The greatest of all lanes' keys, and their sum.
fn gather(key: i32) -> vec2<i32> {
    keys[lane] = key;
    let each = workgroupUniformLoad(&keys);
    var found = vec2<i32>(0);
    found = vec2<i32>(max(found.x, each[$]), found.y + each[$]); // $ < LANES
    return found;
}

fn is_free() -> vec4<bool> {
    return states == vec4<u32>(FREE_COLUMN);
}

fn publish_bounds() {
    if lane < QUADS {
        let lower = select(NONE, vec4<i32>(UNIT), (states & vec4<u32>(AT_ONE)) != vec4<u32>(0u));
        let upper = select(lower, vec4<i32>(UNIT), is_free());
        bounds[4u * quad + $] = vec2<i32>(lower[$], upper[$]); // $ < FOUR
    }
    workgroupBarrier();
}

// Gives each variable a number: `basics` for this lane's row, and `others` for its quad.
fn publish_by_variable(basics: i32, others: vec4<i32>) {
    by_variable[basic] = basics;
    if lane < QUADS {
        by_variable[variables[$]] = others[$]; // $ < FOUR
    }
}

fn publish_by_column(four: vec4<i32>) {
    if lane < QUADS {
        by_column[quad] = four;
    }
    workgroupBarrier();
}

// Rests each non-basic column on the bound that its reduced cost prefers.
fn enter_node() {
    publish_bounds();
    var lower = NONE;
    var upper = NONE;
    lower[$] = bounds[variables[$]].x; upper[$] = bounds[variables[$]].y; // $ < FOUR
    let may_flip = (variables < vec4<i32>(i32(WIDTH))) & (costs != NONE);
    let wanted = min(max(select(rests, select(NONE, vec4<i32>(UNIT), costs < NONE), may_flip), lower), upper);
    publish_by_column((wanted - rests) >> vec4<u32>(20u));
    rests = wanted;
    ways = vec4<i32>(rests == lower) - vec4<i32>(rests == upper);
    var change = NONE;
    change += cells[$] * by_column[$]; // $ < QUADS
    value += sum(change);
}

// Publishes the most violated row and returns it. Row 0 means that the simplex is over.
fn choose_row(pivots: u32) -> u32 {
    let ends = bounds[basic];
    let is_low = lane != 0u && value < ends.x;
    let violation = select(value - ends.y, ends.x - value, is_low);
    let key = select((quotient(violation, norm) << 6u) | i32(lane), 1 << 30u, lane == 0u);
    let counts = select((violation > i32(TOLERANCE)), (pivots > 0u && violation > i32(MARGIN)), lane == 0u);
    let row = u32(gather(select(0, key, counts && pivots < NODE_PIVOTS)).x & 63);
    if lane == row {
        chosen_row[$] = cells[$]; // $ < QUADS
        leaver = vec4<i32>(basic, value, select(ends.y, ends.x, is_low), select(-1, 1, is_low));
    }
    workgroupBarrier();
    return row;
}

// Returns whether some column could enter.
fn pivot(row: u32) -> bool {
    let alphas = chosen_row[quad];
    let leaving = leaver;
    let rates = alphas * ways * leaving.w;
    let prices = max(costs * ways, NONE) + i32(TIE);
    var ranks = NONE;
    ranks[$] = (quotient(rates[$], prices[$]) << 7u) | i32(4u * quad + $); // $ < FOUR
    let best = gather(most(select(NONE, ranks, rates >= vec4<i32>(i32(SMALLEST_PIVOT))))).x;
    if best == 0 {
        return false;
    }
    let column = u32(best & 127);
    let alpha = chosen_row[column / 4u][column % 4u];
    let inverse = reciprocal(alpha);
    let is_entering = own_columns() == vec4<u32>(column);
    let ratios = select(-times(alphas, inverse), vec4<i32>(inverse - UNIT), is_entering);
    if lane == column / 4u {
        enterer = vec3<i32>(sum(select(NONE, variables, is_entering)), sum(select(NONE, rests, is_entering)), sum(select(NONE, costs, is_entering)));
    }
    publish_by_column(ratios);
    let entering = enterer;
    let ends = bounds[leaving.x];
    costs += times(ratios, entering.z);
    variables = select(variables, vec4<i32>(leaving.x), is_entering);
    rests = select(rests, vec4<i32>(leaving.z), is_entering);
    ways = select(ways, vec4<i32>(leaving.w * i32(ends.x != ends.y)), is_entering);

    var picked = NONE;
    picked = select(picked, cells[$], column / 4u == $); // $ < QUADS
    let own = sum(select(NONE, picked, vec4<u32>(column % 4u) == vec4<u32>(0u, 1u, 2u, 3u)));
    // This factor turns the pivot's own row into that of the entering variable.
    let factor = select(own, UNIT + alpha, lane == row);
    let step = product(leaving.z - leaving.y, inverse);
    var sizes = NONE;
    cells[$] += times(by_column[$], factor); sizes += abs(cells[$] >> vec4<u32>(10u)); // $ < QUADS
    norm = sum(sizes);
    value = select(value + product(step, own), entering.y + step, lane == row);
    basic = select(basic, entering.x, lane == row);
    return true;
}

// Builds the published row's surrogate in integers, rounding towards keeping points. Fixes the
// columns that it forces, and returns whether any point of the node satisfies it.
fn confirm(row: u32, depth: u32) -> bool {
    let way = leaver.w;
    publish_by_variable(select(0, -way * UNIT, lane == row), chosen_row[quad] * way);
    workgroupBarrier();
    let proposed = max(by_variable[WIDTH + lane], -0x3fffffff) >> 1u;
    let shift = u32(max(19 - countLeadingZeros(gather(abs(proposed)).x), 1));
    let weight = ((proposed >> (shift - 1u)) + 1) >> 1u;
    let ends = lane_entry();
    let side = select(ends.x, ends.y, weight > 0);
    weights[lane] = weight;
    workgroupBarrier();
    var sums = NONE;
    sums += (entry((LANES + $) * QUADS + quad) * weights[$]) >> vec4<u32>(2u); // $ < LANES
    let terms = sums >> vec4<u32>(8u);
    let is_one = (states & vec4<u32>(AT_ONE)) != vec4<u32>(0u);
    let least = sum(select(NONE, terms, is_one | (is_free() & (terms < NONE))));
    let room = weight * (side >> 10u) + ((weight * (side & 1023) + 1023) >> 10u);
    let slack = gather(room - select(0, least, lane < QUADS)).y;
    let fixed = select(vec4<u32>(depth), vec4<u32>(depth | AT_ONE), terms < NONE);
    states = select(states, fixed, is_free() & (abs(terms) > vec4<i32>(slack)));
    return slack >= 0;
}

// The column to branch on, over a bit for its first value, or 0 if none is free. Fractional columns
// rank by the product of their one-pivot penalties.
fn choose_column() -> u32 {
    publish_by_variable(value, rests);
    publish_bounds();
    publish_by_column(ways * ((1 << 24u) / (clamp(costs * ways, NONE, vec4<i32>(1 << 24u)) + 2048)));
    var rises = NONE;
    var falls = NONE;
    { let rates = (cells[$] >> vec4<u32>(10u)) * by_column[$]; rises = max(rises, rates); falls = max(falls, -rates); } // $ < QUADS
    let up = quotient(UNIT - value, most(rises));
    let down = quotient(value, most(falls));
    let ends = bounds[basic];
    let is_fractional = basic < i32(WIDTH) && value > ends.x + i32(TOLERANCE) && value < ends.y - i32(TOLERANCE);
    let key = select(0, ((up + down + 2) << 8u) | (i32(up <= down) << 7u) | basic, is_fractional);
    var spare = NONE;
    spare[$] = 256 | (i32(by_variable[4u * quad + $] > UNIT / 2) << 7u) | i32(4u * quad + $); // $ < FOUR
    return u32(gather(max(key, most(select(NONE, spare, is_free())))).x);
}

// Takes the other value of the deepest pending column, and returns its depth, or 0 for none.
fn backtrack() -> u32 {
    let depths = states & vec4<u32>(255u);
    let is_pending = (states & vec4<u32>(PENDING)) != vec4<u32>(0u);
    let depth = u32(gather(most(select(NONE, vec4<i32>(depths), is_pending))).x);
    let undone = select(vec4<u32>(FREE_COLUMN), states ^ vec4<u32>(PENDING | AT_ONE), is_pending);
    states = select(states, undone, depths >= vec4<u32>(depth));
    return depth;
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) local: u32) {
    lane = local;
    quad = min(local, QUADS - 1u);
    // Heavy items lie together, and a driver may give each of its threads a run of workgroups.
    var ticket = 0u;
    if lane == 0u {
        ticket = atomicAdd(&tally.ticket, 1u);
    }
    let item = gather(i32(ticket)).x;
    table_start = items[item].head;
    let packed = items[item].states[quad];
    states = vec4<u32>(packed.x & 0xffffu, packed.x >> 16u, packed.y & 0xffffu, packed.y >> 16u);
    cells[$] = entry($ * LANES + lane); // $ < QUADS
    let own = lane_entry();
    bounds[WIDTH + lane] = own.xy << vec2<u32>(8u);
    basic = own.z;
    value = own.w;
    norm = 1024;
    costs = entry(quad * LANES);
    variables = entry((2u * QUADS + 1u) * LANES + 2u * quad);
    rests = entry((2u * QUADS + 1u) * LANES + 2u * quad + 1u);

    var depth = items[item].depth;
    var status = OPEN;
    var nodes = 0u;
    var spent = 0u;
    while status == OPEN && spent < params.budget {
        enter_node();
        let first = spent;
        var row = 0u;
        var has_moved = true;
        while has_moved {
            row = choose_row(spent - first);
            has_moved = false;
            if row != 0u {
                has_moved = pivot(row);
            }
            spent++;
        }
        nodes++;
        if confirm(row, depth) {
            let choice = choose_column();
            depth++;
            states = select(states, vec4<u32>(depth | PENDING | (((choice >> 7u) & 1u) * AT_ONE)), own_columns() == vec4<u32>(select(choice & 127u, 255u, choice == 0u)));
            status = select(OPEN, CANDIDATE, choice == 0u);
        } else {
            depth = backtrack();
            status = select(OPEN, EXHAUSTED, depth == 0u);
        }
    }

    if lane < MOST_QUADS {
        results[item].states[lane] = select(vec2<u32>(0u), states.xz | (states.yw << vec2<u32>(16u)), lane < QUADS);
    }
    if lane == 0u {
        results[item].head = params.stamp;
        results[item].status = status;
        results[item].nodes = nodes;
        results[item].depth = depth;
    }
    report_cut_off();
}
