//! The area that two geometries share. `i_overlay` cuts polygons on a grid of integers, so the areas are
//! right to rounding, for invalid polygons too, and the same on every platform.

use i_overlay::core::fill_rule::FillRule;
use i_overlay::core::overlay::{Overlay, ShapeType};
use i_overlay::core::overlay_rule::OverlayRule;
use i_overlay::i_float::int::point::IntPoint;

use super::{Geometry, Linework};
use crate::shape::Body;
use crate::shape::composite::downcast;
use crate::shape::figure::Point;

/// The steps of the grid along each side of the box that it covers: one for each digit of a double.
const STEPS: f64 = (1_u64 << 52) as f64;

type Ring = Vec<IntPoint<i64>>;

/// What the polygons of a geometry cover, as rings that do not cross. It is measured in steps of a grid
/// over the geometry's own bounds.
pub struct Region {
    rings: Vec<Ring>,
    area: f64,
}

impl Region {
    fn new(linework: &Linework, bounds: &[f64]) -> Self {
        let on_grid = |vertex: &Point| {
            let [x, y] =
                [0, 1].map(|i| (vertex[i] - bounds[i]) / (bounds[2 + i] - bounds[i]) * STEPS);
            IntPoint::new(x as i64, y as i64)
        };
        // Each polygon is what its rings enclose by the even-odd rule, and the region is their union.
        let mut union = Overlay::new(0);
        for polygon in linework.paths().chunk_by(|a, b| a.polygon == b.polygon) {
            let mut overlay = Overlay::new(0);
            for ring in polygon.iter().filter(|path| path.polygon.is_some()) {
                overlay
                    .add_path_iter(linework.vertices(ring).iter().map(on_grid), ShapeType::Subject);
            }
            for ring in overlay.overlay(OverlayRule::Subject, FillRule::EvenOdd).iter().flatten() {
                union.add_contour(ring, ShapeType::Subject);
            }
        }
        let shapes = union.overlay(OverlayRule::Subject, FillRule::NonZero);
        let rings: Vec<Ring> = shapes.into_iter().flatten().collect();
        Self { area: area(&rings), rings }
    }
}

/// The area within rings, of which the holes wind the other way.
fn area<'a>(rings: impl IntoIterator<Item = &'a Ring>) -> f64 {
    let mut twice = 0_i128;
    for ring in rings {
        for (a, b) in ring.iter().zip(ring.iter().cycle().skip(1)) {
            let cross = i128::from(a.x) * i128::from(b.y) - i128::from(b.x) * i128::from(a.y);
            twice = twice.wrapping_add(cross);
        }
    }
    twice.unsigned_abs() as f64 / 2.0
}

/// Whether two geometries overlap by `enough`, which is given the area of each and that of their
/// intersection, in one unit. If it holds for some intersection, it must hold for every larger one.
pub fn overlap_by(a: &dyn Body, b: &dyn Body, enough: impl Fn(f64, f64, f64) -> bool) -> bool {
    let (Some(a), Some(b)) = (downcast::<Geometry>(a), downcast::<Geometry>(b)) else {
        return false;
    };
    let [ours, theirs] = [a, b].map(|geometry| geometry.tree.root().bounds());
    let origin = [0, 1].map(|i| ours[i].min(theirs[i]));
    let sides = [0, 1].map(|i| ours[2 + i].max(theirs[2 + i]) - origin[i]);
    let shared_sides = [0, 1].map(|i| ours[2 + i].min(theirs[2 + i]) - ours[i].max(theirs[i]));
    if shared_sides.iter().any(|&side| side <= 0.0) {
        return false;
    }
    // From here on, all is measured on one grid over the bounds of both.
    let [first, second] = [(a, ours), (b, theirs)].map(|(geometry, bounds)| {
        let region = geometry.region.get_or_init(|| Region::new(&geometry.linework, bounds));
        let scale = [0, 1].map(|i| (bounds[2 + i] - bounds[i]) / sides[i]);
        let shift = [0, 1].map(|i| (bounds[i] - origin[i]) / sides[i] * STEPS);
        (region, scale, shift)
    });
    let [own, other] = [first, second].map(|(region, [x, y], _)| region.area * x * y);
    let within_bounds: f64 = (0..2).map(|i| shared_sides[i] / sides[i] * STEPS).product();
    if !enough(own, other, within_bounds.min(own).min(other)) {
        return false;
    }
    let mut overlay = Overlay::new(0);
    for ((region, scale, shift), role) in [(first, ShapeType::Subject), (second, ShapeType::Clip)] {
        let moved = |point: &IntPoint<i64>| {
            let along = |i: usize, steps: i64| (steps as f64 * scale[i] + shift[i]) as i64;
            IntPoint::new(along(0, point.x), along(1, point.y))
        };
        for ring in &region.rings {
            overlay.add_path_iter(ring.iter().map(moved), role);
        }
    }
    let shared = area(overlay.overlay(OverlayRule::Intersect, FillRule::NonZero).iter().flatten());
    enough(own, other, shared.min(own).min(other))
}
