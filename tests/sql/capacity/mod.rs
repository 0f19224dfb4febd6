//! `capacity`: intervals that may overlap up to a limit.

mod model;
mod oracle;
mod race;

use rusqlite::ffi;

use crate::support::{Sql, open, series, table};

#[test]
fn a_capacity_is_a_whole_number_up_to_the_limit() {
    let db = table("interval(lo, hi), capacity(rooms)");
    for value in ["0", "-1", "2.5", "10001", "'many'", "NULL"] {
        let insert = format!("INSERT INTO mis VALUES (1, 0, 1, {value})");
        let code = db.refuses(&insert, &["rooms", value, "a whole number from 1 to 10000"]);
        assert_eq!(code & 0xff, ffi::SQLITE_CONSTRAINT);
    }
    db.run("INSERT INTO mis VALUES (1, 0, 1, 10000), (2, 0, 1, '2'), (3, 0, 1, 3.0)");
    assert_eq!(db.members(), [1, 2]);
}

#[test]
fn what_it_does_not_go_with_is_refused_by_name() {
    let db = open(":memory:");
    for (arguments, word) in [
        ("box(a, b, c, d), capacity(2)", "only with interval"),
        ("label(a, b, c, d), capacity(2)", "label"),
        ("interval(a, b), capacity(2), choice(c)", "choice"),
        ("interval(a, b), capacity(2), iou=0.5", "iou"),
        ("interval(a, b), capacity(2), gap(g)", "constant gap"),
        ("interval(a, b), capacity(2), during(c, d)", "during"),
        ("interval(a, b), capacity(0)", "from 1 to 10000"),
        ("interval(a, b), capacity(c=10001)", "from 1 to 10000"),
    ] {
        db.refuses(&format!("CREATE VIRTUAL TABLE mis USING dynmis({arguments})"), &[word]);
    }
    table("interval(a, b), capacity(capacity)")
        .run("INSERT INTO mis(a, b, capacity) VALUES (0, 1, 2)");
}

/// That includes stays of no length, endless ones, and gaps whose sums with the ends are rounded.
#[test]
fn a_capacity_of_one_is_a_plain_interval() {
    let ends =
        ["-9e999", "-0.1", "0", "5e-324", "0.1", "0.2", "0.3", "0.1 + 0.2", "1e150", "9e999"];
    let mut rng = fastrand::Rng::with_seed(1);
    for rules in ["touch=allow", "touch=conflict", "gap(0.1)", "gap(0.1), touch=allow"] {
        let tables = ["", ", capacity(1)"]
            .map(|capacity| table(&format!("interval(lo, hi), displace=off, {rules}{capacity}")));
        for _ in 0..1000 {
            let lo = rng.usize(..ends.len() - 1);
            let hi = rng.usize(lo.max(1)..ends.len().min(lo + 3));
            let (gone, id) = (rng.u8(..8), rng.u8(..8));
            for db in &tables {
                db.run(&format!(
                    "DELETE FROM mis WHERE id = {gone};
                     INSERT OR IGNORE INTO mis VALUES ({id}, {}, {})",
                    ends[lo], ends[hi]
                ));
            }
            assert_eq!(tables[0].members(), tables[1].members(), "{rules}");
            tables[1].assert_sound();
        }
    }
}

#[test]
fn a_window_ignores_the_gap() {
    let db = table("interval(lo, hi), capacity(2), gap(10)");
    db.run("INSERT INTO mis VALUES (1, 0, 5), (2, 6, 8)");
    assert_eq!(db.all::<i64>("SELECT id FROM mis WHERE mis MATCH dynmis_box(5.5, 6)"), [2]);
}

#[test]
fn a_heavier_request_takes_the_place_of_the_lightest() {
    for repair in ["on", "off"] {
        let db = table(&format!("interval(lo, hi), capacity(2), weight(w), repair={repair}"));
        db.run("INSERT INTO mis VALUES (1, 0, 9, 7), (2, 0, 3, 2), (3, 5, 9, 2), (4, 2, 6, 5)");
        assert_eq!(db.members(), [1, 4]);
    }
}

#[test]
fn a_fixed_row_evicts_no_more_than_it_must() {
    let db = table("interval(lo, hi), capacity(3), fixed(f), displace=off, priority(p)");
    db.run(
        "INSERT INTO mis VALUES (1, 0, 1, 0, 1), (2, 0, 9, 0, 2), (3, 0, 9, 0, 9), (4, 8, 9, 0, 9),
           (5, 0, 1, 0, 5), (6, 0, 9, 1, 0)",
    );
    assert_eq!(db.members(), [1, 3, 4, 6]);
}

#[test]
fn the_largest_capacity_is_filled_exactly() {
    let db = table("interval(lo, hi), capacity(10000), weight(w)");
    db.run(&format!(
        "BEGIN; INSERT INTO mis(mis) VALUES ('bulk');
         INSERT INTO mis SELECT i, -(i % 7), i % 5, i FROM {}; COMMIT",
        series(1, 10_050)
    ));
    assert_eq!(db.members(), Vec::from_iter(51..=10_050));
    db.run("DELETE FROM mis WHERE id = 99; INSERT INTO mis VALUES (0, 0, 0, 0)");
    assert_eq!((db.members()[0], db.stat::<i64>("members")), (50, 10_000));
}

#[test]
fn a_table_follows_its_source() {
    let db = table("interval(lo, hi), capacity(rooms), displace=off");
    db.run(
        "CREATE TABLE requests(id INTEGER PRIMARY KEY, lo, hi, rooms);
         INSERT INTO requests VALUES (1, 0, 5, 2), (2, 0, 5, 2), (3, 0, 5, 2), (4, 7, 8, NULL);
         SELECT dynmis_track('mis', 'requests');",
    );
    assert_eq!(db.members(), [1, 2]);
    db.run("UPDATE requests SET rooms = 3");
    assert_eq!(db.members(), [1, 2, 3, 4]);
    db.refuses("UPDATE requests SET rooms = 0", &["whole number"]);
    db.assert_sound();
}
