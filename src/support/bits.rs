//! Sets of columns as 32-bit words, the form in which the shaders hold them.

#[inline]
pub(crate) fn words_for(columns: usize) -> usize {
    columns.div_ceil(32).max(1)
}

#[inline]
pub(crate) fn contains(set: &[u32], column: usize) -> bool {
    set[column / 32] >> (column % 32) & 1 == 1
}

#[inline]
pub(crate) fn insert(set: &mut [u32], column: usize) {
    set[column / 32] |= 1 << (column % 32);
}

#[inline]
pub(crate) fn remove(set: &mut [u32], column: usize) {
    set[column / 32] &= !(1 << (column % 32));
}

#[inline(always)]
pub(crate) fn count(set: &[u32]) -> u32 {
    set.iter().map(|word| word.count_ones()).sum()
}

/// The positions of the set bits of one word, ascending.
#[inline(always)]
pub(crate) fn positions(mut word: u32) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let position = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        position
    })
}

#[inline(always)]
pub(crate) fn members(set: &[u32]) -> impl Iterator<Item = usize> + Clone + '_ {
    let columns = |(index, &word)| positions(word).map(move |bit| index * 32 + bit);
    set.iter().enumerate().flat_map(columns)
}
