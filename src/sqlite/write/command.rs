//! `INSERT INTO mis(mis) VALUES ('…')`. A command does all of its work or none.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::rows::publish;
use crate::error::{Error, Result};
use crate::format::Value;
use crate::set::{Change, Scan, Set};
use crate::sqlite::table::Table;
use crate::sqlite::value::show;

#[derive(Clone, Copy)]
enum Command {
    Settle,
    Optimize(u64),
    Rebuild,
    /// Kibibytes of decoded pages, on this connection.
    Cache(usize),
}

impl Command {
    fn parse(value: Value<'_>) -> Option<Self> {
        let Value::Text(text) = value else { return None };
        let text = std::str::from_utf8(text).ok()?.to_ascii_lowercase();
        let (name, number) =
            text.split_once('=').map_or((&*text, None), |(a, b)| (a, Some(b.trim())));
        match (name.trim(), number) {
            ("settle", None) => Some(Self::Settle),
            ("rebuild", None) => Some(Self::Rebuild),
            ("optimize", None) => Some(Self::Optimize(1)),
            ("optimize", Some(effort)) => {
                effort.parse().ok().filter(|&n| n > 0).map(Self::Optimize)
            }
            ("cache", Some(size)) => size.parse().ok().map(Self::Cache),
            _ => None,
        }
    }
}

pub fn run(table: &Rc<Table>, value: Value<'_>) -> Result<()> {
    let Some(command) = Command::parse(value) else {
        return Err(Error::Misuse(format!(
            "got the command {}, expected 'settle', 'optimize', 'optimize=N' with N of 1 or \
                 more, 'rebuild' or 'cache=KIB'",
            show(value)
        )));
    };
    table.shadows().is_watched()?;
    table.atomically(move |table| match command {
        Command::Settle => change(table, Set::settle),
        Command::Optimize(effort) => change(table, |set| set.optimize(effort)),
        Command::Rebuild => rebuild(table),
        Command::Cache(size) => table.set_cache(size),
    })
}

fn change(table: &Table, work: impl FnOnce(&mut Set) -> Result<()>) -> Result<()> {
    publish(table, table.with_set(|set| work(set).map(|()| set.take_changes()))?)
}

/// Plays the stored rows into a new set, by id, and brings the members table into line.
fn rebuild(table: &Table) -> Result<()> {
    let (shadows, schema) = (table.shadows(), table.schema());
    shadows.create(true)?;
    table.clear_set()?;
    let mut members = BTreeSet::new();
    table.with_set(|set| {
        shadows.objects.for_each(|row| {
            set.write(&[], Some(&schema.stored_object(&row)?))?;
            set.take_changes();
            Ok(())
        })?;
        set.settle()?;
        set.take_changes();
        let mut scan = Scan { members_only: true, ..Scan::default() };
        set.scan(&mut scan, usize::MAX, |item, _| members.extend([item.id]))
    })?;

    let mut changes = Vec::new();
    shadows.members.for_each(|row| {
        if !members.remove(&row.id) {
            changes.push((row.id, Change::Left));
        } else if shadows.objects.get(row.id)?.as_ref() != Some(&row) {
            changes.push((row.id, Change::Rewritten));
        }
        Ok(())
    })?;
    changes.sort_by_key(|&(_, change)| change);
    changes.extend(members.into_iter().map(|id| (id, Change::Joined)));
    publish(table, changes)
}
