//! Lattice on the CPU: keeps each level's lanes, and touches them only for a node within the radius.

use fearless_simd::{Level, dispatch, i32x16, prelude::*, u32x16};

use super::{
    BLOCK, DONE, ENTER, FixedBasis, LANE_SHIFT, LEAVE, LatticeBatch, LatticeRecord, MOST_LANES,
    factor, square,
};

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Frame {
    lanes: [i32; MOST_LANES],
    squares: u32,
    /// That of the level which led here.
    component: i32,
}

pub(super) fn run(level: Level, batch: &LatticeBatch, results: &mut [LatticeRecord]) {
    let fixed_basis = batch.fixed_basis;
    let mut frames =
        vec![
            Frame { lanes: [0; MOST_LANES], squares: fixed_basis.square, component: 0 };
            fixed_basis.levels + 1
        ];
    frames[0].lanes[..fixed_basis.width].copy_from_slice(fixed_basis.first_lanes());
    for (item, result) in batch.items.iter().zip(results) {
        *result =
            dispatch!(level, simd => search(simd, fixed_basis, *item, batch.budget, &mut frames));
    }
}

#[inline(always)]
fn search<S: Simd>(
    simd: S,
    fixed_basis: &FixedBasis,
    mut record: LatticeRecord,
    budget: u32,
    frames: &mut [Frame],
) -> LatticeRecord {
    for level in 0..record.depth as usize {
        let (direction, slopes, [offset, height, _]) = fixed_basis.row(level);
        let own = record.coefficients[level].wrapping_mul(height).wrapping_add(offset);
        let component = own.wrapping_add(product(simd, slopes, &record.coefficients, level));
        let (parent, child) = enter(frames, level, component);
        fill_lanes(simd, parent, direction, child);
    }
    for _ in 0..budget {
        if record.heading == LEAVE {
            record.leave();
            continue;
        } else if record.heading == DONE || record.is_candidate(fixed_basis.levels) {
            break;
        }
        let level = record.depth as usize - usize::from(record.heading != ENTER);
        let (direction, slopes, [offset, height, radius]) = fixed_basis.row(level);
        let before = if record.heading == ENTER {
            offset.wrapping_add(product(simd, slopes, &record.coefficients, level))
        } else {
            frames[level + 1].component
        };
        let component = record.advance(level, before, height);
        let (parent, child) = enter(frames, level, component);
        let squares = child.squares;
        record.judge(
            component,
            squares <= radius as u32
                && squares <= fill_lanes(simd, parent, direction, child) + fixed_basis.margin,
        );
    }
    record
}

#[inline(always)]
fn enter(frames: &mut [Frame], level: usize, component: i32) -> (&Frame, &mut Frame) {
    let [parent, child] = frames[level..].first_chunk_mut().expect("each level has a frame");
    child.component = component;
    child.squares = parent.squares.wrapping_add(square(component));
    (parent, child)
}

/// The slopes past `level` are zero.
#[inline(always)]
fn product<S: Simd>(simd: S, slopes: &[i32], coefficients: &[i32], level: usize) -> i32 {
    let mut sum = i32x16::splat(simd, 0);
    let blocks = slopes.as_chunks::<BLOCK>().0.iter().zip(coefficients.as_chunks().0);
    for (slopes, coefficients) in blocks.take(level.div_ceil(BLOCK)) {
        sum += i32x16::load_array_ref(simd, slopes) * i32x16::load_array_ref(simd, coefficients);
    }
    sum.reduce_sum()
}

/// Returns `Σ |w|`.
#[inline(always)]
fn fill_lanes<S: Simd>(simd: S, parent: &Frame, direction: &[i32], child: &mut Frame) -> u32 {
    let factor = factor(child.component);
    let mut sum = u32x16::splat(simd, 0);
    let sources = parent.lanes.as_chunks::<BLOCK>().0.iter().zip(direction.as_chunks().0);
    for ((lanes, direction), target) in sources.zip(child.lanes.as_chunks_mut().0) {
        let moved =
            i32x16::load_array_ref(simd, lanes) + i32x16::load_array_ref(simd, direction) * factor;
        moved.store_array(target);
        sum += moved.abs().bitcast::<u32x16<S>>() >> LANE_SHIFT;
    }
    sum.reduce_sum()
}
