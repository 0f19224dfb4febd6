//! The `dynmis_` SQL functions.

use std::rc::Rc;

use rusqlite::ToSql;
use rusqlite::functions::FunctionFlags;

use super::check::check;
use super::host::STATEMENT_LIMITS;
use super::host::function::{self, Function};
use super::picture;
use super::query::handle::{Handle, RowHandle};
use super::query::window;
use super::session::Session;
use super::table::Table;
use super::tile::tile;
use super::tracking::{Request, Status, key};
use super::value::{Stored, show};
use super::write::follow;
use crate::error::{Error, Result};
use crate::format::{Value, geometry, number};
use crate::set::Stats;

const NO_MATCH: &str = "unable to use function MATCH in the requested context";

pub fn register(session: &Rc<Session>) -> rusqlite::Result<()> {
    let pure = FunctionFlags::SQLITE_DETERMINISTIC | FunctionFlags::SQLITE_INNOCUOUS;
    let reads = FunctionFlags::SQLITE_INNOCUOUS;
    let direct = FunctionFlags::SQLITE_DIRECTONLY;
    add(session, "dynmis_box", pure, |_, arguments| window::encode(window::BOX, arguments))?;
    add(session, "dynmis_ball", pure, |_, arguments| window::encode(window::BALL, arguments))?;
    add(session, "dynmis_area", pure, |_, arguments| area(arguments))?;
    add(session, "dynmis_stats", reads, |session, arguments| {
        on_table(session, arguments, arguments.len() == 2, |table, rest| {
            no_more(rest)?;
            Ok(json(&table.with_set(|set| set.stats())?, table.tracking().status()?))
        })
    })?;
    add(session, "dynmis_check", FunctionFlags::empty(), |session, arguments| {
        on_table(session, arguments, arguments.len() == 2, |table, rest| {
            no_more(rest)?;
            let faults = check(table)?;
            Ok(if faults.is_empty() { "ok".to_owned() } else { faults.join("\n") })
        })
    })?;
    add(session, "dynmis_track", direct, |session, arguments| {
        let qualified = match *arguments {
            // Two arguments are either a schema and a table, or a table and its source.
            [first, _] => session.is_schema_only(text(first, "a table's name")?),
            _ => arguments.len() % 2 == 1 && arguments.len() > 1,
        };
        write_table(session, arguments, qualified, track)
    })?;
    add(session, "dynmis_untrack", direct, |session, arguments| {
        write_table(session, arguments, arguments.len() == 2, |table, rest| {
            no_more(rest)?;
            follow::untrack(table)
        })
    })?;
    add(session, "dynmis_cache", direct, |session, arguments| {
        on_table(session, arguments, arguments.len() == 3, cache)
    })?;
    add(session, "dynmis_key", pure, |_, arguments| Ok(key::encode(arguments)))?;
    add(session, "dynmis_key_part", pure, |_, arguments| match *arguments {
        [Value::Blob(key), Value::Integer(at)] => Ok(Stored::from(key::part(key, at))),
        _ => Ok(Stored::Null),
    })?;
    // SQLite uses a virtual table's own MATCH only where the column is named directly, and not
    // inside an aggregate or outside a subquery. So we also replace SQLite's built-in `match`,
    // which only raises an error. Replacing it fails while a statement runs, as in `SELECT
    // load_extension(…)`, and that failure is ignored.
    let built_in = session.db.query_row("SELECT NULL MATCH NULL", [], |_| Ok(()));
    if built_in.is_err_and(|error| error.to_string().contains(NO_MATCH)) {
        drop(function::register(&session.db, matches(session), 2, FunctionFlags::empty()));
    }
    add(session, "dynmis_svg", FunctionFlags::empty(), |session, arguments| {
        // A window has an even number of arguments, so an even total means that a schema was given
        // too.
        on_table(session, arguments, arguments.len() % 2 == 0, |table, rest| {
            picture::svg(table, rest)
        })
    })?;
    add(session, "dynmis_tile", reads, |session, arguments| {
        on_table(session, arguments, tile_has_schema(session, arguments), |table, rest| {
            tile(table, rest)
        })
    })?;
    // See `table::journal`.
    add(session, "dynmis_atomically", direct, |session, _| session.waiting.run().map(|()| false))?;
    // Registered last, because `register` takes its presence to mean that all the functions exist.
    add(session, "dynmis_version", pure, |_, arguments| {
        no_more(arguments).map(|()| env!("CARGO_PKG_VERSION").to_owned())
    })
}

fn add<T: ToSql + 'static>(
    session: &Rc<Session>,
    name: &'static str,
    flags: FunctionFlags,
    body: fn(&Session, &[Value<'_>]) -> Result<T>,
) -> rusqlite::Result<()> {
    let shared = session.clone();
    function::register(&session.db, Function::new(name, move |all| body(&shared, all)), -1, flags)
}

/// `match(window, row)`, for a MATCH that the index does not serve.
pub fn matches(session: &Rc<Session>) -> Function {
    let session = Rc::downgrade(session);
    Function::new("match", move |arguments| {
        let (&[window, row], Some(session)) = (arguments, session.upgrade()) else {
            return Ok(None);
        };
        let handle = RowHandle::decode(row);
        let Some((table, id)) =
            handle.and_then(|row| Some((session.table_by_number(row.table)?, row.id)))
        else {
            // A NULL row comes from an outer join that found no match.
            let unmatched = row == Value::Null && window::read(window).is_ok();
            return if unmatched { Ok(None) } else { Err(Error::misuse(NO_MATCH)) };
        };
        let meets = || {
            let row = table.shadows().objects.get(id)?.filter(|_| window != Value::Null);
            let Some(row) = row else { return Ok(None) };
            let object = table.schema().stored_object(&row)?;
            let window = window::read(window)?;
            table.with_set(|set| set.in_window(&object, window)).map(Some)
        };
        meets().map_err(|error: Error| error.in_table(&table.name().table))
    })
}

fn text<'a>(value: Value<'a>, expected: &str) -> Result<&'a str> {
    let text = if let Value::Text(text) = value { std::str::from_utf8(text).ok() } else { None };
    let text = text.filter(|text| !text.contains('\0'));
    text.ok_or_else(|| Error::Misuse(format!("got {}, expected {expected}", show(value))))
}

/// Whether the arguments of `dynmis_tile` start with a schema. Five of them may instead end with a
/// buffer, and then the second is a zoom, which a web server may well pass as text.
fn tile_has_schema(session: &Session, arguments: &[Value<'_>]) -> bool {
    match *arguments {
        [_, second @ Value::Text(_), _, _, _] => {
            number::id(second).is_err() || on_table(session, arguments, true, |_, _| Ok(())).is_ok()
        }
        _ => arguments.len() > 5,
    }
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
    let result = session.db.unlimited(STATEMENT_LIMITS, || {
        session.with_table(database, name, |table| work(table, rest))
    });
    result.map_err(|error| error.in_table(name))
}

/// Like [`on_table`], but for work that writes. The read transaction is closed before `work` runs,
/// because SQLite does not wait for a write lock from inside one.
fn write_table<T>(
    session: &Session,
    arguments: &[Value<'_>],
    qualified: bool,
    work: impl FnOnce(&Rc<Table>, &[Value<'_>]) -> Result<T>,
) -> Result<T> {
    let (table, rest) =
        on_table(session, arguments, qualified, |table, rest| Ok((table.clone(), rest.len())))?;
    let work = || work(&table, &arguments[arguments.len() - rest..]);
    session
        .db
        .unlimited(STATEMENT_LIMITS, work)
        .map_err(|error| error.in_table(&table.name().table))
}

fn area(arguments: &[Value<'_>]) -> Result<Option<f64>> {
    match *arguments {
        [Value::Null] => Ok(None),
        [value] => geometry::read(value)
            .map(|linework| Some(linework.area()))
            .map_err(|expected| Error::Misuse(format!("got {}, expected {expected}", show(value)))),
        _ => Err(Error::misuse("expected one geometry")),
    }
}

fn cache(table: &Rc<Table>, arguments: &[Value<'_>]) -> Result<i64> {
    let size = if let [size] = *arguments { number::id(size).ok().flatten() } else { None };
    let size = size
        .filter(|&size| size >= 0)
        .ok_or_else(|| Error::misuse("expected a whole number of KiB"))?;
    table.refuse_if_writing()?;
    table.set_cache(usize::try_from(size).unwrap_or(usize::MAX)).map(|()| size)
}

fn track(table: &Rc<Table>, arguments: &[Value<'_>]) -> Result<i64> {
    let [source, pairs @ ..] = arguments else { return follow::track(table, None) };
    let mut expressions = Vec::new();
    for &[column, expression] in pairs.as_chunks().0 {
        let expression = match expression {
            Value::Integer(_) | Value::Real(_) => show(expression),
            _ => text(expression, "a SQL expression")?.into(),
        };
        expressions.push((text(column, "a column's name")?.into(), expression));
    }
    let source = text(*source, "the name of a table to follow")?.into();
    follow::track(table, Some(Request { source, expressions }))
}

fn json(stats: &Stats, status: Status) -> String {
    let bound = stats.weight.map_or(stats.opt_upper_bound.into(), |(_, bound)| bound.into());
    let mut fields: Vec<(&str, serde_json::Value)> = vec![
        ("objects", stats.objects.into()),
        ("members", stats.members.into()),
        ("pending", stats.pending.into()),
        ("max_changes", stats.max_changes.into()),
        ("epsilon", stats.epsilon.into()),
        ("ratio", stats.ratio.into()),
        ("opt_upper_bound", bound),
        ("rounds", stats.rounds.into()),
        ("mixes", stats.mixes.into()),
        ("most_changes", stats.most_changes.into()),
        ("format", stats.format.into()),
        ("source", status.source.into()),
        ("following", status.following.into()),
    ];
    if let Some((weight, _)) = stats.weight {
        fields.push(("weight", weight.into()));
    }
    let fields = fields.iter().map(|(name, value)| format!("\"{name}\":{value}"));
    format!("{{{}}}", fields.collect::<Vec<_>>().join(","))
}
