//! Random writes, migrations, other changes of schema and VACUUMs on every kind of source. After each,
//! the two tables that follow it must have its rows, and the transaction must still be open.

use fastrand::Rng;
use rusqlite::Connection;
use rusqlite::limits::Limit;

use crate::support::{Sql, table};

/// What follows `CREATE TABLE name`.
const SOURCES: [&str; 9] = [
    "(k INTEGER PRIMARY KEY, j, name, x)",
    "(k TEXT PRIMARY KEY, j, name, x)",
    "(k TEXT COLLATE NOCASE PRIMARY KEY, j, name, x) WITHOUT ROWID",
    "(k BLOB PRIMARY KEY, j, name, x)",
    "(k BIGINT PRIMARY KEY, j, name, x)",
    "(k INTEGER PRIMARY KEY, j, name, x) WITHOUT ROWID",
    "(k, j, name, x, PRIMARY KEY (k, j))",
    "(k, j, name, x, PRIMARY KEY (j, k DESC)) WITHOUT ROWID",
    "(k, j, name, x)",
];

const INDEXES: [&str; 6] = [
    "",
    "(name)",
    "(name COLLATE NOCASE, j)",
    "(lower(name) DESC)",
    "(name) WHERE s.x > 20",
    "(x / 4, j) WHERE name NOT NULL",
];

fn key(source: &str, rng: &mut Rng) -> String {
    let number = rng.i32(-3..12);
    match source {
        _ if source.contains("TEXT") => format!("'{}{number}'", rng.choice(['k', 'K']).unwrap()),
        _ if source.contains("BLOB") => format!("X'{number:08x}'"),
        _ => number.to_string(),
    }
}

fn write(source: &str, rng: &mut Rng) -> String {
    let (k, other, j) = (key(source, rng), key(source, rng), rng.u8(..2));
    let name = format!("'{}{}'", rng.choice(['n', 'N']).unwrap(), rng.u8(..8));
    let x = if rng.u8(..8) == 0 { "NULL".into() } else { rng.u8(..40).to_string() };
    let policy = rng.choice(["REPLACE", "REPLACE", "IGNORE", "ABORT", "FAIL"]).unwrap();
    match rng.u8(..13) {
        10.. => format!("UPDATE OR REPLACE s SET name = {name}, k = {other} WHERE x % 4 = {j}"),
        0..5 => format!("INSERT OR {policy} INTO s VALUES ({k}, {j}, {name}, {x})"),
        5 => format!("UPDATE OR {policy} s SET k = {other} WHERE k = {k}"),
        6 => format!("UPDATE OR {policy} s SET name = {name}, x = {x} WHERE k = {k}"),
        7 => format!("UPDATE OR {policy} s SET x = x + 1, j = 1 - j WHERE x % 3 = {j}"),
        _ => format!("DELETE FROM s WHERE k = {k}"),
    }
}

fn index(columns: &str) -> String {
    if columns.is_empty() { String::new() } else { format!("CREATE UNIQUE INDEX u ON s{columns};") }
}

/// As Django, Alembic and sqlite-utils do it, with a write that nothing follows.
fn migrate(db: &Connection, source: &str, columns: &str) {
    db.run(&format!(
        "CREATE TABLE new{source}; INSERT INTO new SELECT * FROM s ORDER BY x;
         DROP TABLE s; ALTER TABLE new RENAME TO s; {} DELETE FROM s WHERE x % 7 = 0",
        index(columns)
    ));
    assert_eq!((db.stat::<String>("source"), db.stat("following")), ("s".into(), false));
    db.run("SELECT dynmis_track('mis'), dynmis_track('second')");
    assert!(db.stat::<bool>("following"));
}

/// A change of schema that has nothing to do with the source, or that makes our writes slower.
fn change_schema(step: usize, rng: &mut Rng) -> String {
    let members = rng.choice(["mis_members", "second_members"]).unwrap();
    let event = rng.choice(["INSERT", "DELETE"]).unwrap();
    match rng.u8(..6) {
        0 => format!("CREATE TABLE t{step}(a)"),
        1 => format!("CREATE TEMP TABLE t{step}(a)"),
        2 => format!("CREATE TABLE attached.t{step}(a)"),
        3 => format!("CREATE INDEX t{step} ON {members}(name)"),
        4 => format!(
            "CREATE TRIGGER t{step} AFTER {event} ON {members} BEGIN INSERT INTO log VALUES (1); END"
        ),
        _ => format!(
            "CREATE TEMP TRIGGER t{step} AFTER {event} ON {members}
             BEGIN INSERT INTO attached_log VALUES (1); END"
        ),
    }
}

#[test]
fn a_low_limit_on_expressions_leaves_every_kind_of_source_writable() {
    for (source, columns) in SOURCES.iter().flat_map(|source| ["", "(name)"].map(|by| (source, by)))
    {
        let (db, mut rng) = (table("interval(x, hi), +k"), Rng::with_seed(1));
        db.run(&format!("CREATE TABLE s{source}; {}", index(columns)));
        db.run("SELECT dynmis_track('mis', 's', 'hi', 'x + 2')");
        db.set_limit(Limit::SQLITE_LIMIT_EXPR_DEPTH, 10).unwrap();
        for _ in 0..60 {
            if let Err(error) = db.execute_batch(&write(source, &mut rng)) {
                assert!(error.to_string().starts_with("UNIQUE"), "{source} {columns}: {error}");
            }
        }
        db.assert_sound();
    }
}

#[test]
fn every_kind_of_source_is_followed_through_its_life() {
    let kinds = SOURCES.iter().flat_map(|source| INDEXES.map(|columns| (source, columns)));
    for ((source, columns), seed) in kinds.flat_map(|kind| [kind; 2]).zip(0..) {
        let (db, mut rng) = (table("interval(x, hi), +k, +j, +name"), Rng::with_seed(seed));
        db.run(&format!("CREATE TABLE s{source}; {}", index(columns)));
        db.run(&format!(
            "PRAGMA recursive_triggers = {}; ATTACH ':memory:' AS attached;
             CREATE TABLE log(a NOT NULL); CREATE TABLE attached.attached_log(a NOT NULL);
             CREATE VIRTUAL TABLE second USING dynmis(disk(x, 0, 1), +k, +j, +name);
             SELECT dynmis_track('mis', 's', 'hi', 'x + 2'), dynmis_track('second', 's')",
            seed % 2
        ));
        for step in 0..200 {
            let sql = match (rng.u8(..50), db.is_autocommit()) {
                (0, true) => {
                    migrate(&db, source, columns);
                    String::new()
                }
                (1 | 2, true) => "VACUUM".into(),
                (3..9, true) => "BEGIN".into(),
                (9..13, _) => change_schema(step, &mut rng),
                (1..4, false) => rng.choice(["COMMIT", "ROLLBACK"]).unwrap().into(),
                _ => write(source, &mut rng),
            };
            let place = format!("{source} {columns}, step {step}: {sql}");
            let stays_open = !db.is_autocommit() && !["COMMIT", "ROLLBACK"].contains(&&*sql);
            if let Err(error) = db.execute_batch(&sql) {
                assert!(error.to_string().starts_with("UNIQUE"), "{place}: {error}");
            }
            let rows = |from| {
                let mut rows = db.lines(&format!("SELECT k, j, name, x + 0.0 FROM {from}"));
                rows.sort();
                rows
            };
            assert!(!(stays_open && db.is_autocommit()), "{place}: the transaction was lost");
            assert_eq!(rows("mis"), rows("s WHERE x NOT NULL"), "{place}");
            assert_eq!(rows("second"), rows("mis"), "{place}");
            if step % 10 == 0 {
                assert_eq!(db.one::<String>("SELECT dynmis_check('mis')"), "ok", "{place}");
            }
        }
    }
}
