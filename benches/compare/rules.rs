//! What the rules cost: `fixed`, `displace=off`, `gap`, `during` and `iou`.

use rusqlite::Result;

use crate::features::Job;
use crate::inputs::{Input, Shape, Spread, bell, rng};
use crate::measure::{File, each};

pub const ALL: &[(&str, Job)] = &[
    ("rule: fixed on 1 box in 50", || beside_plain(BOXES, "fixed(?1 % 50 = 0)")),
    ("rule: displace=off on boxes", || beside_plain(BOXES, "displace=off")),
    ("rule: during on boxes", || beside_plain(BOXES, "during(?1 * 61 % 100, ?1 * 61 % 100 + 50)")),
    ("rule: iou on boxes", || beside_plain(BOXES, "iou=0.3")),
    ("rule: iou on polygons", || beside_plain(POLYGONS, "iou=0.3")),
    ("rule: gap on polygons", || beside_plain(POLYGONS, "gap(5)")),
    ("rule: gap on intervals", || beside_plain(INTERVALS, "gap(5)")),
    ("rule: own gaps on intervals", || beside_plain(INTERVALS, "gap(?1 % 10)")),
    ("growth: during over ten years", || growth(SIGHTINGS, scattered)),
    ("growth: during at 20 cameras", || growth(SIGHTINGS, at_cameras)),
    ("growth: iou on piles of 1000", || growth(DETECTIONS, piled)),
];

/// A shape's argument, and the SQL for its values from the numbers `?2` to `?5`.
type Shapes = (&'static str, &'static str);

const BOXES: Shapes = ("box(x0, y0, x1, y1)", "?2, ?3, ?4, ?5");
const INTERVALS: Shapes = ("interval(lo, hi)", "?3 * 300 + ?2, ?3 * 300 + ?4 + 0 * ?5");
const POLYGONS: Shapes = (
    "geometry(g)",
    "printf('POLYGON((%f %f, %f %f, %f %f, %f %f))', ?2, ?3, ?4, ?3 + 2, ?4 - 2, ?5, ?2 + 2, ?5 - 2)",
);
const SIGHTINGS: Shapes = ("geodisk(lon, lat, 2500), during(a, b), touch=allow", "?2, ?3, ?4, ?5");
const DETECTIONS: Shapes =
    ("box(x0, y0, x1, y1), iou=0.5, priority(score)", "?2, ?3, ?4, ?5, ?1 * 618031 % 1000003");

const YEAR: f64 = 365.0 * 86_400.0;

/// The microseconds for an insert.
fn cost(
    (arguments, values): (&str, &str),
    rows: i64,
    row: impl Fn(i64) -> [f64; 4],
) -> Result<f64> {
    let file = File::new();
    let db = file.open()?;
    db.execute_batch(&format!("CREATE VIRTUAL TABLE mis USING dynmis({arguments})"))?;
    let mut insert = db.prepare(&format!("INSERT INTO mis VALUES (?1, {values})"))?;
    each(&db, rows, |id| {
        let [a, b, c, d] = row(id);
        insert.execute((id, a, b, c, d)).map(drop)
    })
}

/// A rule whose parameters use the id `?1` gets a column for each of them.
fn beside_plain((shape, values): Shapes, rule: &str) -> Result<String> {
    let input = Input { rows: 200_000, spread: Spread::Scattered, shape: Shape::Boxes };
    let (rule, more) = match rule.split_once('(').filter(|_| rule.contains("?1")) {
        Some((name, rest)) => {
            let columns = if rest.contains(',') { "j, k" } else { "k" };
            (format!("{name}({columns})"), format!(", {}", rest.trim_end_matches(')')))
        }
        None => (rule.into(), String::new()),
    };
    let plain = cost((shape, values), input.rows, |id| input.bounds(id))?;
    let ruled = (&*format!("{shape}, {rule}"), &*format!("{values}{more}"));
    let ruled = cost(ruled, input.rows, |id| input.bounds(id))?;
    Ok(format!("{ruled:.1} µs an insert against {plain:.1} without it: {:.2}×", ruled / plain))
}

fn growth(shapes: Shapes, row: fn(i64) -> [f64; 4]) -> Result<String> {
    let (few, many) = (cost(shapes, 100_000, row)?, cost(shapes, 1_000_000, row)?);
    Ok(format!(
        "{few:.1} µs an insert for 100000 rows and {many:.1} for 1000000: {:.2}×",
        many / few
    ))
}

/// Sightings across a continent, each of which counts for a year.
fn scattered(id: i64) -> [f64; 4] {
    let mut own = rng(id);
    let seen = 1.45e9 + 10.0 * YEAR * own.f64();
    [-10.0 + 40.0 * own.f64(), 35.0 + 25.0 * own.f64(), seen, seen + YEAR]
}

/// Photographs from cameras 11 km apart, each of which counts for half an hour.
fn at_cameras(id: i64) -> [f64; 4] {
    let mut own = rng(id);
    let taken = 1.45e9 + 10.0 * YEAR * own.f64();
    [35.0, -2.0 + 0.1 * f64::from(own.u8(..20)), taken, taken + 1800.0]
}

/// A thousand detections of each object, which differ by a few pixels.
fn piled(id: i64) -> [f64; 4] {
    let (mut own, pile) = (rng(id), id / 1000);
    let [x, y] = [pile % 40, pile / 40].map(|place| 100.0 * place as f64);
    [x, y, x + 40.0, y + 30.0].map(|side| side + 3.0 * bell(&mut own))
}
