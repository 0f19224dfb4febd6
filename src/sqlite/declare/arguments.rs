//! The syntax of the arguments of `CREATE VIRTUAL TABLE … USING dynmis(…)`. SQLite has split them
//! at the commas; [`super::schema`] gives them meaning.

use crate::error::Error;

/// The error for a bad argument.
pub fn refuse(argument: &str, expected: impl std::fmt::Display) -> Error {
    Error::Misuse(format!("bad argument '{argument}': expected {expected}"))
}

/// One argument.
#[derive(Debug, PartialEq)]
pub enum Clause {
    /// `name(a, b)`
    Call(String, Vec<String>),
    /// `name=value`
    Option(String, String),
    /// `+name TYPE`. The type has been rebuilt from plain words and numbers, so it is safe in SQL.
    Payload(String, String),
}

#[derive(Debug, PartialEq)]
enum Token {
    /// A bare name or a number.
    Word(String),
    Quoted(String),
    Symbol(char),
}

/// Words that start a column constraint, or that would hide the column.
const NOT_TYPES: &[&str] = &[
    "AS",
    "CHECK",
    "COLLATE",
    "CONSTRAINT",
    "DEFAULT",
    "DEFERRABLE",
    "GENERATED",
    "HIDDEN",
    "NOT",
    "NULL",
    "PRIMARY",
    "REFERENCES",
    "UNIQUE",
];

fn tokens(mut text: &str) -> Result<Vec<Token>, &'static str> {
    let is_word = |c: char| c.is_ascii_alphanumeric() || !c.is_ascii() || matches!(c, '_' | '$');
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let rest = &text[first.len_utf8()..];
        text = match first {
            _ if first.is_ascii_whitespace() => rest,
            '-' if rest.starts_with('-') => rest.split_once('\n').map_or("", |(_, rest)| rest),
            '/' if rest.starts_with('*') => rest[1..].split_once("*/").map_or("", |(_, rest)| rest),
            '"' | '\'' | '`' | '[' => {
                let (name, rest) = quoted(rest, if first == '[' { ']' } else { first })?;
                tokens.push(Token::Quoted(name));
                rest
            }
            _ if is_word(first) => {
                let (word, rest) = text.split_at(text.find(|c| !is_word(c)).unwrap_or(text.len()));
                tokens.push(Token::Word(word.into()));
                rest
            }
            _ => {
                tokens.push(Token::Symbol(first));
                rest
            }
        };
    }
    Ok(tokens)
}

/// The name up to a closing quote, in which a doubled quote stands for one, and what follows.
fn quoted(mut text: &str, close: char) -> Result<(String, &str), &'static str> {
    let mut name = String::new();
    loop {
        let (part, rest) = text.split_once(close).ok_or("a closing quote")?;
        name.push_str(part);
        match rest.strip_prefix(close).filter(|_| close != ']') {
            Some(rest) => (text, ()) = (rest, name.push(close)),
            None => return Ok((name, rest)),
        }
    }
}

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

fn column_type(tokens: &[Token]) -> Result<String, &'static str> {
    use Token::{Symbol, Word};
    const EXPECTED: &str = "+name, or +name TYPE with no constraint";
    let is_number = |word: &String| word.bytes().all(|byte| byte.is_ascii_digit());
    let (words, size) = match tokens {
        [words @ .., Symbol('('), Word(a), Symbol(')')] if is_number(a) => {
            (words, format!("({a})"))
        }
        [words @ .., Symbol('('), Word(a), Symbol(','), Word(b), Symbol(')')]
            if is_number(a) && is_number(b) =>
        {
            (words, format!("({a}, {b})"))
        }
        words => (words, String::new()),
    };
    let plain = |token: &Token| match token {
        Word(word) if !NOT_TYPES.iter().any(|not| not.eq_ignore_ascii_case(word)) => {
            Some(word.clone()).filter(|word| !word.starts_with(|c: char| c.is_ascii_digit()))
        }
        _ => None,
    };
    match words.iter().map(plain).collect::<Option<Vec<_>>>() {
        Some(words) if !words.is_empty() || size.is_empty() => Ok(words.join(" ") + &size),
        _ => Err(EXPECTED),
    }
}

/// Reads one argument. The error completes the sentence "expected ...".
pub fn parse(text: &str) -> Result<Clause, &'static str> {
    use Token::{Quoted, Symbol, Word};
    let text_of = |token: &Token| match token {
        Word(text) | Quoted(text) => text.clone(),
        Symbol(symbol) => symbol.to_string(),
    };
    match &tokens(text)?[..] {
        [Symbol('+'), Word(name) | Quoted(name), rest @ ..] => {
            Ok(Clause::Payload(name.clone(), column_type(rest)?))
        }
        [Word(name) | Quoted(name), Symbol('='), value @ ..] => {
            let apart = value.windows(2).any(|pair| matches!(pair, [Word(_), Word(_)]));
            let value =
                value.iter().map(text_of).collect::<Vec<_>>().join(if apart { " " } else { "" });
            Ok(Clause::Option(name.to_ascii_lowercase(), value.to_ascii_lowercase()))
        }
        [Word(name) | Quoted(name), Symbol('('), inside @ .., Symbol(')')] => {
            let names = inside.split(|token| *token == Symbol(',')).map(|name| match name {
                [Word(name) | Quoted(name)] => Ok(name.clone()),
                _ => Err("names, separated by commas, between the brackets"),
            });
            Ok(Clause::Call(name.to_ascii_lowercase(), names.collect::<Result<_, _>>()?))
        }
        _ => Err("a shape such as disk(x, y, r), a payload such as +name, or an option such as \
                  touch=allow"),
    }
}
