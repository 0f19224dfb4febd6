//! The user's SQL expressions over a source row. They may come from a file, so nothing is assumed.

use crate::error::Result;
use crate::sqlite::host::Db;
use crate::sqlite::tokens::{Stretch, Token, spelt, tokens};

/// Whether SQL, put in brackets, stays inside them. Parameters are refused too, since in one such
/// as `$a(')` SQLite takes quotes and brackets for part of the name.
pub fn is_self_contained(sql: &str) -> bool {
    let step = |depth: usize, token: &Token| match token {
        Token::Symbol('(') => Some(depth + 1),
        Token::Symbol(')') => depth.checked_sub(1),
        Token::Symbol(';' | '?' | ':' | '@' | '#') => None,
        // To SQLite a byte-order mark is white space.
        Token::Word(word) if word.trim_start_matches('\u{feff}').starts_with('$') => None,
        _ => Some(depth),
    };
    tokens(sql).is_ok_and(|tokens| tokens.iter().try_fold(0, step) == Some(0))
}

/// Rewrites double-quoted names with backticks, because SQLite treats a double-quoted name as a
/// string if no column has that name.
pub fn with_strict_names(sql: &str) -> String {
    Stretch::new(sql, &spelt(sql).unwrap_or_default()).rewritten(|rest| match &rest[0] {
        (Token::Quoted(name), spelling) if spelling.starts_with('"') => {
            Some(format!("`{}`", name.replace('`', "``")))
        }
        _ => None,
    })
}

/// Whether an expression may give a different value each time, as `random()` and `date('now')` do.
pub fn is_volatile(sql: &str) -> bool {
    const NAMES: [&str; 5] =
        ["now", "randomblob", "current_date", "current_time", "current_timestamp"];
    let tokens = tokens(sql).unwrap_or_default();
    tokens.windows(2).any(|pair| pair == [Token::Symbol('('), Token::Symbol(')')])
        || tokens
            .iter()
            .any(|token| NAMES.iter().any(|name| name.eq_ignore_ascii_case(&token.text())))
}

/// Finds a function that the expression calls but that SQLite would forbid in a trigger. We must
/// check this ourselves, because the expression also runs outside triggers.
pub fn unsafe_function(db: &Db, sql: &str) -> Result<Option<String>> {
    // The flags are SQLITE_DIRECTONLY and SQLITE_INNOCUOUS.
    let query = "SELECT name FROM pragma_function_list, pragma_trusted_schema
                 WHERE flags & 0x80000 OR NOT (builtin OR trusted_schema OR flags & 0x200000)";
    let tokens = tokens(sql).unwrap_or_default();
    let calls =
        tokens.windows(2).filter(|pair| pair[1] == Token::Symbol('(') || pair[0].is_word("regexp"));
    let called: Vec<String> = calls.map(|pair| pair[0].text()).collect();
    let names: Vec<String> =
        if called.is_empty() { Vec::new() } else { db.all(query, [], |row| row.get(0))? };
    Ok(called.into_iter().find(|call| names.iter().any(|name| name.eq_ignore_ascii_case(call))))
}
