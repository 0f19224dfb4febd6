//! The order of the tree: by group, then by Z-order over centre and half-size, then by id.
//!
//! Z-order is the order of a quadtree's cells. It is computed from the doubles' own bits, with no
//! grid and so no loss at any scale (Connor and Kumar's extension of Chan's comparison). Half-size
//! is an axis like any other, so an object parts from its smaller neighbours at the level of its
//! own size, and does not spoil their bounds.

use std::cmp::Ordering;

use super::{Item, Layout, Tag};
use crate::shape::MAX_DIMS;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Key {
    pub group: Tag,
    /// The centre, then the half-sizes.
    pub point: [f64; 2 * MAX_DIMS],
    pub axes: usize,
    pub id: i64,
}

/// How coarse the first cell boundary between two keys is: 0 if only their ids differ, [`GROUP`]
/// if their groups do, and otherwise the bit's height and its axis.
pub type Grain = u32;

const GROUP: Grain = Grain::MAX;
const AXIS_BITS: u32 = 4;

/// The height of the highest bit in which two doubles differ, seen as fixed-point numbers.
/// The least subnormal's bit has height 1; equal numbers give 0.
#[inline]
pub(super) fn height(a: f64, b: f64) -> u32 {
    let (a, b) = (a.to_bits(), b.to_bits());
    let (differ, exponent) = (a ^ b, (a.max(b) >> 52) as u32);
    if differ == 0 {
        0
    } else if differ >> 63 == 1 {
        4095
    } else {
        // Where exponents differ, the larger number's hidden bit is the first difference.
        (exponent & 0x7ff).max(1) + (63 - differ.leading_zeros()).min(52)
    }
}

/// Brings the last axis of a centre and its half-sizes from time to the unit of the others.
///
/// The tree's cells are cubes, and they serve best if objects are about cubes too. No one scale makes
/// them so, since objects may be metres wide and last for years, or kilometres wide and last for minutes.
/// So each object's time is multiplied by the power of 16 that brings its duration nearest to its size.
/// In place of its duration, the key has that power as a huge number, so that objects part by it first.
#[inline(never)]
fn scale_time(point: &mut [f64]) {
    let (centre, half_sizes) = point.split_at_mut(point.len() / 2);
    let (Some(time), Some((duration, sizes))) = (centre.last_mut(), half_sizes.split_last_mut())
    else {
        return;
    };
    let exponent = |value: f64| (value.to_bits() >> 52 & 0x7ff) as i32;
    let size = sizes.iter().map(|&size| exponent(size)).max().unwrap_or(0);
    // A time is below 2^500, so this keeps it below 2^900.
    let doublings = (size - exponent(*duration) + 2).clamp(-400, 400) & !3;
    let power_of_two = |exponent: i32| f64::from_bits(((1023 + exponent) as u64) << 52);
    *time = *time * power_of_two(doublings) + 0.0;
    *duration = f64::from(doublings + 512) * power_of_two(900);
}

impl Key {
    /// The key of the object with these lanes.
    #[inline]
    pub fn new(layout: &Layout, id: i64, lane: impl Fn(usize) -> f64) -> Self {
        let (dims, mut point) = (layout.dims, [0.0; 2 * MAX_DIMS]);
        for i in 0..dims {
            let (lo, hi) = (lane(i) / 2.0, lane(dims + i) / 2.0);
            // Adding zero turns -0 into 0.
            (point[i], point[dims + i]) = (lo + hi + 0.0, hi - lo + 0.0);
        }
        if layout.has_time {
            scale_time(&mut point[..2 * dims]);
        }
        let group = layout.group.map_or([0.0; 2], |at| [lane(at), lane(at + 1)]);
        Self { group, point, axes: 2 * dims, id }
    }

    /// Where two keys part, and which comes first.
    #[inline]
    pub fn diverge(&self, other: &Self) -> (Grain, Ordering) {
        if self.group != other.group {
            return (
                GROUP,
                if self.group < other.group { Ordering::Less } else { Ordering::Greater },
            );
        }
        let last_axis = (1 << AXIS_BITS) - 1;
        let grains = self.point[..self.axes].iter().zip(&other.point).zip(0..);
        let grain = grains.map(|((&a, &b), axis)| height(a, b) << AXIS_BITS | (last_axis - axis));
        match grain.max().unwrap_or(0) {
            grain if grain >> AXIS_BITS == 0 => (0, self.id.cmp(&other.id)),
            grain => {
                let axis = (last_axis - (grain & last_axis)) as usize;
                (grain, self.point[axis].total_cmp(&other.point[axis]))
            }
        }
    }

    pub fn order(&self, other: &Self) -> Ordering {
        self.diverge(other).1
    }

    /// The side of the smallest quadtree cell that holds both keys: 0 if they share their point,
    /// infinite if no cell holds both.
    pub fn cell_side(&self, other: &Self) -> f64 {
        match self.diverge(other).0 >> AXIS_BITS {
            0 => 0.0,
            height => libm::ldexp(1.0, height.cast_signed() - 1074),
        }
    }
}

impl Layout {
    pub fn key(&self, item: &Item) -> Key {
        Key::new(self, item.id, |lane| item.lanes[lane])
    }
}

/// Where one child of a node ends and the next begins.
///
/// It stands on the cell boundary between the two, not on an object. Otherwise a newcomer just
/// past the boundary would join the child on its left, which may lie far away in space.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fence {
    /// Some key in the cell that starts here.
    pub key: Key,
    pub grain: Grain,
}

impl Fence {
    pub fn between(left: &Key, right: Key) -> Self {
        Self { grain: left.diverge(&right).0, key: right }
    }

    /// Whether a key lies on the right of the fence.
    #[inline]
    pub fn precedes(&self, key: &Key) -> bool {
        let (grain, order) = key.diverge(&self.key);
        grain < self.grain || order.is_ge()
    }
}
