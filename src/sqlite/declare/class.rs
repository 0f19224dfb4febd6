//! From a declaration's shape, rules and options to the kind of table that they make. A combination
//! that is not supported is refused here.

use std::rc::Rc;

use super::arguments::{Parameter, refuse};
use super::columns::{Argument, Occasion};
use super::names;
use super::options::Options;
use super::rule::{CALLS, Call, Rule};
use crate::error::Result;
use crate::set::Kind;
use crate::shape::{CLASSES, Class, Form, MAX_DIMS, Map, Nearness, Pairwise, Ruled, Stays, label};

/// The arguments that give a column a role, other than those of a [`Rule`].
pub const ROLES: [&str; 4] = ["priority", "weight", "partition", "choice"];

/// A rule as it was declared: the text of its argument, and where its value comes from.
pub type DeclaredRule<'a> = (&'a str, Rule, Argument);

/// The class that the shape's argument names, before any rule is added.
pub enum Plain<'a> {
    Shapes { name: &'a str, class: Box<dyn Pairwise> },
    Labels(Map),
}

impl<'a> Plain<'a> {
    pub fn declare(
        text: &str,
        name: &'a str,
        parameters: &[Parameter],
        options: &Options,
        occasion: Occasion,
    ) -> Result<Self> {
        let names: Vec<&str> = parameters.iter().map(Parameter::text).collect();
        let plain = match CLASSES.iter().find(|class| class.name == name) {
            Some(declaration) => {
                let class = (declaration.declare)(&names, options.touch);
                Self::Shapes { name, class: class.ok_or_else(|| refuse(text, declaration.usage))? }
            }
            None if name == label::NAME && names.len() == 4 => Self::Labels(options.map),
            None if name == label::NAME => return Err(refuse(text, label::USAGE)),
            None => {
                let classes = CLASSES.iter().map(|class| class.name).chain([label::NAME]);
                let known: Vec<_> =
                    classes.chain(ROLES).chain(CALLS.iter().map(|call| call.name)).collect();
                return Err(refuse(text, format!("one of {}", known.join(", "))));
            }
        };
        let misplaced =
            names::misplaced_on_globe(name, &names).filter(|_| occasion == Occasion::Create);
        match names::misordered_box(name, &names).or(misplaced) {
            Some(expected) => Err(refuse(text, expected)),
            None => Ok(plain),
        }
    }

    pub fn class(&self) -> &dyn Class {
        match self {
            Self::Shapes { class, .. } => &**class,
            Self::Labels(map) => map,
        }
    }

    pub fn with_rules(self, rules: &[DeclaredRule<'_>], options: &Options) -> Result<Kind> {
        match self {
            Self::Shapes { name, class } => shapes(name, class, rules, options),
            Self::Labels(map) => labels(map, rules, options),
        }
    }
}

/// Gives the map the defaults of the labels' own rules as its options.
fn labels(mut map: Map, rules: &[DeclaredRule<'_>], options: &Options) -> Result<Kind> {
    for (text, rule, argument) in rules.iter().filter(|(_, rule, _)| *rule != Rule::Fixed) {
        let Call { name, usage, .. } = rule.call();
        if !rule.is_for_labels() {
            return Err(refuse(text, "a shape other than label(…)"));
        }
        let default = argument.default.as_ref().and_then(|value| rule.read(value.get()).ok());
        match (rule, default) {
            (_, Some(_)) if options.names.iter().any(|option| option == name) => {
                return Err(refuse(
                    text,
                    format!("a default here or the option {name}=…, not both"),
                ));
            }
            (Rule::FirstZoom, Some(zoom)) => map.first_zoom = label::zoom_from(zoom),
            (Rule::LastZoom, Some(zoom)) if label::zoom_from(zoom) < map.first_zoom => {
                return Err(refuse(text, "a last zoom that is not before the first"));
            }
            (Rule::LastZoom, Some(zoom)) => map.last_zoom = label::zoom_from(zoom),
            (Rule::FirstZoom | Rule::LastZoom, None) => return Err(refuse(text, usage)),
            (Rule::Positions, Some(code)) => map.positions = code as u8,
            (Rule::Dot, Some(side)) => map.dot = side,
            _ => {}
        }
        map.has_own_rules |= argument.column.is_some();
    }
    Ok(Kind::Labels(map))
}

fn shapes(
    name: &str,
    class: Box<dyn Pairwise>,
    rules: &[DeclaredRule<'_>],
    options: &Options,
) -> Result<Kind> {
    if let Some((text, rule, _)) = rules.iter().find(|(_, rule, _)| rule.is_for_labels()) {
        return Err(refuse(text, format!("{}(…) only with label(…)", rule.call().name)));
    }
    let find = |wanted: Rule| rules.iter().find(|&&(_, rule, _)| rule == wanted);
    let nearness = match (find(Rule::Gap), &options.share) {
        (None, None) => Nearness::Overlap,
        (Some((text, ..)), Some(_)) => return Err(refuse(text, "gap(…) without iou or ios")),
        (Some((text, ..)), None) if !["interval", "geometry"].contains(&name) => {
            let cure = "make other shapes larger by half the gap";
            return Err(refuse(
                text,
                format!("gap(…) only with interval(…) or geometry(…): {cure}"),
            ));
        }
        (Some((_, _, gap)), None) => Nearness::Gap { is_constant: gap.column.is_none() },
        (None, Some((text, _))) if !["interval", "box", "geometry"].contains(&name) => {
            return Err(refuse(text, "iou or ios only with interval(…), box(…) or geometry(…)"));
        }
        (None, Some((_, share))) => Nearness::Share(*share),
    };
    let during = find(Rule::Start);
    if let Some((text, ..)) = during {
        if class.form() == Form::Instants {
            return Err(refuse(text, "during(…) with a shape other than interval(…)"));
        } else if class.dims() >= MAX_DIMS {
            return Err(refuse(
                text,
                format!("during(…) with at most {} dimensions", MAX_DIMS - 1),
            ));
        }
    }
    if let Some((text, ..)) = find(Rule::Capacity) {
        return match nearness {
            _ if name != "interval" => Err(refuse(text, "capacity(…) only with interval(…)")),
            Nearness::Share(_) => Err(refuse(text, "capacity(…) without iou or ios")),
            Nearness::Gap { is_constant: false } => {
                Err(refuse(text, "capacity(…) with a constant gap, such as gap(3600), or none"))
            }
            _ => Ok(Kind::Capacity(Stays::new(class, options.touch))),
        };
    }
    if nearness == Nearness::Overlap && during.is_none() {
        return Ok(Kind::Shapes(class.into()));
    }
    Ok(Kind::Shapes(Rc::new(Ruled::new(class, nearness, during.is_some(), options.touch))))
}
