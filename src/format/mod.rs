//! Text, JSON and blobs, as users supply them, read into shapes.

mod date;
mod geojson;
pub mod geometry;
mod json;
pub mod number;
mod parts;
mod reading;
#[cfg(test)]
mod tests;
pub mod unit;
mod wkb;
mod wkt;

use crate::shape::{Class, Flaw, Form, Input, MAX_DIMS, Shape};

/// The longest geometry or list of parts. A million vertices are 16 MB of WKB, 40 MB of WKT, and
/// 100 MB of indented GeoJSON.
const MAX_BYTES: usize = 256 << 20;

/// A SQL value. Text is bytes, since SQLite does not promise valid UTF-8.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value<'a> {
    Null,
    Integer(i64),
    Real(f64),
    Text(&'a [u8]),
    Blob(&'a [u8]),
}

/// The shape that the values of a class's columns describe, or `None` if it is empty.
pub fn read(class: &dyn Class, values: &[Value<'_>]) -> Result<Option<Shape>, Flaw> {
    let flaw = |expected| Flaw { column: 0, expected };
    match class.form() {
        Form::Numbers(_) => from_columns(class, values, number::coordinate),
        Form::Instants => from_columns(class, values, number::end),
        Form::Boxes(dims) => {
            class.build(Input::Numbers(&parts::boxes(values[0], dims).map_err(flaw)?))
        }
        Form::Simplices(dims) => {
            class.build(Input::Numbers(&parts::simplices(values[0], dims).map_err(flaw)?))
        }
        Form::Geometry => class.build(Input::Geometry(geometry::read(values[0]).map_err(flaw)?)),
    }
}

/// The shape that format 1 read from a geometry, if it read that geometry wrongly.
pub fn misread(class: &dyn Class, value: Value<'_>) -> Option<Shape> {
    let linework = geometry::misread(value).filter(|_| class.form() == Form::Geometry)?;
    class.build(Input::Geometry(linework)).ok()?
}

fn from_columns(
    class: &dyn Class,
    values: &[Value<'_>],
    read_one: impl Fn(Value<'_>) -> Result<f64, String>,
) -> Result<Option<Shape>, Flaw> {
    let mut numbers = [0.0; 2 * MAX_DIMS];
    for (column, &value) in values.iter().enumerate() {
        numbers[column] = read_one(value).map_err(|expected| Flaw { column, expected })?;
    }
    class.build(Input::Numbers(&numbers[..values.len()]))
}

/// The bytes of a value that holds an entire shape, or `None` if it is NULL or blank.
fn document<'a>(value: Value<'a>, expected: &str) -> Result<Option<&'a [u8]>, String> {
    match value {
        Value::Null => Ok(None),
        Value::Integer(_) | Value::Real(_) => Err(expected.into()),
        Value::Text(bytes) | Value::Blob(bytes) if bytes.len() > MAX_BYTES => {
            Err(format!("a value of at most {} MiB", MAX_BYTES >> 20))
        }
        Value::Text(bytes) | Value::Blob(bytes) => {
            Ok(Some(bytes).filter(|bytes| !number::is_blank(Value::Text(bytes))))
        }
    }
}
