//! The shadow tables behind a virtual one, and every statement that runs on them.
//!
//! `<name>_members` is among them here, but SQLite is not told so, since users put triggers on it.

use std::cell::Cell;
use std::rc::Rc;

use rusqlite::types::ValueRef;
use rusqlite::{StatementStatus, ToSql, ffi, params_from_iter};

use super::batch::Batch;
use super::config::Config;
use super::declare::{Row, Schema};
use super::host::{Db, Sql};
use super::value::{Stored, quote};
use crate::error::{Error, Result};
use crate::format::Value;
use crate::set::{BodySource, Change};
use crate::shape::{Body, Placement};
use crate::store::{PageId, PageStore};

/// The suffixes of the tables that only the extension may write.
pub const PROTECTED: [&str; 3] = ["objects", "pages", "config"];
const MEMBERS: &str = "members";
pub const SUFFIXES: [&str; 4] = [MEMBERS, PROTECTED[0], PROTECTED[1], PROTECTED[2]];

/// A virtual table's name, and the database that it is in.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Name {
    pub database: String,
    pub table: String,
}

impl Name {
    /// A shadow table's name, as a statement must have it.
    pub fn shadow(&self, suffix: &str) -> String {
        format!("{}.{}", quote(&self.database), quote(&format!("{}_{suffix}", self.table)))
    }
}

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

/// A table with an id and the declared columns: `<name>_objects` or `<name>_members`.
pub struct Rows {
    at: Sql,
    from: Sql,
    last: Sql,
    id_from: Sql,
    delete: Sql,
}

impl Rows {
    fn new(db: &Db, table: &str, names: &str) -> Self {
        let from = format!("FROM {table} WHERE id >= ? ORDER BY id LIMIT 1");
        Self {
            at: db.sql(format!("SELECT id, {names} FROM {table} WHERE id = ?")),
            from: db.sql(format!("SELECT id, {names} {from}")),
            last: db.sql(format!("SELECT id, {names} FROM {table} ORDER BY id DESC LIMIT 1")),
            id_from: db.sql(format!("SELECT id {from}")),
            delete: db.sql(format!("DELETE FROM {table} WHERE id = ?")),
        }
    }

    fn read(row: &rusqlite::Row<'_>) -> Result<Row> {
        let value = |column| Ok(Stored::from(Value::from(row.get_ref(column)?)));
        let values = (1..row.as_ref().column_count()).map(value).collect::<Result<_>>()?;
        Ok(Row { id: row.get(0)?, values })
    }

    /// The row with an id, which may be any value that SQL finds equal to one.
    pub fn get(&self, id: impl ToSql) -> Result<Option<Row>> {
        self.at.first([id], Self::read)
    }

    /// The first row and the last.
    pub fn ends(&self) -> Result<Vec<Row>> {
        let first = self.from.first([i64::MIN], Self::read)?;
        Ok(first.into_iter().chain(self.last.first([], Self::read)?).collect())
    }

    /// The least id that is not below this one.
    pub fn id_from(&self, id: i64) -> Result<Option<i64>> {
        self.id_from.integer([id])
    }

    pub fn has(&self, id: i64) -> Result<bool> {
        Ok(self.id_from(id)? == Some(id))
    }

    pub fn delete(&self, id: i64) -> Result<usize> {
        self.delete.execute([id])
    }

    /// Calls `each` with every row, by id. No statement is open meanwhile, so it may write.
    pub fn for_each(&self, mut each: impl FnMut(Row) -> Result<()>) -> Result<()> {
        let mut next = Some(i64::MIN);
        while let Some(id) = next
            && let Some(row) = self.from.first([id], Self::read)?
        {
            next = row.id.checked_add(1);
            each(row)?;
        }
        Ok(())
    }
}

pub struct Shadows {
    pub db: Db,
    pub name: Name,
    pub schema: Schema,
    pub objects: Rows,
    pub members: Rows,
    pub config: Config,
    put_object: Sql,
    next_id: Sql,
    join: Sql,
    join_unwatched: Sql,
    rewrite: Sql,
    batch: Batch,
    placement: Sql,
    read_page: Sql,
    write_page: Sql,
    delete_page: Sql,
    /// Writes the header over itself up to 2^35 times. An authorizer may deny recursion, so it has none.
    recount: Sql,
    /// Does nothing, but notices an interrupt, and is prepared again after a change of schema.
    probe: Sql,
    /// The schema's generation when the kept statements were last known to be fresh.
    fresh: Cell<Option<i32>>,
    /// The schema's generation when we last looked for watchers, and what we found.
    watched: Cell<Option<(i32, Watchers)>>,
}

/// The user's triggers, indexes and foreign keys on the members table.
#[derive(Clone, Copy, PartialEq)]
enum Watchers {
    None,
    InSameSchema,
    /// A temporary trigger may use any attached schema, whose changes we do not see.
    Temporary,
}

impl Shadows {
    pub fn new(db: &Db, name: Name, schema: Schema) -> Self {
        let [objects, pages, members] =
            ["objects", "pages", MEMBERS].map(|suffix| name.shadow(suffix));
        let (names, marks) = (schema.names(), ", ?".repeat(schema.columns.len()));
        let [placed, place, replace] = if schema.has_labels() {
            [
                ", minzoom, anchor",
                ", ?2, ?3",
                ", minzoom = ifnull(?2, minzoom), anchor = ifnull(?3, anchor)",
            ]
        } else {
            [""; 3]
        };
        let copy = format!(
            "INTO {members}(id, {names}{placed}) SELECT id, {names}{place} FROM {objects} WHERE id = ?1"
        );
        Self {
            objects: Rows::new(db, &objects, &names),
            members: Rows::new(db, &members, &names),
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
            join: db.sql(format!("INSERT {copy}")),
            // With no way to abort it needs no statement journal. But the policy would override
            // those in a user's triggers.
            join_unwatched: db.sql(format!("REPLACE {copy}")),
            rewrite: db.sql(format!(
                "UPDATE {members} SET ({names}) = (SELECT {names} FROM {objects} WHERE id = ?1)
                 {replace} WHERE id = ?1"
            )),
            batch: Batch::new(db, [&objects, &members], &names, schema.has_labels()),
            placement: db.sql(format!("SELECT minzoom, anchor FROM {members} WHERE id = ?")),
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
            watched: Cell::new(None),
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
            (
                "placement",
                if self.schema.has_labels() { ", minzoom INTEGER, anchor TEXT" } else { "" },
            ),
        ];
        Ok(self.db.execute_batch(&fill(include_str!("../../sql/create.sql"), &values))?)
    }

    fn for_each_table(&self, statement: impl Fn(&str) -> String) -> Result<()> {
        self.release();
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

    /// A page may be longer than the user lets a value be.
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
        } else if matches!(self.watched.get(), Some((_, Watchers::Temporary))) {
            self.release();
        }
    }

    /// Whether a write to the members table can run a user's code or break a user's constraint:
    /// it has a trigger or an index, or a foreign key may name it.
    pub fn is_watched(&self) -> Result<bool> {
        let generation = self.generation()?;
        if self.watched.get().is_none_or(|(seen, _)| seen != generation) {
            let watchers = self.find_watchers()?;
            // The last watcher may just have gone, and with it our reason to remember to do this.
            self.release();
            self.watched.set(Some((generation, watchers)));
        }
        Ok(self.was_watched())
    }

    fn find_watchers(&self) -> Result<Watchers> {
        let members = format!("{}_{MEMBERS}", self.name.table);
        let own = quote(&self.name.database);
        for (schema, watchers) in [("temp", Watchers::Temporary), (&own, Watchers::InSameSchema)] {
            let sql = format!(
                "SELECT 1 FROM {schema}.sqlite_master
                 WHERE CASE type
                   WHEN 'table' THEN instr(upper(sql), 'REFERENCES') AND instr(upper(sql), '_MEMBERS')
                   ELSE tbl_name = ? COLLATE NOCASE END"
            );
            if self.db.prepare(&sql)?.exists([&members])? {
                return Ok(watchers);
            }
        }
        Ok(Watchers::None)
    }

    fn was_watched(&self) -> bool {
        self.watched.get().is_none_or(|(_, watchers)| watchers != Watchers::None)
    }

    /// Where the members table has a member stand, or `None` if it does not say.
    pub fn placement(&self, id: i64) -> Result<Option<Placement>> {
        if !self.schema.has_labels() {
            return Ok(Some(Placement::default()));
        }
        let read = |row: &rusqlite::Row<'_>| {
            let both = row.get_ref(0)?.as_i64().ok().zip(row.get_ref(1)?.as_str().ok());
            Ok(both.and_then(|(minzoom, anchor)| Placement::named(minzoom, anchor)))
        };
        Ok(self.placement.first([id], read)?.flatten())
    }

    /// Applies one change to the members table. Returns whether it had such a row to change.
    pub fn change_member(&self, id: i64, change: Change) -> Result<bool> {
        let run = |statement: &Sql, at: Option<Placement>| {
            if self.schema.has_labels() {
                statement.execute((id, at.map(|at| at.minzoom), at.map(Placement::anchor_name)))
            } else {
                statement.execute([id])
            }
        };
        let changed = match change {
            Change::Left => self.members.delete(id),
            Change::Rewritten(at) => run(&self.rewrite, at),
            Change::Joined(at) if self.was_watched() => run(&self.join, Some(at)),
            Change::Joined(at) => run(&self.join_unwatched, Some(at)),
        }?;
        if changed == 0 && (matches!(change, Change::Joined(_)) || self.members.has(id)?) {
            return Err(if self.objects.has(id)? || change == Change::Left {
                Error::Misuse(format!(
                    "cannot write row {id} of the members table: a trigger there skipped it"
                ))
            } else {
                Error::corrupt(format!("row {id} is in the index, but not stored"))
            });
        }
        Ok(changed > 0)
    }

    /// Applies changes to the members table, in their order.
    pub fn change_members(&self, changes: &[(i64, Change)]) -> Result<()> {
        let one = |&(id, change): &(i64, Change)| self.change_member(id, change).map(drop);
        let (batches, rest) = changes.as_chunks();
        for batch in batches {
            match self.batch.apply(batch)? {
                None => batch.iter().try_for_each(one)?,
                Some(changed) if changed == batch.len() => {}
                // What was skipped is tried by itself, which finds the cause.
                Some(_) => {
                    for each in batch {
                        if self.members.has(each.0)? == (each.1 == Change::Left) {
                            one(each)?;
                        }
                    }
                }
            }
        }
        rest.iter().try_for_each(one)
    }

    /// Finalizes the statements that a user's trigger may have made refer to the virtual table,
    /// which would keep the connection from closing.
    pub fn release(&self) {
        if self.was_watched() {
            [&self.join, &self.rewrite, &self.members.delete].into_iter().for_each(Sql::finalize);
            self.batch.finalize();
        }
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
