//! The total weights that a table with a `weight` column stores in its header.

use borsh::{BorshDeserialize, BorshSerialize};

use super::sum::Sum;

#[derive(Clone, Default, BorshSerialize, BorshDeserialize)]
pub struct Weights {
    pub members: Sum,
    all: Sum,
    /// An upper bound on the weight of any set without conflicts. Each new object raises it by its
    /// own weight.
    bound: Sum,
}

impl Weights {
    pub fn add(&mut self, weight: f64) {
        self.all.add(weight);
        self.bound.add(weight);
    }

    pub fn remove(&mut self, weight: f64) {
        self.all.add(-weight);
        self.lower_bound_to(self.all.clone());
    }

    pub fn lower_bound_to(&mut self, bound: Sum) {
        if self.bound.exceeds(&bound) {
            self.bound = bound;
        }
    }

    /// Resets the upper bound to the total weight of all objects. That is needed when a fixed
    /// object is removed, because the bound may not have counted the objects that it blocked.
    pub fn forget_bound(&mut self) {
        self.bound = self.all.clone();
    }

    pub fn bound(&self) -> f64 {
        self.bound.rounded_up()
    }

    pub fn is_plausible(&self) -> bool {
        [&self.members, &self.all, &self.bound].into_iter().all(Sum::is_plausible)
    }
}
