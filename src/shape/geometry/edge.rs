//! Exact tests on one straight edge. Its ends may be the same point.

use std::cmp::Ordering;

use crate::shape::figure::Point;
use crate::shape::predicates::convex::Hull;
use crate::shape::predicates::exact::orientation;
use crate::shape::{Window, rect};

#[derive(Clone, Copy)]
pub struct Edge {
    pub from: Point,
    pub to: Point,
}

/// How two edges meet.
pub enum Contact {
    /// At one point, which is an end of neither.
    Crossing,
    /// At those ends of each that lie on the other, and between them. With none, not at all.
    Ends([Option<Point>; 4]),
}

impl Edge {
    pub fn bounds(self) -> [f64; 4] {
        let ([x0, y0], [x1, y1]) = (self.from, self.to);
        [x0.min(x1), y0.min(y1), x0.max(x1), y0.max(y1)]
    }

    /// `Greater` for a point on its left.
    pub fn side(self, point: Point) -> Ordering {
        orientation(self.from, self.to, point)
    }

    fn holds(self, point @ [x, y]: Point) -> bool {
        rect::overlap(&self.bounds(), &[x, y, x, y]) && self.side(point).is_eq()
    }

    pub fn contact(self, other: Self) -> Contact {
        if !rect::overlap(&self.bounds(), &other.bounds()) {
            return Contact::Ends([None; 4]);
        }
        let parts = |a: Self, b: Self| a.side(b.from) as i8 * (a.side(b.to) as i8) < 0;
        if parts(self, other) && parts(other, self) {
            return Contact::Crossing;
        }
        let ends = [(other, self.from), (other, self.to), (self, other.from), (self, other.to)];
        Contact::Ends(ends.map(|(edge, end)| edge.holds(end).then_some(end)))
    }

    pub fn meets(self, other: Self) -> bool {
        !matches!(self.contact(other), Contact::Ends([None, None, None, None]))
    }

    pub fn meets_box(self, bounds: &[f64]) -> bool {
        let own = self.bounds();
        rect::overlap(&own, bounds) && {
            let inside = |[x, y]: Point| rect::overlap(&[x, y, x, y], bounds);
            // The two corners that lie farthest to either side of its line.
            let rises = (self.from[0] < self.to[0]) == (self.from[1] < self.to[1]);
            let (left, right) = if rises { (bounds[3], bounds[1]) } else { (bounds[1], bounds[3]) };
            inside(self.from)
                || self.side([bounds[0], left]) as i8 * (self.side([bounds[2], right]) as i8) <= 0
        }
    }

    pub fn in_window(self, window: &Window) -> bool {
        rect::in_window(&self.bounds(), window)
            && Hull { dims: 2, coordinates: [self.from, self.to].as_flattened() }.in_window(window)
    }
}
