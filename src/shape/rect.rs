//! `box(min…, max…)`: axis-parallel boxes. The bounds are the object.

use super::predicates::exact::{sign, sub_down, sub_up};
use super::{
    Class, Declaration, Filter, Flaw, Form, Input, MAX_DIMS, Overlap, Pairwise, Shape, Span, Touch,
    Window, ball,
};

pub const BOX: Declaration = Declaration {
    name: "box",
    usage: "box(min1, …, mind, max1, …, maxd) in 1 to 5 dimensions",
    declare: |arguments, touch| {
        let dims = arguments.len() / 2;
        let fits = (1..=MAX_DIMS).contains(&dims) && arguments.len() == 2 * dims;
        fits.then(|| Box::new(Rect { dims, touch }) as _)
    },
};

pub struct Rect {
    pub dims: usize,
    pub touch: Touch,
}

/// The shortest side of a box, rounded down.
pub fn shortest_side(bounds: &[f64]) -> f64 {
    let (min, max) = bounds.split_at(bounds.len() / 2);
    min.iter().zip(max).map(|(&lo, &hi)| sub_down(hi, lo)).fold(f64::INFINITY, f64::min)
}

pub fn longest_side(bounds: &[f64]) -> f64 {
    let (min, max) = bounds.split_at(bounds.len() / 2);
    min.iter().zip(max).map(|(lo, hi)| hi - lo).fold(0.0, f64::max)
}

/// How many points it takes to pierce every box that meets this one and has no side below
/// `step`: a grid of ∏ (⌈side / step⌉ + 1).
pub fn piercing_points(bounds: &[f64], step: f64) -> f64 {
    let (min, max) = bounds.split_at(bounds.len() / 2);
    let along = |(&lo, &hi)| {
        let side = sub_up(hi, lo);
        if side <= step {
            return if side == 0.0 { 1.0 } else { 2.0 };
        }
        let steps = (side / step).ceil();
        let short = steps.is_finite() && sign!(|n| n(steps) * n(step) - n(side)).is_lt();
        steps + if short { 2.0 } else { 1.0 }
    };
    min.iter().zip(max).map(along).product()
}

/// Whether `query` meets every box whose lanes lie between `min` and `max`: whether it meets their
/// core, the highest minima and the lowest maxima.
pub fn meets_core(query: &[f64], min: &[f64], max: &[f64], touch: Touch) -> bool {
    let dims = query.len() / 2;
    let reaches = |lo: f64, hi: f64| lo < hi || (lo == hi && touch == Touch::Conflict);
    (0..dims).all(|i| reaches(max[i], query[dims + i]) && reaches(query[i], min[dims + i]))
}

/// Whether two closed boxes share a point.
#[inline]
pub fn overlap(a: &[f64], b: &[f64]) -> bool {
    let dims = a.len() / 2;
    (0..dims).all(|i| a[i] <= b[dims + i] && b[i] <= a[dims + i])
}

/// Whether a box meets a window.
pub fn in_window(bounds: &[f64], window: &Window) -> bool {
    let (lo, hi) = bounds.split_at(bounds.len() / 2);
    corners_in_window(lo, hi, window)
}

/// The same, for a box given by its least and greatest corners.
pub fn corners_in_window(lo: &[f64], hi: &[f64], window: &Window) -> bool {
    match window {
        Window::Box { min, max } => (0..lo.len()).all(|i| lo[i] <= max[i] && min[i] <= hi[i]),
        Window::Ball { centre, radius } => ball::meets_box(centre, *radius, lo, hi),
    }
}

impl Class for Rect {
    fn form(&self) -> Form {
        Form::Numbers(2 * self.dims)
    }

    fn dims(&self) -> usize {
        self.dims
    }

    fn lanes(&self) -> usize {
        2 * self.dims
    }

    fn build(&self, input: Input<'_>) -> Result<Option<Shape>, Flaw> {
        let bounds = input.numbers();
        if let Some(i) = (0..self.dims).find(|&i| bounds[i] > bounds[self.dims + i]) {
            let expected = format!("a maximum that is not below its minimum, {}", bounds[i]);
            return Err(Flaw::new(self.dims + i, expected));
        }
        Ok(Some(Shape::new(bounds.iter().copied(), shortest_side(bounds))))
    }

    fn in_window(&self, lanes: &[f64], window: &Window) -> Overlap {
        in_window(lanes, window).into()
    }
}

impl Pairwise for Rect {
    fn filter(&self) -> Filter {
        Filter { open: self.touch == Touch::Allow, decisive: true }
    }

    fn blocks(&self, lanes: &[f64]) -> f64 {
        piercing_points(lanes, shortest_side(lanes))
    }

    fn fatness(&self) -> f64 {
        f64::from(1 << self.dims)
    }

    fn meets(&self, _: &[f64], _: &[f64]) -> Overlap {
        Overlap::All
    }

    fn relate(&self, query: &[f64], min: &[f64], max: &[f64]) -> Overlap {
        if meets_core(query, min, max, self.touch) { Overlap::All } else { Overlap::Some }
    }

    fn span(&self, lanes: &[f64]) -> Option<Span> {
        (self.dims == 1).then(|| Span { lo: lanes[0], hi: lanes[1], gap: 0.0 })
    }
}
