//! The running totals that a set keeps over all its rows.

use borsh::{BorshDeserialize, BorshSerialize};

use super::settings::Object;
use crate::format::unit::Unit;

/// How many rows are in each [`Unit`].
#[derive(Clone, Copy, Default, BorshSerialize, BorshDeserialize)]
pub struct Units {
    rows: [u64; 2],
    /// Whether the counts cover every row. Format 1 did not count units, so rows written in it are
    /// left out until a `rebuild`.
    pub complete: bool,
}

impl Units {
    pub fn rows(&self, unit: Unit) -> u64 {
        self.rows[unit as usize]
    }

    fn count(&mut self, object: &Object, change: i64) {
        if let Some(unit) = object.unit {
            self.rows[unit as usize] = self.rows(unit).saturating_add_signed(change);
        }
    }
}

/// The totals over all of a table's rows, which are stored in the header.
#[derive(Clone, Copy)]
pub struct Totals {
    /// The number of stored rows, including those with an empty shape.
    pub rows: u64,
    /// The highest id that any row has ever had.
    pub top_id: i64,
    /// The spatial reference system, and how many rows name it.
    pub srid: (i32, u64),
    /// The most rows of the members table that any one write has changed.
    pub most_changes: u64,
    pub units: Units,
}

impl Totals {
    pub const EMPTY: Self = Self {
        rows: 0,
        top_id: i64::MIN,
        srid: (0, 0),
        most_changes: 0,
        units: Units { rows: [0; 2], complete: true },
    };

    pub fn add(&mut self, object: &Object) {
        self.rows += 1;
        self.units.count(object, 1);
        self.top_id = self.top_id.max(object.id);
        if let Some(srid) = object.srid() {
            self.srid = (srid, self.srid.1 + 1);
        }
    }

    pub fn remove(&mut self, object: &Object) {
        self.rows = self.rows.saturating_sub(1);
        self.units.count(object, -1);
        self.srid.1 = self.srid.1.saturating_sub(object.srid().is_some().into());
    }
}
