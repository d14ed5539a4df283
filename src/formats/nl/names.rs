//! The names of the variables and rows, which lie beside `STUB.nl` in `STUB.col` and `STUB.row`.

use std::fs::File;
use std::path::Path;

use crate::formats::draft::Draft;
use crate::formats::error::Parsed;
use crate::formats::format::without_gzip_extension;
use crate::formats::input::{Input, Stop, trim};
use crate::formats::records;

/// Empty unless there is such a file, with `count` lines.
pub(super) fn beside(
    path: &Path,
    extension: &str,
    count: usize,
    draft: &mut Draft,
) -> Parsed<Vec<String>> {
    let name = without_gzip_extension(path).file_name().unwrap_or_default();
    let path = path.with_file_name(name).with_extension(extension);
    if !path.is_file() {
        return Ok(Vec::new());
    }
    let mut read = || {
        let mut input = Input::new(File::open(&path)?, Stop::default())?;
        let mut names = Vec::new();
        while names.len() <= count && records::advance(&mut input, b"")? {
            names.push(draft.keep_name(trim(input.line()))?);
        }
        Parsed::Ok(names)
    };
    match read() {
        Ok(names) if names.len() == count => Ok(names),
        _ => {
            let text = "a file of names is left out, since it does not fit the model";
            draft.notice(text, &*path.file_name().unwrap_or_default().to_string_lossy());
            Ok(Vec::new())
        }
    }
}
