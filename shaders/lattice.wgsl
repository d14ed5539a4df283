// Lattice: one invocation searches part of a lattice, with a coordinate of w in each lane.
//
// Every step changes one level's component, and moves the lanes by the difference. Integer sums
// wrap, so a step back is exact. An item's path is followed down by the same steps.

struct LatticeRecord {
    stamp: u32,
    heading: u32,
    floor: u32,
    depth: u32,
    nodes: u32,
    spare: array<u32, 3>,
    coefficients: array<vec4<i32>, MOST_QUADS>,
}

@group(0) @binding(3) var<storage, read> items: array<LatticeRecord>;
@group(0) @binding(4) var<storage, read_write> results: array<LatticeRecord>;

fn quad(place: u32) -> vec4<i32> {
    return bitcast<vec4<i32>>(texel(place));
}

fn square(component: i32) -> u32 {
    let size = min(u32(abs(component >> FACTOR_SHIFT)), 0xffffu);
    return (size * size) >> SQUARE_SHIFT;
}

// Rounded down. Some shading languages leave the division of a negative number undefined.
fn quotient(value: i32, height: i32) -> i32 {
    let sign = value >> 31u;
    return i32(u32(value ^ sign) / u32(height)) ^ sign;
}

@compute @workgroup_size(GROUP)
fn main() {
    let levels = params.arguments.y;
    var lanes: array<vec4<i32>, QUADS>;
    var coefficients: array<vec4<i32>, QUADS>;
    var components: array<i32, 4u * QUADS>;
    var squares = 0u;
    var heading = DONE;
    var kept = 0u;
    var depth = 0u;
    var nodes = 0u;
    // The levels of the item's path that are still to be followed.
    var unfollowed = 0u;
    var steps_left = 0u;
    var ticket = 0u;
    var is_busy = false;
    for (var passes = 0u; is_busy || passes <= params.arguments.x; passes++) {
        if !is_busy {
            // The host sends enough invocations that every ticket is drawn within this allowance.
            ticket = atomicAdd(&tally.ticket, 1u);
            if ticket >= params.items {
                break;
            }
            lanes[$] = quad($); // $ < QUADS
            coefficients[$] = items[ticket].coefficients[$]; // $ < QUADS
            squares = params.arguments.z;
            heading = items[ticket].heading;
            kept = items[ticket].floor;
            unfollowed = items[ticket].depth;
            depth = 0u;
            nodes = 0u;
            steps_left = params.budget;
        }
        let follows = unfollowed > 0u;
        is_busy = follows || (steps_left > 0u && heading != DONE && !(heading == ENTER && depth == levels));
        if !is_busy {
            results[ticket].stamp = params.stamp;
            results[ticket].heading = heading;
            results[ticket].floor = kept;
            results[ticket].depth = depth;
            results[ticket].nodes = nodes;
            results[ticket].spare = array<u32, 3>();
            results[ticket].coefficients[$] = vec4<i32>(0); // $ < MOST_QUADS
            results[ticket].coefficients[$] = coefficients[$]; // $ < QUADS
            continue;
        }

        let enters = follows || heading == ENTER;
        let leaves = !follows && heading == LEAVE;
        let level = depth - u32(!enters);
        let place = QUADS + level * (2u * QUADS + BLOCK_QUADS);
        let head = quad(place + 2u * QUADS);
        let old = select(components[level], 0, enters);
        var component = old;
        var coefficient = coefficients[level / 4u][level % 4u];
        var change = (old >> 31u) | 1;
        if enters {
            var sum = vec4<i32>(head.x, 0, 0, 0);
            sum += quad(place + QUADS + $) * coefficients[$]; // $ < QUADS
            component = sum.x + sum.y + sum.z + sum.w;
            change = select(-quotient(component, head.y), coefficient, follows);
            coefficient = 0;
        } else if heading == TURN {
            change = -quotient(old, head.y) - 1;
        }
        component = select(component + change * head.y, 0, leaves);
        // Direct3D's older compiler cannot write to a component that is chosen at run time.
        let is_own = vec4<u32>(0u, 1u, 2u, 3u) == vec4<u32>(level % 4u);
        coefficients[level / 4u] = select(coefficients[level / 4u], vec4<i32>(coefficient + select(change, 0, leaves)), is_own);
        components[level] = component;
        squares += square(component) - square(old);
        let shift = (component >> FACTOR_SHIFT) - (old >> FACTOR_SHIFT);
        var sizes = vec4<u32>(0u);
        lanes[$] += quad(place + $) * shift; // $ < QUADS
        sizes += bitcast<vec4<u32>>(abs(lanes[$])) >> vec4<u32>(LANE_SHIFT); // $ < QUADS

        depth = level + u32(!leaves);
        if follows {
            unfollowed -= 1u;
        } else {
            let survives = squares <= min(u32(head.z), sizes.x + sizes.y + sizes.z + sizes.w + params.arguments.w);
            let verdict = select(select(LEAVE, TURN, component >= 0), ENTER, survives);
            heading = select(verdict, select(NEXT, DONE, depth == kept), leaves);
            nodes += u32(!leaves);
            steps_left -= 1u;
        }
    }
    report_cut_off();
}
