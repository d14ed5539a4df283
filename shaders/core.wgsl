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

@group(0) @binding(2) var<storage, read> table: array<vec4<u32>>;
@group(0) @binding(3) var<storage, read> items: array<CoreItem>;
@group(0) @binding(4) var<storage, read_write> results: array<CoreResult>;

const GUARDS = 0x80008000u;

var<workgroup> longest: atomic<u32>;

fn has(bits: vec2<u32>, bit: vec2<u32>) -> bool {
    return any((bits & bit) != vec2<u32>(0u));
}

fn all_guards(signs: vec4<u32>) -> bool {
    return (signs.x & signs.y & signs.z & signs.w & GUARDS) == GUARDS;
}

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    var lanes = array<vec4<u32>, QUADS>();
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
        let rising = state.heading == UP;
        let level = state.depth - u32(rising);
        let bit = select(vec2<u32>(0u), vec2<u32>(1u << (level & 31u)), vec2<bool>((level < 32u), (level >= 32u)));
        let was_one = has(state.path, bit);
        let replaying = level < (item.shape & 0xffffu);

        // UD-YLU for both values at once, after undoing the last value if we are on the way up.
        var zero_costs = array<vec4<u32>, QUADS>();
        var one_costs = array<vec4<u32>, QUADS>();
        var zero_signs = vec4<u32>(GUARDS);
        var one_signs = vec4<u32>(GUARDS);
        for (var quad = 0u; quad < QUADS; quad++) {
            let costs = table[(item.core + level) * QUADS + quad];
            let payers = costs & vec4<u32>(GUARDS);
            zero_costs[quad] = costs & (payers - (payers >> vec4<u32>(15u)));
            one_costs[quad] = costs ^ payers ^ zero_costs[quad];
            let undone = select(vec4<u32>(0u), select(zero_costs[quad], one_costs[quad], was_one), rising);
            lanes[quad] = select(lanes[quad] + undone, vec4<u32>(0xffffffffu), level == 0u);
            zero_signs &= lanes[quad] - zero_costs[quad];
            one_signs &= lanes[quad] - one_costs[quad];
        }
        let take_zero = !rising && all_guards(zero_signs) && !(replaying && was_one);
        let one_open = select(all_guards(one_signs) && (was_one || !replaying), has(state.pending, bit), rising);
        let take_one = one_open && !take_zero;
        for (var quad = 0u; quad < QUADS; quad++) {
            lanes[quad] -= select(select(vec4<u32>(0u), one_costs[quad], take_one), zero_costs[quad], take_zero);
        }

        state.nodes += select(2u, 0u, rising || replaying);
        state.path = select(state.path & ~bit, state.path | bit, take_one);
        state.pending = select(state.pending & ~bit, state.pending | bit, take_zero && one_open);
        state.depth = level + u32(take_zero || take_one);
        state.heading = select(select(EXHAUSTED, UP, any(state.pending != vec2<u32>(0u))), DOWN, take_zero || take_one);
        steps += 1u;
        useful_steps += u32(!replaying);
        steps_left -= 1u;
        if steps_left == 0u || state.heading == EXHAUSTED || state.depth == item.shape >> 16u {
            results[ticket] = state;
            steps_left = 0u;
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
