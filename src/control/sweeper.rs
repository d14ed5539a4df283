//! Depth-first search of a wide 0-1 problem, many nodes to a batch of the Sweep kernel.
//!
//! An open node has a violated row, and so must set one of that row's helpful columns. Child k sets
//! the k-th of them and none before it. A child gets only the columns that survived its parent.

use std::sync::Arc;

use super::search::{Search, Shared, Slice};
use crate::backend::{Engine, Pace};
use crate::bits;
use crate::error::Abort;
use crate::kernels::LOOP_BUDGET;
use crate::kernels::sweep::{self, FOLD_ROWS, Matrix, NO_ROW, SweepBatch, SweepHead, SweepVerdict};
use crate::subtree::Subtree;

/// Children that are split off for other workers when a slice ends.
const SHARED_CHILDREN: usize = 32;
/// The room in a batch for which one more subtree is borrowed. Borrowing more goes breadth-first.
const EXPECTED_CHILDREN: usize = 32;

/// The matrix, with two sums of rows that no column helps: each limits how many can be set.
pub(super) struct Weighed {
    matrix: Matrix,
    /// Each column's weight in the sum of the capacity rows, and in the objective's row.
    weights: Vec<[i64; 2]>,
    capacity: i64,
}

impl Weighed {
    fn new(matrix: Matrix) -> Self {
        let mut helped = vec![[false; FOLD_ROWS]; matrix.folds];
        let (mut weights, mut capacity) = (vec![[0; 2]; matrix.columns], 0);
        for (fold, helped) in helped.iter_mut().enumerate().filter(|(fold, _)| matrix.rises[*fold])
        {
            for column in 0..matrix.columns {
                helped
                    .iter_mut()
                    .zip(matrix.column(fold, column))
                    .for_each(|(helped, &a)| *helped |= a > 0);
            }
        }
        let objective = (matrix.objective_row / FOLD_ROWS, matrix.objective_row % FOLD_ROWS);
        let objective_limits = !std::mem::replace(&mut helped[objective.0][objective.1], true);
        for (fold, helped) in helped.iter().enumerate() {
            capacity += (0..FOLD_ROWS)
                .filter(|&lane| !helped[lane])
                .map(|lane| i64::from(matrix.constants[fold * FOLD_ROWS + lane]))
                .sum::<i64>();
            for (column, weight) in weights.iter_mut().enumerate() {
                weight[0] -= i64::from(
                    matrix
                        .column(fold, column)
                        .iter()
                        .zip(helped)
                        .map(|(&a, &helped)| if helped { 0 } else { i32::from(a) })
                        .sum::<i32>(),
                );
            }
        }
        for (column, weight) in weights.iter_mut().enumerate().filter(|_| objective_limits) {
            weight[1] = -i64::from(matrix.coefficient(matrix.objective_row, column));
        }
        Self { matrix, weights, capacity }
    }

    /// The most free columns that a solution can still set.
    fn picks(&self, ones: &[u32], free: &[u32], objective_constant: i32) -> i64 {
        let (mut room, mut lightest) =
            ([self.capacity, i64::from(objective_constant)], [i64::MAX; 2]);
        bits::members(ones)
            .for_each(|column| room = [0, 1].map(|sum| room[sum] - self.weights[column][sum]));
        bits::members(free).for_each(|column| {
            lightest = [0, 1].map(|sum| lightest[sum].min(self.weights[column][sum]))
        });
        let limits = (0..2).filter_map(|sum| room[sum].max(0).checked_div(lightest[sum]));
        limits.fold(i64::from(bits::count(free)), i64::min)
    }
}

/// An open node and its children that are still to come.
#[derive(Default)]
struct Frame {
    ones: Vec<u32>,
    /// Without the columns of the children so far.
    free: Vec<u32>,
    /// Those of `free` that the next child can still use.
    partners: Vec<u32>,
    /// The free columns as `(gain, column, has a child)`, by falling gain on the violated rows.
    order: Vec<(i32, u32, bool)>,
    /// Places in `order`: the next child, the best partner, and the end of the partners.
    next: usize,
    best: usize,
    end: usize,
    children: usize,
    /// The violated rows' deficit, which at most `picks` gains must make up.
    need: i64,
    picks: i64,
    share: f64,
}

impl Frame {
    /// Appends the next child as a kernel item and returns its share, if one may hold a solution.
    fn next_child(&mut self, items: &mut Vec<u32>) -> Option<f64> {
        self.next += self.order[self.next..].iter().position(|entry| entry.2)?;
        let (gain, column) = (i64::from(self.order[self.next].0), self.order[self.next].1 as usize);
        bits::remove(&mut self.free, column);
        bits::remove(&mut self.partners, column);
        self.next += 1;
        self.best += self.order[self.best..]
            .iter()
            .take_while(|entry| !bits::contains(&self.free, entry.1 as usize))
            .count();
        let best = self.order.get(self.best).map_or(0, |entry| i64::from(entry.0));
        let (lacking, picks) = (self.need - gain, self.picks - 1);
        if picks < 0 || picks * best < lacking {
            // Gains only fall from here, so no later child has a solution either.
            self.next = self.order.len();
            return None;
        }
        while self.end > 0
            && (picks == 0 || i64::from(self.order[self.end - 1].0) + (picks - 1) * best < lacking)
        {
            self.end -= 1;
            bits::remove(&mut self.partners, self.order[self.end].1 as usize);
        }
        let least = if lacking > 0 { (lacking + best - 1) / best } else { 0 };
        let head = SweepHead {
            least: least as u32,
            most: picks as u32,
            ones: bits::count(&self.ones) + 1,
            free: bits::count(&self.partners),
        };
        items.extend(bytemuck::cast_slice(&[head]));
        let first = items.len();
        items.extend(self.ones.iter().chain(&self.partners));
        bits::insert(&mut items[first..], column);
        // Earlier children have more columns left, and so more of the work.
        let share = self.share * 2.0 / (self.children + 1) as f64;
        (self.share, self.children) = (self.share - share, self.children - 1);
        Some(share)
    }
}

pub(super) struct Sweeper<'a> {
    search: &'a Search<'a>,
    weighed: Arc<Weighed>,
    pace: Pace,
    stack: Vec<Frame>,
    spare: Vec<Frame>,
    /// The batch in hand, and each of its items' shares.
    items: Vec<u32>,
    shares: Vec<f64>,
    results: Vec<u32>,
    deficits: Vec<[i32; FOLD_ROWS]>,
}

impl<'a> Sweeper<'a> {
    pub fn new(
        search: &'a Search<'a>,
        shared: &Shared<Weighed>,
        engine: &Engine,
    ) -> Result<Self, Abort> {
        let weighed =
            shared.get(|_| true, || Ok(Weighed::new(Matrix::new(search.problem, search.halt)?)))?;
        // Each item of a batch may become a frame, on each of a few levels.
        let affordable = search.options.memory_share(4 * search.threads, 1 << 26)
            / (16 * (weighed.matrix.columns + 16));
        let most = search
            .options
            .tuning
            .pick(if engine.gpu().is_some() { 1 << 14 } else { 256 }, 3)
            .min(affordable)
            .max(1);
        let pace =
            if search.timed { Pace::new(1, most) } else { Pace::new(most.min(16), most.min(16)) };
        let (stack, spare, items, shares, results, deficits) = Default::default();
        Ok(Self { search, weighed, pace, stack, spare, items, shares, results, deficits })
    }

    pub fn search(
        &mut self,
        subtree: &Subtree,
        slice: &Slice,
        engine: &mut Engine,
        rest: &mut Vec<Subtree>,
    ) -> Result<(), Abort> {
        self.items.clear();
        self.add_item(subtree);
        let mut bound = subtree.bound;
        let result = loop {
            // A round trip to a GPU is too dear for the few children that one subtree may have.
            let room = self.batch_size().saturating_sub(self.shares.len());
            let wanted = if engine.gpu().is_some() { room / EXPECTED_CHILDREN } else { 0 };
            for another in std::iter::from_fn(|| slice.borrow_more()).take(wanted) {
                self.add_item(&another);
                bound = bound.min(another.bound);
            }
            if let Err(abort) = self.run_batch(engine) {
                break Err(abort);
            }
            if self.stack.is_empty() || slice.is_over() || self.search.cutoff() < bound {
                break Ok(());
            }
            self.fill_batch(self.batch_size());
        };
        self.hand_back(bound, rest);
        result
    }

    fn batch_size(&self) -> usize {
        self.pace.size().min(usize::try_from(self.search.halt.nodes_left()).unwrap_or(usize::MAX))
    }

    fn add_item(&mut self, subtree: &Subtree) {
        let words = self.weighed.matrix.words;
        let (mut ones, mut free) = (vec![0; words], vec![0; words]);
        for (column, (lower, upper)) in
            subtree.bounds(&self.search.problem.ranges).enumerate().filter(|entry| entry.1.1 == 1)
        {
            bits::insert(if lower == upper { &mut ones } else { &mut free }, column);
        }
        let count = bits::count(&free);
        let head = SweepHead { least: 0, most: count, ones: bits::count(&ones), free: count };
        self.items.extend(bytemuck::cast_slice(&[head]).iter().chain(&ones).chain(&free));
        self.shares.push(subtree.share);
    }

    fn fill_batch(&mut self, size: usize) {
        while self.shares.len() < size {
            let Some(frame) = self.stack.last_mut() else {
                break;
            };
            match frame.next_child(&mut self.items) {
                Some(share) => self.shares.push(share),
                None => self.spare.extend(self.stack.pop()),
            }
        }
    }

    /// On error the batch stays in hand.
    fn run_batch(&mut self, engine: &mut Engine) -> Result<(), Abort> {
        if self.shares.is_empty() {
            return Ok(());
        }
        let (weighed, mut results) = (self.weighed.clone(), std::mem::take(&mut self.results));
        let matrix = &weighed.matrix;
        let budget = if engine.is_cpu() {
            u32::MAX
        } else {
            self.search.options.tuning.pick(LOOP_BUDGET, 60)
        };
        let objective_constant = matrix.objective_constant(self.search.cutoff());
        // A software driver runs eight invocations at a time, and hardware at least 32.
        let arrays = if engine.has_hardware() { 4 } else { 1 };
        engine.run(
            &SweepBatch { matrix, objective_constant, items: &self.items, budget, arrays },
            &mut results,
        )?;
        self.pace.observe(self.shares.len(), engine);
        engine.count_batch_nodes(self.shares.len() as u64);
        engine.stats.sweep_nodes += self.shares.len() as u64;
        // The first item is opened last, so that its children come first.
        for result in results.chunks_exact(matrix.record_words()).rev() {
            let ((verdict, ones, free), share) =
                (sweep::parts::<SweepVerdict>(result), self.shares.pop().unwrap_or(0.0));
            engine.stats.sweep_tests += u64::from(verdict.tests);
            if verdict.open != 0 {
                fearless_simd::dispatch!(engine.level, _ => self.open(&weighed, (ones, free), verdict.row, share, engine));
            }
        }
        self.items.clear();
        self.results = results;
        Ok(())
    }

    /// Offers the node's own point if no row is against it, and makes a frame for the others.
    #[inline(always)]
    fn open(
        &mut self,
        weighed: &Weighed,
        (ones, free): (&[u32], &[u32]),
        row: u32,
        share: f64,
        engine: &mut Engine,
    ) {
        let matrix = &weighed.matrix;
        let mut need = self.find_deficits(matrix, ones);
        if need == 0 {
            let point: Vec<_> =
                (0..matrix.columns).map(|column| i64::from(bits::contains(ones, column))).collect();
            self.search.offer(&point, &mut engine.stats);
            need = self.find_deficits(matrix, ones);
        }
        let deficits = self.deficits.as_flattened();
        let row = if row == NO_ROW {
            deficits.iter().position(|&deficit| deficit > 0)
        } else {
            Some(row as usize)
        };
        let mut frame = self.spare.pop().unwrap_or_default();
        frame.order.clear();
        for column in bits::members(free) {
            let mut gain = 0;
            for (fold, deficits) in self.deficits.iter().enumerate() {
                gain += matrix.gain(fold, column, deficits);
            }
            frame.order.push((
                gain,
                column as u32,
                row.is_none_or(|row| matrix.coefficient(row, column) > 0),
            ));
        }
        frame.order.sort_unstable_by_key(|&(gain, column, _)| (-gain, column));
        for (set, source) in
            [(&mut frame.ones, ones), (&mut frame.free, free), (&mut frame.partners, free)]
        {
            source.clone_into(set);
        }
        let children = frame.order.iter().filter(|entry| entry.2).count();
        let picks = weighed.picks(ones, free, matrix.objective_constant(self.search.cutoff()));
        self.stack.push(Frame {
            next: 0,
            best: 0,
            end: frame.order.len(),
            children,
            need,
            picks,
            share,
            ..frame
        });
    }

    /// Returns their sum.
    #[inline(always)]
    fn find_deficits(&mut self, matrix: &Matrix, ones: &[u32]) -> i64 {
        let (constant, limit, mut need) =
            (matrix.objective_constant(self.search.cutoff()), matrix.deficit_limit(), 0);
        self.deficits.resize(matrix.folds, [0; FOLD_ROWS]);
        for (fold, deficits) in self.deficits.iter_mut().enumerate() {
            for (deficit, y) in deficits.iter_mut().zip(matrix.values(fold, constant, ones)) {
                *deficit = (-y).max(0).min(limit);
                need += *deficit;
            }
        }
        i64::from(need)
    }

    /// Turns the stack and the batch in hand into subtrees.
    fn hand_back(&mut self, bound: i64, rest: &mut Vec<Subtree>) {
        // Each child becomes a batch of its own, so they are split off only for an idle worker. One
        // always is, so that even the shortest slice makes progress.
        let shared = if self.search.pool.is_starved() { SHARED_CHILDREN } else { 1 };
        if let Some(oldest) = self.stack.first_mut() {
            self.shares
                .extend(std::iter::from_fn(|| oldest.next_child(&mut self.items)).take(shared));
        }
        let costs = &self.search.problem.costs;
        let subtree = |ones: &[u32], free: &[u32], picks: i64, share| {
            let savings = bits::members(free).map(|column| costs[column].min(0));
            let saving =
                savings.clone().sum::<i64>().max(picks.saturating_mul(savings.min().unwrap_or(0)));
            Subtree::binary(
                ones,
                free,
                bound.max(bits::members(ones).map(|column| costs[column]).sum::<i64>() + saving),
                share,
            )
        };
        for frame in self
            .stack
            .drain(..)
            .filter(|frame| frame.children > 0 && frame.next < frame.order.len())
        {
            rest.push(subtree(&frame.ones, &frame.free, frame.picks, frame.share));
        }
        for (item, share) in self
            .items
            .chunks_exact(self.weighed.matrix.record_words())
            .zip(self.shares.drain(..))
            .rev()
        {
            let (head, ones, free) = sweep::parts::<SweepHead>(item);
            rest.push(subtree(ones, free, i64::from(head.most), share));
        }
    }
}
