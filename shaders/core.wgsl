// Core: one invocation searches below one prefix of a core, with no stack.
//
// Its lanes are packed two to a word, each under a guard bit that a subtraction clears when the
// lane goes negative. A level holds one 15-bit cost for each lane, under a bit that says which
// value pays it. Backtracking adds the cost back. Level 0 brings the lanes down to the root's.

struct CoreItem {
    // The core's place in the table, in levels.
    core: u32,
    // The core's levels in the high half, and the levels that the prefix fixes in the low half.
    shape: u32,
    path: vec2<u32>,
}

struct CoreResult {
    stamp: u32,
    // EXHAUSTED, or the move that was next at `depth`: DOWN or UP.
    heading: u32,
    nodes: u32,
    depth: u32,
    path: vec2<u32>,
    // The levels whose value 1 survived and is still to be searched.
    pending: vec2<u32>,
}

@group(0) @binding(3) var<storage, read> items: array<CoreItem>;
@group(0) @binding(4) var<storage, read_write> results: array<CoreResult>;

const GUARDS = 0x80008000u;

var<workgroup> longest: atomic<u32>;

fn has(bits: vec2<u32>, bit: vec2<u32>) -> bool {
    return any((bits & bit) != vec2<u32>(0u));
}

// 32 lanes. Named fields stay in registers, where arrays and loops over them may not.
struct Block {
    a: vec4<u32>,
    b: vec4<u32>,
    c: vec4<u32>,
    d: vec4<u32>,
}

// Eight lanes' costs: `paid` is all ones to get what the value 0 pays, and zero for the value 1.
fn quad_cost(costs: vec4<u32>, paid: u32) -> vec4<u32> {
    let payers = (costs ^ vec4<u32>(~paid)) & vec4<u32>(GUARDS);
    return costs & (payers - (payers >> vec4<u32>(15u)));
}

fn cost(costs: Block, one: bool) -> Block {
    let paid = select(0xffffffffu, 0u, one);
    return Block(quad_cost(costs.a, paid), quad_cost(costs.b, paid), quad_cost(costs.c, paid), quad_cost(costs.d, paid));
}

fn minus(lanes: Block, costs: Block, factor: u32) -> Block {
    let mask = vec4<u32>(factor);
    return Block(lanes.a - (costs.a & mask), lanes.b - (costs.b & mask), lanes.c - (costs.c & mask), lanes.d - (costs.d & mask));
}

fn guards(lanes: Block) -> u32 {
    let all = lanes.a & lanes.b & lanes.c & lanes.d;
    return all.x & all.y & all.z & all.w;
}

// One block at one level: the lanes before the level's digit has a value, and the level's costs.
struct Step {
    lanes: Block,
    costs: Block,
}

// Undoes the level's last value if we are on the way up, and starts afresh at level 0.
fn begin(lanes: Block, place: u32, rising: bool, was_one: bool, fresh: bool) -> Step {
    let costs = Block(texel(4u * place), texel(4u * place + 1u), texel(4u * place + 2u), texel(4u * place + 3u));
    let last = cost(costs, was_one);
    let undo = vec4<u32>(select(0u, 0xffffffffu, rising));
    let full = vec4<u32>(select(0u, 0xffffffffu, fresh));
    return Step(Block(
        (lanes.a + (last.a & undo)) | full,
        (lanes.b + (last.b & undo)) | full,
        (lanes.c + (last.c & undo)) | full,
        (lanes.d + (last.d & undo)) | full,
    ), costs);
}

// UD-YLU and the sign bits, for the values 0 and 1.
fn signs(step: Step) -> vec2<u32> {
    return vec2<u32>(
        guards(minus(step.lanes, cost(step.costs, false), 0xffffffffu)),
        guards(minus(step.lanes, cost(step.costs, true), 0xffffffffu)),
    );
}

fn finish(step: Step, descends: bool, one: bool) -> Block {
    return minus(step.lanes, cost(step.costs, one), select(0u, 0xffffffffu, descends));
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
            if steps + params.budget > params.arguments.x {
                break;
            }
            ticket = atomicAdd(&tally.ticket, 1u);
            if ticket >= params.items {
                break;
            }
            item = items[ticket];
            state = CoreResult(params.stamp, DOWN, 0u, 0u, item.path, vec2<u32>(0u));
            steps_left = params.budget;
        }
        // Items change only between strides, which keeps memory traffic out of the inner loop.
        for (var turn = 0u; turn < STRIDE && steps_left > 0u; turn++) {
            let rising = state.heading == UP;
            let level = state.depth - u32(rising);
            let bit = select(vec2<u32>(0u), vec2<u32>(1u << (level & 31u)), vec2<bool>((level < 32u), (level >= 32u)));
            let was_one = has(state.path, bit);
            let replaying = level < (item.shape & 0xffffu);

            // Blocks past BLOCKS repeat the first, and the compiler drops them.
            let place = (item.core + level) * BLOCKS;
            let step_1 = begin(first, place, rising, was_one, level == 0u);
            let step_2 = begin(second, place + u32(BLOCKS > 1u), rising, was_one, level == 0u);
            let step_3 = begin(third, place + 2u * u32(BLOCKS > 2u), rising, was_one, level == 0u);
            let step_4 = begin(fourth, place + 3u * u32(BLOCKS > 3u), rising, was_one, level == 0u);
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
            let one_open = select(kept.y == GUARDS && (was_one || !replaying), has(state.pending, bit), rising);
            let take_one = one_open && !take_zero;
            first = finish(step_1, take_zero || take_one, take_one);
            second = finish(step_2, take_zero || take_one, take_one);
            third = finish(step_3, take_zero || take_one, take_one);
            fourth = finish(step_4, take_zero || take_one, take_one);

            state.nodes += select(2u, 0u, rising || replaying);
            state.path = select(state.path & ~bit, state.path | bit, take_one);
            state.pending = select(state.pending & ~bit, state.pending | bit, take_zero && one_open);
            state.depth = level + u32(take_zero || take_one);
            state.heading = select(select(EXHAUSTED, UP, any(state.pending != vec2<u32>(0u))), DOWN, take_zero || take_one);
            useful_steps += u32(!replaying);
            steps_left = select(steps_left - 1u, 0u, state.heading == EXHAUSTED || state.depth == item.shape >> 16u);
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
