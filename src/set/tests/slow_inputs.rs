//! Tests how the cost of a write grows with ten times the rows, on realistic inputs whose bounding
//! boxes overlap far more than their shapes do.

use fastrand::Rng;

use super::declared;
use crate::format::{self, Value};
use crate::set::Object;

/// Two lists of rows: those that fill the table first, and those whose inserts are measured. Each
/// row is a list of its column values as text.
type Rows = [Vec<Vec<String>>; 2];

/// How many times more nodes a measured insert visits among `10 * len` rows than among `len`.
fn growth(class: &str, arguments: &[&str], len: usize, input: fn(usize, &mut Rng) -> Rows) -> f64 {
    let [small, large] = [len, 10 * len].map(|len| {
        let (mut set, mut id) = (declared(class, arguments, true, false), 0);
        input(len, &mut Rng::with_seed(1)).map(|rows| {
            let before = set.objects.visits();
            for row in &rows {
                let values = Vec::from_iter(row.iter().map(|text| Value::Text(text.as_bytes())));
                let shape = format::read(set.rules.class(), &values).unwrap();
                id += 1;
                set.write(&[], Some(&Object { id, shape, ..Object::default() })).unwrap();
                set.take_changes();
            }
            (set.objects.visits() - before) as f64 / rows.len() as f64
        })[1]
    });
    println!("{class}: {small:.0}, then {large:.0} nodes");
    large / small
}

fn grid(len: usize, cell: impl Fn(usize, usize) -> String) -> Vec<Vec<String>> {
    (0..len.isqrt().pow(2)).map(|i| vec![cell(i / len.isqrt(), i % len.isqrt())]).collect()
}

fn last_tenth(mut rows: Vec<Vec<String>>) -> Rows {
    let measured = rows.split_off(rows.len() * 9 / 10);
    [rows, measured]
}

#[test]
fn leases_short_and_long_that_start_within_a_year() {
    let factor = growth("interval", &["lo", "hi"], 4000, |len, rng| {
        let lease = |_| {
            let start = 365.0 * rng.f64();
            let days = if rng.u8(..10) == 0 { 1.0 } else { 365.0 + 10_000.0 * rng.f64() };
            vec![start.to_string(), (start + days).to_string()]
        };
        last_tenth((0..len).map(lease).collect())
    });
    assert!(factor < 4.0, "{factor}");
}

#[test]
fn roads_that_run_between_houses() {
    let factor = growth("geometry", &["g"], 2500, |len, _| {
        let side = len.isqrt();
        let road =
            |j| vec![format!("LINESTRING({j}.75 -1, {j}.75 {0}.75, {side} {0}.75)", side - j - 1)];
        let house =
            |x, y| format!("POLYGON(({x} {y}, {x}.5 {y}, {x}.5 {y}.5, {x} {y}.5, {x} {y}))");
        [grid(len, house), (0..10).map(road).collect()]
    });
    assert!(factor < 4.0, "{factor}");
}

#[test]
fn wedges_whose_bounds_cover_all_that_they_miss() {
    let factor = growth("simplices", &["parts", "2"], 2500, |len, _| {
        let far = 2 * len.isqrt();
        let wedge = |d| vec![format!("[[[-{0},{far}],[{far},-{0}],[-{far},-{far}]]]", far + d)];
        [
            grid(len, |x, y| format!("[[[{x},{y}],[{x}.5,{y}],[{x},{y}.5]]]")),
            (1..10).map(wedge).collect(),
        ]
    });
    assert!(factor < 2.0, "{factor}");
}

/// Nested rings have overlapping bounding boxes, so a write may have to test every ring. Its cost
/// should grow no faster than the number of rings.
#[test]
fn contour_rings_cost_at_most_their_number() {
    let factor = growth("geometry", &["g"], 150, |len, rng| {
        let ring = |r| vec![format!("LINESTRING(-{r} 0, 0 {r}, {r} 0, 0 -{r}, -{r} 0)")];
        let mut rings: Vec<_> = (1..=len).map(ring).collect();
        rng.shuffle(&mut rings);
        last_tenth(rings)
    });
    assert!(factor < 12.0, "{factor}");
}

#[test]
fn a_rosette_of_disks_whose_rims_just_take_in_a_tiny_one() {
    let factor = growth("disk", &["x", "y", "r"], 2000, |len, rng| {
        let petal = |_| {
            let ((sin, cos), reach) = (libm::sincos(7.0 * rng.f64()), 1.0 + 9.0 * rng.f64());
            [reach * cos, reach * sin, reach].map(|number| number.to_string()).into()
        };
        let centre = ["0", "0", "1e-6"].map(String::from).into();
        last_tenth([centre].into_iter().chain((0..len).map(petal)).collect())
    });
    assert!(factor < 12.0, "{factor}");
}
