//! The arguments of `CREATE VIRTUAL TABLE`.

use crate::support::{Sql, open, table};

#[test]
fn columns_come_in_the_order_written_in_both_tables() {
    for (arguments, columns) in [
        ("", "minx REAL, miny REAL, maxx REAL, maxy REAL"),
        ("+n, TOUCH = Allow", "minx REAL, miny REAL, maxx REAL, maxy REAL, n"),
        (
            "+a varchar(9), INTERVAL(Lo, hi), +b double precision",
            "a varchar(9), Lo REAL, hi REAL, b double precision",
        ),
        (
            "priority(R), disk(x, y, r), partition(z, k), +k TEXT",
            "r REAL, x REAL, y REAL, z NUMERIC, k TEXT",
        ),
        (
            r#"cube("a""b", [c d] /* , */, `e`, 'f'), choice(g)"#,
            r#"a"b REAL, c d REAL, e REAL, f REAL, g NUMERIC"#,
        ),
        ("boxes(parts, 3), +cost DECIMAL(9, 2)", "parts, cost DECIMAL(9, 2)"),
    ] {
        let db = table(arguments);
        for name in ["mis", "mis_members"] {
            let ask = format!("SELECT trim(name || ' ' || type) FROM pragma_table_info('{name}')");
            assert_eq!(db.all::<String>(&ask).join(", "), format!("id INTEGER, {columns}"));
        }
    }
}

#[test]
fn a_bad_argument_is_quoted_with_what_was_expected() {
    let db = open(":memory:");
    for (before, bad, expected) in [
        ("", "max_change=8", "one of max_changes"),
        ("", "max_changes=-1", "at least 4"),
        ("", "max_changes=3", "at least 4"),
        ("", "max_changes=4 4", "at least 4"),
        ("", "max_changes=99999999999999999999", "whole number"),
        ("", "epsilon=0", "above 0"),
        ("", "epsilon=nan", "above 0"),
        ("", "epsilon=0.3", "at most 0.25"),
        ("max_changes=8,", "epsilon=0.1", "not both"),
        ("", "touch=", "touch=allow"),
        ("", "repair=yes", "repair=off"),
        ("repair=on,", "REPAIR=on", "only once"),
        ("disk(x, y, r),", "interval(a, b)", "only one shape"),
        ("", "circle(x, y, r)", "disk"),
        ("", "disk(x, y)", "disk(x, y, r)"),
        ("", "disk()", "names"),
        ("", "disk(x, y, r + 1)", "names"),
        ("", "disk(x, X, r)", "only once"),
        ("", "ball(a, b, c, d, e, f, r)", "ball("),
        ("", "box(a, b, c)", "box("),
        ("", "boxes(parts, 6)", "boxes("),
        ("", "box(minx, maxx, miny, maxy)", "box(minx, miny, maxx, maxy)"),
        ("", "name", "a payload such as +name"),
        ("", "+id", "reserved"),
        ("", "+Member", "reserved"),
        ("", "+dynmis_later", "reserved"),
        ("", "+MIS", "reserved"),
        ("", "partition(rowid)", "reserved"),
        ("", "+minx", "only once"),
        ("", "+name TEXT NOT NULL", "no constraint"),
        ("", "+name TEXT COLLATE NOCASE", "no constraint"),
        ("", "+name HIDDEN", "no constraint"),
        ("", "+name 'TEXT); DROP TABLE t; --'", "no constraint"),
        ("", "priority(a, b)", "one column"),
        ("choice(a),", "choice(b)", "only once"),
    ] {
        let create = format!("CREATE VIRTUAL TABLE mis USING dynmis({before} {bad})");
        db.refuses(&create, &["table mis", &format!("'{bad}'"), expected]);
    }
    db.refuses("CREATE VIRTUAL TABLE member USING dynmis", &["share the name"]);
    assert_eq!(db.one::<i64>("SELECT count(*) FROM sqlite_master"), 0);
}

#[test]
fn the_cap_and_epsilon_decide_the_ratio() {
    let stats = |options: &str| {
        let db = table(&format!("square(x, y, side) {options}"));
        let cap: Option<i64> = db.stat("max_changes");
        (cap, db.stat::<Option<f64>>("epsilon"), db.stat::<Option<f64>>("ratio"))
    };
    assert!(matches!(stats(""), (Some(32), None, Some(4.0..=5.5))));
    assert!(matches!(stats(", epsilon=0.25"), (Some(33..), Some(0.25), Some(4.0..=4.25))));
    assert!(matches!(stats(", epsilon=1e-300"), (Some(33..), Some(_), Some(4.0..=4.001))));
    assert_eq!(stats(", max_changes=unlimited"), (None, Some(0.25), Some(4.25)));
    assert_eq!(stats(", max_changes='Unlimited', epsilon=.125"), (None, Some(0.125), Some(4.125)));
    assert_eq!(stats(", max_changes=4"), (Some(4), None, None));
    assert_eq!(stats(", priority(side)"), (Some(32), None, None));
}

#[test]
fn touch_decides_whether_a_shared_boundary_is_a_conflict() {
    for (touch, members) in [("conflict", &[1][..]), ("allow", &[1, 2])] {
        let db = table(&format!("interval(lo, hi), touch={touch}"));
        db.run("INSERT INTO mis VALUES (1, 0, 1), (2, 1, 2)");
        assert_eq!(db.members(), members);
    }
}

#[test]
fn repair_decides_whether_one_member_gives_way_to_two() {
    for (repair, members) in [("on", &[2, 3][..]), ("off", &[1])] {
        let db = table(&format!("disk(x, y, r), repair={repair}"));
        db.run("INSERT INTO mis VALUES (1, 0, 0, 5), (2, -3, 0, 1), (3, 3, 0, 1)");
        assert_eq!(db.members(), members);
    }
}
