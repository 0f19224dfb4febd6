//! The cap on changes for each write, and what is derived from it: when rounds start, how fast they
//! advance, and the approximation ratio that they guarantee (§3, §4).
//!
//! A round that finds k picks lasts at most τk writes, where τ depends only on the cap.
//! `docs/design.md` derives this module's formulas from that fact.

use super::settings::{Cap, Settings};

#[derive(Clone, Copy)]
pub struct Schedule {
    /// The most rows of the members table that one write may change, or `None` if there is no
    /// limit.
    pub cap: Option<u64>,
    pub epsilon: Option<f64>,
}

impl Schedule {
    pub fn of(settings: &Settings) -> Self {
        Self::new(settings.cap, settings.kind.least_fatness())
    }

    /// Works out the schedule for a declared cap. `fatness` is the constant f of the fattest
    /// objects in the table's shape class.
    fn new(cap: Cap, fatness: f64) -> Self {
        let capped = |cap| Self { cap: Some(cap), epsilon: None };
        match cap {
            Cap::Changes(cap) => capped(cap),
            Cap::Unlimited(epsilon) => Self { cap: None, epsilon: Some(epsilon) },
            Cap::Epsilon(epsilon) => {
                let enough =
                    |cap| capped(cap).ratio(fatness).is_some_and(|r| r <= fatness + epsilon);
                let (mut short, mut cap) = (Cap::LEAST, Cap::MOST);
                while cap - short > 1 {
                    let middle = short.midpoint(cap);
                    if enough(middle) { cap = middle } else { short = middle }
                }
                Self { cap: Some(cap), epsilon: Some(epsilon) }
            }
        }
    }

    /// The most rows of the members table that one write may change.
    pub fn changes(&self) -> u64 {
        self.cap.unwrap_or(u64::MAX)
    }

    /// How many shares of tree nodes make up the allowance for the work near a written row. It
    /// grows in proportion to the cap.
    pub fn shares(&self) -> u64 {
        self.changes().div_ceil(32)
    }

    /// How many shares of tree nodes a round may visit in one write. With `epsilon` there is no
    /// limit, because the user has asked for a ratio even if writes become slower.
    pub fn shares_for_round(&self) -> u64 {
        if self.epsilon.is_some() { u64::MAX } else { self.shares().saturating_mul(2) }
    }

    /// How many picks the greedy pass makes in each write. Picks change no row, so the pass can
    /// stay fast even when the cap is small.
    pub fn picks(&self) -> u64 {
        self.changes().saturating_mul(2).max(64)
    }

    /// How many steps a MIX takes in each write: the cap, less one change reserved for the written
    /// row.
    pub fn mix_steps(&self) -> u64 {
        self.changes() - 1
    }

    /// τ, the number of writes that a round takes for each pick. It covers the greedy pass, a plan
    /// that takes as long as the pass, and a MIX of two steps for each pick.
    fn tau(&self) -> f64 {
        2.0 / self.picks() as f64 + 2.0 / self.mix_steps() as f64
    }

    /// The guaranteed approximation ratio for objects of fatness `f`, or `None` if the cap is too
    /// small to guarantee one.
    pub fn ratio(&self, f: f64) -> Option<f64> {
        if let (None, Some(epsilon)) = (self.cap, self.epsilon) {
            return Some(f + epsilon);
        }
        let tau = self.tau();
        let left = f * (1.0 - 2.0 * tau) - tau * tau;
        Some((f + tau) / left * (f + tau)).filter(|ratio| left > 0.0 && ratio.is_finite())
    }

    /// Whether a round must start, because the number of members has fallen too far below `bound`,
    /// the upper bound on the optimum.
    pub fn is_due(&self, members: u64, bound: u64, f: f64) -> bool {
        let (members, bound) = (members as f64, bound as f64);
        match (self.cap, self.epsilon) {
            (None, Some(epsilon)) => members * (f + epsilon) < bound,
            _ => members * (f + self.tau()) < bound * (1.0 - self.tau()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn epsilon_gives_the_least_cap_that_meets_it() {
        for f in [1.0, 4.0, 5.0, 44.0] {
            for epsilon in [0.25, 0.1, 1e-3] {
                let cap = Schedule::new(Cap::Epsilon(epsilon), f).changes();
                let ratio = |cap| Schedule::new(Cap::Changes(cap), f).ratio(f).unwrap();
                assert!(ratio(cap) <= f + epsilon && ratio(cap - 1) > f + epsilon);
            }
        }
    }

    #[test]
    fn an_epsilon_too_small_to_add_is_met() {
        assert_eq!(Schedule::new(Cap::Epsilon(1e-300), 4.0).ratio(4.0), Some(4.0));
    }

    /// Simulates the worst case in the proof of the approximation ratio: every write loses a member
    /// and raises the bound, and every round lasts as long, and finds as few picks, as the schedule
    /// allows.
    #[test]
    fn the_ratio_holds_and_is_nearly_reached_in_the_worst_history() {
        for (cap, f) in [(32, 4.0), (8, 4.0), (32, 1.0), (126, 5.0)] {
            let schedule = Schedule::new(Cap::Changes(cap), f);
            let (mut members, mut bound) = (10_000_000, (f * 1e7) as u64);
            let mut worst: f64 = 0.0;
            for _ in 0..3 {
                while !schedule.is_due(members, bound, f) {
                    (members, bound) = (members - 1, bound + 1);
                }
                let picks = (bound as f64 / f).ceil() as u64;
                let writes = 2 * picks / schedule.picks() + 2 * picks / schedule.mix_steps();
                worst = worst.max((bound + writes) as f64 / (members - writes) as f64);
                (members, bound) = (picks - writes, bound + writes);
            }
            let ratio = schedule.ratio(f).unwrap();
            assert!((worst / ratio - 1.0).abs() < 1e-4, "{worst} against {ratio}");
        }
    }
}
