//! `interval(lo, hi)` with a `capacity`: stays, which may overlap up to a limit.
//!
//! A stay holds its place from its start until just before its *release*, which allows for the gap
//! and for the touch rule. The lanes are the start, the release, the end as given, and the capacity.

use super::predicates::exact::{sub_down, sub_up};
use super::{
    Body, Class, Figure, Flaw, Form, Input, Overlap, Pairwise, RuleValues, Shape, Touch, Window,
};

/// The largest capacity. A write reads all the members that are present at one moment, so its
/// cost grows with the capacity.
pub const MAX_CAPACITY: u32 = 10_000;

pub struct Stays {
    interval: Box<dyn Pairwise>,
    touch: Touch,
}

impl Stays {
    pub const START: usize = 0;
    pub const RELEASE: usize = 1;
    const END: usize = 2;
    pub const CAPACITY: usize = 3;

    pub fn new(interval: Box<dyn Pairwise>, touch: Touch) -> Self {
        Self { interval, touch }
    }
}

impl Class for Stays {
    fn form(&self) -> Form {
        Form::Instants
    }

    fn dims(&self) -> usize {
        1
    }

    fn lanes(&self) -> usize {
        4
    }

    fn build(&self, input: Input<'_>) -> Result<Option<Shape>, Flaw> {
        self.interval.build(input)
    }

    /// The release is the least double at which another stay may start. Since starts are doubles,
    /// comparing them with it is as exact as comparing them with the true sum of end and gap.
    fn add_rule_values(&self, shape: &mut Shape, values: RuleValues) {
        let end = shape.lanes[1];
        let release = match self.touch {
            Touch::Allow => sub_up(end, -values.gap),
            Touch::Conflict => sub_down(end, -values.gap).next_up(),
        };
        // Adding zero turns -0 into 0.
        shape.lanes[Self::RELEASE] = release + 0.0;
        shape.lanes[Self::END] = end;
        shape.lanes[Self::CAPACITY] = values.capacity;
    }

    fn in_window(&self, lanes: &[f64], window: &Window) -> Overlap {
        self.interval.in_window(&[lanes[Self::START], lanes[Self::END]], window)
    }

    fn figure(&self, lanes: &[f64], _: Option<&dyn Body>) -> Figure {
        Figure::boxes([&[lanes[Self::START], lanes[Self::END]][..]])
    }
}
