//! The table follows COMMIT, ROLLBACK, savepoints and other connections (P6, P7).

use std::collections::BTreeSet;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use rusqlite::Connection;

use crate::support::{Sql, open, scatter, scratch_file, series, table};

/// Long enough that only a process that has died makes another give up.
const PATIENCE: Duration = Duration::from_secs(60);

const CREATE: &str = "CREATE VIRTUAL TABLE mis USING dynmis(disk(x, y, r))";
const OVERLAPS: &str = "SELECT count(*) FROM mis_members a, mis_members b WHERE a.id < b.id
    AND (a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y) < (a.r + b.r) * (a.r + b.r) - 1e-9";

fn state(db: &Connection) -> (Vec<i64>, String) {
    (db.members(), db.one("SELECT dynmis_stats('mis')"))
}

#[test]
fn a_transaction_reads_its_own_writes_and_others_do_not() {
    let (_directory, path) = scratch_file();
    let (db, other) = (open(&path), open(&path));
    db.run(&format!("{CREATE}; BEGIN; INSERT INTO mis VALUES (1, 0, 0, 1)"));
    let window = "SELECT id FROM mis WHERE mis MATCH dynmis_ball(0, 0, 1)";
    assert_eq!((db.members(), db.all(window)), (vec![1], vec![1]));
    assert_eq!((other.members(), other.all::<i64>(window)), (vec![], vec![]));
    db.run("COMMIT");
    assert_eq!((other.members(), other.all(window)), (vec![1], vec![1]));
}

#[test]
fn work_that_is_rolled_back_leaves_no_trace_at_any_stage_of_a_round() {
    // Without repair, short intervals pile up under long ones until a MIX swaps them in.
    let [straight, winding] = [(); 2].map(|()| {
        let db = table("interval(lo, hi), repair=off, max_changes=8");
        db.run(&format!("INSERT INTO mis SELECT -i, 10 * i, 10 * i + 9 FROM {}", series(1, 150)));
        db
    });
    let short = |id: i64| {
        let lo = 10 * (1 + id % 150) + 2 * (id / 150);
        format!("REPLACE INTO mis VALUES ({id}, {lo}, {lo} + 1);")
    };
    let mut pending = BTreeSet::new();
    for id in 0..600 {
        let (next, after) = (short(id), short(id + 1));
        straight.run(&next);
        winding.run(&match id % 3 {
            0 => format!("BEGIN; {next} {after} DELETE FROM mis WHERE id < -140; ROLLBACK; {next}"),
            1 => format!(
                "BEGIN; SAVEPOINT a; {after} SAVEPOINT b; {next} ROLLBACK TO a;
                 {next} SAVEPOINT c; INSERT INTO mis(mis) VALUES ('settle'); ROLLBACK TO c; COMMIT"
            ),
            _ => format!(
                "SAVEPOINT a; {after} SAVEPOINT b; {next} RELEASE b; ROLLBACK TO a; {next} RELEASE a"
            ),
        });
        assert_eq!(state(&winding), state(&straight), "after {id}");
        pending.insert(straight.stat::<i64>("pending"));
    }
    assert!(straight.stat::<i64>("mixes") > 0 && pending.len() > 10, "{pending:?}");
    winding.assert_sound();
}

#[test]
fn a_table_created_or_dropped_in_a_transaction_follows_its_savepoints() {
    let db = open(":memory:");
    let insert = "INSERT INTO mis(x, y, r) VALUES (0, 0, 1)";
    db.run(&format!("BEGIN; SAVEPOINT s; {CREATE}; {insert}; ROLLBACK TO s; COMMIT"));
    assert_eq!(db.one::<i64>("SELECT count(*) FROM sqlite_master"), 0);

    db.run(&format!("BEGIN; {CREATE}; {insert}; SAVEPOINT s; {insert}; ROLLBACK TO s; COMMIT"));
    for (detour, objects) in [
        ("DROP TABLE mis".into(), 2),
        (format!("DROP TABLE mis; {CREATE}; SELECT dynmis_stats('mis')"), 3),
        (format!("DROP TABLE mis; {CREATE}; {insert}"), 4),
        (format!("ALTER TABLE mis RENAME TO aside; {CREATE}; {insert}; DELETE FROM aside"), 5),
    ] {
        db.run(&format!("BEGIN; {insert}; SAVEPOINT s; {detour}; ROLLBACK TO s"));
        assert_eq!(db.stat::<i64>("objects"), objects, "{detour}");
        db.run("COMMIT");
        db.assert_sound();
    }
}

#[test]
fn unwritten_pages_survive_a_change_of_schema() {
    let db = table("disk(x, y, r)");
    db.run("CREATE TABLE t(a); BEGIN");
    for (change, id) in
        ["ALTER TABLE t RENAME a TO b", "ALTER TABLE t ADD c", "ANALYZE"].iter().zip(1..)
    {
        db.run(&format!("INSERT INTO mis VALUES ({id}, 0, 0, 1); {change}"));
        assert_eq!(db.stat::<i64>("objects"), id);
    }
    db.run("INSERT INTO mis VALUES (9, 9, 9, 1); COMMIT");
    assert_eq!(db.members(), [1, 9]);
    db.assert_sound();
}

#[test]
fn an_open_cursor_goes_on_with_the_rows_that_a_write_or_a_rollback_leaves() {
    let window = "mis MATCH dynmis_box(0, 0, 200, 200)";
    for condition in ["1", window] {
        for upset in ["ROLLBACK", "ROLLBACK TO s", "DELETE FROM mis WHERE id > 500"] {
            let db = table("disk(x, y, r)");
            db.run(&format!("{}; BEGIN; SAVEPOINT s", scatter("mis", 1, 500)));
            db.run(&scatter("mis", 501, 1000));
            let mut select =
                db.prepare(&format!("SELECT id, x FROM mis WHERE {condition}")).unwrap();
            let mut rows = select.query_map([], |row| <(i64, f64)>::try_from(row)).unwrap();
            let mut ids: Vec<i64> = rows.by_ref().take(100).map(|row| row.unwrap().0).collect();
            ids.retain(|&id| id <= 500);
            db.run(upset);
            ids.extend(rows.map(|row| row.unwrap().0));
            ids.sort_unstable();
            assert_eq!(ids, Vec::from_iter(1..=500), "{condition}, {upset}");
            db.assert_sound();
        }
    }
}

#[test]
fn a_table_with_an_open_cursor_is_not_dropped() {
    let db = table("disk(x, y, r)");
    db.run(&scatter("mis", 1, 10));
    let mut select = db.prepare("SELECT id FROM mis").unwrap();
    let mut rows = select.query_map([], |row| row.get::<_, i64>(0)).unwrap();
    rows.next();
    db.refuses("DROP TABLE mis", &["locked"]);
    assert_eq!(rows.map(Result::unwrap).count(), 9);
    db.assert_sound();
}

/// Makes every second write of one history, each when the table shows that its turn has come.
fn take_turns(path: &str, parity: i64) {
    let db = open(path);
    db.busy_timeout(PATIENCE).unwrap();
    for id in (1..=200).filter(|id| id % 2 == parity) {
        let start = Instant::now();
        while db.stat::<i64>("objects") < id - 1 {
            assert!(start.elapsed() < PATIENCE, "the other writer has died");
            std::thread::sleep(Duration::from_millis(1));
        }
        db.run(&scatter("mis", id, id));
    }
}

#[test]
fn two_processes_write_in_turn_while_a_third_reads() {
    const NAME: &str = "transactions::two_processes_write_in_turn_while_a_third_reads";
    if let (Ok(path), Ok(parity)) = (std::env::var("TURNS_PATH"), std::env::var("TURNS_PARITY")) {
        return take_turns(&path, parity.parse().unwrap());
    }
    let alone = table("disk(x, y, r)");
    alone.run(&scatter("mis", 1, 200));
    for mode in ["WAL", "DELETE"] {
        let (_directory, path) = scratch_file();
        let reader = open(&path);
        reader.busy_timeout(PATIENCE).unwrap();
        reader.lines(&format!("PRAGMA journal_mode = {mode}"));
        reader.run(CREATE);
        let mut writers = ["0", "1"].map(|parity| {
            let mut writer = Command::new(std::env::current_exe().unwrap());
            writer.args(["--exact", NAME]).env("TURNS_PATH", &path).env("TURNS_PARITY", parity);
            writer.stdout(Stdio::null()).spawn().unwrap()
        });
        while writers.iter_mut().any(|writer| writer.try_wait().unwrap().is_none()) {
            assert_eq!(reader.one::<i64>(OVERLAPS), 0);
            reader.assert_sound();
            std::thread::sleep(Duration::from_millis(5));
        }
        assert_eq!(state(&reader), state(&alone), "{mode}");
    }
}

#[test]
fn many_threads_share_a_file_with_a_connection_each() {
    let (_directory, path) = scratch_file();
    let db = open(&path);
    db.lines("PRAGMA journal_mode = WAL");
    db.run(CREATE);
    std::thread::scope(|scope| {
        for thread in 0..8 {
            let db = open(&path);
            scope.spawn(move || {
                db.busy_timeout(PATIENCE).unwrap();
                for first in (100 * thread..100 * thread + 100).step_by(10) {
                    db.run(&scatter("mis", first, first + 9));
                }
                db.close().unwrap();
            });
        }
    });
    assert_eq!((db.stat("objects"), db.one(OVERLAPS)), (800, 0));
    db.assert_sound();
}

#[test]
fn a_connection_closes_with_no_ritual_and_may_register_twice() {
    let (_directory, path) = scratch_file();
    let db = open(&path);
    db.run(&format!("{CREATE}; BEGIN; INSERT INTO mis VALUES (1, 0, 0, 1)"));
    dynmis::register(&db).unwrap();
    db.run("INSERT INTO mis VALUES (2, 0, 0, 1); COMMIT; BEGIN; DELETE FROM mis");
    db.close().unwrap();
    let db = open(&path);
    assert_eq!((db.members(), db.stat("objects")), (vec![1], 2));
    db.assert_sound();
    db.close().unwrap();
}

#[test]
fn a_change_of_schema_by_another_connection_is_noticed() {
    let (_directory, path) = scratch_file();
    let (db, other) = (open(&path), open(&path));
    db.run(&format!("{CREATE}; INSERT INTO mis VALUES (1, 0, 0, 1)"));
    other.run(&format!("DROP TABLE mis; {CREATE}; INSERT INTO mis VALUES (2, 0, 0, 1)"));
    db.run("INSERT INTO mis VALUES (3, 0, 0, 1)");
    assert_eq!(db.members(), [2]);
    other.run(
        "CREATE TRIGGER veto AFTER INSERT ON mis_members BEGIN SELECT raise(ABORT, 'veto'); END",
    );
    db.run("BEGIN");
    db.refuses("DELETE FROM mis WHERE id = 2", &["veto"]);
    db.run("COMMIT");
    db.assert_sound();
    db.close().unwrap();
}
