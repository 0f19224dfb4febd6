//! The values that a row gives to the rules, such as its gap. Each comes from a column, from a column
//! with a default, or from a constant, as the values of a shape do.

use crate::format::{Value, number};
use crate::shape::MAX_CAPACITY;
use crate::sqlite::value::Stored;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Fixed,
    Gap,
    /// The two values of `during`.
    Start,
    End,
    Capacity,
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
];

impl Rule {
    /// Whether the value may be a date.
    pub fn is_time(self) -> bool {
        matches!(self, Self::Start | Self::End)
    }

    /// Whether a row must have a value for it, unless the declaration gives a default.
    pub fn is_required(self) -> bool {
        self != Self::Fixed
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
            None => Stored::Real(number).numeric(),
        })
    }
}
