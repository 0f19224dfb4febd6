//! A database with two connections and the model beside it. Each step is played on both.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};

use rusqlite::types::{FromSql, ValueRef};
use rusqlite::{Connection, ErrorCode, Params};
use serde_json::Value as Json;
use tempfile::TempDir;

use super::promises::{Cause, Seen};
use super::state::{Effect, State};
use super::step::{Filter, Policy, Question, Step, Write, watch};
use super::table::{Row, Table};
use super::{Verdict, ensure};
use crate::support::{Sql, open};

/// Up to this many rows, all are read back after every step. In a larger table those that the step
/// touched are, and the rest at every [`Question::Check`] and at the end.
const SMALL: usize = 64;

pub struct World<'a> {
    table: &'a Table,
    pub state: State,
    /// The state at the start of the transaction and at each savepoint, and whether it is the latter.
    pub frames: Vec<(State, bool)>,
    connections: [Connection; 2],
    current: usize,
    path: String,
    _directory: Option<TempDir>,
    /// All that was run, for the `sqlite3` shell.
    pub script: Vec<String>,
    /// The writes and commands that have not been rolled back.
    statements: Vec<String>,
}

fn sql<T>(result: rusqlite::Result<T>) -> Verdict<T> {
    result.map_err(|error| error.to_string())
}

fn query<T>(
    db: &Connection,
    text: &str,
    parameters: impl Params,
    read: impl FnMut(&rusqlite::Row<'_>) -> rusqlite::Result<T>,
) -> Verdict<Vec<T>> {
    sql(db.prepare_cached(text).and_then(|mut s| s.query_map(parameters, read)?.collect()))
}

fn column<T: FromSql>(db: &Connection, text: &str) -> Verdict<Vec<T>> {
    query(db, text, [], |row| row.get(0))
}

fn stats(db: &Connection) -> Verdict<Json> {
    let text = column::<String>(db, "SELECT dynmis_stats('mis')")?.concat();
    serde_json::from_str(&text).map_err(|error| format!("{text}: {error}"))
}

fn members(db: &Connection) -> Verdict<Vec<i64>> {
    column(db, "SELECT id FROM mis_members ORDER BY id")
}

/// Holds a table's rows with ids from `first` to `last` against the model's.
fn compare(
    db: &Connection,
    name: &str,
    model: &BTreeMap<i64, Row>,
    first: i64,
    last: i64,
) -> Verdict {
    let text = format!("SELECT * FROM {name} WHERE id BETWEEN ? AND ? ORDER BY id");
    let mut expected = model.range(first..=last);
    let wrong = query(db, &text, [first, last], |found| {
        let id: i64 = found.get(0)?;
        let same = |row: &Row| {
            let same = |(value, column)| found.get_ref_unwrap(column) == ValueRef::from(&value);
            row.values().zip(1..).all(same)
        };
        Ok(expected.next().is_none_or(|(&wanted, row)| wanted != id || !same(row)).then_some(id))
    })?;
    let wrong = wrong.into_iter().flatten().chain(expected.map(|(&id, _)| id)).next();
    wrong.map_or(Ok(()), |id| Err(format!("{name} differs from the model at row {id}")))
}

impl<'a> World<'a> {
    pub fn new(table: &'a Table) -> Self {
        static NAMES: AtomicU64 = AtomicU64::new(0);
        let directory = table.on_disk.then(|| TempDir::new().unwrap());
        let path = match &directory {
            Some(directory) => directory.path().join("model.db").display().to_string(),
            None => format!("file:/model{}?vfs=memdb", NAMES.fetch_add(1, Ordering::Relaxed)),
        };
        let connections = [open(&path), open(&path)];
        let journal = if table.on_disk { "WAL" } else { "MEMORY" };
        let setup = format!("PRAGMA journal_mode = {journal};\n{}", table.create());
        connections[0].run(&setup);
        Self {
            table,
            state: State { stats: stats(&connections[0]).unwrap(), ..State::default() },
            frames: Vec::new(),
            connections,
            current: 0,
            path,
            _directory: directory,
            script: vec![format!(".connection 1\n{OPEN}\n.connection 0\n{OPEN}\n{setup}")],
            statements: Vec::new(),
        }
    }

    fn db(&self) -> &Connection {
        &self.connections[self.current]
    }

    fn run(&mut self, text: String) -> rusqlite::Result<()> {
        let result = self.db().execute_batch(&text);
        self.script.push(text);
        result
    }

    /// Plays a step. One that the state does not allow, such as BEGIN in a transaction, is skipped.
    pub fn play(&mut self, step: &Step) -> Verdict {
        let depth = self.frames.len();
        let is_savepoint = |at: usize| self.frames.get(at).is_some_and(|frame| frame.1);
        match *step {
            Step::Write(ref write) => return self.write(write),
            Step::Ask(ref question) => return self.ask(question),
            Step::Command(command) => {
                sql(self.run_and_log(format!("INSERT INTO mis(mis) VALUES ('{command}');")))?;
                return self.look_after(command);
            }
            Step::Bulk if depth > 0 => {
                sql(self.run_and_log("INSERT INTO mis(mis) VALUES ('bulk');".into()))?;
                self.state.loading.get_or_insert_default();
            }
            Step::Aside(ref text) => sql(self.run(text.clone()))?,
            Step::Watch(on) if on != self.state.watched => {
                sql(self.run(watch(on)))?;
                self.state.watched = on;
            }
            Step::Begin if depth == 0 => {
                sql(self.run("BEGIN;".into()))?;
                self.frames.push((self.state.clone(), false));
            }
            Step::Savepoint => {
                sql(self.run(format!("SAVEPOINT s{depth};")))?;
                self.frames.push((self.state.clone(), true));
            }
            Step::Commit if depth > 0 => {
                sql(self.run("COMMIT;".into()))?;
                self.frames.clear();
                return self.committed();
            }
            Step::Release(at) if is_savepoint(at) => {
                sql(self.run(format!("RELEASE s{at};")))?;
                self.frames.truncate(at);
                if at == 0 {
                    return self.committed();
                }
            }
            Step::Rollback if depth > 0 => {
                sql(self.run("ROLLBACK;".into()))?;
                self.roll_back();
            }
            Step::RollbackTo(at) if is_savepoint(at) => {
                sql(self.run(format!("ROLLBACK TO s{at};")))?;
                self.frames.truncate(at + 1);
                self.state = self.frames[at].0.clone();
            }
            // Nothing is read after these two, so that the next step may be a write that finds the
            // cache cold or stale.
            Step::Reopen => {
                self.script.push(OPEN.into());
                drop(std::mem::replace(&mut self.connections[self.current], open(":memory:")));
                self.connections[self.current] = open(&self.path);
                self.roll_back();
                return Ok(());
            }
            Step::Switch if depth == 0 => {
                self.current = 1 - self.current;
                self.script.push(format!(".connection {}", self.current));
                return Ok(());
            }
            Step::Switch if self.table.on_disk => return self.peek(),
            _ => return Ok(()),
        }
        self.unchanged()
    }

    fn committed(&mut self) -> Verdict {
        if self.state.loading.is_none() {
            return self.unchanged();
        }
        self.log("INSERT INTO mis(mis) VALUES ('settle');".into());
        self.look_after("settle")
    }

    fn look_after(&mut self, command: &'static str) -> Verdict {
        let loaded = self.state.loading.take();
        self.look(Cause::Command(command, loaded.as_ref()))
    }

    /// During a load the members wait, and whatever would show them says so.
    fn look_while_loading(&mut self, cause: Cause<'_>) -> Verdict {
        if let (Cause::Statement(effect), Some(loading)) = (cause, &mut self.state.loading) {
            for (&id, row) in &effect.touched {
                loading.entry(id).or_insert_with(|| row.clone());
            }
            effect.touched.keys().try_for_each(|&id| self.read("mis", id, id))?;
        }
        let fed = column::<i64>(self.db(), "SELECT ifnull(max(rowid), 0) FROM feed")?;
        let same = fed == [self.state.fed] && self.state.members.keys().eq(&members(self.db())?);
        ensure!(same, "the members changed during a load");
        ensure!(
            stats(self.db()).is_err_and(|why| why.contains("'settle'")),
            "statistics in a load"
        );
        Ok(())
    }

    fn roll_back(&mut self) {
        if let Some((start, _)) = self.frames.drain(..).next() {
            self.state = start;
        }
    }

    fn log(&mut self, text: String) {
        self.statements.truncate(self.state.statements);
        self.statements.push(text);
        self.state.statements += 1;
    }

    fn run_and_log(&mut self, text: String) -> rusqlite::Result<()> {
        self.log(text.clone());
        self.run(text)
    }

    fn write(&mut self, write: &Write) -> Verdict {
        if self.state.loading.is_some() && matches!(write, Write::Delete(by) if by.needs_members())
        {
            return Ok(());
        }
        let (effect, text) = (self.state.write(self.table, write), write.sql(self.table));
        let result = if effect.writes > 0 { self.run_and_log(text) } else { self.run(text) };
        match (result, effect.refused) {
            (Ok(()), None) => {}
            (Ok(()), Some(_)) => return Err("the statement should have been refused".into()),
            (Err(error), refused) => {
                let constraint = error.sqlite_error_code() == Some(ErrorCode::ConstraintViolation);
                ensure!(constraint && refused.is_some(), "{error}");
            }
        }
        if effect.refused == Some(Policy::Rollback) {
            self.roll_back();
        }
        if let (None, Some(id)) = (effect.refused, effect.last_insert) {
            ensure!(self.db().last_insert_rowid() == id, "last_insert_rowid() is not {id}");
        }
        if effect.writes == 0 { self.unchanged() } else { self.look(Cause::Statement(&effect)) }
    }

    /// P6: what failed or was rolled back has left no trace, even in the statistics.
    fn unchanged(&mut self) -> Verdict {
        let before = self.state.stats.clone();
        self.look(Cause::Statement(&Effect::default()))?;
        ensure!(self.state.stats == before, "P6: the statistics were {before}");
        Ok(())
    }

    /// Reads the table, and holds it against the model.
    fn look(&mut self, cause: Cause<'_>) -> Verdict {
        let db = &self.connections[self.current];
        ensure!(db.is_autocommit() == self.frames.is_empty(), "the transaction is not as expected");
        if self.state.loading.is_some() {
            return self.look_while_loading(cause);
        }
        let feed = "SELECT change, id FROM feed WHERE rowid > ? ORDER BY rowid";
        let feed = query(db, feed, [self.state.fed], |row| row.try_into())?;
        self.state.accept(
            self.table,
            cause,
            Seen { members: members(db)?, stats: stats(db)?, feed },
        )?;
        if let Cause::Statement(effect) = cause {
            effect.touched.keys().try_for_each(|&id| self.read("mis", id, id))?;
        }
        match cause {
            Cause::Command(..) => self.read_everything("mis"),
            // The table behind the virtual one is several times quicker to scan.
            _ if self.state.rows.len() <= SMALL => self.read_everything("mis_objects"),
            _ => Ok(()),
        }
    }

    fn read(&self, rows: &str, first: i64, last: i64) -> Verdict {
        compare(self.db(), rows, &self.state.rows, first, last)?;
        compare(self.db(), "mis_members", &self.state.members, first, last)
    }

    fn read_everything(&self, rows: &str) -> Verdict {
        self.read(rows, i64::MIN, i64::MAX)?;
        self.state.distinct_priorities_give_greedy(self.table)
    }

    /// The other connection sees what was last committed.
    fn peek(&mut self) -> Verdict {
        let (us, them, committed) = (self.current, 1 - self.current, &self.frames[0].0);
        self.script
            .push(format!(".connection {them}\nSELECT dynmis_stats('mis');\n.connection {us}"));
        let other = &self.connections[them];
        let same =
            stats(other)? == committed.stats && committed.members.keys().eq(&members(other)?);
        ensure!(same, "P6: the other connection does not see the last commit");
        Ok(())
    }

    fn ask(&mut self, question: &Question) -> Verdict {
        match question {
            Question::Select(filter) if self.state.loading.is_some() => {
                let text = format!("SELECT id FROM mis WHERE {} ORDER BY id", filter.sql());
                let right = match column::<i64>(self.db(), &text) {
                    Ok(found) if filter.needs_members() => found.is_empty(),
                    Ok(found) => found == self.state.select(self.table, filter),
                    Err(why) => filter.needs_members() && why.contains("'settle'"),
                };
                ensure!(right, "{text} is wrong during a load");
                Ok(())
            }
            _ if self.state.loading.is_some() => Ok(()),
            Question::Select(filter) => self.select(filter),
            Question::Certificate => self.state.certificate_holds(self.table),
            Question::Check => {
                self.script.push("SELECT dynmis_check('mis');".into());
                let report = column::<String>(self.db(), "SELECT dynmis_check('mis')")?.concat();
                ensure!(report == "ok", "{report}");
                self.read_everything("mis")
            }
        }
    }

    fn select(&mut self, filter: &Filter) -> Verdict {
        let text = format!("SELECT id, member, blocked_by FROM mis WHERE {};", filter.sql());
        self.script.push(text.clone());
        let (table, state) = (self.table, &self.state);
        let mut found: Vec<(i64, bool, Option<i64>)> =
            query(self.db(), &text, [], |r| r.try_into())?;
        found.sort_unstable();
        let expected = state.select(table, filter);
        ensure!(found.iter().map(|row| &row.0).eq(&expected), "got {found:?}, not {expected:?}");
        for (id, member, blocked_by) in found {
            ensure!(member == state.members.contains_key(&id), "row {id} has member = {member}");
            let blockers = state.blockers(table, id).map(|(id, row)| (id, table.priority(row)));
            let blockers: BTreeMap<_, _> = blockers.collect();
            let named = blocked_by.map(|id| blockers.get(&id));
            ensure!(
                named == blockers.values().max().map(Some),
                "row {id} is blocked_by {blocked_by:?}"
            );
        }
        Ok(())
    }

    /// P7: a table that gets only the surviving statements, all in one transaction, ends the same.
    pub fn finish(&mut self) -> Verdict {
        self.play(&Step::Commit)?;
        self.ask(&Question::Check)?;
        let twin = open(":memory:");
        twin.run(&format!("{} BEGIN", self.table.create()));
        for text in &self.statements[..self.state.statements] {
            let result = twin.execute_batch(text);
            ensure!(result.is_ok() || text.contains(" OR FAIL "), "P7: {text} gave {result:?}");
        }
        let stats = stats(&twin)?;
        let same = stats == self.state.stats && self.state.members.keys().eq(&members(&twin)?);
        ensure!(same, "P7: the same writes alone give {stats} and {:?}", members(&twin)?);
        Ok(())
    }
}

const OPEN: &str = ".open model.db\n.load ./libdynmis";
