//! The paper's time bound, by count: on inputs built to defeat the tree, ten times the rows may
//! cost the worst write at most 10^(3/4) times the nodes.

use std::f64::consts::TAU;

use fastrand::Rng;

use super::{GROWTH, Visits, object, table, visits_of_writes};

/// A centre, and how far the object reaches from it.
type Spot = [f64; 3];

/// Whether the table is of disks, the number of rows, and a generator.
type Input = fn(bool, usize, &mut Rng) -> Vec<Spot>;

/// The object that a crowd just misses. It is written, and deleted, again and again.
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

/// An object of this reach, `turn` of the way round the probe, that misses it by `gap`.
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

/// Members so small that they all fit round the probe.
const WALL: Input =
    |disks, len, _| times(len, |turn| beside_probe(disks, turn, 1.0 / len as f64, 1e-6));

#[test]
fn a_wall_of_members_that_just_misses_on_every_side() {
    assert_sublinear("wall", WALL);
}

/// The box round each arc of a wall of disks reaches into the probe, so no search for what the probe
/// meets can pass over a leaf. Only the allowance keeps the write short.
#[test]
fn a_wall_of_disks_uses_up_the_allowance() {
    let Visits { worst, probe } = visits("disk", 100_000, WALL);
    assert!(probe > 4096 && worst < 8000, "{probe} and {worst}");
}
