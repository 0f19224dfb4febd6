//! `iou` and `ios`: two objects conflict only if their intersection is more than a share of their
//! union, or of the smaller one.

use crate::shape::predicates::exact::{Number, sign};
use crate::shape::{Body, Overlap, geometry};

/// A share that is worked out in floating point is trusted only if it misses the threshold by this much.
const DOUBT: f64 = 1e-9;

/// Two geometries whose share is within this of the threshold are taken to be at it. It is far more than
/// the rounding of their areas, so polygons on a grid do not conflict at a share of just one half, say.
const TIE: f64 = 1e-10;

/// What the intersection is a share of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measure {
    Union,
    Smaller,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Share {
    measure: Measure,
    /// The threshold as a fraction, so that `0.3` is three tenths and not the double nearest to that.
    numerator: f64,
    denominator: f64,
}

impl Share {
    /// The threshold is at least 0 and below 1.
    pub fn new(measure: Measure, threshold: f64) -> Self {
        let powers = std::iter::successors(Some(1.0), |power| Some(power * 10.0)).take(16);
        let mut fractions = powers.map(|power: f64| ((threshold * power).round(), power));
        let decimal = fractions.find(|(numerator, power)| numerator / power == threshold);
        let (numerator, denominator) = decimal.unwrap_or((threshold, 1.0));
        Self { measure, numerator, denominator }
    }

    fn threshold(self) -> f64 {
        self.numerator / self.denominator
    }

    /// The share for two volumes and that of their intersection.
    fn of(self, own: f64, other: f64, shared: f64) -> f64 {
        match self.measure {
            Measure::Union => shared / (own + other - shared),
            Measure::Smaller => shared / own.min(other),
        }
    }

    /// Whether two boxes conflict, exactly.
    pub fn boxes_meet(self, a: &[f64], b: &[f64]) -> bool {
        let dims = a.len() / 2;
        let shared_side = |i: usize| (a[i].max(b[i]), a[dims + i].min(b[dims + i]));
        if (0..dims).map(shared_side).any(|(lo, hi)| lo >= hi) {
            return false;
        }
        let shared = (0..dims).map(shared_side).map(|(lo, hi)| hi - lo).product();
        let rough = self.of(volume(a, a), volume(b, b), shared);
        // The test is false for a NaN, which is what an overflow leaves.
        if is_reliable(shared) && rough > 0.0 && (rough - self.threshold()).abs() > DOUBT {
            return rough > self.threshold();
        }
        let exceeds = |bounds: &[f64], other: Option<&[f64]>| {
            sign!(|n| {
                let of_box = |bounds: &[f64]| product(dims, |i| n(bounds[dims + i]) - n(bounds[i]));
                let shared = || product(dims, |i| n(shared_side(i).1) - n(shared_side(i).0));
                let base = match other {
                    Some(other) => of_box(bounds) + of_box(other) - shared(),
                    None => of_box(bounds),
                };
                shared() * n(self.denominator) - base * n(self.numerator)
            })
            .is_gt()
        };
        match self.measure {
            Measure::Union => exceeds(a, Some(b)),
            Measure::Smaller => exceeds(a, None) || exceeds(b, None),
        }
    }

    /// How many of the boxes whose lanes lie between `min` and `max` conflict with the box `own`.
    pub fn relate_boxes(self, own: &[f64], [min, max]: [&[f64]; 2]) -> Overlap {
        let own = Extent { inner: [own, own], outer: [own, own] };
        self.relate(own, Extent { inner: [max, min], outer: [min, max] })
    }

    /// The same question for geometries, each of which holds its inner box and lies within its bounds.
    pub fn relate_geometries(self, own: &[f64], [min, max]: [&[f64]; 2]) -> Overlap {
        let own = Extent { inner: [&own[4..8]; 2], outer: [&own[..4]; 2] };
        self.relate(own, Extent { inner: [&max[4..8], &min[4..8]], outer: [&min[..4], &max[..4]] })
    }

    /// The share grows with the intersection, and shrinks as either object grows outside it.
    fn relate(self, own: Extent<'_>, others: Extent<'_>) -> Overlap {
        let size = |[lows, highs]: [&[f64]; 2]| volume(lows, highs);
        let (own_most, others_most) = (size(own.outer), size(others.outer));
        let most = shared_volume(own.outer, others.outer);
        if !is_reliable(most) || !(own_most + others_most).is_finite() {
            let is_apart = shared_sides(own.outer, others.outer).any(|side| side <= 0.0);
            return if is_apart { Overlap::None } else { Overlap::Some };
        }
        let least = shared_volume(own.inner, others.inner);
        let greatest_share = self.of(size(own.inner).max(most), size(others.inner).max(most), most);
        if greatest_share < self.threshold() - DOUBT {
            Overlap::None
        } else if is_reliable(least)
            && self.of(own_most, others_most, least) > self.threshold() + DOUBT
        {
            Overlap::All
        } else {
            Overlap::Some
        }
    }

    /// Whether two geometries conflict, to rounding.
    pub fn bodies_meet(self, a: &dyn Body, b: &dyn Body) -> bool {
        let conflicts = |own, other, shared| self.of(own, other, shared) > self.threshold() + TIE;
        geometry::overlap_by(a, b, conflicts)
    }
}

/// A box that one or more objects all hold, and a box that holds them all. Each is given as two runs of
/// bounds: its minima are those of the first run, and its maxima those of the second.
#[derive(Clone, Copy)]
struct Extent<'a> {
    inner: [&'a [f64]; 2],
    outer: [&'a [f64]; 2],
}

/// The volume of the box with the minima of `lows` and the maxima of `highs`, or 0 if it is empty.
fn volume(lows: &[f64], highs: &[f64]) -> f64 {
    let dims = lows.len() / 2;
    (0..dims).map(|i| (highs[dims + i] - lows[i]).max(0.0)).product()
}

fn shared_sides(a: [&[f64]; 2], b: [&[f64]; 2]) -> impl Iterator<Item = f64> {
    let dims = a[0].len() / 2;
    (0..dims).map(move |i| a[1][dims + i].min(b[1][dims + i]) - a[0][i].max(b[0][i]))
}

fn shared_volume(a: [&[f64]; 2], b: [&[f64]; 2]) -> f64 {
    shared_sides(a, b).map(|side| side.max(0.0)).product()
}

/// Whether a volume is far enough from underflow and overflow to have kept its digits.
fn is_reliable(volume: f64) -> bool {
    (1e-30..1e30).contains(&volume)
}

fn product<N: Number>(count: usize, factor: impl Fn(usize) -> N) -> N {
    (0..count).map(factor).reduce(N::mul).unwrap_or_else(|| N::from(1.0))
}
