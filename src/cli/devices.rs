//! `illiac devices`.

use clap::Args;
use serde_json::json;

use super::{Exit, Failure, json, print, text};
use crate::backend::gpu;
use crate::{DeviceInfo, KernelTest, SimdLevel};

#[derive(Args)]
pub(super) struct Arguments {
    /// Run seeded batches of every kernel on each adapter, compare them with the emulator, and print all
    /// that a bug report needs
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
        print(as_text(&tested, arguments.test.then_some(arguments.seed)))?;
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
    let mut described = json!(device);
    described["tests"] = tests.iter().map(KernelTest::json).collect();
    described
}

/// With the seed of a test, it has all that a bug report needs, and no path or user's name.
fn as_text(tested: &[(DeviceInfo, Vec<KernelTest>)], seed: Option<u64>) -> String {
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let mut lines = Vec::from_iter(seed.map(heading));
    lines.push(format!("cpu  {}, {}", SimdLevel::Auto.name(), text::counted(threads, "thread")));
    for (device, tests) in tested {
        let subgroups = if device.subgroups { ", subgroups" } else { "" };
        lines.push(format!("{:<4} {device}, {}{subgroups}", device.index, device.driver));
        lines.extend(seed.map(|_| format!("     {}", device.details())));
        lines.extend(tests.iter().map(test_line));
    }
    let tests = || tested.iter().flat_map(|(_, tests)| tests);
    if tested.is_empty() {
        lines.push(format!("No GPU adapter was found: {}.", gpu::what_is_missing()));
    } else if seed.is_some() {
        let passed = tests().filter(|test| test.result.is_ok()).count();
        lines.push(format!("{passed} of {} tests passed.", tests().count()));
    }
    lines.iter().map(|line| text::plain(line) + "\n").collect()
}

fn heading(seed: u64) -> String {
    use std::env::consts::{ARCH, OS};
    let apis = std::env::var("WGPU_BACKEND").map(|apis| format!(", WGPU_BACKEND={apis}"));
    let version = env!("CARGO_PKG_VERSION");
    let apis = apis.unwrap_or_default();
    format!("illiac {version} on {OS} {ARCH}: devices --test --seed {seed}{apis}")
}

fn test_line(test: &KernelTest) -> String {
    let verdict = match &test.result {
        Ok(batches) => format!("pass  {batches} batches"),
        Err(cause) => format!("FAIL  {cause}"),
    };
    let seconds = test.elapsed.as_secs_f64();
    format!(
        "       {:<9} {:<9} {:<7} {seconds:>6.1} s  {verdict}",
        test.kernel,
        test.wiring(),
        test.table()
    )
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_report_names_the_build_the_card_and_each_failure() {
        let device = DeviceInfo {
            index: 0,
            name: "Card".into(),
            api: "vulkan".into(),
            driver: "radv 25".into(),
            software: false,
            subgroups: true,
            subgroup_sizes: [32, 64],
            identifiers: [0x1002, 0x73bf],
            timestamps: true,
            buffer_bytes: 1 << 30,
        };
        let elapsed = Duration::from_millis(1500);
        let test = |result| KernelTest {
            kernel: "core",
            subgroups: true,
            textures: false,
            result,
            elapsed,
        };
        let tested = [(device, vec![test(Ok(4)), test(Err("item 3".into()))])];
        let report = as_text(&tested, Some(7));
        let version = env!("CARGO_PKG_VERSION");
        for part in [version, "--seed 7", "1002:73bf", "32 to 64", "1.5 s  FAIL  item 3", "1 of 2"]
        {
            assert!(report.contains(part), "{part}: {report}");
        }
        assert!(as_text(&tested, None).starts_with("cpu"));
    }
}
