//! A [`Place`] is just enough of an object to find it in the tree again, stored as a record of a
//! paged vector.
//!
//! Its words are the id, a word that a round's plan uses to tell picks from members, the bounds,
//! and the partition's tag if the table has partitions.

use borsh::{BorshDeserialize, BorshSerialize};

use crate::index::{Item, Key, Layout};
use crate::shape::MAX_DIMS;

const BOUNDS: usize = 2;

#[derive(Clone, Copy)]
pub struct Place {
    words: [u64; BOUNDS + 2 * MAX_DIMS + 2],
    width: usize,
}

/// The indices of the lanes that a [`Place`] copies from an item, in order to find it in the tree
/// again: the bounds and the partition's tag.
fn lanes(layout: &Layout) -> impl Iterator<Item = usize> {
    (0..2 * layout.dims).chain(layout.group.into_iter().flat_map(|lane| [lane, lane + 1]))
}

impl Place {
    pub fn width(layout: &Layout) -> usize {
        BOUNDS + 2 * layout.dims + 2 * usize::from(layout.group.is_some())
    }

    pub fn of(layout: &Layout, item: &Item, is_pick: bool) -> Self {
        let mut place = Self::copy(&[item.id.cast_unsigned(), is_pick.into()]);
        for lane in lanes(layout) {
            place.words[place.width] = item.lanes[lane].to_bits();
            place.width += 1;
        }
        place
    }

    #[inline]
    pub fn copy(record: &[u64]) -> Self {
        let mut place = Self { words: Default::default(), width: 0 };
        for (word, &value) in place.words.iter_mut().zip(record) {
            *word = value;
            place.width += 1;
        }
        place
    }

    pub fn words(&self) -> &[u64] {
        &self.words[..self.width]
    }

    pub fn is_pick(&self) -> bool {
        self.words[1] != 0
    }

    #[inline]
    pub fn bound(&self, lane: usize) -> f64 {
        f64::from_bits(self.words[BOUNDS + lane])
    }

    /// An item that has only the object's id, bounds and partition, which is enough to look it up
    /// in the tree.
    pub fn stub(&self, layout: &Layout) -> Item {
        let mut item = Item { id: self.words[0].cast_signed(), ..Item::BLANK };
        for (index, lane) in lanes(layout).enumerate() {
            item.lanes[lane] = self.bound(index);
        }
        item
    }
}

/// A place in the tree's order that the header can keep, so that a later write can resume a search there.
/// The default is the start.
#[derive(Clone, Debug, Default, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Bookmark(Vec<u64>);

impl Bookmark {
    pub fn at(layout: &Layout, item: &Item) -> Self {
        Self(Place::of(layout, item, false).words().to_vec())
    }

    /// An item with the id, bounds and partition of the object at the bookmark, or `None` if the
    /// bookmark is at the start.
    pub fn stub(&self, layout: &Layout) -> Option<Item> {
        (!self.0.is_empty()).then(|| Place::copy(&self.0).stub(layout))
    }

    pub fn key(&self, layout: &Layout) -> Option<Key> {
        self.stub(layout).map(|stub| layout.key(&stub))
    }
}
