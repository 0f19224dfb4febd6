//! Where we call SQLite: safe handles on its connection, statements and values.

#[cfg(feature = "loadable")]
pub mod api;
mod argument;
mod db;
mod errors;
pub mod function;

pub use argument::{Argument, answer, slice};
pub use db::{Db, STATEMENT_LIMITS, Sql};
pub use errors::{catch_panic, code, out_of_memory, outcome};

/// Whether a constraint of `xBestIndex` may come from an IN. Before 3.38, SQLite does not say.
///
/// # Safety
///
/// `info` must be that of the call in progress.
#[cfg_attr(not(any(feature = "loadable", feature = "bundled")), allow(unused))]
pub unsafe fn may_be_in(info: *mut rusqlite::ffi::sqlite3_index_info, constraint: i32) -> bool {
    let is_in: Option<VtabIn> = None;
    #[cfg(feature = "loadable")]
    let is_in = is_in.or(api::vtab_in());
    #[cfg(all(feature = "bundled", not(feature = "loadable")))]
    let is_in = is_in.or(Some(rusqlite::ffi::sqlite3_vtab_in));
    // SAFETY: the caller's promise. With -1 it only asks.
    is_in.is_none_or(|is_in| unsafe { is_in(info, constraint, -1) } != 0)
}

type VtabIn = unsafe extern "C" fn(*mut rusqlite::ffi::sqlite3_index_info, i32, i32) -> i32;
