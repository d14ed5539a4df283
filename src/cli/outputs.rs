//! The files that a solve writes for its user.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::Failure;
use crate::support::files;

/// A longer chain of links is a loop.
const MOST_LINKS: usize = 40;

/// The file that a path leads to, whether or not it is there yet.
fn resolved(path: &Path) -> PathBuf {
    let target = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    let chain = std::iter::successors(std::path::absolute(path).ok(), target);
    let path = chain.take(MOST_LINKS).last().unwrap_or_else(|| path.into());
    let in_folder = || Some(fs::canonicalize(path.parent()?).ok()?.join(path.file_name()?));
    fs::canonicalize(&path).ok().or_else(in_folder).unwrap_or(path)
}

/// However the two are spelt or linked.
fn is_same_file(left: &Path, right: &Path) -> bool {
    #[cfg(unix)]
    if let (Ok(left), Ok(right)) = (fs::metadata(left), fs::metadata(right)) {
        use std::os::unix::fs::MetadataExt;
        return (left.dev(), left.ino()) == (right.dev(), right.ino());
    }
    resolved(left) == resolved(right)
}

/// A pipe or a device, or a name for one that may lead to a file, such as `/dev/stdout`.
fn is_stream(path: &Path) -> bool {
    let is_descriptor = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"]
        .iter()
        .any(|root| path.starts_with(root));
    is_descriptor || fs::symlink_metadata(path).is_ok() && !path.is_file() && !path.is_dir()
}

pub(super) fn refuse_to_spoil(
    what: &str,
    path: &Path,
    precious: &[&PathBuf],
) -> Result<(), Failure> {
    if precious.iter().any(|other| is_same_file(other, path)) && !(is_stream(path) && path.exists())
    {
        return Err(Failure::input(format!(
            "{}: the {what} would replace the model or a checkpoint, or another file of this run",
            path.display()
        )));
    }
    Ok(())
}

pub(super) struct Destination<'a> {
    what: &'static str,
    pub path: &'a Path,
    /// Whether a draft can take its place. If not, it must be written only once.
    pub is_replaceable: bool,
}

impl<'a> Destination<'a> {
    /// Finds out before the search that the file could not be written.
    pub fn open(what: &'static str, path: &'a Path) -> Result<Self, Failure> {
        let destination = Self { what, path, is_replaceable: !is_stream(path) };
        let probe = if is_stream(path) {
            Ok(())
        } else if path.exists() {
            File::options().append(true).open(path).map(drop)
        } else {
            File::create_new(path).and_then(|_| fs::remove_file(path))
        };
        probe.map_err(|error| destination.failure(&error))?;
        Ok(destination)
    }

    /// Replaces the file in one step.
    pub fn replace(&self, write: impl Fn(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
        files::replace(self.path, |mut file| write(&mut file)).map_err(|error| self.failure(&error))
    }

    /// For the last time: in one step, or else in place where a folder allows no draft.
    pub fn write(&self, write: impl Fn(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
        use io::ErrorKind::{InvalidFilename, PermissionDenied, ReadOnlyFilesystem, ResourceBusy};
        let replaced =
            self.is_replaceable.then(|| files::replace(self.path, |mut file| write(&mut file)));
        let stands = |result: &io::Result<()>| {
            let kind = result.as_ref().err().map(io::Error::kind);
            !matches!(
                kind,
                Some(InvalidFilename | PermissionDenied | ReadOnlyFilesystem | ResourceBusy)
            )
        };
        let in_place = || File::create(self.path).and_then(|mut file| write(&mut file));
        replaced.filter(stands).unwrap_or_else(in_place).map_err(|error| self.failure(&error))
    }

    fn failure(&self, error: &io::Error) -> Failure {
        Failure::input(format!(
            "{}: the {} cannot be written: {error}",
            self.path.display(),
            self.what
        ))
    }
}
