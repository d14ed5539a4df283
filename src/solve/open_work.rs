//! What a solve can say of the work that it has not done.

use crate::api::options::Options;
use crate::api::outcome::relative_gap;
use crate::control::{Ranking, Search};
use crate::number::Number;

#[derive(Clone)]
pub(super) enum OpenWork {
    Unknown,
    /// Its bound, as one to minimise, and its share of the tree.
    Some(Number, f64),
    None,
}

impl OpenWork {
    pub fn of(search: &Search) -> Self {
        let cutoff = search.cutoff();
        let open = |bound| {
            Self::Some(search.presolved.least_objective(bound), search.pool.open_share(cutoff))
        };
        search.pool.bound(cutoff).map_or(Self::None, open)
    }

    /// In the model's sense. The ranking must have been read after `self`.
    pub fn bound(&self, ranking: &Ranking) -> Option<Number> {
        let best = ranking.solutions.first().map(|best| ranking.signed(&best.objective));
        let least = match self {
            Self::Unknown => None,
            Self::Some(bound, _) => best.into_iter().chain([bound.clone()]).min(),
            Self::None => best,
        };
        least.map(|least| ranking.signed(&least))
    }

    pub fn done(&self) -> f64 {
        match self {
            Self::Unknown => 0.0,
            Self::Some(_, share) => (1.0 - share).clamp(0.0, 0.9999),
            Self::None => 1.0,
        }
    }
}

/// Whether the last of the solutions that are wanted is as near to the open work's bound as was asked.
pub(super) fn is_within_gap(search: &Search) -> Option<bool> {
    let Options { gap, absolute_gap, .. } = *search.options;
    gap.or(absolute_gap)?;
    let bound = search.presolved.least_objective(search.pool.bound(search.cutoff())?);
    search.incumbent.inspect(|ranking| {
        let last = &ranking.solutions.last().filter(|_| ranking.is_full())?.objective;
        let bound = ranking.signed(&bound);
        Some(
            gap.is_some_and(|wanted| relative_gap(last, &bound) <= wanted)
                || absolute_gap.is_some_and(|wanted| (last - &bound).abs().to_f64() <= wanted),
        )
    })
}
