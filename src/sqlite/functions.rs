//! The `dynmis_` SQL functions.

use std::rc::Rc;

use rusqlite::ToSql;
use rusqlite::functions::FunctionFlags;

use super::scalar;
use super::session::Session;
use super::table::Table;
use super::value::show;
use crate::error::{Error, Result};
use crate::format::{Value, number};
use crate::set::{FORMAT, Stats};
use crate::shape::{MAX_DIMS, Window};

/// A window travels as a blob: one of these, then its numbers as little-endian doubles.
const BOX: &[u8; 8] = b"dynmisBX";
const BALL: &[u8; 8] = b"dynmisBL";

pub fn register(session: &Rc<Session>) -> rusqlite::Result<()> {
    let pure = FunctionFlags::SQLITE_DETERMINISTIC | FunctionFlags::SQLITE_INNOCUOUS;
    let (reads, direct) = (FunctionFlags::SQLITE_INNOCUOUS, FunctionFlags::SQLITE_DIRECTONLY);
    add(session, "dynmis_box", pure, |_, arguments| window(BOX, arguments))?;
    add(session, "dynmis_ball", pure, |_, arguments| window(BALL, arguments))?;
    add(session, "dynmis_stats", reads, |session, arguments| {
        on_table(session, arguments, arguments.len() == 2, |table, rest| {
            no_more(rest)?;
            table.with_set(|set| set.stats()).map(|stats| json(&stats))
        })
    })?;
    add(session, "dynmis_check", FunctionFlags::empty(), |session, arguments| {
        on_table(session, arguments, arguments.len() == 2, |table, rest| {
            no_more(rest)?;
            let faults = table.check()?;
            Ok(if faults.is_empty() { "ok".into() } else { faults.join("\n") })
        })
    })?;
    add(session, "dynmis_track", direct, |session, arguments| {
        on_table(session, arguments, arguments.len() % 2 == 1, track)
    })?;
    add(session, "dynmis_untrack", direct, |session, arguments| {
        on_table(session, arguments, arguments.len() == 2, |table, rest| {
            no_more(rest)?;
            table.untrack()
        })
    })?;
    add(session, "dynmis_svg", FunctionFlags::empty(), |session, arguments| {
        // A window is an even number of arguments.
        on_table(session, arguments, arguments.len() % 2 == 0, super::svg::picture)
    })?;
    // See `Table::atomically`. With no job waiting, it does nothing.
    add(session, "dynmis_atomically", direct, |session, _| {
        let done = session.job.take().is_none_or(|job| job());
        if done { Ok(false) } else { Err(Error::misuse("the write failed")) }
    })?;
    // Last, since its presence is taken to mean that all are there.
    add(session, "dynmis_version", pure, |_, arguments| {
        no_more(arguments).map(|()| env!("CARGO_PKG_VERSION"))
    })
}

fn add<T: ToSql + 'static>(
    session: &Rc<Session>,
    name: &'static str,
    flags: FunctionFlags,
    function: fn(&Session, &[Value<'_>]) -> Result<T>,
) -> rusqlite::Result<()> {
    let shared = session.clone();
    scalar::register(&session.db, name, flags, move |arguments| function(&shared, arguments))
}

pub fn text<'a>(value: Value<'a>, expected: &str) -> Result<&'a str> {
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
    table.track(text(*source, "the name of a table to follow")?, &expressions)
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

/// As in any comparison, a NULL argument gives a window that nothing meets.
fn window(kind: &[u8; 8], arguments: &[Value<'_>]) -> Result<Option<Vec<u8>>> {
    if arguments.contains(&Value::Null) {
        return Ok(None);
    }
    let mut blob = kind.to_vec();
    for (&value, place) in arguments.iter().zip(1..) {
        let number = number::instant(value).map_err(|expected| {
            Error::Misuse(format!("argument {place}: got {}, expected {expected}", show(value)))
        })?;
        blob.extend(number.to_le_bytes());
    }
    match decode_window(&blob) {
        Some(_) => Ok(Some(blob)),
        None if kind == BOX => Err(Error::misuse("expected 1 to 5 minima, then as many maxima")),
        None => Err(Error::misuse("expected 1 to 5 coordinates, then a radius of 0 or more")),
    }
}

fn decode_window(blob: &[u8]) -> Option<Window> {
    let ([kind, words @ ..], []) = blob.as_chunks() else { return None };
    let number = |&word| number::coordinate(Value::Real(f64::from_le_bytes(word))).ok();
    let mut numbers = words.iter().map(number).collect::<Option<Vec<f64>>>()?;
    let window = match kind {
        BOX if numbers.len() % 2 == 0 => {
            Window::Box { max: numbers.split_off(numbers.len() / 2), min: numbers }
        }
        BALL => Window::Ball { radius: numbers.pop().filter(|&r| r >= 0.0)?, centre: numbers },
        _ => return None,
    };
    (1..=MAX_DIMS).contains(&window.dims()).then_some(window)
}

/// The right side of a MATCH.
pub fn read_window(value: Value<'_>) -> Result<Window> {
    let window = if let Value::Blob(blob) = value { decode_window(blob) } else { None };
    let expected = "dynmis_box(…) or dynmis_ball(…)";
    window.ok_or_else(|| Error::Misuse(format!("MATCH: got {}, expected {expected}", show(value))))
}
