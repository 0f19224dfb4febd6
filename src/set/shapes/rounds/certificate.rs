//! The facts that the ratio rests on: an upper bound on the optimum (the certificate), and how fat
//! the table's objects are.

use borsh::{BorshDeserialize, BorshSerialize};

use crate::shape::Shape;

#[derive(Clone, Copy, Debug, Default, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Certificate {
    /// An upper bound on the size of any independent set. `docs/design.md` calls it U.
    pub bound: u64,
    /// The bound that decides when a round starts. It equals `bound`, except that no pick counts
    /// for more than the table's fatness constant f. Otherwise one thin object, which can block any
    /// number of others, would keep rounds running for ever.
    pub nominal: u64,
}

impl Certificate {
    pub fn raise(&mut self, bound: u64, nominal: u64) {
        self.bound = self.bound.saturating_add(bound);
        self.nominal = self.nominal.saturating_add(nominal);
    }

    /// Raises the bounds for one pick that can block up to `blocks` disjoint objects, in a table of
    /// fatness `f`.
    pub fn count_pick(&mut self, blocks: f64, f: f64) {
        self.raise(blocks as u64, blocks.min(f) as u64);
    }

    pub fn lower_to(&mut self, bound: u64, nominal: u64) {
        self.bound = self.bound.min(bound);
        self.nominal = self.nominal.min(nominal);
    }
}

/// The worst fatness of any object that the table has held since it was last rebuilt.
#[derive(Clone, Copy, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Fatness {
    /// The highest finite value of [`crate::shape::Pairwise::blocks`], the number of disjoint
    /// objects that one pick can block.
    blocks: f64,
    /// The highest [`Shape::thinness`], which may be infinite.
    pub thinness: f64,
    /// Whether every object ever stored has had a shape for which the approximation ratio is
    /// proved: fat and compact.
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

    /// The table's fatness constant f. It is always finite, and at least `least`, the constant of
    /// the shape class.
    pub fn constant(&self, least: f64) -> f64 {
        let product = self.blocks * self.thinness;
        if product.is_finite() { product } else { self.blocks }.max(least)
    }

    /// Whether the values read from a file are in range, so that they give a valid fatness
    /// constant.
    pub fn is_plausible(&self) -> bool {
        (1.0..f64::INFINITY).contains(&self.blocks) && self.thinness >= 1.0
    }
}
