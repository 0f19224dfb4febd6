//! The copy of SQLite that has loaded the library.

use std::ffi::c_int;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use rusqlite::ffi;

type VtabConfig = unsafe extern "C" fn(*mut ffi::sqlite3, c_int, ...) -> c_int;

/// The host's own function, since rusqlite's wrapper for it drops the third argument. It also
/// tells one copy of SQLite from another.
static VTAB_CONFIG: Mutex<Option<VtabConfig>> = Mutex::new(None);

/// Counts the connections that have the extension: each holds a clone of this `Arc`.
pub static IN_USE: LazyLock<Arc<()>> = LazyLock::new(Arc::default);

/// # Safety
///
/// As for SQLite's function of this name.
pub unsafe fn sqlite3_vtab_config(db: *mut ffi::sqlite3, option: c_int, value: c_int) -> c_int {
    let config = *VTAB_CONFIG.lock().unwrap_or_else(PoisonError::into_inner);
    // SAFETY: the caller's promise.
    config.map_or(ffi::SQLITE_MISUSE, |config| unsafe { config(db, option, value) })
}

/// Records which copy of SQLite is using the library. Returns `None` if connections of another copy
/// are still open: rusqlite keeps only one table of SQLite's functions, so their handles would be
/// passed to the wrong copy.
pub fn claim(config: Option<VtabConfig>) -> Option<Arc<()>> {
    let mut current = VTAB_CONFIG.lock().unwrap_or_else(PoisonError::into_inner);
    let address = |config: Option<VtabConfig>| config.map(|function| function as usize);
    if address(*current) != address(config) && Arc::strong_count(&IN_USE) != 1 {
        return None;
    }
    *current = config;
    Some(IN_USE.clone())
}

/// `sqlite3_vtab_in`, which is newer than rusqlite's table of functions.
static VTAB_IN: Mutex<Option<super::VtabIn>> = Mutex::new(None);

pub fn vtab_in() -> Option<super::VtabIn> {
    *VTAB_IN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// # Safety
///
/// `api` must be the table of the SQLite with this version number.
pub unsafe fn find_vtab_in(api: *const ffi::sqlite3_api_routines, version: c_int) {
    // SAFETY: the table only ever grows. In `sqlite3ext.h` of 3.38, this is the seventh entry after
    // `txn_state`.
    let read =
        || unsafe { (&raw const (*api).txn_state).add(7).cast::<Option<super::VtabIn>>().read() };
    *VTAB_IN.lock().unwrap_or_else(PoisonError::into_inner) =
        (version >= 3_038_000).then(read).flatten();
}
