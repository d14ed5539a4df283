//! Seeded batches for Lattice.

use fastrand::Rng;

use super::{Order, Runner, SIZES, shape};
use crate::kernels::Batch;
use crate::kernels::lattice::{BasisLevel, FixedBasis, LatticeBatch, LatticeRecord};

pub(super) fn case(random: &mut Rng, (size, like): Order, run: &mut Runner) -> Result<(), String> {
    let own = shape(like, ["QUADS"]).map(|[quads]| (4 * quads as u32 - 4, 4 * quads - 7));
    let (lanes, levels) = own.unwrap_or([(12, 9), (70, 62), (128, 127), (30, 4)][size % SIZES]);
    // Directions of about length 1. Coarse numbers make ties, and large slopes make sums wrap.
    let reach = 56_000 / (lanes as i32).isqrt();
    let grain = [1 << 18, 1][size % 2];
    let mut row = |level| BasisLevel {
        direction: (0..lanes).map(|_| random.i32(-reach..=reach)).collect(),
        slopes: (0..level).map(|_| random.i32(..) / grain * grain).collect(),
        offset: random.i32(..) / grain * grain,
        height: random.i32(1 << 20..3 << 20) / grain * grain,
        radius: random.u32(lanes / 2..=lanes) << 20,
    };
    let fixed = row(0);
    let rows = Vec::from_iter((0..levels).map(row));
    let fixed_basis = FixedBasis::new((&fixed.direction, fixed.height / 2), &rows, 1 << 16);
    // Each round goes on from parts of the last one's results.
    let mut items = vec![LatticeRecord::whole()];
    for round in 0..6 {
        let batch = LatticeBatch { fixed_basis: &fixed_basis, items: &items, budget: 30 << size };
        let mut results = items.clone();
        batch.emulate(bytemuck::cast_slice_mut(&mut results));
        if round % 5 == 0 && !items.is_empty() {
            run(&batch)?;
        }
        let rest = results.iter().filter_map(|result| result.rest(levels));
        items =
            rest.flat_map(|mut item| [item.peel(), item.peel(), Some(item)]).flatten().collect();
    }
    Ok(())
}
