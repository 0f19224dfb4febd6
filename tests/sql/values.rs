//! What columns take, what they give back, and what a refusal says.

use rusqlite::ffi;

use crate::support::{Sql, series, table};

#[test]
fn a_bad_value_is_refused_by_table_column_value_and_expectation() {
    let disk = "disk(x, y, r), priority(rank)";
    for (arguments, row, column, value, expected) in [
        (disk, "NULL, 0, 1, 0", "x", "NULL", "not taken as 0"),
        (disk, "0, '', 1, 0", "y", "''", "not taken as 0"),
        (disk, "0, 'abc', 1, 0", "y", "'abc'", "a number"),
        (disk, "0, X'31', 1, 0", "y", "X'31'", "not a blob"),
        (disk, "'1,234', 0, 1, 0", "x", "'1,234'", "ambiguous"),
        (disk, "1e151, 0, 1, 0", "x", "1e151", "1e150"),
        (disk, "9e999, 0, 1, 0", "x", "inf", "finite"),
        (disk, "9007199254740993, 0, 1, 0", "x", "9007199254740993", "exactly"),
        (disk, "0, 0, -1, 0", "r", "-1", "0 or more"),
        (disk, "0, 0, 1, 'high'", "rank", "'high'", "a number"),
        (disk, "0, 0, 1, X'01'", "rank", "X'01'", "a number"),
        (disk, "'2026-04-03', 0, 1, 0", "x", "'2026-04-03'", "a number"),
        ("", "0, 5, 1, 4", "maxy", "4", "expected"),
        ("interval(lo, hi)", "'03/04/2026', 1", "lo", "'03/04/2026'", "YYYY-MM-DD"),
        ("interval(lo, hi)", "0, '2026-02-30'", "hi", "'2026-02-30'", "a date that exists"),
        ("interval(lo, hi)", "'2026-04-03', '2026-04-02'", "hi", "'2026-04-02'", "expected"),
        ("geodisk(lon, lat, m)", "47, 122, 1", "lat", "122", "swapped"),
        ("boxes(parts, 2)", "'[[0, 0, 1]]'", "parts", "'[[0, 0, 1]]'", "expected"),
        ("geometry(g)", "'CIRCULARSTRING(0 0, 1 1, 2 0)'", "g", "'CIRCULARSTRING", "expected"),
    ] {
        let db = table(arguments);
        let words = [&format!("table mis: column {column}: got {value}"), expected];
        let code = db.refuses(&format!("INSERT INTO mis VALUES (1, {row})"), &words);
        assert_eq!(code, ffi::SQLITE_CONSTRAINT);
        assert_eq!(db.execute(&format!("INSERT OR IGNORE INTO mis VALUES (1, {row})"), []), Ok(0));
        assert_eq!(db.stat::<i64>("objects"), 0);
        db.assert_sound();
    }
}

#[test]
fn a_long_or_broken_value_makes_a_short_message() {
    let db = table("interval(lo, hi)");
    for value in ["hex(zeroblob(99999)) || 'ß'", "zeroblob(99999)", "CAST(X'FF00FE' AS TEXT)"] {
        let error = db.execute(&format!("INSERT INTO mis VALUES (1, {value}, 1)"), []).unwrap_err();
        let message = error.to_string();
        assert!(message.len() < 250 && message.contains("expected a number"), "{message}");
    }
}

#[test]
fn coordinates_read_back_as_real_whatever_form_they_came_in() {
    let db = table("");
    db.run("INSERT INTO mis VALUES (1, ' 12.5 ', '+4', '1e3', '47,3769'), (2, -2, -2, -1, -1.5)");
    for name in ["mis", "mis_members"] {
        let rows = db.lines(&format!("SELECT * FROM {name}"));
        assert_eq!(rows, ["1|12.5|4.0|1000.0|47.3769", "2|-2.0|-2.0|-1.0|-1.5"]);
    }
}

#[test]
fn other_columns_store_what_an_ordinary_table_would() {
    let columns = ["a", "b TEXT", "c INT", "d REAL", "e NUMERIC", "f BLOB"];
    let db = table(&format!("interval(lo, hi), +{}, +g NUMERIC", columns.join(", +")));
    db.run(&format!(
        "CREATE TABLE twin(id INTEGER PRIMARY KEY, lo REAL, hi REAL, {}, g NUMERIC)",
        columns.join(", ")
    ));
    let values = "3;3.0;2.5;'3';' 3.0 ';'1e3';'0x10';'3 m';'';NULL;X'';X'33';1e300;9223372036854775807;'a' || char(0) || 'b'";
    for (value, id) in values.split(';').zip(1..) {
        for name in ["mis", "twin"] {
            let insert = format!(
                "INSERT INTO {name} SELECT {id}, {id}, {id}{} FROM (SELECT {value} AS v)",
                ", v".repeat(7)
            );
            db.run(&insert);
        }
    }
    assert_eq!(db.lines("SELECT * FROM mis"), db.lines("SELECT * FROM twin"));
    assert_eq!(db.lines("SELECT * FROM mis_members"), db.lines("SELECT * FROM twin"));
    db.assert_sound();
}

#[test]
fn partitions_are_the_groups_of_group_by() {
    for (declaration, groups) in [("", 5), ("+z TEXT,", 6), ("+z,", 6)] {
        let db = table(&format!("{declaration} partition(z), interval(lo, hi)"));
        for value in ["3", "3.0", "'3'", "'04'", "NULL", "NULL", "'a'", "X'61'"] {
            db.run(&format!("INSERT INTO mis VALUES (NULL, {value}, 0, 1)"));
        }
        assert_eq!(db.lines("SELECT 1 FROM mis GROUP BY z").len(), groups, "{declaration}");
        assert_eq!(db.members().len(), groups);
        db.assert_sound();
    }
}

#[test]
fn a_priority_is_a_number_in_any_form_and_null_is_lowest() {
    let db = table("interval(lo, hi), priority(rank)");
    for (rank, id) in ["''", "-1e150", "'9'", "'10,5'", "11"].into_iter().zip(1..) {
        db.run(&format!("INSERT INTO mis VALUES ({id}, 0, 1, {rank})"));
        assert_eq!(db.members(), [id]);
    }
    assert_eq!(db.lines("SELECT rank FROM mis"), ["NULL", "-1e150", "9", "10.5", "11"]);
}

#[test]
fn dates_compare_as_unix_time_and_read_back_as_given() {
    let db = table("interval(arrives, leaves), touch=allow");
    db.run(
        "INSERT INTO mis VALUES (1, '2026-04-03', '2026-04-03T12:00:00+02:00'),
                                (2, '2026-04-03 10:00', 1775260800),
                                (3, '2026-04-03T09:59:59.5Z', '2026-04-03 10:00:00.5')",
    );
    assert_eq!(
        db.lines("SELECT * FROM mis_members"),
        ["1|'2026-04-03'|'2026-04-03T12:00:00+02:00'", "2|'2026-04-03 10:00'|1775260800.0"]
    );
    let evening = "SELECT id FROM mis WHERE mis MATCH dynmis_box('2026-04-03 18:00', '2026-04-04')";
    assert_eq!(db.all::<i64>(evening), [2]);
    db.assert_sound();
}

#[test]
fn an_empty_geometry_is_stored_and_is_never_a_member() {
    let db = table("geometry(g)");
    db.run("INSERT INTO mis(g) VALUES (NULL), (''), ('POLYGON EMPTY'), ('POINT(1 1)')");
    assert_eq!(
        db.lines("SELECT member, blocked_by FROM mis"),
        ["0|NULL", "0|NULL", "0|NULL", "1|NULL"]
    );
    db.run("UPDATE mis SET g = iif(id = 1, 'POINT(1 1)', NULL)");
    assert_eq!((db.members(), db.stat("objects")), (vec![1], 4));
    db.assert_sound();
}

#[test]
fn a_source_geometry_that_is_emptied_leaves_and_returns() {
    let db = table("geometry(g)");
    db.run(
        "CREATE TABLE layer(fid INTEGER PRIMARY KEY, g); INSERT INTO layer VALUES (1, 'POINT(1 1)');
         SELECT dynmis_track('mis', 'layer')",
    );
    for empty in ["NULL", "''", "'POINT EMPTY'"] {
        db.run(&format!("UPDATE layer SET g = {empty}"));
        assert_eq!(db.members(), [0; 0]);
        db.run("UPDATE layer SET g = 'POINT(2 2)'");
        assert_eq!(db.members(), [1]);
    }
    db.assert_sound();
}

#[test]
fn a_table_has_one_srid_for_as_long_as_a_row_names_it() {
    let db = table("geometry(g)");
    db.run("INSERT INTO mis(g) VALUES ('SRID=4326;POINT(0 0)'), ('POINT(1 1)')");
    let mercator = "INSERT INTO mis(g) VALUES ('SRID=3857;POINT(2 2)')";
    let code = db.refuses(mercator, &["column g", "4326", "3857"]);
    assert_eq!(code, ffi::SQLITE_CONSTRAINT);
    db.run("UPDATE mis SET g = 'SRID=2056;POINT(0 0)' WHERE id = 1");
    db.refuses(mercator, &["2056"]);
    db.run(&format!("DELETE FROM mis WHERE id = 1; {mercator}"));
    db.assert_sound();
}

#[test]
fn a_geometry_that_claims_too_much_or_nests_too_deep_is_refused() {
    let db = table("geometry(g)");
    for value in [
        "X'010200000000000080'".into(),
        format!("'{}POINT(0 0){}'", "GEOMETRYCOLLECTION(".repeat(10_000), ")".repeat(10_000)),
        format!(r#"'{}'"#, r#"{"type":"GeometryCollection","geometries":["#.repeat(10_000)),
        format!(
            r#"'{{"type":"Point","coordinates":{}{}}}'"#,
            "[".repeat(10_000),
            "]".repeat(10_000)
        ),
    ] {
        let code = db.refuses(&format!("INSERT INTO mis(g) VALUES ({value})"), &["column g"]);
        assert_eq!(code, ffi::SQLITE_CONSTRAINT);
    }
    db.assert_sound();
}

#[test]
fn a_choice_has_at_most_64_rows_in_a_partition() {
    let db = table("interval(lo, hi), partition(zoom), choice(label)");
    let rows = series(1, 64);
    db.run(&format!("INSERT INTO mis SELECT i, 2 * i, 2 * i, 1, 'a' FROM {rows}"));
    let words = ["column label", "'a'", "at most 64"];
    let code = db.refuses("INSERT INTO mis VALUES (65, 0, 0, 1, 'a')", &words);
    assert_eq!(code, ffi::SQLITE_CONSTRAINT);
    db.run("UPDATE mis SET hi = hi + 1; REPLACE INTO mis VALUES (64, 0, 0, 1, 'a')");
    db.run("INSERT INTO mis VALUES (65, 0, 0, 2, 'a')");
    db.refuses("UPDATE mis SET zoom = 1", &words);
    db.run(&format!("INSERT INTO mis SELECT NULL, i, i, 3, NULL FROM {}", series(1, 100)));
    assert_eq!(
        db.lines("SELECT zoom, count(*) FROM mis_members GROUP BY 1"),
        ["1|1", "2|1", "3|100"]
    );
    db.assert_sound();
}

#[test]
fn an_area_is_that_of_the_polygons_less_their_holes() {
    let db = table("geometry(g)");
    for (geometry, area) in [
        ("POLYGON ((0 0, 0 4, 5 4, 5 0, 0 0), (1 1, 2 1, 2 3, 1 3, 1 1))", 18.0),
        ("MULTIPOLYGON (((0 0, 3 0, 0 2)), ((9 9, 9 10, 10 10, 10 9)))", 4.0),
        ("POLYGON ((1e15 1e15, 1000000000000002 1e15, 1e15 1000000000000001))", 1.0),
        ("GEOMETRYCOLLECTION (LINESTRING (0 0, 1 0, 1 1, 0 0), POINT (1 1))", 0.0),
        ("POLYGON EMPTY", 0.0),
    ] {
        assert_eq!(db.one::<f64>(&format!("SELECT dynmis_area('{geometry}')")), area, "{geometry}");
    }
    assert_eq!(db.one::<Option<f64>>("SELECT dynmis_area(NULL)"), None);
    db.refuses("SELECT dynmis_area('POLYGON ((')", &["dynmis_area", "expected"]);
}

#[test]
fn a_range_of_times_is_refused_but_a_stored_one_still_reads() {
    let (db, range) = (table("interval(lo, hi), priority(asked)"), "'3 April 2026 9:00-10:00 PM'");
    db.refuses(&format!("INSERT INTO mis VALUES (1, {range}, 'infinity', 1)"), &["lo", "range"]);
    db.refuses(&format!("INSERT INTO mis VALUES (1, 0, 1, {range})"), &["asked", "range"]);
    db.refuses(&format!("SELECT dynmis_box({range}, 'infinity')"), &["range"]);
    // Format 2 took it for 19:00 UTC.
    db.run(&format!(
        "INSERT INTO mis VALUES (1, '2026-04-03 19:00', 'infinity', 1);
         UPDATE mis_objects SET lo = {range}; UPDATE mis_members SET lo = {range}"
    ));
    db.assert_sound();
    db.run("DELETE FROM mis");
    assert!(db.members().is_empty());
}
