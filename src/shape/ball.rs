//! `disk(x, y, r)` and `ball(c…, r)`.

use std::cmp::Ordering;

use super::centred::Norm;
use super::figure::shadow;
use super::predicates::exact::{Exact, Number, sum};
use super::{Declaration, Figure, MAX_DIMS, Touch, Window};

pub const DISK: Declaration = Declaration {
    name: "disk",
    usage: "disk(x, y, r)",
    declare: |arguments, touch| (BALL.declare)(arguments, touch).filter(|ball| ball.dims() == 2),
};

pub const BALL: Declaration = Declaration {
    name: "ball",
    usage: "ball(c1, …, cd, r) in 1 to 5 dimensions",
    declare: Ball::declare,
};

/// Upper bounds on the kissing number, by dimension. In the plane the sixth disk would have to
/// touch both the pick and its neighbours, and touching either conflicts or does not.
const KISSING: [f64; MAX_DIMS] = [2.0, 5.0, 12.0, 24.0, 44.0];

struct Ball;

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

impl Norm for Ball {
    fn reach(radius: f64) -> f64 {
        radius
    }

    fn fatness(dims: usize) -> f64 {
        KISSING[dims - 1]
    }

    fn conflict(a: &[f64], b: &[f64], touch: Touch) -> bool {
        let dims = a.len() - 1;
        touch.conflicts(distance_against(&a[..dims], b, [a[dims], b[dims]]))
    }

    fn in_window(own: &[f64], window: &Window) -> bool {
        let (own, own_radius) = (&own[..own.len() - 1], own[own.len() - 1]);
        match window {
            Window::Box { min, max } => meets_box(own, own_radius, min, max),
            Window::Ball { centre, radius } => {
                distance_against(own, centre, [own_radius, *radius]).is_le()
            }
        }
    }

    fn figure(own: &[f64]) -> Option<Figure> {
        Some(Figure::Circle { centre: shadow(own), radius: *own.last()? })
    }
}
