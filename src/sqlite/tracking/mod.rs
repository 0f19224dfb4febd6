//! The source that a table follows, and the triggers of `sql/track*.sql` by which it does.
//!
//! `<name>_config` says that the table follows a source, and with how many triggers. The triggers
//! are recognized by the table that they write, since SQLite keeps that true through a RENAME.

mod notes;
mod source;

use std::cell::Cell;
use std::rc::Rc;

use super::host::Sql;
use super::shadows::{Name, SUFFIXES, Shadows, fill};
use super::value::quote;
use crate::error::{Error, Result};
use notes::Notes;
use source::Source;

/// The ends of the triggers' names, and their keys in the templates.
const EVENTS: [&str; 5] = ["insert", "update", "delete", "before_insert", "before_update"];

/// What a connection remembers about a table's source.
pub struct Tracking {
    /// Whether there is one. It is read once in a transaction, not once for each row.
    follows: Cell<Option<bool>>,
    installed: Sql,
    notes: Notes,
    shadows: Rc<Shadows>,
}

/// What the triggers on a source are made of.
pub struct Design {
    source: Source,
    values: String,
    rivals: String,
}

impl Tracking {
    pub fn new(shadows: &Rc<Shadows>) -> Self {
        let config = shadows.name.shadow("config");
        let installed =
            shadows.db.sql(format!("SELECT value FROM {config} WHERE key = 'triggers'"));
        Self {
            follows: Cell::new(None),
            installed,
            notes: Notes::default(),
            shadows: shadows.clone(),
        }
    }

    pub fn notes(&self) -> &Notes {
        &self.notes
    }

    pub fn end_transaction(&self) {
        self.forget();
        self.notes.clear();
    }

    /// To be called whenever `<name>_config` may have changed.
    pub fn forget(&self) {
        self.follows.set(None);
    }

    pub fn refuse_direct_write(&self) -> Result<()> {
        let read = || self.installed.integer([]).map(|triggers| triggers.is_some());
        let follows = self.follows.get().map_or_else(read, Ok)?;
        self.follows.set(Some(follows));
        if follows {
            return Err(Error::misuse(
                "it follows another table: write that one, or call dynmis_untrack first",
            ));
        }
        Ok(())
    }

    /// Checks that a source can be followed, given pairs of a column and its expression.
    pub fn design(&self, source: &str, pairs: &[(&str, String)]) -> Result<Design> {
        let (db, Name { database, table }) = (&self.shadows.db, &self.shadows.name);
        if SUFFIXES.iter().any(|suffix| source.eq_ignore_ascii_case(&format!("{table}_{suffix}"))) {
            return Err(Error::Misuse(format!("it cannot follow {source}, which is part of it")));
        }
        let source = Source::describe(db, database, source)?;
        let (values, rivals) = (self.values(&source, pairs)?, source.rivals()?);
        Ok(Design { source, values, rivals })
    }

    /// The SQL for each declared column, with commas between.
    fn values(&self, source: &Source, pairs: &[(&str, String)]) -> Result<String> {
        let columns = &self.shadows.schema.columns;
        let mut expressions = vec![None; columns.len()];
        for (name, expression) in pairs {
            let at = columns.iter().position(|column| column.name.eq_ignore_ascii_case(name));
            if at.is_none_or(|at| expressions[at].replace(&**expression).is_some()) {
                return Err(Error::Misuse(format!(
                    "got the column '{name}', expected one of {}, each at most once",
                    self.shadows.schema.names()
                )));
            }
        }
        let values = columns.iter().zip(expressions).map(|(c, given)| source.value(&c.name, given));
        Ok(values.collect::<Result<Vec<_>>>()?.join(", "))
    }

    pub fn stop(&self) -> Result<()> {
        self.drop_triggers()?;
        let config = self.shadows.name.shadow("config");
        Ok(self.shadows.db.execute_batch(&format!("DELETE FROM {config}"))?)
    }

    /// Creates the triggers, and copies the source's rows.
    pub fn install(&self, Design { source, values, rivals }: &Design) -> Result<()> {
        let (db, name) = (&self.shadows.db, &self.shadows.name);
        let [database, table, from, key] =
            [&name.database, &name.table, &source.name, &source.key].map(|name| quote(name));
        let (columns, triggers) = (self.shadows.schema.names(), self.free_names()?);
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
        let sweep = fill(include_str!("../../../sql/track_sweep.sql"), &names);
        if !rivals.is_empty() {
            names.push(("sweep", &sweep));
            db.execute_batch(&fill(include_str!("../../../sql/track_unique.sql"), &names))?;
        }
        db.execute_batch(&fill(include_str!("../../../sql/track.sql"), &names))?;
        // SQLite finds out what a trigger may not do only when a statement would fire it. A
        // missing function is another trigger's, as in a GeoPackage, or else the copy reports it.
        if let Err(error) = db.prepare(&format!("UPDATE {database}.{from} SET {key} = {key}"))
            && !error.to_string().starts_with("no such function")
        {
            return Err(error.into());
        }
        db.execute_batch(&fill(include_str!("../../../sql/track_copy.sql"), &names))?;
        let (config, installed) = (name.shadow("config"), self.triggers()?.len());
        Ok(db.execute_batch(&format!("INSERT INTO {config} VALUES ('triggers', {installed})"))?)
    }

    /// Quoted names for the triggers. A table that once had our name may have the plain ones.
    fn free_names(&self) -> Result<[String; EVENTS.len()]> {
        let Name { database, table } = &self.shadows.name;
        let sql =
            format!("SELECT name FROM {}.sqlite_master WHERE type = 'trigger'", quote(database));
        let taken: Vec<String> = self.shadows.db.all(&sql, [], |row| row.get(0))?;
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
        let Name { database, table } = &self.shadows.name;
        let sql = format!(
            "SELECT name FROM {}.sqlite_master
             WHERE type = 'trigger' AND name GLOB 'dynmis_*' AND instr(sql, ?)",
            quote(database)
        );
        let write = format!("INSERT INTO {}(dynmis_action, id", quote(table));
        self.shadows.db.all(&sql, [write], |row| row.get(0))
    }

    pub fn drop_triggers(&self) -> Result<()> {
        let database = quote(&self.shadows.name.database);
        for trigger in self.triggers()? {
            self.shadows.db.execute(&format!("DROP TRIGGER {database}.{}", quote(&trigger)), [])?;
        }
        Ok(())
    }

    /// A line for `dynmis_check`, if triggers have been dropped behind our back.
    pub fn fault(&self) -> Result<Option<String>> {
        let Some(installed) = self.installed.integer([])? else { return Ok(None) };
        let left = self.triggers()?.len() as i64;
        Ok((left < installed).then(|| {
            format!(
                "triggers are missing from its source, with {left} of {installed} left: \
                 call dynmis_track again, or dynmis_untrack"
            )
        }))
    }
}
