//! The root's relaxation as the tree has solved it, for all that is guided by it.

use fearless_simd::Level;

use crate::lp::{Basis, Lp, Relaxation, Surrogate};

pub(crate) struct RootLp {
    pub relaxation: Relaxation,
    /// It stays at the optimum, which is also in `basis`.
    pub engine: Box<dyn Lp>,
    pub basis: Basis,
    /// With the optimum's multipliers and reduced costs, and the bound that they prove.
    pub surrogate: Surrogate,
    pub least: f64,
    /// What the first solve took, in the simplex's unit.
    pub work: u64,
}

impl RootLp {
    pub fn new(level: Level, relaxation: Relaxation, mut engine: Box<dyn Lp>, work: u64) -> Self {
        let mut basis = Basis::default();
        let (surrogate, least) =
            Surrogate::of(level, engine.as_mut(), &relaxation, &relaxation.bounds);
        engine.save(&mut basis);
        Self { relaxation, engine, basis, surrogate, least, work }
    }

    pub fn point(&self) -> Vec<f64> {
        let mut point = vec![0.0; self.relaxation.columns];
        let bounds = &self.relaxation.bounds;
        self.engine.point(bounds, &mut point);
        point.iter().zip(&bounds.upper[..]).map(|(x, &top)| x.max(0.0).min(top)).collect()
    }

    /// Bounds that keep every point which costs at most `cutoff`. `None` if there is none.
    pub fn bounds(&self, cutoff: i64) -> Option<Vec<(i64, i64)>> {
        let lp = &self.relaxation;
        let mut bounds = self.relaxation.bounds.clone();
        let gap =
            Some(cutoff as f64 * lp.objective.scale - self.least).filter(|&gap| gap >= 0.0)?;
        self.surrogate.fix(&mut bounds, lp.integers, gap);
        Some((0..lp.columns).map(|j| (bounds.lower[j] as i64, bounds.upper[j] as i64)).collect())
    }
}
