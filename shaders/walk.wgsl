// Walk: one workgroup is one walker. Its lanes and digits stay in workgroup memory for the batch.
//
// A move unsets the digit in one slot and sets that in another. Each invocation scores tiles of
// four by four moves, four rows at a time. Ties go to the least pair of slots.

struct WalkResult {
    stamp: u32,
    steps: u32,
    bound: i32,
    end: array<u32, FLIP_WORDS>,
    best: array<u32, FLIP_WORDS>,
}

@group(0) @binding(3) var<storage, read> items: array<u32>;
@group(0) @binding(4) var<storage, read_write> results: array<WalkResult>;

const NO_SCORE = 0x7fffffff;
const NO_PAIR = 0xffffffffu;

struct Slot {
    // The first texel of its line.
    line: u32,
    cost: i32,
    key: u32,
    // The first step at which it may change, above the eight bits of its digit.
    tag: u32,
}

// What every invocation knows at the start of a step.
struct State {
    ones: u32,
    hash: u32,
    steps: u32,
    is_over: u32,
}

// A score or a cost, and the slots to unset and to set as the two bytes of `pair`.
struct Choice {
    value: i32,
    pair: u32,
}

var<workgroup> lanes: array<vec4<i32>, MOST_QUADS>;
var<workgroup> slots: array<Slot, MOST_DIGITS>;
var<workgroup> memory: array<u32, MEMORY_WORDS>;
var<workgroup> flips: array<u32, FLIP_WORDS>;
var<workgroup> shared_state: State;
// The least values and then their least pairs: first of the step, then of the candidate.
var<workgroup> least_values: array<atomic<i32>, 2>;
var<workgroup> least_pairs: array<atomic<u32>, 2>;

var<private> state: State;
var<private> digits: u32;
var<private> own_step: Choice;
var<private> own_candidate: Choice;

fn scramble(value: u32) -> u32 {
    let first = (value ^ (value >> 16u)) * 0x7feb352du;
    let second = (first ^ (first >> 15u)) * 0x846ca68bu;
    return second ^ (second >> 16u);
}

fn beats(value: i32, pair: u32, other: Choice) -> bool {
    return value < other.value || (value == other.value && pair < other.pair);
}

fn consider(pair: u32, less: Slot, more: Slot, violation: i32, hard: i32) {
    let score = more.cost - less.cost + violation;
    if hard == 0 && beats(score, pair, own_candidate) {
        own_candidate = Choice(score, pair);
    }
    if beats(score, pair, own_step) && max(less.tag, more.tag) >> 8u <= state.steps {
        let hash = state.hash + more.key - less.key;
        if ((memory[hash / 32u % MEMORY_WORDS] >> (hash % 32u)) & 1u) == 0u {
            own_step = Choice(score, pair);
        }
    }
}

struct FourSlots {
    a: Slot,
    b: Slot,
    c: Slot,
    d: Slot,
}

struct FourQuads {
    a: vec4<i32>,
    b: vec4<i32>,
    c: vec4<i32>,
    d: vec4<i32>,
}

fn four_slots(places: vec4<u32>) -> FourSlots {
    return FourSlots(slots[places.x], slots[places.y], slots[places.z], slots[places.w]);
}

fn quad(slot: Slot, place: u32) -> vec4<i32> {
    return bitcast<vec4<i32>>(texel(slot.line + place));
}

fn four_quads(four: FourSlots, place: u32) -> FourQuads {
    return FourQuads(quad(four.a, place), quad(four.b, place), quad(four.c, place), quad(four.d, place));
}

// The logarithmic sum of the positive lanes.
fn violated(rows: vec4<i32>) -> i32 {
    let positive = max(rows, vec4<i32>(0));
    let halves = positive.xy + positive.zw;
    return halves.x + halves.y;
}

fn violations(rows: vec4<i32>, more: FourQuads) -> vec4<i32> {
    return vec4<i32>(violated(rows + more.a), violated(rows + more.b), violated(rows + more.c), violated(rows + more.d));
}

fn consider_four(pairs: vec4<u32>, less: Slot, more: FourSlots, sums: vec4<i32>, hard: vec4<i32>) {
    consider(pairs.x, less, more.a, sums.x, hard.x);
    consider(pairs.y, less, more.b, sums.y, hard.y);
    consider(pairs.z, less, more.c, sums.z, hard.z);
    consider(pairs.w, less, more.d, sums.w, hard.w);
}

// Adds the violations in some of the lanes to a tile's sums.
fn sum_tile(before: FourQuads, less: FourSlots, more: FourSlots, first: u32, end: u32) -> FourQuads {
    var sums = before;
    for (var place = first; place < end; place++) {
        let rows = lanes[place];
        let taken = four_quads(less, place);
        let added = four_quads(more, place);
        sums.a += violations(rows - taken.a, added);
        sums.b += violations(rows - taken.b, added);
        sums.c += violations(rows - taken.c, added);
        sums.d += violations(rows - taken.d, added);
    }
    return sums;
}

// A tile at an edge repeats the last slot.
fn score_tile(first_out: u32, first_in: u32) {
    let outs = min(first_out + vec4<u32>(0u, 1u, 2u, 3u), vec4<u32>(state.ones - 1u));
    let ins = min(first_in + vec4<u32>(0u, 1u, 2u, 3u), vec4<u32>(digits - 1u));
    let less = four_slots(outs);
    let more = four_slots(ins);
    let hard = sum_tile(FourQuads(), less, more, 0u, params.arguments.z);
    let sums = sum_tile(hard, less, more, params.arguments.z, params.arguments.x);
    consider_four(ins + (outs.x << 8u), less.a, more, sums.a, hard.a);
    consider_four(ins + (outs.y << 8u), less.b, more, sums.b, hard.b);
    consider_four(ins + (outs.z << 8u), less.c, more, sums.c, hard.c);
    consider_four(ins + (outs.w << 8u), less.d, more, sums.d, hard.d);
}

// One word of the digits that differ from the start after a move.
fn flipped(word: u32, pair: u32) -> u32 {
    let both = vec2<u32>(slots[pair >> 8u].tag, slots[pair & 255u].tag) & vec2<u32>(255u);
    let bits = select(vec2<u32>(0u), vec2<u32>(1u) << (both % 32u), both / 32u == vec2<u32>(word));
    return flips[word] ^ bits.x ^ bits.y;
}

fn rest(slot: u32, draw: u32, tenure: u32) {
    if slots[slot].key != 0u {
        let free_at = state.steps + ((draw * (tenure + 1u)) >> 16u);
        slots[slot].tag = (slots[slot].tag & 255u) | (free_at << 8u);
    }
}

// The first invocation's part of a step: all but the lanes and the flips.
fn advance(pair: u32, seed: u32, tenure: u32) {
    var first = pair >> 8u;
    var second = pair & 255u;
    state.steps += 1u;
    state.hash += slots[second].key - slots[first].key;
    memory[state.hash / 32u % MEMORY_WORDS] |= 1u << (state.hash % 32u);
    let draw = scramble(seed ^ (state.hash + state.steps));
    rest(first, draw & 0xffffu, tenure);
    rest(second, draw >> 16u, tenure);
    if first == 0u {
        first = state.ones;
        state.ones += 1u;
    } else if second == digits - 1u {
        state.ones -= 1u;
        second = state.ones;
    }
    let held = slots[first];
    slots[first] = slots[second];
    slots[second] = held;
}

fn open_ballot() {
    atomicStore(&least_values[0], NO_SCORE);
    atomicStore(&least_values[1], NO_SCORE);
    atomicStore(&least_pairs[0], NO_PAIR);
    atomicStore(&least_pairs[1], NO_PAIR);
}

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let quads = params.arguments.x;
    let item = group.x * (HEAD_WORDS + 2u * params.arguments.y + 4u * quads);
    let seed = items[item];
    let tenure = items[item + 1u];
    digits = items[item + 4u];
    for (var digit = local; digit < digits; digit += GROUP) {
        let line = items[item + HEAD_WORDS + 2u * digit];
        let cost = bitcast<i32>(items[item + HEAD_WORDS + 2u * digit + 1u]);
        slots[digit] = Slot(line * quads, cost, select(scramble(seed + line), 0u, line == 0u), digit);
    }
    for (var place = local; place < quads; place += GROUP) {
        let word = item + HEAD_WORDS + 2u * params.arguments.y + 4u * place;
        lanes[place] = bitcast<vec4<i32>>(vec4<u32>(items[word], items[word + 1u], items[word + 2u], items[word + 3u]));
    }
    for (var word = local; word < MEMORY_WORDS; word += GROUP) {
        memory[word] = u32(word == 0u);
    }
    if local < FLIP_WORDS {
        flips[local] = 0u;
    }
    if local == 0u {
        shared_state = State(items[item + 3u], 0u, 0u, u32(params.budget == 0u));
        open_ballot();
    }

    var bound = bitcast<i32>(items[item + 2u]);
    var cost = 0;
    var best = 0u;
    while true {
        let now = workgroupUniformLoad(&shared_state);
        state = now;
        if now.is_over != 0u {
            break;
        }
        own_step = Choice(NO_SCORE, NO_PAIR);
        own_candidate = own_step;
        let across = (digits - state.ones + 3u) / 4u;
        for (var tile = local; tile < across * ((state.ones + 3u) / 4u); tile += GROUP) {
            score_tile(tile / across * 4u, state.ones + tile % across * 4u);
        }
        atomicMin(&least_values[0], own_step.value);
        if own_candidate.pair != NO_PAIR {
            atomicMin(&least_values[1], own_candidate.value);
        }
        workgroupBarrier();
        let score = atomicLoad(&least_values[0]);
        let price = atomicLoad(&least_values[1]);
        let improves = price != NO_SCORE && cost + price < bound;
        if own_step.value == score {
            atomicMin(&least_pairs[0], own_step.pair);
        }
        if improves && own_candidate.value == price {
            atomicMin(&least_pairs[1], own_candidate.pair);
        }
        workgroupBarrier();
        if improves {
            bound = cost + price;
            if local < FLIP_WORDS {
                best = flipped(local, atomicLoad(&least_pairs[1]));
            }
        }
        let pair = atomicLoad(&least_pairs[0]);
        if pair != NO_PAIR {
            let less = slots[pair >> 8u];
            let more = slots[pair & 255u];
            for (var place = local; place < quads; place += GROUP) {
                lanes[place] += quad(more, place) - quad(less, place);
            }
            if local < FLIP_WORDS {
                flips[local] = flipped(local, pair);
            }
            cost += more.cost - less.cost;
        }
        workgroupBarrier();
        if local == 0u {
            if pair != NO_PAIR {
                advance(pair, seed, tenure);
            }
            state.is_over = u32(pair == NO_PAIR || state.steps == params.budget);
            shared_state = state;
            open_ballot();
        }
    }

    if local < FLIP_WORDS {
        results[group.x].end[local] = flips[local];
        results[group.x].best[local] = best;
    }
    if local == 0u {
        results[group.x].stamp = params.stamp;
        results[group.x].steps = state.steps;
        results[group.x].bound = bound;
    }
    report_cut_off();
}
