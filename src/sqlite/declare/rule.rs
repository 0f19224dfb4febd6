//! The values that a row gives to the rules, such as its gap. Each comes from a column, from a column
//! with a default, or from a constant, as the values of a shape do.

use crate::format::{Value, number};
use crate::shape::MAX_CAPACITY;
use crate::shape::label::{MAX_PIXELS, read_positions};
use crate::shape::mercator::MAX_ZOOM;
use crate::sqlite::value::{Stored, show};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Fixed,
    Gap,
    /// The two values of `during`.
    Start,
    End,
    Capacity,
    /// The two values of a label's `zooms`.
    FirstZoom,
    LastZoom,
    Positions,
    Dot,
}

/// An argument of `CREATE VIRTUAL TABLE` that declares a rule.
pub struct Call {
    pub name: &'static str,
    /// The form to show in an error.
    pub usage: &'static str,
    /// What each of its parameters gives.
    pub values: &'static [Rule],
}

pub const CALLS: &[Call] = &[
    Call { name: "fixed", usage: "fixed(column)", values: &[Rule::Fixed] },
    Call { name: "gap", usage: "gap(column) or gap(number)", values: &[Rule::Gap] },
    Call { name: "during", usage: "during(start, end)", values: &[Rule::Start, Rule::End] },
    Call {
        name: "capacity",
        usage: "capacity(column) or capacity(number)",
        values: &[Rule::Capacity],
    },
    Call {
        name: "zooms",
        usage: "zooms(first=0, last=14), with a default or a number for each",
        values: &[Rule::FirstZoom, Rule::LastZoom],
    },
    Call { name: "positions", usage: "positions(column)", values: &[Rule::Positions] },
    Call { name: "dot", usage: "dot(column)", values: &[Rule::Dot] },
];

impl Rule {
    /// The argument that declares it.
    pub fn call(self) -> &'static Call {
        CALLS.iter().find(|call| call.values.contains(&self)).unwrap_or(&CALLS[0])
    }

    /// Whether it gives a label its own value for one of the map's options.
    pub fn is_for_labels(self) -> bool {
        matches!(self, Self::FirstZoom | Self::LastZoom | Self::Positions | Self::Dot)
    }

    /// Whether the value may be a date.
    pub fn is_time(self) -> bool {
        matches!(self, Self::Start | Self::End)
    }

    /// Whether a row must have a value for it, unless the declaration gives a default.
    pub fn is_required(self) -> bool {
        self != Self::Fixed && !self.is_for_labels()
    }

    /// The value as a number, where true is 1. The error completes the sentence "expected ...".
    pub fn read(self, value: Value<'_>) -> Result<f64, String> {
        match self {
            Self::Fixed => number::truth(value).map(f64::from),
            Self::Gap => match number::coordinate(value)? {
                gap if gap < 0.0 => Err("a gap of 0 or more".into()),
                gap => Ok(gap),
            },
            Self::Start | Self::End => number::end(value),
            Self::FirstZoom | Self::LastZoom => {
                let is_zoom = |zoom: &i64| (0..=MAX_ZOOM.into()).contains(zoom);
                let zoom = number::id(value).ok().flatten().filter(is_zoom);
                zoom.map(|zoom| zoom as f64)
                    .ok_or_else(|| format!("a whole zoom from 0 to {MAX_ZOOM}"))
            }
            Self::Positions => match value {
                Value::Text(text) => read_positions(number::unpadded(text).unwrap_or_default()),
                _ => read_positions(&show(value)),
            }
            .map(f64::from),
            Self::Dot => match number::coordinate(value)? {
                side @ 0.0..=MAX_PIXELS => Ok(side),
                _ => Err(format!("a size from 0 to {MAX_PIXELS} pixels")),
            },
            Self::Capacity => {
                let is_allowed = |places: &f64| {
                    places.fract() == 0.0 && (1.0..=MAX_CAPACITY.into()).contains(places)
                };
                let places = number::coordinate(value).ok().filter(is_allowed);
                places.ok_or_else(|| format!("a whole number from 1 to {MAX_CAPACITY}"))
            }
        }
    }

    /// What to store for a default or a constant that the declaration spells so.
    pub fn read_default(self, text: &str) -> Result<Stored, String> {
        let given = Value::Text(text.as_bytes());
        let number = self.read(given)?;
        Ok(match number::infinity(given) {
            Some(infinity) => Stored::Real(infinity),
            None if self.is_time() && number::is_date(given) => given.into(),
            None if self == Self::Positions && number::coordinate(given).is_err() => given.into(),
            None => Stored::Real(number).numeric(),
        })
    }
}
