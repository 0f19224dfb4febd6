//! Reading the virtual table: plans, windows and the hidden columns.

use rusqlite::Connection;

use crate::support::{Sql, series, table};

/// Boxes on three zoom levels, with a plain `copy` of every column.
fn labels(partition: &str) -> Connection {
    let db = table(&format!("box(x0, y0, x1, y1), partition(zoom), {partition}"));
    db.run(&format!(
        "INSERT INTO mis SELECT i, x, y, x + 6, y + 3, i % 3
           FROM (SELECT i, i * i * 7919 % 101 AS x, i * i * 104729 % 103 AS y FROM {});
         CREATE TABLE copy AS SELECT *, member FROM mis;
         CREATE TABLE views(vx, vy, z); INSERT INTO views VALUES (0, 0, 1), (40, 40, 2), (500, 0, 0)",
        series(1, 1500)
    ));
    db
}

/// The letters of the plan that the table chose.
fn plan(db: &Connection, query: &str) -> String {
    let steps = db.lines(&format!("EXPLAIN QUERY PLAN {query}"));
    let letters = steps.iter().find_map(|step| step.split_once("VIRTUAL TABLE INDEX 0:"));
    letters.unwrap().1.split(['\'', ' ']).next().unwrap().into()
}

#[test]
fn constraints_reach_the_index_and_select_what_they_would_on_a_plain_table() {
    let db = labels("+zoom INTEGER");
    for (condition, letters) in [
        ("1", ""),
        ("id = 7", "i"),
        ("id = '7'", "i"),
        ("id IN (7.0, 9, 7.5, NULL, 'x')", "i"),
        ("id > 10 AND id <= 20", "><"),
        ("id >= 10.5 AND id < '20'", "><"),
        ("member", ""),
        ("member = 1", "m"),
        ("member = 0", "m"),
        ("member = '1'", "m"),
        ("member IN (0, 1)", "m"),
        ("member = 1 AND id < 100", "m<"),
        ("member = 1 AND zoom = 2", "mp"),
        ("member = 0 AND zoom = 2", "mp"),
        ("@", "w"),
        ("@ AND @", "ww"),
        ("@ AND id = 101", "w"),
        ("@ AND member = 1", "wm"),
        ("@ AND member = 1 AND zoom = '2'", "wmp"),
        ("@ AND zoom IN (0, 2.0)", "w"),
        ("@ AND zoom > 1", "w"),
    ] {
        let select = |name, window| {
            format!("SELECT id FROM {name} WHERE {} ORDER BY id", condition.replace('@', window))
        };
        let ours = select("mis", "mis MATCH dynmis_box(0, 0, 60, 60)");
        let theirs = db.all::<i64>(&select("copy", "x0 <= 60 AND y0 <= 60"));
        assert_eq!(plan(&db, &ours), letters, "{condition}");
        assert_eq!(db.all::<i64>(&ours), theirs, "{condition}");
    }
}

#[test]
fn a_partition_compares_as_its_column_does() {
    for column in ["+zoom", "+zoom TEXT", "+zoom REAL", "+zoom NUMERIC"] {
        let db = labels(column);
        db.run(
            "INSERT INTO mis SELECT NULL, 0, 0, 1, 1, column1 FROM (VALUES ('01'), ('A'), ('a'), (NULL));
             DROP TABLE copy; CREATE TABLE copy AS SELECT * FROM mis",
        );
        for test in [
            "= 1",
            "= '1'",
            "= 1.0",
            "= CAST(1 AS INT)",
            "= 'a' COLLATE NOCASE",
            "IS NULL",
            "= NULL",
            "IS (SELECT NULL)",
        ] {
            let ours = format!(
                "SELECT id FROM mis WHERE mis MATCH dynmis_box(0, 0, 200, 200) AND zoom {test} ORDER BY 1"
            );
            let theirs = format!("SELECT id FROM copy WHERE zoom {test}");
            assert_eq!(db.all::<i64>(&ours), db.all::<i64>(&theirs), "{column} {test}");
        }
    }
}

#[test]
fn a_window_works_as_the_inner_side_of_a_join() {
    let db = labels("+zoom INTEGER");
    for from in ["views JOIN @", "@ JOIN views", "views LEFT JOIN @"] {
        let select = |name, window| {
            let from = from.replace('@', name);
            format!(
                "SELECT vx, id FROM {from} ON {window} AND zoom = z AND member = 1 ORDER BY 1, 2"
            )
        };
        let ours = select("mis", "mis MATCH dynmis_box(vx, vy, vx + 20, vy + 20)");
        let theirs = select("copy", "x1 >= vx AND y1 >= vy AND x0 <= vx + 20 AND y0 <= vy + 20");
        assert_eq!(plan(&db, &ours), "wmp");
        assert!(db.lines(&theirs).len() > 10);
        assert_eq!(db.lines(&ours), db.lines(&theirs));
    }
}

#[test]
fn two_cursors_on_one_table_do_not_disturb_each_other() {
    let db = labels("+zoom INTEGER");
    let pairs = "SELECT count(*) FROM mis a, mis b WHERE a.mis MATCH dynmis_box(0, 0, 200, 200)
                 AND b.mis MATCH dynmis_box(a.x0, a.y0, a.x1, a.y1)
                 AND a.member = 1 AND b.member = 1 AND a.zoom = b.zoom";
    assert_eq!(db.one::<i64>(pairs), db.stat::<i64>("members"));
}

#[test]
fn a_bad_window_is_an_error_and_a_null_one_meets_nothing() {
    let db = labels("+zoom INTEGER");
    for (window, expected) in [
        ("dynmis_box(0, 0, 1)", "minima, then as many maxima"),
        ("dynmis_box()", "minima"),
        ("dynmis_box(0, 1)", "a window in 2 dimensions"),
        ("dynmis_box(5, 0, 1, 1)", "no minimum above its maximum"),
        ("dynmis_box(0, 0, 'east', 1)", "argument 3: got 'east'"),
        ("dynmis_box(0, 0, 9e999, 1)", "finite"),
        ("dynmis_ball(0, 0, -1)", "a radius of 0 or more"),
        ("dynmis_ball(1)", "coordinates"),
        ("'0 0 1 1'", "expected dynmis_box"),
        ("CAST('dynmisBX' AS BLOB)", "expected dynmis_box"),
        ("substr(dynmis_box(0, 0, 1, 1), 1, 39)", "expected dynmis_box"),
    ] {
        db.refuses(&format!("SELECT id FROM mis WHERE mis MATCH {window}"), &[expected]);
    }
    assert_eq!(
        db.one::<i64>("SELECT count(*) FROM mis WHERE mis MATCH dynmis_box(0, 0, NULL, 1)"),
        0
    );
}

#[test]
fn blocked_by_names_the_highest_member_in_the_way() {
    let db = table("interval(lo, hi), priority(rank), partition(room), choice(guest)");
    db.run(
        "INSERT INTO mis VALUES (1, 0, 1, 5, 'a', 'x'), (2, 2, 3, 9, 'a', NULL), (3, 4, 5, 7, 'a', NULL),
                                (4, 0, 5, 1, 'a', NULL), (5, 8, 9, 1, 'a', 'x'), (6, 0, 5, 1, 'b', 'x')",
    );
    let blocked = "SELECT id, blocked_by FROM mis WHERE blocked_by NOT NULL";
    assert_eq!(db.lines(blocked), ["4|2", "5|1"]);
    db.run("DELETE FROM mis WHERE id IN (1, 2)");
    assert_eq!(db.lines(blocked), ["4|3"]);
}

#[test]
fn every_hidden_row_is_blocked_by_a_member_that_overlaps_it() {
    let db = labels("+zoom INTEGER");
    db.run("INSERT INTO mis(mis) VALUES ('settle')");
    let explained = "SELECT count(*) FROM mis a JOIN mis_members b ON b.id = a.blocked_by
        WHERE a.zoom = b.zoom AND a.x0 <= b.x1 AND b.x0 <= a.x1 AND a.y0 <= b.y1 AND b.y0 <= a.y1";
    assert_eq!(db.one::<i64>(explained), 1500 - db.stat::<i64>("members"));
}
