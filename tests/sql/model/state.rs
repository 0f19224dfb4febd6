//! The plain model: a map of rows, written as SQLite writes an ordinary table with constraints.
//!
//! It does not predict the members, since many sets are right. It remembers those that it was
//! shown, and `promises` judges each change to them.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value as Json;

use super::step::{Edit, Filter, Policy, Write};
use super::table::{Row, Table};

/// All that a rollback restores.
#[derive(Clone, Default)]
pub struct State {
    pub rows: BTreeMap<i64, Row>,
    pub members: BTreeMap<i64, Row>,
    /// Rows that have been written, or have lost a blocker, since `pending` was last 0.
    pub in_doubt: BTreeSet<i64>,
    pub stats: Json,
    /// Whether a MIX has begun since `pending` was last 0.
    pub mixing: bool,
    /// During a load: the ids that it has written, and the rows that they had.
    pub loading: Option<BTreeMap<i64, Option<Row>>>,
    pub watched: bool,
    /// How many rows `feed` has.
    pub fed: i64,
    /// How many statements have made this state, not counting those rolled back.
    pub statements: usize,
}

/// What a statement does.
#[derive(Default)]
pub struct Effect {
    /// The policy under which a row was refused, if that ended the statement.
    pub refused: Option<Policy>,
    /// How many rows were written.
    pub writes: u64,
    /// Each id that they touched, and the row that it had before.
    pub touched: BTreeMap<i64, Option<Row>>,
    pub last_insert: Option<i64>,
}

impl State {
    pub fn stat(&self, name: &str) -> u64 {
        self.stats[name].as_u64().unwrap_or_else(|| panic!("no {name} in {}", self.stats))
    }

    pub fn select(&self, table: &Table, filter: &Filter) -> Vec<i64> {
        let passes = |(&id, row)| self.passes(table, filter, id, row).then_some(id);
        match *filter {
            Filter::Id(id) => self.rows.range(id..=id).filter_map(passes).collect(),
            _ => self.rows.iter().filter_map(passes).collect(),
        }
    }

    fn passes(&self, table: &Table, filter: &Filter, id: i64, row: &Row) -> bool {
        match filter {
            Filter::Id(wanted) => id == *wanted,
            Filter::Ids(first, last) => (first..=last).contains(&&id),
            Filter::Member(member) => self.members.contains_key(&id) == *member,
            Filter::Tag(tag, value) => row.tags[*tag] == *value,
            Filter::Window(window) => row.shape.in_window(window, table.space.dims),
            Filter::Both(a, b) => [a, b].iter().all(|each| self.passes(table, each, id, row)),
        }
    }

    /// Applies a statement to the rows. Rolling back the transaction is left to the caller.
    pub fn write(&mut self, table: &Table, write: &Write) -> Effect {
        let mut effect = Effect::default();
        match write {
            Write::Insert(policy, rows) => {
                for (id, row) in rows {
                    let id = id.unwrap_or_else(|| self.next_id());
                    if effect.refused.is_none() && self.put(&mut effect, *policy, None, id, row) {
                        effect.last_insert = Some(id);
                    }
                }
            }
            Write::Update(policy, old, edits) => {
                let Some(mut row) = self.rows.get(old).cloned() else { return effect };
                let mut id = *old;
                for edit in edits {
                    match edit {
                        Edit::Id(new) => id = *new,
                        Edit::Shape(shape) => row.shape = shape.clone(),
                        Edit::Tag(tag, value) => row.tags[*tag] = *value,
                    }
                }
                self.put(&mut effect, *policy, Some(*old), id, &row);
            }
            Write::Delete(filter) => {
                for id in self.select(table, filter) {
                    effect.touched.insert(id, self.set(id, None));
                    effect.writes += 1;
                }
            }
        }
        if effect.refused.is_some_and(|policy| policy != Policy::Fail) {
            std::mem::take(&mut effect.touched).into_iter().for_each(|(id, row)| {
                self.set(id, row);
            });
            effect.writes = 0;
        }
        effect
    }

    /// Returns whether the row went in.
    fn put(
        &mut self,
        effect: &mut Effect,
        policy: Policy,
        old: Option<i64>,
        id: i64,
        row: &Row,
    ) -> bool {
        let taken = old != Some(id) && self.rows.contains_key(&id);
        if !row.shape.valid || taken && policy != Policy::Replace {
            effect.refused = Some(policy).filter(|&policy| policy != Policy::Ignore);
            return false;
        }
        for (id, row) in old.map(|old| (old, None)).into_iter().chain([(id, Some(row.clone()))]) {
            let before = self.set(id, row);
            effect.touched.entry(id).or_insert(before);
        }
        effect.writes += 1;
        true
    }

    fn set(&mut self, id: i64, row: Option<Row>) -> Option<Row> {
        match row {
            Some(row) => self.rows.insert(id, row),
            None => self.rows.remove(&id),
        }
    }

    /// One past the greatest. Where SQLite would then pick at random, the least that is free.
    fn next_id(&self) -> i64 {
        let next = self.rows.last_key_value().map_or(Some(1), |(last, _)| last.checked_add(1));
        next.or_else(|| (1..).find(|id| !self.rows.contains_key(id))).unwrap()
    }
}
