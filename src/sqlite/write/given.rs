//! What an INSERT or an UPDATE gives to `xUpdate`.

use crate::error::{Error, Result};
use crate::format::{Value, number};
use crate::sqlite::declare::{Hidden, Schema, bad_value};
use crate::sqlite::host::Argument;
use crate::sqlite::query::handle::{Handle, RowHandle, Seen};

#[derive(Clone, Copy)]
pub struct Given<'a> {
    pub rowid: Argument<'a>,
    pub id: Argument<'a>,
    pub declared: &'a [Argument<'a>],
    hidden: &'a [Argument<'a>],
}

impl<'a> Given<'a> {
    pub fn split(schema: &Schema, arguments: &'a [Argument<'a>]) -> Option<Self> {
        let ([rowid, id], columns) = arguments.split_first_chunk()?;
        let (declared, hidden) = columns.split_at_checked(schema.columns.len())?;
        let is_complete = hidden.len() == schema.hidden().len();
        is_complete.then_some(Self { rowid: *rowid, id: *id, declared, hidden })
    }

    pub fn hidden(&self, column: Hidden) -> Argument<'a> {
        self.hidden[self.hidden.len() - 1 - (Hidden::Table as usize - column as usize)]
    }

    /// The id that the row is to have: from `id` or from `rowid`, whichever the statement set.
    pub fn new_id(&self, old: Option<i64>) -> Result<Option<i64>> {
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

    /// Refuses a statement that sets a hidden column.
    pub fn refuse_hidden(&self, schema: &Schema, table: &str, updating: bool) -> Result<()> {
        let action = self.hidden(Hidden::Action);
        let seen = Seen::decode(action.get()?);
        for (column, name) in schema.hidden_columns(table) {
            let argument = self.hidden(column);
            let value = self.hidden(column).get()?;
            let untouched = match (column, &seen) {
                _ if !updating => value == Value::Null,
                _ if argument.is_unchanged() => true,
                // If the statement set `dynmis_action`, the error should name that column and not
                // this one.
                (_, None) => column != Hidden::Action && !action.is_unchanged(),
                (Hidden::Action, Some(_)) => true,
                (Hidden::Table, Some(_)) => RowHandle::decode(value).is_some(),
                (_, Some(seen)) => seen.has(column, value),
            };
            if !untouched {
                return Err(Error::Misuse(format!("column {name} cannot be written")));
            }
        }
        Ok(())
    }
}
