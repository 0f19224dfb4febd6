//! What a round must remember when one of its searches is too long for one write.

use borsh::{BorshDeserialize, BorshSerialize};

use crate::set::place::Bookmark;

#[derive(Clone, Default, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Delay {
    /// Whether a search has been cut short since the members were last as many as the schedule asks.
    /// The round may then be slower than the schedule's ratio assumes.
    pub is_late: bool,
    /// In a pass, the pick that has yet to mark all that it conflicts with.
    pub pick: Bookmark,
    /// How far that marking has come, or in a MIX the search for the members in a pick's way.
    pub progress: Bookmark,
}

impl Delay {
    pub fn end_search(&mut self) {
        (self.pick, self.progress) = Default::default();
    }
}
