//! Counts work, so that budgets need no clock and a long run can be interrupted.

use crate::error::Result;

/// A step takes two to eight nanoseconds, so this many take up to about a millisecond.
const STEPS_PER_POLL: u64 = 1 << 17;

/// A step is one look at a vertex or along an edge.
pub struct Meter<'a> {
    spent: u64,
    next_poll: u64,
    poll: &'a mut dyn FnMut() -> Result<()>,
}

impl<'a> Meter<'a> {
    pub fn new(poll: &'a mut dyn FnMut() -> Result<()>) -> Self {
        Self { spent: 0, next_poll: 0, poll }
    }

    pub fn spent(&self) -> u64 {
        self.spent
    }

    /// Records `steps`, and polls if it is time to.
    pub fn spend(&mut self, steps: usize) -> Result<()> {
        self.spent += steps as u64;
        if self.spent < self.next_poll {
            return Ok(());
        }
        self.next_poll = self.spent + STEPS_PER_POLL;
        (self.poll)()
    }
}
