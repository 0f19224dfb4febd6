//! Two processes that race for the last room, as `docs/bookings.md` describes.

use std::io::{BufRead, BufReader, Write};
use std::time::Duration;

use crate::process;
use crate::support::{Sql, open, scratch_file};

const NIGHTS: i64 = 200;

/// Asks for each night when told to, and prints whether it got a room.
fn book(path: &str, guest: &str) {
    let db = open(path);
    db.busy_timeout(Duration::from_secs(60)).unwrap();
    for night in std::io::stdin().lines().map(Result::unwrap) {
        db.run(&format!(
            "BEGIN IMMEDIATE; INSERT INTO mis(lo, hi, guest) VALUES ({night}, {night} + 1, '{guest}')"
        ));
        let has_room: bool = db.one("SELECT member FROM mis WHERE id = last_insert_rowid()");
        db.run("COMMIT");
        println!("\nhas room: {has_room}");
    }
}

#[test]
fn two_processes_never_both_get_the_last_room() {
    if let Some(orders) = process::orders() {
        return book(&orders[0], &orders[1]);
    }
    let (_folder, path) = scratch_file();
    let db = open(&path);
    db.run(&format!(
        "PRAGMA journal_mode = WAL;
         CREATE VIRTUAL TABLE mis USING dynmis(
           interval(lo, hi), capacity(2), displace=off, touch=allow, +guest);
         INSERT INTO mis(lo, hi) VALUES (0, {NIGHTS})"
    ));
    let guests = ["Ann", "Bo"];
    let mut rivals = guests.map(|guest| process::spawn(&[path.to_str().unwrap(), guest]));
    let mut answers = rivals.each_mut().map(|rival| {
        let lines = BufReader::new(rival.stdout.take().unwrap()).lines().map(Result::unwrap);
        lines.filter_map(|line| line.strip_prefix("has room: ")?.parse::<bool>().ok())
    });
    for night in 0..NIGHTS {
        for rival in &mut rivals {
            writeln!(rival.stdin.as_mut().unwrap(), "{night}").unwrap();
        }
        let [first, second] = answers.each_mut().map(|answers| answers.next().unwrap());
        assert_ne!(first, second, "night {night}");
        let query = format!("SELECT guest FROM mis_members WHERE lo = {night} AND id > 1");
        assert_eq!(db.one::<String>(&query), guests[usize::from(second)]);
    }
    for mut rival in rivals {
        assert!(rival.wait().unwrap().success());
    }
    db.assert_sound();
}
