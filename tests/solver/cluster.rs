//! Real `mpirun` jobs on this machine.

use std::process::{Command, Stdio};

use illiac::generate::Family;
use illiac::{Backend, SosKind};
use serde_json::{Value, json};

use crate::common::command::{BINARY, Folder, Run, checkpoint_counts, send_signal, wait_until};
use crate::common::{Case, family, on, optimum, readme};

const ON_ONE_MACHINE: [(&str, &str); 7] = [
    ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
    ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
    ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
    ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
    ("OMPI_MCA_hwloc_base_binding_policy", "none"),
    ("OMPI_MCA_pml", "ob1"),
    ("OMPI_MCA_btl", "^tcp,openib,ofi,uct"),
];

/// Each rank writes its process id to `rank-N.pid`. Only rank 0 is told the model's real name.
fn job(folder: &Folder, ranks: usize, arguments: &str) -> Command {
    let script = format!(
        "rank=${{OMPI_COMM_WORLD_RANK:-$PMI_RANK}}; echo $$ > rank-$rank.pid; \
         [ $rank = 0 ] && file=model.mps || file=absent.mps; exec \"$0\" solve $file --json --threads 1 {arguments}"
    );
    let mut command = folder.program("mpirun", &format!("-n {ranks} sh -c"));
    command
        .args([&script, BINARY])
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .envs(ON_ONE_MACHINE);
    command
}

fn solve(folder: &Folder, ranks: usize, arguments: &str) -> Value {
    let run = Run::from(job(folder, ranks, arguments).output().unwrap());
    assert_eq!(run.code, Some(0), "{}", run.err);
    run.json()
}

#[test]
fn small_models_match_brute_force_on_any_number_of_ranks() {
    let is_large = |case: &Case| case.model.variables().len() > 8;
    let (feasible, infeasible): (Vec<_>, Vec<_>) =
        (0..100).map(Case::new).filter(is_large).partition(|case| !case.objectives().is_empty());
    for (ranks, pair) in [1, 2, 5].into_iter().zip(feasible.iter().zip(&infeasible)) {
        for case in [pair.0, pair.1] {
            let report = solve(&Folder::holding(&case.model), ranks, "--best 3 --core-size 0");
            let found: Vec<_> = report["solutions"]
                .as_array()
                .unwrap()
                .iter()
                .map(|entry| entry["objective_exact"].clone())
                .collect();
            assert_eq!(
                found,
                case.objectives()
                    .iter()
                    .take(3)
                    .map(|value| json!(value.to_string()))
                    .collect::<Vec<_>>()
            );
            assert_eq!(
                report["status"],
                json!(if case.objectives().is_empty() { "infeasible" } else { "optimal" })
            );
        }
    }
}

#[test]
fn ranks_share_one_tree_with_each_kernel() {
    let mut reformulated = family(Family::Knapsack, 10, 60, 2);
    reformulated.add_sos("near", SosKind::Two, (0..6).zip(0..)).unwrap();
    reformulated.add_indicator("if", 6, true, [(7, 1.into())], None, Some(0.into())).unwrap();
    reformulated.set_bounds(8, Some(2.into()), Some(3.into())).unwrap();
    reformulated.set_semicontinuous(8).unwrap();
    reformulated.add_products([(8, 9, 70), (10, 11, -90)]).unwrap();
    let models = [
        family(Family::Knapsack, 10, 80, 2),
        family(Family::Packing, 128, 500, 2),
        family(Family::MarketSplit, 8, 62, 2),
        reformulated,
        family(Family::MaxCut, 1, 100, 2),
    ];
    for (model, ranks) in models.iter().zip([5, 2, 5, 3, 2]) {
        let mut options = on(Backend::Cpu);
        options.best = 4;
        let alone = illiac::solve(model, &options).unwrap();
        // On a busy machine rank 0 can finish before another is ready, so there are many tries.
        let is_shared = (0..80).any(|_| {
            let report = solve(&Folder::holding(model), ranks, "--best 4 --deterministic");
            let found: Vec<_> = report["solutions"]
                .as_array()
                .unwrap()
                .iter()
                .map(|entry| entry["objective"].as_i64())
                .collect();
            assert_eq!(
                found,
                alone
                    .solutions
                    .iter()
                    .map(|solution| solution.objective.to_i64())
                    .collect::<Vec<_>>()
            );
            assert_eq!(report["status"], json!(alone.status.as_str()));
            let busy = report["devices"]
                .as_array()
                .unwrap()
                .iter()
                .filter(|device| device["nodes"].as_u64() > Some(0))
                .count();
            busy >= 2
        });
        assert!(is_shared, "{}", model.name());
    }
}

#[test]
fn ranks_share_a_convex_search_and_lose_none_of_it_at_a_limit() {
    let model = illiac::generate::generate(Family::BestSubset, 120, 60, 1, Some(8.0)).unwrap();
    let mut options = on(Backend::Cpu);
    options.best = 3;
    let alone = illiac::solve(&model, &options).unwrap();
    let expected =
        Vec::from_iter(alone.solutions.iter().map(|own| json!(own.objective.to_string())));
    let folder = Folder::holding(&model);
    let was_shared = |report: &Value| {
        let found = report["solutions"].as_array().unwrap().iter();
        assert_eq!(report["status"], "optimal");
        assert_eq!(Vec::from_iter(found.map(|own| own["objective_exact"].clone())), expected);
        let is_busy = |own: &&Value| own["nodes"].as_u64() > Some(0);
        report["devices"].as_array().unwrap().iter().filter(is_busy).count() >= 2
    };
    assert!((0..40).any(|_| was_shared(&solve(&folder, 3, "--best 3"))));

    let limit = alone.stats.nodes / 3;
    solve(&folder, 3, &format!("--best 3 --checkpoint run.ckpt --node-limit {limit}"));
    was_shared(&solve(&folder, 2, "--best 3 --resume run.ckpt"));
}

#[test]
fn ranks_share_a_widened_search() {
    let (model, optimum) = crate::widening::capped_knapsack(60);
    // The first rank may be done before another has asked it for work.
    let was_shared = |_| {
        let report = solve(&Folder::holding(&model), 3, "--core-size 0");
        assert_eq!(report["status"], "optimal");
        assert_eq!(report["objective"].as_i64(), optimum.to_i64());
        assert!(!report["widening"].is_null());
        report["stats"]["messages"].as_u64() > Some(0)
    };
    assert!((0..80).any(was_shared));
}

#[test]
fn a_limit_or_a_killed_rank_loses_no_subtree() {
    let model = family(Family::Knapsack, 10, 100, 3);
    let (folder, expected) =
        (Folder::holding(&model), json!(optimum(&model, &on(Backend::Cpu)).to_i64()));
    // Without cores, on the emulator, the search lasts until it is stopped.
    let slow = "--core-size 24 --backend emulator --checkpoint run.ckpt --checkpoint-every 0.05";
    let stopped = solve(&folder, 2, &format!("{slow} --node-limit 300000"));
    assert_eq!(stopped["status"], json!("node_limit"));
    assert!(stopped["bound"].as_i64() >= expected.as_i64());

    let before = checkpoint_counts(&folder.path("run.ckpt")).0;
    let running = job(&folder, 5, &format!("{slow} --resume run.ckpt")).spawn().unwrap();
    wait_until(|| checkpoint_counts(&folder.path("run.ckpt")).0.abs_diff(before) > 20);
    send_signal("KILL", folder.read("rank-3.pid").trim().parse().unwrap());
    assert!(!running.wait_with_output().unwrap().status.success());
    assert!(checkpoint_counts(&folder.path("run.ckpt")).0 > 0);
    let resumed = solve(&folder, 2, "--resume run.ckpt");
    assert_eq!((&resumed["status"], &resumed["objective"]), (&json!("optimal"), &expected));
}

#[test]
fn a_signal_to_any_rank_stops_the_job_in_good_order() {
    let folder = Folder::holding(&family(Family::Knapsack, 30, 300, 1));
    let running = job(&folder, 2, "--checkpoint run.ckpt --checkpoint-every 0.05").spawn().unwrap();
    wait_until(|| checkpoint_counts(&folder.path("run.ckpt")).1 > 0);
    send_signal("TERM", folder.read("rank-1.pid").trim().parse().unwrap());
    assert_eq!(
        Run::from(running.wait_with_output().unwrap()).json()["status"],
        json!("interrupted")
    );
}

#[test]
fn bad_input_on_rank_0_ends_every_rank() {
    let run = Run::from(job(&Folder::new(), 2, "").output().unwrap());
    run.assert_refused(2, "model.mps");
}

/// `hard.mps` is a small example here, and `mpirun` stands in for Slurm. The lines that install or
/// test illiac are left to `scripts/test-install` and CI.
#[test]
fn the_manuals_scripts_run() {
    let scripts = readme::blocks("sh");
    let prelude = r#"PATH="$(dirname "$0"):$PATH"
        cp examples/workshop.mps hard.mps
        srun() { while [ "$1" != illiac ]; do shift; done; mpirun -n 2 "$@"; }"#;
    for script in &scripts {
        let installs = |line: &&str| {
            ["cargo install", "pip install", "scripts/"].iter().any(|own| line.starts_with(own))
        };
        let lines: Vec<_> = script.lines().filter(|line| !installs(line)).collect();
        let (folder, whole) = (readme::with_examples(), [prelude, &lines.join("\n")].join("\n"));
        let mut shell = folder.program("sh", "-ec");
        let run = Run::from(shell.args([&whole, BINARY]).envs(ON_ONE_MACHINE).output().unwrap());
        assert_eq!(run.code, Some(0), "{script}: {}", run.err);
    }
    assert!(scripts.len() >= 3);
}
