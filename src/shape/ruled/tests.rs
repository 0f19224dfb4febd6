//! The rules against arithmetic on integers, at scales where doubles underflow and overflow.

use fastrand::Rng;

use super::*;
use crate::format::Value;
use crate::shape::tests::{SCALES, TOUCH_RULES, Table};

type Block = [i64; 4];

fn block(rng: &mut Rng) -> Block {
    let (x, y) = (rng.i64(0..6), rng.i64(0..6));
    [x, y, x + rng.i64(0..7), y + rng.i64(0..7)]
}

fn ruled(name: &str, arguments: &[&str], nearness: Nearness, touch: Touch) -> Table {
    let mut table = Table::new(name, arguments, touch);
    table.class = Box::new(Ruled::new(table.class, nearness, false, touch));
    table
}

fn with_gap(table: &Table, mut shape: Shape, gap: f64) -> Shape {
    table.class.add_rule_values(&mut shape, RuleValues { gap, ..RuleValues::default() });
    shape
}

/// The block turned by the angle of a 3-4-5 triangle, and five times as large.
fn turned([a, b, c, d]: Block, scale: f64) -> String {
    let corner = |(x, y): (i64, i64)| {
        format!("{:e} {:e}", (4 * x - 3 * y) as f64 * scale, (3 * x + 4 * y) as f64 * scale)
    };
    format!("POLYGON(({}))", [(a, b), (c, b), (c, d), (a, d), (a, b)].map(corner).join(","))
}

#[test]
fn shares_of_boxes_and_of_turned_boxes_agree_with_fractions() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..1500 {
        let (measure, tenths) =
            (rng.choice([Measure::Union, Measure::Smaller]).unwrap(), rng.i64(0..10));
        let nearness = Nearness::Share(Share::new(measure, tenths as f64 / 10.0));
        let blocks = [(); 3].map(|()| block(&mut rng));
        let [a, b, _] = blocks;
        let area = |[x0, y0, x1, y1]: Block| (x1 - x0).max(0) * (y1 - y0).max(0);
        let shared = area([a[0].max(b[0]), a[1].max(b[1]), a[2].min(b[2]), a[3].min(b[3])]);
        let base = match measure {
            Measure::Union => area(a) + area(b) - shared,
            Measure::Smaller => area(a).min(area(b)),
        };
        let scale = libm::ldexp(1.0, rng.choice(SCALES).unwrap());
        let boxes = ruled("box", &["a", "b", "c", "d"], nearness, Touch::Conflict);
        let polygons = ruled("geometry", &["g"], nearness, Touch::Conflict);
        let upright = blocks.map(|block| boxes.numbers(&block.map(|side| side as f64 * scale)));
        let slanted = blocks.map(|block| polygons.text(&turned(block, scale)));
        for (table, shapes) in [(&boxes, upright), (&polygons, slanted)] {
            let conflict = table.conflict(&shapes[0], &shapes[1]);
            assert_eq!(conflict, 10 * shared > tenths * base, "{a:?} {b:?} {measure:?} {tenths}");
            table.relate(&shapes[0], &shapes[1..]);
        }
    }
}

#[test]
fn the_area_of_an_invalid_polygon_is_what_it_encloses_once() {
    let square = "POLYGON((0 0, 4 0, 4 4, 0 4))";
    for (wkt, share) in [
        ("POLYGON((0 0, 4 4, 4 0, 0 4))", 0.5),
        ("POLYGON((0 0, 4 0, 4 4, 0 4), (1 1, 3 1, 3 3, 1 3))", 0.75),
        ("MULTIPOLYGON(((0 0, 2 0, 2 4, 0 4)), ((1 0, 1 4, 3 4, 3 0)))", 0.75),
        ("GEOMETRYCOLLECTION(LINESTRING(0 0, 9 9), POLYGON((0 0, 1 0, 1 4, 0 4)))", 0.25),
    ] {
        for (threshold, conflict) in [(share, false), (share - 1e-6, true)] {
            let nearness = Nearness::Share(Share::new(Measure::Union, threshold));
            let table = ruled("geometry", &["g"], nearness, Touch::Conflict);
            assert_eq!(table.conflict(&table.text(wkt), &table.text(square)), conflict, "{wkt}");
        }
    }
}

#[test]
fn gaps_between_turned_boxes_agree_with_squared_distances() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..1500 {
        let touch = rng.choice(TOUCH_RULES).unwrap();
        let table = ruled("geometry", &["g"], Nearness::Gap { is_constant: false }, touch);
        let shift = [rng.i64(0..12), rng.i64(0..12)];
        let a = block(&mut rng);
        let others = [(); 2].map(|()| {
            let near = block(&mut rng);
            std::array::from_fn(|i| near[i] + shift[i % 2])
        });
        let b: Block = others[0];
        let gaps = [rng.i64(1..6), rng.i64(0..6), rng.i64(0..6)];
        let apart = |i: usize| (b[i] - a[2 + i]).max(a[i] - b[2 + i]).max(0).pow(2);
        let expected = touch.conflicts((apart(0) + apart(1)).cmp(&gaps[0].max(gaps[1]).pow(2)));
        let scale = libm::ldexp(1.0, rng.choice(SCALES).unwrap());
        let shape = |block, gap| {
            with_gap(&table, table.text(&turned(block, scale)), 5.0 * gap as f64 * scale)
        };
        let (own, others) = (shape(a, gaps[0]), [shape(b, gaps[1]), shape(others[1], gaps[2])]);
        assert_eq!(table.conflict(&own, &others[0]), expected, "{a:?} {b:?} {gaps:?}");
        table.relate(&own, &others);
    }
}

#[test]
fn a_gap_between_intervals_is_not_rounded() {
    let table =
        ruled("interval", &["a", "b"], Nearness::Gap { is_constant: true }, Touch::Conflict);
    let stay = |lo: f64, hi: f64| {
        with_gap(&table, table.read(&[Value::Real(lo), Value::Real(hi)]).unwrap().unwrap(), 1.0)
    };
    assert!(table.conflict(&stay(-1.0, 0.0), &stay(1.0, 2.0)));
    assert!(!table.conflict(&stay(-1.0, -1e-30), &stay(1.0, 2.0)));
}
