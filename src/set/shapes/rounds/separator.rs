//! Finds a separator: a cube that splits two independent sets in a balanced way and cuts few of
//! their objects (§5.1).
//!
//! The paper uses order statistics to find a small cube that holds a constant share of the objects.
//! Here the objects are already in Z-order, so a constant number of probes is enough: divide them
//! into `c` equal stretches, and take the stretch that lies in the smallest quadtree cell. No cell
//! of half that side holds two entire stretches. So the cube of twice that side, which is 4^d such
//! cells, holds at most half of the objects if c = 4^(d+1).
//!
//! As in the paper, one of the n^(1/d) concentric cubes between the small cube and the doubled one
//! cuts O(n^(1-1/d)) objects. Larger cubes are candidates too, since counting what they cut costs
//! nothing extra.

use borsh::{BorshDeserialize, BorshSerialize};

use crate::error::Result;
use crate::index::Key;
use crate::set::place::Place;
use crate::shape::MAX_DIMS;

/// The largest candidate cube is the first cube doubled this many times. That is enough to contain
/// half of the objects even if they lie along a line.
const OCTAVES: u64 = 6;

/// The number `c` of equal groups, consecutive in the tree's order, into which `len` objects are
/// divided when looking for a dense spot to centre a separator on. Each side of a separator has at
/// most `len - len / c` objects.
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
    /// Centres the shells on a dense spot among `len` objects, where `key(i)` is the key of the
    /// i-th object in the tree's order. Returns `None` if none of the groups of consecutive objects
    /// that it tests lies within one quadtree cell.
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
            // Among quadtree cells of equal size, prefer one whose objects are far from both ends
            // of the tree's order, since it is less likely to be at the edge of the data.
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
        // In one dimension, √n shells are enough, and are cheaper to count than the paper's n.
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

    /// The number of the shell at `distance` from the centre. The bits of a positive double, read
    /// as an integer, serve as a piecewise linear approximation of its logarithm.
    #[inline]
    fn shell(&self, distance: f64) -> u64 {
        let beyond = distance.abs().to_bits().saturating_sub(self.radius.to_bits());
        beyond.div_ceil(1 << (52 - self.fineness.min(32))).min(self.count() - 1)
    }
}

/// A cube that could be the separator, and how many objects lie entirely inside it and entirely
/// outside it.
#[derive(Clone, Copy, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Candidate {
    pub cube: u64,
    pub inside: u64,
    pub outside: u64,
}

impl Candidate {
    /// The starting candidate: an empty cube, which has all `len` objects outside it.
    pub fn innermost(len: u64) -> Self {
        Self { cube: 0, inside: 0, outside: len }
    }

    /// The next larger cube, given how many objects start and end in the shell between the two
    /// cubes.
    #[must_use]
    pub fn next(self, starting: u64, ending: u64) -> Self {
        Self {
            cube: self.cube + 1,
            inside: self.inside.saturating_add(ending),
            outside: self.outside.saturating_sub(starting),
        }
    }

    /// How poor a separator this cube is: the number of objects that it cuts, divided by the number
    /// that are not on its larger side. Returns `None` if the split is not balanced. √n is added to
    /// the number cut, to favour an even split when all cuts are small.
    pub fn cost(&self, dims: usize, len: u64) -> Option<f64> {
        let cut = len.checked_sub(self.inside)?.checked_sub(self.outside)?;
        let rid = len - self.inside.max(self.outside);
        (rid >= len / stretches(dims, len)).then(|| (cut + len.isqrt()) as f64 / rid as f64)
    }
}
