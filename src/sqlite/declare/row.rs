//! A row's values: validated, converted to what is stored, and read as an object of the set.

use super::schema::Schema;
use crate::error::{Error, Result};
use crate::format::{self, Value, number};
use crate::set::Object;
use crate::shape::{Flaw, Form, MAX_DIMS};
use crate::sqlite::host::Argument;
use crate::sqlite::value::{Affinity, Stored, show, tag};

/// A row as `<name>_objects` holds it.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub id: i64,
    /// The declared columns.
    pub values: Vec<Stored>,
}

/// The error for a bad value.
pub fn bad_value(column: &str, value: Value<'_>, expected: &str) -> Error {
    Error::Constraint(format!("column {column}: got {}, expected {expected}", show(value)))
}

impl Schema {
    fn form(&self) -> Form {
        self.settings.class.form()
    }

    pub fn bad_value(&self, column: usize, value: Value<'_>, expected: &str) -> Error {
        bad_value(&self.columns[column].name, value, expected)
    }

    /// What to store in a declared column, given this value.
    pub fn stored(&self, column: usize, argument: Argument<'_>) -> Result<Stored> {
        let (value, affinity) = (argument.get()?, self.columns[column].affinity);
        let refuse = |expected: String| self.bad_value(column, value, &expected);
        if self.form().is_numeric() && self.shape.contains(&column) {
            return match self.form() {
                Form::Instants if number::is_date(value) => Ok(value.into()),
                Form::Instants => number::instant(value).map(Stored::Real).map_err(refuse),
                _ => number::coordinate(value).map(Stored::Real).map_err(refuse),
            };
        }
        match affinity.apply(argument)? {
            // A priority that SQLite cannot read, but we can, must still sort as a number.
            Stored::Text(_) if self.priority == Some(column) && affinity.is_numeric() => {
                let number = self.read_priority(column, value)?.map_or(Stored::Null, Stored::Real);
                Ok(if affinity == Affinity::Real { number } else { number.numeric() })
            }
            stored => Ok(stored),
        }
    }

    fn read_priority(&self, column: usize, value: Value<'_>) -> Result<Option<f64>> {
        let dated = self.form() == Form::Instants && self.shape.contains(&column);
        let read = if dated { number::instant } else { number::coordinate };
        let number = (!number::is_blank(value)).then(|| read(value)).transpose();
        number.map_err(|expected| self.bad_value(column, value, &expected))
    }

    /// The object that a row describes.
    pub fn object(&self, row: &Row) -> Result<Object> {
        let mut values = [Value::Null; 2 * MAX_DIMS];
        for (value, &column) in values.iter_mut().zip(&self.shape) {
            *value = row.values[column].get();
        }
        let shape = format::read(&*self.settings.class, &values[..self.shape.len()]).map_err(
            |Flaw { column, expected }| {
                self.bad_value(self.shape[column], values[column], &expected)
            },
        )?;
        let priority = self.priority.map(|at| self.read_priority(at, row.values[at].get()));
        let partition = || self.partition.iter().map(|&column| &row.values[column]);
        let choice = self.choice.map(|at| &row.values[at]).filter(|&value| *value != Stored::Null);
        Ok(Object {
            id: row.id,
            shape,
            priority: priority.transpose()?.flatten(),
            partition: self.settings.partition.then(|| tag(partition())),
            choice: choice.map(|choice| tag(partition().chain([choice]))),
        })
    }

    /// The object of a row that was valid when it was stored.
    pub fn stored_object(&self, row: &Row) -> Result<Object> {
        self.object(row).map_err(|error| Error::Corrupt(format!("stored row {}: {error}", row.id)))
    }
}
