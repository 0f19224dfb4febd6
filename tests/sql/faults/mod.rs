//! P6 when things go wrong: I/O errors, a full disk, interrupts, a busy database and `kill -9`,
//! each at every point of a transaction that takes a round from its plan through its MIX.
//! Shorter transactions do the same for each table in [`DECLARED`].

mod trial;
mod vfs;

use std::cell::Cell;
use std::io::{BufRead, BufReader};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use rusqlite::{Connection, ErrorCode, ffi};
use trial::{Fault, Trial};
use vfs::Call;

use crate::burial::Burial;
use crate::declared::{DECLARED, Declared};
use crate::process;
use crate::support::{Sql, scatter};

const BURIAL: Burial = Burial { class: "interval", blankets: 24, layers: 4, cap: 12 };

/// With caches this small, pages are read and written in the middle of a write.
const CRAMPED: &str = "PRAGMA cache_size = 4; INSERT INTO mis(mis) VALUES ('cache=0')";
const WAL: &str = "PRAGMA journal_mode = WAL; PRAGMA cache_size = 4";
/// A trigger sends each write through a statement journal.
const WATCHED: &str = "PRAGMA cache_size = 4; CREATE TABLE IF NOT EXISTS joined(id);
    CREATE TRIGGER IF NOT EXISTS note AFTER INSERT ON mis_members
    BEGIN INSERT INTO joined VALUES (new.id); END";
const SETTINGS: [&str; 4] = ["", CRAMPED, WAL, WATCHED];

/// Every kind of write, round a whole MIX.
fn through_a_mix(settings: &str) -> Trial {
    let (statements, [plan, mix]) = (BURIAL.statements(), BURIAL.first_round());
    assert!(mix.len() > 1);
    let start = plan.start - 1;
    let mut work = statements[start..=mix.end].to_vec();
    work.insert(3, "UPDATE mis SET lo = lo + 1 WHERE id IN (5, 30)".into());
    work.insert(4, "DELETE FROM mis WHERE id = 20".into());
    work.push("INSERT INTO mis(mis) VALUES ('settle')".into());
    Trial::new(&[&[BURIAL.create()], &statements[..start]].concat(), settings, work)
}

/// A command on a table that it has much to do for.
fn command(name: &str) -> Trial {
    let fill = "CREATE VIRTUAL TABLE mis USING dynmis(disk(x, y, r), repair=off);
        WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 60)
        INSERT INTO mis SELECT -i, i * 37 % 41, i * i % 23, 9 - i / 8 FROM n";
    let work =
        ["DELETE FROM mis WHERE id = -1".into(), format!("INSERT INTO mis(mis) VALUES ('{name}')")];
    Trial::new(&[fill.into()], "PRAGMA cache_size = 4", work.into())
}

/// Every kind of write, `optimize` and `rebuild`, on a table with other rules or another engine.
fn with_rules(declared: &Declared, settings: &str) -> Trial {
    let work = [
        &declared.insert(51, 53),
        "UPDATE mis SET x = x + 1 WHERE id = 5",
        "DELETE FROM mis WHERE id = (SELECT min(id) FROM mis_members)",
        "INSERT INTO mis(mis) VALUES ('optimize')",
        "INSERT INTO mis(mis) VALUES ('rebuild')",
    ];
    let setup = [declared.create(), declared.insert(1, 50)];
    Trial::new(&setup, settings, work.map(String::from).into())
}

fn every_declaration(settings: &str) -> impl Iterator<Item = Trial> {
    DECLARED.iter().map(move |declared| with_rules(declared, settings))
}

fn inject(fault: &dyn Fault, trials: impl IntoIterator<Item = Trial>) {
    let faults: u32 = trials.into_iter().map(|trial| trial.run(fault)).sum();
    println!("{faults} faults injected");
}

fn every_trial() -> impl Iterator<Item = Trial> {
    SETTINGS.map(through_a_mix).into_iter().chain(["optimize", "rebuild"].map(command))
}

/// Fails the nth call of a kind, and if it is `lasting` all those after it.
struct Io {
    call: Call,
    code: i32,
    lasting: bool,
    struck: Rc<Cell<bool>>,
}

impl Io {
    fn new(call: Call, code: i32, lasting: bool) -> Self {
        Self { call, code, lasting, struck: Rc::default() }
    }
}

impl Fault for Io {
    fn arm(&self, _: &Connection, n: u32) {
        let (&Self { call, code, lasting, .. }, struck) = (self, self.struck.clone());
        let mut turns = 0..;
        vfs::hook(move |made| {
            let turn = (made == call).then(|| turns.next())??;
            struck.set(turn >= n);
            (turn == n || turn > n && lasting).then_some(code)
        });
    }

    fn disarm(&self, _: &Connection) -> bool {
        vfs::unhook();
        self.struck.take()
    }

    fn code(&self) -> ErrorCode {
        ffi::Error::new(self.code).code
    }

    fn lasts(&self) -> bool {
        self.lasting
    }
}

#[test]
fn any_read_may_fail() {
    inject(&Io::new(Call::Read, ffi::SQLITE_IOERR_READ, false), every_trial());
}

#[test]
fn any_write_may_fail() {
    inject(&Io::new(Call::Write, ffi::SQLITE_IOERR_WRITE, false), every_trial());
}

#[test]
fn any_sync_may_fail() {
    for lasting in [false, true] {
        inject(&Io::new(Call::Sync, ffi::SQLITE_IOERR_FSYNC, lasting), every_trial());
    }
}

#[test]
fn the_disk_may_fill_at_any_write() {
    inject(&Io::new(Call::Write, ffi::SQLITE_FULL, true), [WAL, WATCHED].map(through_a_mix));
}

/// Lets the file grow by n pages. SQLite then fails the statement, but may keep the transaction.
struct PageLimit;

impl Fault for PageLimit {
    fn arm(&self, db: &Connection, n: u32) {
        db.run(&format!("PRAGMA max_page_count = {}", db.one::<u32>("PRAGMA page_count") + n));
    }

    fn disarm(&self, db: &Connection) -> bool {
        db.run("PRAGMA max_page_count = 1000000");
        false
    }

    fn code(&self) -> ErrorCode {
        ErrorCode::DiskFull
    }
}

#[test]
fn the_file_may_reach_its_limit_at_any_page() {
    inject(&PageLimit, SETTINGS.map(through_a_mix));
}

/// Calls `sqlite3_interrupt` after n strides of SQLite's virtual machine. Our own statements count.
struct Interrupt {
    stride: u32,
    left: Arc<AtomicU32>,
}

impl Fault for Interrupt {
    fn arm(&self, db: &Connection, n: u32) {
        let (handle, left) = (db.get_interrupt_handle(), self.left.clone());
        left.store(1 + n * self.stride, Ordering::Relaxed);
        let tick = move || {
            if left.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |n| n.checked_sub(1))
                == Ok(1)
            {
                handle.interrupt();
            }
            false
        };
        db.progress_handler(1, Some(tick)).unwrap();
    }

    fn disarm(&self, db: &Connection) -> bool {
        db.progress_handler(0, None::<fn() -> bool>).unwrap();
        self.left.load(Ordering::Relaxed) == 0
    }

    fn code(&self) -> ErrorCode {
        ErrorCode::OperationInterrupted
    }
}

#[test]
fn a_write_may_be_interrupted_anywhere() {
    inject(&Interrupt { stride: 29, left: Arc::default() }, ["", WATCHED].map(through_a_mix));
}

#[test]
fn a_command_may_be_interrupted_anywhere() {
    inject(&Interrupt { stride: 17, left: Arc::default() }, ["optimize", "rebuild"].map(command));
}

/// Takes only every so many of another fault's opportunities.
struct Every(u32, Io);

impl Fault for Every {
    fn arm(&self, db: &Connection, n: u32) {
        self.1.arm(db, n * self.0);
    }

    fn disarm(&self, db: &Connection) -> bool {
        self.1.disarm(db)
    }

    fn code(&self) -> ErrorCode {
        self.1.code()
    }

    fn lasts(&self) -> bool {
        self.1.lasts()
    }
}

#[test]
fn a_read_may_fail_under_every_declaration() {
    let every = |stride| Every(stride, Io::new(Call::Read, ffi::SQLITE_IOERR_READ, false));
    inject(&every(3), every_declaration("PRAGMA cache_size = 4"));
    inject(&every(199), every_declaration(CRAMPED));
}

#[test]
fn the_disk_may_fill_under_every_declaration() {
    let fault = Every(7, Io::new(Call::Write, ffi::SQLITE_FULL, true));
    inject(&fault, every_declaration(WATCHED));
}

#[test]
fn a_write_may_be_interrupted_under_every_declaration() {
    inject(&Interrupt { stride: 101, left: Arc::default() }, every_declaration(""));
}

#[test]
fn a_commit_that_finds_the_database_busy_can_be_tried_again() {
    let trial = through_a_mix("PRAGMA busy_timeout = 0");
    let statements = trial.statements();
    for done in 1..=statements.len() {
        let path = trial.fresh();
        let (writer, reader) = (trial.open(&path), trial.open(&path));
        let is_busy = |sql: &str| {
            let code = writer.execute_batch(sql).unwrap_err().sqlite_error_code();
            assert_eq!(code, Some(ErrorCode::DatabaseBusy), "{sql}");
        };
        reader.run("BEGIN");
        let before = trial::contents(&reader);
        is_busy(&statements[0]);
        writer.run("BEGIN");
        for statement in &statements[..done] {
            writer.run(statement);
            is_busy("COMMIT");
        }
        writer.run("SAVEPOINT detour; DELETE FROM mis WHERE id < 9");
        is_busy("COMMIT");
        writer.run("ROLLBACK TO detour");
        assert_eq!(trial::contents(&reader), before);
        reader.run("COMMIT");
        writer.run("COMMIT");
        trial.recover(if done % 2 == 0 { &reader } else { &writer }, &[done], "busy");
    }
}

#[test]
fn a_function_fails_with_the_code_of_its_cause() {
    let trial = through_a_mix("PRAGMA busy_timeout = 0");
    let path = trial.fresh();
    let (db, other) = (trial.open(&path), trial.open(&path));
    db.assert_sound();
    other.run("BEGIN EXCLUSIVE");
    for function in ["dynmis_stats", "dynmis_check", "dynmis_svg"] {
        let code = db.refuses(&format!("SELECT {function}('mis')"), &[function, "locked"]);
        assert_eq!(code, ffi::SQLITE_BUSY);
    }
    other.run("UPDATE mis_pages SET data = x'00' WHERE id = 0; COMMIT");
    assert_eq!(db.refuses("SELECT dynmis_stats('mis')", &["rebuild"]), ffi::SQLITE_CORRUPT_VTAB);
}

/// A load that spills from memory, into a table that has rows, up to its COMMIT.
fn load() -> String {
    let load = scatter("mis", 41, 290);
    format!(
        "BEGIN; INSERT INTO mis(mis) VALUES ('bulk'); {load}; DELETE FROM mis WHERE id % 30 = 0"
    )
}

/// The same load, as one step that ends in `settle`.
fn settled_load() -> Trial {
    let create = "CREATE VIRTUAL TABLE mis USING dynmis(disk(x, y, r))";
    let work = load().replace("BEGIN;", "") + "; INSERT INTO mis(mis) VALUES ('settle')";
    Trial::new(&[create.into(), scatter("mis", 1, 40)], CRAMPED, vec![work])
}

#[test]
fn a_load_may_fail_anywhere_up_to_the_end_of_its_commit() {
    let (trial, work) = (settled_load(), load() + "; COMMIT");
    let faults: [&dyn Fault; 4] = [
        &Io::new(Call::Read, ffi::SQLITE_IOERR_READ, false),
        &Io::new(Call::Write, ffi::SQLITE_FULL, true),
        &PageLimit,
        &Interrupt { stride: 251, left: Arc::default() },
    ];
    for fault in faults {
        let strikes = |&n: &u32| {
            let db = trial.open(&trial.fresh());
            fault.arm(&db, n);
            let failure = db.execute_batch(&work).err();
            let struck = fault.disarm(&db) || failure.is_some();
            assert!(failure.iter().all(|error| error.sqlite_error_code() == Some(fault.code())));
            if !db.is_autocommit() {
                db.run("ROLLBACK");
            }
            trial.recover(
                &db,
                if failure.is_some() { &[0, 1] } else { &[1] },
                &format!("fault {n}"),
            );
            struck
        };
        assert!((0..).step_by(3).take_while(strikes).count() > 5);
    }
}

/// The victim commits statement after statement, saying so each time, and freezes at its nth write.
fn victim(path: &str, settings: &str, n: u32, statements: &[String]) {
    let (db, mut turns) = (vfs::open(path.as_ref()), 0..);
    db.run(settings);
    vfs::hook(move |call| {
        if call == Call::Write && turns.next() == Some(n) {
            println!("\nfrozen");
            // This returns only if the test itself has died.
            std::io::stdin().lines().count();
            std::process::abort();
        }
        None
    });
    for statement in statements {
        db.run(statement);
        println!("\ncommitted");
    }
}

#[test]
fn every_acknowledged_commit_survives_kill_9() {
    if let Some([path, settings, n, statements @ ..]) = process::orders().as_deref() {
        return victim(path, settings, n.parse().unwrap(), statements);
    }
    let mut kills = 0;
    let one_by_one = |settings| {
        let trial = through_a_mix(settings);
        (settings, trial.statements().to_vec(), trial)
    };
    let in_bulk = (CRAMPED, vec![load().replace('\n', " ") + "; COMMIT"], settled_load());
    let declared = every_declaration(WAL).map(|trial| (WAL, trial.statements().to_vec(), trial));
    let victims = [one_by_one(CRAMPED), one_by_one(WAL), in_bulk].into_iter().chain(declared);
    for (settings, statements, trial) in victims {
        // Every commit has more writes than this stride.
        for n in (0..).step_by(7) {
            let (path, n) = (trial.fresh().display().to_string(), n.to_string());
            let statements = statements.iter().map(String::as_str);
            let orders: Vec<_> = [&path, settings, &n].into_iter().chain(statements).collect();
            let mut child = process::spawn(&orders);
            let lines = BufReader::new(child.stdout.as_mut().unwrap()).lines().map(Result::unwrap);
            let commits =
                lines.take_while(|line| line != "frozen").filter(|it| it == "committed").count();
            child.kill().unwrap();
            let status = child.wait().unwrap();
            if commits == trial.statements().len() {
                trial.recover(&trial.open(path.as_ref()), &[commits], "to the end");
                break;
            }
            // A signal leaves no exit code. On Windows, `kill` gives the code 1, and a panic 101.
            let killed = if cfg!(windows) { Some(1) } else { None };
            assert_eq!(status.code(), killed, "the victim should have been killed");
            trial.recover(
                &trial.open(path.as_ref()),
                &[commits, commits + 1],
                &format!("write {n}"),
            );
            kills += 1;
        }
    }
    assert!(kills > 20);
    println!("{kills} faults injected");
}
