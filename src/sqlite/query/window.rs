//! The right side of a MATCH, as `dynmis_box` and `dynmis_ball` make it.

use crate::error::{Error, Result};
use crate::format::{Value, number};
use crate::shape::{MAX_COORDINATE, MAX_DIMS, Window};
use crate::sqlite::value::show;

/// A window travels as a blob: one of these, then its numbers as little-endian doubles.
pub const BOX: &[u8; 8] = b"dynmisBX";
pub const BALL: &[u8; 8] = b"dynmisBL";

/// Encodes a window as a blob. A NULL argument gives a NULL window, which matches nothing, as in
/// any SQL comparison.
pub fn encode(kind: &[u8; 8], arguments: &[Value<'_>]) -> Result<Option<Vec<u8>>> {
    if arguments.contains(&Value::Null) {
        return Ok(None);
    }
    let mut blob = kind.to_vec();
    for (&value, place) in arguments.iter().zip(1..) {
        // A stretch of time may have no end.
        let endless = number::infinity(value).filter(|_| kind == BOX && arguments.len() == 2);
        let number =
            endless.map_or_else(|| number::instant(value), |end| Ok(MAX_COORDINATE.copysign(end)));
        let number = number::refuse_range(value).and(number).map_err(|expected| {
            Error::Misuse(format!("argument {place}: got {}, expected {expected}", show(value)))
        })?;
        blob.extend(number.to_le_bytes());
    }
    match decode(&blob) {
        Some(_) => Ok(Some(blob)),
        None if kind == BOX => Err(Error::misuse("expected 1 to 5 minima, then as many maxima")),
        None => Err(Error::misuse("expected 1 to 5 coordinates, then a radius of 0 or more")),
    }
}

fn decode(blob: &[u8]) -> Option<Window> {
    let ([kind, words @ ..], []) = blob.as_chunks() else { return None };
    let number = |&word| number::coordinate(Value::Real(f64::from_le_bytes(word))).ok();
    let mut numbers = words.iter().map(number).collect::<Option<Vec<f64>>>()?;
    let window = match kind {
        BOX if numbers.len() % 2 == 0 => {
            Window::Box { max: numbers.split_off(numbers.len() / 2), min: numbers }
        }
        BALL => Window::Ball { radius: numbers.pop().filter(|&r| r >= 0.0)?, centre: numbers },
        _ => return None,
    };
    (1..=MAX_DIMS).contains(&window.dims()).then_some(window)
}

pub fn read(value: Value<'_>) -> Result<Window> {
    let window = if let Value::Blob(blob) = value { decode(blob) } else { None };
    let expected = "dynmis_box(…) or dynmis_ball(…)";
    window.ok_or_else(|| Error::Misuse(format!("MATCH: got {}, expected {expected}", show(value))))
}
