//! The shadow tables behind a virtual one, and every statement that runs on them.
//!
//! `<name>_members` is among them here, but SQLite is not told so, since users put triggers on it.

use std::cell::Cell;
use std::rc::Rc;

use rusqlite::types::ValueRef;
use rusqlite::{StatementStatus, ffi, params_from_iter};

use super::config::Config;
use super::declare::{Row, Schema};
use super::host::{Db, Sql};
use super::members::Members;
use super::name::{MEMBERS, Name, PROTECTED, SUFFIXES};
use super::rows::Rows;
use super::value::{Stored, quote};
use crate::error::{Error, Result};
use crate::set::BodySource;
use crate::shape::Body;
use crate::store::{PageId, PageStore};

/// Replaces each `{key}` in a template, in one pass, so that no name is taken for a key.
pub fn fill(template: &str, values: &[(&str, &str)]) -> String {
    let code = template.lines().filter(|line| !line.trim_start().starts_with("--"));
    let template = code.collect::<Vec<_>>().join("\n");
    let mut pieces = template.split('{');
    let mut filled = pieces.next().unwrap_or_default().to_owned();
    for (key, rest) in pieces.filter_map(|piece| piece.split_once('}')) {
        filled.extend(values.iter().filter(|(each, _)| *each == key).map(|&(_, value)| value));
        filled.push_str(rest);
    }
    filled
}

pub struct Shadows {
    pub db: Db,
    pub name: Name,
    pub schema: Schema,
    pub objects: Rc<Rows>,
    pub members: Members,
    pub config: Config,
    put_object: Sql,
    next_id: Sql,
    read_page: Sql,
    write_page: Sql,
    delete_page: Sql,
    /// A statement that rewrites the header unchanged a given number of times, up to 2^35, in order
    /// to set `changes()`. It avoids a recursive query, which an authorizer may deny.
    recount: Sql,
    /// Does nothing, but notices an interrupt, and is prepared again after a change of schema.
    probe: Sql,
    /// The schema's generation when the kept statements were last known to be fresh.
    fresh: Cell<Option<i32>>,
}

impl Shadows {
    pub fn new(db: &Db, name: Name, schema: Schema) -> Self {
        let [objects, pages] = ["objects", "pages"].map(|suffix| name.shadow(suffix));
        let (names, marks) = (schema.names(), ", ?".repeat(schema.columns.len()));
        let stored = Rc::new(Rows::new(db, &objects, &names));
        Self {
            members: Members::new(db, &name, &schema, stored.clone()),
            objects: stored,
            config: Config::new(db, &name.shadow("config")),
            put_object: db.sql(format!("REPLACE INTO {objects}(id, {names}) VALUES (?{marks})")),
            // Past the greatest id SQLite picks one at random, which would break P7.
            next_id: db.sql(format!(
                "SELECT coalesce(
                   nullif(ifnull((SELECT max(id) FROM {objects}), 0), 9223372036854775807) + 1,
                   (SELECT 1 WHERE 1 NOT IN (SELECT id FROM {objects})),
                   (SELECT id + 1 FROM {objects}
                    WHERE id > 0 AND id + 1 NOT IN (SELECT id FROM {objects}) ORDER BY id))"
            )),
            read_page: db.sql(format!("SELECT data FROM {pages} WHERE id = ?")),
            write_page: db.sql(format!("REPLACE INTO {pages}(id, data) VALUES (?, ?)")),
            delete_page: db.sql(format!("DELETE FROM {pages} WHERE id = ?")),
            recount: db.sql(format!(
                "WITH few(n) AS (VALUES (0){})
                 REPLACE INTO {pages} SELECT 0, ?2
                 FROM few AS a, few AS b, few AS c, few AS d, few AS e, few AS f, few AS g LIMIT ?1",
                ", (0)".repeat(31)
            )),
            probe: db.sql(format!("SELECT 1 FROM {objects} WHERE 0")),
            fresh: Cell::new(None),
            db: db.clone(),
            name,
            schema,
        }
    }

    /// Creates the tables; with `if_absent`, only those that are missing.
    pub fn create(&self, if_absent: bool) -> Result<()> {
        let [objects, pages, config] = PROTECTED.map(|suffix| self.name.shadow(suffix));
        let values = [
            ("if_absent", if if_absent { "IF NOT EXISTS" } else { "" }),
            ("members", &self.name.shadow(MEMBERS)),
            ("objects", &objects),
            ("pages", &pages),
            ("config", &config),
            ("definitions", &self.schema.definitions()),
            ("placement", &self.members.placement_definitions()),
        ];
        Ok(self.db.execute_batch(&fill(include_str!("../../sql/create.sql"), &values))?)
    }

    fn for_each_table(&self, statement: impl Fn(&str) -> String) -> Result<()> {
        self.members.release();
        SUFFIXES.into_iter().try_for_each(|suffix| Ok(self.db.execute_batch(&statement(suffix))?))
    }

    pub fn destroy(&self) -> Result<()> {
        self.for_each_table(|suffix| format!("DROP TABLE IF EXISTS {}", self.name.shadow(suffix)))
    }

    pub fn rename(&self, table: &str) -> Result<()> {
        let new = |suffix: &str| quote(&format!("{table}_{suffix}"));
        self.for_each_table(|suffix| {
            format!("ALTER TABLE {} RENAME TO {}", self.name.shadow(suffix), new(suffix))
        })
    }

    pub fn delete_pages(&self) -> Result<()> {
        Ok(self.db.execute_batch(&format!("DELETE FROM {}", self.name.shadow("pages")))?)
    }

    /// Sets what `changes()` returns. SQLite has no call for that, and incremental blob I/O, which
    /// leaves it alone, cannot change a page's size. So a statement changes that many rows, to no
    /// effect. It costs a fraction of what the statement that first changed them did.
    pub fn set_changes(&self, changes: u64) -> Result<()> {
        let Some(header) = self.read(0)? else { return Ok(()) };
        match self.on_pages(|| self.recount.execute((changes.cast_signed(), header))) {
            // The count is not worth failing a COMMIT for.
            Err(Error::Host(ffi::SQLITE_AUTH, _)) => Ok(()),
            outcome => outcome.map(drop),
        }
    }

    /// Runs a statement on the pages table. It lifts the user's limit on a value's length, which a
    /// page may exceed, and preserves `last_insert_rowid()`.
    fn on_pages<T>(&self, work: impl FnOnce() -> T) -> T {
        self.db.unlimited([ffi::SQLITE_LIMIT_LENGTH], || self.db.keeping_rowid(work))
    }

    pub fn put_object(&self, row: &Row) -> Result<()> {
        let id = Stored::Integer(row.id);
        self.put_object.execute(params_from_iter([&id].into_iter().chain(&row.values))).map(drop)
    }

    pub fn count_objects(&self) -> Result<i64> {
        let count = format!("SELECT count(*) FROM {}", self.name.shadow("objects"));
        Ok(self.db.query_row(&count, [], |row| row.get(0))?)
    }

    /// The id for a row that names none.
    pub fn next_id(&self) -> Result<i64> {
        self.next_id.integer([])?.ok_or_else(|| Error::misuse("every id is in use"))
    }

    /// Whether this connection may see what another one in a shared cache has half written.
    pub fn reads_uncommitted(&self) -> bool {
        self.db.query_row("PRAGMA read_uncommitted", [], |row| row.get(0)).unwrap_or(false)
    }

    /// A number that changes when the database's schema does.
    pub fn generation(&self) -> Result<i32> {
        self.probe.with(|probe| {
            probe.exists([])?;
            Ok(probe.get_status(StatementStatus::RePrepare))
        })
    }

    /// Makes sure that no kept statement is from before a change of schema. This is called before
    /// each statement of the user's that may write the table from a trigger.
    pub fn expire_stale_statements(&self) {
        let generation = self.generation().ok();
        if generation.is_none() || self.fresh.replace(generation) != generation {
            self.db.expire_writes();
        } else {
            self.members.release_if_watched_from_temp();
        }
    }

    /// Whether a write to the members table can run a user's code or break a user's constraint:
    /// it has a trigger or an index, or a foreign key may name it.
    pub fn is_watched(&self) -> Result<bool> {
        self.members.is_watched(self.generation()?)
    }
}

impl PageStore for Shadows {
    fn read(&self, id: PageId) -> Result<Option<Vec<u8>>> {
        let bytes = |row: &rusqlite::Row<'_>| match row.get_ref(0)? {
            ValueRef::Blob(bytes) => Ok(bytes.to_vec()),
            _ => Ok(Vec::new()),
        };
        self.on_pages(|| self.read_page.first([id], bytes))
    }

    fn write(&self, id: PageId, bytes: &[u8]) -> Result<()> {
        self.on_pages(|| self.write_page.execute((id, bytes))).map(drop)
    }

    fn delete(&self, id: PageId) -> Result<()> {
        self.delete_page.execute([id]).map(drop)
    }

    fn poll(&self) -> Result<()> {
        self.probe.integer([]).map(drop)
    }
}

impl BodySource for Shadows {
    fn body(&self, id: i64) -> Result<Rc<dyn Body>> {
        let object =
            self.objects.get(id)?.map(|row| self.schema.stored_object(&row)).transpose()?;
        let body = object.and_then(|object| object.shape?.body);
        body.ok_or_else(|| Error::corrupt(format!("row {id} is in the index, but not stored")))
    }
}
