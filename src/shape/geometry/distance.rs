//! Whether two geometries are within a distance of each other, decided exactly.

use super::Geometry;
use super::edge::Edge;
use crate::shape::composite::downcast;
use crate::shape::figure::Point;
use crate::shape::predicates::exact::{Number, sign, sub_down, sub_up, twice_area};
use crate::shape::{Body, Touch, rect};

/// Whether two geometries are nearer than a gap, which is above 0. At just that distance, `touch` decides.
pub fn are_within(a: &dyn Body, b: &dyn Body, gap: f64, touch: Touch) -> bool {
    let (Some(a), Some(b)) = (downcast::<Geometry>(a), downcast::<Geometry>(b)) else {
        return false;
    };
    let (small, large) = if a.weight() <= b.weight() { (a, b) } else { (b, a) };
    let widened = |bounds: &[f64]| {
        let [left, bottom] = [0, 1].map(|i| sub_down(bounds[i], gap));
        let [right, top] = [2, 3].map(|i| sub_up(bounds[i], -gap));
        [left, bottom, right, top]
    };
    // Edges that do not cross are nearest at an end of one of them.
    let are_near = |ours: Edge, theirs: Edge| {
        let ends = [(ours, theirs.from), (ours, theirs.to), (theirs, ours.from), (theirs, ours.to)];
        ends.into_iter().any(|(edge, end)| is_near(edge, end, gap, touch))
    };
    let has_near_edge = |ours: Edge| {
        let reach = widened(&ours.bounds());
        large.any_edge(
            |bounds| ours.meets_box(&widened(bounds)),
            |theirs| rect::overlap(&reach, &theirs.bounds()) && are_near(ours, theirs),
        )
    };
    small.any_edge(|bounds| large.an_edge_meets(&widened(bounds)), has_near_edge)
        || small.meets(large, Touch::Conflict)
}

/// Whether a point is nearer to an edge than a gap.
fn is_near(Edge { from, to }: Edge, point: Point, gap: f64, touch: Touch) -> bool {
    // Whether the point lies past the end `near`, as seen from the other end.
    let is_past = |near: Point, far: Point| sign!(|n| dot(n, near, far, point)).is_le();
    touch.conflicts(match [(from, to), (to, from)].into_iter().find(|&(a, b)| is_past(a, b)) {
        Some((end, _)) => sign!(|n| dot(n, end, point, point) - n(gap).squared()),
        None => sign!(|n| {
            twice_area(n, from, to, point).squared() - n(gap).squared() * dot(n, from, to, to)
        }),
    })
}

/// The dot product of the steps from `origin` to `a` and to `b`.
fn dot<N: Number>(n: impl Fn(f64) -> N, origin: Point, a: Point, b: Point) -> N {
    let step = |to: Point, axis: usize| n(to[axis]) - n(origin[axis]);
    step(a, 0) * step(b, 0) + step(a, 1) * step(b, 1)
}
