//! The ordinary table that `dynmis_track` follows: its columns, and how its rows are told apart.

use rusqlite::ffi::SQLITE_ERROR;

use super::expression;
use crate::error::{Error, Result};
use crate::format::Value;
use crate::sqlite::host::Db;
use crate::sqlite::value::{quote, show};

pub struct Source {
    pub db: Db,
    pub database: String,
    pub name: String,
    pub key: Key,
    pub columns: Vec<Column>,
}

pub enum Key {
    /// The INTEGER PRIMARY KEY, which is our id too.
    Id(String),
    /// The rowid, by a name that no column has.
    Rowid(String),
    /// The primary key of a table WITHOUT ROWID, with each column's collation.
    Columns(Vec<(String, String)>),
}

pub struct Column {
    pub name: String,
    /// NOT NULL with a default, which a REPLACE stores in place of a NULL.
    pub defaulted: bool,
    pub generated: bool,
}

impl Source {
    pub fn describe(db: &Db, database: &str, name: &str) -> Result<Self> {
        let sql = format!(
            "SELECT name FROM {}.sqlite_master
             WHERE type = 'table' AND rootpage > 0 AND name = ? COLLATE NOCASE",
            quote(database)
        );
        let Some(name) = db.all(&sql, [name], |row| row.get::<_, String>(0))?.pop() else {
            return Err(Error::Misuse(format!(
                "got the source '{name}', expected an ordinary table in the schema {database}"
            )));
        };
        let sql = "SELECT name, \"notnull\" AND dflt_value NOT NULL, hidden
                   FROM pragma_table_xinfo(?, ?)";
        let columns = db.all(sql, [&name, database], |row| {
            Ok(Column { name: row.get(0)?, defaulted: row.get(1)?, generated: row.get(2)? })
        })?;
        let key = Key::of(db, database, &name, &columns)?;
        Ok(Self { db: db.clone(), database: database.into(), name, key, columns })
    }

    /// Its name, as a statement must have it.
    pub fn table(&self) -> String {
        format!("{}.{}", quote(&self.database), quote(&self.name))
    }

    pub fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.name.eq_ignore_ascii_case(name))
    }

    /// The source's lowest and highest rowid, if it has rows and is keyed by rowid.
    pub fn rowids(&self) -> Result<Option<(i64, i64)>> {
        let (Key::Rowid(rowid), table) = (&self.key, self.table()) else { return Ok(None) };
        let sql = format!(
            "SELECT (SELECT min({rowid}) FROM {table}), (SELECT max({rowid}) FROM {table})"
        );
        let (first, last): (Option<i64>, _) = self.db.query_row(&sql, [], |row| row.try_into())?;
        Ok(first.zip(last))
    }

    /// The user's expression for one of our columns, checked, and safe to put in a statement.
    pub fn value(&self, column: &str, expression: &str) -> Result<String> {
        let refuse = |why: &str| {
            let got = show(Value::Text(expression.as_bytes()));
            Error::Misuse(format!("column {column}: got {got}, expected one SQL expression: {why}"))
        };
        if !expression::is_self_contained(expression) {
            return Err(refuse("brackets and quotes must pair, with no semicolon or parameter"));
        }
        if let Some(function) = expression::unsafe_function(&self.db, expression)? {
            return Err(refuse(&format!("unsafe use of {function}()")));
        }
        // The line break ends a comment. In a WHERE clause, SQLite refuses aggregates.
        let value = format!("({expression}{})", if expression.contains("--") { "\n" } else { "" });
        for value in [&value, &expression::with_strict_names(&value)] {
            match self
                .db
                .prepare(&format!("SELECT 1 FROM {} WHERE {value}", self.table()))
                .map_err(Error::from)
            {
                Err(Error::Host(SQLITE_ERROR, why)) => return Err(refuse(&why)),
                prepared => drop(prepared?),
            }
        }
        Ok(value)
    }
}

impl Key {
    fn of(db: &Db, database: &str, table: &str, columns: &[Column]) -> Result<Self> {
        // A primary key that is not the rowid has an index of its own.
        let sql = "SELECT name FROM pragma_index_list(?, ?) WHERE origin = 'pk'";
        match db.all(sql, [table, database], |row| row.get::<_, String>(0))?.pop() {
            None => {
                let sql = "SELECT name FROM pragma_table_info(?, ?) WHERE pk";
                if let Some(id) =
                    db.all(sql, [table, database], |row| row.get::<_, String>(0))?.pop()
                {
                    return Ok(Self::Id(quote(&id)));
                }
            }
            Some(index) => {
                let sql = "SELECT name, coll, key FROM pragma_index_xinfo(?, ?)";
                let parts: Vec<(Option<String>, String, bool)> =
                    db.all(sql, [&index, database], |row| row.try_into())?;
                // In a table that has a rowid, every index ends with the rowid, as a column with no
                // name.
                if parts.iter().all(|(name, ..)| name.is_some()) {
                    let part = |(name, collation, key): (Option<String>, String, bool)| {
                        name.filter(|_| key).map(|name| (quote(&name), quote(&collation)))
                    };
                    return Ok(Self::Columns(parts.into_iter().filter_map(part).collect()));
                }
            }
        }
        let is_free =
            |name: &&str| !columns.iter().any(|column| column.name.eq_ignore_ascii_case(name));
        let rowid = ["_rowid_", "rowid", "oid"].into_iter().find(is_free);
        let hidden = || Error::Misuse(format!("the columns of {table} hide its rowid: rename one"));
        rowid.map(|rowid| Self::Rowid(rowid.into())).ok_or_else(hidden)
    }

    /// The key's columns, quoted, each after the `prefix`, such as `NEW.`.
    pub fn parts(&self, prefix: &str) -> Vec<String> {
        match self {
            Self::Id(name) | Self::Rowid(name) => vec![format!("{prefix}{name}")],
            Self::Columns(all) => all.iter().map(|(name, _)| format!("{prefix}{name}")).collect(),
        }
    }

    /// The SQL for what the triggers pass as `id`.
    pub fn passed(&self, prefix: &str) -> String {
        let parts = self.parts(prefix).join(", ");
        if let Self::Id(_) = self { parts } else { format!("dynmis_key({parts})") }
    }

    /// The parts of a key that was passed.
    pub fn unpacked(&self, passed: &str) -> Vec<String> {
        let part = |at| {
            if let Self::Id(_) = self {
                passed.into()
            } else {
                format!("dynmis_key_part({passed}, {at})")
            }
        };
        (0..self.parts("").len()).map(part).collect()
    }

    /// A SQL condition that is true if the row named by `prefix`, such as `NEW.`, has exactly the
    /// key `parts`.
    pub fn is(&self, prefix: &str, parts: &[String]) -> String {
        let own = self.parts(prefix).join(", ");
        let Self::Columns(columns) = self else { return format!("{own} = {}", parts[0]) };
        let collated =
            parts.iter().zip(columns).map(|(part, (_, by))| format!("{part} COLLATE {by}"));
        // The first half uses the index. The second tells 'a' from 'A', as our map does.
        let collated = collated.collect::<Vec<_>>().join(", ");
        let parts = parts.join(", ");
        format!("({own}) = ({collated}) AND dynmis_key({own}) = dynmis_key({parts})")
    }
}
