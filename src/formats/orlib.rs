//! Reads OR-Library's multidimensional knapsack files: maximise profit over 0-1 items.
//!
//! The files are bare numbers, so every problem is read, kept or not: that the counts come out even
//! is the only evidence that the layout was understood and that nothing is missing.

use super::draft::{Draft, Row};
use super::error::{Fault, Parsed, fail, quoted};
use super::input::{Input, after, is_space, span, trim_start, words};
use super::limits::{MAX_COLUMNS, MAX_NONZEROS, MAX_ROWS};
use super::value;
use crate::model::Sense;
use crate::number::Number;

/// Told apart by how many numbers the first line holds.
#[derive(Clone, Copy, PartialEq)]
enum Layout {
    /// A count of problems, then each as in `Single` (mknap1, mknapcb).
    Counted,
    /// Columns, rows, optimum; profits; weights; capacities.
    Single,
    /// Rows, columns; profits; capacities; weights; optimum; and so on to the end (mknap2).
    CapacitiesFirst,
}

pub(super) fn read(input: &mut Input, draft: &mut Draft, index: Option<usize>) -> Parsed {
    let mut reader = Reader { input, draft, position: 0, keep: false };
    reader.has_more()?;
    let layout = match words(reader.input.line()).take_while(|word| !starts_remark(word)).count() {
        2 => Layout::CapacitiesFirst,
        3 => Layout::Single,
        _ => Layout::Counted,
    };
    let declared = match layout {
        Layout::Counted => Some(reader.size("the number of problems", MAX_ROWS)?),
        Layout::Single => Some(1),
        Layout::CapacitiesFirst => None,
    };
    let wanted = index.unwrap_or(0);
    let mut count = 0;
    while declared.map_or_else(|| reader.has_more(), |declared| Ok(count < declared))? {
        reader.keep = count == wanted;
        reader.problem(layout)?;
        count += 1;
    }
    if reader.has_more()? {
        fail!("text remains after the last problem; is this a multidimensional knapsack file?");
    }
    if wanted >= count {
        let last = count - 1;
        return Err(Fault::in_file(format!(
            "there is no problem {wanted}; the indices run from 0 to {last}"
        )));
    }
    let model = &mut draft.model;
    model.set_sense(Sense::Maximize);
    if layout == Layout::CapacitiesFirst {
        model.add_notice(
            "read in the layout of mknap2: rows, columns, profits, capacities, weights".into(),
        );
    }
    if count > 1 {
        model.set_name(format!("{}-{wanted}", model.name()));
        if index.is_none() {
            model.add_notice(format!(
                "read the first of {count} problems; --index picks another, from 0"
            ));
        }
    }
    Ok(())
}

fn starts_remark(text: &[u8]) -> bool {
    ["//", "#", "+++", "problem"].iter().any(|start| after(text, start).is_some())
}

struct Reader<'a, 'b, 'c> {
    input: &'a mut Input<'b>,
    draft: &'a mut Draft<'c>,
    position: usize,
    /// Whether the problem being read is the wanted one.
    keep: bool,
}

impl Reader<'_, '_, '_> {
    /// Moves to the next word, if there is one.
    fn has_more(&mut self) -> Parsed<bool> {
        loop {
            let line = self.input.line();
            let rest = trim_start(&line[self.position..]);
            if rest.first().is_some_and(|first| first.is_ascii_digit() || !starts_remark(rest)) {
                self.position = line.len() - rest.len();
                return Ok(true);
            }
            self.position = 0;
            if !self.input.advance()? {
                return Ok(false);
            }
        }
    }

    fn number(&mut self, what: &str) -> Parsed<Number> {
        if !self.has_more()? {
            fail!(
                "expected {what}, but the file ends; it is cut off, or not a multidimensional knapsack file"
            );
        }
        let rest = &self.input.line()[self.position..];
        let word = &rest[..span(rest, |byte| !is_space(byte))];
        self.position += word.len();
        let value = value::number(word)?;
        if self.keep { self.draft.count(&value) } else { self.draft.step(8) }?;
        Ok(value)
    }

    fn size(&mut self, what: &str, limit: usize) -> Parsed<usize> {
        let value = self.number(what)?;
        match value.to_i64().and_then(|size| usize::try_from(size).ok()) {
            Some(size) if (1..=limit).contains(&size) => Ok(size),
            _ => fail!(
                "{what} must be from 1 to the limit of {limit}, not {}",
                quoted(value.to_string())
            ),
        }
    }

    fn problem(&mut self, layout: Layout) -> Parsed {
        let capacities_first = layout == Layout::CapacitiesFirst;
        let (height, width) = self.shape(capacities_first)?;
        if !capacities_first {
            self.number("the optimum")?;
        }
        for column in 1..=width {
            let profit = self.number("a profit")?;
            if self.keep {
                let column = self.draft.binary_column(format!("x{column}").as_bytes())?;
                self.draft.model.variable_mut(column).cost = profit;
            }
        }
        let mut rows = Vec::new();
        if capacities_first {
            self.capacities(&mut rows, height)?;
            self.weights(&mut rows, height, width)?;
            self.number("the optimum")?;
        } else {
            self.weights(&mut rows, height, width)?;
            self.capacities(&mut rows, height)?;
        }
        for mut row in rows {
            self.draft.restore(&row.name, &mut row.terms, [&mut row.lower, &mut row.upper]);
            self.draft.push_row(row)?;
        }
        Ok(())
    }

    /// The numbers of rows and of columns.
    fn shape(&mut self, rows_first: bool) -> Parsed<(usize, usize)> {
        let mut sizes =
            [("the number of rows", MAX_ROWS, 0), ("the number of columns", MAX_COLUMNS, 0)];
        for position in if rows_first { [0, 1] } else { [1, 0] } {
            let (what, limit, size) = &mut sizes[position];
            *size = self.size(what, *limit)?;
        }
        let height = sizes[0].2;
        let width = sizes[1].2;
        if height > MAX_NONZEROS / width {
            return Err(Fault::past_limit("the model", MAX_NONZEROS, "coefficients"));
        }
        // The counts would come out even with the two swapped, so the unlikely order is refused.
        if rows_first && height > width {
            fail!(
                "a first line of two numbers means rows, then columns, and {height} rows of {width} \
                 columns suggests another layout; write `columns rows 0`, profits, weights, capacities"
            );
        }
        Ok((height, width))
    }

    fn weights(&mut self, rows: &mut Vec<Row>, height: usize, width: usize) -> Parsed {
        for position in 0..height {
            self.reach(rows, position)?;
            for column in 0..width {
                let weight = self.number("a weight")?;
                if let Some(row) = rows.get_mut(position) {
                    row.terms.push(column, weight);
                }
            }
        }
        Ok(())
    }

    fn capacities(&mut self, rows: &mut Vec<Row>, height: usize) -> Parsed {
        for position in 0..height {
            self.reach(rows, position)?;
            let capacity = self.number("a capacity")?;
            if let Some(row) = rows.get_mut(position) {
                row.upper = Some(capacity);
            }
        }
        Ok(())
    }

    /// Rows are made as their numbers arrive, so that a false header allocates nothing.
    fn reach(&mut self, rows: &mut Vec<Row>, position: usize) -> Parsed {
        if self.keep && position == rows.len() {
            rows.push(self.draft.start_row(None)?);
        }
        Ok(())
    }
}
