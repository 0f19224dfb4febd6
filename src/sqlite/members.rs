//! `<name>_members`, and every statement that writes it.

use std::cell::Cell;
use std::rc::Rc;

use rusqlite::params_from_iter;

use super::declare::Schema;
use super::host::{Db, Sql};
use super::name::{MEMBERS, Name};
use super::rows::Rows;
use super::value::{Stored, quote};
use crate::error::{Error, Result};
use crate::format::Value;
use crate::set::{Change, PlacementColumn};
use crate::shape::Placement;

/// How many rows of the members table one batched statement changes.
///
/// Each statement may have its own journal. When SQLite keeps journals in memory, closing one takes
/// time in proportion to all that the enclosing command has written, so one statement for each row
/// would make a large command quadratic.
const BATCH: usize = 512;

/// The user's triggers, indexes and foreign keys on the members table.
#[derive(Clone, Copy, PartialEq)]
enum Watchers {
    None,
    InSameSchema,
    /// A temporary trigger may use any attached schema, whose changes we do not see.
    Temporary,
}

pub struct Members {
    pub rows: Rows,
    /// The columns after the declared ones, which the table's engine fills.
    pub placement_columns: Vec<PlacementColumn>,
    objects: Rc<Rows>,
    db: Db,
    name: Name,
    join: Sql,
    join_unwatched: Sql,
    join_batch: Sql,
    leave_batch: Sql,
    rewrite: Sql,
    read_placement: Sql,
    /// The schema's generation when the members table was last checked for [`Watchers`], and the
    /// result.
    watched: Cell<Option<(i32, Watchers)>>,
}

impl Members {
    /// `objects` are the stored rows, from which a member's values are copied.
    pub fn new(db: &Db, name: &Name, schema: &Schema, objects: Rc<Rows>) -> Self {
        let members = name.shadow(MEMBERS);
        let stored = name.shadow("objects");
        let names = schema.names();
        let placement_columns = schema.settings.kind.placement_columns();
        // In each statement the id comes first, so the placement's values are numbered from 2.
        let for_each = |text: &dyn Fn(&str, usize) -> String| -> String {
            placement_columns.iter().zip(2..).map(|(column, at)| text(column.name, at)).collect()
        };
        let placed = for_each(&|name, _| format!(", {name}"));
        let into = format!("INTO {members}(id, {names}{placed})");
        let given = for_each(&|_, at| format!(", ?{at}"));
        let copy = format!("{into} SELECT id, {names}{given} FROM {stored} WHERE id = ?1");
        let row = format!("(?{})", for_each(&|_, _| ", ?".into()));
        Self {
            rows: Rows::new(db, &members, &names),
            join: db.sql(format!("INSERT {copy}")),
            // REPLACE cannot abort, so it needs no statement journal. It is used only when there
            // are no triggers, because it would override their conflict policies.
            join_unwatched: db.sql(format!("REPLACE {copy}")),
            join_batch: db.sql(format!(
                "INSERT {into} SELECT stored.*{}
                 FROM (VALUES {}) AS batch CROSS JOIN (SELECT id, {names} FROM {stored}) AS stored
                 ON stored.id = batch.column1",
                for_each(&|_, at| format!(", batch.column{at}")),
                [&*row; BATCH].join(",")
            )),
            leave_batch: db
                .sql(format!("DELETE FROM {members} WHERE id IN ({})", ["?"; BATCH].join(","))),
            rewrite: db.sql(format!(
                "UPDATE {members} SET ({names}) = (SELECT {names} FROM {stored} WHERE id = ?1){}
                 WHERE id = ?1",
                for_each(&|name, at| format!(", {name} = ifnull(?{at}, {name})"))
            )),
            read_placement: db.sql(format!("SELECT id{placed} FROM {members} WHERE id = ?")),
            placement_columns,
            objects,
            db: db.clone(),
            name: name.clone(),
            watched: Cell::new(None),
        }
    }

    /// The placement's columns with their types, each after a comma, for CREATE TABLE.
    pub fn placement_definitions(&self) -> String {
        let define =
            |column: &PlacementColumn| format!(", {} {}", column.name, column.declared_type);
        self.placement_columns.iter().map(define).collect()
    }

    /// The values of the placement columns for a member placed `at`.
    pub fn placement_values(&self, at: Placement) -> impl Iterator<Item = Value<'static>> {
        self.placement_columns.iter().map(move |column| (column.value)(at))
    }

    /// The values that a member's row has in the placement's columns.
    pub fn stored_placement(&self, id: i64) -> Result<Vec<Stored>> {
        if self.placement_columns.is_empty() {
            return Ok(Vec::new());
        }
        let row = self.read_placement.first([id], Rows::read)?;
        Ok(row.map_or(Vec::new(), |row| row.values))
    }

    /// Whether a member's row in the members table has the placement `at`.
    pub fn stands_at(&self, id: i64, at: Placement) -> Result<bool> {
        let expected: Vec<Stored> = self.placement_values(at).map(Stored::from).collect();
        Ok(self.stored_placement(id)? == expected)
    }

    /// The statement parameters for one row: its id and its placement. Without a placement they are
    /// NULL, which keeps the row's existing placement.
    fn parameters(&self, id: i64, at: Option<Placement>) -> impl Iterator<Item = Value<'static>> {
        let value = move |column: &PlacementColumn| at.map_or(Value::Null, &column.value);
        [Value::Integer(id)].into_iter().chain(self.placement_columns.iter().map(value))
    }

    /// Applies one change. Returns whether the table had such a row to change.
    pub fn change(&self, id: i64, change: Change) -> Result<bool> {
        let run =
            |statement: &Sql, at| statement.execute(params_from_iter(self.parameters(id, at)));
        let changed = match change {
            Change::Left => self.rows.delete(id),
            Change::Rewritten(at) => run(&self.rewrite, at),
            Change::Joined(at) if self.was_watched() => run(&self.join, Some(at)),
            Change::Joined(at) => run(&self.join_unwatched, Some(at)),
        }?;
        if changed == 0 && (matches!(change, Change::Joined(_)) || self.rows.has(id)?) {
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

    /// Applies changes, in their order.
    pub fn change_all(&self, changes: &[(i64, Change)]) -> Result<()> {
        let one = |&(id, change): &(i64, Change)| self.change(id, change).map(drop);
        let (batches, rest) = changes.as_chunks();
        for batch in batches {
            match self.change_batch(batch)? {
                None => batch.iter().try_for_each(one)?,
                Some(BATCH) => {}
                // Some rows of the batch were skipped. Retry each of those alone, to report the
                // cause.
                Some(_) => {
                    for each in batch {
                        if self.rows.has(each.0)? == (each.1 == Change::Left) {
                            one(each)?;
                        }
                    }
                }
            }
        }
        rest.iter().try_for_each(one)
    }

    /// Makes the changes if all are joins or all are leaves, and returns how many rows it changed.
    fn change_batch(&self, changes: &[(i64, Change); BATCH]) -> Result<Option<usize>> {
        if changes.iter().all(|&(_, change)| change == Change::Left) {
            return self.leave_batch.execute(params_from_iter(changes.map(|(id, _)| id))).map(Some);
        }
        let mut values = Vec::new();
        for &(id, change) in changes {
            let Change::Joined(at) = change else { return Ok(None) };
            values.extend(self.parameters(id, Some(at)));
        }
        self.join_batch.execute(params_from_iter(values)).map(Some)
    }

    /// Whether the table has any [`Watchers`] in this `generation` of the schema.
    pub fn is_watched(&self, generation: i32) -> Result<bool> {
        if self.watched.get().is_none_or(|(seen, _)| seen != generation) {
            let watchers = self.find_watchers()?;
            // If the last watcher has just been dropped, `release` will do nothing from here on, so
            // it must run first.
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

    /// Finalizes the statements that a user's trigger may have made refer to the virtual table,
    /// which would keep the connection from closing.
    pub fn release(&self) {
        if self.was_watched() {
            self.rows.release();
            for statement in [&self.join, &self.join_batch, &self.leave_batch, &self.rewrite] {
                statement.finalize();
            }
        }
    }

    /// Finalizes the statements that write the members table, if a temporary trigger may have made
    /// them depend on another schema.
    pub fn release_if_watched_from_temp(&self) {
        if matches!(self.watched.get(), Some((_, Watchers::Temporary))) {
            self.release();
        }
    }
}
