//! When two shapes conflict, and the queries that select what an object conflicts with.

use std::ops::Deref;
use std::rc::Rc;

use crate::error::Result;
use crate::index::{Item, Query, Reach};
use crate::set::rules::Rules;
use crate::shape::{Filter, MAX_DIMS, Overlap, Pairwise, Window};

/// The rules of a table of shapes. Two objects conflict if they overlap or are siblings, and callers
/// need not know which.
pub struct Conflicts {
    rules: Rules,
    class: Rc<dyn Pairwise>,
    pub filter: Filter,
    has_bodies: bool,
}

impl Deref for Conflicts {
    type Target = Rules;

    #[inline]
    fn deref(&self) -> &Rules {
        &self.rules
    }
}

impl Conflicts {
    pub fn new(rules: &Rules, class: &Rc<dyn Pairwise>) -> Rc<Self> {
        let (filter, has_bodies) = (class.filter(), !class.form().is_numeric());
        Rc::new(Self { rules: rules.clone(), class: class.clone(), filter, has_bodies })
    }

    /// No ratio can hold against priorities, and the greedy pass knows nothing of weights.
    pub fn has_rounds(&self) -> bool {
        self.settings.counts()
    }

    /// The most disjoint objects, not earlier in the greedy order, that an item conflicts with.
    pub fn blocks(&self, item: &Item) -> f64 {
        self.class.blocks(self.shape_lanes(item)) + f64::from(self.choice(item).is_some())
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
        match self.class.meets(self.shape_lanes(a), self.shape_lanes(b)) {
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
}

pub struct Overlapping<'a> {
    pub rules: &'a Conflicts,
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
        Ok(match self.rules.class.relate(own, &min[..own.len()], &max[..own.len()]) {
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
