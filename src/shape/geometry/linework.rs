//! A geometry as the readers deliver it: one list of vertices, cut into paths.
//!
//! Collections are flattened and empty parts left out. Every path has at least one edge, a ring
//! ends where it began, and an edge has two different ends unless it is a whole path: a point.

use std::ops::Range;

use super::edge::Edge;
use crate::shape::Figure;
use crate::shape::figure::Point;
use crate::shape::predicates::hierarchy::span;

/// A detailed coastline has a few million. At these limits a prepared geometry takes about 500 MB.
const MAX_VERTICES: usize = 10_000_000;
const MAX_PATHS: usize = 1_000_000;

/// What a finished run of vertices is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// A line, or with one vertex a point.
    Line,
    /// A ring of the polygon that [`Linework::end_polygon`] will end.
    Ring,
}

pub struct Path {
    vertices: Range<u32>,
    /// The polygon of which it is a ring.
    pub polygon: Option<u32>,
}

impl Path {
    /// An edge has the index of the vertex it starts from.
    pub fn edges(&self) -> Range<usize> {
        self.vertices.start as usize..self.vertices.end as usize - 1
    }
}

/// Its errors complete the sentence "expected ...".
#[derive(Default)]
pub struct Linework {
    vertices: Vec<Point>,
    paths: Vec<Path>,
    polygons: u32,
    srid: Option<i32>,
}

impl Linework {
    /// Adds a vertex, within the limit on coordinates, to the path in hand.
    pub fn push(&mut self, vertex: Point) -> Result<(), String> {
        if self.vertices.len() >= MAX_VERTICES {
            return Err(format!("a geometry of at most {MAX_VERTICES} vertices"));
        }
        if self.in_hand().last() != Some(&vertex) {
            self.vertices.push(vertex);
        }
        Ok(())
    }

    /// Ends the path in hand, if there is one. A ring that was left open is closed.
    pub fn end_path(&mut self, role: Role) -> Result<(), String> {
        let path = self.in_hand();
        let (Some(&first), start) = (path.first(), self.vertices.len() - path.len()) else {
            return Ok(());
        };
        if self.paths.len() >= MAX_PATHS {
            return Err(format!("a geometry of at most {MAX_PATHS} points, lines and rings"));
        }
        if path.len() == 1 || (role == Role::Ring && path.last() != Some(&first)) {
            self.vertices.push(first);
        }
        let polygon = (role == Role::Ring).then_some(self.polygons);
        self.paths.push(Path { vertices: start as u32..self.vertices.len() as u32, polygon });
        Ok(())
    }

    pub fn end_polygon(&mut self) {
        self.polygons += 1;
    }

    /// Formats write 0 or -1 where they know of no reference system.
    pub fn name_srid(&mut self, srid: i32) {
        self.srid = Some(srid).filter(|srid| !matches!(srid, 0 | -1));
    }

    /// The area of the polygons in the plane, where each one's first ring is its outline and the
    /// others are holes.
    pub fn area(&self) -> f64 {
        let polygons = self.paths.chunk_by(|a, b| a.polygon == b.polygon);
        let areas = polygons.filter(|rings| rings[0].polygon.is_some()).map(|rings| {
            let holes: f64 = rings[1..].iter().map(|hole| self.enclosed(hole)).sum();
            (self.enclosed(&rings[0]) - holes).max(0.0)
        });
        areas.fold(0.0, |sum, area| sum + area)
    }

    /// The shoelace formula about the first vertex, so that distance from the origin costs no digits.
    fn enclosed(&self, ring: &Path) -> f64 {
        let vertices = self.vertices(ring);
        let [x, y] = vertices[0];
        let cross = |edge: &[Point]| {
            (edge[0][0] - x) * (edge[1][1] - y) - (edge[1][0] - x) * (edge[0][1] - y)
        };
        vertices.windows(2).map(cross).sum::<f64>().abs() / 2.0
    }

    fn in_hand(&self) -> &[Point] {
        &self.vertices[self.paths.last().map_or(0, |path| path.vertices.end as usize)..]
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.vertices.shrink_to_fit();
        self.paths.shrink_to_fit();
    }

    pub(super) fn srid(&self) -> Option<i32> {
        self.srid
    }

    pub(super) fn paths(&self) -> &[Path] {
        &self.paths
    }

    pub(super) fn vertices(&self, path: &Path) -> &[Point] {
        &self.vertices[path.vertices.start as usize..path.vertices.end as usize]
    }

    pub(super) fn bounds(&self, path: &Path) -> [f64; 4] {
        let [x0, y0, x1, y1, ..] = span(2, self.vertices(path).iter().map(|vertex| &vertex[..]));
        [x0, y0, x1, y1]
    }

    pub(super) fn edge(&self, index: usize) -> Edge {
        self.chord(index..index + 1)
    }

    /// The shortcut from the start of a run of edges to its end.
    pub(super) fn chord(&self, edges: Range<usize>) -> Edge {
        Edge { from: self.vertices[edges.start], to: self.vertices[edges.end] }
    }

    pub(super) fn corners(&self, edge: usize) -> [&[f64]; 2] {
        [&self.vertices[edge], &self.vertices[edge + 1]]
    }

    pub(super) fn weight(&self) -> usize {
        size_of_val(&self.vertices[..]) + size_of_val(&self.paths[..])
    }

    pub(super) fn figure(&self) -> Figure {
        let (mut points, mut lines, mut polygons) = (Vec::new(), Vec::new(), Vec::new());
        for part in self.paths.chunk_by(|a, b| a.polygon.is_some() && a.polygon == b.polygon) {
            match (self.vertices(&part[0]), part[0].polygon) {
                (&[a, b], _) if a == b && part.len() == 1 => points.push(a),
                (line, None) => lines.push(line.into()),
                _ => polygons.push(part.iter().map(|ring| self.vertices(ring).into()).collect()),
            }
        }
        Figure::Paths { points, lines, polygons }
    }
}
