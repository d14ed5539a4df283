//! The plain twin of `walk.wgsl`: it scores every move, one at a time.

use super::{WalkResult, Walker};

pub(super) fn walk(mut walker: Walker, steps: u32) -> WalkResult {
    for _ in 0..steps {
        let (mut step, mut candidate) = walker.no_choices();
        for out in 0..walker.ones {
            for into in walker.ones..walker.slots.len() {
                walker.consider(out, into, &mut step, &mut candidate);
            }
        }
        if walker.advance(step, candidate).is_none() {
            break;
        }
    }
    walker.result
}
