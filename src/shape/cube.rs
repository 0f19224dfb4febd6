//! `square(x, y, side)` and `cube(c…, side)`. A face need not lie on a double, so the lanes hold
//! the centre and side as given, after bounds that are rounded outwards.

use super::exact::{Number, difference, sign, sum};
use super::{
    Class, Declaration, Filter, Flaw, Form, Input, MAX_DIMS, Overlap, Shape, Touch, Window,
    centred, relate_centred,
};

pub const SQUARE: Declaration = Declaration {
    name: "square",
    usage: "square(x, y, side)",
    declare: |arguments, touch| (CUBE.declare)(arguments, touch).filter(|cube| cube.dims() == 2),
};

pub const CUBE: Declaration = Declaration {
    name: "cube",
    usage: "cube(c1, …, cd, side) in 1 to 5 dimensions",
    declare: |arguments, touch| {
        let dims = arguments.len().checked_sub(1)?;
        (1..=MAX_DIMS).contains(&dims).then(|| Box::new(Cube { dims, touch }) as _)
    },
};

struct Cube {
    dims: usize,
    touch: Touch,
}

impl Cube {
    /// The centre, then the side.
    fn own<'a>(&self, lanes: &'a [f64]) -> &'a [f64] {
        &lanes[2 * self.dims..=3 * self.dims]
    }

    fn conflict(&self, a: &[f64], b: &[f64]) -> bool {
        let sides = difference(a[self.dims], -b[self.dims]);
        (0..self.dims).all(|i| {
            let twice_apart = difference(2.0 * a[i].max(b[i]), 2.0 * a[i].min(b[i]));
            twice_apart.partial_cmp(&sides).is_some_and(|order| self.touch.conflicts(order))
        })
    }
}

impl Class for Cube {
    fn form(&self) -> Form {
        Form::Numbers(self.dims + 1)
    }

    fn dims(&self) -> usize {
        self.dims
    }

    fn lanes(&self) -> usize {
        3 * self.dims + 1
    }

    fn filter(&self) -> Filter {
        Filter { open: self.touch == Touch::Allow, decisive: false }
    }

    fn build(&self, input: Input<'_>) -> Result<Option<Shape>, Flaw> {
        // Halving a subnormal side rounds; this is the larger of its two halves.
        centred(input.numbers(), |side| (side / 2.0).max(side - side / 2.0))
    }

    /// Every cube at least as large that it meets covers one of its corners.
    fn blocks(&self, _: &[f64]) -> f64 {
        self.fatness()
    }

    fn fatness(&self) -> f64 {
        f64::from(1 << self.dims)
    }

    fn meets(&self, a: &[f64], b: &[f64]) -> Overlap {
        self.conflict(self.own(a), self.own(b)).into()
    }

    fn relate(&self, query: &[f64], min: &[f64], max: &[f64]) -> Overlap {
        // A bound is less than one step outside its face, so a gap of two steps is a real overlap.
        let clear = |lo: f64, hi: f64| lo.next_up() < hi.next_down();
        let dims = self.dims;
        if (0..dims).all(|i| clear(max[i], query[dims + i]) && clear(query[i], min[dims + i])) {
            return Overlap::All;
        }
        relate_centred([query, min, max].map(|lanes| self.own(lanes)), |a, b| self.conflict(a, b))
    }

    fn in_window(&self, lanes: &[f64], window: &Window) -> Overlap {
        let own = self.own(lanes);
        let side = own[self.dims];
        // Whether `high - low` is more than half the side.
        let beyond = |low: f64, high: f64| difference(2.0 * high, 2.0 * low) > (side, 0.0);
        Overlap::from(match window {
            Window::Box { min, max } => {
                (0..self.dims).all(|i| !beyond(own[i], min[i]) && !beyond(max[i], own[i]))
            }
            Window::Ball { centre, radius } => {
                let spans = centre.iter().zip(own).map(|(&a, &b)| (a.min(b), a.max(b)));
                let gaps = spans.filter(|&(low, high)| beyond(low, high));
                sign!(|n| {
                    let gap = |(low, high)| (n(high) - n(low) - n(0.5) * n(side)).squared();
                    sum(gaps.clone().map(gap)) - n(*radius).squared()
                })
                .is_le()
            }
        })
    }
}
