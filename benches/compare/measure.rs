//! A database file to work on, and the clocks.

use std::path::PathBuf;

use rusqlite::{Connection, Result};
use rustix::time::{ClockId, clock_gettime};
use tempfile::TempDir;

pub struct File(TempDir);

impl File {
    pub fn new() -> Self {
        Self(tempfile::tempdir().expect("a temporary folder"))
    }

    pub fn path(&self) -> PathBuf {
        self.0.path().join("bench.db")
    }

    /// The disk's speed is not what is being measured, so nothing waits for it.
    pub fn open(&self) -> Result<Connection> {
        let db = Connection::open(self.path())?;
        dynmis::register(&db)?;
        db.execute_batch("PRAGMA synchronous = OFF; PRAGMA cache_size = -262144")?;
        Ok(db)
    }
}

pub fn number(db: &Connection, sql: &str) -> Result<f64> {
    db.query_row(sql, [], |row| row.get(0))
}

pub fn bytes(db: &Connection) -> Result<f64> {
    number(db, "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size")
}

/// The processor time that `work` takes, the kernel's included, in microseconds.
pub fn micros(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let now = || {
        let time = clock_gettime(ClockId::ProcessCPUTime);
        time.tv_sec as f64 * 1e6 + time.tv_nsec as f64 / 1e3
    };
    let start = now();
    work().map(|()| now() - start)
}

/// Microseconds for each of `count` steps in one transaction, its commit included.
pub fn each(db: &Connection, count: i64, step: impl FnMut(i64) -> Result<()>) -> Result<f64> {
    let total = micros(|| {
        db.execute_batch("BEGIN")?;
        (0..count).try_for_each(step)?;
        db.execute_batch("COMMIT")
    });
    Ok(total? / count as f64)
}

/// The process's peak memory in MiB, less SQLite's own peak. NaN where Linux's `/proc` is absent.
pub fn peak_beyond_sqlite() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    let kib = line.and_then(|line| line.split_whitespace().next()?.parse().ok());
    #[allow(unsafe_code)]
    // SAFETY: it only reads a counter.
    let sqlite = unsafe { rusqlite::ffi::sqlite3_memory_highwater(0) };
    (kib.unwrap_or(f64::NAN) - sqlite as f64 / 1024.0) / 1024.0
}
