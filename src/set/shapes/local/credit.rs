//! The work that repair may still do. Searches need credit, so whatever the input, repair averages
//! about what a write earns.

use borsh::{BorshDeserialize, BorshSerialize};

/// A fetch counts as at least this much work, which covers those on a crowded map: up to here its
/// time goes mostly to waiting for memory.
pub const ORDINARY_FETCH: i32 = 128;

/// In objects and nodes read.
#[derive(Clone, Copy, PartialEq, PartialOrd, BorshSerialize, BorshDeserialize)]
pub struct Credit(i32);

impl Credit {
    /// The most that can be saved. What the poorer searches leave of it carries second looks
    /// through a burst of some thousand deletes.
    pub const FULL: Self = Self(4096 * ORDINARY_FETCH);

    /// From a new object with one member in its way, and from a departed member, a search pays
    /// best, and needs only this. The less a search gains for a fetch, the more it needs.
    pub const FOR_BEST: Self = Self(1);
    pub const FOR_SECOND_LOOK: Self = Self(Self::FULL.0 / 8);
    pub const FOR_SHALLOW: Self = Self(Self::FULL.0 * 3 / 8);
    pub const FOR_ANY: Self = Self(Self::FULL.0 / 2);

    /// The most debt that is remembered, so that repair resumes soon after a crowd has gone.
    const DEBT: i32 = 256 * ORDINARY_FETCH;

    pub fn earn(&mut self, income: i32) {
        self.0 = self.0.clamp(-Self::DEBT, Self::FULL.0 - income) + income;
    }

    pub fn spend(&mut self, work: i32) {
        self.0 = self.0.saturating_sub(work);
    }
}
