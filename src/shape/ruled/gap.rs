//! What the lanes alone tell about objects that must keep a gap between them.
//!
//! Each function takes the plain lanes of one object, the least and the greatest of each lane over a
//! group of others, and the least and the greatest gap that applies between the one and any of those.

use crate::shape::predicates::exact::{Number, difference, sign, sum};
use crate::shape::{Overlap, Touch};

pub fn relate_intervals(
    own: &[f64],
    [min, max]: [&[f64]; 2],
    gaps: [f64; 2],
    touch: Touch,
) -> Overlap {
    let is_near = |start: f64, end: f64, gap: f64| {
        difference(start, end).partial_cmp(&(gap, 0.0)).is_some_and(|order| touch.conflicts(order))
    };
    if !is_near(min[0], own[1], gaps[1]) || !is_near(own[0], max[1], gaps[1]) {
        Overlap::None
    } else if is_near(max[0], own[1], gaps[0]) && is_near(own[0], min[1], gaps[0]) {
        Overlap::All
    } else {
        Overlap::Some
    }
}

/// Two geometries are at least as far apart as their bounds, and at most as far as their inner boxes.
/// For points these are the same, so no body is read. The greatest gap must be above 0.
pub fn relate_geometries(
    own: &[f64],
    [min, max]: [&[f64]; 2],
    gaps: [f64; 2],
    touch: Touch,
) -> Overlap {
    let nearest = [min[0], min[1], max[2], max[3]];
    let farthest = [max[4], max[5], min[6], min[7]];
    if !boxes_are_within(&own[..4], &nearest, gaps[1], touch) {
        Overlap::None
    } else if gaps[0] > 0.0 && boxes_are_within(&own[4..8], &farthest, gaps[0], touch) {
        Overlap::All
    } else {
        Overlap::Some
    }
}

/// Whether two boxes in the plane are nearer than a gap. One may be inside out, as an unknown inner box
/// is, and the distance is then to its farthest point.
fn boxes_are_within(a: &[f64], b: &[f64], gap: f64, touch: Touch) -> bool {
    let apart = |axis: usize| {
        let (ahead, behind) = ((b[axis], a[2 + axis]), (a[axis], b[2 + axis]));
        let is_ahead = difference(ahead.0, ahead.1) >= difference(behind.0, behind.1);
        Some(if is_ahead { ahead } else { behind }).filter(|(start, end)| start > end)
    };
    let sides = [apart(0), apart(1)];
    touch.conflicts(sign!(|n| {
        let squares = sides.iter().flatten().map(|&(start, end)| (n(start) - n(end)).squared());
        sum(squares) - n(gap).squared()
    }))
}
