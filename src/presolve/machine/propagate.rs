//! Narrows each column to what each row allows.

use super::{Part, Stop};

pub(super) fn bounds(Part { problem, bounds, .. }: &mut Part) -> Result<(), Stop> {
    for (row, (sign, constant)) in
        problem.rows.iter().flat_map(|row| row.sides().map(move |side| (row, side)))
    {
        let terms = row.terms().map(|(column, a)| (column, sign * a));
        let best =
            |(column, a): (usize, i64)| a * if a > 0 { bounds[column].1 } else { bounds[column].0 };
        let slack = constant + terms.clone().map(best).sum::<i64>();
        if slack < 0 {
            return Err(Stop::Empty);
        }
        for (column, a) in terms.filter(|term| term.0 < problem.integers()) {
            let (lower, upper) = bounds[column];
            if a.abs() * (upper - lower) > slack {
                let reach = slack / a.abs();
                bounds[column] =
                    if a > 0 { (upper - reach, upper) } else { (lower, lower + reach) };
            }
        }
    }
    Ok(())
}
