//! Runs the shell sessions of the README and the manual against the built command.

use std::path::Path;

use super::command::{BINARY, Folder, Run};

/// Lines whose figures depend on the machine.
const VARIABLE: [&str; 4] = ["device ", "method ", "time ", "verified "];

/// The path from the root and the text of each page, but for the one that `scripts/test-c` runs.
pub fn pages() -> Vec<(String, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let manual = std::fs::read_dir(root.join("docs")).unwrap().map(Result::unwrap);
    let manual = manual.map(|entry| format!("docs/{}", entry.file_name().display()));
    let mut paths = Vec::from_iter(manual.filter(|own| own.ends_with(".md") && own != "docs/c.md"));
    paths.sort();
    let read = |path: String| (path.clone(), std::fs::read_to_string(root.join(path)).unwrap());
    ["README.md".into()].into_iter().chain(paths).map(read).collect()
}

/// Their blocks in one language. Each begins with a line break.
pub fn blocks(language: &str) -> Vec<String> {
    let text: String = pages().into_iter().map(|page| page.1).collect();
    let block = |rest: &str| format!("\n{}", rest.split("```").next().unwrap());
    text.split(&format!("```{language}\n")).skip(1).map(block).collect()
}

/// A scratch folder with the files of `examples`, which a page may name with or without that folder.
pub fn with_examples() -> Folder {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let folder = Folder::new();
    std::fs::create_dir(folder.path("examples")).unwrap();
    for entry in std::fs::read_dir(root.join("examples")).unwrap().map(Result::unwrap) {
        for place in [".", "examples"] {
            std::fs::copy(entry.path(), folder.path(place).join(entry.file_name())).unwrap();
        }
    }
    folder
}

/// Runs each `$` line that needs a GPU, or each that does not, and checks
/// that the lines shown under it are printed. Returns how many it ran.
pub fn run_commands(on_gpu: bool) -> usize {
    let folder = with_examples();
    let blocks = ["console", "text"].map(blocks).concat();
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
        .iter()
        .flat_map(|block| block.split("\n$ ").skip(1))
        .filter(|session| needs_gpu(session) == on_gpu)
        .map(run)
        .count()
}
