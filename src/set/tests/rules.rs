//! Tests promise P4 (no pauses) with priorities, weights, choices and labels. With ten times the
//! rows, the worst write may visit at most 10^(3/4) times as many nodes.

use fastrand::Rng;

use super::{GROWTH, shapes, visits_of_writes, with_settings};
use crate::set::{Kind, Object, Set, Settings};
use crate::shape::{Input, Map};

const ROWS: [usize; 2] = [600, 6000];

/// A function that gives the centre of a test's object, from its index and the number of objects.
/// Each object is about 2 units wide.
type Layout = fn(usize, usize, &mut Rng) -> [f64; 2];

const LAYOUTS: [(&str, Layout); 3] = [
    ("scattered", |_, len, rng| [(); 2].map(|()| rng.f64() * (len as f64).sqrt())),
    ("along a line", |i, _, _| [i as f64 / 4.0, 0.0]),
    ("piled", |i, len, _| [i as f64 / len as f64; 2]),
];

/// A function that gives the column values of a shape from its centre and its width.
type Numbers = fn([f64; 2], f64) -> Vec<f64>;

const SQUARE: Numbers = |[x, y], width| vec![x, y, width];
/// The column values of a label. One unit of the test's coordinates becomes 1/32 of a degree, which
/// is about 12 pixels at zoom 8.
const LABEL: Numbers = |[x, y], width| vec![x / 32.0, y / 32.0, 12.0 * width, 6.0 * width];

/// The most nodes that any one write visits. The writes include a huge object that covers thousands
/// of rows, and has the highest priority and more weight than all of them together.
fn worst_write(set: Set, numbers: Numbers, layout: Layout, len: usize) -> u64 {
    let (settings, mut rng) = (set.rules.settings.clone(), Rng::with_seed(1));
    let object = |id: usize, numbers: Vec<f64>, priority: f64, weight: f64| Object {
        id: id as i64,
        shape: settings.class().build(Input::Numbers(&numbers)).unwrap(),
        priority: settings.priority.then_some(priority),
        weight: if settings.weight { weight } else { 0.0 },
        choice: settings.choice.then_some([(id / 4) as f64, 0.0]),
        ..Object::default()
    };
    let mut rows = Vec::new();
    for id in 0..len {
        // The priority rises after every eight rows, so each row outranks most earlier rows and
        // ties with a few.
        let (priority, weight) = ((id / 8) as f64, 1.0 + 9.0 * rng.f64());
        rows.push(object(id, numbers(layout(id, len, &mut rng), 2.0), priority, weight));
    }
    let probe = object(len, numbers([0.0; 2], 8000.0), 1e9, 1e9);
    visits_of_writes(set, &rows, &probe).worst
}

fn assert_no_pauses(name: &str, kind: fn() -> Kind, numbers: Numbers, rules: fn(&mut Settings)) {
    for (input, layout) in LAYOUTS {
        let [small, large] =
            ROWS.map(|len| worst_write(with_settings(kind(), rules), numbers, layout, len));
        println!("{name}, {input}: {small} and {large} nodes");
        assert!(large as f64 <= GROWTH * small as f64, "{name}, {input}: {small}, then {large}");
    }
}

fn squares() -> Kind {
    shapes("square", &["x", "y", "size"])
}

#[test]
fn priority() {
    assert_no_pauses("priority", squares, SQUARE, |it| it.priority = true);
}

#[test]
fn weight() {
    assert_no_pauses("weight", squares, SQUARE, |it| it.weight = true);
}

#[test]
fn choice() {
    assert_no_pauses("choice", squares, SQUARE, |it| it.choice = true);
}

#[test]
fn priority_weight_and_choice_together() {
    assert_no_pauses("all three", squares, SQUARE, |it| {
        it.priority = true;
        it.weight = true;
        it.choice = true;
    });
}

#[test]
fn labels_by_priority() {
    let map = || Kind::Labels(Map::DEFAULT);
    assert_no_pauses("labels by priority", map, LABEL, |it| it.priority = true);
}

#[test]
fn labels_by_weight_in_four_positions() {
    let map = || Kind::Labels(Map { positions: 4, ..Map::DEFAULT });
    assert_no_pauses("labels by weight", map, LABEL, |it| it.weight = true);
}
