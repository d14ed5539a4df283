// Sweep: one workgroup is one array of PES processing elements, at work on one partial solution.
// PE i owns rows i + PES * fold. Columns that one fold forces are not shown to the next.

struct SweepHead {
    // Any solution sets at least `least` and at most `most` of the free columns to 1.
    least: u32,
    most: u32,
    ones: u32,
    free: u32,
}

struct SweepVerdict {
    stamp: u32,
    open: u32,
    // The violated row with the least room, or NO_ROW.
    row: u32,
    tests: u32,
}

struct Columns {
    ones: array<u32, WORDS>,
    free: array<u32, WORDS>,
}

struct Item {
    head: SweepHead,
    columns: Columns,
}

struct Result {
    verdict: SweepVerdict,
    columns: Columns,
}

const ROWS = FOLDS * PES;

// The rows' constants, then whether each row's fold has a positive coefficient, then the
// coefficients: fold by fold, two 16-bit columns to a word, with neighbouring PEs side by side.
@group(0) @binding(2) var<storage, read> table: array<i32>;
@group(0) @binding(3) var<storage, read> items: array<Item>;
@group(0) @binding(4) var<storage, read_write> results: array<Result>;

var<workgroup> columns: Columns;
// The mode register: a sign bit for each column and each direction, and one for a failed row.
var<workgroup> to_zero: array<atomic<u32>, WORDS>;
var<workgroup> to_one: array<atomic<u32>, WORDS>;
var<workgroup> failed: atomic<u32>;
var<workgroup> forced: atomic<u32>;
var<workgroup> raised: atomic<u32>;
var<workgroup> branch: atomic<u32>;

// This PE's y and u in each fold, as of that fold's last turn.
var<private> held: array<vec2<i32>, FOLDS>;

// An even column and the one after it.
fn coefficients(row: u32, column: u32) -> vec2<i32> {
    let pair = table[2u * ROWS + (row / PES * WORDS * 16u + column / 2u) * PES + row % PES];
    return vec2<i32>(pair << 16u, pair) >> vec2<u32>(16u);
}

fn coefficient(row: u32, column: u32) -> i32 {
    let pair = coefficients(row, column);
    return select(pair.x, pair.y, (column & 1u) == 1u);
}

fn can_rise(fold: u32) -> bool {
    return table[ROWS + fold * PES] != 0;
}

// UD-YLU from the point of all zeros. Without positive coefficients the free columns leave u alone.
fn load_row(row: u32, rises: bool) -> Pe {
    let constant = select(table[row], bitcast<i32>(params.arguments.y), row == params.arguments.x);
    var state = Pe(constant, constant, constant);
    for (var word = 0u; word < WORDS; word++) {
        let ones = columns.ones[word];
        var rest = ones;
        if rises {
            rest |= columns.free[word];
        }
        for (; rest != 0u; rest &= rest - 1u) {
            let bit = firstTrailingBit(rest);
            let after = select(FREE, ONE, ((ones >> bit) & 1u) != 0u);
            state = ud_ylu(state, coefficient(row, word * 32u + bit), ZERO, after);
        }
    }
    return state;
}

// CHK-IEQ for one fold. Each PE gathers the sign bits of 32 columns before it sends any.
fn check_fold(pe: u32, row: u32, state: Pe) {
    for (var word = 0u; word < WORDS; word++) {
        var signs = vec2<u32>(0u);
        let free = columns.free[word];
        for (var rest = (free | (free >> 1u)) & 0x55555555u; rest != 0u; rest &= rest - 1u) {
            let bit = firstTrailingBit(rest);
            let a = coefficients(row, word * 32u + bit);
            signs |= (chk_ieq(state, a.x) | (chk_ieq(state, a.y) << vec2<u32>(1u))) << vec2<u32>(bit);
        }
        signs = route_signs(pe, signs);
        if signs.x != 0u {
            atomicOr(&to_zero[word], signs.x);
        }
        if signs.y != 0u {
            atomicOr(&to_one[word], signs.y);
        }
    }
    if state.u < 0 {
        atomicStore(&failed, 1u);
    }
}

// Fixes the forced columns. Returns the totals so far: failed, forced, and forced to 1.
fn apply_forced(pe: u32) -> vec4<u32> {
    workgroupBarrier();
    for (var word = pe; word < WORDS; word += PES) {
        let free = columns.free[word];
        let zeros = atomicLoad(&to_zero[word]) & free;
        let ones = atomicLoad(&to_one[word]) & free;
        if (zeros & ones) != 0u {
            atomicStore(&failed, 1u);
        }
        if (zeros | ones) != 0u {
            columns.free[word] = free & ~(zeros | ones);
            columns.ones[word] |= ones;
            atomicAdd(&forced, countOneBits(zeros | ones));
            atomicAdd(&raised, countOneBits(ones));
        }
    }
    workgroupBarrier();
    return broadcast(pe, vec4<u32>(atomicLoad(&failed), atomicLoad(&forced), atomicLoad(&raised), 0u));
}

fn deficit(fold: u32) -> i32 {
    return clamp(-held[fold].x, 0, i32(DEFICIT_LIMIT));
}

// AGMT-VAR on the sum of the violated rows. Returns that sum's deficit, the most of it that one
// free column makes up, and the violated row with the least room.
fn agmt_var(pe: u32) -> vec4<u32> {
    var lacking = 0;
    for (var fold = 0u; fold < FOLDS; fold++) {
        lacking += deficit(fold);
        if held[fold].x < 0 {
            atomicMax(&branch, ~((u32(min(held[fold].y, 0xffff)) << 16u) | (fold * PES + pe)));
        }
    }
    let need = logarithmic_sum(pe, vec4<i32>(lacking, 0, 0, 0)).x;
    var best = 0;
    for (var word = 0u; word < WORDS; word++) {
        for (var rest = workgroupUniformLoad(&columns.free[word]); rest != 0u; rest = after_four(rest)) {
            let four = word * 32u + first_four(rest);
            var gains = vec4<i32>(0);
            for (var fold = 0u; lacking > 0 && fold < FOLDS; fold++) {
                let row = fold * PES + pe;
                let a = vec4<i32>(
                    coefficient(row, four.x),
                    coefficient(row, four.y),
                    coefficient(row, four.z),
                    coefficient(row, four.w),
                );
                gains += clamp(a, vec4<i32>(0), vec4<i32>(deficit(fold)));
            }
            let sums = logarithmic_sum(pe, gains);
            best = max(max(best, max(sums.x, sums.y)), max(sums.z, sums.w));
        }
    }
    return broadcast(pe, vec4<u32>(u32(need), u32(best), ~atomicLoad(&branch) & 0xffffu, 0u));
}

@compute @workgroup_size(PES)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) pe: u32) {
    let item = group.x;
    let head = items[item].head;
    for (var word = pe; word < WORDS; word += PES) {
        columns.ones[word] = items[item].columns.ones[word];
        columns.free[word] = items[item].columns.free[word];
    }
    workgroupBarrier();

    var verdict = SweepVerdict(params.stamp, 1u, NO_ROW, 0u);
    var totals = vec4<u32>(0u);
    var spent = 0u;
    // Turns left for every fold, and for those whose u falls when a column is fixed at 0.
    var turns = vec2<u32>(FOLDS);
    for (var fold = 0u; turns.y > 0u && verdict.open == 1u; fold = (fold + 1u) % FOLDS) {
        let rises = can_rise(fold);
        let due = turns.x > 0u || rises;
        let free = head.free - totals.y;
        spent += select(1u, FOLD_PASSES + head.ones + totals.z + free * (1u + u32(rises)), due);
        if spent > params.budget {
            break;
        }
        turns = max(turns, vec2<u32>(1u)) - 1u;
        if due {
            let state = load_row(fold * PES + pe, rises);
            held[fold] = vec2<i32>(state.y, state.u);
            check_fold(pe, fold * PES + pe, state);
            verdict.tests += free * min(PES, params.arguments.x + 1u - fold * PES);
            let now = apply_forced(pe);
            turns = select(turns, vec2<u32>(FOLDS), now.zy != totals.zy);
            totals = now;
            verdict.open = u32(now.x == 0u && head.free - now.y + now.z >= head.least && now.z <= head.most);
        }
    }

    spent += FOLD_PASSES + (WORDS + (head.free - totals.y) / 4u) * SUM_PASSES;
    if verdict.open == 1u && spent <= params.budget {
        let found = agmt_var(pe);
        if found.x > 0u {
            let picks = head.most - totals.z;
            verdict.open = u32(picks > 0u && found.y > (found.x - 1u) / max(picks, 1u));
            verdict.row = select(NO_ROW, found.z, verdict.open == 1u);
        }
    }

    for (var word = pe; word < WORDS; word += PES) {
        results[item].columns.ones[word] = columns.ones[word] * verdict.open;
        results[item].columns.free[word] = columns.free[word] * verdict.open;
    }
    if pe == 0u {
        results[item].verdict = verdict;
    }
    report_cut_off();
}
