//! Walk on the CPU: bounds 32 scores at a time in 16 bits, and works out only those that may win.

use fearless_simd::{Level, dispatch, i16x32, prelude::*, u16x32, u32x16};

use super::filter::{Filter, OUTS};
use super::walker::{Choice, Walker};
use crate::support::bits;
use crate::support::simd::Lanes;

/// Set digits that share one pass over a block of unset ones.
const TILE: usize = 4;

pub(super) fn walk(level: Level, walker: &mut Walker) {
    dispatch!(level, simd => take_steps(simd, walker));
}

#[inline(always)]
fn take_steps<S: Simd>(simd: S, walker: &mut Walker) {
    let mut filter = Filter::new(walker);
    let mut floors = vec![Lanes::default(); walker.lanes.len()];
    loop {
        filter.choose_rows(walker);
        if !walker.affords(filter.rows.len()) {
            break;
        }
        let (step, candidate) = choose(simd, walker, &filter, &mut floors[..filter.rows.len()]);
        let Some(traded) = walker.advance(step, candidate) else {
            break;
        };
        filter.copy_slot(walker, traded[0]);
        filter.copy_slot(walker, traded[1]);
    }
}

/// A row's violation is `max(a, floor) − floor`, where `a` is the coefficient of the digit that
/// is set, and `floor` is that of the digit that is unset, less the lane. The sums wrap, which can
/// only lower a bound.
#[inline(always)]
fn choose<S: Simd>(
    simd: S,
    walker: &Walker,
    filter: &Filter,
    floors: &mut [Lanes],
) -> (Choice, Choice) {
    let (mut step, mut candidate) = walker.no_choices();
    let rows = walker.lanes.len();
    let last = walker.slots.len() - 1;
    let zeros = last + 1 - walker.ones;
    let split = filter.rows.partition_point(|own| (own.0 as usize) < walker.hard);
    let (hard_rows, soft_rows) = filter.rows.split_at(split);
    let (hard_floors, soft_floors) = floors.split_at_mut(split);
    for (first, outs) in (0..walker.ones).step_by(OUTS).zip(filter.outs.chunks_exact(rows)) {
        let hard_totals = lay_floors(simd, hard_rows, outs, hard_floors);
        let soft_totals = lay_floors(simd, soft_rows, outs, soft_floors);
        for tile in 0..(walker.ones - first).min(OUTS).div_ceil(TILE) {
            let blocks = filter.ins.chunks_exact(rows).zip(&filter.costs);
            for (start, (ins, costs)) in (0..zeros).step_by(Lanes::LEN).zip(blocks) {
                let sums = sum_tile(simd, hard_rows, ins, hard_floors, &hard_totals, tile);
                let mut costs: [u16x32<S>; TILE] = [costs.load(simd).bitcast(); TILE];
                if !soft_rows.is_empty() {
                    let soft = sum_tile(simd, soft_rows, ins, soft_floors, &soft_totals, tile);
                    for place in 0..TILE {
                        let soft: u16x32<S> = soft[place].bitcast();
                        costs[place] = costs[place].saturating_add(soft);
                    }
                }
                let present = u32::MAX >> (start + Lanes::LEN).saturating_sub(zeros);
                for ((out, sum), costs) in (first + TILE * tile..walker.ones).zip(sums).zip(costs) {
                    let sum: u16x32<S> = sum.bitcast();
                    let saved = walker.slots[out].cost;
                    let room = |choice: Choice| {
                        let above = i64::from(choice.0) + i64::from(saved - filter.least_cost);
                        ((above >> filter.shift) - i64::from(filter.excess)).clamp(0, 0xffff) as u16
                    };
                    let may_win = sum.saturating_add(costs).simd_le(room(step))
                        | (sum.simd_eq(0) & costs.simd_le(room(candidate)));
                    for lane in bits::positions(may_win.to_bitmask() as u32 & present) {
                        walker.consider(out, last - start - lane, &mut step, &mut candidate);
                    }
                }
            }
        }
    }
    (step, candidate)
}

/// Returns their sum, negated.
#[inline(always)]
fn lay_floors<S: Simd>(
    simd: S,
    rows: &[(u32, i16)],
    outs: &[Lanes],
    floors: &mut [Lanes],
) -> Lanes {
    let mut total = i16x32::splat(simd, 0);
    let mut totals = Lanes::default();
    for (floor, &(row, lane)) in floors.iter_mut().zip(rows) {
        let lowered = outs[row as usize].load(simd) - lane;
        floor.store(lowered);
        total -= lowered;
    }
    totals.store(total);
    totals
}

#[inline(always)]
fn sum_tile<S: Simd>(
    simd: S,
    rows: &[(u32, i16)],
    ins: &[Lanes],
    floors: &[Lanes],
    totals: &Lanes,
    tile: usize,
) -> [i16x32<S>; TILE] {
    let mut sums = spread(simd, totals, tile);
    for (floor, &(row, _)) in floors.iter().zip(rows) {
        let a = ins[row as usize].load(simd);
        let floors = spread(simd, floor, tile);
        for place in 0..TILE {
            sums[place] += a.max(floors[place]);
        }
    }
    sums
}

/// Each of a tile's values, in all lanes.
#[inline(always)]
fn spread<S: Simd>(simd: S, pairs: &Lanes, tile: usize) -> [i16x32<S>; TILE] {
    let tiles: &[[u32; TILE]; OUTS / TILE] = bytemuck::cast_ref(pairs);
    let mut spread = [i16x32::splat(simd, 0); TILE];
    for (lanes, &pair) in spread.iter_mut().zip(&tiles[tile % (OUTS / TILE)]) {
        *lanes = u32x16::splat(simd, pair).bitcast();
    }
    spread
}
