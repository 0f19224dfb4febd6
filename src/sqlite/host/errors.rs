//! SQLite's errors as ours, and ours as its result codes.

use std::ffi::c_int;
use std::panic::{AssertUnwindSafe, catch_unwind};

use rusqlite::ffi;

use crate::error::{Error, Result};

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        match error {
            rusqlite::Error::SqliteFailure(failure, _)
                if failure.extended_code == ffi::SQLITE_INTERRUPT =>
            {
                Self::Interrupted
            }
            rusqlite::Error::SqliteFailure(failure, _) => {
                Self::Host(failure.extended_code, error.to_string())
            }
            rusqlite::Error::InvalidColumnType(..) => Self::corrupt(error.to_string()),
            _ => Self::Host(ffi::SQLITE_ERROR, error.to_string()),
        }
    }
}

/// The result code for an error.
pub fn code(error: &Error) -> c_int {
    match *error {
        Error::Constraint(_) => ffi::SQLITE_CONSTRAINT,
        Error::Corrupt(_) => ffi::SQLITE_CORRUPT_VTAB,
        // A constraint that failed in one of our own statements is not the fault of the user's row,
        // so OR IGNORE must not skip it.
        Error::Host(code, _) if code & 0xff == ffi::SQLITE_CONSTRAINT => ffi::SQLITE_ERROR,
        Error::Host(code, _) => code,
        Error::Interrupted => ffi::SQLITE_INTERRUPT,
        Error::Misuse(_) => ffi::SQLITE_ERROR,
    }
}

pub fn out_of_memory() -> Error {
    Error::Host(ffi::SQLITE_NOMEM, "out of memory".into())
}

/// Runs `work`, and turns a panic into an error, since none may reach the host.
pub fn catch_panic(work: impl FnOnce() -> Result<()>) -> Result<()> {
    let panicked = |_| Err(Error::Host(ffi::SQLITE_INTERNAL, "internal error".into()));
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(panicked)
}

/// The outcome of a call that returned this code.
pub fn outcome(code: c_int) -> rusqlite::Result<()> {
    match code {
        ffi::SQLITE_OK => Ok(()),
        _ => Err(rusqlite::Error::SqliteFailure(ffi::Error::new(code), None)),
    }
}
