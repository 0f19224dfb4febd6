//! The table under test: how it is declared, what its rows are, and when two of them conflict.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::iter::repeat;
use std::rc::Rc;

use rusqlite::types::Value;

use super::oracle::Contact;
use super::shapes::{Shape, Space};

/// The columns after the shape's. Every table has them all: one with no role is payload.
pub const TAGS: [&str; 8] = ["rank", "zoom", "label", "note", "fixed", "gap", "since", "until"];
pub const RANK: usize = 0;
pub const ZOOM: usize = 1;
pub const LABEL: usize = 2;
pub const NOTE: usize = 3;
pub const FIXED: usize = 4;
pub const GAP: usize = 5;
pub const SINCE: usize = 6;
pub const UNTIL: usize = 7;

/// The label that is written as `''`.
pub const BLANK: i64 = -1;

#[derive(Clone)]
pub struct Row {
    pub shape: Rc<Shape>,
    pub tags: [Option<i64>; TAGS.len()],
}

#[derive(Clone, Copy, PartialEq)]
pub enum Priority {
    None,
    Few,
    Distinct,
}

/// What it takes for two shapes to conflict.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Nearness {
    #[default]
    Overlap,
    ConstantGap(i64),
    OwnGap,
    /// `iou` or `ios`, and the threshold in tenths.
    Share(&'static str, i64),
}

#[derive(Clone, Copy, Default)]
pub struct Rules {
    pub fixed: bool,
    /// `displace=off`.
    pub waiting_list: bool,
    pub during: bool,
    pub nearness: Nearness,
}

pub struct Table {
    pub rules: Rules,
    pub space: Space,
    /// The argument that sets the cap, and the cap if the argument says what it is.
    pub cap: (&'static str, Option<u64>),
    pub touch_allowed: bool,
    pub repair: bool,
    pub priority: Priority,
    pub ascending: bool,
    pub weight: bool,
    pub partition: bool,
    pub choice: bool,
    /// In a file with a write-ahead log, rather than in memory that two connections share.
    pub on_disk: bool,
}

pub const CAPS: [(&str, Option<u64>); 5] = [
    ("max_changes=4", Some(4)),
    ("max_changes=8", Some(8)),
    ("", Some(32)),
    ("epsilon=0.25", None),
    ("max_changes=unlimited", Some(u64::MAX)),
];

impl Row {
    pub fn values(&self) -> impl Iterator<Item = Value> {
        self.shape.values.iter().cloned().chain((0..TAGS.len()).map(|at| tag(self.tags[at])))
    }
}

pub fn tag(value: Option<i64>) -> Value {
    if value == Some(BLANK) { Value::Text(String::new()) } else { value.into() }
}

impl Table {
    pub fn create(&self) -> String {
        let column = |role: &str, has_role: bool, name: &str| {
            if has_role { format!("{role}({name})") } else { format!("+{name}") }
        };
        let mut arguments = vec![
            self.space.declaration(),
            column("priority", self.priority != Priority::None, TAGS[RANK])
                .replace(')', if self.ascending { " ASC)" } else { ")" }),
            column("partition", self.partition, TAGS[ZOOM]),
            column("choice", self.choice, TAGS[LABEL]),
            column("weight", self.weight, TAGS[NOTE]),
            column("fixed", self.rules.fixed, TAGS[FIXED]),
            column("gap", self.rules.nearness == Nearness::OwnGap, TAGS[GAP]),
            if self.rules.during { "during(since, until)" } else { "+since, +until" }.into(),
            match self.rules.nearness {
                Nearness::ConstantGap(gap) => format!("gap({gap})"),
                Nearness::Share(name, tenths) => format!("{name}=0.{tenths}"),
                _ => String::new(),
            },
            if self.rules.waiting_list { "displace=off" } else { "" }.into(),
            self.cap.0.into(),
            if self.touch_allowed { "touch=allow" } else { "" }.into(),
            if self.repair { "" } else { "repair=off" }.into(),
        ];
        arguments.retain(|argument| !argument.is_empty());
        format!(
            "CREATE VIRTUAL TABLE mis USING dynmis({});\nCREATE TABLE feed(change, id);",
            arguments.join(", ")
        )
    }

    fn contact(&self) -> Contact {
        self.space.contact(self.touch_allowed)
    }

    /// Whether two different rows may not both be members.
    pub fn conflict(&self, a: &Row, b: &Row) -> bool {
        let siblings = || {
            let placed = !a.shape.parts.is_empty() && !b.shape.parts.is_empty();
            self.choice && a.tags[LABEL] > Some(BLANK) && a.tags[LABEL] == b.tags[LABEL] && placed
        };
        (!self.partition || a.tags[ZOOM] == b.tags[ZOOM])
            && !(self.is_fixed(a) && self.is_fixed(b))
            && (self.meet_in_time(a, b) && self.meet_in_space(a, b) || siblings())
    }

    pub fn is_fixed(&self, row: &Row) -> bool {
        self.rules.fixed && row.tags[FIXED] == Some(1)
    }

    /// Whether one number is below another, or equal to it where touching is a conflict.
    fn is_within<T: Ord>(&self, a: T, b: T) -> bool {
        a < b || a == b && !self.touch_allowed
    }

    fn meet_in_time(&self, a: &Row, b: &Row) -> bool {
        let starts_before_end = |a: &Row, b: &Row| self.is_within(a.tags[SINCE], b.tags[UNTIL]);
        !self.rules.during || starts_before_end(a, b) && starts_before_end(b, a)
    }

    fn meet_in_space(&self, a: &Row, b: &Row) -> bool {
        let (ours, theirs, dims) = (&a.shape, &b.shape, self.space.dims);
        let gap = match self.rules.nearness {
            Nearness::Overlap => 0,
            Nearness::ConstantGap(gap) => gap,
            Nearness::OwnGap => a.tags[GAP].max(b.tags[GAP]).unwrap(),
            Nearness::Share(name, tenths) => {
                let [own, other, shared] = ours.volumes_with(theirs, dims);
                let base = if name == "iou" { own + other - shared } else { own.min(other) };
                return 10 * shared > tenths * base;
            }
        };
        match gap {
            0 => ours.meets(theirs, dims, self.contact()),
            _ => {
                ours.squared_distance(theirs).is_some_and(|apart| self.is_within(apart, gap * gap))
            }
        }
    }

    /// A row's place on the waiting list, where the least goes first.
    pub fn place_in_line(&self, id: i64, row: &Row) -> impl Ord + use<> {
        (Reverse(self.priority(row)), Reverse(self.weight(row)), id)
    }

    pub fn counts(&self) -> bool {
        !self.is_ranked() && !self.weight
    }

    fn is_ranked(&self) -> bool {
        self.priority != Priority::None || self.rules.fixed
    }

    pub fn weight(&self, row: &Row) -> u64 {
        if self.weight { row.tags[NOTE].unwrap_or(0).cast_unsigned() } else { 1 }
    }

    /// Whether it is a gain for some rows to take the place of others: at the highest priority where
    /// they differ, they weigh more. With priorities, a weight of 0 is still something.
    pub fn gains<'a>(
        &self,
        joining: impl IntoIterator<Item = &'a Row>,
        leaving: impl IntoIterator<Item = &'a Row>,
    ) -> bool {
        let mut levels = BTreeMap::<_, (i64, i64)>::new();
        for (row, sign) in
            joining.into_iter().zip(repeat(1)).chain(leaving.into_iter().zip(repeat(-1)))
        {
            let (weight, trifles) = levels.entry(self.priority(row)).or_default();
            *weight += sign * self.weight(row).cast_signed();
            *trifles += sign * i64::from(self.weight(row) == 0 && self.is_ranked());
        }
        levels.into_values().rev().find(|&level| level != (0, 0)) > Some((0, 0))
    }

    /// NULL is lowest, as `None` is, and a fixed row is highest.
    pub fn priority(&self, row: &Row) -> Option<i64> {
        if self.is_fixed(row) {
            return Some(i64::MAX);
        }
        let rank = row.tags[RANK].filter(|_| self.priority != Priority::None);
        rank.map(|rank| if self.ascending { -rank } else { rank })
    }
}
