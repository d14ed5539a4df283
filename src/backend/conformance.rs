//! Seeded batches for every kernel, to hold a device to the emulator's answers.

use std::sync::Arc;

use fastrand::Rng;

use super::crosscheck;
use super::gpu::{self, Adapter, DeviceInfo, Gpu, Lane};
use crate::api::halt::Halt;
use crate::api::options::Method;
use crate::api::stats::Stats;
use crate::api::tuning::Tuning;
use crate::kernels::core::{Core, CoreBatch, CoreItem, EncodedCore, FULL, MOST_BLOCKS, Prefix};
use crate::kernels::matching::{Halves, Hash, MatchBatch};
use crate::kernels::report::{Memory, Move, ReportBatch};
use crate::kernels::sweep::{Matrix, SweepBatch, SweepHead};
use crate::kernels::{Batch, FREE, LOOP_BUDGET, Table};
use crate::problem::{Problem, Row};
use crate::support::bits;
use crate::support::simd::Lanes;

type Runner<'a> = dyn FnMut(&dyn Batch) -> Result<(), String> + 'a;
/// Builds batches of the given size class and hands each to the runner.
type Case = fn(&mut Rng, usize, &mut Runner) -> Result<(), String>;

const CASES: [(&str, Case); 4] =
    [("core", core), ("sweep", sweep), ("match", matching), ("report", report)];
/// Size classes in the full suite. The known-answer test is class 0.
const SIZES: usize = 4;

/// How one kernel fared on one adapter.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct KernelTest {
    /// The kernel's name.
    pub kernel: &'static str,
    /// Whether the shaders used subgroup operations, or the portable routing.
    pub subgroups: bool,
    /// How many batches agreed with the emulator, or the first difference.
    pub result: Result<usize, String>,
}

/// Runs seeded batches of every kernel on every adapter, and compares them with the emulator.
pub fn test_devices(seed: u64) -> Vec<(DeviceInfo, Vec<KernelTest>)> {
    gpu::enumerate()
        .into_iter()
        .map(|adapter| (adapter.info.clone(), test_adapter(&adapter, seed)))
        .collect()
}

fn test_adapter(adapter: &Adapter, seed: u64) -> Vec<KernelTest> {
    let mut tests = Vec::new();
    for subgroups in
        [false, true].into_iter().filter(|&subgroups| adapter.info.subgroups || !subgroups)
    {
        let gpu = Gpu::open(adapter, &Tuning { no_subgroups: !subgroups, ..Tuning::default() });
        let test = |(kernel, case)| KernelTest {
            kernel,
            subgroups,
            result: gpu.clone().and_then(|gpu| run_case(&gpu, case, SIZES, seed)),
        };
        tests.extend(CASES.map(test));
    }
    tests
}

/// Runs one kernel's batches of the first `sizes` classes, and returns how many agreed.
fn run_case(gpu: &Arc<Gpu>, case: Case, sizes: usize, seed: u64) -> Result<usize, String> {
    let (mut lane, mut results, mut batches) = (Lane::new(gpu.clone()), Vec::new(), 0);
    let mut random = Rng::with_seed(seed);
    let mut runner = |batch: &dyn Batch| {
        batches += 1;
        lane.run(batch, &mut results, &mut Stats::default(), &Halt::default())
            .map_err(|trouble| format!("kernel {}: {trouble}", batch.shader().name))?;
        crosscheck::compare(batch, &results, "the device").map_err(|mismatch| mismatch.to_string())
    };
    (0..sizes).try_for_each(|size| case(&mut random, size, &mut runner))?;
    Ok(batches)
}

/// Opens a device, and gives it a short known-answer test of the kernels that `method` uses.
pub(crate) fn open_checked(
    adapter: &Adapter,
    tuning: &Tuning,
    method: Method,
) -> Result<Arc<Gpu>, String> {
    let name = &adapter.info;
    let gpu = Gpu::open(adapter, tuning)
        .map_err(|cause| format!("{name} could not be opened: {cause}"))?;
    let is_used = |(kernel, _): &(&str, Case)| {
        !tuning.no_self_test && (*kernel == "report") == (method == Method::Report)
    };
    for (_, case) in CASES.into_iter().filter(is_used) {
        run_case(&gpu, case, 1, 1969)
            .map_err(|cause| format!("{name} failed its known-answer test: {cause}"))?;
    }
    Ok(gpu)
}

/// Each kernel's shader, at each size of the suite.
#[cfg(test)]
pub(super) fn sample_shaders() -> std::collections::HashSet<crate::kernels::Shader> {
    let mut shaders = std::collections::HashSet::new();
    for (size, (_, case)) in (0..SIZES).flat_map(|size| CASES.map(|case| (size, case))) {
        let mut note = |batch: &dyn Batch| {
            shaders.insert(batch.shader());
            Ok(())
        };
        case(&mut Rng::with_seed(1), size, &mut note).unwrap();
    }
    shaders
}

fn core(random: &mut Rng, size: usize, run: &mut Runner) -> Result<(), String> {
    let blocks = 1 + size % MOST_BLOCKS;
    let (mut table, mut items, mut first_level) = (Vec::new(), Vec::new(), 0);
    for _ in 0..24 << size {
        // Coarse costs make exact ties, where a wrong comparison shows.
        let (levels, grain) = (random.usize(2..=64), [1, 512][random.usize(..2)]);
        let largest = (90_000 / levels as i32).min(i32::from(FULL)) / grain;
        let mut lanes = |root: bool| {
            let mut cost = || {
                if root { 24_576 - i32::from(FULL) } else { random.i32(-largest..=largest) * grain }
            };
            Lanes(std::array::from_fn(|_| cost() as i16))
        };
        let costs = (0..levels * blocks).map(|index| lanes(index < blocks)).collect();
        let core = Core { blocks, costs, cutoff: 0, rates: vec![0.0; blocks * Lanes::LEN] };
        EncodedCore::new(&core).append_to(&mut table, 0);
        for length in [1, random.u32(1..=levels as u32)] {
            let path = random.u64(..) & (u64::MAX >> (64 - length)) & !1;
            items.push(CoreItem::new(first_level, levels, Prefix { path, length }));
        }
        first_level += levels;
    }
    run(&CoreBatch {
        blocks,
        table: Table::new(table),
        items,
        budget: 100 << size,
        group: [8, 64][size % 2],
        invocations: 64,
        invocation_steps: CoreBatch::SOFTWARE_STEPS,
    })
}

/// Packing and covering rows over 0-1 columns, tight enough to force some columns each way.
fn random_problem(random: &mut Rng, rows: usize, columns: usize) -> Problem {
    let row = |random: &mut Rng| {
        let covers = random.u8(..3) == 0;
        let coefficients = (0..columns)
            .map(|_| if covers { i64::from(random.u8(..4) == 0) } else { random.i64(0..=9) });
        let (lower, upper) = if covers { (Some(1), None) } else { (None, Some(27)) };
        Row {
            columns: (0..columns as u32).collect(),
            coefficients: coefficients.collect(),
            lower,
            upper,
        }
    };
    let rows = (0..rows).map(|_| row(random)).collect();
    Problem {
        ranges: vec![1; columns],
        costs: (0..columns).map(|_| random.i64(-2..=9)).collect(),
        rows,
    }
}

fn sweep(random: &mut Rng, size: usize, run: &mut Runner) -> Result<(), String> {
    let (rows, columns, arrays) =
        [(70, 70, 4), (3, 1100, 1), (256, 1060, 4), (600, 90, 1)][size % SIZES];
    let matrix = Matrix::new(&random_problem(random, rows, columns), &Halt::default())
        .expect("there is no limit");
    let mut items = Vec::new();
    for _ in 0..48 << size {
        let (mut ones, mut free) = (vec![0; matrix.words], vec![0; matrix.words]);
        let kept = random.u8(30..);
        (0..columns)
            .filter(|_| random.u8(..) <= kept)
            .for_each(|column| bits::insert(&mut free, column));
        for _ in 0..random.u8(..4) {
            let column = random.usize(..columns);
            bits::insert(&mut ones, column);
            bits::remove(&mut free, column);
        }
        let (least, most) = (random.u32(..3), random.u32(..6));
        let head = SweepHead { least, most, ones: bits::count(&ones), free: bits::count(&free) };
        items.extend([bytemuck::cast_slice(&[head]), &ones[..], &free[..]].concat());
    }
    [LOOP_BUDGET, 400].into_iter().try_for_each(|budget| {
        run(&SweepBatch {
            matrix: &matrix,
            objective_constant: random.i32(10..40),
            items: &items,
            budget,
            arrays,
        })
    })
}

fn matching(random: &mut Rng, size: usize, run: &mut Runner) -> Result<(), String> {
    let (count, class_bits) = [(22, 8), (30, 11), (9, 2), (32, 13)][size % SIZES];
    let modulus = Halves::modulus_for(count, class_bits);
    // Few distinct keys, so that classes have hits and repeated keys.
    let mut hash = || Hash {
        residue: random.u32(..modulus),
        key: random.u32(..999).wrapping_mul(0x9e37_79b9),
    };
    let digits: Vec<_> = (0..count).map(|_| hash()).collect();
    let key = digits.iter().step_by(2).fold(0u32, |sum, digit| sum.wrapping_add(digit.key));
    let halves = Halves::new(&digits, modulus, 1, &Halt::default()).expect("there is no limit");
    run(&MatchBatch::new(&halves, Hash { residue: hash().residue, key }, 0..modulus))
}

fn report(random: &mut Rng, size: usize, run: &mut Runner) -> Result<(), String> {
    let (rows, columns) = [(257, 37), (5, 70), (256, 100), (1000, 45)][size % SIZES];
    let mut constants = vec![0; rows];
    let memory = Memory::new::<String>(rows, columns, |coefficients, stride| {
        for (row, constant) in constants.iter_mut().enumerate() {
            // Most rows are slack, some by so little that they count in p, and a few are tight.
            // Row 1 starts with exactly its largest coefficient, where a wrong comparison shows.
            let slack = if row == 1 {
                9
            } else if row % 97 == 1 || row == rows - 1 {
                30
            } else {
                random.i32(columns as i32 * 4..columns as i32 * 6)
            };
            let drawn = (0..columns).map(|column| (column, random.i32(-9..=9)));
            let reach: i32 = drawn
                .inspect(|&(column, a)| coefficients[column * stride + row] = a)
                .map(|(_, a)| a.max(0))
                .sum();
            *constant = slack - reach;
        }
        Ok(())
    })?;
    let mut items = Vec::new();
    for index in 0..12 << size {
        let mut item = memory.root(&constants, &Halt::default()).expect("there is no limit");
        let record = memory.parts(&mut item);
        record.head.moves = random.u32(..10) * u32::from(index % 4 > 0) / (1 + index % 3);
        for (place, column) in
            random.choose_multiple(0..columns, record.head.moves as usize).into_iter().enumerate()
        {
            record.moves[place] = Move::new(column, FREE, random.u32(..2));
        }
        items.extend(item);
    }
    [memory.device_steps(), 3]
        .into_iter()
        .try_for_each(|budget| run(&ReportBatch { memory: &memory, items: &items, budget }))
}
