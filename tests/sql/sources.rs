//! A followed table through an application's life: migrations, drift, locks and reprojection.

use std::time::Duration;

use crate::support::{Sql, open, scratch_file, table};
use crate::tracking::{TRACK, assert_in_step, follow, following};

#[test]
fn one_line_follows_a_migrated_source_again_by_its_renamed_columns() {
    let db = following("");
    db.run(
        "ALTER TABLE places RENAME note TO remark; ALTER TABLE places RENAME east TO e;
         UPDATE places SET size = 4 WHERE fid = 3;
         CREATE TABLE new(fid INTEGER PRIMARY KEY, e, y, size, name TEXT NOT NULL);
         INSERT INTO new SELECT fid, e, y, size, name FROM places;
         DROP TABLE places; ALTER TABLE new RENAME TO places;
         INSERT INTO places VALUES (4, 30, 0, 2, 'd')",
    );
    assert!(!db.stat::<bool>("following"));
    assert!(db.one::<String>("SELECT dynmis_check('mis')").contains("dynmis_track"));
    assert_eq!(db.one::<i64>("SELECT dynmis_track('mis')"), 4);
    db.run("ALTER TABLE places RENAME e TO east; DELETE FROM places WHERE fid = 1");
    assert_in_step(&db);
}

#[test]
fn a_table_that_never_followed_has_no_source() {
    let db = table("disk(x, y, r)");
    assert_eq!((db.stat::<Option<String>>("source"), db.stat("following")), (None, false));
    db.refuses("SELECT dynmis_track('mis')", &["no record of a source"]);
}

#[test]
fn the_check_finds_a_ghost_a_missing_row_and_a_stale_value() {
    let unseen = |write: &str| {
        let db = following("");
        db.set_db_config(rusqlite::config::DbConfig::SQLITE_DBCONFIG_ENABLE_TRIGGER, false)
            .unwrap();
        db.run(write);
        db.one::<String>("SELECT dynmis_check('mis')")
    };
    assert!(unseen("DELETE FROM places WHERE fid = 2").contains("1 of the stored rows"));
    assert!(
        unseen("INSERT INTO places VALUES (9, 0, 0, 1, 'z', 0)")
            .contains("row 9 of places is missing")
    );
    assert!(
        unseen("UPDATE places SET size = 3 WHERE fid = 1")
            .contains("row 1 of places has another r")
    );
    assert_eq!(unseen("UPDATE places SET note = 3"), "ok");
}

#[test]
fn tracking_waits_for_a_lock() {
    let (_directory, path) = scratch_file();
    let (db, other) = (open(&path), open(&path));
    follow(&db, "");
    db.busy_timeout(Duration::from_secs(60)).unwrap();
    other.run("BEGIN IMMEDIATE");
    let holder = std::thread::spawn(move || {
        std::thread::sleep(Duration::from_millis(100));
        other.run("INSERT INTO places VALUES (4, 30, 0, 2, 'd', NULL); COMMIT");
    });
    assert_eq!(db.one::<i64>(TRACK), 4);
    holder.join().unwrap();
}

#[test]
fn a_reprojected_source_is_followed() {
    let db = table("geometry(g)");
    db.run(
        "CREATE TABLE s(id INTEGER PRIMARY KEY, g);
         INSERT INTO s(g) VALUES ('SRID=4326;POINT(1 1)'), ('SRID=4326;POINT(2 2)');
         SELECT dynmis_track('mis', 's'); SELECT dynmis_untrack('mis');
         UPDATE s SET g = replace(g, '4326', '3857'); SELECT dynmis_track('mis')",
    );
    assert_eq!(db.lines("SELECT * FROM mis_members"), db.lines("SELECT * FROM s"));
}

#[test]
fn a_replace_through_a_generated_column_leaves_no_ghost() {
    let db = following("");
    db.run("ALTER TABLE places ADD twice AS (2 * east); CREATE UNIQUE INDEX u ON places(twice)");
    db.run(TRACK);
    db.run("REPLACE INTO places VALUES (4, 10, 5, 2, 'd', NULL)");
    assert_eq!(db.all::<i64>("SELECT id FROM mis"), [1, 2, 4]);
}
