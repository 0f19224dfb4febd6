//! `interval(lo, hi)`: boxes in one dimension, taken by right end, which makes greedy optimal.

use super::rect::Rect;
use super::{
    Class, Declaration, Filter, Flaw, Form, Input, Overlap, Pairwise, Shape, Span, Window,
};

pub const INTERVAL: Declaration = Declaration {
    name: "interval",
    usage: "interval(lo, hi)",
    declare: |arguments, touch| {
        (arguments.len() == 2).then(|| Box::new(Interval(Rect { dims: 1, touch })) as _)
    },
};

struct Interval(Rect);

impl Class for Interval {
    fn form(&self) -> Form {
        Form::Instants
    }

    fn dims(&self) -> usize {
        1
    }

    fn lanes(&self) -> usize {
        2
    }

    fn build(&self, input: Input<'_>) -> Result<Option<Shape>, Flaw> {
        match *input.numbers() {
            [lo, hi] if lo <= hi => Ok(Some(Shape::new([lo, hi], hi))),
            _ => Err(Flaw::new(1, "an end that is not before the start")),
        }
    }

    fn in_window(&self, lanes: &[f64], window: &Window) -> Overlap {
        self.0.in_window(lanes, window)
    }
}

impl Pairwise for Interval {
    fn filter(&self) -> Filter {
        self.0.filter()
    }

    /// Every later interval that it meets covers its right end.
    fn blocks(&self, _: &[f64]) -> f64 {
        1.0
    }

    fn fatness(&self) -> f64 {
        1.0
    }

    fn meets(&self, a: &[f64], b: &[f64]) -> Overlap {
        self.0.meets(a, b)
    }

    fn relate(&self, query: &[f64], min: &[f64], max: &[f64]) -> Overlap {
        self.0.relate(query, min, max)
    }

    fn span(&self, lanes: &[f64]) -> Option<Span> {
        self.0.span(lanes)
    }
}
