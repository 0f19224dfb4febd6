//! `xBestIndex`: which constraints the cursor can use, and what that costs.
//!
//! A plan is a string with a letter for each argument of `xFilter`; `EXPLAIN QUERY PLAN` shows it.
//! SQLite checks every constraint but MATCH again, so the cursor may ignore a value that it cannot
//! use.

use crate::sqlite::declare::{Hidden, Schema, Slot};

pub const ID: u8 = b'i';
pub const LOWEST_ID: u8 = b'>';
pub const HIGHEST_ID: u8 = b'<';
pub const WINDOW: u8 = b'w';
pub const MEMBER: u8 = b'm';
pub const ZOOM: u8 = b'z';
/// One for each column of the partition, in their order.
pub const PARTITION: u8 = b'p';
/// The ids that the triggers of `dynmis_track` have noted.
pub const NOTES: u8 = b'n';

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    /// `=` or `IS`.
    Equal,
    /// `>` or `>=`.
    Above,
    /// `<` or `<=`.
    Below,
    Match,
    Other,
}

pub struct Constraint {
    pub slot: Slot,
    pub operator: Operator,
    pub usable: bool,
    /// Whether the constraint may come from an IN. SQLite passes the values of an IN without the
    /// affinity and the collation of its subquery.
    pub may_be_in: bool,
    /// Whether it compares text byte by byte.
    pub binary: bool,
}

pub struct Plan {
    /// For each argument, its letter and its constraint.
    pub arguments: Vec<(u8, usize)>,
    pub rows: i64,
    pub cost: f64,
    /// Whether rows come in order of id.
    pub by_id: bool,
    pub unique: bool,
}

pub fn plan(schema: &Schema, constraints: &[Constraint]) -> Plan {
    let find = |slot, operator| {
        constraints
            .iter()
            .position(|c| c.usable && c.binary && (c.slot, c.operator) == (slot, operator))
    };
    let mut arguments = Vec::new();
    for (index, constraint) in constraints.iter().enumerate() {
        if (constraint.slot, constraint.operator) == (Slot::Hidden(Hidden::Table), Operator::Match)
            && constraint.usable
        {
            arguments.push((WINDOW, index));
        }
    }
    let windowed = !arguments.is_empty();
    if let Some(action) = find(Slot::Hidden(Hidden::Action), Operator::Equal).filter(|_| !windowed)
    {
        let arguments = vec![(NOTES, action)];
        return Plan { arguments, rows: 2, cost: 1.0, by_id: false, unique: false };
    }
    if let Some(id) = find(Slot::Id, Operator::Equal).filter(|_| !windowed) {
        return Plan { arguments: vec![(ID, id)], rows: 1, cost: 10.0, by_id: true, unique: true };
    }

    let member = find(Slot::Hidden(Hidden::Member), Operator::Equal);
    if let Some(index) = member {
        arguments.push((MEMBER, index));
    }
    let zoom = find(Slot::Hidden(Hidden::Minzoom), Operator::Below);
    if let Some(index) = zoom {
        arguments.push((ZOOM, index));
    }
    let partition = schema.partition.iter().map(|&at| find(Slot::Declared(at), Operator::Equal));
    let partition = partition.map(|found| found.filter(|&index| !constraints[index].may_be_in));
    let partition = partition.collect::<Option<Vec<_>>>().unwrap_or_default();
    // Rows with an empty shape are not in the tree, but they are not members and meet no window.
    let by_place = windowed || zoom.is_some() || (member.is_some() && !partition.is_empty());
    if by_place {
        arguments.extend(partition.into_iter().map(|index| (PARTITION, index)));
    } else {
        for (letter, operator) in [(LOWEST_ID, Operator::Above), (HIGHEST_ID, Operator::Below)] {
            if let Some(index) = find(Slot::Id, operator) {
                arguments.push((letter, index));
            }
        }
    }
    let rows = (if windowed { 1 << 8 } else { 1 << 20 } >> (2 * arguments.len()).min(8)).max(2);
    let rows = if may_be_without_row_in(schema, constraints) { 1 } else { rows };
    Plan { arguments, rows, cost: 20.0 + 4.0 * rows as f64, by_id: !by_place, unique: false }
}

/// Whether SQLite may be asking for a plan that does without a row-value IN on a text partition.
/// SQLite passes `(room, …) IN (SELECT …)` as plain equalities, and then compares a text column
/// without the subquery's affinity, which can miss rows. It also asks for a plan without those
/// equalities, and takes that plan if it is cheaper.
fn may_be_without_row_in(schema: &Schema, constraints: &[Constraint]) -> bool {
    let unusable = || constraints.iter().filter(|constraint| !constraint.usable);
    let is_text_partition = |constraint: &Constraint| {
        matches!(constraint.slot, Slot::Declared(at)
            if schema.partition.contains(&at) && !schema.columns[at].affinity.is_numeric())
    };
    unusable().count() > 1
        && unusable().all(|constraint| constraint.operator == Operator::Equal)
        && unusable().any(is_text_partition)
}
