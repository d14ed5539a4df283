//! Which rows become lanes, which the moves keep, and what each column does to both.

use crate::api::error::Abort;
use crate::control::Search;
use crate::problem::{ColumnKind, Row, RowKind};

/// Moves keep a row with at most so many columns.
const SHORT_ROW: usize = 3;
/// Of a row's largest coefficient: what floats may miss a side by.
const TOLERANCE: f64 = 1e-10;

/// One side of a row, as `sign × Σ a x ≤ limit` with its soft columns at their cheap ends.
pub(super) struct Lane {
    pub row: usize,
    pub sign: f64,
    pub limit: f64,
    /// The size of a typical coefficient.
    pub norm: f64,
    /// The soft column that makes up for an excess, and how much each unit of it does.
    pub relief: Option<(usize, f64)>,
}

#[derive(Clone, Default)]
pub(super) struct Column {
    pub range: f64,
    pub cost: f64,
    pub is_real: bool,
    /// A soft column follows from the lanes, and is in no move.
    pub is_soft: bool,
    /// The direction in which it harms neither the cost nor a lane, or 0. It goes that way as far
    /// as the kept rows allow.
    pub pull: f64,
    pub lanes: Vec<(u32, f64)>,
    pub kept: Vec<(u32, f64)>,
}

pub(super) struct Kept {
    pub index: usize,
    pub terms: Vec<(usize, f64)>,
    pub sides: [f64; 2],
    pub tolerance: f64,
}

pub(super) struct Layout {
    pub columns: Vec<Column>,
    pub lanes: Vec<Lane>,
    pub kept: Vec<Kept>,
}

/// Whether each column is soft, and whether the moves keep each row.
pub(super) fn divide(search: &Search) -> (Vec<bool>, Vec<bool>) {
    let (problem, structure) = (search.problem, &search.structure);
    let mut is_soft = vec![false; problem.columns()];
    for row in problem.rows.iter().filter(|row| row.columns.len() > SHORT_ROW) {
        row.terms().for_each(|(j, _)| is_soft[j] = structure.columns[j] != ColumnKind::Plain);
    }
    let is_kept = |(row, &kind): (&Row, &RowKind)| {
        (kind == RowKind::ChooseOne || row.columns.len() <= SHORT_ROW)
            && !row.terms().any(|term| is_soft[term.0])
    };
    let is_kept = problem.rows.iter().zip(&structure.rows).map(is_kept).collect();
    (is_soft, is_kept)
}

impl Column {
    /// Its value at a distance from its cheap end. The same takes a value to its distance.
    pub fn at(&self, distance: f64) -> f64 {
        if self.cost < 0.0 { self.range - distance } else { distance }
    }

    pub fn room(&self, value: f64, direction: f64) -> f64 {
        if direction > 0.0 { self.range - value } else { value }
    }
}

impl Kept {
    /// What must be added to this activity to satisfy the row.
    pub fn shortfall(&self, activity: f64) -> f64 {
        let shortfall = activity.max(self.sides[0]).min(self.sides[1]) - activity;
        if shortfall.abs() > self.tolerance { shortfall } else { 0.0 }
    }
}

impl Layout {
    pub fn new(search: &Search) -> Result<Self, Abort> {
        let (problem, (is_soft, is_kept)) = (search.problem, divide(search));
        let column = |j: usize| Column {
            range: problem.ranges[j] as f64,
            cost: problem.costs[j] as f64,
            is_real: j >= problem.integers(),
            is_soft: is_soft[j],
            ..Column::default()
        };
        let mut columns: Vec<_> = (0..problem.columns()).map(column).collect();
        let (mut lanes, mut kept) = (Vec::new(), Vec::new());
        for (index, row) in problem.rows.iter().enumerate() {
            search.halt.check()?;
            let terms = row.terms().map(|(j, a)| (j, a as f64));
            let plain = terms.clone().filter(|term| !is_soft[term.0]);
            let tolerance =
                TOLERANCE * plain.clone().fold(0.0, |most, term| term.1.abs().max(most));
            if is_kept[index] {
                terms.clone().for_each(|(j, a)| columns[j].kept.push((kept.len() as u32, a)));
                let side = |side: Option<i64>, absent| side.map_or(absent, |side| side as f64);
                let sides = [side(row.lower, f64::NEG_INFINITY), side(row.upper, f64::INFINITY)];
                kept.push(Kept { index, terms: terms.collect(), sides, tolerance });
                continue;
            }
            let squares: f64 = plain.clone().map(|term| term.1 * term.1).sum();
            let norm = (squares / row.columns.len().max(1) as f64).sqrt().max(1.0);
            for (sign, constant) in row.sides() {
                let (sign, mut limit, mut relief) = (-sign as f64, constant as f64, None);
                for (j, a) in terms.clone().filter(|term| is_soft[term.0]) {
                    limit -= sign * a * columns[j].at(0.0);
                    let own = (j, -sign * a * columns[j].cost.signum());
                    let reach = |(j, rate): (usize, f64)| rate * columns[j].range;
                    relief =
                        if reach(own) > relief.map_or(0.0, reach) { Some(own) } else { relief };
                }
                plain
                    .clone()
                    .for_each(|(j, a)| columns[j].lanes.push((lanes.len() as u32, sign * a)));
                lanes.push(Lane { row: index, sign, limit: limit + tolerance, norm, relief });
            }
        }
        for column in columns.iter_mut().filter(|column| !column.is_soft) {
            let harms = || column.lanes.iter().map(|term| term.1).chain([column.cost]);
            column.pull = f64::from(harms().any(|a| a < 0.0)) - f64::from(harms().any(|a| a > 0.0));
        }
        Ok(Self { columns, lanes, kept })
    }

    /// What a unit of a lane's excess costs, if it is soft.
    pub fn price(&self, lane: &Lane) -> Option<f64> {
        lane.relief.map(|(column, rate)| self.columns[column].cost.abs() / rate)
    }
}
