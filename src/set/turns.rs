//! Limits the loop in which an engine examines its suspects. Examining one suspect is called a
//! turn.

use super::objects::Objects;
use crate::error::{Error, Result};

/// Counts an engine's turns at clearing suspects, and decides when it must stop.
pub struct Turns {
    /// The value of [`Objects::visits`] at which the budget is used up.
    limit: u64,
    taken: u64,
    /// `last_change` is the number of the last turn that changed a member, and `changes` is the
    /// total count of changes after that turn.
    last_change: u64,
    changes: u64,
}

impl Turns {
    /// Starts a sequence of turns that may visit `budget` tree nodes in total.
    pub fn new(objects: &Objects, budget: u64) -> Self {
        let limit = objects.visits().saturating_add(budget);
        Self { limit, taken: 0, last_change: 0, changes: objects.changes.ever }
    }

    /// Whether the budget and the cap on changes allow another turn.
    pub fn allow_another(&mut self, objects: &Objects) -> Result<bool> {
        // In an undamaged tree, a turn that changes no member clears a suspect and creates none. So
        // too many such turns in a row mean that the tree is corrupt.
        if objects.changes.ever != self.changes {
            self.last_change = self.taken;
            self.changes = objects.changes.ever;
        } else if self.taken - self.last_change > 2 * objects.len() + 1 {
            return Err(Error::corrupt("the suspects cannot be settled"));
        }
        objects.poll_now_and_then(self.taken)?;
        self.taken += 1;
        Ok(objects.visits() < self.limit && objects.room() > 0)
    }
}
