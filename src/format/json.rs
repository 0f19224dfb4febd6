//! JSON, walked in place. No tree is built, so a limit stops a value before it has cost memory,
//! and nothing recurses deeper than its reader asks.

use std::fmt;

use serde::de::{Deserializer as _, Error as _, SeqAccess, Visitor};
use serde_json::Deserializer;
use serde_json::value::RawValue;

/// Checks that the text is one well-formed JSON value, and returns it unparsed.
pub fn parse(text: &str) -> Result<&RawValue, String> {
    serde_json::from_str(text).map_err(|error| format!("well-formed JSON ({error})"))
}

/// Visits each element of an array, and counts them. If it is no array, `expected` is the error.
pub fn each<'a>(
    array: &'a RawValue,
    expected: &str,
    visit: impl FnMut(&'a RawValue) -> Result<(), String>,
) -> Result<usize, String> {
    let mut refusal = None;
    let elements = Elements { visit, refusal: &mut refusal };
    let count = Deserializer::from_str(array.get()).deserialize_seq(elements);
    count.map_err(|_| refusal.unwrap_or_else(|| expected.into()))
}

/// The text of a number, or `None` for any other value.
pub fn number(value: &RawValue) -> Option<&str> {
    Some(value.get()).filter(|text| text.starts_with(|c: char| c == '-' || c.is_ascii_digit()))
}

struct Elements<'r, F> {
    visit: F,
    /// The error from `visit`. It is kept here because serde would add a line and column to it.
    refusal: &'r mut Option<String>,
}

impl<'a, F: FnMut(&'a RawValue) -> Result<(), String>> Visitor<'a> for Elements<'_, F> {
    type Value = usize;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an array")
    }

    fn visit_seq<A: SeqAccess<'a>>(mut self, mut elements: A) -> Result<usize, A::Error> {
        let mut count = 0;
        while let Some(element) = elements.next_element()? {
            if let Err(refusal) = (self.visit)(element) {
                *self.refusal = Some(refusal);
                return Err(A::Error::custom("refused"));
            }
            count += 1;
        }
        Ok(count)
    }
}
