//! Reads the segments, which may come in any order. The file has no end mark, so the header's counts
//! show whether it is whole.

use std::collections::BTreeMap;
use std::path::Path;

use super::expression::{self, Definitions};
use super::header::Header;
use super::names;
use super::polynomial::Polynomial;
use super::room::Room;
use super::tokens::Tokens;
use crate::formats::cost_columns::{self, QuadraticRow};
use crate::formats::draft::{Draft, Row};
use crate::formats::error::{Parsed, fail, quoted};
use crate::formats::input::Input;
use crate::formats::records;
use crate::model::{Products, Sense, SosKind};
use crate::number::Number;

/// `path` is the file's, if it is one.
pub(in crate::formats) fn read(
    input: &mut Input,
    draft: &mut Draft,
    path: Option<&Path>,
) -> Parsed {
    let header = Header::read(input)?;
    records::numbered_columns(draft, 1, header.columns, false)?;
    for column in header.integers.iter().cloned().flatten() {
        draft.model.variable_mut(column).integer = true;
    }
    let mut rows = records::numbered_rows(draft, header.rows)?;
    if let Some(path) = path.filter(|_| header.has_names) {
        let of_columns = names::beside(path, "col", header.columns, draft)?;
        draft.rename_columns(of_columns.into_iter().enumerate().collect())?;
        let count = header.rows.saturating_add(header.objectives);
        let of_rows = names::beside(path, "row", count, draft)?;
        rows.iter_mut().zip(of_rows).for_each(|(row, name)| row.name = name);
    }
    let mut reader = Reader {
        tokens: Tokens::new(input, header.encoding),
        room: Room::new(draft),
        products: BTreeMap::new(),
        long_terms: Vec::new(),
        constants: vec![Number::ZERO; header.rows],
        header,
        rows,
        definitions: Definitions::new(),
        set_numbers: BTreeMap::new(),
        weights: BTreeMap::new(),
        terms: [0; 2],
        seen: [false; 256],
    };
    while let Some(letter) = reader.tokens.next_letter()? {
        reader.segment(letter)?;
        reader.seen[usize::from(letter)] = true;
    }
    reader.finish()
}

/// A product of three or more variables, in a row or else in the objective.
struct LongTerm {
    row: Option<usize>,
    factors: Vec<usize>,
    coefficient: Number,
    line: u64,
}

struct Reader<'a, 'b, 'c> {
    tokens: Tokens<'a, 'b>,
    room: Room<'a, 'c>,
    header: Header,
    rows: Vec<Row>,
    /// What each row's expression adds to its sum.
    constants: Vec<Number>,
    /// By row, each with its line.
    products: BTreeMap<usize, (Products, u64)>,
    long_terms: Vec<LongTerm>,
    definitions: Definitions,
    /// The suffixes `sosno` and `ref`, by column, each with its line.
    set_numbers: BTreeMap<usize, (Number, u64)>,
    weights: BTreeMap<usize, (Number, u64)>,
    /// As in the header, so far.
    terms: [usize; 2],
    /// By the segments' letters.
    seen: [bool; 256],
}

impl Reader<'_, '_, '_> {
    fn segment(&mut self, letter: u8) -> Parsed {
        match letter {
            b'C' => self.row_expression(),
            b'O' => self.objective(),
            b'V' => self.definition(),
            b'J' => self.row_terms(),
            b'G' => self.costs(),
            b'S' => self.suffix(),
            b'r' => (0..self.header.rows).try_for_each(|row| {
                (self.rows[row].lower, self.rows[row].upper) = self.limits()?;
                Ok(())
            }),
            b'b' => (0..self.header.columns).try_for_each(|column| {
                let limits = self.limits()?;
                let variable = self.room.draft.model.variable_mut(column);
                (variable.lower, variable.upper) = limits;
                Ok(())
            }),
            b'x' => {
                let values = (0..self.tokens.count()?).map(|_| self.entry());
                self.room.draft.model.initial_values = values.collect::<Parsed<_>>()?;
                Ok(())
            }
            b'd' => (0..self.tokens.count()?).try_for_each(|_| {
                self.tokens.record()?.index(self.header.rows, "row")?;
                self.tokens.skip(true)
            }),
            b'k' => (0..self.tokens.count()?).try_for_each(|_| self.tokens.record()?.skip(false)),
            _ => fail!("expected the letter of a segment, found {}", quoted([letter])),
        }
    }

    /// A column and a number.
    fn entry(&mut self) -> Parsed<(usize, Number)> {
        let column = self.tokens.record()?.index(self.header.columns, "variable")?;
        let value = self.tokens.number()?;
        self.room.draft.count(&value)?;
        Ok((column, value))
    }

    fn limits(&mut self) -> Parsed<(Option<Number>, Option<Number>)> {
        let tokens = &mut self.tokens;
        Ok(match tokens.letter()? {
            b'0' => (tokens.limit()?.into_lower()?, tokens.limit()?.into_upper()?),
            b'1' => (None, tokens.limit()?.into_upper()?),
            b'2' => (tokens.limit()?.into_lower()?, None),
            b'3' => (None, None),
            b'4' => tokens.number().map(|value| (Some(value.clone()), Some(value)))?,
            other => fail!("expected a kind of bound from 0 to 4, found {}", quoted([other])),
        })
    }

    fn expression(&mut self) -> Parsed<Polynomial> {
        expression::read(&mut self.tokens, &self.definitions, &mut self.room)
    }

    fn row_expression(&mut self) -> Parsed {
        let index = self.tokens.index(self.header.rows, "row")?;
        let line = self.tokens.line_number();
        for (variables, value) in self.expression()?.into_terms(&mut self.room)? {
            self.room.draft.count(&value)?;
            match variables {
                [None, _] => self.constants[index] += value,
                [Some(own), None] if self.is_long(own) => self.defer(Some(index), own, value, line),
                [Some(column), None] => self.rows[index].terms.push(column, value),
                [Some(i), Some(j)] => {
                    let entry = self.products.entry(index).or_insert((Products::default(), line));
                    entry.0.push(i, j, value);
                }
            }
        }
        Ok(())
    }

    fn is_long(&self, number: usize) -> bool {
        number >= self.header.columns
    }

    fn defer(&mut self, row: Option<usize>, monomial: usize, coefficient: Number, line: u64) {
        let factors = self.room.monomials.factors(monomial).expect("it is long").to_vec();
        self.long_terms.push(LongTerm { row, factors, coefficient, line });
    }

    /// Makes each a product of two, which takes the bounds.
    fn shorten_long_terms(&mut self) -> Parsed {
        for LongTerm { row, factors, coefficient, line } in std::mem::take(&mut self.long_terms) {
            let [i, j] = self.room.draft.two_factors(&factors).map_err(|own| own.moved_to(line))?;
            match row {
                Some(row) => {
                    let entry = self.products.entry(row).or_insert((Products::default(), line));
                    entry.0.push(i, j, coefficient);
                }
                None => self.room.draft.product(i, j, coefficient)?,
            }
        }
        Ok(())
    }

    fn row_terms(&mut self) -> Parsed {
        let index = self.tokens.index(self.header.rows, "row")?;
        for _ in 0..self.tokens.count()? {
            let (column, value) = self.entry()?;
            self.rows[index].terms.push(column, value);
            self.terms[0] += 1;
        }
        Ok(())
    }

    fn objective(&mut self) -> Parsed {
        let index = self.tokens.index(self.header.objectives, "objective")?;
        let sense = [Sense::Minimize, Sense::Maximize][self.tokens.index(2, "direction")?];
        let line = self.tokens.line_number();
        let expression = self.expression()?;
        if index > 0 {
            self.room.draft.notice("objectives after the first are left out", format!("O{index}"));
            return Ok(());
        }
        self.room.draft.model.set_sense(sense);
        for (variables, value) in expression.into_terms(&mut self.room)? {
            match variables {
                [None, _] => self.room.draft.model.set_offset(value),
                [Some(own), None] if self.is_long(own) => self.defer(None, own, value, line),
                [Some(column), None] => self.room.draft.model.variable_mut(column).cost += value,
                [Some(i), Some(j)] => self.room.draft.product(i, j, value)?,
            }
        }
        Ok(())
    }

    fn costs(&mut self) -> Parsed {
        let index = self.tokens.index(self.header.objectives, "objective")?;
        for _ in 0..self.tokens.count()? {
            let (column, value) = self.entry()?;
            if index == 0 {
                self.room.draft.model.variable_mut(column).cost += value;
            }
            self.terms[1] += 1;
        }
        Ok(())
    }

    fn definition(&mut self) -> Parsed {
        let index = self.tokens.count()?;
        let count = self.tokens.count()?;
        let mut sum = Polynomial::default();
        self.tokens.skip(false)?;
        if index < self.header.columns || self.definitions.contains_key(&index) {
            fail!("there already is a variable {index}");
        }
        for _ in 0..count {
            let variable =
                expression::variable(self.tokens.record()?, &self.definitions, &mut self.room)?;
            let coefficient = Polynomial::term(None, self.tokens.number()?);
            sum = sum.plus(variable.times(coefficient, &mut self.room)?, &mut self.room)?;
        }
        let sum = sum.plus(self.expression()?, &mut self.room)?.settled(&mut self.room)?;
        self.definitions.insert(index, sum);
        Ok(())
    }

    /// Only `sosno` and `ref` on variables change the model.
    fn suffix(&mut self) -> Parsed {
        let kind = self.tokens.count()?;
        let count = self.tokens.count()?;
        let name = self.tokens.name()?;
        let is_of_variables = kind & 3 == 0;
        let is_double = kind & 4 != 0;
        for _ in 0..count {
            let tokens = self.tokens.record()?;
            let values = match &name[..] {
                b"sosno" if is_of_variables => &mut self.set_numbers,
                b"ref" if is_of_variables => &mut self.weights,
                _ => {
                    tokens.skip(false).and_then(|()| tokens.skip(is_double))?;
                    continue;
                }
            };
            let column = tokens.index(self.header.columns, "variable")?;
            let value = if is_double { tokens.number() } else { tokens.integer(false) }?;
            values.insert(column, (value, tokens.line_number()));
        }
        Ok(())
    }

    /// Variables with the same `sosno` are a set, of the second kind if that is negative.
    fn ordered_sets(&mut self) -> Parsed {
        let mut members =
            Vec::from_iter(self.set_numbers.iter().filter(|(_, (number, _))| !number.is_zero()));
        members.sort_by_key(|(_, (number, _))| (number.abs(), number));
        for set in members.chunk_by(|left, right| left.1.0 == right.1.0) {
            let (_, (number, line)) = set[0];
            let kind = if number.is_negative() { SosKind::Two } else { SosKind::One };
            self.room.draft.start_set(None, kind, *line)?;
            for &(column, _) in set {
                let weight = self.weights.remove(column).unwrap_or_default().0;
                self.room.draft.add_member(*column, Some(weight))?;
            }
        }
        // Pyomo numbers its sets from 1, and a later set takes a variable from an earlier one.
        if members.last().is_some_and(|(_, (number, _))| number.abs() > Number::ONE) {
            let advice = "NL holds one ordered set for each variable; if sets overlap in Pyomo, \
                          import illiac.pyomo and solve with";
            self.room.draft.notice(advice, "SolverFactory(\"illiac\")");
        }
        Ok(())
    }

    fn finish(mut self) -> Parsed {
        let Header { columns, rows, objectives, terms, .. } = self.header;
        for (letter, count) in [(b'O', objectives), (b'r', rows), (b'b', columns)] {
            if count > 0 && !self.seen[usize::from(letter)] {
                fail!("the file has no segment {}; is it cut off?", quoted([letter]));
            }
        }
        // SCIP counts the variables in a quadratic row's expression, and lists none of them. The
        // cost of that row's column comes after all rows, so the next count shows a cut.
        if self.products.is_empty() && self.long_terms.is_empty() || self.terms[0] > terms[0] {
            records::check_count(terms[0], self.terms[0], "terms in rows")?;
        }
        records::check_count(terms[1], self.terms[1], "terms in objectives")?;
        self.ordered_sets()?;
        for column in self.header.binaries.clone() {
            self.room.draft.model.variable_mut(column).keep_within_zero_and_one();
        }
        self.shorten_long_terms()?;
        let mut quadratic_rows = Vec::new();
        for (index, (row, constant)) in self.rows.into_iter().zip(self.constants).enumerate() {
            match self.products.remove(&index) {
                Some((products, line)) => {
                    quadratic_rows.push(QuadraticRow { row, products, constant, line });
                }
                None => self.room.draft.push_written_row(row, constant)?,
            }
        }
        cost_columns::replace(quadratic_rows, None, self.room.draft)
    }
}
