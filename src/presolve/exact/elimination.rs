//! Solves a square system in rationals, by sparse fraction-free elimination (Bareiss).

use crate::api::error::Abort;
use crate::api::halt::Halt;
use crate::number::Number;

/// Ascending `(unknown, coefficient)`, none of which is zero.
pub(super) type Terms = Vec<(usize, Number)>;

struct Equation {
    /// The right side is the last term, as the unknown after all others.
    terms: Terms,
    /// The pivot that last changed it. Rows that a pivot does not touch are not scaled by it.
    divisor: Number,
}

/// The unknowns for which each row's sum is its side, or `None` if the rows are dependent.
pub(super) fn solve(
    rows: &[Terms],
    sides: Vec<Number>,
    halt: &Halt,
) -> Result<Option<Vec<Number>>, Abort> {
    let size = rows.len();
    let whole = |terms: &Terms| terms.iter().fold(Number::ZERO, |unit, term| unit.gcd(&term.1));
    let units: Vec<_> = rows.iter().map(whole).collect();
    if units.iter().any(Number::is_zero) {
        return Ok(None);
    }
    // The sides share one denominator, so that it does not multiply into every pivot.
    let sides: Vec<_> = sides.into_iter().zip(&units).map(|(side, unit)| side / unit).collect();
    let side_unit = sides.iter().fold(Number::ONE, |unit, side| unit.gcd(side));
    let equation = |((terms, unit), side): ((&Terms, &Number), Number)| {
        let side = Some((size, side / &side_unit)).filter(|side| !side.1.is_zero());
        let terms = terms.iter().map(|(unknown, a)| (*unknown, a / unit)).chain(side).collect();
        Equation { terms, divisor: Number::ONE }
    };
    let mut open: Vec<_> = rows.iter().zip(&units).zip(sides).map(equation).collect();
    let (mut pivots, mut last) = (Vec::new(), Number::ONE);
    while let Some(shortest) = (0..open.len()).min_by_key(|&row| open[row].terms.len()) {
        let Equation { mut terms, divisor } = open.swap_remove(shortest);
        if terms.first().is_none_or(|term| term.0 == size) {
            return Ok(None);
        }
        let unknown = terms[0].0;
        if divisor != last {
            terms.iter_mut().for_each(|(_, a)| *a = &*a * &last / &divisor);
        }
        last = terms[0].1.clone();
        for other in &mut open {
            if let Ok(place) = other.terms.binary_search_by_key(&unknown, |term| term.0) {
                halt.check()?;
                let factor = -&other.terms[place].1;
                other.terms = combination((&last, &other.terms), (&factor, &terms));
                let divisor = std::mem::replace(&mut other.divisor, last.clone());
                other.terms.iter_mut().for_each(|(_, a)| *a = &*a / &divisor);
            }
        }
        pivots.push(terms);
    }
    // Each unknown times the determinant is an integer.
    let mut scaled = vec![Number::ZERO; size + 1];
    scaled[size] = -&last;
    for terms in pivots.iter().rev() {
        let rest: Number = terms[1..].iter().map(|(unknown, a)| a * &scaled[*unknown]).sum();
        scaled[terms[0].0] = -rest / &terms[0].1;
    }
    let factor = side_unit / last;
    Ok(Some(scaled[..size].iter().map(|value| value * &factor).collect()))
}

/// `left.0 × left.1 + right.0 × right.1`.
pub(in crate::presolve) fn combination(left: (&Number, &Terms), right: (&Number, &Terms)) -> Terms {
    let mut others = right.1.iter().map(|(unknown, a)| (*unknown, right.0 * a)).peekable();
    let mut terms = Vec::with_capacity(left.1.len().max(right.1.len()));
    for (unknown, a) in left.1 {
        terms.extend(std::iter::from_fn(|| others.next_if(|term| term.0 < *unknown)));
        let same = others.next_if(|term| term.0 == *unknown).unwrap_or_default();
        terms.push((*unknown, left.0 * a + same.1));
    }
    terms.extend(others);
    terms.retain(|term| !term.1.is_zero());
    terms
}
