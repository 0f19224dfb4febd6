//! The values of the two internal hidden columns. Both are blobs, because blobs survive sorting and
//! temporary tables, and pointers do not.

use borsh::{BorshDeserialize, BorshSerialize};

use crate::format::Value;
use crate::sqlite::declare::Hidden;
use crate::sqlite::value::show;

pub trait Handle: BorshSerialize + BorshDeserialize {
    const MAGIC: &[u8];

    fn encode(&self) -> Vec<u8> {
        [Self::MAGIC, &borsh::to_vec(self).unwrap_or_default()].concat()
    }

    fn decode(value: Value<'_>) -> Option<Self> {
        let Value::Blob(blob) = value else { return None };
        borsh::from_slice(blob.strip_prefix(Self::MAGIC)?).ok()
    }
}

/// The column that is named after the table: it tells `MATCH` which row it is asked about.
#[derive(BorshSerialize, BorshDeserialize)]
pub struct RowHandle {
    /// The table's number on its connection.
    pub table: u64,
    pub id: i64,
}

impl Handle for RowHandle {
    const MAGIC: &[u8] = b"dynmisRW";
}

/// The value of `dynmis_action`: the computed columns that a statement has read from a row so far.
/// In older versions of SQLite, `UPDATE … FROM` passes every column as if it had been set. It reads
/// the columns that it does not set just before `dynmis_action`, so this record tells which were
/// left unchanged.
#[derive(Clone, Default, BorshSerialize, BorshDeserialize)]
pub struct Seen(Vec<(u8, String)>);

impl Seen {
    pub fn note(&mut self, column: Hidden, value: Value<'_>) {
        self.0.retain(|&(other, _)| other != column as u8);
        self.0.push((column as u8, show(value)));
    }

    pub fn has(&self, column: Hidden, value: Value<'_>) -> bool {
        self.0.contains(&(column as u8, show(value)))
    }
}

impl Handle for Seen {
    const MAGIC: &[u8] = b"dynmisSN";
}
