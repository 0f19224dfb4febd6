//! Exact tests on the convex hull of a few points, in any dimension, however degenerate.

use std::cmp::Ordering;
use std::iter::repeat_n;

use super::exact::{Exact, Number, Rough, orientation, sum};
use super::tableau::Tableau;
use crate::shape::figure::{Point, shadow};
use crate::shape::{Touch, Window, rect};

/// The answer of a procedure on [`Rough`] numbers, or else on [`Exact`] ones, which leave no doubt.
macro_rules! decide {
    ($procedure:ident($($argument:expr),*)) => {
        $procedure::<Rough>($($argument),*).or_else(|| $procedure::<Exact>($($argument),*))
            == Some(true)
    };
}

/// The convex hull of some points.
#[derive(Clone, Copy)]
pub struct Hull<'a> {
    pub dims: usize,
    /// Point after point.
    pub coordinates: &'a [f64],
}

impl<'a> Hull<'a> {
    pub fn points(self) -> impl ExactSizeIterator<Item = &'a [f64]> + Clone {
        self.coordinates.chunks_exact(self.dims)
    }

    fn along<N: Number>(self, axis: usize) -> impl Iterator<Item = N> {
        self.points().map(move |point| N::from(point[axis]))
    }

    /// Whether the hulls share a point; under `Allow`, a point of both relative interiors.
    pub fn meets(self, other: Self, touch: Touch) -> bool {
        match (self.triangle(), other.triangle(), touch) {
            (Some(a), Some(b), _) => !an_edge_parts(a, b, touch) && !an_edge_parts(b, a, touch),
            (_, _, Touch::Conflict) => decide!(hulls_meet(self, other)),
            (_, _, Touch::Allow) => decide!(interiors_meet(self, other)),
        }
    }

    pub fn in_window(self, window: &Window) -> bool {
        self.points().any(|point| rect::corners_in_window(point, point, window))
            || match window {
                Window::Box { min, max } => decide!(meets_box(self, min, max)),
                Window::Ball { centre, radius } => {
                    // The nearest point is inside some face, and a vertex is already ruled out.
                    let mut faces = (1u32..1 << self.points().len()).filter(|f| f.count_ones() > 1);
                    faces.any(|face| decide!(face_in_reach(self, face, centre, *radius)))
                }
            }
    }

    /// The hull's shadow on the first two axes, as a ring (Andrew's monotone chain).
    pub fn outline(self) -> Vec<Point> {
        let mut points: Vec<_> = self.points().map(shadow).collect();
        points.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        let mut ring = Vec::new();
        for _ in ["lower", "upper"] {
            ring.pop();
            let start = ring.len();
            for &point in &points {
                while matches!(ring[start..], [.., a, b] if orientation(a, b, point).is_le()) {
                    ring.pop();
                }
                ring.push(point);
            }
            points.reverse();
        }
        ring
    }

    /// Its corners anticlockwise, if it is a proper triangle in the plane. Those have a quicker
    /// test, which a mesh needs: neighbours that share an edge always leave rough numbers in doubt.
    fn triangle(self) -> Option<[Point; 3]> {
        let (2, (&[a, b, c], _)) = (self.dims, self.coordinates.as_chunks()) else { return None };
        match orientation(a, b, c) {
            Ordering::Greater => Some([a, b, c]),
            Ordering::Less => Some([a, c, b]),
            Ordering::Equal => None,
        }
    }
}

fn an_edge_parts([a, b, c]: [Point; 3], other: [Point; 3], touch: Touch) -> bool {
    let outside = |from, to, point| !touch.conflicts(orientation(from, to, point).reverse());
    [(a, b), (b, c), (c, a)].iter().any(|&(from, to)| other.iter().all(|&p| outside(from, to, p)))
}

fn constants<N: Number>(value: f64, count: usize) -> impl Iterator<Item = N> {
    repeat_n(N::from(value), count)
}

/// The left sides of the equations that say: weights on the points of `a` and on those of `b` have
/// the same total, and give the same weighted sum.
fn balance<N: Number>(a: Hull<'_>, b: Hull<'_>) -> impl Iterator<Item = Vec<N>> {
    let totals = constants(1.0, a.points().len()).chain(constants(-1.0, b.points().len()));
    let sums = (0..a.dims).map(move |axis| {
        a.along(axis).chain(b.points().map(|point| N::from(-point[axis]))).collect()
    });
    [totals.collect()].into_iter().chain(sums)
}

/// Some weights balance, and those on `a` add up to 1.
fn hulls_meet<N: Number>(a: Hull<'_>, b: Hull<'_>) -> Option<bool> {
    let unit = constants(1.0, a.points().len()).chain(constants(0.0, b.points().len()));
    let unit = unit.chain([N::from(1.0)]).collect();
    let equations = balance(a, b).map(|left| [left, vec![N::from(0.0)]].concat());
    Tableau::new([unit].into_iter().chain(equations)).feasible()
}

/// Some positive weights balance. They scale, so each may be taken as 1 plus a variable.
fn interiors_meet<N: Number>(a: Hull<'_>, b: Hull<'_>) -> Option<bool> {
    let equations = balance(a, b).map(|mut left: Vec<N>| {
        left.push(N::from(0.0) - sum(left.iter().cloned()));
        left
    });
    Tableau::new(equations).feasible()
}

/// Some weights that add up to 1 give a point that a slack variable brings to each side of the box.
fn meets_box<N: Number>(hull: Hull<'_>, min: &[f64], max: &[f64]) -> Option<bool> {
    let sides = 2 * hull.dims;
    let equations = min.iter().chain(max).enumerate().map(|(side, &bound)| {
        let mut row: Vec<N> = constants(0.0, sides).collect();
        row[side] = N::from(if side < hull.dims { -1.0 } else { 1.0 });
        row.extend(hull.along(side % hull.dims).chain([N::from(bound)]));
        row
    });
    let unit = constants(0.0, sides).chain(constants(1.0, hull.points().len() + 1)).collect();
    Tableau::new(equations.chain([unit])).feasible()
}

/// Whether the foot of the perpendicular from `centre` lies in a face, and within `radius`. `face`
/// has a bit for each of its points. A flat one says no: its own faces cover it.
fn face_in_reach<N: Number>(
    hull: Hull<'_>,
    face: u32,
    centre: &[f64],
    radius: f64,
) -> Option<bool> {
    let mut points = hull.points().enumerate().filter(|(i, _)| face >> i & 1 == 1).map(|(_, p)| p);
    let origin = points.next()?;
    let from_origin =
        |p: &[f64]| p.iter().zip(origin).map(|(&p, &o)| N::from(p) - N::from(o)).collect();
    let vectors: Vec<Vec<N>> = points.chain([centre]).map(from_origin).collect();
    let dot = |u: &[N], v: &[N]| sum(u.iter().zip(v).map(|(u, v)| u.clone() * v.clone()));
    // Eliminating the edges from the Gram matrix leaves, in the last column, the foot's weights
    // and then its squared distance, each times a determinant that is positive.
    let mut gram =
        Tableau::new(vectors.iter().map(|u| vectors.iter().map(|v| dot(u, v)).collect()));
    let edges = vectors.len() - 1;
    for edge in 0..edges {
        if gram.rows[edge][edge].known_sign()?.is_eq() {
            return Some(false);
        }
        gram.pivot(edge, edge);
    }
    let weights = (0..edges).map(|edge| gram.rows[edge][edges].clone());
    let origins = gram.determinant.clone() - sum(weights.clone());
    let room =
        gram.determinant.clone() * N::from(radius).squared() - gram.rows[edges][edges].clone();
    for slack in [room, origins].into_iter().chain(weights) {
        if slack.known_sign()?.is_lt() {
            return Some(false);
        }
    }
    Some(true)
}
