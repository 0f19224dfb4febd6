//! What a change of members gains. Counts, weights and priorities are one measure: the change in
//! weight at the highest priority where there is any. Its sign is exact, so a swap and its reverse
//! never both gain, and every run of gaining swaps ends.

use std::cmp::Ordering;

use super::sum::Sum;

/// What one member is worth, or with a negative weight what losing it costs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Worth {
    /// The priority, negated: the least level comes first.
    pub level: f64,
    pub weight: f64,
}

impl Worth {
    #[must_use]
    pub fn lost(self) -> Self {
        Self { weight: -self.weight, ..self }
    }

    /// Whether this member alone is reason enough to hide `other`.
    #[inline]
    pub fn dominates(self, other: Self) -> bool {
        self.level < other.level || (self.level == other.level && self.weight >= other.weight)
    }
}

/// The first level at which some worths do not cancel, and about how much is left there.
#[derive(Clone, Copy, Debug)]
pub struct Gain(pub Worth);

impl Gain {
    pub const NONE: Self = Self(Worth { level: f64::INFINITY, weight: 0.0 });

    pub fn of(terms: impl Iterator<Item = Worth> + Clone) -> Self {
        let mut done = f64::NEG_INFINITY;
        loop {
            let levels = terms.clone().map(|term| term.level).filter(|&level| level > done);
            let Some(level) = levels.reduce(f64::min) else { return Self::NONE };
            let weight = sum(terms.clone().filter(|term| term.level == level).map(|t| t.weight));
            if weight != 0.0 {
                return Self(Worth { level, weight });
            }
            done = level;
        }
    }

    /// So many more members, in a table where all are worth the same.
    #[inline]
    pub fn of_count(count: isize) -> Self {
        Self(Worth { level: 0.0, weight: count as f64 })
    }

    pub fn is_positive(self) -> bool {
        self.0.weight > 0.0
    }

    pub fn is_negative(self) -> bool {
        self.0.weight < 0.0
    }

    /// The greater gain first.
    #[inline]
    pub fn best_first(self, other: Self) -> Ordering {
        let (a, b) = (self.0, other.0);
        let by_level = if self.is_positive() && other.is_positive() {
            a.level.total_cmp(&b.level)
        } else if self.is_negative() && other.is_negative() {
            b.level.total_cmp(&a.level)
        } else {
            Ordering::Equal
        };
        by_level.then(b.weight.total_cmp(&a.weight))
    }
}

/// A sum with the right sign. It is worked out exactly only if rounding could have changed that.
fn sum(weights: impl Iterator<Item = f64> + Clone) -> f64 {
    let (mut rough, mut size, mut count) = (0.0, 0.0, 0.0);
    for weight in weights.clone() {
        (rough, size, count) = (rough + weight, size + weight.abs(), count + 1.0);
    }
    if count <= 2.0 || rough.abs() > size * (count * f64::EPSILON) {
        return rough;
    }
    weights.collect::<Sum>().value()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn gain(terms: &[(f64, f64)]) -> Gain {
        Gain::of(terms.iter().map(|&(level, weight)| Worth { level, weight }))
    }

    #[test]
    fn the_sign_is_exact_and_the_first_level_decides() {
        assert!(gain(&[(0.0, 1e20), (0.0, 1.0), (0.0, -1e20)]).is_positive());
        assert!(gain(&[(0.0, 0.3), (0.0, -0.1), (0.0, -0.2)]).is_negative());
        assert!(gain(&[(1.0, -1e99), (0.0, 2.0), (0.0, -1.0)]).is_positive());
        assert!(gain(&[(1.0, -1.0), (0.0, 2.0), (0.0, -2.0)]).is_negative());
    }

    #[test]
    fn gains_sort_by_sign_then_level_then_weight() {
        let order = [(0.0, 5e-324), (1.0, 9.0), (1.0, 2.0), (1.0, 0.0), (1.0, -9.0), (0.0, -1.0)];
        for pair in order.windows(2) {
            let [a, b] = [0, 1].map(|at| gain(&pair[at..=at]));
            assert!(a.best_first(b).is_lt() && b.best_first(a).is_gt(), "{pair:?}");
        }
    }
}
