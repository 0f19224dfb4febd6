//! The keys of source rows that a REPLACE may be about to delete. See `sql/track_note.sql`.

use std::cell::RefCell;

use crate::format::Value;
use crate::sqlite::value::Stored;

/// How many noted keys are kept after the next write. That write may be nested, by a user's trigger
/// or a foreign key, inside the write that the keys were noted for. Each kept key costs later
/// writes a lookup.
const LASTING: usize = 16;

/// The noted keys, oldest first.
#[derive(Default)]
pub struct Notes(RefCell<Vec<Stored>>);

impl Notes {
    pub fn all(&self) -> Vec<Stored> {
        self.0.borrow().clone()
    }

    pub fn add(&self, key: Stored) {
        self.0.borrow_mut().push(key);
    }

    pub fn remove(&self, key: Value<'_>) {
        self.0.borrow_mut().retain(|noted| noted.get() != key);
    }

    /// Keeps only the newest few.
    pub fn expire(&self) {
        let mut keys = self.0.borrow_mut();
        let spent = keys.len().saturating_sub(LASTING);
        keys.drain(..spent);
    }

    pub fn clear(&self) {
        self.0.take();
    }
}
