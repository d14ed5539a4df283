//! Where Exchange gets its guide: from the tree's root, or while that is slow from the first-order method.

use std::sync::{Mutex, OnceLock};

use crate::api::error::Abort;
use crate::backend::Engine;
use crate::control::{Search, Slice};
use crate::lp::likely_work;
use crate::methods::walk::first_order::{Fineness, FirstOrder};
use crate::methods::walk::guide::Guide;

/// The first-order method holds the matrix whole, so it needs one non-zero in so many cells.
const CELLS_A_TERM: usize = 5;

/// From the worst to the best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Grade {
    Unguided,
    FirstOrder,
    Simplex,
}

pub(super) struct Guidance {
    suits_first_order: bool,
    method: Mutex<Option<FirstOrder>>,
    guide: OnceLock<Guide>,
}

impl Guidance {
    pub fn new(search: &Search) -> Self {
        let problem = search.problem;
        let is_dense = problem.rows.len() * problem.columns() <= CELLS_A_TERM * problem.nonzeros();
        let suits_first_order = is_dense && likely_work(problem) > search.thresholds.slow_simplex;
        Self { suits_first_order, method: Mutex::new(None), guide: OnceLock::new() }
    }

    pub fn grade(&self, search: &Search) -> Grade {
        match (search.root_lp(), self.guide.get()) {
            (Some(_), _) => Grade::Simplex,
            (None, Some(_)) => Grade::FirstOrder,
            (None, None) => Grade::Unguided,
        }
    }

    /// With no guide, all multipliers are zero.
    pub fn guide(&self, search: &Search) -> Guide {
        let problem = search.problem;
        let unguided = || Guide {
            point: vec![0.0; problem.columns()],
            multipliers: vec![0.0; problem.rows.len()],
            reduced_costs: problem.costs().iter().map(|&cost| cost as f64).collect(),
        };
        let of_root = search.root_lp().as_deref().map(Guide::from_root);
        of_root.or_else(|| self.guide.get().cloned()).unwrap_or_else(unguided)
    }

    /// Spends the turn on the first-order method, if that is called for. Returns whether it did.
    pub fn advance(
        &self,
        search: &Search,
        slice: &Slice,
        engine: &mut Engine,
    ) -> Result<bool, Abort> {
        let Ok(mut method) = self.method.try_lock() else { return Ok(false) };
        let held = method.take();
        if !self.suits_first_order || self.grade(search) != Grade::Unguided {
            return Ok(false);
        }
        let mut own = held.map_or_else(|| FirstOrder::new(search, engine), Ok)?;
        match own.advance(search, slice, Fineness::Fine, engine)? {
            Some(guide) => drop(self.guide.set(guide)),
            None => *method = Some(own),
        }
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::options::Options;
    use crate::control::fixture::with_turn;
    use crate::model::{Model, Sense, Variable};
    use crate::number::Number;

    /// Half of the items are chosen, so that the heaviest of their loads is least.
    fn balancing(items: usize, loads: usize) -> Model {
        let mut random = fastrand::Rng::with_seed(1);
        let mut model = Model::new("balance", Sense::Minimize);
        (0..items).for_each(|item| drop(model.add_binary(format!("x{item}"), 0)));
        model.add_variable(Variable::continuous("top").with_cost(1)).unwrap();
        let all = (0..items).map(|item| (item, Number::ONE));
        model.add_row("half", all, Some((items as i64 / 2).into()), None).unwrap();
        for _ in 0..loads {
            let weights = (0..items).map(|item| (item, Number::from(random.i64(1..10_000))));
            let terms = weights.chain([(items, -Number::ONE)]);
            model.add_row("load", terms, None, Some(Number::ZERO)).unwrap();
        }
        model
    }

    #[test]
    fn a_minimax_gets_nearly_the_simplexs_point_before_the_root_is_solved() {
        let mut options = Options::default();
        options.tuning.thresholds.slow_simplex = 0.0;
        with_turn(&balancing(80, 10), &options, |search, turn| {
            let guidance = Guidance::new(search);
            while guidance.advance(search, turn.slice, turn.engine).unwrap() {}
            assert!(guidance.grade(search) == Grade::FirstOrder);
            let exact = Guide::from_simplex(search, turn.engine.level).unwrap();
            let pairs = guidance.guide(search).point.into_iter().zip(exact.point);
            let distance: f64 = pairs.take(80).map(|(own, other)| (own - other).abs()).sum();
            assert!(distance < 4.0, "{distance}");
        });
    }
}
