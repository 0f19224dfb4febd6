//! Random histories on tables of labels, held against the oracle after every statement.

use fastrand::Rng;
use rusqlite::Connection;

use super::oracle::{ANCHORS, Label, Map};
use super::tiles;
use crate::support::{Sql, open, scratch_file};

const IDS: i64 = 90;

fn values(map: &Map, rng: &mut Rng) -> String {
    let [lon, lat] = [[10.0, 50.0], [180.0, -20.0], [-400.0, 86.0]][rng.usize(..3)];
    let spread = [0.0, 0.01, 1.0, 40.0][rng.usize(..4)];
    let [lon, lat] = [lon, lat].map(|at: f64| at + spread * (rng.f64() - 0.5));
    let [w, h] = match rng.u8(..20) {
        0 => [rng.u32(..1500), rng.u32(..300)],
        1 => [0, 14],
        2 => [[0, 0], [30, 0]][rng.usize(..2)],
        _ => [rng.u32(10..90), 14],
    };
    let priority = if rng.u8(..9) == 0 { "NULL".into() } else { rng.u8(..6).to_string() };
    let first = rng.u8(map.zooms.0..=map.zooms.1);
    let zooms = [format!("{first}, {}", rng.u8(first..=map.zooms.1)), format!("{first}, NULL")];
    let zooms = if rng.bool() { &zooms[rng.usize(..2)] } else { "NULL, NULL" };
    let at = ["NULL", "1", "4", "8", &format!("'{}'", ANCHORS[rng.usize(..9)])][rng.usize(..5)]
        .to_owned();
    let dot = ["NULL", "0", "5", "40"][rng.usize(..4)];
    let (layer, kg, pin) = (rng.u8(..2), rng.u8(..9), rng.u8(..10) == 0);
    format!(
        "{lon}, {}, {w}, {h}, {priority}, {layer}, {kg}, {zooms}, {at}, {dot}, {pin}",
        lat.min(90.0)
    )
}

/// A statement, and whether the cap binds it.
fn step(map: &Map, rng: &mut Rng) -> (String, bool) {
    const COLUMNS: &str = "lon, lat, w, h, p, layer, kg, first, last, at, d, pin";
    let replace = |rng: &mut Rng| {
        format!(
            "REPLACE INTO mis(id, {COLUMNS}) VALUES ({}, {});",
            rng.i64(0..IDS),
            values(map, rng)
        )
    };
    let command = |name| format!("INSERT INTO mis(mis) VALUES ('{name}');");
    let (id, other) = (rng.i64(0..IDS), rng.i64(0..IDS));
    match rng.u8(..40) {
        0..20 => (replace(rng), true),
        20..26 => (format!("DELETE FROM mis WHERE id = {id}"), true),
        26..29 => {
            (format!("UPDATE mis SET ({COLUMNS}) = ({}) WHERE id = {id}", values(map, rng)), true)
        }
        29..31 => (format!("UPDATE mis SET name = 'n{other}' WHERE id = {id}"), true),
        31 => (format!("UPDATE OR REPLACE mis SET id = {other} WHERE id = {id}"), true),
        32 => (
            format!("SAVEPOINT s; {} {} ROLLBACK TO s; RELEASE s", replace(rng), command("settle")),
            false,
        ),
        33 => {
            let rows: String = (0..rng.u8(..40)).map(|_| replace(rng)).collect();
            let edits = format!(
                "DELETE FROM mis WHERE id = {id}; UPDATE mis SET name = 'b' WHERE id = {other};"
            );
            (format!("BEGIN; {} {rows} {edits} COMMIT", command("bulk")), false)
        }
        34 => (command(["optimize", "rebuild"][rng.usize(..2)]), false),
        _ => (command("settle"), false),
    }
}

fn assert_windows(db: &Connection, all: &[Label], rng: &mut Rng) {
    let (west, width) = (rng.f64() * 720.0 - 360.0, rng.f64() * 300.0);
    let (south, zoom) = (rng.f64() * 120.0 - 90.0, f64::from(rng.u8(..120)) / 10.0);
    let is_in = |label: &&Label| {
        (label.place[0] - west).rem_euclid(360.0) <= width
            && (south..=south + 80.0).contains(&label.place[1])
            && label.shown.as_ref().is_some_and(|shown| shown.0 <= zoom)
    };
    let expected: Vec<_> = all.iter().filter(is_in).map(|label| label.id).collect();
    let window = format!("dynmis_box({west}, {south}, {}, {})", west + width, south + 80.0);
    let sql =
        format!("SELECT id FROM mis WHERE mis MATCH {window} AND minzoom <= {zoom} ORDER BY id");
    assert_eq!(db.all::<i64>(&sql), expected, "{sql}");
}

fn assert_blocked_by(db: &Connection, map: &Map, all: &[Label]) {
    for (label, named) in all.iter().zip(db.all::<Option<i64>>("SELECT blocked_by FROM mis")) {
        let blockers = map.blockers(all, label);
        let is_right = match named {
            Some(id) => blockers.iter().flatten().any(|other| other.id == id),
            None => blockers.is_empty(),
        };
        assert!(is_right, "{label:?} is blocked by {named:?}");
    }
}

/// Checks a tile that has some label's point in it or near it.
fn assert_tile(db: &Connection, map: &Map, all: &[Label], rng: &mut Rng) {
    let Some(near) = rng.choice(all) else { return };
    let (zoom, buffer) = (f64::from(rng.u8(..16)), [0.0, 40.0, 300.0][rng.usize(..3)]);
    let across = zoom.exp2();
    let [x, y] =
        near.point().map(|at| (at * across - rng.f64()).round().clamp(0.0, across - 1.0) + 0.0);
    let mut expected = Vec::new();
    for label in all.iter().filter(|label| zoom < map.end(label)) {
        let [east, south] = label.point().map(|at| (at * across).min(across - 1e-9));
        let is_in =
            |along: f64| (-buffer..map.tile_size + buffer).contains(&(along * map.tile_size));
        for turn in [-across, 0.0, across] {
            let comes = label.shown.as_ref().is_some_and(|shown| shown.0 < zoom + 1.0);
            expected
                .extend((comes && is_in(east + turn - x) && is_in(south - y)).then_some(label.id));
        }
    }
    let arguments = format!("'mis', {zoom}, {x}, {y}, {buffer}");
    let found: Vec<_> = tiles::points(db, &arguments).into_iter().map(|(id, _)| id).collect();
    assert_eq!(found, expected, "{arguments}");
}

fn play(seed: u64, steps: u32) {
    let rng = &mut Rng::with_seed(seed);
    let first = rng.u8(..4);
    let map = Map {
        zooms: (first, first + rng.u8(..12)),
        step: [1.0, 0.5, 0.25, 0.125][rng.usize(..4)],
        positions: [1, 4, 8][rng.usize(..3)],
        tile_size: [256.0, 512.0][rng.usize(..2)],
        dot: [0.0, 7.0][rng.usize(..2)],
        priority: rng.bool(),
        partition: rng.u8(..4) == 0,
        own_rules: seed % 2 == 1,
        fixed: seed.is_multiple_of(3),
    };
    let (cap, weight) = ([4, 32][rng.usize(..2)], ["weight(kg)", "+kg"][rng.usize(..2)]);
    let create = format!(
        "CREATE VIRTUAL TABLE mis USING dynmis({}, {weight}, +name, max_changes={cap});
         CREATE TABLE feed(id);
         CREATE TRIGGER a AFTER INSERT ON mis_members BEGIN INSERT INTO feed VALUES (new.id); END;
         CREATE TRIGGER b AFTER UPDATE ON mis_members BEGIN INSERT INTO feed VALUES (new.id); END;
         CREATE TRIGGER c AFTER DELETE ON mis_members BEGIN INSERT INTO feed VALUES (old.id); END;",
        map.arguments()
    );
    println!("seed {seed}: {map:?}, {weight}, a cap of {cap}");
    // The twin is opened afresh for each statement.
    let (db, (_directory, twin)) = (open(":memory:"), scratch_file());
    db.run(&create);
    open(&twin).run(&create);
    for _ in 0..steps {
        let (sql, capped) = step(&map, rng);
        db.run(&format!("DELETE FROM feed; {sql}"));
        open(&twin).run(&sql);
        let (changes, rows): (i64, i64) =
            (db.one("SELECT count(*) FROM feed"), db.one("SELECT count(DISTINCT id) FROM feed"));
        assert!(changes == rows && (!capped || changes <= cap), "{sql}: {changes} changes");
        let all = map.read(&db);
        map.assert_apart(&all);
        if db.stat::<i64>("pending") == 0 {
            map.assert_none_could_come_sooner(&all);
            assert_blocked_by(&db, &map, &all);
        } else {
            assert!(!sql.ends_with("('settle');"));
        }
        assert_windows(&db, &all, rng);
        assert_tile(&db, &map, &all, rng);
        db.assert_sound();
    }
    assert_eq!(map.read(&db), map.read(&open(&twin)));
}

#[test]
fn every_promise_holds_through_random_histories() {
    (0..18).for_each(|seed| play(seed, 150));
}

#[test]
#[ignore = "a long run: make soak"]
fn soak() {
    (18..100).for_each(|seed| play(seed, 300));
}
