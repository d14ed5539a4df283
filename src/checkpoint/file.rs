//! A checkpoint on disk: a line with its version and checksum, then JSON.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use super::Checkpoint;
use crate::api::error::SolveError;
use crate::support::files;

const MAGIC: &str = "illiac-checkpoint ";
const VERSION: u32 = 2;

fn refusal(path: &Path, cause: impl ToString) -> SolveError {
    SolveError::Checkpoint { path: path.to_owned(), cause: cause.to_string() }
}

/// The file's first bytes, and the rest of it to read.
fn opening(path: &Path) -> io::Result<(Vec<u8>, File)> {
    let (mut start, file) = (Vec::new(), File::open(path)?);
    (&file).take(MAGIC.len() as u64).read_to_end(&mut start)?;
    Ok((start, file))
}

pub(crate) fn load(path: &Path) -> Result<Checkpoint, SolveError> {
    let (start, mut file) = opening(path).map_err(|error| refusal(path, error))?;
    if start != MAGIC.as_bytes() {
        return Err(refusal(path, "it is not an illiac checkpoint"));
    }
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes).map_err(|error| refusal(path, error))?;
    let (header, body) =
        bytes.split_at(bytes.iter().position(|&byte| byte == b'\n').map_or(0, |end| end + 1));
    let header = String::from_utf8_lossy(header);
    let (version, checksum) = header.trim_end().split_once(' ').unwrap_or_default();
    match version.parse::<u32>() {
        Ok(1..=VERSION) if checksum == format!("{:08x}", crc32fast::hash(body)) => {
            serde_json::from_slice(body)
                .map_err(|error| refusal(path, format!("it is damaged: {error}")))
        }
        Ok(later) if later > VERSION => {
            Err(refusal(path, format!("it has format version {later}, which needs a later illiac")))
        }
        _ => Err(refusal(path, "it is damaged: its checksum does not match")),
    }
}

/// A slip of the hand must not cost the user a model or a solution.
pub(crate) fn refuse_to_replace_other_files(path: &Path) -> Result<(), SolveError> {
    let is_other = |metadata: fs::Metadata| {
        !metadata.is_file()
            || opening(path).is_ok_and(|(start, _)| !MAGIC.as_bytes().starts_with(&start))
    };
    if fs::metadata(path).is_ok_and(is_other) {
        return Err(refusal(
            path,
            "it exists and is not an illiac checkpoint, so it is not replaced",
        ));
    }
    Ok(())
}

/// Replaces the file in one step. On failure the old one is as it was.
pub(crate) fn save(path: &Path, checkpoint: &Checkpoint) -> Result<(), SolveError> {
    // Only a substitution would mislead a reader of version 1.
    let version = if checkpoint.substitution.is_some() { VERSION } else { 1 };
    let write = |mut file: &File| {
        let mut body = serde_json::to_vec(checkpoint)?;
        body.push(b'\n');
        file.write_all(format!("{MAGIC}{version} {:08x}\n", crc32fast::hash(&body)).as_bytes())?;
        file.write_all(&body)
    };
    files::replace(path, write)
        .map_err(|error| refusal(path, format!("it cannot be written: {error}")))
}
