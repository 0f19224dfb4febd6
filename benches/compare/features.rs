//! Jobs that have a line each: options, windows, `optimize`, and bulk loads.

use rusqlite::{Connection, Result};

use crate::inputs::{Input, Shape, Spread};
use crate::measure::{File, bytes, each, micros, number, peak_beyond_sqlite};
use crate::writes::{Subject, Table};

pub type Job = fn() -> Result<String>;

pub const ALL: &[(&str, Job)] = &[
    ("option: none", || with("+k", "0")),
    ("option: repair=off", || with("repair=off, +k", "0")),
    ("option: priority with 5 values", || with("priority(k)", "?1 % 5")),
    ("option: priority with distinct values", || with("priority(k)", "?1 * 618031 % 1000003")),
    ("option: weight", || with("weight(k)", "1 + ?1 * 618031 % 100")),
    ("option: 1 partition", || with("partition(k)", "0")),
    ("option: 100000 partitions", || with("partition(k)", "?1 % 100000")),
    ("option: choice of 4 positions", choice),
    ("window: scattered", || windows(Spread::Scattered)),
    ("window: piled", || windows(Spread::Piled)),
    ("optimize: 100000 rows", || optimize(100_000, Spread::Scattered)),
    ("optimize: 1000000 rows", || optimize(1_000_000, Spread::Scattered)),
    ("optimize: a pile of 100000", || optimize(100_000, Spread::Piled)),
    ("bulk: 1000000 boxes", || bulk(1_000_000)),
    ("bulk: 10000000 boxes", || bulk(10_000_000)),
];

const ROWS: i64 = 300_000;

fn boxes(rows: i64, spread: Spread) -> Input {
    Input { rows, spread, shape: Shape::Boxes }
}

fn members(db: &Connection) -> Result<f64> {
    number(db, "SELECT count(*) FROM mis_members")
}

/// Loads boxes into a table with one more column, `k`, which gets `value` of the id `?1`.
fn load(options: &str, value: &str, bounds: impl Fn(i64) -> [f64; 4]) -> Result<String> {
    let file = File::new();
    let db = file.open()?;
    db.execute_batch(&format!("CREATE VIRTUAL TABLE mis USING dynmis({options})"))?;
    let mut insert =
        db.prepare(&format!("INSERT INTO mis VALUES (?1, ?2, ?3, ?4, ?5, {value})"))?;
    let cost = each(&db, ROWS, |id| {
        let [a, b, c, d] = bounds(id);
        insert.execute((id, a, b, c, d)).map(drop)
    })?;
    Ok(format!("{cost:.1} µs an insert; {} members", members(&db)?))
}

fn with(options: &str, value: &str) -> Result<String> {
    load(options, value, |id| boxes(ROWS, Spread::Scattered).bounds(id))
}

fn choice() -> Result<String> {
    load("choice(k)", "?1 / 4", |id| {
        let [a, b, c, d] = boxes(ROWS, Spread::Scattered).bounds(id / 4);
        let (x, y) = ((c - a) * (id & 1) as f64, (d - b) * (id >> 1 & 1) as f64);
        [a + x, b + y, c + x, d + y]
    })
}

/// Viewports of 1000 by 600.
fn windows(spread: Spread) -> Result<String> {
    let input = boxes(ROWS, spread);
    let matching = "mis MATCH dynmis_box(?1, ?2, ?3, ?4)";
    let mut results = Vec::new();
    for (subject, tests) in [
        (
            Subject::Dynmis,
            vec![("members", format!("{matching} AND member = 1")), ("all", matching.into())],
        ),
        (
            Subject::Rtree,
            vec![("rtree", "maxx >= ?1 AND maxy >= ?2 AND minx <= ?3 AND miny <= ?4".into())],
        ),
    ] {
        let file = File::new();
        let db = file.open()?;
        Table::new(subject, input).load(&db)?;
        for (name, test) in tests {
            let mut count = db.prepare(&format!("SELECT count(id) FROM mis WHERE {test}"))?;
            let mut found = 0;
            let cost = each(&db, 100, |turn| {
                let [x, y, ..] = input.bounds(turn);
                let viewport = (x - 500.0, y - 300.0, x + 500.0, y + 300.0);
                count.query_row(viewport, |row| row.get(0)).map(|rows: i64| found += rows)
            })?;
            results.push(format!("{name}: {cost:.0} µs for {} rows", found / 100));
        }
    }
    Ok(results.join("; "))
}

fn optimize(rows: i64, spread: Spread) -> Result<String> {
    let file = File::new();
    let db = file.open()?;
    Table::new(Subject::Dynmis, boxes(rows, spread)).load(&db)?;
    let before = members(&db)?;
    let seconds = micros(|| db.execute_batch("INSERT INTO mis(mis) VALUES ('optimize')"))? / 1e6;
    let (after, peak) = (members(&db)?, peak_beyond_sqlite());
    Ok(format!("{seconds:.1} s; from {before} members to {after}; peak {peak:.0} MiB"))
}

/// One INSERT … SELECT from a table in another file. Only the smaller load is set beside `rtree`.
fn bulk(rows: i64) -> Result<String> {
    let (staging, input) = (File::new(), boxes(rows, Spread::Scattered));
    let db = staging.open()?;
    db.execute_batch("CREATE TABLE source(minx, miny, maxx, maxy)")?;
    let mut insert = db.prepare("INSERT INTO source VALUES (?, ?, ?, ?)")?;
    each(&db, rows, |id| insert.execute(input.bounds(id)).map(drop))?;
    let load = |module: &str, command: &str| {
        let file = File::new();
        let db = file.open()?;
        db.execute("ATTACH ? AS staging", [staging.path().to_str()])?;
        db.execute_batch(&format!("CREATE VIRTUAL TABLE mis USING {module}"))?;
        let copy = "INSERT INTO mis(id, minx, miny, maxx, maxy) SELECT rowid, * FROM source";
        let cost = micros(|| db.execute_batch(&format!("BEGIN; {command}; {copy}; COMMIT")))?;
        Ok::<_, rusqlite::Error>((
            cost / rows as f64,
            bytes(&db)? / rows as f64,
            members(&db).unwrap_or(0.0),
        ))
    };
    let (cost, size, members) = load("dynmis", "INSERT INTO mis(mis) VALUES ('bulk')")?;
    let peak = peak_beyond_sqlite();
    let mut result =
        format!("{cost:.1} µs a row; {members} members; {size:.0} bytes a row; peak {peak:.0} MiB");
    if rows <= 1_000_000 {
        result +=
            &format!("; rtree: {:.1} µs a row", load("rtree(id, minx, maxx, miny, maxy)", "")?.0);
    }
    Ok(result)
}
