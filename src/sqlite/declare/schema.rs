//! What a table's arguments mean: its columns, and the settings of its set.

use std::rc::Rc;

use super::arguments::{self, Clause, refuse};
use super::options::Options;
use crate::error::{Error, Result};
use crate::set::Settings;
use crate::shape::{CLASSES, Class, Declaration, Touch};
use crate::sqlite::value::{Affinity, quote};

const DEFAULT_SHAPE: &str = "box(minx, miny, maxx, maxy)";
const ROLES: [&str; 3] = ["priority", "partition", "choice"];

/// The hidden columns, which follow the declared ones in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hidden {
    Member,
    BlockedBy,
    /// `dynmis_action`, by which the triggers of `dynmis_track` say what they want.
    Action,
    /// Named after the table: takes commands and MATCH.
    Table,
}

/// What a column number of the virtual table stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    Id,
    Declared(usize),
    Hidden(Hidden),
}

pub struct Column {
    pub name: String,
    pub declared_type: String,
    pub affinity: Affinity,
}

pub struct Schema {
    /// The declared columns. Every index here and below leaves out `id`.
    pub columns: Vec<Column>,
    pub shape: Vec<usize>,
    pub priority: Option<usize>,
    pub partition: Vec<usize>,
    pub choice: Option<usize>,
    pub settings: Rc<Settings>,
}

/// Whether a column, or a table, may not have this name.
fn is_reserved(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    ["id", "rowid", "member", "blocked_by"].contains(&&*name) || name.starts_with("dynmis_")
}

impl Schema {
    pub fn parse(table: &str, arguments: &[&str]) -> Result<Self> {
        let parse = |text| Ok((text, arguments::parse(text).map_err(|why| refuse(text, why))?));
        let mut clauses = arguments.iter().copied().map(parse).collect::<Result<Vec<_>>>()?;
        let is_shape =
            |clause: &Clause| matches!(clause, Clause::Call(name, _) if !ROLES.contains(&&**name));
        if !clauses.iter().any(|(_, clause)| is_shape(clause)) {
            clauses.insert(0, parse(DEFAULT_SHAPE)?);
        }
        let options = Options::parse(&clauses)?;

        let (mut class, mut columns) = (None, Columns { table, all: Vec::new() });
        let (mut shape, mut roles) = (Vec::new(), [const { Vec::new() }; ROLES.len()]);
        for (text, clause) in &clauses {
            match clause {
                Clause::Option(..) => {}
                Clause::Payload(name, kind) => drop(columns.declare(text, name, Some(kind))?),
                Clause::Call(name, names) => match ROLES.iter().position(|role| role == name) {
                    Some(role) if !roles[role].is_empty() => {
                        return Err(refuse(text, format!("{name}(…) only once")));
                    }
                    Some(_) if names.len() > 1 && name != "partition" => {
                        return Err(refuse(text, format!("{name}(column), with one column")));
                    }
                    Some(role) => {
                        for name in names {
                            let column = columns.declare(text, name, None)?;
                            if roles[role].contains(&column) {
                                return Err(refuse(text, format!("the column {name} only once")));
                            }
                            roles[role].push(column);
                        }
                    }
                    None => {
                        let declared = declare_class(text, name, names, options.touch)?;
                        let (form, names) = (declared.form(), names.iter());
                        if class.replace(declared).is_some() {
                            return Err(refuse(text, "only one shape"));
                        }
                        let kind = if form.is_numeric() { "REAL" } else { "" };
                        let names = names.take(form.columns());
                        let declared = names.map(|name| columns.declare(text, name, Some(kind)));
                        shape = declared.collect::<Result<_>>()?;
                    }
                },
            }
        }

        let [priority, partition, choice] = roles;
        let settings = Settings {
            class: class.ok_or_else(|| refuse("", "a shape"))?,
            touch: options.touch,
            cap: options.cap,
            repair: options.repair,
            priority: !priority.is_empty(),
            partition: !partition.is_empty(),
            choice: !choice.is_empty(),
        };
        let (priority, choice) = (priority.first().copied(), choice.first().copied());
        let (columns, settings) = (columns.finish(), Rc::new(settings));
        Ok(Self { columns, shape, priority, partition, choice, settings })
    }

    /// Refuses a name for the table that one of its columns has, since its last column takes it.
    pub fn check_name(&self, table: &str) -> Result<()> {
        let taken = self.columns.iter().map(|column| &*column.name);
        let mut taken = taken.chain(["id", "rowid", "member", "blocked_by", "dynmis_action"]);
        if taken.any(|name| name.eq_ignore_ascii_case(table)) {
            return Err(Error::Misuse(format!(
                "a table cannot share the name {table} with a column"
            )));
        }
        Ok(())
    }

    pub fn slot(&self, column: i32) -> Slot {
        let Ok(column @ 1..) = usize::try_from(column) else { return Slot::Id };
        match (column - 1).checked_sub(self.columns.len()) {
            None => Slot::Declared(column - 1),
            Some(0) => Slot::Hidden(Hidden::Member),
            Some(1) => Slot::Hidden(Hidden::BlockedBy),
            Some(2) => Slot::Hidden(Hidden::Action),
            Some(_) => Slot::Hidden(Hidden::Table),
        }
    }

    /// The declared columns, quoted, for a statement.
    pub fn names(&self) -> String {
        self.columns.iter().map(|column| quote(&column.name)).collect::<Vec<_>>().join(", ")
    }

    /// The declared columns with their types, for CREATE TABLE.
    pub fn definitions(&self) -> String {
        let define =
            |c: &Column| format!("{} {}", quote(&c.name), c.declared_type).trim_end().to_owned();
        self.columns.iter().map(define).collect::<Vec<_>>().join(", ")
    }

    /// The columns that decide an object's place in the set.
    pub fn keys(&self) -> impl Iterator<Item = usize> {
        self.shape.iter().chain(&self.priority).chain(&self.partition).chain(&self.choice).copied()
    }
}

fn declare_class(text: &str, name: &str, names: &[String], touch: Touch) -> Result<Box<dyn Class>> {
    let Some(Declaration { usage, declare, .. }) = CLASSES.iter().find(|class| class.name == name)
    else {
        let known: Vec<_> = CLASSES.iter().map(|class| class.name).chain(ROLES).collect();
        return Err(refuse(text, format!("one of {}", known.join(", "))));
    };
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let class = declare(&names, touch).ok_or_else(|| refuse(text, usage))?;
    if name == "box" && names.len() > 2 && names.chunks(2).all(|pair| is_range(pair[0], pair[1])) {
        let order = names.iter().step_by(2).chain(names.iter().skip(1).step_by(2));
        let order = order.copied().collect::<Vec<_>>().join(", ");
        return Err(refuse(text, format!("all minima, then all maxima: box({order})")));
    }
    Ok(class)
}

/// Whether two names look like the two ends of one axis, as `rtree` has them.
fn is_range(low: &str, high: &str) -> bool {
    const ENDS: &[(&str, &str)] = &[
        ("min", "max"),
        ("low", "high"),
        ("lo", "hi"),
        ("start", "end"),
        ("left", "right"),
        ("west", "east"),
        ("south", "north"),
        ("bottom", "top"),
        ("top", "bottom"),
    ];
    let (low, high) = (low.to_ascii_lowercase(), high.to_ascii_lowercase());
    // A digit may number either an end or an axis: only x0, x1 and the like are clear.
    let numbered =
        |axis| [(0, 1), (1, 2)].map(|(a, b)| (format!("{axis}{a}"), format!("{axis}{b}")));
    ENDS.iter().any(|(a, b)| low.contains(a) && low.replacen(a, b, 1) == high)
        || "xyzt".chars().flat_map(numbered).any(|(a, b)| a == low && b == high)
}

/// The columns so far. One that only a role has named has no type yet.
struct Columns<'a> {
    table: &'a str,
    all: Vec<(&'a str, Option<&'a str>)>,
}

impl<'a> Columns<'a> {
    fn declare(&mut self, text: &str, name: &'a str, kind: Option<&'a str>) -> Result<usize> {
        if is_reserved(name) || name.eq_ignore_ascii_case(self.table) || name.is_empty() {
            return Err(refuse(text, format!("another column name: '{name}' is reserved")));
        }
        let Some(index) = self.all.iter().position(|(other, _)| other.eq_ignore_ascii_case(name))
        else {
            self.all.push((name, kind));
            return Ok(self.all.len() - 1);
        };
        match (self.all[index].1, kind) {
            (Some(_), Some(_)) => return Err(refuse(text, format!("the column {name} only once"))),
            (None, Some(_)) => self.all[index] = (name, kind),
            (_, None) => {}
        }
        Ok(index)
    }

    fn finish(self) -> Vec<Column> {
        let column = |(name, kind): (&str, Option<&str>)| {
            let kind = kind.unwrap_or("NUMERIC");
            Column { name: name.into(), declared_type: kind.into(), affinity: Affinity::of(kind) }
        };
        self.all.into_iter().map(column).collect()
    }
}
