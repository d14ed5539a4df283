//! Sorts the sums of all subsets of some digits into buckets by residue.

use super::Hash;
use crate::api::error::Abort;
use crate::api::halt::Halt;

/// Sums that are sorted together. They and their bucket starts fit in a second-level cache.
const WINDOW_SUMS: usize = 1 << 15;

/// The sum of each subset of `digits`, at the place that is the subset's bits.
pub(super) fn all_sums(digits: &[Hash], modulus: u32) -> Vec<Hash> {
    let mut sums = vec![Hash::default()];
    for &digit in digits {
        for index in 0..sums.len() {
            sums.push(sums[index].plus(digit, modulus));
        }
    }
    sums
}

/// Fills `words`, which arrives zeroed, with the `modulus + 1` bucket starts and then the keys.
/// Returns each key's subset.
///
/// This is a counting sort of one window of residues at a time. Each sum is one of an outer list
/// plus one of an inner list, which is in order, so an outer sum has one run in each window.
pub(super) fn sort_into_buckets(
    digits: &[Hash],
    modulus: u32,
    words: &mut [u32],
    halt: &Halt,
) -> Result<Vec<u32>, Abort> {
    let (inner, outer) = digits.split_at(digits.len().min(digits.len() / 2 + 2));
    let mut lows: Vec<_> = all_sums(inner, modulus).into_iter().zip(0u32..).collect();
    lows.sort_unstable_by_key(|low| low.0.residue);
    let count = lows.len();
    lows.extend_from_within(..);
    // For each outer sum, the inner ones still to come, starting where the residues wrap round.
    let rotated = |high: Hash| {
        let first = lows[..count].partition_point(|low| low.0.residue + high.residue < modulus);
        (high, &lows[first..][..count])
    };
    let mut highs: Vec<_> = all_sums(outer, modulus).into_iter().map(rotated).collect();

    let (starts, keys) = words.split_at_mut(modulus as usize + 1);
    let mut subsets = vec![0; keys.len()];
    let mut total = 0;
    let width = modulus.div_ceil(keys.len().div_ceil(WINDOW_SUMS) as u32);
    for least in (0..modulus).step_by(width as usize) {
        halt.check()?;
        let end = modulus.min(least + width);
        let in_window = |high: Hash| {
            move |&(low, subset): &(Hash, u32)| {
                Some((high.plus(low, modulus), subset)).filter(|(sum, _)| sum.residue < end)
            }
        };
        for &(high, rest) in &highs {
            rest.iter()
                .map_while(in_window(high))
                .for_each(|(sum, _)| starts[sum.residue as usize] += 1);
        }
        for start in &mut starts[least as usize..end as usize] {
            total += *start;
            *start = total;
        }
        for ((high, rest), high_bits) in highs.iter_mut().zip(0u32..) {
            let mut taken = 0;
            for (sum, low_bits) in rest.iter().map_while(in_window(*high)) {
                starts[sum.residue as usize] -= 1;
                let place = starts[sum.residue as usize] as usize;
                keys[place] = sum.key;
                subsets[place] = high_bits << inner.len() | low_bits;
                taken += 1;
            }
            *rest = &rest[taken..];
        }
    }
    starts[modulus as usize] = total;
    Ok(subsets)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_subset_is_in_its_bucket_once() {
        let mut random = fastrand::Rng::with_seed(7);
        for (count, modulus) in [(0, 3), (1, 3), (5, 101), (18, 3), (18, 4099)] {
            let digit = |_| Hash { residue: random.u32(..modulus), key: random.u32(..) };
            let digits: Vec<_> = (0..count).map(digit).collect();
            let mut words = vec![0; modulus as usize + 1 + (1 << count)];
            let mut subsets =
                sort_into_buckets(&digits, modulus, &mut words, &Halt::default()).unwrap();
            let (starts, keys) = words.split_at(modulus as usize + 1);
            let sums = all_sums(&digits, modulus);
            assert_eq!((starts[0], starts[modulus as usize]), (0, 1 << count));
            for (bucket, residue) in starts.windows(2).zip(0..) {
                for place in bucket[0] as usize..bucket[1] as usize {
                    assert_eq!(sums[subsets[place] as usize], Hash { residue, key: keys[place] });
                }
            }
            subsets.sort_unstable();
            assert!(subsets.into_iter().eq(0..1 << count));
        }
    }
}
