//! Text, JSON and blobs, as users supply them, read into shapes.

pub mod number;

use crate::shape::{Class, Flaw, Form, Input, MAX_DIMS, Shape};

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
    let one = match class.form() {
        Form::Numbers(_) => number::coordinate,
        Form::Instants => number::instant,
    };
    let mut numbers = [0.0; 2 * MAX_DIMS];
    for (column, &value) in values.iter().enumerate() {
        numbers[column] = one(value).map_err(|expected| Flaw { column, expected })?;
    }
    class.build(Input::Numbers(&numbers[..values.len()]))
}
