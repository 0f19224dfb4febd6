//! Decoded pages, at most so many, with write-back and clock replacement.
//!
//! What is cached never shows in a result (P7): a page decodes to just what was encoded.

use std::collections::BTreeSet;
use std::rc::Rc;

use foldhash::HashMap;
use prefetch_index::prefetch_index;

use super::{PageId, Pager, unseal};
use crate::error::{Error, Result};

/// Turns one kind of page into bytes and back.
pub trait Codec {
    type Page;
    /// The memory that a decoded page takes, on average.
    fn weight(&self) -> usize;
    fn encode(&self, page: &Self::Page, bytes: &mut Vec<u8>);
    /// `None` if the bytes, which are untrusted, are not such a page.
    fn decode(&self, bytes: &[u8]) -> Option<Self::Page>;
}

#[repr(C, align(64))] // A lookup reads `id` and the start of `page`: one cache line.
struct Slot<P> {
    id: PageId,
    dirty: bool,
    /// Used since the clock's hand last passed.
    used: bool,
    page: P,
}

pub struct Cache<C: Codec> {
    pager: Rc<Pager>,
    codec: C,
    capacity: usize,
    slots: Vec<Slot<C::Page>>,
    slot_of: HashMap<PageId, usize>,
    /// The slot in which a page was last found, by the low bits of its number. It is only a guess,
    /// but unlike `slot_of` it is small enough to stay near the processor.
    hints: Vec<u32>,
    hand: usize,
    /// The dirty pages, so that a flush need not scan the slots.
    dirtied: BTreeSet<PageId>,
    buffer: Vec<u8>,
}

impl<C: Codec> Cache<C> {
    pub fn new(pager: Rc<Pager>, codec: C, bytes: usize) -> Self {
        Self {
            pager,
            capacity: (bytes / codec.weight()).max(1),
            codec,
            slots: Vec::new(),
            slot_of: HashMap::default(),
            hints: vec![0],
            hand: 0,
            dirtied: BTreeSet::new(),
            buffer: Vec::new(),
        }
    }

    #[inline]
    pub fn get(&mut self, id: PageId) -> Result<&C::Page> {
        let slot = self.find(id)?;
        Ok(&self.slots[slot].page)
    }

    /// A page, if it is quick to find.
    #[inline]
    pub fn peek(&self, id: PageId) -> Option<&C::Page> {
        self.slots.get(self.hint(id)).filter(|slot| slot.id == id).map(|slot| &slot.page)
    }

    /// Asks the processor for the start of a page that will be read soon.
    #[inline]
    pub fn prefetch(&self, id: PageId) {
        prefetch_index(&self.slots, self.hint(id));
    }

    #[inline]
    fn hint(&self, id: PageId) -> usize {
        self.hints[id as usize & (self.hints.len() - 1)] as usize
    }

    pub fn get_mut(&mut self, id: PageId) -> Result<&mut C::Page> {
        let slot = self.find(id)?;
        self.dirty(slot);
        Ok(&mut self.slots[slot].page)
    }

    /// Creates or replaces a page.
    pub fn put(&mut self, id: PageId, page: C::Page) -> Result<()> {
        self.forget(id);
        let slot = self.admit(id, page)?;
        self.dirty(slot);
        Ok(())
    }

    pub fn delete(&mut self, id: PageId) -> Result<()> {
        self.forget(id);
        self.pager.store().delete(id)
    }

    /// Writes every dirty page, in the order that suits SQLite's own tree.
    pub fn flush(&mut self) -> Result<()> {
        while let Some(&slot) = self.dirtied.first().and_then(|id| self.slot_of.get(id)) {
            self.write_back(slot)?;
        }
        Ok(())
    }

    #[inline]
    fn find(&mut self, id: PageId) -> Result<usize> {
        let hint = self.hint(id);
        match self.slots.get_mut(hint).filter(|slot| slot.id == id) {
            Some(slot) => slot.used = true,
            None => return self.look_up(id),
        }
        Ok(hint)
    }

    #[inline(never)]
    fn look_up(&mut self, id: PageId) -> Result<usize> {
        let slot = match self.slot_of.get(&id) {
            Some(&slot) => slot,
            None => self.load(id)?,
        };
        if self.hints.len() < self.slots.len() {
            self.hints.extend_from_within(..);
        }
        let at = id as usize & (self.hints.len() - 1);
        (self.hints[at], self.slots[slot].used) = (slot as u32, true);
        Ok(slot)
    }

    #[cold]
    fn load(&mut self, id: PageId) -> Result<usize> {
        let sealed = self.pager.read_sealed(id)?;
        let page = self.codec.decode(unseal(id, &sealed)?);
        self.admit(id, page.ok_or_else(|| Error::corrupt(format!("page {id} is malformed")))?)
    }

    fn admit(&mut self, id: PageId, page: C::Page) -> Result<usize> {
        let new = Slot { id, dirty: false, used: true, page };
        let slot = if self.slots.len() < self.capacity {
            // Past a few pages, take all the address space at once: growing would copy them.
            if self.slots.len() == 64 {
                self.slots.reserve_exact(self.capacity.min(1 << 16) - 64);
            }
            self.slots.push(new);
            self.slots.len() - 1
        } else {
            let slot = self.victim();
            self.write_back(slot)?;
            self.slot_of.remove(&std::mem::replace(&mut self.slots[slot], new).id);
            slot
        };
        self.slot_of.insert(id, slot);
        Ok(slot)
    }

    /// The next slot not used lately. The search is cut short so that no write pays for a whole
    /// turn of the clock (P4).
    fn victim(&mut self) -> usize {
        for _ in 0..64 {
            self.hand = (self.hand + 1) % self.slots.len();
            if !std::mem::take(&mut self.slots[self.hand].used) {
                break;
            }
        }
        self.hand
    }

    fn forget(&mut self, id: PageId) {
        if let Some(slot) = self.slot_of.remove(&id) {
            self.dirtied.remove(&id);
            self.slots.swap_remove(slot);
            if let Some(moved) = self.slots.get(slot) {
                self.slot_of.insert(moved.id, slot);
            }
        }
    }

    fn dirty(&mut self, slot: usize) {
        if !std::mem::replace(&mut self.slots[slot].dirty, true) {
            self.dirtied.insert(self.slots[slot].id);
        }
    }

    fn write_back(&mut self, slot: usize) -> Result<()> {
        let slot = &mut self.slots[slot];
        if slot.dirty {
            self.buffer.clear();
            self.codec.encode(&slot.page, &mut self.buffer);
            self.pager.write(slot.id, &mut self.buffer)?;
            slot.dirty = false;
            self.dirtied.remove(&slot.id);
        }
        Ok(())
    }
}
