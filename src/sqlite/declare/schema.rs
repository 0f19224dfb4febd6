//! What a table's arguments mean: its columns, and the settings of its set.

use std::rc::Rc;

use super::arguments::{self, Clause, Parameter, refuse};
use super::names;
use super::options::Options;
use crate::error::{Error, Result};
use crate::format::{self, Value, number};
use crate::set::{Kind, Settings};
use crate::shape::{CLASSES, Class, Form, label};
use crate::sqlite::value::{Affinity, Stored, quote};

const DEFAULT_SHAPE: &str = "box(minx, miny, maxx, maxy)";
const ROLES: [&str; 4] = ["priority", "weight", "partition", "choice"];

/// The hidden columns, which follow the declared ones in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hidden {
    /// Only a table of labels has the columns `minzoom` and `anchor`.
    Minzoom,
    Anchor,
    Member,
    BlockedBy,
    /// `dynmis_action`, by which the triggers of `dynmis_track` say what they want.
    Action,
    /// Named after the table: takes commands and MATCH.
    Table,
}

impl Hidden {
    const ALL: [Self; 6] =
        [Self::Minzoom, Self::Anchor, Self::Member, Self::BlockedBy, Self::Action, Self::Table];

    fn name(self, table: &str) -> &str {
        ["minzoom", "anchor", "member", "blocked_by", "dynmis_action", table][self as usize]
    }

    pub fn declared_type(self) -> &'static str {
        ["INTEGER", "TEXT", "INTEGER", "INTEGER", "", ""][self as usize]
    }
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

/// Where one of a shape's values comes from.
pub struct Argument {
    /// `None` for a constant.
    pub column: Option<usize>,
    /// The constant, or what is stored in place of a blank.
    pub default: Option<Stored>,
}

/// Why a declaration is being read.
#[derive(Clone, Copy, PartialEq)]
pub enum Occasion {
    /// The table is being created. Misleading column names are refused only then, because an
    /// existing table must always open.
    Create,
    Connect,
    /// Opening a table from format 1, where a bare number in a shape was a column's name and not a
    /// constant.
    ConnectWithNumbersAsNames,
}

pub struct Schema {
    /// The declared columns, without `id`. The column numbers in the other fields index this list.
    pub columns: Vec<Column>,
    pub shape: Vec<Argument>,
    pub priority: Option<usize>,
    /// Whether the lowest priority wins.
    pub ascending: bool,
    pub weight: Option<usize>,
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
    pub fn parse(table: &str, arguments: &[&str], occasion: Occasion) -> Result<Self> {
        let parse = |text| Ok((text, arguments::parse(text).map_err(|why| refuse(text, why))?));
        let mut clauses = arguments.iter().copied().map(parse).collect::<Result<Vec<_>>>()?;
        let is_shape =
            |clause: &Clause| matches!(clause, Clause::Call(name, _) if !ROLES.contains(&&**name));
        if !clauses.iter().any(|(_, clause)| is_shape(clause)) {
            clauses.insert(0, parse(DEFAULT_SHAPE)?);
        }
        let is_label =
            |clause: &Clause| matches!(clause, Clause::Call(name, _) if name == label::NAME);
        let for_labels = clauses.iter().any(|(_, clause)| is_label(clause));
        let options = Options::parse(&clauses, for_labels)?;

        let mut class = None;
        let mut columns = Columns { table, for_labels, all: Vec::new() };
        let mut shape = Vec::new();
        let mut roles = [const { Vec::new() }; ROLES.len()];
        for (text, clause) in &clauses {
            match clause {
                Clause::Option(..) => {}
                Clause::Payload(name, kind) => drop(columns.declare(text, name, Some(kind))?),
                Clause::Call(name, parameters) => {
                    if for_labels && name == "choice" {
                        return Err(refuse(
                            text,
                            "positions=4 or positions=8, since label(…) takes no choice",
                        ));
                    } else if let Some(role) = ROLES.iter().position(|role| role == name) {
                        columns.declare_role(text, name, parameters, &mut roles[role])?;
                        continue;
                    }
                    let declared = declare_class(text, name, parameters, &options, occasion)?;
                    if class.is_some() {
                        return Err(refuse(text, "only one shape"));
                    }
                    shape = columns.declare_shape(text, declared.class(), parameters, occasion)?;
                    class = Some(declared);
                }
            }
        }
        let ascending = clauses.iter().any(|(_, clause)| {
            matches!(clause, Clause::Call(_, all) if matches!(all[..], [Parameter::Ordered(_, true)]))
        });

        let [priority, weight, partition, choice] = roles;
        let settings = Settings {
            kind: class.ok_or_else(|| refuse("", "a shape"))?,
            touch: options.touch,
            cap: options.cap,
            repair: options.repair,
            priority: !priority.is_empty(),
            weight: !weight.is_empty(),
            partition: !partition.is_empty(),
            choice: !choice.is_empty(),
        };
        let [priority, weight, choice] = [priority, weight, choice].map(|all| all.first().copied());
        let columns = columns.finish();
        let settings = Rc::new(settings);
        Ok(Self { columns, shape, priority, ascending, weight, partition, choice, settings })
    }

    /// Refuses a table name that is also the name of one of its columns, because the last hidden
    /// column is named after the table.
    pub fn check_name(&self, table: &str) -> Result<()> {
        let taken = self.columns.iter().map(|column| &*column.name);
        let hidden = self.hidden_columns(table).filter(|&(column, _)| column != Hidden::Table);
        let mut taken = taken.chain(["id", "rowid"]).chain(hidden.map(|(_, name)| name));
        if taken.any(|name| name.eq_ignore_ascii_case(table)) {
            return Err(Error::Misuse(format!(
                "a table cannot share the name {table} with a column"
            )));
        }
        Ok(())
    }

    /// The hidden columns of a table of this name, in order.
    pub fn hidden_columns<'a>(&self, table: &'a str) -> impl Iterator<Item = (Hidden, &'a str)> {
        self.hidden().iter().map(move |&column| (column, column.name(table)))
    }

    pub fn hidden(&self) -> &'static [Hidden] {
        &Hidden::ALL[if matches!(self.settings.kind, Kind::Labels(_)) { 0 } else { 2 }..]
    }

    pub fn slot(&self, column: i32) -> Slot {
        let Ok(column @ 1..) = usize::try_from(column) else { return Slot::Id };
        match (column - 1).checked_sub(self.columns.len()) {
            None => Slot::Declared(column - 1),
            Some(at) => Slot::Hidden(self.hidden().get(at).copied().unwrap_or(Hidden::Table)),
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
        let roles =
            self.priority.iter().chain(&self.weight).chain(&self.partition).chain(&self.choice);
        self.shape_columns().chain(roles.copied())
    }

    pub fn shape_columns(&self) -> impl Iterator<Item = usize> {
        self.shape.iter().filter_map(|argument| argument.column)
    }

    pub fn is_shape(&self, column: usize) -> bool {
        self.shape_columns().any(|own| own == column)
    }

    pub fn default(&self, column: usize) -> Option<&Stored> {
        self.shape.iter().find(|argument| argument.column == Some(column))?.default.as_ref()
    }
}

fn declare_class(
    text: &str,
    name: &str,
    parameters: &[Parameter],
    options: &Options,
    occasion: Occasion,
) -> Result<Kind> {
    let names: Vec<&str> = parameters.iter().map(Parameter::text).collect();
    let kind = match CLASSES.iter().find(|class| class.name == name) {
        Some(class) => {
            let declared = (class.declare)(&names, options.touch);
            Kind::Shapes(declared.ok_or_else(|| refuse(text, class.usage))?.into())
        }
        None if name == label::NAME && names.len() == 4 => Kind::Labels(options.map),
        None if name == label::NAME => return Err(refuse(text, label::USAGE)),
        None => {
            let classes = CLASSES.iter().map(|class| class.name).chain([label::NAME]);
            let known: Vec<_> = classes.chain(ROLES).collect();
            return Err(refuse(text, format!("one of {}", known.join(", "))));
        }
    };
    let misplaced =
        names::misplaced_on_globe(name, &names).filter(|_| occasion == Occasion::Create);
    match names::misordered_box(name, &names).or(misplaced) {
        Some(expected) => Err(refuse(text, expected)),
        None => Ok(kind),
    }
}

/// The value of a constant or a default, which is the shape's argument number `at`.
fn read_default(class: &dyn Class, at: usize, text: &str) -> Result<Stored, String> {
    let given = Value::Text(text.as_bytes());
    let value = match class.form() {
        Form::Instants if number::is_date(given) => given,
        Form::Instants => {
            Value::Real(number::infinity(given).map_or_else(|| number::instant(given), Ok)?)
        }
        Form::Numbers(_) => Value::Real(number::coordinate(given)?),
        _ => return Err("a column's name".into()),
    };
    // A default is refused only if it is invalid both when the shape's other values equal it and
    // when they are all 0.
    let flaw = |others| {
        let mut values = vec![others; class.form().columns()];
        values[at] = value;
        format::read(class, &values).err()
    };
    let flaw = flaw(value).and(flaw(Value::Real(0.0))).filter(|flaw| flaw.column == at);
    flaw.map_or(Ok(value.into()), |flaw| Err(flaw.expected))
}

/// The columns declared so far, with their types. A column that has only been named in a role, such
/// as `priority(…)`, has no type yet.
struct Columns<'a> {
    table: &'a str,
    for_labels: bool,
    all: Vec<(&'a str, Option<&'a str>)>,
}

impl<'a> Columns<'a> {
    fn declare(&mut self, text: &str, name: &'a str, kind: Option<&'a str>) -> Result<usize> {
        let is_placement = ["minzoom", "anchor"].iter().any(|own| own.eq_ignore_ascii_case(name));
        if is_reserved(name)
            || (self.for_labels && is_placement)
            || name.eq_ignore_ascii_case(self.table)
            || name.is_empty()
        {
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

    /// Puts the columns of `role(…)` into `columns`.
    fn declare_role(
        &mut self,
        text: &str,
        role: &str,
        parameters: &'a [Parameter],
        columns: &mut Vec<usize>,
    ) -> Result<()> {
        if !columns.is_empty() {
            return Err(refuse(text, format!("{role}(…) only once")));
        } else if parameters.len() > 1 && role != "partition" {
            return Err(refuse(text, format!("{role}(column), with one column")));
        }
        for parameter in parameters {
            let name = match parameter {
                Parameter::Name(name) | Parameter::Number(name) => name,
                Parameter::Ordered(name, _) if role == "priority" => name,
                _ => return Err(refuse(text, "a column's name, and no more")),
            };
            let column = self.declare(text, name, None)?;
            if columns.contains(&column) {
                return Err(refuse(text, format!("the column {name} only once")));
            }
            columns.push(column);
        }
        Ok(())
    }

    fn declare_shape(
        &mut self,
        text: &str,
        class: &dyn Class,
        parameters: &'a [Parameter],
        occasion: Occasion,
    ) -> Result<Vec<Argument>> {
        let form = class.form();
        let mut shape = Vec::new();
        let kind = Some(if form.is_numeric() { "REAL" } else { "" });
        for (at, parameter) in parameters.iter().enumerate().take(form.columns()) {
            let (name, default) = match parameter {
                Parameter::Number(number) if occasion != Occasion::ConnectWithNumbersAsNames => {
                    (None, Some(number))
                }
                Parameter::Name(name) | Parameter::Number(name) => (Some(name), None),
                Parameter::Defaulted(name, default) => (Some(name), Some(default)),
                Parameter::Ordered(..) => {
                    return Err(refuse(text, "ASC or DESC only in priority(…)"));
                }
            };
            let default = default.map(|default| read_default(class, at, default)).transpose();
            shape.push(Argument {
                column: name.map(|name| self.declare(text, name, kind)).transpose()?,
                default: default.map_err(|expected| refuse(text, expected))?,
            });
        }
        let extras = parameters.iter().skip(form.columns());
        if shape.iter().all(|argument| argument.column.is_none()) {
            return Err(refuse(text, "at least one column"));
        } else if extras
            .into_iter()
            .any(|extra| matches!(extra, Parameter::Defaulted(..) | Parameter::Ordered(..)))
        {
            return Err(refuse(text, "a plain number of dimensions"));
        }
        Ok(shape)
    }

    fn finish(self) -> Vec<Column> {
        let column = |(name, kind): (&str, Option<&str>)| {
            let kind = kind.unwrap_or("NUMERIC");
            Column { name: name.into(), declared_type: kind.into(), affinity: Affinity::of(kind) }
        };
        self.all.into_iter().map(column).collect()
    }
}
