//! Tests the paper's time bound by counting visited nodes, on inputs built to defeat the tree. With
//! ten times the rows, the worst write may visit at most 10^(3/4) times as many nodes.

use std::f64::consts::TAU;

use fastrand::Rng;

use super::{GROWTH, Visits, object, table, visits_of_writes};

/// A test object: the x and y of its centre, and its radius or half its side.
type Spot = [f64; 3];

/// A function that generates a test's objects, given whether they are disks, how many to make, and
/// a source of random numbers.
type Input = fn(bool, usize, &mut Rng) -> Vec<Spot>;

/// The object that the tests repeatedly insert and delete. The other objects are placed so that
/// they just miss it.
const PROBE: Spot = [0.0, 0.0, 1.0];

const ROWS: [usize; 2] = [10_000, 100_000];

fn visits(class: &str, len: usize, input: Input) -> Visits {
    let disks = class == "disk";
    let set = table(class, true, false);
    let spots = input(disks, len, &mut Rng::with_seed(1)).into_iter().chain([PROBE]);
    let sized = spots.map(|[x, y, reach]| [x, y, if disks { reach } else { 2.0 * reach }]);
    let objects: Vec<_> =
        sized.enumerate().map(|(id, numbers)| object(&set, id, numbers)).collect();
    let (probe, rows) = objects.split_last().unwrap();
    visits_of_writes(set, rows, probe)
}

fn assert_sublinear(name: &str, input: Input) {
    for class in ["square", "disk"] {
        assert_sublinear_for(class, name, input);
    }
}

fn assert_sublinear_for(class: &str, name: &str, input: Input) {
    let [small, large] = ROWS.map(|len| visits(class, len, input).worst);
    println!("{name}, {class}: {small} and {large} nodes");
    assert!(large as f64 <= GROWTH * small as f64, "{name}, {class}: {small}, then {large}");
}

/// An object of radius `reach` that misses [`PROBE`] by the distance `gap`. Its direction from the
/// probe is `turn`, as a fraction of a full circle.
fn beside_probe(disks: bool, turn: f64, reach: f64, gap: f64) -> Spot {
    let (sin, cos) = libm::sincos(TAU * turn);
    let distance = (PROBE[2] + gap + reach) / if disks { 1.0 } else { sin.abs().max(cos.abs()) };
    [distance * cos, distance * sin, reach]
}

fn times(len: usize, mut spot: impl FnMut(f64) -> Spot) -> Vec<Spot> {
    (0..len).map(|i| spot(i as f64 / len as f64)).collect()
}

#[test]
fn sorted() {
    assert_sublinear("sorted", |_, len, _| times(len, |t| [t * len as f64, 0.0, 4.0]));
    assert_sublinear("sorted pile", |_, len, _| times(len, |t| [t, t, 1.0]));
}

#[test]
fn identical() {
    assert_sublinear("identical", |_, len, _| vec![[0.5, 0.5, 1.0]; len]);
}

#[test]
fn nested() {
    assert_sublinear("nested", |_, len, _| times(len, |t| [3.0, 3.0, 10.0 - 10.0 * t]));
}

#[test]
fn sizes_over_twelve_orders_of_magnitude() {
    assert_sublinear("sizes", |_, len, rng| {
        times(len, |_| [rng.f64() * 1e6, rng.f64() * 1e6, libm::exp10(12.0 * rng.f64() - 6.0)])
    });
}

#[test]
fn mass_deletion_of_scattered_objects() {
    assert_sublinear("scattered", |_, len, rng| {
        let side = (len as f64).sqrt();
        times(len, |_| [rng.f64() * side, rng.f64() * side, 1.0])
    });
}

#[test]
fn a_crowd_that_just_misses_on_every_side() {
    assert_sublinear("crowd", |disks, len, rng| {
        times(len, |_| beside_probe(disks, rng.f64(), 1.0, 1e-6))
    });
}

#[test]
fn a_crowd_of_many_sizes_that_just_misses_on_every_side() {
    assert_sublinear("varied crowd", |disks, len, rng| {
        times(len, |_| beside_probe(disks, rng.f64(), 0.5 + rng.f64(), 1e-6))
    });
}

/// A ring of objects that just miss [`PROBE`], and are so small that all of them can be members.
const WALL: Input =
    |disks, len, _| times(len, |turn| beside_probe(disks, turn, 1.0 / len as f64, 1e-6));

#[test]
fn a_wall_of_members_that_just_misses_on_every_side() {
    assert_sublinear("wall", WALL);
}

/// In a ring of tiny disks round [`PROBE`], the bounding box of every leaf overlaps the probe, so
/// the search for the probe's conflicts can skip no leaf. Only the allowance keeps the write short.
#[test]
fn a_wall_of_disks_uses_up_the_allowance() {
    let Visits { worst, probe } = visits("disk", 100_000, WALL);
    assert!(probe > 4096 && worst < 8000, "{probe} and {worst}");
}
