//! The parts of a union of boxes or simplices: a JSON array of arrays, all of one size.

use serde_json::value::RawValue;

use super::{Value, json, number};

/// The most parts in one union. An icon with its caption has two, and a detailed mesh a few
/// thousand.
const MAX_PARTS: usize = 100_000;

/// Reads a union of boxes into a flat list that has each box's minima and then its maxima.
pub fn boxes(value: Value<'_>, dims: usize) -> Result<Vec<f64>, String> {
    let expected = format!("a JSON array of boxes, each {} numbers: [[min…, max…], …]", 2 * dims);
    read(value, &[2 * dims], &expected)
}

/// Reads a union of simplices into a flat list of the coordinates of their vertices.
pub fn simplices(value: Value<'_>, dims: usize) -> Result<Vec<f64>, String> {
    let expected = format!(
        "a JSON array of simplices, each {} vertices of {dims} numbers: [[[x, …], …], …]",
        dims + 1
    );
    read(value, &[dims + 1, dims], &expected)
}

/// Reads a JSON array of parts into a flat list. `sizes` are the lengths that a part's nested
/// arrays must have, outermost first.
fn read(value: Value<'_>, sizes: &[usize], expected: &str) -> Result<Vec<f64>, String> {
    let mut numbers = Vec::new();
    let Some(bytes) = super::document(value, expected)? else { return Ok(numbers) };
    let text = number::unpadded(bytes).filter(|text| text.starts_with('[')).ok_or(expected)?;
    let mut parts = 0;
    json::each(json::parse(text)?, expected, |part| {
        parts += 1;
        if parts > MAX_PARTS {
            return Err(format!("at most {MAX_PARTS} parts"));
        }
        flatten(part, sizes, expected, &mut numbers).map_err(|it| format!("{it}, in part {parts}"))
    })?;
    Ok(numbers)
}

fn flatten(
    value: &RawValue,
    sizes: &[usize],
    expected: &str,
    numbers: &mut Vec<f64>,
) -> Result<(), String> {
    let Some((&size, inner_sizes)) = sizes.split_first() else {
        let text = json::number(value).ok_or(expected)?;
        numbers.push(number::coordinate(Value::Text(text.as_bytes()))?);
        return Ok(());
    };
    let mut missing = size;
    json::each(value, expected, |element| {
        missing = missing.checked_sub(1).ok_or(expected)?;
        flatten(element, inner_sizes, expected, numbers)
    })?;
    if missing == 0 { Ok(()) } else { Err(expected.into()) }
}
