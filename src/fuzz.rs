//! The door through which the targets in `fuzz/` reach the parsers. Only `cargo fuzz` builds it.
//!
//! Each function takes untrusted input, and panics if what comes out breaks a contract.

use crate::format::{self, Value, number};
use crate::shape::{CLASSES, MAX_COORDINATE, Overlap, Pairwise, Shape, Touch, Window};

/// Appends the checksum that lets a page reach its decoder.
pub fn seal(id: i64, bytes: &mut Vec<u8>) {
    crate::store::seal(id, bytes);
}

/// Reads a cell as a coordinate, an instant and an id. Each is `None` if refused.
pub fn numbers(text: &[u8]) -> (Option<f64>, Option<f64>, Option<i64>) {
    let value = Value::Text(text);
    let (coordinate, instant) = (number::coordinate(value).ok(), number::instant(value).ok());
    assert!(coordinate.iter().chain(&instant).all(|number| number.abs() <= MAX_COORDINATE));
    assert_eq!(number::is_date(value), instant.is_some() && coordinate.is_none());
    (coordinate, instant, number::id(value).ok().flatten())
}

/// Reads two values of a class that has one column, and tests them against each other.
pub fn shapes(name: &str, arguments: &[&str], values: [&[u8]; 2]) {
    let declare = CLASSES.iter().find(|class| class.name == name).expect("a class").declare;
    let [closed, open] = [Touch::Conflict, Touch::Allow].map(|touch| {
        let class = declare(arguments, touch).expect("its arguments");
        let [a, b] = values.map(|value| read(&*class, value));
        let (a, b) = (a?, b?);
        let conflict = meets(&*class, &a, &b, touch);
        assert_eq!(conflict, meets(&*class, &b, &a, touch), "conflict is mutual");
        Some(conflict)
    });
    assert!(open <= closed, "what conflicts when touching is allowed conflicts when it is not");
}

fn read(class: &dyn Pairwise, value: &[u8]) -> Option<Shape> {
    let shape = format::read(class, &[Value::Blob(value)]).ok()??;
    assert!(shape.lanes.iter().chain([&shape.order]).all(|lane| lane.is_finite()));
    assert!(shape.thinness >= 1.0 && class.blocks(&shape.lanes) >= 1.0);
    let (min, max) = shape.lanes[..2 * class.dims()].split_at(class.dims());
    let own = Window::Box { min: min.into(), max: max.into() };
    assert!(shape.body.as_ref()?.in_window(&own), "a shape is within its bounds");
    Some(shape)
}

/// The bodies' answer, which the lanes must not contradict.
fn meets(class: &dyn Pairwise, a: &Shape, b: &Shape, touch: Touch) -> bool {
    let exact = a.body.iter().zip(&b.body).any(|(a, b)| a.meets(&**b, touch));
    let (dims, a, b) = (class.dims(), &a.lanes[..class.lanes()], &b.lanes[..class.lanes()]);
    let reaches = |lo: f64, hi: f64| lo < hi || lo == hi && !class.filter().open;
    let near = (0..dims).all(|i| reaches(a[i], b[dims + i]) && reaches(b[i], a[dims + i]));
    let by_lanes = if near { class.meets(a, b) } else { Overlap::None };
    assert_ne!(by_lanes, Overlap::from(!exact), "the lanes agree with the bodies");
    exact
}
