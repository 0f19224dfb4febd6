//! Users' triggers and constraints on the members table.

use std::collections::BTreeSet;

use rusqlite::{Connection, ffi};

use crate::support::{Sql, scatter, table};

fn watched(arguments: &str) -> Connection {
    let db = table(arguments);
    db.run("CREATE TABLE feed(change)");
    for (event, sign, row) in
        [("INSERT", '+', "NEW"), ("UPDATE", '~', "NEW"), ("DELETE", '-', "OLD")]
    {
        db.run(&format!(
            "CREATE TRIGGER on_{event} AFTER {event} ON mis_members BEGIN
               INSERT INTO feed VALUES ('{sign}' || {row}.id);
             END"
        ));
    }
    db
}

fn changes(db: &Connection, write: &str) -> Vec<String> {
    db.run(&format!("DELETE FROM feed; {write}"));
    db.all("SELECT change FROM feed ORDER BY rowid")
}

#[test]
fn the_feed_has_net_changes_with_removals_first_and_one_update_for_a_member_that_stays() {
    let db = watched("interval(lo, hi), +name");
    for (write, expected) in [
        ("INSERT INTO mis VALUES (9, 0, 10, 'long')", "+9"),
        ("INSERT INTO mis VALUES (1, 0, 1, 'a')", ""),
        ("INSERT INTO mis VALUES (2, 8, 9, 'b')", "-9 +1 +2"),
        ("UPDATE mis SET name = 'c' WHERE id IN (1, 9)", "~1"),
        ("UPDATE mis SET hi = 2 WHERE id = 1", "~1"),
        ("UPDATE mis SET hi = hi, name = name", ""),
        ("REPLACE INTO mis VALUES (1, 0, 3, 'd')", "~1"),
        ("UPDATE mis SET id = 3 WHERE id = 2", "-2 +3"),
        ("DELETE FROM mis WHERE id = 1", "-1"),
        ("DELETE FROM mis WHERE id = 3", "-3 +9"),
    ] {
        assert_eq!(changes(&db, write).join(" "), expected, "{write}");
    }
}

#[test]
fn the_feed_replays_to_the_members_and_names_no_row_twice() {
    let db = watched("disk(x, y, r), max_changes=6");
    let (mut random, mut shown) = (fastrand::Rng::with_seed(2), BTreeSet::new());
    for step in 1..=1500 {
        let id = random.i64(1..300);
        let write = match random.u8(..4) {
            _ if step % 500 == 0 => "INSERT INTO mis(mis) VALUES ('optimize')".into(),
            _ if step % 700 == 0 => "INSERT INTO mis(mis) VALUES ('rebuild')".into(),
            0 => format!("DELETE FROM mis WHERE id = {id}"),
            _ => format!(
                "REPLACE INTO mis VALUES ({id}, {}, {}, 3)",
                random.u8(..60),
                random.u8(..60)
            ),
        };
        let changes = changes(&db, &write);
        assert!(changes.len() <= 6 || write.contains("mis(mis)"), "{write}: {changes:?}");
        assert!(changes.is_sorted_by_key(|change| !change.starts_with('-')), "{changes:?}");
        let mut seen = BTreeSet::new();
        for change in &changes {
            let id: i64 = change[1..].parse().unwrap();
            let fits = match &change[..1] {
                "+" => shown.insert(id),
                "-" => shown.remove(&id),
                _ => shown.contains(&id),
            };
            assert!(fits && seen.insert(id), "{write}: {changes:?}");
        }
    }
    assert_eq!(Vec::from_iter(shown), db.members());
}

/// A member, and a row that waits behind it, both written in a transaction that is still open.
fn about_to_refill() -> Connection {
    let db = table("interval(lo, hi)");
    db.run("BEGIN; INSERT INTO mis VALUES (1, 0, 5); INSERT INTO mis VALUES (2, 0, 5)");
    db
}

#[test]
fn a_trigger_that_fails_undoes_the_whole_write_even_where_sqlite_keeps_no_journal() {
    for (body, message) in [
        ("SELECT raise(ABORT, 'not that one')", "not that one"),
        ("SELECT raise(FAIL, 'not that one')", "not that one"),
        ("SELECT raise(IGNORE)", "a trigger there skipped it"),
        ("INSERT INTO mis VALUES (8, 20, 21)", "may only read it"),
        ("INSERT INTO mis(mis) VALUES ('rebuild')", "may only read it"),
        ("SELECT dynmis_check('mis')", "may only read it"),
    ] {
        let db = about_to_refill();
        db.run(&format!("CREATE TRIGGER veto BEFORE INSERT ON mis_members BEGIN {body}; END"));
        for write in [
            "DELETE FROM mis WHERE id = 1",
            "INSERT INTO mis VALUES (3, 8, 9)",
            "INSERT OR IGNORE INTO mis VALUES (3, 8, 9)",
            "UPDATE OR FAIL mis SET lo = 8, hi = 9 WHERE id = 2",
        ] {
            assert_eq!(db.refuses(write, &["mis", message]), ffi::SQLITE_ERROR);
        }
        db.run("COMMIT");
        assert_eq!(db.lines("SELECT id, lo, member FROM mis"), ["1|0.0|1", "2|0.0|0"]);
        db.assert_sound();
        db.close().unwrap();
    }
}

#[test]
fn a_trigger_may_roll_the_transaction_back() {
    let db = about_to_refill();
    db.run(
        "CREATE TRIGGER veto AFTER INSERT ON mis_members BEGIN SELECT raise(ROLLBACK, 'no'); END",
    );
    db.refuses("DELETE FROM mis WHERE id = 1", &["no"]);
    assert!(db.is_autocommit());
    db.run("INSERT INTO mis VALUES (3, 0, 5)");
    assert_eq!((db.members(), db.stat("objects")), (vec![3], 1));
    db.assert_sound();
}

#[test]
fn a_users_index_or_foreign_key_can_refuse_a_write() {
    for (guard, write, message) in [
        (
            "CREATE UNIQUE INDEX one ON mis_members(hi - lo)",
            "REPLACE INTO mis VALUES (3, 10, 15)",
            "UNIQUE",
        ),
        (
            "CREATE TABLE pin(id REFERENCES mis_members); INSERT INTO pin VALUES (1)",
            "DELETE FROM mis WHERE id = 1",
            "FOREIGN KEY",
        ),
    ] {
        let db = about_to_refill();
        db.run(&format!("COMMIT; PRAGMA foreign_keys = ON; BEGIN; {guard}"));
        db.refuses(write, &[message]);
        db.run("COMMIT");
        assert_eq!((db.members(), db.stat("objects")), (vec![1], 2));
        db.assert_sound();
    }
}

#[test]
fn a_trigger_may_read_the_table_and_the_connection_still_closes() {
    for ending in ["", "COMMIT", "DROP TRIGGER look; DELETE FROM mis WHERE id = 1; COMMIT"] {
        let db = table("disk(x, y, r)");
        db.run(
            "CREATE TABLE seen(near, stats);
             INSERT INTO mis(mis) VALUES ('cache=0');
             BEGIN;
             CREATE TEMP TRIGGER look AFTER INSERT ON main.mis_members BEGIN
               INSERT INTO seen SELECT count(*), dynmis_stats('mis') FROM mis
                 WHERE mis MATCH dynmis_ball(NEW.x, NEW.y, 0);
             END",
        );
        db.run(&scatter("mis", 1, 200));
        assert!(db.one::<bool>("SELECT min(near) >= 1 AND count(*) > 50 FROM seen"));
        db.run(ending);
        db.assert_sound();
        db.close().unwrap();
    }
}
