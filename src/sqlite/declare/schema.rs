//! What a table's arguments mean: its columns, and the settings of its set.

use std::rc::Rc;

use super::arguments::{self, Clause, Parameter, refuse};
use super::class::{DeclaredRule, Plain, ROLES};
use super::columns::{Argument, Column, Columns, Occasion};
use super::options::Options;
use super::rule::{CALLS, Rule};
use crate::error::{Error, Result};
use crate::set::{Kind, Settings};
use crate::shape::label;
use crate::sqlite::value::{Stored, quote};

const DEFAULT_SHAPE: &str = "box(minx, miny, maxx, maxy)";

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
}

/// What a column number of the virtual table stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    Id,
    Declared(usize),
    Hidden(Hidden),
}

pub struct Schema {
    /// The declared columns, without `id`. The column numbers in the other fields index this list.
    pub columns: Vec<Column>,
    pub shape: Vec<Argument>,
    pub rules: Vec<(Rule, Argument)>,
    pub priority: Option<usize>,
    /// Whether the lowest priority wins.
    pub ascending: bool,
    pub weight: Option<usize>,
    pub partition: Vec<usize>,
    pub choice: Option<usize>,
    pub settings: Rc<Settings>,
}

impl Schema {
    pub fn parse(table: &str, arguments: &[&str], occasion: Occasion) -> Result<Self> {
        let parse = |text| Ok((text, arguments::parse(text).map_err(|why| refuse(text, why))?));
        let mut clauses = arguments.iter().copied().map(parse).collect::<Result<Vec<_>>>()?;
        let rule_call = |name: &str| CALLS.iter().find(|call| call.name == name);
        let is_shape = |clause: &Clause| matches!(clause, Clause::Call(name, _) if !ROLES.contains(&&**name) && rule_call(name).is_none());
        if !clauses.iter().any(|(_, clause)| is_shape(clause)) {
            clauses.insert(0, parse(DEFAULT_SHAPE)?);
        }
        let is_label =
            |clause: &Clause| matches!(clause, Clause::Call(name, _) if name == label::NAME);
        let for_labels = clauses.iter().any(|(_, clause)| is_label(clause));
        let options = Options::parse(&clauses, for_labels)?;

        let mut class = None;
        let mut columns = Columns::new(table, for_labels);
        let mut rules: Vec<DeclaredRule<'_>> = Vec::new();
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
                    } else if let Some(call) = rule_call(name) {
                        if parameters.len() != call.values.len() {
                            return Err(refuse(text, call.usage));
                        } else if rules.iter().any(|(_, rule, _)| call.values.contains(rule)) {
                            return Err(refuse(text, format!("{name}(…) only once")));
                        }
                        for (&rule, parameter) in call.values.iter().zip(parameters) {
                            rules.push((text, rule, columns.declare_rule(text, rule, parameter)?));
                        }
                        continue;
                    }
                    let declared = Plain::declare(text, name, parameters, &options, occasion)?;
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
        if let Some((text, ..)) = rules.iter().find(|&&(_, rule, _)| rule == Rule::Capacity)
            && !choice.is_empty()
        {
            return Err(refuse(text, "capacity(…) without choice(…)"));
        }
        let settings = Settings {
            kind: class.ok_or_else(|| refuse("", "a shape"))?.with_rules(&rules, &options)?,
            cap: options.cap,
            repair: options.repair,
            priority: !priority.is_empty(),
            weight: !weight.is_empty(),
            partition: !partition.is_empty(),
            choice: !choice.is_empty(),
            fixed: rules.iter().any(|&(_, rule, _)| rule == Rule::Fixed),
            displace: options.displace,
        };
        let [priority, weight, choice] = [priority, weight, choice].map(|all| all.first().copied());
        let columns = columns.finish();
        let settings = Rc::new(settings);
        let rules = rules.into_iter().map(|(_, rule, argument)| (rule, argument)).collect();
        Ok(Self { columns, shape, rules, priority, ascending, weight, partition, choice, settings })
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

    pub fn hidden_type(&self, column: Hidden) -> &'static str {
        match column {
            Hidden::Minzoom | Hidden::Anchor => {
                self.settings.kind.placement_columns()[column as usize].declared_type
            }
            Hidden::Member | Hidden::BlockedBy => "INTEGER",
            Hidden::Action | Hidden::Table => "",
        }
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
        self.shape_columns().chain(roles.copied()).chain(self.rule_columns(|_| true))
    }

    /// The columns that give the values of the `wanted` rules.
    pub fn rule_columns(&self, wanted: fn(Rule) -> bool) -> impl Iterator<Item = usize> {
        let rules = self.rules.iter().filter(move |&&(rule, _)| wanted(rule));
        rules.filter_map(|(_, argument)| argument.column)
    }

    pub fn shape_columns(&self) -> impl Iterator<Item = usize> {
        self.shape.iter().filter_map(|argument| argument.column)
    }

    pub fn is_shape(&self, column: usize) -> bool {
        self.shape_columns().any(|own| own == column)
    }

    pub fn default(&self, column: usize) -> Option<&Stored> {
        let arguments = self.shape.iter().chain(self.rules.iter().map(|(_, argument)| argument));
        arguments
            .filter(|argument| argument.column == Some(column))
            .find_map(|own| own.default.as_ref())
    }
}
