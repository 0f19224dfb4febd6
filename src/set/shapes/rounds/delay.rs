//! What a round must remember when one of its searches is too long for one write.

use borsh::{BorshDeserialize, BorshSerialize};

use crate::set::place::Bookmark;

#[derive(Clone, Default, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Delay {
    /// Whether the round is late: one of its searches ran out of allowance, and the members have
    /// not yet caught up with the schedule. The schedule's ratio is not proved meanwhile.
    pub is_late: bool,
    /// During a pass, the pick whose conflicting objects have not all been marked yet.
    pub pick: Bookmark,
    /// Where the unfinished search resumes. In a pass it marks the objects that conflict with a
    /// pick, and in a MIX it finds the members that block a pick.
    pub progress: Bookmark,
}

impl Delay {
    pub fn end_search(&mut self) {
        (self.pick, self.progress) = Default::default();
    }
}
