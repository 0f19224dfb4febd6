//! SQLite and dynmis as one WebAssembly module. `index.js` checks what the user passes, and is the
//! only caller; `engine.d.ts` describes this file to it.

mod failure;
mod import;
mod values;

use js_sys::{Array, Map, Uint8Array};
use rusqlite::fallible_iterator::FallibleIterator;
use rusqlite::{Batch, MAIN_DB, Statement};
use wasm_bindgen::prelude::*;

use failure::Failure;

/// A database in memory.
#[wasm_bindgen]
pub struct Connection(rusqlite::Connection);

#[wasm_bindgen]
impl Connection {
    /// Opens a copy of a database file. As on disk, an empty file is an empty database.
    #[wasm_bindgen(constructor)]
    pub fn new(file: Vec<u8>, check: bool) -> Result<Self, Failure> {
        let mut db = rusqlite::Connection::open_in_memory()?;
        dynmis::register(&db)?;
        if !file.is_empty() {
            import::import(&mut db, file, check)?;
        }
        Ok(Self(db))
    }

    /// Runs each statement of a script to its end.
    pub fn exec(&self, script: &str) -> Result<(), Failure> {
        let mut statements = Batch::new(&self.0, script);
        while let Some(mut statement) = statements.next()? {
            let mut rows = statement.query([])?;
            while rows.next()?.is_some() {}
        }
        Ok(())
    }

    /// Runs one statement, and returns the names of its columns followed by its rows.
    pub fn query(&self, sql: &str, parameters: &JsValue) -> Result<Array, Failure> {
        let mut statement = self.0.prepare_cached(sql)?;
        if statement.expanded_sql().is_none() {
            return Err(Failure::misuse("the SQL holds no statement"));
        }
        match parameters.dyn_ref::<Map>() {
            Some(named) => bind_by_name(&mut statement, named)?,
            None => bind_by_position(&mut statement, parameters.unchecked_ref())?,
        }

        let table = Array::new_with_length(1);
        let mut rows = statement.raw_query();
        while let Some(row) = rows.next()? {
            let cells = Array::new();
            for column in 0..row.as_ref().column_count() {
                cells.push(&values::to_js(row.get_ref(column)?));
            }
            table.push(&cells);
        }
        drop(rows);

        // The names are read last, because running a statement recompiles it if the schema changed.
        let names: Array = statement.column_names().into_iter().map(JsValue::from).collect();
        table.set(0, names.into());
        Ok(table)
    }

    /// The number of rows that the last INSERT, UPDATE or DELETE changed.
    pub fn changes(&self) -> f64 {
        self.0.changes() as f64
    }

    #[wasm_bindgen(js_name = lastInsertRowid)]
    pub fn last_insert_rowid(&self) -> JsValue {
        values::to_js(rusqlite::types::ValueRef::Integer(self.0.last_insert_rowid()))
    }

    #[wasm_bindgen(js_name = inTransaction)]
    pub fn in_transaction(&self) -> bool {
        !self.0.is_autocommit()
    }

    /// The database as a file.
    pub fn serialize(&self) -> Result<Uint8Array, Failure> {
        // A table writes its index back at COMMIT, so an earlier copy would be without it.
        if self.in_transaction() {
            return Err(Failure::misuse("cannot export within a transaction: COMMIT it first"));
        }
        Ok(Uint8Array::from(&*self.0.serialize(MAIN_DB)?))
    }
}

fn bind_by_position(statement: &mut Statement, parameters: &Array) -> Result<(), Failure> {
    let (expected, given) = (statement.parameter_count(), parameters.length() as usize);
    if given != expected {
        return Err(Failure::misuse(format!("expected {expected} parameters, got {given}")));
    }
    for (at, parameter) in parameters.iter().enumerate() {
        statement.raw_bind_parameter(at + 1, values::from_js(&parameter)?)?;
    }
    Ok(())
}

/// Looks up each parameter by its name, without the `:`, `@` or `$` that starts it.
fn bind_by_name(statement: &mut Statement, parameters: &Map) -> Result<(), Failure> {
    for at in 1..=statement.parameter_count() {
        let Some(name) = statement.parameter_name(at) else {
            return Err(Failure::misuse(format!("parameter {at} has no name: pass an array")));
        };
        let parameter = parameters.get(&name[1..].into());
        if parameter.is_undefined() {
            return Err(Failure::misuse(format!("no value was given for {name}")));
        }
        statement.raw_bind_parameter(at, values::from_js(&parameter)?)?;
    }
    Ok(())
}
