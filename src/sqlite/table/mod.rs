//! One table on one connection: its parts, and how its cached set follows transactions (P6).
//!
//! Dirty pages are written back before every savepoint and at commit. So all that is dirty is
//! newer than every savepoint, and a rollback has only to drop the cache. Outside a transaction
//! the cache is trusted only while the stored header is the one that it last saw.
//!
//! SQLite calls back from inside our own statements, so nothing here takes `&mut self`.

mod cached_set;
mod journal;
mod transaction;

use std::cell::Cell;
use std::rc::Rc;

use rusqlite::ffi::{SQLITE_ERROR, SQLITE_LOCKED_SHAREDCACHE};

use super::declare::{Row, Schema};
use super::host::{Db, catch_panic};
use super::name::Name;
use super::shadows::Shadows;
use super::tracking::Tracking;
use crate::error::{Error, Result};
use crate::set::{Set, Storage};
use cached_set::CachedSet;
use journal::Journal;
pub use journal::Waiting;
use transaction::Transaction;

pub struct Table {
    /// A number that identifies this table among all that the connection has ever connected.
    number: u64,
    shadows: Rc<Shadows>,
    tracking: Tracking,
    set: CachedSet,
    transaction: Transaction,
    journal: Journal,
    /// The most bytes of decoded pages to keep. It outlives the table's other state.
    cache: Rc<Cell<usize>>,
    /// Counts writes and rollbacks, so that a cursor knows when to look again.
    version: Cell<u64>,
    /// The row that the newest cursor found by id, and the version then. `DELETE … WHERE id = ?`
    /// need not read it twice.
    looked_up: Cell<Option<(u64, Row)>>,
}

impl Table {
    /// Makes a table without reading or writing the database, so that a damaged table can still be
    /// rebuilt or dropped.
    pub fn new(
        db: &Db,
        number: u64,
        name: Name,
        schema: Schema,
        waiting: Waiting,
        cache: Rc<Cell<usize>>,
    ) -> Self {
        let journal = Journal::new(db, &name, waiting);
        let shadows = Rc::new(Shadows::new(db, name, schema));
        Self {
            number,
            tracking: Tracking::new(&shadows),
            shadows,
            set: CachedSet::default(),
            transaction: Transaction::default(),
            journal,
            cache,
            version: Cell::new(0),
            looked_up: Cell::new(None),
        }
    }

    pub fn number(&self) -> u64 {
        self.number
    }

    pub fn name(&self) -> &Name {
        &self.shadows.name
    }

    pub fn schema(&self) -> &Schema {
        &self.shadows.schema
    }

    pub fn shadows(&self) -> &Shadows {
        &self.shadows
    }

    pub fn tracking(&self) -> &Tracking {
        &self.tracking
    }

    pub fn version(&self) -> u64 {
        self.version.get()
    }

    pub fn remember_row(&self, row: Option<Row>) {
        self.looked_up.set(row.map(|row| (self.version(), row)));
    }

    /// The remembered row, unless the table has changed since.
    pub fn take_row(&self) -> Option<Row> {
        self.looked_up.take().filter(|(version, _)| *version == self.version()).map(|(_, row)| row)
    }

    pub fn create(&self) -> Result<()> {
        self.shadows.create(false)?;
        self.keeping_changes(|| Set::create(&self.schema().settings, self.storage()))?;
        self.transaction.begin_by_creating();
        Ok(())
    }

    pub fn destroy(&self) -> Result<()> {
        self.refuse_if_writing()?;
        // A table cannot be dropped during a load: if the drop were rolled back, SQLite would not
        // tell the table about the COMMIT that ends the load.
        self.refuse_if_loading()?;
        // If the drop fails, or is rolled back to a savepoint, earlier writes must still be there.
        self.flush()?;
        self.shadows.destroy()?;
        self.tracking.drop_triggers()?;
        self.end_transaction(true);
        Ok(())
    }

    /// Renames the shadow tables. SQLite then connects the table again under its new name.
    pub fn rename(&self, table: &str) -> Result<()> {
        self.schema().check_name(table)?;
        self.refuse_if_writing()?;
        self.refuse_if_unusable()?;
        // By now SQLite has put the new name in the triggers, if it is going to.
        if self.tracking.count_triggers()? > 0 {
            return Err(Error::misuse(
                "under PRAGMA legacy_alter_table its triggers would keep the old name: \
                 turn that off, or call dynmis_untrack first",
            ));
        }
        self.sync()?;
        self.forget();
        self.shadows.rename(table)?;
        self.transaction.note_rename();
        Ok(())
    }

    fn storage(&self) -> Storage {
        Storage { pages: self.shadows.clone(), rows: self.shadows.clone(), cache: self.cache.get() }
    }

    /// Runs `work` on the set, opening it if need be.
    pub fn with_set<T>(&self, work: impl FnOnce(&mut Set) -> Result<T>) -> Result<T> {
        let open = || {
            self.transaction.refuse_if_failed()?;
            Set::open(&self.schema().settings, self.storage())
        };
        match self.set.with(open, work) {
            Err(Error::Corrupt(_)) if self.is_being_written_elsewhere() => {
                self.forget();
                let why = "its index is locked while another connection writes it";
                Err(Error::Host(SQLITE_LOCKED_SHAREDCACHE, why.into()))
            }
            outcome => outcome,
        }
    }

    /// With a shared cache and `read_uncommitted`, a reader sees the pages of a write in progress,
    /// which do not fit together. That is not damage.
    fn is_being_written_elsewhere(&self) -> bool {
        if self.transaction.is_open() || !self.shadows.reads_uncommitted() {
            return false;
        }
        match self.set.if_open(|set| set.is_current()) {
            Ok(Some(is_current)) => !is_current,
            _ => Set::is_unflushed(&*self.shadows).unwrap_or(false),
        }
    }

    /// Puts an empty set in the old one's place, for `rebuild`.
    pub fn clear_set(&self) -> Result<()> {
        // A rebuild may replace a damaged set, but not one that is in a later format.
        match Set::open(&self.schema().settings, self.storage()) {
            Ok(_) | Err(Error::Corrupt(_)) => self.transaction.note_rebuild(),
            Err(error) => return Err(error),
        }
        self.transaction.refuse_if_failed()?;
        self.forget();
        self.shadows.delete_pages()?;
        Set::create(&self.schema().settings, self.storage()).map(drop)
    }

    pub fn set_cache(&self, kibibytes: usize) -> Result<()> {
        self.flush()?;
        self.cache.set(kibibytes.saturating_mul(1024));
        self.forget();
        Ok(())
    }

    /// Drops all that is cached, unwritten pages included.
    pub fn forget(&self) {
        self.tracking.forget();
        self.version.set(self.version() + 1);
        self.set.forget();
    }

    /// Drops the cache if another connection has written the table.
    pub fn refresh(&self) -> Result<()> {
        // A table that has just been created is not told about rollbacks, and one could bring back
        // an older table of the same name. So its header is checked even inside a transaction.
        let informed = self.transaction.is_open() && !self.transaction.misses_rollbacks();
        if !informed && self.set.if_open(|set| set.is_current())? == Some(false) {
            self.forget();
        }
        Ok(())
    }

    fn flush(&self) -> Result<()> {
        if self.transaction.is_writing() {
            return self.set.if_open(Set::flush).map(drop);
        }
        if self.set.if_open(|set| Ok(set.is_dirty()))? == Some(true) {
            self.keeping_changes(|| self.set.if_open(Set::flush))?;
        }
        Ok(())
    }

    /// Runs `work`, and hides its writes from `changes()`. That is for work outside `xUpdate`, where
    /// no statement of the user's sets it afterwards.
    pub fn keeping_changes<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let changes = self.shadows.db.changes();
        let result = work()?;
        if self.shadows.db.changes() != changes {
            self.set.if_open(Set::flush)?;
            let _guard = self.transaction.start_write()?;
            self.shadows.set_changes(changes)?;
        }
        Ok(result)
    }

    pub fn begin_load(&self) -> Result<()> {
        self.transaction.forget_rename();
        self.with_set(|set| {
            set.begin_load();
            Ok(())
        })
    }

    /// Whether the members are waiting for the end of a load.
    pub fn is_loading(&self) -> Result<bool> {
        if let Some(is_loading) = self.set.if_open(|set| Ok(set.is_loading()))? {
            return Ok(is_loading);
        } else if !self.transaction.is_open() || self.transaction.is_renamed() {
            return Ok(false);
        }
        match Set::is_loading_in(&*self.shadows) {
            // The table of pages is missing.
            Err(Error::Host(SQLITE_ERROR, _)) => Ok(false),
            outcome => outcome,
        }
    }

    pub fn refuse_if_loading(&self) -> Result<()> {
        if self.is_loading()? { self.with_set(|set| set.refuse_if_loading()) } else { Ok(()) }
    }

    pub fn refuse_if_writing(&self) -> Result<()> {
        self.transaction.refuse_if_writing()
    }

    /// Refuses a table after a failed write, or in a later format. A damaged one may still be read.
    pub fn refuse_if_unusable(&self) -> Result<()> {
        self.refresh()?;
        match self.with_set(|_| Ok(())) {
            Err(Error::Corrupt(_) | Error::Host(SQLITE_ERROR | SQLITE_LOCKED_SHAREDCACHE, _)) => {
                Ok(())
            }
            outcome => outcome,
        }
    }

    /// Runs `work` as the table's one writer.
    pub fn writing<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let _guard = self.transaction.start_write()?;
        self.version.set(self.version() + 1);
        if self.transaction.misses_rollbacks() {
            self.journal.touch()?;
        }
        let result = self.shadows.db.keeping_rowid(work)?;
        // In autocommit mode no mark is needed, because the statement commits before anyone could
        // copy the database.
        if !self.shadows.db.is_autocommit() {
            self.irrevocably(false, || self.set.if_open(Set::mark_unflushed))?;
        }
        Ok(result)
    }

    /// Runs a part of a write that nothing undoes. Should it fail or panic, the table refuses all
    /// work, and the commit, until a rollback.
    pub fn irrevocably<T>(&self, rows_intact: bool, work: impl FnOnce() -> Result<T>) -> Result<T> {
        struct Attempt<'a> {
            table: &'a Table,
            rows_intact: bool,
            failure: Option<String>,
        }
        impl Drop for Attempt<'_> {
            fn drop(&mut self) {
                if let Some(cause) = self.failure.take() {
                    self.table.forget();
                    self.table.transaction.note_failure(cause, self.rows_intact);
                }
            }
        }
        let mut attempt = Attempt { table: self, rows_intact, failure: Some(String::new()) };
        let result = work();
        attempt.failure = result.as_ref().err().map(Error::to_string);
        result
    }

    /// Does all of `work`, or none of it.
    pub fn atomically(
        self: &Rc<Self>,
        work: impl FnOnce(&Self) -> Result<()> + 'static,
    ) -> Result<()> {
        self.flush()?;
        let table = self.clone();
        let failures = self.transaction.failures();
        let outcome = self.journal.run(move || work(&table));
        if outcome.is_err() {
            self.forget();
            self.transaction.restore(failures);
        }
        if !self.transaction.is_open() {
            self.shadows.members.release();
        }
        outcome
    }

    pub fn begin(&self) -> Result<()> {
        self.shadows.expire_stale_statements();
        self.refresh()?;
        self.transaction.begin();
        Ok(())
    }

    pub fn sync(&self) -> Result<()> {
        self.transaction.refuse_if_failed()?;
        self.flush()
    }

    pub fn end_transaction(&self, rolled_back: bool) {
        if rolled_back {
            self.forget();
        }
        self.transaction.end();
        self.tracking.end_transaction();
        self.shadows.members.release();
    }

    /// Flushes the set before a savepoint. Savepoints that our own statements open during a write
    /// need no flush, since they end before the write does and cover no page.
    pub fn savepoint(&self, number: i32) -> Result<()> {
        let ours = self.transaction.is_writing();
        let mut flushed = Ok(());
        if !ours {
            let flush = || {
                self.shadows.expire_stale_statements();
                self.flush()
            };
            // A rollback to this savepoint drops the unwritten pages. So a panic must be noted as a
            // failure from before the savepoint, just as an error is.
            flushed = catch_panic(|| self.irrevocably(false, flush));
        }
        self.transaction.savepoint(number);
        flushed
    }

    pub fn rollback_to(&self, number: i32) {
        if !self.transaction.is_writing() {
            self.forget();
            self.tracking.undo();
            self.transaction.rollback_to(number);
        }
    }
}
