//! The rows of a source that has no INTEGER PRIMARY KEY. Each is known by a blob, made from its
//! rowid, or from its primary key if it has no rowid. `<name>_config` maps those to our ids.
//!
//! VACUUM and `.dump` may renumber rowids, from 1 and in their old order. Every row has an entry,
//! those with no shape too, so the first and last rowid show whether that has happened, and the
//! order says which row is which.

use crate::error::Result;
use crate::format::Value;
use crate::sqlite::config::{Config, Section};
use crate::sqlite::value::Stored;

const SECTION: Section = Section::SourceKeys;

/// `dynmis_key`: for each value, its type, eight bytes, and for text or a blob that many more.
/// Keys of one integer sort as the integers do.
pub fn encode(values: &[Value<'_>]) -> Vec<u8> {
    let mut key = SECTION.key(&[]);
    for value in values {
        let (kind, head, tail): (u8, u64, &[u8]) = match *value {
            Value::Null => (0, 0, &[]),
            Value::Integer(integer) => (1, (integer ^ i64::MIN).cast_unsigned(), &[]),
            Value::Real(real) => (2, (real + 0.0).to_bits(), &[]),
            Value::Text(text) => (3, text.len() as u64, text),
            Value::Blob(blob) => (4, blob.len() as u64, blob),
        };
        key.push(kind);
        key.extend(head.to_be_bytes().iter().chain(tail));
    }
    key
}

/// `dynmis_key_part`: one of a key's values, or NULL.
pub fn part(key: &[u8], at: i64) -> Value<'_> {
    let mut rest = key.get(1..).unwrap_or_default();
    let mut values = std::iter::from_fn(|| {
        let (&kind, after) = rest.split_first()?;
        let (head, after) = after.split_first_chunk()?;
        let head = u64::from_be_bytes(*head);
        let (tail, after) =
            after.split_at_checked(if kind >= 3 { usize::try_from(head).ok()? } else { 0 })?;
        rest = after;
        Some(match kind {
            1 => Value::Integer(head.cast_signed() ^ i64::MIN),
            2 => Value::Real(f64::from_bits(head)),
            3 => Value::Text(tail),
            4 => Value::Blob(tail),
            _ => Value::Null,
        })
    });
    usize::try_from(at).ok().and_then(|at| values.nth(at)).unwrap_or(Value::Null)
}

pub fn of_rowid(rowid: i64) -> Vec<u8> {
    encode(&[Value::Integer(rowid)])
}

/// The map from keys to ids.
pub struct Keys<'a>(pub &'a Config);

impl Keys<'_> {
    pub fn id(&self, key: &[u8]) -> Result<Option<i64>> {
        Ok(self.0.get(key)?.and_then(id))
    }

    /// Maps a source row's key to our id, or to `None` while the row has no shape.
    pub fn set(&self, key: &[u8], id: Option<i64>) -> Result<()> {
        self.0.set(key, id)
    }

    pub fn remove(&self, key: &[u8]) -> Result<()> {
        self.0.remove(key)
    }

    pub fn clear(&self) -> Result<()> {
        self.0.clear(SECTION)
    }

    /// Whether a source, whose rowids run from `first` to `last`, has been renumbered.
    pub fn are_renumbered(&self, first: i64, last: i64) -> Result<bool> {
        let ours = (self.0.next(SECTION, None)?, self.0.last(SECTION)?);
        let (Some((our_first, _)), Some((our_last, _))) = ours else { return Ok(false) };
        Ok(first == 1 && (our_first, our_last) != (of_rowid(first), of_rowid(last)))
    }

    /// The ids, in the order of the keys.
    pub fn in_order(&self) -> Result<Vec<Option<i64>>> {
        let mut ids = Vec::new();
        let mut after = None;
        while let Some((key, value)) = self.0.next(SECTION, after.as_deref())? {
            ids.push(id(value));
            after = Some(key);
        }
        Ok(ids)
    }

    /// Renumbers the keys to the rowids 1, 2, 3 and so on, in their existing order, as VACUUM does
    /// to the source.
    pub fn renumber(&self) -> Result<()> {
        let ids = self.in_order()?;
        self.clear()?;
        ids.into_iter().zip(1..).try_for_each(|(id, rowid)| self.set(&of_rowid(rowid), id))
    }
}

fn id(value: Stored) -> Option<i64> {
    if let Stored::Integer(id) = value { Some(id) } else { None }
}
