//! The `name=value` arguments.

use super::arguments::{Clause, refuse};
use crate::error::Result;
use crate::set::Cap;
use crate::shape::Touch;

pub struct Options {
    pub touch: Touch,
    pub repair: bool,
    pub cap: Cap,
}

impl Options {
    pub fn parse(clauses: &[(&str, Clause)]) -> Result<Self> {
        let mut options = Self { touch: Touch::Conflict, repair: true, cap: Cap::DEFAULT };
        let (mut seen, mut changes, mut epsilon) = (Vec::new(), None, None);
        for (text, clause) in clauses {
            let Clause::Option(name, value) = clause else { continue };
            if seen.contains(&name) {
                return Err(refuse(text, format!("{name} only once")));
            }
            seen.push(name);
            match (&**name, &**value) {
                ("touch", "conflict") => options.touch = Touch::Conflict,
                ("touch", "allow") => options.touch = Touch::Allow,
                ("touch", _) => return Err(refuse(text, "touch=conflict or touch=allow")),
                ("repair", "on" | "off") => options.repair = value == "on",
                ("repair", _) => return Err(refuse(text, "repair=on or repair=off")),
                ("max_changes", "unlimited") => changes = Some(None),
                ("max_changes", _) => {
                    let cap = value.parse().ok().filter(|n| (Cap::LEAST..=Cap::MOST).contains(n));
                    let expected = "a whole number of at least 4, or unlimited";
                    changes = Some(Some(cap.ok_or_else(|| refuse(text, expected))?));
                }
                ("epsilon", _) => {
                    let number =
                        value.parse().ok().filter(|&e| 0.0 < e && e <= Cap::WIDEST_EPSILON);
                    let expected = "a number above 0 and at most 0.25";
                    epsilon = Some((text, number.ok_or_else(|| refuse(text, expected))?));
                }
                _ => return Err(refuse(text, "one of max_changes, epsilon, touch, repair")),
            }
        }
        options.cap = match (changes, epsilon) {
            (None, None) => Cap::DEFAULT,
            (None, Some((_, epsilon))) => Cap::Epsilon(epsilon),
            (Some(None), _) => Cap::Unlimited(epsilon.map_or(Cap::WIDEST_EPSILON, |(_, e)| e)),
            (Some(Some(cap)), None) => Cap::Changes(cap),
            (Some(Some(_)), Some((text, _))) => {
                return Err(refuse(text, "epsilon or a number for max_changes, not both"));
            }
        };
        Ok(options)
    }
}
