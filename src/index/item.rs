//! An object as the index holds it: an id, some lanes, and flags.

use crate::shape::MAX_LANES;

/// The most lanes that break ties of rank.
pub const MAX_TIES: usize = 3;

/// A shape's lanes, a rank with the lanes that break its ties, two tags and a weight.
pub const MAX_WIDTH: usize = MAX_LANES + 6 + MAX_TIES;

/// A digest of a partition's or a choice's values, as two whole numbers.
pub type Tag = [f64; 2];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Item {
    pub id: i64,
    /// Those past the layout's width are zero.
    pub lanes: [f64; MAX_WIDTH],
}

impl Item {
    pub const BLANK: Self = Self { id: 0, lanes: [0.0; MAX_WIDTH] };

    /// Becomes a copy of another item of the same layout. An item is sized for the widest table, so this
    /// touches far less memory than an assignment does.
    #[inline]
    pub fn copy_from(&mut self, other: &Self, width: usize) {
        const NARROW: usize = 7;
        self.id = other.id;
        self.lanes[..NARROW].copy_from_slice(&other.lanes[..NARROW]);
        if width > NARROW {
            self.lanes[NARROW..width].copy_from_slice(&other.lanes[NARROW..width]);
        }
    }

    pub fn tag(&self, lane: usize) -> Tag {
        [self.lanes[lane], self.lanes[lane + 1]]
    }
}

/// Where the tree finds what it needs in an item. The first `2 * dims` lanes are the bounds.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub dims: usize,
    pub width: usize,
    /// The lane that [`super::Tree::least`] goes by.
    pub rank: usize,
    /// How many lanes after the rank break its ties, in turn, when suspects are put in order. For
    /// these lanes, the minimum of a subtree is the value of its first object in that order.
    pub ties: usize,
    /// Whether the last axis is time, which has another unit than the others.
    pub has_time: bool,
    /// The first lane of the tag that leads the key, if one does.
    pub group: Option<usize>,
}

impl Layout {
    pub fn bounds<'a>(&self, item: &'a Item) -> &'a [f64] {
        &item.lanes[..2 * self.dims]
    }

    pub fn group(&self, item: &Item) -> Option<Tag> {
        self.group.map(|lane| item.tag(lane))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flag {
    Member,
    /// Chosen by the pass, and not moved since.
    Picked,
    /// The pass has yet to pick or block it: the paper's *unmarked*.
    Unmarked,
    /// May have no member in its way.
    Suspect,
}

impl Flag {
    pub const ALL: [Self; 4] = [Self::Member, Self::Picked, Self::Unmarked, Self::Suspect];
}

/// A set of [`Flag`]s.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Flags(u8);

impl Flags {
    pub const NONE: Self = Self(0);

    pub const fn of(flag: Flag) -> Self {
        Self::NONE.with(flag, true)
    }

    #[must_use]
    pub const fn with(self, flag: Flag, on: bool) -> Self {
        Self(self.0 & !(1 << flag as u8) | (on as u8) << flag as u8)
    }

    pub const fn has(self, flag: Flag) -> bool {
        self.0 >> flag as u8 & 1 == 1
    }

    #[inline]
    pub fn from_fn(mut on: impl FnMut(Flag) -> bool) -> Self {
        Flag::ALL.into_iter().fold(Self::NONE, |flags, flag| flags.with(flag, on(flag)))
    }
}
