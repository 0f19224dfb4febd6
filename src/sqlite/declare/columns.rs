//! The columns that a declaration names, and where the values of its shape and its rules come from.

use super::arguments::{Parameter, refuse};
use super::rule::Rule;
use crate::error::Result;
use crate::format::{self, Value, number};
use crate::shape::{Class, Form};
use crate::sqlite::value::{Affinity, Stored};

pub struct Column {
    pub name: String,
    pub declared_type: String,
    pub affinity: Affinity,
}

/// Where one value of a shape or of a rule comes from.
pub struct Argument {
    /// `None` for a constant.
    pub column: Option<usize>,
    /// The constant, or what is stored in place of a blank.
    pub default: Option<Stored>,
}

impl Argument {
    /// Its value in a row that has these declared columns.
    pub fn value<'a>(&'a self, row: &'a [Stored]) -> Value<'a> {
        let given = self.column.map(|column| &row[column]);
        given.or(self.default.as_ref()).map_or(Value::Null, Stored::get)
    }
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

/// Whether a column, or a table, may not have this name.
fn is_reserved(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    ["id", "rowid", "member", "blocked_by"].contains(&&*name) || name.starts_with("dynmis_")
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
pub struct Columns<'a> {
    table: &'a str,
    for_labels: bool,
    all: Vec<(&'a str, Option<&'a str>)>,
}

impl<'a> Columns<'a> {
    pub fn new(table: &'a str, for_labels: bool) -> Self {
        Self { table, for_labels, all: Vec::new() }
    }

    pub fn declare(&mut self, text: &str, name: &'a str, kind: Option<&'a str>) -> Result<usize> {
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
    pub fn declare_role(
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

    pub fn declare_shape(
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

    /// Declares one value of a rule: a column, a column with a default, or a constant.
    pub fn declare_rule(
        &mut self,
        text: &str,
        rule: Rule,
        parameter: &'a Parameter,
    ) -> Result<Argument> {
        let (name, default) = match parameter {
            Parameter::Name(name) => (Some(name), None),
            Parameter::Defaulted(name, default) => (Some(name), Some(default)),
            Parameter::Number(number) => (None, Some(number)),
            Parameter::Ordered(..) => return Err(refuse(text, "ASC or DESC only in priority(…)")),
        };
        let default = default.map(|default| rule.read_default(default)).transpose();
        Ok(Argument {
            column: name.map(|name| self.declare(text, name, None)).transpose()?,
            default: default.map_err(|expected| refuse(text, expected))?,
        })
    }

    pub fn finish(self) -> Vec<Column> {
        let column = |(name, kind): (&str, Option<&str>)| {
            let kind = kind.unwrap_or("NUMERIC");
            Column { name: name.into(), declared_type: kind.into(), affinity: Affinity::of(kind) }
        };
        self.all.into_iter().map(column).collect()
    }
}
