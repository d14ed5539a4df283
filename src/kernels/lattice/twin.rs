//! The plain twin of `lattice.wgsl`, which works each node out from its coefficients.

use super::{DONE, ENTER, FixedBasis, LANE_SHIFT, LEAVE, LatticeRecord, factor, square};

pub(super) fn search(
    fixed_basis: &FixedBasis,
    mut record: LatticeRecord,
    budget: u32,
) -> LatticeRecord {
    let centre = |record: &LatticeRecord, level: usize| {
        let (_, slopes, [offset, ..]) = fixed_basis.row(level);
        let terms = slopes.iter().zip(&record.coefficients[..level]);
        terms.fold(offset, |sum, (slope, coefficient)| {
            sum.wrapping_add(slope.wrapping_mul(*coefficient))
        })
    };
    let component = |record: &LatticeRecord, level: usize| {
        let height = fixed_basis.row(level).2[1];
        centre(record, level).wrapping_add(record.coefficients[level].wrapping_mul(height))
    };
    // The lanes and `Σ s²` before each level.
    let mut stack = vec![(fixed_basis.first_lanes().to_vec(), fixed_basis.square)];
    let push = |stack: &mut Vec<(Vec<i32>, u32)>, level: usize, component: i32| {
        stack.truncate(level + 1);
        let step = |(lane, q): (&i32, &i32)| lane.wrapping_add(q.wrapping_mul(factor(component)));
        let lanes = stack[level].0.iter().zip(fixed_basis.row(level).0).map(step).collect();
        stack.push((lanes, stack[level].1.wrapping_add(square(component))));
    };
    (0..record.depth as usize).for_each(|level| push(&mut stack, level, component(&record, level)));
    for _ in 0..budget {
        if record.heading == DONE || record.is_candidate(fixed_basis.levels) {
            break;
        } else if record.heading == LEAVE {
            record.leave();
            continue;
        }
        let level = record.depth as usize - usize::from(record.heading != ENTER);
        let [_, height, radius] = fixed_basis.row(level).2;
        let before = if record.heading == ENTER {
            centre(&record, level)
        } else {
            component(&record, level)
        };
        let now = record.advance(level, before, height);
        push(&mut stack, level, now);
        let (lanes, squares) = &stack[level + 1];
        let sum: u32 = lanes.iter().map(|lane| lane.unsigned_abs() >> LANE_SHIFT).sum();
        record.judge(now, *squares <= (radius as u32).min(sum + fixed_basis.margin));
    }
    record
}
