//! Reads MPS line by line.
//!
//! A line is split at spaces, and at the fixed columns if that makes no sense. Once a line has
//! needed the columns they are tried first, as names in that file may hold spaces. A line changes
//! nothing until all its fields are understood, so a second attempt starts clean.

use super::bounds::{Bound, Bounds};
use super::fields::Fields;
use super::matrices::Matrix;
use super::ordered_sets;
use super::rows::Rows;
use super::section::Section;
use super::sets::SideSets;
use crate::formats::draft::{Condition, Draft};
use crate::formats::error::{Fault, Parsed, fail, quoted};
use crate::formats::input::{Input, after, is_any, is_space, trim, trim_start};
use crate::formats::value::{self, Limit};
use crate::formats::{choices, cost_columns};
use crate::model::Sense;
use crate::number::Number;

pub(in crate::formats) fn read(input: &mut Input, draft: &mut Draft) -> Parsed {
    let mut reader = Reader {
        draft,
        line: 0,
        section: Section::Name,
        fixed_format: false,
        sense: None,
        commented_sense: None,
        objective_name: None,
        rows: Rows::default(),
        bounds: Bounds::default(),
        column: None,
        entry_start: Vec::new(),
        in_integer_block: false,
        sets: Default::default(),
        matrix: None,
    };
    while reader.section != Section::End {
        if !input.advance()? {
            fail!("the file ends without ENDATA; is it cut off?");
        }
        let line = input.line();
        reader.line = input.line_number();
        match reader.predicted_entry(line) {
            Some((column, value)) => reader.rows.add_next_term(column, value, reader.draft)?,
            None => reader.line(line)?,
        }
    }
    while input.advance()? {
        reader.line_after_end(input.line())?;
    }
    reader.finish()
}

struct Reader<'a, 'b> {
    draft: &'a mut Draft<'b>,
    line: u64,
    section: Section,
    fixed_format: bool,
    sense: Option<Sense>,
    commented_sense: Option<Sense>,
    objective_name: Option<Vec<u8>>,
    rows: Rows,
    bounds: Bounds,
    /// The column of the previous entry.
    column: Option<usize>,
    /// What came before the row's name on the previous line, if that was a plain entry.
    entry_start: Vec<u8>,
    in_integer_block: bool,
    /// The right-hand sides, and the ranges.
    sets: [SideSets; 2],
    /// The quadratic section that is being read.
    matrix: Option<Matrix>,
}

impl Reader<'_, '_> {
    /// A shortcut for the bulk of a dense file: the same column again, in the next row.
    #[inline]
    fn predicted_entry(&self, line: &[u8]) -> Option<(usize, Number)> {
        let column = self.column.filter(|_| !self.entry_start.is_empty())?;
        let rest = without_prefix(line, &self.entry_start)?;
        let rest = without_prefix(rest, self.rows.next_name()?)?;
        let value = Number::from_decimal(trim(rest)).ok()?;
        is_space(rest[0]).then_some((column, value))
    }

    fn line(&mut self, line: &[u8]) -> Parsed {
        self.entry_start.clear();
        let fields = Fields::free(line);
        match *fields {
            [] => Ok(()),
            [first, ..]
                if matches!(line[0], b'*' | b'#')
                    || (first == b"*" && self.section != Section::Columns) =>
            {
                self.comment(&trim_start(line)[1..]);
                Ok(())
            }
            _ => {
                // Data may have a name that starts with `*`, so only a lone one ends a header.
                let has_comment = fields.contains(&&b"*"[..]) && !is_space(line[0]);
                let (bare_line, bare) =
                    if has_comment { without_star_comment(line, &fields) } else { (line, fields) };
                match self.section.next(&bare, is_space(line[0])) {
                    Some(section) => self.header(section, bare_line, &bare),
                    None => self.data(line, &fields),
                }
            }
        }
    }

    /// PuLP records the direction in a comment alone.
    fn comment(&mut self, text: &[u8]) {
        if let Some(word) = after(trim_start(text), "SENSE:") {
            self.commented_sense = value::sense(trim(word));
        }
    }

    fn header(&mut self, section: Section, line: &[u8], fields: &[&[u8]]) -> Parsed {
        self.section = section;
        let argument = trim(&trim_start(line)[fields[0].len()..]);
        self.matrix.take().map_or(Ok(()), |matrix| matrix.finish(self.draft))?;
        match section {
            Section::Triangle | Section::Matrix | Section::RowMatrix => {
                let named = (!argument.is_empty()).then(|| self.rows.find(argument)).transpose()?;
                let objective = self.rows.objective(self.objective_name.as_deref());
                let row = named.filter(|_| named != objective);
                self.matrix = Some(Matrix::new(section, row, self.line));
            }
            _ if argument.is_empty() => {}
            Section::Name => self.draft.model.set_name(String::from_utf8_lossy(argument)),
            Section::ObjectiveSense | Section::ObjectiveName => self.record(&[argument])?,
            _ => {}
        }
        Ok(())
    }

    #[inline]
    fn data(&mut self, line: &[u8], free: &Fields) -> Parsed {
        if self.fixed_format && self.attempt(Fields::fixed(line))? {
            return Ok(());
        }
        if let Err(fault) = self.record(free) {
            let recovered = fault.is_of_wording() && self.retry(line, free)?;
            return if recovered { Ok(()) } else { Err(fault) };
        }
        if self.section == Section::Columns && free.len() == 3 && !self.fixed_format {
            let from_row = trim_start(&trim_start(line)[free[0].len()..]);
            self.entry_start.extend_from_slice(&line[..line.len() - from_row.len()]);
        }
        Ok(())
    }

    /// The other readings of a line that makes no sense as it stands.
    #[cold]
    fn retry(&mut self, line: &[u8], free: &Fields) -> Parsed<bool> {
        let is_comment = matches!(free[0][0], b'*' | b'#' | b'$')
            && (free[0].len() == 1 || self.section == Section::Name);
        if is_comment || self.attempt(free.without_comment())? {
            return Ok(true);
        }
        let (bare_line, bare) = without_star_comment(line, free);
        if bare.len() < free.len() && self.attempt(Some(bare))? {
            return Ok(true);
        }
        let Some(fixed) = Fields::fixed(line).or_else(|| Fields::fixed(bare_line)) else {
            return Ok(false);
        };
        let is_fixed = *fixed != **free && self.attempt(Some(fixed))?;
        self.fixed_format |= is_fixed;
        Ok(is_fixed || self.continue_column(line, &fixed)?)
    }

    /// In fixed format, a line whose column name is blank continues the column before.
    fn continue_column(&mut self, line: &[u8], fixed: &Fields) -> Parsed<bool> {
        let continues = self.section == Section::Columns && Fields::lacks_first_name(line);
        let Some(column) = self.column.filter(|_| continues) else {
            return Ok(false);
        };
        let name = self.draft.model.variables()[column].name.clone();
        self.record(&[&[name.as_bytes()], &fixed[..]].concat()).map(|()| true)
    }

    /// Records these fields if they make sense, and says whether they did.
    fn attempt(&mut self, fields: Option<Fields>) -> Parsed<bool> {
        match fields.map(|fields| self.record(&fields)) {
            Some(Err(fault)) if !fault.is_of_wording() => Err(fault),
            outcome => Ok(matches!(outcome, Some(Ok(())))),
        }
    }

    #[inline]
    fn record(&mut self, fields: &[&[u8]]) -> Parsed {
        match (self.section, fields) {
            (Section::Columns, [column, row, value]) if !is_marker(row) => {
                let row = self.rows.find(row)?;
                let value = value::number(value)?;
                let column = self.enter_column(column)?;
                self.rows.add_term(row, column, value, self.draft)
            }
            (Section::Unsupported(features), _) => Err(Fault::unsupported(features)),
            (Section::ObjectiveSense, [word]) => self.set_sense(word),
            (Section::ObjectiveName, [name]) if self.objective_name.is_none() => {
                self.objective_name = Some(name.to_vec());
                Ok(())
            }
            (Section::Sos, _) => ordered_sets::record(fields, self.line, self.draft),
            (_, [word]) => fail!("{} is neither a section nor a whole line of data", quoted(word)),
            (Section::Columns, _) => self.other_column_record(fields),
            (Section::Rows, _) => self.rows.declare(fields, self.draft),
            (Section::UserCuts, _) => {
                self.rows.declare(fields, self.draft)?;
                self.draft.notice("a user cut is kept as a row", fields[1]);
                Ok(())
            }
            (Section::RightHandSides | Section::Ranges, _) => self.sides(fields),
            (Section::Bounds, _) => {
                let bound = Bound::parse(fields, &self.draft.model)?;
                self.bounds.apply(bound, self.draft)
            }
            (Section::Indicators, _) => self.indicator(fields),
            _ => match &mut self.matrix {
                Some(matrix) => matrix.record(fields, self.line, &mut self.rows, self.draft),
                None => {
                    fail!("expected a section such as ROWS, found {}", quoted(fields.join(&b' ')))
                }
            },
        }
    }

    fn indicator(&mut self, fields: &[&[u8]]) -> Parsed {
        let (row, switch, value) = match *fields {
            [kind, row, switch, value] if is_any(kind, &["IF"]) => {
                (row, switch, value::number(value)?)
            }
            _ => fail!("expected IF, a row, a 0-1 column and its value"),
        };
        let row = self.rows.find(row)?;
        let switch = self.draft.known_column(switch)?;
        let Some(value @ (0 | 1)) = value.to_i64() else {
            fail!("an indicator's value must be 0 or 1");
        };
        self.rows
            .set_condition(row, Condition { switch, active_value: value == 1, line: self.line })
    }

    fn set_sense(&mut self, word: &[u8]) -> Parsed {
        let Some(sense) = value::sense(word) else {
            fail!("expected MIN or MAX after OBJSENSE, found {}", quoted(word));
        };
        if self.sense.is_some_and(|earlier| earlier != sense) {
            fail!("OBJSENSE is given as both MIN and MAX");
        }
        self.sense = Some(sense);
        Ok(())
    }

    fn other_column_record(&mut self, fields: &[&[u8]]) -> Parsed {
        match *fields {
            [.., marker, kind] if is_marker(marker) => self.marker(kind),
            [column, first_row, first, second_row, second] => {
                let first_row = self.rows.find(first_row)?;
                let first = value::number(first)?;
                let second_row = self.rows.find(second_row)?;
                let second = value::number(second)?;
                let column = self.enter_column(column)?;
                self.rows.add_term(first_row, column, first, self.draft)?;
                self.rows.add_term(second_row, column, second, self.draft)
            }
            _ => fail!("expected a column's name, then one or two pairs of row and value"),
        }
    }

    fn marker(&mut self, kind: &[u8]) -> Parsed {
        let bare = kind.strip_prefix(b"'").and_then(|kind| kind.strip_suffix(b"'")).unwrap_or(kind);
        if is_any(bare, &["SOSORG", "SOSEND"]) {
            fail!(
                "markers for special ordered sets are not supported; list the sets in a section SOS"
            );
        }
        if !is_any(bare, &["INTORG", "INTEND"]) {
            fail!("expected 'INTORG' or 'INTEND' after 'MARKER', found {}", quoted(kind));
        }
        self.in_integer_block = is_any(bare, &["INTORG"]);
        self.column = None;
        Ok(())
    }

    #[inline]
    fn enter_column(&mut self, name: &[u8]) -> Parsed<usize> {
        let variables = self.draft.model.variables();
        if let Some(column) =
            self.column.filter(|&column| variables[column].name.as_bytes() == name)
        {
            return Ok(column);
        }
        let count = variables.len();
        let column = self.draft.column(name)?;
        if column < count {
            self.draft
                .notice("entries that stand apart under one name were taken as one column", name);
        }
        self.draft.model.variable_mut(column).integer |= self.in_integer_block;
        self.column = Some(column);
        Ok(column)
    }

    /// A line of RHS or RANGES: an optional set name, then one or two pairs of row and value.
    fn sides(&mut self, fields: &[&[u8]]) -> Parsed {
        if !(2..=5).contains(&fields.len()) {
            fail!("expected a set's name, then one or two pairs of row and value");
        }
        let (set, pairs) = fields.split_at(fields.len() % 2);
        let mut entries = [None, None];
        for (entry, pair) in entries.iter_mut().zip(pairs.chunks(2)) {
            let parsed = self.rows.find(pair[0]).and_then(|row| Ok((row, Limit::parse(pair[1])?)));
            *entry = Some(parsed.map_err(|fault| self.missing_value(fields).unwrap_or(fault))?);
        }
        let is_range = self.section == Section::Ranges;
        for (row, value) in entries.into_iter().flatten() {
            self.draft.step(1)?;
            if let Some(value) =
                self.sets[usize::from(is_range)].sort(set.first().copied(), row, value)
            {
                self.rows.set_side(row, value, is_range)?;
            }
        }
        Ok(())
    }

    /// Without its last value a line seems to have no set name, or one too many.
    fn missing_value(&mut self, fields: &[&[u8]]) -> Option<Fault> {
        let last = fields.last()?;
        let is_row = Limit::parse(last).is_err() && self.rows.find(last).is_ok();
        is_row.then(|| Fault::at_line(format!("row {} has no value", quoted(last))))
    }

    /// Old quadratic files put a second part after ENDATA, which must not pass unseen.
    fn line_after_end(&mut self, line: &[u8]) -> Parsed {
        let fields = Fields::free(line);
        let Some(&word) = fields.first().filter(|word| !word.starts_with(b"*")) else {
            return Ok(());
        };
        match Section::from_word(word) {
            Some(Section::Unsupported(features)) => return Err(Fault::unsupported(features)),
            Some(Section::Triangle | Section::Matrix | Section::RowMatrix) => {
                fail!("quadratic terms stand after ENDATA")
            }
            Some(Section::End) => {}
            Some(Section::Name) | None => {
                self.draft.notice("a line after ENDATA was left out", word)
            }
            Some(_) => fail!("section {} stands after ENDATA", quoted(word)),
        }
        Ok(())
    }

    fn finish(mut self) -> Parsed {
        if self.sense.is_none() && self.commented_sense == Some(Sense::Maximize) {
            self.draft.notice("maximising, as a comment says", "*SENSE:Maximize");
        }
        self.draft.model.set_sense(self.sense.or(self.commented_sense).unwrap_or_default());
        self.bounds.finish(self.draft)?;
        for (sets, is_range) in self.sets.into_iter().zip([false, true]) {
            sets.finish(&mut self.rows, is_range, self.draft)?;
        }
        let quadratic_rows = self.rows.finish(self.objective_name.as_deref(), self.draft)?;
        choices::keep_written_order(self.draft);
        cost_columns::replace(quadratic_rows, None, self.draft)
    }
}

/// The line up to a field that starts with `*`. A `*` before a lone number may mean a product, and
/// is kept so that the line is refused.
fn without_star_comment<'a>(line: &'a [u8], fields: &Fields<'a>) -> (&'a [u8], Fields<'a>) {
    let Some(star) = fields.iter().skip(1).find(|field| field[0] == b'*') else {
        return (line, *fields);
    };
    let (bare, comment) = line.split_at(star.as_ptr().addr() - line.as_ptr().addr());
    let is_product = Number::from_decimal(trim(&comment[1..])).is_ok();
    if is_product { (line, *fields) } else { (bare, Fields::free(bare)) }
}

#[inline]
fn is_marker(field: &[u8]) -> bool {
    field.eq_ignore_ascii_case(b"'MARKER'")
}

/// As `strip_prefix`, without the library call that short names do not repay.
#[inline]
fn without_prefix<'a>(text: &'a [u8], prefix: &[u8]) -> Option<&'a [u8]> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    start.iter().zip(prefix).all(|(a, b)| a == b).then_some(rest)
}
