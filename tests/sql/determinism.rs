//! P7: the members depend on the writes, and on nothing else.

use std::path::Path;

use fastrand::Rng;
use rusqlite::Connection;
use tempfile::TempDir;

use crate::burial::{Burial, outcome};
use crate::process;
use crate::support::{Sql, open, scratch_file};

/// Crowded labels that come, move and go, with repair at work on every write.
fn churn(arguments: &str) -> Vec<String> {
    let mut rng = Rng::with_seed(3);
    let write = |turn: usize| {
        let (id, x, y) = (rng.u32(..500), rng.f64() * 40.0 + 160.0, rng.f64() * 20.0 + 70.0);
        let (size, rank) = (rng.u32(20_000..90_000), rng.u32(..3));
        match rng.u8(..8) {
            _ if turn == 400 => "INSERT INTO mis(mis) VALUES ('optimize')".into(),
            0 => format!("DELETE FROM mis WHERE id = {id}"),
            1 => format!("UPDATE mis SET lon = {x} WHERE id = {id}"),
            _ => format!("REPLACE INTO mis VALUES ({id}, {x}, {y}, {size}, {rank}, {})", id / 3),
        }
    };
    let create =
        format!("CREATE VIRTUAL TABLE mis USING dynmis(geodisk(lon, lat, m), {arguments})");
    [create].into_iter().chain((0..600).map(write)).collect()
}

/// Each starts by creating the table. The first goes through one long round, and has all that leads
/// up to it in that first step.
fn histories() -> [Vec<String>; 3] {
    let (statements, [pass, _, mix]) = (Burial::LONG.statements(), Burial::long_round());
    let setup =
        format!("BEGIN; {}; {}; COMMIT", Burial::LONG.create(), statements[..pass.start].join(";"));
    let burial = [&[setup], &statements[pass.start..mix.end + 10]].concat();
    [burial, churn("+rank, +label"), churn("priority(rank), choice(label)")]
}

/// Plays each history twice, once with a disturbance before every write, and compares after it.
fn assert_undisturbed_by(disturb: impl Fn(&mut Connection, &Path, &[String])) {
    for history in histories() {
        let (_directory, path) = scratch_file();
        let (plain, mut disturbed) = (open(":memory:"), open(&path));
        for (turn, statement) in history.iter().enumerate() {
            if turn > 0 {
                disturb(&mut disturbed, &path, &history[turn..]);
            }
            plain.run(statement);
            disturbed.run(statement);
            assert_eq!(outcome(&disturbed), outcome(&plain), "after {statement}");
        }
        disturbed.assert_sound();
    }
}

#[test]
fn rolled_back_work_changes_nothing() {
    assert_undisturbed_by(|db, _, future| {
        let ahead = &future[future.len().min(3)..future.len().min(6)];
        let detour =
            format!("DELETE FROM mis WHERE id = {}; {}", future.len() % 150, ahead.join(";"));
        db.run(&match future.len() % 3 {
            0 => format!("BEGIN; {detour}; ROLLBACK"),
            1 => format!("SAVEPOINT a; {detour}; ROLLBACK TO a; RELEASE a"),
            _ => {
                format!("BEGIN; SAVEPOINT a; SAVEPOINT b; {detour}; RELEASE b; ROLLBACK TO a; END")
            }
        });
    });
}

#[test]
fn reopening_changes_nothing() {
    assert_undisturbed_by(|db, path, _| *db = open(path));
}

#[test]
fn a_cache_of_one_page_changes_nothing() {
    assert_undisturbed_by(|db, _, _| {
        if db.is_autocommit() {
            db.run("BEGIN; INSERT INTO mis(mis) VALUES ('cache=0')");
        }
    });
}

/// As a replica does that joins a cluster late. Each process has its own hash seeds and addresses.
#[test]
fn two_processes_that_replay_one_log_agree_though_one_starts_from_a_snapshot() {
    if let Some([database, log, from]) = process::orders().as_deref() {
        let (db, log) = (open(database), std::fs::read_to_string(log).unwrap());
        return log.lines().skip(from.parse().unwrap()).for_each(|statement| db.run(statement));
    }
    for history in histories() {
        // In the first history, this is in the middle of the MIX.
        let midway = history.len() / 2;
        let directory = TempDir::new().unwrap();
        let [log, leader, follower] = ["log", "leader", "follower"]
            .map(|name| directory.path().join(name).display().to_string());
        std::fs::write(&log, history.join("\n")).unwrap();
        let source = open(":memory:");
        history[..midway].iter().for_each(|statement| source.run(statement));
        source.run(&format!("VACUUM INTO '{follower}'"));

        let replicas = [[&*leader, &log, "0"], [&follower, &log, &midway.to_string()]];
        for replica in replicas.map(|orders| process::spawn(&orders)) {
            assert!(replica.wait_with_output().unwrap().status.success());
        }
        let (leader, follower) = (open(leader), open(follower));
        assert_ne!(outcome(&leader), outcome(&source));
        assert_eq!(outcome(&leader), outcome(&follower));
        follower.assert_sound();
    }
}
