//! Splits a line of MPS into fields, at spaces (free format) or at set columns (fixed format).

use std::ops::{Deref, Range};

use crate::formats::input::{is_space, span, trim};

/// One more than any line may have, so that too many is seen.
const CAPACITY: usize = 7;
const FIXED_COLUMNS: [Range<usize>; 6] = [1..3, 4..12, 14..22, 24..36, 39..47, 49..61];
/// Punched cards held a sequence number from here on.
const CARD_WIDTH: usize = 72;

#[derive(Clone, Copy, Default)]
pub(super) struct Fields<'a> {
    fields: [&'a [u8]; CAPACITY],
    count: usize,
}

impl<'a> Fields<'a> {
    #[inline]
    pub(super) fn free(line: &'a [u8]) -> Self {
        let mut fields = Self::default();
        let mut rest = line;
        while fields.count < CAPACITY {
            rest = &rest[span(rest, is_space)..];
            if rest.is_empty() {
                break;
            }
            let (field, tail) = rest.split_at(span(rest, |byte| !is_space(byte)));
            fields.push(field);
            rest = tail;
        }
        fields
    }

    /// The fields that are not blank, if nothing stands between them. Writers pad by characters or
    /// by bytes, so both are tried.
    pub(super) fn fixed(line: &'a [u8]) -> Option<Self> {
        let by_characters = |column| {
            let starts = (0..line.len()).filter(|&at| line[at] & 0xC0 != 0x80);
            starts.chain(std::iter::repeat(line.len())).nth(column).unwrap_or(line.len())
        };
        let by_bytes = |column: usize| column.min(line.len());
        if line.is_ascii() {
            return Self::cut(line, by_bytes);
        }
        Self::cut(line, by_characters).or_else(|| Self::cut(line, by_bytes))
    }

    /// Whether a line of fixed format is blank up to its second name.
    pub(super) fn lacks_first_name(line: &[u8]) -> bool {
        span(line, |byte| byte == b' ') >= FIXED_COLUMNS[2].start
    }

    fn cut(line: &'a [u8], offset: impl Fn(usize) -> usize) -> Option<Self> {
        let is_blank = |columns: Range<usize>| {
            line[offset(columns.start)..offset(columns.end)].iter().all(|&byte| byte == b' ')
        };
        let mut fields = Self::default();
        let mut end = 0;
        for (position, columns) in FIXED_COLUMNS.into_iter().enumerate() {
            // A number may overrun its field if the line ends with it.
            let start = offset(columns.start);
            let overruns = matches!(position, 3 | 5)
                && !is_blank(columns.end..columns.end + 1)
                && Self::free(&line[start..]).len() == 1;
            let field = &line[start..if overruns { line.len() } else { offset(columns.end) }];
            if !is_blank(end..columns.start) || field.contains(&b'\t') {
                return None;
            }
            if !trim(field).is_empty() {
                fields.push(trim(field));
            }
            if overruns {
                return Some(fields);
            }
            end = columns.end;
        }
        (is_blank(end..CARD_WIDTH) && trim(&line[offset(CARD_WIDTH + 8)..]).is_empty())
            .then_some(fields)
    }

    #[inline]
    fn push(&mut self, field: &'a [u8]) {
        self.fields[self.count] = field;
        self.count += 1;
    }

    /// Without the comment that `$` opens from the third field on, if there is one.
    pub(super) fn without_comment(mut self) -> Option<Self> {
        self.count = 2 + self.get(2..)?.iter().position(|field| field.starts_with(b"$"))?;
        Some(self)
    }
}

impl<'a> Deref for Fields<'a> {
    type Target = [&'a [u8]];

    #[inline]
    fn deref(&self) -> &Self::Target {
        &self.fields[..self.count]
    }
}
