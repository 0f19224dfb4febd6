//! INSERT, UPDATE and DELETE behave as they do on an ordinary table.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rusqlite::{Connection, ffi};

use crate::support::{Sql, scatter, series, table};

/// A table, and an ordinary one with the same rules.
fn twins() -> Connection {
    let db = table("interval(lo, hi)");
    db.run(
        "CREATE TABLE twin(id INTEGER PRIMARY KEY, lo REAL, hi REAL, CHECK (lo <= hi));
         INSERT INTO twin VALUES (1, 0, 1), (2, 2, 3), (3, 4, 5);
         INSERT INTO mis SELECT * FROM twin",
    );
    db
}

#[test]
fn conflict_clauses_do_what_they_do_on_a_table_with_checks() {
    let writes = [
        "INSERT OR ? INTO @ VALUES (2, 20, 21)",
        "INSERT OR ? INTO @ VALUES (7, 21, 20)",
        "INSERT OR ? INTO @ VALUES (2, 21, 20)",
        "INSERT OR ? INTO @ VALUES (6, 10, 11), (2, 20, 21), (8, 30, 31)",
        "INSERT OR ? INTO @ VALUES (6, 10, 11), (7, 21, 20), (8, 30, 31)",
        "UPDATE OR ? @ SET id = 2 WHERE id = 1",
        "UPDATE OR ? @ SET rowid = 2, lo = -1 WHERE id = 3",
        "UPDATE OR ? @ SET hi = iif(id = 2, -1, hi + 0.5)",
        "UPDATE OR ? @ SET id = iif(id = 2, 3, id + 10) WHERE id < 3",
    ];
    for policy in ["REPLACE", "IGNORE", "ABORT", "FAIL", "ROLLBACK"] {
        for write in writes {
            for begin in ["", "BEGIN; INSERT INTO @ VALUES (5, 8, 9)"] {
                let [ours, theirs] = ["mis", "twin"].map(|name| {
                    let db = twins();
                    db.run(&begin.replace('@', name));
                    let changed = db.execute(&write.replace('?', policy).replace('@', name), []);
                    db.assert_sound();
                    let rows = db.lines(&format!("SELECT * FROM {name}"));
                    (changed.map_err(|error| error.sqlite_error_code()), rows, db.is_autocommit())
                });
                assert_eq!(ours, theirs, "{begin}; {write} with {policy}");
            }
        }
    }
}

#[test]
fn an_id_that_is_deleted_and_inserted_again_has_only_its_new_shape() {
    for (begin, commit) in [("", ""), ("BEGIN", "COMMIT")] {
        let db = twins();
        db.run(&format!(
            "{begin}; DELETE FROM mis WHERE id = 2; INSERT INTO mis VALUES (2, 50, 51); {commit}"
        ));
        assert_eq!(db.all::<i64>("SELECT id FROM mis WHERE mis MATCH dynmis_box(2, 3)"), [0; 0]);
        assert_eq!(db.all::<i64>("SELECT id FROM mis WHERE mis MATCH dynmis_box(50, 50)"), [2]);
        db.assert_sound();
    }
}

#[test]
fn an_update_sets_the_shape_the_payload_or_the_id_and_keeps_the_rest() {
    let db = table("interval(lo, hi), +name");
    db.run(
        "INSERT INTO mis VALUES (1, 0, 1, 'a'), (2, 0, 1, 'b'); CREATE TABLE move AS SELECT 9 AS k",
    );
    for (update, rows) in [
        ("SET name = 'c' WHERE id = 1", ["1|0.0|1.0|'c'|1", "2|0.0|1.0|'b'|0"]),
        ("SET name = NULL WHERE id = 2", ["1|0.0|1.0|'c'|1", "2|0.0|1.0|NULL|0"]),
        ("SET lo = 5, hi = hi + 5 WHERE id = 1", ["1|5.0|6.0|'c'|1", "2|0.0|1.0|NULL|1"]),
        ("SET id = 9 WHERE id = 1", ["2|0.0|1.0|NULL|1", "9|5.0|6.0|'c'|1"]),
        ("SET hi = k FROM move WHERE id = k", ["2|0.0|1.0|NULL|1", "9|5.0|9.0|'c'|1"]),
        ("SET id = id + 1 FROM move WHERE id = k", ["2|0.0|1.0|NULL|1", "10|5.0|9.0|'c'|1"]),
    ] {
        assert_eq!(db.execute(&format!("UPDATE mis {update}"), []), Ok(1));
        assert_eq!(db.lines("SELECT *, member FROM mis"), rows, "{update}");
        db.assert_sound();
    }
    db.refuses("UPDATE mis SET id = NULL", &["column id", "NULL"]);
    db.refuses("UPDATE mis SET member = 0", &["member cannot be written"]);
    db.refuses("INSERT INTO mis(lo, hi, blocked_by) VALUES (0, 1, 2)", &["blocked_by cannot"]);
}

#[test]
fn an_id_is_any_64_bit_integer_however_it_is_given() {
    let db = table("interval(lo, hi)");
    for (given, id) in [
        ("NULL", 1),
        ("7.0", 7),
        ("''", 8),
        ("' 20 '", 20),
        ("0", 0),
        ("-9223372036854775808", i64::MIN),
        ("9223372036854775807", i64::MAX),
        ("NULL", 2),
    ] {
        db.run(&format!("INSERT INTO mis VALUES ({given}, 0, 1)"));
        assert_eq!(db.last_insert_rowid(), id);
        assert_eq!(db.one::<i64>(&format!("SELECT rowid FROM mis WHERE id = {id}")), id);
    }
    assert_eq!(db.all::<i64>("SELECT id FROM mis"), [i64::MIN, 0, 1, 2, 7, 8, 20, i64::MAX]);
    for bad in ["7.5", "'seven'", "X'07'", "7"] {
        let insert = format!("INSERT INTO mis VALUES ({bad}, 0, 1)");
        assert_eq!(db.refuses(&insert, &["mis", "column id", bad]), ffi::SQLITE_CONSTRAINT);
    }
    db.assert_sound();
}

#[test]
fn only_an_inserted_row_moves_last_insert_rowid() {
    let db = table("disk(x, y, r)");
    db.run(&scatter("mis", 1, 300));
    db.run("INSERT INTO mis VALUES (777, 0, 0, 1)");
    for statement in [
        "DELETE FROM mis WHERE member",
        "UPDATE mis SET x = x + 1",
        "INSERT OR IGNORE INTO mis VALUES (900, 0, 0, -1)",
        "INSERT INTO mis(mis) VALUES ('rebuild')",
        "BEGIN; DELETE FROM mis WHERE id = 5; SAVEPOINT s; DELETE FROM mis WHERE id = 6; COMMIT",
        "BEGIN; DELETE FROM mis WHERE id = 7; SELECT dynmis_check('mis'); COMMIT",
        "CREATE TABLE log(id);
         CREATE TRIGGER feed AFTER DELETE ON mis_members BEGIN INSERT INTO log VALUES (1); END;
         DELETE FROM mis WHERE member",
        "CREATE VIRTUAL TABLE other USING dynmis; DROP TABLE other",
        "CREATE TABLE t(id INTEGER PRIMARY KEY, x, y, r); INSERT INTO t VALUES (5, 0, 0, 1);
         INSERT INTO t VALUES (777, 0, 0, 1); SELECT dynmis_track('mis', 't')",
    ] {
        db.run(statement);
        assert_eq!(db.last_insert_rowid(), 777, "{statement}");
    }
}

#[test]
fn a_statement_that_reads_and_writes_the_table_visits_each_row_once() {
    let db = table("disk(x, y, r)");
    db.run(&scatter("mis", 1, 1000));
    let window = "mis MATCH dynmis_box(0, 0, 50, 50)";
    for (write, condition, growth) in [
        ("INSERT INTO mis(x, y, r) SELECT x + 1, y, r FROM mis", "", 1),
        ("UPDATE mis SET x = x + 3", &format!("WHERE {window}"), 0),
        ("DELETE FROM mis", "WHERE member", -1),
        ("DELETE FROM mis", "WHERE member = 1", -1),
        ("DELETE FROM mis", &format!("WHERE {window}"), -1),
        ("DELETE FROM mis", "", -1),
    ] {
        let before: i64 = db.stat("objects");
        let chosen: i64 = db.one(&format!("SELECT count(*) FROM mis {condition}"));
        assert!(chosen > 50);
        assert_eq!(db.execute(&format!("{write} {condition}"), []), Ok(chosen as usize));
        assert_eq!(db.stat::<i64>("objects"), before + growth * chosen);
        db.assert_sound();
    }
}

#[test]
fn the_sql_behind_a_write_or_a_lookup_scans_no_table() {
    let [few, many] = [100, 10_000].map(|rows| {
        let db = table("interval(lo, hi)");
        db.run(&format!("INSERT INTO mis SELECT i, i, i FROM {}", series(1, rows)));
        let steps = Arc::new(AtomicU64::new(0));
        let counter = steps.clone();
        db.progress_handler(1, Some(move || counter.fetch_add(1, Relaxed) == u64::MAX)).unwrap();
        db.run(
            "INSERT INTO mis(lo, hi) VALUES (-5, -4);
             UPDATE mis SET hi = 8.5 WHERE id = 7;
             DELETE FROM mis WHERE id = 9;
             SELECT max(blocked_by), dynmis_stats('mis') FROM mis WHERE mis MATCH dynmis_box(5, 9)",
        );
        steps.load(Relaxed)
    });
    assert!(many < 2 * few, "{few} steps of SQLite's machine grew to {many}");
}

#[test]
fn a_bad_900th_row_undoes_its_statement_and_no_other() {
    let db = twins();
    db.run("BEGIN; INSERT INTO mis VALUES (4, 6, 7)");
    let rows = format!("SELECT 10 * i, iif(i = 900, 'x', 10 * i + 1) FROM {}", series(1, 1000));
    db.refuses(&format!("INSERT INTO mis(lo, hi) {rows}"), &["column hi", "'x'"]);
    db.run("COMMIT");
    assert_eq!((db.members(), db.stat("objects")), (vec![1, 2, 3, 4], 4));
    db.assert_sound();
}

#[test]
fn unix_times_one_second_apart_do_not_overlap() {
    let db = table("interval(lo, hi)");
    db.run("INSERT INTO mis(lo, hi) VALUES (1775212200, 1775212201), (1775212202, 1775212203)");
    assert_eq!(db.members(), [1, 2]);
}

#[test]
fn the_hashtag_of_thin_boxes_has_no_useful_ratio_but_keeps_the_other_promises() {
    // §4.2: every bar crosses every post, so going from one kind to the other is all or nothing.
    for thickness in [0.0, 0.5] {
        let db = table("max_changes=8");
        let lines = series(1, 200);
        db.run(&format!(
            "INSERT INTO mis SELECT i, 0, i, 201, i + {thickness} FROM {lines};
             INSERT INTO mis SELECT -i, i, 0, i + {thickness}, 201 FROM {lines}"
        ));
        assert!(db.stat::<Option<f64>>("ratio").is_none_or(|ratio| ratio > 200.0));
        for id in 1..=200 {
            db.run(&format!("DELETE FROM mis WHERE id = {id}"));
            assert!(db.one::<bool>("SELECT count(DISTINCT id > 0) <= 1 FROM mis_members"));
        }
        assert!(db.stat::<i64>("most_changes") <= 8);
        db.assert_sound();
        db.run("INSERT INTO mis(mis) VALUES ('settle')");
        assert_eq!(db.members().len(), 200);
    }
}
