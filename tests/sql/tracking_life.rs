//! `dynmis_track` through migrations, renames, other schemas and other connections.

use rusqlite::Connection;
use rusqlite::config::DbConfig;

use crate::support::{Sql, open, scratch_file};
use crate::tracking::{TRACK, assert_in_step, follow, following};

const TRIGGERS: &str = "SELECT name FROM sqlite_master WHERE type = 'trigger' ORDER BY name";
const REPLACE: &str = "REPLACE INTO places VALUES (7, 60, 0, 2, 'a', NULL)";

#[test]
fn tracking_again_mends_a_recreated_source_with_one_set_of_triggers() {
    let db = following("");
    db.run(TRACK);
    let triggers = ["dynmis_mis_delete", "dynmis_mis_insert", "dynmis_mis_update"];
    assert_eq!(db.all::<String>(TRIGGERS), triggers);
    db.run(
        "CREATE TABLE next(fid INTEGER PRIMARY KEY, east, y, size, name);
         INSERT INTO next VALUES (2, 5, 5, 2, 'moved'), (8, 0, 0, 2, 'new');
         DROP TABLE places;
         ALTER TABLE next RENAME TO places",
    );
    assert!(db.one::<String>("SELECT dynmis_check('mis')").contains("triggers are missing"));
    assert_eq!(db.one::<i64>(TRACK), 2);
    assert_eq!(db.all::<String>(TRIGGERS), triggers);
    assert_in_step(&db);
}

#[test]
fn a_failed_call_leaves_the_earlier_tracking_in_force() {
    for (begin, commit) in [("", ""), ("BEGIN", "COMMIT")] {
        let db = following("UNIQUE");
        db.run(begin);
        db.run("INSERT INTO places VALUES (4, 20, 0, 2, 'd', NULL)");
        let track = "SELECT dynmis_track('mis', 'places', 'x', 'east', 'r', '3 - fid')";
        db.refuses(track, &["source row 4", "column r", "-1"]);
        assert_in_step(&db);
        db.run(REPLACE);
        db.run(commit);
        assert_in_step(&db);
    }
}

#[test]
fn tracking_is_undone_by_a_rollback_and_works_inside_a_write() {
    let db = following("");
    db.run("SELECT dynmis_untrack('mis'); DELETE FROM mis; CREATE TABLE log(copied)");
    db.run(&format!("BEGIN; {TRACK}; ROLLBACK"));
    assert_eq!((db.lines(TRIGGERS).len(), db.stat::<i64>("objects")), (0, 0));
    db.run(&format!("INSERT INTO log {TRACK}"));
    db.run(&format!("CREATE TABLE again AS {TRACK}"));
    assert_eq!(db.lines("SELECT * FROM log, again"), ["3|3"]);
    db.run(REPLACE);
    assert_in_step(&db);
}

#[test]
fn either_table_and_the_sources_columns_can_be_renamed() {
    let db = following("UNIQUE");
    db.run(
        r#"ALTER TABLE mis RENAME TO "o""ther";
           ALTER TABLE places RENAME TO old;
           ALTER TABLE old RENAME east TO easting;
           ALTER TABLE old RENAME fid TO id;
           REPLACE INTO old VALUES (7, 60, 0, 2, 'a', NULL);
           DELETE FROM old WHERE id = 3"#,
    );
    assert_eq!(db.all::<i64>(r#"SELECT id FROM "o""ther_members""#), [2, 7]);
    assert_eq!(db.one::<String>(r#"SELECT dynmis_check('o"ther')"#), "ok");

    // A new table takes the old name, and must not take the old triggers.
    follow(&db, "UNIQUE");
    assert_eq!(db.lines(TRIGGERS).len(), 10);
    db.run(r#"DROP TABLE "o""ther"; DELETE FROM old"#);
    assert_eq!(db.lines(TRIGGERS).len(), 5);
    db.run(REPLACE);
    assert_in_step(&db);
}

#[test]
fn a_legacy_rename_that_would_strand_the_triggers_is_refused() {
    let db = following("");
    db.run("PRAGMA legacy_alter_table = ON; BEGIN");
    db.refuses("ALTER TABLE mis RENAME TO other", &["legacy_alter_table"]);
    db.run(REPLACE);
    db.run("COMMIT");
    assert_in_step(&db);
}

#[test]
fn dropping_the_table_frees_the_source() {
    let db = following("UNIQUE");
    db.run("BEGIN; DROP TABLE mis; DELETE FROM places; ROLLBACK");
    db.run(REPLACE);
    assert_in_step(&db);
    db.run("DROP TABLE mis; DELETE FROM places");
    assert_eq!(db.all::<String>("SELECT DISTINCT tbl_name FROM sqlite_master"), ["places"]);
}

#[test]
fn each_schema_follows_its_own_source() {
    let db = open(":memory:");
    db.run("ATTACH ':memory:' AS \"a b\"");
    let schemas = [("main", 1), ("temp", 2), ("a b", 3)];
    for (schema, _) in schemas {
        db.run(&format!(
            "CREATE TABLE [{schema}].t(id INTEGER PRIMARY KEY, lo UNIQUE, hi);
             INSERT INTO [{schema}].t VALUES (9, 0, 1);
             CREATE VIRTUAL TABLE [{schema}].mis USING dynmis(interval(lo, hi))"
        ));
    }
    for (schema, id) in schemas {
        assert_eq!(db.one::<i64>(&format!("SELECT dynmis_track('{schema}', 'mis', 't')")), 1);
        db.run(&format!("REPLACE INTO [{schema}].t VALUES ({id}, 0, 1)"));
    }
    for (schema, id) in schemas {
        let state = format!("SELECT id, dynmis_check('{schema}', 'mis') FROM [{schema}].mis");
        assert_eq!(db.lines(&state), [format!("{id}|'ok'")]);
    }
    for (schema, _) in schemas {
        db.run(&format!("DROP TABLE [{schema}].mis; DELETE FROM [{schema}].t"));
    }
}

#[test]
fn it_works_in_defensive_mode_with_an_untrusted_schema() {
    let db = open(":memory:");
    db.set_db_config(DbConfig::SQLITE_DBCONFIG_DEFENSIVE, true).unwrap();
    db.run("PRAGMA trusted_schema = OFF; PRAGMA foreign_keys = ON");
    follow(&db, "UNIQUE");
    db.run(REPLACE);
    assert_in_step(&db);
    assert_eq!(db.one::<i64>("SELECT dynmis_untrack('mis')"), 5);
}

#[test]
fn without_the_extension_the_source_reads_but_never_drifts() {
    let (_directory, path) = scratch_file();
    let db = open(&path);
    follow(&db, "");
    let bare = Connection::open(&path).unwrap();
    assert_eq!(bare.members(), [1, 3]);
    for write in [REPLACE, "UPDATE places SET east = 5", "DELETE FROM places"] {
        bare.refuses(write, &["no such module"]);
    }
    assert_in_step(&db);
    for trigger in bare.all::<String>(TRIGGERS) {
        bare.run(&format!("DROP TRIGGER {trigger}"));
    }
    bare.run(REPLACE);
    assert!(db.one::<String>("SELECT dynmis_check('mis')").contains("0 of 3"));
}

#[test]
fn another_connection_learns_that_the_table_follows_a_source() {
    let (_directory, path) = scratch_file();
    let (db, other) = (open(&path), open(&path));
    follow(&db, "UNIQUE");
    db.run("SELECT dynmis_untrack('mis')");
    other.run("DELETE FROM mis WHERE id = 1");
    db.run(TRACK);
    other.refuses("DELETE FROM mis WHERE id = 1", &["follows"]);
    other.run(REPLACE);
    assert_in_step(&db);
}

#[test]
fn a_source_whose_own_triggers_need_another_extension_can_be_followed() {
    let db = following("");
    db.run("CREATE TRIGGER gis AFTER UPDATE ON places BEGIN SELECT ST_IsEmpty(NEW.east); END");
    assert_eq!(db.one::<i64>(TRACK), 3);
    assert_in_step(&db);
}
