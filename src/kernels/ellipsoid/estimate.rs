//! The likely size of a search, from a sample of nodes that is drawn afresh at each stage.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};

use super::simd::judge;
use super::{CHOICES, Ellipsoid, TERMS};

const SAMPLE: usize = 32;

impl Ellipsoid {
    /// The nodes, with each leaf counted as `leaf_weight` of them. It stops once past `most`.
    pub fn likely_nodes(&self, level: Level, leaf_weight: f64, most: f64) -> f64 {
        dispatch!(level, simd => estimate(simd, self, leaf_weight, most))
    }
}

#[inline(always)]
fn estimate<S: Simd>(simd: S, ellipsoid: &Ellipsoid, leaf_weight: f64, most: f64) -> f64 {
    let blocks = ellipsoid.width / 16;
    let mut sums = vec![[0.0; 16]; SAMPLE * blocks];
    let mut next = vec![[0.0; 16]; SAMPLE * blocks];
    // For each node of the sample: its squares, and the nodes that it stands for.
    let mut used = [0.0; SAMPLE];
    let mut weights = [1.0f32; SAMPLE];
    let mut sampled = 1;
    let mut totals = [[0.0; CHOICES]; SAMPLE];
    let mut odds = [[0.0; CHOICES]; SAMPLE];
    let mut nodes = 0.0;
    let mut count = 1.0;
    for stage in 0..ellipsoid.stages {
        let (head, lines) = ellipsoid.stage(stage);
        let mut masks = [0; SAMPLE];
        let mut masses = [0.0; SAMPLE];
        nodes += std::mem::take(&mut count);
        for node in 0..sampled {
            let own = &sums[node * blocks..].as_flattened().as_chunks().0[stage];
            let (own, choices) = judge(simd, head, [own, &[0.0; TERMS]], used[node]);
            // The few children with the most room have most of the descendants.
            let room = own * (-1.0 / head.limit[0]) + 1.0;
            let promise = own
                .simd_le(head.limit[0])
                .select(room * room * room + 1e-4, f32x16::splat(simd, 0.0));
            own.store_array(&mut totals[node]);
            promise.store_array(&mut odds[node]);
            masks[node] = choices;
            masses[node] = promise.reduce_sum() * weights[node];
            count += f64::from(weights[node]) * f64::from(choices.count_ones());
        }
        if count == 0.0 || nodes + count > most {
            return nodes + count;
        }
        // Even steps through the children's odds. One that is met twice is kept once.
        let step = masses.iter().sum::<f32>() / (SAMPLE - 1) as f32;
        let parents = weights;
        let mut to_go = step / 2.0;
        for parent in 0..std::mem::take(&mut sampled) {
            if to_go > masses[parent] {
                to_go -= masses[parent];
                continue;
            }
            while masks[parent] != 0 {
                let choice = masks[parent].trailing_zeros() as usize;
                masks[parent] &= masks[parent] - 1;
                to_go -= odds[parent][choice] * parents[parent];
                if to_go > 0.0 || sampled == SAMPLE {
                    continue;
                }
                let hits = ((-to_go / step) as u32 + 1) as f32;
                to_go += hits * step;
                used[sampled] = totals[parent][choice];
                weights[sampled] = parents[parent].max(step / odds[parent][choice]);
                let line = &lines.as_chunks::<16>().0[choice * blocks..][..blocks];
                for (block, added) in line.iter().enumerate().skip(stage * TERMS / 16) {
                    let before = f32x16::load_array_ref(simd, &sums[parent * blocks + block]);
                    (before + f32x16::load_array_ref(simd, added))
                        .store_array(&mut next[sampled * blocks + block]);
                }
                sampled += 1;
            }
        }
        std::mem::swap(&mut sums, &mut next);
    }
    nodes + count * leaf_weight
}
