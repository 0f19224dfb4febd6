//! Registers a scalar SQL function.
//!
//! rusqlite's own wrapper sets an error's code and then its message, which resets the code. A caller
//! could not tell a busy database, an interrupt or damage from a misspelt name.

use std::ffi::{CString, c_int, c_void};

use rusqlite::functions::FunctionFlags;
use rusqlite::types::{ToSqlOutput, ValueRef};
use rusqlite::{ToSql, ffi};

use super::argument::{Argument, answer};
use super::db::Db;
use super::errors;
use crate::error::{Error, Result};
use crate::format::Value;

/// A function's name, for its errors, and its body. That need not be `Send`: it is reached through
/// one connection alone, and SQLite lets one thread at a time into that.
pub struct Function {
    name: &'static str,
    body: Box<Body>,
}

type Body = dyn Fn(&[Value<'_>]) -> Result<Box<dyn ToSql>>;

impl Function {
    pub fn new<T: ToSql + 'static>(
        name: &'static str,
        body: impl Fn(&[Value<'_>]) -> Result<T> + 'static,
    ) -> Self {
        Self {
            name,
            body: Box::new(move |arguments| body(arguments).map(|result| Box::new(result) as _)),
        }
    }
}

/// Registers a function that takes `arguments` arguments, or any number if that is -1.
pub fn register(
    db: &Db,
    function: Function,
    arguments: c_int,
    flags: FunctionFlags,
) -> rusqlite::Result<()> {
    unsafe extern "C" fn release(function: *mut c_void) {
        // SAFETY: this is the box made below, and SQLite calls this once.
        drop(unsafe { Box::from_raw(function.cast::<Function>()) });
    }
    let text = CString::new(function.name)?;
    let flags = flags.bits() | ffi::SQLITE_UTF8;
    let data = Box::into_raw(Box::new(function)).cast();
    // SAFETY: SQLite copies the name, and owns `data` from here on, also if this fails.
    let code = unsafe {
        let db = db.handle();
        let name = text.as_ptr();
        ffi::sqlite3_create_function_v2(
            db,
            name,
            arguments,
            flags,
            data,
            Some(call),
            None,
            None,
            Some(release),
        )
    };
    errors::outcome(code)
}

/// # Safety
///
/// Only for SQLite to call, with a [`Function`] as the user data.
pub unsafe extern "C" fn call(
    context: *mut ffi::sqlite3_context,
    count: c_int,
    values: *mut *mut ffi::sqlite3_value,
) {
    // SAFETY: the caller's promise, and SQLite passes `count` protected values.
    let (Function { name, body }, arguments) = unsafe {
        (&*ffi::sqlite3_user_data(context).cast::<Function>(), Argument::slice(count, values))
    };
    let work = || {
        let result = body(&arguments.iter().map(|each| each.get()).collect::<Result<Vec<_>>>()?)?;
        let output = result.to_sql()?;
        let value = match &output {
            ToSqlOutput::Borrowed(value) => *value,
            ToSqlOutput::Owned(value) => value.into(),
            _ => ValueRef::Null,
        };
        // SAFETY: the context is this call's.
        unsafe { answer(context, value.into()) };
        Ok(())
    };
    let Err(error) = errors::catch_panic(work) else { return };
    // A bad value in a function is a plain error, since it breaks no constraint of the calling
    // statement.
    let code =
        if let Error::Constraint(_) = error { ffi::SQLITE_ERROR } else { errors::code(&error) };
    let plain = error == Error::Interrupted || *name == "match";
    let message = if plain { error.to_string() } else { format!("{name}: {error}") };
    let message = message.replace('\0', "\u{fffd}") + "\0";
    // SAFETY: the context is this call's, and SQLite copies the message up to its terminator.
    unsafe {
        ffi::sqlite3_result_error(context, message.as_ptr().cast(), -1);
        ffi::sqlite3_result_error_code(context, code);
    }
}
