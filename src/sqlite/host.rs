//! Safe handles on the host: its connection, statements kept between calls, and raw values.

use std::cell::Cell;
use std::ffi::c_int;
use std::marker::PhantomData;
use std::rc::Rc;

use rusqlite::{Connection, Row, Statement, ffi};

use crate::error::{Error, Result};
use crate::format::Value;

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        match error {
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
        // Not the row's fault, so OR IGNORE must not pass over it.
        Error::Host(code, _) if code & 0xff == ffi::SQLITE_CONSTRAINT => ffi::SQLITE_ERROR,
        Error::Host(code, _) => code,
        Error::Misuse(_) => ffi::SQLITE_ERROR,
    }
}

/// The connection that the extension was registered on. It does not close it.
#[derive(Clone)]
pub struct Db(Rc<Connection>);

impl std::ops::Deref for Db {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.0
    }
}

impl Db {
    pub fn borrow(connection: &Connection) -> rusqlite::Result<Self> {
        // SAFETY: every copy ends up in the module or a function of this connection, and SQLite
        // drops those before it frees the handle.
        unsafe { Connection::from_handle(connection.handle()) }.map(|db| Self(Rc::new(db)))
    }

    /// Runs `work`, hiding its inserts from `last_insert_rowid()`.
    pub fn keeping_rowid<T>(&self, work: impl FnOnce() -> T) -> T {
        let rowid = self.last_insert_rowid();
        let result = work();
        // SAFETY: the handle is live.
        unsafe { ffi::sqlite3_set_last_insert_rowid(self.handle(), rowid) };
        result
    }

    /// Reads every row of a statement that is not worth keeping.
    pub fn all<T>(
        &self,
        sql: &str,
        parameters: impl rusqlite::Params,
        read: impl FnMut(&Row<'_>) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>> {
        Ok(self.prepare(sql)?.query_map(parameters, read)?.collect::<Result<_, _>>()?)
    }

    /// A statement, prepared when first used.
    pub fn sql(&self, text: String) -> Sql {
        Sql { prepared: Cell::new(None), text, db: self.clone() }
    }
}

/// A statement that is kept between calls.
pub struct Sql {
    /// Declared before `db`, so dropped before it. Empty while in use, so a call that SQLite
    /// makes from inside this one prepares its own copy.
    prepared: Cell<Option<Statement<'static>>>,
    text: String,
    db: Db,
}

impl Sql {
    pub fn with<T>(&self, run: impl FnOnce(&mut Statement<'_>) -> Result<T>) -> Result<T> {
        let mut statement = match self.prepared.take() {
            Some(statement) => statement,
            // SAFETY: the statement borrows the connection inside `db`, which does not move and
            // outlives it; `run` cannot keep it.
            None => unsafe { &*Rc::as_ptr(&self.db.0) }.prepare(&self.text)?,
        };
        let result = run(&mut statement);
        self.prepared.set(Some(statement));
        result
    }

    /// Returns the number of rows changed.
    pub fn execute(&self, parameters: impl rusqlite::Params) -> Result<usize> {
        self.with(|statement| {
            // Under `PRAGMA count_changes` a write returns a row, which rusqlite would refuse.
            let mut rows = statement.query(parameters)?;
            while rows.next()?.is_some() {}
            Ok(self.db.changes() as usize)
        })
    }

    /// Reads the first row, if there is one.
    pub fn first<T>(
        &self,
        parameters: impl rusqlite::Params,
        read: impl FnOnce(&Row<'_>) -> Result<T>,
    ) -> Result<Option<T>> {
        self.with(|statement| statement.query(parameters)?.next()?.map(read).transpose())
    }

    /// The first column of the first row.
    pub fn integer(&self, parameters: impl rusqlite::Params) -> Result<Option<i64>> {
        self.first(parameters, |row| Ok(row.get(0)?))
    }

    pub fn finalize(&self) {
        self.prepared.take();
    }
}

/// Sets the result of a function or a column.
///
/// # Safety
///
/// `result` must be the context of the call in progress.
pub unsafe fn answer(result: *mut ffi::sqlite3_context, value: Value<'_>) {
    // SAFETY: the caller's promise. SQLite copies text and blobs at once.
    unsafe {
        let (copy, utf8) = (ffi::SQLITE_TRANSIENT(), ffi::SQLITE_UTF8 as u8);
        match value {
            Value::Null => {}
            Value::Integer(integer) => ffi::sqlite3_result_int64(result, integer),
            Value::Real(real) => ffi::sqlite3_result_double(result, real),
            // An empty slice's pointer dangles, and SQLite may look for a terminator there.
            Value::Text([]) => ffi::sqlite3_result_text64(result, c"".as_ptr(), 0, copy, utf8),
            Value::Text(text) => {
                let (start, len) = (text.as_ptr().cast(), text.len() as u64);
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

pub fn out_of_memory() -> Error {
    Error::Host(ffi::SQLITE_NOMEM, "out of memory".into())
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
                let (start, len) =
                    (ffi::sqlite3_value_blob(value), ffi::sqlite3_value_bytes(value));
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
