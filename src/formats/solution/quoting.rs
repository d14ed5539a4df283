//! Quotes the names that a solution file could not hold bare: `"a b"`, with `\u{hex}` escapes.

use std::borrow::Cow;

use crate::formats::decode::plain_form;

/// Whether the input layer would change or split at this character.
fn is_fragile(character: char) -> bool {
    character.is_control() || plain_form(character).is_some()
}

pub(super) fn quote(name: &str) -> Cow<'_, str> {
    if !name.starts_with(['#', '"', '=']) && !name.contains(' ') && !name.contains(is_fragile) {
        return name.into();
    }
    let mut quoted = String::from('"');
    for character in name.chars() {
        if is_fragile(character) || matches!(character, '"' | '\\') {
            quoted.extend(character.escape_unicode());
        } else {
            quoted.push(character);
        }
    }
    (quoted + "\"").into()
}

/// The inverse of `quote`, for text in quotation marks.
pub(super) fn unquote(text: &[u8]) -> Option<String> {
    let inner = str::from_utf8(text).ok()?.strip_prefix('"')?.strip_suffix('"')?;
    let mut pieces = inner.split("\\u{");
    let mut name = pieces.next()?.to_owned();
    for piece in pieces {
        let (code, rest) = piece.split_once('}')?;
        name.push(char::from_u32(u32::from_str_radix(code, 16).ok()?)?);
        name.push_str(rest);
    }
    Some(name)
}
