//! The Bounds, General, Binary and Semi-continuous sections of an LP file.

use super::expression::{apply, mirrored};
use super::lexicon::{self, Keyword};
use super::parser::Parser;
use crate::formats::choices::{NO_THRESHOLD, needs_threshold};
use crate::formats::draft::Draft;
use crate::formats::error::{Fault, Parsed, fail, quoted};
use crate::formats::input::is_any;
use crate::formats::value::Limit;
use crate::model::{Relation, Variable};
use crate::number::Number;

/// What the sections said of each column, for the rules that hold whatever their order.
#[derive(Default)]
pub(super) struct Declarations {
    columns: Vec<Declared>,
    thresholds: Vec<Threshold>,
}

/// Xpress's `x > 4` among the semi-continuous variables: x is 0 or at least 4, and within its bounds.
struct Threshold {
    column: usize,
    value: Number,
    line: u64,
}

impl Threshold {
    /// Reads what follows the column's name, if that is a threshold.
    fn read(column: usize, parser: &mut Parser) -> Parsed<Option<Self>> {
        let Some((Relation::AtLeast, length)) = parser.scanner.peek_relation() else {
            return Ok(None);
        };
        let line = parser.scanner.line_number();
        parser.scanner.skip(length)?;
        parser.scanner.eat(b'+')?;
        match parser.scanner.number()? {
            Some(value) => parser.draft.count(&value).map(|()| Some(Self { column, value, line })),
            None => parser.scanner.expected("a threshold of 0 or more"),
        }
    }

    fn apply(self, draft: &mut Draft) -> Parsed {
        let variable = draft.model.variable_mut(self.column);
        let Some(lower) = variable.lower.take().filter(|lower| !lower.is_negative()) else {
            let name = quoted(&variable.name);
            let cause = format!("{name} has a threshold, so its lower bound cannot be below 0");
            return Err(Fault::at_earlier_line(self.line, cause));
        };
        let excludes_zero = lower.is_positive();
        variable.semicontinuous = !excludes_zero;
        variable.lower = Some(lower.max(self.value));
        if excludes_zero {
            let name = variable.name.clone();
            draft.notice("a lower bound beside a threshold leaves out the value 0", name);
        }
        Ok(())
    }
}

#[derive(Clone, Copy, Default)]
struct Declared {
    lower: bool,
    upper: bool,
    binary: bool,
    threshold: bool,
}

/// How a section's header was set out, which tells the next header from a variable of its name.
#[derive(Clone, Copy)]
pub(super) struct Heading {
    pub(super) keyword: Keyword,
    pub(super) indent: usize,
}

impl Declarations {
    fn of(&mut self, column: usize) -> &mut Declared {
        if self.columns.len() <= column {
            self.columns.resize(column + 1, Declared::default());
        }
        &mut self.columns[column]
    }

    /// Reads `x free`, `x <= 5`, `1 <= x` or `1 <= x <= 5`, with any relations.
    pub(super) fn bound(&mut self, parser: &mut Parser) -> Parsed {
        let negative = parser.scanner.signs()?;
        let has_limit =
            negative.is_some() || parser.peek_name()?.is_empty() || parser.at_infinity()?;
        let leading = if has_limit {
            let limit = bound_value(parser, negative)?;
            let relation = parser.relation()?;
            Some((
                relation.map_or_else(|| parser.scanner.expected("`<=`, `>=` or `=`"), Ok)?,
                limit,
            ))
        } else {
            None
        };
        let column = variable(parser)?;
        let first = leading.as_ref().map(|(relation, _)| *relation);
        if let Some((relation, limit)) = leading {
            self.set(column, mirrored(relation), limit, parser.draft)?;
        }
        if let Some(relation) = parser.relation()? {
            if first.is_some_and(|first| first != relation || first == Relation::Equal) {
                fail!("the two relations of a bound must both be `<=` or both be `>=`");
            }
            let negative = parser.scanner.signs()?;
            self.set(column, relation, bound_value(parser, negative)?, parser.draft)?;
        } else if first.is_none() {
            if !is_any(parser.peek_name()?, &["free"]) {
                return parser.scanner.expected("`<=`, `>=`, `=` or `free`");
            }
            parser.scanner.skip("free".len())?;
            self.set(column, Relation::AtLeast, Limit::MinusInfinity, parser.draft)?;
            self.set(column, Relation::AtMost, Limit::PlusInfinity, parser.draft)?;
        }
        parser.scanner.eat(b';').map(drop)
    }

    fn set(
        &mut self,
        column: usize,
        relation: Relation,
        limit: Limit,
        draft: &mut Draft,
    ) -> Parsed {
        let declared = self.of(column);
        let variable = draft.model.variable_mut(column);
        let lower = variable.lower.clone();
        let upper = variable.upper.clone();
        apply(relation, limit, &mut variable.lower, &mut variable.upper)?;
        let replaced = |given: bool, old: Option<Number>, new: &Option<Number>| {
            given && old.is_some() && old != *new
        };
        if replaced(declared.lower, lower, &variable.lower)
            || replaced(declared.upper, upper, &variable.upper)
        {
            let name = variable.name.clone();
            draft.notice("a later bound replaces an earlier one", name);
        }
        declared.lower |= relation != Relation::AtMost;
        declared.upper |= relation != Relation::AtLeast;
        Ok(())
    }

    /// Reads the names of a section that lists variables. Returns the next header if it had to be
    /// passed to be recognised.
    pub(super) fn list(
        &mut self,
        parser: &mut Parser,
        heading: Heading,
    ) -> Parsed<Option<Heading>> {
        let mut list = List { heading, names_are_indented: false, line_is_indented: false };
        while parser.scanner.peek().is_some() {
            let column = match list.next(parser)? {
                Item::Variable(column) => column,
                Item::Header => break,
                Item::PassedHeader(next) => return Ok(Some(next)),
            };
            list.names_are_indented |= list.line_is_indented;
            let variable = parser.draft.model.variable_mut(column);
            variable.integer |= heading.keyword != Keyword::Semicontinuous;
            let is_semi = !matches!(heading.keyword, Keyword::General | Keyword::Binary);
            variable.semicontinuous |= is_semi;
            self.of(column).binary |= heading.keyword == Keyword::Binary;
            if is_semi && let Some(threshold) = Threshold::read(column, parser)? {
                if std::mem::replace(&mut self.of(column).threshold, true) {
                    return Err(Fault::at_earlier_line(
                        threshold.line,
                        "this is a second threshold",
                    ));
                }
                self.thresholds.push(threshold);
            }
            parser.scanner.eat(b',')?;
            parser.scanner.eat(b';')?;
        }
        Ok(None)
    }

    pub(super) fn finish(self, draft: &mut Draft) -> Parsed {
        self.thresholds.into_iter().try_for_each(|threshold| threshold.apply(draft))?;
        for (column, declared) in self.columns.into_iter().enumerate() {
            draft.step(1)?;
            let variable = draft.model.variable_mut(column);
            let convention = if declared.binary {
                let is_wider = variable.lower.as_ref().is_some_and(Number::is_negative)
                    || variable.upper.as_ref().is_some_and(|upper| *upper > Number::ONE);
                variable.keep_within_zero_and_one();
                let is_tighter =
                    variable.lower != Some(Number::ZERO) || variable.upper != Some(Number::ONE);
                (is_wider || is_tighter).then_some(
                    "a binary variable keeps those of its bounds that lie within 0 and 1",
                )
            } else if !declared.lower && !declared.threshold && needs_threshold(variable) {
                Some(NO_THRESHOLD)
            } else {
                let is_crossed =
                    !declared.lower && variable.upper.as_ref().is_some_and(Number::is_negative);
                is_crossed.then_some("in LP, a negative upper bound leaves the lower bound at 0")
            };
            if let Some(convention) = convention {
                let name = variable.name.clone();
                draft.notice(convention, name);
            }
        }
        Ok(())
    }
}

/// The layout of a section that lists variables, so far. Indentation is relative to its header.
struct List {
    heading: Heading,
    names_are_indented: bool,
    line_is_indented: bool,
}

enum Item {
    Variable(usize),
    Header,
    PassedHeader(Heading),
}

impl List {
    /// A keyword here is a header unless the model has a variable of that name; then layout decides.
    fn next(&mut self, parser: &mut Parser) -> Parsed<Item> {
        let starts_line = parser.scanner.starts_line();
        let indent = parser.scanner.indent();
        if starts_line {
            self.line_is_indented = indent > self.heading.indent;
        }
        let Some((keyword, length)) = parser.header() else {
            return variable(parser).map(Item::Variable);
        };
        let (word, following) = parser.scanner.rest().split_at(length);
        let Some(column) = parser.draft.model.find_variable(word) else {
            if !starts_line && self.line_is_indented && keyword != Keyword::End {
                fail!(
                    "{} may be a section or an unused variable; start a line with it, or rename it",
                    quoted(word)
                );
            }
            return Ok(Item::Header);
        };
        let looks_like_header =
            starts_line && !self.line_is_indented && lexicon::ends_line(following);
        if looks_like_header && self.names_are_indented {
            return Ok(Item::Header);
        }
        parser.scanner.skip(length)?;
        let Variable { name, integer, semicontinuous, .. } =
            &parser.draft.model.variables()[column];
        let was_listed =
            if self.heading.keyword == Keyword::Semicontinuous { semicontinuous } else { integer };
        let ends_file = parser.scanner.peek().is_none();
        let heads_names = parser.scanner.indent() > indent;
        if (ends_file && keyword == Keyword::End)
            || (looks_like_header && (*was_listed || heads_names))
        {
            return Ok(Item::PassedHeader(Heading { keyword, indent }));
        }
        if looks_like_header {
            let convention = "a word that could open a section was read as a variable";
            parser.draft.notice(convention, name.clone());
        }
        Ok(Item::Variable(column))
    }
}

fn variable(parser: &mut Parser) -> Parsed<usize> {
    let length = parser.peek_name()?.len();
    if length == 0 {
        return parser.scanner.expected("a variable");
    }
    parser.declared_column(length)
}

fn bound_value(parser: &mut Parser, negative: Option<bool>) -> Parsed<Limit> {
    parser.limit(negative)?.map_or_else(|| parser.scanner.expected("a number or `inf`"), Ok)
}
