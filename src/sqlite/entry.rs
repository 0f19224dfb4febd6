//! What `.load libdynmis` calls.

use std::ffi::{c_char, c_int};
use std::panic::catch_unwind;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use rusqlite::{Connection, ffi};

const _: () = assert!(ffi::SQLITE_VERSION_NUMBER == 3_034_001, "the docs state the oldest SQLite");

type VtabConfig = unsafe extern "C" fn(*mut ffi::sqlite3, c_int, ...) -> c_int;

/// The host's own function, since rusqlite's wrapper for it drops the third argument. It also
/// tells one copy of SQLite from another.
static VTAB_CONFIG: Mutex<Option<VtabConfig>> = Mutex::new(None);

/// Each connection that has the extension holds a clone.
pub static IN_USE: LazyLock<Arc<()>> = LazyLock::new(Arc::default);

/// # Safety
///
/// As for SQLite's function of this name.
pub unsafe fn sqlite3_vtab_config(db: *mut ffi::sqlite3, option: c_int, value: c_int) -> c_int {
    let config = *VTAB_CONFIG.lock().unwrap_or_else(PoisonError::into_inner);
    // SAFETY: the caller's promise.
    config.map_or(ffi::SQLITE_MISUSE, |config| unsafe { config(db, option, value) })
}

/// Makes this host the one in use, unless connections of another still are: rusqlite keeps one
/// table of functions, and their handles would be passed to the wrong SQLite.
fn claim(config: Option<VtabConfig>) -> Option<Arc<()>> {
    let mut current = VTAB_CONFIG.lock().unwrap_or_else(PoisonError::into_inner);
    let address = |config: Option<VtabConfig>| config.map(|function| function as usize);
    (address(*current) == address(config) || Arc::strong_count(&IN_USE) == 1).then(|| {
        *current = config;
        IN_USE.clone()
    })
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
        let Some(_claim) = claim((*api).vtab_config) else {
            let text = c"libdynmis is in use by another copy of SQLite in this process: \
                         load a copy of the library from another folder";
            *message =
                (*api).mprintf.map_or(std::ptr::null_mut(), |mprintf| mprintf(text.as_ptr()));
            return ffi::SQLITE_ERROR;
        };
        Connection::extension_init2(db, message, api, register)
    };
    catch_unwind(load).unwrap_or(ffi::SQLITE_ERROR)
}
