//! Connections with the extension, and short ways to ask them things.

use std::path::{Path, PathBuf};

use rusqlite::Connection;
use rusqlite::types::{FromSql, ValueRef};
use tempfile::TempDir;

pub fn open(path: impl AsRef<Path>) -> Connection {
    let db = Connection::open(path).unwrap();
    dynmis::register(&db).unwrap();
    db.execute_batch("PRAGMA synchronous = OFF").unwrap();
    db
}

/// An in-memory database with a table `mis` of these arguments.
pub fn table(arguments: &str) -> Connection {
    let db = open(":memory:");
    db.run(&format!("CREATE VIRTUAL TABLE mis USING dynmis({arguments})"));
    db
}

/// A path for a database, and the directory that goes when the test ends.
pub fn scratch_file() -> (TempDir, PathBuf) {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("test.db");
    (directory, path)
}

/// A query for the whole numbers from `first` to `last`, as the column `i`.
pub fn series(first: i64, last: i64) -> String {
    format!(
        "(WITH RECURSIVE n(i) AS (SELECT {first} UNION ALL SELECT i + 1 FROM n WHERE i < {last})
          SELECT i FROM n)"
    )
}

/// Inserts rows `first` to `last` into a table with `x`, `y` and `r`, crowded into 100 by 100.
pub fn scatter(table: &str, first: i64, last: i64) -> String {
    format!(
        "INSERT INTO {table}(id, x, y, r)
         SELECT i, i * i * 7919 % 1009 / 10.0, i * i * 104729 % 1013 / 10.0, 1 + i % 4 FROM {}",
        series(first, last)
    )
}

pub trait Sql {
    fn run(&self, sql: &str);
    /// Asserts that `sql` fails with a message that has each of `words`. Returns the extended code.
    fn refuses(&self, sql: &str, words: &[&str]) -> i32;
    /// Every row, with its values as SQL would write them and `|` between them.
    fn lines(&self, sql: &str) -> Vec<String>;
    /// The first column of every row.
    fn all<T: FromSql>(&self, sql: &str) -> Vec<T>;

    #[track_caller]
    fn one<T: FromSql>(&self, sql: &str) -> T {
        let mut all = self.all(sql);
        assert_eq!(all.len(), 1, "rows from {sql}");
        all.remove(0)
    }

    #[track_caller]
    fn members(&self) -> Vec<i64> {
        self.all("SELECT id FROM mis_members ORDER BY id")
    }

    #[track_caller]
    fn stat<T: FromSql>(&self, name: &str) -> T {
        self.one(&format!("SELECT json_extract(dynmis_stats('mis'), '$.{name}')"))
    }

    #[track_caller]
    fn assert_sound(&self) {
        assert_eq!(self.one::<String>("SELECT dynmis_check('mis')"), "ok");
    }
}

impl Sql for Connection {
    #[track_caller]
    fn run(&self, sql: &str) {
        if let Err(error) = self.execute_batch(sql) {
            panic!("{sql}: {error}");
        }
    }

    #[track_caller]
    fn refuses(&self, sql: &str, words: &[&str]) -> i32 {
        let outcome = self.prepare(sql).and_then(|mut statement| {
            statement.query_map([], |_| Ok(()))?.collect::<Result<(), _>>()
        });
        let Err(error) = outcome else { panic!("{sql}: it succeeded") };
        // rusqlite appends the statement to some messages, and it must not supply the words.
        let message = error.to_string().replace(&format!(" in {sql} at offset"), "");
        for word in words {
            assert!(message.contains(word), "{sql}: {message:?} lacks {word:?}");
        }
        error.sqlite_error().map_or(rusqlite::ffi::SQLITE_ERROR, |error| error.extended_code)
    }

    #[track_caller]
    fn lines(&self, sql: &str) -> Vec<String> {
        let literal = |value: ValueRef<'_>| match value {
            ValueRef::Null => "NULL".into(),
            ValueRef::Integer(integer) => integer.to_string(),
            ValueRef::Real(real) => format!("{real:?}"),
            ValueRef::Text(text) => {
                format!("'{}'", String::from_utf8_lossy(text).replace('\'', "''"))
            }
            ValueRef::Blob(blob) => {
                format!("X'{}'", blob.iter().map(|byte| format!("{byte:02X}")).collect::<String>())
            }
        };
        let line = |row: &rusqlite::Row<'_>| {
            let values = (0..row.as_ref().column_count()).map(|at| literal(row.get_ref_unwrap(at)));
            Ok(values.collect::<Vec<_>>().join("|"))
        };
        match self.prepare(sql).and_then(|mut s| s.query_map([], line)?.collect()) {
            Ok(lines) => lines,
            Err(error) => panic!("{sql}: {error}"),
        }
    }

    #[track_caller]
    fn all<T: FromSql>(&self, sql: &str) -> Vec<T> {
        let rows = self.prepare(sql).and_then(|mut s| s.query_map([], |row| row.get(0))?.collect());
        match rows {
            Ok(rows) => rows,
            Err(error) => panic!("{sql}: {error}"),
        }
    }
}
