//! Just enough of SQLite's tokenizer to take arguments, expressions and stored statements apart.

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    /// A bare name or a number.
    Word(String),
    Quoted(String),
    Symbol(char),
}

impl Token {
    pub fn text(&self) -> String {
        match self {
            Self::Word(text) | Self::Quoted(text) => text.clone(),
            Self::Symbol(symbol) => symbol.to_string(),
        }
    }

    pub fn is_word(&self, word: &str) -> bool {
        matches!(self, Self::Word(own) if own.eq_ignore_ascii_case(word))
    }
}

/// Each token, and the text that it was read from. The error completes "expected ...".
pub fn spelt(mut text: &str) -> Result<Vec<(Token, &str)>, &'static str> {
    let is_word = |c: char| c.is_ascii_alphanumeric() || !c.is_ascii() || matches!(c, '_' | '$');
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let rest = &text[first.len_utf8()..];
        let after = |mark, rest| str::split_once(rest, mark).map_or("", |(_, rest)| rest);
        let (token, rest) = match first {
            _ if first.is_ascii_whitespace() => (None, rest),
            '-' if rest.starts_with('-') => (None, after("\n", rest)),
            '/' if rest.starts_with('*') => (None, after("*/", &rest[1..])),
            '"' | '\'' | '`' | '[' => {
                let (name, rest) = quoted(rest, if first == '[' { ']' } else { first })?;
                (Some(Token::Quoted(name)), rest)
            }
            _ if is_word(first) => {
                let (word, rest) = text.split_at(text.find(|c| !is_word(c)).unwrap_or(text.len()));
                (Some(Token::Word(word.into())), rest)
            }
            _ => (Some(Token::Symbol(first)), rest),
        };
        if let Some(token) = token {
            tokens.push((token, &text[..text.len() - rest.len()]));
        }
        text = rest;
    }
    Ok(tokens)
}

pub fn tokens(text: &str) -> Result<Vec<Token>, &'static str> {
    Ok(spelt(text)?.into_iter().map(|(token, _)| token).collect())
}

/// Reads a quoted name up to its closing quote, where a doubled quote stands for one. Returns the
/// name and the remaining text.
fn quoted(mut text: &str, close: char) -> Result<(String, &str), &'static str> {
    let mut name = String::new();
    loop {
        let (part, rest) = text.split_once(close).ok_or("a closing quote")?;
        name.push_str(part);
        match rest.strip_prefix(close).filter(|_| close != ']') {
            Some(rest) => {
                name.push(close);
                text = rest;
            }
            None => return Ok((name, rest)),
        }
    }
}

/// A stretch of SQL, as its tokens.
#[derive(Clone, Copy)]
pub struct Stretch<'a> {
    sql: &'a str,
    pub tokens: &'a [(Token, &'a str)],
}

impl<'a> Stretch<'a> {
    /// `tokens` are those that [`spelt`] gave for `sql`.
    pub fn new(sql: &'a str, tokens: &'a [(Token, &'a str)]) -> Self {
        Self { sql, tokens }
    }

    /// Splits at the first token outside brackets for which `wanted` is true, and leaves that token
    /// out.
    pub fn split_once(self, wanted: impl Fn(&Token, &str) -> bool) -> Option<(Self, Self)> {
        let mut depth = 0;
        let at = self.tokens.iter().position(|(token, spelling)| {
            let found = depth == 0 && wanted(token, spelling);
            depth += i32::from(*spelling == "(") - i32::from(*spelling == ")");
            found
        })?;
        Some((
            Self { tokens: &self.tokens[..at], ..self },
            Self { tokens: &self.tokens[at + 1..], ..self },
        ))
    }

    /// The parts between the commas outside brackets.
    pub fn list(mut self) -> Vec<Self> {
        let mut parts = Vec::new();
        while let Some((part, rest)) = self.split_once(|_, spelling| spelling == ",") {
            parts.push(part);
            self = rest;
        }
        parts.push(self);
        parts
    }

    /// The SQL text with some tokens replaced. For each token, `change` gets the tokens from that
    /// one on, and returns a new spelling or `None` to keep it.
    pub fn rewritten(self, change: impl Fn(&[(Token, &str)]) -> Option<String>) -> String {
        let offset = |spelling: &str| spelling.as_ptr().addr() - self.sql.as_ptr().addr();
        let mut text = String::new();
        let mut end = None;
        for (at, (_, spelling)) in self.tokens.iter().enumerate() {
            text.push_str(&self.sql[end.unwrap_or(offset(spelling))..offset(spelling)]);
            text.push_str(change(&self.tokens[at..]).as_deref().unwrap_or(spelling));
            end = Some(offset(spelling) + spelling.len());
        }
        text
    }

    pub fn text(self) -> String {
        self.rewritten(|_| None)
    }
}
