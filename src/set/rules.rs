//! What a table's declaration means: how a row becomes an item, and when two items conflict.

use std::rc::Rc;

use super::bodies::{Bodies, BodySource};
use super::gain::{Gain, Worth};
use super::settings::{Object, Settings};
use crate::error::Result;
use crate::index::{Item, Layout, Query, Reach, Tag};
use crate::shape::{Class, Filter, MAX_DIMS, Map, Overlap, Placement, Window};

/// The choice tag of an object that is in no group. Real tags are not negative.
const NO_CHOICE: Tag = [-1.0; 2];

pub struct Rules {
    pub settings: Rc<Settings>,
    /// An item's lanes are the shape's, the rank, the partition's tag, the choice's, and the weight
    /// unless that is the rank.
    pub layout: Layout,
    pub choice_lane: Option<usize>,
    /// It holds the weight negated.
    weight_lane: Option<usize>,
    /// In a table of labels.
    pub map: Option<Map>,
    filter: Filter,
    has_bodies: bool,
    pub bodies: Bodies,
}

impl Rules {
    pub fn new(settings: Rc<Settings>, source: Rc<dyn BodySource>) -> Self {
        let rank = settings.class.lanes();
        let mut width = rank + 1;
        let mut tag = |wanted: bool| {
            width += 2 * usize::from(wanted);
            wanted.then(|| width - 2)
        };
        let (group, choice_lane) = (tag(settings.partition), tag(settings.choice));
        let weight_lane = settings.weight.then_some(if settings.priority { width } else { rank });
        width += usize::from(settings.weight && settings.priority);
        let layout = Layout { dims: settings.class.dims(), width, rank, group };
        let (filter, has_bodies) = (settings.class.filter(), !settings.class.form().is_numeric());
        Self {
            map: settings.class.map().copied(),
            settings,
            layout,
            choice_lane,
            weight_lane,
            filter,
            has_bodies,
            bodies: Bodies::new(source),
        }
    }

    pub fn class(&self) -> &dyn Class {
        &*self.settings.class
    }

    /// The class's fatness constant, or that of cubes if it has none.
    pub fn least_fatness(&self) -> f64 {
        let fatness = self.class().fatness();
        if fatness.is_finite() { fatness } else { f64::from(1 << self.layout.dims) }
    }

    /// The most disjoint objects, not earlier in the greedy order, that an item conflicts with.
    pub fn blocks(&self, item: &Item) -> f64 {
        self.class().blocks(self.shape_lanes(item)) + f64::from(self.choice(item).is_some())
    }

    /// The rank is the greedy order; where no round runs, it is the priority negated, or else the
    /// weight. Either way the least goes first.
    pub fn item(&self, object: &Object) -> Option<Item> {
        let (shape, Layout { rank, group, .. }) = (object.shape.as_ref()?, self.layout);
        let mut item = Item { id: object.id, ..Item::BLANK };
        item.lanes[..rank].copy_from_slice(&shape.lanes[..rank]);
        item.lanes[rank] = if self.settings.priority {
            object.priority.map_or(f64::MAX, |priority| 0.0 - priority)
        } else {
            shape.order
        };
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
        self.map.map(|_| Placement::read(&member.lanes)).unwrap_or_default()
    }

    /// Whether two objects are positions of one label.
    #[inline]
    pub fn siblings(&self, a: &Item, b: &Item) -> bool {
        self.choice(a).is_some_and(|choice| self.choice(b) == Some(choice))
    }

    /// Whether `a` has a higher priority than `b`.
    #[inline]
    pub fn outranks(&self, a: &Item, b: &Item) -> bool {
        self.settings.priority && a.lanes[self.layout.rank] < b.lanes[self.layout.rank]
    }

    /// An object's own weight, or 1 in a table that has none.
    #[inline]
    pub fn weight(&self, lanes: &[f64]) -> f64 {
        self.weight_lane.map_or(1.0, |lane| 0.0 - lanes[lane])
    }

    /// With priorities a weight of 0 counts for a trifle, since it must still beat a lower object.
    #[inline]
    pub fn worth(&self, lanes: &[f64]) -> Worth {
        if self.settings.priority {
            let weight = self.weight(lanes).max(f64::from_bits(1));
            Worth { level: lanes[self.layout.rank], weight }
        } else {
            Worth { level: 0.0, weight: self.weight(lanes) }
        }
    }

    /// Whether `member` alone is reason enough to hide an object that it conflicts with.
    pub fn dominates(&self, member: &Item, other: &Item) -> bool {
        self.worth(&member.lanes).dominates(self.worth(&other.lanes))
    }

    /// What it gains if some objects join the members and others leave.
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

    /// Whether these members, which are in an object's way, are reason enough to hide it (I4).
    pub fn hide<'a>(
        &self,
        item: &'a Item,
        members: impl Iterator<Item = &'a Item> + Clone,
    ) -> bool {
        members.clone().next().is_some() && !self.gain([item].into_iter(), members).is_positive()
    }

    /// Whether two objects of one partition conflict, by overlap or by choice.
    #[inline(always)]
    pub fn conflict(&self, a: &Item, b: &Item) -> Result<bool> {
        // Most pairs are plainly apart on one of the first two axes, and that takes no loop.
        let dims = self.layout.dims.clamp(1, MAX_DIMS);
        let apart = |i: usize| (a.lanes[i] > b.lanes[dims + i]) | (b.lanes[i] > a.lanes[dims + i]);
        let plainly_apart = apart(0) | apart(usize::from(dims > 1));
        Ok((!plainly_apart && self.overlap(a, b)?) || self.siblings(a, b))
    }

    fn overlap(&self, a: &Item, b: &Item) -> Result<bool> {
        let (dims, open) = (self.layout.dims.min(MAX_DIMS), self.filter.open);
        let reaches = |lo: f64, hi: f64| (lo < hi) | ((lo == hi) & !open);
        let along =
            |i| reaches(a.lanes[i], b.lanes[dims + i]) & reaches(b.lanes[i], a.lanes[dims + i]);
        Ok((0..dims).fold(true, |all, i| all & along(i)) && self.meet(a, b, true)?)
    }

    /// Whether two objects whose bounds pass the filter overlap; unless `exact`, whether they may.
    #[inline]
    fn meet(&self, a: &Item, b: &Item, exact: bool) -> Result<bool> {
        if self.filter.decisive {
            return Ok(true);
        }
        match self.class().meets(self.shape_lanes(a), self.shape_lanes(b)) {
            Overlap::Some if exact && a.id != b.id => self.bodies_meet(a.id, b.id),
            answer => Ok(answer != Overlap::None),
        }
    }

    fn bodies_meet(&self, a: i64, b: i64) -> Result<bool> {
        Ok(self.bodies.get(a)?.meets(&*self.bodies.get(b)?, self.settings.touch))
    }

    /// Selects the objects that overlap an item.
    #[inline]
    pub fn overlapping<'a>(&'a self, item: &'a Item) -> Overlapping<'a> {
        let reach = Reach::new(self.layout.bounds(item), self.layout.group(item));
        let reach = if self.filter.open { reach.open() } else { reach };
        Overlapping { rules: self, item, reach, exact: true, dominated: false }
    }

    /// Selects those and perhaps more, without reading a body. So it serves for a deleted row.
    pub fn near<'a>(&'a self, item: &'a Item) -> Overlapping<'a> {
        Overlapping { exact: false, ..self.overlapping(item) }
    }

    /// Selects those that overlap a member and that it dominates.
    pub fn dominated<'a>(&'a self, member: &'a Item) -> Overlapping<'a> {
        Overlapping { dominated: !self.settings.counts(), ..self.overlapping(member) }
    }

    /// Whether an object that passed the window's bounds meets it.
    pub fn in_window(&self, item: &Item, window: &Window) -> Result<bool> {
        Ok(match self.class().in_window(self.shape_lanes(item), window) {
            Overlap::Some => self.bodies.get(item.id)?.in_window(window),
            answer => answer == Overlap::All,
        })
    }
}

pub struct Overlapping<'a> {
    pub rules: &'a Rules,
    pub item: &'a Item,
    reach: Reach,
    exact: bool,
    dominated: bool,
}

impl Overlapping<'_> {
    /// Whether an object with these lanes is of a worth that the query selects.
    #[inline]
    pub fn is_in_worth(&self, lanes: &[f64]) -> bool {
        !self.dominated || self.rules.worth(&self.item.lanes).dominates(self.rules.worth(lanes))
    }

    /// Whether the object's body misses the bounds of all whose lanes lie in these ranges, as a road
    /// misses most houses in its own bounds. That is asked only of bounds that are smaller than its.
    #[inline]
    fn body_misses(&self, min: &[f64], max: &[f64]) -> Result<bool> {
        let (dims, own) = (self.rules.layout.dims, &self.item.lanes);
        let smaller = |i: usize| max[dims + i] - min[i] < 0.75 * (own[dims + i] - own[i]);
        if !(self.exact && self.rules.has_bodies && (0..dims).any(smaller)) {
            return Ok(false);
        }
        let window = Window::Box { min: min[..dims].into(), max: max[dims..2 * dims].into() };
        Ok(!self.rules.bodies.get(self.item.id)?.in_window(&window))
    }
}

impl Query for Overlapping<'_> {
    fn reach(&self) -> &Reach {
        &self.reach
    }

    fn is_decisive(&self) -> bool {
        self.rules.filter.decisive && !self.dominated
    }

    fn relate(&self, min: &[f64], max: &[f64]) -> Result<Overlap> {
        let own = self.rules.shape_lanes(self.item);
        // Priority and weight are negated, so the minima are the worthiest.
        Ok(match self.rules.class().relate(own, &min[..own.len()], &max[..own.len()]) {
            _ if !self.is_in_worth(max) => Overlap::None,
            Overlap::All if !self.is_in_worth(min) => Overlap::Some,
            Overlap::Some if self.body_misses(min, max)? => Overlap::None,
            overlap => overlap,
        })
    }

    #[inline]
    fn meets(&self, other: &Item) -> Result<bool> {
        Ok(self.is_in_worth(&other.lanes)
            && !self.body_misses(&other.lanes, &other.lanes)?
            && self.rules.meet(self.item, other, self.exact)?)
    }
}
