//! A ring of members that deserve a second look.
//!
//! A chain starts and ends at objects that one member alone blocks. So when a change leaves a
//! member alone in something's way, a chain from there may succeed that did not before. Each write
//! takes one such note.

use std::rc::Rc;

use borsh::{BorshDeserialize, BorshSerialize};

use crate::error::Result;
use crate::index::{Flag, Item, Layout};
use crate::set::objects::Objects;
use crate::set::pages::SECOND_LOOKS;
use crate::set::place::Place;
use crate::store::{Pager, Vector, Vectors};

/// Writes leave under one note each on average, so this is room for a burst. Newer notes
/// overwrite the oldest.
const CAPACITY: u64 = 64;

/// Enough for all of the ring.
const CACHE: usize = 16 << 10;

#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
pub struct Ring {
    notes: Vector,
    /// How many notes have ever been taken out, and put in.
    taken: u64,
    noted: u64,
}

impl Ring {
    pub fn new() -> Self {
        Self { notes: Vector::new(SECOND_LOOKS), taken: 0, noted: 0 }
    }
}

pub struct Backlog {
    ring: Ring,
    vectors: Vectors,
    layout: Layout,
}

impl Backlog {
    pub fn open(pager: &Rc<Pager>, layout: Layout, ring: Ring) -> Self {
        Self { ring, vectors: Vectors::new(pager.clone(), CACHE), layout }
    }

    pub fn flush(&mut self) -> Result<Ring> {
        self.vectors.flush().map(|()| self.ring)
    }

    pub fn verify(&mut self) -> Result<()> {
        self.vectors.verify(&self.ring.notes)
    }

    pub fn push(&mut self, member: &Item) -> Result<()> {
        let (place, ring) = (Place::of(&self.layout, member, false), &mut self.ring);
        if ring.notes.len < CAPACITY {
            self.vectors.push(&mut ring.notes, place.words())?;
        } else {
            let (slot, width) = (ring.noted % CAPACITY, place.words().len());
            self.vectors.get_mut(&ring.notes, slot, width)?.copy_from_slice(place.words());
        }
        ring.noted = ring.noted.saturating_add(1);
        ring.taken = ring.taken.max(ring.noted.saturating_sub(CAPACITY));
        Ok(())
    }

    /// Takes the oldest note. Returns its member, if that is still one.
    pub fn pop(&mut self, objects: &mut Objects) -> Result<Option<Item>> {
        let (layout, ring) = (&self.layout, &mut self.ring);
        if ring.taken >= ring.noted {
            return Ok(None);
        }
        let place = self.vectors.get(&ring.notes, ring.taken % CAPACITY, Place::width(layout))?;
        ring.taken += 1;
        let found = objects.find(&Place::copy(place).stub(layout))?;
        Ok(found.filter(|(_, flags)| flags.has(Flag::Member)).map(|(member, _)| member))
    }
}
