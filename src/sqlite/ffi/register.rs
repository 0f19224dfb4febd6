//! Adding the extension to a connection.

use rusqlite::Connection;

use super::module;
use crate::sqlite::functions;
use crate::sqlite::host::Db;
use crate::sqlite::session::Session;

/// Adds the `dynmis` module and its functions to a connection. Doing so again does nothing.
///
/// # Errors
///
/// If SQLite is out of memory.
pub fn register(connection: &Connection) -> rusqlite::Result<()> {
    // Replacing the module would leave the tables in use with the old one's state.
    let registered = || connection.prepare("SELECT dynmis_version()").map(drop);
    if registered().is_err() {
        let session = Session::new(Db::borrow(connection)?);
        module::register(&session)?;
        functions::register(&session)?;
    }
    // This also clears the first attempt's error, which an automatic extension must not leave.
    registered()
}
