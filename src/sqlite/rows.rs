//! Reading a table that has an id and the declared columns: `<name>_objects` or `<name>_members`.

use rusqlite::ToSql;

use super::declare::Row;
use super::host::{Db, Sql};
use super::value::Stored;
use crate::error::Result;
use crate::format::Value;

pub struct Rows {
    at: Sql,
    from: Sql,
    last: Sql,
    id_from: Sql,
    delete: Sql,
}

impl Rows {
    pub fn new(db: &Db, table: &str, names: &str) -> Self {
        let from = format!("FROM {table} WHERE id >= ? ORDER BY id LIMIT 1");
        Self {
            at: db.sql(format!("SELECT id, {names} FROM {table} WHERE id = ?")),
            from: db.sql(format!("SELECT id, {names} {from}")),
            last: db.sql(format!("SELECT id, {names} FROM {table} ORDER BY id DESC LIMIT 1")),
            id_from: db.sql(format!("SELECT id {from}")),
            delete: db.sql(format!("DELETE FROM {table} WHERE id = ?")),
        }
    }

    pub fn read(row: &rusqlite::Row<'_>) -> Result<Row> {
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

    /// Finalizes the one statement that writes.
    pub fn release(&self) {
        self.delete.finalize();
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
