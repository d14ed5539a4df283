//! `illiac bench`, and what it does when a stage goes wrong.

use std::process::Command;

use serde_json::Value;

use crate::common::command::Folder;

fn statuses(report: &Value) -> Vec<(&str, &str)> {
    let stages = report["stages"].as_array().unwrap().iter();
    stages.map(|own| (own["name"].as_str().unwrap(), own["status"].as_str().unwrap())).collect()
}

pub fn a_stage_that_hangs_crashes_or_is_wrong_costs_only_itself() {
    let folder = Folder::new();
    let only = "ceilings,kernel-match,kernel-mixing,kernel-report";
    // A wrong shader has half its budget. Mixing's result holds its steps, so any batch shows that.
    let sabotage = "ceilings=hang,kernel-match=crash,kernel-mixing=wrong";
    let run = folder.run(&format!(
        "bench --json --html page.html --time-limit 75 --only {only} --sabotage {sabotage}"
    ));
    let report = run.json();
    let expected = [
        ("adapter", "passed"),
        ("ceilings", "timed_out"),
        ("kernel-match", "crashed"),
        ("kernel-mixing", "failed"),
        ("kernel-report", "passed"),
    ];
    assert_eq!((statuses(&report), run.code), (expected.into(), Some(3)), "{}", run.err);
    assert!(report["stages"][3]["cause"].as_str().unwrap().contains("the emulator"));
    let timed = &report["stages"][4]["results"][0];
    assert!(timed["seconds"].as_f64() > Some(0.0) && timed["modeled_seconds"].as_f64() > Some(0.0));
    let page = std::fs::read_to_string(folder.path("page.html")).unwrap();
    for words in [
        "ceilings TIMED OUT",
        "kernel-match CRASHED",
        "kernel-mixing FAILED",
        "2 passed, 3 did not",
    ] {
        assert!(page.contains(words) && run.err.contains(words), "{words}: {}", run.err);
    }
}

pub fn a_race_gives_real_beside_modeled_speedups() {
    let folder = Folder::new();
    let run =
        folder.run("bench --json --html page.html --time-limit 30 --only ceilings,solve-max-cut");
    let report = run.json();
    assert!(run.code == Some(0) && report["passed"] == true, "{}", run.err);
    let races = report["stages"][2]["results"].as_array().unwrap();
    let runs: Vec<_> = races.iter().map(|race| race["backend"].as_str()).collect();
    assert_eq!(runs[..2], [Some("gpu"), Some("auto")], "{}", run.err);
    assert!(races[0]["software"] == illiac::devices()[0].software && races[0]["speedup"].is_f64());
    assert!(
        std::fs::read_to_string(folder.path("page.html")).unwrap().contains("Real beside modeled")
    );
    folder.run("bench --only nothing").assert_refused(2, "kernel-core");
}

pub fn with_no_adapter_it_says_what_is_missing() {
    let mut command = Command::new(env!("CARGO_BIN_EXE_illiac"));
    let output = command.arg("bench").env("WGPU_BACKEND", "webgpu").output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert_eq!(output.status.code(), Some(3), "{text}");
    assert!(
        text.contains("no GPU adapter was found: WGPU_BACKEND is set") && text.contains("Vulkan")
    );
    assert!(!text.contains("Ceilings"), "{text}");
}
