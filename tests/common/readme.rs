//! Runs the README's shell sessions against the built command.

use std::path::Path;

use super::command::{BINARY, Folder, Run};

/// Lines whose figures depend on the machine.
const VARIABLE: [&str; 4] = ["device ", "method ", "time ", "verified "];

/// Runs each `$` line of the `console` blocks that needs a GPU, or each that does not, and checks
/// that the lines shown under it are printed. Returns how many it ran.
pub fn run_commands(on_gpu: bool) -> usize {
    let (root, folder) = (Path::new(env!("CARGO_MANIFEST_DIR")), Folder::new());
    std::fs::create_dir(folder.path("examples")).unwrap();
    for entry in std::fs::read_dir(root.join("examples")).unwrap().map(Result::unwrap) {
        std::fs::copy(entry.path(), folder.path("examples").join(entry.file_name())).unwrap();
    }
    let readme = std::fs::read_to_string(root.join("README.md")).unwrap();
    let blocks = readme.split("```console").skip(1).map(|rest| rest.split("```").next().unwrap());
    let needs_gpu = |session: &str| {
        ["--backend gpu", "--test", "speedup"].iter().any(|mark| session.contains(mark))
    };
    let run = |session: &str| {
        let mut lines = session.lines();
        let command = lines.next().unwrap().replace("cargo run --release --", "illiac");
        let script = format!("illiac() {{ \"$0\" \"$@\"; }}; {command}");
        let run = Run::from(folder.program("sh", "-ec").args([&script, BINARY]).output().unwrap());
        assert_eq!(run.code, Some(0), "{command}: {}", run.err);
        for line in lines.filter(|line| !VARIABLE.iter().any(|start| line.starts_with(start))) {
            assert!(
                run.out.lines().any(|printed| printed == line),
                "{command} did not print `{line}`: {}",
                run.out
            );
        }
    };
    blocks
        .flat_map(|block| block.split("\n$ ").skip(1))
        .filter(|session| needs_gpu(session) == on_gpu)
        .map(run)
        .count()
}
