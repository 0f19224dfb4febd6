//! `INSERT INTO mis(mis) VALUES ('…')`. A command does all of its work or none.

use std::rc::Rc;

use rusqlite::ffi::SQLITE_LOCKED;

use crate::error::{Error, Result};
use crate::format::Value;
use crate::set::{Change, Set, sort_changes};
use crate::sqlite::table::Table;
use crate::sqlite::value::show;

/// After a load, `changes()` is restored only if it is at most this, because restoring it takes
/// time in proportion to its value.
const RECOUNTED: u64 = 1 << 16;

#[derive(Clone, Copy)]
enum Command {
    Bulk,
    Settle,
    Optimize(u64),
    Rebuild,
    /// Kibibytes of decoded pages, on this connection.
    Cache(usize),
}

impl Command {
    fn parse(value: Value<'_>) -> Option<Self> {
        let Value::Text(text) = value else { return None };
        let text = std::str::from_utf8(text).ok()?.to_ascii_lowercase();
        let (name, number) =
            text.split_once('=').map_or((&*text, None), |(a, b)| (a, Some(b.trim())));
        match (name.trim(), number) {
            ("bulk", None) => Some(Self::Bulk),
            ("settle", None) => Some(Self::Settle),
            ("rebuild", None) => Some(Self::Rebuild),
            ("optimize", None) => Some(Self::Optimize(1)),
            ("optimize", Some(effort)) => {
                effort.parse().ok().filter(|&n| n > 0).map(Self::Optimize)
            }
            ("cache", Some(size)) => size.parse().ok().map(Self::Cache),
            _ => None,
        }
    }
}

pub fn run(table: &Rc<Table>, value: Value<'_>) -> Result<()> {
    let Some(command) = Command::parse(value) else {
        return Err(Error::Misuse(format!(
            "got the command {}, expected 'bulk', 'settle', 'optimize', 'optimize=N' with N of 1 \
             or more, 'rebuild' or 'cache=KIB'",
            show(value)
        )));
    };
    if matches!(command, Command::Bulk) && table.shadows().db.is_autocommit() {
        return Err(Error::misuse(
            "'bulk' lasts until COMMIT, so it needs a transaction: BEGIN first",
        ));
    }
    table.shadows().is_watched()?;
    table.atomically(move |table| match command {
        Command::Bulk => table.begin_load(),
        Command::Settle => change(table, Set::settle),
        Command::Optimize(effort) => change(table, |set| set.optimize(effort)),
        Command::Rebuild => rebuild(table),
        Command::Cache(size) => table.set_cache(size),
    })
}

pub(super) fn change(table: &Table, work: impl FnOnce(&mut Set) -> Result<()>) -> Result<()> {
    let shadows = table.shadows();
    let mut changes = table.with_set(|set| work(set).map(|()| set.take_changes()))?;
    let mut kept = 0;
    for at in 0..changes.len() {
        // A load may have written a row, and then written it back.
        let (id, change) = changes[at];
        if change != Change::Rewritten(None)
            || shadows.members.rows.get(id)? != shadows.objects.get(id)?
        {
            changes.swap(kept, at);
            kept += 1;
        }
    }
    shadows.members.change_all(&changes[..kept])
}

/// Ends a load for a statement that is not a write of this table: a COMMIT or a rename.
pub fn finish_load(table: &Table) -> Result<()> {
    if !table.is_loading()? {
        return Ok(());
    }
    table.shadows().is_watched()?;
    let settle = || table.writing(|| table.irrevocably(false, || change(table, Set::settle)));
    let is_cheap = table.shadows().db.changes() <= RECOUNTED;
    if is_cheap { table.keeping_changes(settle) } else { settle() }.map_err(|error| match error {
        Error::Host(SQLITE_LOCKED, _) => Error::misuse(
            "SQLite lets no trigger write a virtual table during COMMIT: run 'settle' before it",
        ),
        other => other,
    })
}

/// Loads the stored rows into a new set, and brings the members table into line.
fn rebuild(table: &Table) -> Result<()> {
    let shadows = table.shadows();
    let schema = table.schema();
    shadows.create(true)?;
    table.clear_set()?;
    let members = table.with_set(|set| {
        set.begin_load();
        shadows.objects.for_each(|row| {
            let object = schema.stored_object(&row)?;
            if !schema.settings.displace && shadows.members.rows.has(row.id)? {
                set.restore_member(&object)
            } else {
                set.write(&[], Some(&object))
            }
        })?;
        set.settle().map(|()| set.take_changes())
    })?;

    let mut changes = Vec::new();
    let mut members = members.into_iter().peekable();
    shadows.members.rows.for_each(|row| {
        changes.extend(std::iter::from_fn(|| members.next_if(|&(id, _)| id < row.id)));
        let Some((_, Change::Joined(at))) = members.next_if(|&(id, _)| id == row.id) else {
            changes.push((row.id, Change::Left));
            return Ok(());
        };
        if shadows.objects.get(row.id)?.as_ref() != Some(&row)
            || !shadows.members.stands_at(row.id, at)?
        {
            changes.push((row.id, Change::Rewritten(Some(at))));
        }
        Ok(())
    })?;
    changes.extend(members);
    sort_changes(&mut changes);
    shadows.members.change_all(&changes)
}
