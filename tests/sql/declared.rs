//! The declarations that the fault and damage tests are run on. To test another, add a line.

use rusqlite::Connection;

use crate::support::{Sql, open, series};

/// The arguments of a table with a column `x`, and `y` unless it is of intervals, and the values for its columns
/// after `id`. Those are SQL over a row's number `i` and its place `x` and `y`, from 0 to about 50.
#[derive(Clone, Copy, Debug)]
pub struct Declared(&'static str, &'static str);

/// A table with no rules, which those tests use most.
pub const DISKS: Declared = Declared("disk(x, y, r)", "x, y, (1 + i % 4) / 2.0");

pub const DECLARED: &[Declared] = &[
    Declared("disk(x, y, r), weight(w)", "x, y, 1 + i % 4, i % 7"),
    Declared("square(x, y, s), priority(p), weight(w), choice(c)", "x, y, 7, i % 3, i % 7, i / 3"),
    Declared(
        "disk(x, y, 3), during(a, b), fixed(f), displace=off",
        "x, y, i % 5, 2 + i % 5, i % 9 = 0",
    ),
    Declared("interval(x, e), capacity(3), weight(w)", "x, x + 1 + i % 9, i % 7"),
    Declared(
        "interval(x, e), capacity(k), gap(1), partition(g), priority(p), fixed(f)",
        "x, x + 1 + i % 9, 2 + i % 3, i % 2, i % 5, i % 19 = 0",
    ),
    Declared("label(x, y, w, h), priority(p), positions=4", "x, y, 20 + i % 30, 12, i % 5"),
    Declared("label(x, y, w, h), weight(v), zooms=0-3, max_changes=4", "x, y, 40, 12, i % 7"),
    Declared(
        "label(x, y, w, 12), fixed(f), zooms(a=0, b=6), zoom_step=0.25, positions(at=4), dot(d), max_changes=4",
        "x, y, 20 + i % 30, i % 9 = 0, i % 3, 3 + i % 4, iif(i % 5, NULL, 'top'), i % 7",
    ),
];

impl Declared {
    pub fn create(&self) -> String {
        format!("CREATE VIRTUAL TABLE mis USING dynmis({})", self.0)
    }

    /// Inserts rows `first` to `last`. It is one line, so that it can be sent to another process.
    pub fn insert(&self, first: i64, last: i64) -> String {
        let place = "i * i * 7919 % 1009 / 20.0 AS x, i * i * 104729 % 1013 / 20.0 AS y";
        let rows = series(first, last).replace('\n', " ");
        format!("INSERT INTO mis SELECT i, {} FROM (SELECT i, {place} FROM {rows})", self.1)
    }

    /// An in-memory database with this table, and so many rows in it.
    pub fn filled(&self, rows: i64) -> Connection {
        let db = open(":memory:");
        db.run(&format!("{}; {}", self.create(), self.insert(1, rows)));
        db
    }
}
