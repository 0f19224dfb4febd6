//! What the tables and functions of one connection share.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};

use foldhash::HashMap;

use super::declare::{Occasion, Schema};
use super::host::Db;
use super::name::Name;
use super::table::{Table, Waiting};
use super::value::quote;
use crate::error::{Error, Result};

pub struct Session {
    pub db: Db,
    /// The connected tables, each with its declaration's arguments. SQLite may connect a table
    /// again while its old instance still has unwritten pages, so both instances share one
    /// [`Table`].
    tables: RefCell<Vec<(Weak<Table>, Vec<String>)>>,
    /// The table on which a cursor was last opened.
    opened: Cell<Weak<Table>>,
    /// Whether [`Session::with_table`] is finding out what a name means.
    resolving: Cell<bool>,
    pub waiting: Waiting,
    /// How many tables have been connected.
    made: Cell<u64>,
    #[cfg(feature = "loadable")]
    _host: std::sync::Arc<()>,
    /// Each table's cache size in bytes, as set by `cache=KIB`. It is kept here because a [`Table`]
    /// does not outlive a change of schema.
    caches: RefCell<HashMap<Name, Rc<Cell<usize>>>>,
}

impl Session {
    pub fn new(db: Db) -> Rc<Self> {
        Rc::new(Self {
            db,
            tables: RefCell::default(),
            opened: Cell::default(),
            resolving: Cell::new(false),
            waiting: Waiting::default(),
            made: Cell::new(0),
            #[cfg(feature = "loadable")]
            _host: super::host::api::IN_USE.clone(),
            caches: RefCell::default(),
        })
    }

    /// The live table with this name and these arguments, if there is one.
    pub fn connected(&self, name: &Name, arguments: &[&str]) -> Option<Rc<Table>> {
        let tables = self.tables.borrow();
        let same = tables.iter().rev().filter(|(_, own)| own == arguments);
        same.filter_map(|(table, _)| table.upgrade()).find(|table| table.name() == name)
    }

    /// Makes a table from its declaration.
    pub fn connect(&self, name: Name, arguments: &[&str], create: bool) -> Result<Rc<Table>> {
        let schema = self.schema(&name, arguments, create)?;
        schema.check_name(&name.table)?;
        let default = || Rc::new(Cell::new(schema.settings.kind.default_cache()));
        let cache = self.caches.borrow_mut().entry(name.clone()).or_insert_with(default).clone();
        let table = Rc::new(Table::new(
            &self.db,
            self.made.replace(self.made.get() + 1),
            name,
            schema,
            self.waiting.clone(),
            cache,
        ));
        let mut tables = self.tables.borrow_mut();
        tables.retain(|(table, _)| table.strong_count() > 0);
        tables.push((Rc::downgrade(&table), arguments.iter().map(|&each| each.into()).collect()));
        Ok(table)
    }

    fn schema(&self, name: &Name, arguments: &[&str], create: bool) -> Result<Schema> {
        let parse = |occasion| Schema::parse(&name.table, arguments, occasion);
        let schema = parse(if create { Occasion::Create } else { Occasion::Connect });
        let constant = |schema: &Schema| schema.shape.iter().any(|each| each.column.is_none());
        if !create
            && schema.as_ref().map_or(true, constant)
            && let Ok(former) = parse(Occasion::ConnectWithNumbersAsNames)
        {
            // Only the number of stored columns tells whether the numbers in the declaration are
            // constants or, as in format 1, column names.
            let db = self.db.afresh()?;
            let columns = db.prepare(&format!("SELECT * FROM {}", name.shadow("objects")));
            if columns.is_ok_and(|columns| columns.column_count() == 1 + former.columns.len()) {
                return Ok(former);
            }
        }
        schema
    }

    /// Whether a name is that of a schema, and of no table.
    pub fn is_schema_only(&self, name: &str) -> bool {
        let schema =
            self.db.prepare(&format!("SELECT 1 FROM {}.sqlite_master", quote(name))).is_ok();
        schema && self.db.prepare(&format!("SELECT 1 FROM {}", quote(name))).is_err()
    }

    pub fn table_by_number(&self, number: u64) -> Option<Rc<Table>> {
        let tables = self.tables.borrow();
        tables
            .iter()
            .filter_map(|(table, _)| table.upgrade())
            .find(|table| table.number() == number)
    }

    /// To be called when a cursor is opened.
    pub fn note_opened(&self, table: &Rc<Table>) {
        self.opened.set(Rc::downgrade(table));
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
        match opened.filter(|table| table.name().table.eq_ignore_ascii_case(name)) {
            Some(table) => work(&table),
            None => Err(Error::misuse("it is not a dynmis table")),
        }
    }
}
