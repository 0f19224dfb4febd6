//! Numbers and ids, in the forms that programs bind and spreadsheets save.
//!
//! Each reader's error completes the sentence "expected ...".

use super::Value;
use crate::shape::MAX_COORDINATE;

/// A finite double within [`MAX_COORDINATE`], never negative zero.
pub fn coordinate(value: Value<'_>) -> Result<f64, String> {
    let number = match value {
        Value::Real(real) => real,
        Value::Integer(integer) if integer as f64 as i128 == i128::from(integer) => integer as f64,
        _ => return Err("a number".into()),
    };
    if number.abs() <= MAX_COORDINATE { Ok(number + 0.0) } else { Err("a number".into()) }
}

/// A coordinate, or a date as Unix time.
pub fn instant(value: Value<'_>) -> Result<f64, String> {
    coordinate(value)
}

/// A row's id, or `None` if the value is NULL or blank.
pub fn id(value: Value<'_>) -> Result<Option<i64>, String> {
    match value {
        Value::Null => Ok(None),
        Value::Integer(id) => Ok(Some(id)),
        _ => Err("a 64-bit integer".into()),
    }
}

/// Whether a value is NULL, or text with nothing but white space.
pub fn is_blank(value: Value<'_>) -> bool {
    match value {
        Value::Null => true,
        Value::Text(text) => text.trim_ascii().is_empty(),
        _ => false,
    }
}
