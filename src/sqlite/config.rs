//! `<name>_config`: a key-value store for whatever a table keeps besides its rows and its index.
//!
//! A key is either the name of a setting, as text, or a blob that starts with the number of a
//! [`Section`].

use rusqlite::ToSql;

use super::host::{Db, Sql};
use super::value::Stored;
use crate::error::Result;
use crate::format::Value;

#[derive(Clone, Copy)]
pub enum Section {
    /// Maps each row of a source table that has no INTEGER PRIMARY KEY to its id in the dynmis
    /// table.
    SourceKeys = 1,
    /// For each partition or choice that was given as text and stored as a number, that text.
    Spellings = 2,
}

impl Section {
    pub fn key(self, rest: &[u8]) -> Vec<u8> {
        [&[self as u8], rest].concat()
    }

    /// Every key of the section lies strictly between these.
    pub fn bounds(self) -> [[u8; 1]; 2] {
        [[self as u8], [self as u8 + 1]]
    }
}

pub struct Config {
    get: Sql,
    set: Sql,
    remove: Sql,
    remove_between: Sql,
    first: Sql,
    last: Sql,
}

impl Config {
    pub fn new(db: &Db, table: &str) -> Self {
        let between = format!("FROM {table} WHERE key > ? AND key < ?");
        Self {
            get: db.sql(format!("SELECT value FROM {table} WHERE key = ?")),
            set: db.sql(format!("REPLACE INTO {table} VALUES (?, ?)")),
            remove: db.sql(format!("DELETE FROM {table} WHERE key = ?")),
            remove_between: db.sql(format!("DELETE {between}")),
            first: db.sql(format!("SELECT key, value {between} ORDER BY key LIMIT 1")),
            last: db.sql(format!("SELECT key, value {between} ORDER BY key DESC LIMIT 1")),
        }
    }

    pub fn get(&self, key: impl ToSql) -> Result<Option<Stored>> {
        self.get.first([key], |row| Ok(Value::from(row.get_ref(0)?).into()))
    }

    pub fn text(&self, key: &str) -> Result<Option<String>> {
        Ok(match self.get(key)? {
            Some(Stored::Text(text)) => String::from_utf8(text).ok(),
            _ => None,
        })
    }

    pub fn set(&self, key: impl ToSql, value: impl ToSql) -> Result<()> {
        self.set.execute((key, value)).map(drop)
    }

    pub fn remove(&self, key: impl ToSql) -> Result<()> {
        self.remove.execute([key]).map(drop)
    }

    pub fn clear(&self, section: Section) -> Result<()> {
        self.remove_between.execute(section.bounds()).map(drop)
    }

    /// The first entry of a section, or the first `after` a key.
    pub fn next(
        &self,
        section: Section,
        after: Option<&[u8]>,
    ) -> Result<Option<(Vec<u8>, Stored)>> {
        let [start, end] = section.bounds();
        self.first.first((after.unwrap_or(&start), end), entry)
    }

    pub fn last(&self, section: Section) -> Result<Option<(Vec<u8>, Stored)>> {
        self.last.first(section.bounds(), entry)
    }
}

fn entry(row: &rusqlite::Row<'_>) -> Result<(Vec<u8>, Stored)> {
    Ok((row.get(0)?, Value::from(row.get_ref(1)?).into()))
}
