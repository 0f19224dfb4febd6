//! The inputs of a set: a table's settings, and its rows.

use std::rc::Rc;

use crate::format::Value;
use crate::format::unit::Unit;
use crate::index::Tag;
use crate::shape::label::{WHOLE, zoom_number};
use crate::shape::{Body, Class, Map, Pairwise, Placement, Shape, Stays};

/// The part of a declaration that the set depends on.
pub struct Settings {
    pub kind: Kind,
    pub cap: Cap,
    pub repair: bool,
    pub priority: bool,
    pub weight: bool,
    pub partition: bool,
    pub choice: bool,
    /// Whether rows may be fixed. Such rows rank above every priority.
    pub fixed: bool,
    /// Whether a member may lose its place to a row that is worth more. If not, the other rows are a
    /// waiting list.
    pub displace: bool,
}

impl Settings {
    /// Whether every member is worth the same, so that the goal is their number.
    pub fn counts(&self) -> bool {
        !self.is_ranked() && !self.weight
    }

    /// Whether the members that are not fixed are all worth the same.
    pub fn counts_unfixed(&self) -> bool {
        !self.priority && !self.weight
    }

    /// Whether the table has priorities or fixed objects, so that one object may win over any
    /// number of others.
    pub fn is_ranked(&self) -> bool {
        self.priority || self.fixed
    }

    pub fn class(&self) -> &dyn Class {
        self.kind.class()
    }
}

/// The default size in bytes of the cache of decoded pages. It is enough to hold an index of a
/// million boxes.
pub const DEFAULT_CACHE: usize = 96 << 20;

/// What a table holds, and so which engine chooses its members.
pub enum Kind {
    Shapes(Rc<dyn Pairwise>),
    Labels(Map),
    Capacity(Stays),
}

/// A column of the members table that gives part of a label's placement, such as `minzoom` or
/// `anchor`.
pub struct PlacementColumn {
    pub name: &'static str,
    pub declared_type: &'static str,
    pub value: Box<dyn Fn(Placement) -> Value<'static>>,
}

impl Kind {
    pub fn class(&self) -> &dyn Class {
        match self {
            Self::Shapes(class) => &**class,
            Self::Labels(map) => map,
            Self::Capacity(stays) => stays,
        }
    }

    /// The columns that the members table has after the declared ones.
    pub fn placement_columns(&self) -> Vec<PlacementColumn> {
        match self {
            Self::Shapes(_) | Self::Capacity(_) => Vec::new(),
            &Self::Labels(Map { zoom_step, .. }) => vec![
                PlacementColumn {
                    name: "minzoom",
                    declared_type: if zoom_step == WHOLE { "INTEGER" } else { "REAL" },
                    value: Box::new(move |at| match zoom_step {
                        WHOLE => Value::Integer((at.minzoom / WHOLE).into()),
                        _ => Value::Real(zoom_number(at.minzoom)),
                    }),
                },
                PlacementColumn {
                    name: "anchor",
                    declared_type: "TEXT",
                    value: Box::new(|at| Value::Text(at.anchor_name().as_bytes())),
                },
            ],
        }
    }

    /// The bytes of decoded pages to keep, unless the user says otherwise.
    pub fn default_cache(&self) -> usize {
        match self {
            // Time adds an axis to the bounds, and so an object takes up to twice the memory.
            Self::Shapes(class) if class.has_time() => 2 * DEFAULT_CACHE,
            Self::Shapes(_) | Self::Capacity(_) => DEFAULT_CACHE,
            // A label takes twice the memory of a box.
            Self::Labels(_) => 2 * DEFAULT_CACHE,
        }
    }

    /// The fatness constant f of the class's fattest objects, or that of cubes if the class has no
    /// finite constant.
    pub fn least_fatness(&self) -> f64 {
        match self {
            Self::Shapes(class) if class.fatness().is_finite() => class.fatness(),
            Self::Shapes(class) => f64::from(1 << class.dims()),
            Self::Labels(_) => 4.0,
            Self::Capacity(_) => 1.0,
        }
    }
}

/// How a table limits its changes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cap {
    /// `max_changes=N`, at least [`Cap::LEAST`].
    Changes(u64),
    /// `epsilon=E`: use the smallest cap that guarantees an approximation ratio of f + E, where f
    /// is the shapes' fatness constant.
    Epsilon(f64),
    /// `max_changes=unlimited`: an entire round runs within one write, for an approximation ratio
    /// of f + E. Here f is the shapes' fatness constant, and E is the value held.
    Unlimited(f64),
}

impl Cap {
    pub const DEFAULT: Self = Self::Changes(32);
    /// The smallest cap allowed. An UPDATE OR REPLACE can change two rows by itself, and a MIX
    /// needs two more changes to make progress.
    pub const LEAST: u64 = 4;
    /// The largest cap. With it the approximation ratio equals the fatness constant f to the
    /// precision of a double, so it satisfies any `epsilon`.
    pub const MOST: u64 = 1 << 62;
    /// The largest `epsilon`, the slack in the approximation ratio, for which the paper states its
    /// result.
    pub const WIDEST_EPSILON: f64 = 0.25;
}

/// One row of the table, parsed into the values that the set needs.
#[derive(Clone, Default)]
pub struct Object {
    pub id: i64,
    /// The row's shape, or `None` for an empty geometry, which stays out of the index.
    pub shape: Option<Shape>,
    /// The higher priority wins a conflict. It must be finite, because the index uses an infinite
    /// rank to mean that there is no object.
    pub priority: Option<f64>,
    /// The object's weight, which is never negative.
    pub weight: f64,
    /// Whether the object is fixed, which makes it a member whatever it conflicts with.
    pub fixed: bool,
    pub partition: Option<Tag>,
    /// A digest of the partition and the choice together.
    pub choice: Option<Tag>,
    /// The unit in which an interval's start and end are given, if the way that they are written
    /// reveals it.
    pub unit: Option<Unit>,
    /// The row as version 1 of the file format interpreted it, if that differs from today's
    /// reading. An index written in version 1 may still hold the row in that form.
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
