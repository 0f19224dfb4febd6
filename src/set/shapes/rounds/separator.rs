//! A cube that splits two independent sets in a balanced way and cuts few of their objects (§5.1).
//!
//! The paper finds a small cube that holds a constant share of the objects by order statistics.
//! Ours arrive in Z-order, where it takes a constant number of probes: of `c` equal stretches, the
//! one in the smallest quadtree cell. No cell of half that side holds two whole stretches, so the
//! doubled cube, 4^d such cells, holds at most half of the objects if c = 4^(d+1). As in the
//! paper, one of the n^(1/d) concentric cubes between the two cuts O(n^(1-1/d)) objects.
//! Counting what each cuts costs no more for larger cubes too, so those are candidates as well.

use borsh::{BorshDeserialize, BorshSerialize};

use crate::error::Result;
use crate::index::Key;
use crate::set::place::Place;
use crate::shape::MAX_DIMS;

/// Candidates reach this many doublings of the first cube, enough to take in half of the objects
/// even if they lie along a line.
const OCTAVES: u64 = 6;

/// The number of stretches, `c`, for `len` objects. Each side of a separator has at most
/// `len - len / c` of them.
pub fn stretches(dims: usize, len: u64) -> u64 {
    (4 << (2 * dims)).min(len / 4).max(1)
}

/// Concentric cubes, and the shells between them. Shell 0 is the inside of the first cube, and
/// cube `j` lies between shells `j - 1` and `j`.
#[derive(Clone, Copy, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Shells {
    centre: [f64; MAX_DIMS],
    radius: f64,
    /// There are 2^fineness shells for each doubling of the radius.
    fineness: u8,
}

impl Shells {
    /// Shells round a dense spot of `len` objects, whose keys `key` gives in order. `None` if
    /// there are too few objects for any stretch to lie in one cell.
    pub fn probe(
        dims: usize,
        len: u64,
        mut key: impl FnMut(u64) -> Result<Key>,
    ) -> Result<Option<Self>> {
        let count = stretches(dims, len);
        let mut start = key(0)?;
        let mut best = ((f64::INFINITY, 0), start);
        for stretch in 1..=count {
            let end =
                key(((u128::from(len - 1) * u128::from(stretch)) / u128::from(count)) as u64)?;
            // Among equal cells, one in mid-order is less likely to be at the edge of the data.
            let merit = (start.cell_side(&end), stretch.abs_diff(count / 3));
            if merit < best.0 {
                best = (merit, start);
            }
            start = end;
        }
        let ((side, _), inside) = best;
        let centre = std::array::from_fn(|axis| {
            let at = if axis < dims { inside.point[axis] } else { 0.0 };
            let middle = (((at / side).abs().floor() + 0.5) * side).copysign(at);
            if middle.is_finite() { middle } else { at }
        });
        // In one dimension √n shells will do, and cost less to count than n.
        let fineness = len.ilog2().div_ceil(dims.max(2) as u32) as u8;
        let radius = (side / 2.0).max(f64::MIN_POSITIVE);
        Ok(side.is_finite().then_some(Self { centre, radius, fineness }))
    }

    pub fn count(&self) -> u64 {
        (OCTAVES << self.fineness.min(32)) + 2
    }

    /// The innermost and outermost shell that an object's bounds reach, in the L∞ distance.
    /// Rounding is monotone, so two objects that share a point share a shell.
    #[inline]
    pub fn span(&self, dims: usize, place: &Place) -> (u64, u64) {
        let (mut near, mut far) = (0.0_f64, 0.0_f64);
        for axis in 0..dims {
            let below = self.centre[axis] - place.bound(axis);
            let above = place.bound(dims + axis) - self.centre[axis];
            (near, far) = (near.max(-below.min(above)), far.max(below.max(above)));
        }
        (self.shell(near), self.shell(far))
    }

    /// A positive double's bits grow with its logarithm, in straight pieces.
    #[inline]
    fn shell(&self, distance: f64) -> u64 {
        let beyond = distance.abs().to_bits().saturating_sub(self.radius.to_bits());
        beyond.div_ceil(1 << (52 - self.fineness.min(32))).min(self.count() - 1)
    }
}

/// One candidate cube, and how many objects lie wholly inside it and wholly outside.
#[derive(Clone, Copy, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Candidate {
    pub cube: u64,
    pub inside: u64,
    pub outside: u64,
}

impl Candidate {
    /// The cube inside shell 0, which has all `len` objects outside.
    pub fn innermost(len: u64) -> Self {
        Self { cube: 0, inside: 0, outside: len }
    }

    /// The next cube, given how many objects start and end in the shell before it.
    #[must_use]
    pub fn next(self, starting: u64, ending: u64) -> Self {
        Self {
            cube: self.cube + 1,
            inside: self.inside.saturating_add(ending),
            outside: self.outside.saturating_sub(starting),
        }
    }

    /// Objects cut for each that the larger side is rid of; `None` if the split is not balanced.
    /// Adding √n to the cut favours an even split wherever cuts are small anyway.
    pub fn cost(&self, dims: usize, len: u64) -> Option<f64> {
        let cut = len.checked_sub(self.inside)?.checked_sub(self.outside)?;
        let rid = len - self.inside.max(self.outside);
        (rid >= len / stretches(dims, len)).then(|| (cut + len.isqrt()) as f64 / rid as f64)
    }
}
