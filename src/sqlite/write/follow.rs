//! Following a source: starting and stopping, and doing what the triggers ask through the hidden
//! column `dynmis_action`.

use std::rc::Rc;

use super::given::Given;
use super::rows;
use crate::error::{Error, Result};
use crate::format::{Value, number};
use crate::sqlite::table::Table;
use crate::sqlite::value::show;

/// `dynmis_track`, given pairs of a column and its expression. Returns the number of rows.
pub fn track(table: &Rc<Table>, source: &str, pairs: &[(&str, String)]) -> Result<i64> {
    let triggers = table.tracking().design(source, pairs)?;
    change_triggers(table, move |table| table.tracking().install(&triggers))?;
    table.shadows().count_objects()
}

/// `dynmis_untrack`. Returns the number of triggers dropped.
pub fn untrack(table: &Rc<Table>) -> Result<i64> {
    let triggers = table.tracking().triggers()?.len();
    change_triggers(table, |_| Ok(())).map(|()| triggers as i64)
}

/// Stops following, and then runs `install`: both, or neither.
fn change_triggers(
    table: &Rc<Table>,
    install: impl FnOnce(&Table) -> Result<()> + 'static,
) -> Result<()> {
    table.refuse_if_writing()?;
    let outcome = table.shadows().db.keeping_rowid(|| {
        table.atomically(move |table| table.tracking().stop().and_then(|()| install(table)))
    });
    table.tracking().forget();
    if outcome.is_err() {
        // Undoing a statement leaves SQLite's parsed schema as it was, until the next read.
        drop(table.tracking().triggers());
    }
    outcome
}

/// Does what a trigger asks.
pub(super) fn act(table: &Rc<Table>, action: Value<'_>, given: Given<'_>) -> Result<()> {
    let notes = table.tracking().notes();
    match (action, given.id.get()?) {
        (Value::Text(b"note"), Value::Integer(id)) => {
            notes.add(id);
            Ok(())
        }
        (Value::Text(b"drop"), Value::Integer(id)) => {
            notes.remove(id);
            rows::delete(table, id)
        }
        (Value::Text(b"put"), Value::Integer(id)) => {
            notes.expire();
            // Told of a constraint, OR IGNORE and OR FAIL would keep the source's row only.
            put(table, id, given).map_err(|error| match error {
                Error::Constraint(why) => Error::Misuse(format!("source row {id}: {why}")),
                other => other,
            })
        }
        _ => Err(Error::Misuse(format!(
            "column dynmis_action: got {}, but it is for the triggers of dynmis_track",
            show(action)
        ))),
    }
}

/// Stores a source row, or leaves it out if it has no shape yet.
fn put(table: &Rc<Table>, id: i64, given: Given<'_>) -> Result<()> {
    for &column in &table.schema().shape {
        if number::is_blank(given.declared[column].get()?) {
            return rows::delete(table, id);
        }
    }
    rows::put(table, None, given, true).map(drop)
}
