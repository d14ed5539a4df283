//! The throughput of the kernels on each backend, and of the LP.
//!
//! Each is a solve that spends nearly all its time in one place, so the host's part is included.

use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use illiac::generate::{Family, generate};
use illiac::tuning::{Strategy, Thresholds};
use illiac::{Backend, Focus, Model, Options, SimdLevel, Stats};

/// Times are for this many units of work.
const UNITS: u64 = 1_000_000;

fn backends() -> Vec<(String, Options)> {
    let on = |backend, simd| {
        let mut options = Options::default();
        options.backend = backend;
        options.simd = simd;
        options.tuning.no_heuristics = true;
        options.tuning.no_self_test = true;
        options
    };
    let mut found: Vec<_> = [SimdLevel::Auto, SimdLevel::Avx2, SimdLevel::Baseline]
        .map(|simd| (simd.name().to_owned(), on(Backend::Cpu, simd)))
        .into();
    found.dedup_by(|later, earlier| later.0 == earlier.0);
    found.push(("emulator".into(), on(Backend::Emulator, SimdLevel::Auto)));
    found.extend(
        illiac::devices()
            .first()
            .map(|device| (device.to_string(), on(Backend::Gpu, SimdLevel::Auto))),
    );
    found
}

/// Searches for a second on each backend, and times the units of work that `count` counts.
fn measure(
    criterion: &mut Criterion,
    name: &str,
    model: &Model,
    set_up: impl Fn(&mut Options),
    count: fn(&Stats) -> u64,
) {
    let mut group = criterion.benchmark_group(name);
    group
        .throughput(Throughput::Elements(UNITS))
        .sampling_mode(SamplingMode::Flat)
        .sample_size(10)
        .warm_up_time(Duration::from_millis(1));
    for (backend, mut options) in backends() {
        options.time_limit = Some(Duration::from_secs(1));
        set_up(&mut options);
        if options.core_size == Some(0) && options.backend != Backend::Cpu {
            continue;
        }
        group.bench_function(backend, |bencher| {
            bencher.iter_custom(|iterations| {
                let outcome = illiac::solve(model, &options).expect("a generated model solves");
                outcome
                    .elapsed
                    .mul_f64(iterations as f64 * UNITS as f64 / count(&outcome.stats).max(1) as f64)
            });
        });
    }
}

fn kernels(criterion: &mut Criterion) {
    let model = |family, rows, columns| {
        generate(family, rows, columns, 1, None).expect("the size is valid")
    };
    // No bound bites on a market split, so its cores are large and the LP above them is small.
    let split = model(Family::MarketSplit, 6, 60);
    let large_cores = |options: &mut Options| {
        options.tuning.strategy = Some(Strategy::Core);
        options.core_size = Some(28);
    };
    measure(criterion, "core nodes", &split, large_cores, |stats| stats.core_nodes);
    // Here cores have their usual size, so the host's LP and packing take much of the time.
    let tall = model(Family::Knapsack, 10, 250);
    let usual = |options: &mut Options| options.tuning.no_heuristics = false;
    measure(criterion, "core nodes under the lp", &tall, usual, |stats| stats.core_nodes);
    let knapsack = model(Family::Knapsack, 6, 500);
    measure(
        criterion,
        "lp nodes",
        &knapsack,
        |options| options.core_size = Some(0),
        |stats| stats.lp_nodes,
    );
    let pivoting = |options: &mut Options| options.tuning.strategy = Some(Strategy::Pivot);
    let simplex_nodes = |stats: &Stats| stats.pivot_nodes + stats.lp_nodes;
    measure(criterion, "pivot nodes", &model(Family::Knapsack, 30, 100), pivoting, simplex_nodes);
    let walking = |options: &mut Options| {
        options.tuning.no_heuristics = false;
        options.focus = Focus::Solutions;
    };
    let large = model(Family::Knapsack, 30, 500);
    measure(criterion, "walk moves", &large, walking, |stats| stats.walk_moves);
    let packing = model(Family::Packing, 256, 1000);
    measure(
        criterion,
        "sweep tests",
        &packing,
        |options| options.tuning.strategy = Some(Strategy::Sweep),
        |stats| stats.sweep_tests,
    );
    measure(
        criterion,
        "match sums",
        &model(Family::MarketSplit, 9, 56),
        |options| options.tuning.thresholds = Thresholds::ROOMY.without_lattices(),
        |stats| stats.match_nodes,
    );
    measure(
        criterion,
        "lattice nodes",
        &model(Family::MarketSplit, 9, 72),
        |_| {},
        |stats| stats.lattice_nodes,
    );
}

criterion_group!(benches, kernels);
criterion_main!(benches);
