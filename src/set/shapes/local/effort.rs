//! How hard repair searches. All the figures are measured: more of any gains little.

use super::credit::ORDINARY_FETCH;
use crate::set::settings::Settings;

#[derive(Clone, Copy)]
pub struct Effort {
    /// The credit that a write earns.
    pub income: i32,
    /// Tries for each search.
    pub tries: u32,
    /// The most members that a chain removes.
    pub depth: usize,
    /// The most members that a try removes, unless it gains at once.
    pub widest: usize,
    /// Only so far into a chain may a try remove more than one.
    pub wide_depth: usize,
    /// Second looks for each write.
    pub looks: usize,
    /// An object with at most so many members in its way earns one of them a second look.
    pub noted: usize,
    /// The most such notes that a chain leaves.
    pub notes: usize,
}

impl Effort {
    pub fn of(settings: &Settings) -> Self {
        if settings.counts() && !settings.choice {
            // Nearly every try is level, and cheap. The income keeps a write as fast as an R*Tree's.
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
