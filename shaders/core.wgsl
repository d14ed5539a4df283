// Core: one invocation searches part of a core, with no stack.
//
// Its lanes are packed two to a word, each under a guard bit that a subtraction clears when the
// lane goes negative. A level holds one 15-bit cost for each lane, under a bit that says which
// value pays it. Backtracking adds the cost back. Level 0 brings the lanes down to the root's.

struct CoreItem {
    path: vec4<u32>,
    pending: vec4<u32>,
    // The core's place in the table, in levels.
    core: u32,
    levels: u32,
    // The levels of `path` and `pending` that are followed, for as long as the lanes allow.
    length: u32,
    spare: u32,
}

struct CoreResult {
    stamp: u32,
    // EXHAUSTED, or the move that was next at `depth`: DOWN or UP.
    heading: u32,
    nodes: u32,
    depth: u32,
    path: vec4<u32>,
    // The levels whose value 1 survived and is still to be searched.
    pending: vec4<u32>,
}

@group(0) @binding(3) var<storage, read> items: array<CoreItem>;
@group(0) @binding(4) var<storage, read_write> results: array<CoreResult>;

const GUARDS = 0x80008000u;

var<workgroup> longest: atomic<u32>;

fn has(bits: vec4<u32>, bit: vec4<u32>) -> bool {
    return any((bits & bit) != vec4<u32>(0u));
}

// 32 lanes. Named fields stay in registers, where arrays and loops over them may not.
struct Block {
    a: vec4<u32>,
    b: vec4<u32>,
    c: vec4<u32>,
    d: vec4<u32>,
}

// What the values 0 and 1 cost in eight lanes.
struct Costs {
    zero: vec4<u32>,
    one: vec4<u32>,
}

fn load_costs(place: u32) -> Costs {
    let costs = texel(place);
    let payers = costs & vec4<u32>(GUARDS);
    let zero = costs & (payers - (payers >> vec4<u32>(15u)));
    return Costs(zero, costs ^ payers ^ zero);
}

// `moves` has a mask for each value, which is all ones if that value is to be paid for.
fn price(costs: Costs, moves: vec2<u32>) -> vec4<u32> {
    return (costs.zero & moves.xxxx) | (costs.one & moves.yyyy);
}

fn masks(zero: bool, one: bool) -> vec2<u32> {
    return select(vec2<u32>(0u), vec2<u32>(0xffffffffu), vec2<bool>(zero, one));
}

// One block at one level: the lanes before the level's digit has a value, and the level's costs.
struct Step {
    lanes: Block,
    a: Costs,
    b: Costs,
    c: Costs,
    d: Costs,
}

// Undoes the level's last value if we are on the way up.
fn begin(lanes: Block, place: u32, undo: vec2<u32>) -> Step {
    let a = load_costs(4u * place);
    let b = load_costs(4u * place + 1u);
    let c = load_costs(4u * place + 2u);
    let d = load_costs(4u * place + 3u);
    let before = Block(lanes.a + price(a, undo), lanes.b + price(b, undo), lanes.c + price(c, undo), lanes.d + price(d, undo));
    return Step(before, a, b, c, d);
}

fn guards(lanes: vec4<u32>) -> u32 {
    return lanes.x & lanes.y & lanes.z & lanes.w;
}

// UD-YLU and the sign bits, for the values 0 and 1.
fn signs(step: Step) -> vec2<u32> {
    let u = step.lanes;
    return vec2<u32>(
        guards((u.a - step.a.zero) & (u.b - step.b.zero) & (u.c - step.c.zero) & (u.d - step.d.zero)),
        guards((u.a - step.a.one) & (u.b - step.b.one) & (u.c - step.c.one) & (u.d - step.d.one)),
    );
}

fn finish(step: Step, take: vec2<u32>) -> Block {
    let u = step.lanes;
    return Block(u.a - price(step.a, take), u.b - price(step.b, take), u.c - price(step.c, take), u.d - price(step.d, take));
}

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    var first = Block();
    var second = Block();
    var third = Block();
    var fourth = Block();
    var item = CoreItem();
    var state = CoreResult();
    var ticket = 0u;
    var steps_left = 0u;
    var steps = 0u;
    var useful_steps = 0u;
    while true {
        if steps_left == 0u {
            // The host sends enough invocations that every ticket is drawn within this allowance.
            if steps > params.arguments.x {
                break;
            }
            ticket = atomicAdd(&tally.ticket, 1u);
            if ticket >= params.items {
                break;
            }
            item = items[ticket];
            state = CoreResult(params.stamp, DOWN, 0u, 0u, item.path, vec4<u32>(0u));
            steps_left = params.budget + item.length;
            let full = vec4<u32>(0xffffffffu);
            first = Block(full, full, full, full);
            second = first;
            third = first;
            fourth = first;
        }
        // Items change only between strides, which keeps memory traffic out of the inner loop.
        for (var turn = 0u; turn < STRIDE && steps_left > 0u; turn++) {
            let rising = state.heading == UP;
            let level = state.depth - u32(rising);
            let bit = select(vec4<u32>(0u), vec4<u32>(1u << (level & 31u)), vec4<u32>(level / 32u) == vec4<u32>(0u, 1u, 2u, 3u));
            let was_one = has(state.path, bit);
            let replaying = level < item.length;

            // Blocks past BLOCKS repeat the first, and the compiler drops them.
            let place = (item.core + level) * BLOCKS;
            let undo = masks(rising && !was_one, rising && was_one);
            let step_1 = begin(first, place, undo);
            let step_2 = begin(second, place + u32(BLOCKS > 1u), undo);
            let step_3 = begin(third, place + 2u * u32(BLOCKS > 2u), undo);
            let step_4 = begin(fourth, place + 3u * u32(BLOCKS > 3u), undo);
            var kept = signs(step_1) & vec2<u32>(GUARDS);
            if BLOCKS > 1u {
                kept &= signs(step_2);
            }
            if BLOCKS > 2u {
                kept &= signs(step_3);
            }
            if BLOCKS > 3u {
                kept &= signs(step_4);
            }
            let take_zero = !rising && kept.x == GUARDS && !(replaying && was_one);
            let one_open = select(kept.y == GUARDS && (was_one || !replaying || has(item.pending, bit)), has(state.pending, bit), rising);
            let take_one = one_open && !take_zero;
            let take = masks(take_zero, take_one);
            first = finish(step_1, take);
            second = finish(step_2, take);
            third = finish(step_3, take);
            fourth = finish(step_4, take);

            state.nodes += select(2u, 0u, rising || replaying);
            state.path = select(state.path & ~bit, state.path | bit, take_one);
            state.pending = select(state.pending & ~bit, state.pending | bit, take_zero && one_open);
            state.depth = level + u32(take_zero || take_one);
            state.heading = select(select(EXHAUSTED, UP, any(state.pending != vec4<u32>(0u))), DOWN, take_zero || take_one);
            item.length = select(0u, item.length, select(take_zero, take_one, was_one));
            useful_steps += u32(!replaying);
            steps_left = select(steps_left - 1u, 0u, state.heading == EXHAUSTED || state.depth == item.levels);
        }
        steps += STRIDE;
        if steps_left == 0u {
            results[ticket] = state;
        }
    }

    atomicMax(&longest, steps);
    atomicAdd(&tally.useful_steps, useful_steps);
    workgroupBarrier();
    if local == 0u {
        atomicAdd(&tally.steps, atomicLoad(&longest) * GROUP);
    }
    report_cut_off();
}
