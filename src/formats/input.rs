//! A stream of numbered UTF-8 lines, read through one buffer. Lines end in LF, CRLF or CR.

use std::io::{ErrorKind, Read};
use std::ops::Range;

use super::decode::{self, NOT_TEXT};
use super::error::{Fault, Parsed, fail};
use super::limits::{MAX_FILE_BYTES, MAX_LINE_BYTES};
use super::unpack::{Source, unpacked};

/// The most that is read between two polls of the stop request.
const CHUNK_BYTES: usize = 32 << 10;

/// Asks whether the caller wants reading to end.
#[derive(Clone, Copy, Default)]
pub(super) struct Stop<'a>(pub(super) Option<&'a (dyn Fn() -> bool + Send + Sync)>);

impl Stop<'_> {
    pub(super) fn poll(self) -> Parsed {
        if self.0.is_some_and(|stop| stop()) { Err(Fault::stopped()) } else { Ok(()) }
    }
}

pub(super) struct Input<'a> {
    source: Source<'a>,
    stop: Stop<'a>,
    buffer: Vec<u8>,
    /// The part of the buffer that no line has covered yet.
    unread: Range<usize>,
    total_bytes: u64,
    exhausted: bool,
    /// Lines that start here or later are ASCII without NUL, and need no cleaning.
    plain_from: usize,
    /// Where the current line is in the buffer, or `None` if it is in `cleaned`.
    line: Option<Range<usize>>,
    cleaned: String,
    line_number: u64,
    after_carriage_return: bool,
    legacy_encoding: bool,
}

impl<'a> Input<'a> {
    pub(super) fn new(source: impl Read + 'a, stop: Stop<'a>) -> Parsed<Self> {
        Ok(Self {
            source: Box::new(decode::decoded(unpacked(Box::new(source))?)),
            stop,
            buffer: Vec::new(),
            unread: 0..0,
            total_bytes: 0,
            exhausted: false,
            plain_from: 0,
            line: None,
            cleaned: String::new(),
            line_number: 0,
            after_carriage_return: false,
            legacy_encoding: false,
        })
    }

    #[inline]
    pub(super) fn line(&self) -> &[u8] {
        match &self.line {
            Some(range) => &self.buffer[range.clone()],
            None => self.cleaned.as_bytes(),
        }
    }

    pub(super) fn line_number(&self) -> u64 {
        self.line_number
    }

    /// Whether some line so far was not UTF-8.
    pub(super) fn has_legacy_encoding(&self) -> bool {
        self.legacy_encoding
    }

    /// At least `bytes` of undecoded text, or all of it if the flag is set. For use before `advance`.
    pub(super) fn preview(&mut self, bytes: usize) -> Parsed<(&[u8], bool)> {
        while self.unread.len() < bytes && self.fill()? {}
        Ok((&self.buffer[self.unread.clone()], self.exhausted))
    }

    /// Moves to the next line. At the end of the file, returns false and leaves an empty line.
    #[inline]
    pub(super) fn advance(&mut self) -> Parsed<bool> {
        let mut searched = 0;
        loop {
            let Range { start, end } = self.unread;
            let Some(found) = memchr::memchr2(b'\n', b'\r', &self.buffer[start + searched..end])
            else {
                searched = end - start;
                if self.fill()? {
                    continue;
                }
                return self.take_last_line();
            };
            let line_end = start + searched + found;
            let is_return = self.buffer[line_end] == b'\r';
            let ends_pair = self.after_carriage_return && !is_return && line_end == start;
            self.after_carriage_return = is_return;
            self.unread.start = line_end + 1;
            if !ends_pair {
                return self.take_line(start..line_end);
            }
        }
    }

    /// The next bytes as they are, or `None` if the file ends first. From here on there are no lines.
    pub(super) fn bytes<const N: usize>(&mut self) -> Parsed<Option<[u8; N]>> {
        self.line = Some(0..0);
        self.line_number = 0;
        let bytes = self.preview(N)?.0.first_chunk().copied();
        self.unread.start += bytes.map_or(0, |_| N);
        Ok(bytes)
    }

    #[inline]
    fn take_line(&mut self, range: Range<usize>) -> Parsed<bool> {
        self.line_number += 1;
        let line = &self.buffer[range.clone()];
        if range.start >= self.plain_from || is_plain(line) {
            self.line = Some(range);
        } else if line.contains(&0) {
            fail!("{NOT_TEXT}");
        } else {
            self.legacy_encoding |= decode::clean_line(line, &mut self.cleaned);
            self.line = None;
        }
        Ok(true)
    }

    fn take_last_line(&mut self) -> Parsed<bool> {
        let rest = self.unread.clone();
        self.unread.start = rest.end;
        self.line = Some(0..0);
        if rest.is_empty() { Ok(false) } else { self.take_line(rest) }
    }

    /// Reads one more chunk behind the unread bytes. Returns false at the end of the file.
    #[cold]
    fn fill(&mut self) -> Parsed<bool> {
        if self.exhausted {
            return Ok(false);
        }
        self.stop.poll()?;
        self.check_limits()?;
        if self.unread.start > 0 {
            self.buffer.copy_within(self.unread.clone(), 0);
            self.plain_from = self.plain_from.saturating_sub(self.unread.start);
            self.unread = 0..self.unread.len();
        }
        let start = self.unread.end;
        self.buffer.resize(self.buffer.len().max(start + CHUNK_BYTES), 0);
        let chunk = &mut self.buffer[start..start + CHUNK_BYTES];
        let count = loop {
            match self.source.read(chunk) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                result => break result?,
            }
        };
        self.unread.end += count;
        if !is_plain(&chunk[..count]) {
            self.plain_from = self.unread.end;
        }
        self.total_bytes += count as u64;
        self.exhausted = count == 0;
        Ok(!self.exhausted)
    }

    fn check_limits(&mut self) -> Parsed {
        if self.total_bytes > MAX_FILE_BYTES {
            return Err(Fault::past_limit("the file", (MAX_FILE_BYTES >> 30) as usize, "GiB"));
        }
        if self.unread.len() > MAX_LINE_BYTES {
            self.line_number += 1;
            return Err(Fault::past_limit("the line", MAX_LINE_BYTES >> 20, "MiB"));
        }
        Ok(())
    }
}

fn is_plain(bytes: &[u8]) -> bool {
    bytes.is_ascii() && memchr::memchr(0, bytes).is_none()
}

/// Control characters count as space, which covers form feeds and the end mark of DOS.
#[inline]
pub(super) fn is_space(byte: u8) -> bool {
    byte <= b' '
}

/// The length of the longest prefix whose bytes all pass the test.
#[inline]
pub(super) fn span(text: &[u8], test: impl Fn(u8) -> bool) -> usize {
    text.iter().position(|&byte| !test(byte)).unwrap_or(text.len())
}

#[inline]
pub(super) fn trim_start(text: &[u8]) -> &[u8] {
    &text[span(text, is_space)..]
}

pub(super) fn trim(text: &[u8]) -> &[u8] {
    trim_start(&text[..text.iter().rposition(|&byte| !is_space(byte)).map_or(0, |last| last + 1)])
}

#[inline]
pub(super) fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|&byte| is_space(byte)).filter(|word| !word.is_empty())
}

/// Whether `word` is one of `choices` in any letter case.
#[inline]
pub(super) fn is_any(word: &[u8], choices: &[&str]) -> bool {
    choices.iter().any(|choice| word.eq_ignore_ascii_case(choice.as_bytes()))
}

/// What follows `prefix`, which matches in any letter case.
pub(super) fn after<'a>(text: &'a [u8], prefix: &str) -> Option<&'a [u8]> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix.as_bytes()).then_some(rest)
}
