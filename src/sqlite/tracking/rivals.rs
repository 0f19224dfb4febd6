//! A row's *rivals* are those that a REPLACE may delete to make room for it, through a UNIQUE index.
//! To name too many is harmless: only those that turn out to be gone are dropped.

use super::source::{Column, Key, Source};
use crate::error::{Error, Result};
use crate::sqlite::tokens::{Stretch, Token, spelt, tokens};
use crate::sqlite::value::quote;

/// Conditions on `source` and `NEW`, of which each rival meets at least one.
pub fn conditions(source: &Source) -> Result<Vec<String>> {
    let sql = "SELECT name FROM pragma_index_list(?, ?) WHERE \"unique\" ORDER BY name";
    let indexes: Vec<String> =
        source.db.all(sql, [&source.name, &source.database], |row| row.get(0))?;
    let mut conditions = Vec::new();
    for index in indexes {
        conditions.extend(through(source, &index)?);
    }
    Ok(conditions)
}

fn through(source: &Source, index: &str) -> Result<Vec<String>> {
    let sql = "SELECT name, coll FROM pragma_index_xinfo(?, ?) WHERE key";
    let parts: Vec<(Option<String>, String)> =
        source.db.all(sql, [index, &source.database], |row| row.try_into())?;
    let is_id = |name: &str| matches!(&source.key, Key::Id(id) if *id == quote(name));
    if parts.iter().any(|(name, _)| name.as_deref().is_some_and(is_id)) {
        return Ok(Vec::new());
    }
    let sql = format!(
        "SELECT sql FROM {}.sqlite_master WHERE name = ? AND sql NOT NULL",
        quote(&source.database)
    );
    let stored: Option<String> = source.db.all(&sql, [index], |row| row.get(0))?.pop();
    let (expressions, filter) = stored.as_deref().and_then(definition).unwrap_or_default();

    let mut terms = Vec::from_iter(filter.map(|filter| format!("({filter})")));
    let mut conditions = Vec::new();
    for (at, (name, collation)) in parts.iter().enumerate() {
        let unreadable = || Error::Misuse(format!("cannot read the UNIQUE index {index}"));
        let own = name
            .as_deref()
            .map(quote)
            .or_else(|| expressions.get(at).cloned())
            .ok_or_else(unreadable)?;
        let used = columns_in(source, &own);
        let new = if name.is_some() && used.len() == 1 {
            format!("NEW.{own}")
        } else {
            of_new_row(&own, &used)
        };
        terms.push(format!("({own}) COLLATE {} = {new}", quote(collation)));
        // A default and a new id are filled in after the BEFORE triggers, so any row may be a rival.
        for column in used {
            if column.defaulted {
                conditions.push(format!("NEW.{} IS NULL", quote(&column.name)));
            }
        }
        let named = tokens(&own).unwrap_or_default().into_iter().map(|token| token.text());
        let id = source.columns.iter().find(|column| is_id(&column.name));
        if let Some(id) =
            id.filter(|id| named.clone().any(|name| name.eq_ignore_ascii_case(&id.name)))
        {
            conditions.push(format!("NEW.{} = -1", quote(&id.name)));
        }
    }
    conditions.push(terms.join(" AND "));
    Ok(conditions)
}

/// The columns that an expression may read. SQLite computes a generated one for a BEFORE trigger
/// only from those that the trigger names, so it counts as all of them.
fn columns_in<'a>(source: &'a Source, expression: &str) -> Vec<&'a Column> {
    let names: Vec<String> =
        tokens(expression).unwrap_or_default().iter().map(Token::text).collect();
    let is_named =
        |column: &Column| names.iter().any(|name| name.eq_ignore_ascii_case(&column.name));
    let generated = source.columns.iter().any(|column| column.generated && is_named(column));
    source.columns.iter().filter(|column| generated || is_named(column)).collect()
}

/// An expression's value for `NEW`.
fn of_new_row(expression: &str, used: &[&Column]) -> String {
    let columns = used.iter().map(|column| format!(", NEW.{0} AS {0}", quote(&column.name)));
    format!("(SELECT {expression} FROM (SELECT 0{}))", columns.collect::<String>())
}

/// The terms of a `CREATE INDEX` and its WHERE clause, in which the table is called `source`.
fn definition(sql: &str) -> Option<(Vec<String>, Option<String>)> {
    let tokens = spelt(sql).ok()?;
    let (_, rest) = Stretch::new(sql, &tokens).split_once(|_, spelling| spelling == "(")?;
    let (terms, rest) = rest.split_once(|_, spelling| spelling == ")")?;
    let unordered = |mut term: Stretch<'_>| {
        if let [rest @ .., (last, _)] = term.tokens
            && (last.is_word("asc") || last.is_word("desc"))
        {
            term.tokens = rest;
        }
        term.text()
    };
    let is_name =
        |spelling: &str| spelling.starts_with(|c: char| c.is_alphabetic() || "_\"`[".contains(c));
    let filter = rest.split_once(|token, _| token.is_word("where")).map(|(_, filter)| {
        filter.rewritten(|rest| match rest {
            [(_, table), (_, "."), (_, column), ..] if is_name(table) && is_name(column) => {
                Some("source".into())
            }
            _ => None,
        })
    });
    Some((terms.list().into_iter().map(unordered).collect(), filter))
}
