//! `xUpdate`: a change of [`rows`], a [`command`], or what a trigger asks in order to [`follow`] a
//! source.
//!
//! A write has three steps: it is validated, the set turns it into a list of changes, and that list
//! is applied to `<name>_members`.

mod command;
pub mod follow;
mod given;
mod rows;
mod spelling;
mod validate;

use std::rc::Rc;

use super::declare::Hidden;
use super::host::Argument;
use super::table::Table;
use crate::error::Result;
use crate::format::Value;
pub use command::finish_load;
use given::Given;

/// Returns the value for `last_insert_rowid()` after an INSERT.
pub fn update(table: &Rc<Table>, arguments: &[Argument<'_>], replace: bool) -> Result<i64> {
    let rowid = table.shadows().db.last_insert_rowid();
    let Some((old, rest)) = arguments.split_first() else { return Ok(rowid) };
    let old = match old.get()? {
        Value::Integer(id) => Some(id),
        _ => None,
    };
    let seen = table.take_row();
    table.writing(|| match (old, Given::split(table.schema(), rest)) {
        (Some(old), None) => {
            table.tracking().refuse_direct_write()?;
            match seen.filter(|row| row.id == old) {
                Some(row) => rows::delete_row(table, &row),
                None => rows::delete(table, old),
            }
            .map(|()| rowid)
        }
        (None, Some(given)) if given.hidden(Hidden::Table).get()? != Value::Null => {
            command::run(table, given.hidden(Hidden::Table).get()?).map(|()| rowid)
        }
        (None, Some(given)) if given.hidden(Hidden::Action).get()? != Value::Null => {
            follow::act(table, given.hidden(Hidden::Action).get()?, given).map(|()| rowid)
        }
        (_, Some(given)) => {
            table.tracking().refuse_direct_write()?;
            given.refuse_hidden(table.schema(), &table.name().table, old.is_some())?;
            rows::put(table, old, given.new_id(old)?, given.declared, replace)
        }
        (None, None) => Ok(rowid),
    })
}
