//! What `.load libdynmis` calls.

use std::ffi::{c_char, c_int};
use std::panic::catch_unwind;
use std::sync::OnceLock;

use rusqlite::{Connection, ffi};

const _: () = assert!(ffi::SQLITE_VERSION_NUMBER == 3_034_001, "the docs state the oldest SQLite");

/// The host's own function. rusqlite's wrapper for it drops the third argument.
static VTAB_CONFIG: OnceLock<unsafe extern "C" fn(*mut ffi::sqlite3, c_int, ...) -> c_int> =
    OnceLock::new();

/// # Safety
///
/// As for SQLite's function of this name.
pub unsafe fn sqlite3_vtab_config(db: *mut ffi::sqlite3, option: c_int, value: c_int) -> c_int {
    // SAFETY: the caller's promise.
    VTAB_CONFIG.get().map_or(ffi::SQLITE_MISUSE, |config| unsafe { config(db, option, value) })
}

/// # Safety
///
/// The arguments must be those that SQLite passes to an extension's entry point.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sqlite3_dynmis_init(
    db: *mut ffi::sqlite3,
    message: *mut *mut c_char,
    api: *mut ffi::sqlite3_api_routines,
) -> c_int {
    let register = |db: Connection| super::register(&db).map(|()| false);
    // SAFETY: SQLite passes a live connection, a place for a message, and its table of functions.
    // An older SQLite is refused before any entry is read that its table may lack.
    let load = || unsafe {
        // rusqlite refuses it too, but panics while it words the message.
        if let (Some(number), Some(version), Some(mprintf)) =
            ((*api).libversion_number, (*api).libversion, (*api).mprintf)
            && number() < ffi::SQLITE_VERSION_NUMBER
        {
            let text = c"libdynmis needs SQLite %s or later, but this is %s";
            *message = mprintf(text.as_ptr(), ffi::SQLITE_VERSION.as_ptr(), version());
            return ffi::SQLITE_ERROR;
        }
        let code = Connection::extension_init2(db, message, api, register);
        if code == ffi::SQLITE_OK
            && let Some(config) = (*api).vtab_config
        {
            VTAB_CONFIG.get_or_init(|| config);
        }
        code
    };
    catch_unwind(load).unwrap_or(ffi::SQLITE_ERROR)
}
