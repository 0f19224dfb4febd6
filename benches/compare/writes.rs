//! The same writes on each of three subjects.

use std::time::Instant;

use rusqlite::{Connection, Result};

use crate::inputs::{Input, Shape};
use crate::measure::{File, bytes, each, micros, number, peak_beyond_sqlite};

pub const HEADING: &str = "rows,input,shape,subject,insert µs,move µs,delete µs,one-row txn µs,\
                           slowest µs,cold open µs,bytes/row,peak MiB,members";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Subject {
    Dynmis,
    Rtree,
    Triggers,
}

/// A table called `mis`, written with an id and bounds whatever its own columns are.
pub struct Table {
    create: String,
    insert: String,
    update: String,
    input: Input,
}

impl Table {
    pub fn new(subject: Subject, input: Input) -> Self {
        let (columns, values) = match (subject, input.shape) {
            (Subject::Dynmis, Shape::Disks) => {
                ("x, y, r", "(?2 + ?4) / 2, (?3 + ?5) / 2, (?4 - ?2) / 2")
            }
            _ => ("minx, miny, maxx, maxy", "?2, ?3, ?4, ?5"),
        };
        let module = |using: &str| format!("CREATE VIRTUAL TABLE mis USING {using}");
        let recipe = include_str!("../../sql/rtree_triggers.sql");
        let create = match (subject, input.shape) {
            (Subject::Dynmis, Shape::Boxes) => module(&format!("dynmis(box({columns}))")),
            (Subject::Dynmis, Shape::Disks) => module(&format!("dynmis(disk({columns}))")),
            (Subject::Rtree, _) => module("rtree(id, minx, maxx, miny, maxy)"),
            (Subject::Triggers, Shape::Boxes) => recipe.into(),
            (Subject::Triggers, Shape::Disks) => {
                let squared = |sum: &str| format!("({sum}) * ({sum})");
                let apart =
                    |a| squared(&format!("other.min{a} + other.max{a} - new.min{a} - new.max{a}"));
                let reach = squared("other.maxx - other.minx + new.maxx - new.minx");
                let test = format!("AND {} + {} <= {reach} -- ", apart('x'), apart('y'));
                recipe.replace("-- An R*Tree rounds", &test)
            }
        };
        let insert = format!("INSERT INTO mis(id, {columns}) VALUES (?1, {values})");
        let update = format!("UPDATE mis SET ({columns}) = ({values}) WHERE id = ?1");
        Self { create, insert, update, input }
    }

    /// Creates and fills the table. Returns the microseconds for each row.
    pub fn load(&self, db: &Connection) -> Result<f64> {
        db.execute_batch(&self.create)?;
        each(db, self.input.rows, |id| self.insert(db, id))
    }

    fn write(&self, db: &Connection, sql: &str, id: i64, [a, b, c, d]: [f64; 4]) -> Result<()> {
        db.prepare_cached(sql)?.execute((id, a, b, c, d)).map(drop)
    }

    fn insert(&self, db: &Connection, id: i64) -> Result<()> {
        self.write(db, &self.insert, id, self.input.bounds(id))
    }

    /// Moves an object a little, as a vehicle's marker moves.
    fn shift(&self, db: &Connection, id: i64) -> Result<()> {
        self.write(db, &self.update, id, self.input.bounds(id).map(|bound| bound + 2.0))
    }

    fn delete(&self, db: &Connection, id: i64) -> Result<()> {
        db.prepare_cached("DELETE FROM mis WHERE id = ?")?.execute([id]).map(drop)
    }

    /// The slowest of some inserts, and of moves and deletes of the oldest rows, which include a
    /// pile's member. Each counts as its best of three identical runs, to leave out the machine's
    /// own pauses.
    fn slowest(&self, db: &Connection) -> Result<f64> {
        let mut best = vec![f64::INFINITY; 6000];
        for _ in 0..3 {
            db.execute_batch("BEGIN")?;
            for (best, turn) in best.iter_mut().zip(0..) {
                let start = Instant::now();
                match turn % 3 {
                    0 => self.delete(db, turn / 3)?,
                    1 => self.shift(db, 5000 + turn)?,
                    _ => self.insert(db, 2 * self.input.rows + turn)?,
                }
                *best = best.min(start.elapsed().as_secs_f64() * 1e6);
            }
            db.execute_batch("ROLLBACK")?;
        }
        Ok(best.into_iter().fold(0.0, f64::max))
    }
}

pub fn measure(subject: Subject, input: Input) -> Result<String> {
    let (table, file, rows) = (Table::new(subject, input), File::new(), input.rows);
    let db = file.open()?;
    let insert = table.load(&db)?;
    let size = bytes(&db)? / rows as f64;
    let members = match subject {
        Subject::Rtree => "–".into(),
        _ => number(&db, "SELECT count(*) FROM mis_members")?.to_string(),
    };
    // A step that has no factor in common with the number of rows visits each at most once.
    let scrambled = |turn: i64| (rows / 2 + turn * 618_031) % rows;
    let sample = rows / 20;
    let shift = each(&db, sample, |turn| table.shift(&db, scrambled(turn)))?;
    let delete = each(&db, sample, |turn| table.delete(&db, scrambled(sample + turn)))?;
    let alone = micros(|| (0..1000).try_for_each(|turn| table.insert(&db, rows + turn)))? / 1000.0;
    let (slowest, peak) = (table.slowest(&db)?, peak_beyond_sqlite());
    drop(db);
    let cold =
        micros(|| (0..200).try_for_each(|turn| table.insert(&file.open()?, 3 * rows + turn)))?
            / 200.0;
    Ok(format!(
        "{insert:.1} | {shift:.1} | {delete:.1} | {alone:.0} | {slowest:.0} | {cold:.0} | {size:.0} \
         | {peak:.0} | {members}"
    ))
}
