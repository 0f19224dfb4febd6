//! Changes many rows of the members table with one statement.
//!
//! Such a statement may have a journal of its own. Where SQLite keeps journals in memory, ending one
//! takes time in proportion to all that the command round it has written, so a statement for each
//! row would make a large command quadratic.

use rusqlite::params_from_iter;
use rusqlite::types::{ToSqlOutput, ValueRef};

use super::host::{Db, Sql};
use crate::error::Result;
use crate::set::Change;

pub const ROWS: usize = 512;

pub struct Batch {
    join: Sql,
    leave: Sql,
    has_labels: bool,
}

impl Batch {
    pub fn new(db: &Db, [objects, members]: [&str; 2], names: &str, has_labels: bool) -> Self {
        let (row, placed, place) = if has_labels {
            ("(?, ?, ?)", ", minzoom, anchor", ", batch.column2, batch.column3")
        } else {
            ("(?)", "", "")
        };
        let (rows, ids) = ([row; ROWS].join(","), ["?"; ROWS].join(","));
        Self {
            join: db.sql(format!(
                "INSERT INTO {members}(id, {names}{placed}) SELECT stored.*{place}
                 FROM (VALUES {rows}) AS batch CROSS JOIN (SELECT id, {names} FROM {objects}) AS stored
                 ON stored.id = batch.column1"
            )),
            leave: db.sql(format!("DELETE FROM {members} WHERE id IN ({ids})")),
            has_labels,
        }
    }

    /// Makes the changes if all are joins or all are leaves, and returns how many rows it changed.
    pub fn apply(&self, changes: &[(i64, Change); ROWS]) -> Result<Option<usize>> {
        if changes.iter().all(|&(_, change)| change == Change::Left) {
            return self.leave.execute(params_from_iter(changes.map(|(id, _)| id))).map(Some);
        }
        let mut values = Vec::new();
        for &(id, change) in changes {
            let Change::Joined(at) = change else { return Ok(None) };
            values.push(ValueRef::Integer(id));
            if self.has_labels {
                values.extend([ValueRef::Integer(at.minzoom.into()), at.anchor_name().into()]);
            }
        }
        self.join.execute(params_from_iter(values.into_iter().map(ToSqlOutput::Borrowed))).map(Some)
    }

    pub fn finalize(&self) {
        self.join.finalize();
        self.leave.finalize();
    }
}
