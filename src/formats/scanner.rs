//! A cursor for the formats whose statements run across lines, which are LP and OPB.

use super::error::{Fault, Parsed, fail, quoted};
use super::input::{Input, is_space, span, trim_start, words};
use super::value::{self, bad_number};
use crate::model::Relation;
use crate::number::{Number, NumberError};

/// Comments before the first statement are kept up to this size, as they may describe the model.
const HEADER_BYTES: usize = 4096;

/// Invariant: the cursor rests on the first byte of a token, or at the end of the file.
pub(super) struct Scanner<'a, 'b> {
    input: &'a mut Input<'b>,
    /// Whether a comment starts with this byte, which may be the first on its line.
    starts_comment: fn(u8, bool) -> bool,
    position: usize,
    starts_line: bool,
}

impl<'a, 'b> Scanner<'a, 'b> {
    /// Also returns the comments that open the file, one a line.
    pub(super) fn new(
        input: &'a mut Input<'b>,
        starts_comment: fn(u8, bool) -> bool,
    ) -> Parsed<(Self, Vec<u8>)> {
        let mut header = Vec::new();
        while input.advance()? {
            match trim_start(input.line()) {
                [first, ..] if !starts_comment(*first, true) => break,
                [_, comment @ ..] if header.len() + comment.len() < HEADER_BYTES => {
                    header.extend(comment.iter().chain(b"\n"));
                }
                _ => {}
            }
        }
        let position = span(input.line(), is_space);
        Ok((Self { input, starts_comment, position, starts_line: true }, header))
    }

    /// From the cursor to the end of its line; empty only at the end of the file.
    #[inline]
    pub(super) fn rest(&self) -> &[u8] {
        &self.input.line()[self.position..]
    }

    #[inline]
    pub(super) fn peek(&self) -> Option<u8> {
        self.input.line().get(self.position).copied()
    }

    /// Whether the token at the cursor is the first of its line. True at the end of the file.
    pub(super) fn starts_line(&self) -> bool {
        self.starts_line
    }

    pub(super) fn line_number(&self) -> u64 {
        self.input.line_number()
    }

    /// The cursor's distance from the start of its line.
    pub(super) fn indent(&self) -> usize {
        self.position
    }

    /// Passes `bytes` of the current line, and any space and comments after them.
    #[inline]
    pub(super) fn skip(&mut self, bytes: usize) -> Parsed {
        self.position += bytes;
        self.starts_line = false;
        loop {
            self.position += span(self.rest(), is_space);
            if self.peek().is_some_and(|byte| !(self.starts_comment)(byte, self.starts_line)) {
                return Ok(());
            }
            if self.input.has_legacy_encoding() {
                self.check_comment_start()?;
            }
            self.position = 0;
            self.starts_line = true;
            if !self.input.advance()? {
                return Ok(());
            }
        }
    }

    /// In Shift JIS, GBK and Big5 a letter may end in the byte of `\`, which would hide the line.
    fn check_comment_start(&self) -> Parsed {
        let (before, rest) = self.input.line().split_at(self.position);
        if rest.starts_with(b"\\") && before.last().is_some_and(|byte| !byte.is_ascii()) {
            fail!("the file seems to be in an East Asian code page; save it as UTF-8");
        }
        Ok(())
    }

    /// Passes `byte` if it is next.
    #[inline]
    pub(super) fn eat(&mut self, byte: u8) -> Parsed<bool> {
        let found = self.peek() == Some(byte);
        if found {
            self.skip(1)?;
        }
        Ok(found)
    }

    /// Passes a run of signs, and says whether their product is negative.
    #[inline]
    pub(super) fn signs(&mut self) -> Parsed<Option<bool>> {
        let mut negative = None;
        while let Some(sign @ (b'+' | b'-')) = self.peek() {
            negative = Some(negative.unwrap_or(false) ^ (sign == b'-'));
            self.skip(1)?;
        }
        Ok(negative)
    }

    /// Passes an unsigned number if one is next. A name may follow it without a space.
    #[inline]
    pub(super) fn number(&mut self) -> Parsed<Option<Number>> {
        let rest = self.rest();
        let mut length = span(rest, |byte| byte.is_ascii_digit() || byte == b'.');
        if length == 0 {
            return Ok(None);
        }
        if let [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] | [b'e' | b'E', b'0'..=b'9', ..] =
            rest[length..]
        {
            length += 2 + span(&rest[length + 2..], |byte| byte.is_ascii_digit());
        }
        if let [b',' | b'/' | b'.' | b'_' | b'\'', b'0'..=b'9', ..] = rest[length..] {
            return Err(bad_number(words(rest).next().unwrap_or(rest), NumberError::Malformed));
        }
        let value = value::number(&rest[..length])?;
        self.skip(length)?;
        Ok(Some(value))
    }

    /// The relation at the cursor and its length, which is 1 for `<`, `>` and `=`.
    pub(super) fn peek_relation(&self) -> Option<(Relation, usize)> {
        Some(match self.rest() {
            [b'<', b'=', ..] | [b'=', b'<', ..] => (Relation::AtMost, 2),
            [b'>', b'=', ..] | [b'=', b'>', ..] => (Relation::AtLeast, 2),
            [b'=', b'=', ..] => (Relation::Equal, 2),
            [b'<', ..] => (Relation::AtMost, 1),
            [b'>', ..] => (Relation::AtLeast, 1),
            [b'=', ..] => (Relation::Equal, 1),
            _ => return None,
        })
    }

    /// Fails, saying that `wanted` should stand at the cursor.
    pub(super) fn expected<T>(&self, wanted: &str) -> Parsed<T> {
        match words(self.rest()).next() {
            Some(found) => fail!("expected {wanted}, found {}", quoted(found)),
            None => {
                Err(Fault::at_line(format!("expected {wanted}, but the file ends; is it cut off?")))
            }
        }
    }
}

#[inline]
pub(super) fn signed(value: Number, negative: Option<bool>) -> Number {
    if negative == Some(true) { -value } else { value }
}
