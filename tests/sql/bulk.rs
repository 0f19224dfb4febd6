//! The command `bulk`. The model test plays it among all other steps, and `faults` breaks it.

use rusqlite::Connection;

use crate::support::{Sql, open, scatter, scratch_file, series, table};

const BULK: &str = "BEGIN; INSERT INTO mis(mis) VALUES ('bulk');";

/// Label-shaped boxes, each of which overlaps about ten others.
fn load_boxes(db: &Connection, rows: u32, extra: &str) {
    let (mut rng, side) = (fastrand::Rng::with_seed(1), f64::from(300 * rows).sqrt());
    let mut insert =
        db.prepare(&format!("INSERT INTO mis VALUES (?1, ?2, ?3, ?4, ?3 + 14{extra})")).unwrap();
    for id in 0..rows {
        let x = (rng.f64() - 0.3) * side;
        insert.execute((id, x, (rng.f64() - 0.5) * side, x + 20.0 + 70.0 * rng.f64())).unwrap();
    }
}

#[test]
fn a_load_keeps_about_as_many_as_writes_one_by_one() {
    let [slow, fast] = ["BEGIN", BULK].map(|begin| {
        let db = table("box(a, b, c, d)");
        db.run(begin);
        load_boxes(&db, 40_000, "");
        db.run("COMMIT");
        db.assert_sound();
        db.members().len() as f64
    });
    assert!(fast > 0.997 * slow, "{fast} against {slow}");
}

#[test]
fn every_rule_holds_across_patches_and_whatever_the_memory() {
    for (rules, values) in [
        ("priority(p)", ", ?1 * 7919 % 40009"),
        ("weight(w), partition(g)", ", ?1 % 17, ?1 % 3"),
        ("choice(c), priority(p)", ", ?1 / 2, ?1 / 2 % 50"),
    ] {
        let [roomy, tight] = [99_999, 300].map(|cache| {
            let db = table(&format!("box(a, b, x, y), {rules}"));
            db.run(&format!("SELECT dynmis_cache('mis', {cache}); {BULK}"));
            load_boxes(&db, 20_000, values);
            db.run("DELETE FROM mis WHERE id % 9 = 0; UPDATE mis SET x = x + 1 WHERE id % 7 = 0; COMMIT");
            db.assert_sound();
            assert_eq!(db.one::<i64>("SELECT count(*) FROM mis_pages WHERE id <= -1 - (6 << 40)"), 0);
            db.members()
        });
        assert_eq!(roomy, tight, "{rules}");
    }
}

#[test]
fn it_needs_a_transaction_and_ends_with_it() {
    let db = table("disk(x, y, r)");
    db.refuses("INSERT INTO mis(mis) VALUES ('bulk')", &["'bulk'", "BEGIN"]);
    db.run(&format!("{BULK} INSERT INTO mis VALUES (1, 0, 0, 1)"));
    for read in [
        "member FROM mis",
        "id FROM mis WHERE member = 1",
        "dynmis_check('mis')",
        "dynmis_svg('mis')",
    ] {
        db.refuses(&format!("SELECT {read}"), &["'settle'"]);
    }
    db.refuses("INSERT INTO mis VALUES (1, 5, 5, 1)", &["UNIQUE"]);
    db.run("COMMIT; BEGIN; INSERT INTO mis VALUES (2, 5, 5, 1)");
    assert_eq!(db.members(), [1, 2]);
}

#[test]
fn a_load_survives_a_rename_and_refuses_a_drop() {
    let rename = "ALTER TABLE m RENAME TO mis";
    for ending in [
        format!("{rename}; COMMIT"),
        format!("INSERT INTO m(m) VALUES ('settle'); {rename}; COMMIT"),
        format!("{rename}; SAVEPOINT a; DELETE FROM mis; ROLLBACK TO a; COMMIT"),
        format!("SAVEPOINT a; {rename}; ROLLBACK TO a; COMMIT; {rename}"),
        format!("{rename}; ALTER TABLE mis RENAME TO m; COMMIT; {rename}"),
    ] {
        let (_directory, path) = scratch_file();
        let db = open(&path);
        db.run("CREATE VIRTUAL TABLE m USING dynmis(disk(x, y, r))");
        db.run(&format!("BEGIN; INSERT INTO m(m) VALUES ('bulk'); {}", scatter("m", 1, 300)));
        db.refuses("DROP TABLE m", &[]);
        db.run(&ending);
        assert_eq!(open(&path).stat::<i64>("objects"), 300, "{ending}");
        open(&path).assert_sound();
    }
}

#[test]
fn a_trigger_that_writes_a_virtual_table_needs_settle() {
    let db = table("disk(x, y, r)");
    db.run(
        "CREATE VIRTUAL TABLE shown USING rtree(id, lo, hi);
         CREATE TRIGGER t AFTER INSERT ON mis_members BEGIN INSERT INTO shown VALUES (new.id, 0, 1); END",
    );
    let load = format!("{BULK} INSERT INTO mis VALUES (1, 0, 0, 1);");
    db.run(&load);
    db.refuses("COMMIT", &["'settle'"]);
    db.run(&format!("{load} INSERT INTO mis(mis) VALUES ('settle'); COMMIT"));
    assert_eq!(db.all::<i64>("SELECT id FROM shown"), [1]);
}

#[test]
fn the_ratio_holds_at_once() {
    let db = table("square(x, y, side), repair=off");
    db.run(&format!(
        "{BULK} INSERT INTO mis SELECT i, i % 60, i / 60, iif(i % 100 = 63, 45, 0.5) FROM {}; COMMIT",
        series(0, 3599)
    ));
    assert!(db.stat::<f64>("members") * db.stat::<f64>("ratio") >= 3564.0);
}

#[test]
fn a_large_load_reaches_the_feed_row_by_row_and_notices_a_skipped_row() {
    let db = table("interval(column1, batch), +stored");
    let load = |first: i64| {
        format!(
            "BEGIN; INSERT INTO mis(mis) VALUES ('bulk'); DELETE FROM mis;
             INSERT INTO mis SELECT i, 2 * i, 2 * i, -i FROM {}",
            series(first, first + 1199)
        )
    };
    db.run(&format!(
        "{}; COMMIT; CREATE TABLE feed(id);
         CREATE TRIGGER shown AFTER INSERT ON mis_members BEGIN INSERT INTO feed VALUES (-new.stored); END;
         CREATE TRIGGER hidden AFTER DELETE ON mis_members BEGIN INSERT INTO feed VALUES (old.id); END;
         {}; COMMIT",
        load(1),
        load(1201)
    ));
    assert_eq!(db.all::<i64>("SELECT id FROM feed"), Vec::from_iter(1..=2400));
    for (event, row) in [("INSERT", "new.id = 3400"), ("DELETE", "old.id = 1300")] {
        db.run(&format!(
            "CREATE TRIGGER skip BEFORE {event} ON mis_members WHEN {row} BEGIN SELECT RAISE(IGNORE); END"
        ));
        db.run(&load(3001));
        db.refuses("INSERT INTO mis(mis) VALUES ('settle')", &[&row[9..], "skipped"]);
        db.run("ROLLBACK; DROP TRIGGER skip");
    }
    db.assert_sound();
}
