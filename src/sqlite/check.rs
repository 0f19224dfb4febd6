//! `dynmis_check`: the set's own checker, fed with the stored rows, and the members table held
//! against it.

use super::table::Table;
use crate::error::{Error, Result};
use crate::set::Set;

/// As for `PRAGMA integrity_check`.
const MOST_FAULTS: usize = 100;

impl Table {
    /// A line for each broken invariant.
    pub fn check(&self) -> Result<Vec<String>> {
        self.refuse_if_writing()?;
        self.refresh()?;
        // What is checked is the file, so nothing may come from the cache.
        self.sync()?;
        self.forget();
        let mut faults = match self.with_set(|set| self.faults(set)) {
            Ok(faults) => faults,
            Err(damage @ Error::Corrupt(_)) => vec![format!("I2: {damage}")],
            Err(error) => return Err(error),
        };
        faults.splice(..0, self.tracking_fault()?);
        faults.truncate(MOST_FAULTS);
        Ok(faults)
    }

    fn faults(&self, set: &mut Set) -> Result<Vec<String>> {
        let side = &self.side;
        let listing = format!("{}_members", side.name.table);
        let mut check = set.check()?;
        side.objects.for_each(|row| {
            let member = check.row(&self.schema().stored_object(&row)?)?;
            let fault = match (member, side.members.get(row.id)?) {
                (true, None) => "is missing from",
                (true, Some(listed)) if listed != row => "has other values in",
                (false, Some(_)) => "is not a member, but is in",
                _ => return Ok(()),
            };
            check.faults.truncate(MOST_FAULTS);
            check.faults.push(format!("I5: row {} {fault} {listing}", row.id));
            Ok(())
        })?;
        side.members.for_each(|row| {
            if !side.objects.has(row.id)? {
                check.faults.push(format!("I5: row {} is not stored, but is in {listing}", row.id));
            }
            Ok(())
        })?;
        Ok(check.finish())
    }
}
