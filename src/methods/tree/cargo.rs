//! The two kinds of core that go through a device's queue.

use bytemuck::Pod;

use super::node::{Node, Root};
use super::packing::path_point;
use crate::api::stats::Stats;
use crate::api::tuning::Thresholds;
use crate::backend::Pace;
use crate::kernels::core::{Core, CoreBatch, CoreItem, CoreResult, EncodedCore};
use crate::kernels::pivot::{PivotBatch, PivotCore, PivotRecord, PivotShape, Side};
use crate::kernels::{Batch, Table};
use crate::problem::{Digit, Problem, Subtree};
use crate::support::simd::Lanes;

/// A packed node. An item is where the search of some part of it stands.
pub(super) trait Cargo {
    type Item: Pod;
    type Result: Pod;
    /// What all cores of a batch have in common.
    type Shape: Copy;

    fn pace(thresholds: &Thresholds) -> Pace;
    fn batch<'a>(
        shape: Self::Shape,
        table: &'a Table,
        items: &'a [Self::Item],
        thresholds: &Thresholds,
    ) -> impl Batch + 'a;

    fn whole(&self) -> Self::Item;
    fn append_to(&self, table: &mut Vec<u32>, cutoff: i64);
    /// The item for a core that starts at this word of the table.
    fn placed(shape: Self::Shape, item: &Self::Item, word: usize) -> Self::Item;
    fn peel(item: &mut Self::Item) -> Option<Self::Item>;

    fn counter(stats: &mut Stats) -> &mut u64;
    fn nodes(result: &Self::Result) -> u64;
    fn rest(item: &Self::Item, result: &Self::Result) -> Option<Self::Item>;
    /// The point that the item stopped at, if any, in the node's box.
    fn candidate(
        &self,
        item: &Self::Item,
        result: &Self::Result,
        node: &Subtree,
        problem: &Problem,
    ) -> Option<Vec<i64>>;

    /// Whether the cutoff has fallen so far that no point is left.
    fn is_beaten(&self, _cutoff: i64) -> bool {
        false
    }

    /// The share of the core that the items still hold, where that can be told.
    fn open_share(_items: &[Self::Item]) -> f64 {
        1.0
    }

    /// Subtrees that cover the items, for the pool.
    fn unpack(&self, _items: Vec<Self::Item>, node: Subtree, _problem: &Problem) -> Vec<Subtree> {
        vec![node]
    }
}

/// For the Core kernel, whose surrogates are fixed.
pub(super) struct Fixed {
    core: EncodedCore,
    digits: Vec<Digit>,
}

impl Fixed {
    pub fn new(core: &Core, digits: &[Digit]) -> Self {
        Self { core: EncodedCore::new(core), digits: digits.to_vec() }
    }
}

impl Cargo for Fixed {
    type Item = CoreItem;
    type Result = CoreResult;
    /// The blocks of lanes, and whether the device is hardware.
    type Shape = (usize, bool);

    fn pace(thresholds: &Thresholds) -> Pace {
        Pace::new(*thresholds.core_items.start(), *thresholds.core_items.end())
    }

    fn batch<'a>(
        (blocks, is_hardware): Self::Shape,
        table: &'a Table,
        items: &'a [CoreItem],
        thresholds: &Thresholds,
    ) -> impl Batch + 'a {
        // A software driver has a few 8-wide threads and a limit on loops. Hardware has thousands.
        let (group, invocations, invocation_steps) =
            if is_hardware { (64, 1 << 16, 1 << 15) } else { (8, 32, CoreBatch::SOFTWARE_STEPS) };
        let budget = thresholds.core_steps;
        CoreBatch { blocks, table, items, budget, group, invocations, invocation_steps }
    }

    fn whole(&self) -> CoreItem {
        CoreItem::whole(self.core.levels())
    }

    fn append_to(&self, table: &mut Vec<u32>, cutoff: i64) {
        self.core.append_to(table, cutoff);
    }

    fn placed((blocks, _): Self::Shape, item: &CoreItem, word: usize) -> CoreItem {
        CoreItem { core: (2 * word / (blocks * Lanes::LEN)) as u32, ..*item }
    }

    fn peel(item: &mut CoreItem) -> Option<CoreItem> {
        item.peel()
    }

    fn counter(stats: &mut Stats) -> &mut u64 {
        &mut stats.core_nodes
    }

    fn nodes(result: &CoreResult) -> u64 {
        result.nodes.into()
    }

    fn rest(item: &CoreItem, result: &CoreResult) -> Option<CoreItem> {
        result.rest(item)
    }

    fn candidate(
        &self,
        item: &CoreItem,
        result: &CoreResult,
        node: &Subtree,
        problem: &Problem,
    ) -> Option<Vec<i64>> {
        let (path, mut point) = (result.candidate(item)?, Vec::new());
        path_point(&self.digits, path, node.bounds(&problem.ranges), &mut point);
        Some(point)
    }

    fn is_beaten(&self, cutoff: i64) -> bool {
        self.core.is_beaten(cutoff)
    }
}

/// For the Pivot kernel, which renews its surrogate at each node.
pub(super) struct Renewed {
    core: PivotCore,
    /// The node's free columns, each of which has two values.
    columns: Vec<usize>,
    /// The cost with all of them at the lower.
    base_cost: i64,
}

impl Renewed {
    pub fn new(shape: PivotShape, node: &Node, root: &Root, problem: &Problem) -> Self {
        let (bounds, first_row) = (&node.bounds, root.relaxation.first_row);
        let columns: Vec<_> = (0..problem.columns()).filter(|&j| bounds.range(j) > 0.0).collect();
        let base: Vec<_> = bounds.lower[..problem.columns()].iter().map(|&x| x as i64).collect();
        let mut places = vec![None; problem.columns()];
        columns.iter().enumerate().for_each(|(place, &column)| places[column] = Some(place));
        let side = |terms: &mut dyn Iterator<Item = (usize, i64)>, ends: [Option<i64>; 2]| {
            let (mut own, mut activity) = (vec![0; columns.len()], 0);
            for (column, a) in terms {
                activity += a * base[column];
                places[column].into_iter().for_each(|place| own[place] = a);
            }
            let [lower, upper] = ends.map(|end| end.map(|end| end - activity));
            Side { terms: own, lower: lower.unwrap_or(i64::MIN), upper: upper.unwrap_or(i64::MAX) }
        };
        let mut rows = vec![side(&mut problem.costs.iter().copied().enumerate(), [None; 2])];
        rows.extend(problem.rows.iter().map(|row| side(&mut row.terms(), [row.lower, row.upper])));
        rows.extend(root.count.map(|count| {
            let ends = [bounds.lower[count], bounds.upper[count]].map(|end| Some(end as i64));
            side(&mut (0..problem.columns()).map(|column| (column, 1)), ends)
        }));
        let basic: Vec<_> = node.basic_columns(first_row).filter_map(|own| places[own.1]).collect();
        let tight: Vec<_> = node.tableau.tight_rows(first_row).map(|own| own.1 + 1).collect();
        let core = PivotCore::new(shape, &rows, &basic, &tight);
        Self { core, columns, base_cost: problem.cost(&base) }
    }

    fn bounds(&self, record: &PivotRecord, node: &Subtree, problem: &Problem) -> Vec<(i64, i64)> {
        let mut bounds: Vec<_> = node.bounds(&problem.ranges).collect();
        for (&column, (lower, upper)) in self.columns.iter().zip(record.bounds()) {
            bounds[column] = (bounds[column].0 + lower, bounds[column].0 + upper);
        }
        bounds
    }
}

impl Cargo for Renewed {
    type Item = PivotRecord;
    type Result = PivotRecord;
    type Shape = PivotShape;

    fn pace(thresholds: &Thresholds) -> Pace {
        Pace::new(*thresholds.pivot_items.start(), *thresholds.pivot_items.end())
    }

    fn batch<'a>(
        shape: PivotShape,
        table: &'a Table,
        items: &'a [PivotRecord],
        thresholds: &Thresholds,
    ) -> impl Batch + 'a {
        PivotBatch { shape, table, items, budget: std::env::var("STEPS").map_or(thresholds.pivot_steps, |s| s.parse().unwrap()) } // HACK
    }

    fn whole(&self) -> PivotRecord {
        self.core.whole()
    }

    fn append_to(&self, table: &mut Vec<u32>, cutoff: i64) {
        self.core.append_to(table, cutoff.saturating_sub(self.base_cost));
    }

    fn placed(_: PivotShape, item: &PivotRecord, word: usize) -> PivotRecord {
        PivotRecord { head: (word / 4) as u32, ..*item }
    }

    fn peel(item: &mut PivotRecord) -> Option<PivotRecord> {
        item.peel()
    }

    fn counter(stats: &mut Stats) -> &mut u64 {
        &mut stats.pivot_nodes
    }

    fn nodes(result: &PivotRecord) -> u64 {
        result.nodes.into()
    }

    fn rest(item: &PivotRecord, result: &PivotRecord) -> Option<PivotRecord> {
        result.rest(item)
    }

    fn candidate(
        &self,
        _: &PivotRecord,
        result: &PivotRecord,
        node: &Subtree,
        problem: &Problem,
    ) -> Option<Vec<i64>> {
        let point = || self.bounds(result, node, problem).into_iter().map(|ends| ends.0).collect();
        result.is_candidate().then(point)
    }

    fn open_share(items: &[PivotRecord]) -> f64 {
        items.iter().map(PivotRecord::share).sum()
    }

    /// Items are boxes, so no work is lost.
    fn unpack(
        &self,
        mut items: Vec<PivotRecord>,
        node: Subtree,
        problem: &Problem,
    ) -> Vec<Subtree> {
        for place in 0..items.len() {
            while let Some(other) = items[place].peel() {
                items.push(other);
            }
        }
        let subtree = |item: &PivotRecord| {
            let share = node.share * item.share();
            let bounds = self.bounds(item, &node, problem).into_iter();
            Subtree {
                count: node.count,
                ..Subtree::within(&problem.ranges, bounds, node.bound, share)
            }
        };
        items.iter().map(subtree).collect()
    }
}
