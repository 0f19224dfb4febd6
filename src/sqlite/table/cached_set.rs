//! A table's set, opened when first used and kept from one statement to the next.

use std::cell::{Cell, RefCell};

use crate::error::{Error, Result};
use crate::set::Set;

#[derive(Default)]
pub struct CachedSet {
    set: RefCell<Option<Set>>,
    /// The set is to be dropped as soon as it is not in use.
    stale: Cell<bool>,
}

impl CachedSet {
    /// Runs `work` on the set, which `open` provides if need be.
    pub fn with<T>(
        &self,
        open: impl FnOnce() -> Result<Set>,
        work: impl FnOnce(&mut Set) -> Result<T>,
    ) -> Result<T> {
        let mut slot = self.set.try_borrow_mut().map_err(|_| Error::misuse("it is in use"))?;
        if self.stale.take() {
            *slot = None;
        }
        match &mut *slot {
            Some(set) => work(set),
            None => work(slot.insert(open()?)),
        }
    }

    /// Runs `work` on the set only if it is already open, not in use and not stale.
    pub fn if_open<T>(&self, work: impl FnOnce(&mut Set) -> Result<T>) -> Result<Option<T>> {
        let Ok(mut slot) = self.set.try_borrow_mut() else { return Ok(None) };
        slot.as_mut().filter(|_| !self.stale.get()).map(work).transpose()
    }

    /// Drops the set, unwritten pages included.
    pub fn forget(&self) {
        if let Ok(mut slot) = self.set.try_borrow_mut() {
            *slot = None;
            self.stale.set(false);
        } else {
            self.stale.set(true);
        }
    }
}
