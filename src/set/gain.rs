//! Measures what a change of members gains.
//!
//! Counts, weights and priorities share one measure: the change in total weight at the highest
//! priority whose total changes. The sign is computed exactly, so a swap and its reverse never both
//! gain, and every sequence of gaining swaps ends.

use std::cmp::Ordering;

use super::sum::Sum;

/// The priority and weight that one member contributes. A negative weight stands for losing that
/// member.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Worth {
    /// The priority, negated, so that a lower rank is more important. It is 0 in a table without
    /// priorities.
    pub rank: f64,
    pub weight: f64,
}

impl Worth {
    #[must_use]
    pub fn lost(self) -> Self {
        Self { weight: -self.weight, ..self }
    }

    /// Whether a member of this worth is enough, by itself, to hide an object worth `other`: it has
    /// a higher priority, or the same priority and at least the same weight.
    #[inline]
    pub fn dominates(self, other: Self) -> bool {
        self.rank < other.rank || (self.rank == other.rank && self.weight >= other.weight)
    }
}

/// The net effect of a change of members: the highest priority at which the weights gained and lost
/// do not cancel, and the net weight there. That weight may be rounded, but its sign is exact.
#[derive(Clone, Copy, Debug)]
pub struct Gain(pub Worth);

impl Gain {
    pub const NONE: Self = Self(Worth { rank: f64::INFINITY, weight: 0.0 });

    pub fn of(terms: impl Iterator<Item = Worth> + Clone) -> Self {
        let mut done = f64::NEG_INFINITY;
        loop {
            let ranks = terms.clone().map(|term| term.rank).filter(|&rank| rank > done);
            let Some(rank) = ranks.reduce(f64::min) else { return Self::NONE };
            let weight = sum(terms.clone().filter(|term| term.rank == rank).map(|t| t.weight));
            if weight != 0.0 {
                return Self(Worth { rank, weight });
            }
            done = rank;
        }
    }

    /// The gain of having `count` more members, in a table without priorities or weights.
    #[inline]
    pub fn of_count(count: isize) -> Self {
        Self(Worth { rank: 0.0, weight: count as f64 })
    }

    pub fn is_positive(self) -> bool {
        self.0.weight > 0.0
    }

    pub fn is_negative(self) -> bool {
        self.0.weight < 0.0
    }

    /// Compares two gains so that sorting puts the greater one first.
    #[inline]
    pub fn best_first(self, other: Self) -> Ordering {
        let (a, b) = (self.0, other.0);
        let by_rank = if self.is_positive() && other.is_positive() {
            a.rank.total_cmp(&b.rank)
        } else if self.is_negative() && other.is_negative() {
            b.rank.total_cmp(&a.rank)
        } else {
            Ordering::Equal
        };
        by_rank.then(b.weight.total_cmp(&a.weight))
    }
}

/// Adds up weights so that the sign of the result is right. The slow, exact sum is used only when
/// rounding could have changed the sign.
fn sum(weights: impl Iterator<Item = f64> + Clone) -> f64 {
    let (mut rough, mut size, mut count) = (0.0, 0.0, 0.0);
    for weight in weights.clone() {
        rough += weight;
        size += weight.abs();
        count += 1.0;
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
        Gain::of(terms.iter().map(|&(rank, weight)| Worth { rank, weight }))
    }

    #[test]
    fn the_sign_is_exact_and_the_first_rank_decides() {
        assert!(gain(&[(0.0, 1e20), (0.0, 1.0), (0.0, -1e20)]).is_positive());
        assert!(gain(&[(0.0, 0.3), (0.0, -0.1), (0.0, -0.2)]).is_negative());
        assert!(gain(&[(1.0, -1e99), (0.0, 2.0), (0.0, -1.0)]).is_positive());
        assert!(gain(&[(1.0, -1.0), (0.0, 2.0), (0.0, -2.0)]).is_negative());
    }

    #[test]
    fn gains_sort_by_sign_then_rank_then_weight() {
        let order = [(0.0, 5e-324), (1.0, 9.0), (1.0, 2.0), (1.0, 0.0), (1.0, -9.0), (0.0, -1.0)];
        for pair in order.windows(2) {
            let [a, b] = [0, 1].map(|at| gain(&pair[at..=at]));
            assert!(a.best_first(b).is_lt() && b.best_first(a).is_gt(), "{pair:?}");
        }
    }
}
