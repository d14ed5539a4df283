//! A bound as a double. It is rounded away from the optimum, so that it stays a bound.

use crate::{Number, Sense};

/// A bound that has met the objective is rounded as that is, so that the two compare equal.
pub fn bound_as_double(bound: &Number, objective: Option<&Number>, sense: Sense) -> f64 {
    let nearest = bound.to_f64();
    if objective == Some(bound) || Number::try_from(nearest).as_ref() == Ok(bound) {
        nearest
    } else if sense == Sense::Maximize {
        nearest.next_up()
    } else {
        nearest.next_down()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rounded_bound_is_on_the_safe_side() {
        for text in ["999999999999999999005", "-1/3", "2/3", "0.1", "12345678901234567891/7"] {
            let bound: Number = text.parse().unwrap();
            let [below, above] = [Sense::Minimize, Sense::Maximize]
                .map(|sense| Number::try_from(bound_as_double(&bound, None, sense)).unwrap());
            assert!(below <= bound && bound <= above, "{text}");
            assert!(((above - below) / bound).to_f64().abs() < 1e-15, "{text}");
        }
    }
}
