//! Connections with the extension, and short ways to ask them things.

use std::path::Path;

use rusqlite::Connection;
use rusqlite::types::FromSql;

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

pub trait Sql {
    fn run(&self, sql: &str);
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
    fn all<T: FromSql>(&self, sql: &str) -> Vec<T> {
        let rows = self.prepare(sql).and_then(|mut s| s.query_map([], |row| row.get(0))?.collect());
        match rows {
            Ok(rows) => rows,
            Err(error) => panic!("{sql}: {error}"),
        }
    }
}
