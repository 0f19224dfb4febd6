//! Values and declarations as people and their programs write them.

use crate::support::{Sql, open, table};

#[test]
fn two_texts_never_become_one_partition_or_choice() {
    let long = ["12345678901234567890", "12345678901234567891"];
    for [a, b] in [["2.1", "2.10"], ["008", "8"], ["1E1", "10"], ["3", " 3"], long] {
        for role in ["partition", "choice"] {
            let db = table(&format!("interval(lo, hi), {role}(room)"));
            db.run(&format!("INSERT INTO mis VALUES (1, 0, 1, '{a}'), (2, 5, 6, '{a}')"));
            db.refuses(&format!("INSERT INTO mis VALUES (3, 0, 1, '{b}')"), &[b, "+room TEXT"]);
            db.run(&format!("DELETE FROM mis; INSERT INTO mis VALUES (3, 0, 1, '{b}')"));
        }
        let db = table("interval(lo, hi), partition(room), +room TEXT");
        db.run(&format!("INSERT INTO mis VALUES (1, 0, 1, '{a}'), (2, 0, 1, '{b}')"));
        assert_eq!(db.members(), [1, 2]);
    }
}

#[test]
fn a_blank_choice_is_in_no_group() {
    let db = table("interval(lo, hi), choice(c)");
    db.run("INSERT INTO mis VALUES (1, 0, 1, ''), (2, 2, 3, ''), (3, 4, 5, ' '), (4, 6, 7, ' ')");
    assert_eq!(db.members(), [1, 2, 3, 4]);
}

#[test]
fn one_midnight_in_every_spelling() {
    let spellings = "2026-04-04 00:00:00.000 +00:00;2026-04-04 00:00:00 Z;2026-04-03 24:00;\
        2026-04-04 00:00:00 +0000 UTC;2026-04-04 00:00:00 UTC;2026-04-04 01:00:00 +0100;\
        2026-04-04 02:00:00+02;2026-04-04 0:00;2026/04/04;2026-04-04 00:00:00.0000000000";
    for text in spellings.split(';') {
        let db = table("interval(lo, hi)");
        db.run(&format!("INSERT INTO mis VALUES (1, '{text}', '{text}')"));
        let at = "SELECT lo FROM mis WHERE mis MATCH dynmis_box(1775260800, 1775260800)";
        assert_eq!(db.one::<String>(at), text);
    }
}

#[test]
fn dates_do_not_mix_with_milliseconds_or_julian_days() {
    let date = "'2026-04-03', '2026-04-04'";
    for other in ["1775174400000, 1775260800000", "2461133.5, 2461134.5"] {
        for [first, second] in [[date, other], [other, date]] {
            let db = table("interval(lo, hi)");
            db.run(&format!("INSERT INTO mis VALUES (1, {first})"));
            db.refuses(&format!("INSERT INTO mis VALUES (2, {second})"), &["column lo", "seconds"]);
            db.run(&format!("REPLACE INTO mis VALUES (1, {second})"));
        }
    }
    let db = table("interval(lo, hi)");
    db.run(&format!("INSERT INTO mis VALUES (1, {date}), (2, 1775174400, 1775260800)"));
    assert_eq!(db.members(), [1]);
}

#[test]
fn a_stay_may_have_no_end() {
    for (shape, end) in
        [("hi", "9e999"), ("hi", "'infinity'"), ("hi=inf", "NULL"), ("hi=inf", "''")]
    {
        let db = table(&format!("interval(lo, {shape})"));
        db.run(&format!(
            "INSERT INTO mis VALUES (1, '2026-01-01', {end}), (2, '2090-01-01', '2090-01-02'),
                                    (3, '-infinity', '2025-01-02')"
        ));
        assert_eq!(db.members(), [1, 3]);
    }
}

#[test]
fn the_earliest_date_may_win_and_null_is_still_last() {
    for (order, winner) in [("ASC", 3), ("desc", 2), ("", 2)] {
        let db = table(&format!("interval(lo, hi), priority(asked {order})"));
        db.run("INSERT INTO mis VALUES (1, 0, 5, NULL), (2, 1, 6, '2026-03-02'), (3, 2, 7, '2026-03-01 09:00')");
        assert_eq!(db.members(), [winner]);
    }
}

#[test]
fn a_radius_may_be_a_default_or_a_constant() {
    for (radius, row) in [("metres=5000", "1|8.0|47.0|5000.0"), ("5000", "1|8.0|47.0")] {
        let db = table(&format!("geodisk(lon, lat, {radius})"));
        db.run("INSERT INTO mis(lon, lat) VALUES (8, 47), (8, 47.05), (8, 48)");
        assert_eq!(db.members(), [1, 3]);
        assert_eq!(db.lines("SELECT * FROM mis WHERE id = 1"), [row]);
    }
}

#[test]
fn names_that_say_the_globe_is_declared_wrongly_are_refused() {
    for (shape, cure) in [
        ("lat, lon, r", "geodisk(lon, lat, r)"),
        ("decimalLatitude, decimalLongitude, 5", "geodisk(decimalLongitude, decimalLatitude, 5)"),
        ("lon, lat, radius_km", "metres"),
        ("x, y, miles", "metres"),
        ("lon, lat, -5", "0 metres or more"),
    ] {
        open(":memory:")
            .refuses(&format!("CREATE VIRTUAL TABLE t USING dynmis(geodisk({shape}))"), &[cure]);
    }
}

#[test]
fn longitudes_wrap_and_read_back_as_given() {
    let db = table("geodisk(lon, lat, 10)");
    db.run("INSERT INTO mis(lon, lat) VALUES (-182.5, 0), (177.5, 0), (537.5, 0), (180, 0), (-180.00000000000003, 0)");
    assert_eq!(db.all::<f64>("SELECT lon FROM mis_members"), [-182.5, 180.0]);
    db.refuses("INSERT INTO mis(lon, lat) VALUES (541, 0)", &["541", "540"]);
}

#[test]
fn points_of_nan_or_null_are_empty() {
    let db = table("geometry(g)");
    db.run(r#"INSERT INTO mis(g) VALUES ('POINT (NaN NaN)'), ('{"type": "Point", "coordinates": [null, null]}')"#);
    assert_eq!((db.stat("objects"), db.members()), (2, vec![]));
}

#[test]
fn a_geopackage_header_and_body_each_have_their_own_byte_order() {
    let little = "0101000000000000000000F03F0000000000000040";
    let big = "00000000013FF00000000000004000000000000000";
    for (header, body) in [("00000010E6", little), ("01E6100000", big), ("00000010E6", big)] {
        let db = table("geometry(g)");
        db.run(&format!(
            "INSERT INTO mis(g) VALUES (X'475000{header}{body}'), ('SRID=4326;POINT(1 2)')"
        ));
        assert_eq!(db.members(), [1]);
    }
}
