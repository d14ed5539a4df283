//! Runs the `illiac` command in a scratch folder.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use illiac::Model;
use serde_json::Value;

pub const BINARY: &str = env!("CARGO_BIN_EXE_illiac");

pub struct Folder(tempfile::TempDir);

pub struct Run {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { code: output.status.code(), out: text(&output.stdout), err: text(&output.stderr) }
    }
}

impl Run {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out)
            .unwrap_or_else(|error| panic!("{error}: {}{}", self.out, self.err))
    }

    #[track_caller]
    pub fn assert_refused(&self, code: i32, cause: &str) {
        assert_eq!(self.code, Some(code), "{}{}", self.out, self.err);
        assert!(self.err.contains(cause), "`{cause}` is not in: {}", self.err);
    }
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With the model as `model.mps`.
    pub fn holding(model: &Model) -> Self {
        let folder = Self::new();
        illiac::formats::write_path(model, folder.path("model.mps")).unwrap();
        folder
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// `arguments` are split at spaces.
    pub fn program(&self, program: &str, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command
            .args(arguments.split_whitespace())
            .current_dir(self.0.path())
            .env("TMPDIR", self.0.path());
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        self.program(BINARY, arguments).output().unwrap().into()
    }
}

/// Polls until `is_ready`, and fails after a time that no healthy run comes near.
pub fn wait_until(mut is_ready: impl FnMut() -> bool) {
    let ready = (0..12_000).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        is_ready()
    });
    assert!(ready, "it never happened");
}

pub fn send_signal(signal: &str, process: u32) {
    let script = format!("kill -s {signal} {process}");
    assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
}

/// The open boxes and the solutions in a checkpoint, or zeros if it is not there yet.
pub fn checkpoint_counts(path: &Path) -> (usize, usize) {
    let text = std::fs::read_to_string(path).unwrap_or_default();
    let body: Value =
        serde_json::from_str(text.split_once('\n').unwrap_or_default().1).unwrap_or_default();
    let count = |key: &str| body[key].as_array().map_or(0, Vec::len);
    (count("open"), count("solutions"))
}
