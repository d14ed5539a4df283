//! Chooses where to split a node. Any choice is correct.
//!
//! On a dense tableau we take the column whose move the others can least make up for cheaply. A
//! sparse one is degenerate and tells little, as can one with reals. There we learn pseudo-costs,
//! and try a few pivots on each side until a column's are reliable (Achterberg, Koch and Martin).

use fearless_simd::Level;

use super::node::{INTEGRALITY, Node, Origin, basic_columns};
use super::root::Root;
use crate::api::halt::Halt;
use crate::lp::{Basis, Bounds, Lp, Simplex, Tableau, Verdict};

/// Added to reduced costs, where the largest cost is about 1, so that no one column outweighs the rest.
const LEAST_PRICE: f64 = 1.0 / 32.0;
/// Observations after which a pseudo-cost is trusted.
const RELIABLE: f64 = 4.0;
const TRIALS_PER_NODE: usize = 8;
const TRIAL_PIVOTS: usize = 16;
/// A larger basis takes longer to copy than a trial is worth.
const TRIAL_BYTES: usize = 1 << 22;

/// `variable ≤ at`, or `variable ≥ at + 1`. Both sides are non-empty.
pub(super) struct Split {
    variable: usize,
    at: f64,
    value: f64,
    pub up_first: bool,
    /// Whether it splits the count or a slack, whose values are taken best bound first.
    pub structural: bool,
}

impl Split {
    fn new(node: &Node, variable: usize, value: f64, up_first: bool) -> Self {
        let at = (value + INTEGRALITY)
            .floor()
            .max(node.bounds.lower[variable])
            .min(node.bounds.upper[variable] - 1.0);
        Self { variable, at, value, up_first, structural: false }
    }

    pub fn structural(node: &Node, variable: usize, value: f64) -> Self {
        let split = Self::new(node, variable, value, false);
        Self { up_first: split.value > split.at + 0.5, structural: true, ..split }
    }

    /// With nothing fractional to go by: halves the widest column.
    fn widest(node: &Node, root: &Root, lp: &dyn Lp) -> Self {
        let range = |column: &usize| node.bounds.range(*column);
        let column = (0..root.relaxation.integers)
            .max_by(|left, right| range(left).total_cmp(&range(right)))
            .expect("a column is free");
        let middle = node.bounds.lower[column] + range(&column) / 2.0;
        let value = node.value(column, lp, root.relaxation.columns);
        Self { value, ..Self::new(node, column, middle, value > middle) }
    }

    fn narrow(&self, bounds: &mut Bounds, up: bool) {
        if up {
            bounds.lower[self.variable] = self.at + 1.0
        } else {
            bounds.upper[self.variable] = self.at
        }
    }

    fn distance(&self, up: bool) -> f64 {
        if up { self.at + 1.0 - self.value } else { self.value - self.at }
    }

    pub fn apply(&self, node: &mut Node, up: bool, objective: f64) {
        self.narrow(&mut node.bounds, up);
        let origin = Origin { column: self.variable, up, distance: self.distance(up), objective };
        node.origin = (!self.structural && origin.distance > INTEGRALITY).then_some(origin);
    }
}

/// The mean rise of the objective for each unit that a column was moved.
#[derive(Clone, Copy, Default)]
struct PseudoCost {
    sum: f64,
    count: f64,
}

impl PseudoCost {
    fn add(&mut self, rise: f64) {
        (self.sum, self.count) = (self.sum + rise, self.count + 1.0);
    }

    fn mean(&self) -> Option<f64> {
        (self.count > 0.0).then(|| self.sum / self.count)
    }
}

struct Candidate {
    column: usize,
    value: f64,
    /// The expected rise, down and up.
    rises: [f64; 2],
}

impl Candidate {
    fn score(&self, gap: f64) -> f64 {
        let floor = 1e-9f64.max(1e-4 * (self.rises[0] + self.rises[1]).min(gap));
        self.rises.map(|rise| rise.min(2.0 * gap).max(floor)).iter().product()
    }
}

/// As `(row, column, value, distance from the integer below)`.
fn fractional_columns<'a>(
    node: &'a Node,
    root: &Root,
    lp: &'a dyn Lp,
) -> impl Iterator<Item = (usize, usize, f64, f64)> + 'a {
    basic_columns(lp, root.relaxation.integers).filter_map(|(row, column, value)| {
        let below = value - value as i64 as f64;
        let is_inside = node.bounds.lower[column] < value && value < node.bounds.upper[column];
        (is_inside && (INTEGRALITY..1.0 - INTEGRALITY).contains(&below))
            .then_some((row, column, value, below))
    })
}

/// Against the product of one-pivot penalties, this saves a fifth of the nodes of most knapsacks.
fn hardest_to_make_up(
    node: &Node,
    root: &Root,
    lp: &dyn Lp,
    tableau: &Tableau,
    simplex: &Simplex,
) -> Option<Split> {
    let scored = fractional_columns(node, root, lp).map(|(row, column, value, below)| {
        let [down, up] = simplex.reaches(tableau, row, LEAST_PRICE).map(|own| own + 1e-9);
        let score = (below * (1.0 - below)).sqrt() / (down * up);
        (score, column, value, (1.0 - below) * down <= below * up)
    });
    let (_, column, value, up_first) = scored.max_by(|left, right| left.0.total_cmp(&right.0))?;
    Some(Split::new(node, column, value, up_first))
}

pub(super) struct Brancher {
    /// Empty where the tableau suffices.
    costs: Vec<[PseudoCost; 2]>,
    overall: PseudoCost,
    candidates: Vec<Candidate>,
    simplex: Simplex,
    trial: (Basis, Bounds),
}

impl Brancher {
    pub fn new(level: Level, columns: usize, learns: bool) -> Self {
        let costs = vec![Default::default(); if learns { columns } else { 0 }];
        Self {
            costs,
            overall: PseudoCost::default(),
            candidates: Vec::new(),
            simplex: Simplex::new(level),
            trial: Default::default(),
        }
    }

    /// Notes what the branch that made this node cost. Past `limit` it is pruned.
    pub fn learn(&mut self, node: &mut Node, objective: f64, verdict: Verdict, limit: f64) {
        if let Some(origin) = node.origin.take().filter(|_| !self.costs.is_empty()) {
            self.record(origin, objective, verdict, limit);
        }
    }

    fn record(&mut self, origin: Origin, objective: f64, verdict: Verdict, limit: f64) -> f64 {
        if matches!(verdict, Verdict::Infeasible { .. }) {
            return f64::INFINITY;
        }
        let rise = (objective - origin.objective).max(0.0);
        let counted = rise.min(2.0 * (limit - origin.objective).max(0.0)) / origin.distance;
        self.costs[origin.column][usize::from(origin.up)].add(counted);
        self.overall.add(counted);
        if verdict == Verdict::Beyond { f64::INFINITY } else { rise }
    }

    pub fn choose(
        &mut self,
        node: &Node,
        root: &Root,
        lp: &mut dyn Lp,
        gap: f64,
        halt: &Halt,
    ) -> Split {
        let split = match lp.tableau().filter(|_| self.costs.is_empty()) {
            Some(tableau) => hardest_to_make_up(node, root, lp, tableau, &self.simplex),
            None => self.dearest(node, root, lp, gap, halt),
        };
        split.unwrap_or_else(|| Split::widest(node, root, lp))
    }

    fn dearest(
        &mut self,
        node: &Node,
        root: &Root,
        lp: &mut dyn Lp,
        gap: f64,
        halt: &Halt,
    ) -> Option<Split> {
        let mut candidates = std::mem::take(&mut self.candidates);
        candidates.clear();
        for (row, column, value, below) in fractional_columns(node, root, lp) {
            let mut rates = lp.tableau().map_or([0.0; 2], |own| self.simplex.penalties(own, row));
            for (rate, cost) in rates.iter_mut().zip(&self.costs[column]) {
                *rate = rate.max(cost.mean().or(self.overall.mean()).unwrap_or(0.0));
            }
            let rises = [rates[0] * below, rates[1] * (1.0 - below)];
            candidates.push(Candidate { column, value, rises });
        }
        candidates.sort_unstable_by(|left, right| right.score(gap).total_cmp(&left.score(gap)));
        candidates.truncate(TRIALS_PER_NODE);
        for candidate in &mut candidates {
            if self.costs[candidate.column].iter().any(|cost| cost.count < RELIABLE)
                && lp.basis_bytes() <= TRIAL_BYTES
                && !halt.is_due()
            {
                self.try_both_sides(candidate, node, root, lp, gap, halt);
            }
            if candidate.rises.iter().any(|&rise| rise > gap && rise.is_infinite()) {
                break;
            }
        }
        let best =
            candidates.iter().max_by(|left, right| left.score(gap).total_cmp(&right.score(gap)));
        let split = best
            .map(|best| Split::new(node, best.column, best.value, best.rises[1] <= best.rises[0]));
        self.candidates = candidates;
        split
    }

    fn try_both_sides(
        &mut self,
        candidate: &mut Candidate,
        node: &Node,
        root: &Root,
        lp: &mut dyn Lp,
        gap: f64,
        halt: &Halt,
    ) {
        let split = Split::new(node, candidate.column, candidate.value, false);
        let (objective, limit) = (lp.objective().0, lp.objective().0 + gap);
        lp.save(&mut self.trial.0);
        for up in [false, true] {
            let bounds = &mut self.trial.1;
            bounds.copy_from(&node.bounds);
            split.narrow(bounds, up);
            lp.set_bounds(&root.relaxation, bounds);
            let verdict = lp.solve(&root.relaxation, bounds, limit, TRIAL_PIVOTS, halt);
            let origin = Origin {
                column: candidate.column,
                up,
                distance: split.distance(up).max(INTEGRALITY),
                objective,
            };
            candidate.rises[usize::from(up)] =
                self.record(origin, lp.objective().0, verdict, limit);
            lp.restore(&self.trial.0);
        }
    }
}
