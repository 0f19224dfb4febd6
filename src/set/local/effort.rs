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
    /// How many tries follow each try.
    pub branches: usize,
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

fn e(name: &str, default: usize) -> usize {
    std::env::var(name).map_or(default, |v| v.parse().unwrap())
}

impl Effort {
    pub fn of(settings: &Settings) -> Self {
        if settings.counts() && !settings.choice {
            // Nearly every try is level, and cheap. The income keeps a write as fast as an R*Tree's.
            Self {
                income: ORDINARY_FETCH * e("INC", 5) as i32 / 4,
                tries: e("TRIES", 192) as u32,
                depth: e("DEPTH", 12),
                branches: e("BR", 99),
                widest: e("WIDE", 2),
                wide_depth: e("WD", 2),
                looks: e("LOOKS", 1),
                noted: e("NOTED", 1),
                notes: e("NOTES", 64),
            }
        } else {
            Self {
                income: ORDINARY_FETCH * e("INC", 40) as i32 / 4,
                tries: e("TRIES", 48) as u32,
                depth: e("DEPTH", 10),
                branches: e("BR", 4),
                widest: e("WIDE", 3),
                wide_depth: e("WD", 8),
                looks: e("LOOKS", 2),
                noted: e("NOTED", 2),
                notes: e("NOTES", 4),
            }
        }
    }
}
