//! What a table knows of the transaction that it is in, and of writes that failed half way in it.
//!
//! SQLite does not always undo a failed `xUpdate`. Such a failure is remembered here, and the table
//! refuses all work, and the commit, until a rollback has undone it.

use std::cell::{Cell, RefCell};

use crate::error::{Error, Result};

/// A savepoint number higher than any real one, so that a rollback to any savepoint that is already
/// open counts as going back far enough.
const LATER: i32 = i32::MAX;

/// A write that failed half way, with no statement journal to undo it.
#[derive(Clone)]
pub struct FailedWrite {
    cause: String,
    /// A rollback to this savepoint, or an earlier one, undoes it.
    savepoint: i32,
    /// Whether the stored rows are untouched, so that `rebuild` is a way out too.
    rows_intact: bool,
    /// Set once a `rebuild` has repaired this failure. A rollback to this savepoint, or an earlier
    /// one, undoes the repair.
    rebuilt: Option<i32>,
}

#[derive(Default)]
pub struct Transaction {
    open: Cell<bool>,
    /// Whether the table was created in this transaction and has not yet been told of any
    /// savepoint.
    just_created: Cell<bool>,
    /// Whether a write to the table is in progress.
    writing: Cell<bool>,
    /// Set after a rename, which ends a load and moves the pages to another name. A rollback to
    /// this savepoint, or an earlier one, undoes the rename.
    renamed: Cell<Option<i32>>,
    failures: RefCell<Vec<FailedWrite>>,
}

/// Marks a write as in progress until it is dropped, which also happens on a panic.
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

    /// Notes that a transaction is open because the table was just created. SQLite does not call
    /// `xBegin` after `xCreate`.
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

    /// Forgets a rename. Call it when the table is used under its original name, which shows that
    /// the rename was undone.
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

    /// Whether the table might not hear of a rollback. SQLite reports a rollback to a savepoint
    /// only to tables that it has told about a savepoint.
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
        if self.is_writing() {
            return;
        }
        for failure in self.failures.borrow_mut().iter_mut() {
            failure.savepoint = failure.savepoint.min(number - 1);
            failure.rebuilt = failure.rebuilt.map(|savepoint| savepoint.min(number - 1));
        }
    }

    pub fn rollback_to(&self, number: i32) {
        self.renamed.set(self.renamed.get().filter(|&savepoint| number > savepoint));
        self.failures.borrow_mut().retain_mut(|failure| {
            if failure.rebuilt.is_some_and(|savepoint| number <= savepoint) {
                failure.rebuilt = None;
            }
            number > failure.savepoint
        });
    }
}
