//! Reads an LP file section by section.

use super::declarations::{Declarations, Heading};
use super::lexicon::{self, CONSTANT_MARK, Keyword};
use super::parser::Parser;
use crate::formats::draft::Draft;
use crate::formats::error::{Fault, Parsed, fail, quoted};
use crate::formats::input::{Input, after, trim, trim_start};
use crate::formats::scanner::Scanner;
use crate::formats::{choices, cost_columns};
use crate::model::{Model, Variable};
use crate::number::Number;

pub(in crate::formats) fn read(input: &mut Input, draft: &mut Draft) -> Parsed {
    let (scanner, comments) = Scanner::new(input, |byte, _| byte == b'\\')?;
    let comments = || comments.split(|&byte| byte == b'\n');
    if let Some(name) = comments().find_map(problem_name) {
        draft.model.set_name(String::from_utf8_lossy(name));
    }
    let mut parser = Parser::new(scanner, draft);
    let mut declarations = Declarations::default();
    opening(&mut parser)?;
    let mut passed = None;
    let mut is_first = true;
    loop {
        let heading = passed.take().map_or_else(|| heading(&mut parser), Ok)?;
        if heading.keyword == Keyword::Constraints && !parser.has_rows_section && !is_first {
            fail!(
                "Subject To must follow the objective; if a word before it is a variable, write 1 in front"
            );
        }
        parser.has_rows_section |= heading.keyword == Keyword::Constraints;
        is_first = false;
        match heading.keyword {
            Keyword::End => break,
            Keyword::Objective(_) => return Err(Fault::unsupported("multiple objectives")),
            Keyword::General | Keyword::Binary | Keyword::Semicontinuous | Keyword::SemiInteger => {
                passed = declarations.list(&mut parser, heading)?
            }
            keyword => statements(&mut parser, keyword, &mut declarations)?,
        }
    }
    if parser.scanner.peek().is_some() {
        return parser.scanner.expected("nothing after End");
    }
    parser.refuse_doubtful_sets()?;
    let quadratic_rows = parser.quadratic_rows;
    refuse_division(&draft.model)?;
    declarations.finish(draft)?;
    choices::keep_written_order(draft);
    let unit = comments().find_map(|comment| after(trim_start(comment), CONSTANT_MARK));
    cost_columns::replace(quadratic_rows, unit.map(trim), draft)
}

/// `x/2` is a valid name, but beside a variable `x` it was meant as a quotient.
fn refuse_division(model: &Model) -> Parsed {
    for Variable { name, integer, .. } in model.variables() {
        if let Some((dividend, divisor)) = name.split_once('/')
            && !integer
            && Number::from_decimal(divisor.as_bytes()).is_ok()
            && model.variable_index(dividend).is_some()
        {
            return Err(Fault::in_file(format!(
                "LP has no division; write {} with a coefficient",
                quoted(name)
            )));
        }
    }
    Ok(())
}

fn problem_name(comment: &[u8]) -> Option<&[u8]> {
    let name = trim(
        ["Problem", "name", ":"]
            .iter()
            .try_fold(comment, |rest, word| after(trim_start(rest), word))?,
    );
    (!name.is_empty()).then_some(name)
}

/// Reads the objective, if the file has one.
fn opening(parser: &mut Parser) -> Parsed {
    match lexicon::keyword(parser.scanner.rest()) {
        Some((Keyword::Objective(sense), length)) => {
            parser.draft.model.set_sense(sense);
            parser.scanner.skip(length)?;
            parser.headers_have_colons = parser.scanner.eat(b':')?;
            parser.objective()?;
        }
        Some((Keyword::Constraints, _)) => {}
        _ => return parser.scanner.expected("Minimize or Maximize"),
    }
    // No label can stand here, so a colon belongs to the header.
    let rest = parser.scanner.rest();
    match lexicon::keyword(rest) {
        Some((_, length)) => {
            parser.headers_have_colons = trim_start(&rest[length..]).starts_with(b":")
        }
        None if rest.is_empty() => {}
        None => return parser.scanner.expected("`+`, `-` or Subject To"),
    }
    Ok(())
}

fn heading(parser: &mut Parser) -> Parsed<Heading> {
    if parser.scanner.peek().is_none() {
        fail!("the file ends without End; is it cut off?");
    }
    let Some((keyword, length)) = parser.header() else {
        return parser.scanner.expected("a section such as Subject To");
    };
    let indent = parser.scanner.indent();
    let rest = parser.scanner.rest();
    // Gurobi may add how lazy the rows are.
    let has_level =
        keyword == Keyword::LazyConstraints && matches!(trim(&rest[length..]), [b'1'..=b'3']);
    let length = if has_level { rest.len() } else { length };
    parser.scanner.skip(length)?;
    Ok(Heading { keyword, indent })
}

fn statements(parser: &mut Parser, section: Keyword, declarations: &mut Declarations) -> Parsed {
    while parser.scanner.peek().is_some() && parser.header().is_none() {
        match section {
            Keyword::Bounds => declarations.bound(parser)?,
            Keyword::Sos => parser.set_entry()?,
            Keyword::Unsupported(features) => return Err(Fault::unsupported(features)),
            _ => parser.row()?,
        }
        let draft = &mut *parser.draft;
        if let (Keyword::UserCuts, Some(row)) = (section, draft.model.constraints().last()) {
            draft.notice("a user cut is kept as a row", row.name.clone());
        }
    }
    Ok(())
}
