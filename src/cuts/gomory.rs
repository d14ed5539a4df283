//! Gomory's mixed-integer cut, from a whole combination of rows taken modulo a whole number.
//!
//! With each column and slack counted from a bound as `t ≥ 0`, the combination says `Σ f t ≡ r`
//! modulo `d`. Then `Σ min(f (d − r), (d − f) r) t ≥ r (d − r)`, whatever the multipliers were.

use num_integer::Integer;

use crate::problem::{Problem, Row};

/// A larger modulus or coefficient makes the LP ill-conditioned, and a longer cut makes it slow.
const MOST_MODULUS: i64 = 1000;
const MOST_COEFFICIENT: i128 = 1 << 20;
const MOST_TERMS: usize = 200;

/// The least number that makes every multiplier about whole.
fn modulus(multipliers: &[(&Row, f64)]) -> Option<i64> {
    let is_whole = |value: f64| (value - value.round()).abs() < 1e-7;
    multipliers.iter().try_fold(1, |modulus, &(_, y)| {
        (1..=MOST_MODULUS / modulus)
            .map(|factor| factor * modulus)
            .find(|&own| is_whole(y * own as f64))
    })
}

pub(super) fn separate(
    problem: &Problem,
    multipliers: &[(&Row, f64)],
    point: &[f64],
) -> Option<Row> {
    let modulus = i128::from(modulus(multipliers)?);
    // Each row as `constant + sign × row = slack`, on the side that the point is nearer to.
    let as_slack = |&(row, y): &(&'_ Row, f64)| {
        let activity: f64 = row.terms().map(|(column, a)| a as f64 * point[column]).sum();
        let slack = |side: &(i64, i64)| side.1 as f64 + side.0 as f64 * activity;
        let (sign, constant) =
            row.sides().min_by(|left, right| slack(left).total_cmp(&slack(right)))?;
        let factor = ((y * modulus as f64).round() as i128 * i128::from(sign)).rem_euclid(modulus);
        Some((i128::from(sign), i128::from(constant), factor))
    };
    let slacks: Vec<_> = multipliers.iter().map(as_slack).collect::<Option<_>>()?;
    let rows = || multipliers.iter().map(|entry| entry.0).zip(&slacks).filter(|own| own.1.2 != 0);
    let (mut terms, mut rest) = (vec![0i128; problem.columns()], 0);
    for (row, &(sign, constant, factor)) in rows() {
        row.terms().for_each(|(column, a)| terms[column] -= factor * sign * i128::from(a));
        rest += factor * constant;
    }
    let top = |column: usize| {
        Some(i128::from(problem.ranges[column])).filter(|&range| 2.0 * point[column] > range as f64)
    };
    rest -=
        (0..terms.len()).map(|j| terms[j].rem_euclid(modulus) * top(j).unwrap_or(0)).sum::<i128>();
    let rest = Some(rest.rem_euclid(modulus)).filter(|&rest| rest != 0)?;
    let weight =
        |f: i128| (f.rem_euclid(modulus) * (modulus - rest)).min((-f).rem_euclid(modulus) * rest);

    let mut least = rest * (modulus - rest);
    for (column, term) in terms.iter_mut().enumerate().filter(|own| *own.1 != 0) {
        *term = if top(column).is_some() { -weight(-*term) } else { weight(*term) };
        least += *term * top(column).unwrap_or(0);
    }
    for (row, &(sign, constant, factor)) in rows().filter(|own| !own.0.is_equality()) {
        row.terms().for_each(|(column, a)| terms[column] += weight(factor) * sign * i128::from(a));
        least -= weight(factor) * constant;
    }
    let unit = terms.iter().fold(0, |unit: i128, term| unit.gcd(term)).max(1);
    let mut cut =
        Row { upper: Some(i64::try_from((-least).div_euclid(unit)).ok()?), ..Row::default() };
    for (column, term) in terms.into_iter().enumerate().filter(|own| own.1 != 0) {
        let is_modest =
            |a: &i128| a.abs().saturating_mul(problem.ranges[column].into()) <= MOST_COEFFICIENT;
        cut.coefficients.push(Some(-term / unit).filter(is_modest)? as i64);
        cut.columns.push(column as u32);
    }
    let reach = MOST_COEFFICIENT as u64 * MOST_TERMS as u64;
    (cut.columns.len() <= MOST_TERMS && cut.upper?.unsigned_abs() <= reach).then_some(cut)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_multipliers_cut_off_a_point_of_the_rows() {
        let mut useful = 0;
        for seed in 0..3000 {
            let mut random = fastrand::Rng::with_seed(seed);
            let problem = Problem { ranges: vec![3; 4], ..Problem::default() };
            let planted: Vec<_> = (0..4).map(|_| random.i64(0..4)).collect();
            let rows = [0; 2].map(|_| {
                let coefficients = (0..4).map(|_| random.i64(-9..10)).collect();
                let row = Row { columns: (0..4).collect(), coefficients, ..Row::default() };
                let (side, kind) = (row.activity(&planted), random.u8(..4));
                Row {
                    lower: (kind > 0).then_some(side - i64::from(kind / 3) * 4),
                    upper: (kind != 1).then_some(side),
                    ..row
                }
            });
            let modulus = random.i32(2..30);
            let multipliers = rows
                .each_ref()
                .map(|row| (row, f64::from(random.i32(-40..40)) / f64::from(modulus)));
            let point: Vec<_> = (0..4).map(|_| 3.0 * random.f64()).collect();
            let Some(cut) = separate(&problem, &multipliers, &point) else { continue };
            let points = (0..256).map(|bits: i64| [0, 2, 4, 6].map(|shift| bits >> shift & 3));
            let cut_off: Vec<_> = points.filter(|x| !cut.admits(cut.activity(x))).collect();
            assert!(
                !cut_off.iter().any(|x| rows.iter().all(|row| row.admits(row.activity(x)))),
                "seed {seed}"
            );
            useful += usize::from(!cut_off.is_empty());
        }
        assert!(useful > 1500, "{useful}");
    }
}
