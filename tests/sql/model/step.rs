//! What a history is made of, and each step as SQL.
//!
//! A step makes sense in any state, so a failing history can be cut down by leaving steps out.

use std::rc::Rc;

use rusqlite::types::Value;

use super::shapes::{Shape, Window};
use super::table::{Row, TAGS, Table};

#[derive(Clone)]
pub enum Step {
    Write(Write),
    /// `settle`, `optimize` or `rebuild`.
    Command(&'static str),
    Bulk,
    /// SQL that must change no row and no member.
    Aside(String),
    /// Creates the triggers that fill `feed` from the members table, or drops them.
    Watch(bool),
    Begin,
    Commit,
    Rollback,
    /// A transaction's savepoints are named by their depth.
    Savepoint,
    Release(usize),
    RollbackTo(usize),
    Reopen,
    /// Goes over to the other connection, or in a transaction has that one read.
    Switch,
    Ask(Question),
}

#[derive(Clone)]
pub enum Write {
    Insert(Policy, Vec<(Option<i64>, Row)>),
    Update(Policy, i64, Vec<Edit>),
    Delete(Filter),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Policy {
    Abort,
    Fail,
    Ignore,
    Replace,
    Rollback,
}

#[derive(Clone)]
pub enum Edit {
    Id(i64),
    Shape(Rc<Shape>),
    Tag(usize, Option<i64>),
}

/// A WHERE clause.
#[derive(Clone)]
pub enum Filter {
    Id(i64),
    Ids(i64, i64),
    Member(bool),
    Tag(usize, Option<i64>),
    Window(Window),
    Both(Box<Filter>, Box<Filter>),
}

#[derive(Clone)]
pub enum Question {
    /// Which rows pass, with `member` and `blocked_by` for each.
    Select(Filter),
    Certificate,
    Check,
}

fn literal(value: Value) -> String {
    match value {
        Value::Null => "NULL".into(),
        Value::Integer(integer) => integer.to_string(),
        Value::Real(real) if real.is_infinite() => format!("{}e999", real.signum()),
        Value::Real(real) => format!("{real:?}").trim_end_matches(".0").into(),
        Value::Text(text) => format!("'{text}'"),
        Value::Blob(_) => unreachable!("no shape is drawn as a blob"),
    }
}

fn list(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}

impl Policy {
    fn sql(self) -> String {
        if self == Self::Abort { String::new() } else { format!(" OR {self:?}").to_uppercase() }
    }
}

impl Write {
    pub fn sql(&self, table: &Table) -> String {
        match self {
            Self::Insert(policy, rows) => {
                let row = |(id, row): &(Option<i64>, Row)| {
                    let values = [Value::from(*id)].into_iter().chain(row.values());
                    format!("({})", list(values.map(literal)))
                };
                format!("INSERT{} INTO mis VALUES {};", policy.sql(), list(rows.iter().map(row)))
            }
            Self::Update(policy, id, edits) => {
                let edit = |edit: &Edit| match edit {
                    Edit::Id(id) => format!("id = {id}"),
                    Edit::Tag(tag, value) => {
                        format!("{} = {}", TAGS[*tag], literal(super::table::tag(*value)))
                    }
                    Edit::Shape(shape) => {
                        let columns = table.space.columns().into_iter().zip(shape.values.clone());
                        list(columns.map(|(name, value)| format!("{name} = {}", literal(value))))
                    }
                };
                let edits = list(edits.iter().map(edit));
                format!("UPDATE{} mis SET {edits} WHERE id = {id};", policy.sql())
            }
            Self::Delete(filter) => format!("DELETE FROM mis WHERE {};", filter.sql()),
        }
    }
}

impl Filter {
    pub fn and(self, other: Self) -> Self {
        Self::Both(self.into(), other.into())
    }

    /// Whether it asks the index or the members.
    pub fn needs_members(&self) -> bool {
        match self {
            Self::Both(a, b) => a.needs_members() || b.needs_members(),
            other => matches!(other, Self::Member(_) | Self::Window(_)),
        }
    }

    pub fn sql(&self) -> String {
        match self {
            Self::Id(id) => format!("id = {id}"),
            Self::Ids(first, last) => format!("id BETWEEN {first} AND {last}"),
            Self::Member(member) => format!("member = {}", u8::from(*member)),
            Self::Tag(tag, None) => format!("{} IS NULL", TAGS[*tag]),
            Self::Tag(tag, Some(value)) => format!("{} = {value}", TAGS[*tag]),
            Self::Window(window) => format!("mis MATCH {}", window.sql),
            Self::Both(a, b) => format!("{} AND {}", a.sql(), b.sql()),
        }
    }
}

/// The SQL of [`Step::Watch`]. A change is -1 if a member left, 0 if it stayed and 1 if it joined.
pub fn watch(on: bool) -> String {
    let triggers = [("DELETE", "-1, old.id"), ("UPDATE", "0, new.id"), ("INSERT", "1, new.id")];
    let statement = |(event, values)| match on {
        false => format!("DROP TRIGGER on_{event};"),
        true => format!(
            "CREATE TRIGGER on_{event} AFTER {event} ON mis_members \
             BEGIN INSERT INTO feed VALUES ({values}); END;"
        ),
    };
    // CREATE TRIGGER does not notice that another connection has changed the schema. A read does.
    format!("SELECT 1 FROM feed WHERE rowid = 0;\n{}", triggers.map(statement).join("\n"))
}
