//! Creating, renaming, copying and dropping a table, in the settings that hosts choose.

use rusqlite::backup::Backup;
use rusqlite::config::DbConfig;
use rusqlite::{Connection, OpenFlags, ffi};

use crate::support::{Sql, open, scatter, scratch_file, series, table};
use crate::tracking::{assert_in_step, follow, following};

const SCHEMA: &str = "SELECT name, sql FROM sqlite_master ORDER BY name";

fn fill(db: &Connection) {
    db.run("CREATE VIRTUAL TABLE mis USING dynmis(disk(x, y, r), +name TEXT)");
    db.run(&scatter("mis", 1, 500));
}

fn filled() -> Connection {
    let db = open(":memory:");
    fill(&db);
    db
}

/// Asserts that a table made by [`fill`] has the same future as one that nothing has happened to.
#[track_caller]
fn assert_unharmed(db: &Connection) {
    let [ours, theirs] = [db, &filled()].map(|db| {
        db.run(&format!("DELETE FROM mis WHERE id % 3 = 0; {}", scatter("mis", 501, 600)));
        db.assert_sound();
        db.members()
    });
    assert_eq!(ours, theirs);
}

/// What the shell's `.dump` writes: a virtual table as a row of the schema, and triggers last.
fn dump(db: &Connection) -> String {
    let mut script = String::from("BEGIN; PRAGMA writable_schema = ON;");
    let virtual_tables = "SELECT * FROM sqlite_master WHERE type = 'table' AND rootpage = 0";
    let insert =
        |table: &str, row: &str| format!("INSERT INTO {table} VALUES ({});", row.replace('|', ","));
    script.extend(db.lines(virtual_tables).iter().map(|row| insert("sqlite_master", row)));
    for name in db.all::<String>("SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage")
    {
        script += &db
            .one::<String>(&format!("SELECT sql || ';' FROM sqlite_master WHERE name = '{name}'"));
        script.extend(
            db.lines(&format!("SELECT * FROM {name}")).iter().map(|row| insert(&name, row)),
        );
    }
    script.extend(db.all::<String>("SELECT sql || ';' FROM sqlite_master WHERE type = 'trigger'"));
    script + "PRAGMA writable_schema = OFF; COMMIT"
}

#[test]
fn tables_of_one_name_in_main_temp_and_an_attached_database_are_apart() {
    let db = open(":memory:");
    db.run("ATTACH ':memory:' AS other; BEGIN");
    let schemas = [("main", 10), ("temp", 20), ("other", 30)];
    for (schema, rows) in schemas {
        db.run(&format!("CREATE VIRTUAL TABLE {schema}.mis USING dynmis(disk(x, y, r))"));
        db.run(&scatter(&format!("{schema}.mis"), 1, rows));
    }
    db.run("COMMIT");
    for (schema, rows) in schemas {
        let ask = format!(
            "SELECT count(*), json_extract(dynmis_stats('{schema}', 'MIS'), '$.objects'),
                    dynmis_check('{schema}', 'mis') FROM {schema}.mis"
        );
        assert_eq!(db.lines(&ask), [format!("{rows}|{rows}|'ok'")]);
    }
    assert_eq!(db.stat::<i64>("objects"), 20);
    db.run("ALTER TABLE temp.mis RENAME TO scratch; DROP TABLE other.mis; DETACH other");
    assert_eq!(db.stat::<i64>("objects"), 10);
    assert_eq!(db.one::<String>("SELECT dynmis_check('scratch')"), "ok");
}

#[test]
fn odd_names_are_never_run_as_sql() {
    for name in [r#"my "odd" table"#, "x'); DROP TABLE t; --", "{members}\n-- ?1", "größe_"] {
        let db = open(":memory:");
        let quoted = |suffix: &str| format!("\"{}{suffix}\"", name.replace('"', "\"\""));
        let (table, members, text) = (quoted(""), quoted("_members"), name.replace('\'', "''"));
        let (source, payload) = (quoted("_source"), quoted("_payload"));
        db.run(&format!(
            "CREATE VIRTUAL TABLE {table} USING dynmis(interval([order], größe), +{payload});
             CREATE TABLE {source}({table} INTEGER PRIMARY KEY, [order], größe, {payload} UNIQUE);
             SELECT dynmis_track('{text}', '{text}_source');
             REPLACE INTO {source} VALUES (1, 0, 1, 'a'), (2, 0, 2, 'a');
             INSERT INTO {table}({table}) VALUES ('rebuild')"
        ));
        let ask = format!("SELECT id, größe, {payload}, dynmis_check('{text}') FROM {members}");
        assert_eq!(db.lines(&ask), ["2|2.0|'a'|'ok'"]);
        db.run(&format!("ALTER TABLE {table} RENAME TO mis; DROP TABLE mis; DROP TABLE {source}"));
        assert_eq!(db.lines(SCHEMA), [""; 0]);
    }
}

#[test]
fn a_table_in_the_way_of_a_side_table_is_left_alone() {
    for side in ["members", "objects", "pages", "config"] {
        for (begin, commit) in [("", ""), ("BEGIN", "COMMIT")] {
            let db = filled();
            db.run(&format!("{begin}; CREATE TABLE new_{side} AS SELECT 'mine' AS kept"));
            let schema = db.lines(SCHEMA);
            db.refuses("CREATE VIRTUAL TABLE new USING dynmis", &[side, "already"]);
            db.refuses("ALTER TABLE mis RENAME TO new", &["already"]);
            db.run(commit);
            assert_eq!(db.lines(SCHEMA), schema);
            assert_eq!(db.one::<String>(&format!("SELECT kept FROM new_{side}")), "mine");
            assert_unharmed(&db);
        }
    }
}

#[test]
fn rename_moves_the_side_tables_and_their_triggers_and_drop_leaves_nothing() {
    let db = filled();
    db.run(
        "CREATE TABLE log(id);
         CREATE TRIGGER feed AFTER INSERT ON mis_members BEGIN INSERT INTO log VALUES (NEW.id); END;
         BEGIN;
         INSERT INTO mis(id, x, y, r) VALUES (901, -50, 0, 1);
         ALTER TABLE mis RENAME TO other;
         INSERT INTO other(id, x, y, r) VALUES (902, -90, 0, 1);
         INSERT INTO other(other) VALUES ('settle');
         ALTER TABLE other RENAME TO mis;
         INSERT INTO mis(id, x, y, r) VALUES (903, -70, 0, 1);
         COMMIT",
    );
    assert_eq!(db.all::<i64>("SELECT id FROM log WHERE id > 900"), [901, 902, 903]);
    db.assert_sound();
    db.run("DROP TABLE mis; DROP TABLE log");
    assert_eq!(db.lines(SCHEMA), [""; 0]);
}

#[test]
fn a_rename_that_cannot_work_changes_nothing() {
    for (begin, commit) in [("", ""), ("BEGIN", "COMMIT")] {
        let db = filled();
        db.run(&format!("{begin}; CREATE VIEW shown AS SELECT * FROM mis_members"));
        let schema = db.lines(SCHEMA);
        for name in ["X", "name", "id", "member", "blocked_by", "dynmis_action"] {
            db.refuses(&format!("ALTER TABLE mis RENAME TO {name}"), &["share the name"]);
        }
        db.refuses("ALTER TABLE mis RENAME TO other", &["shown"]);
        db.run(commit);
        assert_eq!(db.lines(SCHEMA), schema);
        assert_unharmed(&db);
    }
}

#[test]
fn vacuum_backup_and_dump_make_faithful_copies() {
    let (directory, path) = scratch_file();
    let [vacuumed, backed_up, dumped] = ["v", "b", "d"].map(|name| directory.path().join(name));
    let db = open(path);
    fill(&db);
    db.execute("VACUUM INTO ?", [vacuumed.to_str()]).unwrap();
    assert_unharmed(&open(vacuumed));

    // The target has a table of the same name, with its pages cached.
    let mut target = open(backed_up);
    fill(&target);
    target.run("DELETE FROM mis WHERE id > 9");
    Backup::new(&db, &mut target).unwrap().step(-1).unwrap();
    assert_unharmed(&target);

    Connection::open(&dumped).unwrap().run(&dump(&db));
    assert_unharmed(&open(dumped));
    db.run("VACUUM");
    assert_unharmed(&db);
}

#[test]
fn tracking_survives_a_dump_and_a_vacuum() {
    let (_directory, path) = scratch_file();
    Connection::open(&path).unwrap().run(&dump(&following("UNIQUE")));
    let db = open(path);
    db.run("VACUUM; REPLACE INTO places VALUES (7, 60, 0, 2, 'a', NULL)");
    assert_in_step(&db);
    db.refuses("DELETE FROM mis", &["follows"]);
}

#[test]
fn the_file_stops_growing_when_rows_come_and_go() {
    let db = table("interval(lo, hi)");
    let sizes = [(); 10].map(|()| {
        let rows = format!("SELECT i * 7919 % 100003 AS lo FROM {}", series(1, 10_000));
        db.run(&format!(
            "INSERT INTO mis(lo, hi) SELECT lo, lo + 20 FROM ({rows}); DELETE FROM mis"
        ));
        db.one::<i64>("PRAGMA page_count")
    });
    assert!(sizes[9] <= sizes[0] + sizes[0] / 50, "{sizes:?}");
    db.assert_sound();
}

#[test]
fn a_read_only_file_answers_every_question_and_needs_no_extension_for_its_members() {
    let (_directory, path) = scratch_file();
    fill(&open(&path));
    let db = Connection::open_with_flags(&path, OpenFlags::SQLITE_OPEN_READ_ONLY).unwrap();
    assert_eq!(db.members(), filled().members());
    dynmis::register(&db).unwrap();
    let ask = "SELECT id, blocked_by FROM mis WHERE mis MATCH dynmis_ball(50, 50, 20)";
    assert_eq!(db.lines(ask), filled().lines(ask));
    assert_eq!(db.refuses("DELETE FROM mis", &["readonly"]), ffi::SQLITE_READONLY);
    db.assert_sound();
}

#[test]
fn it_works_under_each_setting_of_the_connection() {
    for pragma in [
        "trusted_schema = OFF",
        "foreign_keys = ON",
        "encoding = 'UTF-16be'",
        "encoding = 'UTF-16le'",
        "auto_vacuum = FULL",
        "page_size = 512",
        "count_changes = ON",
    ] {
        let db = open(":memory:");
        db.run(&format!("PRAGMA {pragma}"));
        fill(&db);
        db.run(
            "UPDATE mis SET name = 'größe ' || id;
             CREATE VIEW seventh AS SELECT name, dynmis_stats('mis') FROM mis WHERE id = 7",
        );
        let window =
            "SELECT name FROM mis WHERE mis MATCH dynmis_box('0', ' 0,0 ', 200, 200) AND id = 7";
        for query in ["SELECT name FROM seventh", window] {
            assert_eq!(db.one::<String>(query), "größe 7", "{pragma}");
        }
        assert_unharmed(&db);
        db.run("DROP VIEW seventh; DROP TABLE mis");
        follow(&db, "UNIQUE");
        assert_in_step(&db);
    }
}

#[test]
fn defensive_mode_guards_the_shadow_tables_and_allows_triggers_on_the_members() {
    let db = open(":memory:");
    db.set_db_config(DbConfig::SQLITE_DBCONFIG_DEFENSIVE, true).unwrap();
    fill(&db);
    for shadow in ["objects", "pages", "config"] {
        db.refuses(&format!("DELETE FROM mis_{shadow}"), &["may not be modified"]);
    }
    db.run("CREATE TRIGGER feed AFTER INSERT ON mis_members BEGIN SELECT 1; END");
    assert_unharmed(&db);
    db.run("INSERT INTO mis(mis) VALUES ('rebuild'); ALTER TABLE mis RENAME TO other; DROP TABLE other");
    assert_eq!(db.lines(SCHEMA), [""; 0]);
}
