//! A sound device gives the emulator's results.

use illiac::generate::{Family, generate};
use illiac::tuning::{Fault, Strategy, Thresholds};
use illiac::{Backend, Event, Method, Model, Options, Status};

use crate::common::command::Folder;
use crate::common::oracle::best_by_enumeration;
use crate::common::{
    agree_with_brute_force, assert_every_kernel_ran, family, on, optimum, shrunk, tall_model,
};

/// One model for each of Core, Sweep, Match and Lattice.
pub fn samples() -> [Model; 4] {
    [
        family(Family::Knapsack, 5, 60, 1),
        generate(Family::Packing, 70, 90, 1, Some(1.9)).unwrap(),
        family(Family::MarketSplit, 5, 32, 1),
        family(Family::MarketSplit, 6, 46, 1),
    ]
}

/// A model that a fast device gives to Pivot, and the options of such a device.
pub fn tall_sample(options: Options) -> (Model, Options) {
    (family(Family::Knapsack, 20, 32, 1), as_fast_hardware(options))
}

/// The shader settings, batch sizes and batches in flight that a fast card gets.
pub fn as_fast_hardware(mut options: Options) -> Options {
    (options.device_speed, options.tuning.software_as_hardware) = (1000.0, true);
    // Walk's share of such a card's time would take a software driver minutes.
    options.tuning.no_heuristics = true;
    options
}

pub fn every_kernel_runs_as_on_fast_hardware() {
    let options = as_fast_hardware(verified(Method::Auto));
    let mut stats = Vec::new();
    for model in samples().into_iter().chain([tall_sample(on(Backend::Gpu)).0]) {
        let options = options.clone();
        let [gpu, cpu] =
            [options, on(Backend::Cpu)].map(|options| illiac::solve(&model, &options).unwrap());
        assert_eq!(
            (gpu.status, gpu.objective(), &gpu.warnings[..]),
            (cpu.status, cpu.objective(), &[][..])
        );
        assert!(gpu.stats.device_seconds() > 0.0 && cpu.stats.device_seconds() == 0.0);
        assert!(gpu.stats.device_seconds() < gpu.elapsed.as_secs_f64() * 2.0);
        stats.push(gpu.stats);
    }
    let nodes = [
        stats[0].core_nodes,
        stats[1].sweep_nodes,
        stats[2].match_nodes,
        stats[3].lattice_nodes,
        stats[4].pivot_nodes,
    ];
    assert!(nodes.iter().all(|&nodes| nodes > 0), "{nodes:?}");

    let mut walking = options.clone();
    (walking.tuning.no_heuristics, walking.focus) = (false, illiac::Focus::Solutions);
    (walking.core_size, walking.node_limit) = (Some(0), Some(8000));
    let outcome = illiac::solve(&family(Family::Knapsack, 10, 200, 1), &walking).unwrap();
    assert!(outcome.stats.walk_nodes > 0 && outcome.warnings.is_empty());
}

/// The model has more columns than a core, so the host branches first.
pub fn core_probes_while_pivot_proves() {
    let (model, mut options) = (family(Family::Knapsack, 3, 150, 1), verified(Method::Auto));
    options = as_fast_hardware(options);
    (options.tuning.no_heuristics, options.focus) = (false, illiac::Focus::Proof);
    options.device_speed = 10.0;
    let outcome = illiac::solve(&model, &options).unwrap();
    assert_eq!(outcome.objective(), Some(&optimum(&model, &on(Backend::Cpu))));
    assert!(outcome.status == illiac::Status::Optimal && outcome.warnings.is_empty());
    assert!(outcome.stats.pivot_nodes > 0 && outcome.stats.core_nodes > 0, "{:?}", outcome.stats);

    (options.verify, options.tuning.no_self_test) = (false, true);
    for faults in
        [[(1, Fault::Zeroed), (4, Fault::Stale)], [(2, Fault::Timeout), (6, Fault::Destroyed)]]
    {
        options.tuning.faults = faults.into();
        let faulty = illiac::solve(&model, &options).unwrap();
        assert_eq!((faulty.status, faulty.objective()), (outcome.status, outcome.objective()));
        assert!(faulty.stats.device_faults > 0);
    }
}

/// A software driver's subgroups are narrower than a card's, so here shuffles go through memory.
pub fn a_team_as_wide_as_a_cards_agrees_with_the_emulator() {
    let shuffle = "var<workgroup> wire: array<i32, TEAM>;
        fn subgroupShuffle(own: i32, source: u32) -> i32 {
            workgroupBarrier();
            wire[lane] = own;
            workgroupBarrier();
            return wire[source];
        }";
    let reductions = "
        fn subgroupAdd(own: i32) -> i32 {
            var all = subgroupShuffle(own, 0u);
            for (var other = 1u; other < TEAM; other++) { all += wire[other]; }
            return all;
        }
        fn subgroupMax(own: i32) -> i32 {
            var all = subgroupShuffle(own, 0u);
            for (var other = 1u; other < TEAM; other++) { all = max(all, wire[other]); }
            return all;
        }";
    let place = "@builtin(subgroup_invocation_id) lane: u32,\n}";
    let patch = format!("@builtin(local_invocation_index) lane: u32,\n}}\n{shuffle}{reductions}");
    // The second has columns in both halves of a double team.
    for (rows, columns, lanes) in [(33, 14, 32), (2, 70, 64)] {
        let model = &family(Family::Knapsack, rows, columns, 1);
        let mut options = as_fast_hardware(verified(Method::Auto));
        options.tuning.shader_patch = Some((place.into(), patch.clone()));
        (options.tuning.full_teams, options.tuning.no_self_test) = (true, true);
        options.tuning.double_teams = lanes == 64;
        options.tuning.thresholds = Thresholds::ROOMY.with_few_slots();
        options.tuning.strategy = Some(Strategy::Pivot);
        let outcome = illiac::solve(model, &options).unwrap();
        assert_eq!(outcome.objective(), Some(&optimum(model, &on(Backend::Cpu))));
        assert!(outcome.stats.pivot_nodes > 0 && outcome.warnings.is_empty(), "{outcome:?}");
    }
}

/// With no incumbent to fix columns by, the first cores have all 110 digits.
pub fn a_path_past_64_digits_comes_back_as_its_point() {
    let (model, mut options) = (family(Family::Knapsack, 2, 110, 1), verified(Method::Auto));
    (options.core_size, options.tuning.no_heuristics) = (Some(127), true);
    options.node_limit = Some(200_000);
    let best = optimum(&model, &on(Backend::Cpu)).to_f64();
    for backend in [Backend::Gpu, Backend::Cpu] {
        options.backend = backend;
        let outcome = illiac::solve(&model, &options).unwrap();
        assert!(outcome.objective().unwrap().to_f64() > 0.98 * best && outcome.stats.cores > 0);
    }
}

/// Batches grow to their caps, which must be within a dispatch's limits.
pub fn no_batch_outgrows_a_fast_device() {
    let mut options = as_fast_hardware(on(Backend::Gpu));
    (options.device_speed, options.threads) = (1e6, Some(1));
    options.tuning.thresholds = Thresholds::ROOMY.with_tiny_items();
    for (model, nodes) in [
        (family(Family::MarketSplit, 7, 40, 1), 3_000_000),
        (family(Family::MarketSplit, 9, 72, 1), 3_000_000),
        (family(Family::Knapsack, 10, 100, 1), 20_000_000),
    ] {
        options.node_limit = Some(nodes);
        options.tuning.strategy = (nodes > 3_000_000).then_some(Strategy::Core);
        let outcome = illiac::solve(&model, &options).unwrap();
        assert!(outcome.warnings.is_empty() && outcome.stats.gpu_nodes > nodes / 2, "{outcome:?}");
    }
}

pub fn threads_share_a_table() {
    let (model, mut options) = (family(Family::MarketSplit, 8, 50, 1), on(Backend::Gpu));
    options.tuning.thresholds = Thresholds::ROOMY.without_lattices();
    let [few, many] = [2, 12].map(|threads| {
        options.threads = Some(threads);
        illiac::solve(&model, &options).unwrap().stats.bytes_uploaded
    });
    assert!(many < few * 3 / 2, "{few} and {many}");
}

pub fn verified(method: Method) -> Options {
    let mut options = on(Backend::Gpu);
    (options.method, options.verify) = (method, true);
    options
}

pub fn every_adapter_passes_the_conformance_suite() {
    let run = Folder::new().run("devices --test --json");
    let devices = run.json();
    let tests: Vec<_> = devices
        .as_array()
        .unwrap()
        .iter()
        .flat_map(|device| device["tests"].as_array().unwrap())
        .collect();
    assert!(
        run.code == Some(0) && tests.len() >= 4 && tests.iter().all(|test| test["passed"] == true),
        "{}",
        run.out
    );
}

pub fn small_models_agree_with_brute_force_and_the_emulator() {
    let runs = agree_with_brute_force(100_000..102_000, |seed| {
        let mut options = shrunk(Backend::Gpu, seed);
        (options.verify, options.tuning.no_subgroups) = (true, seed % 2 == 0);
        options.tuning.strategy =
            if seed % 16 / 2 == 1 { Some(Strategy::Pivot) } else { options.tuning.strategy };
        options.tuning.software_as_hardware = seed % 2 == 1;
        options.method = if seed % 16 < 2 { Method::Report } else { Method::Auto };
        options
    });
    assert_every_kernel_ran(&runs);
    assert!(
        runs.iter().all(|stats| stats.gpu_nodes + stats.lp_nodes + stats.states == stats.nodes)
    );
}

pub fn the_reports_machine_visits_the_cpus_nodes() {
    for rows in [1, 2, 255, 256, 257, 258, 1000, 1001] {
        let (model, mut options) = (tall_model(rows), verified(Method::Report));
        let gpu = illiac::solve(&model, &options).unwrap();
        options.backend = Backend::Cpu;
        assert_eq!(gpu.objective(), best_by_enumeration(&model).as_ref(), "{rows} rows");
        assert_eq!(gpu.stats.gpu_nodes, illiac::solve(&model, &options).unwrap().stats.nodes);
        assert!(gpu.stats.verified_batches >= gpu.stats.nodes);
    }
}

pub fn each_family_is_searched_in_the_shaders() {
    let more = [
        family(Family::Covering, 40, 120, 1),
        family(Family::Knapsack, 12, 40, 1),
        family(Family::Knapsack, 30, 32, 1),
        crate::common::with_reserves(5, 60, 1),
    ];
    for model in samples().into_iter().chain(more) {
        let [gpu, cpu] = [verified(Method::Auto), on(Backend::Cpu)]
            .map(|options| illiac::solve(&model, &options).unwrap());
        assert_eq!(
            (gpu.status, gpu.objective(), &gpu.warnings[..]),
            (cpu.status, cpu.objective(), &[][..])
        );
        assert!(
            2 * gpu.stats.gpu_nodes > gpu.stats.nodes && gpu.stats.verified_batches > 0,
            "{}: {:?}",
            model.name(),
            gpu.stats
        );
    }
}

/// At these sizes one node is more loop passes than Mesa's software drivers allow.
pub fn wide_and_tall_nodes_outlast_a_dispatch() {
    for (rows, columns) in [(200, 20_000), (3000, 1500)] {
        let model = family(Family::Covering, rows, columns, 1);
        for method in [Method::Auto, Method::Report] {
            let mut options = verified(method);
            (options.node_limit, options.tuning.strategy) = (Some(2), Some(Strategy::Sweep));
            let outcome = illiac::solve(&model, &options).unwrap();
            assert_eq!((outcome.status, outcome.stats.device_faults), (Status::NodeLimit, 0));
            assert!(outcome.stats.gpu_nodes >= 2);
        }
    }
}

/// Searches an endless model until `devices` have joined, and for some seconds after.
fn share_a_search(options: &Options, devices: usize) -> illiac::Outcome {
    let (mut joined, mut ticks) = (0, 0);
    let on_event = |event: &Event| match event {
        Event::Device(_) => (joined, ticks) = (joined + 1, 0),
        Event::Progress(_) if ticks > if joined == devices { 40 } else { 1200 } => {
            options.cancel.cancel()
        }
        Event::Progress(_) => ticks += 1,
        _ => {}
    };
    illiac::solve_with(&family(Family::Knapsack, 6, 2000, 1), options, on_event).unwrap()
}

pub fn auto_takes_hardware_and_never_software() {
    let mut options = on(Backend::Auto);
    options.time_limit = Some(std::time::Duration::from_secs(1));
    let outcome = illiac::solve(&family(Family::Knapsack, 30, 300, 1), &options).unwrap();
    assert!(outcome.devices.iter().all(|device| !device.name.contains("software")));
    (options.time_limit, options.tuning.software_as_hardware) = (None, true);
    let outcome = share_a_search(&options, 2);
    assert!(
        outcome.stats.gpu_nodes > 0 && outcome.devices.iter().all(|device| device.nodes > 0),
        "{:?}",
        outcome.devices
    );
}

pub fn two_devices_and_the_cpu_share_one_search() {
    let mut options = on(Backend::Auto);
    (options.devices, options.threads) = (vec!["0".into(), "1".into()], Some(1));
    let model = family(Family::Knapsack, 5, 150, 1);
    assert_eq!(optimum(&model, &options), optimum(&model, &on(Backend::Cpu)));
    // Under GL no kernel runs while another compiles.
    options.tuning.no_heuristics = true;
    let outcome = share_a_search(&options, 3);
    assert!(
        outcome.devices.len() == 3 && outcome.devices.iter().all(|device| device.nodes > 10_000),
        "{:?}",
        outcome.devices
    );
}

pub fn a_checkpoint_moves_between_backends() {
    let plain = samples().map(|model| (model, on(Backend::Gpu)));
    let fast = samples().map(|model| (model, as_fast_hardware(on(Backend::Gpu))));
    for (model, gpu) in plain.into_iter().chain(fast).chain([tall_sample(on(Backend::Gpu))]) {
        let whole = illiac::solve(&model, &on(Backend::Cpu)).unwrap();
        let is_resumed = |first_limit: u64| {
            let folder = Folder::new();
            let leg = |leg: u32| {
                let mut options =
                    if leg.is_multiple_of(2) { gpu.clone() } else { on(Backend::Cpu) };
                options.checkpoint = Some(folder.path("run.ckpt"));
                options.node_limit = Some(first_limit << (leg / 4));
                options.resume = options.checkpoint.clone().filter(|_| leg > 0);
                (leg, illiac::solve(&model, &options).unwrap())
            };
            let (legs, last) =
                (0..160).map(leg).find(|(_, outcome)| outcome.status != Status::NodeLimit).unwrap();
            assert_eq!((last.status, last.objective()), (whole.status, whole.objective()));
            legs > 0
        };
        // Nodes differ by kernel and by the heuristics' luck, so the first leg may be the whole.
        let mut limits = (1..8).map(|power| (whole.stats.nodes >> (4 * power)).max(1));
        assert!(limits.any(is_resumed), "{}", model.name());
    }
}

pub fn speedup_times_each_adapter_and_labels_it() {
    let report = Folder::holding(&tall_model(20)).run("speedup model.mps --json").json();
    let (measured, devices) = (report["measured"].as_array().unwrap(), illiac::devices());
    assert_eq!(measured.len(), 2 + 2 * devices.len(), "{report}");
    assert!(
        measured
            .iter()
            .all(|time| time["nodes"] == measured[0]["nodes"]
                && time["speedup"].as_f64() > Some(0.0))
    );
    for (pair, device) in measured[2..].chunks(2).zip(&devices) {
        assert!(
            pair[0]["mode"] == "live"
                && pair[1]["mode"] == "replay"
                && pair.iter().all(|time| time["software"] == device.software)
        );
    }
    let race = &report["default_method"][0];
    assert_eq!(report["default_method"].as_array().unwrap().last().unwrap()["backend"], "auto");
    assert!(race["proved"] == true && race["software"] == devices[0].software, "{race}");
    assert!(
        report["modeled"]["speedup"].as_f64() > Some(1.0)
            && report["report"]["printed"]["total"].is_f64()
    );
}

pub fn the_readmes_gpu_commands_run() {
    assert!(crate::common::readme::run_commands(true) >= 2);
}

pub fn quadratic_models_agree_with_enumeration_and_the_emulator() {
    let mut nodes = [0; 2];
    for seed in crate::common::seeds(40) {
        let mut options = shrunk(Backend::Gpu, seed);
        options.verify = true;
        let stats = crate::common::Case::quadratic(seed).solve(options).stats;
        let on_gpu = u64::from(stats.gpu_nodes > 0 && stats.verified_batches > 0);
        nodes = [nodes[0] + on_gpu * stats.ellipsoid_nodes, nodes[1] + on_gpu * stats.flip_nodes];
    }
    assert!(nodes[0] > 0 && nodes[1] > 0, "{nodes:?}");
}

pub fn triangles_are_moved_in_the_shader() {
    for kind in [Family::MaxCut, Family::Qubo] {
        let model = family(kind, 1, 70, 1);
        let mut options = on(Backend::Gpu);
        options.verify = true;
        options.tuning.thresholds = Thresholds::CRAMPED;
        let found = illiac::solve(&model, &options).unwrap();
        assert_eq!(found.objective(), Some(&optimum(&model, &on(Backend::Cpu))));
        let stats = found.stats;
        assert!(2 * stats.gpu_tightening_steps > stats.tightening_steps, "{stats:?}");
    }
}

pub fn subsets_agree_with_the_cpu_and_the_emulator() {
    for seed in crate::common::seeds(3) {
        let model =
            illiac::generate::generate(Family::BestSubset, 90, 70, seed, Some(4.0)).unwrap();
        let mut options = on(Backend::Gpu);
        options.verify = true;
        options.best = 3;
        let found = illiac::solve(&model, &options).unwrap();
        assert!(2 * found.stats.gpu_nodes > found.stats.nodes && found.stats.verified_batches > 0);
        options.backend = Backend::Cpu;
        assert_eq!(found.solutions, illiac::solve(&model, &options).unwrap().solutions);
    }
}
