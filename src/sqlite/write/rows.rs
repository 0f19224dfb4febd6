//! INSERT, UPDATE and DELETE. Everything is validated before anything is written.

use std::rc::Rc;

use super::spelling::{self, Spelling};
use super::validate;
use crate::error::Result;
use crate::format::Value;
use crate::set::{Change, Object};
use crate::sqlite::declare::{Row, bad_value};
use crate::sqlite::host::Argument;
use crate::sqlite::table::Table;

/// A valid write.
#[derive(Default)]
struct Write {
    /// The rows that go: the one updated or deleted, and one that OR REPLACE displaces.
    old: Vec<Object>,
    new: Option<(Row, Option<Object>)>,
    spellings: Vec<Spelling>,
}

pub fn delete(table: &Rc<Table>, id: i64) -> Result<()> {
    let Some(row) = table.shadows().objects.get(id)? else { return Ok(()) };
    delete_row(table, &row)
}

pub fn delete_row(table: &Rc<Table>, row: &Row) -> Result<()> {
    perform(table, Write { old: vec![table.schema().stored_object(row)?], ..Write::default() })
}

/// Inserts a row, or updates the `old` one. Returns its id, which is the next if none is given.
pub fn put(
    table: &Rc<Table>,
    old: Option<i64>,
    id: Option<i64>,
    given: &[Argument<'_>],
    replace: bool,
) -> Result<i64> {
    let schema = table.schema();
    let objects = &table.shadows().objects;
    let updated = old.map(|id| objects.get(id)).transpose()?.flatten();
    if let (Some(id), None) = (old, &updated) {
        // An earlier row of this UPDATE OR REPLACE has displaced it.
        return Ok(id);
    }
    let id = id.map_or_else(|| table.shadows().next_id(), Ok)?;
    let texts = spelling::texts(schema, given)?;
    let mut values = Vec::with_capacity(given.len());
    for (column, &argument) in given.iter().enumerate() {
        values.push(match &updated {
            Some(row) if argument.is_unchanged() => row.values[column].clone(),
            _ => schema.stored(column, argument)?,
        });
    }
    let row = Row { id, values };

    let free = old == Some(id) || table.with_set(|set| Ok(set.is_new(id)))?;
    let displaced = if free { None } else { objects.get(id)? };
    if displaced.is_some() && !replace {
        return Err(bad_value("id", Value::Integer(id), "an id that is not in use (UNIQUE)"));
    }
    let gone: Vec<Row> = updated.into_iter().chain(displaced).collect();
    if !texts.is_empty()
        && gone.iter().any(|old| schema.keys().all(|at| old.values[at] == row.values[at]))
    {
        // The code below would treat a different spelling of the same number as no change, so check
        // the spelling first.
        spelling::check(table, &texts, &row, &schema.object(&row)?)?;
    }
    let write = match &gone[..] {
        [same] if *same == row => return table.with_set(|_| Ok(id)),
        [same] if same.id == id && schema.keys().all(|at| same.values[at] == row.values[at]) => {
            Write { new: Some((row, None)), ..Write::default() }
        }
        _ => {
            let object = schema.object(&row)?;
            let old =
                gone.iter().map(|row| schema.stored_object(row)).collect::<Result<Vec<_>>>()?;
            validate::fits(table, &old, &row, &object)?;
            let spellings = spelling::check(table, &texts, &row, &object)?;
            Write { old, new: Some((row, Some(object))), spellings }
        }
    };
    perform(table, write).map(|()| id)
}

/// Applies a validated write. If a user's trigger or constraint could fail it, it runs inside a
/// statement journal, so that a failure undoes exactly this write. Otherwise only the disk can fail
/// it, and a journal is not worth its cost.
fn perform(table: &Rc<Table>, write: Write) -> Result<()> {
    if !table.with_set(|set| Ok(set.is_loading()))? && table.shadows().is_watched()? {
        table.atomically(move |table| apply(table, &write))
    } else {
        apply(table, &write)
    }
}

fn apply(table: &Table, Write { old, new, spellings }: &Write) -> Result<()> {
    if let Some((row, None)) = new {
        return table.irrevocably(false, || {
            table.shadows().put_object(row)?;
            if table.is_loading()? {
                return table.with_set(|set| set.rewrite(&table.schema().stored_object(row)?));
            }
            let changed = table.shadows().members.change(row.id, Change::Rewritten(None))?;
            table.with_set(|set| {
                set.note_changes(changed.into());
                Ok(())
            })
        });
    }
    let object = new.as_ref().and_then(|(_, object)| object.as_ref());
    let changes = table.irrevocably(true, || {
        table.with_set(|set| set.write(old, object).map(|()| set.take_changes()))
    })?;
    table.irrevocably(false, || {
        for old in old.iter().filter(|old| object.is_none_or(|new| new.id != old.id)) {
            table.shadows().objects.delete(old.id)?;
        }
        if let Some((row, _)) = new {
            table.shadows().put_object(row)?;
        }
        spelling::update(table, old, spellings)?;
        // The set is not borrowed, so triggers may read it.
        table.shadows().members.change_all(&changes)
    })
}
