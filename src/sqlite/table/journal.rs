//! Running work inside a statement of our own, which SQLite undoes whole if it fails. The user's
//! statement may have no journal, and SAVEPOINT is not allowed inside it.

use std::cell::Cell;
use std::rc::Rc;

use crate::error::{Error, Result};
use crate::sqlite::host::{Db, Sql};
use crate::sqlite::name::Name;

/// A connection's place for the work that waits for `dynmis_atomically()`.
#[derive(Clone, Default)]
pub struct Waiting(Rc<Cell<Option<Job>>>);

/// Returns whether it succeeded.
type Job = Box<dyn FnOnce() -> bool>;

impl Waiting {
    /// Does the work, if there is any.
    pub fn run(&self) -> Result<()> {
        let done = self.0.take().is_none_or(|job| job());
        if done { Ok(()) } else { Err(Error::misuse("the write failed")) }
    }
}

pub struct Journal {
    /// It gets a statement journal, calls `dynmis_atomically()`, and inserts nothing.
    statement: Sql,
    waiting: Waiting,
}

impl Journal {
    pub fn new(db: &Db, name: &Name, waiting: Waiting) -> Self {
        let objects = name.shadow("objects");
        let sql = format!("INSERT INTO {objects}(id) SELECT 0 WHERE dynmis_atomically()");
        Self { statement: db.sql(sql), waiting }
    }

    /// Opens and closes the statement's savepoint, of which SQLite tells the table.
    pub fn touch(&self) -> Result<()> {
        self.statement.execute([]).map(drop)
    }

    pub fn run(&self, work: impl FnOnce() -> Result<()> + 'static) -> Result<()> {
        let failure = Rc::new(Cell::new(None));
        let report = failure.clone();
        let job = move || work().map_err(|error| report.set(Some(error))).is_ok();
        self.waiting.0.set(Some(Box::new(job)));
        let outcome = self.touch();
        self.waiting.0.take();
        outcome.map_err(|error| failure.take().unwrap_or(error))
    }
}
