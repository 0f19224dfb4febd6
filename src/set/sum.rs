//! An exact sum of doubles, which accumulates no rounding error. It is stored as a few doubles
//! whose bits do not overlap (Shewchuk, 1997).

use borsh::{BorshDeserialize, BorshSerialize};

/// An exact sum, held as non-zero parts in order of increasing magnitude.
#[derive(Clone, Debug, Default, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Sum(Vec<f64>);

impl Sum {
    pub fn add(&mut self, mut term: f64) {
        self.0.retain_mut(|part| {
            let (large, small) =
                if term.abs() < part.abs() { (*part, term) } else { (term, *part) };
            term = large + small;
            *part = small - (term - large);
            *part != 0.0
        });
        if term != 0.0 {
            self.0.push(term);
        }
    }

    pub fn exceeds(&self, other: &Self) -> bool {
        let lost = other.0.iter().map(|part| -part);
        self.0.iter().copied().chain(lost).collect::<Self>().0.last().is_some_and(|&top| top > 0.0)
    }

    /// The least double that is not below the sum.
    pub fn rounded_up(&self) -> f64 {
        let value = self.value();
        if self.exceeds(&Self::from_iter([value])) { value.next_up() } else { value }
    }

    /// The double nearest to the sum. It does not depend on the order in which the terms were
    /// added.
    pub fn value(&self) -> f64 {
        let mut parts = self.0.iter().rev();
        let mut total = 0.0;
        while let Some(&part) = parts.next() {
            let before: f64 = total;
            total = before + part;
            let error = part - (total - before);
            if error != 0.0 {
                // If the addition fell exactly halfway between two doubles, the sign of the next
                // part decides which way to round.
                let beyond = total + 2.0 * error;
                let tipped = parts.next().is_some_and(|&next| (next > 0.0) == (error > 0.0));
                return if tipped && beyond - total == 2.0 * error { beyond } else { total };
            }
        }
        total
    }

    /// Whether a sum read from a file could be a real sum of weights: it has few enough parts, and
    /// none is near overflow.
    pub fn is_plausible(&self) -> bool {
        self.0.len() <= 2100 && self.0.iter().all(|part| part.abs() < 1e200)
    }
}

impl FromIterator<f64> for Sum {
    fn from_iter<I: IntoIterator<Item = f64>>(terms: I) -> Self {
        let mut sum = Self::default();
        for term in terms {
            sum.add(term);
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_the_sum_of_whole_numbers_rounded_once() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let term = |_| i128::from(rng.i8(-3..4)) << (27 * rng.u32(..4) + rng.u32(..2) * 26);
            let terms: Vec<i128> = (0..6).map(term).collect();
            let (sum, exact) =
                (Sum::from_iter(terms.iter().map(|&t| t as f64)), terms.iter().sum::<i128>());
            assert_eq!(sum.value(), exact as f64, "{terms:?}");
            assert!(
                sum.rounded_up() as i128 >= exact
                    && (sum.rounded_up().next_down().floor() as i128) < exact
            );
        }
    }
}
