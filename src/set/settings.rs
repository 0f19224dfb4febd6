//! What the set is told: a table's settings, and its rows.

use std::rc::Rc;

use crate::format::unit::Unit;
use crate::index::Tag;
use crate::shape::{Body, Class, Shape, Touch};

/// The part of a declaration that the set depends on.
pub struct Settings {
    pub class: Box<dyn Class>,
    pub touch: Touch,
    pub cap: Cap,
    pub repair: bool,
    pub priority: bool,
    pub weight: bool,
    pub partition: bool,
    pub choice: bool,
}

impl Settings {
    /// Whether every member is worth the same, so that the goal is their number.
    pub fn counts(&self) -> bool {
        !self.priority && !self.weight
    }

    /// The memory for decoded pages. A label is twice the size of a box.
    pub fn default_cache(&self) -> usize {
        super::DEFAULT_CACHE * if self.class.map().is_some() { 2 } else { 1 }
    }

    /// No ratio can hold against priorities, and the pass knows nothing of weights or zooms.
    pub fn has_rounds(&self) -> bool {
        self.counts() && self.class.map().is_none()
    }
}

/// How a table limits its changes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cap {
    /// `max_changes=N`, at least [`Cap::LEAST`].
    Changes(u64),
    /// `epsilon=E`: the least cap that gives a ratio of f + E.
    Epsilon(f64),
    /// `max_changes=unlimited`: a whole round in one write, for a ratio of f + E.
    Unlimited(f64),
}

impl Cap {
    pub const DEFAULT: Self = Self::Changes(32);
    /// An UPDATE OR REPLACE can change two rows by itself, and a MIX needs two more to gain.
    pub const LEAST: u64 = 4;
    /// With this cap the ratio is f to the last digit, so it meets any ε.
    pub const MOST: u64 = 1 << 62;
    /// The paper's range for ε ends here.
    pub const WIDEST_EPSILON: f64 = 0.25;
}

/// One row.
#[derive(Clone, Default)]
pub struct Object {
    pub id: i64,
    /// `None` for an empty geometry, which stays out of the index.
    pub shape: Option<Shape>,
    /// Higher wins. Finite, since an infinite rank stands for no object.
    pub priority: Option<f64>,
    /// At least 0.
    pub weight: f64,
    pub partition: Option<Tag>,
    /// A digest of the partition and the choice together.
    pub choice: Option<Tag>,
    /// The unit of an interval's ends, where they show it.
    pub unit: Option<Unit>,
    /// The row as the first release read it, if that differs. The index may still have it so.
    pub former: Option<Box<Object>>,
}

impl Object {
    pub fn srid(&self) -> Option<i32> {
        self.shape.as_ref()?.srid
    }

    pub fn body(&self) -> Option<&Rc<dyn Body>> {
        self.shape.as_ref()?.body.as_ref()
    }
}
