//! `bulk` and `optimize` on crowded rows, beside a plain sweep from south to north.

use fastrand::Rng;
use rusqlite::Connection;

use crate::support::{Sql, table};

const BULK: &str = "BEGIN; INSERT INTO mis(mis) VALUES ('bulk');";
const OPTIMIZE: &str = "INSERT INTO mis(mis) VALUES ('optimize')";

fn scatter(count: usize, side: f64) -> Vec<[f64; 2]> {
    let mut rng = Rng::with_seed(1);
    (0..count).map(|_| [side * rng.f64(), side * rng.f64()]).collect()
}

fn insert(db: &Connection, points: &[[f64; 2]]) {
    let mut insert = db.prepare("INSERT INTO mis(x, y) VALUES (?, ?)").unwrap();
    points.iter().for_each(|&point| assert_eq!(insert.execute(point).unwrap(), 1));
}

fn load(db: &Connection, points: &[[f64; 2]]) {
    db.run(BULK);
    insert(db, points);
    db.run("COMMIT");
}

/// How many disks of radius 1 a sweep keeps.
fn sweep(points: &[[f64; 2]]) -> usize {
    let (mut points, mut kept) = (points.to_vec(), Vec::<[f64; 2]>::new());
    points.sort_by(|a, b| a[1].total_cmp(&b[1]).then(a[0].total_cmp(&b[0])));
    for [x, y] in points {
        let mut near = kept.iter().rev().take_while(|other| y - other[1] <= 2.0);
        if near.all(|other| (x - other[0]).hypot(y - other[1]) > 2.0) {
            kept.push([x, y]);
        }
    }
    kept.len()
}

#[test]
fn a_load_never_loses_to_a_sweep() {
    let lattice = (0..40_000).map(|at| [at % 200, at / 200].map(|step| 0.75 * f64::from(step)));
    for points in
        [scatter(70_000, 150.0), scatter(40_000, 40.0), scatter(40_000, 12.0), lattice.collect()]
    {
        let db = table("disk(x, y, 1)");
        load(&db, &points);
        db.assert_sound();
        assert!(db.members().len() >= sweep(&points));
    }
}

#[test]
fn optimize_never_loses_to_a_sweep() {
    let (db, points) = (table("disk(x, y, 1), repair=off"), scatter(30_000, 14.0));
    load(&db, &points);
    assert!(db.members().len() < sweep(&points));
    db.run(OPTIMIZE);
    db.assert_sound();
    assert!(db.members().len() >= sweep(&points));
}

#[test]
fn a_distant_load_displaces_no_member() {
    let db = table("disk(x, y, 1)");
    load(&db, &scatter(40_000, 200.0));
    let before = db.members();
    load(&db, &(0..6000).map(|at| [-3.0 * f64::from(at), -1000.0]).collect::<Vec<_>>());
    db.assert_sound();
    let after = db.members();
    assert_eq!(after.len(), before.len() + 6000);
    assert!(before.iter().all(|id| after.contains(id)));
}

#[test]
fn a_few_huge_weights_do_not_blunt_the_search() {
    let [plain, with_giants] = [0, 4].map(|giants| {
        let (db, mut rng) = (table("disk(x, y, 1), weight(w)"), Rng::with_seed(2));
        db.run(BULK);
        let mut insert = db.prepare("INSERT INTO mis(x, y, w) VALUES (?, ?, ?)").unwrap();
        for [x, y] in scatter(3000, 50.0) {
            insert.execute([x, y, f64::from(rng.u8(1..=100))]).unwrap();
        }
        for giant in 1..=giants {
            insert.execute([-10.0 * f64::from(giant), 0.0, 1e14_f64.powi(giant)]).unwrap();
        }
        db.run("COMMIT");
        db.run(OPTIMIZE);
        db.assert_sound();
        let light = "SELECT total(w) FROM mis_members WHERE w <= 100";
        db.query_row(light, [], |row| row.get::<_, f64>(0)).unwrap()
    });
    assert!(with_giants > 0.997 * plain, "{with_giants} against {plain}");
}
