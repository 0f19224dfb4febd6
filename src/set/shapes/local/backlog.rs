//! A ring buffer of members from which repair should search again, which is called a second look.
//!
//! A chain of swaps starts and ends at objects that only one member blocks. So when a change leaves
//! a member as the only blocker of some object, a chain from that member may succeed where none did
//! before. The member is noted here, and later writes take the notes in order.

use std::rc::Rc;

use borsh::{BorshDeserialize, BorshSerialize};

use crate::error::Result;
use crate::index::{Flag, Item, Layout};
use crate::set::objects::Objects;
use crate::set::pages::SECOND_LOOKS;
use crate::set::place::Place;
use crate::store::{Pager, Vector, Vectors};

/// The most members that the ring buffer can hold for a second look. A write adds less than one on
/// average, so this leaves room for a burst. When the buffer is full, a new entry overwrites the
/// oldest.
const CAPACITY: u64 = 64;

/// The bytes of page cache for the queue of members that await a second look. They are enough to
/// hold the whole queue.
const CACHE: usize = 16 << 10;

#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
pub struct Ring {
    notes: Vector,
    /// How many entries have ever been taken from (`taken`) and added to (`noted`) the queue of
    /// members that await a second look.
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
        let place = Place::of(&self.layout, member, false);
        let ring = &mut self.ring;
        if ring.notes.len < CAPACITY {
            self.vectors.push(&mut ring.notes, place.words())?;
        } else {
            let slot = ring.noted % CAPACITY;
            let width = place.words().len();
            self.vectors.get_mut(&ring.notes, slot, width)?.copy_from_slice(place.words());
        }
        ring.noted = ring.noted.saturating_add(1);
        ring.taken = ring.taken.max(ring.noted.saturating_sub(CAPACITY));
        Ok(())
    }

    /// Removes the oldest entry from the queue of second looks. Returns the object that it names,
    /// if that object is still a member.
    pub fn pop(&mut self, objects: &mut Objects) -> Result<Option<Item>> {
        let layout = &self.layout;
        let ring = &mut self.ring;
        if ring.taken >= ring.noted {
            return Ok(None);
        }
        let place = self.vectors.get(&ring.notes, ring.taken % CAPACITY, Place::width(layout))?;
        ring.taken += 1;
        let found = objects.find(&Place::copy(place).stub(layout))?;
        Ok(found.filter(|(_, flags)| flags.has(Flag::Member)).map(|(member, _)| member))
    }
}
