//! A class with further rules for when its objects conflict: a [`gap`] between them, a least [`share`]
//! of overlap, or a time `during` which each is there.
//!
//! | Lanes | Hold |
//! |---|---|
//! | the bounds | those of the plain class, widened by the gap, and with time as one more axis |
//! | next | the plain class's own lanes |
//! | last, with a gap | the bounds as they were before they were widened, and the gap |

mod gap;
mod share;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

use super::predicates::exact::{sub_down, sub_up};
use super::{
    Body, Class, ENDLESS, Figure, Filter, Flaw, Form, Input, MAX_LANES, Overlap, Pairwise, Shape,
    Span, Touch, Window, geometry, rect,
};
pub use share::{Measure, Share};

/// What it takes for two objects to conflict in space.
#[derive(Clone, Copy, PartialEq)]
pub enum Nearness {
    /// They overlap, as in the plain class.
    Overlap,
    /// They are nearer than the greater of their gaps. This is for intervals and geometry.
    Gap {
        /// Whether every object has the same gap.
        is_constant: bool,
    },
    /// They overlap by more than a share. This is for intervals, boxes and geometry.
    Share(Share),
}

/// What a row says for the rules. A value that the table has no rule for is not read.
#[derive(Clone, Copy, Default)]
pub struct RuleValues {
    pub gap: f64,
    pub during: [f64; 2],
    pub label: super::label::OwnRules,
    pub capacity: f64,
}

pub struct Ruled {
    plain: Box<dyn Pairwise>,
    nearness: Nearness,
    has_time: bool,
    touch: Touch,
    /// The dimensions and the number of lanes of the plain class.
    space: usize,
    plain_lanes: usize,
    is_geometry: bool,
}

type Buffer = [f64; MAX_LANES];

impl Ruled {
    /// With time, the plain class must have fewer than [`super::MAX_DIMS`] dimensions.
    pub fn new(plain: Box<dyn Pairwise>, nearness: Nearness, has_time: bool, touch: Touch) -> Self {
        let (space, plain_lanes) = (plain.dims(), plain.lanes());
        let is_geometry = plain.form() == Form::Geometry;
        Self { plain, nearness, has_time, touch, space, plain_lanes, is_geometry }
    }

    fn has_gap(&self) -> bool {
        matches!(self.nearness, Nearness::Gap { .. })
    }

    /// The lane after the plain class's own.
    fn end_of_plain(&self) -> usize {
        self.plain_lanes + 2 * usize::from(self.has_time)
    }

    /// The gap of an object, in a class that has gaps.
    fn gap(&self, lanes: &[f64]) -> f64 {
        lanes[self.end_of_plain() + 2 * self.space]
    }

    /// The start and the end of an object, in a class that has time.
    fn time(&self, lanes: &[f64]) -> [f64; 2] {
        [lanes[self.space], lanes[2 * self.space + 1]]
    }

    /// The lanes that the plain class would have given an object.
    #[inline]
    fn plain_lanes<'a>(&self, lanes: &'a [f64], buffer: &'a mut Buffer) -> &'a [f64] {
        let (space, dims, end) = (self.space, self.dims(), self.end_of_plain());
        let (minima, maxima) = match self.has_gap() {
            true => (end, end + space),
            false if self.has_time => (0, dims),
            false => return lanes,
        };
        buffer[..space].copy_from_slice(&lanes[minima..][..space]);
        buffer[space..2 * space].copy_from_slice(&lanes[maxima..][..space]);
        buffer[2 * space..self.plain_lanes].copy_from_slice(&lanes[2 * dims..end]);
        &buffer[..self.plain_lanes]
    }

    /// How many of the objects between `min` and `max` are there at the same time as `query`.
    #[inline]
    fn relate_in_time(&self, query: &[f64], min: &[f64], max: &[f64]) -> Overlap {
        if !self.has_time {
            return Overlap::All;
        }
        let [query, min, max] = [query, min, max].map(|lanes| self.time(lanes));
        if !rect::meets_core(&query, &max, &min, self.touch) {
            Overlap::None
        } else if rect::meets_core(&query, &min, &max, self.touch) {
            Overlap::All
        } else {
            Overlap::Some
        }
    }

    /// How many of the objects between `min` and `max` conflict with `query` in space.
    fn relate_in_space(&self, query: &[f64], min: &[f64], max: &[f64]) -> Overlap {
        let [mut a, mut b, mut c] = [[0.0; MAX_LANES]; 3];
        let own = self.plain_lanes(query, &mut a);
        let ranges = [self.plain_lanes(min, &mut b), self.plain_lanes(max, &mut c)];
        match self.nearness {
            Nearness::Overlap => self.plain.relate(own, ranges[0], ranges[1]),
            Nearness::Gap { .. } => {
                let gaps = [min, max].map(|lanes| self.gap(lanes).max(self.gap(query)));
                if !self.is_geometry {
                    gap::relate_intervals(own, ranges, gaps, self.touch)
                } else if gaps[1] == 0.0 {
                    self.plain.relate(own, ranges[0], ranges[1])
                } else {
                    gap::relate_geometries(own, ranges, gaps, self.touch)
                }
            }
            Nearness::Share(share) if self.is_geometry => share.relate_geometries(own, ranges),
            Nearness::Share(share) => share.relate_boxes(own, ranges),
        }
    }

    /// A window's part in space, and its times. A box with one more axis than space has gives both.
    fn split<'a>(&self, window: &'a Window) -> (Cow<'a, Window>, [f64; 2]) {
        let space = if self.is_on_globe() { 2 } else { self.space };
        match window {
            Window::Box { min, max } if self.has_time && min.len() == space + 1 => {
                let part = Window::Box { min: min[..space].into(), max: max[..space].into() };
                (Cow::Owned(part), [min[space], max[space]])
            }
            _ => (Cow::Borrowed(window), [-ENDLESS, ENDLESS]),
        }
    }
}

/// Objects conflict only if they do so both in time and in space.
#[inline]
fn both(in_time: Overlap, in_space: impl FnOnce() -> Overlap) -> Overlap {
    match in_time {
        Overlap::None => Overlap::None,
        Overlap::All => in_space(),
        Overlap::Some if in_space() == Overlap::None => Overlap::None,
        Overlap::Some => Overlap::Some,
    }
}

impl Class for Ruled {
    fn form(&self) -> Form {
        self.plain.form()
    }

    fn dims(&self) -> usize {
        self.space + usize::from(self.has_time)
    }

    fn lanes(&self) -> usize {
        self.end_of_plain() + if self.has_gap() { 2 * self.space + 1 } else { 0 }
    }

    fn is_on_globe(&self) -> bool {
        self.plain.is_on_globe()
    }

    fn has_time(&self) -> bool {
        self.has_time
    }

    fn build(&self, input: Input<'_>) -> Result<Option<Shape>, Flaw> {
        self.plain.build(input)
    }

    fn add_rule_values(&self, shape: &mut Shape, RuleValues { gap, during, .. }: RuleValues) {
        let (space, dims, end) = (self.space, self.dims(), self.end_of_plain());
        let (plain, lanes) = (shape.lanes, &mut shape.lanes);
        let margin = match self.nearness {
            // Two objects then share the gap between them. Halving a subnormal number rounds.
            Nearness::Gap { is_constant: true } => (gap / 2.0).max(gap - gap / 2.0),
            Nearness::Gap { is_constant: false } => gap,
            _ => 0.0,
        };
        for axis in 0..space {
            lanes[axis] = sub_down(plain[axis], margin);
            lanes[dims + axis] = sub_up(plain[space + axis], -margin);
        }
        if self.has_time {
            [lanes[space], lanes[dims + space]] = during;
        }
        lanes[2 * dims..end].copy_from_slice(&plain[2 * space..self.plain_lanes]);
        if self.has_gap() {
            lanes[end..][..2 * space].copy_from_slice(&plain[..2 * space]);
            lanes[end + 2 * space] = gap;
        }
    }

    fn window_bounds(&self, window: &Window) -> Result<Vec<f64>, String> {
        let (window, [start, end]) = self.split(window);
        let mut bounds = self.plain.window_bounds(&window)?;
        if start > end {
            return Err("a window whose end is not before its start".into());
        } else if self.has_time {
            bounds.insert(self.space, start);
            bounds.push(end);
        }
        Ok(bounds)
    }

    fn in_window(&self, lanes: &[f64], window: &Window) -> Overlap {
        self.plain.in_window(self.plain_lanes(lanes, &mut [0.0; MAX_LANES]), &self.split(window).0)
    }

    fn body_in_window(&self, body: &dyn Body, window: &Window) -> bool {
        body.in_window(&self.split(window).0)
    }

    fn figure(&self, lanes: &[f64], body: Option<&dyn Body>) -> Figure {
        if self.has_time && self.space == 1 {
            // On a line there is room to draw time as the second axis.
            return Figure::boxes([&lanes[..4]]);
        }
        self.plain.figure(self.plain_lanes(lanes, &mut [0.0; MAX_LANES]), body)
    }
}

impl Pairwise for Ruled {
    fn filter(&self) -> Filter {
        let Filter { open, decisive } = self.plain.filter();
        match self.nearness {
            Nearness::Overlap => Filter { open, decisive },
            Nearness::Gap { .. } => Filter { open, decisive: false },
            Nearness::Share(_) => {
                Filter { open: !self.has_time || self.touch == Touch::Allow, decisive: false }
            }
        }
    }

    /// Intervals with a constant gap are intervals that are longer by that much.
    fn blocks(&self, _: &[f64]) -> f64 {
        if self.suits_rounds() && !self.is_geometry { 1.0 } else { f64::INFINITY }
    }

    fn fatness(&self) -> f64 {
        self.plain.fatness()
    }

    fn meets(&self, a: &[f64], b: &[f64]) -> Overlap {
        both(self.relate_in_time(a, b, b), || {
            let [mut first, mut second] = [[0.0; MAX_LANES]; 2];
            let (own, other) = (self.plain_lanes(a, &mut first), self.plain_lanes(b, &mut second));
            match self.nearness {
                Nearness::Overlap => self.plain.meets(own, other),
                Nearness::Share(share) if !self.is_geometry => share.boxes_meet(own, other).into(),
                _ => self.relate_in_space(a, b, b),
            }
        })
    }

    fn relate(&self, query: &[f64], min: &[f64], max: &[f64]) -> Overlap {
        both(self.relate_in_time(query, min, max), || self.relate_in_space(query, min, max))
    }

    fn bodies_meet(&self, a: (&[f64], &dyn Body), b: (&[f64], &dyn Body)) -> bool {
        let gap = if self.has_gap() { self.gap(a.0).max(self.gap(b.0)) } else { 0.0 };
        match self.nearness {
            Nearness::Share(share) => share.bodies_meet(a.1, b.1),
            _ if gap > 0.0 => geometry::are_within(a.1, b.1, gap, self.touch),
            _ => a.1.meets(b.1, self.touch),
        }
    }

    fn probe(&self, query: &[f64], min: &[f64], max: &[f64]) -> Option<Window> {
        let gap = if self.has_gap() { self.gap(query).max(self.gap(max)) } else { 0.0 };
        let [mut a, mut b, mut c] = [[0.0; MAX_LANES]; 3];
        let (min, max) = (self.plain_lanes(min, &mut b), self.plain_lanes(max, &mut c));
        let mut window = self.plain.probe(self.plain_lanes(query, &mut a), min, max)?;
        if let Window::Box { min, max } = &mut window {
            min.iter_mut().for_each(|side| *side = sub_down(*side, gap));
            max.iter_mut().for_each(|side| *side = sub_up(*side, -gap));
        }
        Some(window)
    }

    fn suits_rounds(&self) -> bool {
        self.nearness == Nearness::Gap { is_constant: true } && !self.has_time
    }

    fn span(&self, lanes: &[f64]) -> Option<Span> {
        if !self.has_gap() || self.has_time {
            return None;
        }
        let plain = self.plain.span(self.plain_lanes(lanes, &mut [0.0; MAX_LANES]))?;
        Some(Span { gap: self.gap(lanes), ..plain })
    }
}
