//! What the tables and functions of one connection share.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};

use foldhash::HashMap;

use super::host::Db;
use super::side::Name;
use super::table::Table;
use super::value::quote;
use crate::error::{Error, Result};
use crate::set::DEFAULT_CACHE;

/// Work that waits for `dynmis_atomically()` to run it. Returns whether it succeeded.
pub type Job = Box<dyn FnOnce() -> bool>;

pub struct Session {
    pub db: Db,
    /// SQLite may connect a table again while its old instance still has unwritten pages, so the
    /// instances share one [`Table`].
    tables: RefCell<Vec<Weak<Table>>>,
    /// The table on which a cursor was last opened.
    pub opened: Cell<Weak<Table>>,
    /// Whether [`Session::with_table`] is finding out what a name means.
    resolving: Cell<bool>,
    pub job: Cell<Option<Job>>,
    #[cfg(feature = "loadable")]
    _host: std::sync::Arc<()>,
    /// What `cache=KIB` has set, in bytes. A [`Table`] does not outlive a change of schema.
    caches: RefCell<HashMap<Name, usize>>,
}

impl Session {
    pub fn new(db: Db) -> Rc<Self> {
        Rc::new(Self {
            db,
            tables: RefCell::default(),
            opened: Cell::default(),
            resolving: Cell::new(false),
            job: Cell::new(None),
            #[cfg(feature = "loadable")]
            _host: super::entry::IN_USE.clone(),
            caches: RefCell::default(),
        })
    }

    /// The live table with this name and these arguments, if there is one.
    pub fn connected(&self, name: &Name, arguments: &[&str]) -> Option<Rc<Table>> {
        let tables = self.tables.borrow();
        let mut live = tables.iter().rev().filter_map(Weak::upgrade);
        live.find(|table| table.side.name == *name && table.arguments == arguments)
    }

    pub fn add(&self, table: &Rc<Table>) {
        let mut tables = self.tables.borrow_mut();
        tables.retain(|table| table.strong_count() > 0);
        tables.push(Rc::downgrade(table));
    }

    pub fn cache(&self, name: &Name) -> usize {
        self.caches.borrow().get(name).copied().unwrap_or(DEFAULT_CACHE)
    }

    pub fn set_cache(&self, name: &Name, bytes: usize) {
        self.caches.borrow_mut().insert(name.clone(), bytes);
    }

    /// Runs `work` on the table that SQL would mean by this name, in one read transaction.
    pub fn with_table<T>(
        &self,
        database: Option<&str>,
        name: &str,
        work: impl FnOnce(&Rc<Table>) -> Result<T>,
    ) -> Result<T> {
        // Opening a cursor connects the table and tells us which it is. The statement, stopped at
        // its one row, keeps the transaction open.
        let database = database.map_or(String::new(), |database| quote(database) + ".");
        let sql = format!("SELECT count(*) FROM {database}{} WHERE rowid = ?", quote(name));
        let mut statement = self.db.prepare(&sql)?;
        self.opened.take();
        let mut rows = statement.raw_query();
        // The name may be that of a view that calls us with it again, and so on without end.
        if self.resolving.replace(true) {
            return Err(Error::misuse("it is not a dynmis table"));
        }
        let stepped = rows.next().map(drop);
        self.resolving.set(false);
        stepped?;
        let opened = self.opened.take().upgrade();
        match opened.filter(|table| table.side.name.table.eq_ignore_ascii_case(name)) {
            Some(table) => work(&table),
            None => Err(Error::misuse("it is not a dynmis table")),
        }
    }
}
