//! The net changes that a write has made to the members, and the room that its cap leaves (P2).

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

/// What happens to one row of the members table, in the order in which they are applied.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Change {
    Left,
    /// The written row was a member and still is.
    Rewritten,
    Joined,
}

#[derive(Default)]
pub struct Changes {
    net: BTreeMap<i64, Change>,
    cap: u64,
    /// How many have been recorded, those that cancel included.
    pub ever: u64,
    /// The row being written. If it leaves and joins again, its values have still changed.
    written: Option<i64>,
}

impl Changes {
    pub fn allow(&mut self, cap: u64, written: Option<i64>) {
        (self.cap, self.written) = (cap, written);
    }

    pub fn record(&mut self, id: i64, member: bool) {
        self.ever += 1;
        match self.net.entry(id) {
            Entry::Vacant(entry) => {
                entry.insert(if member { Change::Joined } else { Change::Left });
            }
            Entry::Occupied(mut entry) => match entry.get() {
                Change::Left if self.written == Some(id) => *entry.get_mut() = Change::Rewritten,
                Change::Rewritten => *entry.get_mut() = Change::Left,
                Change::Left | Change::Joined => drop(entry.remove()),
            },
        }
    }

    pub fn len(&self) -> u64 {
        self.net.len() as u64
    }

    /// How many more members may come or go.
    pub fn room(&self) -> u64 {
        self.cap.saturating_sub(self.len())
    }

    pub fn take(&mut self) -> Vec<(i64, Change)> {
        let mut changes = Vec::from_iter(std::mem::take(&mut self.net));
        changes.sort_by_key(|&(_, change)| change);
        changes
    }
}
