//! What `.load libdynmis` calls.

use std::ffi::{c_char, c_int};
use std::panic::catch_unwind;

use rusqlite::{Connection, ffi};

use super::register::register;
use crate::sqlite::host::api::{claim, find_vtab_in};

const _: () = assert!(ffi::SQLITE_VERSION_NUMBER == 3_034_001, "the docs state the oldest SQLite");

/// # Safety
///
/// The arguments must be those that SQLite passes to an extension's entry point.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sqlite3_dynmis_init(
    db: *mut ffi::sqlite3,
    message: *mut *mut c_char,
    api: *mut ffi::sqlite3_api_routines,
) -> c_int {
    let init = |db: Connection| register(&db).map(|()| false);
    // SAFETY: SQLite passes a live connection, a place for a message, and its table of functions.
    // An older SQLite is refused before any entry is read that its table may lack.
    let load = || unsafe {
        // rusqlite also refuses an old SQLite, but it panics while formatting its message.
        if let (Some(number), Some(version), Some(mprintf)) =
            ((*api).libversion_number, (*api).libversion, (*api).mprintf)
            && number() < ffi::SQLITE_VERSION_NUMBER
        {
            let text = c"libdynmis needs SQLite %s or later, but this is %s";
            *message = mprintf(text.as_ptr(), ffi::SQLITE_VERSION.as_ptr(), version());
            return ffi::SQLITE_ERROR;
        }
        let Some(_claim) = claim((*api).vtab_config) else {
            let text = c"libdynmis is in use by another copy of SQLite in this process: \
                         load a copy of the library from another folder";
            *message =
                (*api).mprintf.map_or(std::ptr::null_mut(), |mprintf| mprintf(text.as_ptr()));
            return ffi::SQLITE_ERROR;
        };
        find_vtab_in(api, (*api).libversion_number.map_or(0, |number| number()));
        Connection::extension_init2(db, message, api, init)
    };
    catch_unwind(load).unwrap_or(ffi::SQLITE_ERROR)
}
