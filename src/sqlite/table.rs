//! One table on one connection: its cached set, and how that follows transactions (P6).
//!
//! Dirty pages are written back before every savepoint and at commit. So all that is dirty is
//! newer than every savepoint, and a rollback has only to drop the cache. Outside a transaction
//! the cache is trusted only while the stored header is the one that it last saw.
//!
//! SQLite calls back from inside our own statements, so nothing here takes `&mut self`.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use rusqlite::ffi::SQLITE_ERROR;

use super::host::Sql;
use super::row::Row;
use super::schema::Schema;
use super::session::Session;
use super::side::{Name, Side};
use super::track::Tracking;
use crate::error::{Error, Result};
use crate::set::{Set, Storage};

/// A write that failed half way, with no statement journal to undo it.
#[derive(Clone)]
struct Wreck {
    cause: String,
    /// A rollback to this savepoint, or an earlier one, undoes it.
    savepoint: i32,
    /// Whether the stored rows are untouched, so that `rebuild` is a way out too.
    rows_intact: bool,
    /// After such a `rebuild`: a rollback to this savepoint, or an earlier one, undoes the mending.
    mended: Option<i32>,
}

pub struct Table {
    pub session: Rc<Session>,
    pub side: Rc<Side>,
    pub arguments: Vec<String>,
    pub tracking: Tracking,
    set: RefCell<Option<Set>>,
    /// The set is to be dropped as soon as it is not in use.
    stale: Cell<bool>,
    in_transaction: Cell<bool>,
    /// Created in this transaction, and not yet told of any savepoint.
    newborn: Cell<bool>,
    /// Inside `xUpdate`.
    writing: Cell<bool>,
    wrecks: RefCell<Vec<Wreck>>,
    /// Counts writes and rollbacks, so that a cursor knows when to look again.
    pub version: Cell<u64>,
    /// The row that the newest cursor found by id, and the version then. `DELETE … WHERE id = ?`
    /// need not read it twice.
    pub looked_up: Cell<Option<(u64, Row)>>,
    /// A statement that gets a statement journal, and calls `dynmis_atomically()`.
    journalled: Sql,
}

/// Clears a flag when dropped, by a panic too.
struct Lower<'a>(&'a Cell<bool>);

impl Drop for Lower<'_> {
    fn drop(&mut self) {
        self.0.set(false);
    }
}

impl Table {
    /// Reads and writes nothing, so that a damaged table can still be rebuilt or dropped.
    pub fn connect(session: &Rc<Session>, name: Name, arguments: &[&str]) -> Result<Rc<Self>> {
        let schema = Schema::parse(&name.table, arguments)?;
        schema.check_name(&name.table)?;
        let objects = name.side("objects");
        let journalled = format!("INSERT INTO {objects}(id) SELECT 0 WHERE dynmis_atomically()");
        let table = Rc::new(Self {
            session: session.clone(),
            tracking: Tracking::new(&session.db, &name),
            side: Rc::new(Side::new(&session.db, name, schema)),
            arguments: arguments.iter().map(|&argument| argument.into()).collect(),
            set: RefCell::new(None),
            stale: Cell::new(false),
            in_transaction: Cell::new(false),
            newborn: Cell::new(false),
            writing: Cell::new(false),
            wrecks: RefCell::default(),
            version: Cell::new(0),
            looked_up: Cell::new(None),
            journalled: session.db.sql(journalled),
        });
        session.add(&table);
        Ok(table)
    }

    pub fn create(&self) -> Result<()> {
        self.side.create(false)?;
        Set::create(&self.schema().settings, self.storage())?;
        // No `xBegin` follows `xCreate`.
        self.in_transaction.set(true);
        self.newborn.set(true);
        Ok(())
    }

    pub fn destroy(&self) -> Result<()> {
        self.refuse_if_writing()?;
        // If the drop fails, or is rolled back to a savepoint, earlier writes must still be there.
        self.flush()?;
        self.side.destroy()?;
        self.drop_triggers()?;
        self.end_transaction(true);
        Ok(())
    }

    /// SQLite connects the table again afterwards, under its new name.
    pub fn rename(&self, table: &str) -> Result<()> {
        self.schema().check_name(table)?;
        self.refuse_if_writing()?;
        self.refuse_if_unusable()?;
        // By now SQLite has put the new name in the triggers, if it is going to.
        if !self.triggers()?.is_empty() {
            return Err(Error::misuse(
                "under PRAGMA legacy_alter_table its triggers would keep the old name: \
                 turn that off, or call dynmis_untrack first",
            ));
        }
        self.sync()?;
        self.forget();
        self.side.rename(table)
    }

    pub fn schema(&self) -> &Schema {
        &self.side.schema
    }

    pub fn storage(&self) -> Storage {
        let cache = self.session.cache(&self.side.name);
        Storage { pages: self.side.clone(), rows: self.side.clone(), cache }
    }

    /// Runs `work` on the set, opening it if need be.
    pub fn with_set<T>(&self, work: impl FnOnce(&mut Set) -> Result<T>) -> Result<T> {
        let mut slot = self.set.try_borrow_mut().map_err(|_| Error::misuse("it is in use"))?;
        if self.stale.take() {
            *slot = None;
        }
        match &mut *slot {
            Some(set) => work(set),
            None => {
                self.refuse_if_wrecked()?;
                work(slot.insert(Set::open(&self.schema().settings, self.storage())?))
            }
        }
    }

    /// Runs `work` on the set if it is open and true.
    fn with_open_set<T>(&self, work: impl FnOnce(&mut Set) -> Result<T>) -> Result<Option<T>> {
        let Ok(mut slot) = self.set.try_borrow_mut() else { return Ok(None) };
        slot.as_mut().filter(|_| !self.stale.get()).map(work).transpose()
    }

    /// Drops the cached set, unwritten pages included.
    pub fn forget(&self) {
        self.tracking.forget();
        self.version.set(self.version.get() + 1);
        self.stale.set(self.set.try_borrow_mut().map(|mut slot| *slot = None).is_err());
    }

    /// Drops the cache if another connection has written the table.
    pub fn refresh(&self) -> Result<()> {
        // A newborn has written nothing, and is not told if a rollback brings back a namesake.
        let informed = self.in_transaction.get() && !self.newborn.get();
        if !informed && self.with_open_set(|set| set.is_current())? == Some(false) {
            self.forget();
        }
        Ok(())
    }

    pub fn flush(&self) -> Result<()> {
        self.with_open_set(Set::flush).map(drop)
    }

    pub fn refuse_if_writing(&self) -> Result<()> {
        if self.writing.get() {
            return Err(Error::misuse("a trigger on its members table may only read it"));
        }
        Ok(())
    }

    /// Refuses a table that is wrecked, or in a later format. A damaged one may still be read.
    pub fn refuse_if_unusable(&self) -> Result<()> {
        self.refresh()?;
        match self.with_set(|_| Ok(())) {
            Err(Error::Corrupt(_) | Error::Host(SQLITE_ERROR, _)) => Ok(()),
            outcome => outcome,
        }
    }

    fn refuse_if_wrecked(&self) -> Result<()> {
        match self.wrecks.borrow().iter().find(|wreck| wreck.mended.is_none()) {
            Some(Wreck { cause, .. }) => Err(Error::Misuse(format!(
                "an earlier write failed half way, so this transaction must be rolled back: {cause}"
            ))),
            None => Ok(()),
        }
    }

    /// Runs `work` as the table's one writer.
    pub fn writing<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.refuse_if_writing()?;
        self.writing.set(true);
        let _writing = Lower(&self.writing);
        self.version.set(self.version.get() + 1);
        if self.newborn.get() {
            // SQLite reports a rollback to a savepoint only to a table that it has told of one.
            self.journalled.execute([])?;
        }
        self.side.db.keeping_rowid(work)
    }

    /// Runs a part of a write that nothing undoes. Should it fail or panic, the table refuses all
    /// work, and the commit, until a rollback.
    pub fn irrevocably<T>(&self, rows_intact: bool, work: impl FnOnce() -> Result<T>) -> Result<T> {
        struct Attempt<'a>(&'a Table, Option<Wreck>);
        impl Drop for Attempt<'_> {
            fn drop(&mut self) {
                if let Some(wreck) = self.1.take() {
                    self.0.wreck(wreck);
                }
            }
        }
        let wreck = Wreck { cause: String::new(), savepoint: i32::MAX, rows_intact, mended: None };
        let mut attempt = Attempt(self, Some(wreck));
        let result = work();
        match (&result, &mut attempt.1) {
            (Err(error), Some(wreck)) => wreck.cause = error.to_string(),
            _ => attempt.1 = None,
        }
        result
    }

    fn wreck(&self, wreck: Wreck) {
        self.forget();
        // Some failures make SQLite roll everything back before it returns to us.
        if self.in_transaction.get() {
            self.wrecks.borrow_mut().push(wreck);
        }
    }

    /// Runs `work` inside a statement of our own, which SQLite undoes whole if it fails. The outer
    /// statement may have no journal, and SAVEPOINT is not allowed here.
    pub fn atomically(
        self: &Rc<Self>,
        work: impl FnOnce(&Self) -> Result<()> + 'static,
    ) -> Result<()> {
        self.flush()?;
        let (table, failure) = (self.clone(), Rc::new(Cell::new(None)));
        let report = failure.clone();
        let wrecks = self.wrecks.borrow().clone();
        let job = move || work(&table).map_err(|error| report.set(Some(error))).is_ok();
        self.session.job.set(Some(Box::new(job)));
        let outcome = self.journalled.execute([]);
        self.session.job.take();
        if outcome.is_err() {
            self.forget();
            self.wrecks.replace(if self.in_transaction.get() { wrecks } else { Vec::new() });
        }
        if !self.in_transaction.get() {
            self.side.release();
        }
        outcome.map(drop).map_err(|error| failure.take().unwrap_or(error))
    }

    /// Puts a rebuilt set in the old one's place.
    pub fn start_afresh(&self) -> Result<()> {
        for wreck in self.wrecks.borrow_mut().iter_mut().filter(|wreck| wreck.rows_intact) {
            wreck.mended.get_or_insert(i32::MAX);
        }
        self.refuse_if_wrecked()?;
        self.forget();
        self.side.delete_pages()?;
        Set::create(&self.schema().settings, self.storage()).map(drop)
    }

    pub fn begin(&self) -> Result<()> {
        self.refresh()?;
        self.in_transaction.set(true);
        Ok(())
    }

    pub fn sync(&self) -> Result<()> {
        self.refuse_if_wrecked()?;
        self.flush()
    }

    pub fn end_transaction(&self, rolled_back: bool) {
        if rolled_back {
            self.forget();
        }
        self.in_transaction.set(false);
        self.newborn.set(false);
        self.wrecks.take();
        self.tracking.forget();
        self.tracking.notes.take();
        self.side.release();
    }

    /// Savepoints that our own statements open during a write are over before it ends, and
    /// concern no page.
    pub fn savepoint(&self, number: i32) -> Result<()> {
        self.newborn.set(false);
        if self.writing.get() {
            return Ok(());
        }
        let flushed = self.irrevocably(false, || self.flush());
        for wreck in self.wrecks.borrow_mut().iter_mut() {
            wreck.savepoint = wreck.savepoint.min(number - 1);
            wreck.mended = wreck.mended.map(|savepoint| savepoint.min(number - 1));
        }
        flushed
    }

    pub fn rollback_to(&self, number: i32) {
        if !self.writing.get() {
            self.forget();
            self.wrecks.borrow_mut().retain_mut(|wreck| {
                wreck.mended.take_if(|savepoint| number <= *savepoint);
                number > wreck.savepoint
            });
        }
    }
}
