//! A basis as a square system: the tight rows over the basic columns, solved block by block.

use super::blocks::{self, Pairs};
use super::lifting::Lifter;
use super::linear::Linear;
use super::{Terms, borrowed};
use crate::api::error::Abort;
use crate::api::halt::Halt;
use crate::number::{Number, Vector};

struct Block {
    pairs: Pairs,
    pivot: Pivot,
}

enum Pivot {
    Single(Number),
    /// For the block, and for its transpose.
    Many(Box<[Lifter; 2]>),
}

pub(super) struct System {
    blocks: Vec<Block>,
}

impl System {
    /// Takes a regular part of these rows and columns. With nearly every seed it is a largest one.
    pub fn new(
        linear: &Linear,
        mut tight: Vec<usize>,
        mut is_basic: Vec<bool>,
        seed: u64,
        halt: &Halt,
    ) -> Result<Self, Abort> {
        let mut places = vec![None; is_basic.len()];
        loop {
            let columns = |&row: &usize| {
                linear.rows[row].iter().map(|term| term.0).filter(|&own| is_basic[own]).collect()
            };
            let pattern: Vec<_> = tight.iter().map(columns).collect();
            let mut blocks = Vec::new();
            let mut dependent = Vec::new();
            for mut pairs in blocks::triangular(&pattern, is_basic.len()) {
                pairs.iter_mut().for_each(|pair| pair.0 = tight[pair.0]);
                if let [(row, column)] = pairs[..] {
                    let terms = &linear.rows[row];
                    let a = terms[terms.partition_point(|term| term.0 < column)].1.clone();
                    blocks.push(Block { pairs, pivot: Pivot::Single(a) });
                    continue;
                }
                pairs.sort_unstable_by_key(|pair| pair.1);
                pairs.iter().enumerate().for_each(|(place, pair)| places[pair.1] = Some(place));
                let inside = |(column, a): &(usize, Number)| Some((places[*column]?, a.clone()));
                let row =
                    |pair: &(usize, _)| linear.rows[pair.0].iter().filter_map(inside).collect();
                let lifter = Lifter::new(pairs.iter().map(row).collect(), seed, halt)?;
                pairs.iter().for_each(|pair| places[pair.1] = None);
                match lifter {
                    Ok(lifter) => {
                        let transposed = lifter.transposed();
                        blocks
                            .push(Block { pairs, pivot: Pivot::Many([lifter, transposed].into()) });
                    }
                    Err(left) => {
                        left.columns.iter().for_each(|&place| is_basic[pairs[place].1] = false);
                        dependent.extend(left.rows.iter().map(|&place| pairs[place].0));
                    }
                }
            }
            if dependent.is_empty() {
                return Ok(Self { blocks });
            }
            dependent.sort_unstable();
            tight.retain(|row| dependent.binary_search(row).is_err());
        }
    }

    /// The rows and the columns that it took.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        self.blocks.iter().flat_map(|block| block.pairs.iter().copied())
    }

    /// Sets the basic columns, which are zero so far, so that each tight row's sum is its side.
    pub fn complete(
        &self,
        linear: &Linear,
        point: &mut Vector,
        side: impl Fn(usize) -> Number,
        halt: &Halt,
    ) -> Result<(), Abort> {
        self.blocks
            .iter()
            .try_for_each(|block| block.solve(false, &linear.rows, point, &side, halt))
    }

    /// The multipliers of the rows that leave each basic column no reduced cost.
    pub fn multipliers(
        &self,
        linear: &Linear,
        costs: &[Number],
        halt: &Halt,
    ) -> Result<Vector, Abort> {
        let mut found = Vector::zeros(linear.rows.len());
        for block in self.blocks.iter().rev() {
            block.solve(true, &linear.columns, &mut found, |column| costs[column].clone(), halt)?;
        }
        Ok(found)
    }
}

impl Block {
    fn solve(
        &self,
        is_transposed: bool,
        equations: &[Terms],
        values: &mut Vector,
        side: impl Fn(usize) -> Number,
        halt: &Halt,
    ) -> Result<(), Abort> {
        halt.check()?;
        let pairs = self.pairs.iter().map(|&(i, j)| if is_transposed { (j, i) } else { (i, j) });
        let left = |(own, _)| side(own) - values.dot(borrowed(&equations[own]));
        let mut sides: Vec<_> = pairs.clone().map(left).collect();
        match &self.pivot {
            Pivot::Single(a) => sides[0] = &sides[0] / a,
            Pivot::Many(lifters) => {
                sides = lifters[usize::from(is_transposed)].solve(sides, halt)?
            }
        }
        pairs.zip(sides).for_each(|((_, unknown), value)| values.set(unknown, value));
        Ok(())
    }
}
