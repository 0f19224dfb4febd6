//! Runs work inside a statement of our own, which SQLite undoes entirely if it fails. This is
//! needed because the user's statement may have no journal, and SAVEPOINT is not allowed inside it.

use std::cell::Cell;
use std::rc::Rc;

use crate::error::{Error, Result};
use crate::sqlite::host::{Db, Sql};
use crate::sqlite::name::Name;

/// The slot, one for each connection, that holds the job that `dynmis_atomically()` will run.
#[derive(Clone, Default)]
pub struct Waiting(Rc<Cell<Option<Job>>>);

/// Work to run inside the journal's statement. It returns whether it succeeded.
type Job = Box<dyn FnOnce() -> bool>;

impl Waiting {
    /// Does the work, if there is any.
    pub fn run(&self) -> Result<()> {
        let done = self.0.take().is_none_or(|job| job());
        if done { Ok(()) } else { Err(Error::misuse("the write failed")) }
    }
}

pub struct Journal {
    /// An INSERT that makes SQLite open a statement journal, calls `dynmis_atomically()`, and
    /// inserts nothing.
    statement: Sql,
    waiting: Waiting,
}

impl Journal {
    pub fn new(db: &Db, name: &Name, waiting: Waiting) -> Self {
        let objects = name.shadow("objects");
        let sql = format!("INSERT INTO {objects}(id) SELECT 0 WHERE dynmis_atomically()");
        Self { statement: db.sql(sql), waiting }
    }

    /// Runs the statement, which opens and closes a savepoint that SQLite reports to the table.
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
