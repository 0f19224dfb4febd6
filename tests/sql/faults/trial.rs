//! One transaction, run again and again with a fault at each point in turn.
//!
//! A rehearsal records what the database holds after each statement. Whatever the fault, and
//! whatever the client then does, it must hold one of the states that the client has a right to
//! expect, be sound, and get from there to the same end as the rehearsal.

use std::path::{Path, PathBuf};

use rusqlite::{Connection, ErrorCode};
use tempfile::TempDir;

use super::vfs;
use crate::burial::outcome;
use crate::support::Sql;

pub trait Fault {
    /// Arranges for the `n`th opportunity, from 0, to fail.
    fn arm(&self, db: &Connection, n: u32);
    /// Returns whether the fault is known to have struck.
    fn disarm(&self, db: &Connection) -> bool;
    /// The error that the client should see.
    fn code(&self) -> ErrorCode;
    /// Whether it can go on to defeat SQLite's own rollback.
    fn lasts(&self) -> bool {
        false
    }
}

/// What a client does about an error.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Reaction {
    RollBack,
    /// It takes the failed statement to have changed nothing, and commits the others.
    Commit,
    /// It closes the connection while the fault lasts, which may leave a hot journal.
    Close,
}

#[derive(Debug, PartialEq)]
pub struct Contents(Vec<i64>, Vec<String>, (Vec<i64>, String));

pub fn contents(db: &Connection) -> Contents {
    // A member's row says where a label stands.
    let members = db.lines("SELECT * FROM mis_members ORDER BY id");
    Contents(db.all("SELECT id FROM mis ORDER BY id"), members, outcome(db))
}

pub struct Trial {
    directory: TempDir,
    /// Run on each connection.
    settings: String,
    statements: Vec<String>,
    /// Before the first statement, and after each.
    states: Vec<Contents>,
}

impl Trial {
    pub fn new(setup: &[String], settings: &str, statements: Vec<String>) -> Self {
        let directory = TempDir::new().unwrap();
        let db = vfs::open(&directory.path().join("start.db"));
        db.run("PRAGMA page_size = 1024; BEGIN");
        setup.iter().for_each(|statement| db.run(statement));
        db.run(&format!("COMMIT; {settings}; BEGIN"));
        let mut states = vec![contents(&db)];
        for statement in &statements {
            db.run(statement);
            states.push(contents(&db));
        }
        db.run("ROLLBACK");
        Self { directory, settings: settings.into(), statements, states }
    }

    /// A copy of the database as it is before the transaction.
    pub fn fresh(&self) -> PathBuf {
        let [start, copy] = ["start.db", "copy.db"].map(|name| self.directory.path().join(name));
        std::fs::copy(start, &copy).unwrap();
        copy
    }

    pub fn open(&self, path: &Path) -> Connection {
        let db = vfs::open(path);
        db.run(&self.settings);
        db
    }

    pub fn statements(&self) -> &[String] {
        &self.statements
    }

    /// Tries every `n`, with each reaction that could end differently. Returns how many faults struck.
    pub fn run(&self, fault: &dyn Fault) -> u32 {
        let mut faults = 0;
        for n in 0.. {
            let Some(left_open) = self.attempt(fault, n, Reaction::Commit) else { break };
            faults += 1;
            for (reaction, differs) in
                [(Reaction::RollBack, left_open), (Reaction::Close, left_open || fault.lasts())]
            {
                faults += u32::from(differs && self.attempt(fault, n, reaction).is_some());
            }
        }
        assert!(faults > 0, "no fault struck");
        faults
    }

    /// If the fault struck, returns whether SQLite left the transaction open.
    fn attempt(&self, fault: &dyn Fault, n: u32, reaction: Reaction) -> Option<bool> {
        let path = self.fresh();
        let mut db = self.open(&path);
        db.run("BEGIN");
        fault.arm(&db, n);
        let mut script = self.statements.iter().map(String::as_str).chain(["COMMIT"]).enumerate();
        let failure = script.find_map(|(done, sql)| Some((done, db.execute_batch(sql).err()?)));
        let context = format!("fault {n}, {failure:?}, {reaction:?}, with {}", self.settings);

        let (all, left_open) = (self.statements.len(), !db.is_autocommit());
        let mut allowed = match &failure {
            None => vec![all],
            // A COMMIT may fail after the point of no return.
            Some((done, _)) if *done == all => vec![0, all],
            Some(_) => vec![0],
        };
        if failure.is_some() && reaction == Reaction::Close {
            drop(std::mem::replace(&mut db, Connection::open_in_memory().unwrap()));
        }
        let struck = fault.disarm(&db) || failure.is_some();
        if let Some((done, error)) = failure {
            assert_eq!(error.sqlite_error_code(), Some(fault.code()), "{context}");
            match reaction {
                Reaction::Close => db = self.open(&path),
                Reaction::Commit if db.execute_batch("COMMIT").is_ok() => allowed = vec![done],
                _ if db.is_autocommit() => {}
                _ => db.run("ROLLBACK"),
            }
        }
        self.recover(&db, &allowed, &context);
        struck.then_some(left_open)
    }

    /// Checks that the database holds the work of an `allowed` number of statements, and does the
    /// rest.
    pub fn recover(&self, db: &Connection, allowed: &[usize], context: &str) {
        let found = contents(db);
        let done = allowed.iter().find(|&&done| self.states[done] == found);
        let &done = done.unwrap_or_else(|| panic!("{context}: not {allowed:?} but {found:?}"));
        assert_eq!(db.one::<String>("SELECT dynmis_check('mis')"), "ok", "{context}");
        db.run(&format!("BEGIN; {}; COMMIT", self.statements[done..].join(";")));
        assert_eq!(Some(&contents(db)), self.states.last(), "{context}");
        assert_eq!(db.one::<String>("PRAGMA integrity_check"), "ok", "{context}");
    }
}
