//! The budget of work for repair. Each write earns some credit and each search spends some, so on
//! any input the average work of repair is about what one write earns.

use borsh::{BorshDeserialize, BorshSerialize};

/// The least that fetching a member's neighbours costs in credit. A smaller fetch is no faster,
/// because its time goes mostly to waiting for memory. A typical fetch on a crowded map fits within
/// this cost.
pub const ORDINARY_FETCH: i32 = 128;

/// An amount of repair work, measured in objects and tree nodes read.
#[derive(Clone, Copy, PartialEq, PartialOrd, BorshSerialize, BorshDeserialize)]
pub struct Credit(i32);

impl Credit {
    /// The most credit that can be saved up. The part that the less productive searches may not
    /// spend is enough to pay for second looks through a burst of a few thousand deletes.
    pub const FULL: Self = Self(4096 * ORDINARY_FETCH);

    /// The credit needed to start the most productive searches: those from a new object with one
    /// blocker, and from a removed member. Other kinds of search need more credit to start, because
    /// they gain less for the same work.
    pub const FOR_BEST: Self = Self(1);
    pub const FOR_SECOND_LOOK: Self = Self(Self::FULL.0 / 8);
    pub const FOR_SHALLOW: Self = Self(Self::FULL.0 * 3 / 8);
    pub const FOR_ANY: Self = Self(Self::FULL.0 / 2);

    /// The furthest that credit can stay below zero, so that repair resumes soon after a run of
    /// expensive writes.
    const DEBT: i32 = 256 * ORDINARY_FETCH;

    pub fn earn(&mut self, income: i32) {
        self.0 = self.0.clamp(-Self::DEBT, Self::FULL.0 - income) + income;
    }

    pub fn spend(&mut self, work: i32) {
        self.0 = self.0.saturating_sub(work);
    }
}
