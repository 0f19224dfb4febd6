//! A row's values: validated, converted to what is stored, and read as an object of the set.

use super::columns::Argument;
use super::rule::Rule;
use super::schema::Schema;
use crate::error::{Error, Result};
use crate::format::unit::{self, Unit};
use crate::format::{self, Value, number};
use crate::set::Object;
use crate::shape::{Flaw, Form, MAX_DIMS, RuleValues};
use crate::sqlite::value::{Affinity, Convert, Stored, show, tag};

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
        self.settings.class().form()
    }

    /// The columns that hold the ends of an interval, or of the time of `during`.
    fn time_columns(&self) -> impl Iterator<Item = usize> {
        let ends = self.shape_columns().take(if self.form() == Form::Instants { 2 } else { 0 });
        ends.chain(self.rule_columns(Rule::is_time))
    }

    fn is_time(&self, column: usize) -> bool {
        self.time_columns().any(|own| own == column)
    }

    pub fn bad_value(&self, column: usize, value: Value<'_>, expected: &str) -> Error {
        bad_value(&self.columns[column].name, value, expected)
    }

    /// What to store in a declared column, given this value.
    pub fn stored(&self, column: usize, argument: impl Convert) -> Result<Stored> {
        let value = argument.value()?;
        let affinity = self.columns[column].affinity;
        let refuse = |expected: String| self.bad_value(column, value, &expected);
        if self.priority == Some(column) || self.is_time(column) {
            number::refuse_range(value).map_err(refuse)?;
        }
        if self.form().is_numeric() && self.is_shape(column) {
            return match (self.form(), self.default(column)) {
                (_, Some(default)) if number::is_blank(value) => Ok(default.clone()),
                (Form::Instants, _)
                    if number::is_date(value) || number::infinity(value).is_some() =>
                {
                    Ok(value.into())
                }
                (Form::Instants, _) => number::instant(value).map(Stored::Real).map_err(refuse),
                _ => number::coordinate(value).map(Stored::Real).map_err(refuse),
            };
        }
        if let Some(default) = self.default(column).filter(|_| number::is_blank(value)) {
            return Ok(match (affinity, default) {
                (Affinity::Text, Stored::Integer(_) | Stored::Real(_)) => {
                    Stored::Text(show(default.get()).into())
                }
                _ => affinity.apply_to_number(default.clone()),
            });
        }
        match affinity.apply(&argument)? {
            // A priority or a weight that SQLite cannot read, but we can, must still sort as a number.
            Stored::Text(_)
                if [self.priority, self.weight].contains(&Some(column))
                    && affinity.is_numeric()
                    && !number::is_date(value) =>
            {
                let number = self.read_priority(column, value)?.map_or(Stored::Null, Stored::Real);
                Ok(if affinity == Affinity::Real { number } else { number.numeric() })
            }
            stored => Ok(stored),
        }
    }

    fn read_priority(&self, column: usize, value: Value<'_>) -> Result<Option<f64>> {
        let read = if self.is_time(column) { number::end } else { number::instant };
        let number = (!number::is_blank(value)).then(|| read(value)).transpose();
        number.map_err(|expected| self.bad_value(column, value, &expected))
    }

    fn read_weight(&self, column: usize, value: Value<'_>) -> Result<f64> {
        match if number::is_blank(value) { Ok(0.0) } else { number::coordinate(value) } {
            Ok(weight) if weight >= 0.0 => Ok(weight),
            Ok(_) => Err(self.bad_value(column, value, "a weight of 0 or more")),
            Err(expected) => Err(self.bad_value(column, value, &expected)),
        }
    }

    /// Whether a row from a followed source has a value in every column that its shape and the
    /// rules require.
    pub fn has_shape(&self, values: &[impl Convert]) -> Result<bool> {
        let required = self.shape_columns().chain(self.rule_columns(Rule::is_required));
        for column in required.filter(|&column| self.default(column).is_none()) {
            if number::is_blank(values[column].value()?) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The values of a row's shape, constants included, and then NULLs.
    pub fn shape_values<'a>(&'a self, row: &'a Row) -> [Value<'a>; 2 * MAX_DIMS] {
        let mut values = [Value::Null; 2 * MAX_DIMS];
        for (value, argument) in values.iter_mut().zip(&self.shape) {
            *value = argument.value(&row.values);
        }
        values
    }

    /// Whether a row is fixed, and its values for the other rules.
    fn read_rules(&self, row: &Row) -> Result<(bool, RuleValues)> {
        let mut fixed = false;
        let mut values = RuleValues::default();
        for (rule, argument) in &self.rules {
            let value = argument.value(&row.values);
            let refuse = |expected: &str| bad_value(self.name_of(argument), value, expected);
            if rule.is_for_labels() && number::is_blank(value) {
                continue;
            }
            let number = rule.read(value).map_err(|expected| refuse(&expected))?;
            // The defaults of `zooms` are the table's first and last zoom.
            let limit = || argument.default.as_ref().and_then(|limit| rule.read(limit.get()).ok());
            match rule {
                Rule::Fixed => fixed = number != 0.0,
                Rule::Gap => values.gap = number,
                Rule::Capacity => values.capacity = number,
                Rule::Start => values.during[0] = number,
                Rule::End if number < values.during[0] => {
                    return Err(refuse("an end that is not before the start"));
                }
                Rule::End => values.during[1] = number,
                Rule::FirstZoom if Some(number) < limit() => {
                    return Err(refuse("a zoom that is not before the table's first"));
                }
                Rule::FirstZoom => values.label.first_zoom = Some(number),
                Rule::LastZoom if Some(number) > limit() => {
                    return Err(refuse("a zoom that is not after the table's last"));
                }
                Rule::LastZoom if Some(number) < values.label.first_zoom => {
                    return Err(refuse("a last zoom that is not before the row's first"));
                }
                Rule::LastZoom => values.label.last_zoom = Some(number),
                Rule::Positions => values.label.positions = Some(number),
                Rule::Dot => values.label.dot = Some(number),
            }
        }
        Ok((fixed, values))
    }

    /// What an error calls the source of a value.
    fn name_of(&self, argument: &Argument) -> &str {
        argument.column.map_or("(constant)", |at| &self.columns[at].name)
    }

    /// The object that a row describes.
    pub fn object(&self, row: &Row) -> Result<Object> {
        let values = self.shape_values(row);
        let refuse = |Flaw { column, expected }| {
            bad_value(self.name_of(&self.shape[column]), values[column], &expected)
        };
        let mut shape =
            format::read(self.settings.class(), &values[..self.shape.len()]).map_err(refuse)?;
        let (fixed, rule_values) = self.read_rules(row)?;
        if let Some(shape) = &mut shape {
            self.settings.class().add_rule_values(shape, rule_values);
        }
        let priority = self.priority.map(|at| self.read_priority(at, row.values[at].get()));
        let partition = || self.partition.iter().map(|&column| &row.values[column]);
        let choice =
            self.choice.map(|at| &row.values[at]).filter(|value| !number::is_blank(value.get()));
        Ok(Object {
            id: row.id,
            shape,
            priority: priority.transpose()?.flatten().map(|p| if self.ascending { -p } else { p }),
            weight: self.weight.map_or(Ok(1.0), |at| self.read_weight(at, row.values[at].get()))?,
            fixed,
            partition: self.settings.partition.then(|| tag(partition())),
            choice: choice.map(|choice| tag(partition().chain([choice]))),
            unit: self.units(row).next().map(|(_, unit)| unit),
            former: None,
        })
    }

    /// The numbers that a row's shape is built from, if it is given by numbers, and its values for the rules.
    pub fn numbers(&self, row: &Row) -> Result<([f64; 2 * MAX_DIMS], RuleValues)> {
        let mut numbers = [0.0; 2 * MAX_DIMS];
        for (number, argument) in numbers.iter_mut().zip(&self.shape) {
            *number = number::coordinate(argument.value(&row.values)).unwrap_or_default();
        }
        Ok((numbers, self.read_rules(row)?.1))
    }

    /// A row's caption in a picture is its first text column outside the shape. A plain payload column is
    /// preferred to one that is also a partition or a choice.
    pub fn caption<'a>(&self, row: &'a Row) -> Option<&'a [u8]> {
        let texts = row.values.iter().enumerate().filter_map(|(column, value)| match value.get() {
            Value::Text(text) if !self.is_shape(column) => Some((column, text)),
            _ => None,
        });
        texts.min_by_key(|&(at, _)| self.keys().any(|key| key == at)).map(|(_, text)| text)
    }

    /// Whether a row's interval is given as dates.
    pub fn is_dated(&self, row: &Row) -> bool {
        self.shape_columns().any(|at| number::is_date(row.values[at].get()))
    }

    /// The column and unit of each end of an interval whose unit can be told from its value.
    pub fn units(&self, row: &Row) -> impl Iterator<Item = (usize, Unit)> {
        self.time_columns().filter_map(|column| Some((column, unit::of(row.values[column].get())?)))
    }

    /// The object of a row that was valid when it was stored.
    pub fn stored_object(&self, row: &Row) -> Result<Object> {
        let object = self.object(row);
        let object =
            object.map_err(|error| Error::Corrupt(format!("stored row {}: {error}", row.id)))?;
        Ok(Object { former: self.former(row, &object), ..object })
    }

    /// The object that format 1 made of this row, if that differs from `object`. Format 1 treated a
    /// blank `choice` as a group, and misread some GeoPackage blobs.
    fn former(&self, row: &Row, object: &Object) -> Option<Box<Object>> {
        if !self.rules.is_empty() {
            return None;
        }
        let choice = self.choice.filter(|_| object.choice.is_none()).map(|at| &row.values[at]);
        let blank = choice.filter(|&value| *value != Stored::Null);
        let geometry = self.shape_columns().next().filter(|_| self.form() == Form::Geometry);
        let misread =
            geometry.and_then(|at| format::misread(self.settings.class(), row.values[at].get()));
        (blank.is_some() || misread.is_some()).then(|| {
            let partition = self.partition.iter().map(|&column| &row.values[column]);
            let choice = blank.map(|blank| tag(partition.chain([blank]))).or(object.choice);
            Box::new(Object { shape: misread.or(object.shape.clone()), choice, ..object.clone() })
        })
    }
}
