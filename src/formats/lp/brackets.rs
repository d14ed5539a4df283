//! Products in brackets: `[ 2 x * y + 4 x ^ 2 ]`. The objective's are followed by `/ 2`.

use super::parser::Parser;
use crate::formats::draft::Draft;
use crate::formats::error::{Fault, Parsed, fail};
use crate::formats::input::span;
use crate::formats::scanner::signed;
use crate::formats::value::half;
use crate::model::Products;
use crate::number::Number;

/// Two columns, and the coefficient as it is written.
type Entry = (usize, usize, Number);

impl Parser<'_, '_, '_> {
    /// Reads from `[` to `/ 2`. Readers differ on what the brackets mean without that, so it is demanded.
    pub(super) fn objective_products(&mut self, is_negated: bool) -> Parsed {
        self.brackets(is_negated, |draft, (i, j, twice)| draft.product(i, j, half(twice)))?;
        if !self.scanner.eat(b'/')? || self.scanner.number()? != Some(2.into()) {
            fail!("the objective's quadratic terms must end with `] / 2`");
        }
        Ok(())
    }

    pub(super) fn row_products(&mut self, is_negated: bool, products: &mut Products) -> Parsed {
        self.brackets(is_negated, |draft, (i, j, coefficient)| {
            draft.count(&coefficient)?;
            products.push(i, j, coefficient);
            Ok(())
        })
    }

    fn brackets(
        &mut self,
        is_negated: bool,
        mut add: impl FnMut(&mut Draft, Entry) -> Parsed,
    ) -> Parsed {
        self.scanner.skip(1)?;
        let mut is_first = true;
        loop {
            if self.plain_products(is_negated, &mut add)? {
                is_first = false;
                continue;
            }
            let negative = self.scanner.signs()?;
            if negative.is_none() && self.scanner.eat(b']')? {
                return Ok(());
            } else if negative.is_none() && !is_first {
                return self.scanner.expected("`+`, `-` or `]`");
            }
            let entry = self.product(negative.unwrap_or(false) != is_negated)?;
            add(self.draft, entry)?;
            is_first = false;
        }
    }

    fn product(&mut self, is_negative: bool) -> Parsed<Entry> {
        let written = self.scanner.number()?;
        if written.is_some() {
            self.scanner.eat(b'*')?;
        }
        let first = self.factor()?;
        let second = if self.scanner.eat(b'*')? {
            self.factor()?
        } else if !self.scanner.eat(b'^')? {
            return self
                .scanner
                .expected("`*` or `^ 2` (linear terms belong outside the brackets)");
        } else if self.scanner.number()? == Some(2.into()) {
            first
        } else {
            return Err(Fault::unsupported("powers other than 2"));
        };
        if matches!(self.scanner.peek(), Some(b'*' | b'^')) {
            return Err(Fault::unsupported("products of more than two variables"));
        }
        let coefficient = signed(written.unwrap_or(Number::ONE), Some(is_negative));
        Ok((first, second, coefficient))
    }

    fn factor(&mut self) -> Parsed<usize> {
        match self.peek_name()?.len() {
            0 => self.scanner.expected("a variable"),
            length => self.factor_column(length),
        }
    }

    /// A shortcut for the bulk of a dense file: terms such as `+12 x * y`, of known variables, up to
    /// the end of the line. Says whether it passed any.
    #[inline]
    fn plain_products(
        &mut self,
        is_negated: bool,
        add: &mut impl FnMut(&mut Draft, Entry) -> Parsed,
    ) -> Parsed<bool> {
        let whole = self.scanner.rest();
        let mut rest = whole;
        let mut known: Option<(&[u8], usize)> = None;
        while let Some(((written, [first, second]), tail)) = plain_product(rest) {
            let model = &self.draft.model;
            let is_same = |own: &(&[u8], _)| own.0.len() == first.len() && own.0.iter().eq(first);
            known = known.filter(is_same).or_else(|| Some((first, model.find_variable(first)?)));
            let (Some((_, i)), Some(j)) = (known, model.find_variable(second)) else {
                break;
            };
            add(self.draft, (i, j, signed(written, Some(is_negated))))?;
            rest = tail;
        }
        let passed = whole.len() - rest.len();
        if passed > 0 {
            self.scanner.skip(passed)?;
        }
        Ok(passed > 0)
    }
}

/// A coefficient, and the names of its two variables.
type Product<'a> = (Number, [&'a [u8]; 2]);

/// A signed term with single spaces, and what follows it, which is a sign or nothing.
#[inline]
fn plain_product(text: &[u8]) -> Option<(Product<'_>, &[u8])> {
    fn word(text: &[u8]) -> (&[u8], &[u8]) {
        let (word, rest) = text.split_at(span(text, |byte| byte != b' '));
        (word, rest.get(1..).unwrap_or_default())
    }
    let [sign @ (b'+' | b'-'), rest @ ..] = text else {
        return None;
    };
    let (digits, rest) = word(rest.strip_prefix(b" ").unwrap_or(rest));
    let is_plain = digits.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'.'));
    let size = is_plain.then(|| Number::from_decimal(digits).ok())??;
    let (first, rest) = word(rest);
    let (second, rest) = word(rest.strip_prefix(b"* ")?);
    matches!(rest, [] | [b'+' | b'-', ..])
        .then(|| ((signed(size, Some(*sign == b'-')), [first, second]), rest))
}
