//! From the bytes of a file to UTF-8: gzip, byte-order marks, UTF-16 and code pages.

use std::collections::VecDeque;
use std::io::{self, BufReader, Cursor, Read};

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::MultiGzDecoder;

use super::error::{Fault, Parsed};
use super::limits::{GZIP_GRACE_BYTES, MAX_GZIP_RATIO};

pub(super) type Source<'a> = Box<dyn Read + 'a>;

const OTHER_ARCHIVES: [(&[u8], &str); 5] = [
    (b"PK\x03\x04", "zip"),
    (b"BZh", "bzip2"),
    (b"\xFD7zX", "xz"),
    (b"\x28\xB5\x2F\xFD", "zstd"),
    (b"7z\xBC\xAF", "7z"),
];

/// Undoes gzip and UTF-16, each known by its first bytes.
pub(super) fn open(source: Source<'_>) -> Parsed<Source<'_>> {
    let (mut head, mut source) = peek(source)?;
    if head.starts_with(b"\x1F\x8B") {
        let decoder = MultiGzDecoder::new(BufReader::with_capacity(1 << 15, source).take(u64::MAX));
        (head, source) = peek(Box::new(Inflater { decoder, produced: 0, ahead: VecDeque::new() }))?;
    }
    if let Some((_, kind)) = OTHER_ARCHIVES.iter().find(|(magic, _)| head.starts_with(magic)) {
        return Err(Fault::in_file(format!("this is a {kind} file; unpack it, or use gzip")));
    }
    let encoding = match head[..] {
        [0xFF, 0xFE, 0, 0] | [0, 0, 0xFE, 0xFF] => {
            return Err(Fault::in_file("UTF-32 is not supported; save the file as UTF-8"));
        }
        [0xFF, 0xFE, ..] | [1..=127, 0, 1..=127, 0] => UTF_16LE,
        [0xFE, 0xFF, ..] | [0, 1..=127, 0, 1..=127] => UTF_16BE,
        _ => return Ok(source),
    };
    Ok(Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(source)))
}

/// The first four bytes, and a source that still starts with them.
fn peek(mut source: Source<'_>) -> io::Result<(Vec<u8>, Source<'_>)> {
    let mut head = Vec::new();
    source.by_ref().take(4).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(source))))
}

/// Decompresses, and gives up on a bomb. The `Take` counts the compressed bytes.
struct Inflater<'a> {
    decoder: MultiGzDecoder<io::Take<BufReader<Source<'a>>>>,
    produced: u64,
    /// Inflated early, to learn whether this is a bomb before any time goes into parsing it.
    ahead: VecDeque<u8>,
}

impl Inflater<'_> {
    fn is_suspect(&self) -> bool {
        self.produced / MAX_GZIP_RATIO > u64::MAX - self.decoder.get_ref().limit()
    }

    fn inflate(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.decoder.read(buffer).map_err(|error| {
            io::Error::new(error.kind(), format!("the gzip data is damaged or cut off ({error})"))
        })?;
        self.produced += count as u64;
        if self.produced > GZIP_GRACE_BYTES && self.is_suspect() {
            return Err(io::Error::other(format!(
                "the gzip data expands past the limit of {MAX_GZIP_RATIO} to 1; \
                 if it is a real model, unpack it first"
            )));
        }
        Ok(count)
    }
}

impl Read for Inflater<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.is_suspect() {
            let mut chunk = [0; 1 << 14];
            match self.inflate(&mut chunk)? {
                0 => break,
                count => self.ahead.extend(&chunk[..count]),
            }
        }
        if self.ahead.is_empty() { self.inflate(buffer) } else { self.ahead.read(buffer) }
    }
}

/// What stands in for a character that editors and web pages put in place of a plain one.
pub(super) fn plain_form(character: char) -> Option<&'static str> {
    match character {
        '\u{FEFF}' | '\u{200B}' => Some(""),
        '\u{2212}' => Some("-"),
        '≤' => Some("<="),
        '≥' => Some(">="),
        _ if !character.is_ascii() && character.is_whitespace() => Some(" "),
        _ => None,
    }
}

/// Rewrites a line as plain UTF-8. Returns true if it had to be taken for Windows-1252.
pub(super) fn clean_line(line: &[u8], cleaned: &mut String) -> bool {
    let line = line.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(line);
    let (text, legacy) = match str::from_utf8(line) {
        Ok(text) => (text.into(), false),
        Err(_) => (WINDOWS_1252.decode_without_bom_handling(line).0, true),
    };
    cleaned.clear();
    for character in text.chars() {
        match plain_form(character) {
            Some(plain) => cleaned.push_str(plain),
            None => cleaned.push(character),
        }
    }
    legacy
}
