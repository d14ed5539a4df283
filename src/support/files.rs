//! Writes a file so that a crash leaves either the old one or the new one.

use std::fs::{self, File};
use std::io;
use std::path::Path;

/// `write` fills a draft beside the file, which then takes its place and its permissions. A link is
/// followed. On failure the old file is as it was.
pub(crate) fn replace(path: &Path, write: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let mut draft = target.clone().into_os_string();
    draft.push(".illiac-draft");
    let file = File::create(&draft)?;
    if let Ok(old) = fs::metadata(&target) {
        // Some file systems have no permissions.
        file.set_permissions(old.permissions()).ok();
    }
    let written = write(&file).and_then(|()| file.sync_all());
    drop(file);
    written.and_then(|()| fs::rename(&draft, &target)).inspect_err(|_| _ = fs::remove_file(&draft))
}
