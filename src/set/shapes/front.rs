//! Stores the *front* of a sweep: the earlier picks that could still block an object. A sweep
//! visits the objects from south to north, and picks each one that no earlier pick blocks.
//!
//! Where each object conflicts with hundreds of others, a sweep packs them more tightly than the
//! solver can by searching a sample. The sweep visits objects in order of their lower bound on the
//! last axis, so it can forget a pick that ends before the current object begins on that axis. The
//! remaining picks are kept in a hashed grid over the other axes.

use std::collections::VecDeque;

use super::conflicts::Conflicts;
use crate::error::Result;
use crate::index::{Item, Layout};
use crate::shape::MAX_DIMS;

/// A sweep remembers at most `MOST_PICKS` picks at once, and tests at most `MOST_TESTS` of them
/// against one object. If it would exceed either limit, the objects do not suit a grid, and the
/// sweep is abandoned.
const MOST_PICKS: usize = 1 << 18;
const MOST_TESTS: usize = 64;

/// Along each axis, a length that no object of the sweep exceeds.
pub type Extents = [f64; MAX_DIMS];

pub fn extents(layout: &Layout, item: &Item) -> Extents {
    let extent = |axis: usize| item.lanes[layout.dims + axis] - item.lanes[axis];
    std::array::from_fn(|axis| if axis < layout.dims { extent(axis) } else { 0.0 })
}

/// An object's sort key for a sweep: its lower bound on the last axis and then, roughly, on the
/// first axis. The tie-break lets a sweep pack each row of a lattice in order. The low 32 bits are
/// zero.
#[inline]
pub fn turn(layout: &Layout, item: &Item) -> u128 {
    let ordered = |value: f64| {
        let bits = (value + 0.0).to_bits();
        if bits >> 63 == 0 { bits | 1 << 63 } else { !bits }
    };
    u128::from(ordered(item.lanes[layout.dims - 1])) << 64
        | u128::from(ordered(item.lanes[0]) >> 32 << 32)
}

/// An entry that lists one of the sweep's picks in one cell of its grid. Picks and entries are each
/// numbered from 1, in the order in which they are made.
struct Link {
    pick: u64,
    /// The number of the previous grid entry in the same hash bucket, which makes each bucket a
    /// linked list.
    earlier: u64,
}

pub struct Front<'a> {
    rules: &'a Conflicts,
    /// Along each axis, how far an object's lower bound may lie below a pick's lower bound while
    /// the two still conflict.
    reach: Extents,
    picks: VecDeque<Item>,
    links: VecDeque<Link>,
    /// How many of the oldest picks, and of their grid entries (`old_links`), have been dropped
    /// because the sweep has moved past them.
    old_picks: u64,
    old_links: u64,
    /// For each hash bucket of the sweep's grid, the number of its newest entry, which heads a
    /// linked list of picks.
    buckets: Vec<u64>,
}

impl<'a> Front<'a> {
    /// Starts a sweep of a table that has `objects` objects. `extents` is the greatest length of an
    /// object along each axis.
    pub fn new(rules: &'a Conflicts, extents: Extents, objects: u64) -> Self {
        // The sweep's line crosses about √n of the n objects at a time, so the hash table is sized
        // for that many.
        let buckets = (16 * objects.isqrt()).clamp(1024, MOST_PICKS as u64).next_power_of_two();
        Self {
            rules,
            // The objects' greatest lengths along each axis were computed with rounding, so they
            // are widened slightly to miss no conflict.
            reach: extents.map(|extent| extent * (1.0 + 1e-9)),
            picks: VecDeque::new(),
            links: VecDeque::new(),
            old_picks: 0,
            old_links: 0,
            buckets: vec![0; buckets as usize],
        }
    }

    /// The grid cell that holds a coordinate along one axis. A greater coordinate never gives a
    /// lower cell.
    #[inline]
    fn cell(&self, axis: usize, value: f64) -> i64 {
        (value / (2.0 * self.reach[axis])) as i64
    }

    #[inline]
    fn bucket(&self, item: &Item, cells: impl Iterator<Item = i64>) -> usize {
        let group = self.rules.layout.group(item).map_or(0, |tag| tag[0] as u64);
        let mix = |hash: u64, cell: i64| {
            (hash.rotate_left(26) ^ cell as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
        };
        (cells.fold(mix(0, group as i64), mix) >> 32) as usize & (self.buckets.len() - 1)
    }

    /// Decides whether the sweep picks `item`. Objects must be offered in the order of [`turn`].
    /// Returns `None` if the sweep must be abandoned.
    #[inline]
    pub fn offer(&mut self, item: &Item) -> Result<Option<bool>> {
        let layout = &self.rules.layout;
        let cells = (0..layout.dims - 1).map(|axis| self.cell(axis, item.lanes[axis]));
        let mut next = self.buckets[self.bucket(item, cells)];
        for _ in 0..MOST_TESTS {
            if next <= self.old_links {
                return Ok(self.pick(item).then_some(true));
            }
            let Link { pick, earlier } = self.links[(next - self.old_links - 1) as usize];
            let pick = &self.picks[(pick - self.old_picks - 1) as usize];
            if layout.group(pick) == layout.group(item) && self.rules.conflict(pick, item)? {
                return Ok(Some(false));
            }
            next = earlier;
        }
        Ok(None)
    }

    /// Records a new pick in each grid cell that could hold the lower corner of an object that
    /// conflicts with it. Returns false if the sweep would have too many picks to remember.
    fn pick(&mut self, item: &Item) -> bool {
        let dims = self.rules.layout.dims;
        while self.picks.front().is_some_and(|pick| pick.lanes[2 * dims - 1] < item.lanes[dims - 1])
        {
            self.picks.pop_front();
            self.old_picks += 1;
        }
        while self.links.front().is_some_and(|link| link.pick <= self.old_picks) {
            self.links.pop_front();
            self.old_links += 1;
        }
        self.picks.push_back(*item);
        let pick = self.old_picks + self.picks.len() as u64;
        let (mut first, mut last) = ([0; MAX_DIMS], [0; MAX_DIMS]);
        for axis in 0..dims - 1 {
            first[axis] = self.cell(axis, item.lanes[axis] - self.reach[axis]);
            last[axis] = self.cell(axis, item.lanes[dims + axis]);
            if last[axis].abs_diff(first[axis]) > 2 {
                return false;
            }
        }
        let mut cells = first;
        loop {
            let bucket = self.bucket(item, cells[..dims - 1].iter().copied());
            self.links.push_back(Link { pick, earlier: self.buckets[bucket] });
            self.buckets[bucket] = self.old_links + self.links.len() as u64;
            let Some(axis) = (0..dims - 1).find(|&axis| cells[axis] < last[axis]) else { break };
            cells[..axis].copy_from_slice(&first[..axis]);
            cells[axis] += 1;
        }
        self.picks.len() <= MOST_PICKS
    }
}
