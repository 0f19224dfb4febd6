//! `fixed`, `displace=off`, `gap`, `during`, `iou` and `ios`: their values, their refusals, and the cases
//! that random histories seldom reach. The model test holds them all against an oracle.

use fastrand::Rng;
use rusqlite::ffi::SQLITE_CONSTRAINT;

use crate::support::{Sql, open, series, table};

#[test]
fn a_combination_that_is_not_supported_is_refused_by_name() {
    for (arguments, words) in [
        ("disk(x, y, r), gap(2)", ["gap(2)", "interval"]),
        ("interval(a, b), gap(2), iou=0.5", ["gap(2)", "iou"]),
        ("interval(a, b), gap(-1)", ["gap(-1)", "0 or more"]),
        ("interval(a, b), gap(g), gap(h)", ["gap(h)", "only once"]),
        ("interval(a, b), during(c, d)", ["during", "interval"]),
        ("ball(a, b, c, d, e, r), during(s, t)", ["during", "4 dimensions"]),
        ("disk(x, y, r), during(s)", ["during(s)", "during(start, end)"]),
        ("disk(x, y, r), ios=0.5", ["ios", "box"]),
        ("iou=1", ["iou=1", "below 1"]),
        ("iou=nan", ["iou=nan", "below 1"]),
        ("iou=0.5, ios=0.5", ["ios", "not both"]),
        ("displace=never", ["displace=never", "displace=off"]),
        ("fixed(pin=maybe)", ["fixed", "true or false"]),
        ("label(lon, lat, w, h), displace=off", ["displace", "label"]),
        ("label(lon, lat, w, h), during(a, b)", ["during", "label"]),
    ] {
        open(":memory:")
            .refuses(&format!("CREATE VIRTUAL TABLE mis USING dynmis({arguments})"), &words);
    }
}

#[test]
fn the_names_of_the_rules_are_not_reserved() {
    let db = table("interval(during, iou), gap(gap), fixed(fixed), +displace");
    db.run("INSERT INTO mis(during, iou, gap, fixed) VALUES (0, 1, 2, 0), (2, 3, 0, 1)");
    assert_eq!(db.members(), [2]);
}

#[test]
fn a_bad_value_is_a_constraint_error_that_names_it() {
    let db = table("geometry(g), gap(apart), fixed(pin), during(since, until)");
    for (values, words) in [
        ("-1, 0, 0, 1", ["apart", "-1"]),
        ("NULL, 0, 0, 1", ["apart", "NULL"]),
        ("1, 'perhaps', 0, 1", ["pin", "perhaps"]),
        ("1, 0, 'soon', 1", ["since", "soon"]),
        ("1, 0, 2, 1", ["until", "not before the start"]),
        ("1, 0, '2026-04-03', 1775260800000", ["until", "milliseconds"]),
        ("1, 0, '3 April 2026 9:00-10:00', 'infinity'", ["since", "range"]),
    ] {
        let code =
            db.refuses(&format!("INSERT INTO mis VALUES (1, 'POINT(0 0)', {values})"), &words);
        assert_eq!(code, SQLITE_CONSTRAINT);
    }
}

#[test]
fn fixed_is_read_as_people_write_it() {
    let db = table("interval(lo, hi), fixed(pin)");
    db.run("INSERT INTO mis VALUES (0, 0, 1, 1)");
    let values = ["NULL", "' '", "0", "'0.0'", "'FALSE'", "'no'", "2", "'1'", "' True '", "'yes'"];
    for (value, id) in values.iter().zip(1..) {
        db.run(&format!("INSERT INTO mis VALUES ({id}, 0, 1, {value})"));
    }
    assert_eq!(db.members(), [0, 7, 8, 9, 10]);
}

#[test]
fn a_default_is_stored_whatever_the_type_of_its_column() {
    for (kind, stored) in [("", "3"), ("REAL", "3.0"), ("TEXT", "'3'")] {
        let db =
            table(&format!("geometry(g), gap(apart=3), +apart {kind}, during(since=0, until=inf)"));
        db.run("INSERT INTO mis(g) VALUES ('POINT(0 0)'), ('POINT(3 0)'), ('POINT(0 3.5)')");
        assert_eq!(db.lines("SELECT DISTINCT apart FROM mis"), [stored]);
        assert_eq!(db.members().len(), 2);
        db.assert_sound();
    }
}

#[test]
fn a_fixed_row_with_many_in_its_way_joins_by_the_time_nothing_is_pending() {
    for displace in ["on", "off"] {
        let db = table(&format!("interval(lo, hi), fixed(pin), displace={displace}"));
        db.run(&format!("INSERT INTO mis SELECT i, 2 * i, 2 * i + 1, 0 FROM {}", series(1, 500)));
        db.run("INSERT INTO mis VALUES (0, 0, 63, 1)");
        assert_eq!(db.members()[..2], [0, 32]);
        db.run("INSERT INTO mis VALUES (-1, 60, 999, 1)");
        assert!(db.stat::<i64>("pending") > 0 && db.stat::<i64>("most_changes") <= 32);
        db.run("INSERT INTO mis(mis) VALUES ('settle')");
        assert_eq!(db.members(), [-1, 0, 500]);
    }
}

#[test]
fn a_newcomer_does_not_jump_a_queue_that_is_still_being_served() {
    let db = table("interval(lo, hi), displace=off, touch=allow");
    db.run("INSERT INTO mis VALUES (0, 0, 1000)");
    db.run(&format!("INSERT INTO mis SELECT i, 1000 - i, 1001 - i FROM {}", series(1, 1000)));
    db.run("DELETE FROM mis WHERE id = 0");
    assert_eq!(db.members(), Vec::from_iter(1..32));
    // The first wants a room that row 1000 is waiting for, and the second wants one that nobody does.
    db.run("INSERT INTO mis VALUES (2001, 0, 1), (2002, 5000, 5001)");
    assert!(db.members().contains(&2002) && db.stat::<i64>("pending") > 0);
    db.run("INSERT INTO mis(mis) VALUES ('settle')");
    assert_eq!(db.members(), Vec::from_iter((1..=1000).chain([2002])));
}

#[test]
fn a_waiting_list_goes_by_priority_then_weight_then_id() {
    let db = table("interval(lo, hi), displace=off, priority(p), weight(w)");
    let (high, low) = (i64::MAX - 1, i64::MIN + 1);
    db.run(&format!(
        "INSERT INTO mis VALUES (0, 0, 9, 0, 0), ({high} + 1, 1, 9, 1, 5), ({high}, 2, 9, 1, 5),
           (7, 3, 9, 1, 6), (8, 4, 9, 2, 0), ({low}, 5, 9, 1, 5), (9, 6, 9, NULL, 99);
         INSERT INTO mis(mis) VALUES ('rebuild')"
    ));
    for next in [0, 8, 7, low, high, high + 1, 9] {
        assert_eq!(db.members(), [next]);
        db.run(&format!("DELETE FROM mis WHERE id = {next}"));
    }
}

#[test]
fn optimize_is_exact_for_intervals_with_gaps_between_fixed_ones() {
    let mut rng = Rng::with_seed(1);
    for case in 0..200 {
        let may_touch = case % 2 == 0;
        let touch = if may_touch { "allow" } else { "conflict" };
        let db = table(&format!("interval(lo, hi), gap(g), fixed(f), weight(w), touch={touch}"));
        let mut draw = |_| {
            let lo = rng.i64(0..30);
            [
                lo,
                lo + rng.i64(0..5),
                rng.choice([0, 0, 1, 3]).unwrap(),
                (rng.u8(..8) == 0).into(),
                rng.i64(0..9),
            ]
        };
        let rows: Vec<[i64; 5]> = (0..12).map(&mut draw).collect();
        for row in &rows {
            db.execute("INSERT INTO mis(lo, hi, g, f, w) VALUES (?, ?, ?, ?, ?)", *row).unwrap();
        }
        let conflict = |a: &[i64; 5], b: &[i64; 5]| {
            a[3] + b[3] < 2
                && (a[0] - b[1]).max(b[0] - a[1]) < a[2].max(b[2]) + i64::from(!may_touch)
        };
        let weight = |set: u32| {
            let has = |at: &usize| set >> at & 1 == 1;
            let is_valid = (0..12).all(|a| match has(&a) {
                true => (0..a).filter(has).all(|b| !conflict(&rows[a], &rows[b])),
                false => rows[a][3] == 0,
            });
            is_valid.then(|| (0..12).filter(has).map(|at| rows[at][4]).sum::<i64>())
        };
        let best = (0..1 << 12).filter_map(weight).max().unwrap() as f64;
        db.run("INSERT INTO mis(mis) VALUES ('optimize')");
        assert_eq!((db.stat("weight"), db.stat("opt_upper_bound")), (best, best), "{rows:?}");
    }
}

#[test]
fn a_window_ignores_the_gap_and_may_have_time_as_its_last_axis() {
    let db = table("geometry(g), gap(10), during(since, until)");
    db.run(
        "INSERT INTO mis VALUES (1, 'LINESTRING(0 0, 4 4)', '2026-01-01', '2026-02-01'),
                                (2, 'LINESTRING(0 0, 4 4)', '2026-03-01', 'infinity')",
    );
    let found =
        |window| db.all::<i64>(&format!("SELECT id FROM mis WHERE mis MATCH {window} ORDER BY id"));
    assert_eq!(found("dynmis_ball(1, 1, 0)"), [1, 2]);
    assert_eq!(found("dynmis_box(1, 1, '2090-01-01', 2, 2, '2090-01-02')"), [2]);
    assert!(found("dynmis_box(3, 0, 4, 1)").is_empty());
    assert!(db.one::<String>("SELECT dynmis_svg('mis')").contains("members: 2"));
}

#[test]
fn a_followed_row_waits_for_its_times_and_a_waiting_list_survives_tracking_again() {
    let db = table("disk(x, 0, 1), during(since, until), fixed(pin=0), displace=off, priority(p)");
    db.run(
        "CREATE TABLE s(id INTEGER PRIMARY KEY, x, since, until, p);
         SELECT dynmis_track('mis', 's');
         INSERT INTO s VALUES (1, 0, 0, NULL, 9), (2, 0, 0, 5, 1)",
    );
    assert_eq!(db.all::<i64>("SELECT id FROM mis"), [2]);
    db.run("UPDATE s SET until = 3 WHERE id = 1; SELECT dynmis_track('mis')");
    assert_eq!(db.lines("SELECT id, blocked_by FROM mis"), ["1|2", "2|NULL"]);
    db.assert_sound();
}
