//! A row that is valid by itself may still not fit with the table's others.

use crate::error::Result;
use crate::format::unit::Unit;
use crate::set::Object;
use crate::sqlite::declare::Row;
use crate::sqlite::table::Table;

/// Checks that a row may take the place of the `old` ones.
pub fn fits(table: &Table, old: &[Object], row: &Row, object: &Object) -> Result<()> {
    match table.with_set(|set| set.refusal(old, object))? {
        None => refuse_mixed_units(table, old, row),
        Some(refusal) => Err(table.schema().refuse(row, refusal)),
    }
}

/// Refuses an interval whose unit differs from the other rows'. A night given in milliseconds would
/// not overlap the same night given as a date, and so could be booked twice.
fn refuse_mixed_units(table: &Table, old: &[Object], row: &Row) -> Result<()> {
    let schema = table.schema();
    let mut earlier = None;
    for (column, unit) in schema.units(row) {
        let other = if unit == Unit::Date { Unit::Other } else { Unit::Date };
        // A table from format 1 may already mix units. Writes to it are allowed, since they are the
        // only way to mend it.
        if (earlier == Some(other) || has_unit(table, old, other)?)
            && !(has_unit(table, &[], unit)? && has_unit(table, &[], other)?)
        {
            return Err(schema.refuse_unit(row, column, unit));
        }
        earlier = Some(unit);
    }
    Ok(())
}

/// Whether any row but the `old` ones is in this unit.
fn has_unit(table: &Table, old: &[Object], unit: Unit) -> Result<bool> {
    let units = table.with_set(|set| Ok(set.units()))?;
    let counted = units.rows(unit) > old.iter().filter(|old| old.unit == Some(unit)).count() as u64;
    if counted || units.complete {
        return Ok(counted);
    }
    // Rows from format 1 were not counted by unit, so the first and last rows are used as a sample.
    let mut rows = table.shadows().objects.ends()?;
    rows.retain(|row| old.iter().all(|old| old.id != row.id));
    Ok(rows.iter().any(|row| table.schema().units(row).any(|(_, own)| own == unit)))
}
