//! Flip: simulated annealing under a quadratic cost.
//!
//! A lane holds one column's field, the cost of raising it. A move changes up to four columns, and is
//! taken if its change of cost and of weighted violation is under a random threshold (Metropolis).
//! Then their lines of the matrix are added to the lanes. A proposal depends only on the seed, its
//! number and the point, so any count of lanes may score the next ones together and take the first
//! that passes. A round proposes each single change, then some transfers, and then some exchanges.
//!
//! A short hard side charges its weight for each unit of excess. A long one is bent: its penalty is a
//! parabola that begins a margin inside it, and has that slope at the side (an augmented Lagrangian).
//! So a walker crosses it freely both ways, and keeps the best point at which it was met.
//!
//! The heat falls with the effort spent, and so cold rounds, which are quick, are many. Sums wrap.

mod moves;
mod simd;
mod table;
mod walker;

use bytemuck::{Pod, Zeroable};
use fearless_simd::Level;

use super::{Batch, LEAST_LOOP_BUDGET, Launch, Load, Shader, Table, Version, Wiring};
use crate::api::error::Abort;
use crate::api::halt::Halt;
#[cfg(test)]
pub(crate) use table::FlipShape;
pub(crate) use table::{Column, FlipTable, Lists, Matrix, Rules, Side, Term};
use walker::Walker;

/// No column, group or label.
pub(crate) const NONE: u32 = u32::MAX;
/// The kinds of side. Soft ones come in runs, each of which costs its greatest excess, if that is positive.
pub(crate) const HARD: u16 = 0;
pub(crate) const SOFT: u16 = 1;
pub(crate) const LAST_SOFT: u16 = 2;
/// A change of one column adds at most this to a hard side, so that a move's growth is exact as a float.
pub(crate) const SIDE_LIMIT: i32 = 1 << 21;
/// The same for the cost.
pub(crate) const CHANGE_LIMIT: i32 = 1 << 27;

/// A heat is the logarithm of a temperature, in so many steps to the octave.
pub(crate) const HEAT_OCTAVE: i32 = 256;
pub(crate) const MOST_HEAT: i32 = 21 * HEAT_OCTAVE - 1;
/// A fall lingers in a band of so many heats, and passes the others so many times as fast.
pub(crate) const BAND: i32 = 2 * HEAT_OCTAVE;
pub(crate) const HASTE: u32 = 16;
/// A weight is the bits of a float.
pub(crate) const OCTAVE: u32 = 1 << 23;
pub(crate) const WEIGHTS: [u32; 2] = [(127 - 24) * OCTAVE, (127 + 24) * OCTAVE];
/// Only the first 12 bits of a factor count, so that a product of two is exact.
const FACTOR_MASK: u32 = !0 << 12;
/// A bent side's slope, as a share of its weight, has so many bits of fraction. It is under 4.
pub(crate) const SLOPE_BITS: u32 = 10;
const MOST_SLOPE: i32 = (4 << SLOPE_BITS) - 1;
pub(crate) const MOST_EASE: u32 = 7;
/// No side's penalty is larger, nor is their sum.
const PENALTY_LIMIT: i32 = 1 << 28;
/// The thresholds are exponential variates with so many bits of fraction, read from a ring of so many.
const NOISE_BITS: u32 = 6;
const NOISE_PLACES: usize = 1 << 12;
/// The proposals between two looks at the effort: in a sweep of 0-1 columns with no rows, and otherwise.
const PLAIN_BLOCK: usize = 256;
const BLOCK: usize = 64;
/// The loop passes that a lap aims at.
const LAP_PASSES: u32 = LEAST_LOOP_BUDGET / 2;

/// A cost, as its low and its high word.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Cost([u32; 2]);

impl From<i64> for Cost {
    fn from(cost: i64) -> Self {
        Self([cost as u32, (cost >> 32) as u32])
    }
}

impl From<Cost> for i64 {
    fn from(Cost([low, high]): Cost) -> Self {
        i64::from(high) << 32 | i64::from(low)
    }
}

/// An item is this, a weight for each side, and a point. A result has the best point too.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct FlipHead {
    pub stamp: u32,
    pub seed: u32,
    /// That of the point, and the least of one that met every hard side.
    pub cost: Cost,
    pub best: Cost,
    /// It falls from `hot` to `end`, by 1 for each `stage_effort` in the band. Under `cold` the temperature is 0.
    pub heat: i32,
    pub hot: i32,
    pub cold: i32,
    pub end: i32,
    pub stage_effort: u32,
    pub spent: u32,
    /// The falls that are left.
    pub cycles: u32,
    pub round: u32,
    /// The next proposal of the round.
    pub place: u32,
    /// After a round, the violated sides' weights rise by this. If there are none, all fall by it.
    pub rise: u32,
    /// In this batch: the columns changed, the proposals, and whether the best point is new.
    pub changes: u32,
    pub proposals: u32,
    pub has_improved: u32,
    /// The least heat of the band. Points above the band are not kept.
    pub band: i32,
    /// How many times the margins of the bent sides are doubled. At 0 they are straight, like the others.
    pub ease: u32,
    pub spare: u32,
}

impl FlipHead {
    const WORDS: usize = size_of::<Self>() / 4;

    fn temperature(&self) -> i32 {
        if self.heat < self.cold {
            return 0;
        }
        ((HEAT_OCTAVE + self.heat % HEAT_OCTAVE) << (self.heat / HEAT_OCTAVE)) / HEAT_OCTAVE
    }
}

/// The parts of an item or of a result.
pub(crate) struct Record<'a> {
    pub head: &'a mut FlipHead,
    pub weights: &'a mut [u32],
    pub point: &'a mut [u32],
    /// Empty in an item.
    pub best: &'a mut [u32],
}

impl FlipTable {
    pub fn item_words(&self) -> usize {
        FlipHead::WORDS + self.shape.sides as usize + self.point_words()
    }

    pub fn record_words(&self) -> usize {
        self.item_words() + self.point_words()
    }

    pub fn record<'a>(&self, words: &'a mut [u32]) -> Record<'a> {
        let (head, rest) = words.split_at_mut(FlipHead::WORDS);
        let (weights, points) = rest.split_at_mut(self.shape.sides as usize);
        let (point, best) = points.split_at_mut(self.point_words());
        Record { head: &mut bytemuck::cast_slice_mut(head)[0], weights, point, best }
    }

    /// The cost of an item's point, whatever its head says, and whether it meets every hard side.
    pub fn judge(&self, item: &mut [u32]) -> (i64, bool) {
        let walker = Walker::new(self.landscape(), self.record(item));
        (walker.whole_cost(), walker.is_feasible())
    }

    /// What up to so many proposals would change at an item's point, with their penalties.
    pub fn sample_changes(&self, item: &mut [u32], count: u32) -> Vec<i32> {
        let walker = Walker::new(self.landscape(), self.record(item));
        let length = self.round_length();
        let step = (length / count).max(1);
        let change = |index: u32| {
            let place = index * step;
            let proposed = walker.propose(super::scramble(place / length), place % length)?;
            let sides = walker.side_change(&proposed);
            Some(walker.cost_change(&proposed).wrapping_add(sides.soft).wrapping_add(sides.penalty))
        };
        (0..count).filter_map(change).collect()
    }

    /// The most effort of a lap in a shader.
    pub fn lap_effort(&self) -> u32 {
        let shape = &self.shape;
        let by_changes = u64::from(shape.change_effort * (LAP_PASSES / self.change_passes));
        let by_blocks = u64::from(shape.proposal_effort * self.round_length().min(shape.block))
            * u64::from(LAP_PASSES / self.block_passes);
        by_changes.min(by_blocks).clamp(1, FlipBatch::MOST_EFFORT.into()) as u32
    }

    /// The columns whose lines one lap adds to the first fields.
    fn lap_columns(&self) -> u32 {
        (LAP_PASSES / self.change_passes).max(1).next_multiple_of(self.shape.block)
    }

    /// The laps in which a shader works out the first fields.
    pub fn first_laps(&self) -> u32 {
        self.shape.count.div_ceil(self.lap_columns())
    }
}

pub(crate) struct FlipBatch<'a> {
    pub table: &'a FlipTable,
    pub items: &'a [u32],
    /// After those for the first fields, so many laps each go on until they have spent this effort.
    pub laps: u32,
    pub effort: u32,
}

impl FlipBatch<'_> {
    pub const MOST_EFFORT: u32 = 1 << 30;

    pub fn kernel(table: &FlipTable) -> Shader {
        let constants = vec![
            ("GROUP", table.group() as u32),
            ("SWEEPS", table.is_swept().into()),
            ("HEAD_WORDS", FlipHead::WORDS as u32),
            ("NONE", NONE),
            ("HARD", HARD.into()),
            ("LAST_SOFT", LAST_SOFT.into()),
            ("HEAT_OCTAVE", HEAT_OCTAVE as u32),
            ("BAND", BAND as u32),
            ("HASTE", HASTE),
            ("NOISE_PLACES", NOISE_PLACES as u32),
            ("NOISE_BITS", NOISE_BITS),
            ("LEAST_WEIGHT", WEIGHTS[0]),
            ("MOST_WEIGHT", WEIGHTS[1]),
            ("FACTOR_MASK", FACTOR_MASK),
            ("SLOPE_BITS", SLOPE_BITS),
            ("MOST_SLOPE", MOST_SLOPE as u32),
            ("PENALTY_LIMIT", PENALTY_LIMIT as u32),
        ];
        let body = concat!(
            include_str!("../../../shaders/flip_moves.wgsl"),
            include_str!("../../../shaders/flip.wgsl")
        );
        Shader { name: "flip", body, clears_memory: false, wiring: Wiring::None, constants }
    }

    fn run_each(&self, version: Version, results: &mut [u32]) {
        let table = self.table;
        let items = self.items.chunks_exact(table.item_words());
        for (item, result) in items.zip(results.chunks_exact_mut(table.record_words())) {
            result[..item.len()].copy_from_slice(item);
            let record = table.record(result);
            *record.head = FlipHead { changes: 0, proposals: 0, has_improved: 0, ..*record.head };
            match version {
                Version::Twin => {
                    Walker::new(table.landscape(), record).anneal(self, Walker::try_each)
                }
                Version::Simd(level) => simd::anneal(level, self, record),
            }
        }
    }
}

impl Batch for FlipBatch<'_> {
    fn shader(&self) -> Shader {
        Self::kernel(self.table)
    }

    fn launch(&self) -> Launch {
        let table = self.table;
        let items = self.items.len() / table.item_words();
        Launch {
            items,
            record_words: table.record_words(),
            work_word: Some(std::mem::offset_of!(FlipHead, proposals) / 4),
            workgroups: items,
            budget: self.effort,
            arguments: [table.lap_columns(), table.first_laps(), table.scratch_words() as u32, 0],
        }
    }

    fn table(&self) -> &Table {
        &self.table.table
    }

    fn items(&self) -> &[u32] {
        self.items
    }

    fn laps(&self) -> u32 {
        self.table.first_laps() + self.laps
    }

    fn scratch_words(&self) -> usize {
        self.launch().items * self.table.scratch_words()
    }

    /// A lap may overrun by a block, and ends by writing its points.
    fn fits_shader(&self, loop_budget: u32) -> bool {
        let table = self.table;
        let changes = table.shape.block * if table.is_plain() { 1 } else { 4 };
        let overrun = u64::from(changes * table.change_passes + 3 * table.block_passes);
        self.effort <= table.lap_effort()
            && u64::from(LAP_PASSES) + overrun <= loop_budget.into()
            && self.laps() <= super::MOST_LAPS
    }

    fn with_items(&self, items: &[u32], call: &mut dyn FnMut(&dyn Batch)) {
        call(&FlipBatch { items, ..*self });
    }

    fn emulate(&self, results: &mut [u32]) {
        self.run_each(Version::Twin, results);
    }

    fn vectorised(&self, level: Level, results: &mut [u32]) {
        self.run_each(Version::Simd(level), results);
    }

    fn weigh(&self, level: Level, results: &mut [u32], halt: &Halt) -> Result<Load, Abort> {
        /// Registers, and a wave's cycles: to score its proposals once, and to add eight entries of a line.
        struct Counts {
            registers: usize,
            scoring: usize,
            octet: usize,
        }
        const SWEEP: Counts = Counts { registers: 32, scoring: 46, octet: 20 };
        const MOVES: Counts = Counts { registers: 48, scoring: 771, octet: 54 };
        self.run_until(Version::Simd(level), results, halt)?;
        let table = self.table;
        let Counts { registers, scoring, octet } = if table.is_swept() { SWEEP } else { MOVES };
        let group = table.group();
        let line = (octet * table.line_octets().div_ceil(group)) as u64;
        let first = line * u64::from(table.shape.count) / 2;
        let laps = u64::from(self.laps());
        let cycles = |result: &mut [u32]| {
            let head = table.record(result).head;
            let scorings = u64::from(head.changes) + u64::from(head.proposals) / group as u64;
            (first + scoring as u64 * scorings + line * u64::from(head.changes)) / laps
        };
        let cycles: Vec<_> = results.chunks_exact_mut(table.record_words()).map(cycles).collect();
        let lines = results
            .chunks_exact_mut(table.record_words())
            .map(|result| u64::from(table.record(result).head.changes + table.shape.count / 2));
        let streamed_bytes = lines.sum::<u64>() * 16 * table.line_octets() as u64;
        let lap = Load::of_groups(registers, group, cycles.into_iter());
        let rounds = vec![lap.rounds.concat(); laps as usize];
        Ok(Load { rounds, streamed_bytes, ..lap })
    }

    fn describe(&self, word: usize) -> String {
        match word.checked_sub(FlipHead::WORDS) {
            None => format!("word {word} of the walker's head"),
            Some(side) if side < self.table.shape.sides as usize => format!("side {side}"),
            Some(_) if word < self.table.item_words() => format!("lane {word} (its point)"),
            Some(_) => format!("lane {word} (its best point)"),
        }
    }
}
