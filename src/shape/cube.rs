//! `square(x, y, side)` and `cube(c…, side)`. A face need not lie on a double, so the tests go
//! by the centre and the side.

use super::centred::Norm;
use super::predicates::exact::{Number, difference, sign, sum};
use super::{Declaration, Touch, Window};

pub const SQUARE: Declaration = Declaration {
    name: "square",
    usage: "square(x, y, side)",
    declare: |arguments, touch| (CUBE.declare)(arguments, touch).filter(|cube| cube.dims() == 2),
};

pub const CUBE: Declaration = Declaration {
    name: "cube",
    usage: "cube(c1, …, cd, side) in 1 to 5 dimensions",
    declare: Cube::declare,
};

struct Cube;

impl Norm for Cube {
    /// Halving a subnormal side rounds; this is the larger of its two halves.
    fn reach(side: f64) -> f64 {
        (side / 2.0).max(side - side / 2.0)
    }

    /// Every cube at least as large that one meets covers one of its corners.
    fn fatness(dims: usize) -> f64 {
        f64::from(1 << dims)
    }

    fn conflict(a: &[f64], b: &[f64], touch: Touch) -> bool {
        let dims = a.len() - 1;
        let sides = difference(a[dims], -b[dims]);
        (0..dims).all(|i| {
            let twice_apart = difference(2.0 * a[i].max(b[i]), 2.0 * a[i].min(b[i]));
            twice_apart.partial_cmp(&sides).is_some_and(|order| touch.conflicts(order))
        })
    }

    /// A bound is less than one step outside its face, so a gap of two steps is a real overlap.
    fn plainly_meets_all(dims: usize, query: &[f64], min: &[f64], max: &[f64]) -> bool {
        let clear = |lo: f64, hi: f64| lo.next_up() < hi.next_down();
        (0..dims).all(|i| clear(max[i], query[dims + i]) && clear(query[i], min[dims + i]))
    }

    fn in_window(own: &[f64], window: &Window) -> bool {
        let (dims, side) = (own.len() - 1, own[own.len() - 1]);
        // Whether `high - low` is more than half the side.
        let beyond = |low: f64, high: f64| difference(2.0 * high, 2.0 * low) > (side, 0.0);
        match window {
            Window::Box { min, max } => {
                (0..dims).all(|i| !beyond(own[i], min[i]) && !beyond(max[i], own[i]))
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
        }
    }
}
