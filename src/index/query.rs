//! All that the tree knows about shapes.

use super::node::{Mask, Node, entries};
use super::{Item, Layout, Tag};
use crate::error::Result;
use crate::shape::{MAX_DIMS, Overlap};

/// Selects objects.
pub trait Query {
    /// Nothing outside this is selected.
    fn reach(&self) -> &Reach;

    /// Whether everything within reach is selected, so that `meets` need not be asked.
    fn is_decisive(&self) -> bool;

    /// A quick look at one entry within reach. If it says no, nothing there is selected.
    #[inline]
    fn may_select(&self, _: Entry<'_>) -> bool {
        true
    }

    /// How many are selected of the objects, in the query's group, whose lanes lie in these ranges.
    fn relate(&self, min: &[f64], max: &[f64]) -> Result<Overlap>;

    /// Whether an object within reach is selected.
    fn meets(&self, item: &Item) -> Result<bool>;
}

/// An object or a subtree, read in place.
#[derive(Clone, Copy)]
pub struct Entry<'a>(&'a Node, usize);

impl Entry<'_> {
    #[inline]
    pub fn min(self, lane: usize) -> f64 {
        self.0.min(lane)[self.1]
    }

    #[inline]
    pub fn max(self, lane: usize) -> f64 {
        self.0.max(lane)[self.1]
    }
}

/// Those of a node's entries `among` that are within a query's reach and pass its quick look.
#[inline]
pub(super) fn sift(node: &Node, layout: &Layout, query: &impl Query, among: Mask) -> Mask {
    let within = node.within(layout, query.reach(), among);
    let refused = |entry| Mask::from(!query.may_select(Entry(node, entry))) << entry;
    entries(within).fold(within, |mask, entry| mask & !refused(entry))
}

/// The simplest query: the objects of a group whose bounds meet a closed box.
#[derive(Clone, Copy, Debug)]
pub struct Reach {
    pub dims: usize,
    pub min: [f64; MAX_DIMS],
    pub max: [f64; MAX_DIMS],
    /// `None` for every group.
    pub group: Option<Tag>,
}

impl Reach {
    pub fn new(bounds: &[f64], group: Option<Tag>) -> Self {
        let mut reach = Self::everywhere(bounds.len() / 2, group);
        for i in 0..reach.dims {
            (reach.min[i], reach.max[i]) = (bounds[i], bounds[reach.dims + i]);
        }
        reach
    }

    pub fn everywhere(dims: usize, group: Option<Tag>) -> Self {
        Self { dims, min: [f64::MIN; MAX_DIMS], max: [f64::MAX; MAX_DIMS], group }
    }

    /// The same box without its boundary.
    #[must_use]
    pub fn open(mut self) -> Self {
        for i in 0..self.dims {
            (self.min[i], self.max[i]) = (self.min[i].next_up(), self.max[i].next_down());
        }
        self
    }

    /// Grows the box to hold these bounds.
    #[inline]
    pub fn cover(&mut self, lanes: &[f64]) {
        for i in 0..self.dims {
            self.min[i] = if lanes[i] < self.min[i] { lanes[i] } else { self.min[i] };
            let max = lanes[self.dims + i];
            self.max[i] = if max > self.max[i] { max } else { self.max[i] };
        }
    }

    /// Whether bounds meet the box.
    #[inline]
    pub fn overlaps(&self, lanes: &[f64]) -> bool {
        let meets = |i: usize| (lanes[i] <= self.max[i]) & (self.min[i] <= lanes[self.dims + i]);
        (0..self.dims).fold(true, |all, i| all & meets(i))
    }

    /// Whether lanes in these ranges are all in the group.
    pub(super) fn owns(&self, layout: &Layout, min: &[f64], max: &[f64]) -> bool {
        match (layout.group, self.group) {
            (Some(at), Some(tag)) => min[at..at + 2] == tag && max[at..at + 2] == tag,
            _ => true,
        }
    }
}

impl Query for Reach {
    fn reach(&self) -> &Reach {
        self
    }

    fn is_decisive(&self) -> bool {
        true
    }

    fn relate(&self, min: &[f64], max: &[f64]) -> Result<Overlap> {
        let meets_core = |i: usize| max[i] <= self.max[i] && self.min[i] <= min[self.dims + i];
        Ok(if (0..self.dims).all(meets_core) { Overlap::All } else { Overlap::Some })
    }

    fn meets(&self, _: &Item) -> Result<bool> {
        Ok(true)
    }
}
