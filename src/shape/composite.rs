//! What the classes whose objects have a [`Body`] share: their lanes, and all that lanes can tell.
//!
//! The lanes are the bounds, an *inner* box, and [`Pairwise::blocks`]. Objects whose inner boxes meet
//! conflict, so a pile is settled without loading a body. An inner box may be a single point.
//! Where none is known it is the bounds inside out, which only a box that holds them all meets.

use std::any::Any;
use std::marker::PhantomData;
use std::rc::Rc;

use super::{
    Body, Class, Figure, Filter, Flaw, Form, Input, MAX_DIMS, Overlap, Pairwise, Shape, Touch,
    Window, rect,
};

/// The body of one such class.
pub trait Parts: Body + Sized {
    /// Whether, under `touch=allow`, objects conflict where their relative interiors meet, as two
    /// equal points do. An inner box then lies in the interior, and to touch it is to conflict.
    /// Otherwise they conflict as boxes do, and an inner box is one of the parts.
    const BY_INTERIORS: bool;

    fn form(dims: usize) -> Form;

    fn fatness(dims: usize) -> f64;

    /// `None` if the object is empty.
    fn new(input: Input<'_>, dims: usize) -> Result<Option<Self>, Flaw>;

    /// Must give the same bits on every platform: the lanes are how a row is found in the index.
    fn summary(&self, touch: Touch) -> Summary;

    fn figure(&self) -> Figure;
}

/// What the index needs to know of a body. Boxes are minima, then maxima.
pub struct Summary {
    pub bounds: Vec<f64>,
    pub inner: Option<Vec<f64>>,
    /// The sum of the longest side of each connected piece.
    pub length: f64,
    pub order: f64,
    pub blocks: f64,
    pub thinness: f64,
    pub srid: Option<i32>,
}

pub struct Composite<P> {
    dims: usize,
    touch: Touch,
    parts: PhantomData<P>,
}

impl<P: Parts> Composite<P> {
    pub fn boxed(dims: usize, touch: Touch) -> Box<dyn Pairwise> {
        Box::new(Self { dims, touch, parts: PhantomData })
    }

    /// The class for the arguments `(parts, d)`.
    pub fn declare(arguments: &[&str], touch: Touch) -> Option<Box<dyn Pairwise>> {
        let [_, dims] = arguments else { return None };
        let dims = dims.trim().parse().ok().filter(|dims| (1..=MAX_DIMS).contains(dims))?;
        Some(Self::boxed(dims, touch))
    }

    fn inner<'a>(&self, lanes: &'a [f64]) -> &'a [f64] {
        &lanes[2 * self.dims..4 * self.dims]
    }
}

/// A body as its own type. `None` only if it is of another class, which no table mixes.
pub fn downcast<P: Parts>(body: &dyn Body) -> Option<&P> {
    (body as &dyn Any).downcast_ref()
}

impl<P: Parts> Class for Composite<P> {
    fn form(&self) -> Form {
        P::form(self.dims)
    }

    fn dims(&self) -> usize {
        self.dims
    }

    fn lanes(&self) -> usize {
        4 * self.dims + 1
    }

    fn build(&self, input: Input<'_>) -> Result<Option<Shape>, Flaw> {
        let Some(parts) = P::new(input, self.dims)? else { return Ok(None) };
        let Summary { bounds, inner, length, order, blocks, thinness, srid } =
            parts.summary(self.touch);
        let (min, max) = bounds.split_at(self.dims);
        let inner = inner.unwrap_or_else(|| [max, min].concat());
        // Lanes are finite, so 0 stands for no bound.
        let blocks = if blocks.is_finite() { blocks } else { 0.0 };
        let lanes = bounds.iter().chain(&inner).chain([&blocks]).map(|lane| lane + 0.0);
        // The pieces of a connected object are together at least as long as it is. With gaps up to
        // that length again, one of its k pieces still has 1 / 2k of its size, which is what the
        // separators need.
        let compact = rect::longest_side(&bounds) <= 2.0 * length;
        Ok(Some(Shape {
            thinness,
            compact,
            srid,
            body: Some(Rc::new(parts)),
            ..Shape::new(lanes, order)
        }))
    }

    fn in_window(&self, lanes: &[f64], window: &Window) -> Overlap {
        let inner = self.inner(lanes);
        let known = (0..self.dims).all(|i| inner[i] <= inner[self.dims + i]);
        if known && rect::in_window(inner, window) {
            Overlap::All
        } else if rect::in_window(&lanes[..2 * self.dims], window) {
            Overlap::Some
        } else {
            Overlap::None
        }
    }

    fn figure(&self, lanes: &[f64], body: Option<&dyn Body>) -> Figure {
        let bounds = || Figure::boxes([&lanes[..2 * self.dims]]);
        body.and_then(downcast).map_or_else(bounds, P::figure)
    }
}

impl<P: Parts> Pairwise for Composite<P> {
    fn filter(&self) -> Filter {
        Filter { open: self.touch == Touch::Allow && !P::BY_INTERIORS, decisive: false }
    }

    fn blocks(&self, lanes: &[f64]) -> f64 {
        let blocks = lanes[4 * self.dims];
        if blocks >= 1.0 { blocks } else { f64::INFINITY }
    }

    fn fatness(&self) -> f64 {
        P::fatness(self.dims)
    }

    fn meets(&self, a: &[f64], b: &[f64]) -> Overlap {
        self.relate(a, b, b)
    }

    fn relate(&self, query: &[f64], min: &[f64], max: &[f64]) -> Overlap {
        let touch = if P::BY_INTERIORS { Touch::Conflict } else { self.touch };
        let [query, min, max] = [query, min, max].map(|lanes| self.inner(lanes));
        if rect::meets_core(query, min, max, touch) { Overlap::All } else { Overlap::Some }
    }

    fn bodies_meet(&self, (_, a): (&[f64], &dyn Body), (_, b): (&[f64], &dyn Body)) -> bool {
        a.meets(b, self.touch)
    }

    /// A road misses most of the houses within its bounds. The test is only worth making for objects
    /// whose bounds are smaller than the query's.
    fn probe(&self, query: &[f64], min: &[f64], max: &[f64]) -> Option<Window> {
        let dims = self.dims;
        let smaller = |i: usize| max[dims + i] - min[i] < 0.75 * (query[dims + i] - query[i]);
        (0..dims)
            .any(smaller)
            .then(|| Window::Box { min: min[..dims].into(), max: max[dims..2 * dims].into() })
    }
}
