//! The ordinary table that `dynmis_track` follows: its key, its UNIQUE indexes, and the user's
//! expressions over its rows.

use crate::error::{Error, Result};
use crate::format::Value;
use crate::sqlite::declare::arguments::is_self_contained;
use crate::sqlite::host::Db;
use crate::sqlite::value::{quote, show};

pub struct Source {
    db: Db,
    database: String,
    pub name: String,
    /// Its INTEGER PRIMARY KEY.
    pub key: String,
    columns: Vec<Column>,
}

struct Column {
    name: String,
    /// NOT NULL with a default, which a REPLACE stores in place of a NULL.
    defaulted: bool,
    generated: bool,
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
        // A primary key that is not the rowid has an index of its own.
        let sql = "SELECT name FROM pragma_table_info(?1, ?2) WHERE pk
                   AND NOT EXISTS (SELECT 1 FROM pragma_index_list(?1, ?2) WHERE origin = 'pk')";
        let Some(key) = db.all(sql, [&name, database], |row| row.get(0))?.pop() else {
            return Err(Error::Misuse(format!(
                "{name} has no INTEGER PRIMARY KEY as its rowid, so VACUUM may renumber its rows. \
                 Copy them into a table that has one: CREATE TABLE keyed(id INTEGER PRIMARY KEY, …); \
                 INSERT INTO keyed SELECT NULL, * FROM {}",
                quote(&name)
            )));
        };
        let sql = "SELECT name, \"notnull\" AND dflt_value NOT NULL, hidden
                   FROM pragma_table_xinfo(?, ?)";
        let columns = db.all(sql, [&name, database], |row| {
            Ok(Column { name: row.get(0)?, defaulted: row.get(1)?, generated: row.get(2)? })
        })?;
        Ok(Self { db: db.clone(), database: database.into(), name, key, columns })
    }

    fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.name.eq_ignore_ascii_case(name))
    }

    /// The SQL for one of our columns: the user's expression, or else the column of that name.
    pub fn value(&self, column: &str, expression: Option<&str>) -> Result<String> {
        let Some(expression) = expression else {
            return self.column(column).map(|same| quote(&same.name)).ok_or_else(|| {
                let source = &self.name;
                Error::Misuse(format!("column {column}: {source} has none, so give an expression"))
            });
        };
        let refuse = |why: &str| {
            let got = show(Value::Text(expression.as_bytes()));
            Error::Misuse(format!("column {column}: got {got}, expected one SQL expression: {why}"))
        };
        if !is_self_contained(expression) {
            return Err(refuse("brackets and quotes must pair, with no semicolon or parameter"));
        }
        // The line break ends a comment. In a WHERE clause, SQLite refuses aggregates.
        let value = format!("({expression}{})", if expression.contains("--") { "\n" } else { "" });
        let (database, source) = (quote(&self.database), quote(&self.name));
        match self.db.prepare(&format!("SELECT 1 FROM {database}.{source} WHERE {value}")) {
            Ok(_) => Ok(value),
            Err(error) => Err(refuse(&Error::from(error).to_string())),
        }
    }

    /// A query for the ids of the rows that a REPLACE of `NEW` may displace through a UNIQUE
    /// index. It is empty if there is no such index.
    pub fn rivals(&self) -> Result<String> {
        let sql =
            "SELECT name, partial FROM pragma_index_list(?, ?) WHERE \"unique\" ORDER BY name";
        let indexes: Vec<(String, bool)> =
            self.db.all(sql, [&self.name, &self.database], |row| row.try_into())?;
        let mut conditions = Vec::new();
        for (index, partial) in indexes {
            let sql = "SELECT name, coll FROM pragma_index_xinfo(?, ?) WHERE key";
            let parts: Vec<(Option<String>, String)> =
                self.db.all(sql, [&index, &self.database], |row| row.try_into())?;
            if parts.iter().any(|(name, _)| name.as_ref() == Some(&self.key)) {
                continue;
            }
            let mut terms = Vec::new();
            for (name, collation) in parts {
                let column = name.and_then(|name| self.column(&name));
                let Some(column) = column.filter(|column| !column.generated && !partial) else {
                    return Err(Error::Misuse(format!(
                        "the UNIQUE index {index} is partial or on an expression, so triggers \
                         cannot tell which rows a REPLACE deletes through it"
                    )));
                };
                let name = quote(&column.name);
                terms.push(format!("source.{name} = NEW.{name} COLLATE {}", quote(&collation)));
                // The default is filled in after the BEFORE triggers, so any row may be its rival.
                conditions.extend(column.defaulted.then(|| format!("NEW.{name} IS NULL")));
            }
            conditions.push(terms.join(" AND "));
        }
        let (key, source) = (quote(&self.key), quote(&self.name));
        let select = |condition| {
            format!("\n    SELECT source.{key} AS id FROM {source} AS source WHERE {condition}")
        };
        Ok(conditions.iter().map(select).collect::<Vec<_>>().join(" UNION ALL"))
    }
}
