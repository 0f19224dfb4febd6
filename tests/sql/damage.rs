//! A damaged or forged file gives an error, never a crash, and `rebuild` mends it.

use rusqlite::{Connection, ffi};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::declared::{DECLARED, DISKS};
use crate::support::{Sql, scatter, series, table};

const REBUILD: &str = "INSERT INTO mis(mis) VALUES ('rebuild')";
const DROP_CACHE: &str = "INSERT INTO mis(mis) VALUES ('cache=1024')";

/// A window from `lo` to `hi` on each axis of a table.
fn window(db: &Connection, lo: i32, hi: i32) -> String {
    match db.one("SELECT count(*) FROM pragma_table_info('mis') WHERE name = 'y'") {
        0 => format!("dynmis_box({lo}, {hi})"),
        _ => format!("dynmis_box({lo}, {lo}, {hi}, {})", hi.min(90)),
    }
}

fn everywhere(db: &Connection) -> String {
    format!("SELECT count(*) FROM mis WHERE mis MATCH {}", window(db, -9, 180))
}

fn filled() -> Connection {
    let db = DISKS.filled(1000);
    db.run(DROP_CACHE);
    db
}

/// A table of each declaration, with no pages in its cache.
fn every_table() -> impl Iterator<Item = Connection> {
    let declared = DECLARED.iter().map(|declared| declared.filled(300));
    declared.inspect(|db| db.run(DROP_CACHE)).chain([filled()])
}

fn report(db: &Connection) -> String {
    db.one("SELECT dynmis_check('mis')")
}

/// Edits a page's bytes, and gives it the checksum that it then needs.
fn forge(db: &Connection, page: i64, edit: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes: Vec<u8> = db.one(&format!("SELECT data FROM mis_pages WHERE id = {page}"));
    bytes.truncate(bytes.len() - 8);
    edit(&mut bytes);
    bytes.extend(xxh3_64_with_seed(&bytes, page.cast_unsigned()).to_le_bytes());
    db.execute("UPDATE mis_pages SET data = ? WHERE id = ?", (bytes, page)).unwrap();
}

#[track_caller]
fn assert_noticed_and_mended(db: &Connection) {
    let rows = db.lines("SELECT * FROM mis_objects");
    assert_eq!(db.refuses(&everywhere(db), &["table mis", "'rebuild'"]), ffi::SQLITE_CORRUPT_VTAB);
    assert_eq!(db.refuses("DELETE FROM mis", &["'rebuild'"]), ffi::SQLITE_CORRUPT_VTAB);
    assert!(report(db).contains("page"));
    assert_eq!(db.lines("SELECT * FROM mis"), rows);
    db.run("BEGIN; DROP TABLE mis; ROLLBACK");
    db.run(REBUILD);
    assert_eq!(db.one::<i64>(&everywhere(db)), rows.len() as i64);
    db.assert_sound();
}

#[test]
fn flipped_cut_swapped_and_missing_pages_are_noticed() {
    for page in [0, 1, 5] {
        for damage in [
            "UPDATE mis_pages SET data = CAST(substr(data, 1, 20) || 'z' || substr(data, 22) AS BLOB)",
            "UPDATE mis_pages SET data = substr(data, 1, 100)",
            "UPDATE mis_pages SET data = X''",
            "UPDATE mis_pages SET data = 7",
            "UPDATE mis_pages SET data = (SELECT data FROM mis_pages WHERE id = 2)",
            "DELETE FROM mis_pages",
        ] {
            for db in every_table() {
                db.run(&format!("{damage} WHERE id = {page}"));
                assert_noticed_and_mended(&db);
            }
        }
    }
}

#[test]
fn a_cycle_of_pages_is_noticed() {
    // A node starts with its length and its level. Its children follow four words of flags.
    let inner = "SELECT id FROM mis_pages WHERE id > 0 AND substr(data, 5, 1) <> X'00'";
    for db in every_table() {
        for page in db.all::<i64>(inner) {
            forge(&db, page, |bytes| bytes[40..48].copy_from_slice(&page.to_le_bytes()));
        }
        assert_noticed_and_mended(&db);
    }
}

#[test]
fn a_dropped_side_table_is_mended_unless_it_held_the_rows() {
    for side in ["members", "pages", "config"] {
        let db = filled();
        db.run(&format!("DROP TABLE mis_{side}"));
        db.refuses("INSERT INTO mis VALUES (0, -50, 0, 1)", &[&format!("mis_{side}")]);
        db.run(REBUILD);
        assert_eq!(db.stat::<i64>("objects"), 1000);
        db.assert_sound();
    }
    let db = filled();
    db.run("DROP TABLE mis_objects");
    db.refuses(REBUILD, &["mis_objects"]);
    db.run("DROP TABLE mis");
}

#[test]
fn a_write_that_meets_damage_half_way_cannot_be_committed_unless_a_rebuild_stands() {
    for (rescue, commits) in [
        ("", false),
        ("SAVEPOINT later; ROLLBACK TO later", false),
        ("ROLLBACK TO earlier", true),
        ("@", true),
        ("@; SAVEPOINT later; ROLLBACK TO later", true),
        ("SAVEPOINT later; @; ROLLBACK TO later", false),
    ] {
        let db = filled();
        db.run("DELETE FROM mis_pages WHERE id > 0; BEGIN; SAVEPOINT earlier");
        db.refuses("INSERT INTO mis VALUES (0, 0, 0, 1)", &["'rebuild'"]);
        db.refuses("DELETE FROM mis WHERE id = 1", &["must be rolled back"]);
        db.run(&rescue.replace('@', REBUILD));
        assert_eq!(db.execute_batch("COMMIT").is_ok(), commits, "{rescue}");
        assert!(db.is_autocommit());
        assert_eq!(report(&db) == "ok", commits && rescue.contains('@'));
    }
}

#[test]
fn an_edit_of_the_members_table_is_named_and_mended() {
    for (edit, fault) in [
        ("DELETE FROM mis_members WHERE id = 1", "row 1 is missing from mis_members"),
        ("UPDATE mis_members SET hi = 9", "row 1 has other values in mis_members"),
        ("INSERT INTO mis_members VALUES (2, 0, 1)", "row 2 is not a member"),
        ("INSERT INTO mis_members VALUES (3, 0, 1)", "row 3 is not stored"),
    ] {
        let db = table("interval(lo, hi)");
        db.run(&format!("INSERT INTO mis VALUES (1, 0, 1), (2, 0, 1); {edit}"));
        assert!(report(&db).contains(fault), "{}", report(&db));
        // Virtual tables have had a say in it since SQLite 3.44.
        let integrity: String = db.one("PRAGMA integrity_check");
        assert_eq!(integrity.contains(fault), rusqlite::version_number() >= 3_044_000);
        db.run(REBUILD);
        assert_eq!(db.lines("SELECT * FROM mis_members"), ["1|0.0|1.0"]);
        assert_eq!(db.one::<String>("PRAGMA integrity_check"), "ok");
    }
}

#[test]
fn a_lost_member_or_a_moved_label_is_named_and_mended() {
    for db in every_table() {
        let first: i64 = db.one("SELECT min(id) FROM mis_members");
        let mut edits = vec!["DELETE FROM mis_members"];
        if db.prepare("SELECT anchor FROM mis_members").is_ok() {
            edits.push("UPDATE mis_members SET minzoom = minzoom + 1");
            edits.push("UPDATE mis_members SET anchor = 'left'");
        }
        for edit in edits {
            db.run(&format!("BEGIN; {edit} WHERE id = {first}"));
            assert!(report(&db).contains(&format!("row {first} ")), "{edit}: {}", report(&db));
            db.run(REBUILD);
            db.assert_sound();
            db.run("ROLLBACK");
        }
    }
}

#[test]
fn a_later_format_is_refused_by_number_and_left_as_it_is() {
    let db = filled();
    let ours = format!("format {}", db.stat::<i64>("format"));
    forge(&db, 0, |bytes| bytes[6..8].copy_from_slice(&999_u16.to_le_bytes()));
    let contents = || {
        ["pages", "objects", "members"].map(|side| db.lines(&format!("SELECT * FROM mis_{side}")))
    };
    let before = contents();
    for statement in [
        "SELECT * FROM mis",
        "SELECT dynmis_check('mis')",
        "INSERT OR IGNORE INTO mis VALUES (0, 0, 0, 1)",
        "DELETE FROM mis",
        "ALTER TABLE mis RENAME TO other",
        REBUILD,
    ] {
        db.refuses(statement, &["format 999", &ours]);
    }
    assert_eq!(contents(), before);
}

/// Tables whose pages are worth forging: one at each stage of a round, one with every role, and one
/// of each declaration. Each comes with a window, and an insert of further rows.
fn subjects() -> Vec<(Connection, String, String)> {
    let stopped = |short: i64| {
        let db = table("square(x, y, r), repair=off, max_changes=4");
        db.run(&format!(
            "INSERT INTO mis SELECT -i, i % 10 * 10, i / 10 * 10, 9 FROM {};
             INSERT INTO mis SELECT i, i % 10 * 10 + i / 100 % 3 * 2, i / 10 % 10 * 10 + i / 300 * 2, 1
               FROM {}",
            series(0, 99),
            series(1, short)
        ));
        db
    };
    let roles = table("disk(x, y, r), priority(y), partition(r), choice(x)");
    roles.run(&scatter("mis", 1, 300));
    let shapes = [1, 40, 120, 200, 280, 360].into_iter().map(stopped).chain([roles]);
    let shapes =
        shapes.map(|db| (db, "dynmis_ball(50, 50, 30)".into(), scatter("mis", 2001, 2030)));
    let declared = DECLARED.iter().map(|it| {
        let db = it.filled(150);
        let window = window(&db, 10, 40);
        (db, window, it.insert(2001, 2030))
    });
    shapes.chain(declared).collect()
}

#[test]
fn forged_pages_with_true_checksums_cause_no_panic_and_no_hang() {
    let words = [0, 1, 2, 33, 1 << 32, 1 << 47, 1 << 59, u64::MAX, u64::MAX >> 1, 1 << 63];
    let reals =
        [f64::MAX, f64::MIN, f64::NAN, f64::INFINITY, -1.0, 5e-324, 1e200].map(f64::to_bits);
    let (mut random, mut noticed) = (fastrand::Rng::with_seed(3), 0);
    for ((db, window, insert), subject) in subjects().iter().zip(1..) {
        let statements = [
            "SELECT dynmis_stats('mis'), dynmis_check('mis')",
            &format!("SELECT count(blocked_by) FROM mis WHERE mis MATCH {window}"),
            insert,
            "DELETE FROM mis WHERE id % 16 = 0",
            "INSERT INTO mis(mis) VALUES ('settle')",
        ];
        let pages: Vec<i64> = db.all("SELECT id FROM mis_pages");
        for trial in 0..150 {
            db.run(&format!("BEGIN; {DROP_CACHE}"));
            let page = if trial % 3 == 0 { 0 } else { pages[random.usize(..pages.len())] };
            forge(db, page, |bytes| {
                // The header's fields are not aligned, and its first word is magic and version.
                let last = bytes.len() - 8;
                let at =
                    if page == 0 { random.usize(8..=last) } else { random.usize(..=last) & !7 };
                let other = random.usize(..=last) & !7;
                match random.u8(..4) {
                    0 => bytes[at + random.usize(..8)] ^= 1 << random.u8(..8),
                    1 => bytes.copy_within(other..other + 8, at),
                    2 => bytes[at..at + 8]
                        .copy_from_slice(&random.choice(words).unwrap().to_le_bytes()),
                    _ => bytes[at..at + 8]
                        .copy_from_slice(&random.choice(reals).unwrap().to_le_bytes()),
                }
            });
            let optimize = (trial % 10 == 0).then_some("INSERT INTO mis(mis) VALUES ('optimize')");
            for statement in statements.into_iter().chain(optimize) {
                if let Err(error) = db.execute_batch(statement) {
                    let message = error.to_string();
                    let expected =
                        ["'rebuild'", "at most 64"].iter().any(|word| message.contains(word));
                    assert!(expected, "table {subject}, trial {trial}, {statement}: {message}");
                    noticed += 1;
                }
            }
            db.run("ROLLBACK");
        }
        db.assert_sound();
    }
    assert!(noticed > 100, "{noticed}");
}

/// The copied rows are then in the tree twice, and a search by key finds only one of each.
#[test]
fn a_page_copied_over_another_does_not_hang_a_scan_or_the_queue_of_suspects() {
    let db = table("box(a, b, c, d), priority(e), choice(f), max_changes=12");
    db.run(&format!(
        "INSERT INTO mis SELECT i, i % 13, i % 17, i % 13 + 2, i % 17 + 2, i % 3, i / 3 FROM {}",
        series(0, 119)
    ));
    let (pages, mut stuck) = (db.all::<i64>("SELECT id FROM mis_pages WHERE id > 0"), 0);
    for (from, to) in pages.iter().flat_map(|from| pages.iter().map(move |to| (from, *to))) {
        db.run(&format!("BEGIN; {DROP_CACHE}"));
        let copy: Vec<u8> = db.one(&format!("SELECT data FROM mis_pages WHERE id = {from}"));
        forge(&db, to, |bytes| *bytes = copy[..copy.len() - 8].into());
        let work =
            "DELETE FROM mis WHERE id BETWEEN 3 AND 12; INSERT INTO mis(mis) VALUES ('optimize')";
        if let Err(error) = db.execute_batch(work) {
            assert!(error.to_string().contains("'rebuild'"), "{from} over {to}: {error}");
            stuck += usize::from(error.to_string().contains("out of order"));
        }
        db.run("ROLLBACK");
    }
    assert!(stuck > 0);
}
