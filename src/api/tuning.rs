//! Switches that let tests reach rare paths on small models. None of this is stable API.

use std::ops::RangeInclusive;
use std::time::Duration;

use crate::number::Number;

/// The family of kernels that searches a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// Linear programs above, cores below.
    Core,
    /// As `Core`, but any device but the CPU solves linear programs too, where they fit.
    Pivot,
    /// The Sweep kernel, where all variables are binary.
    Sweep,
    /// Linear programs above, meet in the middle below, where there is an equality.
    Match,
    /// Lattice enumeration, where there is an equality.
    Lattice,
}

/// A failure to inject into a GPU batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The results read back as zeros, as after an aborted command buffer.
    Zeroed,
    /// The dispatch is dropped, so the last batch's results are read back.
    Stale,
    /// One word of a result is wrong, under a good stamp.
    Flipped,
    /// The wait for the device ends before the batch does.
    Timeout,
    /// A buffer larger than the device allows is asked for.
    Allocation,
    /// The wgpu device is destroyed.
    Destroyed,
}

/// The sizes at which work is cut up, handed back or given up. None bears on the answer.
#[derive(Clone, Debug)]
pub struct Thresholds {
    /// Open work that is taken best bound first. More of it falls out of the cache, and makes
    /// checkpoints slow.
    pub(crate) pool_bytes: usize,
    /// One worker's saved tableaus. A node without its own starts again from the root's.
    pub(crate) stack_bytes: usize,
    /// The tree's work in one slice, in about nanoseconds. Less does not repay the start from the
    /// root's tableau.
    pub(crate) slice_work: RangeInclusive<u64>,
    /// The nodes after which any core is given up, however fast the device.
    pub(crate) core_nodes: u64,
    /// The items in a batch of cores: enough to repay a round trip, and few enough to read back.
    pub(crate) core_items: RangeInclusive<usize>,
    /// One item's steps past its prefix, after which it may be split up. A workgroup waits for its slowest item.
    pub(crate) core_steps: u32,
    /// The slots in a batch of Pivot, each of which is a workgroup.
    pub(crate) pivot_items: RangeInclusive<usize>,
    /// A slot's pivots in one round, after which its work is shared and its tableau loaded afresh.
    pub(crate) pivot_steps: u32,
    /// The rounds of such a batch, all under one cutoff.
    pub(crate) pivot_rounds: u32,
    /// The classes in a batch of Match, whose results the host reads in one go.
    pub(crate) match_classes: usize,
    /// The sums in half a class, as a power of two, if fewer than the kernel has room for.
    pub(crate) class_bits: usize,
    /// With fewer digits to choose, Match ends before a lattice is reduced.
    pub(crate) lattice_digits: usize,
    /// The items in a GPU's batch of Lattice, and one item's steps.
    pub(crate) lattice_items: RangeInclusive<usize>,
    pub(crate) lattice_steps: u32,
    /// The items in a batch of Sweep, on the host and on a GPU. Each may become a frame.
    pub(crate) sweep_items: [usize; 2],
    /// The room in such a batch for which one more subtree is borrowed. Borrowing more goes
    /// breadth-first.
    pub(crate) sweep_children: usize,
    /// The loop passes of one Sweep item in a shader, if fewer than drivers allow.
    pub(crate) sweep_passes: u32,
    /// The steps of the report's machine in one dispatch, if fewer than drivers allow.
    pub(crate) report_steps: u32,
    /// The states of the dynamic program that bounds the stages to come.
    pub(crate) completion_states: usize,
    /// Whether a problem gets cuts, restarts and repairs, if its structure is not to decide.
    pub(crate) is_sparse: Option<bool>,
    /// Whether the tree takes the sparse LP engine for any problem, and hands small nodes over.
    pub(crate) has_sparse_lp: bool,
    /// The time that it is searched before it gets cuts, which cost an easy one more than they gain.
    pub(crate) cut_delay: Duration,
    /// The simplex's likely work, in about nanoseconds, that heuristics do not wait for.
    pub(crate) slow_simplex: f64,
    /// The steps after which the first-order method stops, converged or not.
    pub(crate) first_order_steps: usize,
    /// The steps of a walker in one batch, after which it forgets where it has been.
    pub(crate) walk_steps: u32,
    /// The seconds that a heuristic must earn before its first turn, on a small problem.
    pub(crate) first_turn: f64,
    /// The merit from which a semidefinite node gets triangle inequalities.
    pub(crate) tightening_bar: f64,
    /// With more columns, a quadratic problem gets one bound as a whole, beside its heuristics.
    pub(crate) whole_bound_columns: usize,
    /// A convex worker's multiplications before swaps begin, in which an easy proof ends.
    pub(crate) swap_work: u64,
    /// The same before a search by pivots gets one bound as a whole.
    pub(crate) floor_work: u64,
}

impl Thresholds {
    /// What a solve uses.
    pub const ROOMY: Self = Self {
        pool_bytes: 6 << 20,
        stack_bytes: 96 << 20,
        slice_work: 300_000..=u64::MAX,
        core_nodes: 1 << 30,
        core_items: 256..=1 << 18,
        core_steps: 1 << 12,
        pivot_items: 512..=1 << 14,
        pivot_steps: 200,
        pivot_rounds: 20,
        match_classes: 1 << 14,
        class_bits: usize::MAX,
        lattice_digits: 44,
        lattice_items: 64..=1 << 15,
        lattice_steps: 1 << 11,
        sweep_items: [256, 1 << 14],
        sweep_children: 32,
        sweep_passes: u32::MAX,
        report_steps: u32::MAX,
        completion_states: 1 << 11,
        is_sparse: None,
        has_sparse_lp: false,
        cut_delay: Duration::from_millis(50),
        slow_simplex: 1e7,
        first_order_steps: 1500,
        walk_steps: 1000,
        first_turn: 1e-3,
        tightening_bar: 1.6e5,
        whole_bound_columns: 1024,
        swap_work: 8 << 26,
        floor_work: 200 << 26,
    };

    /// Small enough to run out on models that brute force can check.
    pub const CRAMPED: Self = Self {
        pool_bytes: 1 << 10,
        stack_bytes: 1 << 12,
        slice_work: 1500..=1500,
        core_nodes: 600,
        core_items: 3..=3,
        core_steps: 3,
        pivot_items: 3..=3,
        pivot_steps: 12,
        pivot_rounds: 2,
        match_classes: 2,
        class_bits: 2,
        lattice_digits: 44,
        lattice_items: 3..=3,
        lattice_steps: 5,
        sweep_items: [3, 3],
        sweep_children: 1,
        sweep_passes: 60,
        report_steps: 2,
        completion_states: 2,
        is_sparse: Some(true),
        has_sparse_lp: false,
        cut_delay: Duration::ZERO,
        slow_simplex: 0.0,
        first_order_steps: 6,
        walk_steps: 5,
        first_turn: 0.0,
        tightening_bar: 0.0,
        whole_bound_columns: 4,
        swap_work: 0,
        floor_work: 0,
    };

    /// With cores that each take a small part of a batch.
    pub fn with_small_cores(self) -> Self {
        Self { core_nodes: 1 << 16, core_items: 1 << 13..=1 << 13, ..self }
    }

    /// With all dense equalities left to Match.
    pub fn without_lattices(self) -> Self {
        Self { lattice_digits: usize::MAX, ..self }
    }

    /// With no problem taken for a sparse one.
    pub fn without_cuts(self) -> Self {
        Self { is_sparse: Some(false), ..self }
    }

    /// With the sparse LP engine in the tree.
    pub fn with_sparse_lp(self) -> Self {
        Self { has_sparse_lp: true, ..self }
    }

    /// With cuts after so long a search.
    pub fn with_cuts_after(self, cut_delay: Duration) -> Self {
        Self { cut_delay, ..self }
    }

    /// With batches of Pivot that a software driver soon finishes.
    pub fn with_few_slots(self) -> Self {
        Self { pivot_items: 32..=64, pivot_rounds: 3, ..self }
    }

    /// With items so small that batches reach their caps in little time.
    pub fn with_tiny_items(self) -> Self {
        Self { class_bits: 2, core_steps: 8, lattice_steps: 8, ..self }
    }
}

impl Default for Thresholds {
    fn default() -> Self {
        Self::ROOMY
    }
}

/// Thresholds and faults for tests.
#[derive(Clone, Debug, Default)]
pub struct Tuning {
    /// Use this family where it applies, whatever the model's shape.
    pub strategy: Option<Strategy>,
    /// The sizes of slices, budgets and buffers.
    pub thresholds: Thresholds,
    /// Whether a quadratic objective is searched as it is wherever it can be, or always linearised.
    pub keeps_products: Option<bool>,
    /// Go without the methods that only look for solutions.
    pub no_heuristics: bool,
    /// Go without those of these names, to measure what they are worth. `probe` is the tree's probes.
    pub without: Vec<String>,
    /// Use the portable shaders even where the adapter has subgroups.
    pub no_subgroups: bool,
    /// Take subgroups to be 32 wide. A shader patch must make up for any that are not.
    pub full_teams: bool,
    /// With that, take them to be 64 wide.
    pub double_teams: bool,
    /// Give a software adapter all that hardware gets, and let `auto` take it without delay.
    pub software_as_hardware: bool,
    /// How long a thread waits for a kernel's compiler, before the CPU stands in.
    pub compile_patience: Option<Duration>,
    /// Make the compiler take so much longer over this kernel.
    pub slow_compile: Option<(String, Duration)>,
    /// Lose the device over compiling this kernel, as wgpu does when a driver refuses a pipeline.
    pub fatal_compile: Option<String>,
    /// Hold tables in buffers, or in textures, whichever is measured to be faster.
    pub prefers_buffers: Option<bool>,
    /// Keep compiled pipelines here, even a software adapter's.
    pub cache_folder: Option<std::path::PathBuf>,
    /// Keep none, so that each compile is from cold.
    pub keeps_no_pipelines: bool,
    /// Use kernels without their known-answer tests.
    pub no_self_test: bool,
    /// Replace the first text by the second in every shader.
    pub shader_patch: Option<(String, String)>,
    /// Patch only the shaders of this API.
    pub patched_api: Option<String>,
    /// Faults, by the number of the batch among those of one worker.
    pub faults: Vec<(u64, Fault)>,
    /// All the optima, as values of the variables. Those of continuous ones are worked out again.
    /// The solve panics at the first step that loses them, and names it.
    pub optima: Vec<Vec<Number>>,
    /// A lower limit on a device buffer, in bytes.
    pub buffer_limit: Option<u64>,
    /// The same for a texture.
    pub texture_limit: Option<u64>,
}

impl Tuning {
    /// Whether a method that only looks for solutions is left out.
    pub(crate) fn leaves_out(&self, method: &str) -> bool {
        self.no_heuristics || self.without.iter().any(|own| own == method)
    }

    /// How long `auto` searches before it spends time on looking for a GPU.
    pub(crate) fn gpu_delay(&self) -> Duration {
        Duration::from_millis(if self.software_as_hardware { 0 } else { 200 })
    }
}
