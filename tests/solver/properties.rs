//! Every host backend and SIMD level against brute force.

use illiac::tuning::Strategy;
use illiac::{Backend, Method, SimdLevel};

use crate::common::{Case, agree_with_brute_force, assert_every_kernel_ran, on, shrunk};

#[test]
fn default_options_agree_with_brute_force() {
    agree_with_brute_force(0..1500, |_| on(Backend::Auto));
}

#[test]
fn each_simd_level_agrees_with_brute_force_and_with_the_emulator() {
    for (level, first) in
        [(SimdLevel::Auto, 10_000), (SimdLevel::Avx2, 20_000), (SimdLevel::Baseline, 30_000)]
    {
        let runs = agree_with_brute_force(first..first + 2000, |seed| {
            let mut options = shrunk(Backend::Cpu, seed);
            (options.simd, options.verify) = (level, seed % 2 == 0);
            options
        });
        assert_every_kernel_ran(&runs);
        assert!(runs.iter().any(|stats| stats.verified_batches > 0));
    }
}

#[test]
fn the_sparse_engine_and_its_sub_solves_agree_with_brute_force() {
    let runs = agree_with_brute_force(80_000..82_500, |seed| {
        let mut options = shrunk(Backend::Cpu, seed);
        options.tuning.strategy = Some(Strategy::Core);
        options.tuning.thresholds = options.tuning.thresholds.with_sparse_lp();
        options
    });
    // Only a node that is handed over reaches the lanes.
    assert!(runs.iter().filter(|stats| stats.core_nodes > 0).count() > 20);
}

#[test]
fn the_emulator_agrees_with_brute_force() {
    assert_every_kernel_ran(&agree_with_brute_force(40_000..42_000, |seed| {
        shrunk(Backend::Emulator, seed)
    }));
}

#[test]
fn the_simplex_kernel_agrees_with_brute_force() {
    let runs = agree_with_brute_force(70_000..74_000, |seed| {
        let mut options = shrunk(Backend::Emulator, seed);
        options.tuning.strategy = Some(Strategy::Pivot);
        options
    });
    assert!(runs.iter().filter(|stats| stats.pivot_nodes > 0).count() > 200);
}

#[test]
fn the_reports_machine_agrees_with_brute_force() {
    agree_with_brute_force(50_000..51_500, |seed| {
        let mut options = shrunk([Backend::Cpu, Backend::Emulator][seed as usize % 2], seed);
        (options.method, options.verify) = (Method::Report, true);
        options
    });
}

#[test]
fn deterministic_solutions_do_not_depend_on_how_the_proof_went() {
    let mut tied = 0;
    for seed in 60_000..60_400 {
        let (case, best) = (Case::new(seed), 1 + seed as usize % 3);
        let solutions = [
            (Backend::Cpu, SimdLevel::Auto),
            (Backend::Emulator, SimdLevel::Avx2),
            (Backend::Cpu, SimdLevel::Baseline),
        ]
        .map(|(backend, simd)| {
            let mut options = shrunk(backend, seed * 7 + simd as u64);
            (options.best, options.simd, options.deterministic) = (best, simd, true);
            let outcome = illiac::solve(&case.model, &options).unwrap();
            case.assert_solved(&outcome, best);
            outcome.solutions
        });
        assert!(solutions.iter().all(|found| *found == solutions[0]), "seed {seed}");
        tied += usize::from(
            case.objectives().len() > best
                && case.objectives()[best] == case.objectives()[best - 1],
        );
    }
    assert!(tied > 50, "only {tied} cases had a choice to make");
}
