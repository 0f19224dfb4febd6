//! What balls and cubes share: each is a centre and a size. The lanes are bounds that are rounded
//! outwards, and then those numbers as given. The size is also the greedy order.

use std::marker::PhantomData;

use super::predicates::exact;
use super::{
    Body, Class, Figure, Filter, Flaw, Form, Input, MAX_DIMS, Overlap, Pairwise, Shape, Touch,
    Window,
};

/// What tells one such class from another. Each slice is a centre, and then a size.
pub trait Norm: Sized + 'static {
    /// How far an object of this size reaches from its centre along an axis, or a little more.
    fn reach(size: f64) -> f64;
    fn fatness(dims: usize) -> f64;
    fn conflict(a: &[f64], b: &[f64], touch: Touch) -> bool;
    fn in_window(own: &[f64], window: &Window) -> bool;

    /// Whether the bounds alone show that `query` meets every object between `min` and `max`.
    /// These are whole lanes.
    fn plainly_meets_all(_dims: usize, _query: &[f64], _min: &[f64], _max: &[f64]) -> bool {
        false
    }

    /// Its outline in two dimensions or more, unless that is its bounds.
    fn figure(_own: &[f64]) -> Option<Figure> {
        None
    }

    /// The class for these arguments: coordinates, and a size.
    fn declare(arguments: &[&str], touch: Touch) -> Option<Box<dyn Pairwise>> {
        let dims = arguments.len().checked_sub(1).filter(|dims| (1..=MAX_DIMS).contains(dims))?;
        Some(Box::new(Centred::<Self> { dims, touch, norm: PhantomData }))
    }
}

struct Centred<N> {
    dims: usize,
    touch: Touch,
    norm: PhantomData<N>,
}

impl<N> Centred<N> {
    /// The centre, then the size.
    fn own<'a>(&self, lanes: &'a [f64]) -> &'a [f64] {
        &lanes[2 * self.dims..=3 * self.dims]
    }
}

impl<N: Norm> Class for Centred<N> {
    fn form(&self) -> Form {
        Form::Numbers(self.dims + 1)
    }

    fn dims(&self) -> usize {
        self.dims
    }

    fn lanes(&self) -> usize {
        3 * self.dims + 1
    }

    fn build(&self, input: Input<'_>) -> Result<Option<Shape>, Flaw> {
        let numbers = input.numbers();
        let Some((&size, centre)) = numbers.split_last() else { return Ok(None) };
        if size < 0.0 {
            return Err(Flaw::new(centre.len(), "a size of 0 or more"));
        }
        let lanes = exact::around(centre, N::reach(size)).chain(numbers.iter().copied());
        Ok(Some(Shape::new(lanes, size)))
    }

    fn in_window(&self, lanes: &[f64], window: &Window) -> Overlap {
        N::in_window(self.own(lanes), window).into()
    }

    fn figure(&self, lanes: &[f64], _: Option<&dyn Body>) -> Figure {
        let figure = (self.dims > 1).then(|| N::figure(self.own(lanes))).flatten();
        figure.unwrap_or_else(|| Figure::boxes([&lanes[..2 * self.dims]]))
    }
}

impl<N: Norm> Pairwise for Centred<N> {
    fn filter(&self) -> Filter {
        Filter { open: self.touch == Touch::Allow, decisive: false }
    }

    fn blocks(&self, _: &[f64]) -> f64 {
        self.fatness()
    }

    fn fatness(&self) -> f64 {
        N::fatness(self.dims)
    }

    fn meets(&self, a: &[f64], b: &[f64]) -> Overlap {
        N::conflict(self.own(a), self.own(b), self.touch).into()
    }

    /// None conflicts unless the nearest and largest does; all do if the farthest and smallest does.
    fn relate(&self, query: &[f64], min: &[f64], max: &[f64]) -> Overlap {
        let dims = self.dims;
        if N::plainly_meets_all(dims, query, min, max) {
            return Overlap::All;
        }
        let [query, min, max] = [query, min, max].map(|lanes| self.own(lanes));
        let (mut nearest, mut farthest) = ([0.0; MAX_DIMS + 1], [0.0; MAX_DIMS + 1]);
        for i in 0..dims {
            nearest[i] = query[i].max(min[i]).min(max[i]);
            let lower_is_farther =
                exact::difference(query[i], min[i]) > exact::difference(max[i], query[i]);
            farthest[i] = if lower_is_farther { min[i] } else { max[i] };
        }
        (nearest[dims], farthest[dims]) = (max[dims], min[dims]);
        if !N::conflict(query, &nearest[..=dims], self.touch) {
            Overlap::None
        } else if N::conflict(query, &farthest[..=dims], self.touch) {
            Overlap::All
        } else {
            Overlap::Some
        }
    }
}
