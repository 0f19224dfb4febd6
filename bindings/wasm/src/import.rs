//! Reading a database from the bytes of a file, whose header is described at
//! <https://sqlite.org/fileformat.html#the_database_header>.

use rusqlite::{Connection, MAIN_DB, ffi};

use crate::failure::Failure;

const MAGIC: &[u8] = b"SQLite format 3\0";
const HEADER_SIZE: usize = 100;
/// Where the header has the versions for writing and reading: 1 for a journal, and 2 for WAL.
const VERSIONS: std::ops::Range<usize> = 18..20;

/// Replaces the main database with `file`. With `check`, every table and index is verified too.
pub fn import(db: &mut Connection, mut file: Vec<u8>, check: bool) -> Result<(), Failure> {
    if file.len() < HEADER_SIZE || !file.starts_with(MAGIC) {
        let message = "cannot import: the bytes are not a SQLite database".into();
        return Err(Failure { code: ffi::SQLITE_NOTADB, message });
    }
    // A database in memory cannot use WAL. Nothing else in the file depends on the mode.
    if file[VERSIONS] == [2, 2] {
        file[VERSIONS].fill(1);
    }
    db.deserialize_read_exact(MAIN_DB, file.as_slice(), file.len(), false)?;

    // SQLite reads nothing until it must, and it would fill a last page that is short with zeros.
    let schema_is_utf8 = schema_is_utf8(db).map_err(unreadable)?;
    let page_size: u32 = db.query_row("PRAGMA page_size", [], |row| row.get(0))?;
    if !file.len().is_multiple_of(page_size as usize) {
        return Err(damaged("it ends in the middle of a page"));
    }
    if !schema_is_utf8 {
        return Err(damaged("its schema has text that is not UTF-8"));
    }
    if check {
        let verdict: String =
            db.query_row("PRAGMA integrity_check(1)", [], |row| row.get(0)).map_err(unreadable)?;
        if verdict != "ok" {
            return Err(damaged(verdict.trim_start_matches("*** in database main ***\n")));
        }
    }
    Ok(())
}

/// rusqlite panics at a column whose name is not UTF-8, and a panic would lose the database.
fn schema_is_utf8(db: &Connection) -> rusqlite::Result<bool> {
    let mut statement = db.prepare("SELECT sql FROM sqlite_schema WHERE sql IS NOT NULL")?;
    let mut rows = statement.query([])?;
    while let Some(row) = rows.next()? {
        if row.get_ref(0)?.as_str().is_err() {
            return Ok(false);
        }
    }
    Ok(true)
}

fn damaged(fault: &str) -> Failure {
    let message = format!("cannot import: the database is damaged: {fault}");
    Failure { code: ffi::SQLITE_CORRUPT, message }
}

fn unreadable(error: rusqlite::Error) -> Failure {
    let Failure { code, message } = error.into();
    Failure { code, message: format!("cannot import: {message}") }
}
