//! A point about which exact questions can be asked, even if no pair of doubles names it.

use std::cmp::Ordering;

use super::edge::Edge;
use crate::shape::figure::Point;
use crate::shape::predicates::exact::{sign, twice_area};

#[derive(Clone, Copy)]
pub enum Place {
    At(Point),
    /// Where two edges cross, at an end of neither.
    Crossing(Edge, Edge),
}

impl Place {
    /// How one of its coordinates compares with a value.
    #[inline]
    pub fn compare(self, axis: usize, value: f64) -> Ordering {
        // The line on which the coordinate has that value, with greater ones on its left.
        let line = match axis {
            0 => Edge { from: [value, 1.0], to: [value, 0.0] },
            _ => Edge { from: [0.0, value], to: [1.0, value] },
        };
        self.side_given(line, |point| point[axis].partial_cmp(&value).unwrap_or(Ordering::Equal))
    }

    pub fn is(self, [x, y]: Point) -> bool {
        self.compare(0, x).is_eq() && self.compare(1, y).is_eq()
    }

    /// `Greater` if it is to the left of the edge.
    pub fn side(self, edge: Edge) -> Ordering {
        self.side_given(edge, |point| edge.side(point))
    }

    /// The same, given a quick way to tell for a vertex.
    #[inline]
    fn side_given(self, edge: Edge, side: impl Fn(Point) -> Ordering) -> Ordering {
        match self {
            Self::At(point) => side(point),
            Self::Crossing(a, b) => side_of_crossing([a, b], edge, side),
        }
    }
}

fn side_of_crossing([a, b]: [Edge; 2], edge: Edge, side: impl Fn(Point) -> Ordering) -> Ordering {
    // An edge that does not pass from one side to the other settles it.
    for ends in [a, b].map(|own| [own.from, own.to].map(&side)) {
        if ends[0] != ends[1].reverse() || ends[0].is_eq() {
            return ends[0].then(ends[1]);
        }
    }
    // The crossing divides `a` as the areas that its ends make with `b` divide their sum.
    let (left, right) = if b.side(a.from).is_gt() { (a.from, a.to) } else { (a.to, a.from) };
    sign!(|n| {
        let area = |edge: Edge, point| twice_area(n, edge.from, edge.to, point);
        area(b, left) * area(edge, right) - area(b, right) * area(edge, left)
    })
}
