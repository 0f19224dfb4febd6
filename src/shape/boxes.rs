//! `boxes(parts, d)`: unions of axis-parallel boxes (§6). Two unions conflict if a part of one
//! conflicts with a part of the other, as in `box`.

use std::slice::ChunksExact;

use super::composite::{Composite, Parts, Summary, downcast};
use super::predicates::hierarchy::Hierarchy;
use super::rect::{self, longest_side, piercing_points, shortest_side};
use super::{Body, Declaration, Figure, Flaw, Form, Input, Touch, Window};

pub const BOXES: Declaration = Declaration {
    name: "boxes",
    usage: "boxes(parts, d) with d from 1 to 5",
    declare: Composite::<Boxes>::declare,
};

struct Boxes {
    dims: usize,
    /// Minima, then maxima, for each part.
    numbers: Vec<f64>,
    tree: Hierarchy,
}

impl Boxes {
    fn parts(&self) -> ChunksExact<'_, f64> {
        self.numbers.chunks_exact(2 * self.dims)
    }

    fn part(&self, index: usize) -> &[f64] {
        &self.numbers[2 * self.dims * index..][..2 * self.dims]
    }
}

impl Parts for Boxes {
    const BY_INTERIORS: bool = false;

    fn form(dims: usize) -> Form {
        Form::Boxes(dims)
    }

    fn fatness(dims: usize) -> f64 {
        f64::from(1 << dims)
    }

    fn new(input: Input<'_>, dims: usize) -> Result<Option<Self>, Flaw> {
        let numbers = input.numbers();
        let parts = numbers.chunks_exact(2 * dims);
        if let Some(index) = parts.clone().position(|part| shortest_side(part) < 0.0) {
            let expected = "all minima, then all maxima, with no minimum above its maximum";
            return Err(Flaw::new(0, format!("{expected}, in part {}", index + 1)));
        }
        Ok((parts.len() > 0).then(|| {
            let corners = |i: usize| numbers[2 * dims * i..][..2 * dims].split_at(dims).into();
            let tree = Hierarchy::new(dims, (0..parts.len()).map(|i| i..i + 1), corners);
            Self { dims, numbers: numbers.into(), tree }
        }))
    }

    /// No part of a later union has a side below this one's order, so each that meets a part of
    /// this one holds a point of that part's grid.
    fn summary(&self, _: Touch) -> Summary {
        let order = self.parts().map(shortest_side).fold(f64::INFINITY, f64::min);
        let thickest = self.parts().max_by(|a, b| shortest_side(a).total_cmp(&shortest_side(b)));
        Summary {
            bounds: self.tree.root().bounds().into(),
            inner: thickest.map(Vec::from),
            length: self.parts().map(longest_side).sum(),
            order,
            blocks: self.parts().map(|part| piercing_points(part, order)).sum(),
            thinness: 1.0,
            srid: None,
        }
    }

    fn figure(&self) -> Figure {
        Figure::boxes(self.parts())
    }
}

impl Body for Boxes {
    fn meets(&self, other: &dyn Body, touch: Touch) -> bool {
        downcast::<Self>(other).is_some_and(|other| {
            self.tree.any_pair(&other.tree, |ours, theirs| {
                rect::meets_core(self.part(ours), other.part(theirs), other.part(theirs), touch)
            })
        })
    }

    fn in_window(&self, window: &Window) -> bool {
        // A leaf's bounds are its part.
        self.tree.any(|bounds| rect::in_window(bounds, window), |_| true)
    }

    fn weight(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.numbers[..]) + self.tree.weight()
    }
}
