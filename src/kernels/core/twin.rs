//! The plain twin of `core.wgsl`: one integer for each lane, and no packing.

use super::{CoreItem, CoreResult, DOWN, EXHAUSTED, FULL, UP, join, split};

pub(super) fn core(table: &[u32], lanes: usize, item: &CoreItem, budget: u32) -> CoreResult {
    let cost = |level: u32, lane: usize, one: bool| {
        let place = 2 * (item.core + level) as usize + usize::from(one);
        (table[(place * lanes + lane) / 2] >> (16 * (lane % 2)) & 0xffff) as i32
    };
    let (levels, mut fixed) = (item.levels, item.length);
    let mut u = vec![i32::from(FULL); lanes];
    let (mut path, mut pending) = (join(item.path), 0u128);
    let (mut heading, mut depth, mut nodes) = (DOWN, 0, 0);
    for _ in 0..budget + item.length {
        let level = depth - u32::from(heading == UP);
        let bit = 1 << level;
        let was_one = path & bit != 0;
        let survives = |u: &[i32], one| (0..lanes).all(|lane| u[lane] >= cost(level, lane, one));
        let (zero_open, one_open) = if heading == UP {
            (0..lanes).for_each(|lane| u[lane] += cost(level, lane, was_one));
            (false, pending & bit != 0)
        } else if level < fixed {
            let wants_one = was_one || join(item.pending) & bit != 0;
            (!was_one && survives(&u, false), wants_one && survives(&u, true))
        } else {
            nodes += 2;
            (survives(&u, false), survives(&u, true))
        };
        let take_one = one_open && !zero_open;
        if !(zero_open || one_open) || take_one != was_one {
            fixed = 0;
        }
        path = if take_one { path | bit } else { path & !bit };
        pending = if zero_open && one_open { pending | bit } else { pending & !bit };
        if zero_open || one_open {
            (0..lanes).for_each(|lane| u[lane] -= cost(level, lane, take_one));
            (heading, depth) = (DOWN, level + 1);
        } else {
            (heading, depth) = (if pending == 0 { EXHAUSTED } else { UP }, level);
        }
        if heading == EXHAUSTED || depth == levels {
            break;
        }
    }
    CoreResult { stamp: 0, heading, nodes, depth, path: split(path), pending: split(pending) }
}
