//! Steps of the zoom, markers, and the rules that each row can have, on cases worked out by hand.

use super::PLACES;
use crate::support::{Sql, series, table};

#[test]
fn a_label_comes_at_the_first_step_at_which_it_fits() {
    // The points are 64 pixels apart at zoom 3, and 70 at zoom 3.13.
    for (step, minzoom) in [("1", "4"), ("0.5", "3.5"), ("0.25", "3.25"), ("0.125", "3.25")] {
        let db = table(&format!("label(lon, 0, 70, 9), zoom_step={step}"));
        db.run("INSERT INTO mis VALUES (1, 0), (2, 5.625)");
        assert_eq!(db.one::<String>("SELECT quote(max(minzoom)) FROM mis_members"), minzoom);
        let kind = if step == "1" { "integer" } else { "real" };
        assert_eq!(db.all::<String>("SELECT typeof(minzoom) FROM mis"), [kind; 2]);
        let late = format!("SELECT blocked_by FROM mis WHERE minzoom <= {minzoom} ORDER BY id");
        assert_eq!(db.lines(&late), ["NULL", "1"]);
    }
}

#[test]
fn a_label_may_stand_in_the_corner_between_a_text_and_its_marker() {
    // At zoom 3 the second point is 64 pixels east of the first, and so below the first one's text.
    let db = table("label(lon, 0, w, 9), zooms=3, positions(at), dot(d)");
    db.run("INSERT INTO mis VALUES (1, 0, 99, 'bottom-left', 10), (2, 5.625, 20, NULL, NULL)");
    assert_eq!(db.lines(PLACES), ["1|3|'bottom-left'", "2|3|'center'"]);
    db.run("UPDATE mis SET d = 11 WHERE id = 2");
    assert_eq!(db.members(), [1]);
}

#[test]
fn a_label_that_is_gone_blocks_nothing() {
    let db = table("label(0, lat, 50, 9), priority(p), zooms(first=1, last=9)");
    db.run("INSERT INTO mis VALUES (1, 0, 3, 2, 4), (2, 0, 2, NULL, NULL), (3, 0, 1, 1, 1)");
    assert_eq!(db.lines(PLACES), ["1|2|'center'", "2|5|'center'", "3|1|'center'"]);
    db.run("UPDATE mis SET last = 9 WHERE id = 1");
    assert_eq!(db.members(), [1, 3]);
}

#[test]
fn a_fixed_label_over_a_crowd_comes_once_the_crowd_has_made_way() {
    let db = table("label(lon, lat, w, h), fixed(pin), zooms=4-6, positions=4");
    db.run(&format!("INSERT INTO mis SELECT i, i % 30, i / 30, 3, 3, 0 FROM {}", series(1, 900)));
    db.run("INSERT INTO mis VALUES (-1, -1, -1, 9000, 9000, 1)");
    assert!(db.stat::<i64>("pending") > 0 && db.stat::<i64>("most_changes") <= 32);
    db.assert_sound();
    db.run(
        "INSERT INTO mis VALUES (-2, -1, -1, 9, 9, 'true'); INSERT INTO mis(mis) VALUES ('settle')",
    );
    assert_eq!(db.lines(PLACES), ["-2|4|'bottom-left'", "-1|4|'bottom-left'"]);
    db.assert_sound();
}

#[test]
fn a_row_with_a_bad_rule_is_refused() {
    let db =
        table("label(lon, 0, 9, 9), zooms(first=2, last=9), positions(at=4), dot(d), fixed(pin)");
    for (column, value, words) in [
        ("first", "1", "not before the table's first"),
        ("first", "2.5", "a whole zoom"),
        ("first", "10", "not before the row's first"),
        ("last", "10", "not after the table's last"),
        ("at", "2", "1, 4 or 8"),
        ("at", "'north'", "name of an anchor"),
        ("at", "x'34'", "1, 4 or 8"),
        ("d", "1e6", "pixels"),
        ("pin", "'perhaps'", "column pin"),
    ] {
        db.refuses(&format!("INSERT INTO mis(lon, {column}) VALUES (0, {value})"), &[words]);
    }
    assert_eq!(db.stat::<i64>("objects"), 0);
}
