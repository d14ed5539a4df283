//! `illiac devices`.

use clap::Args;
use serde_json::json;

use super::{Exit, Failure, json, print, text};
use crate::{DeviceInfo, KernelTest, SimdLevel};

#[derive(Args)]
pub(super) struct Arguments {
    /// Run seeded batches of every kernel on each adapter, and compare them with the emulator
    #[arg(long)]
    test: bool,
    /// The seed of those batches
    #[arg(long, default_value_t = 1969, requires = "test")]
    seed: u64,
    /// Print a JSON list
    #[arg(long)]
    json: bool,
}

pub(super) fn run(arguments: &Arguments) -> Result<Exit, Failure> {
    let tested = if arguments.test {
        crate::test_devices(arguments.seed)
    } else {
        crate::devices().into_iter().map(|device| (device, Vec::new())).collect()
    };
    if arguments.json {
        print(json::line(&tested.iter().map(as_json).collect::<Vec<_>>()))?;
    } else {
        print(as_text(&tested))?;
    }
    if arguments.test && tested.is_empty() {
        return Err(Failure {
            exit: Exit::DeviceFailure,
            message: "there is no adapter to test".into(),
        });
    }
    let has_failure = tested.iter().flat_map(|(_, tests)| tests).any(|test| test.result.is_err());
    Ok(if has_failure { Exit::DeviceFailure } else { Exit::Done })
}

fn as_json((device, tests): &(DeviceInfo, Vec<KernelTest>)) -> serde_json::Value {
    let test = |test: &KernelTest| json!({"kernel": test.kernel, "subgroups": test.subgroups, "passed": test.result.is_ok(), "failure": test.result.as_ref().err()});
    json!({
        "index": device.index,
        "name": device.name,
        "api": device.api,
        "driver": device.driver,
        "software": device.software,
        "subgroups": device.subgroups,
        "tests": tests.iter().map(test).collect::<Vec<_>>(),
    })
}

fn as_text(tested: &[(DeviceInfo, Vec<KernelTest>)]) -> String {
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let mut lines =
        vec![format!("cpu  {}, {}", SimdLevel::Auto.name(), text::counted(threads, "thread"))];
    for (device, tests) in tested {
        lines.push(format!(
            "{:<4} {device}, {}{}",
            device.index,
            device.driver,
            if device.subgroups { ", subgroups" } else { "" }
        ));
        lines.extend(tests.iter().map(|test| {
            let verdict = test.result.as_ref().map_or_else(
                |cause| format!("FAIL  {cause}"),
                |batches| format!("pass  {batches} batches"),
            );
            format!(
                "       {:<7} {:<10} {verdict}",
                test.kernel,
                if test.subgroups { "subgroups" } else { "portable" }
            )
        }));
    }
    if tested.is_empty() {
        lines.push("No GPU adapter was found.".into());
    }
    lines.iter().map(|line| text::plain(line) + "\n").collect()
}
