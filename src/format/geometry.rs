//! A geometry in any of its formats, which is told from the value's first bytes. A blob may hold
//! text, as `readfile()` delivers it.

use super::reading::ANY_FORMAT;
use super::{Value, geojson, number, wkb, wkt};
use crate::shape::Linework;

pub fn read(value: Value<'_>) -> Result<Linework, String> {
    let Some(bytes) = super::document(value, ANY_FORMAT)? else { return Ok(Linework::default()) };
    if wkb::is_binary(bytes) {
        return wkb::read(bytes);
    }
    let text = number::unpadded(bytes).ok_or(ANY_FORMAT)?;
    let digits = hex_digits(text);
    if text.starts_with('{') {
        geojson::read(text)
    } else if digits.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        let bytes =
            from_hex(digits).ok_or("an even number of hex digits (is the value cut short?)")?;
        wkb::read(&bytes)
    } else {
        wkt::read(text)
    }
}

/// See [`wkb::misread`].
pub fn misread(value: Value<'_>) -> Option<Linework> {
    let (Value::Blob(bytes) | Value::Text(bytes)) = value else { return None };
    if wkb::is_binary(bytes) {
        return wkb::misread(bytes);
    }
    wkb::misread(&from_hex(hex_digits(number::unpadded(bytes)?))?)
}

/// Strips the prefix that PostgreSQL or MySQL puts before a blob printed in hex.
fn hex_digits(text: &str) -> &str {
    text.strip_prefix("\\x").or(text.strip_prefix("0x")).unwrap_or(text)
}

fn from_hex(digits: &str) -> Option<Vec<u8>> {
    let byte = |at| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok();
    (0..digits.len()).step_by(2).map(byte).collect()
}
