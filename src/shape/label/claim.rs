//! The room that a label takes on the screen, and the zooms at which two labels overlap.
//!
//! As the zoom rises, labels keep their size in pixels while their points move apart. So two
//! rectangles overlap for one range of scales. A text that stands beside its marker does not hold
//! the point, and so two labels can part and meet again. Only their last parting counts.

use super::placement::{NEVER, WHOLE, Zoom};
use crate::shape::figure::Point;

/// 2 to the power of each eighth below 1.
const EIGHTHS: [f64; WHOLE as usize] = [
    1.0,
    1.090_507_732_665_257_7,
    1.189_207_115_002_721,
    1.296_839_554_651_009_6,
    std::f64::consts::SQRT_2,
    1.542_210_825_407_940_7,
    1.681_792_830_507_429,
    1.834_008_086_409_342_4,
];

const FRACTION_BITS: u32 = 52;

/// How many times wider the world is at this zoom than at zoom 0.
#[inline]
pub(super) fn magnification(zoom: Zoom) -> f64 {
    let doublings = u64::from(zoom / WHOLE) << FRACTION_BITS;
    f64::from_bits(EIGHTHS[usize::from(zoom % WHOLE)].to_bits() + doublings)
}

/// The least multiple of `step` that magnifies the world by at least `factor`.
#[inline]
fn zoom_to_reach(factor: f64, step: Zoom) -> Zoom {
    if factor <= 1.0 {
        return 0;
    }
    let doublings = (factor.to_bits() - 1f64.to_bits()) >> FRACTION_BITS;
    let rest = f64::from_bits(factor.to_bits() - (doublings << FRACTION_BITS));
    let eighths = EIGHTHS.iter().filter(|&&eighth| eighth < rest).count() as u64;
    // A step is a power of two.
    let below_step = u64::from(step - 1);
    let zoom = (doublings * u64::from(WHOLE) + eighths + below_step) & !below_step;
    zoom.min(NEVER.into()) as Zoom
}

/// A rectangle that extends `before` pixels to the left of and above a label's point, and `after`
/// pixels to the right and below. One of the two is negative where it does not hold the point.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extent {
    pub before: Point,
    pub after: Point,
}

/// The greater of two numbers, neither of which is NaN. It is faster than `f64::max`.
#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

impl Extent {
    #[inline]
    pub fn centred(half_sides: Point) -> Self {
        Self { before: half_sides, after: half_sides }
    }

    #[inline]
    #[must_use]
    pub fn union(self, other: Self) -> Self {
        Self {
            before: [0, 1].map(|i| greater(self.before[i], other.before[i])),
            after: [0, 1].map(|i| greater(self.after[i], other.after[i])),
        }
    }

    /// Whether it has no width, and whether it has no height. Two rectangles that are flat in the
    /// same way never overlap.
    pub fn flatness(self) -> [bool; 2] {
        [0, 1].map(|i| self.before[i] + self.after[i] == 0.0)
    }

    /// The magnification at which this rectangle stops overlapping the `other`, whose point is
    /// `offset` pixels away at zoom 0. It is 0 if they do not overlap at any magnification below `end`.
    #[inline(always)]
    fn overlaps_until(self, other: Self, offset: Point, end: f64) -> f64 {
        let mut enter = 0.0;
        let mut leave = end;
        for (axis, offset) in offset.into_iter().enumerate() {
            let ahead = self.after[axis] + other.before[axis];
            let behind = self.before[axis] + other.after[axis];
            let (near, far) = if offset > 0.0 { (behind, ahead) } else { (ahead, behind) };
            if offset != 0.0 {
                enter = greater(enter, -near / offset.abs());
                leave = lesser(leave, far / offset.abs());
            } else if lesser(near, far) <= 0.0 {
                return 0.0;
            }
        }
        if enter < leave { leave } else { 0.0 }
    }
}

/// What a label occupies at one anchor: its text, and a square marker that is centred on its point.
#[derive(Clone, Copy, Debug, Default)]
pub struct Claim {
    pub point: Point,
    pub text: Extent,
    /// Half the side of the marker.
    pub marker: f64,
    /// The zoom from which the label is gone.
    pub end: Zoom,
}

impl Claim {
    /// The box round the text and the marker. It holds the point, so two such boxes that are apart
    /// at one zoom are apart at all higher ones.
    #[inline]
    pub fn outer(&self) -> Extent {
        self.text.union(Extent::centred([self.marker; 2]))
    }

    /// The least multiple of `step` from which on no part of this claim overlaps a part of the
    /// `other`, on this side of the date line or across it.
    #[inline]
    pub(super) fn parting(&self, other: &Self, tile_size: f64, step: Zoom) -> Zoom {
        let east = other.point[0] - self.point[0];
        let south = (other.point[1] - self.point[1]) * tile_size;
        let mut until = self.overlaps_until(other, [east * tile_size, south]);
        // Usually the distance the other way round the world is too great for the labels to
        // overlap, so it need not be tested.
        let width = |claim: &Self| claim.outer().before[0] + claim.outer().after[0];
        if (1.0 - east.abs()) * tile_size <= width(self) + width(other) + 1.0 {
            for turns in [-1.0, 1.0] {
                let offset = [(east + turns) * tile_size, south];
                until = greater(until, self.overlaps_until(other, offset));
            }
        }
        zoom_to_reach(until, step)
    }

    #[inline]
    fn overlaps_until(&self, other: &Self, offset: Point) -> f64 {
        let end = magnification(self.end.min(other.end));
        let mut until = self.text.overlaps_until(other.text, offset, end);
        if self.marker > 0.0 || other.marker > 0.0 {
            let [ours, theirs] = [self, other].map(|claim| Extent::centred([claim.marker; 2]));
            for (ours, theirs) in [(self.text, theirs), (ours, other.text), (ours, theirs)] {
                until = greater(until, ours.overlaps_until(theirs, offset, end));
            }
        }
        until
    }
}

/// Bounds on a group of labels: the box round their points, and the most that any extends from its
/// point.
#[derive(Clone, Copy, Debug)]
pub struct Group {
    pub min: Point,
    pub max: Point,
    pub extent: Extent,
}

impl Group {
    /// A factor that makes up for any rounding in a distance. It is not a number of pixels, so that
    /// labels of no size at one point are seen to miss each other.
    const ROUNDING: f64 = 1.0 + 1e-9;

    pub const EMPTY: Self = Self {
        min: [f64::INFINITY; 2],
        max: [f64::NEG_INFINITY; 2],
        extent: Extent { before: [0.0; 2], after: [0.0; 2] },
    };

    #[inline]
    pub fn add(&mut self, point: Point, extent: Extent) {
        self.min = [0, 1].map(|i| lesser(self.min[i], point[i]));
        self.max = [0, 1].map(|i| greater(self.max[i], point[i]));
        self.extent = self.extent.union(extent);
    }

    /// Whether any label of the group may overlap the box `outer` round `point`, when the world is
    /// at least `scale` pixels wide. It looks across the date line only if `wraps` is true.
    #[inline(always)]
    pub fn may_meet(&self, point: Point, outer: &Extent, scale: f64, wraps: bool) -> bool {
        let along = |axis: usize, turns: f64| {
            let ahead = (outer.after[axis] + self.extent.before[axis]) * Self::ROUNDING;
            let behind = (outer.before[axis] + self.extent.after[axis]) * Self::ROUNDING;
            ((self.min[axis] - point[axis] + turns) * scale < ahead)
                & ((self.max[axis] - point[axis] + turns) * scale > -behind)
                & (ahead + behind > 0.0)
        };
        along(1, 0.0) & (along(0, 0.0) | (wraps && (along(0, -1.0) | along(0, 1.0))))
    }
}
