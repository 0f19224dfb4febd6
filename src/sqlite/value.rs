//! Values as columns store them: affinity, equality for grouping, and how errors quote them.

use std::hash::Hasher;

use borsh::{BorshDeserialize, BorshSerialize};
use rusqlite::ToSql;
use rusqlite::types::{ToSqlOutput, ValueRef};
use siphasher::sip128::{Hasher128, SipHasher24};

use super::host::{Argument, Db};
use crate::error::Result;
use crate::format::Value;
use crate::index::Tag;

/// An owned [`Value`].
#[derive(Clone, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub enum Stored {
    Null,
    Integer(i64),
    Real(f64),
    Text(Vec<u8>),
    Blob(Vec<u8>),
}

impl Stored {
    pub fn get(&self) -> Value<'_> {
        match self {
            Self::Null => Value::Null,
            Self::Integer(integer) => Value::Integer(*integer),
            Self::Real(real) => Value::Real(*real),
            Self::Text(text) => Value::Text(text),
            Self::Blob(blob) => Value::Blob(blob),
        }
    }

    /// Converts a real that is a whole number to an integer, and leaves any other value unchanged.
    pub fn numeric(self) -> Self {
        match self {
            Self::Real(real) if real.fract() == 0.0 && real.abs() < i64::MAX as f64 => {
                Self::Integer(real as i64)
            }
            other => other,
        }
    }
}

impl From<Value<'_>> for Stored {
    fn from(value: Value<'_>) -> Self {
        match value {
            Value::Null => Self::Null,
            Value::Integer(integer) => Self::Integer(integer),
            Value::Real(real) => Self::Real(real),
            Value::Text(text) => Self::Text(text.to_vec()),
            Value::Blob(blob) => Self::Blob(blob.to_vec()),
        }
    }
}

impl<'a> From<ValueRef<'a>> for Value<'a> {
    fn from(value: ValueRef<'a>) -> Self {
        match value {
            ValueRef::Null => Self::Null,
            ValueRef::Integer(integer) => Self::Integer(integer),
            ValueRef::Real(real) => Self::Real(real),
            ValueRef::Text(text) => Self::Text(text),
            ValueRef::Blob(blob) => Self::Blob(blob),
        }
    }
}

impl ToSql for Value<'_> {
    fn to_sql(&self) -> rusqlite::Result<ToSqlOutput<'_>> {
        Ok(ToSqlOutput::Borrowed((*self).into()))
    }
}

impl ToSql for Stored {
    fn to_sql(&self) -> rusqlite::Result<ToSqlOutput<'_>> {
        Ok(ToSqlOutput::Borrowed(self.get().into()))
    }
}

impl<'a> From<Value<'a>> for ValueRef<'a> {
    fn from(value: Value<'a>) -> Self {
        match value {
            Value::Null => Self::Null,
            Value::Integer(integer) => Self::Integer(integer),
            Value::Real(real) => Self::Real(real),
            Value::Text(text) => Self::Text(text),
            Value::Blob(blob) => Self::Blob(blob),
        }
    }
}

/// A value that SQLite can convert. Only it knows how its own version rounds.
pub trait Convert {
    fn value(&self) -> Result<Value<'_>>;
    /// Text as a numeric column would store it.
    fn as_number(&self) -> Result<Stored>;
    /// A number as a text column would store it.
    fn as_text(&self) -> Result<Stored>;
}

impl Convert for Argument<'_> {
    fn value(&self) -> Result<Value<'_>> {
        self.get()
    }

    fn as_number(&self) -> Result<Stored> {
        self.to_number().map(Stored::from)
    }

    fn as_text(&self) -> Result<Stored> {
        self.to_text().map(Stored::from)
    }
}

/// A value that a query of ours has returned.
#[derive(Clone, Copy)]
pub struct Selected<'a>(pub &'a Db, pub Value<'a>);

impl Selected<'_> {
    fn convert(&self, sql: &str) -> Result<Stored> {
        let read = |row: &rusqlite::Row<'_>| Ok(Value::from(row.get_ref(0)?).into());
        Ok(self.0.query_row(sql, [Stored::from(self.1)], read)?)
    }
}

impl Convert for Selected<'_> {
    fn value(&self) -> Result<Value<'_>> {
        Ok(self.1)
    }

    fn as_number(&self) -> Result<Stored> {
        let Value::Text(_) = self.1 else { return Ok(self.1.into()) };
        self.convert("SELECT iif(CAST(?1 AS NUMERIC) = ?1, CAST(?1 AS NUMERIC), ?1)")
    }

    fn as_text(&self) -> Result<Stored> {
        let (Value::Integer(_) | Value::Real(_)) = self.1 else { return Ok(self.1.into()) };
        self.convert("SELECT CAST(? AS TEXT)")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Affinity {
    None,
    Text,
    Numeric,
    Real,
}

impl Affinity {
    /// By the rules of "Datatypes In SQLite", §3.1. INTEGER stores values as NUMERIC does.
    pub fn of(declared: &str) -> Self {
        let declared = declared.to_ascii_uppercase();
        let has = |words: &[&str]| words.iter().any(|word| declared.contains(word));
        if has(&["INT"]) {
            Self::Numeric
        } else if has(&["CHAR", "CLOB", "TEXT"]) {
            Self::Text
        } else if has(&["BLOB"]) || declared.is_empty() {
            Self::None
        } else if has(&["REAL", "FLOA", "DOUB"]) {
            Self::Real
        } else {
            Self::Numeric
        }
    }

    pub fn is_numeric(self) -> bool {
        matches!(self, Self::Numeric | Self::Real)
    }

    /// The value that a column of this affinity would store.
    pub fn apply(self, argument: &impl Convert) -> Result<Stored> {
        let value = match self {
            Self::None => argument.value()?.into(),
            Self::Text => argument.as_text()?,
            Self::Numeric | Self::Real => argument.as_number()?,
        };
        Ok(self.apply_to_number(value))
    }

    /// What a column of this affinity would make of an integer or a real that needs no more than a change
    /// from the one to the other. Any other value is returned as it is.
    pub fn apply_to_number(self, value: Stored) -> Stored {
        match (self, value) {
            (Self::Real, Stored::Integer(integer)) => Stored::Real(integer as f64),
            (Self::Numeric, value) => value.numeric(),
            (_, value) => value,
        }
    }
}

/// A 104-bit digest that is equal for values that GROUP BY puts together.
pub fn tag<'a>(values: impl IntoIterator<Item = &'a Stored>) -> Tag {
    let mut hasher = SipHasher24::new();
    for value in values {
        let number = match value {
            Stored::Real(_) => &value.clone().numeric(),
            _ => value,
        };
        let (kind, head, tail): (u8, _, &[u8]) = match number {
            Stored::Null => (0, 0, &[]),
            Stored::Integer(integer) => (1, integer.cast_unsigned(), &[]),
            Stored::Real(real) => (2, real.to_bits(), &[]),
            Stored::Text(text) => (3, text.len() as u64, text),
            Stored::Blob(blob) => (4, blob.len() as u64, blob),
        };
        hasher.write(&[kind]);
        hasher.write(&head.to_le_bytes());
        hasher.write(tail);
    }
    let digest = hasher.finish128();
    [digest.h1, digest.h2].map(|half| (half >> 12) as f64)
}

/// A value as an error message shows it: like SQL, and short.
pub fn show(value: Value<'_>) -> String {
    const LONGEST: usize = 60;
    match value {
        Value::Null => "NULL".into(),
        Value::Integer(integer) => integer.to_string(),
        Value::Real(real) => format!("{real:?}"),
        Value::Text(text) => {
            let shown = String::from_utf8_lossy(&text[..text.len().min(4 * LONGEST + 1)]);
            let more = if shown.chars().count() > LONGEST { "…" } else { "" };
            format!("'{}{more}'", shown.chars().take(LONGEST).collect::<String>())
        }
        Value::Blob(blob) => {
            let hex: String = blob.iter().take(16).map(|byte| format!("{byte:02X}")).collect();
            format!("X'{hex}{}'", if blob.len() > 16 { "…" } else { "" })
        }
    }
}

/// Quotes a name for use in SQL.
pub fn quote(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}
