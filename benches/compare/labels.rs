//! Labels at zooms 0 to 14, round 500 sites that are each spread over some 20 to 600 km.

use rusqlite::{Connection, Result};

use crate::features::Job;
use crate::inputs::{bell, rng};
use crate::measure::{File, each, number};

pub const ALL: &[(&str, Job)] = &[
    ("labels: 100000 by priority", || map(100_000, "positions=1")),
    ("labels: 1000000 by priority", || map(1_000_000, "positions=1")),
    ("labels: 1000000 by priority in quarter steps", || map(1_000_000, "zoom_step=0.25")),
    ("labels: 1000000 by priority in 4 positions", || map(1_000_000, "positions=4")),
    ("labels: 1000000 by priority in 4 positions and quarter steps with a marker", || {
        map(1_000_000, "positions=4, zoom_step=0.25, dot=6")
    }),
    ("labels: 10000 that each outrank the last in 4 positions", newest),
    ("labels: 100000 equals", || equals(1)),
    ("labels: 100000 equals in 4 positions", || equals(4)),
];

const BULK: &str = "INSERT INTO mis(mis) VALUES ('bulk')";

fn create(file: &File, options: &str) -> Result<Connection> {
    let db = file.open()?;
    db.execute_batch(&format!(
        "CREATE VIRTUAL TABLE mis USING dynmis(label(lon, lat, w, 14), {options})"
    ))?;
    Ok(db)
}

/// Inserts so many labels from an id on. Returns the microseconds for each.
fn insert(db: &Connection, first: i64, count: i64, bulk: bool) -> Result<f64> {
    let mut insert = db.prepare("INSERT INTO mis VALUES (?, ?, ?, ?, ?)")?;
    each(db, count, |turn| {
        if bulk && turn == 0 {
            db.execute_batch(BULK)?;
        }
        let mut own = rng(first + turn);
        let mut site = rng(-own.i64(1..=500));
        let degrees = 0.2 + 5.0 * site.f64();
        let [lon, lat] =
            [340.0, 120.0].map(|span| span * (site.f64() - 0.5) + degrees * bell(&mut own));
        insert.execute((first + turn, lon, lat, 7 * own.u32(4..15), own.f64())).map(drop)
    })
}

fn map(rows: i64, options: &str) -> Result<String> {
    let file = File::new();
    let db = create(&file, &format!("priority(p), {options}"))?;
    let bulk = insert(&db, 0, rows, true)?;
    let tile =
        |at: i64| format!("SELECT length(dynmis_tile('mis', 2, {}, {}))", at % 4, at / 4 % 4);
    let tile = each(&db, 8000, |at| number(&db, &tile(at)).map(drop))?;
    let window =
        "SELECT count(lon) FROM mis WHERE mis MATCH dynmis_box(-60, -40, 60, 40) AND minzoom <= 2";
    let window = each(&db, 3000, |_| number(&db, window).map(drop))?;
    let shown = number(&db, "SELECT count(*) FROM mis WHERE minzoom <= 2")?;
    let added = insert(&db, rows, rows / 20, false)?;
    let mut delete = db.prepare("DELETE FROM mis WHERE id = ?")?;
    let deleted = each(&db, rows / 20, |id| delete.execute([id]).map(drop))?;
    Ok(format!(
        "bulk {bulk:.1} µs a row; insert {added:.0} µs; delete {deleted:.0} µs; at zoom 2, {shown} labels, \
         a tile {tile:.0} µs and a window {window:.0} µs"
    ))
}

/// Every new label comes at zoom 0 and delays others at each zoom, so most writes reach the cap.
fn newest() -> Result<String> {
    let file = File::new();
    let db = create(&file, "priority(p), positions=4")?;
    let mut insert = db.prepare("INSERT INTO mis VALUES (?1, ?2, ?3, 60, ?1)")?;
    let added = each(&db, 10_000, |id| {
        let mut own = rng(id);
        insert.execute((id, 40.0 * own.f64(), 35.0 + 25.0 * own.f64())).map(drop)
    })?;
    let shown = || -> Result<Vec<f64>> {
        let at = |zoom| number(&db, &format!("SELECT count(*) FROM mis WHERE minzoom <= {zoom}"));
        (3..10).map(at).collect()
    };
    let live = shown()?;
    db.execute_batch("INSERT INTO mis(mis) VALUES ('settle')")?;
    let shares = live.into_iter().zip(shown()?).map(|(live, settled)| 100.0 * live / settled);
    let least = shares.fold(f64::INFINITY, f64::min);
    Ok(format!("insert {added:.0} µs; at zooms 3 to 9, at least {least:.0}% of the settled labels"))
}

/// With `repair=off`, equals are served as they come.
fn equals(positions: u8) -> Result<String> {
    let mut shown = Vec::new();
    for (repair, bulk, optimize) in
        [("off", false, false), ("on", false, false), ("on", true, false), ("on", true, true)]
    {
        let file = File::new();
        let db = create(&file, &format!("+p, positions={positions}, repair={repair}, zooms=0-6"))?;
        insert(&db, 0, 100_000, bulk)?;
        if optimize {
            db.execute_batch("INSERT INTO mis(mis) VALUES ('optimize')")?;
        }
        shown.push(number(&db, "SELECT total(7 - minzoom) FROM mis_members")?);
    }
    let [live, bulk, best] = [1, 2, 3].map(|at| 100.0 * (shown[at] / shown[0] - 1.0));
    Ok(format!(
        "shown at zooms 0 to 6, over first come: live {live:+.1}%; bulk {bulk:+.1}%; then optimize {best:+.1}%"
    ))
}
