//! The loop in which an engine gives its suspects their turns.

use super::objects::Objects;
use crate::error::{Error, Result};

/// Decides whether there may be another turn.
pub struct Turns {
    /// The count of visited nodes at which the budget is spent.
    limit: u64,
    taken: u64,
    /// The last turn that changed a member, and the count of changes after it.
    last_change: u64,
    changes: u64,
}

impl Turns {
    /// For turns that may visit `budget` nodes in all.
    pub fn new(objects: &Objects, budget: u64) -> Self {
        let limit = objects.visits().saturating_add(budget);
        Self { limit, taken: 0, last_change: 0, changes: objects.changes.ever }
    }

    /// Whether the budget and the cap on changes allow another turn.
    pub fn allow_another(&mut self, objects: &Objects) -> Result<bool> {
        // In a sound tree, a turn that changes no member clears a suspect and makes none.
        if objects.changes.ever != self.changes {
            (self.last_change, self.changes) = (self.taken, objects.changes.ever);
        } else if self.taken - self.last_change > 2 * objects.len() + 1 {
            return Err(Error::corrupt("the suspects cannot be settled"));
        }
        objects.poll_now_and_then(self.taken)?;
        self.taken += 1;
        Ok(objects.visits() < self.limit && objects.room() > 0)
    }
}
