//! The syntax of the arguments of `CREATE VIRTUAL TABLE … USING dynmis(…)`. SQLite has split them
//! at the commas; [`super::schema`] gives them meaning.

use crate::error::Error;
use crate::sqlite::tokens::{Token, tokens};

/// The error for a bad argument.
pub fn refuse(argument: &str, expected: impl std::fmt::Display) -> Error {
    Error::Misuse(format!("bad argument '{argument}': expected {expected}"))
}

/// One argument.
#[derive(Debug, PartialEq)]
pub enum Clause {
    /// `name(a, b)`
    Call(String, Vec<Parameter>),
    /// `name=value`
    Option(String, String),
    /// `+name TYPE`. The type has been rebuilt from plain words and numbers, so it is safe in SQL.
    Payload(String, String),
}

/// One of the things between the brackets of a [`Clause::Call`].
#[derive(Debug, PartialEq)]
pub enum Parameter {
    Name(String),
    /// `name=value`
    Defaulted(String, String),
    /// `name ASC` or `name DESC`. The flag is true for ASC.
    Ordered(String, bool),
    Number(String),
}

impl Parameter {
    /// The name, or the number.
    pub fn text(&self) -> &str {
        let (Self::Name(text)
        | Self::Defaulted(text, _)
        | Self::Ordered(text, _)
        | Self::Number(text)) = self;
        text
    }

    fn parse(tokens: &[Token]) -> Option<Self> {
        use Token::{Quoted, Symbol, Word};
        let joined = joined(tokens);
        Some(match tokens {
            [Word(_) | Symbol(_), ..]
                if joined.parse::<f64>().is_ok() && !joined.ends_with(char::is_alphabetic) =>
            {
                Self::Number(joined)
            }
            [Word(name) | Quoted(name)] => Self::Name(name.clone()),
            [Word(name) | Quoted(name), order] if order.is_word("asc") || order.is_word("desc") => {
                Self::Ordered(name.clone(), order.is_word("asc"))
            }
            [Word(name) | Quoted(name), Symbol('='), value @ ..] => {
                Self::Defaulted(name.clone(), self::joined(value))
            }
            _ => return None,
        })
    }
}

/// Joins the tokens of a value such as `-0.5` back into text. If two words are adjacent, the tokens
/// are joined with spaces, so that they do not merge.
fn joined(tokens: &[Token]) -> String {
    let apart = tokens.windows(2).any(|pair| matches!(pair, [Token::Word(_), Token::Word(_)]));
    tokens.iter().map(Token::text).collect::<Vec<_>>().join(if apart { " " } else { "" })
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
    match &tokens(text)?[..] {
        [Symbol('+'), Word(name) | Quoted(name), rest @ ..] => {
            Ok(Clause::Payload(name.clone(), column_type(rest)?))
        }
        [Word(name) | Quoted(name), Symbol('='), value @ ..] => {
            Ok(Clause::Option(name.to_ascii_lowercase(), joined(value).to_ascii_lowercase()))
        }
        [Word(name) | Quoted(name), Symbol('('), inside @ .., Symbol(')')] => {
            let parameters = inside.split(|token| *token == Symbol(',')).map(Parameter::parse);
            let parameters = parameters.collect::<Option<_>>();
            let parameters =
                parameters.ok_or("names, separated by commas, between the brackets")?;
            Ok(Clause::Call(name.to_ascii_lowercase(), parameters))
        }
        _ => Err("a shape such as disk(x, y, r), a payload such as +name, or an option such as \
                  touch=allow"),
    }
}
