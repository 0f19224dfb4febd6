//! When two shapes conflict, and the queries that select what an object conflicts with.

use std::ops::Deref;
use std::rc::Rc;

use crate::error::Result;
use crate::index::{Item, Query, Reach};
use crate::set::rules::Rules;
use crate::shape::{Filter, MAX_DIMS, Overlap, Pairwise, Span};

/// The conflict rules of a table of shapes. Two objects conflict if they overlap or have the same
/// `choice`, and callers need not know which.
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
        let filter = class.filter();
        let has_bodies = !class.form().is_numeric();
        Rc::new(Self { rules: rules.clone(), class: class.clone(), filter, has_bodies })
    }

    /// Whether the table runs the paper's rounds. It does not with priorities, where no ratio can
    /// be guaranteed, or with weights, which the greedy pass ignores.
    pub fn has_rounds(&self) -> bool {
        self.settings.counts() && self.class.suits_rounds()
    }

    /// The object as an interval on a line, or `None` if intervals alone do not decide this class's
    /// conflicts.
    pub fn span(&self, item: &Item) -> Option<Span> {
        self.class.span(self.shape_lanes(item))
    }

    /// An upper bound on how many mutually disjoint objects can conflict with `item`, counting only
    /// those that are not before it in the greedy order.
    pub fn blocks(&self, item: &Item) -> f64 {
        self.class.blocks(self.shape_lanes(item)) + f64::from(self.choice(item).is_some())
    }

    /// Whether the lanes alone prove that `a` and `b` conflict with exactly the same objects.
    pub fn have_same_conflicts(&self, a: &Item, b: &Item) -> bool {
        !self.has_bodies
            && self.shape_lanes(a) == self.shape_lanes(b)
            && self.layout.group(a) == self.layout.group(b)
            && self.choice(a) == self.choice(b)
            && self.is_fixed(&a.lanes) == self.is_fixed(&b.lanes)
    }

    /// Whether two objects of one partition conflict, by overlap or by choice.
    #[inline(always)]
    pub fn conflict(&self, a: &Item, b: &Item) -> Result<bool> {
        // Most pairs are apart on one of the first two axes, so test those first, without a loop.
        let dims = self.layout.dims.clamp(1, MAX_DIMS);
        let apart = |i: usize| (a.lanes[i] > b.lanes[dims + i]) | (b.lanes[i] > a.lanes[dims + i]);
        let plainly_apart = apart(0) | apart(usize::from(dims > 1));
        Ok((!plainly_apart && self.overlap(a, b)?) || self.siblings(a, b))
    }

    fn overlap(&self, a: &Item, b: &Item) -> Result<bool> {
        let dims = self.layout.dims.min(MAX_DIMS);
        let open = self.filter.open;
        let reaches = |lo: f64, hi: f64| (lo < hi) | ((lo == hi) & !open);
        let along =
            |i| reaches(a.lanes[i], b.lanes[dims + i]) & reaches(b.lanes[i], a.lanes[dims + i]);
        Ok((0..dims).fold(true, |all, i| all & along(i))
            && !self.are_fixed(a, b)
            && self.meet(a, b, true)?)
    }

    /// Whether two objects overlap, given that their bounds do. If `exact` is false, no geometry is
    /// read, and the answer is true whenever they might overlap.
    #[inline]
    fn meet(&self, a: &Item, b: &Item, exact: bool) -> Result<bool> {
        if self.filter.decisive {
            return Ok(true);
        }
        match self.class.meets(self.shape_lanes(a), self.shape_lanes(b)) {
            Overlap::Some if exact && a.id != b.id => self.bodies_meet(a, b),
            answer => Ok(answer != Overlap::None),
        }
    }

    /// Whether the geometries of two objects conflict. They are always passed in order of id, so
    /// that rounding cannot give different answers for (a, b) and (b, a).
    fn bodies_meet(&self, a: &Item, b: &Item) -> Result<bool> {
        let (a, b) = if a.id < b.id { (a, b) } else { (b, a) };
        let (first, second) = (self.bodies.get(a.id)?, self.bodies.get(b.id)?);
        Ok(self.class.bodies_meet((&a.lanes, &*first), (&b.lanes, &*second)))
    }

    /// Selects the objects that overlap an item.
    #[inline]
    pub fn overlapping<'a>(&'a self, item: &'a Item) -> Overlapping<'a> {
        let reach = Reach::new(self.layout.bounds(item), self.layout.group(item));
        let reach = if self.filter.open { reach.open() } else { reach };
        let is_fixed = self.is_fixed(&item.lanes);
        Overlapping { rules: self, item, reach, exact: true, dominated: false, is_fixed }
    }

    /// Selects the objects that overlap an item, and perhaps some that only come close. It reads no
    /// geometry, so it also works for a row that has been deleted.
    pub fn near<'a>(&'a self, item: &'a Item) -> Overlapping<'a> {
        Overlapping { exact: false, ..self.overlapping(item) }
    }

    /// Selects the objects that overlap `member` and are worth no more than it.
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
    /// Whether the query's own object is fixed. If so the query selects no other fixed object,
    /// since two fixed objects never conflict.
    is_fixed: bool,
}

impl Overlapping<'_> {
    /// Whether an object with these lanes passes the query's test of priority and weight. Only a
    /// query from [`Conflicts::dominated`] has such a test.
    #[inline]
    pub fn is_in_worth(&self, lanes: &[f64]) -> bool {
        !self.dominated || self.rules.worth(&self.item.lanes).dominates(self.rules.worth(lanes))
    }

    /// Whether the query skips the object with these lanes because it and the query's own object
    /// are both fixed, and so never conflict.
    #[inline]
    fn is_exempt(&self, lanes: &[f64]) -> bool {
        self.is_fixed && self.rules.is_fixed(lanes)
    }

    /// Whether the query object's geometry plainly misses all objects whose lanes lie between `min`
    /// and `max`, as a road misses most of the houses in its own bounding box.
    #[inline]
    fn body_misses(&self, min: &[f64], max: &[f64]) -> Result<bool> {
        if !(self.exact && self.rules.has_bodies) {
            return Ok(false);
        }
        match self.rules.class.probe(&self.item.lanes, min, max) {
            Some(window) => Ok(!self.rules.bodies.get(self.item.id)?.in_window(&window)),
            None => Ok(false),
        }
    }
}

impl Query for Overlapping<'_> {
    fn reach(&self) -> &Reach {
        &self.reach
    }

    fn is_decisive(&self) -> bool {
        self.rules.filter.decisive && !self.dominated && !self.is_fixed
    }

    fn relate(&self, min: &[f64], max: &[f64]) -> Result<Overlap> {
        let own = self.rules.shape_lanes(self.item);
        // Priority and weight are stored negated, so `min` has the greatest worth and `max` the
        // least.
        Ok(match self.rules.class.relate(own, &min[..own.len()], &max[..own.len()]) {
            _ if !self.is_in_worth(max) || self.is_exempt(max) => Overlap::None,
            Overlap::All if !self.is_in_worth(min) || self.is_exempt(min) => Overlap::Some,
            Overlap::Some if self.body_misses(min, max)? => Overlap::None,
            overlap => overlap,
        })
    }

    #[inline]
    fn meets(&self, other: &Item) -> Result<bool> {
        if !self.is_in_worth(&other.lanes) || self.is_exempt(&other.lanes) {
            return Ok(false);
        }
        if !(self.exact && self.rules.has_bodies) {
            return self.rules.meet(self.item, other, false);
        }
        match self
            .rules
            .class
            .meets(self.rules.shape_lanes(self.item), self.rules.shape_lanes(other))
        {
            Overlap::Some if self.item.id != other.id => Ok(!self
                .body_misses(&other.lanes, &other.lanes)?
                && self.rules.bodies_meet(self.item, other)?),
            answer => Ok(answer != Overlap::None),
        }
    }
}
