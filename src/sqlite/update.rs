//! INSERT, UPDATE and DELETE. Everything is validated before anything is written.

use std::rc::Rc;

use super::host::Argument;
use super::row::{Row, bad_value};
use super::schema::Hidden;
use super::table::Table;
use super::value::Stored;
use crate::error::{Error, Result};
use crate::format::{Value, number};
use crate::set::{Change, MAX_CHOICES, Object, Refusal};

/// The arguments of `xUpdate` for an INSERT or an UPDATE.
#[derive(Clone, Copy)]
pub struct Given<'a> {
    pub rowid: Argument<'a>,
    pub id: Argument<'a>,
    pub declared: &'a [Argument<'a>],
    hidden: &'a [Argument<'a>; 4],
}

impl<'a> Given<'a> {
    fn split(arguments: &'a [Argument<'a>]) -> Option<Self> {
        let ([rowid, id], columns) = arguments.split_first_chunk()?;
        let (declared, hidden) = columns.split_last_chunk()?;
        Some(Self { rowid: *rowid, id: *id, declared, hidden })
    }

    pub fn hidden(&self, column: Hidden) -> Argument<'a> {
        self.hidden[column as usize]
    }

    /// The id that the row is to have: from `id` or from `rowid`, whichever the statement set.
    fn new_id(&self, old: Option<i64>) -> Result<Option<i64>> {
        let read = |column, argument: Argument<'_>| {
            let value = argument.get()?;
            match number::id(value).map_err(|expected| bad_value(column, value, &expected))? {
                None if old.is_some() => Err(bad_value(column, value, "a 64-bit integer")),
                id => Ok(id),
            }
        };
        let id = if self.id.is_unchanged() { old } else { read("id", self.id)? };
        if id == old { read("rowid", self.rowid) } else { Ok(id) }
    }

    fn refuse_computed(&self, updating: bool) -> Result<()> {
        // UPDATE … FROM passes every column as if it had been set.
        if updating && !self.hidden(Hidden::Action).is_unchanged() {
            return Ok(());
        }
        for (column, name) in [(Hidden::Member, "member"), (Hidden::BlockedBy, "blocked_by")] {
            if self.hidden(column).get()? != Value::Null {
                return Err(Error::Misuse(format!("column {name} cannot be written")));
            }
        }
        Ok(())
    }
}

/// A valid write.
struct Write {
    /// The rows that go: the one updated or deleted, and one that OR REPLACE displaces.
    old: Vec<Object>,
    new: Option<(Row, Option<Object>)>,
}

impl Table {
    /// `xUpdate`. Returns the value for `last_insert_rowid()` after an INSERT.
    pub fn update(self: &Rc<Self>, arguments: &[Argument<'_>], replace: bool) -> Result<i64> {
        let rowid = self.side.db.last_insert_rowid();
        let Some((old, rest)) = arguments.split_first() else { return Ok(rowid) };
        let old = match old.get()? {
            Value::Integer(id) => Some(id),
            _ => None,
        };
        let seen = self.looked_up.take().filter(|(version, _)| *version == self.version.get());
        self.writing(|| match (old, Given::split(rest)) {
            (Some(old), None) => {
                self.tracking.refuse_direct_write()?;
                match seen.filter(|(_, row)| row.id == old) {
                    Some((_, row)) => self.delete_row(&row),
                    None => self.delete(old),
                }
                .map(|()| rowid)
            }
            (None, Some(given)) if given.hidden(Hidden::Table).get()? != Value::Null => {
                self.command(given.hidden(Hidden::Table).get()?).map(|()| rowid)
            }
            (None, Some(given)) if given.hidden(Hidden::Action).get()? != Value::Null => {
                self.act(given.hidden(Hidden::Action).get()?, given).map(|()| rowid)
            }
            (_, Some(given)) => {
                self.tracking.refuse_direct_write()?;
                given.refuse_computed(old.is_some())?;
                self.put(old, given, replace)
            }
            (None, None) => Ok(rowid),
        })
    }

    pub fn delete(self: &Rc<Self>, id: i64) -> Result<()> {
        self.side.objects.get(id)?.map_or(Ok(()), |row| self.delete_row(&row))
    }

    fn delete_row(self: &Rc<Self>, row: &Row) -> Result<()> {
        self.perform(Write { old: vec![self.schema().stored_object(row)?], new: None })
    }

    /// Inserts a row, or updates the `old` one. Returns its id.
    pub fn put(self: &Rc<Self>, old: Option<i64>, given: Given<'_>, replace: bool) -> Result<i64> {
        let (schema, objects) = (self.schema(), &self.side.objects);
        let updated = old.map(|id| objects.get(id)).transpose()?.flatten();
        if let (Some(id), None) = (old, &updated) {
            // An earlier row of this UPDATE OR REPLACE has displaced it.
            return Ok(id);
        }
        let id = given.new_id(old)?.map_or_else(|| self.side.next_id(), Ok)?;
        let value = |(column, &argument): (usize, &Argument<'_>)| match &updated {
            Some(row) if argument.is_unchanged() => Ok(row.values[column].clone()),
            _ => schema.stored(column, argument),
        };
        let values: Vec<Stored> =
            given.declared.iter().enumerate().map(value).collect::<Result<_>>()?;
        let row = Row { id, values };

        let free = old == Some(id) || self.with_set(|set| Ok(set.is_new(id)))?;
        let displaced = if free { None } else { objects.get(id)? };
        if displaced.is_some() && !replace {
            return Err(bad_value("id", Value::Integer(id), "an id that is not in use (UNIQUE)"));
        }
        let gone: Vec<Row> = updated.into_iter().chain(displaced).collect();
        let write = match &gone[..] {
            [same] if *same == row => return self.with_set(|_| Ok(id)),
            [same]
                if same.id == id && schema.keys().all(|at| same.values[at] == row.values[at]) =>
            {
                Write { old: Vec::new(), new: Some((row, None)) }
            }
            _ => {
                let object = schema.object(&row)?;
                let old =
                    gone.iter().map(|row| schema.stored_object(row)).collect::<Result<Vec<_>>>()?;
                self.refuse_misfit(&old, &row, &object)?;
                Write { old, new: Some((row, Some(object))) }
            }
        };
        self.perform(write).map(|()| id)
    }

    fn refuse_misfit(&self, old: &[Object], row: &Row, object: &Object) -> Result<()> {
        let schema = self.schema();
        let (column, expected) = match self.with_set(|set| set.refusal(old, object))? {
            None => return Ok(()),
            Some(Refusal::Srid(theirs, ours)) => {
                (schema.shape[0], format!("SRID {theirs}, as the other rows have, not {ours}"))
            }
            Some(Refusal::TooManyChoices) => (
                schema.choice.unwrap_or_default(),
                format!("at most {MAX_CHOICES} rows with one choice in a partition"),
            ),
        };
        Err(schema.bad_value(column, row.values[column].get(), &expected))
    }

    /// Where a user's trigger or constraint can fail the write, that must undo it and no more.
    /// Elsewhere only the disk can, and a statement journal is not worth its cost.
    fn perform(self: &Rc<Self>, write: Write) -> Result<()> {
        self.with_set(|_| Ok(()))?;
        if self.side.is_watched()? {
            self.atomically(move |table| table.apply(&write))
        } else {
            self.apply(&write)
        }
    }

    fn apply(&self, Write { old, new }: &Write) -> Result<()> {
        if let Some((row, None)) = new {
            return self.irrevocably(false, || {
                self.side.put_object(row)?;
                let changed = self.side.change_member(row.id, Change::Rewritten)?;
                self.with_set(|set| {
                    set.note_changes(changed.into());
                    Ok(())
                })
            });
        }
        let object = new.as_ref().and_then(|(_, object)| object.as_ref());
        let changes = self.irrevocably(true, || {
            self.with_set(|set| set.write(old, object).map(|()| set.take_changes()))
        })?;
        self.irrevocably(false, || {
            for old in old.iter().filter(|old| object.is_none_or(|new| new.id != old.id)) {
                self.side.objects.delete(old.id)?;
            }
            new.as_ref().map(|(row, _)| self.side.put_object(row)).transpose()?;
            self.publish(changes)
        })
    }

    /// Applies changes to the members table. The set is not borrowed, so triggers may read it.
    pub fn publish(&self, changes: Vec<(i64, Change)>) -> Result<()> {
        changes
            .into_iter()
            .try_for_each(|(id, change)| self.side.change_member(id, change).map(drop))
    }
}
