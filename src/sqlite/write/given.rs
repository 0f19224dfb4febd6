//! What an INSERT or an UPDATE gives to `xUpdate`.

use crate::error::{Error, Result};
use crate::format::{Value, number};
use crate::sqlite::declare::{Hidden, bad_value};
use crate::sqlite::host::Argument;

#[derive(Clone, Copy)]
pub struct Given<'a> {
    pub rowid: Argument<'a>,
    pub id: Argument<'a>,
    pub declared: &'a [Argument<'a>],
    hidden: &'a [Argument<'a>; 4],
}

impl<'a> Given<'a> {
    pub fn split(arguments: &'a [Argument<'a>]) -> Option<Self> {
        let ([rowid, id], columns) = arguments.split_first_chunk()?;
        let (declared, hidden) = columns.split_last_chunk()?;
        Some(Self { rowid: *rowid, id: *id, declared, hidden })
    }

    pub fn hidden(&self, column: Hidden) -> Argument<'a> {
        self.hidden[column as usize]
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

    pub fn refuse_computed(&self, updating: bool) -> Result<()> {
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
