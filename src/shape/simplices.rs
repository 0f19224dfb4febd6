//! `simplices(parts, d)`: unions of simplices (§6). Two unions conflict if a part of one conflicts
//! with a part of the other.
//!
//! The order is s, the least diameter of a part. Shrink a later part to diameter s about a point
//! where it meets the pick. The copy lies within s of the pick, and has the volume of a regular
//! simplex of that diameter, over the part's thinness. Copies from disjoint objects are disjoint, so
//! volume bounds their number.

use std::f64::consts::PI;

use super::composite::{Composite, Parts, Summary, downcast};
use super::predicates::convex::Hull;
use super::predicates::exact::{Rough, sub_down, sub_up, sum};
use super::predicates::hierarchy::{Hierarchy, span};
use super::predicates::tableau::Tableau;
use super::{Body, Declaration, Figure, Flaw, Form, Input, MAX_DIMS, Touch, Window, rect};

pub const SIMPLICES: Declaration = Declaration {
    name: "simplices",
    usage: "simplices(parts, d) with d from 1 to 5",
    declare: Composite::<Simplices>::declare,
};

/// The volume of a ball of radius 1, by dimension.
const UNIT_BALL: [f64; MAX_DIMS] = [2.0, PI, PI * 4.0 / 3.0, PI * PI / 2.0, PI * PI * 8.0 / 15.0];

/// An inner box is this share of the largest that fits, which keeps it off the boundary.
const CLEARANCE: f64 = 0.99;

struct Simplices {
    dims: usize,
    /// Part after part, each of `dims + 1` vertices.
    coordinates: Vec<f64>,
    tree: Hierarchy,
}

impl Simplices {
    fn parts(&self) -> impl Iterator<Item = Hull<'_>> {
        (0..self.coordinates.len() / (self.dims * (self.dims + 1))).map(|index| self.part(index))
    }

    fn part(&self, index: usize) -> Hull<'_> {
        let width = self.dims * (self.dims + 1);
        Hull { dims: self.dims, coordinates: &self.coordinates[width * index..][..width] }
    }
}

fn diameter(simplex: Hull<'_>) -> f64 {
    let distance = |a: &[f64], b| a.iter().zip(b).map(|(a, b)| a - b).fold(0.0, libm::hypot);
    let edges = simplex
        .points()
        .enumerate()
        .flat_map(|(i, a)| simplex.points().take(i).map(move |b: &[f64]| distance(a, b)));
    edges.fold(0.0, f64::max)
}

fn longest_side(simplex: Hull<'_>) -> f64 {
    rect::longest_side(&span(simplex.dims, simplex.points())[..2 * simplex.dims])
}

/// The determinant of the edges from one vertex of a regular simplex of diameter 1.
fn regular_determinant(dims: usize) -> f64 {
    ((dims + 1) as f64 / f64::from(1 << dims)).sqrt()
}

/// How many regular simplices of diameter 1 have the volume of a ball that holds all within 1 of a
/// set of this diameter. Jung's theorem gives the ball round the set itself.
fn room_around(diameter: f64, dims: usize) -> f64 {
    let radius = diameter * (dims as f64 / (2 * dims + 2) as f64).sqrt() + 1.0;
    let factorial_times_power: f64 = (1..=dims).map(|i| i as f64 * radius).product();
    (UNIT_BALL[dims - 1] * factorial_times_power / regular_determinant(dims)).ceil()
}

/// A simplex that is certainly not flat.
struct Solid<'a> {
    simplex: Hull<'a>,
    diameter: f64,
    /// Of the matrix whose columns are the edges from the first vertex, scaled to diameter 1.
    /// Over the determinant, each row is the gradient of one vertex's weight, its axes shuffled.
    inverse: Tableau<Rough>,
}

impl<'a> Solid<'a> {
    fn new(simplex: Hull<'a>) -> Option<Self> {
        let (dims, diameter) = (simplex.dims, Some(diameter(simplex)).filter(|d| d.is_normal())?);
        let n = Rough::from;
        let mut inverse = Tableau::new((0..dims).map(|axis| {
            let edge = |p: &[f64]| (n(p[axis]) - n(simplex.coordinates[axis])) / n(diameter);
            simplex.points().skip(1).map(edge).collect()
        }));
        let mut unused: Vec<_> = (0..dims).collect();
        for row in 0..dims {
            let size = |column: usize| inverse.rows[row][column].magnitude().0;
            unused.sort_by(|&a, &b| size(a).total_cmp(&size(b)));
            let column = unused.pop().filter(|&column| size(column) > 0.0)?;
            inverse.pivot(row, column);
        }
        Some(Self { simplex, diameter, inverse })
    }

    /// How many times less volume it has than a regular simplex of its diameter, at most.
    fn thinness(&self) -> f64 {
        regular_determinant(self.simplex.dims) / self.inverse.determinant.magnitude().0
    }

    /// Half the side of a cube round the centroid that lies in the interior. There each weight is
    /// 1 / (d + 1), and across such a cube it falls by at most the L1 norm of its gradient.
    fn reach(&self) -> f64 {
        let (dims, rows) = (self.simplex.dims, &self.inverse.rows);
        let first_vertex = (0..dims).map(|c| sum(rows.iter().map(|row| row[c]))).collect();
        let norm = |row: &Vec<Rough>| row.iter().map(|entry| entry.magnitude().1).sum::<f64>();
        let steepest = rows.iter().chain([&first_vertex]).map(norm).fold(0.0, f64::max);
        let share = self.inverse.determinant.magnitude().0 / steepest / (dims + 1) as f64;
        (CLEARANCE * share * self.diameter).next_down()
    }

    /// That cube, less what rounding makes uncertain of the centroid.
    fn inner_box(&self) -> Option<Vec<f64>> {
        let (dims, reach) = (self.simplex.dims, self.reach());
        let mut inner = vec![0.0; 2 * dims];
        for axis in 0..dims {
            let total = sum(self.simplex.points().map(|point| Rough::from(point[axis])));
            let (least, most) = (total / Rough::from((dims + 1) as f64)).range();
            (inner[axis], inner[dims + axis]) = (sub_up(most, reach), sub_down(least, -reach));
        }
        (0..dims).all(|axis| inner[axis] <= inner[dims + axis]).then_some(inner)
    }
}

impl Parts for Simplices {
    const BY_INTERIORS: bool = true;

    fn form(dims: usize) -> Form {
        Form::Simplices(dims)
    }

    fn fatness(dims: usize) -> f64 {
        room_around(1.0, dims)
    }

    fn new(input: Input<'_>, dims: usize) -> Result<Option<Self>, Flaw> {
        let coordinates = input.numbers();
        let count = coordinates.len() / (dims * (dims + 1));
        Ok((count > 0).then(|| {
            let vertices = (0..count).map(|part| part * (dims + 1)..(part + 1) * (dims + 1));
            let tree = Hierarchy::new(dims, vertices, |i| [&coordinates[dims * i..][..dims]; 2]);
            Self { dims, coordinates: coordinates.into(), tree }
        }))
    }

    fn summary(&self, touch: Touch) -> Summary {
        let order = self.parts().map(diameter).fold(f64::INFINITY, f64::min);
        let solids: Vec<_> = self.parts().map(Solid::new).collect();
        let thinness =
            |solid: &Option<Solid>| solid.as_ref().map_or(f64::INFINITY, Solid::thinness);
        let roomiest = solids.iter().flatten().max_by(|a, b| a.reach().total_cmp(&b.reach()));
        let vertex = || (touch == Touch::Conflict).then(|| self.coordinates[..self.dims].repeat(2));
        Summary {
            bounds: self.tree.root().bounds().into(),
            inner: roomiest.and_then(Solid::inner_box).or_else(vertex),
            length: self.parts().map(longest_side).sum(),
            order,
            blocks: self.parts().map(|part| room_around(diameter(part) / order, self.dims)).sum(),
            thinness: solids.iter().map(thinness).fold(1.0, f64::max),
            srid: None,
        }
    }

    fn figure(&self) -> Figure {
        Figure::polygons(self.parts().map(|part| vec![part.outline()]).collect())
    }
}

impl Body for Simplices {
    fn meets(&self, other: &dyn Body, touch: Touch) -> bool {
        downcast::<Self>(other).is_some_and(|other| {
            self.tree.any_pair(&other.tree, |a, b| self.part(a).meets(other.part(b), touch))
        })
    }

    fn in_window(&self, window: &Window) -> bool {
        let near = |bounds: &[f64]| rect::in_window(bounds, window);
        self.tree.any(near, |leaf| self.part(leaf.piece()).in_window(window))
    }

    fn weight(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.coordinates[..]) + self.tree.weight()
    }
}
