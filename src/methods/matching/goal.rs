//! A problem whose 0-1 columns matter only through one sum: fill as exactly as possible, or split as
//! evenly as possible. At most two other columns, the *gauges*, pay for the miss.

use std::ops::RangeInclusive;

use num_integer::Integer;

use crate::problem::{Problem, Row};

const MOST_ROWS: usize = 4;
const MOST_GAUGES: usize = 2;

/// `constant + factor × sum + Σ help × gauge ≥ 0`, with each gauge counted from its cheap end.
struct Side {
    constant: i128,
    factor: i128,
    helps: Vec<i128>,
}

struct Gauge {
    column: usize,
    range: i64,
    cost: i64,
}

impl Gauge {
    fn value(&self, distance: i64) -> i64 {
        if self.cost < 0 { self.range - distance } else { distance }
    }
}

pub(super) struct Goal {
    /// The sum's terms, with no common factor.
    pub sum: Row,
    span: (i64, i64),
    gauges: Vec<Gauge>,
    sides: Vec<Side>,
    /// The cost is `base + factor × sum`, and more as the gauges move.
    base: i64,
    factor: i128,
}

impl Goal {
    pub fn of(problem: &Problem) -> Option<Self> {
        let (items, wide): (Vec<_>, Vec<_>) =
            (0..problem.columns()).partition(|&column| problem.ranges[column] == 1);
        if problem.reals > 0 || problem.rows.len() > MOST_ROWS || wide.len() > MOST_GAUGES {
            return None;
        }
        let dense = |row: &Row| {
            let mut dense = vec![0; problem.columns()];
            row.terms().for_each(|(column, a)| dense[column] = a);
            dense
        };
        let first = dense(problem.rows.first()?);
        let unit = items.iter().fold(0i64, |unit, &column| unit.gcd(&first[column]));
        let coefficients: Vec<_> = items
            .iter()
            .map(|&j| first[j].checked_div(unit).filter(|&a| a != 0))
            .collect::<Option<_>>()?;
        let sum = Row {
            columns: items.iter().map(|&j| j as u32).collect(),
            coefficients,
            ..Row::default()
        };
        let factor_of = |dense: &[i64]| {
            let factor = i128::from(dense[*items.first()?] / sum.coefficients[0]);
            sum.terms()
                .all(|(j, a)| i128::from(dense[j]) == factor * i128::from(a))
                .then_some(factor)
        };
        let gauge = |&column: &usize| Gauge {
            column,
            range: problem.ranges[column],
            cost: problem.costs()[column],
        };
        let gauges: Vec<_> = wide.iter().map(gauge).collect();
        let mut sides = Vec::new();
        let at_rest =
            |dense: &[i64]| gauges.iter().map(|own| dense[own.column] * own.value(0)).sum::<i64>();
        for row in &problem.rows {
            let dense = dense(row);
            for (sign, constant) in row.sides() {
                let help = |own: &Gauge| i128::from(sign * dense[own.column] * own.cost.signum());
                sides.push(Side {
                    constant: (constant + sign * at_rest(&dense)).into(),
                    factor: i128::from(sign) * factor_of(&dense)?,
                    helps: gauges.iter().map(help).collect(),
                });
            }
        }
        let base = at_rest(problem.costs());
        let factor = factor_of(problem.costs())?;
        let span = problem.span(sum.terms());
        gauges.iter().all(|own| own.cost != 0).then_some(Self {
            sum,
            span,
            gauges,
            sides,
            base,
            factor,
        })
    }

    /// Holds the sum of every point that costs at most `cost`. It only grows with the cost.
    pub fn sums_within(&self, cost: i64) -> RangeInclusive<i128> {
        let budget = i128::from(cost) - i128::from(self.base);
        let loosest = |side: &Side| {
            let reach = |own: &Gauge| match self.factor {
                0 => (budget / i128::from(own.cost.abs())).clamp(0, own.range.into()),
                _ => own.range.into(),
            };
            let helps =
                side.helps.iter().zip(&self.gauges).map(|(help, own)| *help.max(&0) * reach(own));
            (side.constant + helps.sum::<i128>(), side.factor)
        };
        // A lone gauge can have what the sum leaves of the budget.
        let afforded = |side: &Side| match (&self.gauges[..], &side.helps[..]) {
            ([gauge], &[help]) if help > 0 => {
                let cost = i128::from(gauge.cost.abs());
                Some((
                    cost * side.constant + help * budget,
                    cost * side.factor - help * self.factor,
                ))
            }
            _ => None,
        };
        let limits = self.sides.iter().map(loosest).chain(self.sides.iter().filter_map(afforded));
        let mut least = i128::from(self.span.0);
        let mut most = i128::from(self.span.1);
        for (constant, factor) in limits.chain([(budget, -self.factor)]) {
            match factor {
                1.. => least = least.max(-constant.div_euclid(factor)),
                ..0 => most = most.min(constant.div_euclid(-factor)),
                0 if constant < 0 => most = i128::MIN,
                0 => {}
            }
        }
        least..=most
    }

    /// Moves each gauge as far as the point's sum needs.
    pub fn set_gauges(&self, point: &mut [i64]) {
        let sum = i128::from(self.sum.activity(point));
        for (place, gauge) in self.gauges.iter().enumerate() {
            let helped = self.sides.iter().filter(|side| side.helps[place] > 0);
            let needs = helped
                .map(|side| -(side.constant + side.factor * sum).div_euclid(side.helps[place]));
            point[gauge.column] =
                gauge.value(needs.fold(0, i128::max).min(gauge.range.into()) as i64);
        }
    }
}
