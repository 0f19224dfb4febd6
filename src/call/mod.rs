//! Solves a job once, without SQLite. The Python package hands whole columns to a [`Call`] through
//! [`ffi`], and reads back which rows are kept.
//!
//! A call takes the same declaration as a table, checks rows in the same way, and uses the same engines. A
//! thinning is held in memory and solved on several threads. Any other job, and a thinning that turns out to
//! be too large, is a bulk load into a [`Set`] whose pages go to a [`scratch`] file.

mod answer;
mod archive;
mod column;
#[allow(unsafe_code)]
mod ffi;
mod scratch;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::Deserialize;

use crate::error::{Error, Result};
use crate::format::unit::Unit;
use crate::set::{Builder, Effort, Host, Object, Points, Set, Settings, Storage, Thinning, share};
use crate::solver::scramble;
use crate::sqlite::declare::{Occasion, Row, Schema};
use archive::Archive;
use column::Column;
use scratch::Scratch;

/// The rows of a thinning are read by several threads, in fragments of this many.
const FRAGMENT: usize = 4096;

/// What a job is.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Declaration {
    /// The name and the arguments that `CREATE VIRTUAL TABLE` would have.
    table: String,
    arguments: Vec<String>,
    /// An empty folder for scratch files, which the caller removes.
    folder: PathBuf,
    /// If it is given, ties between equally good sets are broken at random.
    seed: Option<u64>,
    /// Whether to keep the rows' text, for the captions of a picture.
    #[serde(default)]
    captions: bool,
    #[serde(skip)]
    is_interrupted: Arc<AtomicBool>,
}

impl Declaration {
    fn schema(&self) -> Result<Schema> {
        let arguments: Vec<&str> = self.arguments.iter().map(String::as_str).collect();
        Schema::parse(&self.table, &arguments, Occasion::Create)
    }

    /// The id of the row with this number. Ties go by id, so a seed puts random bits before the number.
    fn id(&self, row: u32) -> i64 {
        let lot = self.seed.map_or(0, |seed| scramble(seed, row.into()) >> 33 << 32);
        (lot | u64::from(row)).cast_signed()
    }
}

/// The number of the row with this id.
fn row_of(id: i64) -> u32 {
    id as u32
}

impl Host for Declaration {
    fn settings(&self) -> Result<Rc<Settings>> {
        Ok(self.schema()?.settings)
    }

    fn poll(&self) -> Result<()> {
        if self.is_interrupted.load(Ordering::Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }
}

enum Rows {
    /// A thinning, with its members once it is solved.
    Points(Builder, Points, Option<Thinning>),
    Set(Box<Set>),
}

struct Call {
    declaration: Arc<Declaration>,
    schema: Rc<Schema>,
    archive: Rc<Archive>,
    rows: Rows,
    /// The least number that the next row may have.
    next: u32,
    /// The unit of the times so far.
    unit: Option<Unit>,
    /// Whether it is worth trying to read rows on several threads.
    may_share: bool,
    is_solved: bool,
}

impl Call {
    fn new(declaration: Declaration) -> Result<Self> {
        let declaration = Arc::new(declaration);
        let schema = Rc::new(declaration.schema()?);
        let archive = Rc::new(Archive::new(&schema, Scratch::new(&declaration, "rows")));
        let rows = match Builder::new(&schema.settings) {
            Some(builder) => {
                let points = Points::new(&builder);
                Rows::Points(builder, points, None)
            }
            None => Rows::Set(new_set(&declaration, &schema, &archive)?),
        };
        let may_share = !declaration.captions;
        Ok(Self {
            declaration,
            schema,
            archive,
            rows,
            next: 0,
            unit: None,
            may_share,
            is_solved: false,
        })
    }

    /// Adds the rows at the places `range` of the columns. The row at place 0 has the number `first`, and
    /// numbers must rise. After an error, the range starts with the row that caused it.
    fn add(&mut self, columns: &[Column<'_>], first: u32, range: &mut Range<usize>) -> Result<()> {
        let declared = self.schema.columns.len();
        let last = u64::from(first).saturating_add(range.end as u64);
        if self.is_solved || columns.len() != declared {
            return Err(Error::misuse(format!(
                "expected {declared} columns, before the job is solved"
            )));
        } else if last >= u32::MAX.into()
            || u64::from(first) + (range.start as u64) < self.next.into()
        {
            return Err(Error::misuse(format!("expected at most {} rows, in order", u32::MAX - 1)));
        }
        while self.may_share && range.len() >= 2 * FRAGMENT {
            self.may_share = self.add_fragments(columns, first, range)?;
        }
        let mut row = Row { id: 0, values: Vec::new() };
        while range.start < range.end {
            row.id = self.declaration.id(first + range.start as u32);
            column::read_row(&self.schema, columns, range.start, &mut row)?;
            self.add_row(&row)?;
            self.next = row_of(row.id) + 1;
            range.start += 1;
        }
        Ok(())
    }

    /// Adds some rows of a thinning on several threads. Returns false if it stopped before a fragment with
    /// anything unusual in it, which is left to [`Self::add_row`].
    fn add_fragments(
        &mut self,
        columns: &[Column<'_>],
        first: u32,
        range: &mut Range<usize>,
    ) -> Result<bool> {
        let Rows::Points(_, points, _) = &mut self.rows else { return Ok(false) };
        let (declaration, rest) = (&*self.declaration, range.clone());
        let places = |task: usize| {
            rest.start + task * FRAGMENT..(rest.start + (task + 1) * FRAGMENT).min(rest.end)
        };
        let read = |schema: &Schema, task: usize| {
            let Some(builder) = Builder::new(&schema.settings) else { return Ok(None) };
            let (mut fragment, mut row) =
                (Points::new(&builder), Row { id: 0, values: Vec::new() });
            let mut push = |at: usize| -> Result<bool> {
                column::read_row(schema, columns, at, &mut row)?;
                let (object, (numbers, values)) = (schema.object(&row)?, schema.numbers(&row)?);
                let numbers = &numbers[..schema.shape.len()];
                Ok(object.unit.is_none()
                    && fragment.push(&builder, first + at as u32, &object, (numbers, values)))
            };
            Ok(places(task).all(|at| push(at) == Ok(true)).then_some(fragment))
        };
        for fragment in share(rest.len().div_ceil(FRAGMENT).min(32), || declaration.schema(), read)?
        {
            let Some(fragment) = fragment.filter(|fragment| points.append(fragment)) else {
                return Ok(false);
            };
            range.start += fragment.len();
            self.next = first + range.start as u32;
        }
        Ok(true)
    }

    fn add_row(&mut self, row: &Row) -> Result<()> {
        let object = self.schema.object(row)?;
        let mut unit = self.unit;
        for (column, own) in self.schema.units(row) {
            if *unit.get_or_insert(own) != own {
                return Err(self.schema.refuse_unit(row, column, own));
            }
        }
        if let Rows::Set(set) = &mut self.rows
            && let Some(refusal) = set.refusal(&[], &object)?
        {
            return Err(self.schema.refuse(row, refusal));
        }
        self.unit = unit;
        if self.declaration.captions || object.body().is_some() {
            self.archive.push(row)?;
        }
        if let Rows::Points(builder, points, _) = &mut self.rows {
            let (numbers, values) = self.schema.numbers(row)?;
            if points.push(
                builder,
                row_of(row.id),
                &object,
                (&numbers[..self.schema.shape.len()], values),
            ) {
                return Ok(());
            }
        }
        self.set()?.write(&[], Some(&object))
    }

    /// The set. If the rows were held as a thinning, they are first moved to one.
    fn set(&mut self) -> Result<&mut Set> {
        if let Rows::Points(builder, points, _) = &mut self.rows {
            let mut set = new_set(&self.declaration, &self.schema, &self.archive)?;
            points.give_up_sweep();
            for at in 0..points.len() as u32 {
                let id = self.declaration.id(points.row(at));
                set.write(&[], Some(&Object { id, ..points.object(builder, at) }))?;
                self.declaration.poll()?;
            }
            self.rows = Rows::Set(set);
        }
        match &mut self.rows {
            Rows::Set(set) => Ok(set),
            Rows::Points(..) => Err(Error::misuse("the rows are not in a set")),
        }
    }

    /// Chooses the members. Without an `effort`, the search is a brief one.
    fn solve(&mut self, effort: Option<Effort>) -> Result<()> {
        if std::mem::replace(&mut self.is_solved, true) {
            return Err(Error::misuse("the job is already solved"));
        }
        let (host, seed) = (&*self.declaration, self.declaration.seed);
        if let Rows::Points(_, points, solved) = &mut self.rows
            && let effort = effort.unwrap_or(Effort::brief(points.len() as u64))
            && let Some(mut thinning) = Thinning::sweep(points, host, effort)?
        {
            thinning.search(points, host, effort, seed)?;
            *solved = Some(thinning);
            return Ok(());
        }
        self.set()?.solve(effort, seed)
    }
}

/// An empty set, in a bulk load.
fn new_set(
    declaration: &Arc<Declaration>,
    schema: &Schema,
    archive: &Rc<Archive>,
) -> Result<Box<Set>> {
    let pages = Rc::new(Scratch::new(declaration, "pages"));
    let storage =
        Storage { pages, rows: archive.clone(), cache: schema.settings.kind.default_cache() };
    let mut set = Set::create(&schema.settings, storage)?;
    set.begin_load();
    Ok(Box::new(set))
}
