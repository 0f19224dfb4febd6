//! `label(…)`, and `dynmis_tile`. `tests/hosts` reads the tiles with GDAL.

mod model;
mod oracle;
mod own_rules;
mod tiles;

use crate::support::{Sql, open, series, table};
use oracle::{Map, zooms_shown};

const PLACES: &str = "SELECT id, minzoom, anchor FROM mis_members ORDER BY id";

fn towns(map: &Map, more: &str, load: bool) -> rusqlite::Connection {
    let db = table(&format!("{}{more}", map.arguments()));
    db.run(&format!(
        "BEGIN; {} INSERT INTO mis(lon, lat, w, h, p, layer)
         SELECT i * i * 7919 % 1009 / 50.0, i * i * 104729 % 1013 / 50.0, 20 + i * 37 % 80, 14, i * 31 % 401, 0
         FROM {}; INSERT INTO mis(mis) VALUES ('settle'); COMMIT",
        if load { "INSERT INTO mis(mis) VALUES ('bulk');" } else { "" },
        series(1, 400)
    ));
    db
}

#[test]
fn a_label_comes_at_the_zoom_at_which_it_only_touches() {
    // At zoom 3 the world has 4,096 pixels, so 5.625 degrees are 64.
    let db = table("label(lon, lat, w, h), priority(p), +name");
    db.run("INSERT INTO mis(lon, lat, w, h, p) VALUES (0, 0, 64, 9, 1), (5.625, 0, 64, 9, 2), (0, 0, 1, 1, 0)");
    assert_eq!(db.lines(PLACES), ["1|3|'center'", "2|0|'center'"]);
    let hidden = "SELECT member, minzoom, anchor, blocked_by FROM mis WHERE id = 3";
    assert_eq!(db.lines(hidden), ["0|NULL|NULL|1"]);
    db.run("UPDATE mis SET w = 64.001 WHERE id = 2");
    assert_eq!(db.lines(PLACES), ["1|4|'center'", "2|0|'center'"]);
    db.run("UPDATE mis SET lon = iif(id = 2, -177.1875, 177.1875), w = 64");
    assert_eq!(db.lines(PLACES), ["1|3|'center'", "2|0|'center'"]);
    assert_eq!(db.all::<i64>("SELECT id FROM mis WHERE minzoom <= 2.9"), [2]);
    assert_eq!(db.all::<i64>("SELECT count(*) FROM mis WHERE minzoom < '4'"), [2]);
    assert_eq!(db.stat::<Option<f64>>("ratio"), None);
}

#[test]
fn a_higher_label_steps_aside_and_a_rewritten_one_stays_put() {
    let db = table("label(lon, lat, w, h), priority(p), zooms=0, positions=4");
    // The second's point is in the first's text, wherever the second's own text goes.
    db.run("INSERT INTO mis(lon, lat, w, h, p) VALUES (0, 0, 80, 20, 9), (30, 7, 10, 5, 1)");
    let before = db.lines(PLACES);
    assert!(before.len() == 2 && before[0] != "1|0|'bottom-left'", "{before:?}");
    db.run("DELETE FROM mis WHERE id = 2; UPDATE mis SET p = 10");
    assert_eq!(db.lines(PLACES), before[..1]);
}

#[test]
fn it_shows_more_than_first_come_and_optimize_more_still() {
    for (positions, load) in [(1, false), (4, false), (1, true), (4, true)] {
        let map = Map { positions, ..Map::PLAIN };
        let db = towns(&map, "", load);
        let (live, plain) = (zooms_shown(&map.read(&db)), map.first_come(map.read(&db)));
        db.run("INSERT INTO mis(mis) VALUES ('optimize')");
        let best = zooms_shown(&map.read(&db));
        assert!(plain < live && live < best, "{positions} positions: {plain}, {live}, {best}");
    }
}

#[test]
fn with_distinct_priorities_and_one_position_it_is_the_order_of_rank() {
    for (step, dot, load) in
        [(1.0, 0.0, false), (1.0, 0.0, true), (0.25, 30.0, false), (0.125, 30.0, true)]
    {
        let map = Map { step, dot, priority: true, ..Map::PLAIN };
        let mut all = map.read(&towns(&map, ", max_changes=4", load));
        all.sort_by(|a, b| b.priority.partial_cmp(&a.priority).unwrap());
        assert_eq!(zooms_shown(&all), map.first_come(all.clone()));
    }
}

#[test]
fn at_one_zoom_optimize_does_as_well_as_on_boxes_with_a_choice() {
    for priority in [false, true] {
        let map = Map { zooms: (4, 4), positions: 4, priority, ..Map::PLAIN };
        let db = towns(&map, "", false);
        db.run("UPDATE mis SET p = NULL; INSERT INTO mis(mis) VALUES ('optimize')");
        db.run("CREATE VIRTUAL TABLE boxes USING dynmis(box(a, b, c, d), choice(k), touch=allow)");
        let all = map.read(&db);
        for label in &all {
            let (id, [w, h], [x, y]) = (label.id, label.size, label.point().map(|at| at * 8192.0));
            for [a, b] in [[x, y], [x - w, y], [x, y - h], [x - w, y - h]] {
                db.run(&format!(
                    "INSERT INTO boxes VALUES (NULL, {a}, {b}, {a} + {w}, {b} + {h}, {id})"
                ));
            }
        }
        db.run("INSERT INTO boxes(boxes) VALUES ('optimize')");
        map.assert_apart(&all);
        let (labels, boxes) =
            (zooms_shown(&all), db.one::<f64>("SELECT count(*) FROM boxes_members"));
        assert!(labels >= 0.98 * boxes, "{labels} labels and {boxes} boxes");
    }
}

#[test]
fn the_map_stays_full_when_each_label_outranks_the_last() {
    let db = table("label(lon, lat, 60, 14), priority(p), positions=4");
    let mut rng = fastrand::Rng::with_seed(5);
    for rank in 0..3000 {
        db.run(&format!(
            "INSERT INTO mis VALUES (NULL, {}, {}, {rank})",
            20.0 * rng.f64(),
            15.0 * rng.f64()
        ));
    }
    let shown = || {
        let sql =
            format!("SELECT (SELECT count(*) FROM mis WHERE minzoom <= i) FROM {}", series(4, 9));
        db.all::<f64>(&sql)
    };
    let live = shown();
    db.run("INSERT INTO mis(mis) VALUES ('settle')");
    db.assert_sound();
    let settled = shown();
    assert!(live.iter().zip(&settled).all(|(a, b)| *a >= 0.9 * b), "{live:?} of {settled:?}");
}

#[test]
fn a_load_leaves_distant_labels_where_they_are() {
    let map = Map { zooms: (4, 8), positions: 4, ..Map::PLAIN };
    let db = towns(&map, "", false);
    let before = db.lines(PLACES);
    db.run(&format!(
        "BEGIN; INSERT INTO mis(mis) VALUES ('bulk');
         INSERT INTO mis(lon, lat, w, h) SELECT 100 + i / 9.0, 0, 9, 9 FROM {}; COMMIT",
        series(1, 300)
    ));
    assert_eq!(db.lines(PLACES)[..before.len()], before);
}

#[test]
fn a_table_of_format_2_is_read_as_it_is_and_gains_from_its_first_write() {
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/formats/2/label.db");
    let copy = tempfile::NamedTempFile::new().unwrap();
    std::fs::copy(file, &copy).unwrap();
    let db = open(&copy);
    db.assert_sound();
    let unexplained = "SELECT count(*) FROM mis WHERE minzoom IS NOT 2 AND blocked_by IS NULL";
    assert_eq!(db.one::<i64>(unexplained), 0);
    db.lines("SELECT dynmis_tile('mis', 2, 2, 1, 64), dynmis_stats('mis')");
    assert!(std::fs::read(file).unwrap() == std::fs::read(&copy).unwrap());

    let shown = "SELECT sum(10 - minzoom) FROM mis_members";
    let before: i64 = db.one(shown);
    db.run("UPDATE mis SET name = 'a change that moves nothing'");
    open(&copy).assert_sound();
    db.run("INSERT INTO mis(lon, lat, w) VALUES (-120, -70, 9)");
    open(&copy).assert_sound();
    db.run("DELETE FROM mis WHERE lat = -70; INSERT INTO mis(mis) VALUES ('settle')");
    db.assert_sound();
    assert!(db.one::<i64>(shown) > before);
}

#[test]
fn a_heavy_label_takes_the_place_of_light_ones() {
    let db = table("label(lon, lat, w, h), weight(kg)");
    db.run(&format!(
        "INSERT INTO mis(lon, lat, w, h, kg) SELECT i / 9.0, 0, 50, 9, 1 FROM {}",
        series(1, 99)
    ));
    db.run("INSERT INTO mis(id, lon, lat, w, h, kg) VALUES (0, 5.05, 0, 50, 9, 100)");
    assert_eq!(db.one::<i64>("SELECT minzoom FROM mis WHERE id = 0"), 0);
}

#[test]
fn a_label_over_a_crowd_clears_it_within_the_cap_and_gives_it_back() {
    let db = table("label(lon, lat, w, h), priority(p), zooms=4-6");
    db.run(&format!(
        "INSERT INTO mis(lon, lat, w, h, p) SELECT i % 50, i / 50, 3, 3, 1 FROM {}",
        series(0, 2499)
    ));
    for (write, members) in [
        ("INSERT INTO mis(id, lon, lat, w, h, p) VALUES (0, 25, 25, 9000, 9000, 2)", 1),
        ("DELETE FROM mis WHERE id = 0", 2500),
    ] {
        db.run(write);
        assert!(db.stat::<i64>("pending") > 0 && db.stat::<i64>("most_changes") <= 32);
        db.assert_sound();
        db.run("INSERT INTO mis(mis) VALUES ('settle')");
        assert_eq!(db.stat::<i64>("members"), members);
        db.assert_sound();
    }
}

#[test]
fn it_follows_a_source_and_rebuild_mends_a_placement() {
    let db = table("label(lon, lat, w, 14), priority(people), +name");
    db.run(
        "CREATE TABLE towns(id INTEGER PRIMARY KEY, name, lon, lat, people);
         INSERT INTO towns VALUES (1, 'Leiden', 4.49, 52.16, 125000);
         SELECT dynmis_track('mis', 'towns', 'w', '7 * length(name)');
         INSERT INTO towns VALUES (2, 'Amsterdam', 4.9, 52.37, 900000)",
    );
    let places = ["1|5|'center'", "2|0|'center'"];
    assert_eq!(db.lines(PLACES), places);
    db.run("UPDATE mis_members SET anchor = 'top' WHERE id = 1");
    assert!(db.one::<String>("SELECT dynmis_check('mis')").starts_with("I5: row 1"));
    db.run("INSERT INTO mis(mis) VALUES ('rebuild')");
    assert_eq!(db.lines(PLACES), places);
}

#[test]
fn what_is_wrong_is_named() {
    let db = open(":memory:");
    for (option, words) in [
        ("zooms=9-3", "zooms=A-B"),
        ("zooms=0-25", "zooms=A-B"),
        ("zooms=1.5", "zooms=A-B"),
        ("positions=3", "1, 4 or 8"),
        ("positions=middle", "name of an anchor"),
        ("zoom_step=0.3", "1, 0.5, 0.25 or 0.125"),
        ("zooms(a, b=9)", "a default"),
        ("zooms(a=9, b=3)", "not before the first"),
        ("zooms(a=0, b=25)", "0 to 24"),
        ("zooms(a=0.5, b=9)", "whole zoom"),
        ("positions(at=3)", "1, 4 or 8"),
        ("dot(d=-1)", "pixels"),
        ("gap(3)", "other than label"),
        ("tile_size=0", "pixels"),
        ("dot=-1", "pixels"),
        ("dot=nan", "pixels"),
        ("choice(c)", "positions=4"),
        ("touch=conflict", "touch=allow"),
        ("+anchor", "reserved"),
    ] {
        db.refuses(
            &format!("CREATE VIRTUAL TABLE t USING dynmis(label(x, y, w, h), {option})"),
            &[option, words],
        );
    }
    db.refuses("CREATE VIRTUAL TABLE t USING dynmis(disk(x, y, r), zooms=3)", &["only with label"]);
    db.refuses("CREATE VIRTUAL TABLE t USING dynmis(disk(x, y, r), dot(d))", &["only with label"]);
    db.refuses(
        "CREATE VIRTUAL TABLE t USING dynmis(label(x, y, w, h), dot(d=1), dot=2)",
        &["not both"],
    );
    db.run(
        "CREATE VIRTUAL TABLE plain USING dynmis(disk(x, y, r), +minzoom, +anchor, +label, +zooms)",
    );
    db.run("CREATE VIRTUAL TABLE mis USING dynmis(label(lon, lat, w, h)); INSERT INTO mis VALUES (1, 0, 0, 9, 9)");
    for (sql, words) in [
        ("INSERT INTO mis VALUES (2, 0, 0, -1, 9)", "column w: got -1"),
        ("INSERT INTO mis VALUES (2, 0, 0, 9, 1e9)", "column h"),
        ("INSERT INTO mis VALUES (2, 0, 91, 9, 9)", "column lat"),
        ("UPDATE mis SET minzoom = 3", "minzoom cannot be written"),
        ("UPDATE mis SET anchor = 'top' FROM (SELECT 1)", "anchor cannot be written"),
        ("SELECT * FROM mis WHERE mis MATCH dynmis_ball(0, 0, 1)", "dynmis_box"),
        ("SELECT dynmis_tile('mis', 25, 0, 0)", "z: got 25"),
        ("SELECT dynmis_tile('mis', 2, 4, 0)", "x: got 4"),
        ("SELECT dynmis_tile('mis', 2, 0, NULL)", "y: got NULL"),
        ("SELECT dynmis_tile('mis', 2, 0, 0, -1)", "buffer: got -1"),
        ("SELECT dynmis_tile('mis', 2)", "z, x and y"),
        ("SELECT dynmis_tile('plain', 0, 0, 0)", "label(…) or geodisk(…)"),
    ] {
        db.refuses(sql, &[words]);
    }
    db.run("UPDATE mis SET w = new FROM (SELECT 12 AS new)");
}

#[test]
fn a_picture_has_the_labels_of_its_scale() {
    let map = Map { zooms: (0, 12), positions: 4, priority: true, ..Map::PLAIN };
    let db = towns(&map, "", true);
    // Twenty degrees and a bit fill 960 pixels between zooms 4 and 5.
    let shown: i64 = db.one("SELECT count(*) FROM mis WHERE minzoom <= 4");
    for window in ["", ", -1, -1, 21, 21"] {
        let svg: String = db.one(&format!("SELECT dynmis_svg('mis'{window})"));
        roxmltree::Document::parse(&svg).unwrap();
        assert!(svg.contains(&format!("members: {shown}, others: {}", 400 - shown)));
    }
}
