//! `disk(x, y, r)` and `ball(c…, r)`. The lanes are the bounds, the centre and the radius.

use std::cmp::Ordering;

use super::exact::{Exact, Number, sum};
use super::figure::shadow;
use super::{
    Body, Class, Declaration, Figure, Filter, Flaw, Form, Input, MAX_DIMS, Overlap, Shape, Touch,
    Window, centred, relate_centred,
};

pub const DISK: Declaration = Declaration {
    name: "disk",
    usage: "disk(x, y, r)",
    declare: |arguments, touch| (BALL.declare)(arguments, touch).filter(|ball| ball.dims() == 2),
};

pub const BALL: Declaration = Declaration {
    name: "ball",
    usage: "ball(c1, …, cd, r) in 1 to 5 dimensions",
    declare: |arguments, touch| {
        let dims = arguments.len().checked_sub(1)?;
        (1..=MAX_DIMS).contains(&dims).then(|| Box::new(Ball { dims, touch }) as _)
    },
};

/// Upper bounds on the kissing number, by dimension. In the plane the sixth disk would have to
/// touch both the pick and its neighbours, and touching either conflicts or does not.
const KISSING: [f64; MAX_DIMS] = [2.0, 5.0, 12.0, 24.0, 44.0];

struct Ball {
    dims: usize,
    touch: Touch,
}

/// How the distance between two points compares with the sum of two radii.
fn distance_against(a: &[f64], b: &[f64], radii: [f64; 2]) -> Ordering {
    let apart: f64 = a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum();
    let reach = (radii[0] + radii[1]) * (radii[0] + radii[1]);
    // Each side is a sum of at most five squares, off by fewer than eight roundings or by underflow.
    if (apart - reach).abs() > (apart + reach) * (8.0 * f64::EPSILON) + f64::MIN_POSITIVE {
        return apart.total_cmp(&reach);
    }
    let n = Exact::from;
    let apart = sum(a.iter().zip(b).map(|(&a, &b)| (n(a) - n(b)).squared()));
    (apart - (n(radii[0]) + n(radii[1])).squared()).sign()
}

/// Whether a closed ball meets a closed box.
pub fn meets_box(centre: &[f64], radius: f64, min: &[f64], max: &[f64]) -> bool {
    let mut nearest = [0.0; MAX_DIMS];
    for i in 0..centre.len() {
        nearest[i] = centre[i].max(min[i]).min(max[i]);
    }
    distance_against(centre, &nearest, [radius, 0.0]).is_le()
}

impl Ball {
    /// The centre, then the radius.
    fn own<'a>(&self, lanes: &'a [f64]) -> &'a [f64] {
        &lanes[2 * self.dims..=3 * self.dims]
    }

    fn conflict(&self, a: &[f64], b: &[f64]) -> bool {
        self.touch.conflicts(distance_against(&a[..self.dims], b, [a[self.dims], b[self.dims]]))
    }
}

impl Class for Ball {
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
        centred(input.numbers(), |radius| radius)
    }

    fn blocks(&self, _: &[f64]) -> f64 {
        self.fatness()
    }

    fn fatness(&self) -> f64 {
        KISSING[self.dims - 1]
    }

    fn meets(&self, a: &[f64], b: &[f64]) -> Overlap {
        self.conflict(self.own(a), self.own(b)).into()
    }

    fn relate(&self, query: &[f64], min: &[f64], max: &[f64]) -> Overlap {
        relate_centred([query, min, max].map(|lanes| self.own(lanes)), |a, b| self.conflict(a, b))
    }

    fn in_window(&self, lanes: &[f64], window: &Window) -> Overlap {
        let (own, own_radius) = (&self.own(lanes)[..self.dims], lanes[3 * self.dims]);
        Overlap::from(match window {
            Window::Box { min, max } => meets_box(own, own_radius, min, max),
            Window::Ball { centre, radius } => {
                distance_against(own, centre, [own_radius, *radius]).is_le()
            }
        })
    }

    fn figure(&self, lanes: &[f64], _: Option<&dyn Body>) -> Figure {
        match self.dims {
            1 => Figure::boxes([&lanes[..2]]),
            dims => Figure::Circle { centre: shadow(self.own(lanes)), radius: lanes[3 * dims] },
        }
    }
}
