//! The way to the bound of a whole problem, in steps of which none takes long.

use super::cycles::Cycles;
use super::panels::Panels;
use super::{plain, raise_floor};
use crate::api::error::Abort;
use crate::backend::Engine;
use crate::control::Search;
use crate::methods::quadratic::factor::DEFINITE_SHARE;
use crate::methods::quadratic::form::Form;
use crate::methods::quadratic::node::Node;
use crate::methods::quadratic::vectors::{Relaxation, Vectors, WIDE};
use crate::problem::Problem;

/// Of an entry of the form, in doubles, in floats, and in the half that is factored.
const ENTRY_BYTES: usize = 8 + 4 + 4;
/// The most that those may take, in bytes, and as one of so many parts of the memory limit.
const MOST_BYTES: usize = 1 << 31;
const MEMORY_PARTS: usize = 2;
/// The shortest rows count, up to so many non-zeros for each column.
const ROW_NONZEROS: usize = 16;
/// The sweeps before the first factorisation, and before each later one.
const FIRST_SWEEPS: usize = 60;
const LATER_SWEEPS: usize = 30;
/// The entries that are swept in one step, if that makes at least two sweeps. The forces of the rows
/// move only between two.
const STEP_ENTRIES: usize = 50_000_000;
/// The first shift, as a share of the vectors' mean pull, and its factor after each failure.
const FIRST_SHIFT: f64 = 0.005;
const SHIFT_RISE: f64 = 3.0;
/// The same for a column inside its range, as a share of its square's entry. A convex cost needs none.
const FIRST_INSIDE_SHIFT: f64 = 1e-14;
const INSIDE_SHIFT_RISE: f64 = 1e4;
const ATTEMPTS: i32 = 10;

pub(super) enum Stage {
    Plain,
    Loading,
    /// The form with no multipliers, which has a factor if the cost is convex.
    Unweighted(Box<Root>, Panels),
    /// With the sweeps still to go.
    Sweeping(Box<Root>, usize),
    Factoring(Box<Root>, Panels),
    /// The way to the LP's bound.
    Linearising,
    Cutting(Box<Cycles>),
}

pub(super) struct Root {
    node: Node,
    form: Form,
    relaxation: Relaxation,
    vectors: Vectors,
    failures: i32,
}

fn shortest_rows(problem: &Problem) -> Vec<bool> {
    let mut order: Vec<_> = (0..problem.rows.len()).collect();
    order.sort_by_key(|&row| problem.rows[row].columns.len());
    let mut is_taken = vec![false; order.len()];
    let mut nonzeros = 0;
    for row in order {
        nonzeros += problem.rows[row].columns.len();
        is_taken[row] = nonzeros <= ROW_NONZEROS * problem.columns();
    }
    is_taken
}

impl Root {
    /// `None` if the rows leave no choice, which the prover will find too.
    fn new(search: &Search, engine: &Engine) -> Result<Option<Self>, Abort> {
        let problem = search.problem;
        let mut node = Node::of(&search.root(), problem, 0);
        if !node.propagate(&problem.rows) || node.bounds.iter().all(|ends| ends.0 == ends.1) {
            return Ok(None);
        }
        let mut form = Form::default();
        form.fill(engine.level, problem, &node, search.halt)?;
        let relaxation = Relaxation::new(problem.rows.len());
        Ok(Some(Self { node, form, relaxation, vectors: Vectors::default(), failures: 0 }))
    }

    /// A small problem is left to the bounds of its nodes.
    fn begin_sweeps(
        mut self: Box<Self>,
        search: &Search,
        engine: &Engine,
    ) -> Result<Option<Stage>, Abort> {
        let problem = search.problem;
        if !super::is_large(search) {
            return Ok(None);
        }
        let is_taken = shortest_rows(problem);
        self.form.fill_slabs(problem, &self.node, |row| is_taken[row]);
        search.halt.check()?;
        self.relaxation.load(engine.level, &self.form);
        self.vectors.fit(WIDE, problem.columns(), problem.rows.len());
        Ok(Some(Stage::Sweeping(self, FIRST_SWEEPS)))
    }

    fn shifted_multipliers(&self) -> Vec<f64> {
        let Self { form, relaxation, failures, .. } = self;
        let pulls = relaxation.entries[1..].iter().map(|own| own.pull).sum::<f64>();
        let typical = (pulls / form.columns.len() as f64).max(form.norm / form.size() as f64);
        let shift = typical * FIRST_SHIFT * SHIFT_RISE.powi(*failures);
        let inside_share = FIRST_INSIDE_SHIFT * INSIDE_SHIFT_RISE.powi(*failures);
        let shifted = |place: usize| {
            let own = relaxation.entries[place].multiplier;
            let square = form.matrix[place * form.size() + place];
            let is_inside = !form.is_binary(place) && own == 0.0 && square > 0.0;
            if is_inside { shift.min(square * inside_share) } else { own + shift }
        };
        (0..form.size()).map(shifted).collect()
    }
}

impl Stage {
    /// Takes a step, and returns what is left to do.
    pub fn advance(self, search: &Search, engine: &mut Engine) -> Result<Option<Self>, Abort> {
        Ok(match self {
            Self::Linearising => Cycles::new(search, engine)?.map(Box::new).map(Self::Cutting),
            Self::Cutting(mut own) => own.advance(search, engine).then_some(Self::Cutting(own)),
            Self::Plain => {
                raise_floor(search, plain::bound(search.problem, search.halt)?);
                let bytes =
                    ENTRY_BYTES.saturating_mul((search.problem.columns() + 1).saturating_pow(2));
                let fits = bytes <= search.options.memory_share(MEMORY_PARTS, MOST_BYTES);
                fits.then_some(Self::Loading)
            }
            Self::Loading => match Root::new(search, engine)?.map(Box::new) {
                Some(root) if root.form.has_only_binaries() => root.begin_sweeps(search, engine)?,
                Some(root) => {
                    let shifts = vec![DEFINITE_SHARE * root.form.norm; root.form.size()];
                    let panels = Panels::new(&root.form, shifts);
                    Some(Self::Unweighted(root, panels))
                }
                None => None,
            },
            Self::Unweighted(root, mut panels) => {
                let Root { form, relaxation, .. } = &*root;
                if !panels.extend(engine.level, form, relaxation) {
                    root.begin_sweeps(search, engine)?
                } else if let Some(bound) = panels.bound(form, relaxation) {
                    raise_floor(search, bound);
                    root.begin_sweeps(search, engine)?
                } else {
                    Some(Self::Unweighted(root, panels))
                }
            }
            Self::Sweeping(root, 0) => {
                let panels = Panels::new(&root.form, root.shifted_multipliers());
                Some(Self::Factoring(root, panels))
            }
            Self::Sweeping(mut root, left) => {
                let Root { form, relaxation, vectors, .. } = &mut *root;
                let sweeps = (STEP_ENTRIES / form.matrix.len()).max(2).min(left);
                relaxation.improve(engine.level, form, vectors, sweeps);
                Some(Self::Sweeping(root, left - sweeps))
            }
            Self::Factoring(mut root, mut panels) => {
                let Root { node, form, relaxation, .. } = &*root;
                if !panels.extend(engine.level, form, relaxation) {
                    root.failures += 1;
                    (root.failures < ATTEMPTS).then_some(Self::Sweeping(root, LATER_SWEEPS))
                } else if let Some(bound) = panels.bound(form, relaxation) {
                    raise_floor(search, bound);
                    if !form.has_only_binaries() {
                        search.offer(&panels.rounded_point(form, node), &mut engine.stats);
                    }
                    None
                } else {
                    Some(Self::Factoring(root, panels))
                }
            }
        })
    }
}
