//! Where a solve gets its model.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use illiac::{Model, Number, Objective, Options, Variable};
use pyo3::prelude::*;

use crate::arrays::Arrays;
use crate::model::Kept;
use crate::numbers::{Exact, terms};
use crate::reading::read;
use crate::settings::Settings;

#[derive(FromPyObject)]
#[allow(clippy::large_enum_variant, reason = "there is one for a whole solve")]
pub(crate) enum Source {
    Kept(Kept),
    File(PathBuf),
    Arrays(Arrays),
}

impl Source {
    /// The model, with `options` made ready for it. `None` if a limit came first.
    pub(crate) fn model(
        &self,
        settings: &Settings,
        options: &mut Options,
    ) -> PyResult<Option<Arc<Model>>> {
        let start = Instant::now();
        let mut model = match self {
            Self::File(path) => {
                read(path, settings.reading()?, options.cancel.clone(), options.time_limit)?
                    .map(Arc::new)
            }
            Self::Arrays(arrays) => Some(Arc::new(arrays.model(&options.cancel)?)),
            Self::Kept(kept) => Some(kept.0.clone()),
        };
        if let Some(model) = &mut model {
            // A kept model is copied for this, and a large matrix with it.
            if !settings.exact && !matches!(self, Self::File(_)) && may_hold_rounding(model) {
                let model = Arc::make_mut(model);
                model.restore_fractions();
                model.allow_for_doubles();
            }
            settings.complete(model, options)?;
        }
        options.time_limit = options.time_limit.map(|limit| limit.saturating_sub(start.elapsed()));
        Ok(model)
    }
}

/// It looks closely only at a quadratic model, where a few rows stand beside many products.
fn may_hold_rounding(model: &Model) -> bool {
    if !model.is_quadratic() || !model.indicators().is_empty() {
        return true;
    }
    let variables = model.variables();
    let rows = model.constraints();
    let bounds = variables.iter().flat_map(|own| [&own.lower, &own.upper]);
    let ends = bounds.chain(rows.iter().flat_map(|own| [&own.lower, &own.upper])).flatten();
    let mut numbers =
        ends.cloned().chain(rows.iter().flat_map(|row| row.terms().map(|term| term.1)));
    let costs = variables.iter().map(|own| &own.cost).chain([model.offset()]);
    let costs: Vec<_> = costs.cloned().collect();
    !numbers.all(|number| number.is_integer()) || restored(&costs, Some(model)) != costs
}

/// Costs as they are meant, if they are rounded fractions and not among the exact numbers of `owner`.
fn restored(costs: &[Number], owner: Option<&Model>) -> Vec<Number> {
    let mut model = Model::new("", Default::default());
    owner.into_iter().flat_map(Model::exact_numbers).for_each(|number| model.keep_exact(number));
    for (index, cost) in costs.iter().enumerate() {
        let added = model.add_variable(Variable::binary(index.to_string()).with_cost(cost.clone()));
        added.expect("the names differ");
    }
    model.restore_fractions();
    model.variables().iter().map(|own| own.cost.clone()).collect()
}

/// Whether to maximise, and the terms. `None` is the model's own.
pub(crate) type GivenObjective = Option<(bool, Vec<(usize, Exact)>)>;

impl Source {
    pub(crate) fn objective(&self, given: GivenObjective, exact: bool) -> Objective {
        let Some((maximize, given)) = given else { return Objective::Own };
        let (columns, costs): (Vec<_>, Vec<_>) = terms(given).unzip();
        let owner = if let Self::Kept(kept) = self { Some(&*kept.0) } else { None };
        let costs = if exact { costs } else { restored(&costs, owner) };
        let terms = columns.into_iter().zip(costs).collect();
        if maximize { Objective::Maximize(terms) } else { Objective::Minimize(terms) }
    }
}
