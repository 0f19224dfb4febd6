//! The values that SQLite passes to a callback, and takes from it.

use std::ffi::c_int;
use std::marker::PhantomData;

use rusqlite::ffi;

use super::errors::out_of_memory;
use crate::error::Result;
use crate::format::Value;

/// Sets the result of a function or a column.
///
/// # Safety
///
/// `result` must be the context of the call in progress.
pub unsafe fn answer(result: *mut ffi::sqlite3_context, value: Value<'_>) {
    // SAFETY: the caller's promise. SQLite copies text and blobs at once.
    unsafe {
        let copy = ffi::SQLITE_TRANSIENT();
        let utf8 = ffi::SQLITE_UTF8 as u8;
        match value {
            Value::Null => {}
            Value::Integer(integer) => ffi::sqlite3_result_int64(result, integer),
            Value::Real(real) => ffi::sqlite3_result_double(result, real),
            // An empty slice's pointer dangles, and SQLite may look for a terminator there.
            Value::Text([]) => ffi::sqlite3_result_text64(result, c"".as_ptr(), 0, copy, utf8),
            Value::Text(text) => {
                let start = text.as_ptr().cast();
                let len = text.len() as u64;
                ffi::sqlite3_result_text64(result, start, len, copy, utf8);
            }
            Value::Blob([]) => ffi::sqlite3_result_zeroblob(result, 0),
            Value::Blob(blob) => {
                ffi::sqlite3_result_blob64(result, blob.as_ptr().cast(), blob.len() as u64, copy);
            }
        }
    }
}

/// An argument of a callback.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Argument<'a>(*mut ffi::sqlite3_value, PhantomData<&'a ()>);

impl<'a> Argument<'a> {
    /// # Safety
    ///
    /// `values` must point to `count` protected values that live for `'a`.
    pub unsafe fn slice(count: c_int, values: *mut *mut ffi::sqlite3_value) -> &'a [Self] {
        // SAFETY: `Argument` is transparent, and the caller vouches for the rest.
        unsafe { slice(values.cast_const().cast(), count) }
    }

    /// Whether this is a column that an UPDATE leaves alone.
    pub fn is_unchanged(self) -> bool {
        // SAFETY: the value is live.
        unsafe { ffi::sqlite3_value_nochange(self.0) != 0 }
    }

    pub fn get(self) -> Result<Value<'a>> {
        // SAFETY: the value is live, and is only ever read as the type that it has, so its bytes
        // stay where they are.
        unsafe { read(self.0) }
    }

    /// Text as a numeric column would store it. The argument itself is converted, since
    /// `sqlite3_value_numeric_type` crashes SQLite 3.53 on a copy, which has no connection.
    pub fn to_number(self) -> Result<Value<'a>> {
        // SAFETY: the value is live, and the conversion neither moves nor frees its text.
        unsafe {
            ffi::sqlite3_value_numeric_type(self.0);
            read(self.0)
        }
    }

    /// A number as a text column would store it.
    pub fn to_text(self) -> Result<Value<'a>> {
        match self.get()? {
            // SAFETY: the value is live, and a number has no bytes that anyone may be reading.
            Value::Integer(_) | Value::Real(_) => unsafe { text(self.0) },
            other => Ok(other),
        }
    }
}

/// # Safety
///
/// `start` must point to `len` elements that live for `'a`, or `len` must be 0.
pub unsafe fn slice<'a, T>(start: *const T, len: c_int) -> &'a [T] {
    match usize::try_from(len) {
        // SAFETY: the caller's promise.
        Ok(len @ 1..) if !start.is_null() => unsafe { std::slice::from_raw_parts(start, len) },
        _ => &[],
    }
}

/// # Safety
///
/// `value` must be protected, and neither freed nor converted during `'a`.
unsafe fn read<'a>(value: *mut ffi::sqlite3_value) -> Result<Value<'a>> {
    // SAFETY: the caller's promise. The length is asked for after the bytes, as SQLite advises.
    unsafe {
        Ok(match ffi::sqlite3_value_type(value) {
            ffi::SQLITE_INTEGER => Value::Integer(ffi::sqlite3_value_int64(value)),
            ffi::SQLITE_FLOAT => Value::Real(ffi::sqlite3_value_double(value)),
            ffi::SQLITE_TEXT => text(value)?,
            ffi::SQLITE_BLOB => {
                let start = ffi::sqlite3_value_blob(value);
                let len = ffi::sqlite3_value_bytes(value);
                if start.is_null() && len > 0 {
                    return Err(out_of_memory());
                }
                Value::Blob(slice(start.cast(), len))
            }
            _ => Value::Null,
        })
    }
}

/// # Safety
///
/// As for [`read`]; and the value must not be NULL.
unsafe fn text<'a>(value: *mut ffi::sqlite3_value) -> Result<Value<'a>> {
    // SAFETY: the caller's promise.
    unsafe {
        let start = ffi::sqlite3_value_text(value);
        let text = (!start.is_null()).then(|| slice(start, ffi::sqlite3_value_bytes(value)));
        text.map(Value::Text).ok_or_else(out_of_memory)
    }
}
