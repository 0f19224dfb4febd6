//! A static tree of bounding boxes, built in memory over objects that are already in the index's
//! order. A search can be restricted to a [`Subset`] of the objects.
//!
//! Bounds are stored in single precision, relative to one of the objects. That rounding never
//! reverses the order of two numbers, so a search finds every object that it should, and perhaps
//! more.

use std::ops::ControlFlow;

use wide::f32x4;

use crate::index::{Item, Layout};
use crate::shape::MAX_DIMS;

const FANOUT: usize = 16;

/// The lower bounds and the upper bounds, along one axis, of all the entries of one node.
type Axis = [[f32; FANOUT]; 2];

pub struct PackedTree {
    /// The number of axes: one for each dimension, and in a table with partitions one more, which
    /// numbers the partitions.
    axes: usize,
    /// The levels of the tree, leaves first. Each level holds `axes` consecutive elements for each
    /// of its nodes.
    levels: Vec<Vec<Axis>>,
}

/// A subset of a packed tree's objects. For each level and node, a bit mask tells which entries
/// have an object of the subset below them.
pub struct Subset(Vec<Vec<u16>>);

impl Subset {
    pub fn insert(&mut self, mut at: usize) {
        for level in &mut self.0 {
            level[at / FANOUT] |= 1 << (at % FANOUT);
            at /= FANOUT;
        }
    }

    pub fn has(&self, at: usize) -> bool {
        self.0[0][at / FANOUT] >> (at % FANOUT) & 1 == 1
    }
}

impl PackedTree {
    /// Builds the tree. `run` is the number of the patch's own objects, which come first in
    /// `items`. They must be in the index's order, and every later item must share a partition with
    /// one of them.
    pub fn new(layout: &Layout, items: &[Item], run: usize) -> Self {
        let dims = layout.dims;
        let axes = layout.dims + usize::from(layout.group.is_some());
        let blank = [[f32::INFINITY; FANOUT], [f32::NEG_INFINITY; FANOUT]];
        let mut leaves = vec![blank; items.len().div_ceil(FANOUT) * axes];
        let origin = items.get(run / 2).unwrap_or(&Item::BLANK);
        for (at, item) in items.iter().enumerate() {
            let (node, entry) = (&mut leaves[at / FANOUT * axes..][..axes], at % FANOUT);
            for (axis, [min, max]) in node.iter_mut().enumerate() {
                [min[entry], max[entry]] = if axis < dims {
                    [axis, dims + axis].map(|lane| (item.lanes[lane] - origin.lanes[axis]) as f32)
                } else {
                    [items[..run].partition_point(|other| layout.group(other) < layout.group(item))
                        as f32; 2]
                };
            }
        }
        let mut levels = vec![leaves];
        while let Some(below) = levels.last().filter(|level| level.len() > axes) {
            let mut level = vec![blank; (below.len() / axes).div_ceil(FANOUT) * axes];
            for (index, [min, max]) in below.iter().enumerate() {
                let (node, entry) = (index / axes / FANOUT, index / axes % FANOUT);
                let above = &mut level[node * axes + index % axes];
                above[0][entry] = min.iter().copied().fold(f32::INFINITY, f32::min);
                above[1][entry] = max.iter().copied().fold(f32::NEG_INFINITY, f32::max);
            }
            levels.push(level);
        }
        Self { axes, levels }
    }

    pub fn empty_subset(&self) -> Subset {
        Subset(self.levels.iter().map(|level| vec![0; level.len() / self.axes]).collect())
    }

    /// Calls `found` with each object in `among` whose bounds may overlap those of object `at`.
    #[inline]
    pub fn near<B>(
        &self,
        at: usize,
        among: &Subset,
        mut found: impl FnMut(usize) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let mut query = [[f32x4::ZERO; 2]; MAX_DIMS + 1];
        let own = &self.levels[0][at / FANOUT * self.axes..][..self.axes];
        for (query, axis) in query.iter_mut().zip(own) {
            *query = [0, 1].map(|end| f32x4::splat(axis[end][at % FANOUT]));
        }
        let meeting = |level: usize, node: usize| {
            let mut meets = [!f32x4::ZERO; FANOUT / 4];
            let axes = &self.levels[level][node * self.axes..][..self.axes];
            for ([min, max], [low, high]) in axes.iter().zip(&query) {
                for (quad, meets) in meets.iter_mut().enumerate() {
                    let load = |lane: &[f32; FANOUT]| f32x4::from_array(lane.as_chunks().0[quad]);
                    *meets &= load(min).simd_le(*high) & low.simd_le(load(max));
                }
            }
            let mask = meets.iter().rev().fold(0, |mask, quad| mask << 4 | quad.to_bitmask());
            mask as u16 & among.0[level][node]
        };
        // For each level of the tree, a bit mask of the entries of the current node that the search
        // has yet to visit.
        let mut waiting = [0_u16; 8];
        let top = self.levels.len() - 1;
        let (mut level, mut node) = (top, 0);
        waiting[top] = meeting(top, 0);
        loop {
            if waiting[level] == 0 {
                if level == top {
                    return ControlFlow::Continue(());
                }
                (level, node) = (level + 1, node / FANOUT);
                continue;
            }
            let entry = node * FANOUT + waiting[level].trailing_zeros() as usize;
            waiting[level] &= waiting[level] - 1;
            if level == 0 {
                found(entry)?;
            } else {
                (level, node) = (level - 1, entry);
                waiting[level] = meeting(level, node);
            }
        }
    }
}
