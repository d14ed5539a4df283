//! Match: solves dense equalities by meeting in the middle, in boxes that the tree cuts for it.

pub(super) mod filler;
mod fit;
mod matcher;

use crate::api::error::Abort;
use crate::backend::Engine;
use crate::control::{Prover, Rivals, Search, Searcher, Shared, Wish};
use crate::problem::Subtree;
use fit::{Equalities, equalities};
use matcher::{Matcher, Tables};

struct Match {
    equalities: Equalities,
    tables: Shared<Tables>,
}

pub(super) fn plan(search: &Search) -> Option<Box<dyn Prover>> {
    let equalities = equalities(search.problem, search.options)?;
    Some(Box::new(Match { equalities, tables: Shared::default() }))
}

pub(super) fn suits(search: &Search) -> bool {
    equalities(search.problem, search.options).is_some()
}

impl Prover for Match {
    fn takes(&self, _: &Search, subtree: &Subtree) -> bool {
        subtree.cursor.is_some()
    }

    fn wish(&self) -> Option<&Wish> {
        Some(&self.equalities.boxes)
    }

    fn start<'a>(
        &'a self,
        search: &'a Search<'a>,
        _: Rivals<'a>,
        _: &Engine,
    ) -> Result<Box<dyn Searcher + 'a>, Abort> {
        Ok(Box::new(Matcher::new(search, &self.equalities, &self.tables)))
    }
}
