//! Tests that a panic inside a callback reaches the host as an error, and breaks no promise (P6).
//!
//! No input is known to cause a panic, so the tests plant one. In a test build, each statement that
//! the library keeps calls [`strike_if_due`] before it runs. That is at every read or write of a
//! page, a row or a member, and so in the middle of all kinds of work.

use std::cell::Cell;

use rusqlite::types::Value;
use rusqlite::{Connection, ErrorCode};

thread_local! {
    /// How many more calls pass before one panics.
    static COUNTDOWN: Cell<Option<u32>> = const { Cell::new(None) };
}

pub fn strike_if_due() {
    if let Some(left) = COUNTDOWN.take() {
        if left == 0 {
            // This unwinds as `panic!` does, but prints nothing.
            std::panic::resume_unwind(Box::new("a planted panic"));
        }
        COUNTDOWN.set(Some(left - 1));
    }
}

const DECLARATIONS: [&str; 2] = ["box(a, b, c, d), weight(e)", "label(a, b, c, d), priority(e)"];

const SETTINGS: [&str; 3] = [
    "",
    // With no cache, pages are read and written in the middle of the set's work.
    "INSERT INTO mis(mis) VALUES ('cache=0')",
    // A trigger sends each write through a statement journal.
    "CREATE TABLE joined(id);
     CREATE TRIGGER note AFTER INSERT ON mis_members BEGIN INSERT INTO joined VALUES (new.id); END",
];

const INSERT: &str = "INSERT INTO mis VALUES (100, 3, 3, 30, 30, 50)";

fn open(declaration: &str, settings: &str) -> Connection {
    let db = Connection::open_in_memory().unwrap();
    super::register(&db).unwrap();
    let setup = format!(
        "CREATE VIRTUAL TABLE mis USING dynmis({declaration});
         WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 36)
         INSERT INTO mis SELECT i, i % 8 * 5, i % 5 * 9, i % 8 * 5 + 7, i % 5 * 9 + 11, i % 3 FROM n;
         {settings}"
    );
    db.execute_batch(&setup).unwrap();
    db
}

/// Runs a statement to its end, and returns the first column.
fn run(db: &Connection, sql: &str) -> rusqlite::Result<Vec<Value>> {
    db.prepare(sql)?.query_map([], |row| row.get(0))?.collect()
}

/// The rows, the members and the statistics.
type Contents = [Vec<Value>; 3];

fn contents(db: &Connection) -> rusqlite::Result<Contents> {
    Ok([
        run(db, "SELECT id || ' ' || a FROM mis")?,
        run(db, "SELECT id FROM mis_members")?,
        run(db, "SELECT dynmis_stats('mis')")?,
    ])
}

/// One transaction, with what the table holds before it and after each statement.
struct Trial<'a> {
    declaration: &'a str,
    settings: &'a str,
    statements: &'a [&'a str],
    states: Vec<Contents>,
}

impl<'a> Trial<'a> {
    fn new(declaration: &'a str, settings: &'a str, statements: &'a [&'a str]) -> Self {
        let db = open(declaration, settings);
        let mut states = vec![contents(&db).unwrap()];
        for statement in statements {
            run(&db, statement).unwrap();
            states.push(contents(&db).unwrap());
        }
        Self { declaration, settings, statements, states }
    }

    /// Panics at the `n`th point of the statement after `done` others, which may be the COMMIT.
    /// The client then runs `reaction`. Returns false if the statement has no such point.
    fn attempt(&self, done: usize, n: u32, reaction: &str) -> bool {
        let Self { declaration, settings, statements, states } = self;
        let db = open(declaration, settings);
        db.execute_batch("BEGIN").unwrap();
        for statement in &statements[..done] {
            run(&db, statement).unwrap();
        }
        let victim = statements.get(done).unwrap_or(&"COMMIT");
        let context = format!("{declaration}; {settings}; point {n} of {victim}; {reaction}");
        COUNTDOWN.set(Some(n));
        let outcome = run(&db, victim);
        if COUNTDOWN.take().is_some() {
            assert!(outcome.is_ok(), "{context}");
            return false;
        }
        let code = outcome.expect_err(&context).sqlite_error_code();
        assert_eq!(code, Some(ErrorCode::InternalMalfunction), "{context}");

        // A COMMIT that succeeds must keep just the statements before the failed one.
        let kept = if run(&db, reaction).is_ok() && reaction == "COMMIT" { done } else { 0 };
        assert!(db.is_autocommit(), "{context}");
        assert_eq!(contents(&db).as_ref(), Ok(&states[kept]), "{context}");
        let verdict = run(&db, "SELECT dynmis_check('mis')");
        assert_eq!(verdict, Ok(vec![Value::Text("ok".into())]), "{context}");
        for statement in &statements[kept..] {
            run(&db, statement).expect(&context);
        }
        assert_eq!(contents(&db).ok().as_ref(), states.last(), "{context}");
        true
    }
}

/// Tries each of a statement's first points, and then points that are further and further apart.
fn assert_survives_panics(statements: &[&str]) {
    let mut panics = vec![0; statements.len() + 1];
    for declaration in DECLARATIONS {
        for settings in SETTINGS {
            let trial = Trial::new(declaration, settings, statements);
            for (done, count) in panics.iter_mut().enumerate() {
                let mut n = 0;
                while trial.attempt(done, n, "COMMIT") && trial.attempt(done, n, "ROLLBACK") {
                    *count += 1;
                    n += if n < 16 { 1 } else { n / 4 };
                }
            }
        }
    }
    println!("panics in each statement and in the COMMIT: {panics:?}");
    assert!(!panics[..statements.len()].contains(&0), "a statement was spared: {panics:?}");
}

#[test]
fn a_write_may_panic_anywhere() {
    assert_survives_panics(&[INSERT, "DELETE FROM mis WHERE id = 100"]);
}

#[test]
fn a_command_may_panic_anywhere() {
    assert_survives_panics(&["INSERT INTO mis(mis) VALUES ('rebuild')"]);
}

/// SQLite opens a savepoint for a statement that writes several rows, and the table then writes
/// back the pages of the insert.
#[test]
fn a_savepoint_may_panic_anywhere() {
    assert_survives_panics(&[INSERT, "UPDATE mis SET a = a + 1 WHERE id IN (5, 30)"]);
}

/// The insert comes first so that the read has unwritten pages to lose.
#[test]
fn a_read_may_panic_anywhere() {
    let window = "SELECT blocked_by FROM mis WHERE mis MATCH dynmis_box(0, 0, 12, 20)";
    assert_survives_panics(&[INSERT, window, "SELECT member FROM mis WHERE id = 33"]);
}

#[test]
fn a_function_may_panic_anywhere() {
    assert_survives_panics(&[INSERT, "SELECT dynmis_check('mis')"]);
}
