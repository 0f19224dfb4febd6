//! What the rounds know of the optimum: a bound on it, and how fat the objects are.

use borsh::{BorshDeserialize, BorshSerialize};

use crate::shape::Shape;

#[derive(Clone, Copy, Debug, Default, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Certificate {
    /// U: no independent set is larger.
    pub bound: u64,
    /// What the schedule goes by. It is U, except that a pick with no bound on what it blocks
    /// counts as the table's f; otherwise one thin object would keep rounds running for ever.
    pub nominal: u64,
}

impl Certificate {
    pub fn raise(&mut self, bound: u64, nominal: u64) {
        self.bound = self.bound.saturating_add(bound);
        self.nominal = self.nominal.saturating_add(nominal);
    }

    /// Counts a pick that may block so many, in a table of fatness `f`.
    pub fn count_pick(&mut self, blocks: f64, f: f64) {
        self.raise(blocks as u64, blocks.min(f) as u64);
    }

    pub fn lower_to(&mut self, bound: u64, nominal: u64) {
        (self.bound, self.nominal) = (self.bound.min(bound), self.nominal.min(nominal));
    }
}

/// The worst that the table has held since it was last rebuilt.
#[derive(Clone, Copy, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Fatness {
    /// The highest finite [`crate::shape::Pairwise::blocks`].
    blocks: f64,
    /// The highest [`Shape::thinness`], which may be infinite.
    pub thinness: f64,
    /// Whether every object has been fat and compact, as the ratio requires.
    pub proved: bool,
}

impl Fatness {
    pub const EMPTY: Self = Self { blocks: 1.0, thinness: 1.0, proved: true };

    pub fn note(&mut self, shape: &Shape, blocks: f64) {
        self.thinness = self.thinness.max(shape.thinness);
        if blocks.is_finite() {
            self.blocks = self.blocks.max(blocks);
        }
        self.proved &= shape.compact && (self.blocks.max(blocks) * self.thinness).is_finite();
    }

    /// The table's f: finite, and at least the class's.
    pub fn constant(&self, least: f64) -> f64 {
        let whole = self.blocks * self.thinness;
        if whole.is_finite() { whole } else { self.blocks }.max(least)
    }

    /// Whether f is a number.
    pub fn is_plausible(&self) -> bool {
        (1.0..f64::INFINITY).contains(&self.blocks) && self.thinness >= 1.0
    }
}
