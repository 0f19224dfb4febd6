//! `INSERT INTO mis(mis) VALUES ('…')`, and the functions that take a table.

use rusqlite::Connection;

use crate::support::{Sql, scatter, series, table};

fn command(db: &Connection, command: &str) {
    db.run(&format!("INSERT INTO mis(mis) VALUES ('{command}')"));
    db.assert_sound();
}

#[test]
fn settle_finishes_what_the_cap_held_back() {
    let db = table("interval(lo, hi), priority(rank), max_changes=4");
    db.run(&format!("INSERT INTO mis SELECT i, i, i, 0 FROM {}", series(1, 100)));
    db.run("INSERT INTO mis VALUES (0, 0, 200, 1)");
    assert!(db.stat::<i64>("pending") > 0 && db.members().len() >= 96);
    command(&db, " Settle ");
    assert_eq!((db.members(), db.stat("pending"), db.stat("most_changes")), (vec![0], 0, 4));
}

#[test]
fn optimize_finds_more_and_never_fewer() {
    let db = table("disk(x, y, r), repair=off");
    db.run(&scatter("mis", 1, 1000));
    let mut sizes = vec![db.members().len()];
    for text in ["optimize", "optimize = 2", "optimize=1"] {
        command(&db, text);
        sizes.push(db.members().len());
    }
    assert!(sizes.is_sorted() && sizes[1] > sizes[0] + sizes[0] / 10, "{sizes:?}");
}

#[test]
fn rebuild_depends_on_the_rows_alone() {
    for options in ["repair=on", "repair=off", "priority(r)", "partition(r), choice(x)"] {
        let [direct, winding] = [(); 2].map(|()| table(&format!("disk(x, y, r), {options}")));
        direct.run(&scatter("mis", 1, 600));
        winding.run(&format!("{}; {}", scatter("mis", 301, 900), scatter("mis", 1, 300)));
        command(&winding, "optimize");
        winding.run("DELETE FROM mis WHERE id > 600");
        assert_ne!(direct.members(), winding.members(), "{options}");
        let [direct, winding] = [direct, winding].map(|db| {
            command(&db, "rebuild");
            (db.members(), db.one::<String>("SELECT dynmis_stats('mis')"))
        });
        assert_eq!(direct, winding, "{options}");
    }
}

#[test]
fn a_small_cache_outlives_a_change_of_schema_and_changes_no_result() {
    let [(small, written), (large, kept)] = ["cache=0", "cache=99999999999999999"].map(|size| {
        let db = table("disk(x, y, r)");
        command(&db, size);
        db.run("CREATE TABLE t(a); ALTER TABLE t RENAME a TO b; BEGIN");
        db.run(&scatter("mis", 1, 1000));
        (db.members(), db.one::<i64>("SELECT count(*) FROM mis_pages"))
    });
    assert_eq!(small, large);
    assert!(written > 10 * kept, "{written} pages left a small cache, and {kept} a large one");
}

#[test]
fn an_unknown_command_is_an_error_that_lists_the_known_ones() {
    let db = table("");
    for bad in ["'optimise'", "'optimize=0'", "'optimize=-1'", "'settle=1'", "'cache'", "''", "7"] {
        db.refuses(&format!("INSERT OR IGNORE INTO mis(mis) VALUES ({bad})"), &[bad, "'rebuild'"]);
    }
}

#[test]
fn stats_is_json_with_the_documented_keys() {
    let db = table("disk(x, y, r)");
    db.run(&scatter("mis", 1, 300));
    assert_eq!(
        db.all::<String>("SELECT key FROM json_each(dynmis_stats('mis'))").join(" "),
        "objects members pending max_changes epsilon ratio opt_upper_bound rounds mixes \
         most_changes format source following"
    );
    assert_eq!((db.stat("objects"), db.stat("members")), (300, db.members().len() as i64));
    assert_eq!(db.one::<String>("SELECT dynmis_version()"), env!("CARGO_PKG_VERSION"));
}

#[test]
fn a_function_refuses_what_is_not_a_dynmis_table() {
    let db = table("");
    db.run(
        "CREATE VIEW disguise AS SELECT rowid AS rowid FROM mis;
         CREATE VIEW endless AS SELECT dynmis_stats('endless') AS rowid",
    );
    for function in ["dynmis_stats", "dynmis_check", "dynmis_untrack"] {
        for (arguments, expected) in [
            ("", "a table's name"),
            ("NULL", "got NULL"),
            ("'nowhere'", "no such table"),
            ("'main.mis'", "no such table"),
            ("'temp', 'mis'", "no such table"),
            ("'mis; DROP TABLE mis'", "no such table"),
            ("'mis_members'", "not a dynmis table"),
            ("'disguise'", "not a dynmis table"),
            ("'endless'", "not a dynmis table"),
            ("'mis', 1, 2", "too many arguments"),
        ] {
            db.refuses(&format!("SELECT {function}({arguments})"), &[function, expected]);
        }
    }
    db.assert_sound();
}

#[test]
fn optimize_puts_a_gain_at_a_higher_priority_before_any_below() {
    let db = table("interval(lo, hi), priority(p), repair=off");
    // Two of priority 3 replace the first. That frees the one of priority 2, which displaces four.
    db.run("INSERT INTO mis(lo, hi, p) VALUES (0, 10, 3), (0, 1, 3), (2, 3, 3), (9, 40, 2)");
    db.run("INSERT INTO mis(lo, hi, p) VALUES (12, 13, 1), (14, 15, 1), (16, 17, 1), (18, 19, 1)");
    db.run("INSERT INTO mis(mis) VALUES ('optimize')");
    assert_eq!(db.members(), [2, 3, 4]);
    db.assert_sound();
}
