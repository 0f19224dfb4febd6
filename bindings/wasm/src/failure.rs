//! Errors on their way to JavaScript.

use js_sys::Array;
use rusqlite::{Error, ffi};
use wasm_bindgen::JsValue;

/// An error that leaves the database usable.
pub struct Failure {
    /// SQLite's extended result code.
    pub code: i32,
    pub message: String,
}

impl Failure {
    pub fn misuse(message: impl Into<String>) -> Self {
        Self { code: ffi::SQLITE_MISUSE, message: message.into() }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::SqlInputError { error, msg, .. } => {
                Self { code: error.extended_code, message: msg }
            }
            Error::SqliteFailure(cause, _) => {
                Self { code: cause.extended_code, message: error.to_string() }
            }
            Error::MultipleStatement => Self::misuse("got several statements: use exec for those"),
            Error::InvalidParameterCount(given, expected) => {
                Self::misuse(format!("expected {expected} parameters, got {given}"))
            }
            _ => Self::misuse(error.to_string()),
        }
    }
}

/// A failure is thrown as the pair `[code, message]`, which `index.js` can tell from a trap.
impl From<Failure> for JsValue {
    fn from(failure: Failure) -> Self {
        Array::of2(&failure.code.into(), &failure.message.into()).into()
    }
}
