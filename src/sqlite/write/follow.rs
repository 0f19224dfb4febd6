//! Following a source: starting and stopping, and doing what the triggers ask through the hidden
//! column `dynmis_action`.

use std::cell::Cell;
use std::rc::Rc;

use super::given::Given;
use super::{command, rows};
use crate::error::{Error, Result};
use crate::format::Value;
use crate::set::Set;
use crate::sqlite::table::Table;
use crate::sqlite::tracking::{Request, key};
use crate::sqlite::value::show;

/// `dynmis_track`, of the last source if none is given. Returns the number of rows.
pub fn track(table: &Rc<Table>, request: Option<Request>) -> Result<i64> {
    let attempt = |afresh| {
        let request = request.clone();
        change_triggers(table, move |table| {
            let request = request.map_or_else(|| table.tracking().last(), Ok)?;
            // If the user has already started a load, the copy joins it, and the user's load
            // settles it.
            let ours = !table.is_loading()?;
            table.begin_load()?;
            table.tracking().start(&request, afresh)?;
            if ours {
                table.shadows().is_watched()?;
                table.writing(|| command::change(table, Set::settle))?;
            }
            table.shadows().count_objects()
        })
    };
    table.tracking().take_refusal();
    match attempt(false) {
        // The source's rows may be consistent with each other but not with the stored rows, as
        // after a reprojection. So try again, deleting the stored rows first.
        Err(_) if table.tracking().take_refusal() && table.shadows().count_objects()? > 0 => {
            attempt(true)
        }
        outcome => outcome,
    }
}

/// `dynmis_untrack`. Returns the number of triggers dropped.
pub fn untrack(table: &Rc<Table>) -> Result<i64> {
    change_triggers(table, |table| {
        let triggers = table.tracking().count_triggers()?;
        table.tracking().stop().map(|()| triggers as i64)
    })
}

/// Does all of `work`, or none of it.
fn change_triggers(
    table: &Rc<Table>,
    work: impl FnOnce(&Table) -> Result<i64> + 'static,
) -> Result<i64> {
    table.refuse_if_writing()?;
    let shadows = table.shadows();
    let count = Rc::new(Cell::new(0));
    let report = count.clone();
    let work = move |table: &Table| work(table).map(|count| report.set(count));
    let outcome = shadows.db.keeping_rowid(|| table.keeping_changes(|| table.atomically(work)));
    table.tracking().forget();
    if outcome.is_err() {
        // Undoing a statement leaves SQLite's parsed schema as it was, until the next read.
        drop(table.tracking().count_triggers());
    }
    outcome.map(|()| count.get())
}

/// Does what a trigger asks. It passes a source row's own id, or else its key as a blob.
pub(super) fn act(table: &Rc<Table>, action: Value<'_>, given: Given<'_>) -> Result<()> {
    let tracking = table.tracking();
    let row = given.id.get()?;
    let notes = tracking.notes();
    match (action, row) {
        (Value::Text(b"note"), Value::Integer(_) | Value::Blob(_)) => {
            notes.add(row.into());
            Ok(())
        }
        (Value::Text(b"rowids"), Value::Blob(ends)) => {
            let [first, last] = [0, 1]
                .map(|at| if let Value::Integer(end) = key::part(ends, at) { end } else { 0 });
            table.irrevocably(false, || tracking.check_rowids(first, last))
        }
        (Value::Text(b"drop"), Value::Integer(id)) => {
            notes.remove(row);
            rows::delete(table, id)
        }
        (Value::Text(b"drop"), Value::Blob(key)) => {
            notes.remove(row);
            if let Some(id) = tracking.keys().id(key)? {
                rows::delete(table, id)?;
            }
            table.irrevocably(false, || tracking.keys().remove(key))
        }
        (Value::Text(b"put"), Value::Integer(_) | Value::Blob(_)) => {
            notes.expire();
            // A bad value must not be reported as a constraint error, or OR IGNORE and OR FAIL
            // would keep the source's row without ours.
            let outcome = put(table, row, given);
            if let Err(Error::Constraint(why)) = outcome {
                tracking.note_refusal();
                let named = if let Value::Blob(key) = row { key::part(key, 0) } else { row };
                return Err(Error::Misuse(format!("source row {}: {why}", show(named))));
            }
            outcome?;
            table.irrevocably(false, || tracking.record())
        }
        _ => Err(Error::Misuse(format!(
            "column dynmis_action: got {}, but it is for the triggers of dynmis_track",
            show(action)
        ))),
    }
}

/// Stores a source row, or leaves it out if it has no shape yet.
fn put(table: &Rc<Table>, row: Value<'_>, given: Given<'_>) -> Result<()> {
    let keys = table.tracking().keys();
    let known = match row {
        Value::Blob(key) => keys.id(key)?,
        _ => given.new_id(None)?,
    };
    let id = if table.schema().has_shape(given.declared)? {
        Some(rows::put(table, None, known, given.declared, true)?)
    } else {
        if let Some(id) = known {
            rows::delete(table, id)?;
        }
        None
    };
    match row {
        Value::Blob(key) if id != known || id.is_none() => {
            table.irrevocably(false, || keys.set(key, id))
        }
        _ => Ok(()),
    }
}
