//! A bulk load: the writes between the command `bulk` and the next `settle` or COMMIT.
//!
//! While the load is small compared with the table, its writes are ordinary ones, except that their
//! changes to the members table are held back. Once it is larger, new rows are only logged. At the
//! end the logged rows and the old ones are [`sorted`] together, and the engine packs them into a
//! new tree. A load's state is written to pages at each savepoint.

mod sorted;

use std::rc::Rc;

use borsh::{BorshDeserialize, BorshSerialize};

use super::changes::Step;
use super::objects::Objects;
use super::pages;
use super::settings::DEFAULT_CACHE;
use crate::error::Result;
use crate::index::{Item, Layout};
use crate::shape::Placement;
use crate::store::{Pager, Spool, Spooled};
use sorted::Entry;
pub use sorted::{Past, Sorted};

/// One ordinary write costs about as much as packing this many rows into a new tree.
const ROWS_PER_WRITE: u64 = 8;

/// A load always makes at least this many ordinary writes before it starts logging, so that among a
/// handful of equally good rows the first one written stays the member.
const FEW: u64 = 16;

/// The state of a bulk load that is stored in the header.
#[derive(BorshSerialize, BorshDeserialize)]
pub struct State {
    ordinary: Option<u64>,
    log: Spooled,
    steps: Spooled,
}

impl State {
    /// The state at the start of a load into a table that already has `objects` objects.
    pub fn new(objects: u64) -> Self {
        Self {
            ordinary: Some((objects / ROWS_PER_WRITE).max(FEW)),
            log: Spooled::new(pages::LOAD_LOG),
            steps: Spooled::new(pages::LOAD_CHANGES),
        }
    }

    /// The state of a load that updates the index row by row to the end. A table with
    /// `displace=off` needs this: its members must keep their places, and the log cannot tell a
    /// rewritten member from a new row.
    pub fn unlogged() -> Self {
        Self { ordinary: Some(u64::MAX), ..Self::new(0) }
    }
}

pub struct Load {
    /// How many more of the bulk load's writes update the index directly, or `None` once its writes
    /// are only logged for indexing at the end.
    ordinary: Option<u64>,
    log: Spool,
    /// The changes to the members that are held back until the load ends.
    steps: Spool,
    pager: Rc<Pager>,
    layout: Layout,
    /// The most bytes of logged rows that the bulk load holds in memory.
    memory: usize,
}

impl Load {
    pub fn open(pager: &Rc<Pager>, layout: Layout, state: State, cache: usize) -> Self {
        let memory = (cache.min(DEFAULT_CACHE) / 4 * 5).max(1 << 14);
        Self {
            ordinary: state.ordinary,
            log: Spool::open(pager, state.log, Entry::width(&layout), memory),
            steps: Spool::open(pager, state.steps, 2, memory / 16),
            pager: pager.clone(),
            layout,
            memory,
        }
    }

    pub fn flush(&mut self) -> Result<State> {
        Ok(State { ordinary: self.ordinary, log: self.log.flush()?, steps: self.steps.flush()? })
    }

    /// Counts one write. Returns true if the write should be logged, and false if it should update
    /// the index in the ordinary way.
    pub fn logs_next(&mut self) -> bool {
        self.ordinary = self.ordinary.and_then(|left| left.checked_sub(1));
        self.ordinary.is_none()
    }

    pub fn insert(&mut self, objects: &mut Objects, item: &Item) -> Result<()> {
        objects.register(item, false)?;
        self.log.push(Entry::New.record(&self.layout, item))
    }

    pub fn remove(&mut self, objects: &mut Objects, item: &Item) -> Result<()> {
        if objects.find(item)?.is_some() {
            return objects.remove(item).map(drop);
        }
        objects.unregister(item)?;
        self.log.push(Entry::Gone.record(&self.layout, item))
    }

    /// Holds back the changes that a write made to the members, until the load ends.
    #[inline]
    pub fn hold_changes(&mut self, objects: &mut Objects) -> Result<()> {
        for step in objects.changes.take_steps() {
            self.steps.push(Step { written: true, ..step }.encode())?;
        }
        Ok(())
    }

    /// Records that a member's column values were updated, so that its row in the members table is
    /// rewritten when the load ends.
    pub fn rewrite(&mut self, id: i64, place: Placement) -> Result<()> {
        self.steps.push(Step { id, from: Some(place), to: Some(place), written: true }.encode())
    }

    /// Ends the load, and releases the changes that were held back. If any rows were logged, it
    /// also empties the index and returns all objects in the tree's order, for the engine to index
    /// again.
    pub fn finish(mut self, objects: &mut Objects) -> Result<Option<Sorted>> {
        while !self.steps.is_empty() {
            for &words in self.steps.take_some()?.as_chunks().0 {
                objects.changes.push(Step::decode(words));
            }
        }
        if self.ordinary.is_some() {
            return Ok(None);
        }
        let Self { mut log, pager, layout, memory, .. } = self;
        objects.drain(|item, member| {
            log.push(if member { Entry::Member } else { Entry::Hidden }.record(&layout, item))
        })?;
        Sorted::new(&pager, layout, log, memory).map(Some)
    }
}
