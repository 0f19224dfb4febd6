//! The ids of source rows that a REPLACE may be about to delete. See `sql/track_unique.sql`.

use std::cell::RefCell;

/// How many notes outlive the write that follows them. That write may be nested, by a user's
/// trigger or a foreign key, in the one that they are for. Each costs later writes a lookup.
const LASTING: usize = 16;

/// Oldest first.
#[derive(Default)]
pub struct Notes(RefCell<Vec<i64>>);

impl Notes {
    pub fn all(&self) -> Vec<i64> {
        self.0.borrow().clone()
    }

    pub fn add(&self, id: i64) {
        self.0.borrow_mut().push(id);
    }

    pub fn remove(&self, id: i64) {
        self.0.borrow_mut().retain(|&noted| noted != id);
    }

    /// Keeps only the newest few.
    pub fn expire(&self) {
        let mut ids = self.0.borrow_mut();
        let spent = ids.len().saturating_sub(LASTING);
        ids.drain(..spent);
    }

    pub fn clear(&self) {
        self.0.take();
    }
}
