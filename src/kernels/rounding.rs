//! Fits a row `constant + Σ a x ≥ 0` over 0-1 columns into lanes, keeping every one of its points.

/// `Σ |a|` stays below this, and the constant within it, so that no 32-bit sum wraps.
const REACH_LIMIT: i64 = 1 << 29;

/// What a row is divided by. A row that fits has 1, and is held exactly.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Divisor(i64);

impl Divisor {
    pub const ONE: Self = Self(1);

    /// No coefficient will be larger than `lane_limit`.
    pub fn fitting(coefficients: impl Iterator<Item = i64>, lane_limit: i64) -> Self {
        let (largest, reach) =
            coefficients.fold((0, 0), |(largest, sum), a| (a.abs().max(largest), sum + a.abs()));
        Self(1 + ((largest - 1).max(0) / lane_limit).max(reach / (REACH_LIMIT / 2)))
    }

    /// Rounds up, which can only raise the left side.
    #[inline]
    pub fn coefficient(self, a: i64) -> i32 {
        (if self.0 == 1 { a } else { -(-a).div_euclid(self.0) }) as i32
    }

    /// The rest of the left side is an integer, so the constant may round down.
    #[inline]
    pub fn constant(self, constant: i64) -> i32 {
        (if self.0 == 1 { constant } else { constant.div_euclid(self.0) })
            .clamp(-REACH_LIMIT, REACH_LIMIT) as i32
    }
}
