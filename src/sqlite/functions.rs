//! The `dynmis_` SQL functions.

use std::rc::Rc;

use rusqlite::ToSql;
use rusqlite::functions::FunctionFlags;

use super::check::check;
use super::host::function;
use super::picture;
use super::query::window;
use super::session::Session;
use super::table::Table;
use super::value::show;
use super::write::follow;
use crate::error::{Error, Result};
use crate::format::Value;
use crate::set::{FORMAT, Stats};

pub fn register(session: &Rc<Session>) -> rusqlite::Result<()> {
    let pure = FunctionFlags::SQLITE_DETERMINISTIC | FunctionFlags::SQLITE_INNOCUOUS;
    let (reads, direct) = (FunctionFlags::SQLITE_INNOCUOUS, FunctionFlags::SQLITE_DIRECTONLY);
    add(session, "dynmis_box", pure, |_, arguments| window::encode(window::BOX, arguments))?;
    add(session, "dynmis_ball", pure, |_, arguments| window::encode(window::BALL, arguments))?;
    add(session, "dynmis_stats", reads, |session, arguments| {
        on_table(session, arguments, arguments.len() == 2, |table, rest| {
            no_more(rest)?;
            table.with_set(|set| set.stats()).map(|stats| json(&stats))
        })
    })?;
    add(session, "dynmis_check", FunctionFlags::empty(), |session, arguments| {
        on_table(session, arguments, arguments.len() == 2, |table, rest| {
            no_more(rest)?;
            let faults = check(table)?;
            Ok(if faults.is_empty() { "ok".into() } else { faults.join("\n") })
        })
    })?;
    add(session, "dynmis_track", direct, |session, arguments| {
        on_table(session, arguments, arguments.len() % 2 == 1, track)
    })?;
    add(session, "dynmis_untrack", direct, |session, arguments| {
        on_table(session, arguments, arguments.len() == 2, |table, rest| {
            no_more(rest)?;
            follow::untrack(table)
        })
    })?;
    add(session, "dynmis_svg", FunctionFlags::empty(), |session, arguments| {
        // A window is an even number of arguments.
        on_table(session, arguments, arguments.len() % 2 == 0, |table, rest| {
            picture::svg(table, rest)
        })
    })?;
    // See `table::journal`.
    add(session, "dynmis_atomically", direct, |session, _| session.waiting.run().map(|()| false))?;
    // Last, since its presence is taken to mean that all are there.
    add(session, "dynmis_version", pure, |_, arguments| {
        no_more(arguments).map(|()| env!("CARGO_PKG_VERSION"))
    })
}

fn add<T: ToSql + 'static>(
    session: &Rc<Session>,
    name: &'static str,
    flags: FunctionFlags,
    body: fn(&Session, &[Value<'_>]) -> Result<T>,
) -> rusqlite::Result<()> {
    let shared = session.clone();
    function::register(&session.db, name, flags, move |arguments| body(&shared, arguments))
}

fn text<'a>(value: Value<'a>, expected: &str) -> Result<&'a str> {
    let text = if let Value::Text(text) = value { std::str::from_utf8(text).ok() } else { None };
    let text = text.filter(|text| !text.contains('\0'));
    text.ok_or_else(|| Error::Misuse(format!("got {}, expected {expected}", show(value))))
}

fn no_more(arguments: &[Value<'_>]) -> Result<()> {
    if arguments.is_empty() { Ok(()) } else { Err(Error::misuse("too many arguments")) }
}

/// Runs `work` on the table that the first argument names, or if `qualified` the first two, and
/// gives it the other arguments.
fn on_table<T>(
    session: &Session,
    arguments: &[Value<'_>],
    qualified: bool,
    work: impl FnOnce(&Rc<Table>, &[Value<'_>]) -> Result<T>,
) -> Result<T> {
    let (database, name, rest) = match arguments {
        [database, name, rest @ ..] if qualified => {
            (Some(text(*database, "a schema's name")?), name, rest)
        }
        [name, rest @ ..] => (None, name, rest),
        [] => return Err(Error::misuse("expected a table's name")),
    };
    let name = text(*name, "a table's name")?;
    let result = session.with_table(database, name, |table| work(table, rest));
    result.map_err(|error| error.in_table(name))
}

fn track(table: &Rc<Table>, arguments: &[Value<'_>]) -> Result<i64> {
    let [source, pairs @ ..] = arguments else {
        return Err(Error::misuse("expected the name of a table to follow"));
    };
    let mut expressions = Vec::new();
    for &[column, expression] in pairs.as_chunks().0 {
        let expression = match expression {
            Value::Integer(_) | Value::Real(_) => show(expression),
            _ => text(expression, "a SQL expression")?.into(),
        };
        expressions.push((text(column, "a column's name")?, expression));
    }
    follow::track(table, text(*source, "the name of a table to follow")?, &expressions)
}

fn json(stats: &Stats) -> String {
    let fields: [(&str, serde_json::Value); 11] = [
        ("objects", stats.objects.into()),
        ("members", stats.members.into()),
        ("pending", stats.pending.into()),
        ("max_changes", stats.max_changes.into()),
        ("epsilon", stats.epsilon.into()),
        ("ratio", stats.ratio.into()),
        ("opt_upper_bound", stats.opt_upper_bound.into()),
        ("rounds", stats.rounds.into()),
        ("mixes", stats.mixes.into()),
        ("most_changes", stats.most_changes.into()),
        ("format", FORMAT.into()),
    ];
    format!("{{{}}}", fields.map(|(name, value)| format!("\"{name}\":{value}")).join(","))
}
