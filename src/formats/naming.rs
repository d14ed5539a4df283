//! Chooses the names under which variables and rows are written.

use std::borrow::Cow;
use std::io::{self, Write};

use hashbrown::{HashMap, HashSet};

/// Readers in wide use stop at 255 bytes; the rest is room for a suffix.
const MAX_STEM_BYTES: usize = 240;
const MAX_BYTES: usize = 255;

/// What a format allows in a name.
#[derive(Clone, Copy)]
pub(super) struct Spelling {
    /// A character as it may be written.
    pub(super) character: fn(char) -> char,
    /// Whether a name of allowed characters would be taken for something else.
    pub(super) is_reserved: fn(&str) -> bool,
}

impl Spelling {
    fn allows(self, name: &str) -> bool {
        (1..=MAX_BYTES).contains(&name.len())
            && name.chars().all(|character| (self.character)(character) == character)
            && !(self.is_reserved)(name)
    }

    fn mend(self, name: &str) -> String {
        let fitting = name.char_indices().take_while(|(offset, _)| *offset < MAX_STEM_BYTES);
        let mended: String = fitting.map(|(_, character)| (self.character)(character)).collect();
        let prefixed = format!("_{mended}");
        let enclosed = format!("{prefixed}_");
        [mended, prefixed].into_iter().find(|name| self.allows(name)).unwrap_or(enclosed)
    }

    /// Distinct allowed names. A name that is allowed stays, unless it came earlier in the list.
    pub(super) fn assign<'a>(self, wanted: &[Cow<'a, str>]) -> Vec<Cow<'a, str>> {
        let mut taken = HashSet::with_capacity(wanted.len());
        let kept: Vec<bool> =
            wanted.iter().map(|name| self.allows(name) && taken.insert(name.clone())).collect();
        let mut suffixes = HashMap::new();
        let mut rename = |name: &str| {
            let stem = self.mend(name);
            let suffix = suffixes.entry(stem.clone()).or_insert(1usize);
            let mut candidate = Cow::from(stem.clone());
            while !taken.insert(candidate.clone()) {
                *suffix += 1;
                candidate = format!("{stem}_{suffix}").into();
            }
            candidate
        };
        wanted
            .iter()
            .zip(kept)
            .map(|(name, kept)| if kept { name.clone() } else { rename(name) })
            .collect()
    }
}

/// Text on one short line, fit for a comment or a title.
pub(super) fn one_line(text: &str) -> String {
    let fitting = text.char_indices().take_while(|(offset, _)| *offset < MAX_STEM_BYTES);
    let is_break = |character: char| character.is_control() || character.is_whitespace();
    fitting.map(|(_, character)| if is_break(character) { ' ' } else { character }).collect()
}

/// One comment line for each name that had to change.
pub(super) fn write_renamings(
    out: &mut impl Write,
    comment: char,
    wanted: &[Cow<str>],
    assigned: &[Cow<str>],
) -> io::Result<()> {
    let mut changed = wanted.iter().zip(assigned).filter(|(wanted, assigned)| wanted != assigned);
    changed.try_for_each(|(wanted, assigned)| {
        writeln!(out, "{comment} renamed: {assigned} stands for \"{}\"", one_line(wanted))
    })
}
