//! The independent set, and what a write does to it.
//!
//! Two mechanisms work on one index. *Rounds* are the paper's and carry the worst-case ratio:
//! [`round`], [`plan`], [`separator`], [`mix`], on the timetable of [`schedule`]. *Admission*,
//! *refill* and *repair* are local, never shrink the set, and carry everyday quality:
//! [`write`], [`suspects`], [`repair`]. The numbered invariants are in `docs/design.md`, and
//! [`check`] verifies them.

mod atlas;
mod backlog;
mod bodies;
mod changes;
mod check;
mod mix;
mod neighbourhood;
mod objects;
mod optimize;
mod place;
mod plan;
mod read;
mod repair;
mod round;
mod rules;
mod schedule;
mod separator;
mod solver;
mod state;
mod suspects;
#[cfg(test)]
mod tests;
mod write;

use std::rc::Rc;

use crate::error::Result;
use crate::index::{Flag, Item};
use crate::store::{PageStore, Pager, Vectors};
pub use bodies::BodySource;
pub use changes::Change;
use changes::Changes;
use neighbourhood::Neighbourhood;
use objects::Objects;
pub use read::{Scan, Stats};
use rules::Rules;
pub use rules::{Object, Settings};
pub use schedule::Cap;
use schedule::Schedule;
pub use state::FORMAT;
use state::State;
pub use write::{MAX_CHOICES, Refusal};

/// The memory for decoded pages: enough for all of a million boxes.
pub const DEFAULT_CACHE: usize = 96 << 20;

/// A table's set. After an error from a method that writes, it must be dropped, and the store
/// rolled back to the last flush.
pub struct Set {
    rules: Rules,
    schedule: Schedule,
    state: State,
    objects: Objects,
    vectors: Vectors,
    pager: Rc<Pager>,
    /// Page 0 as last read or written.
    header: Vec<u8>,
    /// Whether anything has been written since then.
    dirty: bool,
    changes: Changes,
    /// Scratch space for repair, kept so that no write allocates it.
    neighbourhood: Option<Box<Neighbourhood>>,
    /// While `optimize` may have to take its changes back, each of them.
    journal: Option<Vec<(Item, bool)>>,
}

/// What a set lives in.
#[derive(Clone)]
pub struct Storage {
    pub pages: Rc<dyn PageStore>,
    pub rows: Rc<dyn BodySource>,
    /// The most bytes of decoded pages to keep.
    pub cache: usize,
}

impl Set {
    /// Starts an empty set in a store that has no pages.
    pub fn create(settings: &Rc<Settings>, storage: Storage) -> Result<Self> {
        let pager = Pager::new(storage.pages.clone());
        let mut set = Self::assemble(settings, storage, pager, State::new(), Vec::new())?;
        set.dirty = true;
        set.flush()?;
        Ok(set)
    }

    /// Reads the header, and nothing else.
    pub fn open(settings: &Rc<Settings>, storage: Storage) -> Result<Self> {
        let pager = Pager::new(storage.pages.clone());
        let header = pager.read_sealed(state::HEADER)?;
        let state = State::decode(&header)?;
        pager.stamp.set(state.stamp);
        Self::assemble(settings, storage, pager, state, header)
    }

    fn assemble(
        settings: &Rc<Settings>,
        storage: Storage,
        pager: Rc<Pager>,
        state: State,
        header: Vec<u8>,
    ) -> Result<Self> {
        let rules = Rules::new(settings.clone(), storage.rows);
        let for_vectors = storage.cache / 8;
        Ok(Self {
            schedule: Schedule::new(settings.cap, rules.least_fatness()),
            objects: Objects::open(&pager, &rules, state.roots, storage.cache - for_vectors)?,
            vectors: Vectors::new(pager.clone(), for_vectors),
            rules,
            state,
            pager,
            header,
            dirty: false,
            changes: Changes::default(),
            neighbourhood: None,
            journal: None,
        })
    }

    /// Writes back every dirty page, and last the header.
    pub fn flush(&mut self) -> Result<()> {
        if self.dirty {
            self.objects.flush()?;
            self.vectors.flush()?;
            (self.state.roots, self.state.stamp) = (self.objects.roots(), self.pager.stamp.get());
            self.header = self.state.encode()?;
            self.pager.store().write(state::HEADER, &self.header)?;
            self.dirty = false;
        }
        Ok(())
    }

    /// Whether the store is as this set left it, so that what it has cached is still true.
    pub fn is_current(&self) -> Result<bool> {
        Ok(self.pager.store().read(state::HEADER)?.is_some_and(|header| header == self.header))
    }

    /// The net changes to the members since the last call, removals first.
    pub fn take_changes(&mut self) -> Vec<(i64, Change)> {
        self.changes.take()
    }

    /// Makes an object a member, or a member an ordinary object.
    fn set_member(&mut self, item: &Item, member: bool) -> Result<()> {
        self.objects.set_member(item, member)?;
        self.count_member(item.id, member);
        if let Some(journal) = &mut self.journal {
            journal.push((*item, member));
        }
        Ok(())
    }

    fn count_member(&mut self, id: i64, member: bool) {
        self.state.members = self.state.members.saturating_add_signed(if member { 1 } else { -1 });
        self.changes.record(id, member);
    }

    /// Whether P5 may not hold yet.
    fn is_pending(&mut self) -> Result<bool> {
        Ok(self.state.round.is_switching() || self.objects.tree.any(Flag::Suspect)?)
    }
}
