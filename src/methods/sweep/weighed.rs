//! Sweep's matrix, and the limit that it puts on the number of columns at 1.

use crate::kernels::sweep::{FOLD_ROWS, Matrix};
use crate::support::bits;

/// The matrix, with two sums of rows that no column helps: each limits how many can be set.
pub(super) struct Weighed {
    pub matrix: Matrix,
    /// Each column's weight in the sum of the capacity rows, and in the objective's row.
    weights: Vec<[i64; 2]>,
    /// The columns by rising weight in each.
    orders: [Vec<usize>; 2],
    capacity: i64,
}

impl Weighed {
    pub fn new(matrix: Matrix) -> Self {
        let mut helped = vec![[false; FOLD_ROWS]; matrix.folds];
        let (mut weights, mut capacity) = (vec![[0; 2]; matrix.columns], 0);
        for (fold, helped) in helped.iter_mut().enumerate().filter(|(fold, _)| matrix.rises[*fold])
        {
            for column in 0..matrix.columns {
                helped
                    .iter_mut()
                    .zip(matrix.column(fold, column))
                    .for_each(|(helped, &a)| *helped |= a > 0);
            }
        }
        let objective = (matrix.objective_row / FOLD_ROWS, matrix.objective_row % FOLD_ROWS);
        let objective_limits = !std::mem::replace(&mut helped[objective.0][objective.1], true);
        for (fold, helped) in helped.iter().enumerate() {
            capacity += (0..FOLD_ROWS)
                .filter(|&lane| !helped[lane])
                .map(|lane| i64::from(matrix.constants[fold * FOLD_ROWS + lane]))
                .sum::<i64>();
            for (column, weight) in weights.iter_mut().enumerate() {
                weight[0] -= i64::from(
                    matrix
                        .column(fold, column)
                        .iter()
                        .zip(helped)
                        .map(|(&a, &helped)| if helped { 0 } else { i32::from(a) })
                        .sum::<i32>(),
                );
            }
        }
        for (column, weight) in weights.iter_mut().enumerate().filter(|_| objective_limits) {
            weight[1] = -i64::from(matrix.coefficient(matrix.objective_row, column));
        }
        let orders = [0, 1].map(|sum| {
            let mut order: Vec<_> = (0..matrix.columns).collect();
            order.sort_by_key(|&column| weights[column][sum]);
            order
        });
        Self { matrix, weights, orders, capacity }
    }

    /// The most free columns that a solution can still set.
    pub fn picks(&self, ones: &[u32], free: &[u32], objective_constant: i32) -> i64 {
        let mut room = [self.capacity, i64::from(objective_constant)];
        bits::members(ones)
            .for_each(|column| room = [0, 1].map(|sum| room[sum] - self.weights[column][sum]));
        let lightest = [0, 1].map(|sum| {
            let first = self.orders[sum].iter().find(|&&column| bits::contains(free, column));
            first.map_or(i64::MAX, |&column| self.weights[column][sum])
        });
        let limits = (0..2).filter_map(|sum| room[sum].max(0).checked_div(lightest[sum]));
        limits.fold(i64::from(bits::count(free)), i64::min)
    }
}
