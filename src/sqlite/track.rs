//! Following an ordinary table: installing the triggers in `sql/track*.sql`, and doing what they
//! ask through the hidden column `dynmis_action`.
//!
//! `<name>_config` says that the table follows a source, and with how many triggers. The triggers
//! are recognized by the table that they write, since SQLite keeps that true through a RENAME.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use super::host::{Db, Sql};
use super::side::{Name, SIDES, fill};
use super::source::Source;
use super::table::Table;
use super::update::Given;
use super::value::{quote, show};
use crate::error::{Error, Result};
use crate::format::{Value, number};

/// The ends of the triggers' names, and their keys in the templates.
const EVENTS: [&str; 5] = ["insert", "update", "delete", "before_insert", "before_update"];

/// How many notes outlive the write that follows them. That write may be nested, by a user's
/// trigger or a foreign key, in the one that they are for. Each costs later writes a lookup.
const LASTING_NOTES: usize = 16;

/// What a connection remembers about a table's source.
pub struct Tracking {
    /// Whether there is one. It is read once in a transaction, not once for each row.
    follows: Cell<Option<bool>>,
    triggers: Sql,
    /// The ids of source rows that a REPLACE may be about to delete, oldest first.
    pub notes: RefCell<Vec<i64>>,
}

impl Tracking {
    pub fn new(db: &Db, name: &Name) -> Self {
        let config = name.side("config");
        let triggers = db.sql(format!("SELECT value FROM {config} WHERE key = 'triggers'"));
        Self { follows: Cell::new(None), triggers, notes: RefCell::default() }
    }

    /// To be called whenever `<name>_config` may have changed.
    pub fn forget(&self) {
        self.follows.set(None);
    }

    pub fn refuse_direct_write(&self) -> Result<()> {
        let read = || self.triggers.integer([]).map(|triggers| triggers.is_some());
        let follows = self.follows.get().map_or_else(read, Ok)?;
        self.follows.set(Some(follows));
        if follows {
            return Err(Error::misuse(
                "it follows another table: write that one, or call dynmis_untrack first",
            ));
        }
        Ok(())
    }
}

impl Table {
    /// `dynmis_track`, given pairs of a column and its expression. Returns the number of rows.
    pub fn track(self: &Rc<Self>, source: &str, pairs: &[(&str, String)]) -> Result<i64> {
        let (db, Name { database, table }) = (&self.side.db, &self.side.name);
        if SIDES.iter().any(|side| source.eq_ignore_ascii_case(&format!("{table}_{side}"))) {
            return Err(Error::Misuse(format!("it cannot follow {source}, which is part of it")));
        }
        let source = Source::describe(db, database, source)?;
        let (values, rivals) = (self.values(&source, pairs)?, source.rivals()?);
        self.change_triggers(move |table| table.install(&source, &values, &rivals))?;
        let count = format!("SELECT count(*) FROM {}", self.side.name.side("objects"));
        Ok(db.query_row(&count, [], |row| row.get(0))?)
    }

    /// `dynmis_untrack`. Returns the number of triggers dropped.
    pub fn untrack(self: &Rc<Self>) -> Result<i64> {
        let triggers = self.triggers()?.len();
        self.change_triggers(|_| Ok(())).map(|()| triggers as i64)
    }

    /// The SQL for each declared column, with commas between.
    fn values(&self, source: &Source, pairs: &[(&str, String)]) -> Result<String> {
        let columns = &self.schema().columns;
        let mut expressions = vec![None; columns.len()];
        for (name, expression) in pairs {
            let at = columns.iter().position(|column| column.name.eq_ignore_ascii_case(name));
            if at.is_none_or(|at| expressions[at].replace(&**expression).is_some()) {
                return Err(Error::Misuse(format!(
                    "got the column '{name}', expected one of {}, each at most once",
                    self.schema().names()
                )));
            }
        }
        let values = columns.iter().zip(expressions).map(|(c, given)| source.value(&c.name, given));
        Ok(values.collect::<Result<Vec<_>>>()?.join(", "))
    }

    /// Stops following, and then runs `install`: both, or neither.
    fn change_triggers(
        self: &Rc<Self>,
        install: impl FnOnce(&Self) -> Result<()> + 'static,
    ) -> Result<()> {
        self.refuse_if_writing()?;
        let (db, config) = (&self.side.db, self.side.name.side("config"));
        let outcome = db.keeping_rowid(|| {
            self.atomically(move |table| {
                table.drop_triggers()?;
                table.side.db.execute_batch(&format!("DELETE FROM {config}"))?;
                install(table)
            })
        });
        self.tracking.forget();
        if outcome.is_err() {
            // Undoing a statement leaves SQLite's parsed schema as it was, until the next read.
            drop(self.triggers());
        }
        outcome
    }

    fn install(&self, source: &Source, values: &str, rivals: &str) -> Result<()> {
        let (db, name) = (&self.side.db, &self.side.name);
        let [database, table, from, key] =
            [&name.database, &name.table, &source.name, &source.key].map(|name| quote(name));
        let (columns, triggers) = (self.schema().names(), self.free_names()?);
        let mut names = vec![
            ("database", &*database),
            ("table", &table),
            ("source", &from),
            ("key", &key),
            ("columns", &columns),
            ("values", values),
            ("rivals", rivals),
        ];
        names.extend(EVENTS.into_iter().zip(triggers.iter().map(String::as_str)));
        let sweep = fill(include_str!("../../sql/track_sweep.sql"), &names);
        if !rivals.is_empty() {
            names.push(("sweep", &sweep));
            db.execute_batch(&fill(include_str!("../../sql/track_unique.sql"), &names))?;
        }
        db.execute_batch(&fill(include_str!("../../sql/track.sql"), &names))?;
        // SQLite finds out what a trigger may not do only when a statement would fire it. A
        // missing function is another trigger's, as in a GeoPackage, or else the copy reports it.
        if let Err(error) = db.prepare(&format!("UPDATE {database}.{from} SET {key} = {key}"))
            && !error.to_string().starts_with("no such function")
        {
            return Err(error.into());
        }
        db.execute_batch(&fill(include_str!("../../sql/track_copy.sql"), &names))?;
        let (config, installed) = (name.side("config"), self.triggers()?.len());
        Ok(db.execute_batch(&format!("INSERT INTO {config} VALUES ('triggers', {installed})"))?)
    }

    /// Quoted names for the triggers. A table that once had our name may have the plain ones.
    fn free_names(&self) -> Result<[String; EVENTS.len()]> {
        let Name { database, table } = &self.side.name;
        let sql =
            format!("SELECT name FROM {}.sqlite_master WHERE type = 'trigger'", quote(database));
        let taken: Vec<String> = self.side.db.all(&sql, [], |row| row.get(0))?;
        Ok(EVENTS.map(|event| {
            let mut name = format!("dynmis_{table}_{event}");
            while taken.iter().any(|taken| taken.eq_ignore_ascii_case(&name)) {
                name.push('_');
            }
            quote(&name)
        }))
    }

    /// The names of the triggers that write this table.
    pub fn triggers(&self) -> Result<Vec<String>> {
        let Name { database, table } = &self.side.name;
        let sql = format!(
            "SELECT name FROM {}.sqlite_master
             WHERE type = 'trigger' AND name GLOB 'dynmis_*' AND instr(sql, ?)",
            quote(database)
        );
        let write = format!("INSERT INTO {}(dynmis_action, id", quote(table));
        self.side.db.all(&sql, [write], |row| row.get(0))
    }

    pub fn drop_triggers(&self) -> Result<()> {
        let database = quote(&self.side.name.database);
        for trigger in self.triggers()? {
            self.side.db.execute(&format!("DROP TRIGGER {database}.{}", quote(&trigger)), [])?;
        }
        Ok(())
    }

    /// A line for `dynmis_check`, if triggers have been dropped behind our back.
    pub fn tracking_fault(&self) -> Result<Option<String>> {
        let Some(installed) = self.tracking.triggers.integer([])? else { return Ok(None) };
        let left = self.triggers()?.len() as i64;
        Ok((left < installed).then(|| {
            format!(
                "triggers are missing from its source, with {left} of {installed} left: \
                 call dynmis_track again, or dynmis_untrack"
            )
        }))
    }

    /// Does what a trigger asks.
    pub fn act(self: &Rc<Self>, action: Value<'_>, given: Given<'_>) -> Result<()> {
        let notes = &self.tracking.notes;
        match (action, given.id.get()?) {
            (Value::Text(b"note"), Value::Integer(id)) => {
                notes.borrow_mut().push(id);
                Ok(())
            }
            (Value::Text(b"drop"), Value::Integer(id)) => {
                notes.borrow_mut().retain(|&noted| noted != id);
                self.delete(id)
            }
            (Value::Text(b"put"), Value::Integer(id)) => {
                let spent = notes.borrow().len().saturating_sub(LASTING_NOTES);
                notes.borrow_mut().drain(..spent);
                // Told of a constraint, OR IGNORE and OR FAIL would keep the source's row only.
                self.follow(id, given).map_err(|error| match error {
                    Error::Constraint(why) => Error::Misuse(format!("source row {id}: {why}")),
                    other => other,
                })
            }
            _ => Err(Error::Misuse(format!(
                "column dynmis_action: got {}, but it is for the triggers of dynmis_track",
                show(action)
            ))),
        }
    }

    /// Stores a source row, or leaves it out if it has no shape yet.
    fn follow(self: &Rc<Self>, id: i64, given: Given<'_>) -> Result<()> {
        for &column in &self.schema().shape {
            if number::is_blank(given.declared[column].get()?) {
                return self.delete(id);
            }
        }
        self.put(None, given, true).map(drop)
    }
}
