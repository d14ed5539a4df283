//! Ellipsoid on the CPU. Each stage takes a run of nodes at once, in the order of their paths, so
//! that no branch depends on a single node.

use std::cell::RefCell;

use fearless_simd::{Level, dispatch, f32x16, prelude::*, u16x8, u16x32};

use super::{
    CHOICES, DONE, EllipsoidBatch, EllipsoidRecord, LEAF, MOST_STAGES, PAUSED, StageHead, TERMS,
};

/// The nodes that a stage holds at a time.
const RUN: usize = 32;
const MOST_BLOCKS: usize = MOST_STAGES * TERMS / 16;

/// The places of the bits that are set in each byte.
const PLACES: [[u16; 8]; 256] = {
    let mut places = [[0; 8]; 256];
    let mut index = 0;
    while index < 256 * 8 {
        let byte = index / 8;
        let bit = index % 8;
        if byte >> bit & 1 == 1 {
            places[byte][(byte & ((1usize << bit) - 1)).count_ones() as usize] = bit as u16;
        }
        index += 1;
    }
    places
};

#[derive(Clone)]
#[repr(C, align(64))]
struct Tier {
    /// For each node with children, what the earlier stages add to the terms.
    sums: [[f32; 16]; RUN * MOST_BLOCKS],
    /// For each node and choice, the sum of the squares.
    totals: [f32; RUN * CHOICES],
    /// The children, as `node × CHOICES + choice`. Those from `first` to `next` are the next tier's
    /// nodes, and the rest up to `end` are still to be entered.
    queue: [u16; (RUN + 1) * CHOICES],
    first: usize,
    next: usize,
    end: usize,
}

impl Tier {
    const EMPTY: Self = Self {
        sums: [[0.0; 16]; RUN * MOST_BLOCKS],
        totals: [0.0; RUN * CHOICES],
        queue: [0; (RUN + 1) * CHOICES],
        first: 0,
        next: 0,
        end: 0,
    };

    /// Lists the choices of each of these nodes.
    #[inline(always)]
    fn enqueue<S: Simd>(&mut self, simd: S, mut nodes: u64, choices: &[u16; RUN]) {
        let mut end = 0;
        while nodes != 0 {
            let node = nodes.trailing_zeros() as usize;
            for half in [0, 8] {
                let byte = (choices[node] >> half) as u8;
                let first = (node * CHOICES + half) as u16;
                let entries = u16x8::load_array_ref(simd, &PLACES[usize::from(byte)]) + first;
                entries
                    .store_array(self.queue[end..].first_chunk_mut().expect("it has a spare node"));
                end += byte.count_ones() as usize;
            }
            nodes &= nodes - 1;
        }
        self.next = 0;
        self.end = end;
    }
}

thread_local! {
    static TIERS: RefCell<Vec<Tier>> = const { RefCell::new(Vec::new()) };
}

/// The sum of the squares under each choice, and those within the limit.
#[inline(always)]
pub(super) fn judge<S: Simd>(
    simd: S,
    head: &StageHead,
    parts: [&[f32; TERMS]; 2],
    used: f32,
) -> (f32x16<S>, u32) {
    let mut totals = f32x16::splat(simd, used);
    for (place, own) in head.own.iter().enumerate() {
        let term = f32x16::load_array_ref(simd, own) + parts[0][place] + parts[1][place];
        totals = term.mul_add(term, totals);
    }
    (totals, totals.simd_le(head.limit[0]).to_bitmask() as u32)
}

/// `None` if the result depends on just where a depth-first search runs out of nodes.
pub(super) fn search(
    level: Level,
    batch: &EllipsoidBatch,
    item: &EllipsoidRecord,
) -> Option<EllipsoidRecord> {
    TIERS.with_borrow_mut(|tiers| {
        tiers.resize(tiers.len().max(batch.ellipsoid.stages), Tier::EMPTY);
        dispatch!(level, simd => descend(simd, batch, item, tiers))
    })
}

#[inline(always)]
fn descend<S: Simd>(
    simd: S,
    batch: &EllipsoidBatch,
    item: &EllipsoidRecord,
    tiers: &mut [Tier],
) -> Option<EllipsoidRecord> {
    let ellipsoid = batch.ellipsoid;
    let root = &mut tiers[0];
    let (totals, choices) = judge(simd, ellipsoid.stage(0).0, [&[0.0; TERMS]; 2], 0.0);
    totals.store_array(&mut root.totals.as_chunks_mut().0[0]);
    root.enqueue(simd, 1, &[(choices & item.allowed(0)) as u16; RUN]);
    // It is never further ahead of a depth-first search than this.
    let most = batch.budget as usize + ellipsoid.stages * RUN;
    let mut stage = 0;
    let mut nodes = 1;
    let mut is_on_path = true;
    while nodes <= most {
        let tier = &tiers[stage];
        if tier.next == tier.end {
            if stage == 0 {
                break;
            }
            stage -= 1;
            is_on_path = false;
        } else if stage + 1 == ellipsoid.stages {
            let mut leaf = item.ended(LEAF, 0);
            let mut node = 0;
            tiers[stage].first = 0;
            for (stage, tier) in tiers[..=stage].iter().enumerate().rev() {
                let entry = usize::from(tier.queue[tier.first + node]);
                leaf.path[stage / 8] |= ((entry % CHOICES) as u32) << (stage % 8 * 4);
                node = entry / CHOICES;
            }
            return (nodes <= batch.budget as usize).then_some(leaf);
        } else {
            is_on_path &= usize::from(tier.queue[tier.next]) == item.choice(stage);
            let [parents, children] = tiers[stage..].first_chunk_mut().expect("it is not the last");
            let allowed = is_on_path.then(|| item.allowed(stage + 1));
            nodes += expand(simd, batch, stage, allowed, parents, children);
            stage += 1;
        }
    }
    if nodes <= batch.budget as usize {
        Some(item.ended(DONE, nodes as u32))
    } else {
        (!batch.keeps_place).then(|| item.ended(PAUSED, batch.budget))
    }
}

/// Enters a run of a stage's children, or only one if its choices are limited. Returns how many.
#[inline(always)]
fn expand<S: Simd>(
    simd: S,
    batch: &EllipsoidBatch,
    stage: usize,
    allowed: Option<u32>,
    parents: &mut Tier,
    children: &mut Tier,
) -> usize {
    let ellipsoid = batch.ellipsoid;
    let blocks = batch.ellipsoid.width / 16;
    let lines = ellipsoid.stage(stage).1;
    let head = &{ *ellipsoid.stage(stage + 1).0 };
    let count = if allowed.is_some() { 1 } else { RUN.min(parents.end - parents.next) };
    parents.first = parents.next;
    parents.next += count;
    let entries = &parents.queue[parents.first..parents.next];
    let sums = parents.sums.as_flattened();
    let added = &lines.as_chunks().0[stage + 1..];
    // Nodes keep their places, so that none waits for the verdict on the one before.
    let mut choices = [0; RUN];
    let before = &sums.as_chunks().0[stage + 1..];
    for ((&entry, totals), choices) in
        entries.iter().zip(children.totals.as_chunks_mut().0).zip(&mut choices)
    {
        let entry = usize::from(entry) % (RUN * CHOICES);
        let parts = [&before[entry / CHOICES * 4 * blocks], &added[entry % CHOICES * 4 * blocks]];
        let verdict = judge(simd, head, parts, parents.totals[entry]);
        verdict.0.store_array(totals);
        *choices = verdict.1 as u16;
    }
    choices[0] &= allowed.unwrap_or(u32::MAX) as u16;
    let mut nodes = 0;
    for (shift, half) in (0..).step_by(32).zip(choices.as_chunks().0) {
        nodes |= u16x32::load_array_ref(simd, half).simd_gt(0).to_bitmask() << shift;
    }
    children.enqueue(simd, nodes, &choices);
    let lines = lines.as_chunks::<16>().0;
    let later = ((stage + 2) / 4).min(blocks)..blocks;
    while nodes != 0 {
        let node = nodes.trailing_zeros() as usize;
        let parent = usize::from(entries[node]) / CHOICES;
        let choice = usize::from(entries[node]) % CHOICES;
        let sources = parents.sums[parent * blocks..][later.clone()]
            .iter()
            .zip(&lines[choice * blocks..][later.clone()]);
        for (sums, (before, added)) in
            children.sums[node * blocks..][later.clone()].iter_mut().zip(sources)
        {
            (f32x16::load_array_ref(simd, before) + f32x16::load_array_ref(simd, added))
                .store_array(sums);
        }
        nodes &= nodes - 1;
    }
    count
}
