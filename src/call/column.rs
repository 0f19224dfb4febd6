//! A column of cells, in arrays that belong to the caller.

use crate::error::{Error, Result};
use crate::format::Value;
use crate::sqlite::declare::{Row, Schema};
use crate::sqlite::value::{Convert, Stored, show};

/// The kinds of cell, numbered as SQLite numbers them. Any other number means NULL.
const INTEGER: u8 = 1;
const REAL: u8 = 2;
const TEXT: u8 = 3;
const BLOB: u8 = 4;

#[derive(Clone, Copy)]
pub struct Column<'a> {
    /// The kind of each cell, or a single kind for them all.
    pub kinds: &'a [u8],
    /// Eight bytes for each cell, in the machine's order. They hold an integer, a real, or the start and then
    /// the end of a text or a blob in `data`, as two unsigned numbers of four bytes.
    pub words: &'a [[u8; 8]],
    pub data: &'a [u8],
}

impl<'a> Column<'a> {
    /// A real that is not a number is NULL, as it is in SQLite.
    #[inline]
    pub fn get(&self, at: usize) -> Result<Cell<'a>> {
        let malformed = || Error::misuse("a column is shorter than it claims to be");
        let kind = self.kinds.get(if self.kinds.len() == 1 { 0 } else { at });
        let (&kind, &word) = kind.zip(self.words.get(at)).ok_or_else(malformed)?;
        let bytes = || {
            let [start, end] =
                [0, 1].map(|half| u32::from_ne_bytes(word.as_chunks().0[half]) as usize);
            self.data.get(start..end).ok_or_else(malformed)
        };
        Ok(Cell(match kind {
            INTEGER => Value::Integer(i64::from_ne_bytes(word)),
            REAL if !f64::from_ne_bytes(word).is_nan() => Value::Real(f64::from_ne_bytes(word)),
            TEXT => Value::Text(bytes()?),
            BLOB => Value::Blob(bytes()?),
            _ => Value::Null,
        }))
    }
}

/// Fills `row` with the values at one place of the columns.
#[inline]
pub fn read_row(schema: &Schema, columns: &[Column<'_>], at: usize, row: &mut Row) -> Result<()> {
    row.values.clear();
    for (number, column) in columns.iter().enumerate() {
        row.values.push(schema.stored(number, column.get(at)?)?);
    }
    Ok(())
}

/// The caller has already decided which cells are numbers, so a text stays a text in any column.
pub struct Cell<'a>(Value<'a>);

impl Convert for Cell<'_> {
    #[inline]
    fn value(&self) -> Result<Value<'_>> {
        Ok(self.0)
    }

    fn as_number(&self) -> Result<Stored> {
        Ok(self.0.into())
    }

    fn as_text(&self) -> Result<Stored> {
        Ok(match self.0 {
            Value::Integer(_) | Value::Real(_) => Stored::Text(show(self.0).into()),
            other => other.into(),
        })
    }
}
