//! The connection, and statements that are kept between calls.

use std::cell::Cell;
use std::ffi::c_int;
use std::rc::Rc;

use rusqlite::{Connection, Row, Statement, ffi};

use crate::error::Result;

/// The limits on how long and how deep a statement may be.
pub const STATEMENT_LIMITS: [c_int; 7] = [
    ffi::SQLITE_LIMIT_SQL_LENGTH,
    ffi::SQLITE_LIMIT_COLUMN,
    ffi::SQLITE_LIMIT_EXPR_DEPTH,
    ffi::SQLITE_LIMIT_COMPOUND_SELECT,
    ffi::SQLITE_LIMIT_VDBE_OP,
    ffi::SQLITE_LIMIT_FUNCTION_ARG,
    ffi::SQLITE_LIMIT_VARIABLE_NUMBER,
];

/// A handle on the connection that the extension was registered on. Dropping it does not close the
/// connection.
#[derive(Clone)]
pub struct Db {
    connection: Rc<Connection>,
    handle: *mut ffi::sqlite3,
    /// How often [`Db::expire_writes`] has been called.
    expiries: Rc<Cell<u64>>,
}

impl std::ops::Deref for Db {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.connection
    }
}

impl Db {
    pub fn borrow(connection: &Connection) -> rusqlite::Result<Self> {
        // SAFETY: every copy ends up in the module or a function of this connection, and SQLite
        // drops those before it frees the handle.
        unsafe { Self::of(connection.handle()) }
    }

    /// A new wrapper for the same connection, for use in a callback of `sqlite3_prepare`. While
    /// rusqlite prepares a statement, any other use of the existing wrapper panics.
    pub fn afresh(&self) -> rusqlite::Result<Self> {
        // SAFETY: the handle is live, and callers drop the copy before they return.
        unsafe { Self::of(self.handle) }
    }

    /// # Safety
    ///
    /// The handle must outlive every copy of the result.
    unsafe fn of(handle: *mut ffi::sqlite3) -> rusqlite::Result<Self> {
        // SAFETY: the caller's promise.
        let connection = Rc::new(unsafe { Connection::from_handle(handle) }?);
        Ok(Self { connection, handle, expiries: Rc::default() })
    }

    /// Runs `work`, hiding its inserts from `last_insert_rowid()`.
    pub fn keeping_rowid<T>(&self, work: impl FnOnce() -> T) -> T {
        let rowid = self.last_insert_rowid();
        let result = work();
        // SAFETY: the handle is live.
        unsafe { ffi::sqlite3_set_last_insert_rowid(self.handle(), rowid) };
        result
    }

    /// Runs `work` with some of `sqlite3_limit`'s limits lifted. They are meant for the user's SQL.
    pub fn unlimited<T, const N: usize>(&self, limits: [c_int; N], work: impl FnOnce() -> T) -> T {
        struct Lifted<'a, const N: usize>(&'a Db, [(c_int, c_int); N]);
        impl<const N: usize> Drop for Lifted<'_, N> {
            fn drop(&mut self) {
                for (limit, value) in self.1 {
                    self.0.set_limit(limit, value);
                }
            }
        }
        let _lifted = Lifted(self, limits.map(|limit| (limit, self.set_limit(limit, c_int::MAX))));
        work()
    }

    /// Sets one of SQLite's limits, and returns its former value.
    fn set_limit(&self, limit: c_int, value: c_int) -> c_int {
        // SAFETY: the handle is live.
        unsafe { ffi::sqlite3_limit(self.handle, limit, value) }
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

    /// Forces every cached statement that writes to be prepared again before it next runs.
    ///
    /// After a change of schema SQLite does that by itself, but only once the statement has
    /// started, so it must first undo the start. Inside a user's UPDATE OR REPLACE, whose cursor is
    /// pinned, that undo fails and SQLite rolls back the entire transaction.
    pub fn expire_writes(&self) {
        self.expiries.set(self.expiries.get() + 1);
    }

    /// A statement, prepared when first used.
    pub fn sql(&self, text: String) -> Sql {
        Sql { prepared: Cell::new(None), expiries: Cell::new(0), text, db: self.clone() }
    }
}

/// A statement that is kept between calls.
pub struct Sql {
    /// Declared before `db`, so dropped before it. Empty while in use, so a call that SQLite
    /// makes from inside this one prepares its own copy.
    prepared: Cell<Option<Statement<'static>>>,
    /// The value of `Db::expiries` when this statement was last executed.
    expiries: Cell<u64>,
    text: String,
    db: Db,
}

impl Sql {
    pub fn with<T>(&self, run: impl FnOnce(&mut Statement<'_>) -> Result<T>) -> Result<T> {
        let mut statement = match self.prepared.take() {
            Some(statement) => statement,
            // SAFETY: the statement borrows the connection inside `db`, which does not move and
            // outlives it; `run` cannot keep it.
            None => unsafe { &*Rc::as_ptr(&self.db.connection) }.prepare(&self.text)?,
        };
        #[cfg(all(test, not(feature = "loadable")))]
        crate::sqlite::panics::strike_if_due();
        let result = run(&mut statement);
        self.prepared.set(Some(statement));
        result
    }

    /// Returns the number of rows changed.
    pub fn execute(&self, parameters: impl rusqlite::Params) -> Result<usize> {
        let expiries = self.db.expiries.get();
        if self.expiries.replace(expiries) != expiries {
            self.finalize();
        }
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
