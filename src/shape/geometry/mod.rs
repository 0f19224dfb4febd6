//! `geometry(geom)`: points, lines and polygons in the plane, in any mixture, valid or not.
//!
//! A geometry is the union of its parts, and a polygon is what its rings enclose by the even-odd
//! rule. Nothing here relies on winding or validity, and no crossing is ever rounded to a point:
//! every answer is the exact sign of a polynomial in the given vertices. Only an [`area`] is rounded.

mod area;
mod distance;
mod edge;
mod inner;
mod linework;
mod place;
mod star;

use std::cell::OnceCell;

use foldhash::HashSet;

use self::area::Region;
pub use self::area::overlap_by;
pub use self::distance::are_within;
use self::edge::{Contact, Edge};
pub use self::linework::{Linework, Role};
use self::place::Place;
use self::star::Star;
use super::composite::{Composite, Parts, Summary, downcast};
use super::figure::Point;
use super::predicates::hierarchy::{Branch, Hierarchy};
use super::{Body, Declaration, Figure, Flaw, Form, Input, Touch, Window, rect};

pub const GEOMETRY: Declaration = Declaration {
    name: "geometry",
    usage: "geometry(geom)",
    declare: |arguments, touch| {
        (arguments.len() == 1).then(|| Composite::<Geometry>::boxed(2, touch))
    },
};

struct Geometry {
    linework: Linework,
    /// Its pieces are the paths, and its items their edges.
    tree: Hierarchy,
    /// What its polygons cover, which is worked out when `iou` or `ios` first asks.
    region: OnceCell<Region>,
}

impl Geometry {
    /// Whether `hit` holds for an edge in some leaf that is `near`.
    fn any_edge(&self, near: impl Fn(&[f64]) -> bool, mut hit: impl FnMut(Edge) -> bool) -> bool {
        self.tree.any(near, |leaf| leaf.items().any(|index| hit(self.linework.edge(index))))
    }

    fn an_edge_meets(&self, bounds: &[f64]) -> bool {
        self.any_edge(|near| rect::overlap(near, bounds), |edge| edge.meets_box(bounds))
    }

    /// Whether a point is inside a polygon, and on no edge.
    fn surrounds(&self, point: Point) -> bool {
        Star::new(self, Place::At(point)).is_open_area()
    }

    /// Whether a path below this branch of `other` starts inside one of our polygons.
    fn surrounds_a_path(&self, other: &Self, branch: Branch<'_>) -> bool {
        match branch.children() {
            Some(children) if !branch.is_one_piece() && self.an_edge_meets(branch.bounds()) => {
                children.into_iter().any(|child| self.surrounds_a_path(other, child))
            }
            // Where no edge of ours passes, one path speaks for all.
            _ => self.surrounds(other.linework.edge(branch.items().start).from),
        }
    }

    /// Whether `hit` holds for an edge of ours and one of theirs that may meet it.
    fn any_edge_pair(&self, other: &Self, mut hit: impl FnMut(Edge, Edge) -> bool) -> bool {
        self.any_edge(
            |bounds| other.an_edge_meets(bounds),
            |ours| other.any_edge(|bounds| ours.meets_box(bounds), |theirs| hit(ours, theirs)),
        )
    }

    /// Whether the interiors meet at or beside a place where the edges do.
    fn interiors_meet_at_an_edge(&self, other: &Self) -> bool {
        let meet_at = |place| Star::new(self, place).interiors_meet(Star::new(other, place));
        // A vertex comes up once for each pair of edges through it.
        let mut seen = HashSet::default();
        self.any_edge_pair(other, |ours, theirs| match ours.contact(theirs) {
            Contact::Crossing => meet_at(Place::Crossing(ours, theirs)),
            Contact::Ends(ends) => {
                let mut fresh =
                    ends.into_iter().flatten().filter(|end| seen.insert(end.map(f64::to_bits)));
                fresh.any(|end| meet_at(Place::At(end)))
            }
        })
    }
}

impl Parts for Geometry {
    const BY_INTERIORS: bool = true;

    fn form(_: usize) -> Form {
        Form::Geometry
    }

    /// Geometries have none (§4.2). Rounds are scheduled as for squares.
    fn fatness(_: usize) -> f64 {
        4.0
    }

    fn new(input: Input<'_>, _: usize) -> Result<Option<Self>, Flaw> {
        let Input::Geometry(mut linework) = input else { return Ok(None) };
        linework.shrink_to_fit();
        Ok((!linework.paths().is_empty()).then(|| {
            let edges = linework.paths().iter().map(|path| path.edges());
            let tree = Hierarchy::new(2, edges, |edge| linework.corners(edge));
            Self { linework, tree, region: OnceCell::new() }
        }))
    }

    fn summary(&self, touch: Touch) -> Summary {
        let (bounds, paths) = (self.tree.root().bounds(), self.linework.paths());
        Summary {
            bounds: bounds.into(),
            inner: inner::find(self, touch).map(Vec::from),
            length: paths.iter().map(|path| rect::longest_side(&self.linework.bounds(path))).sum(),
            order: rect::longest_side(bounds),
            blocks: f64::INFINITY,
            thinness: 1.0,
            srid: self.linework.srid(),
        }
    }

    fn figure(&self) -> Figure {
        self.linework.figure()
    }
}

impl Body for Geometry {
    /// A path that meets no edge of the other is wholly inside it or wholly outside.
    fn meets(&self, other: &dyn Body, touch: Touch) -> bool {
        let Some(other) = downcast::<Self>(other) else { return false };
        let (small, large) =
            if self.weight() <= other.weight() { (self, other) } else { (other, self) };
        let surrounds = |a: &Self, b: &Self| a.surrounds_a_path(b, b.tree.root());
        surrounds(large, small)
            || surrounds(small, large)
            || match touch {
                Touch::Conflict => small.any_edge_pair(large, Edge::meets),
                Touch::Allow => small.interiors_meet_at_an_edge(large),
            }
    }

    fn in_window(&self, window: &Window) -> bool {
        match window {
            Window::Box { min, max } => {
                self.an_edge_meets(&[min[0], min[1], max[0], max[1]])
                    || self.surrounds([min[0], min[1]])
            }
            Window::Ball { centre, .. } => {
                self.any_edge(|near| rect::in_window(near, window), |edge| edge.in_window(window))
                    || self.surrounds([centre[0], centre[1]])
            }
        }
    }

    fn weight(&self) -> usize {
        size_of::<Self>() + self.linework.weight() + self.tree.weight()
    }
}
