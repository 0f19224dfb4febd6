//! Keeps different spellings of a number from merging two partitions or choices.
//!
//! A numeric column stores `'2.1'` and `'2.10'` as the same number, which would turn two rooms into
//! one. So the text of each such partition or choice is kept for as long as it has rows, and a
//! different text for the same number is refused.

use crate::error::Result;
use crate::format::Value;
use crate::index::Tag;
use crate::set::Object;
use crate::sqlite::config::Section;
use crate::sqlite::declare::{Row, Schema};
use crate::sqlite::host::Argument;
use crate::sqlite::table::Table;
use crate::sqlite::value::{Stored, show};

/// A key of `<name>_config`, and the text to keep there.
pub struct Spelling(Vec<u8>, Stored);

/// Each numeric column of an object's partition and choice, with the tag that it is part of.
fn columns(schema: &Schema, object: &Object) -> impl Iterator<Item = (usize, Tag)> {
    let partition = schema.partition.iter().copied().zip(object.partition.into_iter().cycle());
    let all = partition.chain(schema.choice.zip(object.choice));
    all.filter(|(column, _)| {
        object.shape.is_some()
            && schema.columns[*column].affinity.is_numeric()
            && !schema.is_shape(*column)
    })
}

fn key(column: usize, tag: Tag) -> Vec<u8> {
    let [a, b] = tag.map(|half| (half as u64).to_be_bytes());
    Section::Spellings.key(&[&a[1..], &b[1..], &(column as u16).to_be_bytes()].concat())
}

/// The columns that are given as text and would be stored as numbers. Storing converts the
/// arguments, so this must come first.
pub fn texts(schema: &Schema, given: &[Argument<'_>]) -> Result<Vec<(usize, Stored)>> {
    let mut texts = Vec::new();
    for &column in schema.partition.iter().chain(&schema.choice) {
        if let (true, text @ Value::Text(_)) =
            (schema.columns[column].affinity.is_numeric(), given[column].get()?)
        {
            texts.push((column, text.into()));
        }
    }
    Ok(texts)
}

/// Refuses a text that differs from the one in use. Returns those that are new.
pub fn check(
    table: &Table,
    texts: &[(usize, Stored)],
    row: &Row,
    object: &Object,
) -> Result<Vec<Spelling>> {
    let schema = table.schema();
    let mut new = Vec::new();
    for (column, tag) in columns(schema, object) {
        let text = texts.iter().find(|&&(at, _)| at == column).map(|(_, text)| text);
        let Some(text) = text.filter(|&text| *text != row.values[column]) else { continue };
        let key = key(column, tag);
        match table.shadows().config.get(&key)? {
            None => new.push(Spelling(key, text.clone())),
            Some(known) if known == *text => {}
            Some(known) => {
                let known = show(known.get());
                let name = &schema.columns[column].name;
                let expected = format!(
                    "{known}, which is the same number: to keep such texts apart, declare +{name} TEXT"
                );
                return Err(schema.bad_value(column, text.get(), &expected));
            }
        }
    }
    Ok(new)
}

/// Keeps the `new` spellings, and drops those whose last rows were the `old` ones.
pub fn update(table: &Table, old: &[Object], new: &[Spelling]) -> Result<()> {
    let schema = table.schema();
    let config = &table.shadows().config;
    for object in old {
        for (column, tag) in columns(schema, object) {
            let key = key(column, tag);
            if config.get(&key)?.is_some() && !table.with_set(|set| set.may_have_group(tag))? {
                config.remove(&key)?;
            }
        }
    }
    new.iter().try_for_each(|Spelling(key, text)| config.set(key, text))
}
