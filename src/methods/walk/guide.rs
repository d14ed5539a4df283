//! What Walk needs of the LP: a point and multipliers, which need only be near the optimal ones.

use fearless_simd::Level;

use crate::api::error::Abort;
use crate::control::{RootLp, Search};
use crate::lp::{Relaxation, Simplex, Surrogate, Tableau};

/// All in the problem's own units.
#[derive(Clone)]
pub(super) struct Guide {
    pub point: Vec<f64>,
    /// Positive for a row's lower side, and negative for its upper.
    pub multipliers: Vec<f64>,
    pub reduced_costs: Vec<f64>,
}

impl Guide {
    pub fn from_simplex(search: &Search, level: Level) -> Result<Self, Abort> {
        let lp = Relaxation::new(search.problem, false, search.halt)?;
        let mut tableau = Tableau::new(level, &lp, search.halt)?;
        Simplex::new(level).solve(&mut tableau, &lp.bounds, f64::INFINITY, search.halt);
        let mut surrogate = Surrogate::new(level);
        tableau.multipliers(lp.first_row, &mut surrogate.multipliers);
        surrogate.bound(&lp, &lp.bounds);
        let mut point = vec![0.0; lp.columns];
        let resting = tableau.nonbasic.iter().map(|entry| (entry.variable, entry.value));
        let basic = tableau.basic.iter().copied().zip(tableau.values.iter().copied());
        for (variable, value) in resting.chain(basic) {
            point.get_mut(variable as usize).into_iter().for_each(|own| *own = value);
        }
        Ok(Self::new(point, &lp, &surrogate))
    }

    pub fn from_root(root: &RootLp) -> Self {
        let mut point = vec![0.0; root.relaxation.columns];
        root.engine.point(&root.relaxation.bounds, &mut point);
        Self::new(point, &root.relaxation, &root.surrogate)
    }

    /// With the least cost that these multipliers prove. They are rounded to whole multiples of a
    /// power of two, and all else is exact in 128 bits.
    pub fn confirmed(
        search: &Search,
        point: Vec<f64>,
        multipliers: Vec<f64>,
    ) -> Result<(Self, i64), Abort> {
        let problem = search.problem;
        // A side or an activity is within 2^62, so no sum over the rows passes 2^125.
        let bits = 61 - (problem.rows.len() + 1).ilog2();
        let limit = 1i64 << bits;
        let largest = multipliers.iter().fold(1.0, |most, y| y.abs().max(most));
        let shift = (f64::from(bits) - largest.log2().ceil()).max(0.0) as u32;
        let unit = (1u64 << shift) as f64;
        let mut reduced: Vec<_> = problem.costs().iter().map(|&c| i128::from(c) << shift).collect();
        let mut least = 0;
        for (row, y) in problem.rows.iter().zip(&multipliers) {
            let y = i128::from(((y * unit) as i64).clamp(-limit, limit));
            if let Some(side) = (if y > 0 { row.lower } else { row.upper }).filter(|_| y != 0) {
                search.halt.check()?;
                least += y * i128::from(side);
                row.terms().for_each(|(column, a)| reduced[column] -= y * i128::from(a));
            }
        }
        let gains = reduced.iter().zip(&problem.ranges);
        least += gains.map(|(&cost, &range)| cost.min(0) * i128::from(range)).sum::<i128>();
        let (lowest, highest) = problem.cost_span();
        let bound = (-(-least >> shift)).clamp(lowest.into(), i128::from(highest) + 1) as i64;
        let reduced_costs = reduced.iter().map(|&cost| cost as f64 / unit).collect();
        Ok((Self { point, multipliers, reduced_costs }, bound))
    }

    /// The surrogate's bound must have been computed.
    fn new(point: Vec<f64>, lp: &Relaxation, surrogate: &Surrogate) -> Self {
        let mut multipliers = vec![0.0; lp.rows.len()];
        let unit = lp.objective.scale;
        for &(row, y) in surrogate.multipliers.iter().filter(|entry| entry.1.is_finite()) {
            multipliers[row] = y * lp.rows[row].scale / unit;
        }
        let reduced_costs = surrogate.reduced_costs[..lp.columns].iter().map(|cost| cost / unit);
        Self { point, multipliers, reduced_costs: reduced_costs.collect() }
    }
}
