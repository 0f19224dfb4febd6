//! The errors for a row that is valid by itself, but does not fit with the others.

use super::row::Row;
use super::schema::Schema;
use crate::error::Error;
use crate::format::unit::Unit;
use crate::set::{MAX_CHOICES, Refusal};

impl Schema {
    pub fn refuse(&self, row: &Row, refusal: Refusal) -> Error {
        let (column, expected) = match refusal {
            Refusal::Srid(theirs, ours) => (
                self.shape_columns().next().unwrap_or_default(),
                format!("SRID {theirs}, as the other rows have, not {ours}"),
            ),
            Refusal::TooManyChoices => (
                self.choice.unwrap_or_default(),
                format!("at most {MAX_CHOICES} rows with one choice in a partition"),
            ),
        };
        self.bad_value(column, row.values[column].get(), &expected)
    }

    /// The error for a time in this `unit`, where the other times are in the other unit.
    pub fn refuse_unit(&self, row: &Row, column: usize, unit: Unit) -> Error {
        let expected = match unit {
            Unit::Date => "a number in the unit of the others, which are not Unix seconds",
            Unit::Other => {
                "a date or Unix seconds, like the others, not milliseconds or a count of days"
            }
        };
        self.bad_value(column, row.values[column].get(), expected)
    }
}
