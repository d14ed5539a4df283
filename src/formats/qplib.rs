//! Reads the files of the QPLIB library. They have no headers: a code of three letters says which
//! parts follow. Whatever follows a line's data is a remark.

use super::draft::{Draft, Row};
use super::error::{Parsed, fail, quoted};
use super::input::{Input, trim, words};
use super::records;
use super::value::{self, Limit, half};
use crate::number::Number;

const COMMENT_MARKS: &[u8] = b"!%#";

/// The letters for the objective, the variables and the rows.
pub(super) fn problem_type(word: &[u8]) -> Option<[u8; 3]> {
    let code = <[u8; 3]>::try_from(word).ok()?.map(|letter| letter.to_ascii_uppercase());
    let alphabets: [&[u8]; 3] = [b"LDCQ", b"CBMIG", b"NBLDCQ"];
    code.iter().zip(alphabets).all(|(letter, own)| own.contains(letter)).then_some(code)
}

pub(super) fn read(input: &mut Input, draft: &mut Draft) -> Parsed {
    let mut reader = Reader { input, draft, rows: Vec::new() };
    reader.line::<1>("the model's name")?;
    let name = reader.input.line().split(|&byte| byte == b'#').next().unwrap_or_default();
    reader.draft.model.set_name(String::from_utf8_lossy(trim(name)));
    let [code] = reader.line("the problem's type")?;
    let Some([objective, variables, rows]) = problem_type(code) else {
        fail!("expected a problem's type such as QBL, found {}", quoted(code));
    };
    let [sense] = reader.line("minimize or maximize")?;
    let Some(sense) = value::sense(sense) else {
        fail!("expected minimize or maximize, found {}", quoted(sense));
    };
    reader.draft.model.set_sense(sense);
    let size = reader.count("the number of variables")?;
    let has_rows = !b"NB".contains(&rows);
    records::numbered_columns(reader.draft, 1, size, variables == b'B')?;
    if has_rows {
        let count = reader.count("the number of rows")?;
        reader.rows = records::numbered_rows(reader.draft, count)?;
    }
    reader.objective(objective != b'L')?;
    let products = if b"DCQ".contains(&rows) { reader.row_products()? } else { Vec::new() };
    if has_rows {
        reader.terms()?;
    }
    reader.limits(has_rows, variables != b'B')?;
    reader.integers(variables)?;
    for (size, is_there) in [(size, true), (reader.rows.len(), has_rows), (size, true)] {
        if is_there {
            reader.vector(size, "a starting value", Limit::parse)?;
        }
    }
    reader.names()?;
    if records::advance(reader.input, COMMENT_MARKS)? {
        fail!("expected nothing after the rows' names");
    }
    let mut rows = reader.rows;
    for RowProduct { row, factors: [i, j], value, line } in products {
        let column =
            draft.defined_product(&rows[row].name, i, j).map_err(|own| own.moved_to(line))?;
        rows[row].terms.push(column, value);
    }
    for mut row in rows {
        draft.restore(&row.name, &mut row.terms, [&mut row.lower, &mut row.upper]);
        draft.push_row(row)?;
    }
    Ok(())
}

struct RowProduct {
    row: usize,
    factors: [usize; 2],
    value: Number,
    line: u64,
}

struct Reader<'a, 'b, 'c> {
    input: &'a mut Input<'b>,
    draft: &'a mut Draft<'c>,
    rows: Vec<Row>,
}

impl Reader<'_, '_, '_> {
    /// The first words of the next line.
    fn line<const N: usize>(&mut self, wanted: &str) -> Parsed<[&[u8]; N]> {
        if !records::advance(self.input, COMMENT_MARKS)? {
            fail!("expected {wanted}, but the file ends; is it cut off?");
        }
        let mut words = words(self.input.line()).take_while(|word| !word.starts_with(b"#"));
        let first = [(); N].map(|()| words.next().unwrap_or_default());
        if first[N - 1].is_empty() {
            fail!("expected {wanted}");
        }
        Ok(first)
    }

    fn count(&mut self, wanted: &str) -> Parsed<usize> {
        records::count(self.line::<1>(wanted)?[0])
    }

    fn size(&self) -> usize {
        self.draft.model.variables().len()
    }

    /// A default, the number of exceptions, and each with its index.
    fn vector<T: Clone>(
        &mut self,
        size: usize,
        wanted: &str,
        parse: impl Fn(&[u8]) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut values = vec![parse(self.line::<1>(wanted)?[0])?; size];
        for _ in 0..self.count("the number of exceptions")? {
            let [index, value] = self.line(&format!("an index and {wanted}"))?;
            values[records::index(index, 1, size, "entry")?] = parse(value)?;
        }
        Ok(values)
    }

    /// An entry of a matrix with this many rows, and a column for each variable.
    fn entry(&mut self, rows: usize, noun: &str) -> Parsed<(usize, usize, Number)> {
        let columns = self.size();
        let [row, column, value] = self.line("two indices and a value")?;
        let row = records::index(row, 1, rows, noun)?;
        Ok((row, records::index(column, 1, columns, "variable")?, value::number(value)?))
    }

    /// Every quadratic entry is halved, whether it is on the diagonal or not.
    fn objective(&mut self, is_quadratic: bool) -> Parsed {
        let count = if is_quadratic { self.count("the number of quadratic terms")? } else { 0 };
        for _ in 0..count {
            let (i, j, twice) = self.entry(self.size(), "variable")?;
            self.draft.product(i, j, half(twice))?;
        }
        for (column, cost) in
            self.vector(self.size(), "a cost", value::number)?.into_iter().enumerate()
        {
            self.draft.count(&cost)?;
            self.draft.model.variable_mut(column).cost = cost;
        }
        let offset = value::number(self.line::<1>("the objective's constant")?[0])?;
        self.draft.model.set_offset(offset);
        Ok(())
    }

    /// These are halved too.
    fn row_products(&mut self) -> Parsed<Vec<RowProduct>> {
        let mut products = Vec::new();
        let rows = self.rows.len();
        let columns = self.size();
        for _ in 0..self.count("the number of the rows' quadratic terms")? {
            let [row, i, j, twice] = self.line("three indices and a value")?;
            let row = records::index(row, 1, rows, "row")?;
            let [i, j] = [i, j].map(|word| records::index(word, 1, columns, "variable"));
            let value = half(value::number(twice)?);
            self.draft.count(&value)?;
            products.push(RowProduct {
                row,
                factors: [i?, j?],
                value,
                line: self.input.line_number(),
            });
        }
        products.retain(|own| !own.value.is_zero());
        Ok(products)
    }

    fn terms(&mut self) -> Parsed {
        for _ in 0..self.count("the number of the rows' terms")? {
            let (row, column, value) = self.entry(self.rows.len(), "row")?;
            self.draft.count(&value)?;
            self.rows[row].terms.push(column, value);
        }
        Ok(())
    }

    fn limits(&mut self, has_rows: bool, has_bounds: bool) -> Parsed {
        let infinity = Limit::parse(self.line::<1>("the value for infinity")?[0])?;
        if infinity == Limit::MinusInfinity
            || matches!(&infinity, Limit::Finite(own) if !own.is_positive())
        {
            fail!("the value for infinity must be above 0");
        }
        let limit = |word: &[u8]| match (Limit::parse(word)?, &infinity) {
            (Limit::Finite(value), Limit::Finite(infinity)) if value.abs() >= *infinity => {
                Ok(if value.is_negative() { Limit::MinusInfinity } else { Limit::PlusInfinity })
            }
            (limit, _) => Ok(limit),
        };
        let both = |reader: &mut Self, size| {
            let lower = reader
                .vector(size, "a lower bound", |word| limit(word).and_then(Limit::into_lower))?;
            let upper = reader
                .vector(size, "an upper bound", |word| limit(word).and_then(Limit::into_upper))?;
            Parsed::Ok(lower.into_iter().zip(upper).enumerate())
        };
        if has_rows {
            for (row, sides) in both(self, self.rows.len())? {
                (self.rows[row].lower, self.rows[row].upper) = sides;
            }
        }
        if has_bounds {
            for (column, bounds) in both(self, self.size())? {
                let variable = self.draft.model.variable_mut(column);
                (variable.lower, variable.upper) = bounds;
            }
        }
        Ok(())
    }

    fn integers(&mut self, letter: u8) -> Parsed {
        let kind = |word: &[u8]| records::index(word, 0, 3, "variable type");
        let kinds = match letter {
            b'M' | b'G' => self.vector(self.size(), "a variable's type", kind)?,
            _ => vec![usize::from(letter != b'C'); self.size()],
        };
        for (column, kind) in kinds.into_iter().enumerate() {
            let variable = self.draft.model.variable_mut(column);
            variable.integer = kind > 0;
            if kind == 2 {
                variable.keep_within_zero_and_one();
            }
        }
        Ok(())
    }

    fn names(&mut self) -> Parsed {
        let size = self.size();
        let mut names = Vec::new();
        for _ in 0..self.count("the number of variables' names")? {
            let [index, name] = self.line("an index and a name")?;
            let column = records::index(index, 1, size, "variable")?;
            let name = name.to_vec();
            names.push((column, self.draft.keep_name(&name)?));
        }
        self.draft.rename_columns(names)?;
        let size = self.rows.len();
        for _ in 0..self.count("the number of rows' names")? {
            let [index, name] = self.line("an index and a name")?;
            let row = records::index(index, 1, size, "row")?;
            let name = name.to_vec();
            self.rows[row].name = self.draft.keep_name(&name)?;
        }
        Ok(())
    }
}
