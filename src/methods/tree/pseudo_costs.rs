//! The mean rise of the objective for each unit that a column was moved. All workers share them,
//! and an observation that is lost in a race does no harm.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A sum and a count, in one word.
#[derive(Default)]
struct Mean(AtomicU64);

impl Mean {
    fn get(&self) -> [f32; 2] {
        bytemuck::cast(self.0.load(Relaxed))
    }

    /// Old observations fade, so that the sum keeps its precision.
    fn add(&self, rise: f64) {
        let [sum, count] = self.get().map(|own| own * 0.999);
        self.0.store(bytemuck::cast([sum + rise as f32, count + 1.0]), Relaxed);
    }
}

pub(super) struct PseudoCosts {
    /// Down and up.
    columns: Vec<[Mean; 2]>,
    overall: [Mean; 2],
}

impl PseudoCosts {
    pub fn new(columns: usize) -> Self {
        Self {
            columns: (0..columns).map(|_| Default::default()).collect(),
            overall: Default::default(),
        }
    }

    pub fn add(&self, column: usize, up: bool, rise: f64) {
        let own = &self.columns[column][usize::from(up)];
        if own.get()[1] < 16.0 {
            self.overall[usize::from(up)].add(rise);
        }
        own.add(rise);
    }

    /// Down and up. A column with no observations has the mean of the others.
    pub fn rates(&self, column: usize) -> [f64; 2] {
        [0, 1].map(|side| {
            let known = [&self.columns[column][side], &self.overall[side]].map(Mean::get);
            known.iter().find(|own| own[1] > 0.0).map_or(0.0, |own| f64::from(own[0] / own[1]))
        })
    }

    pub fn observations(&self, column: usize) -> f32 {
        self.columns[column][0].get()[1].min(self.columns[column][1].get()[1])
    }
}
