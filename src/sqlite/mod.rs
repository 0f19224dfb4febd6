//! The virtual table and the SQL functions. Only this layer knows SQLite, and only [`entry`],
//! [`module`], [`scalar`] and [`host`] have `unsafe`.
//!
//! A write goes down once and comes back once: [`row`] validates it, the set returns a list of
//! changes, and [`update`] applies that list to `<name>_members`.

mod arguments;
mod check;
mod command;
mod cursor;
#[cfg(feature = "loadable")]
#[allow(unsafe_code)]
mod entry;
mod functions;
#[allow(unsafe_code)]
mod host;
#[allow(unsafe_code)]
mod module;
mod planner;
mod row;
#[allow(unsafe_code)]
mod scalar;
mod schema;
mod session;
mod side;
mod source;
mod svg;
mod table;
mod track;
mod update;
mod value;

use rusqlite::Connection;

/// Adds the `dynmis` module and its functions to a connection. Doing so again does nothing.
///
/// # Errors
///
/// If SQLite is out of memory.
pub fn register(connection: &Connection) -> rusqlite::Result<()> {
    // Replacing the module would leave the tables in use with the old one's state.
    let registered = || connection.prepare("SELECT dynmis_version()").map(drop);
    if registered().is_err() {
        let session = session::Session::new(host::Db::borrow(connection)?);
        module::register(&session)?;
        functions::register(&session)?;
    }
    // This also clears the first attempt's error, which an automatic extension must not leave.
    registered()
}
