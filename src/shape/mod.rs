//! The classes of objects (§1, §6): what each is made of, its greedy order, its fatness, and
//! when two of them conflict.
//!
//! A class sees an object as a point in the paper's lifted space: a few doubles, called *lanes*.
//! The first `2 * dims` lanes are a box that holds the object, minima then maxima. The rest are
//! the class's own. An object too large for lanes also has a [`Body`].

mod ball;
mod boxes;
mod centred;
mod composite;
mod cube;
mod figure;
mod geodisk;
mod geometry;
mod interval;
pub mod label;
pub mod mercator;
pub mod predicates;
mod rect;
mod ruled;
mod simplices;
mod stays;
#[cfg(test)]
pub mod tests;

use std::any::Any;
use std::ops::Range;
use std::rc::Rc;

pub use figure::Figure;
pub use geometry::{Linework, Role};
pub use label::{Map, Placement};
use predicates::exact;
pub use ruled::{Measure, Nearness, RuleValues, Ruled, Share};
pub use stays::{MAX_CAPACITY, Stays};

/// Every class whose objects conflict in pairs, by the name that declares it. The other classes
/// are those of [`label`]s and of [`Stays`].
pub const CLASSES: &[Declaration] = &[
    interval::INTERVAL,
    cube::SQUARE,
    cube::CUBE,
    rect::BOX,
    ball::DISK,
    ball::BALL,
    geodisk::GEODISK,
    boxes::BOXES,
    simplices::SIMPLICES,
    geometry::GEOMETRY,
];

pub const MAX_DIMS: usize = 5;

/// The most lanes that a class may use: two boxes and one more number.
pub const MAX_LANES: usize = 4 * MAX_DIMS + 1;

/// The largest coordinate. A squared distance in five dimensions then stays below 1e302.
pub const MAX_COORDINATE: f64 = 1e150;

/// Stands for the infinite end of an interval, since lanes are finite.
pub const ENDLESS: f64 = 2.0 * MAX_COORDINATE;

/// Whether objects that only share a boundary conflict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Touch {
    Conflict,
    Allow,
}

impl Touch {
    /// Whether objects conflict, given how their distance compares with that at which they touch.
    pub fn conflicts(self, distance: std::cmp::Ordering) -> bool {
        match self {
            Self::Conflict => distance.is_le(),
            Self::Allow => distance.is_lt(),
        }
    }
}

/// How many of a group of objects a query meets. `Some` is always a true answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overlap {
    None,
    Some,
    All,
}

impl From<bool> for Overlap {
    fn from(meets: bool) -> Self {
        if meets { Self::All } else { Self::None }
    }
}

/// How a class is declared in `CREATE VIRTUAL TABLE`.
pub struct Declaration {
    pub name: &'static str,
    /// The form to show in an error, such as `disk(x, y, r)`.
    pub usage: &'static str,
    pub declare: Declare,
}

/// The class for these arguments, or `None` if they do not fit its usage.
type Declare = fn(arguments: &[&str], Touch) -> Option<Box<dyn Pairwise>>;

/// What a class reads from a row. Its columns are the first arguments of its declaration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// This many columns of numbers.
    Numbers(usize),
    /// Two columns of numbers or dates.
    Instants,
    /// One column of JSON: boxes in this many dimensions.
    Boxes(usize),
    /// One column of JSON: simplices in this many dimensions.
    Simplices(usize),
    /// One column, with a geometry in any format.
    Geometry,
}

impl Form {
    /// Whether the columns hold numbers, and not documents.
    pub fn is_numeric(self) -> bool {
        matches!(self, Self::Numbers(_) | Self::Instants)
    }

    pub fn columns(self) -> usize {
        match self {
            Self::Numbers(count) => count,
            Self::Instants => 2,
            Self::Boxes(_) | Self::Simplices(_) | Self::Geometry => 1,
        }
    }
}

/// A row's values, read in the class's [`Form`]. Every number is within [`MAX_COORDINATE`], or
/// is [`ENDLESS`], and none is -0.
pub enum Input<'a> {
    /// The columns' numbers, or those of all the parts in turn.
    Numbers(&'a [f64]),
    Geometry(Linework),
}

impl<'a> Input<'a> {
    /// The numbers of a class whose form is made of them.
    fn numbers(&self) -> &'a [f64] {
        match self {
            Self::Numbers(numbers) => numbers,
            Self::Geometry(_) => &[],
        }
    }
}

/// What is wrong with a value. The caller adds the table, the column's name and the value.
#[derive(Debug, PartialEq)]
pub struct Flaw {
    /// Which of the shape's columns, from 0.
    pub column: usize,
    /// Completes the sentence "expected ...".
    pub expected: String,
}

impl Flaw {
    pub fn new(column: usize, expected: impl Into<String>) -> Self {
        Self { column, expected: expected.into() }
    }
}

/// One object, ready to be indexed. No number in it is NaN, and lanes and `order` are finite.
#[derive(Clone)]
pub struct Shape {
    pub lanes: [f64; MAX_LANES],
    /// The greedy pass takes objects in this order, least first.
    pub order: f64,
    /// A factor on [`Pairwise::blocks`] of *every* object in a table that has held this one, for
    /// classes in which thin objects crowd more closely around a pick. Infinite if unbounded.
    pub thinness: f64,
    /// Whether it is in one piece, or nearly, as the bound on the MIX requires (§5).
    pub compact: bool,
    /// The spatial reference system that the value named, if any.
    pub srid: Option<i32>,
    pub body: Option<Rc<dyn Body>>,
}

impl Shape {
    /// A shape that is nothing but its lanes.
    pub fn new(lanes: impl IntoIterator<Item = f64>, order: f64) -> Self {
        let mut all = [0.0; MAX_LANES];
        all.iter_mut().zip(lanes).for_each(|(slot, lane)| *slot = lane);
        Self { lanes: all, order, thinness: 1.0, compact: true, srid: None, body: None }
    }
}

/// The part of an object that stays out of the index.
pub trait Body: Any {
    /// Whether it conflicts with another body of its class.
    fn meets(&self, other: &dyn Body, touch: Touch) -> bool;
    fn in_window(&self, window: &Window) -> bool;
    /// Roughly the bytes that it holds, for the cache.
    fn weight(&self) -> usize;
}

/// A closed region that a query asks for, in the user's coordinates. The touch rule does not
/// apply to it. Every number is within [`MAX_COORDINATE`].
#[derive(Clone, Debug, PartialEq)]
pub enum Window {
    Box { min: Vec<f64>, max: Vec<f64> },
    Ball { centre: Vec<f64>, radius: f64 },
}

impl Window {
    pub fn dims(&self) -> usize {
        match self {
            Self::Box { min: point, .. } | Self::Ball { centre: point, .. } => point.len(),
        }
    }
}

/// What the bounds in the first lanes say about a conflict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Filter {
    /// Objects whose bounds only touch never conflict.
    pub open: bool,
    /// Objects whose bounds overlap always conflict.
    pub decisive: bool,
}

/// How rows of one kind are read, indexed, found by windows and drawn.
pub trait Class {
    fn form(&self) -> Form;

    /// The dimensions of the bounds.
    fn dims(&self) -> usize;

    /// How many lanes an object has, bounds included.
    fn lanes(&self) -> usize;

    /// Whether its first two columns, and its windows, are longitudes and latitudes.
    fn is_on_globe(&self) -> bool {
        false
    }

    /// Whether the last axis of its bounds is the time of `during`.
    fn has_time(&self) -> bool {
        false
    }

    /// The lanes that say where a member stands, which the set writes and the row does not give.
    fn placement_lanes(&self) -> Range<usize> {
        0..0
    }

    /// Where a member with these lanes stands.
    fn placement(&self, _lanes: &[f64]) -> Placement {
        Placement::default()
    }

    /// Whether any member whose lanes are at least `min` has a `minzoom` of at most this.
    fn may_be_shown(&self, _min: &[f64], _: label::Zoom) -> bool {
        true
    }

    /// The object that a row describes, or `None` if it is empty and so never a member.
    fn build(&self, input: Input<'_>) -> Result<Option<Shape>, Flaw>;

    /// Adds a row's own gap, times and capacity to the shape that `build` gave, in a class that has them.
    fn add_rule_values(&self, _: &mut Shape, _: RuleValues) {}

    /// Bounds, minima then maxima, that the bounds of every object in the window meet; or what
    /// was expected of the window.
    fn window_bounds(&self, window: &Window) -> Result<Vec<f64>, String> {
        if window.dims() != self.dims() {
            return Err(format!("a window in {} dimensions", self.dims()));
        }
        match window {
            Window::Box { min, max } if min.iter().zip(max).any(|(lo, hi)| lo > hi) => {
                Err("all minima, then all maxima, with no minimum above its maximum".into())
            }
            Window::Box { min, max } => Ok([&min[..], max].concat()),
            Window::Ball { radius, .. } if *radius < 0.0 => Err("a radius of 0 or more".into()),
            Window::Ball { centre, radius } => Ok(exact::around(centre, *radius).collect()),
        }
    }

    /// Whether any object whose lanes lie between `min` and `max` may meet the window.
    fn may_be_in_window(&self, _min: &[f64], _max: &[f64], _: &Window) -> bool {
        true
    }

    /// Whether an object that passed `window_bounds` meets the window. `Some` leaves it to its body.
    fn in_window(&self, lanes: &[f64], window: &Window) -> Overlap;

    /// Whether a body meets the window, where `in_window` has left that to it.
    fn body_in_window(&self, body: &dyn Body, window: &Window) -> bool {
        body.in_window(window)
    }

    /// The object, to be drawn. One that has a body and is not given it is drawn as its bounds.
    fn figure(&self, lanes: &[f64], _body: Option<&dyn Body>) -> Figure {
        Figure::boxes([&lanes[..2 * self.dims()]])
    }
}

/// A class in which two objects either conflict or do not, whatever the other objects are.
pub trait Pairwise: Class {
    fn filter(&self) -> Filter;

    /// The most disjoint objects, none earlier in the greedy order, that this one can conflict
    /// with, before the factor [`Shape::thinness`]. At least 1; infinite if there is no bound.
    fn blocks(&self, lanes: &[f64]) -> f64;

    /// The fatness constant f of the class's fattest objects.
    fn fatness(&self) -> f64;

    /// Whether two objects whose bounds pass the filter conflict. `Some` leaves it to their bodies.
    fn meets(&self, a: &[f64], b: &[f64]) -> Overlap;

    /// How many of the objects whose lanes lie between `min` and `max` conflict with `query`.
    fn relate(&self, query: &[f64], min: &[f64], max: &[f64]) -> Overlap;

    /// Whether two objects conflict, where `meets` has left that to their bodies. Each is given as its
    /// lanes and its body. A class whose objects have no bodies is never asked.
    fn bodies_meet(&self, _: (&[f64], &dyn Body), _: (&[f64], &dyn Body)) -> bool {
        true
    }

    /// A window that the body of `query` must meet if it is to conflict with any object whose lanes
    /// lie between `min` and `max`. It is `None` if testing the body is unlikely to rule them out.
    fn probe(&self, _query: &[f64], _min: &[f64], _max: &[f64]) -> Option<Window> {
        None
    }

    /// Whether the paper's rounds suit the class. They do not if objects whose bounds overlap widely
    /// may still be far from conflicting, since a greedy pass then proves nothing.
    fn suits_rounds(&self) -> bool {
        true
    }

    /// The object as a stretch of a line, if that is all there is to its conflicts.
    fn span(&self, _lanes: &[f64]) -> Option<Span> {
        None
    }
}

/// An interval, and the distance that others must keep from it.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub lo: f64,
    pub hi: f64,
    pub gap: f64,
}
