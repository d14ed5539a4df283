// Sweep: one workgroup works on one partial solution, a fold of 64 rows at a time. Columns that one
// fold forces are not shown to the next.
//
// An invocation holds eight rows, so that one texel brings it a column. Eight invocations are one
// array, and the workgroup's ARRAYS arrays share out the columns of each word.
//
// With SLOTS, it then sweeps the node's children, best first. Those that stay open fill the slots,
// and the node comes back without the children that are done.

struct SweepHead {
    // Any solution sets at least `least` and at most `most` of the free columns to 1.
    least: u32,
    most: u32,
    ones: u32,
    free: u32,
}

struct SweepVerdict {
    // In a slot, the children that were swept since the last slot was filled.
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

// Without SLOTS there is none, and no memory is spent on it.
struct Parent {
    ones: array<u32, PARENT_WORDS>,
    free: array<u32, PARENT_WORDS>,
}

struct Item {
    head: SweepHead,
    columns: Columns,
}

struct Result {
    verdict: SweepVerdict,
    columns: Columns,
}

// A value for each of an invocation's rows.
struct Eight {
    low: vec4<i32>,
    high: vec4<i32>,
}

struct Rows {
    y: Eight,
    u: Eight,
}

const ARRAYS = PES / SPAN;
// Every ARRAYS-th column of a word.
const ARRAY_COLUMNS = 0xffffffffu / ((1u << ARRAYS) - 1u);
const PARENT_WORDS = select(1u, WORDS, SLOTS > 0u);
const GAINS = 32u * PARENT_WORDS;
const SUMMARIES = (WORDS + 31u) / 32u;

@group(0) @binding(3) var<storage, read> items: array<Item>;
@group(0) @binding(4) var<storage, read_write> results: array<Result>;

var<workgroup> columns: Columns;
// A bit for each word of `columns` that is not zero, 32 words to a summary.
var<workgroup> words_with_ones: array<atomic<u32>, SUMMARIES>;
var<workgroup> words_with_free: array<atomic<u32>, SUMMARIES>;
// The mode register: a sign bit for each column and each direction, and one for a failed row.
var<workgroup> to_zero: array<atomic<u32>, WORDS>;
var<workgroup> to_one: array<atomic<u32>, WORDS>;
var<workgroup> failed: atomic<u32>;
var<workgroup> forced: atomic<u32>;
var<workgroup> raised: atomic<u32>;
var<workgroup> branch: atomic<u32>;

var<workgroup> parent: Parent;
// For each of its free columns, twice the gain on the violated rows, plus 1 if it has a child.
var<workgroup> gains: array<atomic<u32>, GAINS>;
var<workgroup> best_gain: atomic<u32>;
var<workgroup> best_child: atomic<u32>;
var<workgroup> partners: atomic<u32>;

// The loop passes so far, and the last node's sum of deficits and columns that may still be set.
var<private> spent: u32;
var<private> need: u32;
var<private> picks: u32;
// In each fold, as much of the rows' deficits as one coefficient can make up, packed like a column.
var<private> deficits: array<vec4<i32>, FOLDS>;
// This invocation's passes over a column in CHK-IEQ, and those in which it had a column and a row.
var<private> steps: vec2<u32>;

// The table holds each fold as lines of SPAN texels: the low rows' constants, the high rows',
// whether the fold has a positive coefficient, and then a line for each column.
fn line(pe: u32, fold: u32, index: u32) -> vec4<i32> {
    return bitcast<vec4<i32>>(texel((fold * (HEAD_LINES + 32u * WORDS) + index) * SPAN + pe % SPAN));
}

fn can_rise(fold: u32) -> bool {
    return line(0u, fold, 2u).x != 0;
}

fn unpack(halves: vec4<i32>) -> Eight {
    return Eight((halves << vec4<u32>(16u)) >> vec4<u32>(16u), halves >> vec4<u32>(16u));
}

fn coefficients(pe: u32, fold: u32, column: u32) -> Eight {
    return unpack(line(pe, fold, HEAD_LINES + column));
}

// The numbers of an invocation's low rows. Its high rows are the next four.
fn low_rows(pe: u32, fold: u32) -> vec4<u32> {
    return (fold * SPAN + pe % SPAN) * 8u + vec4<u32>(0u, 1u, 2u, 3u);
}

fn plus(left: Eight, right: Eight) -> Eight {
    return Eight(left.low + right.low, left.high + right.high);
}

// What a free column adds to the u of four rows.
fn rise(a: vec4<i32>) -> vec4<i32> {
    return vec4<i32>(contribution(a.x, FREE).z, contribution(a.y, FREE).z, contribution(a.z, FREE).z, contribution(a.w, FREE).z);
}

// UD-YLU from the point of all zeros. Without positive coefficients the free columns leave u alone.
fn load_rows(pe: u32, fold: u32, rises: bool) -> Rows {
    let rows = low_rows(pe, fold);
    let objective_row = vec4<u32>(params.arguments.x);
    let objective = vec4<i32>(bitcast<i32>(params.arguments.y));
    var y = Eight(
        select(line(pe, fold, 0u), objective, rows == objective_row),
        select(line(pe, fold, 1u), objective, rows + 4u == objective_row),
    );
    var reach = Eight();
    for (var summary = 0u; summary < SUMMARIES; summary++) {
        for (var words = atomicLoad(&words_with_ones[summary]); words != 0u; words &= words - 1u) {
            let word = summary * 32u + firstTrailingBit(words);
            for (var rest = columns.ones[word]; rest != 0u; rest &= rest - 1u) {
                y = plus(y, coefficients(pe, fold, word * 32u + firstTrailingBit(rest)));
            }
        }
        for (var words = atomicLoad(&words_with_free[summary]) * u32(rises); words != 0u; words &= words - 1u) {
            let word = summary * 32u + firstTrailingBit(words);
            for (var rest = columns.free[word]; rest != 0u; rest &= rest - 1u) {
                let a = coefficients(pe, fold, word * 32u + firstTrailingBit(rest));
                reach = plus(reach, Eight(rise(a.low), rise(a.high)));
            }
        }
    }
    return Rows(y, plus(y, reach));
}

fn check_four(u: vec4<i32>, a: vec4<i32>) -> vec2<u32> {
    return chk_ieq(Pe(0, 0, u.x), a.x) | chk_ieq(Pe(0, 0, u.y), a.y) | chk_ieq(Pe(0, 0, u.z), a.z) | chk_ieq(Pe(0, 0, u.w), a.w);
}

fn own_columns(free: u32, array_index: u32) -> u32 {
    return free & (ARRAY_COLUMNS << (array_index % ARRAYS));
}

fn count_steps(pe: u32, fold: u32, free: u32) {
    let each = countOneBits(vec4<u32>(own_columns(free, 0u), own_columns(free, 1u), own_columns(free, 2u), own_columns(free, 3u)));
    let useful = countOneBits(own_columns(free, pe / SPAN)) * u32(low_rows(pe, fold).x <= params.arguments.x);
    steps += vec2<u32>(max(max(each.x, each.y), max(each.z, each.w)), useful);
}

// CHK-IEQ for one fold. An invocation gathers the sign bits of a whole word before it sends any.
fn check_fold(pe: u32, fold: u32, u: Eight) {
    for (var summary = 0u; summary < SUMMARIES; summary++) {
        for (var words = atomicLoad(&words_with_free[summary]); words != 0u; words &= words - 1u) {
            let word = summary * 32u + firstTrailingBit(words);
            var signs = vec2<u32>(0u);
            let free = columns.free[word];
            count_steps(pe, fold, free);
            for (var rest = own_columns(free, pe / SPAN); rest != 0u; rest &= rest - 1u) {
                let bit = firstTrailingBit(rest);
                let a = coefficients(pe, fold, word * 32u + bit);
                signs |= (check_four(u.low, a.low) | check_four(u.high, a.high)) << vec2<u32>(bit);
            }
            signs = route_signs(pe, signs);
            if signs.x != 0u {
                atomicOr(&to_zero[word], signs.x);
            }
            if signs.y != 0u {
                atomicOr(&to_one[word], signs.y);
            }
        }
    }
    if any((u.low | u.high) < vec4<i32>(0)) {
        atomicStore(&failed, 1u);
    }
}

fn store_word(word: u32, ones: u32, free: u32) {
    columns.ones[word] = ones;
    columns.free[word] = free;
    if ones != 0u {
        atomicOr(&words_with_ones[word / 32u], 1u << (word % 32u));
    }
}

// Fixes the forced columns. Returns the totals so far: failed, forced, and forced to 1.
fn apply_forced(pe: u32) -> vec4<u32> {
    workgroupBarrier();
    var counts = vec2<u32>(0u);
    var clashes = 0u;
    for (var word = pe; word < WORDS; word += PES) {
        let free = columns.free[word];
        let zeros = atomicLoad(&to_zero[word]) & free;
        let ones = atomicLoad(&to_one[word]) & free;
        clashes |= zeros & ones;
        counts += countOneBits(vec2<u32>(zeros | ones, ones));
        store_word(word, columns.ones[word] | ones, free & ~(zeros | ones));
        if free != 0u && free == (zeros | ones) {
            atomicAnd(&words_with_free[word / 32u], ~(1u << (word % 32u)));
        }
    }
    if clashes != 0u {
        atomicStore(&failed, 1u);
    }
    if counts.x != 0u {
        atomicAdd(&forced, counts.x);
        atomicAdd(&raised, counts.y);
    }
    workgroupBarrier();
    return broadcast(pe, vec4<u32>(atomicLoad(&failed), atomicLoad(&forced), atomicLoad(&raised), 0u));
}

fn total(four: vec4<i32>) -> i32 {
    return four.x + four.y + four.z + four.w;
}

// The greatest key is that of the violated row with the least room.
fn branch_key(y: vec4<i32>, u: vec4<i32>, rows: vec4<u32>) -> u32 {
    let room = vec4<u32>(min(u, vec4<i32>(0xffff)));
    let keys = select(vec4<u32>(0u), ~((room << vec4<u32>(16u)) | rows), y < vec4<i32>(0));
    return max(max(keys.x, keys.y), max(keys.z, keys.w));
}

// Returns the sum of the violated rows' deficits, and the row to branch on. Arrays share out folds.
fn find_deficits(pe: u32) -> vec2<u32> {
    var lacking = 0;
    var key = 0u;
    for (var fold = pe / SPAN; fold < FOLDS; fold += ARRAYS) {
        let state = load_rows(pe, fold, can_rise(fold));
        let rows = low_rows(pe, fold);
        key = max(key, max(branch_key(state.y.low, state.u.low, rows), branch_key(state.y.high, state.u.high, rows + 4u)));
        let low = clamp(-state.y.low, vec4<i32>(0), vec4<i32>(i32(DEFICIT_LIMIT)));
        let high = clamp(-state.y.high, vec4<i32>(0), vec4<i32>(i32(DEFICIT_LIMIT)));
        lacking += total(low + high);
        deficits[fold] = min(low, vec4<i32>(0x7fff)) | (min(high, vec4<i32>(0x7fff)) << vec4<u32>(16u));
    }
    atomicMax(&branch, key);
    let sum = logarithmic_sum(pe, vec4<i32>(lacking, 0, 0, 0)).x;
    return broadcast(pe, vec4<u32>(u32(sum), ~atomicLoad(&branch) & 0xffffu, 0u, 0u)).xy;
}

fn gain(a: Eight, deficit: Eight) -> i32 {
    return total(clamp(a.low, vec4<i32>(0), deficit.low) + clamp(a.high, vec4<i32>(0), deficit.high));
}

// AGMT-VAR on the sum of the violated rows: whether one free column makes up `enough` of it.
fn agmt_var(pe: u32, enough: u32) -> bool {
    var best = 0u;
    for (var word = 0u; word < WORDS && best < enough; word++) {
        for (var rest = workgroupUniformLoad(&columns.free[word]); rest != 0u && best < enough; rest = after_four(rest)) {
            let four = word * 32u + first_four(rest);
            var parts = vec4<i32>(0);
            for (var fold = pe / SPAN; fold < FOLDS; fold += ARRAYS) {
                let deficit = unpack(deficits[fold]);
                parts += vec4<i32>(
                    gain(coefficients(pe, fold, four.x), deficit),
                    gain(coefficients(pe, fold, four.y), deficit),
                    gain(coefficients(pe, fold, four.z), deficit),
                    gain(coefficients(pe, fold, four.w), deficit),
                );
            }
            let sums = broadcast(pe, vec4<u32>(logarithmic_sum(pe, parts)));
            best = max(max(sums.x, sums.y), max(sums.z, sums.w));
        }
    }
    return best >= enough;
}

fn sweep(pe: u32, head: SweepHead) -> SweepVerdict {
    var verdict = SweepVerdict(params.stamp, 1u, NO_ROW, 0u);
    var totals = vec4<u32>(0u);
    // Turns left for every fold, and for those whose u falls when a column is fixed at 0.
    var turns = vec2<u32>(FOLDS);
    for (var fold = 0u; turns.y > 0u && verdict.open == 1u; fold = (fold + 1u) % FOLDS) {
        let rises = can_rise(fold);
        let due = turns.x > 0u || rises;
        let free = head.free - totals.y;
        spent += select(IDLE_PASSES, FOLD_PASSES + head.ones + totals.z + free * (1u + u32(rises)), due);
        if spent > params.budget {
            break;
        }
        turns = max(turns, vec2<u32>(1u)) - 1u;
        if due {
            check_fold(pe, fold, load_rows(pe, fold, rises).u);
            verdict.tests += free * min(FOLD_ROWS, params.arguments.x + 1u - fold * FOLD_ROWS);
            let now = apply_forced(pe);
            turns = select(turns, vec2<u32>(FOLDS), now.zy != totals.zy);
            totals = now;
            verdict.open = u32(now.x == 0u && head.free - now.y + now.z >= head.least && now.z <= head.most);
        }
    }

    let free = head.free - totals.y;
    let passes = FOLDS * (FOLD_PASSES + head.ones + totals.z) + RISING_FOLDS * free + (WORDS + free / 4u) * SUM_PASSES;
    spent += passes * u32(verdict.open == 1u && spent <= params.budget);
    if verdict.open == 1u && spent <= params.budget {
        let found = find_deficits(pe);
        if found.x > 0u {
            need = found.x;
            picks = head.most - totals.z;
            verdict.open = u32(agmt_var(pe, (found.x - 1u) / max(picks, 1u) + 1u) && picks > 0u);
            verdict.row = select(NO_ROW, found.y, verdict.open == 1u);
        }
    }
    return verdict;
}

// One invocation does this before each node.
fn clear_registers() {
    for (var summary = 0u; summary < SUMMARIES; summary++) {
        atomicStore(&words_with_ones[summary], 0u);
        atomicStore(&words_with_free[summary], 0u);
    }
    atomicStore(&failed, 0u);
    atomicStore(&forced, 0u);
    atomicStore(&raised, 0u);
    atomicStore(&branch, 0u);
    atomicStore(&best_gain, 0u);
    atomicStore(&best_child, 0u);
    atomicStore(&partners, 0u);
}

fn load_word(word: u32, ones: u32, free: u32) {
    store_word(word, ones, free);
    atomicStore(&to_zero[word], 0u);
    atomicStore(&to_one[word], 0u);
    if free != 0u {
        atomicOr(&words_with_free[word / 32u], 1u << (word % 32u));
    }
}

// Makes the node just swept the parent, and returns how many columns it has at 1.
fn weigh_columns(pe: u32, row: u32) -> u32 {
    for (var column = pe; column < GAINS; column += PES) {
        atomicStore(&gains[column], 0u);
    }
    workgroupBarrier();
    var counts = vec4<i32>(0);
    for (var word = pe; word < WORDS; word += PES) {
        parent.ones[word] = columns.ones[word];
        parent.free[word] = columns.free[word];
        counts.x += i32(countOneBits(columns.ones[word]));
    }
    for (var fold = pe / SPAN; fold < FOLDS; fold += ARRAYS) {
        let deficit = unpack(deficits[fold]);
        let rows = low_rows(pe, fold);
        for (var word = 0u; word < WORDS && any(deficits[fold] != vec4<i32>(0)); word++) {
            for (var rest = columns.free[word]; rest != 0u; rest &= rest - 1u) {
                let column = word * 32u + firstTrailingBit(rest);
                let a = coefficients(pe, fold, column);
                let helps = any(((rows == vec4<u32>(row)) & (a.low > vec4<i32>(0))) | ((rows + 4u == vec4<u32>(row)) & (a.high > vec4<i32>(0))));
                atomicAdd(&gains[column], 2u * u32(gain(a, deficit)) + u32(helps));
            }
        }
    }
    return broadcast(pe, vec4<u32>(logarithmic_sum(pe, counts))).x;
}

// The parent's greatest gain, and a key that ends with its best child's column, or 0 for none.
fn choose_child(pe: u32, lacking: u32) -> vec3<u32> {
    let shift = 14u - min(countLeadingZeros(lacking), 13u);
    var best = vec2<u32>(0u);
    for (var word = pe; word < WORDS; word += PES) {
        for (var rest = parent.free[word]; rest != 0u; rest &= rest - 1u) {
            let column = word * 32u + firstTrailingBit(rest);
            let own = atomicLoad(&gains[column]);
            best = max(best, vec2<u32>(own / 2u, (own % 2u) * (((own >> shift) << 12u) | (4095u - column))));
        }
    }
    atomicMax(&best_gain, best.x);
    atomicMax(&best_child, best.y);
    workgroupBarrier();
    var found = vec4<u32>(0u);
    if pe == 0u {
        // The child's own gain goes by broadcast too, since barriers will depend on it.
        let child = atomicLoad(&best_child);
        found = vec4<u32>(atomicLoad(&best_gain), child, atomicLoad(&gains[min(4095u - child % 4096u, GAINS - 1u)]) / 2u, 0u);
        clear_registers();
    }
    return broadcast(pe, found).xyz;
}

// Takes the child out of the parent, with the columns that gain at least `least`. Returns their number.
fn load_child(pe: u32, column: u32, least: u32) -> u32 {
    var count = 0u;
    for (var word = pe; word < WORDS; word += PES) {
        let own = u32(word == column / 32u) << (column % 32u);
        var free = parent.free[word] & ~own;
        parent.free[word] = free;
        for (var rest = free; rest != 0u; rest &= rest - 1u) {
            let bit = firstTrailingBit(rest);
            free ^= u32(atomicLoad(&gains[word * 32u + bit]) / 2u < least) << bit;
        }
        count += countOneBits(free);
        load_word(word, parent.ones[word] | own, free);
    }
    atomicAdd(&partners, count);
    workgroupBarrier();
    return broadcast(pe, vec4<u32>(atomicLoad(&partners))).x;
}

fn write_result(pe: u32, place: u32, verdict: SweepVerdict, is_parent: bool) {
    for (var word = pe; word < WORDS; word += PES) {
        results[place].columns.ones[word] = select(columns.ones[word], parent.ones[word % PARENT_WORDS], is_parent) * verdict.open;
        results[place].columns.free[word] = select(columns.free[word], parent.free[word % PARENT_WORDS], is_parent) * verdict.open;
    }
    if pe == 0u {
        results[place].verdict = verdict;
    }
}

@compute @workgroup_size(PES)
fn main(@builtin(local_invocation_index) pe: u32) {
    // Heavy items lie together, and a driver may give each of its threads a run of workgroups.
    var ticket = 0u;
    if pe == 0u {
        ticket = atomicAdd(&tally.ticket, 1u);
        clear_registers();
        clear_routing();
    }
    let item = broadcast(pe, vec4<u32>(ticket)).x;
    for (var word = pe; word < WORDS; word += PES) {
        load_word(word, items[item].columns.ones[word], items[item].columns.free[word]);
    }
    workgroupBarrier();

    let first = item * (1u + SLOTS);
    var verdict = sweep(pe, items[item].head);
    let lacking = need;
    let most = picks;
    let descends = SLOTS > 0u && verdict.row != NO_ROW && spent + WEIGH_PASSES <= params.budget;
    var slot = 0u;
    var swept = 0u;
    if descends {
        spent += WEIGH_PASSES;
        let ones = weigh_columns(pe, verdict.row);
        while slot < SLOTS && spent <= params.budget {
            spent += CHILD_PASSES;
            let found = choose_child(pe, lacking);
            let best = max(found.x, 1u);
            let needed = (lacking - 1u) / best + 1u;
            if found.y == 0u || needed > most {
                verdict.open = 0u;
                break;
            }
            let column = 4095u - found.y % 4096u;
            let left = lacking - found.z;
            let least = select(left - min(left, min(most - 2u, needed) * best), 0xffffffffu, most == 1u);
            let child = sweep(pe, SweepHead((left + best - 1u) / best, most - 1u, ones + 1u, load_child(pe, column, least)));
            verdict.tests += child.tests;
            swept++;
            if child.open == 1u {
                slot++;
                write_result(pe, first + slot, SweepVerdict(swept, 1u, child.row, 0u), false);
                swept = 0u;
            }
        }
    }
    for (; slot < SLOTS; slot++) {
        write_result(pe, first + slot + 1u, SweepVerdict(swept, 0u, NO_ROW, 0u), false);
        swept = 0u;
    }
    write_result(pe, first, verdict, descends);

    let useful_steps = logarithmic_sum(pe, vec4<i32>(i32(steps.y), 0, 0, 0)).x;
    if pe == 0u {
        atomicAdd(&tally.steps, steps.x * PES);
        atomicAdd(&tally.useful_steps, u32(useful_steps));
    }
    report_cut_off();
}
