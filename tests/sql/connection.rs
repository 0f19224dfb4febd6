//! What a table must leave alone on its connection, and what it must put up with.

use rusqlite::ffi::SQLITE_LOCKED_SHAREDCACHE;
use rusqlite::hooks::{AuthAction, AuthContext, Authorization};
use rusqlite::limits::Limit;
use rusqlite::{Connection, OpenFlags};

use crate::support::{Sql, open, scatter, scratch_file, table};
use crate::tracking::{TRACK, assert_in_step, following};

#[test]
fn changes_counts_the_users_last_statement_alone() {
    let db = table("disk(x, y, r)");
    db.run("CREATE TABLE other(k INTEGER PRIMARY KEY, n); INSERT INTO other VALUES (1, 0), (2, 0)");
    for between in ["SAVEPOINT s", "SELECT dynmis_check('mis')", "COMMIT; BEGIN", ""] {
        for (condition, changes) in [("k = 7", 0), ("1", 2)] {
            db.run(&format!(
                "BEGIN; {}; UPDATE other SET n = n WHERE {condition}; {between};
                 INSERT INTO other SELECT 9, changes()",
                scatter("mis", 1, 40)
                    .replace("INSERT", "REPLACE")
                    .replace("i % 4", &changes.to_string())
            ));
            assert_eq!(db.one::<i64>("SELECT n FROM other WHERE k = 9"), changes, "{between}");
            db.run("DELETE FROM other WHERE k = 9; COMMIT");
        }
    }
    db.run(&scatter("mis", 100, 199));
    assert_eq!(db.changes(), 100);
}

#[test]
#[cfg(feature = "bundled")]
fn a_copy_made_inside_a_transaction_says_that_it_needs_a_rebuild() {
    let (db, mut copy) = (table("disk(x, y, r)"), open(":memory:"));
    db.run("BEGIN; INSERT INTO mis VALUES (1, 0, 0, 1)");
    let bytes = db.serialize("main").unwrap().to_vec();
    copy.deserialize_read_exact("main", &bytes[..], bytes.len(), false).unwrap();
    copy.refuses("INSERT INTO mis VALUES (2, 0, 0, 1)", &["inside a transaction", "'rebuild'"]);
    copy.run("INSERT INTO mis(mis) VALUES ('rebuild'); INSERT INTO mis VALUES (2, 0, 0, 1)");
    assert_eq!(copy.members(), [1]);
}

#[test]
fn an_interrupted_query_says_just_that() {
    let db = table("disk(x, y, r)");
    db.run(&scatter("mis", 1, 500));
    for query in ["SELECT sum(x + member) FROM mis", "SELECT dynmis_check('mis')"] {
        for period in 50..70 {
            db.progress_handler(period, Some(|| true)).unwrap();
            assert_eq!(db.query_row(query, [], |_| Ok(())).unwrap_err().to_string(), "interrupted");
        }
    }
}

#[test]
fn low_limits_break_no_write() {
    let db = following("UNIQUE");
    for (limit, value) in [
        (Limit::SQLITE_LIMIT_EXPR_DEPTH, 10),
        (Limit::SQLITE_LIMIT_COMPOUND_SELECT, 3),
        (Limit::SQLITE_LIMIT_VARIABLE_NUMBER, 1),
        (Limit::SQLITE_LIMIT_FUNCTION_ARG, 8),
        (Limit::SQLITE_LIMIT_LENGTH, 1000),
    ] {
        db.set_limit(limit, value).unwrap();
    }
    db.run(TRACK);
    for id in 4..100 {
        db.run(&format!("REPLACE INTO places VALUES ({id}, {id}, 0, 2, 'n{}', NULL)", id % 70));
    }
    assert_in_step(&db);
    db.run("SELECT dynmis_untrack('mis'); INSERT INTO mis(x, y, r) VALUES (5, 5, 1)");
    assert_eq!(db.limit(Limit::SQLITE_LIMIT_EXPR_DEPTH).unwrap(), 10);
}

#[test]
fn an_authorizer_that_denies_recursion_fails_no_commit() {
    let db = open(":memory:");
    let deny_recursion = |context: AuthContext<'_>| match context.action {
        AuthAction::Recursive => Authorization::Deny,
        _ => Authorization::Allow,
    };
    db.authorizer(Some(deny_recursion)).unwrap();
    db.run("CREATE VIRTUAL TABLE mis USING dynmis(interval(lo, hi))");
    for start in ["", "INSERT INTO mis(mis) VALUES ('bulk');"] {
        db.run(&format!(
            "BEGIN; {start} INSERT INTO mis(lo, hi) VALUES (1, 2), (3, 4), (5, 6); COMMIT"
        ));
        assert_eq!((db.changes(), db.members().len()), (3, 3));
    }
}

#[test]
fn a_reader_of_uncommitted_pages_is_told_of_a_lock_and_not_of_damage() {
    let [writer, reader] = [(); 2].map(|()| open("file:uncommitted?mode=memory&cache=shared"));
    writer.run("CREATE VIRTUAL TABLE mis USING dynmis(disk(x, y, r))");
    writer.run(&scatter("mis", 1, 3000));
    reader.run("PRAGMA read_uncommitted = 1; SELECT dynmis_cache('mis', 0)");
    let window = "SELECT id FROM mis WHERE mis MATCH dynmis_box(0, 0, 200, 200)";
    let mut statement = reader.prepare(window).unwrap();
    let mut rows = statement.raw_query();
    rows.next().unwrap();

    writer.run("BEGIN; DELETE FROM mis WHERE id > 9; INSERT INTO mis VALUES (10, 0, 0, 1)");
    let error = loop {
        match rows.next() {
            Ok(row) => assert!(row.is_some(), "it read pages that are gone"),
            Err(error) => break error,
        }
    };
    assert_eq!(error.sqlite_error().unwrap().extended_code, SQLITE_LOCKED_SHAREDCACHE);
    for query in [window, "SELECT dynmis_check('mis')", "SELECT dynmis_stats('mis')"] {
        assert_eq!(reader.refuses(query, &["another connection"]), SQLITE_LOCKED_SHAREDCACHE);
    }
    assert_eq!(reader.one::<i64>("SELECT count(*) FROM mis"), 10);
    writer.run("COMMIT");
    assert_eq!(reader.all::<i64>(window).len(), 10);
    reader.assert_sound();
}

#[test]
fn the_cache_can_be_set_on_a_read_only_connection() {
    let (_directory, path) = scratch_file();
    open(&path).run(&format!(
        "CREATE VIRTUAL TABLE mis USING dynmis(disk(x, y, r)); {}",
        scatter("mis", 1, 300)
    ));
    let db = Connection::open_with_flags(&path, OpenFlags::SQLITE_OPEN_READ_ONLY).unwrap();
    dynmis::register(&db).unwrap();
    assert_eq!(db.one::<i64>("SELECT dynmis_cache('mis', 0)"), 0);
    db.assert_sound();
}

#[test]
fn a_hidden_column_cannot_be_updated() {
    let db = table("disk(x, y, r)");
    db.run("INSERT INTO mis VALUES (1, 0, 0, 1), (2, 0, 0, 1); CREATE TABLE t AS SELECT 2 AS k");
    for set in ["mis = 'rebuild'", "member = 1", "blocked_by = 7", "dynmis_action = 'put'"] {
        for from in ["WHERE id = 2", "FROM t WHERE id = k"] {
            let column = set.split(' ').next().unwrap();
            db.refuses(&format!("UPDATE mis SET {set} {from}"), &[column, "cannot be written"]);
        }
    }
    db.run("UPDATE mis SET x = 9 FROM t WHERE id = k");
    assert_eq!(db.members(), [1, 2]);
}

#[test]
fn a_message_names_the_table_once() {
    let db = following("");
    db.run("UPDATE places SET name = 'x', note = 'far'");
    let error = db.execute_batch("SELECT dynmis_track('mis', 'places', 'x', 'note', 'r', '1')");
    assert_eq!(error.unwrap_err().to_string().matches("dynmis table mis").count(), 1);
}
