//! The source table that a dynmis table follows.
//!
//! While a table follows a source, `<name>_config` has the number of its `triggers`. It also keeps
//! the last `source` and each column's `expression`, so that tracking can restart after a migration
//! has dropped the triggers.

mod compare;
mod expression;
pub mod key;
mod notes;
mod rivals;
mod source;
mod triggers;

use std::cell::Cell;
use std::rc::Rc;

use rusqlite::ffi::SQLITE_ERROR;

use super::name::{Name, SUFFIXES};
use super::shadows::Shadows;
use super::value::{Stored, quote};
use crate::error::{Error, Result};
use key::Keys;
use notes::Notes;
use source::{Key, Source};
use triggers::Trigger;

/// What a connection remembers about a table's source.
pub struct Tracking {
    /// Whether the table follows a source. It is read once in a transaction, not once for each row.
    follows: Cell<Option<bool>>,
    /// Whether this transaction has checked that the source's rowids still match our stored keys.
    rowids_checked: Cell<bool>,
    /// The schema's generation when `<name>_config` was last compared with the triggers.
    recorded: Cell<Option<i32>>,
    /// Whether a source row has been refused. SQLite passes that error back to `dynmis_track` as text.
    refused: Cell<bool>,
    notes: Notes,
    shadows: Rc<Shadows>,
}

/// What to follow.
#[derive(Clone, PartialEq)]
pub struct Request {
    pub source: String,
    /// Pairs of a column and its expression.
    pub expressions: Vec<(String, String)>,
}

/// What `dynmis_stats` reports.
pub struct Status {
    pub source: Option<String>,
    pub following: bool,
}

impl Tracking {
    pub fn new(shadows: &Rc<Shadows>) -> Self {
        Self {
            follows: Cell::new(None),
            rowids_checked: Cell::new(false),
            recorded: Cell::new(None),
            refused: Cell::new(false),
            notes: Notes::default(),
            shadows: shadows.clone(),
        }
    }

    pub fn notes(&self) -> &Notes {
        &self.notes
    }

    pub fn keys(&self) -> Keys<'_> {
        Keys(&self.shadows.config)
    }

    pub fn note_refusal(&self) {
        self.refused.set(true);
    }

    /// Whether a source row has been refused since the last call.
    pub fn take_refusal(&self) -> bool {
        self.refused.take()
    }

    pub fn end_transaction(&self) {
        self.follows.set(None);
        self.rowids_checked.set(false);
        self.notes.clear();
    }

    /// To be called whenever `<name>_config` may have changed.
    pub fn forget(&self) {
        self.follows.set(None);
        self.recorded.set(None);
    }

    /// To be called when a statement or a savepoint has been undone.
    pub fn undo(&self) {
        self.rowids_checked.set(false);
    }

    /// How many triggers were made, if the table follows a source.
    fn installed(&self) -> Result<Option<i64>> {
        Ok(self
            .shadows
            .config
            .get("triggers")?
            .map(|count| if let Stored::Integer(count) = count { count } else { 0 }))
    }

    pub fn refuse_direct_write(&self) -> Result<()> {
        let read = || self.installed().map(|triggers| triggers.is_some());
        let follows = self.follows.get().map_or_else(read, Ok)?;
        self.follows.set(Some(follows));
        if follows {
            return Err(Error::misuse(
                "it follows another table: write that one, or call dynmis_untrack first",
            ));
        }
        Ok(())
    }

    pub fn status(&self) -> Result<Status> {
        let Some(installed) = self.installed()? else {
            return Ok(Status { source: None, following: false });
        };
        let mut triggers = triggers::find(&self.shadows)?;
        let following = triggers.len() as i64 >= installed;
        let source = triggers.pop().map(|trigger| trigger.source);
        Ok(Status { source: source.or(self.shadows.config.text("source")?), following })
    }

    pub fn count_triggers(&self) -> Result<usize> {
        Ok(triggers::find(&self.shadows)?.len())
    }

    /// The source and expressions that the installed triggers use, if there are any.
    fn current(&self) -> Result<Option<Request>> {
        let names = || self.shadows.schema.columns.iter().map(|column| column.name.clone());
        let read = |trigger: Trigger| {
            let expressions = names().zip(trigger.expressions()?).collect();
            Some(Request { source: trigger.source, expressions })
        };
        Ok(triggers::find(&self.shadows)?.into_iter().find_map(read))
    }

    fn stored(&self) -> Result<Option<Request>> {
        let config = &self.shadows.config;
        let mut expressions = Vec::new();
        for column in &self.shadows.schema.columns {
            let expression = config.text(&format!("expression {}", column.name))?;
            if let Some(expression) = expression {
                expressions.push((column.name.clone(), expression));
            }
        }
        Ok(config.text("source")?.map(|source| Request { source, expressions }))
    }

    /// What the table last followed.
    pub fn last(&self) -> Result<Request> {
        let none = || {
            Error::misuse("it has no record of a source: expected the name of a table to follow")
        };
        self.current()?.or(self.stored()?).ok_or_else(none)
    }

    /// Copies what the triggers follow into `<name>_config`, if the schema may have changed.
    pub fn record(&self) -> Result<()> {
        let config = &self.shadows.config;
        let generation = self.shadows.generation()?;
        if self.recorded.get() != Some(generation)
            && let Some(current) = self.current()?
            && self.stored()?.as_ref() != Some(&current)
        {
            config.set("source", &current.source)?;
            for (column, expression) in &current.expressions {
                config.set(format!("expression {column}"), expression)?;
            }
        }
        self.recorded.set(Some(generation));
        Ok(())
    }

    /// Renumbers the stored keys if a VACUUM has renumbered the source, whose rowids run from
    /// `first` to `last`. The check is made once, before a transaction's first write.
    pub fn check_rowids(&self, first: i64, last: i64) -> Result<()> {
        if !self.rowids_checked.replace(true) && self.keys().are_renumbered(first, last)? {
            self.keys().renumber()?;
        }
        Ok(())
    }

    /// The source, and the SQL for each declared column.
    fn resolve(&self, Request { source, expressions }: &Request) -> Result<(Source, Vec<String>)> {
        let schema = &self.shadows.schema;
        let Name { database, table } = &self.shadows.name;
        if SUFFIXES.iter().any(|suffix| source.eq_ignore_ascii_case(&format!("{table}_{suffix}"))) {
            return Err(Error::Misuse(format!("it cannot follow {source}, which is part of it")));
        }
        let source = Source::describe(&self.shadows.db, database, source)?;
        let mut given = vec![None; schema.columns.len()];
        for (name, expression) in expressions {
            let at =
                schema.columns.iter().position(|column| column.name.eq_ignore_ascii_case(name));
            if at.is_none_or(|at| given[at].replace(expression).is_some()) {
                return Err(Error::Misuse(format!(
                    "got the column '{name}', expected one of {}, each at most once",
                    schema.names()
                )));
            }
        }
        let value = |(at, given): (usize, Option<&String>)| {
            let column = &schema.columns[at].name;
            match (given, source.column(column)) {
                (Some(expression), _) => source.value(column, expression),
                (None, Some(same)) => Ok(quote(&same.name)),
                (None, None) if schema.default(at).is_some() => Ok("NULL".into()),
                (None, None) => Err(Error::Misuse(format!(
                    "column {column}: {} has none, so give an expression",
                    source.name
                ))),
            }
        };
        let values = given.into_iter().enumerate().map(value).collect::<Result<_>>()?;
        Ok((source, values))
    }

    /// Follows a source, in place of any other. If `afresh`, every stored row goes first.
    pub fn start(&self, request: &Request, afresh: bool) -> Result<()> {
        let (source, values) = self.resolve(request)?;
        self.drop_triggers()?;
        match source.rowids()? {
            _ if afresh || matches!(source.key, Key::Id(_)) => self.keys().clear()?,
            Some((first, last)) if self.keys().are_renumbered(first, last)? => {
                self.keys().renumber()?
            }
            _ => {}
        }
        triggers::install(&self.shadows, &source, &values, afresh)?;
        self.shadows.config.set("triggers", self.count_triggers()? as i64)?;
        self.forget();
        self.record()
    }

    pub fn stop(&self) -> Result<()> {
        self.record()?;
        self.drop_triggers()?;
        self.keys().clear()?;
        self.shadows.config.remove("triggers")
    }

    pub fn drop_triggers(&self) -> Result<()> {
        let database = quote(&self.shadows.name.database);
        for Trigger { name, .. } in triggers::find(&self.shadows)? {
            self.shadows.db.execute(&format!("DROP TRIGGER {database}.{}", quote(&name)), [])?;
        }
        Ok(())
    }

    /// Lines for `dynmis_check`, up to `most`, if the table is out of step with its source.
    pub fn faults(&self, most: usize) -> Result<Vec<String>> {
        let Some(installed) = self.installed()? else { return Ok(Vec::new()) };
        let left = self.count_triggers()? as i64;
        if left < installed {
            return Ok(vec![format!(
                "I7: triggers are missing from its source, with {left} of {installed} left: \
                 call dynmis_track again, or dynmis_untrack"
            )]);
        }
        let compare = |request| {
            let (source, values) = self.resolve(&request)?;
            compare::differences(&self.shadows, &source, &values, most)
        };
        match self.current()?.map_or(Ok(Vec::new()), compare) {
            // This connection cannot work the expressions out: it lacks a function, say.
            Err(Error::Misuse(_)) => Ok(Vec::new()),
            Err(Error::Host(SQLITE_ERROR, why)) => {
                Ok(vec![format!("I7: cannot read its source: {why}")])
            }
            outcome => outcome,
        }
    }
}
