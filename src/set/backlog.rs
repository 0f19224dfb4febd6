//! A ring of members that deserve a second look.
//!
//! A chain starts and ends at objects that one member alone blocks. So when a change leaves a
//! member alone in something's way, a chain from there may succeed that did not before. Each write
//! takes one such note.

use borsh::{BorshDeserialize, BorshSerialize};

use super::Set;
use super::place::Place;
use crate::error::Result;
use crate::index::{Flag, Item};
use crate::store::Vector;

/// Writes leave under one note each on average, so this is room for a burst. Newer notes
/// overwrite the oldest.
const CAPACITY: u64 = 64;

#[derive(Clone, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Backlog {
    pub ring: Vector,
    /// How many notes have ever been taken out, and put in.
    taken: u64,
    noted: u64,
}

impl Backlog {
    pub fn new() -> Self {
        Self { ring: Vector::new(5), taken: 0, noted: 0 }
    }
}

impl Set {
    pub(super) fn note(&mut self, member: &Item) -> Result<()> {
        let (place, backlog) =
            (Place::of(&self.rules.layout, member, false), &mut self.state.backlog);
        if backlog.ring.len < CAPACITY {
            self.vectors.push(&mut backlog.ring, place.words())?;
        } else {
            let (slot, width) = (backlog.noted % CAPACITY, place.words().len());
            self.vectors.get_mut(&backlog.ring, slot, width)?.copy_from_slice(place.words());
        }
        backlog.noted = backlog.noted.saturating_add(1);
        backlog.taken = backlog.taken.max(backlog.noted.saturating_sub(CAPACITY));
        Ok(())
    }

    /// Takes the oldest note. Returns its member, if that is still one.
    pub(super) fn next_noted(&mut self) -> Result<Option<Item>> {
        let (layout, backlog) = (self.rules.layout, &mut self.state.backlog);
        if backlog.taken >= backlog.noted {
            return Ok(None);
        }
        let place =
            self.vectors.get(&backlog.ring, backlog.taken % CAPACITY, Place::width(&layout))?;
        backlog.taken += 1;
        let found = self.objects.tree.find(&Place::copy(place).stub(&layout))?;
        Ok(found.filter(|(_, flags)| flags.has(Flag::Member)).map(|(member, _)| member))
    }
}
