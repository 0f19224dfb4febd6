//! Keeps whole rows in a scratch file, for a job that must read them again: to test two geometries, or to
//! write a caption in a picture.

use std::cell::RefCell;
use std::rc::Rc;

use borsh::{BorshDeserialize, BorshSerialize};

use super::row_of;
use super::scratch::Scratch;
use crate::error::{Error, Result};
use crate::set::BodySource;
use crate::shape::Body;
use crate::sqlite::declare::{Row, Schema};
use crate::sqlite::value::Stored;
use crate::store::PageStore;

/// A page is written when its rows have this many bytes. Reading one row reads its whole page.
const PAGE: usize = 4096;

pub struct Archive {
    schema: Rc<Schema>,
    file: Scratch,
    state: RefCell<State>,
}

#[derive(Default)]
struct State {
    /// The number of the last row in each page that has been written.
    lasts: Vec<u32>,
    /// The rows after those. Each is its number, its length and its values.
    open: Vec<u8>,
}

fn malformed(error: std::io::Error) -> Error {
    Error::corrupt(format!("the scratch file is malformed: {error}"))
}

impl Archive {
    pub fn new(schema: &Rc<Schema>, file: Scratch) -> Self {
        Self { schema: schema.clone(), file, state: RefCell::default() }
    }

    /// Adds a row, which must come after all the others.
    pub fn push(&self, row: &Row) -> Result<()> {
        let State { lasts, open } = &mut *self.state.borrow_mut();
        let len = borsh::object_length(&row.values).map_err(malformed)? as u64;
        (row_of(row.id), len, &row.values).serialize(open).map_err(malformed)?;
        if open.len() >= PAGE {
            self.file.write(lasts.len() as i64, &std::mem::take(open))?;
            lasts.push(row_of(row.id));
        }
        Ok(())
    }

    pub fn get(&self, id: i64) -> Result<Option<Row>> {
        let State { lasts, open } = &*self.state.borrow();
        let page = self.file.read(lasts.partition_point(|&last| last < row_of(id)) as i64)?;
        let mut rest = &page.as_ref().unwrap_or(open)[..];
        while !rest.is_empty() {
            let (number, len) = <(u32, u64)>::deserialize(&mut rest).map_err(malformed)?;
            if number == row_of(id) {
                return Ok(Some(Row {
                    id,
                    values: Vec::<Stored>::deserialize(&mut rest).map_err(malformed)?,
                }));
            }
            rest = rest.get(len as usize..).unwrap_or_default();
        }
        Ok(None)
    }
}

impl BodySource for Archive {
    fn body(&self, id: i64) -> Result<Rc<dyn Body>> {
        let object = self.get(id)?.map(|row| self.schema.object(&row)).transpose()?;
        let body = object.and_then(|object| object.shape?.body);
        body.ok_or_else(|| Error::corrupt(format!("row {} is not in the scratch file", row_of(id))))
    }
}
