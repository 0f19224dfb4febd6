//! `dynmis_track`: a table stays equal to its source, however the source is written.

use rusqlite::{Connection, ffi};

use crate::support::{Sql, open, series, table};

pub const TRACK: &str = "SELECT dynmis_track('mis', 'places', 'x', 'east', 'r', 'size / 2.0')";

/// Three places, of which the first two overlap, and a table that follows them.
pub fn follow(db: &Connection, constraint: &str) {
    db.run(&format!(
        "CREATE TABLE places(fid INTEGER PRIMARY KEY, east, y, size, name TEXT {constraint}, note);
         INSERT INTO places VALUES
           (1, 0, 0, 2, 'a', NULL), (2, 1, 0, 2, 'b', NULL), (3, 10, 0, 2, 'c', NULL);
         CREATE VIRTUAL TABLE mis USING dynmis(disk(x, y, r), +name TEXT)"
    ));
    assert_eq!(db.one::<i64>(TRACK), 3);
}

pub fn following(constraint: &str) -> Connection {
    let db = open(":memory:");
    follow(&db, constraint);
    db
}

#[track_caller]
pub fn assert_in_step(db: &Connection) {
    let source = "SELECT fid, east + 0.0, y + 0.0, size / 2.0, name FROM places
                  WHERE trim(east) <> '' ORDER BY fid";
    assert_eq!(db.lines("SELECT * FROM mis ORDER BY id"), db.lines(source));
    db.assert_sound();
}

#[test]
fn inserts_updates_and_deletes_of_the_source_are_followed() {
    let db = following("");
    assert_eq!(db.members(), [1, 3]);
    for (write, members) in [
        ("INSERT INTO places(east, y, size, name) VALUES (20, 0, 2, 'd')", &[1, 3, 4][..]),
        ("UPDATE places SET east = 30 WHERE fid = 2", &[1, 2, 3, 4]),
        ("UPDATE places SET fid = 9 WHERE fid = 3", &[1, 2, 4, 9]),
        ("UPDATE places SET rowid = 8, name = 'e' WHERE fid = 9", &[1, 2, 4, 8]),
        ("UPDATE OR REPLACE places SET fid = 1 WHERE fid = 8", &[1, 2, 4]),
        ("DELETE FROM places WHERE fid = 2", &[1, 4]),
        ("DELETE FROM places", &[]),
    ] {
        db.run(write);
        assert_eq!(db.members(), members, "{write}");
        assert_in_step(&db);
    }
}

#[test]
fn replace_and_upsert_leave_no_ghost() {
    for recursive in ["ON", "OFF"] {
        let db = following("UNIQUE COLLATE NOCASE");
        db.run(&format!("PRAGMA recursive_triggers = {recursive}"));
        for write in [
            "REPLACE INTO places VALUES (1, 50, 0, 2, 'z', NULL)",
            "REPLACE INTO places VALUES (7, 60, 0, 2, 'B', NULL)",
            "REPLACE INTO places VALUES (1, 70, 0, 2, 'c', NULL), (NULL, 80, 0, 2, 'C', NULL)",
            "INSERT OR IGNORE INTO places VALUES (20, 90, 0, 2, 'b', NULL), (21, 90, 0, 2, 'k', 1)",
            "INSERT INTO places VALUES (30, 5, 5, 2, 'b', NULL) ON CONFLICT(name) DO UPDATE SET y = 9",
            "INSERT INTO places VALUES (7, 5, 5, 2, 'q', NULL) ON CONFLICT(fid) DO NOTHING",
            "UPDATE OR REPLACE places SET name = 'k' WHERE fid = 7",
            "UPDATE OR REPLACE places SET name = 'same'",
        ] {
            db.run(write);
            assert_in_step(&db);
        }
        assert_eq!(db.members().len(), 1);
    }
}

#[test]
fn a_replace_that_the_schema_asks_for_leaves_no_ghost() {
    let db = following("NOT NULL ON CONFLICT REPLACE DEFAULT 'c' UNIQUE ON CONFLICT REPLACE");
    db.run("INSERT INTO places VALUES (4, 50, 0, 2, 'a', NULL), (5, 60, 0, 2, NULL, NULL)");
    assert_eq!(db.members(), [2, 4, 5]);
    assert_in_step(&db);
}

#[test]
fn a_replace_is_followed_through_a_foreign_key_that_writes_the_source_meanwhile() {
    let db = following("UNIQUE");
    db.run(
        "PRAGMA foreign_keys = ON;
         ALTER TABLE places ADD parent REFERENCES places ON DELETE SET NULL;
         CREATE UNIQUE INDEX spot ON places(east, y);
         INSERT INTO places VALUES (4, 20, 0, 2, 'd', NULL, 1), (5, 30, 0, 2, 'e', NULL, 3)",
    );
    db.run(TRACK);
    db.run("REPLACE INTO places VALUES (6, 10, 0, 2, 'a', NULL, NULL)");
    assert_eq!(db.members(), [2, 4, 5, 6]);
    assert_in_step(&db);
}

#[test]
fn random_writes_under_every_policy_keep_it_in_step() {
    let mut random = fastrand::Rng::with_seed(1);
    let db = following("UNIQUE");
    db.run("CREATE UNIQUE INDEX spot ON places(east, y)");
    db.run(TRACK);
    db.run("BEGIN; SAVEPOINT s");
    for step in 0..1500 {
        let policy = ["REPLACE", "IGNORE", "FAIL", "ABORT"][random.usize(..4)];
        let [id, other, east, name] = [(); 4].map(|()| random.i64(..).rem_euclid(12));
        let east = ["NULL".into(), "'x'".into()]
            .into_iter()
            .nth(random.usize(..12))
            .unwrap_or(east.to_string());
        let write = match random.u8(..10) {
            0..4 => format!(
                "INSERT OR {policy} INTO places
                 VALUES ({other}, {name}, 1, 2, NULL, 0), ({id}, {east}, 0, 3, {name}, 0)"
            ),
            4 | 5 => {
                format!("UPDATE OR {policy} places SET east = {east} WHERE fid IN ({id}, {other})")
            }
            6 => format!(
                "UPDATE OR {policy} places SET fid = {other}, name = {name} WHERE fid = {id}"
            ),
            7 => format!("DELETE FROM places WHERE fid = {id}"),
            8 => "RELEASE s; SAVEPOINT s".into(),
            _ => "ROLLBACK TO s".into(),
        };
        if let Err(error) = db.execute_batch(&write) {
            let message = error.to_string();
            assert!(message.contains("UNIQUE") || message.contains("'x'"), "{step}: {message}");
        }
        assert_in_step(&db);
    }
}

#[test]
fn a_bad_value_fails_the_sources_statement_under_every_policy() {
    let db = following("");
    db.run("BEGIN; INSERT INTO places VALUES (4, 20, 0, 2, 'd', NULL)");
    for policy in ["ABORT", "IGNORE", "FAIL", "REPLACE", "ROLLBACK"] {
        for write in [
            format!("INSERT OR {policy} INTO places VALUES (5, 'far', 0, 2, 'e', NULL)"),
            format!(
                "UPDATE OR {policy} places SET east = iif(fid < 4, 99, 'far'), fid = fid + (fid = 4)"
            ),
        ] {
            let code = db.refuses(&write, &["mis", "source row 5", "column x", "'far'"]);
            assert_eq!(code, ffi::SQLITE_ERROR);
            assert_eq!(db.all::<i64>("SELECT east FROM places"), [0, 1, 10, 20]);
            assert_in_step(&db);
        }
    }
    db.run("COMMIT");
}

#[test]
fn a_row_with_no_shape_is_left_out_until_it_gets_one() {
    let db = following("");
    for blank in ["NULL", "''", "' '"] {
        db.run(&format!("UPDATE places SET east = {blank} WHERE fid = 3"));
        assert_eq!(db.one::<i64>(TRACK), 2);
        assert_in_step(&db);
        db.run("UPDATE places SET east = 10 WHERE fid = 3");
        assert_eq!(db.members(), [1, 3]);
    }
}

#[test]
fn an_update_of_nothing_that_the_table_uses_changes_no_page() {
    let db = following("UNIQUE");
    let pages = db.lines("SELECT * FROM mis_pages");
    db.run(
        "CREATE TRIGGER still AFTER UPDATE ON mis_members BEGIN SELECT raise(ABORT, 'moved'); END;
         UPDATE places SET note = 'seen', east = east",
    );
    db.run(TRACK);
    assert_eq!(db.lines("SELECT * FROM mis_pages"), pages);
}

#[test]
fn a_users_trigger_may_rewrite_or_delete_the_row_before_or_after_ours() {
    for track_again in [false, true] {
        let db = following("");
        db.run(
            "CREATE TRIGGER tidy AFTER INSERT ON places BEGIN
               UPDATE places SET east = east + 100 WHERE fid = NEW.fid;
               DELETE FROM places WHERE name = 'spam';
             END",
        );
        if track_again {
            db.run(TRACK);
        }
        db.run("INSERT INTO places VALUES (4, 0, 0, 2, 'd', NULL), (5, 9, 0, 2, 'spam', NULL)");
        assert_eq!(db.members(), [1, 3, 4]);
        assert_in_step(&db);
    }
}

#[test]
fn direct_writes_are_refused_until_untrack_but_commands_are_not() {
    let db = following("");
    let writes = [
        "INSERT OR IGNORE INTO mis VALUES (9, 50, 0, 1, 'z')",
        "UPDATE mis SET r = 0",
        "DELETE FROM mis",
    ];
    for write in writes {
        db.refuses(write, &["mis", "follows", "dynmis_untrack"]);
    }
    db.run("INSERT INTO mis(mis) VALUES ('settle'), ('optimize'), ('rebuild')");
    db.refuses("INSERT INTO mis(dynmis_action, id) VALUES ('jump', 1)", &["'jump'"]);

    db.run("BEGIN; SAVEPOINT s; SELECT dynmis_untrack('mis'); DELETE FROM mis; ROLLBACK TO s");
    db.refuses("DELETE FROM mis", &["follows"]);
    db.run("COMMIT");
    assert_in_step(&db);

    assert_eq!(db.one::<i64>("SELECT dynmis_untrack('mis')"), 3);
    assert_eq!(db.one::<i64>("SELECT dynmis_untrack('main', 'mis')"), 0);
    db.run("DELETE FROM places");
    assert_eq!(db.stat::<i64>("objects"), 3);
    db.run(&writes.join(";"));
    db.assert_sound();
}

#[test]
fn priority_partition_and_choice_come_from_expressions() {
    let db = table("interval(lo, hi), priority(rank), partition(room), choice(guest)");
    db.run(
        "CREATE TABLE wishes(id INTEGER PRIMARY KEY, lo, paid, room, who);
         INSERT INTO wishes VALUES (1, 0, 1, 'A', 'x'), (2, 0, 2, 'a', 'y'), (3, 0, 1, 'b', 'x');
         SELECT dynmis_track('mis', 'wishes', 'hi', 'wishes.lo + 1', 'RANK', 'paid -- in euros',
                             'room', 'lower(room)', 'guest', 'who')",
    );
    assert_eq!(db.members(), [2, 3]);
    db.run("INSERT INTO wishes VALUES (4, 50, 9, 'a', 'y')");
    assert_eq!(db.members(), [1, 3, 4]);
    let crowd =
        format!("INSERT OR IGNORE INTO wishes SELECT NULL, i, 0, 'a', 'z' FROM {}", series(1, 65));
    db.refuses(&crowd, &["column guest", "at most 64"]);
    db.assert_sound();
}

#[test]
fn an_expression_cannot_leave_its_brackets() {
    let db = following("");
    let schema = db.lines("SELECT * FROM sqlite_master");
    for expression in [
        "1); DROP TABLE places; --",
        "1) FROM places; END; DROP TABLE places; SELECT (1",
        "1), (2",
        "1, 2",
        "1 /*",
        "'open",
        "$a(') ; DROP TABLE places; --')",
        "\u{feff}$a(') ; DROP TABLE places; --')",
        "?",
        "",
        "max(size)",
        "row_number() OVER ()",
        "nowhere",
        "NEW.size",
    ] {
        let quoted = expression.replace('\'', "''");
        let track = format!("SELECT dynmis_track('mis', 'places', 'x', 'east', 'r', '{quoted}')");
        db.refuses(&track, &["column r", "one SQL expression"]);
    }
    let track = "SELECT dynmis_track('mis', 'places', 'x', 'east', 'r', 'dynmis_untrack(''mis'')')";
    db.refuses(track, &["unsafe use"]);
    assert_eq!(db.lines("SELECT * FROM sqlite_master"), schema);

    db.run(
        "SELECT dynmis_track('mis', 'places', 'x', 'east', 'r', 0.25, 'name', '''); {key} --''')",
    );
    db.run("INSERT INTO places VALUES (4, 20, 0, 2, 'd', NULL)");
    assert_eq!(db.lines("SELECT DISTINCT r, name FROM mis"), ["0.25|'); {key} --'"]);
}

#[test]
fn an_unfit_source_or_column_is_refused_with_the_reason() {
    let db = following("");
    db.run(
        "CREATE TABLE masked(rowid, _rowid_, oid, x, y, r, name);
         CREATE TEMP TABLE elsewhere(id INTEGER PRIMARY KEY, x, y, r, name);
         CREATE VIEW seen AS SELECT * FROM places",
    );
    for (arguments, reason) in [
        ("'masked'", "hide its rowid"),
        ("'places', 'x', '\"eats\"', 'r', '1'", "eats"),
        ("'elsewhere'", "an ordinary table in the schema main"),
        ("'seen'", "an ordinary table"),
        ("'mis'", "an ordinary table"),
        ("'MIS_members'", "part of it"),
        ("'places'", "column x: places has none"),
        ("'places', 'id', 'fid'", "got the column 'id'"),
        ("'places', 'x', 'east', 'X', 'east'", "at most once"),
        ("'places', 'x', NULL", "expected a SQL expression"),
    ] {
        db.refuses(&format!("SELECT dynmis_track('mis', {arguments})"), &[reason]);
    }
    db.run("CREATE VIEW sly AS SELECT dynmis_untrack('mis')");
    db.refuses("SELECT * FROM sly", &["unsafe use"]);
    assert_in_step(&db);
}

#[test]
fn a_table_can_follow_the_members_of_another() {
    let db = following("");
    db.run(
        "CREATE VIRTUAL TABLE far USING dynmis(disk(x, y, r));
         SELECT dynmis_track('far', 'mis_members', 'r', '8 * r');
         BEGIN; DELETE FROM places WHERE fid = 1",
    );
    db.refuses(
        "INSERT INTO places VALUES (4, 9e149, 0, 9e149, 'd', NULL)",
        &["table far", "column r"],
    );
    db.run("COMMIT");
    assert_eq!(db.all::<i64>("SELECT id FROM far"), [2, 3]);
    assert_eq!(db.lines("SELECT count(*), dynmis_check('far') FROM far_members"), ["1|'ok'"]);
    assert_in_step(&db);
    db.close().unwrap();
}
