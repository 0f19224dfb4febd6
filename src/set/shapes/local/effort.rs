//! The limits on how hard repair searches. All the values were chosen by measurement: raising any
//! of them gains little.

use super::credit::ORDINARY_FETCH;
use crate::set::settings::Settings;

#[derive(Clone, Copy)]
pub struct Effort {
    /// The credit that a write earns.
    pub income: i32,
    /// The most swaps that one search may try.
    pub tries: u32,
    /// The most members that one chain of swaps may remove.
    pub depth: usize,
    /// The most members that one swap may remove, unless the swap gains immediately.
    pub widest: usize,
    /// A swap may remove more than one member only while its chain has removed at most this many.
    pub wide_depth: usize,
    /// How many members each write takes from the queue of those noted for a second look.
    pub looks: usize,
    /// If an object is left with at most this many blockers, one of them is noted for a second
    /// look.
    pub noted: usize,
    /// The most members that one chain may note for a second look.
    pub notes: usize,
}

impl Effort {
    pub fn of(settings: &Settings) -> Self {
        if settings.counts_unfixed() && !settings.choice {
            // Without weights, priorities or choices, most tries swap one member for one, which is
            // cheap. The income is set so that a write stays as fast as an R*Tree's.
            Self {
                income: ORDINARY_FETCH * 5 / 4,
                tries: 192,
                depth: 12,
                widest: 2,
                wide_depth: 2,
                looks: 1,
                noted: 1,
                notes: 64,
            }
        } else {
            Self {
                income: ORDINARY_FETCH * 20,
                tries: 300,
                depth: 12,
                widest: 3,
                wide_depth: 4,
                looks: 3,
                noted: 2,
                notes: 4,
            }
        }
    }
}
