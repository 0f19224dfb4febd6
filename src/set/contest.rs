//! The record of a swap that takes several writes. `local/suspects.rs` carries it on.

use borsh::{BorshDeserialize, BorshSerialize};

use super::place::Place;
use super::sum::Sum;
use crate::index::{Item, Layout, Reach};

/// A suspect with more members in its way than one write may weigh, or evict. While it is here, it
/// needs no flag.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub struct Contest {
    /// The words of its [`Place`].
    pub place: Vec<u64>,
    /// Whether it is known to be worth more than they are.
    pub won: bool,
    /// Until then: the weight of those up to the place `after`.
    pub against: Sum,
    pub after: Vec<u64>,
}

impl Contest {
    pub fn new(layout: &Layout, item: &Item, won: bool) -> Self {
        let place = Place::of(layout, item, false).words().to_vec();
        Self { place, won, against: Sum::default(), after: Vec::new() }
    }

    pub fn id(&self) -> i64 {
        self.place.first().map_or(0, |id| id.cast_signed())
    }

    /// Starts the weighing again if a member that comes or goes may be part of it.
    pub fn note_change(&mut self, layout: &Layout, member: &Item) {
        let own = Place::copy(&self.place).stub(layout);
        if Reach::new(layout.bounds(&own), None).overlaps(&member.lanes) {
            (self.against, self.after) = Default::default();
        }
    }
}
