//! A row as the capacity engine sees it: a stretch of moments, a capacity, a rank and a weight.

use borsh::{BorshDeserialize, BorshSerialize};

use crate::index::{Item, Reach, Tag};
use crate::set::gain::Worth;
use crate::set::rules::Rules;
use crate::shape::Stays;

/// A point in time, finer than a double. At one instant the departures come first, then the stays
/// of no length one after another, and last the arrivals. So a stay of no length needs a place for
/// a moment, just as it conflicts with an interval that surrounds it in a table without a capacity.
pub type Moment = i128;

/// The number of moments that share one value of time: one for each possible id, one for the
/// departures and one for the arrivals.
const INSTANT: Moment = (1 << 64) + 2;

/// The greatest magnitude of any time in a stay. It is small enough that converting a time to a
/// [`Moment`] cannot overflow.
const LATEST: f64 = 1e151;

/// The moment, within the instant `time`, at which all stays that end then have left.
#[inline]
pub fn departure(time: f64) -> Moment {
    let steps = time.abs().to_bits().min(LATEST.to_bits()).cast_signed();
    Moment::from(if time < 0.0 { -steps } else { steps }) * INSTANT
}

/// The moment, within the instant `time`, at which the stays that start then arrive.
#[inline]
pub fn arrival(time: f64) -> Moment {
    departure(time) + (INSTANT - 1)
}

fn time_of(moment: Moment) -> f64 {
    let steps = moment.div_euclid(INSTANT);
    let time = f64::from_bits(steps.unsigned_abs() as u64);
    if steps < 0 { -time } else { time }
}

/// The moments from `from` up to, but not including, `until`.
#[derive(Clone, Copy, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Stretch {
    pub from: Moment,
    pub until: Moment,
}

impl Stretch {
    /// The stretch during which the stay `item` is present and counts against the capacity.
    #[inline]
    pub fn of(item: &Item) -> Self {
        let (start, release) = (item.lanes[Stays::START], item.lanes[Stays::RELEASE]);
        if departure(start) < departure(release) {
            return Self { from: arrival(start), until: departure(release) };
        }
        let from = departure(start) + Moment::from(item.id.cast_unsigned());
        Self { from, until: from + 1 }
    }

    #[inline]
    pub fn overlaps(self, other: Self) -> bool {
        self.from < other.until && other.from < self.until
    }

    /// Whether this stretch overlaps any of `others`, which must be disjoint and sorted.
    pub fn overlaps_any(self, others: &[Self]) -> bool {
        let next = others.partition_point(|other| other.until <= self.from);
        others.get(next).is_some_and(|other| other.overlaps(self))
    }

    #[inline]
    pub fn covers(self, other: Self) -> bool {
        self.from <= other.from && other.until <= self.until
    }

    /// The shortest stretch that covers both `self` and `other`.
    #[must_use]
    pub fn hull(self, other: Self) -> Self {
        Self { from: self.from.min(other.from), until: self.until.max(other.until) }
    }

    /// The search region that contains every stay of `partition` that overlaps this stretch.
    pub fn reach(self, partition: Option<Tag>) -> Reach {
        Reach::new(&[time_of(self.from + 1), time_of(self.until - 1)], partition)
    }

    /// Whether a stretch that was read from a file is safe to compute with.
    pub fn is_plausible(self) -> bool {
        departure(-LATEST) <= self.from && self.from < self.until && self.until <= arrival(LATEST)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Stay {
    pub stretch: Stretch,
    pub id: i64,
    /// The negated priority. It is 0 in a table without priorities, unless the stay is fixed.
    pub rank: f64,
    pub weight: f64,
    pub capacity: u32,
    pub is_fixed: bool,
}

impl Stay {
    #[inline]
    pub fn of(rules: &Rules, item: &Item) -> Self {
        Self {
            stretch: Stretch::of(item),
            id: item.id,
            rank: rules.worth(&item.lanes).rank,
            weight: rules.weight(&item.lanes),
            capacity: item.lanes[Stays::CAPACITY] as u32,
            is_fixed: rules.is_fixed(&item.lanes),
        }
    }

    pub fn worth(&self) -> Worth {
        Worth { rank: self.rank, weight: self.weight }
    }

    /// Builds an item that sorts at the same position in the tree as this stay, for looking the
    /// stay up in the index.
    pub fn probe(&self, rules: &Rules, partition: Option<Tag>) -> Item {
        let bounds = [self.stretch.from, self.stretch.until].map(time_of);
        Bookmark { id: self.id, bounds, partition }.probe(rules)
    }
}

/// A position in the tree's order, at which a search for stays can resume.
#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
pub struct Bookmark {
    id: i64,
    bounds: [f64; 2],
    partition: Option<Tag>,
}

impl Bookmark {
    pub fn of(rules: &Rules, item: &Item) -> Self {
        let bounds = [item.lanes[Stays::START], item.lanes[Stays::RELEASE]];
        Self { id: item.id, bounds, partition: rules.layout.group(item) }
    }

    pub fn probe(&self, rules: &Rules) -> Item {
        let mut item = Item { id: self.id, ..Item::BLANK };
        [item.lanes[Stays::START], item.lanes[Stays::RELEASE]] = self.bounds;
        if let (Some(lane), Some(tag)) = (rules.layout.group, self.partition) {
            item.lanes[lane..lane + 2].copy_from_slice(&tag);
        }
        item
    }
}
