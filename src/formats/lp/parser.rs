//! The parser's state, and how it passes a name. A final `,` or `;` is part of the name, as CPLEX
//! allows, where the sum goes on after it or where that name is known. At the end of the objective
//! it may be either, so that variable is renamed if a row shows the longer name.

use std::collections::BTreeMap;

use super::lexicon::name_length;
use crate::formats::cost_columns::QuadraticRow;
use crate::formats::draft::Draft;
use crate::formats::error::Parsed;
use crate::formats::input::{is_any, trim_start};
use crate::formats::scanner::Scanner;
use crate::number::Number;

const MARKED: &str = "a final `,` or `;` was read as part of a name";

pub(super) struct Parser<'a, 'b, 'c> {
    pub(super) scanner: Scanner<'a, 'b>,
    pub(super) draft: &'a mut Draft<'c>,
    /// Whether this file ends its section headers with colons, which otherwise mark labels.
    pub(super) headers_have_colons: bool,
    /// Whether Subject To has been passed. Until then `st - x` opens the rows; later it is a sum.
    pub(super) has_rows_section: bool,
    pub(super) doubt: Option<Doubt>,
    pub(super) quadratic_rows: Vec<QuadraticRow>,
    /// The words that ended rows as `= S1` does, each with its first line. No variable may be so called.
    pub(super) set_marks: BTreeMap<Vec<u8>, u64>,
}

/// What may follow a sum.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    /// A section.
    Objective,
    /// A relation.
    BeforeRelation,
    /// A relation, or the next row.
    AfterRelation,
}

/// The objective's last term, read without the mark that followed its name.
pub(super) struct Doubt {
    column: usize,
    coefficient: Number,
    longer_name: String,
    /// Whether the shorter name has appeared nowhere else.
    is_alone: bool,
}

impl<'a, 'b, 'c> Parser<'a, 'b, 'c> {
    pub(super) fn new(scanner: Scanner<'a, 'b>, draft: &'a mut Draft<'c>) -> Self {
        Self {
            scanner,
            draft,
            headers_have_colons: false,
            has_rows_section: false,
            doubt: None,
            quadratic_rows: Vec::new(),
            set_marks: BTreeMap::new(),
        }
    }

    /// The mark after the `length` bytes of the name at the cursor.
    fn mark(&self, length: usize) -> Option<u8> {
        self.scanner.rest().get(length).copied().filter(|byte| matches!(byte, b',' | b';'))
    }

    /// Passes the name of a term, which has `length` bytes before any mark, and returns its column.
    #[inline]
    pub(super) fn term_column(
        &mut self,
        length: usize,
        coefficient: &Number,
        place: Place,
    ) -> Parsed<usize> {
        let Some(mark) = self.mark(length) else {
            return self.pass_column(length);
        };
        let rest = self.scanner.rest();
        let next = trim_start(&rest[length + 1..]).first();
        let is_name = match place {
            _ if self.draft.model.find_variable(&rest[..=length]).is_some() => true,
            Place::BeforeRelation => true,
            Place::AfterRelation => mark == b',' || matches!(next, Some(b'<' | b'>' | b'=')),
            Place::Objective => return self.objective_column(length, coefficient),
        };
        if is_name { self.pass_marked_column(length + 1) } else { self.pass_column(length) }
    }

    /// As [`term_column`](Self::term_column), within brackets.
    pub(super) fn factor_column(&mut self, length: usize) -> Parsed<usize> {
        match self.mark(length) {
            Some(_) => self.pass_marked_column(length + 1),
            None => self.pass_column(length),
        }
    }

    fn objective_column(&mut self, length: usize, coefficient: &Number) -> Parsed<usize> {
        let longer_name = String::from_utf8_lossy(&self.scanner.rest()[..=length]).into_owned();
        self.scanner.skip(length + 1)?;
        if matches!(self.scanner.peek(), Some(b'+' | b'-')) {
            self.draft.notice(MARKED, &longer_name);
            return self.draft.column(longer_name.as_bytes());
        }
        let known = self.draft.model.variables().len();
        let column = self.draft.column(&longer_name.as_bytes()[..length])?;
        let coefficient = coefficient.clone();
        let is_alone = column == known;
        self.doubt = Some(Doubt { column, coefficient, longer_name, is_alone });
        Ok(column)
    }

    /// As [`term_column`](Self::term_column), in the Bounds, General and Binary sections.
    pub(super) fn declared_column(&mut self, length: usize) -> Parsed<usize> {
        if self.mark(length).is_some() {
            let rest = self.scanner.rest();
            let model = &self.draft.model;
            let following = trim_start(&rest[length + 1..]);
            let is_bounded = matches!(following.first(), Some(b'<' | b'>' | b'='))
                || (is_any(&following[..name_length(following)], &["free"])
                    && model.find_variable(b"free").is_none());
            if is_bounded || model.find_variable(&rest[..=length]).is_some() {
                return self.pass_marked_column(length + 1);
            }
        }
        self.draft.declared_column(&self.scanner.rest()[..length])?;
        self.pass_column(length)
    }

    #[inline]
    fn pass_column(&mut self, length: usize) -> Parsed<usize> {
        let column = self.draft.column(&self.scanner.rest()[..length])?;
        if let Some(doubt) = &mut self.doubt {
            doubt.is_alone &= doubt.column != column;
        }
        self.scanner.skip(length).map(|()| column)
    }

    fn pass_marked_column(&mut self, length: usize) -> Parsed<usize> {
        let name = &self.scanner.rest()[..length];
        if self.draft.model.find_variable(name).is_none() {
            self.draft.notice(MARKED, name);
        }
        match self.doubt.take_if(|doubt| doubt.longer_name.as_bytes() == name) {
            Some(doubt) if doubt.is_alone => {
                self.draft.model.rename_variable(doubt.column, doubt.longer_name)
            }
            Some(doubt) => {
                let column = self.draft.column(name)?;
                self.draft.model.variable_mut(doubt.column).cost -= &doubt.coefficient;
                self.draft.model.variable_mut(column).cost += doubt.coefficient;
            }
            None => {}
        }
        self.pass_column(length)
    }
}
