//! Ordered sets: `name: S2:: x:1 y:2` in the SOS section, or Xpress's row `name: x + 2 y = S2`.

use super::expression::Sum;
use super::lexicon::{self, name_length};
use super::parser::Parser;
use crate::formats::error::{Fault, Parsed, fail, quoted};
use crate::formats::input::{after, trim_start};
use crate::formats::scanner::signed;
use crate::formats::value;
use crate::model::SosKind;
use crate::number::Number;

/// The kind that `text` starts with, and its length up to and with the `::`.
fn kind(text: &[u8]) -> Option<(SosKind, usize)> {
    let (word, rest) = text.split_at(name_length(text));
    Some((value::sos_kind(word)?, text.len() - after(trim_start(rest), "::")?.len()))
}

/// The word after the `=` that `text` starts with, and the length up to its end.
fn word_after_equals(text: &[u8]) -> Option<(&[u8], usize)> {
    let rest = trim_start(text.strip_prefix(b"=")?);
    let length = name_length(rest);
    Some((&rest[..length], text.len() - rest.len() + length))
}

impl Parser<'_, '_, '_> {
    /// The kind of set, if `= S1` or `= S2` is next.
    pub(super) fn set_mark(&self) -> Option<SosKind> {
        value::sos_kind(word_after_equals(self.scanner.rest())?.0)
    }

    /// Passes the mark, and makes a set of the sum before it. The coefficients are the weights.
    pub(super) fn set_from_sum(
        &mut self,
        name: &str,
        kind: SosKind,
        sum: Sum,
        line: u64,
    ) -> Parsed {
        if sum.products.is_some() || !sum.constant.is_zero() {
            fail!("a set holds only variables and their weights");
        }
        self.draft.start_set(Some(name.as_bytes()), kind, line)?;
        let zeros = sum.zero_columns.into_iter().map(|column| (column, Number::ZERO));
        for (column, weight) in sum.terms.iter().chain(zeros) {
            self.draft.add_member(column, Some(weight))?;
        }
        let (mark, length) = word_after_equals(self.scanner.rest()).expect("the mark is next");
        self.set_marks.entry(mark.to_vec()).or_insert(line);
        self.scanner.skip(length)
    }

    /// Beside a variable `S1`, the row `x + y = S1` may be meant as an equality.
    pub(super) fn refuse_doubtful_sets(&self) -> Parsed {
        let mut marks = self.set_marks.iter();
        let Some((mark, &line)) = marks.find(|own| self.draft.model.find_variable(own.0).is_some())
        else {
            return Ok(());
        };
        let cause = format!(
            "{} may be a variable, which belongs on the left, or mark a set; move or rename it",
            quoted(mark)
        );
        Err(Fault::at_earlier_line(line, cause))
    }

    /// Reads the opening of a set, or one of its members.
    pub(super) fn set_entry(&mut self) -> Parsed {
        let rest = self.scanner.rest();
        let line = self.scanner.line_number();
        if let Some((kind, length)) = kind(rest) {
            self.draft.start_set(None, kind, line)?;
            return self.scanner.skip(length);
        }
        let Some((name, length)) = lexicon::label(rest) else {
            return self.scanner.expected("a set such as `name: S2:: x:1 y:2`");
        };
        let name = name.to_vec();
        self.scanner.skip(length)?;
        if let Some((kind, length)) = kind(self.scanner.rest()) {
            self.draft.start_set(Some(&name), kind, line)?;
            return self.scanner.skip(length);
        }
        let negative = self.scanner.signs()?;
        let weight = self.scanner.number()?.filter(|_| !self.draft.sets.is_empty());
        let Some(weight) = weight else {
            return self.scanner.expected("a set such as `name: S2:: x:1 y:2`");
        };
        let column = self.draft.declared_column(&name)?;
        self.draft.add_member(column, Some(signed(weight, negative)))?;
        self.scanner.eat(b',').map(drop)
    }
}
