//! The part of `dynmis_check` that holds a table against its source, row by row.

use super::expression::is_volatile;
use super::key::Keys;
use super::source::{Key, Source};
use crate::error::{Error, Result};
use crate::format::Value;
use crate::sqlite::shadows::Shadows;
use crate::sqlite::value::{Selected, show};

const CURE: &str = "call dynmis_track again";

/// A line for each difference, up to `most`. `values` has the SQL for each column.
pub fn differences(
    shadows: &Shadows,
    source: &Source,
    values: &[String],
    most: usize,
) -> Result<Vec<String>> {
    let schema = &shadows.schema;
    let keys = Keys(&shadows.config);
    let name = &source.name;
    let renumbered = match source.rowids()? {
        Some((first, last)) if keys.are_renumbered(first, last)? => Some(keys.in_order()?),
        _ => None,
    };
    let compared: Vec<usize> = (0..values.len()).filter(|&at| !is_volatile(&values[at])).collect();
    let key = source.key.passed("");
    let parts = source.key.parts("");
    let sql = format!("SELECT {key}, {}, {} FROM {}", parts[0], values.join(", "), source.table());
    let mut statement = shadows.db.prepare(&sql)?;
    let mut rows = statement.raw_query();
    let mut faults = Vec::new();
    let mut found = 0;
    while faults.len() < most
        && let Some(row) = rows.next()?
    {
        let cell = |at| Ok::<_, Error>(Value::from(row.get_ref(at)?));
        let id = match (&source.key, cell(0)?, cell(1)?, &renumbered) {
            (Key::Id(_), Value::Integer(id), ..) => Some(id),
            (_, _, Value::Integer(rowid), Some(ids)) => {
                ids.get(rowid as usize - 1).copied().flatten()
            }
            (_, Value::Blob(key), ..) => keys.id(key)?,
            _ => None,
        };
        let given = (0..values.len()).map(|at| Ok(Selected(&shadows.db, cell(at + 2)?)));
        let given = given.collect::<Result<Vec<_>>>()?;
        let stored = id.map(|id| shadows.objects.get(id)).transpose()?.flatten();
        found += i64::from(stored.is_some());
        let mut fault = match (schema.has_shape(&given)?, &stored) {
            (true, None) => Some("is missing".into()),
            (false, Some(_)) => Some("has no shape, but is stored".into()),
            _ => None,
        };
        for (&at, stored) in compared.iter().zip(stored.iter().cycle()) {
            match schema.stored(at, given[at]) {
                Ok(value) if value == stored.values[at] => {}
                Err(error @ (Error::Host(..) | Error::Interrupted)) => return Err(error),
                _ => fault = fault.or(Some(format!("has another {}", schema.columns[at].name))),
            }
        }
        if let Some(fault) = fault {
            faults.push(format!("I7: row {} of {name} {fault}: {CURE}", show(cell(1)?)));
        }
    }
    let ghosts = shadows.count_objects()? - found;
    if ghosts > 0 && faults.len() < most {
        faults.push(format!("I7: {ghosts} of the stored rows are not in {name}: {CURE}"));
    }
    Ok(faults)
}
