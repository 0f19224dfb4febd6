//! What a table knows of the transaction that it is in, and of writes that failed half way in it.
//!
//! SQLite does not always undo a failed `xUpdate`. Such a failure is remembered here, and the table
//! refuses all work, and the commit, until a rollback has undone it.

use std::cell::{Cell, RefCell};

use crate::error::{Error, Result};

/// Stands for a savepoint that is still to come.
const LATER: i32 = i32::MAX;

/// A write that failed half way, with no statement journal to undo it.
#[derive(Clone)]
pub struct FailedWrite {
    cause: String,
    /// A rollback to this savepoint, or an earlier one, undoes it.
    savepoint: i32,
    /// Whether the stored rows are untouched, so that `rebuild` is a way out too.
    rows_intact: bool,
    /// After such a `rebuild`: a rollback to this savepoint, or an earlier one, undoes that.
    rebuilt: Option<i32>,
}

#[derive(Default)]
pub struct Transaction {
    open: Cell<bool>,
    /// The table was created in it, and has not yet been told of any savepoint.
    just_created: Cell<bool>,
    /// Inside `xUpdate`.
    writing: Cell<bool>,
    /// After a rename, which ends a load and takes the pages elsewhere: a rollback to this
    /// savepoint, or an earlier one, undoes it.
    renamed: Cell<Option<i32>>,
    failures: RefCell<Vec<FailedWrite>>,
}

/// The right to write, until it is dropped, by a panic too.
pub struct WriteGuard<'a>(&'a Cell<bool>);

impl Drop for WriteGuard<'_> {
    fn drop(&mut self) {
        self.0.set(false);
    }
}

impl Transaction {
    pub fn begin(&self) {
        self.open.set(true);
    }

    /// No `xBegin` follows `xCreate`.
    pub fn begin_by_creating(&self) {
        self.open.set(true);
        self.just_created.set(true);
    }

    pub fn end(&self) {
        self.open.set(false);
        self.just_created.set(false);
        self.failures.take();
    }

    pub fn note_rename(&self) {
        self.renamed.set(Some(LATER));
    }

    /// To be called when the table is used under its name, which it must therefore have again.
    pub fn forget_rename(&self) {
        self.renamed.set(None);
    }

    /// Whether the pages under the table's name may be those of another table by now.
    pub fn is_renamed(&self) -> bool {
        self.renamed.get().is_some()
    }

    pub fn is_open(&self) -> bool {
        self.open.get()
    }

    /// SQLite reports a rollback to a savepoint only to a table that it has told of one.
    pub fn misses_rollbacks(&self) -> bool {
        self.just_created.get()
    }

    pub fn is_writing(&self) -> bool {
        self.writing.get()
    }

    pub fn refuse_if_writing(&self) -> Result<()> {
        if self.is_writing() {
            return Err(Error::misuse("a trigger on its members table may only read it"));
        }
        Ok(())
    }

    pub fn start_write(&self) -> Result<WriteGuard<'_>> {
        self.refuse_if_writing()?;
        self.writing.set(true);
        Ok(WriteGuard(&self.writing))
    }

    pub fn note_failure(&self, cause: String, rows_intact: bool) {
        // Some failures make SQLite roll everything back before it returns to us.
        if self.is_open() {
            let failure = FailedWrite { cause, savepoint: LATER, rows_intact, rebuilt: None };
            self.failures.borrow_mut().push(failure);
        }
    }

    /// A `rebuild` makes up for the failures that left the rows intact.
    pub fn note_rebuild(&self) {
        for failure in self.failures.borrow_mut().iter_mut().filter(|each| each.rows_intact) {
            failure.rebuilt.get_or_insert(LATER);
        }
    }

    pub fn refuse_if_failed(&self) -> Result<()> {
        match self.failures.borrow().iter().find(|failure| failure.rebuilt.is_none()) {
            Some(FailedWrite { cause, .. }) => Err(Error::Misuse(format!(
                "an earlier write failed half way, so this transaction must be rolled back: {cause}"
            ))),
            None => Ok(()),
        }
    }

    /// The failures so far, to be restored if SQLite undoes a statement of ours.
    pub fn failures(&self) -> Vec<FailedWrite> {
        self.failures.borrow().clone()
    }

    pub fn restore(&self, failures: Vec<FailedWrite>) {
        self.failures.replace(if self.is_open() { failures } else { Vec::new() });
    }

    pub fn savepoint(&self, number: i32) {
        self.just_created.set(false);
        self.renamed.set(self.renamed.get().map(|savepoint| savepoint.min(number - 1)));
        for failure in self.failures.borrow_mut().iter_mut().filter(|_| !self.is_writing()) {
            failure.savepoint = failure.savepoint.min(number - 1);
            failure.rebuilt = failure.rebuilt.map(|savepoint| savepoint.min(number - 1));
        }
    }

    pub fn rollback_to(&self, number: i32) {
        self.renamed.set(self.renamed.get().filter(|&savepoint| number > savepoint));
        self.failures.borrow_mut().retain_mut(|failure| {
            failure.rebuilt.take_if(|savepoint| number <= *savepoint);
            number > failure.savepoint
        });
    }
}
