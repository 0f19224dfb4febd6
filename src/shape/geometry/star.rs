//! What a geometry is like in the immediate neighbourhood of one point.
//!
//! The edges through the point cut its neighbourhood into the point itself, *rays*, and *sectors*
//! between the rays. Each of those is wholly in the geometry's interior or wholly out of it. The
//! interior is OGC's, for the union of the parts: where parts overlap, the one of highest dimension
//! decides, and a point is on the boundary of the lines if an odd number of them end there.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use super::Geometry;
use super::edge::Edge;
use super::place::Place;
use crate::shape::predicates::hierarchy::Branch;

pub struct Star {
    centre: Place,
    /// The next one anticlockwise is the last.
    rays: Vec<Ray>,
    /// The polygons that cover the sector in hand: at first, the one just above due east.
    covering: BTreeSet<u32>,
    /// Whether the centre is on an edge, or is a point of the geometry.
    on_path: bool,
}

struct Ray {
    /// An edge through the centre, turned to point this way.
    along: Edge,
    /// The polygon whose ring runs along it.
    polygon: Option<u32>,
}

/// Anticlockwise, from just above due east round to due east.
fn by_angle(a: Edge, b: Edge) -> Ordering {
    let second_half = |Edge { from, to }| to[1] < from[1] || (to[1] == from[1] && to[0] > from[0]);
    second_half(a).cmp(&second_half(b)).then_with(|| b.side(a.to))
}

impl Star {
    fn empty(centre: Place) -> Self {
        let (rays, covering) = Default::default();
        Self { centre, rays, covering, on_path: false }
    }

    pub fn new(geometry: &Geometry, centre: Place) -> Self {
        let mut star = Self::empty(centre);
        star.gather(geometry, geometry.tree.root(), false);
        star.rays.sort_by(|a, b| by_angle(b.along, a.along));
        star
    }

    /// Finds the rays, and counts for each polygon the edges that pass east of the centre.
    ///
    /// Only branches that hold the centre are opened. A whole ring elsewhere passes an even number
    /// of times, and a stretch of one to the east passes as often as its chord does, modulo 2.
    fn gather(&mut self, geometry: &Geometry, branch: Branch<'_>, is_stretch: bool) {
        let (linework, bounds, centre) = (&geometry.linework, branch.bounds(), self.centre);
        let beyond = |axis: usize| centre.compare(axis, bounds[2 + axis]).is_gt();
        if centre.compare(1, bounds[1]).is_lt() || beyond(1) || beyond(0) {
            return;
        }
        let polygon = || linework.paths()[branch.piece()].polygon;
        if centre.compare(0, bounds[0]).is_lt() {
            let chord = linework.chord(branch.items());
            let [from, to] = [chord.from, chord.to].map(|end| centre.compare(1, end[1]).is_lt());
            if is_stretch && from != to {
                self.cross(polygon());
            }
        } else if let Some(children) = branch.children() {
            for child in children {
                self.gather(geometry, child, branch.is_one_piece());
            }
        } else {
            branch.items().for_each(|index| self.add(linework.edge(index), polygon()));
        }
    }

    fn add(&mut self, edge: Edge, polygon: Option<u32>) {
        let centre = self.centre;
        let against_ends = |axis| [edge.from, edge.to].map(|end| centre.compare(axis, end[axis]));
        let between = |[from, to]: [Ordering; 2]| from != to || from.is_eq();
        let heights = against_ends(1);
        if !between(heights) {
            return;
        }
        let side = centre.side(edge);
        if side.is_eq() && between(against_ends(0)) {
            let both_ways = [edge, Edge { from: edge.to, to: edge.from }];
            self.on_path = true;
            for along in both_ways.into_iter().filter(|along| !centre.is(along.to)) {
                self.rays.push(Ray { along, polygon });
            }
        } else if heights[0].is_lt() != heights[1].is_lt() && side.is_gt() == heights[1].is_lt() {
            self.cross(polygon);
        }
    }

    fn cross(&mut self, polygon: Option<u32>) {
        if let Some(polygon) = polygon
            && !self.covering.remove(&polygon)
        {
            self.covering.insert(polygon);
        }
    }

    fn in_area(&self) -> bool {
        !self.covering.is_empty()
    }

    /// Whether the centre is inside a polygon, and on no edge.
    pub fn is_open_area(&self) -> bool {
        self.rays.is_empty() && self.in_area()
    }

    /// Moves on to the sector after a direction, and says whether that direction is interior.
    fn turn_past(&mut self, direction: Edge) -> bool {
        let (before, mut has_ray) = (self.in_area(), false);
        while let Some(ray) = self.rays.pop_if(|ray| by_angle(ray.along, direction).is_eq()) {
            self.cross(ray.polygon);
            has_ray = true;
        }
        // A ring that has no area on either side is there a line.
        before == self.in_area() && (before || has_ray)
    }

    /// Whether two stars about one centre have an interior point in common.
    pub fn interiors_meet(self, other: Self) -> bool {
        let mut stars = [self, other];
        // Rays come in pairs, except from the end of a line.
        let within_lines = stars.each_ref().map(|star| star.on_path && star.rays.len() % 2 == 0);
        let mut some_area = stars.each_ref().map(Self::in_area);
        let mut all_area = some_area;
        loop {
            let next_rays = stars.iter().filter_map(|star| Some(star.rays.last()?.along));
            let Some(direction) = next_rays.min_by(|&a, &b| by_angle(a, b)) else { break };
            let along = stars.each_mut().map(|star| star.turn_past(direction));
            let beyond = stars.each_ref().map(Self::in_area);
            if along == [true; 2] || beyond == [true; 2] {
                return true;
            }
            for i in 0..2 {
                some_area[i] |= beyond[i];
                all_area[i] &= beyond[i];
            }
        }
        (0..2).all(|i| if some_area[i] { all_area[i] } else { within_lines[i] })
    }

    pub fn centre_is_interior(self) -> bool {
        let point = Self { on_path: true, ..Self::empty(self.centre) };
        self.interiors_meet(point)
    }
}
