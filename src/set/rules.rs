//! What a table's declaration means: how a row becomes an item of the index, and what it is worth.

use std::rc::Rc;

use super::bodies::{Bodies, BodySource};
use super::gain::{Gain, Worth};
use super::settings::{Object, Settings};
use crate::error::Result;
use crate::index::{Item, Layout, MAX_TIES, Tag};
use crate::shape::{Class, Map, Overlap, Placement, Window};

/// The choice tag of an object that has no `choice`. It cannot clash with a real tag, which is
/// never negative.
const NO_CHOICE: Tag = [-1.0; 2];

/// The rank of a fixed object, which comes before that of any priority.
const FIXED: f64 = f64::MIN;

#[derive(Clone)]
pub struct Rules {
    pub settings: Rc<Settings>,
    /// Where each value lies among an item's lanes. In order, they are the shape's lanes, the rank,
    /// the lanes that order a waiting list, the partition's tag, the choice's tag, and the weight (unless the weight serves as the
    /// rank).
    pub layout: Layout,
    pub choice_lane: Option<usize>,
    /// The index of the lane that holds the negated weight, in a table with weights.
    weight_lane: Option<usize>,
    pub bodies: Rc<Bodies>,
    /// Whether this is a table of labels whose tree was created in version 2 of the file format.
    pub has_old_label_bounds: bool,
}

impl Rules {
    pub fn new(settings: Rc<Settings>, source: Rc<dyn BodySource>) -> Self {
        let rank = settings.class().lanes();
        let has_weight_lane = settings.weight && settings.is_ranked();
        let ties = if settings.displace { 0 } else { 2 + usize::from(has_weight_lane) };
        let mut width = rank + 1 + ties;
        let mut tag = |wanted: bool| {
            width += 2 * usize::from(wanted);
            wanted.then(|| width - 2)
        };
        let group = tag(settings.partition);
        let choice_lane = tag(settings.choice);
        let weight_lane = settings.weight.then_some(if has_weight_lane { width } else { rank });
        width += usize::from(has_weight_lane);
        let (dims, has_time) = (settings.class().dims(), settings.class().has_time());
        let layout = Layout { dims, width, rank, ties, has_time, group };
        Self {
            settings,
            layout,
            choice_lane,
            weight_lane,
            bodies: Rc::new(Bodies::new(source)),
            has_old_label_bounds: false,
        }
    }

    pub fn class(&self) -> &dyn Class {
        self.settings.class()
    }

    /// Converts a row to an item of the index, or returns `None` if it has no shape. The item's
    /// rank is the negated priority if the table has priorities, or else the negated weight if it
    /// has weights, or else the shape's greedy order. The lowest rank always goes first.
    pub fn item(&self, object: &Object) -> Option<Item> {
        let shape = object.shape.as_ref()?;
        let Layout { rank, ties, group, .. } = self.layout;
        let mut item = Item { id: object.id, ..Item::BLANK };
        item.lanes[..rank].copy_from_slice(&shape.lanes[..rank]);
        if self.has_old_label_bounds {
            Map::forget_size_classes(&mut item.lanes);
        }
        item.lanes[rank] = if object.fixed {
            FIXED
        } else if self.settings.priority {
            object.priority.map_or(f64::MAX, |priority| 0.0 - priority)
        } else if self.settings.fixed || !self.settings.displace {
            0.0
        } else {
            shape.order
        };
        if ties > 0 {
            // A waiting list is ordered by weight and then by id. One double cannot hold a 64-bit
            // id exactly, so the id takes two lanes.
            let order =
                [0.0 - object.weight, (object.id >> 32) as f64, f64::from(object.id as u32)];
            item.lanes[rank + 1..][..ties].copy_from_slice(&order[MAX_TIES - ties..]);
        }
        if let Some(lane) = self.weight_lane {
            item.lanes[lane] = 0.0 - object.weight;
        }
        for (lane, tag) in [(group, object.partition), (self.choice_lane, object.choice)] {
            if let Some(lane) = lane {
                item.lanes[lane..lane + 2].copy_from_slice(&tag.unwrap_or(NO_CHOICE));
            }
        }
        Some(item)
    }

    #[inline]
    pub fn shape_lanes<'a>(&self, item: &'a Item) -> &'a [f64] {
        &item.lanes[..self.layout.rank]
    }

    #[inline]
    pub fn choice(&self, item: &Item) -> Option<Tag> {
        self.choice_lane.map(|lane| item.tag(lane)).filter(|&tag| tag != NO_CHOICE)
    }

    #[inline]
    pub fn placement(&self, member: &Item) -> Placement {
        self.class().placement(&member.lanes)
    }

    /// Whether the object with these lanes is fixed.
    #[inline]
    pub fn is_fixed(&self, lanes: &[f64]) -> bool {
        lanes[self.layout.rank] == FIXED
    }

    /// Whether both objects are fixed, in which case they never conflict.
    #[inline]
    pub fn are_fixed(&self, a: &Item, b: &Item) -> bool {
        self.settings.fixed && self.is_fixed(&a.lanes) && self.is_fixed(&b.lanes)
    }

    /// Whether two objects have the same `choice`, so that at most one of them may be a member.
    #[inline]
    pub fn siblings(&self, a: &Item, b: &Item) -> bool {
        self.choice(a).is_some_and(|choice| self.choice(b) == Some(choice)) && !self.are_fixed(a, b)
    }

    /// Whether `a` has a higher priority than `b`.
    #[inline]
    pub fn outranks(&self, a: &Item, b: &Item) -> bool {
        self.settings.is_ranked() && a.lanes[self.layout.rank] < b.lanes[self.layout.rank]
    }

    /// An object's own weight, or 1 in a table that has none.
    #[inline]
    pub fn weight(&self, lanes: &[f64]) -> f64 {
        self.weight_lane.map_or(1.0, |lane| 0.0 - lanes[lane])
    }

    /// The priority and weight of the object with these lanes. In a table with priorities, a weight
    /// of 0 is raised to the smallest positive double, so that the object still beats those of
    /// lower priority.
    #[inline]
    pub fn worth(&self, lanes: &[f64]) -> Worth {
        if self.settings.is_ranked() {
            let weight = self.weight(lanes).max(f64::from_bits(1));
            Worth { rank: lanes[self.layout.rank], weight }
        } else {
            Worth { rank: 0.0, weight: self.weight(lanes) }
        }
    }

    /// Whether `member` alone is reason enough to hide an object that it conflicts with.
    pub fn dominates(&self, member: &Item, other: &Item) -> bool {
        self.worth(&member.lanes).dominates(self.worth(&other.lanes))
    }

    /// The gain if the `joining` objects become members and the `leaving` members are removed.
    #[inline]
    pub fn gain<'a>(
        &self,
        joining: impl Iterator<Item = &'a Item> + Clone,
        leaving: impl Iterator<Item = &'a Item> + Clone,
    ) -> Gain {
        if self.settings.counts() {
            return Gain::of_count(joining.count().cast_signed() - leaving.count().cast_signed());
        }
        let worth = |item: &Item| self.worth(&item.lanes);
        Gain::of(joining.map(worth).chain(leaving.map(worth).map(Worth::lost)))
    }

    /// Whether the `members` that conflict with `item` justify hiding it: there is at least one,
    /// and swapping `item` in for them would not gain (invariant I4).
    pub fn hide<'a>(
        &self,
        item: &'a Item,
        members: impl Iterator<Item = &'a Item> + Clone,
    ) -> bool {
        members.clone().next().is_some() && !self.gain([item].into_iter(), members).is_positive()
    }

    /// Whether `item` intersects `window`, the box or ball that a query asks for. Their bounding
    /// boxes must be known to overlap.
    pub fn in_window(&self, item: &Item, window: &Window) -> Result<bool> {
        Ok(match self.class().in_window(self.shape_lanes(item), window) {
            Overlap::Some => self.class().body_in_window(&*self.bodies.get(item.id)?, window),
            answer => answer == Overlap::All,
        })
    }
}
