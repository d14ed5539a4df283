//! Reads OPB, the format of the pseudo-Boolean competitions. Every variable is 0-1.

use memchr::memmem;

use super::detect::LP_SOLVE;
use super::draft::Draft;
use super::error::{Fault, Parsed, fail};
use super::input::{Input, after, is_any, is_space, span, trim_start, words};
use super::limits::MAX_COLUMNS;
use super::scanner::{Scanner, signed};
use super::value;
use crate::model::{Model, Relation, Sense, Terms};
use crate::number::Number;

pub(super) fn read(input: &mut Input, draft: &mut Draft) -> Parsed {
    let (scanner, header) = Scanner::new(input, |byte, starts_line| byte == b'*' && starts_line)?;
    let mut reader = Reader { scanner, draft, has_objective: false };
    if reader.scanner.peek().is_none() && header_value(&header, "#constraint=").is_none() {
        return Err(Fault::in_file("the file holds no model"));
    }
    while reader.scanner.peek().is_some() {
        reader.statement()?;
    }
    apply_objective_comments(&header, draft)?;
    check_row_count(&header, draft)?;
    add_unnamed_variables(&header, draft)
}

/// The header counts `x1` to `xN`, whether or not the text uses them. They come last, so that the
/// others keep their indices in a checkpoint.
fn add_unnamed_variables(header: &[u8], draft: &mut Draft) -> Parsed {
    let before = draft.model.variables().len();
    let named = before - draft.model.defined_count();
    let declared = header_value(header, "#variable=").unwrap_or_default();
    if declared <= named.into() || !has_standard_names(&draft.model) {
        return Ok(());
    }
    if declared > MAX_COLUMNS.into() {
        return Err(Fault::past_limit("the header's #variable=", MAX_COLUMNS, "columns"));
    }
    let letter = draft.model.variables().first().map_or("x", |first| &first.name[..1]).to_owned();
    let mut number = 0;
    while declared > (named + draft.model.variables().len() - before).into() {
        number += 1;
        draft.binary_column(format!("{letter}{number}").as_bytes())?;
    }
    draft.model.unnamed_variables = draft.model.variables().len() - before;
    Ok(())
}

/// Whether all variables are `x` and a number, as the competitions demand.
pub(super) fn has_standard_names(model: &Model) -> bool {
    let is_standard =
        |name: &str| name.strip_prefix(['x', 'X']).is_some_and(|rest| rest.parse::<u64>().is_ok());
    let mut variables = model.variables().iter().enumerate();
    variables.all(|(index, variable)| is_standard(&variable.name) || model.is_defined(index))
}

/// The number that follows `key` in the opening comments.
fn header_value(header: &[u8], key: &str) -> Option<Number> {
    let rest = trim_start(&header[memmem::find(header, key.as_bytes())? + key.len()..]);
    Number::from_decimal(words(rest.strip_prefix(b":").unwrap_or(rest)).next()?).ok()
}

/// OPB has no end mark, so the header's count is the only witness of a cut-off file.
fn check_row_count(header: &[u8], draft: &Draft) -> Parsed {
    let found = draft.row_count();
    match header_value(header, "#constraint=") {
        Some(declared) if declared > found.into() => fail!(
            "the header promises {declared} constraints, but the file ends after {found}; \
             it is cut off, or the header needs correcting"
        ),
        _ => Ok(()),
    }
}

/// SCIP writes integer costs to minimise, and keeps the way back in two comments.
fn apply_objective_comments(header: &[u8], draft: &mut Draft) -> Parsed {
    let scale = header_value(header, "Obj. scale").unwrap_or(Number::ONE);
    let offset = header_value(header, "Obj. offset").unwrap_or_default();
    if scale == Number::ONE && offset.is_zero() {
        return Ok(());
    }
    let comments = format!("scale {scale}, offset {offset}");
    // Older versions of SCIP record the reciprocal, which is above 1.
    if scale.is_zero() || scale.abs() > Number::ONE {
        draft.notice("the objective is as written, without SCIP's comments", comments);
        return Ok(());
    }
    draft.notice("the objective follows SCIP's comments", comments);
    for column in 0..draft.model.variables().len() {
        let cost = &draft.model.variables()[column].cost * &scale;
        draft.count(&cost)?;
        draft.model.variable_mut(column).cost = cost;
    }
    draft.merge_products();
    let products = Vec::from_iter(draft.model.products());
    draft.model.clear_products();
    products.into_iter().try_for_each(|(i, j, q)| draft.product(i, j, q * &scale))?;
    let model = &mut draft.model;
    model.set_offset((model.offset() + offset) * &scale);
    if scale.is_negative() {
        let minimizes = model.sense() == Sense::Minimize;
        model.set_sense(if minimizes { Sense::Maximize } else { Sense::Minimize });
    }
    Ok(())
}

struct Reader<'a, 'b, 'c> {
    scanner: Scanner<'a, 'b>,
    draft: &'a mut Draft<'c>,
    has_objective: bool,
}

fn is_name_byte(byte: u8) -> bool {
    !is_space(byte) && !matches!(byte, b'+' | b'-' | b'<' | b'>' | b'=' | b';' | b':' | b'*' | b'~')
}

fn starts_literal(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || matches!(byte, b'_' | b'~' | 0xC3..=0xE1 | 0xE3..)
}

impl Reader<'_, '_, '_> {
    fn statement(&mut self) -> Parsed {
        let rest = self.scanner.rest();
        let (word, tail) = rest.split_at(span(rest, is_name_byte));
        let label_end = after(trim_start(tail), ":").map(|tail| rest.len() - tail.len());
        if word.starts_with(b"[") || (label_end.is_some() && is_any(word, &["soft"])) {
            return Err(Fault::unsupported("soft constraints (WBO)"));
        }
        if word.starts_with(b"/") || is_any(word, &["int", "bin", "free", "sec", "sin"]) {
            fail!("{LP_SOLVE}");
        }
        match (label_end, value::sense(word), word) {
            (Some(end), Some(sense), _) => self.objective(sense, end)?,
            (Some(_), None, _) => fail!("{LP_SOLVE}"),
            (None, _, [b'@', name @ ..]) => self.constraint(Some(name.to_vec()), word.len())?,
            (None, ..) => self.constraint(None, 0)?,
        }
        if !self.scanner.eat(b';')? {
            return self.scanner.expected("`;`");
        }
        if self.scanner.peek() == Some(b'*') {
            self.scanner.skip(self.scanner.rest().len())?;
        }
        Ok(())
    }

    fn objective(&mut self, sense: Sense, label_bytes: usize) -> Parsed {
        if std::mem::replace(&mut self.has_objective, true) {
            return Err(Fault::unsupported("multiple objectives"));
        }
        self.scanner.skip(label_bytes)?;
        let mut terms = Terms::default();
        let constant = self.sum(&mut terms, true)?;
        for (column, cost) in terms.iter() {
            self.draft.model.variable_mut(column).cost += cost;
        }
        self.draft.model.set_offset(constant);
        self.draft.model.set_sense(sense);
        Ok(())
    }

    fn constraint(&mut self, name: Option<Vec<u8>>, label_bytes: usize) -> Parsed {
        let mut row = self.draft.start_row(name.as_deref())?;
        self.scanner.skip(label_bytes)?;
        let constant = self.sum(&mut row.terms, false)?;
        if [b"==>", b"<=="].iter().any(|arrow| self.scanner.rest().starts_with(*arrow)) {
            return Err(Fault::unsupported("indicator constraints (reifications)"));
        }
        let relation = match self.scanner.peek_relation() {
            Some((Relation::AtMost | Relation::AtLeast, 1)) | None => {
                return self.scanner.expected("`>=`, `<=` or `=`");
            }
            Some((relation, length)) => self.scanner.skip(length).map(|()| relation)?,
        };
        let negative = self.scanner.signs()?;
        let Some(rhs) = self.scanner.number()? else {
            return self.scanner.expected("a number");
        };
        let mut rhs = Some(signed(rhs, negative));
        let mut constant = Some(constant);
        self.draft.restore(&row.name, &mut row.terms, [&mut rhs, &mut constant]);
        (row.lower, row.upper) =
            relation.sides(rhs.unwrap_or_default() - constant.unwrap_or_default());
        self.draft.push_row(row)
    }

    /// Reads terms, and returns the constant that they hold: `~x` is `1 - x`.
    fn sum(&mut self, terms: &mut Terms, is_objective: bool) -> Parsed<Number> {
        let mut constant = Number::ZERO;
        loop {
            let negative = self.scanner.signs()?;
            let written = self.scanner.number()?;
            let multiplied = written.is_some() && self.scanner.eat(b'*')?;
            let has_literal = self.scanner.peek().is_some_and(starts_literal);
            let ends_term =
                matches!(self.scanner.peek(), Some(b'+' | b'-' | b';' | b'<' | b'>' | b'='));
            match written {
                _ if has_literal => {
                    let coefficient = signed(written.unwrap_or(Number::ONE), negative);
                    constant += self.term(coefficient, terms, is_objective)?;
                }
                None if negative.is_none() => return Ok(constant),
                Some(value) if ends_term && !multiplied => {
                    self.draft.count(&value)?;
                    constant += signed(value, negative);
                }
                _ => return self.scanner.expected("a variable"),
            }
        }
    }

    /// Reads a literal or a product, and returns its constant part.
    fn term(
        &mut self,
        coefficient: Number,
        terms: &mut Terms,
        is_objective: bool,
    ) -> Parsed<Number> {
        let (first, is_first_negated) = self.literal()?;
        let own = signed(coefficient.clone(), Some(is_first_negated));
        let mut constant = if is_first_negated { coefficient.clone() } else { Number::ZERO };
        self.draft.count(&own)?;
        if !self.has_factor()? {
            terms.push(first, own);
            return Ok(constant);
        }
        let (second, is_negated) = self.literal()?;
        if !is_objective || self.has_factor()? {
            let mut literals = vec![(first, !is_first_negated), (second, !is_negated)];
            while self.has_factor()? {
                let (column, is_negated) = self.literal()?;
                literals.push((column, !is_negated));
            }
            terms.push(
                self.draft.define(|model| Ok(model.define_conjunction(literals)))?,
                coefficient,
            );
            return Ok(Number::ZERO);
        }
        // The term so far is `own × first + constant`.
        terms.push(second, signed(constant.clone(), Some(is_negated)));
        if is_negated {
            terms.push(first, own.clone());
        } else {
            constant = Number::ZERO;
        }
        self.draft.product(first, second, signed(own, Some(is_negated))).map(|()| constant)
    }

    fn has_factor(&mut self) -> Parsed<bool> {
        Ok(self.scanner.eat(b'*')? || self.scanner.peek().is_some_and(starts_literal))
    }

    /// Its column, and whether it is negated.
    fn literal(&mut self) -> Parsed<(usize, bool)> {
        let negated = self.scanner.eat(b'~')?;
        let rest = self.scanner.rest();
        let name = &rest[..span(rest, is_name_byte)];
        if !name.first().copied().is_some_and(starts_literal) {
            return self.scanner.expected("a variable");
        }
        if name.contains(&b'^') {
            return Err(Fault::unsupported("powers"));
        }
        let column = self.draft.binary_column(name)?;
        self.scanner.skip(name.len()).map(|()| (column, negated))
    }
}
