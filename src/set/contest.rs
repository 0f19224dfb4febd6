//! The stored state of a contest, which is a swap too large for one write.
//! `shapes/local/suspects.rs` advances it.

use borsh::{BorshDeserialize, BorshSerialize};

use super::place::{Bookmark, Place};
use super::sum::Sum;
use crate::index::{Item, Key, Layout, Reach};

/// A suspect that conflicts with more members than one write can add up or evict, so that the work
/// is spread over several writes. Its suspect flag is clear while the contest lasts.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub struct Contest {
    /// The id, bounds and partition of the contest's object, encoded as a [`Place`], by which it is
    /// found in the tree.
    pub place: Vec<u64>,
    /// Whether the suspect is known to be worth more than all the members that block it.
    pub won: bool,
    /// The total weight of the members found so far that block the contest's object. It is used
    /// only until the object is known to outweigh them.
    pub against: Sum,
    /// The bookmark at which the search for the members that block the contest's object resumes.
    pub after: Bookmark,
}

impl Contest {
    pub fn new(layout: &Layout, item: &Item, won: bool) -> Self {
        let place = Place::of(layout, item, false).words().to_vec();
        Self { place, won, against: Sum::default(), after: Bookmark::default() }
    }

    pub fn id(&self) -> i64 {
        self.place.first().map_or(0, |id| id.cast_signed())
    }

    /// Restarts the contest's search for blockers if `member`, which has just joined or left, may
    /// be a blocker in the part of the tree that the search has already covered.
    pub fn note_change(&mut self, layout: &Layout, member: &Item) {
        let own = Place::copy(&self.place).stub(layout);
        let is_passed = |after: Key| layout.key(member).order(&after).is_le();
        if Reach::new(layout.bounds(&own), None).overlaps(&member.lanes)
            && layout.group(&own) == layout.group(member)
            && self.after.key(layout).is_some_and(is_passed)
        {
            (self.against, self.after) = Default::default();
        }
    }
}
