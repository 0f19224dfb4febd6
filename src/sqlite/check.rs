//! `dynmis_check`. It feeds the stored rows to the set's own checker, and compares the members
//! table with the result.

use super::table::Table;
use crate::error::{Error, Result};
use crate::set::Set;

/// The most faults that are reported, the same as for `PRAGMA integrity_check`.
const MOST_FAULTS: usize = 100;

/// A line for each broken invariant.
pub fn check(table: &Table) -> Result<Vec<String>> {
    table.refuse_if_writing()?;
    table.refresh()?;
    // What is checked is the file, so nothing may come from the cache.
    table.sync()?;
    table.forget();
    let mut faults = match table.with_set(|set| broken_invariants(table, set)) {
        Ok(faults) => faults,
        Err(damage @ Error::Corrupt(_)) => vec![format!("I2: {damage}")],
        Err(error) => return Err(error),
    };
    faults.splice(..0, table.tracking().faults(MOST_FAULTS)?);
    faults.truncate(MOST_FAULTS);
    Ok(faults)
}

fn broken_invariants(table: &Table, set: &mut Set) -> Result<Vec<String>> {
    let shadows = table.shadows();
    let listing = format!("{}_members", shadows.name.table);
    let mut check = set.check()?;
    shadows.objects.for_each(|row| {
        let member = check.row(&table.schema().stored_object(&row)?)?;
        let fault = match (member, shadows.members.rows.get(row.id)?) {
            (Some(_), None) => "is missing from",
            (Some(at), Some(listed))
                if listed != row || !shadows.members.stands_at(row.id, at)? =>
            {
                "has other values in"
            }
            (None, Some(_)) => "is not a member, but is in",
            _ => return Ok(()),
        };
        check.faults.truncate(MOST_FAULTS);
        check.faults.push(format!("I5: row {} {fault} {listing}", row.id));
        Ok(())
    })?;
    shadows.members.rows.for_each(|row| {
        if !shadows.objects.has(row.id)? {
            check.faults.push(format!("I5: row {} is not stored, but is in {listing}", row.id));
        }
        Ok(())
    })?;
    Ok(check.finish())
}
